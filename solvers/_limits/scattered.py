"""Measures runs that each go to a regular root of their own, all on one tape that has the root as an input.

A tape that is written about one root needs fewer bits, but recording it costs as much as a hundred runs. Both
give the values of exact arithmetic, so only a row's `bits` tell which one it came from. A run that is not
plainly converged here is left to `judging`.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from broydenlab.problems._door import RegularRoot, regular_root_near

from .._checking.escalation import on_lower_levels
from .._checking.schedule import SAFE, Schedule
from .._engines.job import Engine
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .ends import FLOAT_ERROR
from .known import estimated_ends

_ROOM, _DEEP = 20, 16  # bits by which a root's radius exceeds the distance of a run's guess, and of its end
_NEAREST = 2.0**-500  # that a guess is taken to be to its root
_MOST_GROWTH = 4  # of the bits. A run that needs more is cheaper on a tape of its own


def about_own_roots(
    task: Task, batch: Batch, runner: Callable[[Task], Runner], but_for: Collection[str]
) -> Iterator[tuple[np.ndarray, Measurement, list[RegularRoot]]]:
    """Converged runs, by their places in the batch, and their limits. Those have none of the given labels."""
    guessed = _guesses(task, batch, runner(task).engine, but_for)
    if not guessed:
        return
    runs, roots, radii = (np.array(column) for column in zip(*guessed, strict=True))
    batch = replace(batch[runs], inputs=np.array([root.values for root in roots]))
    starts, limits = batch.starts.astype(float), np.array([root.floats for root in roots])
    first_errors = np.abs(starts - limits).max(axis=1) - FLOAT_ERROR * np.abs(limits).max(axis=1)
    most_errors = np.minimum(radii - _DEEP, np.log2(first_errors) - 1)
    # F(ū + x) cancels the depth in bits, which the last step may double. An input gains none later.
    bits = SAFE.base + ceil(-2 * task.log2_tol)
    shared = runner(replace(task, root_is_input=True, limit_is_known=True))
    for places, measurement in on_lower_levels(
        shared, batch, Schedule(bits), True, lambda passes: passes.high.bits > _MOST_GROWTH * bits
    ):
        arrived = (measurement.status == Status.CONVERGED) & (measurement.iterations > 0)
        arrived &= measurement.logs["error"][:, -1] <= most_errors[places]
        if arrived.any():
            yield runs[places[arrived]], measurement[arrived], roots[places[arrived]].tolist()


def _guesses(
    task: Task, batch: Batch, engine: Engine, but_for: Collection[str]
) -> list[tuple[int, RegularRoot, int]]:
    """Runs, each with a root and the exponent of a radius within which that is alone.

    A run shares another's root only from so deep inside that radius that it would have found the same one.
    """
    pending, points, reaches = estimated_ends(task, batch, engine)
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
