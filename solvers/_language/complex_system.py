"""A complex problem as a method sees it. All else sees its real form, in which the parts alternate."""

from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from typing import Any

from broydenlab.problems._door import divided_difference

from .complex_numbers import Complex
from .linalg import Matrix, Vector, is_large
from .near import NearJacobian
from .sparse import Sparse
from .system import Iterate, Move, System


def as_complex(real: Any) -> Any:
    """Of a vector, a matrix or an iterate. A real matrix has a block [[a, −b], [b, a]] for each a + ib."""
    if isinstance(real, Iterate | NearJacobian):
        return _converted(real, as_complex)
    if isinstance(real, Sparse):
        zero, rows = real._zero, zip(real.entries[::2], real.entries[1::2], strict=True)
        entries = [
            {j // 2: Complex(a.get(j, zero), b.get(j, zero)) for j in sorted(a | b) if j % 2 == 0}
            for a, b in rows
        ]
        return Sparse(entries, len(entries), zero)
    if isinstance(real, Matrix):
        return Matrix(map(Complex, a[::2], b[::2]) for a, b in zip(real[::2], real[1::2], strict=True))
    return real and Vector(map(Complex, real[::2], real[1::2]))


def as_real(thing: Any) -> Any:
    """The other way."""
    if isinstance(thing, Iterate | NearJacobian):
        return _converted(thing, as_real)
    if isinstance(thing, Matrix):
        rows = []
        for row in thing:
            rows.append([x for z in row for x in (z.real, -z.imag)])
            rows.append([x for z in row for x in (z.imag, z.real)])
        return Matrix(rows)
    return thing and Vector(x for z in thing for x in (z.real, z.imag))


def _converted(thing: Any, convert: Callable[[Any], Any]) -> Any:
    if isinstance(thing, Iterate):
        return replace(thing, **{name: convert(getattr(thing, name)) for name in ("u", "f", "s", "B")})
    return NearJacobian(
        convert(thing.at_root),
        lambda: convert(thing.change),
        own_entries=convert(thing.own_entries),
        inverse=convert(thing.inverse),
    )


class ComplexSystem(System):
    """F is holomorphic, so its derivatives along the real parts are its complex derivatives."""

    def __init__(self, F: System, x: Iterate) -> None:
        """For the step from the complex iterate x."""
        self._F, self._machine, self._n, self._known = F, F._machine, len(x.u), [x.u]
        self._iterate, self._aim = x, F._aim
        self._perturbation = lambda A: as_complex(F._perturbation(as_real(A)))

    def _uncounted(self, u: Vector) -> Vector:
        return as_complex(self._F._uncounted(self._real(u)))

    def trial(self, u: Vector) -> Vector:
        with self._machine.trying():
            return as_complex(self._F._finite(as_real(self(u))))

    def coordinates(self, u: Vector) -> Vector:
        return as_complex(self._F.coordinates(self._real(u)))

    @property
    def _dependence(self) -> tuple[int, Collection[int]]:
        rank, constant = self._F._dependence
        return (rank + 1) // 2, {j // 2 for j in constant}

    def step(self, x: Iterate, direction: Vector) -> Move:
        u, f, s, t = self._F.step(as_real(Iterate(x.u, x.f)), self._real(direction))
        self._known.append(point := as_complex(u))
        return Move(point, as_complex(f), as_complex(s), t)

    def jacobian(self, u: Vector) -> Matrix:
        return as_complex(self._F.jacobian(self._real(u)))

    def second(self, u: Vector, v: Vector, w: Vector | None = None) -> Any:
        A = as_complex(self._F.second(self._real(u), self._real(v)))
        return A if w is None else A @ w

    def _slopes(self, a: Vector, b: Vector) -> Matrix:
        """Two real columns, times the parts of b_j − a_j, give the change of F as unknown j moves."""
        first, last = (self._F._point(self._real(end)) for end in (a, b))
        gaps, zero = as_complex(Vector(last) - Vector(first)), self._machine.constant(Fraction(0))
        with self._machine.evaluating():
            real = divided_difference(self._F._local, first, last, self._machine).entries

            def column(i: int, j: int) -> Complex:
                return Complex(real.get((2 * i, j), zero), real.get((2 * i + 1, j), zero))

            entries = {
                (i, j): self._slope(column(i, 2 * j), column(i, 2 * j + 1), gaps[j])
                for i, j in sorted({(i // 2, j // 2) for i, j in real})
            }
        A = Sparse.of(entries, self._n, self._n, zero)
        return A if is_large(self._n, self._n) else Matrix(A)

    def _slope(self, along_real: Complex, along_imag: Complex, gap: Complex) -> Complex:
        machine: Any = self._machine
        square = gap.square_modulus()
        slope = machine.unless_zero(
            square, lambda: (along_real * gap.real + along_imag * gap.imag) / gap, lambda: along_real
        )
        if not hasattr(machine, "enclosed_as"):
            return slope

        def form() -> Complex:
            """Im(gap)/gap is bounded, and its factor vanishes with the gap."""
            turn = Complex(*(machine.share(gap.imag * x, square) for x in (gap.real, -gap.imag)))
            return along_real + (along_imag - Complex(-along_real.imag, along_real.real)) * turn

        return Complex(
            machine.enclosed_as(slope.real, lambda: form().real),
            machine.enclosed_as(slope.imag, lambda: form().imag),
        )

    def _real(self, u: Vector) -> Vector:
        return as_real(Vector(self._point(u)))
