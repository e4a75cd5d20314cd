"""Vectors and matrices of any size, on `mpfr` or on symbols."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from numbers import Number
from operator import add
from typing import Any, NoReturn

from broydenlab.problems import InputError

from .complex_numbers import Complex
from .elimination import GaussianElimination
from .scalars import (
    OBSERVER,
    MpfrArithmetic,
    Scalar,
    Symbol,
    current_format,
    current_machine,
    machine_of,
    made_once,
)

LARGE_FROM = 16
"""From so many rows and columns on, a matrix is not recorded entry by entry, and its zeros are left out."""


class Vector:
    """Supports `+`, `-`, and `*` and `/` with a number."""

    def __init__(self, entries: Iterable[Scalar]) -> None:
        self._entries = tuple(entries)

    def __iter__(self) -> Iterator[Scalar]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: int | slice) -> Scalar:
        return self._entries[index]

    def __repr__(self) -> str:
        return f"Vector({list(self)})"

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(a + b for a, b in _paired(self, other))

    def __radd__(self, other: int) -> "Vector":
        """For Python's `sum`, which starts from 0."""
        return self if isinstance(other, int) and not other else NotImplemented

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(a - b for a, b in _paired(self, other))

    def __neg__(self) -> "Vector":
        return Vector(-a for a in self)

    def __mul__(self, factor: Scalar) -> "Vector":
        check_factor(factor)
        return Vector(a * factor for a in self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> "Vector":
        if current_format():
            divisor = _divisor(divisor)
            return Vector(a / divisor for a in self)
        return self * _reciprocal(divisor)

    def __matmul__(self, other: Any) -> Any:
        return other.T @ self if isinstance(other, Matrix) else dot(self, other)

    def conjugate(self) -> "Vector":
        return Vector(a.conjugate() if isinstance(a, Complex) else a for a in self)

    def _no_order(self, *_: object) -> NoReturn:
        raise InputError(
            "a vector has no size or order by itself; take its `norm`, or go through its entries, as in "
            "`maximum(abs(a) for a in v)`."
        )

    __lt__ = __le__ = __gt__ = __ge__ = __abs__ = _no_order

    def __eq__(self, other: object) -> bool:
        """Python would call any two vectors unequal, and a step would go on with that."""
        if isinstance(other, Vector | Number | Symbol) and other is not self:
            raise InputError("vectors cannot be compared as wholes; write `norm(a - b) == 0`.")
        return other is self

    __hash__ = object.__hash__


class Matrix:
    """Given by its rows. Supports `+`, `-`, `*` and `/` with a number, `@` and `.T`."""

    _is_by_entries = True
    """A large matrix may be of another kind. That then works out its sums and products with this one."""

    def __init__(self, rows: Iterable[Iterable[Scalar]]) -> None:
        self._rows: Sequence[Vector] = tuple(Vector(row) for row in rows)
        self._shape = len(self._rows), len(self._rows[0]) if self._rows else 0

    def __iter__(self) -> Iterator[Vector]:
        return iter(self._rows)

    def __len__(self) -> int:
        return self._shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index[0]][index[1]] if isinstance(index, tuple) else self._rows[index]

    def __repr__(self) -> str:
        return f"Matrix({[list(row) for row in self]})"

    def __add__(self, other: "Matrix") -> "Matrix":
        if isinstance(other, Matrix) and not other._held._is_by_entries:
            return other._held + self
        return Matrix(a + b for a, b in _paired(self, other))

    def __radd__(self, other: int) -> "Matrix":
        return self if isinstance(other, int) and not other else NotImplemented

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + -1 * other

    def __neg__(self) -> "Matrix":
        return -1 * self

    def __mul__(self, factor: Scalar) -> "Matrix":
        return Matrix(row * factor for row in self)

    def __rmul__(self, factor: Scalar) -> "Matrix":
        return self * factor

    def __truediv__(self, divisor: Scalar) -> "Matrix":
        return self._held._divided(_divisor(divisor)) if current_format() else self * _reciprocal(divisor)

    def _divided(self, divisor: Scalar) -> "Matrix":
        return Matrix(row / divisor for row in self)

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Matrix):
            return Vector(_sum_of_products(row, other) for row in self)
        if not (other := whole(other))._is_by_entries:
            return (other.T @ self.T).T
        return columns(self @ column for column in other._columns)

    @property
    def T(self) -> "Matrix":
        """The transpose; of a complex matrix, the conjugate transpose."""
        return Matrix(column.conjugate() for column in self._columns)

    @property
    def _columns(self) -> list[Vector]:
        return list(map(Vector, zip(*self, strict=True)))

    @property
    def _held(self) -> "Matrix":
        """The matrix that does this one's arithmetic."""
        return self

    @property
    def _elimination(self) -> Any:
        if any(len(row) != len(self) for row in self):
            raise not_square(self)
        return self._by_entries if (A := whole(self)) is self else A._elimination

    @property
    def _by_entries(self) -> GaussianElimination:
        return made_once(self, "factors", lambda: GaussianElimination(dict(enumerate(row)) for row in self))

    def _solve(self, b: Vector) -> Vector:
        return Vector(self._elimination.solve(b))

    def _solve_columns(self, B: "Matrix") -> "Matrix":
        if is_large(*B._shape) and (A := whole(self)) is not self:
            return A._solve_columns(B)
        return columns(map(self._solve, B._columns))

    def _inverse(self) -> "Matrix":
        if (A := whole(self)) is not self:
            return A._inverse()
        return columns(self._solve(Vector(int(i == j) for j in range(len(self)))) for i in range(len(self)))

    def _square_norm(self) -> Scalar:
        entries = Vector(x for row in self for x in row)
        return dot(entries, entries)


