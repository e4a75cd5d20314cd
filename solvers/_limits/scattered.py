"""Measures runs that each have a limit of their own, all on one tape that takes the limit as an input.

A tape that is written about one root needs fewer bits, but recording it costs as much as a hundred runs. Both
give the values of exact arithmetic, so at most a row's `bits` tell which one it came from. A run that has not
plainly converged here is left to such a tape.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress
from math import ceil
from operator import add
from typing import Any

import numpy as np

from broydenlab.problems._door import EnclosedRoot, regular_roots_near

from .._checking.agreement import Part, Passes
from .._checking.escalation import on_lower_levels
from .._checking.schedule import SAFE, Schedule
from .._engines.words import LIMB, from_mpfrs
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .ends import FLOAT_ERROR, coordinates
from .known import estimated_ends
from .search import FreeLimit, bits_of_limits

_ROOM, _DEEP = 20, 16  # bits by which a root's radius exceeds the error of a run's guess, and of its end
_MOST_GROWTH = 2  # of the bits. A run that needs more is cheaper on a tape of its own
_AT_ONCE = 4096  # runs, since all their roots are held meanwhile
_UNIT = 4 * LIMB  # of the precision on a continuum, so that many runs have the same

AtRoots = tuple[np.ndarray, Measurement, list[EnclosedRoot]]
Runners = Callable[[Task], Runner]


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
    schedule, bits = Schedule(SAFE.base + ceil(-2 * task.log2_tol)), bits_of_limits(task)
    runs, points, _ = estimated_ends(task, batch, runner(task).engine, schedule)
    if not len(runs):
        return
    found, radii = regular_roots_near(task.problem, points, _ROOM, bits)
    is_new = np.array([root is not None and root.label not in but_for for root in found])
    if not is_new.any():
        return
    runs, roots, radii = runs[is_new], np.array(found)[is_new], radii[is_new]
    starts, limits = batch.starts[runs].astype(float), np.array([root.floats for root in roots])
    first_errors = np.abs(starts - limits).max(axis=1) - FLOAT_ERROR * np.abs(limits).max(axis=1)
    most_errors = np.minimum(radii - _DEEP, np.log2(first_errors) - 1)
    most_bits = min(bits, _MOST_GROWTH * schedule.base)  # that an input has
    shared = runner(replace(task, inputs=("root",), limit_is_known=True))
    for places, measurement in _converged(shared, batch[runs], [root.point for root in roots], schedule):
        arrived = (measurement.logs["error"][:, -1] <= most_errors[places]) & (measurement.bits <= most_bits)
        if arrived.any():
            yield runs[places[arrived]], measurement[arrived], roots[places[arrived]].tolist()


def on_continua(task: Task, batch: Batch, runner: Runners, limits: Mapping[int, FreeLimit]) -> Iterator[Part]:
    """The runs that converge to these limits of theirs, with equal values about both determinations.

    The lower pass is about the earlier one, so that the check covers the error of a limit as any other.
    """
    if task.digits or task.problem.has_root:
        return
    groups = defaultdict(list)
    for run, limit in limits.items():
        # F(ū + x) cancels the depth in bits, and a step may cancel as many again, as F′ is singular.
        depth = max(0, -task.log2_tol if limit.stop.is_root else limit.stop.depth)
        groups[limit.continuum, _UNIT * ceil((SAFE.base + 2 * depth) / _UNIT)].append(run)
    for (continuum, bits), group in groups.items():
        if continuum is None:
            continue
        pairs = ((coordinates(limits[run].root, 2 * bits), limits[run].ends[1].point) for run in group)
        names, inputs = ["root"], [*chain(*pairs)]
        if task.problem.n - len(continuum.regular_rows) == task.problem._parts:
            names.append("null_vector")
            inputs = list(map(add, inputs, continuum.null_vectors(inputs, _MOST_GROWTH * bits)))
        is_whole = (np.reshape(list(map(len, inputs)), (-1, 2)) == len(names) * task.problem.n).all(axis=1)
        runs, inputs = np.array(group)[is_whole], list(compress(inputs, is_whole.repeat(2)))
        shared = runner(replace(task, inputs=tuple(names), limit_is_known=True))
        if len(runs) and not any("null_vector" in shared.program.terms.uses[x.name] for x in task.measure):
            stops = [limits[run].stop for run in runs.tolist()]
            landings = np.array([stop.iterations if stop.is_root else np.nan for stop in stops])
            for places, found in _converged(shared, batch[runs], inputs, Schedule(bits), landings):
                yield runs[places], found


def _converged(
    runner: Runner,
    batch: Batch,
    inputs: Sequence[Sequence[Any]],
    schedule: Schedule,
    landings: np.ndarray | None = None,
) -> Iterator[Part]:
    """The runs that stop after some steps, on the first few levels. Each has one line of inputs, or two.

    They must stop short of a root, unless it has been checked that F is 0 at their iterate in `landings`.
    That iterate is then their limit.
    """
    most_bits, parts = _MOST_GROWTH * schedule.base, list[Part]()
    words = from_mpfrs([*chain(*inputs)], 2 * (most_bits // LIMB // 2 + 2))
    batch = replace(batch, inputs=words.reshape(len(batch), -1, len(inputs[0]), words.shape[1]))
    landed_at = np.full(len(batch), np.nan) if landings is None else landings

    def take_landed(places: np.ndarray, passes: Passes) -> np.ndarray:
        for name in "residual", "error":
            passes.set_zero(name, passes.high.k(name) == landed_at[places, None])
        parts.append((places[settled := passes.settled()], passes.high[settled]))
        return settled

    takes = take_landed if np.isfinite(landed_at).any() else None
    for places, found in chain(on_lower_levels(runner, batch, schedule, True, most_bits, takes), parts):
        has_landed = found.iterations == landed_at[places]
        found.logs["error"][has_landed, -1] = -np.inf
        plain = (found.status == Status.CONVERGED) & (found.iterations > 0)
        if (plain := plain & (has_landed == (found.logs["residual"][:, -1] == -np.inf))).any():
            yield places[plain], found[plain]
