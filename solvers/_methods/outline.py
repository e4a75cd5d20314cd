"""A hash of all that a method may do: each branch, each loop, its work, and its part in a line search.

The steps run on `Hashed` numbers, for an F about which nothing is known. So the hash depends on no problem,
tape or rounding. Folders store it: nothing that goes into it may change.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from types import SimpleNamespace
from typing import Any, NamedTuple

from .._language.complex_system import as_complex
from .._language.formats import Format
from .._language.forms import Form, flattened, rebuilt
from .._language.least_norm import NormalMatrix
from .._language.linalg import Matrix, Vector
from .._language.sparse import identity
from .._language.system import Iterate, Move, System
from .fingerprint import Stepper
from .hashing import Hashed, HashingMachine

_SIZES = (2, 1, 3, 7)  # since a step may look at n; the first is that of the probe, which every method suits
_RESIDUALS = (1, 5)  # fewer and more than the unknowns of the probe
_MOST_STEPS = 64  # for the shape of the memory to settle
_NO_FORMULAS: Any = SimpleNamespace(structured_jacobian=None, structured_change=None)


class Outline(NamedTuple):
    digest: str
    perturbs: bool
    is_later: bool
    """Whether the method needs more than the first release's language."""
    floats: dict[float, str]
    """Each float in it, with its file and line."""
    sees_residuals: bool
    rounds: bool
    """Whether it has `rounded` or `arithmetic`."""


class AnySystem(System):
    def __init__(
        self, n: int, m: int, is_searched: bool, is_complex: bool, format: Format | None = None
    ) -> None:
        """With m residuals. Its complex numbers are such from the outset, and have no real form."""
        self._m, self.sees_residuals = m, False
        self.terms, self.perturbs, self._has_pairs = HashingMachine(format), False, is_complex
        anything: Any = self.terms
        self._machine, self._n, self._search = anything, n, anything if is_searched else None
        self._known, self._has_moved, self._is_complex = [], False, False
        self._local, self._perturbation = _NO_FORMULAS, self._any_perturbation
        self._at_root = 0 * identity(n)

    def _uncounted(self, u: Vector) -> Vector:
        return self._vector_of("F", u)

    def trial(self, u: Vector) -> Vector:
        return self.vector(self.terms.later("trial", self.terms.lifted(self(u))))

    def step(self, x: Iterate, direction: Vector) -> Move:
        self.terms.is_later = True
        return super().step(x, direction)

    def second(self, u: Vector, v: Vector, w: Vector | None = None) -> Any:
        self.terms.is_later = True
        A = self._matrix_of("second", u, v)
        return A if w is None else A @ w

    def divided_difference(self, a: Vector, b: Vector) -> Matrix:
        self.terms.is_later = True
        self._count_between(a, b)
        return self._matrix_of("difference", a, b)

    def objective(self, u: Vector) -> Hashed:
        self._pay_for(u)
        return self.terms.later("objective", self.terms.lifted(u))

    def decrease(self, x: Iterate, u: Vector) -> Hashed:
        self._pay_for(u)
        return self.terms.later("decrease", *map(self.terms.lifted, (x.u, u)))

    def residuals(self, u: Vector) -> Vector:
        self._pay_for(u)
        return Vector(row[0] for row in self._by_residual("residuals", u))

    def residual_jacobian(self, u: Vector) -> Matrix:
        self.terms.count("jacobians")
        return self._by_residual("residual jacobian", u)

    def normal_equations(self, x: Iterate) -> tuple[NormalMatrix, Vector]:
        J = self.residual_jacobian(x.u)
        return NormalMatrix(J.T @ J, self._n), J.T @ self.residuals(x.u)

    def coordinates(self, u: Vector) -> Vector:
        return self.vector(self.terms.later("origin")) + u

    def _by_residual(self, name: str, u: Vector) -> Matrix:
        self.sees_residuals = True
        return Matrix(
            map(self.vector, self.terms.several(self._m, self.terms.later(name, self.terms.lifted(u))))
        )

    def _any_perturbation(self, A: Matrix) -> Matrix:
        self.perturbs = True
        return self._matrix_of("perturbation", *A)

    def _evaluated(self, formulas: Any, u: Vector) -> Matrix:
        """Only F′ comes here, and its change from F′(ū), which is taken to be 0."""
        return self._matrix_of("jacobian", u)

    def _matrix(self, structured: Any) -> Matrix:
        return structured

    def _searched(self, x: Iterate, u: Vector, direction: Vector) -> Move:
        t = self.terms.named("search", *map(self.terms.lifted, (x.u, x.f, u, direction)))
        self._known.append(reached := x.u + t * direction)
        return Move(reached, self._vector_of("F", reached), t * direction, t)

    def vector(self, *parts: object) -> Vector:
        numbers = Vector(self.terms.several(self._n * (1 + self._has_pairs), *parts))
        return as_complex(numbers) if self._has_pairs else numbers

    def _vector_of(self, name: str, *points: Vector) -> Vector:
        return self.vector(name, *map(self.terms.lifted, points))

    def _matrix_of(self, name: str, *points: Vector) -> Matrix:
        return Matrix(map(self.vector, self.terms.several(self._n, name, *map(self.terms.lifted, points))))


