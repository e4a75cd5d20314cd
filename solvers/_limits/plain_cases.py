"""Most runs stop so deep inside a root's proved radius that floats show it, for all of them at once.

`End.is_deep_inside` and `End.approaches` would say the same of each, so this decides nothing of its own.
"""

import numpy as np

from broydenlab.problems import Problem
from broydenlab.problems._door import Root

from .._engines.words import to_floats
from .._runs.driver import Batch
from .._runs.measurement import Measurement
from .._runs.nearness import is_deep_inside
from .ends import FLOAT_ERROR

_TINY = 1e-140  # its square does not underflow


class Stops:
    def __init__(self, problem: Problem, batch: Batch, measurement: Measurement, runs: np.ndarray) -> None:
        origin = np.array([float(x) for x in problem._origin])
        offsets = np.array([end[:, :3] for end in measurement.ends[runs]], dtype=np.int64)
        self._ends = origin + to_floats(offsets.reshape(-1, problem.n, 3))
        self._starts = origin + batch.starts[runs].astype(float)
        self._size = np.abs(origin).sum()
        self._has_residual = measurement.logs["residual"][runs, -1] > -np.inf

    def plainly_approach(self, root: Root) -> np.ndarray:
        """For each run, whether it is far nearer to the root than to any other, and than it began."""
        isolation, point = root.problem.isolation, np.array(root.floats)
        if not isolation.is_proved:
            return np.zeros(len(self._ends), dtype=bool)
        error = FLOAT_ERROR * (self._size + np.abs(point).sum()) + _TINY
        left, first = (np.linalg.norm(x - point, axis=1) for x in (self._ends, self._starts))
        at_most = 2 * (left + error)
        return self._has_residual & is_deep_inside(isolation, np.log2(at_most), None) & (2 * at_most < first)
