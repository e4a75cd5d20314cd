"""Where a cell's starts lie, in the terms of the column `start`: û − ū, or û if no root is stated."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from math import ulp
from typing import Any

import numpy as np

from broydenlab._campaign.starts import Starts, offsets
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Constant, exact_text, quoted, whole_number

Box = tuple[tuple[str, str], ...]
"""The lower and the upper end for each variable, as exact decimals in the problem's own coordinates."""

BEYOND_FLOAT64 = "starts are float64, so keep within ±1e280, and rescale the unknowns if need be"

_SMALLEST, LARGEST = 1e-280, 1e280  # which leaves room for sums, and for all 53 bits of a random share
_FEWEST_VALUES = 1000  # of float64 in a range; with fewer, most starts of a cell would be repeats
_MOST_DIGITS = 100  # as for every setting


@dataclass(frozen=True)
class Region:
    """Each coordinate lies between `low` and `high`, which are `middle` ∓ `radii` but for rounding."""

    middle: tuple[float, ...]
    radii: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    @classmethod
    def between(cls, low: Any, high: Any) -> "Region":
        """Of arrays, which may have a line for each run."""
        return cls(low / 2 + high / 2, high / 2 - low / 2, low, high)

    @classmethod
    def about(cls, middle: Any, radii: Any) -> "Region":
        return cls(middle, radii, middle - radii, middle + radii)


def decimal_of(number: Constant, what: str) -> str:
    """The number itself if it is a decimal, and else the shortest one that gives its float64."""
    if not abs(float(number)) <= LARGEST:
        raise InputError(f"{what} reaches {number!r}; {BEYOND_FLOAT64}.")
    if (fraction := number.rational) is not None:
        context = Context(prec=_MOST_DIGITS, traps=[])
        decimal = context.divide(Decimal(fraction.numerator), Decimal(fraction.denominator))
        if not context.flags[Inexact]:
            return exact_text(decimal, what)
    return exact_text(float(number), what)


def box_text(box: Box) -> str:
    """As `--box` takes it."""
    return ",".join(f"{low}:{high}" for low, high in (box[:1] if len(set(box)) == 1 else box))


def in_box(problem: Problem, box: Box) -> Region:
    low, high = (tuple(map(float, problem.offset(ends))) for ends in zip(*box, strict=True))
    region = Region(
        tuple(a / 2 + b / 2 for a, b in zip(low, high, strict=True)),
        tuple(b / 2 - a / 2 for a, b in zip(low, high, strict=True)),
        low,
        high,
    )
    if (place := _too_large(region)) is not None:
        raise InputError(f"The box lies too far from the root in {_name(problem, place)}; {BEYOND_FLOAT64}.")
    if (place := _too_narrow(region)) is not None:
        where = "its distance from the root" if problem.has_root else "its centre"
        other = "use alpha, which is measured from the root" if problem.has_root else "shift that unknown"
        raise InputError(
            f"The box is too narrow in {_name(problem, place)} for float64 starts at {where}, "
            f"{region.middle[place]:.6g}; make it at least {2 * _least_radius(region, place):.0e} wide, "
            f"or {other}."
        )
    return region


def scaled_start(problem: Problem, factor: str) -> tuple[str, ...]:
    """That multiple of the problem's start, each coordinate as the shortest decimal that gives its float64.

    A start of all zeros has no other multiples, so it counts as all ones for them, as in MINPACK's tests.
    """
    if problem.start_values is None:
        raise InputError(
            f"{quoted(problem.name)} has no start for a start factor to multiply; add start = [...] to the "
            "problem, or leave out the factor."
        )
    start = [x.rational or Fraction(*map(int, x.value(128).as_integer_ratio())) for x in problem.start_values]
    if factor != "1" and not any(start):
        start = [Fraction(1)] * problem.n
    scaled = [Fraction(factor) * x for x in start]
    if max(map(abs, scaled)) > LARGEST:
        raise InputError(
            f"{factor} times the start of {quoted(problem.name)} is too large; {BEYOND_FLOAT64}."
        )
    return tuple(exact_text(float(x), "The start") for x in scaled)


