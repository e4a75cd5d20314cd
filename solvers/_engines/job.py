"""What an engine is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._language.scalars import DIVERGED_EXPONENT
from .._tapes.tape import Tape
from .wide import ZERO_EXPONENT, Wide
from .words import ZERO

NO_FLOOR = ZERO - 1
"""Not even 0 reaches it."""


@dataclass(frozen=True)
class Job:
    """Play a tape again and again on each of some runs.

    A run stops after the step that uses up its budget, meets a fault, brings the exponents of F, u or s
    down to their floor, or takes one of F or u past the `ceiling`.
    """

    tape: Tape
    bits: int
    noisy: bool
    """Whether the arithmetic is that of `noise`. The bits are then whole limbs."""
    state: np.ndarray
    """By run, number and word. Updated."""
    runs: np.ndarray
    budgets: np.ndarray
    history: Wide
    """By observed value, run and column; it may have room for the first few values only. The steps fill
    one column after the other, and start again from column 0 after the last."""
    columns: np.ndarray
    """Where each run's first step goes."""
    n: int = 0
    """The first n observed values are F, the next n are u, and the next the step s."""
    floors: tuple[int, int, int] = (ZERO_EXPONENT, NO_FLOOR, NO_FLOOR)
    notes: np.ndarray | None = None
    """By run: its notes, modulo 2^64. Updated."""
    ceiling: int = DIVERGED_EXPONENT


Engine = Callable[[Job], tuple[np.ndarray, np.ndarray]]
"""Returns, for each of the job's runs, the number of steps taken and its fault: a `Fault`, or 0."""
