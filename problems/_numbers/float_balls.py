"""Balls in float64, one for each run of a batch, for proofs that need few digits and must cost little.

A ball that is not finite encloses nothing, and fails every test.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_ROUNDING = 2.0**-52  # twice that of one operation
_UP = 1 + 2.0**-40  # covers the rounding of a radius, of some thousand terms too
_UNDERFLOW = 2.0**-1000


@dataclass(frozen=True)
class FloatBall:
    middle: Any
    radius: Any = 0.0

    @classmethod
    def rounded(cls, middle: Any, radius: Any = 0.0) -> "FloatBall":
        """With room for one rounding of the middle."""
        return cls(middle, (radius + _ROUNDING * abs(middle)) * _UP + _UNDERFLOW)

    @classmethod
    def stacked(cls, balls: Sequence["FloatBall"], runs: int) -> "FloatBall":
        """By run and place."""
        middle, radius = np.empty((2, len(balls), runs))
        for place, x in enumerate(balls):
            middle[place], radius[place] = x.middle, x.radius
        return cls(middle.T, radius.T)

    def __getitem__(self, index: Any) -> "FloatBall":
        return FloatBall(self.middle[index], self.radius[index])

    @property
    def most(self) -> Any:
        """A bound on the absolute value."""
        return (abs(self.middle) + self.radius) * _UP

    @property
    def is_finite(self) -> Any:
        return np.isfinite(self.most)

    @property
    def excludes_zero(self) -> Any:
        return self.is_finite & (abs(self.middle) > self.radius)

    @property
    def holds_zero(self) -> Any:
        return self.is_finite & (abs(self.middle) <= self.radius)

    def __neg__(self) -> "FloatBall":
        return FloatBall(-self.middle, self.radius)

    def __add__(self, other: "FloatBall") -> "FloatBall":
        return FloatBall.rounded(self.middle + other.middle, self.radius + other.radius)

    def __mul__(self, other: "FloatBall | int") -> "FloatBall":
        y = other if isinstance(other, FloatBall) else FloatBall(other)
        return FloatBall.rounded(self.middle * y.middle, abs(self.middle) * y.radius + self.radius * y.most)

    def __truediv__(self, other: int) -> "FloatBall":
        return FloatBall.rounded(self.middle / other, self.radius / abs(other))

    def __rtruediv__(self, other: int) -> "FloatBall":
        least = np.where(self.excludes_zero, abs(self.middle) - self.radius, np.nan)
        return FloatBall.rounded(np.divide(1, self.middle), self.radius / least / abs(self.middle)) * other


class RegularMatrices:
    """Square matrices, by run. Where `is_regular`, every matrix that they enclose is.

    With Y the inverse of the middle, that is so if ‖I − YA‖ < 1.
    """

    def __init__(self, A: FloatBall) -> None:
        unit, middle = np.eye(A.middle.shape[1]), np.nan_to_num(A.middle, posinf=0, neginf=0)
        sign, size = np.linalg.slogdet(middle)
        self._inverse = np.linalg.inv(
            np.where(((sign != 0) & np.isfinite(size))[:, None, None], middle, unit)
        )
        self._defects = (self._times(A) + FloatBall(-unit)).most.sum(axis=2) * _UP
        self._contraction = self._defects.max(axis=1)
        self.is_regular = self._contraction < 1 / 2

    def solve(self, right: FloatBall) -> FloatBall:
        """Encloses the solutions of all those systems, as x = Yb + (I − YA)x."""
        x = self._times(right[..., None])[..., 0]
        most = np.where(self.is_regular, x.most.max(axis=1) / (1 - self._contraction), np.nan)
        return FloatBall.rounded(x.middle, x.radius + self._defects * most[:, None])

    def _times(self, A: FloatBall) -> FloatBall:
        """Y times it. The bound on a sum's rounding holds in whatever order BLAS adds."""
        slack = A.radius + A.middle.shape[1] * _ROUNDING * abs(A.middle)
        return FloatBall.rounded(self._inverse @ A.middle, abs(self._inverse) @ slack)
