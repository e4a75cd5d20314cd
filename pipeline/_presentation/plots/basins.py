"""The map of basins: a colour for each root, a shade for the steps, and greys for the failures.

The colours come from the schemes of Okabe and Ito and of Paul Tol. Each set was chosen so that no shade of
one colour looks like a shade of another, or like a grey, with normal vision or with any one kind of cone
missing. Shading takes up lightness, so the more colours there are, the less it may do.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from broydenlab._analysis.pictures.maps import MISSING, MOST_LISTED, Basins, Found, distinct_roots, failure
from broydenlab._analysis.pictures.tints import Tint
from broydenlab._analysis.scanning.naming import in_order
from broydenlab._campaign.plane import Plane
from broydenlab._campaign.region import Grid
from broydenlab._presentation.numbers import percent
from broydenlab._presentation.plots.families import Family
from broydenlab._presentation.plots.planes import Frame, frame_of, number
from broydenlab._presentation.plots.ramps import NO_VALUE, Ramp
from broydenlab._presentation.plots.style import BLACK, FONT_SIZE, add_legend, literal, new_figure

Paint = Callable[[NDArray[np.int64]], NDArray[np.uint8]]

_SHADES = 33
_MOST_COORDINATES = 4  # of a root in the legend
_SLOWEST = 0.99  # the quantile of steps that gets the darkest shade, so that a few runs do not pale the rest
_BAR_ROWS, _STRIP_ROWS = 600, 50  # of the image for one unknown

_FAILURES = {
    "iteration_limit": "no convergence in {limit} steps",
    "diverged": "diverged",
    "singular": "singular matrix",
    "domain_error": "left the domain",
    "no_step": "no acceptable step",
    "no_root": "stopped at no root",
    "stalled": "stalled at no root",
    "unresolved": "unresolved",
}
GREYS = {
    "iteration_limit": "#000000",
    "diverged": "#262626",
    "singular": "#464646",
    "domain_error": "#686868",
    "no_step": "#8B8B8B",
    "no_root": "#AFAFAF",
    "stalled": "#486048",  # with a tinge, as no further grey can be told from these
    "unresolved": "#D4D4D4",
}
_NEUTRAL = {failure(status): GREYS[status] for status in _FAILURES} | {MISSING: "#FFFFFF"}


@dataclass(frozen=True)
class Palette:
    colours: tuple[str, ...]
    depth: float
    """The share of white in the lightest shade, and of black in the darkest."""

    def shades(self) -> NDArray[np.float64]:
        """RGB by colour and shade, from light to dark."""
        rgb = to_rgba_array(list(self.colours))[:, None, :3]
        light = self.depth * np.linspace(1, -1, _SHADES)[:, None]
        return np.where(light > 0, rgb + (1 - rgb) * light, rgb * (1 + light))


PALETTES = (
    Palette(("#0072B2",), 0.45),
    Palette(("#0072B2", "#D55E00"), 0.4),
    Palette(("#0072B2", "#CC3311", "#F0E442"), 0.3),
    Palette(("#004488", "#EE8866", "#F0E442", "#99DDFF"), 0.25),
    Palette(("#4477AA", "#EE8866", "#F0E442", "#99DDFF", "#332288"), 0.18),
    Palette(("#4477AA", "#EE8866", "#F0E442", "#99DDFF", "#332288", "#997700"), 0.18),
)
"""For one class, for two, and so on."""


@dataclass(frozen=True)
class Scheme:
    """What all panels share. The roots that are not `named` have the `ramp`, or the palette's last colour."""

    named: list[Found]
    dotted: list[Found]
    others: int
    palette: Palette
    fewest: int
    most: int
    is_capped: bool
    ramp: Ramp | None

    @classmethod
    def of(cls, maps: Sequence[Basins], tint: Tint | None) -> "Scheme":
        listed = dict.fromkeys(root for one in maps for root in one.roots if root.is_stated or not root.moves)
        counts = {root: sum(one.count(root.number) for one in maps) for root in listed}
        roots = sorted(listed, key=lambda root: (not root.is_stated, -counts[root], in_order(root.name)))
        total, named = distinct_roots(maps), roots
        if total > len(PALETTES) or tint:  # in a continuum of roots, one start is no basin
            named = [root for root in roots if root.is_stated or counts[root] > 1][: len(PALETTES) - 1]
        others = 0 if tint else total - len(named)
        palette = PALETTES[max(len(named) + bool(others), 1) - 1]
        dotted = [root for root in roots if root not in named and total <= MOST_LISTED]
        steps = np.concatenate([one.steps[one.ends >= 0] for one in maps])
        fewest, most = np.quantile(steps, [0, _SLOWEST], method="higher") if len(steps) else (0, 0)
        ramp = None
        if tint:
            shown = [values[_unnamed(one.ends, named)] for one, values in zip(maps, tint.values, strict=True)]
            ramp = Ramp.of(tint, np.concatenate(shown), beside_roots=bool(named))
        return cls(named, dotted, others, palette, int(fewest), int(most), bool((steps > most).any()), ramp)

    def depth(self, steps: NDArray[np.int32] | list[int]) -> NDArray[np.float64]:
        """From 0 to 1, on a logarithmic scale, since the steps to different roots can differ tenfold."""
        if self.fewest == self.most:
            return np.full(np.shape(steps), 0.5)
        low, high = np.log1p([self.fewest, self.most])
        return (np.log1p(np.clip(steps, self.fewest, self.most)) - low) / (high - low)

    def paint(self, basins: Basins, panel: int, runs: NDArray[np.int64]) -> NDArray[np.uint8]:
        """RGB for each of these runs."""
        ends, steps = basins.ends[runs], basins.steps[runs]
        classes = np.full(len(ends), len(self.palette.colours) - 1, np.int8)
        for index, root in enumerate(self.named):
            classes[ends == root.number] = index
        shade = np.rint((_SHADES - 1) * self.depth(steps)).astype(np.int8)
        image = _bytes(self.palette.shades())[classes, shade]
        if self.ramp and (tinted := _unnamed(ends, self.named)).any():
            image[tinted] = self.ramp.paint(self.ramp.tint.values[panel][runs[tinted]])
        for end, grey in _NEUTRAL.items():
            image[ends == end] = _bytes(to_rgba_array(grey)[0, :3])
        return image


