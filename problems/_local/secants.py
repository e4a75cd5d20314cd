"""Divided differences of F, by evaluating it on numbers that carry their slope between two points.

The quotient as written cancels as the points close in, and is 0/0 where they share a coordinate. The rules
of slope arithmetic (Krawczyk and Neumaier, 1985) give the same number with neither trouble.

An arithmetic that has `enclosed_as` is also told which slope a quotient stands for, so that balls need not
divide by the gap. One that has `removable` is told that the gap is no pole.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from operator import truediv
from typing import Any

from .._formulas.derivatives import difference
from .._formulas.expression import variable
from .._formulas.functions import GATES
from .._formulas.row_sums import RowSum
from .._input import limits
from .._input.errors import InputError
from .._numbers.arithmetic import Branching, Constant
from .._numbers.tables import FractionTable, Structured, times_table
from .local import Local
from .program import StraightLineProgram
from .tangents import slope_program, slopes_program


@cache
def _difference_of(function: str) -> StraightLineProgram:
    """f(b) − f(a), from a, b − a and b."""
    return StraightLineProgram([difference(function, *map(variable, range(3)))])


class _Secant:
    """The values at two points that differ by h in one coordinate, and (b − a)/h. Where that is 0 by the
    structure of the formula, the slope is None."""

    def __init__(self, a: Any, b: Any = None, slope: Any = None) -> None:
        self.a, self.b, self.slope = a, a if slope is None else b, slope

    def __neg__(self) -> "_Secant":
        return _Secant(-self.a) if self.slope is None else _Secant(-self.a, -self.b, -self.slope)

    def __add__(self, other: "_Secant") -> "_Secant":
        return _Secant(self.a + other.a, self.b + other.b, _sum((self.slope, 1), (other.slope, 1)))

    def __sub__(self, other: "_Secant") -> "_Secant":
        return self + -other

    def __mul__(self, other: "_Secant") -> "_Secant":
        return _Secant(self.a * other.a, self.b * other.b, _sum((self.slope, other.b), (other.slope, self.a)))

    def __truediv__(self, other: "_Secant") -> "_Secant":
        a = self.a / other.a
        rise = _sum((self.slope, 1), (other.slope, -a))
        return _Secant(a) if rise is None else _Secant(a, self.b / other.b, rise / other.b)


def _sum(*terms: tuple[Any, Any]) -> Any:
    products = [slope * factor for slope, factor in terms if slope is not None]
    return sum(products[1:], products[0]) if products else None


class _Secants(Branching):
    def __init__(self, plain: Branching, h: Any, subtracts_values: bool) -> None:
        self._subtracts_values = subtracts_values
        self._plain, self.h, self._zero = plain, h, plain.constant(Fraction(0))

    def constant(self, value: Constant | Fraction) -> _Secant:
        return _Secant(self._plain.constant(value))

    def call(self, function: str, x: _Secant) -> _Secant:
        plain = self._plain
        if function in GATES and x.slope is not None:  # between jumps it is 0, however little h is known
            jump = self._rise(function, x, self._zero)
            slope = plain.unless_zero(jump, lambda: jump / self.h, lambda: self._zero)
            return _Secant(plain.call(function, x.a), plain.call(function, x.b), slope)
        return self._chained(
            x,
            lambda at: plain.call(function, at),
            lambda d: self._rise(function, x, d),
            lambda: slope_program(function)([x.a], plain)[0],
            lambda slope: slope(function, x.a, x.b),
        )

    def row_sums(self, sums: Sequence[tuple[RowSum, Sequence[_Secant]]]) -> list[_Secant]:
        plain: Any = self._plain
        at_a = plain.row_sums([(total, [x.a for x in args]) for total, args in sums])
        at_b = plain.row_sums([(total, [x.b for x in args]) for total, args in sums])

        def secant(total: RowSum, args: Sequence[_Secant], a: Any, b: Any) -> _Secant:
            def tangent() -> Any:
                slopes = slopes_program(total)(total.point([x.a for x in args]), plain)
                return _sum(*zip((x.slope for x in args), slopes, strict=False))

            if all(x.slope is None for x in args):
                return _Secant(a)
            quotient = partial(getattr(plain, "removable", truediv), b - a, self.h)
            return _Secant(a, b, plain.unless_zero(self.h, quotient, tangent))

        return [secant(*one, a, b) for one, a, b in zip(sums, at_a, at_b, strict=True)]

    def _rise(self, function: str, x: _Secant, d: Any) -> Any:
        if self._subtracts_values:
            return self._plain.call(function, x.b) - self._plain.call(function, x.a)
        return _difference_of(function)([x.a, d, x.b], self._plain)[0]

    def power(self, base: _Secant, exponent: _Secant) -> _Secant:
        power, p = self._plain.power, exponent.a

        def by_logarithms(slope: Callable[..., Any]) -> Any:
            a, b = (p * self._plain.call("log", end) for end in (base.a, base.b))
            return p * slope("exp", a, b) * slope("log", base.a, base.b)

        return self._chained(
            base,
            lambda at: power(at, p),
            lambda _: power(base.b, p) - power(base.a, p),
            lambda: p * power(base.a, p - 1),
            by_logarithms,
        )

    def _chained(
        self,
        x: _Secant,
        f: Callable[[Any], Any],
        rise: Callable[[Any], Any],
        tangent: Callable[[], Any],
        by_slopes: Callable[[Callable[..., Any]], Any],
    ) -> _Secant:
        if x.slope is None:
            return _Secant(f(x.a))
        plain: Any = self._plain
        d, a, b = x.slope * self.h, f(x.a), f(x.b)
        quotient = plain.unless_zero(d, lambda: getattr(plain, "removable", truediv)(rise(d), d), tangent)
        if hasattr(plain, "enclosed_as"):
            quotient = plain.enclosed_as(quotient, lambda: by_slopes(plain.slope))
        return _Secant(a, b, x.slope * quotient)

    def if_positive(self, x: _Secant, yes: Callable[[], _Secant], no: Callable[[], _Secant]) -> _Secant:
        return self._chosen(self._plain.if_positive, x, cache(yes), cache(no))

    def unless_zero(
        self, x: _Secant, general: Callable[[], _Secant], limit: Callable[[], _Secant]
    ) -> _Secant:
        return self._chosen(self._plain.unless_zero, x, cache(general), cache(limit))

    def _chosen(
        self, choice: Callable[..., Any], x: _Secant, yes: Callable[[], _Secant], no: Callable[[], _Secant]
    ) -> _Secant:
        a = choice(x.a, lambda: yes().a, lambda: no().a)
        b = choice(x.b, lambda: yes().b, lambda: no().b)

        def within(piece: Callable[[], _Secant]) -> Callable[[], Any]:
            return lambda: self._zero if piece().slope is None else piece().slope

        def across() -> Any:
            return (b - a) / self.h

        slope = choice(x.a, lambda: choice(x.b, within(yes), across), lambda: choice(x.b, across, within(no)))
        return _Secant(a, b, slope)


class _Walk:
    """A program at a point that moves, in which each move computes only what depends on it."""

    def __init__(self, program: StraightLineProgram, x: Sequence[Any], arithmetic: Branching) -> None:
        self._program, self._values = program, list(map(_Secant, program.all_values(x, arithmetic)))
        self.start = [self._values[place].a for place in program.results]
        self._formulas: dict[int, list[int]] = {}
        for i, place in enumerate(program.results):
            self._formulas.setdefault(place, []).append(i)

    def move(self, variables: Mapping[int, _Secant], secants: _Secants) -> dict[int, _Secant]:
        """The formulas that have a slope."""
        moved = {}
        for place in self._program.update(self._values, variables, secants):
            value, self._values[place] = self._values[place], _Secant(self._values[place].b)
            moved.update(dict.fromkeys(self._formulas.get(place, ()), value))
        return moved


class _Sums:
    """y = K·T along the same walk, by the numbers that it has as variables."""

    def __init__(self, local: Local, table: FractionTable, x: Sequence[Any], arithmetic: Branching) -> None:
        self._terms, self._first = _Walk(local.terms, x, arithmetic), len(x)
        self._columns, self._constant = (
            list(FractionTable(table.numerators.T, table.denominators.T).rows()),
            arithmetic.constant,
        )
        self.values = times_table(arithmetic, table, self._terms.start)

    def move(self, variables: Mapping[int, _Secant], secants: _Secants) -> dict[int, _Secant]:
        slopes: dict[int, Any] = {}
        for c, term in sorted(self._terms.move(variables, secants).items()):
            for r, k in self._columns[c]:
                slopes[r] = _sum((slopes.get(r), 1), (term.slope, self._constant(k)))
        moved = {}
        for r, slope in slopes.items():
            moved[self._first + r] = y = _Secant(self.values[r], self.values[r] + slope * secants.h, slope)
            self.values[r] = y.b
        return moved


def divided_difference(local: Local, a: Sequence[Any], b: Sequence[Any], arithmetic: Branching) -> Structured:
    """[ū + a, ū + b; F]. Column j has the first j coordinates from b, and those after it from a.

    Each entry that is not 0 takes its own operations: sums differ from one column's point to the next.
    """
    n, table, one, entries = len(a), local.table, arithmetic.constant(Fraction(1)), {}
    if table and n > limits.DIFFERENCED_UNKNOWNS:
        raise InputError(
            f"Divided differences of equations with long sums take at most {limits.DIFFERENCED_UNKNOWNS} "
            f"unknowns, and this problem has {n}; choose a smaller size, or a method that uses F′ or F alone."
        )
    sums = _Sums(local, table, a, arithmetic) if table else None
    outer = _Walk(local.outer, [*a, *(sums.values if sums else ())], arithmetic)
    for j in range(n):
        secants = _Secants(arithmetic, b[j] - a[j], local.subtracts_values)
        moved = {j: _Secant(a[j], b[j], one)}
        moved |= sums.move(moved, secants) if sums else {}
        entries.update({(i, j): value.slope for i, value in outer.move(moved, secants).items()})
    return Structured(n, {place: entries[place] for place in sorted(entries)})
