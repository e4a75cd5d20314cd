"""The tapes of a method on a problem, for the start, the opening steps and the iteration, and their work."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from broydenlab.problems._door import FUNCTIONS

from .._language.scalars import Condition, pick
from .._quantities.terms import Measured, Terms
from .parts import work_of
from .tape import Op, Tape, name_of

WORK = ("evaluations", "jacobians", "factorisations", "inner_iterations")


@dataclass
class Work:
    """Of a step, or of a branch or a round in it, as the same Python would do it on plain numbers."""

    fixed: Counter[str] = field(default_factory=Counter)
    """What every run does."""
    varying: dict[str, Any] = field(default_factory=dict)
    """What it does besides."""
    factors: dict[object, Condition] = field(default_factory=dict)
    """Whether the run has used each factorisation. One counts once, so these are counted last."""

    def add(self, name: str, amount: Any) -> None:
        if isinstance(amount, int):
            self.fixed[name] += amount
        else:
            self.varying[name] = self.varying.get(name, 0) + amount

    def total(self, name: str) -> Any:
        return self.fixed[name] + self.varying.get(name, 0)

    def use(self, factors: object, is_used: Condition = 1) -> None:
        before = self.factors.get(factors, 0)
        self.factors[factors] = 1 if isinstance(is_used, int) else pick(before, 1, is_used)

    def count_factors(self, is_due: Callable[[object], bool] = lambda _: True) -> None:
        for factors in [factors for factors in self.factors if is_due(factors)]:
            self.add("factorisations", self.factors.pop(factors))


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
    quiet: Tape | None = None
    """For the steps before the window, if there are real quantities. It observes only the trajectory, and
    does not keep the past up to date."""

    def owning(self, own: int) -> "Step":
        """Of a rounded run."""
        tape, quiet = replace(self.tape, own=own), self.quiet and replace(self.quiet, own=own)
        return replace(self, tape=tape, bare=replace(self.bare, own=own), quiet=quiet)


@dataclass(frozen=True, eq=False)
class Program:
    """The state starts with u, what the run brings, f and E. What is observed starts with f, u and s."""

    n: int
    steps: tuple[Step, ...]  # steps[k] makes iterate k; the last one repeats
    groups: dict[str, slice]  # where each vector and matrix lies in what the steps observe
    terms: Terms
    final: Step | None = None  # observes the state in which a run ends, for the sizes that are final
    final_groups: dict[str, slice] = field(default_factory=dict)
    refresh: Tape | None = None  # computes the constants that follow from a run's values anew

    @property
    def width(self) -> int:
        return max(step.tape.first_constant for step in self.steps)

    @property
    def cycle(self) -> slice:
        """Of a rounded run: the part of the state that decides its further course."""
        return slice(self.steps[-1].tape.own)

    @property
    def longest_format(self) -> int:
        """Its bits, or 0."""
        return max((format.bits for step in self.steps for format in step.tape.formats), default=0)

    def measuring(self, is_wanted: Callable[[Measured], bool]) -> "Program":
        """With the same tapes."""
        terms = self.terms.measuring(is_wanted)
        has_final = any(size.is_final for size in terms.measured.values())
        return replace(self, terms=terms, final=self.final if has_final else None)

    @property
    def for_trajectory(self) -> "Program":
        return self.measuring(lambda _: False)

    def step_to(self, k: int) -> Step:
        return self.steps[min(k, len(self.steps) - 1)]

    def step_cost(self, bits: int) -> float:
        """Of the repeated step of one run, at these bits. A unit is of the order of a microsecond."""
        tape = self.steps[-1].tape
        calls = tape.code[np.isin(tape.code[:, 0], (Op.CALL, Op.POWER))].tolist()
        functions = sum(FUNCTIONS[name_of(c) if op == Op.CALL else "exp"].cost for op, *_, c, _ in calls)
        return (len(tape.code) / 2 + work_of(tape.parts) / 2 + functions) * (0.1 + (bits / 2500) ** 1.6)

    def fixed_work(self, last: np.ndarray) -> np.ndarray:
        """By run and kind of `WORK`: what all runs do that end at these iterates."""
        opening = len(self.steps) - 2
        counts = np.array([[step.work[name] for name in WORK] for step in self.steps])
        return counts.cumsum(0)[np.minimum(last, opening)] + np.outer(
            np.maximum(last - opening, 0), counts[-1]
        )
