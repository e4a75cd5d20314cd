"""Records a task's method on its problem: a tape for the start, the opening steps, and the iteration."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple, Protocol

from broydenlab.problems import InputError, Problem

from .._language.ldu import ldu
from .._language.linalg import Matrix, NearJacobian, Vector, dot
from .._language.system import Iterate, System
from .._methods.fingerprint import probe_problem
from .._methods.method import Method
from . import guards
from .recording import Recorder
from .tape import Tape

_MAX_GROWING_STEPS = 64  # each step in which the memory grows gets a tape of its own
_PROGRAMS_KEPT, _SMALL, _LARGE_PROGRAMS_KEPT = 32, 20, 4  # each root has one, and its size grows like n³


class Shape(NamedTuple):
    """What the state holds after u, f and E."""

    own_entries: bool = False  # of B
    inverse: bool = False
    memory: tuple[str, ...] = ()  # the kind of each thing
    margins: bool = False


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


@dataclass(frozen=True)
class Step:
    tape: Tape
    work: Counter[str]
    probe: Tape | None
    """Observes the Jacobian that the step perturbs. The tape's last inputs are then R and its norm."""
    guards: dict[str, int]
    """Which outputs are the `margins` of all comparisons so far and this step's `overshoot`, if any."""
    bare: Tape
    """The tape without the guards, which exact arithmetic does not need."""


@dataclass(frozen=True, eq=False)
class Program:
    """The state starts with u, f and E. What is observed starts with f and u."""

    n: int
    steps: tuple[Step, ...]  # steps[k] makes iterate k; the last one repeats
    groups: dict[str, slice]  # where each vector lies in what is observed
    factors: Tape | None  # observes the LDU factors of the state's E, unless every step does

    @property
    def width(self) -> int:
        return max(step.tape.first_constant for step in self.steps)

    def without(self, *groups: str) -> "Program":
        """One of which these are not measured."""
        kept = {name: place for name, place in self.groups.items() if name not in groups}
        return replace(self, groups=kept, factors=self.factors if "E" in kept else None)

    def step_to(self, k: int) -> Step:
        return self.steps[min(k, len(self.steps) - 1)]


def _entries(thing: Any) -> list[Any]:
    if isinstance(thing, Matrix):
        return [entry for row in thing for entry in row]
    return list(thing) if isinstance(thing, Vector) else [thing]


class _StepRecording:
    def __init__(self, task: Recipe) -> None:
        self.task, self.recorder = task, Recorder()
        self.F = System(task.problem, self.recorder, self._perturbation)
        self.probe: Tape | None = None
        self.margins: Any = None

    def fresh(self, kind: str) -> Any:
        n = self.task.problem.n
        if kind == "matrix":
            return Matrix(self.fresh("vector") for _ in range(n))
        return Vector(self.recorder.input() for _ in range(n)) if kind == "vector" else self.recorder.input()

    def fresh_iterate(self, shape: Shape) -> Iterate:
        u, f, B = self.fresh("vector"), self.fresh("vector"), None
        if self.task.method.has_matrix:
            E = self.fresh("matrix")
            own_entries, inverse = (self.fresh("matrix") if has else None for has in shape[:2])
            B = NearJacobian(self.F._at_root, lambda: E, own_entries=own_entries, inverse=inverse)
        memory = tuple(self.fresh(kind) for kind in shape.memory)
        self.margins = self.fresh("number") if shape.margins else None
        return Iterate(u, f, B=B, memory=memory)

    def _perturbation(self, A: Matrix) -> Matrix | None:
        if self.task.beta == "0":
            return None
        if self.probe:
            raise InputError(f"A step of method {self.task.method.name!r} may perturb one Jacobian only.")
        self.probe = self.recorder.tape([], _entries(A))
        return self.fresh("matrix") * (self.fresh("number") * Fraction(self.task.beta))

    def finish(self, x: Iterate, with_factors: bool) -> tuple[Step, Shape, dict[str, slice]]:
        if x.B is not None and not isinstance(x.B, NearJacobian):
            E = x.B - self.F._at_root
            x = replace(x, B=NearJacobian(self.F._at_root, lambda: E, own_entries=x.B))
        s = 0 * x.u if x.s is None else x.s
        observed = {"residual": list(x.f), "error": list(x.u), "step": list(s)}
        state, shape = list[Vector | Matrix]([x.u, x.f]), Shape()
        is_expanded = self.task.problem.local.is_expanded
        if is_expanded and (null_vector := self.task.problem.kind.null_vector):
            phi = Vector(map(self.recorder.constant, null_vector))
            across = [a for a, p in zip(s - dot(s, phi) * phi, phi, strict=True) if p.exact not in (1, -1)]
            observed["across"] = across or [0]
        if isinstance(x.B, NearJacobian):
            shape = Shape(x.B.own_entries is not None, x.B.inverse is not None)
            state += [part for part in (x.B.change, x.B.own_entries, x.B.inverse) if part is not None]
        if isinstance(x.B, NearJacobian) and is_expanded:
            observed["E"] = _entries(x.B.change)
            if with_factors:
                observed["factors"] = ldu(x.B.change)

        groups, flat = {}, list[Any]()
        for name, values in observed.items():
            groups[name] = slice(len(flat), len(flat) + len(values))
            flat += values
        step = self._step([entry for thing in (*state, *x.memory) for entry in _entries(thing)], flat)
        kinds = tuple(
            "matrix" if isinstance(thing, Matrix) else "vector" if isinstance(thing, Vector) else "number"
            for thing in x.memory
        )
        return step, shape._replace(memory=kinds, margins="margins" in step.guards), groups

    def _step(self, state: list[Any], observed: list[Any]) -> Step:
        recorder, needed = self.recorder, self.recorder.needed([*state, *observed])
        factors, found = guards.margins(recorder, needed), {}
        if factors or self.margins is not None:
            found["margins"] = prod(factors, start=1 if self.margins is None else self.margins)
        if (overshoot := guards.overshoot(recorder, needed)) is not None:
            found["overshoot"] = overshoot
        tape = recorder.tape([*state, *found.values()], observed)
        bare = recorder.tape([*state, *[0] * len(found)], observed) if found else tape
        places = {name: place for place, name in enumerate(found, len(state))}
        return Step(tape, recorder.work, self.probe, places, bare)


