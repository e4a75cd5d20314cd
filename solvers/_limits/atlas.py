"""The roots of a problem that this process has met. They spare it finding them again, and decide nothing."""

from math import ceil, inf

import gmpy2
import numpy as np

from broydenlab.problems import Problem
from broydenlab.problems._door import Root, root_near, stated_root

from .._recent import recent
from .ends import FLOAT_ERROR, Point, distance

_MOST_ROOTS = 256  # of one problem. It may have infinitely many.
_MOST_PROBLEMS = 16


class Atlas:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.stated = stated_root(problem)
        self._roots = {self.stated.label: self.stated} if self.stated else {}
        self._index()

    def nearest(self, point: Point) -> tuple[Root | None, float]:
        """With the base-2 logarithm of its distance."""
        roots, places = self._table
        floats = np.array([float(x) for x in point])
        rough = np.abs(places - floats).max(axis=1, initial=0)
        bound = len(point) * (rough.min(initial=inf) + FLOAT_ERROR * np.abs(floats).max())
        found = [(roots[i], distance(point, roots[i])) for i in np.flatnonzero(~(rough > bound))]
        return min(found, key=lambda pair: pair[1], default=(None, inf))

    def find(self, point: Point, log2_reach: float) -> Root | None:
        radius = gmpy2.exp2(ceil(log2_reach)) if log2_reach > -inf else gmpy2.mpfr(0)
        root = root_near(self._problem, point, radius)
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


_atlases: dict[str, Atlas] = {}


def atlas_of(problem: Problem) -> Atlas:
    return recent(_atlases, problem.key, lambda: Atlas(problem), _MOST_PROBLEMS)
