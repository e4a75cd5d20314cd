"""The axes of a panel of starts: in units of α about the root, or in the problem's own coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.maps import is_about_the_root, null_direction
from broydenlab._campaign.plane import VARIABLE, Plane
from broydenlab._presentation.plots.style import BLACK, FONT_SIZE, literal
from broydenlab._presentation.sentences.roots import of_float
from broydenlab.problems import Problem

_NEGLIGIBLE = 1e-12
_NARROW = 1e-6  # of a range's distance from 0: ticks would need more digits than they have room for
_SHARP = 1e-3  # of a range: a point that float64 places worse than this is not drawn
_MOST_NAMED = 4


def draw_plane(axes: Axes, cell: Cell, plane: ArrayLike) -> Line2D | None:
    """Label the square [−α, α]² of a plane through the root, and mark the null direction on it.

    Returns its entry for the legend.
    """
    problem, basis = cell.problem, np.asarray(plane)
    ticks, labels = [-1, -0.5, 0, 0.5, 1], ["−1", "", "0", "", "1"]
    axes.set_xticks(ticks, labels)
    axes.set_yticks(ticks, labels)
    axes.set(xlabel=direction_label(cell, basis[0]), ylabel=direction_label(cell, basis[1]))
    if not problem.kind.nullity:
        return None
    # The cosines of the angles between the plane and the null space, and the plane's nearest direction.
    spanning = np.array(problem.kind.null_space, float)
    if problem.complex:
        spanning = np.vstack([spanning, (1j * spanning.view(complex)).view(float)])
    scaled = spanning * np.divide(min(cell.region.radii), cell.region.radii)
    null_space, _ = np.linalg.qr(scaled.T)
    directions, cosines, _ = np.linalg.svd(basis @ null_space)
    shared = np.count_nonzero(cosines > 1 - _NEGLIGIBLE)
    if shared == 2:
        return Line2D([], [], linestyle="", label="every direction here is null")
    if cosines[0] < _NEGLIGIBLE:
        label = "null direction, normal to this plane"
        return axes.plot(0, 0, "o", color=BLACK, markeredgecolor="white", markersize=5, label=label)[0]
    if problem.complex and cosines[0] - cosines[1] < _NEGLIGIBLE:  # no direction is nearer than another
        return None
    shadow, in_plane = directions[:, 0], shared == 1
    x, y = shadow / np.abs(shadow).max()
    return axes.plot(
        [-x, x],
        [-y, y],
        color=BLACK,
        linewidth=0.9,
        linestyle=(0, (5, 4)) if in_plane else (0, (1.5, 2.5)),
        gapcolor="white",
        label="null direction" if in_plane else "null direction, projected",
    )[0]


def direction_label(cell: Cell, direction: ArrayLike) -> str:
    """The name of a unit vector: a variable, or else φ or a normal to it, as a default plane has them."""
    problem, vector = cell.problem, np.asarray(direction)
    index = int(np.abs(vector).argmax())
    name = literal(problem.variables[index], 16)
    if cell.relative:
        return f"({name} − root) / (α |root|)"
    if np.count_nonzero(vector) == 1:
        return f"{name} / α" if problem.root_values[index].rational == 0 else f"({name} − root) / α"
    phi = null_direction(problem)
    if phi is not None and abs(vector @ phi) > 0.5:
        return "along the null direction, in units of α"
    return f"normal to it, towards {name}"


class Frame:
    """The axes of a map."""

    has_roots = True
    """Whether a root could be expected in the picture."""

    def frame_pixels(self, axes: Axes) -> list[float]:
        """Label the axes, and fit them to the pixels. Returns the limits."""
        raise NotImplementedError

    def of_root(self, point: Sequence[float], is_stated: bool) -> NDArray[np.float64] | None:
        """Where a root is drawn. None if it lies outside, or cannot be placed."""
        return None

    def holds(self, point: Sequence[float]) -> bool:
        """Whether a point lies in the plane, as far as a picture could show."""
        return True

    def others(self) -> str:
        """Where the variables that are not shown start."""
        return ""


def frame_of(cell: Cell) -> Frame:
    assert cell.grid is not None
    if isinstance(cell.grid, Plane):
        return _OfPlane(cell.grid, cell.problem)
    return _AboutRoot(cell, cell.grid.axes) if is_about_the_root(cell) else Viewport.of(cell, cell.grid.axes)


@dataclass(frozen=True)
class _OfPlane(Frame):
    plane: Plane
    problem: Problem
    has_roots = False

    def frame_pixels(self, axes: Axes) -> list[float]:
        ends = np.array([(axis.low, axis.high) for axis in self.plane.axes], float)
        return _fit(
            axes, [literal(axis.label, 24) for axis in self.plane.axes], ends, _half_pixel(self.plane.pixels)
        )

    def others(self) -> str:
        start, on_axes = self.plane.start, {axis.label for axis in self.plane.axes if VARIABLE in axis.kinds}
        names = self.problem.variables if len(start) == self.problem.n else self.problem._definition.variables
        shown = [f"{name} = {text}" for name, text in zip(names, start, strict=False) if name not in on_axes]
        return literal(f"start: {', '.join(shown)}", 70) if shown else ""


@dataclass(frozen=True)
class _AboutRoot(Frame):
    cell: Cell
    plane: ArrayLike

    def frame_pixels(self, axes: Axes) -> list[float]:
        draw_plane(axes, self.cell, self.plane)
        axes.set(xlim=(-1, 1), ylim=(-1, 1), box_aspect=1)
        return [-1, 1, -1, 1]

    def of_root(self, point: Sequence[float], is_stated: bool) -> NDArray[np.float64] | None:
        return np.zeros(2) if is_stated else None


@dataclass(frozen=True)
class Viewport(Frame):
    """The variables `places` of a cell. One whose range is narrow is measured from the root or the centre."""

    cell: Cell
    places: tuple[int, ...]

    @classmethod
    def of(cls, cell: Cell, plane: Sequence[Sequence[float]]) -> "Viewport":
        """The plane's axes are variables."""
        return cls(cell, tuple(int(np.argmax(axis)) for axis in plane))

    def of_starts(self, starts: ArrayLike) -> NDArray[np.float64]:
        """Where these values of the column `start` are drawn: by axis, then by start."""
        centre = 0.0 if self.cell.problem.has_root else np.array(self.cell.region.middle)
        return np.where(self._narrow(), np.subtract(starts, centre), np.add(starts, self._root())).T[
            list(self.places)
        ]

    def of_root(self, point: Sequence[float], is_stated: bool) -> NDArray[np.float64] | None:
        region, shown = self.cell.region, list(self.places)
        start = np.zeros(len(point)) if is_stated else np.subtract(point, self._root())
        blur = 0.0 if is_stated else np.spacing(np.abs(point))
        radii = np.array(region.radii)
        inside = (abs(start - region.middle) <= (1 + 1e-9) * radii) & (blur <= 2 * _SHARP * radii)
        return self.of_starts(start) if inside[shown].all() else None

    def holds(self, point: Sequence[float]) -> bool:
        region = self.cell.region
        near = abs(np.subtract(point, self._root()) - region.middle) <= _SHARP * np.array(region.radii)
        return bool(np.delete(near, self.places).all())

    def others(self) -> str:
        hidden = [i for i in range(self.cell.problem.n) if i not in self.places]
        if len(hidden) > _MOST_NAMED:
            return "other variables at the centre"
        centre, names = self._centre(), self.cell.problem.variables
        return ", ".join(f"{literal(names[i], 16)} = {number(centre[i])}" for i in hidden)

    def frame_pixels(self, axes: Axes) -> list[float]:
        assert self.cell.grid is not None
        return self.frame(axes, _half_pixel(self.cell.grid.pixels) if self.cell.box else 0)

    def frame(self, axes: Axes, margin: float = 0) -> list[float]:
        ends = self.of_starts([self.cell.region.low, self.cell.region.high])
        return _fit(axes, [*map(self._label, self.places)], ends, margin)

    def _label(self, place: int) -> str:
        name = literal(self.cell.problem.variables[place], 16)
        if not self._narrow()[place]:
            return name
        if self.cell.problem.has_root:
            return f"{name} − root"
        centre = self.cell.region.middle[place]
        return f"{name} {'−+'[centre < 0]} {abs(centre)!r}"

    def _root(self) -> NDArray[np.float64]:
        """0 if none is stated."""
        return np.array(self.cell.problem._origin, float)

    def _centre(self) -> NDArray[np.float64]:
        """A box's own numbers, so that 0 is not lost on the way through the root."""
        if self.cell.box:
            return np.array([float(low) / 2 + float(high) / 2 for low, high in self.cell.box])
        return np.array(self.cell.region.middle)

    def _narrow(self) -> NDArray[np.bool_]:
        return np.array(self.cell.region.radii) < _NARROW * np.maximum(abs(self._centre()), abs(self._root()))


def _half_pixel(side: int) -> float:
    """As a share of a range, on whose ends the outer pixels have their centres."""
    return 0.5 / (side - 1) if side > 1 else 0


def _fit(axes: Axes, labels: Sequence[str], ends: NDArray[np.float64], margin: float) -> list[float]:
    """Label the axes, and fit them to these ends and this share of their ranges more. Returns the limits."""
    limits: list[float] = []
    for name, label, (low, high) in zip("xy", labels, ends.tolist(), strict=False):
        limits += [low - margin * (high - low), high + margin * (high - low)]
        axes.set(**{f"{name}lim": limits[-2:], f"{name}label": label})
        getattr(axes, f"{name}axis").get_offset_text().set_fontsize(FONT_SIZE - 1)
    axes.locator_params(nbins=5)
    axes.ticklabel_format(useOffset=False, scilimits=(-3, 4), useMathText=True)
    if len(ends) == 2:
        ratio = math.log(np.ptp(ends[1])) - math.log(np.ptp(ends[0]))
        axes.set_box_aspect(math.exp(ratio) if abs(ratio) <= math.log(3) else 1)
    return limits


def number(value: float, digits: int = 6) -> str:
    return of_float(value + 0.0, f".{digits}g").replace("-", "−")
