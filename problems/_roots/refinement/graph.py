"""Formulas as a straight-line program that can be differentiated again and again along vector fields.

Every sum is one of products of two nodes, and equal nodes are shared. So the m-th derivative of a product
has the m + 1 terms of Leibniz's rule, and a derivative of order m costs what a Taylor series would.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from flint import arb, ctx

from ..._formulas.constants.exact import exact, formula_of, in_a_ball, scale_of_gaps
from ..._formulas.constants.gaps import gap, saturates
from ..._formulas.derivatives import slopes
from ..._formulas.evaluation import Balls, Evaluation
from ..._formulas.expression import Expr, terms_of, walk
from ..._input import limits
from ..._input.budget import Budget
from ..._numbers.arithmetic import Arithmetic, Constant, Weights, size_in_bits, whole_power
from ..._numbers.balls import Ball, Column, column, enclosing, log2_size

Node = int
Term = tuple[int, Node, Node]  # a whole coefficient and two factors
Values = dict[Node, Ball]
Rows = list[dict[int, Ball]]  # a sparse matrix

NOUGHT, UNIT = 0, 1
_CACHED_PROGRAMS = 2048
_BALLS, _ZERO, _ONE = Balls(), arb(0), arb(1)


class Scales(NamedTuple):
    """The two parts of what `scale_of` gives for the values of equations at a point."""

    of_numbers: int
    of_gaps: int

    def at_least(self, other: "Scales") -> "Scales":
        return Scales(*map(max, self, other))


class VectorField:
    """A vector field, by its components that are not 0. It remembers the derivatives taken along it."""

    def __init__(self, components: dict[int, Node]) -> None:
        self.components = {j: node for j, node in components.items() if node != NOUGHT}
        self.variables = sum(1 << j for j in self.components)
        self.derivatives: dict[Node, Node] = {}


class DerivativeGraph(Arithmetic):
    """The arithmetic of nodes. One is its place in the list of instructions, which only grows.

    Use it within `precision`. A coordinate of a point may be an array of balls, for many points at once.
    """

    def __init__(self, usual_bits: int) -> None:
        self.usual_bits = usual_bits
        self._instructions: list[tuple[str, tuple[Node, ...], Any]] = []
        self._variables: list[int] = []
        self._places: dict[tuple[str, tuple[Node, ...], Any], Node] = {}
        self._formulas = _NodesOfFormulas(self, self.variable)
        self._slopes: dict[Node, list[Node]] = {}
        self._programs: dict[tuple[tuple[Node, ...], bool], tuple[list[Node], int]] = {}
        self._constants: dict[int, Values] = {}
        self._evaluated, self._made = Budget(), Budget()  # terms
        self.constant(Fraction(0))
        self.constant(Fraction(1))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_constants": {}, "_programs": {}}

    @property
    def size(self) -> float:
        """In terms."""
        return self._made.spent

    @contextmanager
    def bounded(self, terms: float) -> Iterator[None]:
        """Leaves the block when it has evaluated or made so many terms. `inf` lifts all bounds."""
        with self._evaluated.part(terms), self._made.part(terms):
            yield

    @contextmanager
    def needing(self, bits: int) -> Iterator[None]:
        """Within the block, work at so many bits counts as if they were the usual ones."""
        usual, self.usual_bits = self.usual_bits, max(self.usual_bits, bits)
        try:
            yield
        finally:
            self.usual_bits = usual

    def spend(self, terms: int) -> None:
        """A term counts for more in long numbers, and in longer ones than usual."""
        bits = ctx.prec
        self._evaluated.spend(terms * (bits / 8192 if bits > 8192 else 1) * (bits // self.usual_bits or 1))

    def _node(self, op: str, args: tuple[Node, ...], data: Any) -> Node:
        instruction = (op, args, data)
        if instruction not in self._places:
            self._made.spend(len(data) if op == "sum" else 1)
            variables = 1 << data if op == "variable" else 0
            for arg in args:
                variables |= self._variables[arg]
            self._variables.append(variables)
            self._instructions.append(instruction)
            self._places[instruction] = len(self._instructions) - 1
        return self._places[instruction]

    def sum(self, terms: Iterable[Term]) -> Node:
        collected: dict[tuple[Node, Node], int] = {}
        for k, a, b in terms:
            if a != NOUGHT and b != NOUGHT:
                (i, a), (j, b) = self._as_multiple(a), self._as_multiple(b)
                pair = (a, b) if a > b else (b, a)
                collected[pair] = collected.get(pair, 0) + k * i * j
        kept = tuple((k, a, b) for (a, b), k in collected.items() if k)
        if not kept:
            return NOUGHT
        if len(kept) == 1 and kept[0][0] == 1 and kept[0][2] == UNIT:
            return kept[0][1]
        return self._node("sum", tuple(dict.fromkeys(x for _, a, b in kept for x in (a, b))), kept)

    def _as_multiple(self, node: Node) -> tuple[int, Node]:
        op, _, data = self._instructions[node]
        return data[0][:2] if op == "sum" and len(data) == 1 and data[0][2] == UNIT else (1, node)

    def whole_power(self, base: Node, exponent: int) -> Node:
        if exponent == 0 or base == UNIT:
            return UNIT
        return base if exponent == 1 else self._node("whole power", (base,), exponent)

    def variable(self, index: int) -> Node:
        return self._node("variable", (), index)

    def constant(self, value: Constant | Fraction) -> Node:
        return self._node("constant", (), value if isinstance(value, Fraction) else formula_of(value))

    def linear(self, weights: Weights, terms: Sequence[Node]) -> Node:
        return self.sum(
            (int(k), term, UNIT) if k.denominator == 1 else (1, term, self.constant(Fraction(k)))
            for k, term in zip(weights, terms, strict=True)
        )

    def product(self, bases: Sequence[Node], exponents: Sequence[int]) -> Node:
        return reduce(lambda a, b: self.sum([(1, a, b)]), map(self.whole_power, bases, exponents), UNIT)

    def function(self, formula: Expr, args: Sequence[Node]) -> Node:
        """A call, a real power or a sum over rows. It keeps its formula, from which its slopes are taken."""
        return self._node("call", tuple(args), formula)

    def add(self, formula: Expr) -> Node:
        return self._formulas[formula]

    def _slopes_of(self, node: Node) -> list[Node]:
        """In its first arguments. A power has none in its exponent."""
        if node not in self._slopes:
            op, args, data = self._instructions[node]
            self._slopes[node] = (
                list(map(self.add, slopes(data)))
                if op == "call"
                else [self.sum([(data, self.whole_power(args[0], data - 1), UNIT)])]
            )
        return self._slopes[node]

    def derivative(self, node: Node, field: VectorField) -> Node:
        known, stack = field.derivatives, [node]
        while stack:
            if (top := stack[-1]) in known:
                stack.pop()
                continue
            op, args, data = self._instructions[top]
            if not self._variables[top] & field.variables:
                known[top] = NOUGHT
            elif op == "variable":
                known[top] = field.components[data]
            elif missing := [arg for arg in args if arg not in known]:
                stack += missing
            elif op == "sum":
                known[top] = self.sum(x for k, a, b in data for x in ((k, known[a], b), (k, a, known[b])))
            else:
                known[top] = self.sum(
                    (1, s, known[x]) for s, x in zip(self._slopes_of(top), args, strict=False)
                )
        return known[node]

    def _program(self, outputs: tuple[Node, ...], with_slopes: bool = False) -> tuple[list[Node], int]:
        """The nodes that the outputs need, in order, and how many terms they have."""
        if (outputs, with_slopes) not in self._programs:
            needed, stack = set(), list(outputs)
            if with_slopes:
                inner = self._program(outputs)[0]
                chains = (x for x in inner if self._instructions[x][0] in ("call", "whole power"))
                stack += [slope for x in chains for slope in self._slopes_of(x)]
            while stack:
                if (node := stack.pop()) not in needed:
                    needed.add(node)
                    stack += self._instructions[node][1]
            if len(self._programs) > _CACHED_PROGRAMS:
                self._programs.clear()
            self._programs[outputs, with_slopes] = sorted(needed), sum(map(self._terms, needed))
        return self._programs[outputs, with_slopes]

    def _terms(self, node: Node) -> int:
        op, _, data = self._instructions[node]
        return len(data) + 1 if op == "sum" else 20 if op == "call" else 2

    def cost(self, outputs: Iterable[Node]) -> int:
        return self._program(tuple(outputs))[1]

    def evaluate(self, outputs: Iterable[Node], x: Sequence[Ball], values: Values | None = None) -> Values:
        """The values of the outputs and their parts, added to those that are known at x already."""
        return self._play(self._program(tuple(outputs)), x, {} if values is None else values)

    def _play(self, program: tuple[list[Node], int], x: Sequence[Ball], values: Values) -> Values:
        self.spend(program[1] + 10)
        if ctx.prec not in self._constants and len(self._constants) > 3:
            self._constants.clear()
        constants = self._constants.setdefault(ctx.prec, {})
        for node in program[0]:
            if node in values:
                continue
            op, args, data = self._instructions[node]
            if op == "sum":
                value = _ZERO
                for k, a, b in data:
                    term = values[a] if b == UNIT else values[a] * values[b]
                    value = value + term if k == 1 else value - term if k == -1 else value + term * k
            elif op == "variable":
                value = x[data]
            elif op == "constant":
                if node not in constants:
                    constants[node] = enclosing(data) if isinstance(data, Fraction) else in_a_ball(data)
                value = constants[node]
            elif op == "whole power":
                base = values[args[0]]
                value = base * base if data == 2 else whole_power(base, data)
            else:
                value = _applied(data, [values[arg] for arg in args])
            values[node] = value
        return values

    def scales(self, x: Sequence[Ball], values: Values) -> Scales:
        """Of a point, and of the values of nodes there."""
        # The odd factor keeps round numbers away from where the exponent changes.
        sizes = (int(abs(log2_size(value * 1.2345))) for value in (*x, *values.values()) if value != 0)
        gaps = [gap(f, float(argument)) for f, argument in self.saturating(values)]
        return Scales(_largest(sizes), scale_of_gaps(gaps))

    def saturating(self, values: Values) -> list[tuple[Expr, Ball]]:
        """The calls among these nodes of a function that levels off, with their arguments."""
        calls = (self._instructions[node] for node in values if self._instructions[node][0] == "call")
        return [(f, values[args[0]]) for _, args, f in calls if saturates(f)]

    def linearised(
        self, rows: Sequence[Node], columns: Sequence[int], x: Sequence[Ball]
    ) -> tuple[Column, Rows]:
        values, matrix = self.with_slopes(rows, columns, x)
        return column(values), matrix

    def with_slopes(
        self, rows: Sequence[Node], columns: Sequence[int], x: Sequence[Ball]
    ) -> tuple[list[Ball], Rows]:
        """The values of the rows, and their derivatives in these variables by their places in `columns`."""
        values = self._play(self._program(tuple(rows), with_slopes=True), x, {})
        places, wanted = _places(tuple(columns))
        matrix: Rows = [{} for _ in rows]
        variables = self._variables
        for i, row in enumerate(rows):
            nodes, terms = self._program((row,))
            self.spend(2 * terms)
            adjoints = {row: _ONE}
            for node in reversed(nodes):
                if node not in adjoints or not variables[node] & wanted:
                    continue
                (op, args, data), adjoint = self._instructions[node], adjoints[node]
                if op == "variable":
                    matrix[i][places[data]] = adjoint
                    continue
                if op != "sum":
                    data = [(1, x, slope) for x, slope in zip(args, self._slopes[node], strict=False)]
                for k, a, b in data:
                    weight = adjoint if k == 1 else -adjoint if k == -1 else adjoint * k
                    if variables[a] & wanted:
                        share = weight if b == UNIT else weight * values[b]
                        adjoints[a] = adjoints[a] + share if a in adjoints else share
                    if op == "sum" and variables[b] & wanted:
                        share = weight * values[a]
                        adjoints[b] = adjoints[b] + share if b in adjoints else share
        return [values[row] for row in rows], matrix


def _applied(function: Expr, args: Sequence[Ball]) -> Ball:
    if any(isinstance(x, np.ndarray) for x in args):
        return np.frompyfunc(lambda *each: function.applied(_BALLS, each), len(args), 1)(*args)
    return function.applied(_BALLS, args)


class _NodesOfFormulas(Evaluation):
    arithmetic: DerivativeGraph

    def value(self, part: Expr) -> Node:
        if part.variables and part.op in ("call", "power", "rows"):
            return self.arithmetic.function(part, [self[arg] for arg in part.args])
        return super().value(part)


@lru_cache(maxsize=64)
def _places(columns: tuple[int, ...]) -> tuple[dict[int, int], int]:
    """Of each of these variables among them, and their set as bits."""
    return {j: place for place, j in enumerate(columns)}, sum(1 << j for j in columns)


def scale_of_equations(equations: Sequence[Expr]) -> int:
    """Like `scale_of`, but whichever enclosures happen to be known. Labels depend on it."""
    sizes = [0]
    for part in walk(equations):
        if part.op in ("number", "sum"):
            sizes += [size_in_bits(coefficient) for coefficient, _ in terms_of(part)]
        if part.op != "number" and not part.variables and (value := exact(part).value(53)):
            sizes.append(abs(gmpy2.get_exp(value)))
    return _largest(sizes)


def _largest(sizes: Iterable[int]) -> int:
    """Of those that precision can cover."""
    return max((size for size in sizes if size <= limits.NUMBER_BITS), default=0)
