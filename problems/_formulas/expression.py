"""Formulas as a shared graph in normal form.

Sums and products are flat and sorted, and like terms and factors are collected. Nothing else is rewritten:
brackets are not multiplied out, and exp(log(x)) keeps its domain. Equal formulas are the same object.

    op         args             data
    number                      a Fraction
    variable                    its index
    pi
    drawn                       its place among the numbers that each run brings
    computed                    (a Source, an index): a constant that has no closed form
    sum        terms            their rational coefficients; the constant term multiplies ONE
    product    bases            their whole exponents
    power      base, exponent   (the exponent is constant and not whole)
    call       argument         the function's name
    rows       unknowns         a `RowSum`: a sum over the rows of data

A formula with a drawn number in it is *open*. One without variables is a constant all the same, in each run.
But nothing about it is decided here that does not hold whatever is drawn.
"""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from hashlib import blake2b
from typing import Any
from weakref import WeakValueDictionary

from .._input import limits
from .._input.budget import spend
from .._input.errors import FormulaError
from .._numbers.arithmetic import Arithmetic, size_in_bits


class Undefined(FormulaError):
    """A formula has no real value."""


class Open(Undefined):
    def __init__(self) -> None:
        super().__init__("needs a number that is the same in every run; use none that is drawn there")


class TooLarge(Undefined):
    def __init__(self) -> None:
        super().__init__("gives a number beyond 10^±50000 or with more digits than that; use smaller powers")


class Expr:
    """A node of the graph. Make one with the functions of this module or with operators."""

    __slots__ = (
        "__weakref__",
        "args",
        "data",
        "decided",
        "enclosure",
        "is_extreme",
        "is_open",
        "op",
        "rank",
        "roundings",
        "settled",
        "variables",
    )
    op: str
    args: tuple["Expr", ...]
    data: Any
    variables: int  # bit i is set if variable i occurs
    is_open: bool
    rank: tuple[int, int, bytes]  # the sort key: depth, variables, digest; the same in every process
    enclosure: Any  # what `constants` has found out so far
    is_extreme: bool
    decided: Any
    settled: Any
    roundings: dict[int, Any] | None  # by precision. Kept here, they go when the node does

    @property
    def is_known(self) -> bool:
        """Whether it has one value, at every point and in every run."""
        return not (self.variables or self.is_open)

    def __add__(self, other: "Operand") -> "Expr":
        return linear([(1, self), (1, _lift(other))])

    def __sub__(self, other: "Operand") -> "Expr":
        return linear([(1, self), (-1, _lift(other))])

    def __rsub__(self, other: "Operand") -> "Expr":
        return _lift(other) - self

    def __neg__(self) -> "Expr":
        return linear([(-1, self)])

    def __mul__(self, other: "Operand") -> "Expr":
        return product([(self, 1), (_lift(other), 1)])

    def __truediv__(self, other: "Operand") -> "Expr":
        return product([(self, 1), (_lift(other), -1)])

    def __rtruediv__(self, other: "Operand") -> "Expr":
        return _lift(other) / self

    def __pow__(self, exponent: int) -> "Expr":
        return product([(self, exponent)])

    __radd__ = __add__
    __rmul__ = __mul__

    def __reduce__(self) -> tuple[Any, ...]:
        return node, (self.op, self.args, self.data)

    def applied(self, arithmetic: Arithmetic, args: Sequence[Any]) -> Any:
        """The operation of a node that has arguments, on these numbers in their places."""
        if self.op == "sum":
            return arithmetic.linear(self.data, args)
        if self.op == "product":
            return arithmetic.product(args, self.data)
        if self.op == "rows":
            return arithmetic.row_sum(self.data, args)
        return arithmetic.power(*args) if self.op == "power" else arithmetic.call(self.data, args[0])

    def label(self) -> str:
        """The node without its arguments. Stored cell ids depend on this text: it must never change."""
        if self.op == "number":
            return _hexadecimal(self.data)
        if self.op in ("sum", "product"):
            return f"{self.op}[{','.join(map(_hexadecimal, self.data))}]"
        if self.op == "computed":
            return f"computed[{self.data[0].identity},{self.data[1]}]"
        return self.op if self.data is None else f"{self.op}[{self.data}]"


Operand = Expr | Fraction | int
_nodes: WeakValueDictionary[bytes, Expr] = WeakValueDictionary()
_lock = threading.Lock()


def _hexadecimal(value: Fraction | int) -> str:
    return f"{value.numerator:x}" if value.denominator == 1 else f"{value.numerator:x}/{value.denominator:x}"


def node(op: str, args: tuple[Expr, ...] = (), data: Any = None) -> Expr:
    """The one node with these parts, which must be in normal form."""
    spend(10 + 2 * len(args))
    new = Expr()
    new.op, new.args, new.data = op, args, data
    new.enclosure = new.decided = new.settled = new.roundings = None
    new.is_extreme, new.is_open = False, op == "drawn"
    variables, depth, text = (1 << data if op == "variable" else 0), 0, [new.label().encode(), b"("]
    for arg in args:
        variables |= arg.variables
        new.is_open |= arg.is_open
        depth = max(depth, arg.rank[0] + 1)
        text.append(arg.rank[2])
    digest = blake2b(b"".join(text), digest_size=16).digest()
    new.variables, new.rank = variables, (depth, variables, digest)
    with _lock:
        return _nodes.setdefault(digest, new)