def _unnamed(ends: NDArray[np.int64], named: Sequence[Found]) -> NDArray[np.bool_]:
    """Whether each run has reached a root, and none of these."""
    return (ends >= 0) & ~np.isin(ends, [root.number for root in named])


def basins_figure(
    family: Family, maps: Sequence[Basins], tint: Tint | None, *, most_pixels: int | None = None
) -> Figure:
    """A panel per map. A grid finer than `most_pixels` is thinned evenly; shares are of all its pixels."""
    frames = [frame_of(basins.cell) for basins in maps]
    alone, on_a_line, scheme = len(maps) == 1, len(_grid(maps[0]).axes) == 1, Scheme.of(maps, tint)
    title = f"{family.title}, {family.labels[0]}" if alone and maps[0].cell.alpha else family.title
    if (cell := maps[0].cell).plane:  # whose axes and start the panel shows
        title = f"{family.name}, {cell.method_label}"
    width, height = (6.0, 5.0) if alone else (3.7, 3.4)
    figure, panels = new_figure(
        title, len(maps), across=3, size=(width, 0.6 * height if on_a_line else height)
    )
    marks: dict[str, Artist] = {}
    for panel, (axes, basins, frame) in enumerate(zip(panels, maps, frames, strict=True)):
        paint = partial(scheme.paint, basins, panel)
        (_draw_line if on_a_line else _draw_square)(
            axes, basins, frame.frame_pixels(axes), paint, most_pixels
        )
        marks |= _mark_roots(axes, frame, scheme)
        heading = ["" if alone else literal(family.label(basins.cell)), frame.others()]
        axes.set_title(", ".join(filter(None, heading)), fontsize=FONT_SIZE)
    has_shades = scheme.fewest < scheme.most and not on_a_line and bool(scheme.named or not scheme.ramp)
    if has_shades:
        _draw_scale(panels[-1].inset_axes((1.04, 0, 0.02 + 0.012 * len(scheme.palette.colours), 1)), scheme)
    if scheme.ramp:
        scheme.ramp.draw(panels[-1].inset_axes((1.04 + 0.22 * has_shades, 0, 0.04, 1)))
    entries = [*_root_entries(maps, frames, scheme), *_ramp_entries(maps, scheme), *_failure_entries(maps)]
    add_legend(figure, [*entries, *marks.values()])
    return figure


def _grid(basins: Basins) -> Grid | Plane:
    assert basins.cell.grid is not None
    return basins.cell.grid


def _draw_square(axes: Axes, basins: Basins, extent: Sequence[float], paint: Paint, most: int | None) -> None:
    side, (left, right, bottom, top) = _grid(basins).pixels, extent
    shown = min(side, most or side)
    kept = ((np.arange(shown) + 0.5) * side / shown).astype(int)
    image = np.stack([paint(row * side + kept) for row in kept])
    axes.imshow(image, origin="lower", extent=(left, right, bottom, top), aspect="auto", interpolation="none")


def _draw_line(axes: Axes, basins: Basins, extent: Sequence[float], paint: Paint, most: int | None) -> None:
    """A strip of the starts, and over each that reached a root a bar as high as its steps."""
    left, right = extent
    steps = np.where(basins.ends >= 0, basins.steps, 0)
    top = 1.05 * max(int(steps.max()), 1)
    heights = (np.arange(-_STRIP_ROWS, _BAR_ROWS) + 0.5) * top / _BAR_ROWS
    image = np.where((heights[:, None] < steps)[..., None], paint(np.arange(len(steps))), 255)
    bottom = -top * _STRIP_ROWS / _BAR_ROWS
    axes.imshow(image, origin="lower", extent=(left, right, bottom, top), aspect="auto", interpolation="none")
    axes.axhline(0, color=BLACK, linewidth=0.6)
    axes.set(ylabel="steps", ylim=(bottom, top))
    axes.set_yticks([k for k in MaxNLocator(5, integer=True).tick_values(0, top) if 0 <= k <= top])


