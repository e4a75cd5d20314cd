"""What this process knows of a problem's roots, and a cheap guess of the one that each run goes to.

It knows the roots and the continua of roots that it has met, and boxes that are proved to hold none. The
guess is one unchecked pass over the first part of each run, where no root is stated. All these spare it a
search, and decide nothing. A wrong guess costs time and changes no row.
"""

from collections import deque
from dataclasses import replace
from decimal import Decimal
from math import ceil, inf

import gmpy2
import numpy as np

from broydenlab.problems import Problem
from broydenlab.problems._door import Continuum, Root, RootFreeBox, no_root_near, root_near, stated_root

from .._checking.agreement import in_batches
from .._checking.schedule import Schedule
from .._engines.job import Engine
from .._engines.norms import log2_norms
from .._engines.words import LIMB
from .._recent import recent
from .._runs.driver import Batch, HistoryPlan, Runs
from .._runs.measurement import Runner
from .._runs.stopping import Status
from .._runs.task import Task
from .._tapes.recipes import record
from .ends import FLOAT_ERROR, Point, distance

_MOST_ROOTS = 256  # of one problem. It may have infinitely many.
_MOST_BOXES, _MOST_CONTINUA = 64, 8
_MOST_PROBLEMS = 16
_PROOFS_IN_VAIN = 8  # in a row, after which no more boxes are tried

_FALL = "1e-20"  # of the residual. By then few runs change their mind, and a triple root has six digits.
_SCHEDULE = Schedule(base=2 * LIMB, slope=1)  # F, as it is written, cancels as many bits as the depth
_STEPS_TO_GO = 256  # times the last step
_PATIENCE = 3  # searches in a row that may be in vain


class KnownRoots:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.stated = stated_root(problem)
        self._roots = {self.stated.label: self.stated} if self.stated else {}
        self._index()
        self._root_free: deque[RootFreeBox] = deque(maxlen=_MOST_BOXES)
        self._proofs_in_vain = 0
        self.continua: deque[Continuum] = deque(maxlen=_MOST_CONTINUA)

    def named(self, label: str) -> Root | None:
        return self._roots.get(label)

    def nearest(self, point: Point) -> tuple[Root | None, float]:
        """With the base-2 logarithm of its distance."""
        roots, places = self._table
        if not roots:
            return None, inf
        floats = np.array([float(x) for x in point])
        in_floats = np.abs(places - floats).max(axis=1, initial=0)
        bound = len(point) * (in_floats.min(initial=inf) + FLOAT_ERROR * np.abs(floats).max())
        found = [(roots[i], distance(point, roots[i])) for i in np.flatnonzero(~(in_floats > bound))]
        return min(found, key=lambda pair: pair[1], default=(None, inf))

    @property
    def are_ruled_out(self) -> bool:
        """Whether it is proved that the problem has no root at all."""
        return any(box.is_everywhere for box in tuple(self._root_free))

    def find(self, point: Point, log2_reach: float) -> Root | None:
        radius = gmpy2.exp2(ceil(log2_reach)) if log2_reach > -inf else gmpy2.mpfr(0)
        if any(box.covers(point, radius) for box in tuple(self._root_free)):
            return None
        if box := no_root_near(self._problem, point, radius, if_cheaper=True):
            self._root_free.appendleft(box)
            return None
        root = root_near(self._problem, point, radius)
        if root is None and self._proofs_in_vain < _PROOFS_IN_VAIN:
            box = no_root_near(self._problem, point, radius)
            self._root_free.extendleft([box] if box else [])
            self._proofs_in_vain = 0 if box else self._proofs_in_vain + 1
        if root and root.continuum and root.continuum not in self.continua:
            self.continua.append(root.continuum)
        if root is None or root.is_free:
            return root
        if root.label not in self._roots:
            if len(self._roots) >= _MOST_ROOTS:
                del self._roots[next(label for label, old in self._roots.items() if old is not self.stated)]
            self._roots[root.label] = root
            self._index()
        return self._roots[root.label]

    def _index(self) -> None:
        roots = list(self._roots.values())
        self._table = roots, np.array([root.floats for root in roots]).reshape(-1, self._problem.n)


_by_problem: dict[str, KnownRoots] = {}


def known_roots(problem: Problem) -> KnownRoots:
    return recent(_by_problem, problem.key, lambda: KnownRoots(problem), _MOST_PROBLEMS)


def guesses(task: Task, batch: Batch, engine: Engine) -> list[tuple[Root, np.ndarray]]:
    """Roots, with the places of the runs that seem to go to each."""
    pending, points, reaches = estimated_ends(task, batch, engine, _SCHEDULE)
    # A run may meet an error tolerance and stray later. Then only its guess shows that, and each needs one.
    patience = full_patience = len(batch) + 1 if task.error_tol else _PATIENCE
    known = known_roots(task.problem)
    groups: dict[Root, list[np.ndarray]] = {}
    while len(pending) and patience:
        point, log2_reach = tuple(gmpy2.mpfr(x, 53) for x in points[0].tolist()), np.log2(reaches[0])
        root, left = known.nearest(point)
        root = root if left <= log2_reach else known.find(point, log2_reach)
        taken = np.arange(len(pending)) == 0
        if root is None or root.is_free:
            patience -= 1
        else:
            taken |= np.abs(points - root.floats).max(axis=1) <= reaches
            groups.setdefault(root, []).append(pending[taken])
            patience = full_patience
        pending, points, reaches = pending[~taken], points[~taken], reaches[~taken]
    return [(root, np.concatenate(parts)) for root, parts in groups.items()]


def estimated_ends(
    task: Task, batch: Batch, engine: Engine, schedule: Schedule
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The runs that seem to close in on a point, where they are in floats, and how far they may go yet."""
    task = replace(task, rtol=max(_FALL, task.rtol or _FALL, key=Decimal), digits=None)
    program, stages, n, parts = record(task), schedule.stages(task), task.problem.n, []
    for places in in_batches(Runner(task, program, engine, whole=1), np.arange(len(batch)), stages[-1].bits):
        part = batch[places]
        runs = Runs(
            task,
            program,
            engine,
            part,
            part.iteration_limits(task),
            stages,
            False,
            HistoryPlan(task, 0),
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
