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

import numpy as np

from broydenlab.problems._door import Constant, Continuum, Digits, EnclosedRoot, regular_roots_near

from .._checking.agreement import Passes
from .._checking.escalation import Part, on_lower_levels
from .._checking.schedule import SAFE, Schedule
from .._engines.words import LIMB
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .ends import FLOAT_ERROR
from .known import estimated_ends
from .search import FreeLimit, bits_of_limits

_ROOM, _DEEP = 20, 16  # bits by which a root's radius exceeds the error of a run's guess, and of its end
_MOST_GROWTH = 2  # of the bits. A run that needs more is cheaper on a tape of its own
_AT_ONCE = 4096  # runs, since all their roots are held meanwhile
_UNIT = 4 * LIMB  # of the precision on a continuum, so that many runs have the same

AtRoots = tuple[np.ndarray, Measurement, list[EnclosedRoot]]
Runners = Callable[[Task], Runner]
Inputs = Mapping[str, Sequence[Constant]]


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
    inputs = [{"root": root.values} for root in roots]
    for places, measurement in _converged(task, batch[runs], runner, inputs, schedule):
        arrived = (measurement.logs["error"][:, -1] <= most_errors[places]) & (measurement.bits < bits)
        if arrived.any():
            yield runs[places[arrived]], measurement[arrived], roots[places[arrived]].tolist()


def on_continua(task: Task, batch: Batch, runner: Runners, limits: Mapping[int, FreeLimit]) -> Iterator[Part]:
    """The runs that converge to these limits of theirs, with equal values about both determinations."""
    if task.digits or task.problem.has_root:
        return
    groups = defaultdict(list)
    for run, limit in limits.items():
        if limit.continuum and limit.depth < np.inf:
            # F(ū + x) cancels the depth in bits, and a step may cancel as many again, as F′ is singular.
            groups[limit.continuum, _UNIT * ceil((SAFE.base + 2 * max(0, limit.depth)) / _UNIT)].append(run)
    for (continuum, bits), group in groups.items():
        latest = [limits[run].root.values for run in group]
        earlier = [tuple(map(Digits, limits[run].ends[1].point)) for run in group]
        inputs = _with_null_vectors(task, continuum, latest + earlier, _MOST_GROWTH * bits)
        is_whole = np.reshape([all(each.values()) for each in inputs], (2, -1)).all(axis=0)
        if len(runs := np.array(group)[is_whole]):
            inputs = list(compress(inputs, np.tile(is_whole, 2)))
            parts = list(_converged(task, batch[np.tile(runs, 2)], runner, inputs, Schedule(bits)))
            yield from _agreeing(runs, parts) if parts else ()


def _agreeing(runs: np.ndarray, parts: Sequence[Part]) -> Iterator[Part]:
    """The parts are of a batch that has all these runs, and then all of them again."""
    places, found = np.concatenate([x for x, _ in parts]), Measurement.joined([x for _, x in parts])
    rows = np.full((2, len(runs)), -1)
    rows.flat[places] = np.arange(len(places))
    has_both = (rows >= 0).all(axis=0)
    both = Passes(*(found[each] for each in rows[:, has_both]))
    if (agree := both.agree_in(both.high.sizes)).any():
        yield runs[has_both][agree], both.high[agree]


def _with_null_vectors(
    task: Task, continuum: Continuum, roots: Sequence[Sequence[Constant]], bits: int
) -> list[Inputs]:
    """One that cannot be told is empty."""
    if task.problem.n - len(continuum.regular_rows) != task.problem._parts:
        return [{"root": root} for root in roots]
    vectors = continuum.null_vectors([[x.value(bits) for x in root] for root in roots], bits)
    return [{"root": root, "null_vector": vector} for root, vector in zip(roots, vectors, strict=True)]


def _converged(
    task: Task, batch: Batch, runner: Runners, inputs: Sequence[Inputs], schedule: Schedule
) -> Iterator[Part]:
    """The runs that stop after some steps, short of a root, on the first few levels."""
    shared = runner(replace(task, inputs=tuple(inputs[0]), limit_is_known=True))
    batch = replace(batch, inputs=np.array([[*chain(*vectors.values())] for vectors in inputs]))
    for places, found in on_lower_levels(shared, batch, schedule, True, _MOST_GROWTH * schedule.base):
        plain = (found.status == Status.CONVERGED) & (found.iterations > 0)
        if (plain := plain & (found.logs["residual"][:, -1] > -np.inf)).any():
            yield places[plain], found[plain]
