"""F″, by evaluating F′ on numbers that carry their derivative along a direction."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from .._formulas.derivatives import slope_of
from .._formulas.row_sums import RowSum
from .._numbers.arithmetic import Branching, Constant
from .._numbers.tables import Entries, FractionTable, Structured, TableProduct, times_table
from .local import Local
from .program import StraightLineProgram


@cache
def slope_program(function: str) -> StraightLineProgram:
    return StraightLineProgram([slope_of(function)])


@lru_cache(maxsize=4096)
def slopes_program(total: RowSum) -> Any:
    return StraightLineProgram(total.slopes)


class _Dual:
    def __init__(self, value: Any, rate: Any) -> None:
        self.value, self.rate = value, rate

    def __neg__(self) -> "_Dual":
        return _Dual(-self.value, -self.rate)

    def __add__(self, other: "_Dual") -> "_Dual":
        return _Dual(self.value + other.value, self.rate + other.rate)

    def __sub__(self, other: "_Dual") -> "_Dual":
        return _Dual(self.value - other.value, self.rate - other.rate)

    def __mul__(self, other: "_Dual") -> "_Dual":
        return _Dual(self.value * other.value, self.rate * other.value + self.value * other.rate)

    def __truediv__(self, other: "_Dual") -> "_Dual":
        quotient = self.value / other.value
        return _Dual(quotient, (self.rate - quotient * other.rate) / other.value)


class _Tangents(Branching):
    def __init__(self, plain: Branching) -> None:
        self._plain, self.zero = plain, plain.constant(Fraction(0))

    def constant(self, value: Constant | Fraction) -> _Dual:
        return _Dual(self._plain.constant(value), self.zero)

    def times_table(self, table: FractionTable, x: Sequence[_Dual]) -> list[_Dual]:
        values = times_table(self._plain, table, [entry.value for entry in x])
        return list(map(_Dual, values, times_table(self._plain, table, [entry.rate for entry in x])))

    def call(self, function: str, x: _Dual) -> _Dual:
        (outer,) = slope_program(function)([x.value], self._plain)
        return _Dual(self._plain.call(function, x.value), outer * x.rate)

    def power(self, base: _Dual, exponent: _Dual) -> _Dual:
        power, p = self._plain.power, exponent.value
        return _Dual(power(base.value, p), p * power(base.value, p - 1) * base.rate)

    def row_sums(self, sums: Sequence[tuple[RowSum, Sequence[_Dual]]]) -> list[_Dual]:
        plain = [(total, [x.value for x in args]) for total, args in sums]
        found = []
        for value, (total, at), (_, args) in zip(self._plain.row_sums(plain), plain, sums, strict=True):
            slopes = slopes_program(total)(total.point(at), self._plain)
            found.append(
                _Dual(value, sum((s * x.rate for s, x in zip(slopes, args, strict=False)), self.zero))
            )
        return found

    def if_positive(self, x: _Dual, yes: Callable[[], _Dual], no: Callable[[], _Dual]) -> _Dual:
        return _chosen(self._plain.if_positive, x, cache(yes), cache(no))

    def unless_zero(self, x: _Dual, general: Callable[[], _Dual], limit: Callable[[], _Dual]) -> _Dual:
        return _chosen(self._plain.unless_zero, x, cache(general), cache(limit))


def _chosen(choice: Callable[..., Any], x: _Dual, a: Callable[[], _Dual], b: Callable[[], _Dual]) -> _Dual:
    return _Dual(
        choice(x.value, lambda: a().value, lambda: b().value),
        choice(x.value, lambda: a().rate, lambda: b().rate),
    )


def second_derivative(
    local: Local, x: Sequence[Any], direction: Sequence[Any], arithmetic: Branching
) -> Structured:
    """The matrix F″(ū + x)(direction, ·). The rate of L K R is L′ K R + L K R′."""
    tangents = _Tangents(arithmetic)
    jacobian, products = local.structured_jacobian(list(map(_Dual, x, direction)), tangents), []

    def values(entries: Entries) -> Entries:
        return {place: entry.value for place, entry in entries.items()}

    def rates(entries: Entries) -> Entries:
        return {place: entry.rate for place, entry in entries.items() if entry.rate is not tangents.zero}

    for left, table, right in jacobian.products:
        products += [
            TableProduct(rates(left), table, values(right)),
            TableProduct(values(left), table, rates(right)),
        ]
    return Structured(jacobian.n, rates(jacobian.entries), tuple(p for p in products if p.left and p.right))
