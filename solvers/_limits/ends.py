"""Where a run stopped, and whether it was then approaching a given root.

Points are tuples of `mpfr` in the problem's own coordinates, and lengths are base-2 logarithms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf, isnan, log2
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems import Problem
from broydenlab.problems._door import EnclosedRoot, Root

from .._engines.words import to_floats, to_mpfrs
from .._language.scalars import rounded
from .._runs.driver import Batch
from .._runs.measurement import Measurement
from .._runs.stopping import is_deep_inside

Point = tuple[Any, ...]

HIGHEST_MULTIPLICITY = 256
"""What is allowed for where the multiplicity is not at hand."""

FLOAT_ERROR = 2.0**-48
"""Relative to its size, of a point that is taken in floats."""

_LEEWAY = 4  # on the steps that a run has still to go, as reckoned in `reach`
_STEADY_STEPS = 10  # fewer show no pace
_BITS_UNIT = 256  # precisions are multiples of it, so that a root is rounded to few of them
_MOST_EXTRA_BITS = 2**16  # for adding a tiny offset to a root
_FLOAT_BITS = 52

_TINY = 1e-140  # its square does not underflow


def reach(step: Any, iterations: Any, multiplicity: int = HIGHEST_MULTIPLICITY) -> Any:
    """How far a run may have yet to go, after so many steps of which the last were this long.

    At a root of multiplicity m, Newton's method has m − 1 times its last step to go, and Broyden's 1.44 m.
    One that creeps, as the chord method does there, has a multiple of k times its k-th step to go.
    """
    return step + np.log2(_LEEWAY * (multiplicity + iterations))


@dataclass(frozen=True)
class End:
    point: Point
    iterations: int
    last_step: float
    step: float
    """The longer of the last two."""
    depth: float
    """−log₂‖F‖."""

    @classmethod
    def of(cls, problem: Problem, measurement: Measurement, run: int) -> "End":
        steps = measurement.logs["step"][run, -2:].tolist()
        before, last = (-inf if isnan(step) else step for step in steps)
        point = absolute(problem, to_mpfrs(measurement.ends[run]))
        depth = -measurement.logs["residual"][run, -1]
        return cls(point, int(measurement.iterations[run]), last, max(before, last), float(depth))

    @property
    def is_root(self) -> bool:
        return self.depth == inf

    @property
    def reach(self) -> float:
        if self.iterations == 0:  # only a start on a root has a limit
            return max(map(_log2, self.point)) - _FLOAT_BITS
        return float(reach(self.step, self.iterations))

    def fades(self, later: "End", bits: float) -> bool:
        """Whether the run kept its pace while F fell by so many bits, which it does at no root."""
        if later.is_root or later.iterations < self.iterations + _STEADY_STEPS:
            return False
        is_steady = -bits / HIGHEST_MULTIPLICITY < later.last_step - self.last_step < 1
        return is_steady and self.gap(later) <= self.reach

    def shortened(self, bits: int) -> "End":
        """To tell that F is 0 takes the highest level, at whose bits a point of a continuum is costly."""
        return replace(self, point=tuple(gmpy2.mpfr(x, min(x.precision, bits)) for x in self.point))

    def gap(self, other: "End") -> float:
        """The largest difference of two coordinates."""
        return _log2(max(abs(a - b) for a, b in zip(self.point, other.point, strict=True)))

    def shared_bits(self, other: "End") -> float:
        """The fewest that a coordinate has in common with the other's, unless it is as good as 0."""
        gap, sizes = self.gap(other), [_log2(x) for x in self.point]
        return min((size - gap for size in sizes if size > gap + _FLOAT_BITS), default=0)

    def is_deep_inside(self, root: Root) -> bool:
        return is_deep_inside(root.problem.isolation, distance(self.point, root), self.last_step)

    def approaches(self, root: Root | EnclosedRoot, start: Callable[[], Point]) -> bool:
        """Either its steps can cover what is left, or it has come nearer and no other root is as near."""
        left = distance(self.point, root)
        if self.is_root or left <= reach(self.step, self.iterations, _multiplicity(root)):
            return left <= self.reach
        if isinstance(root, EnclosedRoot) or root.is_free or left > distance(start(), root):
            return False
        isolation = root.problem.isolation
        return self.is_deep_inside(root) or (isolation.is_proved and left <= isolation.log2_radius)


def absolute(problem: Problem, offset: Sequence[Any]) -> Point:
    """The point at this offset from the stated root, or from 0. It may be given in floats or constants."""
    offset = [x if isinstance(x, gmpy2.mpfr) else _as_mpfr(x) for x in offset]
    if not problem.has_root:
        return tuple(offset)
    gap = max(_log2(x.value(53)) for x in problem.root_values) - max(map(_log2, offset))
    bits = _bits(max(x.precision for x in offset) + (min(gap, _MOST_EXTRA_BITS) if gap > 0 else 0))
    add = gmpy2.context(precision=bits).add
    return tuple(add(x.value(bits), d) for x, d in zip(problem.root_values, offset, strict=True))


def distance(point: Point, root: Root | EnclosedRoot) -> float:
    bits = _bits(max(x.precision for x in point))
    with gmpy2.context(precision=53):
        return _log2(sum((x - r) ** 2 for x, r in zip(point, coordinates(root, bits), strict=True))) / 2


def coordinates(root: Root | EnclosedRoot, bits: int) -> Point:
    """With so many bits, or more."""
    return root.point if isinstance(root, EnclosedRoot) else tuple(x.value(bits) for x in root.values)


def _multiplicity(root: Root | EnclosedRoot) -> int:
    kind = None if isinstance(root, EnclosedRoot) or root.is_free else root.kind
    if kind is None or (kind.nullity and kind.order is None):
        return HIGHEST_MULTIPLICITY
    return (kind.order or 0) + 1


def _as_mpfr(x: Any) -> Any:
    return rounded(Fraction(x) if isinstance(x, float) else x, 4 * _BITS_UNIT)


def _bits(least: float) -> int:
    return (int(least) // _BITS_UNIT + 1) * _BITS_UNIT


def _log2(x: Any) -> float:
    if not x:
        return -inf
    digits, exponent = x.as_mantissa_exp()
    return log2(abs(int(digits))) + int(exponent)


class Stops:
    """Most runs stop so deep inside a root's proved radius that floats show it, for all of them at once.

    `End.is_deep_inside` and `End.approaches` would say the same of each, so this decides nothing of its own.
    """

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
