"""A scale of colours for a number that each pixel of a map has."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from broydenlab._analysis.pictures.tints import Tint
from broydenlab._presentation.plots.style import FONT_SIZE, literal, power_text

NO_VALUE = "#F4C2D7"

_ENDS = (0.01, 0.99)  # the quantiles between which colours change, so that a few runs do not pale the rest

# Neither comes near a grey. The greens are for a picture that also has the colours of single roots.
_ALONE = ListedColormap(colormaps["viridis"](np.linspace(0.2, 1, 256)))
_BESIDE_ROOTS = ListedColormap(colormaps["YlGn"](np.linspace(0.95, 0.3, 256)))


@dataclass(frozen=True)
class Ramp:
    tint: Tint
    colours: Colormap
    norm: Normalize
    beyond: str
    """The ends at which there are values beyond the scale, in Matplotlib's words."""

    @classmethod
    def of(cls, tint: Tint, shown: NDArray[np.float32], *, beside_roots: bool) -> "Ramp":
        """Counts have a logarithmic scale, as they can differ tenfold."""
        finite = shown[np.isfinite(shown)]
        low, high = map(float, np.quantile(finite, _ENDS, method="nearest")) if len(finite) else (0.0, 0.0)
        if low == high and len(finite):
            low, high = float(finite.min()), float(finite.max())
        if low == high:
            low, high = low - (half := abs(low) / 2 or 0.5), high + half
        beyond = ("neither", "min", "max", "both")[(shown < low).any() + 2 * (shown > high).any()]
        scale = LogNorm if tint.is_whole and 0 < 3 * low < high else Normalize
        return cls(tint, _BESIDE_ROOTS if beside_roots else _ALONE, scale(low, high), beyond)

    def paint(self, values: NDArray[np.float32]) -> NDArray[np.uint8]:
        """RGB for each value."""
        colours = self.colours.with_extremes(bad=NO_VALUE)
        return colours(self.norm(np.clip(values, self.norm.vmin, self.norm.vmax)), bytes=True)[:, :3]

    def draw(self, axes: Axes) -> None:
        bar = axes.figure.colorbar(ScalarMappable(self.norm, self.colours), cax=axes, extend=self.beyond)
        low, high = self.norm.vmin, self.norm.vmax
        assert low is not None and high is not None
        if isinstance(self.norm, LogNorm):
            ticks = np.unique(np.rint(np.geomspace(low, high, 5))).tolist()
            bar.set_ticks(ticks, labels=[f"{tick:.0f}" for tick in ticks])
            bar.minorticks_off()
        else:
            is_whole = self.tint.is_whole or self.tint.is_log10
            ticks = [x for x in MaxNLocator(5, integer=is_whole).tick_values(low, high) if low <= x <= high]
            bar.set_ticks(ticks, labels=[self._text(x) for x in ticks])
        bar.set_label(literal(self.tint.name, 40), fontsize=FONT_SIZE)
        axes.tick_params(labelsize=FONT_SIZE - 1)

    def _text(self, tick: float) -> str:
        if not self.tint.is_log10:
            return f"{tick + 0.0:.8g}".replace("-", "−")
        exponent, fraction = divmod(round(tick, 6), 1)
        return f"{10**fraction:.3g}×" * bool(fraction) + power_text(int(exponent))
