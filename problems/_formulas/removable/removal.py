"""Finds where a divisor is 0, and rewrites each quotient, or sum of quotients, whose poles cancel there."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

from flint import fmpq, fmpq_poly

from ..._numbers.arithmetic import Arithmetic
from ..choices import ALWAYS, SEAM, piecewise, positive, through_gates
from ..constants.exact import split_constant
from ..evaluation import Evaluation, with_args
from ..expression import ZERO, Expr, Undefined, factors_of, linear, number, terms_of, total, variable, walk
from ..functions import FUNCTIONS
from ..growth import degrees
from .division import Division, Locus

FEW = 3  # variables of a divisor in whose parts zeros are looked for
_HIGHEST_DEGREE = 100


@lru_cache(maxsize=4096)
def sites_of(divisor: Expr, root: tuple[Expr, ...] = ()) -> list[Locus]:
    """The divisor as a whole comes first. `root` is a point where it might be 0."""
    guesses = [Locus(divisor, ZERO), *_solved(divisor)]
    if divisor.variables.bit_count() <= FEW:
        guesses += _guesses(divisor, root)
    return [site for site in dict.fromkeys(guesses) if Division(site).vanishes(divisor)]


def _guesses(divisor: Expr, root: Sequence[Expr]) -> Iterator[Locus]:
    parts = walk([divisor], lambda part: not part.variables)
    variables = sorted((part for part in parts if part.op == "variable"), key=lambda x: x.data)
    if root and len(variables) == 1:
        yield Locus(variables[0], root[variables[0].data])
    yield from (Locus(x, ZERO) for x in variables)
    if len(variables) == 2:
        yield Locus(*variables)
    for part in parts:
        if part.op in ("call", "power"):
            yield from (*_solved(part.args[0]), *_solved(part.args[0] - 1))
        elif part.op == "sum":
            yield from _solved(part)
    if polynomial := _as_polynomial(divisor):
        roots = sorted(Fraction(int(x.p), int(x.q)) for x, _ in polynomial.roots())
        yield from (Locus(variables[0], number(x)) for x in roots)


def _solved(formula: Expr) -> list[Locus]:
    """For the first variable that only one term has, and that linearly."""
    seen = repeated = 0
    for _, term in terms_of(formula):
        repeated, seen = repeated | seen & term.variables, seen | term.variables
    for k, term in terms_of(formula):
        factor, x = split_constant(term)
        if x.op == "variable" and not x.variables & repeated:
            others = linear((-j, other) for j, other in terms_of(formula) if other is not term)
            return [Locus(variable(x.data), others / (k * factor))]
    return []


def _as_polynomial(formula: Expr) -> fmpq_poly | None:
    """If it is one in a single variable, with fractions for coefficients."""
    if formula.variables.bit_count() != 1 or degrees([formula])[0] > _HIGHEST_DEGREE:
        return None
    if any(not part.variables and part.op != "number" for part in walk([formula])):
        return None
    return Evaluation(_Polynomials(), lambda _: fmpq_poly([0, 1]))[formula]


def _coprime(formulas: Sequence[Expr]) -> set[Expr]:
    """Those that surely share no zero with another. That is told only if all are polynomials."""
    factors = []
    for formula in formulas:
        if not (polynomial := _as_polynomial(formula)):
            return set()
        factors.append([(formula.variables, str(p)) for p, _ in polynomial.factor()[1]])
    counts = Counter(chain.from_iterable(factors))
    return {x for x, own in zip(formulas, factors, strict=True) if all(counts[factor] == 1 for factor in own)}


class _Polynomials(Arithmetic):
    """In one variable, with fractions for coefficients."""

    def constant(self, value: Any) -> fmpq_poly:
        return fmpq_poly([fmpq(value.numerator, value.denominator)])


_DEEPEST = 60  # levels of a formula that is divided
_SHORT = 16  # quotients in a sum, up to which all are compared with each other


def without_removable(formulas: Sequence[Expr], root: Sequence[Expr] = ()) -> list[Expr]:
    """The same functions, with their limits. A divisor is also tried at `root`."""
    removal = _Removal(tuple(root))
    for part in walk(formulas, lambda part: not part.variables):
        removal.visit(part)
    return [removal.final.get(formula, formula) for formula in formulas]


def agree_where_zero(difference: Expr, a: Expr, b: Expr) -> bool:
    """Whether a = b is certain wherever the difference, which must be linear in a variable, is 0."""
    return any(
        (division := Division(site)).vanishes(a - b) and not (difference / division.t).variables
        for site in sites_of(difference)
        if max(a.rank[0], b.rank[0]) <= _DEEPEST
    )


class _Removal:
    def __init__(self, root: tuple[Expr, ...]) -> None:
        self._root = root
        self.final: dict[Expr, Expr] = {}  # of the parts that have changed
        self._near: dict[Expr, Expr] = {}  # the same without seams, so that they can be divided again
        self._exponents: dict[Expr, frozenset[Expr]] = {}  # that must be small for `_near` to be accurate
        self._divisors: dict[Expr, frozenset[Expr]] = {}

    def visit(self, part: Expr) -> None:
        near = final = part
        exponents = frozenset[Expr]()
        if not self.final.keys().isdisjoint(part.args):
            near, final = (
                with_args(part, [new.get(arg, arg) for arg in part.args]) for new in (self._near, self.final)
            )
            exponents = exponents.union(*(self._exponents.get(arg, ()) for arg in part.args))
        before = near
        for site in dict.fromkeys(self._sites(near)):
            with suppress(Undefined):
                near, more = _divided(near, site)
                exponents |= more
        if near is before:
            near, final = through_gates(near), through_gates(final)
        else:
            final = _with_seam(near, final, exponents)
        if final is not part:
            self._near[part], self.final[part], self._exponents[part] = near, final, exponents

    def _sites(self, part: Expr) -> Iterator[Locus]:
        """Those at which something may cancel a pole."""
        if part.rank[0] > _DEEPEST or not (divisors := self._divisors_in(part)):
            return
        if part.op == "product":
            others = [base for base, k in factors_of(part) if k > 0 or self._divisors_in(base)]
            tried = [d for d in divisors if any(_may_share_a_zero(x, d) for x in others)]
            meeting = [base for base in part.args if base.variables]
        else:
            meeting = [d for term in part.args for d in self._divisors_in(term)]
            masks = Counter(d.variables for d in meeting)
            tried = [d for d in divisors if masks[d.variables] > 1 or 1 < len(masks) <= _SHORT]
        if len(tried) > _SHORT:  # each try goes through the whole part
            tried = list(set(tried) - _coprime(meeting))
        for divisor in sorted(tried, key=lambda d: d.rank):
            yield from sites_of(divisor, self._root if divisor.variables.bit_count() == 1 else ())

    def _divisors_in(self, part: Expr) -> frozenset[Expr]:
        """Outside its functions."""
        if part.op not in ("sum", "product") or not part.variables:
            return frozenset()
        if part not in self._divisors:
            own = frozenset(base for base, k in factors_of(part) if k < 0 and base.variables)
            inner = (self._divisors_in(arg) for arg in part.args if arg.args)
            self._divisors[part] = own.union(*inner)
        return self._divisors[part]


def _may_share_a_zero(formula: Expr, divisor: Expr) -> bool:
    common = formula.variables & divisor.variables
    return common == divisor.variables or (common > 0 and divisor.variables.bit_count() <= FEW)


def _divided(formula: Expr, site: Locus) -> tuple[Expr, frozenset[Expr]]:
    division = Division(site)
    if division.is_regular(formula):
        raise Undefined
    order, rest = division.factored(formula)
    if order < 0:
        raise Undefined
    # The values at the site may have poles and domains of their own, which the formula must not gain.
    if any(not division.holds(x) for x in _restricted(rest) - _restricted(formula)):
        raise Undefined
    may_cancel = division.has_mixed or len(division.exponents) > 1
    return division.t**order * rest, frozenset(division.exponents if may_cancel else ())


def _restricted(formula: Expr) -> set[Expr]:
    """The divisors, and the arguments that may leave a domain."""
    found = set()
    for part in walk([formula], lambda part: not part.variables):
        if part.op == "product":
            found |= {base for base, k in factors_of(part) if k < 0 and base.variables}
        elif part.op == "power" or (part.op == "call" and FUNCTIONS[part.data].domain.outside):
            found.add(part.args[0])
    return found


def _with_seam(near: Expr, far: Expr, exponents: frozenset[Expr]) -> Expr:
    """Divided, (e^(−x) − e^(−2x))/x is (e^(−x) − 1)/x − (e^(−2x) − 1)/x, which at x = 1e6 cancels a million
    bits. So such a form is used only where the exponents are small."""
    if not exponents:
        return near
    is_near = positive(SEAM - total(x**2 for x in exponents))
    return piecewise([(lambda: is_near, lambda: near), (lambda: ALWAYS, lambda: far)])
