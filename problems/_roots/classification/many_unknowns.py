"""The rank of F′ at a root in many unknowns.

Either doubles prove that there is at most one null vector on each side, which is then refined. Or all
entries are fractions, as they are at most roots of a high nullity, and FLINT finds the rank exactly.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from hashlib import blake2b
from itertools import count
from math import inf

from flint import arb, ctx, fmpq, fmpq_mat

from ..._formulas.constants.exact import decisive_bits, in_a_ball, scale_of
from ..._formulas.lifting import Lifted
from ..._formulas.values import ValuesAt
from ..._numbers.arithmetic import Imprecise
from ..._numbers.balls import Ball, Column, column, log2_length, precision, unit_vector, widened
from ..._numbers.elimination import Sparse
from ..._numbers.fields import are_taken_for_zero
from ..._numbers.tables import Entries, RunningProduct, Structured
from ..refinement.doubles import FloatInverse, FloatMatrix
from ..refinement.newton import refine
from ..refinement.paths import PathDerivatives, lifted_system

FEW_BITS = 128
_GUARD = 128


class Linearised:
    """F′ at a point. It raises `Imprecise` if doubles cannot hold it."""

    def __init__(self, form: Lifted, at: ValuesAt) -> None:
        self.form, self.point, self._formulas = form, at.point, form.jacobian.map(at)
        constants = [*at.point, *self._formulas.numbers()]
        self.scale = max(scale_of([*constants, *at.found()]), form.table.scale if form.table else 0)
        self.digest = blake2b(
            b"".join(x.rank[2] for x in [*form.equations, *at.point]), digest_size=16
        ).hexdigest()
        with precision(FEW_BITS + self.scale):
            self.floats = FloatMatrix.of(self.in_balls())

    def in_balls(self) -> Structured:
        return self._formulas.map(in_a_ball)

    @property
    def is_regular(self) -> bool:
        """Whether doubles prove it."""
        with suppress(Imprecise):
            return self.floats.inverse.is_proved
        return False


class NullVector:
    """A `Source` of the unit vector along v, where F′v = g·b and cᵀv = 1, or of the same on the left.

    g is 0 exactly if F′ is singular. The bordered matrix must be proved regular.
    """

    def __init__(self, matrix: Linearised, bordered: FloatMatrix, is_left: bool) -> None:
        self._matrix, self._bordered, self._is_left = matrix, bordered, is_left
        self.identity, self.scale = f"null-{'left' if is_left else 'right'}-{matrix.digest}", matrix.scale
        self._bits, self._unit = 0, list[Ball]()
        self._solution = [arb(0)] * (matrix.form.n + 1)

    @property
    def defect(self) -> Ball:
        """g, as far as it has been enclosed."""
        return self._solution[-1]

    def is_null(self) -> bool:
        """That it is, is an assumption."""
        for bits in (FEW_BITS, decisive_bits(self.scale)):
            self.enclose(bits)
            if self.defect != 0:
                return False
        return are_taken_for_zero([self.defect])

    def enclose(self, bits: int) -> list[Ball]:
        guard = _GUARD + self.scale + int(abs(self._bordered.inverse.log2_norm))
        with precision(bits + guard + _GUARD):
            if bits > self._bits:
                *v, _ = self._solution = self._solved(bits + self.scale, guard)
                self._bits, self._unit = bits, unit_vector(v)
        return self._unit

    def _solved(self, bits: int, guard: int) -> list[Ball]:
        """By iterative refinement. The last residual bounds the error."""
        times = _MatrixTimes(self._matrix.in_balls(), self._is_left)
        b, c = self._bordered.borders
        beside, below = (column([*x.tolist(), 0]) for x in ((c, -b) if self._is_left else (-b, c)))
        inverse, known, last = self._bordered.inverse, self._bits, inf

        def system(x: Column) -> tuple[Column, FloatInverse]:
            *v, g = x.entries()
            return column([*times(v), (below.transpose() * x)[0, 0] - 1]) + beside * g, inverse

        start = column([x.mid() for x in self._solution])
        steps = refine(system, partial(FloatInverse.solve, transposed=self._is_left), start)
        while True:
            with precision(known + guard):
                step = next(steps)
            if (bound := inverse.log2_bound(step.residual)) <= -bits:
                return [widened(value, bound) for value in step.x.entries()]
            if bound > last - 1 and log2_length(step.correction) > last - 1:
                raise Imprecise
            guard += 64 * (bound > last - 1)
            if guard > 2 * (ctx.prec + bits):
                raise Imprecise
            known, last = max(known, int(-bound)), bound


class _MatrixTimes:
    """With a structured matrix of balls, or with its transpose."""

    def __init__(self, matrix: Structured, transposed: bool) -> None:
        def turned(entries: Entries) -> Entries:
            return {(j, i): x for (i, j), x in entries.items()} if transposed else entries

        self._n, self._entries = matrix.n, turned(matrix.entries)
        self._products = [
            (turned(right), RunningProduct(table, transposed=True), turned(left), table.shape[0])
            if transposed
            else (left, RunningProduct(table), right, table.shape[1])
            for left, table, right in matrix.products
        ]

    def __call__(self, v: list[Ball]) -> list[Ball]:
        result = _plus_product([arb(0)] * self._n, self._entries, v)
        for left, times, right, width in self._products:
            _plus_product(result, left, times(_plus_product([arb(0)] * width, right, v)))
        return result


def _plus_product(total: list[Ball], entries: Entries, v: Sequence[Ball]) -> list[Ball]:
    for (i, j), x in entries.items():
        total[i] += x * v[j]
    return total


def along_line(matrix: Linearised, direction: Sequence[Ball], bits: int) -> Iterator[tuple[Sparse, int]]:
    """The derivatives of t ↦ F(ū + t·direction) of order 1, 2, 3 …, each with the multiplications so far."""
    form, work = matrix.form, 0
    with precision(bits):
        equations = lifted_system(form)
        path, point = PathDerivatives(equations), list(map(in_a_ball, matrix.point))
        path.derivative(0, point[: form.n], lambda _: point[form.n :])
    for k in count(1):
        with precision(bits):
            term = path.straight(k) if k > 1 else path.derivative(1, direction)
            work += equations.graph.cost(equations.nodes(k)[1]) + form.n**2 * bool(form.table)
        if not all(x.is_finite() for x in term):
            raise Imprecise
        yield dict(enumerate(term)), work


def rational_rank(matrix: Structured) -> int | None:
    """Of constant formulas. None unless all are numbers."""
    if any(x.op != "number" for x in matrix.numbers()):
        return None
    n = matrix.n
    whole = _dense(matrix.entries, n, n)
    for left, table, right in matrix.products:
        height, width = table.shape
        middle = fmpq_mat(height, width, [fmpq(p, q) for p, q in table.pairs()])
        whole += _dense(left, n, height) * (middle * _dense(right, width, n))
    return whole.rank()


def _dense(entries: Entries, height: int, width: int) -> fmpq_mat:
    matrix = fmpq_mat(height, width)
    for place, x in entries.items():
        matrix[place] = fmpq(x.data.numerator, x.data.denominator)
    return matrix
