"""Where a divisor is 0, as far as that can be read off."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpq_poly

from ..._numbers.arithmetic import Arithmetic
from ..constants import split_constant
from ..degrees import degrees
from ..evaluation import Evaluation
from ..expression import ZERO, Expr, linear, number, terms_of, variable, walk
from .division import Division, Site

FEW = 3  # variables of a divisor in whose parts zeros are looked for
_HIGHEST_DEGREE = 100


@lru_cache(maxsize=4096)
def sites_of(divisor: Expr, root: tuple[Expr, ...] = ()) -> list[Site]:
    """The divisor as a whole comes first. `root` is a point where it might be 0."""
    guesses = [Site(divisor, ZERO), *_solved(divisor)]
    if divisor.variables.bit_count() <= FEW:
        guesses += _guesses(divisor, root)
    return [site for site in dict.fromkeys(guesses) if Division(site).vanishes(divisor)]


def _guesses(divisor: Expr, root: Sequence[Expr]) -> Iterator[Site]:
    parts = walk([divisor], lambda part: not part.variables)
    variables = sorted((part for part in parts if part.op == "variable"), key=lambda x: x.data)
    if root and len(variables) == 1:
        yield Site(variables[0], root[variables[0].data])
    yield from (Site(x, ZERO) for x in variables)
    if len(variables) == 2:
        yield Site(*variables)
    for part in parts:
        if part.op in ("call", "power"):
            yield from (*_solved(part.args[0]), *_solved(part.args[0] - 1))
        elif part.op == "sum":
            yield from _solved(part)
    if len(variables) == 1 and degrees([divisor])[0] <= _HIGHEST_DEGREE:
        yield from (Site(variables[0], number(x)) for x in _rational_roots(divisor))


def _solved(formula: Expr) -> list[Site]:
    """For the first variable that only one term has, and that linearly."""
    seen = repeated = 0
    for _, term in terms_of(formula):
        repeated, seen = repeated | seen & term.variables, seen | term.variables
    for k, term in terms_of(formula):
        factor, x = split_constant(term)
        if x.op == "variable" and not x.variables & repeated:
            others = linear((-j, other) for j, other in terms_of(formula) if other is not term)
            return [Site(variable(x.data), others / (k * factor))]
    return []


def _rational_roots(polynomial: Expr) -> list[Fraction]:
    """None unless its coefficients are fractions too."""
    if any(not part.variables and part.op != "number" for part in walk([polynomial])):
        return []
    roots = Evaluation(_Polynomials(), lambda _: fmpq_poly([0, 1]))[polynomial].roots()
    return sorted(Fraction(int(x.p), int(x.q)) for x, _ in roots)


class _Polynomials(Arithmetic):
    """In one variable, with fractions for coefficients."""

    def constant(self, value: Any) -> fmpq_poly:
        return fmpq_poly([fmpq(value.numerator, value.denominator)])