def _record_steps(task: Recipe, with_factors: bool) -> Iterator[tuple[Step, dict[str, slice]]]:
    method, recording = task.method, _StepRecording(task)
    start = recording.fresh("vector")
    if shift := task.problem.local.start_shift:
        start += Vector(map(recording.recorder.constant, shift))
    first = method._start(recording.F, start)
    step, shape, groups = recording.finish(first, with_factors)
    yield step, groups
    for k in range(len(method._steps) + _MAX_GROWING_STEPS):
        recording, before = _StepRecording(task), shape
        x = method._step(k, recording.F, recording.fresh_iterate(before))
        step, shape, _ = recording.finish(x, with_factors)
        yield step, groups
        if k >= len(method._steps) - 1 and shape == before:
            return
    raise InputError(f"The memory of method {method.name!r} keeps growing; keep a fixed number of things.")


_recorded: dict[tuple[str, bool], Program] = {}  # the latest last


def record(task: Recipe, every_step: bool = False) -> Program:
    """With `every_step`, the singular values of E are measured at each iterate, not just at the last."""
    key = task.recipe, every_step
    _recorded[key] = program = _recorded.pop(key, None) or _record(task, every_step)
    for old in list(_recorded)[: -(_PROGRAMS_KEPT if program.n <= _SMALL else _LARGE_PROGRAMS_KEPT)]:
        _recorded.pop(old, None)
    return program


def _record(task: Recipe, every_step: bool) -> Program:
    steps, groups = zip(*_record_steps(task, every_step), strict=True)
    if steps[-1].probe or sum(step.probe is not None for step in steps) > 2:
        raise InputError(
            f"Method {task.method.name!r} may perturb at most two Jacobians, and none in its repeated step."
        )
    factors, recording = None, _StepRecording(task)
    x = recording.fresh_iterate(Shape())
    if isinstance(x.B, NearJacobian) and not every_step and task.problem.local.is_expanded:
        factors = recording.recorder.tape([], ldu(x.B.change))
    return Program(task.problem.n, steps, groups[0], factors)


@lru_cache(maxsize=64)
def check_recordable(method: Method) -> None:
    """Raises InputError for a step that no tape can hold, before any worker starts."""
    recorder = Recorder()
    F = System(probe_problem(), recorder, lambda _: None)
    x = method._start(F, Vector([recorder.input(), recorder.input()]))
    for k in range(len(method._steps) + 1):
        x = method._step(k, F, x)