def _mark_roots(axes: Axes, viewport: Frame, scheme: Scheme) -> dict[str, Artist]:
    """Names tie the roots to the legend without their colours. Returns the marks that need explaining."""
    marks: dict[str, Artist] = {}
    for index, root in enumerate([*scheme.named, *scheme.dotted], 1):
        if root.moves or (place := viewport.of_root(root.point, root.is_stated)) is None:
            continue
        x, y = place if len(place) == 2 else (place[0], axes.get_ylim()[0] / 2)
        is_named, in_plane = root in scheme.named, viewport.holds(root.point)
        look = {"marker": "o" if in_plane else "s", "mfc": "white", "mec": BLACK, "mew": 0.7, "ls": ""}
        order = 4 - index / 100  # the commoner root covers the rarer, name and all
        size = 6 + 4 * len(root.name) if is_named else 4
        axes.add_artist(Line2D([x], [y], ms=size, clip_on=False, zorder=order, **look))  # type: ignore[arg-type]
        if is_named:
            axes.text(x, y, root.name, ha="center", va="center_baseline", size=FONT_SIZE - 2, zorder=order)
        if not in_plane:
            marks["projected"] = Line2D([], [], ms=7, label="root off this plane, projected", **look)  # type: ignore[arg-type]
    return marks


def _draw_scale(axes: Axes, scheme: Scheme) -> None:
    """A stripe for each colour, from the fewest steps to the most."""
    axes.imshow(scheme.palette.shades().swapaxes(0, 1), origin="lower", extent=(0, 1, 0, 1), aspect="auto")
    spread = np.geomspace(scheme.fewest + 1, scheme.most + 1, 5)
    ticks = sorted({round(value) - 1 for value in spread})
    labels = [f"{'≥ ' * (scheme.is_capped and tick == scheme.most)}{tick}" for tick in ticks]
    axes.set_xticks([])
    axes.set_yticks(scheme.depth(ticks), labels)
    axes.tick_params(left=False, labelleft=False, right=True, labelright=True, labelsize=FONT_SIZE - 1)
    axes.yaxis.set_label_position("right")
    axes.set_ylabel("steps", fontsize=FONT_SIZE)


def _root_entries(maps: Sequence[Basins], frames: Sequence[Frame], scheme: Scheme) -> Iterator[Patch]:
    rest = [int(np.count_nonzero(one.ends >= 0)) for one in maps]
    for index, root in enumerate(scheme.named):
        counts = [one.count(root.number) for one in maps]
        rest = [left - count for left, count in zip(rest, counts, strict=True)]
        words = [f"{root.name}: {'a root that moves' if root.moves else _point_text(root.point)}"]
        words += ["stated"] * root.is_stated
        words += ["unmarked"] * all(
            frame.has_roots and frame.of_root(root.point, root.is_stated) is None for frame in frames
        )
        yield _entry(scheme.palette.colours[index], ", ".join(words), counts, maps)
    if scheme.others:
        text = f"{scheme.others:,} {'other ' * bool(scheme.named)}root{'s' * (scheme.others > 1)}"
        yield _entry(scheme.palette.colours[-1], text, rest, maps)


def _ramp_entries(maps: Sequence[Basins], scheme: Scheme) -> Iterator[Patch]:
    if scheme.ramp:
        pairs = zip(maps, scheme.ramp.tint.values, strict=True)
        counts = [int((_unnamed(one.ends, scheme.named) & np.isnan(values)).sum()) for one, values in pairs]
        if any(counts):
            yield _entry(NO_VALUE, "reached a root, but has no such value", counts, maps)


def _failure_entries(maps: Sequence[Basins]) -> Iterator[Patch]:
    limit = maps[0].cell.task.max_iterations
    texts = {failure(status): text.format(limit=limit) for status, text in _FAILURES.items()}
    for end, text in (texts | {MISSING: "missing or damaged"}).items():
        if any(counts := [one.count(end) for one in maps]):
            yield _entry(_NEUTRAL[end], text, counts, maps)


def _entry(colour: str, text: str, counts: Sequence[int], maps: Sequence[Basins]) -> Patch:
    shares = ", ".join(percent(count / len(one.ends)) for count, one in zip(counts, maps, strict=True))
    return Patch(facecolor=colour, edgecolor=BLACK, linewidth=0.4, label=f"{text} ({shares})")


def _point_text(point: Sequence[float]) -> str:
    shown = [*map(number, point[:_MOST_COORDINATES]), *["…"] * (len(point) > _MOST_COORDINATES)]
    return shown[0] if len(point) == 1 else f"({', '.join(shown)})"


def _bytes(rgb: NDArray[np.float64]) -> NDArray[np.uint8]:
    return np.rint(255 * rgb).astype(np.uint8)
