"""A grid whose axes may be parameters of the problem or options of the method, as well as variables."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import parameters_in, spelled, whole_number, with_start_alone
from broydenlab.solvers import Method

from .region import MAX_PIXELS

VARIABLE, SET, OPTION = "variable", "set", "option"
PARTS = ("Re", "Im")


@dataclass(frozen=True)
class Axis:
    """From `low` to `high`, which are exact decimals."""

    name: str
    part: str
    """One of `PARTS` of a complex number, or empty."""
    kinds: tuple[str, ...]
    """What has this name: a VARIABLE, or a parameter to SET, an OPTION, or both of those."""
    low: str
    high: str
    other: str = "0"
    """The other part of a complex parameter or option, unless that is an axis too."""

    @property
    def label(self) -> str:
        return f"{self.part} {self.name}".strip()


class Number(NamedTuple):
    """A parameter or an option that varies. Each part is the place of an axis, or else a Fraction."""

    real: int | Fraction
    imag: int | Fraction

    @property
    def places(self) -> list[int]:
        return [part for part in self if isinstance(part, int)]

    def at(self, coordinates: NDArray[np.float64]) -> NDArray[Any]:
        real, imag = (coordinates[:, x] if isinstance(x, int) else float(x) for x in self)
        return np.asarray(real + 1j * imag if self.is_complex else real)

    @property
    def is_complex(self) -> bool:
        return isinstance(self.imag, int) or self.imag != 0


@dataclass(frozen=True)
class Plane:
    """Run i is in row i // pixels, along axes[1], and in column i % pixels.

    Its values are the float64 nearest to evenly spaced ones, from end to end. One axis has one row.
    """

    pixels: int
    axes: tuple[Axis, ...]
    start: tuple[str, ...]
    """Formulas in the parameters and the options. A variable on an axis has the pixel's value instead."""
    digest: str = ""
    """Of what the start means, which can change with a parameter that the problem's key leaves out."""

    def __post_init__(self) -> None:
        vars(self)["pixels"] = whole_number(self.pixels, "The number of pixels", 1, MAX_PIXELS)

    @property
    def runs(self) -> int:
        return int(self.pixels ** len(self.axes))

    @property
    def text(self) -> str:
        return ", ".join(f"{axis.label}={axis.low}:{axis.high}" for axis in self.axes)

    def coordinates(self, runs: NDArray[np.int64]) -> NDArray[np.float64]:
        """By run and axis."""
        places = np.divmod(runs, self.pixels)[::-1]
        nodes = (_nodes(axis.low, axis.high, self.pixels) for axis in self.axes)
        return np.column_stack([values[place] for values, place in zip(nodes, places, strict=False)])

    def pixel(self, run: int) -> str:
        (values,) = self.coordinates(np.array([run])).tolist()
        return ", ".join(f"{axis.label} = {x!r}" for axis, x in zip(self.axes, values, strict=True))

    def numbers(self, kind: str) -> dict[str, Number]:
        """By name, in the order of the alphabet."""
        found: dict[str, list[int | Fraction]] = {}
        for place, axis in enumerate(self.axes):
            if kind in axis.kinds:
                found.setdefault(axis.name, [Fraction(axis.other)] * 2)[axis.part == "Im"] = place
        return {name: Number(*parts) for name, parts in sorted(found.items())}

    def span(self, number: Number) -> str:
        """LOW:HIGH, which for a complex number are two corners."""
        sides = [(self.axes[x].low, self.axes[x].high) if isinstance(x, int) else (x, x) for x in number]
        return ":".join(spelled(*map(Fraction, end)) for end in zip(*sides, strict=True))

    def formula(self, number: Number) -> str:
        """As a parameter that each run brings. Its draws are the pixel's, and not random ones."""
        real, imag = (
            f"uniform({self.axes[x].low}, {self.axes[x].high})" if isinstance(x, int) else f"({x})"
            for x in number
        )
        return f"{real} + I*{imag}" if number.is_complex else real

    def to_dict(self) -> dict[str, Any]:
        axes = [asdict(axis) | {"kinds": list(axis.kinds)} for axis in self.axes]
        return {"pixels": self.pixels, "axes": axes, "start": list(self.start), "digest": self.digest}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Plane":
        axes = tuple(Axis(**axis | {"kinds": tuple(axis["kinds"])}) for axis in stored["axes"])
        return cls(stored["pixels"], axes, tuple(stored["start"]), stored["digest"])


def options_for_start(problem: Problem, method: Method, start: object) -> dict[str, str]:
    """Those that a start may use as parameters. The problem's own names come first."""
    taken = {*problem._definition.variables, *parameters_in(problem.to_dict())}
    used = {*re.findall(r"[^\W\d]\w*", str(start))} - taken
    return {name: text for name, text in method.options.items() if name in used}


class Placing(NamedTuple):
    """A problem that has a plane's start, and what that needs to know of each run."""

    problem: Problem
    sources: list[int]
    """For each of its draws, the place among the run's coordinates and then its values."""

    @classmethod
    def of(cls, plane: Plane, problem: Problem, method: Method) -> "Placing":
        options = options_for_start(problem, method, plane.start)
        numbers = {name: x for name, x in plane.numbers(OPTION).items() if name in options}
        numbers |= plane.numbers(SET)
        formulas = options | {name: plane.formula(number) for name, number in numbers.items()}
        placing = with_start_alone(problem, plane.start, formulas)
        places = {draw.name: len(plane.axes) + place for place, draw in enumerate(problem._draws)}
        places |= axes_of_draws(placing, numbers)
        for draw in (draw for draw in placing._draws if draw.name not in places):
            raise InputError(f"The start uses {draw.name}, which no run draws, as the problem does not.")
        return cls(placing, [places[draw.name] for draw in placing._draws])


def axes_of_draws(problem: Problem, numbers: Mapping[str, Number]) -> dict[str, int]:
    """By the name of each draw that stands for an axis, that axis."""
    left = {name: iter(number.places) for name, number in numbers.items()}
    return {draw.name: next(left[draw.parameter]) for draw in problem._draws if draw.parameter in left}


@lru_cache(maxsize=16)
def _nodes(low: str, high: str, pixels: int) -> NDArray[np.float64]:
    """A single pixel lies in the middle."""
    first, width = Fraction(low), Fraction(high) - Fraction(low)
    shares = [Fraction(i, pixels - 1) for i in range(pixels)] if pixels > 1 else [Fraction(1, 2)]
    return np.array([float(first + share * width) for share in shares])
