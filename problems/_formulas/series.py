"""Taylor series of formulas along a path, which may be found one order at a time.

`Jets` is the arithmetic of series on top of another one, which gives their constant terms. It notes how each
higher coefficient follows from earlier ones, and a `Series` then computes those, on any kind of number.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import count
from math import inf
from typing import Any

from .._input.budget import OverBudget
from .._numbers.arithmetic import Arithmetic, Constant, Weights
from .derivatives import slope_of
from .evaluation import Evaluation, Formulas
from .expression import Expr, variable


class Jet:
    """A series, of which only the constant term `value` is known yet. Its `rule` is one of these.

    constant   it has no other term
    variable   the entry `index` of the path
    sum        of the `operands`, which are a weight and a term in turn
    times      of its two operands
    chain      f(g), where the operands are g and f′(g)
    """

    __slots__ = ("index", "operands", "rule", "value")

    def __init__(self, value: Any, rule: str, operands: list["Jet"], index: int = 0) -> None:
        self.value, self.rule, self.operands, self.index = value, rule, operands, index


class Jets(Arithmetic):
    """The `results` of evaluating these formulas, with all jets that they need.

    f(g) needs the series of f′(g), but only to one order less. So the jets of slopes are a further one of the
    `levels`, made when it is needed. Only a special function has new slopes at every level.

    By default a constant term is a formula itself, so that the same jets serve at any point.
    """

    def __init__(
        self,
        formulas: Sequence[Expr],
        base: Arithmetic | None = None,
        point: Callable[[int], Any] = variable,
    ) -> None:
        self._base = base or Formulas()
        self.levels: list[list[Jet]] = [[]]  # each after its operands, but for a slope
        self.highest_order = inf
        self._known: dict[Any, Jet] = {}
        self._slopes: list[tuple[Jet, Callable[[], Jet]]] = []  # that are still to be made
        values = Evaluation(self, lambda j: self._new(("variable", j), Jet(point(j), "variable", [], j)))
        self.results: list[Jet] = [values[formula] for formula in formulas]

    def deepen(self, order: int) -> None:
        """Makes the jets that coefficients up to this order need."""
        while len(self.levels) <= order and self._slopes:
            due, self._slopes = self._slopes, []
            self.levels.append([])
            for jet, slope in due:
                jet.operands.append(slope())

    def cut_off(self, order: int) -> list[Any]:
        """Makes ahead all jets that there will be, as one level, and gives their constant terms.

        If a special function would need more, this is then the `highest_order`.
        """
        self.deepen(order)
        for jet, _ in self._slopes:
            jet.rule, self.highest_order = "constant", order
        self.levels, self._slopes = [[jet for level in self.levels for jet in level]], []
        return [jet.value for jet in self.levels[0]]

    def constant(self, value: Constant | Fraction) -> Jet:
        return self._known.get(value) or self._new(value, Jet(self._base.constant(value), "constant", []))

    def linear(self, weights: Weights, terms: Sequence[Jet]) -> Jet:
        if (key := ("sum", *weights, *terms)) not in self._known:
            operands = [
                x for k, term in zip(weights, terms, strict=True) for x in (self.constant(Fraction(k)), term)
            ]
            self._new(key, Jet(self._base.linear(weights, [x.value for x in terms]), "sum", operands))
        return self._known[key]

    def product(self, bases: Sequence[Jet], exponents: Sequence[int]) -> Jet:
        """By halves."""
        x, k, half = bases[0], exponents[0], len(bases) // 2
        if not half and k == 1:
            return x
        if (key := ("product", *bases, *exponents)) in self._known:
            return self._known[key]
        value = self._base.product([base.value for base in bases], exponents)
        if all(base.rule == "constant" for base in bases):
            return self._new(key, Jet(value, "constant", []))
        if half:
            factors = [
                self.product(bases[:half], exponents[:half]),
                self.product(bases[half:], exponents[half:]),
            ]
        elif k == -1:
            return self._chain(key, value, x, lambda: self.linear([-1], [self.product([x], [-2])]))
        else:
            factors = [self.product([x], [j]) for j in (k // 2, k - k // 2)]
        return self._new(key, Jet(value, "times", factors))

    def call(self, function: str, x: Jet) -> Jet:
        if (key := (function, x)) not in self._known:
            value = self._base.call(function, x.value)
            self._chain(key, value, x, lambda: Evaluation(self, [x])[slope_of(function)])
        return self._known[key]

    def power(self, base: Jet, exponent: Jet) -> Jet:
        key, value = ("power", base, exponent), self._base.power(base.value, exponent.value)
        y: Jet = self._chain(key, value, base, lambda: self.product([exponent, base, y], [1, -1, 1]))
        return y

    def row_sum(self, total: Any, args: Sequence[Jet]) -> Jet:
        """Beyond its constant term, it is the sum of a chain for each argument."""
        if (key := (total, *args)) not in self._known:
            point, zero, operands = total.point(args), self.constant(Fraction(0)), list[Jet]()

            def slope(place: int) -> Jet:
                return Evaluation(self, point.__getitem__)[total.slopes[place]]

            for place, x in enumerate(point.values()):
                chain = self._chain((key, place), zero.value, x, partial(slope, place))
                operands += self.constant(Fraction(1)), chain
            self._new(key, Jet(self._base.row_sum(total, [x.value for x in args]), "sum", operands))
        return self._known[key]

    def _chain(self, key: Any, value: Any, x: Jet, slope: Callable[[], Jet]) -> Jet:
        self._slopes.append((jet := Jet(value, "chain", [x]), slope))
        return self._new(key, jet)

    def _new(self, key: Any, jet: Jet) -> Jet:
        self._known[key] = jet
        self.levels[-1].append(jet)
        return jet


class Series:
    """The coefficients of jets, which must be analytic at the point.

    `number` turns a constant term into the kind of number that coefficients are. Beyond that term, a
    coefficient may also be a homogeneous polynomial in several parameters of the path. None stands for a
    coefficient of 0, and `kept` may turn others into that. `spend` is told what each new order costs.
    """

    def __init__(
        self,
        jets: Jets,
        number: Callable[[Any], Any],
        kept: Callable[[Any], Any],
        spend: Callable[[int], Any] = lambda _: None,
    ) -> None:
        self._jets, self._number, self._kept, self._spend = jets, number, kept, spend
        self._series: dict[Jet, dict[int, Any]] = {}
        self._levels: list[list[tuple[Jet, dict[int, Any], list[dict[int, Any]]]]] = []
        self._order = 0
        self.multiplications = 0  # so far
        self._start(0)

    def _start(self, level: int) -> None:
        """Gives a level its constant terms, so that the one before has all its operands."""
        series, levels = self._series, self._jets.levels
        for jet in levels[level] if level < len(levels) else ():
            series[jet] = {} if (value := self._kept(self._number(jet.value))) is None else {0: value}
        if 0 < level <= len(levels):
            varying = (jet for jet in levels[level - 1] if jet.rule != "constant")
            self._levels.append([(jet, series[jet], [series[x] for x in jet.operands]) for jet in varying])

    def order(self, k: int, path: Sequence[Any]) -> list[Any]:
        """The results' coefficients of order k, from the path's.

        Orders come in turn from 1. The latest may be computed again, for another path.
        """
        if k > self._jets.highest_order:
            raise OverBudget
        if k == self._order:
            self._compute(0, k, path)
        else:
            self._order = k
            self._jets.deepen(k)
            self._start(k)
            self._spend(sum(self._compute(lag, k - lag, path) for lag in reversed(range(len(self._levels)))))
        return [self._series[jet].get(k) for jet in self._jets.results]

    def _compute(self, level: int, k: int, path: Sequence[Any]) -> int:
        """Gives what that and its overhead cost, in multiplications."""
        multiplications = overhead = 0
        for jet, series, operands in self._levels[level]:
            if jet.rule == "variable":
                terms = [] if path[jet.index] is None else [path[jet.index]]
            elif jet.rule == "sum":
                terms = [a[0] * b[k] for a, b in zip(operands[::2], operands[1::2], strict=True) if k in b]
            else:
                a, b = operands
                if jet.rule == "times":
                    terms = [x * b[k - j] for j, x in a.items() if k - j in b]
                else:
                    terms = [x * j * b[k - j] for j, x in a.items() if j and k - j in b]
            multiplications, overhead = multiplications + 1 + len(terms), overhead + 3 + len(operands) // 8
            value = sum(terms[1:], terms[0]) if terms else None
            if value is not None:
                value = self._kept(value / k if jet.rule == "chain" else value)
            if value is not None:
                series[k] = value
            else:
                series.pop(k, None)
        self.multiplications += multiplications
        return multiplications + overhead

    def along(self, direction: Sequence[Any]) -> Iterator[dict[int, Any]]:
        """On a line, the results' coefficients of t, t², t³ and so on, without those that are 0."""
        for k in count(1):
            found = self.order(k, direction if k == 1 else [None] * len(direction))
            yield {i: x for i, x in enumerate(found) if x is not None}
