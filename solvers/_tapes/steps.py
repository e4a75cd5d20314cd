"""Records one step: lays an iterate out as a state, and says what is observed of it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Constant, FirstMatrix

from .._language.complex_system import as_complex
from .._language.formats import Format
from .._language.forms import Form, flattened, rebuilt, sizes
from .._language.linalg import Matrix, Vector, is_large
from .._language.near import NearJacobian
from .._language.scalars import running_on
from .._language.system import Iterate, System
from .._methods.method import Method
from .._methods.searches import LINE_SEARCHES
from .._quantities.declaration import Declared
from .._quantities.terms import TRAJECTORY, Terms
from .layout import PADDING, places
from .observing import Observer, count
from .parts import ArrayOp
from .program import WORK, Step
from .recording import Recorder
from .seen import PARTS
from .tape import Op, Tape


class Shape(NamedTuple):
    """What the state holds after u, what the run brings, f and E."""

    own_entries: bool = False  # of B
    inverse: bool = False
    memory: Form = flattened(())[0]
    square: bool = False  # ‖f‖², which a line search hands on to the next
    past: Form = flattened(())[0]  # the parts of earlier iterates that quantities need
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

    @property
    def aim(self) -> tuple[str, str] | None: ...

    @property
    def b0(self) -> str | None: ...

    @property
    def first_matrix(self) -> FirstMatrix | None: ...

    @property
    def format(self) -> Format | None: ...

    @property
    def typed_problem(self) -> Problem | None: ...

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of what a run brings besides its start. Every step hands that on unchanged."""

    @property
    def value_count(self) -> int:
        """Of the single numbers that a run brings after those."""

    @property
    def quantities(self) -> tuple[Declared, ...]: ...


class Recorded(NamedTuple):
    step: Step
    shape: Shape
    groups: dict[str, slice]
    terms: Terms


def symbols_in(thing: Any) -> list[Any]:
    """A large matrix counts as one."""
    return flattened(thing)[1]


def _places(observed: dict[str, Any]) -> dict[str, slice]:
    return places({name: count(thing) for name, thing in observed.items()})


def _margins_noted(tape: Tape) -> int:
    return int(
        (tape.code[:, 0] == Op.NOTE).sum() + np.isin(tape.parts[:, 0], (ArrayOp.FACTOR, Op.NOTE)).sum()
    )


class Derived:
    """The open constants that the start computes from a run's values, and that each step hands on.

    Any other is computed in every step that needs it, and is noted as `missing`.
    """

    def __init__(self, carried: Iterable[Constant] = ()) -> None:
        self.carried, self.missing = tuple(carried), dict[Constant, None]()