def _shape(form: Form) -> object:
    return form.kind is None, form.kind is Vector, form.kind is Matrix, list(map(_shape, form.parts))


def _stages(
    method: Stepper, n: int, m: int, is_searched: bool, is_complex: bool, format: Format | None = None
) -> Iterator[tuple[Hashed, AnySystem]]:
    """What the start and each step give. As in a recording, a step knows only the shape of its iterate."""
    F = AnySystem(n, m, is_searched, is_complex, format)
    x, before = method._start(F, F.vector("start")), None
    for k in range(len(method._steps) + _MOST_STEPS):
        form, numbers = flattened((x.u, x.f, x.B, x.memory))
        yield F.terms.named(_shape(form), F.terms.lifted([*numbers, *(x.s or ())]), F.terms.work()), F
        if k >= len(method._steps) and form == before:
            return
        F, before = AnySystem(n, m, is_searched, is_complex, format), form
        u, f, B, memory = rebuilt(form, F.terms.several(len(numbers), "state"))
        x = method._step(k, F, replace(x, u=u, f=f, B=B, memory=memory))


def outline(method: Stepper, is_complex: bool = False, format: Format | None = None) -> Outline:
    """With any `format`, it tells apart the ways to write one formula."""
    is_complex = is_complex or bool(method.complex_options)
    sizes = (1,) if method.unknowns else _SIZES
    found, perturbs, is_later, sees_residuals = list[object](), False, False, False
    floats, rounds = dict[float, str](), False
    square = [(n, n, False) for n in sizes] + [(sizes[0], sizes[0], True)]
    oblong = ((sizes[0], m, False) for m in _RESIDUALS if sees_residuals)
    for case in chain(square, oblong):
        try:
            stages = list(_stages(method, *case, is_complex, format))
        except Exception:  # it is not for this n, or for no line search; a run that asks for that is told why
            found.append(None)
            continue
        found.append([stage for stage, _ in stages])
        perturbs |= any(F.perturbs for _, F in stages)
        sees_residuals |= any(F.sees_residuals for _, F in stages)
        rounds |= any(F.terms.rounds for _, F in stages)
        if len(found) == 1:
            floats = {x: place for _, F in stages for x, place in F.terms.floats.items()}
            is_later = bool(method.unknowns or method.complex_options) or any(
                F.terms.is_later for _, F in stages
            )
    digest = f"{HashingMachine().named(found).value % 2**64:016x}"
    return Outline(digest, perturbs, is_later, floats, sees_residuals, rounds)
