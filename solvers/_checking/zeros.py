"""When a value is stored as 0. Each run earns its own zeros: no other run has a say in them.

A value that really is 0 comes out as rounding noise, on which two passes disagree. So does a value that is
merely too small for them. Only the grounds given here tell the two apart.
"""

import numpy as np

from .._quantities.terms import Terms
from .._runs.measurement import Instrument
from .._runs.task import Task
from .agreement import Passes
from .identities import vanishes
from .schedule import top_bits

_SINKING = 24  # bits. Noise falls by about 52 from the lower pass to the higher, give or take luck.


def log2_floor(task: Task) -> int:
    """A stored 0 stands for a value below this power of two, which is at most 1e-2000."""
    return -top_bits(task) // 2


def log2_underflow(task: Task, terms: Terms, name: str) -> int | None:
    """Below this power of two a size is 0 at any precision, if its quantity has such a bound."""
    underflow = terms.measured[name].quantity.underflow if name in terms.measured else None
    return underflow(top_bits(task)) if underflow else None


def mark_sure_zeros(passes: Passes, instrument: Instrument) -> None:
    """On any rung: what is 0 from every start, and what underflows."""
    high, low, same_end = passes.high.logs, passes.low.logs, passes.same_end()[:, None]
    passes.set_zero("residual", (high["residual"] == -np.inf) & (low["residual"] == -np.inf))
    for name in passes.high.sizes:
        noise = same_end & (high[name] < low[name] - _SINKING)
        if name == "residual":  # had it been 0 before the end, the run would have ended there
            noise[:, :-1] = False
        if (bound := log2_underflow(instrument.task, passes.high.terms, name)) is not None:
            underflow = np.maximum(high[name], low[name]) < bound
            passes.set_zero(name, underflow)
            noise &= ~underflow
        if noise.any():
            noise[noise] = vanishes(instrument.task, name, passes.high.k(name)[noise])
            passes.set_zero(name, noise)


def below_floor(passes: Passes, task: Task, name: str) -> np.ndarray:
    """The values that both passes put below the floor, and do not agree on."""
    largest = np.maximum(passes.high.logs[name], passes.low.logs[name])
    return passes.same_end()[:, None] & passes.differ(name) & (largest < log2_floor(task))


def mark_zeros_below_floor(passes: Passes, task: Task) -> None:
    """On the top rung only, where no more bits are to come."""
    for name in passes.high.sizes:
        passes.set_zero(name, below_floor(passes, task, name))
