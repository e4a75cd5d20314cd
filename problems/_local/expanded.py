"""F and F′ expanded about a root: each formula g(u) becomes g(ū + x) − g(ū), so that g(ū) drops out before
anything is rounded.

Every part of the formula gets two forms: its change from the root, which is accurate near the root, and its
whole value, which stays accurate where the part fades far away, as exp(−x) does in x·exp(−x). Both are made
twice, with brackets kept and with brackets multiplied out, and the better one is taken.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import cache, cached_property, partial, reduce
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from .._formulas.calls import call
from .._formulas.constants.exact import settle, split_constant
from .._formulas.derivatives import difference
from .._formulas.expression import (
    ONE,
    ZERO,
    Expr,
    TooLarge,
    factors_of,
    linear,
    node,
    number,
    product,
    terms_of,
    total,
    walk,
)
from .._formulas.functions import GATES
from .._formulas.growth import with_exponentials
from .._formulas.lifting import Lifted
from .._formulas.long_products import by_halves, is_long_product, key_of
from .._formulas.values import ValuesAt
from .._numbers.tables import Entries, Structured, TableProduct
from .local import Local, literal
from .program import Steps

Monomial = Expr  # ONE, or a product of formulas with variables
Polynomial = dict[Monomial, Expr]  # to coefficients, none of them 0
Factors = tuple[tuple[Expr, int], ...]  # bases and exponents

_HORNER_DEPTH = 130


def collect(terms: Iterable[tuple[Monomial, Expr]]) -> tuple[Polynomial, bool]:
    """The sum of these terms, and whether any cancelled."""
    groups: dict[Monomial, list[Expr]] = {}
    for monomial, coefficient in terms:
        if coefficient is not ZERO:
            groups.setdefault(monomial, []).append(coefficient)
    sums = {monomial: settle(total(group) if group[1:] else group[0]) for monomial, group in groups.items()}
    polynomial = {monomial: coefficient for monomial, coefficient in sums.items() if coefficient is not ZERO}
    return polynomial, len(polynomial) < len(sums)


def times(a: Expr, b: Expr) -> Expr:
    return b if a is ONE else a if b is ONE else a * b


def nested(polynomial: Polynomial, steps: Steps, depth: int = 0) -> Expr:
    """The polynomial as a formula, by Horner's rule wherever that beats powers which are at hand."""
    plain = total(times(coefficient, monomial) for monomial, coefficient in polynomial.items())
    rest, parts = dict(polynomial), []
    for base, exponents in _shared_factors(polynomial) if depth < _HORNER_DEPTH and len(rest) > 1 else ():
        common = min(exponents.values(), key=abs)
        inner = {product([(m, 1), (base, -common)]): rest.pop(m) for m in exponents}
        parts.append(product([(base, common), (nested(inner, steps, depth + 1), 1)]))
    if not parts:
        return plain
    factored = total([*parts, *(times(coefficient, monomial) for monomial, coefficient in rest.items())])
    return steps.cheaper(plain, factored)


def _shared_factors(monomials: Iterable[Monomial]) -> Iterator[tuple[Expr, dict[Monomial, int]]]:
    """The base that most monomials multiply or divide by, with its exponent in each; then so for the rest."""
    users: dict[tuple[Expr, bool], dict[Monomial, int]] = {}
    for monomial in monomials:
        for base, k in factors_of(monomial):
            users.setdefault((base, k > 0), {})[monomial] = k
    shared = sorted((key for key in users if len(users[key]) > 1), key=lambda key: (key[0].rank, key[1]))
    queue, taken = [(-len(users[key]), -place, key) for place, key in enumerate(shared)], set[Monomial]()
    heapify(queue)
    while queue:
        count, place, key = heappop(queue)
        users[key] = left = {monomial: k for monomial, k in users[key].items() if monomial not in taken}
        if len(left) == -count:
            taken.update(left)
            yield key[0], left
        elif len(left) > 1:
            heappush(queue, (-len(left), place, key))


_MOST_PAIRS = 2_000  # of terms in one product of polynomials
_MOST_WORK = 60_000  # pairs in all
_LONG = 6  # terms, and factors of one. In a chain of products such a sum would gain one of each at every link
_FEW_RESIDUALS = 20  # of a fit. With more, multiplying out their products takes long and saves nothing


