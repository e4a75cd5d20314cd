"""Records one step: lays an iterate out as a state, and says what is observed of it."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple, Protocol

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import DENSE_UNKNOWNS

from .._language.complex_system import as_complex
from .._language.forms import Form, flattened, rebuilt, sizes
from .._language.iterate import Iterate
from .._language.ldu import ldu
from .._language.linalg import Matrix, Vector, dot, is_large
from .._language.near import NearJacobian
from .._language.scalars import running_on
from .._language.system import System
from .._methods.method import Method
from .._methods.searches import LINE_SEARCHES
from .program import Step
from .recording import Recorder
from .tape import Op, Tape
from .work import WORK


class Shape(NamedTuple):
    """What the state holds after u, f and E."""

    own_entries: bool = False  # of B
    inverse: bool = False
    memory: Form = flattened(())[0]
    square: bool = False  # ‖f‖², which a line search hands on to the next
    tallies: tuple[str, ...] = ()  # the kinds of work that vary from run to run


class Recipe(Protocol):
    """What decides the tapes."""

    @property
    def recipe(self) -> str:
        """All of that as text."""

    @property
    def problem(self) -> Problem: ...

    @property
    def method(self) -> Method: ...

    @property
    def beta(self) -> str: ...

    @property
    def line_search(self) -> str | None: ...


def symbols_in(thing: Any) -> list[Any]:
    """A large matrix counts as one."""
    return flattened(thing)[1]


def _count(thing: Any) -> int:
    return sum(sizes(flattened(thing)[0]))


def measures_e(problem: Problem) -> bool:
    """‖E‖ and Λ cost n³ each, and a history of n² numbers a step: with many unknowns, more than the run."""
    return problem.local.is_expanded and problem.n <= DENSE_UNKNOWNS


def _across(s: Vector, phi: Vector) -> list[Any]:
    """The part of s that is normal to the unit vector φ, less the entry that is 0 if φ lies along an axis."""
    rest = zip(s - dot(phi, s) * phi, phi, strict=True)
    return symbols_in([a for a, p in rest if p.real.exact not in (1, -1)])


class StepRecording:
    def __init__(self, task: Recipe, recorder: Callable[[bool], Recorder] = Recorder) -> None:
        self.task, self.recorder = task, recorder(task.problem.complex)
        self.F = System(task.problem, self.recorder, self._perturbation, LINE_SEARCHES[task.line_search])
        self.probe: Tape | None = None
        self._tallies: dict[str, Any] = {}
        self._kept: dict[str, Any] = {}  # copies of the tallies, made first so that these can grow in place

    def fresh_vector(self) -> Vector:
        return Vector(self.recorder.input() for _ in range(self.task.problem.n))

    def fresh_matrix(self) -> Matrix:
        if is_large(n := self.task.problem.n, n) and not self.recorder.by_entries:
            return self.recorder.matrix_of(self.recorder.input(n * n), n, n)
        return Matrix(self.fresh_vector() for _ in range(n))

    def factors(self, E: Matrix) -> Matrix | list[Any]:
        if is_large(n := len(E), n) and not self.recorder.by_entries:
            return self.recorder.matrix_of(self.recorder.whole(E).ldu(), n, n)
        # A pivot that is noise stands for a singular value of 0, and is checked as that.
        with self.recorder.trying(), self.recorder.unguarded():
            return ldu(E)

    def fresh_iterate(self, shape: Shape) -> Iterate:
        u, f, B = self.fresh_vector(), self.fresh_vector(), None
        if self.task.method.has_matrix:
            E = self.fresh_matrix()
            own_entries, inverse = (self.fresh_matrix() if has else None for has in shape[:2])
            B = NearJacobian(self.F._at_root, lambda: E, own_entries=own_entries, inverse=inverse)
        memory = rebuilt(shape.memory, map(self.recorder.input, sizes(shape.memory)))
        if shape.square:
            self.F._square = f, self.recorder.input()
        self._tallies = {name: self.recorder.input() for name in shape.tallies}
        self._kept = {name: self.recorder.emit(Op.COPY, x.node) for name, x in self._tallies.items()}
        return Iterate(u, f, B=B, memory=memory)

    def _perturbation(self, A: Matrix) -> Matrix | None:
        if self.task.beta == "0":
            return None
        if self.probe:
            raise InputError(f"A step of method {self.task.method.name!r} may perturb one Jacobian only.")
        self.probe = self.recorder.tape([], symbols_in(A))
        return self.fresh_matrix() * (self.recorder.input() * Fraction(self.task.beta))

    def finish(self, x: Iterate, with_factors: bool) -> tuple[Step, Shape, dict[str, slice]]:
        with running_on(self.recorder):
            return self._finished(x, with_factors)

    def _finished(self, x: Iterate, with_factors: bool) -> tuple[Step, Shape, dict[str, slice]]:
        if x.B is not None and not isinstance(x.B, NearJacobian):
            E = x.B - self.F._at_root
            x = replace(x, B=NearJacobian(self.F._at_root, lambda: E, own_entries=x.B))
        s = 0 * x.u if x.s is None else x.s
        observed: dict[str, Any] = {"residual": list(x.f), "error": list(x.u), "step": list(s)}
        state, shape = list[Vector | Matrix]([x.u, x.f]), Shape()
        is_expanded = self.task.problem.local.is_expanded
        if is_expanded and (null_vector := self.task.problem.kind.null_vector):
            phi = Vector(map(self.recorder.constant, null_vector))
            seen = map(as_complex, (s, phi)) if self.task.problem.complex else (s, phi)
            observed["across"] = _across(*seen) or [0]
        if isinstance(x.B, NearJacobian):
            shape = Shape(x.B.own_entries is not None, x.B.inverse is not None)
            state += [part for part in (x.B.change, x.B.own_entries, x.B.inverse) if part is not None]
        if isinstance(x.B, NearJacobian) and measures_e(self.task.problem):
            observed["E"] = x.B.change
            if with_factors:
                observed["factors"] = self.factors(x.B.change)

        ends = list(accumulate(map(_count, observed.values()), initial=0))
        groups = {name: slice(*ends[i : i + 2]) for i, name in enumerate(observed)}
        form, memory = flattened(x.memory)
        square = [known] if (known := self.F._known_square(x.f)) is not None else []
        step = self._step(
            [*symbols_in(state), *memory, *square],
            _count(state) + sum(sizes(form)) + len(square),
            symbols_in(list(observed.values())),
        )
        step, shape = replace(step, has_own_entries=shape.own_entries), shape._replace(square=bool(square))
        return step, shape._replace(memory=form, tallies=tuple(step.tallies)), groups

    def _step(self, state: list[Any], size: int, observed: list[Any]) -> Step:
        recorder, work = self.recorder, self.recorder.work
        work.count_factors()
        before = {name: self._tallies.get(name, 0) for name in WORK if name in self._tallies | work.varying}
        places = {name: (place, place + len(before)) for place, name in enumerate(before, size)}
        state += [tally + work.varying.get(name, 0) for name, tally in before.items()]
        state += [self._kept.get(name, 0) for name in before]
        tape = recorder.tape(state, observed, guarded=True)
        differs = recorder.graph.guards or recorder.graph.enclosures
        bare = recorder.tape(state, observed, bare=True) if differs else tape
        return Step(tape, work.fixed, places, self.probe, bare)
