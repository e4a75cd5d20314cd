"""The pixels of a map."""

from dataclasses import dataclass

from broydenlab.problems._door import whole_number

MAX_PIXELS = 30_000


@dataclass(frozen=True)
class Grid:
    """Run i is in row i // pixels, along axes[1], and in column i % pixels.

    It starts at the centre of a pixel of [−α, α]². In a box, whose axes are two variables, the starts reach
    from edge to edge, and all other variables are at the box's centre. One unknown has one axis and one row.
    """

    pixels: int
    axes: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        vars(self)["pixels"] = whole_number(self.pixels, "The number of pixels", 1, MAX_PIXELS)
        vars(self)["axes"] = tuple(tuple(float(x) + 0.0 for x in axis) for axis in self.axes)

    @property
    def runs(self) -> int:
        return int(self.pixels ** len(self.axes))
