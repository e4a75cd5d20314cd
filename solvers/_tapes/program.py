"""The tapes of a method on a problem: for the start, the opening steps, and the iteration."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from .tape import Tape
from .work import WORK


@dataclass(frozen=True)
class Step:
    tape: Tape
    work: Counter[str]
    """What every run does in it."""
    tallies: dict[str, tuple[int, int]]
    """Which outputs hold what a run has done besides: after this step, and before it."""
    probe: Tape | None
    """Observes the Jacobian that the step perturbs. The tape's last inputs are then R and its norm."""
    bare: Tape
    """The tape for exact arithmetic, which needs no guards, and has forms of its own for slopes."""
    has_own_entries: bool = False
    """Whether the state that it leaves holds B itself, besides E."""


@dataclass(frozen=True, eq=False)
class Program:
    """The state starts with u, f and E. What is observed starts with f and u."""

    n: int
    steps: tuple[Step, ...]  # steps[k] makes iterate k; the last one repeats
    groups: dict[str, slice]  # where each vector lies in what is observed
    factors: Tape | None  # observes the LDU factors of the state's E, unless every step does

    @property
    def width(self) -> int:
        return max(step.tape.first_constant for step in self.steps)

    def without(self, *groups: str) -> "Program":
        """One of which these are not measured."""
        kept = {name: place for name, place in self.groups.items() if name not in groups}
        return replace(self, groups=kept, factors=self.factors if "E" in kept else None)

    def step_to(self, k: int) -> Step:
        return self.steps[min(k, len(self.steps) - 1)]

    def fixed_work(self, last: np.ndarray) -> np.ndarray:
        """By run and kind of `WORK`: what all runs do that end at these iterates."""
        opening = len(self.steps) - 2
        counts = np.array([[step.work[name] for name in WORK] for step in self.steps])
        return counts.cumsum(0)[np.minimum(last, opening)] + np.outer(
            np.maximum(last - opening, 0), counts[-1]
        )