class _TooLong(Exception):
    """Multiplying out would give too many terms."""


class _Form(NamedTuple):
    value: Expr  # at the root
    change: Polynomial
    whole: Polynomial
    cancelled: bool = False  # whether terms cancelled on the way


def _polynomial(formula: Expr) -> Polynomial:
    terms = ((k, *split_constant(term)) for k, term in terms_of(formula))
    return collect((rest, linear([(k, factor)])) for k, factor, rest in terms)[0]


def _has_sum(polynomial: Polynomial) -> bool:
    bases = (base for monomial in polynomial for base, _ in factors_of(monomial))
    return len(polynomial) > 1 or any(base.op == "sum" for base in bases)


def _combine(parts: Iterable[tuple[Expr, Polynomial]]) -> tuple[Polynomial, bool]:
    return collect((monomial, times(weight, k)) for weight, part in parts for monomial, k in part.items())


class Shift:
    def __init__(self, at_root: ValuesAt, in_halves: bool) -> None:
        """If products go `in_halves`, as long ones must, none is multiplied out into its n² terms."""
        self._at_root, self._are_halved = at_root, in_halves
        self._parts: dict[Factors, _Form] = {}  # of the products that go by halves
        self._steps = Steps()
        self._forms: dict[bool, dict[Expr, _Form | None]] = {False: {}, True: {}}
        self._kept_brackets = False  # whether the form in hand has a product that could be multiplied out
        self._work = 0

    def change(self, formula: Expr) -> Expr:
        """g(ū + x) − g(ū), as a formula in x. Later formulas reuse the parts of earlier ones."""
        if not formula.variables:
            return ZERO
        for part in walk([formula], self._forms[False].__contains__):
            self._visit(part)
        result = self._best(formula, "change")
        self._steps.pay(result)
        return result

    def _visit(self, formula: Expr) -> None:
        kept, multiplied = self._forms[False], self._forms[True]
        self._kept_brackets = False
        kept[formula] = multiplied[formula] = self._form(formula, False)
        differs = self._kept_brackets or any(kept[arg] is not multiplied[arg] for arg in formula.args)
        if differs and not self._are_halved and formula.op in ("sum", "product"):
            try:
                multiplied[formula] = self._form(formula, True)
            except (_TooLong, TooLarge):
                multiplied[formula] = None

    def _best(self, formula: Expr, which: str) -> Expr:
        kept, multiplied = self._forms[False][formula], self._forms[True][formula]
        first = nested(getattr(kept, which), self._steps)
        if multiplied is None or getattr(multiplied, which) == getattr(kept, which):
            return first
        # Terms that cancel exactly when multiplied out would cancel in rounding if the brackets were kept.
        allowed = self._steps.cost(first) * (8 if multiplied.cancelled else 1)
        if 10 * (len(getattr(multiplied, which)) - 1) > allowed:
            return first
        second = nested(getattr(multiplied, which), self._steps)
        return second if self._steps.cost(second) <= allowed else first

    def _form(self, formula: Expr, multiply_out: bool) -> _Form:
        # What jumps only occurs in products that vanish. It counts as 0 at the root, so all of it is change.
        known = self._at_root.unless_jump(formula)
        value = known or ZERO
        if not formula.variables:
            return _Form(value, {}, collect([(ONE, value)])[0])
        if formula.op == "variable":
            return _Form(value, {formula: ONE}, collect([(ONE, value), (formula, ONE)])[0])
        if formula.op in ("call", "power"):
            return self._call(formula, value)
        if formula.op == "rows":  # its change cancels near the root, and precision makes up for that
            total = node(
                "rows",
                tuple(self._best(x, "whole") if x.variables else x for x in formula.args),
                formula.data,
            )
            return _Form(value, collect([(total, ONE), (ONE, -value)])[0], {total: ONE})
        if formula.op == "product":
            return self._quotient(formula, value, multiply_out)
        args = [self._known(arg, multiply_out) for arg in formula.args]
        weights = [ONE if k == 1 else number(k) for k in formula.data]
        change, cancelled = _combine((k, arg.change) for k, arg in zip(weights, args, strict=True))
        whole = change
        if known is not ZERO:
            whole = _combine((k, arg.whole) for k, arg in zip(weights, args, strict=True))[0]
            change = whole if known is None else change
        return _Form(value, change, whole, cancelled or any(arg.cancelled for arg in args))

    def _call(self, formula: Expr, value: Expr) -> _Form:
        c = self._at_root.unless_jump(formula.args[0]) or ZERO
        d, g = self._best(formula.args[0], "change"), self._best(formula.args[0], "whole")
        if d is ZERO:
            return _Form(value, {}, collect([(ONE, value)])[0])
        whole = node(formula.op, (g, *formula.args[1:]), formula.data)
        if c is ZERO and value is ZERO:
            change = whole
        elif formula.op == "power":
            change = value * call("expm1", formula.args[1] * call("log1p", d / c))
        else:
            change = difference(formula.data, c, d, g)
        return _Form(value, _polynomial(change), _polynomial(change if value is ZERO else whole))

    def _quotient(self, formula: Expr, value: Expr, multiply_out: bool) -> _Form:
        above = self._powers([(base, k) for base, k in factors_of(formula) if k > 0], multiply_out)
        divisors = [(base, -k) for base, k in factors_of(formula) if k < 0]
        if not divisors:
            return above._replace(value=value)
        # A denominator keeps its brackets, without which it would cancel near its zeros.
        kept_brackets, below = self._kept_brackets, self._powers(divisors, False).change
        self._kept_brackets = kept_brackets
        inverse = _polynomial(product((self._best(base, "whole"), -k) for base, k in divisors))
        # a/b − a₀/b₀ = ((a − a₀) − (a₀/b₀)(b − b₀)) / b
        numerator, lost = _combine(
            [(ONE, above.change), (-value, below if above.change else self._bracket(below))]
        )
        change = self._times(self._bracket(numerator), inverse, multiply_out)
        whole = self._times(self._bracket(above.whole), inverse, multiply_out)
        return _Form(value, change, whole, lost or above.cancelled)

    def _powers(self, factors: list[tuple[Expr, int]], multiply_out: bool) -> _Form:
        # With gates last, the change of a branch that is not taken is multiplied by 0, and cannot cancel.
        gates = [factor for factor in factors if factor[0].op == "call" and factor[0].data in GATES]
        others = [factor for factor in factors if factor not in gates]
        powers = [self._in_halves(others)] if others and self._are_halved else []
        for base, k in gates if powers else others + gates:
            powers.append(self._power(self._known(base, multiply_out), k, multiply_out))
        return reduce(lambda a, b: self._product(a, b, multiply_out), powers or [_Form(ONE, {}, {ONE: ONE})])

    def _in_halves(self, factors: list[tuple[Expr, int]]) -> _Form:
        """The product with its brackets. Each part is known by its factors, and is made once."""
        parts = self._parts

        def closed(form: _Form) -> _Form:
            return form._replace(change=self._bracket(form.change), whole=self._bracket(form.whole))

        def joined(a: Factors, b: Factors) -> Factors:
            if (both := a + b) not in parts:
                parts[both] = closed(self._product(parts[a], parts[b], False))
            return both

        def alone(base: Expr, k: int) -> Factors:
            if (one := ((base, k),)) not in parts:
                parts[one] = closed(self._power(self._known(base, False), k, False))
            return one

        return parts[by_halves({key_of(base): alone(base, k) for base, k in factors}, joined)]

    def _known(self, formula: Expr, multiply_out: bool) -> _Form:
        form = self._forms[multiply_out][formula]
        if form is None:
            raise _TooLong
        return form

    def _power(self, base: _Form, exponent: int, multiply_out: bool) -> _Form:
        result = base
        for bit in f"{exponent:b}"[1:]:
            result = self._product(result, result, multiply_out)
            if bit == "1":
                result = self._product(result, base, multiply_out)
        return result

    def _product(self, a: _Form, b: _Form, multiply_out: bool) -> _Form:
        value, whole = settle(times(a.value, b.value)), self._times(a.whole, b.whole, multiply_out)
        cancelled = a.cancelled or b.cancelled
        if value is ZERO:
            return _Form(value, whole, whole, cancelled)
        if a is b:  # (c + d)² − c² = d (2c + d)
            twice = _combine([(2 * a.value, {ONE: ONE}), (ONE, a.change)])[0]
            return _Form(value, self._times(a.change, twice, multiply_out), whole, cancelled)
        change, lost = _combine([(ONE, self._times(a.change, b.whole, multiply_out)), (a.value, b.change)])
        return _Form(value, change, whole, cancelled or lost)

    def _times(self, a: Polynomial, b: Polynomial, multiply_out: bool) -> Polynomial:
        long = (m for p in (a, b) if len(p) > _LONG for m in p if m.op == "product")
        is_long = any(len(m.args) > _LONG for m in long)
        if is_long and multiply_out:
            raise _TooLong
        if not multiply_out and max(len(a), len(b)) > 1 and (is_long or (_has_sum(a) and _has_sum(b))):
            a, b, self._kept_brackets = self._bracket(a), self._bracket(b), True
        if multiply_out and len(a) > 1 and len(b) > 1:
            if len(a) * len(b) > _MOST_PAIRS or self._work > _MOST_WORK:
                raise _TooLong
            self._work += len(a) * len(b)
        return collect((times(m, n), times(j, k)) for m, j in a.items() for n, k in b.items())[0]

    def _bracket(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial as a single term."""
        if len(polynomial) < 2:
            return polynomial
        formula = nested(polynomial, self._steps)
        return {formula: ONE} if formula.op == "sum" and len(formula.args) > 1 else _polynomial(formula)


class Expanded(Local):
    is_expanded = True

    def __init__(self, form: Lifted, at_root: ValuesAt) -> None:
        """`at_root` is from `form.at`."""
        super().__init__(form, at_root.point)
        self._at_root = at_root

    @cached_property
    def _shift(self) -> Callable[[], Shift]:
        form, is_long_fit = self._form, self.objective is not None and self.objective.m > _FEW_RESIDUALS
        formulas = [] if is_long_fit else [*form.terms, *form.outer, *form.jacobian.numbers()]
        parts = walk(formulas, lambda part: not part.variables)
        return partial(Shift, self._at_root, is_long_fit or any(map(is_long_product, parts)))

    @cached_property
    def _change(self) -> Callable[[Expr], Expr]:
        return cache(self._shift().change)

    def _about_root(self, formulas: Sequence[Expr]) -> list[Expr]:
        return list(map(self._shift().change, formulas))

    def _slopes_at_root(self) -> Structured:
        return self._form.jacobian.map(self._at_root)

    def _values(self, formulas: Sequence[Expr]) -> list[Expr]:
        return self._whole(formulas, ())

    def _slopes(self, entries: Sequence[Expr]) -> list[Expr]:
        """An entry that is 0 at the root is its own change, and is taken in that form.

        But not if it has an exponential: e^(−x) − e^(−2x) as a change is (e^(−x) − 1) − (e^(−2x) − 1), which
        at x = 1e6 cancels a million bits. Taken literally, it loses only log₂|1/x| bits near the root.
        """
        return self._whole(entries, with_exponentials(walk(entries, lambda part: not part.variables)))

    def _whole(self, formulas: Sequence[Expr], as_written: Container[Expr]) -> list[Expr]:
        return [
            self._change(x) if self._at_root(x) is ZERO and x not in as_written else written
            for x, written in zip(formulas, literal(formulas, self._origin), strict=True)
        ]

    def _changes_of_slopes(self) -> Structured:
        """L K R − L̄ K R̄ = (L − L̄) K R + L̄ K (R − R̄)."""
        jacobian, products = self._form.jacobian, []
        for left, table, right in jacobian.products:
            if left_change := _unless_zero(left, self._change):
                products.append(TableProduct(left_change, table, self._whole_slopes().products[0].right))
            if right_change := _unless_zero(right, self._change):
                products.append(TableProduct(_unless_zero(left, self._at_root), table, right_change))
        return Structured(jacobian.n, _unless_zero(jacobian.entries, self._change), tuple(products))


def _unless_zero(entries: Entries, convert: Callable[[Expr], Expr]) -> Entries:
    return {place: new for place, entry in entries.items() if (new := convert(entry)) is not ZERO}
