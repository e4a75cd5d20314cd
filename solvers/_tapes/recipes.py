"""Records a task's method on its problem, step by step until the state's shape settles."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from broydenlab.problems import InputError, Problem

from .._methods.blame import blaming, heading
from .._methods.fingerprint import probe_problem
from .._methods.method import Method
from .._methods.newton import NEWTON
from .._methods.usual import in_usual_form
from .._quantities.declaration import Declared
from .._recent import recent
from .layout import joint_groups, joint_terms, laid_out
from .program import Program
from .recording import Recorder
from .rounded_steps import RoundedRecording
from .steps import Derived, Recipe, Recorded, StepRecording
from .tape import Tape

_MAX_GROWING_STEPS = 64  # each step in which the memory grows gets a tape of its own
_PROGRAMS_KEPT, _SMALL, _LARGE_PROGRAMS_KEPT = 32, 20, 4  # each root has one, and its size grows like n³


def _recording(task: Recipe, recorder: Callable[[bool], Recorder], derived: Derived) -> StepRecording:
    return (RoundedRecording if task.format else StepRecording)(task, recorder, derived)


def _record_steps(
    task: Recipe,
    quantities: Sequence[Declared],
    recorder: Callable[[bool], Recorder],
    derived: Derived,
    lags: dict[str, int],
) -> Iterator[Recorded]:
    method = in_usual_form(task.method) if task.format else task.method
    recording = _recording(task, recorder, derived)
    yield (recorded := recording.finish(recording.start(), quantities, lags))
    for k in range(len(method._steps) + _MAX_GROWING_STEPS):
        recording, before = _recording(task, recorder, derived), recorded.shape
        x = method._step(k, recording.F, recording.fresh_iterate(before))
        with blaming(method.name, method._steps[min(k, len(method._steps) - 1)]):
            recorded = recording.finish(x, quantities, lags)
        yield recorded
        if k >= len(method._steps) - 1 and recorded.shape == before:
            return
    raise InputError(
        f"{heading(method.name, method._steps[-1])}: the memory keeps growing or changing its shape; keep a "
        f"fixed number of things, at most {_MAX_GROWING_STEPS - 2} steps' worth, as `remember` does."
    )


_recorded: dict[tuple[object, ...], Program] = {}


def record(task: Recipe, every_step: bool = False) -> Program:
    """With `every_step`, a quantity is observed at each step even if a row takes only its last value."""
    most = _PROGRAMS_KEPT if task.problem.n <= _SMALL else _LARGE_PROGRAMS_KEPT
    key = task.recipe, task.quantities, every_step
    return recent(_recorded, key, lambda: _record(task, every_step), most)


def record_with(
    task: Recipe,
    recorder: Callable[[bool], Recorder],
    quantities: Sequence[Declared] = (),
    derived: Derived | None = None,
) -> Program:
    """The steps alone. A recorder may note more than a tape holds.

    They are recorded again if a later one asks for a past that the start has not handed on.
    """
    lags, at_start = dict[str, int](), None
    while lags != at_start:
        steps = _record_steps(task, quantities, recorder, derived or Derived(), lags)
        recorded, at_start = [next(steps)], dict(lags)
        recorded += steps
    groups, terms = joint_groups([x.groups for x in recorded]), joint_terms([x.terms for x in recorded])
    return Program(task.problem.n, tuple(laid_out(x.step, x.groups, groups) for x in recorded), groups, terms)


@contextmanager
def _without_collections() -> Iterator[None]:
    """A recording makes many objects, and Python would search them for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collections()
def _record(task: Recipe, every_step: bool) -> Program:
    """Which open constants the steps need shows only in recording them. So then that is done twice."""
    program = _record_carrying(task, every_step, first := Derived())
    if not first.missing:
        return program
    program = _record_carrying(task, every_step, derived := Derived(first.missing))
    return replace(program, refresh=StepRecording(task, Recorder, derived).refreshing())


def _record_carrying(task: Recipe, every_step: bool, derived: Derived) -> Program:
    at_end = [x for x in task.quantities if x.in_rows == ("last",)]
    at_end = [x for x in at_end if not (every_step or x.looks_ahead or x.is_real)]
    final = _recording(task, Recorder, derived).of_last_state(at_end)
    others = [x for x in task.quantities if x.name not in final.terms.derived]
    program = record_with(task, Recorder, others, derived)
    if program.steps[-1].probe or sum(step.probe is not None for step in program.steps) > 2:
        raise InputError(
            f"Method {task.method.name!r} may perturb at most two Jacobians, and none in its repeated step."
        )
    program = replace(program, terms=final.terms | program.terms, final_groups=final.groups)
    return replace(program, final=final.step) if final.terms.measured else program


@lru_cache(maxsize=4)
def times_jacobian_at_root(problem: Problem) -> Tape:
    """Observes F′(ū)s, for a state of s and the problem's drawn numbers."""
    recording = StepRecording(_Probe(problem, NEWTON, None))
    s = recording.fresh_point()
    return recording.recorder.tape([], list(recording.F._at_root @ s))


class _Probe(NamedTuple):
    problem: Problem
    method: Method
    line_search: str | None
    beta: str = "0"
    aim: None = None
    b0: None = None
    first_matrix: None = None
    format: None = None
    typed_problem: None = None
    recipe: str = ""
    inputs: tuple[str, ...] = ()
    quantities: tuple[Declared, ...] = ()

    @property
    def value_count(self) -> int:
        return len(self.problem._draws) + self.method.value_count


@lru_cache(maxsize=64)
def check_recordable(method: Method, line_search: str | None, is_complex: bool = False) -> None:
    """Raises InputError for a step that no tape can hold, before any worker starts."""
    problem = probe_problem(method.unknowns, is_complex or bool(method.complex_options))
    _record(_Probe(problem, method, line_search), every_step=False)
