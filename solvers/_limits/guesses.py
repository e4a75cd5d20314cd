"""A cheap guess of the root that each run goes to, where none is stated.

It is one unchecked pass over the first part of each run. A wrong guess costs time and changes no row.
"""

from dataclasses import replace
from decimal import Decimal

import gmpy2
import numpy as np

from broydenlab.problems._door import Root

from .._checking.ladder import in_batches
from .._checking.schedule import Schedule
from .._engines.job import Engine
from .._engines.norms import log2_norms
from .._engines.words import LIMB
from .._runs.driver import Batch, Runs
from .._runs.history import Keeping
from .._runs.measurement import Instrument
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.recipes import record
from .atlas import atlas_of
from .ends import FLOAT_ERROR

_FALL = "1e-20"  # of the residual. By then few runs change their mind, and a triple root has six digits.
_SCHEDULE = Schedule(base=2 * LIMB, slope=1)  # F, as it is written, cancels as many bits as the depth
_STEPS_TO_GO = 256  # times the last step
_PATIENCE = 3  # searches in a row that may be in vain


def guesses(task: Task, batch: Batch, engine: Engine) -> list[tuple[Root, np.ndarray]]:
    """Roots, with the places of the runs that seem to go to each."""
    pending, points, reaches = _rough_ends(task, batch, engine)
    # A run may meet an error tolerance and stray later. Then only its guess shows that, and each needs one.
    patience = full_patience = len(batch) + 1 if task.error_tol else _PATIENCE
    atlas = atlas_of(task.problem)
    groups: dict[Root, list[np.ndarray]] = {}
    while len(pending) and patience:
        point, log2_reach = tuple(gmpy2.mpfr(x, 53) for x in points[0].tolist()), np.log2(reaches[0])
        root, left = atlas.nearest(point)
        root = root if left <= log2_reach else atlas.find(point, log2_reach)
        taken = np.arange(len(pending)) == 0
        if root is None or root.is_free:
            patience -= 1
        else:
            taken |= np.abs(points - root.floats).max(axis=1) <= reaches
            groups.setdefault(root, []).append(pending[taken])
            patience = full_patience
        pending, points, reaches = pending[~taken], points[~taken], reaches[~taken]
    return [(root, np.concatenate(parts)) for root, parts in groups.items()]


def _rough_ends(task: Task, batch: Batch, engine: Engine) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The runs that seem to close in on a point, where they are in floats, and how far they may go yet."""
    task = replace(task, rtol=max(_FALL, task.rtol or _FALL, key=Decimal), digits=None)
    program, stages, n, parts = record(task), _SCHEDULE.stages(task), task.problem.n, []
    for places in in_batches(
        Instrument(task, program, engine, whole=1), np.arange(len(batch)), stages[-1].bits
    ):
        part = batch[places]
        runs = Runs(
            task,
            program,
            engine,
            part,
            part.iteration_limits(task),
            stages,
            False,
            Keeping(task, 0),
            keeps_ends=False,
        )
        runs.finish()
        u, s = (runs.history[i * n : (i + 1) * n, :, 0] for i in (1, 2))
        points, step = np.ldexp(u.mantissa, u.exponent).T, log2_norms(s)
        reaches = _STEPS_TO_GO * np.exp2(step) + FLOAT_ERROR * np.abs(points).max(axis=1)
        closing = (runs.status == Status.OTHER_ROOT) & (runs.iterations > 0) & np.isfinite(reaches)
        parts.append((places[closing], points[closing], reaches[closing]))
    places, points, reaches = (np.concatenate(column) for column in zip(*parts, strict=True))
    return places, points, reaches
