"""Taylor coefficients of t ↦ F(ū + tφ), one order at a time.

Unlike `series`, it knows the whole path from the start. So it can take the derivatives of a special function
only as each order needs them, and has no highest order.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

from .._formulas.constants import enclose
from .._formulas.derivatives import slope
from .._formulas.expression import Expr, factors_of, terms_of, walk
from .._formulas.values import ValuesAt
from .._numbers.assumed import are_taken_for_zero
from .._numbers.interval import Interval

Series = dict[int, Interval]  # from order to coefficient, without those that are 0

_WORK_OF_A_LEVEL = 200  # times its depth. Only a special function has new derivatives at every one.


class Taylor:
    """F must be analytic at ū. A coefficient whose enclosure contains 0 is assumed to be 0."""

    def __init__(self, at_root: ValuesAt, direction: Sequence[Interval], bits: int) -> None:
        self._at_root, self._direction, self._bits = at_root, direction, bits
        self._zero = Interval.of(0, bits)
        self._series: dict[Expr, Series] = {}
        self._rules: list[tuple[Series, Callable[[int], Interval]]] = []
        self._slopes: list[Expr] = []
        self.work = 0  # multiplications so far

    def coefficients(self, equations: Sequence[Expr]) -> Iterator[list[Interval]]:
        """The coefficients of t, t², t³ and so on."""
        levels = [self._level(equations)]
        for k in count(1):  # f(g) needs the series of f′(g), but only to one order less
            levels.append(self._level(self._slopes))
            self.work += _WORK_OF_A_LEVEL * k * bool(levels[k])
            for lag in reversed(range(k)):
                for series, rule in levels[lag]:
                    if not are_taken_for_zero([coefficient := rule(k - lag)]):
                        series[k - lag] = coefficient
            yield [self._series[equation].get(k, self._zero) for equation in equations]

    def _level(self, formulas: Sequence[Expr]) -> list[tuple[Series, Callable[[int], Interval]]]:
        """Starts the series of the new parts, and gives their rules. Their slopes are left for the next."""
        self._rules, self._slopes = [], []
        for formula in walk(formulas, self._series.__contains__):
            self._series[formula] = self._start(formula)
        return self._rules

    def _new(self, value: Interval, rule: Callable[[int], Interval] | None) -> Series:
        series = {0: value} if value.sign else {}
        if rule:
            self._rules.append((series, rule))
        return series

    def _sum(self, pairs: list[tuple[Interval, Interval]]) -> Interval:
        self.work += len(pairs) + 1
        return sum((a * b for a, b in pairs), self._zero)

    def _convolve(self, a: Series, b: Series, k: int) -> Interval:
        return self._sum([(x, b[k - j]) for j, x in a.items() if k - j in b])

    def _times(self, a: Series, b: Series) -> Series:
        return self._new(self._convolve(a, b, 0), lambda k: self._convolve(a, b, k))

    def _inverse(self, a: Series) -> Series:
        inverse: Series = self._new(a[0] ** -1, lambda k: -self._convolve(a, inverse, k) / a[0])
        return inverse

    def _start(self, formula: Expr) -> Series:
        if formula.op == "product" and formula.variables:
            result = None
            for base, exponent in factors_of(formula):
                first = part = self._series[base] if exponent > 0 else self._inverse(self._series[base])
                for bit in f"{abs(exponent):b}"[1:]:
                    part = self._times(part, part)
                    part = self._times(part, first) if bit == "1" else part
                result = part if result is None else self._times(result, part)
            assert result is not None
            return result
        value = enclose(self._at_root(formula), self._bits).at(self._bits)
        if not formula.variables:
            return self._new(value, None)
        if formula.op == "variable":
            return self._new(value, lambda k: self._direction[formula.data] if k == 1 else self._zero)
        if formula.op == "sum":
            terms = [(Interval.of(c, self._bits), self._series[term]) for c, term in terms_of(formula)]
            return self._new(value, lambda k: self._sum([(c, term[k]) for c, term in terms if k in term]))
        inner = self._series[formula.args[0]]
        outer = formula.args[1] * formula / formula.args[0] if formula.op == "power" else slope(formula)
        self._slopes.append(outer)

        def by_chain_rule(k: int) -> Interval:
            derivative = {j: x * Interval.of(j, self._bits) for j, x in inner.items() if j}
            return self._convolve(derivative, self._series[outer], k) / Interval.of(k, self._bits)

        return self._new(value, by_chain_rule)