def at_point(problem: Problem, point: Sequence[str]) -> Region:
    start = tuple(map(float, problem.offset(point)))
    region = Region(start, (0.0,) * problem.n, start, start)
    if (place := _too_large(region)) is not None:
        raise InputError(
            f"The start lies too far from the root in {_name(problem, place)}; {BEYOND_FLOAT64}."
        )
    return region


def around(problem: Problem, starts: Starts) -> Region:
    """The least box that holds them, but for a coordinate that they share, which gets some room."""
    low, high = offsets(problem, np.array([starts.low, starts.high]))
    middle, radii = low / 2 + high / 2, high / 2 - low / 2
    room = np.where(radii > 0, 0, np.maximum(radii.max(), np.abs(middle) / 8) + (not radii.any()))
    region = Region(*(tuple(x.tolist()) for x in (middle, radii + room, low - room, high + room)))
    if (place := _too_large(region)) is not None:
        raise InputError(
            f"The starts lie too far from the root in {_name(problem, place)}; {BEYOND_FLOAT64}."
        )
    return region


def within_alpha(problem: Problem, alpha: str, centre: Sequence[str] | None, relative: bool) -> Region:
    """About `centre`, or else about the root."""
    middle = tuple(map(float, centre)) if centre else (0.0,) * problem.n
    if centre and problem.has_root:
        middle = at_point(problem, centre).middle
    sizes = _sizes(problem, centre) if relative else [1.0] * problem.n
    radii = tuple(float(alpha) * size for size in sizes)
    low, high = (tuple(x + sign * r for x, r in zip(middle, radii, strict=True)) for sign in (-1, 1))
    region, share = Region(middle, radii, low, high), "relative " * relative
    if (place := _too_large(region)) is not None:
        raise InputError(
            f"The {share}alpha {alpha} is too large for {_name(problem, place)}; {BEYOND_FLOAT64}."
        )
    if (place := _too_narrow(region)) is not None:
        least = _least_radius(region, place) / sizes[place] if sizes[place] else float("inf")
        advice = f"take at least {least:.0e}, or state the root" if centre else "rescale that unknown"
        raise InputError(
            f"The {share}alpha {alpha} is too small for float64 starts about the "
            f"{'start' if centre else 'root'} in {_name(problem, place)}; {advice}."
        )
    return region


def _sizes(problem: Problem, centre: Sequence[str] | None) -> list[float]:
    """What a relative α is a share of."""
    is_zero = [x == "0" for x in centre] if centre else [x.rational == 0 for x in problem.root_values]
    if any(is_zero):
        raise InputError(
            f"A relative alpha is a share of each coordinate of the {'start' if centre else 'root'}, and "
            f"{_name(problem, is_zero.index(True))} is 0 there in {quoted(problem.name)}; leave out "
            "--relative, or give each variable its own range with --box."
        )
    return [abs(x) for x in (map(float, centre) if centre else map(float, problem.root_values))]


def _too_large(region: Region) -> int | None:
    """The first coordinate that is."""
    reaches = (max(abs(x), r) for x, r in zip(region.middle, region.radii, strict=True))
    return next((place for place, reach in enumerate(reaches) if not reach <= LARGEST), None)


def _too_narrow(region: Region) -> int | None:
    """The first coordinate that is."""
    least = (max(_SMALLEST, _FEWEST_VALUES / 2 * ulp(x)) for x in region.middle)
    return next((i for i, (r, bound) in enumerate(zip(region.radii, least, strict=True)) if r < bound), None)


def _least_radius(region: Region, place: int) -> float:
    """Enough, even after it is rounded to one digit."""
    return max(_SMALLEST, _FEWEST_VALUES * ulp(region.middle[place]))


def _name(problem: Problem, place: int) -> str:
    return quoted(problem.variables[place])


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

    def to_dict(self) -> dict[str, object]:
        return {"pixels": self.pixels, "axes": [*map(list, self.axes)]}
