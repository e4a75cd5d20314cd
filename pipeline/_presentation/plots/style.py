"""What all figures share: size, colours, axes of magnitudes, the treatment of users' text, and export."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from broydenlab._campaign.settings.declaring import with_default_numerics
from broydenlab._presentation.escaping import one_line, shortened

# From the palette of Okabe and Ito, which readers with any kind of colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, SKY, PINK = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
PURPLE, BLACK, GREY = "#3B0F57", "#000000", "#666666"
COLOURS = (BLUE, VERMILION, GREEN, BLACK, ORANGE, SKY, PINK, GREY)
MARKERS = "osD^PX*"

FONT_SIZE = 9
PANEL_WIDTH, PANEL_HEIGHT = 3.2, 2.6  # inches

_SCREEN_DPI, _SHARPNESS = 100, 2
_MOST_LINES = 4  # that the text of a title may fill

# Journals refuse Matplotlib's default Type 3 fonts. With a fixed salt and no date, a figure has fixed bytes.
_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "broydenlab", "svg.image_inline": True}
_METADATA = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}

# In an SVG: what draws nothing, what holds coordinates, and their digits beyond a hundredth of a point.
_UNSEEN = re.compile(r'<!--.*?-->|<metadata>.*?</metadata>|(?<=<g) id="[^"]*"|(?<=>)\s+(?=<)', re.DOTALL)
_PLACES = re.compile(r' [dxy]="[^"]*"|translate\([^)]*\)')
_SPARE = re.compile(r"(?<=\.\d\d)\d+|(?<=[MLQC]) ")

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(
    title: str, panels: int, *, across: int = 4, size: tuple[float, float] = (PANEL_WIDTH, PANEL_HEIGHT)
) -> tuple[Figure, list[Axes]]:
    """A figure with this many panels of `size`, in rows of at most `across`, and room for a legend."""
    rows = math.ceil(panels / across)
    columns = math.ceil(panels / rows)
    figure = Picture(figsize=(max(size[0] * columns, 5.2), size[1] * rows + 0.8))
    figure.set_layout_engine("constrained", w_pad=0.06, h_pad=0.06)
    figure.suptitle(in_lines(title, int(11 * figure.get_figwidth())), fontsize=FONT_SIZE + 2)
    grid = figure.add_gridspec(rows, columns)
    all_axes = [figure.add_subplot(grid[index]) for index in range(panels)]
    for axes in all_axes:
        axes.tick_params(labelsize=FONT_SIZE - 1, length=3)
        axes.xaxis.label.set_fontsize(FONT_SIZE)
        axes.yaxis.label.set_fontsize(FONT_SIZE)
    return figure, all_axes


def open_frame(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E6E6E6", linewidth=0.5)
    axes.set_axisbelow(True)


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """One legend below the panels, in as many columns as fit, with the figure made taller to hold it."""
    if not handles:
        return
    labels = [str(handle.get_label()) for handle in handles]
    widths = [0.6 + 0.066 * len(label) for label in labels]  # inches, by a generous estimate

    def fits(rows: int) -> bool:
        columns = np.array_split(widths, math.ceil(len(widths) / rows))
        return sum(column.max() for column in columns) <= figure.get_figwidth()

    rows = next(filter(fits, range(1, len(labels))), len(labels))
    figure.set_figheight(figure.get_figheight() + 0.19 * (rows - 1))
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=FONT_SIZE,
        columnspacing=1.4,
    )


def say_empty(axes: Axes, text: str) -> None:
    """Say in a panel why there is nothing in it."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY, size=FONT_SIZE)
    axes.set(xticks=[], yticks=[])


def literal(text: str, most: int = 60) -> str:
    """Text that Matplotlib prints as it is, never as mathematics, cut in the middle if it is too long."""
    text = one_line(text)
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return text.replace("$", r"\$")


def in_lines(title: str, width: int) -> str:
    """A `literal` in lines of so many characters. They end between its clauses where that is enough."""
    lines: list[str] = []
    for clause in re.split(r"(?<=[,:]) (?![^(]*\))", one_line(shortened(title, _MOST_LINES * width))):
        if lines and len(lines[-1]) + len(clause) < width:
            lines[-1] += f" {clause}"
        else:
            lines += textwrap.wrap(clause, width, break_on_hyphens=False)
    return "\n".join(literal(line, width) for line in lines)


def decimal_text(exact: str) -> str:
    """An exact decimal as a paper would print it: 0, 0.25, 10⁻³, 2.5×10⁻⁷."""
    value = Decimal(exact)
    mantissa, _, exponent = f"{value:e}".partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    if not value or (-2 <= int(exponent) <= 3 and not (mantissa == "1" and value < 1)):
        return f"{value.normalize():f}"
    return ("" if mantissa == "1" else f"{mantissa}×") + power_text(int(exponent))


def power_text(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def powers_of_ten(axis: Axis, low: float, high: float, *, ticks: int = 5) -> None:
    """Make an axis for values given as their log10, which reach far beyond a logarithmic scale's floats."""
    if math.floor(high) - math.ceil(low) < 1:  # too short for two ticks
        low, high = math.floor(low), max(math.ceil(high), math.floor(low) + 1)
    margin = 0.04 * (high - low)
    axis.axes.set(**{f"{axis.axis_name}lim": (low - margin, high + margin)})  # type: ignore[attr-defined]
    axis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda x, _: power_text(round(x)) if round(x) else "1"))
    if high - low <= 3:  # so few decades do not look logarithmic without the ticks between them
        decades = np.arange(math.floor(low), high + 1)
        axis.set_minor_locator(FixedLocator(np.add.outer(decades, np.log10(range(2, 10))).ravel().tolist()))


def ordered_colours(count: int) -> list[str]:
    """Colours from dark to light, so that their order survives colour blindness and grey print."""
    if count == 1:
        return [BLUE]
    return [to_hex(colormaps["viridis"](place)) for place in np.linspace(0, 0.85, count)]


class Picture(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been used, and this one always."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        size = {"width": round(_SCREEN_DPI * self.get_figwidth())}
        return figure_bytes(self, "png", _SHARPNESS * _SCREEN_DPI), size

    @with_default_numerics
    def draw(self, renderer: RendererBase) -> None:
        super().draw(renderer)


def own_style() -> Any:
    """A context in which the user's matplotlibrc has no say, such as sending names through LaTeX."""
    return matplotlib.style.context(["default", _SETTINGS])


def figure_bytes(figure: Figure, format: str, dpi: float) -> bytes:
    data = io.BytesIO()
    with _any_script():
        figure.savefig(data, format=format, dpi=dpi, metadata=_METADATA[format])
    return data.getvalue()


def compact_svg(figure: Figure, dpi: float) -> bytes:
    """For a page of many figures. It uses the figure up, and draws it once where `savefig` does so twice."""
    data, figure.dpi = io.StringIO(), dpi
    with _any_script():
        _PageCanvas(figure).print_svg(data, metadata=_METADATA["svg"])
    figure.clear()  # its reference cycles would otherwise keep it, and its images, until a full collection
    text = _UNSEEN.sub("", data.getvalue())
    return _PLACES.sub(lambda found: _SPARE.sub("", found[0].replace(" \n", "")), text).encode()


class _PageCanvas(FigureCanvasSVG):
    """Matplotlib remembers the size of a text for each renderer, so all layouts measure with the same one."""

    @staticmethod
    @cache
    def get_renderer() -> RendererSVG:
        return RendererSVG(1, 1, io.StringIO())


@contextmanager
def _any_script() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
        yield
