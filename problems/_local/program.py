"""Formulas as straight-line programs of single operations, and what they cost.

A program is what the evaluator does, written down once. It fixes the order of the roundings, and plays on any
arithmetic with its operators alone. A run's tape is recorded from it.
"""

import operator
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial, reduce
from heapq import heappop, heappush
from itertools import starmap
from typing import Any, NamedTuple

from .._formulas.constants.exact import Exact, formula_of, settle
from .._formulas.evaluation import Evaluation
from .._formulas.expression import ONE, ZERO, Expr, linear, product
from .._formulas.long_products import MOST_IN_A_ROW, by_halves
from .._numbers.arithmetic import Arithmetic, Constant, Weights

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_COSTS = {"variable": 0, "constant": 0, "negative": 1, "+": 10, "-": 10, "*": 10, "/": 40}
_SHORT_PRODUCT, _FUNCTION = 5, 400

Step = tuple[str, Any, tuple[int, ...]]  # an operation, its datum, and the steps that give its operands


class _Term(NamedTuple):
    """factor × the result of the step `rest`, which is that of the step `whole`. A constant has no steps."""

    factor: Expr
    rest: int = -1
    whole: int = -1


class Steps(Arithmetic):
    """The arithmetic that writes down what is done on it, as a list of operations in which none is twice."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._places: dict[Step, int] = {}
        self._terms = Evaluation(self, self.variable)
        self._paid: set[int] = set()
        self._has_rows = False

    def lower(self, formula: Expr) -> int:
        """The step whose result is this formula."""
        return self._terms[formula].whole if formula.variables else self._constant(formula)

    def cost(self, formula: Expr) -> int:
        """The work that this formula adds to those paid for; an addition is 10."""
        return sum(self._cost(place) for place in self.needed([self.lower(formula)], self._paid))

    def cheaper(self, first: Expr, second: Expr) -> Expr:
        """The one of lower `cost`, or else the first. It stops where all that is left is common to both."""
        shares: dict[int, int] = {}  # by step: 1 if only the first needs it, −1 if only the second, else 0
        queue: list[int] = []  # the latest step first, so that all its users come before it
        apart, excess = set[int](), 0

        def need(place: int, share: int) -> None:
            if place in self._paid or not self.steps[place][2]:  # what has no operands is free
                return
            if place not in shares:
                heappush(queue, -place)
            shares[place] = share if shares.get(place, share) == share else 0
            (apart.add if shares[place] else apart.discard)(place)

        need(self.lower(first), 1)
        need(self.lower(second), -1)
        while apart:
            apart.discard(place := -heappop(queue))
            excess += shares[place] * self._cost(place)
            for operand in self.steps[place][2]:
                need(operand, shares[place])
        return second if excess > 0 else first

    def pay(self, formula: Expr) -> None:
        self._paid |= self.needed([self.lower(formula)], self._paid)

    def needed(self, results: Iterable[int], known: Container[int] = ()) -> set[int]:
        found, stack = set(), list(results)
        while stack:
            place = stack.pop()
            if place not in found and place not in known:
                found.add(place)
                stack.extend(self.steps[place][2])
        return found

    def _cost(self, place: int) -> int:
        operation, _, operands = self.steps[place]
        if operation == "*":
            for kind, value, _ in (self.steps[operand] for operand in operands):
                rational = value.rational if kind == "constant" else None
                if rational is not None and rational.denominator.bit_count() == 1 and abs(rational) < 2**32:
                    return _SHORT_PRODUCT
        return _COSTS.get(operation, _FUNCTION)

    def _step(self, operation: str, *operands: int, datum: Any = None) -> int:
        step = (operation, datum, tuple(sorted(operands)) if operation in "+*" else operands)
        place = self._places.setdefault(step, len(self.steps))
        if place == len(self.steps):
            self.steps.append(step)
        return place

    def _constant(self, constant: Expr) -> int:
        return self._step("constant", datum=Exact(settle(constant)))

    def variable(self, index: int) -> _Term:
        return _result(self._step("variable", datum=index))

    def constant(self, value: Constant | Fraction) -> _Term:
        return _Term(formula_of(value))

    def call(self, function: str, x: _Term) -> _Term:
        return _result(self._step(function, x.whole))

    def power(self, base: _Term, exponent: _Term) -> _Term:
        return _result(self._step("power", base.whole, self._constant(exponent.factor)))

    def row_sum(self, total: Any, args: Sequence[_Term]) -> _Term:
        self._has_rows = True
        operands = (x.whole if x.rest >= 0 else self._constant(x.factor) for x in args)
        return _result(self._step("rows", *operands, datum=total))

    def in_order(self, places: Iterable[int]) -> list[int]:
        """Each after its operands, and sums over rows beside each other where they can be."""
        if not self._has_rows:
            return sorted(places)
        stages: dict[int, int] = {}
        for place in sorted(places):
            operation, _, operands = self.steps[place]
            stages[place] = max((stages[x] for x in operands), default=0) + (operation == "rows")
        return sorted(stages, key=lambda place: (stages[place], self.steps[place][0] != "rows"))

    def linear(self, weights: Weights, terms: Sequence[_Term]) -> _Term:
        """Terms with the same coefficient, up to its sign, share one multiplication."""
        groups: dict[tuple[Any, Expr], list[tuple[bool, int]]] = {}
        constants = []
        for k, term in zip(weights, terms, strict=True):
            if term.rest < 0:
                constants.append((k, term.factor))
            else:
                groups.setdefault((abs(k), term.factor), []).append((k < 0, term.rest))
        parts = []
        for (size, factor), members in groups.items():
            negative, place = self._signed_sum(members)
            if size != 1 or factor is not ONE:
                scale = linear([(-size if negative else size, factor)])
                negative, place = False, self._step("*", self._constant(scale), place)
            parts.append((negative, place))
        if (constant := settle(linear(constants))) is not ZERO:
            parts.append((False, self._constant(constant)))
        negative, place = self._signed_sum(parts)
        return _result(self._step("negative", place) if negative else place)

    def _signed_sum(self, terms: Sequence[tuple[bool, int]]) -> tuple[bool, int]:
        negative, place = terms[0]
        for other_negative, other in terms[1:]:
            if negative == other_negative:
                place = self._step("+", place, other)
            else:
                negative, place = False, self._step("-", *((other, place) if negative else (place, other)))
        return negative, place

    def product(self, bases: Sequence[_Term], exponents: Sequence[int]) -> _Term:
        pairs = list(zip(bases, exponents, strict=True))
        constants = [(base.factor, k) for base, k in pairs if base.rest < 0]
        factor = product(constants) if constants else ONE
        scale = None if factor is ONE else self._constant(factor)
        place = self._powers([(base.whole, k) for base, k in pairs if base.rest >= 0 and k > 0])
        if below := [(base.whole, -k) for base, k in pairs if base.rest >= 0 and k < 0]:
            place = self._step("/", place, self._powers(below))
        return _Term(factor, place, place if scale is None else self._step("*", scale, place))

    def _powers(self, factors: Sequence[tuple[int, int]]) -> int:
        times, powers = partial(self._step, "*"), starmap(self._power, factors)
        if len(factors) > MOST_IN_A_ROW:
            counts = Counter(powers)  # different formulas can be one step
            return by_halves({place: self._power(place, k) for place, k in counts.items()}, times)
        return reduce(times, powers) if factors else self._constant(ONE)

    def _power(self, base: int, exponent: int) -> int:
        place = base
        for bit in f"{exponent:b}"[1:]:
            place = self._step("*", place, place)
            if bit == "1":
                place = self._step("*", place, base)
        return place


def _result(place: int) -> _Term:
    return _Term(ONE, place, place)


class StraightLineProgram:
    """Evaluates formulas on any kind of number."""

    def __init__(self, formulas: Sequence[Expr]) -> None:
        steps = Steps()
        results = [steps.lower(formula) for formula in formulas]
        places = {old: new for new, old in enumerate(steps.in_order(steps.needed(results)))}
        self.results = [places[result] for result in results]
        self._steps = []
        for old in places:
            operation, datum, operands = steps.steps[old]
            if operation == "constant" and datum.rational is not None:
                datum = datum.rational
            self._steps.append((operation, datum, [places[operand] for operand in operands]))

    def __call__(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        values = self.all_values(x, arithmetic)
        return [values[result] for result in self.results]

    def all_values(self, x: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """Of each step. Those of the formulas are at the places `results`."""
        values: list[Any] = [None] * len(self._steps)
        self._play(range(len(values)), x, arithmetic, values)
        return values

    def update(self, values: list[Any], changed: Mapping[int, Any], arithmetic: Arithmetic) -> list[int]:
        """Brings `all_values` up to date with these variables, and gives the places that it has touched."""
        found, stack = set[int](), [place for j in changed for place in self._users.get(~j, ())]
        while stack:
            if (place := stack.pop()) not in found:
                found.add(place)
                stack += self._users.get(place, ())
        self._play(places := sorted(found), changed, arithmetic, values)
        return places

    @cached_property
    def _users(self) -> dict[int, list[int]]:
        """The steps that read each step, and at ~j the one that reads variable j."""
        users: dict[int, list[int]] = {}
        for place, (operation, datum, operands) in enumerate(self._steps):
            for operand in [~datum] if operation == "variable" else operands:
                users.setdefault(operand, []).append(place)
        return users

    def _play(self, places: Iterable[int], x: Any, arithmetic: Arithmetic, values: list[Any]) -> None:
        waiting: list[int] = []  # sums over the same rows, which the arithmetic gets together

        def take_sums() -> None:
            sums = [
                (total, [values[k] for k in operands])
                for _, total, operands in map(self._steps.__getitem__, waiting)
            ]
            for place, value in zip(waiting, arithmetic.row_sums(sums), strict=True):
                values[place] = value
            waiting.clear()

        for place in places:
            operation, datum, operands = self._steps[place]
            if waiting and not self._goes_with(place, waiting):
                take_sums()
            if operation == "rows":
                waiting.append(place)
                continue
            if len(operands) == 2:
                apply = _OPERATORS.get(operation) or arithmetic.power
                value = apply(values[operands[0]], values[operands[1]])
            elif operation == "variable":
                value = x[datum]
            elif operation == "constant":
                value = arithmetic.constant(datum)
            elif operation == "negative":
                value = -values[operands[0]]
            else:
                value = arithmetic.call(operation, values[operands[0]])
            values[place] = value
        if waiting:
            take_sums()

    def _goes_with(self, place: int, sums: list[int]) -> bool:
        operation, total, operands = self._steps[place]
        is_ready = operation == "rows" and max(operands) < sums[0]
        return is_ready and total.rows.identity == self._steps[sums[0]][1].rows.identity
