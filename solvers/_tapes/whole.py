"""A large matrix as one node of a recording, so that its cost in a tape does not grow with its entries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from .._language.linalg import Matrix, Vector, check_factor, check_fit, not_square
from .._language.scalars import Scalar, made_once
from .._language.sparse import LazyRows, Sparse, identity
from .parts import ArrayOp, Part, Triple, View
from .tape import Op
from .values import Value

_ONE, _ALONG = (1, 1, 1), (0, 0, 1)


def _target(first: int = 0, strides: Triple = (0, 0, 0)) -> View:
    return View(-1, first, strides)


def _zeros(machine: Any, size: int, first: int = 0, stride: int = 1) -> Part:
    return Part(Op.COPY, (1, 1, size), _target(first, (0, 0, stride)), (View(machine.signed(0)),))


def _packed(machine: Any, size: int, entries: Iterable[tuple[int, Scalar]]) -> Value:
    """An array with these entries at their places, and 0 elsewhere."""
    values = ((place, machine.lift(x)) for place, x in entries)
    parts = [
        Part(Op.NEGATE if x.negated else Op.COPY, _ONE, _target(place), (View(x.node),))
        for place, x in values
        if x.exact != 0
    ]
    return machine.array(size, parts if len(parts) == size else [_zeros(machine, size), *parts])


def _vector(machine: Any, entries: Sequence[Scalar]) -> Value:
    return _packed(machine, len(entries), enumerate(entries))


def _entries(array: Value, places: Iterable[int]) -> Vector:
    parts = (Part(Op.COPY, _ONE, _target(), (View(array.node, place),)) for place in places)
    return Vector(array.machine.array(1, [part], negated=array.negated) for part in parts)


def on_array(machine: Any, op: str, args: Sequence[Value], number: Any) -> Value:
    """An operation of F as it is written: see `written.terms` among the formulas."""
    if op == "array":
        return _vector(machine, args)
    if op == "entry":
        return _entries(args[0], [number])[0]
    first, last = machine.signed(args[0]), machine.signed(args[-1])
    size = number if op == "spread" else machine.size_of(first)
    parts = [Part(Op.COPY, (1, 1, size), _target(0, _ALONG), (_along(machine, first),))]
    if op == "changed":
        parts.append(Part(Op.COPY, _ONE, _target(number), (View(last),)))
    elif op == "total":
        views = _along(machine, last), View(machine.signed(1))
        parts.append(Part(ArrayOp.ACCUMULATE, (1, 1, number), _target(), views))
    return machine.array(size, parts)


def _along(machine: Any, node: int) -> View:
    return View(node, 0, (0, 0, int(machine.size_of(node) > 1)))


class Whole(Matrix):
    _is_by_entries = False

    def __init__(self, array: Value, height: int, width: int, *, by_columns: bool = False) -> None:
        self._array, self._machine = array, array.machine
        self._shape, self._by_columns = (height, width), by_columns
        self._down, self._across = (1, height) if by_columns else (width, 1)
        self._rows = LazyRows(height, lambda i: _entries(array, (self._place(i, j) for j in range(width))))

    @classmethod
    def of(cls, machine: Any, A: Matrix) -> "Whole":
        if isinstance(A := A._held, Whole):
            machine.lift(A._array)
            return A
        height, width = A._shape
        rows = A.entries if isinstance(A, Sparse) else (dict(enumerate(row)) for row in A)
        entries = ((i * width + j, x) for i, row in enumerate(rows) for j, x in row.items())
        return cls(_packed(machine, height * width, entries), height, width)

    @classmethod
    def of_rows(cls, machine: Any, entries: Mapping[tuple[int, int | range], Value], n: int) -> "Whole":
        """The value for a range of columns is an array."""
        parts = [_zeros(machine, n * n)]
        for (i, key), x in entries.items():
            places = key if isinstance(key, range) else range(key, key + 1)
            target = _target(i * n + places.start, (0, 0, places.step))
            parts.append(Part(Op.COPY, (1, 1, len(places)), target, (_along(machine, machine.signed(x)),)))
        return cls(machine.array(n * n, parts), n, n)

    @classmethod
    def outer(cls, machine: Any, left: Vector, right: Vector) -> "Whole":
        height, width = len(left), len(right)
        views = (
            View(_vector(machine, list(left)).node, 0, (0, 1, 0)),
            View(_vector(machine, list(right)).node, 0, (0, 0, 1)),
        )
        part = Part(Op.MUL, (1, height, width), _target(0, (0, width, 1)), views)
        return cls(machine.array(height * width, [part]), height, width)

    def _place(self, i: int, j: int) -> int:
        return i * self._down + j * self._across

    @property
    def symbol(self) -> Value:
        """Its entries, row by row."""
        if not self._by_columns:
            return self._array
        return self._machine.array(self._size, [self._copy], negated=self._array.negated)

    @property
    def _size(self) -> int:
        return self._shape[0] * self._shape[1]

    @property
    def _copy(self) -> Part:
        view = View(self._array.node, 0, (0, self._down, self._across))
        return Part(Op.COPY, (1, *self._shape), _target(0, (0, self._shape[1], 1)), (view,))

    @property
    def T(self) -> "Whole":
        return Whole(self._array, *self._shape[::-1], by_columns=not self._by_columns)

    def _like(self, array: Value, by_columns: bool = False) -> Matrix:
        """Arithmetic on a symbol goes entry by entry, and may find that all are 0."""
        if array.exact == 0:
            return Sparse.of({}, *self._shape, array)
        return Whole(array, *self._shape, by_columns=by_columns)

    def __mul__(self, factor: Scalar) -> Matrix:
        check_factor(factor)
        return self._like(self._array * factor, self._by_columns)

    def _divided(self, divisor: Scalar) -> Matrix:
        return self._like(self._array / divisor, self._by_columns)

    def __add__(self, other: Matrix) -> Matrix:
        check_fit(self, other, isinstance(other, Matrix) and other._shape == self._shape)
        if not isinstance(other := other._held, Sparse):
            return self._like(self.symbol + self._machine.whole(other).symbol)
        parts = [self._copy]
        for i, row in enumerate(other.entries):
            for j, x in row.items():
                if (term := self._machine.lift(x)).exact != 0:
                    op = Op.ADD if term.negated == self._array.negated else Op.SUB
                    views = View(self._array.node, self._place(i, j)), View(term.node)
                    parts.append(Part(op, _ONE, _target(i * self._shape[1] + j), views))
        if len(parts) == 1:
            return self
        return self._like(self._machine.array(self._size, parts, negated=self._array.negated))

    def __matmul__(self, other: Any) -> Any:
        height, inner = self._shape
        check_fit(self, other, hasattr(other, "__len__") and len(other) == inner)
        if not isinstance(other, Matrix):
            product = self._product(Whole(_vector(self._machine, list(other)), inner, 1))
            return _entries(product._array, range(height))
        if isinstance(other := other._held, Sparse):
            return self._times_sparse(other)
        return self._product(self._machine.whole(other))

    def _product(self, other: "Whole") -> "Whole":
        (height, inner), width = self._shape, other._shape[1]
        a = View(self._array.node, 0, (self._down, 0, self._across))
        b = View(other._array.node, 0, (0, other._across, other._down))
        part = Part(ArrayOp.ACCUMULATE, (height, width, inner), _target(0, (width, 1, 0)), (a, b))
        parts = [_zeros(self._machine, height * width), part]
        negated = self._array.negated != other._array.negated
        return Whole(self._machine.array(height * width, parts, negated=negated), height, width)

    def _times_sparse(self, other: Sparse) -> "Whole":
        """Column by column."""
        machine, height, width = self._machine, len(self), other._shape[1]
        columns = [{i: machine.lift(x) for i, x in column.items()} for column in other.T.entries]
        if width == len(other) and all(list(c) == [j] and c[j].exact == 1 for j, c in enumerate(columns)):
            return self

        def parts() -> Iterator[Part]:
            for j, column in enumerate(columns):
                if not column:
                    yield _zeros(machine, height, j * height)
                for count, (i, x) in enumerate(column.items()):
                    views = (
                        View(self._array.node, self._place(0, i), (0, 0, self._down)),
                        View(machine.signed(x)),
                    )
                    op = ArrayOp.ACCUMULATE if count else Op.MUL
                    yield Part(op, (1, 1, height), _target(j * height, (0, 0, 1)), views)

        array = machine.array(height * width, list(parts()), negated=self._array.negated)
        return Whole(array, height, width, by_columns=True)

    def _square_norm(self) -> Scalar:
        view = View(self._array.node, 0, (0, 0, 1))
        part = Part(ArrayOp.ACCUMULATE, (1, 1, self._size), _target(), (view, view))
        return self._machine.array(1, [_zeros(self._machine, 1), part])

    @property
    def _elimination(self) -> "_Factors":
        if len(self) != self._shape[1]:
            raise not_square(self)
        return made_once(self, "factors", lambda: _Factors(self.symbol, len(self)))

    def _solve_columns(self, B: Matrix) -> Matrix:
        right = self._machine.whole(B)
        views = [View(right._array.node, right._place(0, j), (right._down, 0, 0)) for j in range(B._shape[1])]
        array = self._elimination.solved(ArrayOp.SOLVE, views, right._array.negated)
        return Whole(array, *B._shape, by_columns=True)

    def _inverse(self) -> Matrix:
        return self._solve_columns(identity(len(self)))

    def ldu(self) -> Value:
        """As `_language.ldu` gives it, up to its sign."""
        part = Part(ArrayOp.LDU, (len(self), 1, 1), _target(), (View(self.symbol.node),))
        return self._machine.array(self._size, [part])


class _Factors:
    def __init__(self, matrix: Value, n: int) -> None:
        part = Part(ArrayOp.FACTOR, (n, 1, 1), _target(), (View(matrix.node),))
        self._n, self._factors = n, matrix.machine.array(n * n + n, [part], negated=matrix.negated)

    def solve(self, b: Iterable[Scalar]) -> Vector:
        return self._of_vector(ArrayOp.SOLVE, b)

    def solve_transposed(self, b: Iterable[Scalar]) -> Vector:
        return self._of_vector(ArrayOp.SOLVE_TRANSPOSED, b)

    def _of_vector(self, op: ArrayOp, b: Iterable[Scalar]) -> Vector:
        view = View(_vector(self._factors.machine, list(b)).node, 0, (1, 0, 0))
        return _entries(self.solved(op, [view], negated=False), range(self._n))

    def solved(self, op: ArrayOp, vectors: Sequence[View], negated: bool) -> Value:
        """The solutions, one after the other."""
        n, factors = self._n, self._factors
        factors.machine.use_factors(self, [factors])
        parts = [
            Part(op, (n, 1, 1), _target(j * n, (1, 0, 0)), (View(factors.node), b))
            for j, b in enumerate(vectors)
        ]
        return factors.machine.array(n * len(vectors), parts, negated=negated != factors.negated)
