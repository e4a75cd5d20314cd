"""The arithmetic of sizes in a pass: arrays by run and iterate, of base-2 logarithms.

NaN is undefined, and -inf is 0. A quotient of logarithms comes as it is. The logarithm of a number that may
be negative is complex, with the imaginary part 1 if it is.
"""

from collections.abc import Mapping
from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np

from .._engines.norms import log2_norms
from .._engines.wide import LOG10_2, Wide, exp2, log2, total
from .._quantities.terms import TRAJECTORY, Measured, SizeArithmetic, Term
from .._tapes.tape import NOTE_OFFSET
from .singular_values import log2_singular_values, log2_spectral_norms
from .task import Task

_SMALL_ANGLE = -30  # in log₂ sin θ. Below it, cos(θ/2) is 1 in doubles.

# A logarithm is off by a few units in its last place, or in that of 1. An order is given only if both its
# terms exceed that by this factor, so that its seven printed digits hold.
_ROUNDING, _MARGIN = 4, 1e8

MARGIN_SCALE = 2.0**-16
"""Of a sum of margins' logarithms, so that passes agree on them to 8 bits. The higher then has some 60."""

_GOLDEN = 0.6180339887498949  # its multiples, less their whole parts, stay far apart


class LogSizes(SizeArithmetic):
    """From sizes that are known already. `k` is the number of the iterate that each entry belongs to."""

    def __init__(self, task: Task, k: np.ndarray, sizes: Mapping[str, np.ndarray]) -> None:
        super().__init__()
        self._task, self._k, self._sizes = task, k, sizes

    def value(self, term: Term | None) -> np.ndarray:
        return np.full(self._k.shape, np.nan) if term is None else self.of(term)

    def length(self, name: str, lag: int) -> np.ndarray:
        return delayed(self._sizes[name], lag) if name in self._sizes else self.value(None)

    def product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a + b

    def quotient(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        difference = a - b
        np.copyto(difference, np.nan, where=b == -np.inf)
        return difference

    def kth_root(self, a: np.ndarray) -> np.ndarray:
        return a * self._root_exponents

    @cached_property
    def _root_exponents(self) -> np.ndarray:
        degrees = self._task.root_degree(self._k)
        return 1 / np.where(degrees > 0, degrees, np.nan)

    def off_null_vector(self, across: np.ndarray, length: np.ndarray) -> np.ndarray:
        """sin θ / cos(θ/2), for the angle θ between the vector and the null space."""
        result = across - length
        wide = result > _SMALL_ANGLE
        cosine = np.sqrt(np.maximum(1 - exp2(2 * result[wide]), 0))
        result[wide] -= 0.5 * log2(0.5 + 0.5 * cosine)
        return result

    def log_ratio(self, a: np.ndarray, b: np.ndarray, least_log2: float) -> np.ndarray:
        ratio = a / b
        ratio[~np.isfinite(ratio) | np.isinf(b) | (np.minimum(np.abs(a), np.abs(b)) < least_log2)] = np.nan
        return ratio

    def computational_order(self, *sizes: np.ndarray) -> np.ndarray:
        last, before, earliest = (size * LOG10_2 for size in sizes)
        return sure_difference(last, before) / sure_difference(before, earliest)


class ObservedLogs(LogSizes):
    """From the leading digits of what an engine has observed, `at` these places. A negative one gives NaN.

    The `trajectory` is known already. If the places are a step `ahead` of it, only the last of them is new.
    """

    def __init__(
        self,
        task: Task,
        k: np.ndarray,
        trajectory: Mapping[str, np.ndarray],
        observed: Wide,
        groups: Mapping[str, slice],
        places: np.ndarray,
        ahead: bool = False,
    ) -> None:
        super().__init__(task, k + 1 if ahead else k, trajectory)
        self._observed, self._groups, self._places, self._ahead = observed, groups, places, ahead

    def measured(self, size: Measured) -> np.ndarray:
        values = self.of(size.term)
        return np.where((self._places < 0) | (self._k < size.first), np.nan, values)

    def length(self, name: str, lag: int) -> np.ndarray:
        vectors = self._observed[self._groups[name]]
        if name not in TRAJECTORY:
            return log2_norms(vectors, self._places)
        if self._ahead and not lag:
            return np.hstack([self._sizes[name][:, 1:], log2_norms(vectors, self._places[:, -1])[:, None]])
        return super().length(name, lag - self._ahead)

    def number(self, name: str) -> np.ndarray:
        (mantissas,) = self._observed[self._groups[name]].at(self._places).mantissa
        return self.length(name, 0) + 1j * (mantissas < 0)

    def margins(self, name: str, of_infinity: bool) -> np.ndarray:
        """The weighted sum that a `Note` would add to, at each iterate by itself."""
        seen = self._observed[self._groups[name]].at(self._places)
        sizes = seen.exponent - 2 + 2 * np.abs(seen.mantissa)
        sizes = np.maximum(sizes - 1, 0) if of_infinity else sizes + NOTE_OFFSET
        weights = 1 + np.arange(len(sizes))[:, None, None] * _GOLDEN % 1
        return MARGIN_SCALE * total(np.where(np.abs(seen.mantissa) > 0, weights * sizes, 0))

    def spectral_norm(self, name: str) -> np.ndarray:
        entries = self._observed[self._groups[name]]
        return log2_spectral_norms(entries, self._places, isqrt(len(entries.exponent)))

    def singular_value(self, name: str, place: int) -> np.ndarray:
        values, wanted = np.full(self._places.shape, np.nan), self._places >= 0
        if wanted.any():
            values[wanted] = self.of(("_singular_values", name))[place]
        return values

    def _singular_values(self, name: str) -> np.ndarray:
        factors = self._observed[self._groups[name]].at(self._places[self._places >= 0])
        values = log2_singular_values(factors, isqrt(len(factors.exponent)))
        return np.where(np.isnan(factors.mantissa).any(axis=0), np.nan, values)


def delayed(values: np.ndarray, steps: int) -> np.ndarray:
    """Along the last axis."""
    if not steps:
        return values
    later = np.full_like(values, np.nan)
    later[..., steps:] = values[..., :-steps]
    return later


def sure_difference(a: np.ndarray, b: Any) -> np.ndarray:
    """Of decimal logarithms. NaN where their rounding errors would show, and where one is that of 0."""
    difference, size = a - b, np.maximum(np.maximum(abs(a), abs(b)), 1)
    is_sure = np.isfinite(difference) & (abs(difference) > _MARGIN * _ROUNDING * np.spacing(size))
    return np.where(is_sure, difference, np.nan)