class StepRecording:
    def __init__(
        self, task: Recipe, recorder: Callable[[bool], Recorder] = Recorder, derived: Derived | None = None
    ) -> None:
        self.task, self.recorder = task, recorder(task.problem.complex)
        self._derived, self._is_start = derived or Derived(), True
        self.F = System(task.problem, self.recorder, self._perturbation, LINE_SEARCHES[task.line_search])
        self._exact = self.F  # as quantities see it
        self.F._aim = task.aim or self.F._aim
        self.probe: Tape | None = None
        self._inputs: dict[str, Vector] = {}
        self._past: dict[str, Any] = {}
        self._tallies: dict[str, Any] = {}
        self._kept: dict[str, Any] = {}  # copies of the tallies, made first so that these can grow in place

    def fresh_vector(self) -> Vector:
        return Vector(self.recorder.input() for _ in range(self.task.problem.n))

    def fresh_point(self) -> Vector:
        """u, which the run's inputs follow in the state."""
        u, self._inputs = self.fresh_vector(), {name: self.fresh_vector() for name in self.task.inputs}
        self._exact._root, recorder = self._inputs.get("root"), self.recorder
        recorder.values = [recorder.input() for _ in range(self.task.value_count)]
        recorder.own_root = list(self._inputs.get("own_root", ()))
        for constant in self._derived.carried:
            recorder.derived[constant] = recorder.constant(constant) if self._is_start else recorder.input()
        return u

    def _brought(self) -> list[Vector]:
        """What follows u in the state, and no step changes."""
        derived = map(self.recorder.derived.__getitem__, self._derived.carried)
        return [*self._inputs.values(), Vector([*self.recorder.values, *derived])]

    def refreshing(self) -> Tape:
        """Computes the derived constants anew, for a run that has gained precision."""
        return self.recorder.tape(symbols_in([self.fresh_point(), *self._brought()]), [])

    def fresh_matrix(self) -> Matrix:
        if is_large(n := self.task.problem.n, n) and not self.recorder.by_entries:
            return self.recorder.matrix_of(self.recorder.input(n * n), n, n)
        return Matrix(self.fresh_vector() for _ in range(n))

    def fresh_iterate(self, shape: Shape) -> Iterate:
        self._is_start = False
        u, f, B = self.fresh_point(), self.fresh_vector(), None
        if self.task.method.has_matrix:
            B = self._fresh_B(shape)
        memory = rebuilt(shape.memory, map(self.recorder.input, sizes(shape.memory)))
        if shape.square:
            self.F._square = f, self.recorder.input()
        past = rebuilt(shape.past, map(self.recorder.input, sizes(shape.past)))
        self._past = dict(zip(PARTS, past, strict=False))
        self._tallies = {name: self.recorder.input() for name in shape.tallies}
        self._kept = {name: self.recorder.emit(Op.COPY, x.node) for name, x in self._tallies.items()}
        return Iterate(u, f, B=B, memory=memory)

    def _fresh_B(self, shape: Shape) -> Matrix:
        E = self.fresh_matrix()
        own_entries, inverse = (self.fresh_matrix() if has else None for has in shape[:2])
        return NearJacobian(self.F._at_root, lambda: E, own_entries=own_entries, inverse=inverse)

    def start(self) -> Iterate:
        given = start = self.fresh_point()
        first_matrix = self.first_matrix(start)
        if self.F._root is not None:
            start -= self.F._root
        if shift := self.task.problem.local.start_shift:
            start += Vector(map(self.recorder.constant, shift))
        self.F._start = start, given
        return self.task.method._start(self.F, start, first_matrix)

    def first_matrix(self, start: Vector) -> Callable[[System, Vector], Matrix] | None:
        """Gives B₀, unless that is left to the method. The start is as a batch has it."""
        if (formulas := self.task.first_matrix) is None:
            return System.perturbed_jacobian if self.task.b0 else None
        with self.recorder.evaluating():
            real = self.F._matrix(formulas.at(list(start), self.recorder))
        return lambda F, _: F._perturbed(as_complex(real) if self.task.problem.complex else real)

    def _perturbation(self, A: Matrix) -> Matrix | None:
        if self.task.beta == "0":
            return None
        if self.probe:
            raise InputError(f"A step of method {self.task.method.name!r} may perturb one Jacobian only.")
        self.probe = self.recorder.tape([], symbols_in(A))
        return self.fresh_matrix() * (self.recorder.input() * Fraction(self.task.beta))

    def finish(self, x: Iterate, quantities: Sequence[Declared], lags: dict[str, int]) -> Recorded:
        """The step that has led to x. `lags` are those of the `Observer`."""
        with running_on(self.recorder):
            return self._finished(x, quantities, lags)

    def of_last_state(self, quantities: Sequence[Declared]) -> Recorded:
        """A step that changes nothing, and observes those of the quantities that u, f and E suffice for."""
        x = self.fresh_iterate(Shape())
        parts = {name: part for name, part in self._parts(x).items() if name != "s"}
        observer = Observer(self.recorder, self.task.problem, self._exact, parts, None, self._inputs, {})
        with running_on(self.recorder), self.recorder.rounding_to(None):
            terms = observer.observe(quantities)
            step = self._step([], 0, observer.observed, observer.bare)
            return Recorded(step, Shape(), _places(observer.observed), terms)

    def _parts(self, x: Iterate) -> dict[str, Callable[[], Any]]:
        """Those that the formulas of quantities can ask for."""
        problem, B, root = self.task.problem, x.B, self._exact._root
        parts: dict[str, Callable[[], Any]] = {"f": lambda: x.f, "s": lambda: x.s, "u": lambda: x.u}
        parts |= {"memory": lambda: tuple(x.memory), "k": self._next_k}
        parts["point"] = cache(lambda: self.F.coordinates(x.u))
        if root or problem.has_root:
            parts["error"] = lambda: x.u
        if isinstance(B, NearJacobian):
            parts["B"] = lambda: B
            if root or problem.local.is_expanded:
                parts["E"] = lambda: B.change
        return parts

    def _next_k(self) -> Any:
        """At the start it is no constant either, which would make choices."""
        before = self._past.get("k")
        return before[0] + 1 if before else self.recorder.emit(Op.COPY, self.recorder.signed(0))

    def _as_stored(self, x: Iterate) -> Iterate:
        if x.B is None or isinstance(x.B, NearJacobian):
            return x
        E = x.B - self.F._at_root
        return replace(x, B=NearJacobian(self.F._at_root, lambda: E, own_entries=x.B))

    def _trajectory(self, x: Iterate) -> dict[str, Any]:
        return dict(zip(TRAJECTORY, (x.f, x.u, 0 * x.u if x.s is None else x.s), strict=True))

    def _matrices(self, x: Iterate) -> tuple[Shape, list[Matrix]]:
        """Those that the state has for B."""
        if not isinstance(B := x.B, NearJacobian):
            return Shape(), []
        parts = [part for part in (B.change, B.own_entries, B.inverse) if part is not None]
        return Shape(B.own_entries is not None, B.inverse is not None), parts

    def _finished(self, x: Iterate, quantities: Sequence[Declared], lags: dict[str, int]) -> Recorded:
        observed = self._trajectory(x := self._as_stored(x))
        problem, trajectory = self.task.problem, [observed[name] for name in TRAJECTORY]
        observer = Observer(
            self.recorder, problem, self._exact, self._parts(x), self._past, self._inputs, lags
        )
        terms = observer.observe(quantities)
        has_real = any(quantity.is_real for quantity in quantities)
        observed |= observer.observed | ({PADDING: [0]} if has_real else {})

        shape, matrices = self._matrices(x)
        state = [x.u, *self._brought(), x.f, *matrices]
        carried = observer.carried()
        (memory_form, memory), (past_form, past) = flattened(x.memory), flattened([*carried.values()])
        square = [known] if (known := self.F._known_square(x.f)) is not None else []
        numbers = [*symbols_in(state), *memory, *square]
        size = count(state) + sum(sizes(memory_form)) + len(square) + sum(sizes(past_form))
        if has_real:
            observer.margins.take_from_notes([*numbers, *symbols_in(trajectory)])
        step = self._step(outputs := [*numbers, *past], size, observed, observer.bare)
        stale_form, stale = flattened([*(self._past | {"k": carried["k"]}).values()])
        if terms.apart and stale_form == past_form:
            outputs[len(numbers) : len(numbers) + len(past)] = stale
            quiet = self.recorder.tape(outputs, symbols_in(trajectory), guarded=True)
            step = replace(step, quiet=quiet) if _margins_noted(quiet) == _margins_noted(step.tape) else step
        if self.task.format:
            step = step.owning(size - sum(sizes(past_form)))
        shape = shape._replace(
            memory=memory_form, square=bool(square), past=past_form, tallies=tuple(step.tallies)
        )
        return Recorded(step, shape, _places(observed), terms)

    def _counting(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _step(self, state: list[Any], size: int, observed: dict[str, Any], if_bare: dict[str, Any]) -> Step:
        """It adds the tallies to the state."""
        recorder, work = self.recorder, self.recorder.work
        with self._counting():
            work.count_factors()
        for constant, x in () if self._is_start else recorder.derived.items():
            if recorder.graph.nodes[x.node][0] is not Op.INPUT:
                self._derived.missing[constant] = None
        before = {name: self._tallies.get(name, 0) for name in WORK if name in self._tallies | work.varying}
        tallies = {name: (place, place + len(before)) for place, name in enumerate(before, size)}
        with self._counting():
            state += [tally + work.varying.get(name, 0) for name, tally in before.items()]
        state += [self._kept.get(name, 0) for name in before]
        bare = tape = recorder.tape(state, symbols_in([*observed.values()]), guarded=True)
        if recorder.graph.guards or recorder.graph.enclosures or if_bare:
            bare = recorder.tape(state, symbols_in([*(observed | if_bare).values()]), bare=True)
        return Step(tape, work.fixed, tallies, self.probe, bare)