def bounded(value: Any) -> Any:
    if (bits := size_in_bits(value)) > limits.NUMBER_BITS:
        raise TooLarge
    spend(1 + (bits / 1000) ** 2)
    return value


def number(value: Fraction | int) -> Expr:
    return node("number", data=Fraction(bounded(value)))


def variable(index: int) -> Expr:
    return node("variable", data=index)


def drawn(place: int) -> Expr:
    return node("drawn", data=place)


def _lift(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else number(value)


ZERO, ONE, PI = number(0), number(1), node("pi")


def terms_of(formula: Expr) -> Iterable[tuple[Any, Expr]]:
    """Any formula as a sum: its pairs of coefficient and term."""
    if formula.op == "sum":
        return zip(formula.data, formula.args, strict=True)
    return [(formula.data, ONE) if formula.op == "number" else (1, formula)]


def factors_of(formula: Expr) -> Iterable[tuple[Expr, int]]:
    """Any formula as a product: its pairs of base and exponent."""
    return zip(formula.args, formula.data, strict=True) if formula.op == "product" else [(formula, 1)]


def linear(terms: Iterable[tuple[Fraction | int, Expr]]) -> Expr:
    """The sum of coefficient × term."""
    collected: dict[Expr, Any] = {}
    for outer, formula in terms:
        for inner, term in terms_of(formula):
            value = inner if outer == 1 else outer if inner == 1 else outer * inner
            collected[term] = bounded(collected[term] + value if term in collected else value)
    return collected_sum(collected)


def collected_sum(collected: Mapping[Expr, Fraction | int]) -> Expr:
    """From the coefficient of each term. No term is a sum, or a number other than ONE."""
    kept = sorted((term for term, value in collected.items() if value), key=lambda term: term.rank)
    if not kept:
        return ZERO
    if kept == [ONE]:
        return number(collected[ONE])
    if len(kept) == 1 and collected[kept[0]] == 1:
        return kept[0]
    return node("sum", tuple(kept), tuple(collected[term] for term in kept))


def total(terms: Iterable[Expr]) -> Expr:
    return linear((1, term) for term in terms)


def product(factors: Iterable[tuple[Expr, int]]) -> Expr:
    """The product of base ^ exponent."""
    scale: Any = 1
    collected: dict[Expr, int] = {}
    for formula, outer in factors:
        if formula.op == "number" or (formula.op == "sum" and len(formula.args) == 1):
            ((coefficient, formula),) = terms_of(formula)
            if coefficient == 0 and outer < 0:
                raise Undefined("divides by zero; correct it")
            if (size_in_bits(coefficient) - 1) * abs(outer) > limits.NUMBER_BITS:
                raise TooLarge
            coefficient = coefficient if outer == 1 else Fraction(coefficient) ** outer
            scale = bounded(coefficient if scale == 1 else scale * coefficient)
        if formula is not ONE:
            for base, inner in factors_of(formula):
                collected[base] = collected.get(base, 0) + inner * outer
    kept = sorted((base for base, exponent in collected.items() if exponent), key=lambda base: base.rank)
    if not kept:
        return number(scale)
    result = kept[0]
    if len(kept) > 1 or collected[result] != 1:
        result = node("product", tuple(kept), tuple(collected[base] for base in kept))
    return result if scale == 1 else linear([(scale, result)])


def walk(formulas: Iterable[Expr], skip: Callable[[Expr], bool] = lambda _: False) -> list[Expr]:
    """Every node once, after its arguments, without descending into those to skip."""
    order, seen = [], set()
    stack = [(formula, False) for formula in reversed(list(formulas))]
    while stack:
        formula, ready = stack.pop()
        if ready:
            order.append(formula)
        elif formula not in seen and not skip(formula):
            seen.add(formula)
            stack.append((formula, True))
            stack.extend([(arg, False) for arg in reversed(formula.args)])
    return order


def canonical_text(formulas: Iterable[Expr]) -> str:
    """A listing of the graph that is the same for the same normal forms."""
    formulas = list(formulas)
    places = {formula: str(place) for place, formula in enumerate(walk(formulas))}
    lines = [" ".join([formula.label(), *(places[arg] for arg in formula.args)]) for formula in places]
    return ";".join([*lines, "=" + " ".join(places[formula] for formula in formulas)])


_MOST_LISTED = 100  # unknowns


def listing(formulas: Sequence[Expr], n: int) -> str:
    """The text that stands for a system in a key. Stored cell ids depend on it: it must never change.

    With many unknowns it is a digest, since the text would fill megabytes of every manifest.
    """
    if n <= _MOST_LISTED:
        return canonical_text(formulas)
    return "digest " + blake2b(b"".join(formula.rank[2] for formula in formulas), digest_size=32).hexdigest()
