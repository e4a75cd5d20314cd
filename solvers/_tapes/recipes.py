"""Records a task's method on its problem, step by step until the state's shape settles."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from broydenlab.problems import InputError, Problem

from .._language.linalg import Vector
from .._language.near import NearJacobian
from .._language.scalars import running_on
from .._methods.blame import blaming, heading
from .._methods.fingerprint import probe_problem
from .._methods.method import Method
from .._methods.newton import NEWTON
from .._recent import recent
from .levelling import watching_arguments
from .program import Program, Step
from .recording import Recorder
from .steps import Recipe, Shape, StepRecording, measures_e, symbols_in
from .tape import Tape

_MAX_GROWING_STEPS = 64  # each step in which the memory grows gets a tape of its own
_PROGRAMS_KEPT, _SMALL, _LARGE_PROGRAMS_KEPT = 32, 20, 4  # each root has one, and its size grows like n³


def _record_steps(
    task: Recipe, with_factors: bool, recorder: Callable[[bool], Recorder] = Recorder
) -> Iterator[tuple[Step, dict[str, slice]]]:
    method, recording = task.method, StepRecording(task, recorder)
    start = recording.fresh_vector()
    if shift := task.problem.local.start_shift:
        start += Vector(map(recording.recorder.constant, shift))
    first = method._start(recording.F, start)
    step, shape, groups = recording.finish(first, with_factors)
    yield step, groups
    for k in range(len(method._steps) + _MAX_GROWING_STEPS):
        recording, before, repeats = StepRecording(task, recorder), shape, k >= len(method._steps) - 1
        x = method._step(k, recording.F, recording.fresh_iterate(before))
        with blaming(method.name, method._steps[min(k, len(method._steps) - 1)]):
            step, shape, _ = recording.finish(x, with_factors)
        yield step, groups
        if repeats and shape == before:
            return
    raise InputError(
        f"{heading(method.name, method._steps[-1])}: the memory keeps growing or changing its shape; keep a "
        f"fixed number of things, at most {_MAX_GROWING_STEPS - 2} steps' worth, as `remember` does."
    )


_recorded: dict[tuple[str, bool], Program] = {}


def record(task: Recipe, every_step: bool = False) -> Program:
    """With `every_step`, the singular values of E are measured at each iterate, not just at the last."""
    most = _PROGRAMS_KEPT if task.problem.n <= _SMALL else _LARGE_PROGRAMS_KEPT
    return recent(_recorded, (task.recipe, every_step), lambda: _record(task, every_step), most)


def record_with(task: Recipe, recorder: Callable[[bool], Recorder]) -> Program:
    """The steps alone, by recorders that note more than a tape holds."""
    steps, groups = zip(*_record_steps(task, False, recorder), strict=True)
    return Program(task.problem.n, steps, groups[0], None)


def _record(task: Recipe, every_step: bool) -> Program:
    steps, groups = zip(*_record_steps(task, every_step), strict=True)
    if steps[-1].probe or sum(step.probe is not None for step in steps) > 2:
        raise InputError(
            f"Method {task.method.name!r} may perturb at most two Jacobians, and none in its repeated step."
        )
    factors, recording = None, StepRecording(task)
    x = recording.fresh_iterate(Shape())
    if isinstance(x.B, NearJacobian) and not every_step and measures_e(task.problem):
        with running_on(recording.recorder):
            factors = recording.recorder.tape([], symbols_in(recording.factors(x.B.change)))
    return watching_arguments(Program(task.problem.n, steps, groups[0], factors))


@lru_cache(maxsize=4)
def times_jacobian_at_root(problem: Problem) -> Tape:
    """Observes F′(ū)s, for the state s."""
    recording = StepRecording(_Probe(problem, NEWTON, None))
    return recording.recorder.tape([], list(recording.F._at_root @ recording.fresh_vector()))


@lru_cache(maxsize=4)
def matrix_in_state(task: Recipe, has_own_entries: bool) -> Tape:
    """Observes B, row by row."""
    recording = StepRecording(task)
    with running_on(recording.recorder):
        return recording.recorder.tape([], symbols_in(recording.fresh_iterate(Shape(has_own_entries)).B))


class _Probe(NamedTuple):
    problem: Problem
    method: Method
    line_search: str | None
    beta: str = "0"
    recipe: str = ""


@lru_cache(maxsize=64)
def check_recordable(method: Method, line_search: str | None, is_complex: bool = False) -> None:
    """Raises InputError for a step that no tape can hold, before any worker starts."""
    _record(_Probe(probe_problem(method.unknowns, is_complex), method, line_search), every_step=False)
