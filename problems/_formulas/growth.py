"""How fast formulas grow: which are exponential, and bounds on the total degrees of rational functions.

A degree is inf for a formula that is not written as a rational function.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import inf

from .._numbers.arithmetic import Arithmetic, Weights
from .evaluation import Evaluation
from .expression import Expr, walk
from .functions import FUNCTIONS


def with_exponentials(parts: Iterable[Expr]) -> set[Expr]:
    """Those that are or hold an exponential function, of parts in the order of `walk`."""
    found = set[Expr]()
    for part in parts:
        is_one = part.op == "call" and FUNCTIONS[part.data].exponential
        is_one |= part.op == "rows" and part.data.term in with_exponentials(walk([part.data.term]))
        if is_one or not found.isdisjoint(part.args):
            found.add(part)
    return found


def homogeneous_degree(formula: Expr) -> Fraction | None:
    """The p with g(tx) = tᵖ g(x) for t > 0, if all its parts have such a degree."""
    found: dict[Expr, Fraction] = {}
    for part in walk([formula], lambda part: not part.variables):
        inner = [found.get(arg, Fraction(0)) for arg in part.args]
        if part.op == "product":
            found[part] = Fraction(sum(k * degree for k, degree in zip(part.data, inner, strict=True)))
        elif part.op == "variable" or (part.op == "sum" and len(set(inner)) == 1):
            found[part] = inner[0] if inner else Fraction(1)
        elif part.op == "power" and part.args[1].op == "number":
            found[part] = inner[0] * part.args[1].data
        elif part.op == "call" and part.data in _AS_POWERS:
            found[part] = inner[0] * _AS_POWERS[part.data]
        else:
            return None
    return found.get(formula)


_AS_POWERS = {"abs": Fraction(1), "sqrt": Fraction(1, 2), "cbrt": Fraction(1, 3)}
_Quotient = tuple[float, float]  # the degrees of a numerator and of its denominator


def degrees(formulas: Sequence[Expr]) -> list[float]:
    """Of polynomials; inf for a quotient too."""
    return [inf if below else above for above, below in _quotients(formulas)]


def numerator_degrees(formulas: Sequence[Expr]) -> list[float]:
    """Of the numerators, over denominators that are not 0 wherever the formula is defined."""
    return [above for above, _ in _quotients(formulas)]


def _quotients(formulas: Sequence[Expr]) -> list[_Quotient]:
    values = Evaluation(_Degrees(), lambda _: (1, 0))
    return [values[formula] for formula in formulas]


class _Degrees(Arithmetic):
    def constant(self, value: object) -> _Quotient:
        return 0, 0

    def linear(self, weights: Weights, terms: Sequence[_Quotient]) -> _Quotient:
        below = sum(b for _, b in terms)
        return (inf if below == inf else below + max(a - b for a, b in terms)), below

    def product(self, bases: Sequence[_Quotient], exponents: Sequence[int]) -> _Quotient:
        powers = [
            (a * k, b * k) if k > 0 else (b * -k, a * -k) for (a, b), k in zip(bases, exponents, strict=True)
        ]
        return sum(a for a, _ in powers), sum(b for _, b in powers)

    def call(self, function: str, x: _Quotient) -> _Quotient:
        return inf, inf

    def row_sum(self, total: object, args: Sequence[_Quotient]) -> _Quotient:
        return inf, inf

    def power(self, base: _Quotient, exponent: _Quotient) -> _Quotient:
        return inf, inf
