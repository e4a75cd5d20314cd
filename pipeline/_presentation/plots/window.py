"""Axes in the problem's own coordinates, for starts in a box or about a point that is no root."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from broydenlab._campaign.cell import Cell
from broydenlab._presentation.plots.style import FONT_SIZE, literal
from broydenlab._presentation.root_digits import of_float

_NARROW = 1e-6  # of a range's distance from 0: ticks would need more digits than they have room for
_SHARP = 1e-3  # of a range: a point that float64 places worse than this is not drawn
_MOST_NAMED = 4


@dataclass(frozen=True)
class Window:
    """The variables `places` of a cell. One whose range is narrow is measured from the root or the centre."""

    cell: Cell
    places: tuple[int, ...]

    @classmethod
    def of(cls, cell: Cell, plane: Sequence[Sequence[float]]) -> "Window":
        """The plane's axes are variables."""
        return cls(cell, tuple(int(np.argmax(axis)) for axis in plane))

    def of_starts(self, starts: ArrayLike) -> NDArray[np.float64]:
        """Where these values of the column `start` are drawn: by axis, then by start."""
        shift = self._root() if self.cell.problem.has_root else 0.0
        centre = 0.0 if self.cell.problem.has_root else np.array(self.cell.region.middle)
        return np.where(self._narrow(), np.subtract(starts, centre), np.add(starts, shift)).T[
            list(self.places)
        ]

    def of_root(self, point: Sequence[float], is_stated: bool) -> NDArray[np.float64] | None:
        """Where a root is drawn. None if it lies outside, or cannot be placed."""
        region, shown = self.cell.region, list(self.places)
        start = np.zeros(len(point)) if is_stated else np.subtract(point, self._root())
        blur = 0.0 if is_stated else np.spacing(np.abs(point))
        radii = np.array(region.radii)
        inside = (abs(start - region.middle) <= (1 + 1e-9) * radii) & (blur <= 2 * _SHARP * radii)
        return self.of_starts(start) if inside[shown].all() else None

    def holds(self, point: Sequence[float]) -> bool:
        """Whether a point lies in the plane through the centre, as far as a picture could show."""
        region = self.cell.region
        near = abs(np.subtract(point, self._root()) - region.middle) <= _SHARP * np.array(region.radii)
        return bool(np.delete(near, self.places).all())

    def others(self) -> str:
        """Where the variables that are not shown start, in a map."""
        hidden = [i for i in range(self.cell.problem.n) if i not in self.places]
        if len(hidden) > _MOST_NAMED:
            return "other variables at the centre"
        centre, names = self._centre(), self.cell.problem.variables
        return ", ".join(f"{literal(names[i], 16)} = {number(centre[i])}" for i in hidden)

    def frame(self, axes: Axes, margin: float = 0) -> list[float]:
        """Label the axes, and fit them to the region and this share of its sides more. Returns the limits."""
        ends = self.of_starts([self.cell.region.low, self.cell.region.high])
        limits: list[float] = []
        for name, place, (low, high) in zip("xy", self.places, ends.tolist(), strict=False):
            limits += [low - margin * (high - low), high + margin * (high - low)]
            axes.set(**{f"{name}lim": limits[-2:], f"{name}label": self._label(place)})
            getattr(axes, f"{name}axis").get_offset_text().set_fontsize(FONT_SIZE - 1)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False, scilimits=(-3, 4), useMathText=True)
        if len(ends) == 2:
            ratio = math.log(np.ptp(ends[1])) - math.log(np.ptp(ends[0]))
            axes.set_box_aspect(math.exp(ratio) if abs(ratio) <= math.log(3) else 1)
        return limits

    def _label(self, place: int) -> str:
        name = literal(self.cell.problem.variables[place], 16)
        if not self._narrow()[place]:
            return name
        if self.cell.problem.has_root:
            return f"{name} − root"
        centre = self.cell.region.middle[place]
        return f"{name} {'−+'[centre < 0]} {abs(centre)!r}"

    def _root(self) -> NDArray[np.float64]:
        problem = self.cell.problem
        return np.array(problem.root_values, float) if problem.has_root else np.zeros(problem.n)

    def _centre(self) -> NDArray[np.float64]:
        """A box's own numbers, so that 0 is not lost on the way through the root."""
        if self.cell.box:
            return np.array([float(low) / 2 + float(high) / 2 for low, high in self.cell.box])
        return np.array(self.cell.region.middle)

    def _narrow(self) -> NDArray[np.bool_]:
        return np.array(self.cell.region.radii) < _NARROW * np.maximum(abs(self._centre()), abs(self._root()))


def number(value: float, digits: int = 6) -> str:
    return of_float(value + 0.0, f".{digits}g").replace("-", "−")
