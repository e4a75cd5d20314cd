"""Measures runs that each have a limit of their own, all on one tape that takes the limit as an input.

A tape that is written about one root needs fewer bits, but recording it costs as much as a hundred runs. Both
give the values of exact arithmetic, so at most a row's `bits` tell which one it came from. A run that has not
plainly converged here is left to such a tape.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from broydenlab.problems._door import Constant, RegularRoot, Root, regular_root_near

from .._checking.agreement import Passes
from .._checking.escalation import Part, on_lower_levels
from .._checking.schedule import SAFE, Schedule
from .._language.linalg import is_large
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .ends import FLOAT_ERROR
from .known import estimated_ends
from .search import Limit

_ROOM, _DEEP = 20, 16  # bits by which a root's radius exceeds the distance of a run's guess, and of its end
_NEAREST = 2.0**-500  # that a guess is taken to be to its root
_MOST_GROWTH = 4  # of the bits. A run that needs more is cheaper on a tape of its own
_AT_ONCE = 4096  # runs, since all their roots are held meanwhile

AtRoots = tuple[np.ndarray, Measurement, list[RegularRoot]]
Runners = Callable[[Task], Runner]
Inputs = Mapping[str, tuple[Constant, ...]]


def at_regular_roots(
    task: Task, batch: Batch, runner: Runners, but_for: Collection[str]
) -> Iterator[AtRoots]:
    """Converged runs, by their places in the batch, with limits that have none of these labels."""
    for first in range(0, len(batch), _AT_ONCE):
        for runs, measurement, roots in _at_regular_roots(
            task, batch[first : first + _AT_ONCE], runner, but_for
        ):
            yield first + runs, measurement, roots


def _at_regular_roots(
    task: Task, batch: Batch, runner: Runners, but_for: Collection[str]
) -> Iterator[AtRoots]:
    # F(ū + x) cancels the depth in bits, which the last step may double. An input gains none later.
    schedule = Schedule(SAFE.base + ceil(-2 * task.log2_tol))
    if not (guessed := _guesses(task, batch, runner, schedule, but_for)):
        return
    runs, roots, radii = (np.array(column) for column in zip(*guessed, strict=True))
    starts, limits = batch.starts[runs].astype(float), np.array([root.floats for root in roots])
    first_errors = np.abs(starts - limits).max(axis=1) - FLOAT_ERROR * np.abs(limits).max(axis=1)
    most_errors = np.minimum(radii - _DEEP, np.log2(first_errors) - 1)
    inputs = [{"root": root.values} for root in roots]
    for places, measurement in _converged(task, batch[runs], runner, inputs, schedule, _MOST_GROWTH):
        if (arrived := measurement.logs["error"][:, -1] <= most_errors[places]).any():
            yield runs[places[arrived]], measurement[arrived], roots[places[arrived]].tolist()


def _guesses(
    task: Task, batch: Batch, runner: Runners, schedule: Schedule, but_for: Collection[str]
) -> list[tuple[int, RegularRoot, int]]:
    """Runs, each with a root and the exponent of a radius within which that is alone.

    A run shares another's root only from so deep inside that radius that it would have found the same one.
    """
    pending, points, reaches = estimated_ends(task, batch, runner(task).engine, schedule)
    found = []
    while len(pending):
        taken = np.arange(len(pending)) == 0
        if root := regular_root_near(task.problem, points[0].tolist()):
            left = np.abs(points - root.floats).max(axis=1)
            for place in np.flatnonzero(left <= reaches).tolist():
                at_most = left[place] + FLOAT_ERROR * max(map(abs, root.floats)) + _NEAREST
                if root.is_alone_within(radius := ceil(np.log2(at_most)) + _ROOM):
                    taken[place] = True
                    found += [(pending[place], root, radius)] * (root.label not in but_for)
        pending, points, reaches = pending[~taken], points[~taken], reaches[~taken]
    return found


def on_continuum(
    task: Task, batch: Batch, runner: Runners, limits: Mapping[Limit, np.ndarray]
) -> Iterator[tuple[Limit, Measurement]]:
    """The limits on a continuum to which their one run converges, with equal values about both points."""
    if task.digits or task.problem.has_root or is_large(task.problem.n, task.problem.n):
        return
    groups = defaultdict(list)
    for limit in limits:
        latest, earlier = _inputs(limit.earlier and limit.root), _inputs(limit.earlier)
        if latest and limit.schedule and latest.keys() == earlier.keys():
            groups[limit.schedule, tuple(latest)].append((limit, latest, earlier))
    for (schedule, _), group in groups.items():
        runs = np.repeat([limits[limit].item() for limit, *_ in group], 2)
        inputs = [each for _, *both in group for each in both]
        parts = _converged(task, batch[runs], runner, inputs, schedule, most_growth=1)
        found = {place: (x, row) for places, x in parts for row, place in enumerate(places.tolist())}
        for place, (limit, *_) in enumerate(group):
            both = [x[np.array([row])] for x, row in filter(None, map(found.get, (2 * place, 2 * place + 1)))]
            if len(both) == 2 and _agree(Passes(*both)):
                yield limit, both[0]


def _inputs(root: Root | None) -> Inputs:
    """There are none unless F has a Jacobian there."""
    if root is None or (kind := root.kind) is None:
        return {}
    vectors = {
        "root": root.values,
        "null_vector": kind.null_vector,
        "left_null_vector": kind.left_null_vector,
    }
    return {name: vector for name, vector in vectors.items() if vector}


def _agree(passes: Passes) -> bool:
    return all(passes.same_end()) and not any(passes.differ(name).any() for name in passes.high.sizes)


def _converged(
    task: Task, batch: Batch, runner: Runners, inputs: Sequence[Inputs], schedule: Schedule, most_growth: int
) -> Iterator[Part]:
    """The runs that stop after some steps, short of a root, on the levels up to so many times the first."""
    shared = runner(replace(task, inputs=tuple(inputs[0]), limit_is_known=True))
    batch = replace(batch, inputs=np.array([sum(vectors.values(), ()) for vectors in inputs]))
    for places, found in on_lower_levels(shared, batch, schedule, True, most_growth * schedule.base):
        plain = (found.status == Status.CONVERGED) & (found.iterations > 0)
        if (plain := plain & (found.logs["residual"][:, -1] > -np.inf)).any():
            yield places[plain], found[plain]