class Holding(Matrix):
    """A matrix with more to say of itself, whose arithmetic is that of one that it holds."""

    def __init__(self, held: Matrix) -> None:
        self._inner = held._held
        self._rows, self._shape = held._rows, held._shape

    @property
    def _held(self) -> Matrix:
        return self._inner

    def __add__(self, other: Matrix) -> Matrix:
        return self._inner + other

    def __mul__(self, factor: Scalar) -> Matrix:
        return self._inner * factor

    def __matmul__(self, other: Any) -> Any:
        return self._inner @ other

    @property
    def T(self) -> Matrix:
        return self._inner.T

    @property
    def _elimination(self) -> Any:
        return self._inner._elimination

    def _solve_columns(self, B: Matrix) -> Matrix:
        return self._inner._solve_columns(B)

    def _inverse(self) -> Matrix:
        return self._inner._inverse()

    def _square_norm(self) -> Scalar:
        return self._inner._square_norm()


class Outer(Holding):
    def __init__(self, left: Vector, right: Vector) -> None:
        row = Vector(right).conjugate()
        machine = current_machine() if is_large(len(left), len(right)) else None
        super().__init__((machine and machine.whole_outer(left, right)) or Matrix(row * a for a in left))
        self.left, self.right = left, right


def is_large(height: int, width: int) -> bool:
    return min(height, width) >= LARGE_FROM


def whole(A: Matrix) -> Matrix:
    """On symbols, a large matrix as one symbol. Any other stays as it is."""
    machine = current_machine() if is_large(*A._shape) else None
    return machine.whole(A._held) if machine else A._held


def not_square(A: Matrix) -> InputError:
    return InputError(f"{_described(A)} has no inverse; use `least_squares`.")


def check_fit(a: Any, b: Any, fits: bool) -> None:
    if not fits:
        raise InputError(
            f"{_described(a)} does not fit {_described(b)}. A method must work for any n = len(x.u), "
            "unless it is made with `unknowns=1`; a multiple of the identity is `c * identity(n)`."
        )


