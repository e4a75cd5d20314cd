"""F and its derivatives in a rounded run: as typed, and in the problem's own coordinates."""

from collections.abc import Callable
from typing import Any

from broydenlab.problems import Problem
from broydenlab.problems._door import Structured, written

from .choice import where
from .linalg import Matrix, Vector, columns
from .system import Search, System


class RoundedSystem(System):
    def __init__(
        self,
        problem: Problem,
        machine: Any,
        perturbation: Callable[[Matrix], Matrix | None],
        search: Search | None = None,
    ) -> None:
        super().__init__(problem, machine, perturbation, search)
        self._written = written(problem)
        self._objective = self._objective and self._written

    def _uncounted(self, u: Vector) -> Vector:
        return Vector(self._evaluated(self._written.residual, u))

    def _image(self, u: Vector) -> Vector:
        """G(u). It is empty unless the problem is a fixed point."""
        return Vector(self._evaluated(self._written.image, u))

    def _jacobian(self, u: Vector) -> Matrix:
        machine: Any = self._machine
        entries = self._evaluated(self._written.slopes, u)
        if any(isinstance(j, range) for _, j in entries):
            return machine.whole_of_rows(entries, self._n)
        return self._matrix(Structured(self._n, entries))

    def _curvature(self, u: list[Any], v: list[Any]) -> Structured:
        return self._written.second(u, v, self._machine)

    def _slopes(self, a: Vector, b: Vector) -> Matrix:
        """Where a coordinate does not move, its column is that of F′(a)."""
        first, last = self._vector(a), self._vector(b)
        values = [self._uncounted(Vector([*last[:j], *first[j:]])) for j in range(self._n + 1)]
        return columns(
            where(last[j] != first[j], (values[j + 1] - values[j]) / (last[j] - first[j]), tangent)
            for j, tangent in enumerate(self._jacobian(a)._columns)
        )

    def coordinates(self, u: Vector) -> Vector:
        return Vector(self._vector(u))

    def _known_square(self, f: Vector) -> None:
        """It may have overflowed, and so is not handed on."""
