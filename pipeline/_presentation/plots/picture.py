"""The figure that the public functions return."""

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from broydenlab._campaign.numerics import with_default_numerics
from broydenlab._presentation.plots.export import figure_bytes

_SCREEN_DPI, _SHARPNESS = 100, 2


class Picture(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been used, and this one always."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        size = {"width": round(_SCREEN_DPI * self.get_figwidth())}
        return figure_bytes(self, "png", _SHARPNESS * _SCREEN_DPI), size

    @with_default_numerics
    def draw(self, renderer: RendererBase) -> None:
        super().draw(renderer)