def _described(thing: Any) -> str:
    if isinstance(thing, Matrix):
        return "a {} × {} matrix".format(*thing._shape)
    if thing is None:
        return "None (as x.B is without a `matrix`)"
    if hasattr(thing, "dtype") and hasattr(thing, "__len__"):
        return (
            "a NumPy array (use `Vector`, `Matrix`, `identity` or `outer`, and no NumPy number as a factor)"
        )
    return f"a vector of {len(thing)}" if hasattr(thing, "__len__") else "a number"


def _paired(a: Any, b: Any) -> Iterator[tuple[Any, Any]]:
    a, b = (list(x) if isinstance(x, Iterator) else x for x in (a, b))
    is_like = isinstance(a, Matrix) == isinstance(b, Matrix) or isinstance(b, list | tuple)
    check_fit(a, b, is_like and hasattr(a, "__len__") and hasattr(b, "__len__") and len(a) == len(b))
    return zip(a, b, strict=True)


def check_factor(factor: Any) -> None:
    if isinstance(factor, Vector | Matrix):
        raise InputError(
            "`*` and `/` take a number on one side; write `A @ v`, `dot`, `outer` or `solve`. A method "
            "for one unknown is made with `unknowns=1`."
        )


def _divisor(divisor: Scalar) -> Scalar:
    """In a format each entry is divided, since a reciprocal would be one more rounding."""
    check_factor(divisor)
    machine: Any = current_machine()
    return machine.fitted(divisor)


def _reciprocal(divisor: Scalar) -> Scalar:
    check_factor(divisor)
    # On `mpfr` a float stays the double that it is, which stored fingerprints depend on.
    if isinstance(divisor, float) and divisor and not isinstance(current_machine(), MpfrArithmetic | None):
        return 1 / Fraction(str(divisor))
    return Fraction(1, divisor) if isinstance(divisor, int) else 1 / divisor


def _sum_of_products(a: Vector, b: Vector) -> Scalar:
    return reduce(add, (x * y for x, y in _paired(a, b)))


def dot(a: Vector, b: Vector) -> Scalar:
    """The inner product aᴴb. That of a vector with itself is real."""
    pairs = list(_paired(a, b))
    total = reduce(add, ((x.conjugate() if isinstance(x, Complex) else x) * y for x, y in pairs))
    if not isinstance(total, Complex):
        return total
    is_real = getattr(total.imag, "exact", None) == 0 if machine_of(total) else all(x == y for x, y in pairs)
    return total.real if is_real else total


def norm(a: Vector | Matrix) -> Scalar:
    """The Euclidean norm; of a matrix, the Frobenius norm."""

    def worked_out() -> Scalar:
        return (a._square_norm() if isinstance(a, Matrix) else dot(a, a)) ** 0.5

    observer = OBSERVER.get()
    return observer.norm(a, worked_out) if observer else worked_out()


def outer(a: Vector, b: Vector) -> Matrix:
    """The matrix a bᴴ. For large n, adding it to a Jacobian updates the inverse too, in O(n²)."""
    return Outer(a, b)


def columns(vectors: Iterable[Vector]) -> Matrix:
    """The matrix with these columns."""
    return Matrix(Matrix(vectors)._columns)


def solve(A: Matrix, b: Any) -> Any:
    """A⁻¹b, for a vector or a matrix b. A matrix is factorised once, however often it is used."""
    if not isinstance(A, Matrix) or not hasattr(b, "__len__") or len(A) != len(b):
        raise InputError(
            f"`solve` needs a matrix and a vector that fit, not {_described(A)} and {_described(b)}."
        )
    return A._solve_columns(b) if isinstance(b, Matrix) else A._solve(b)


def solve_transposed(A: Matrix, b: Vector) -> Vector:
    """`solve(A.T, b)`, with the factors of A."""
    return Vector(A._elimination.solve_transposed(Vector(b).conjugate())).conjugate()


def inverse(A: Matrix) -> Matrix:
    """A⁻¹, for a method that keeps one matrix over many steps."""
    return A._inverse()
