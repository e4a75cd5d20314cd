"""Two passes over the same runs, and where they agree.

Two precisions can agree on a wrong value, if both round the same small term away. So the lower pass is noisy
(see `_engines/noise.py`): there, something is always left of it. And they must agree on the margins of
`_tapes/guards.py`, so that no operation hides what is left.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import ceil

import numpy as np

from .._engines.words import LIMB, limbs_for
from .._quantities.terms import IN_DOUBT
from .._runs.driver import Batch
from .._runs.measurement import Measurement, Runner, align
from .._runs.stopping import Status, is_fault
from .schedule import Schedule

AGREEMENT = 2.0**-24
"""In the base-2 logarithm: seven digits. The higher pass, which is the one kept, has 52 bits more."""

_BATCH_BYTES = 12_000_000  # of states and histories at a time, so that they stay near the cache
_MOST_GROWTH = 5  # times that, if the runs turn out long
_FEWEST_RUNS = 8  # in a batch: the widest lanes
_MOST_BYTES = 200_000_000  # unless one run takes more

Part = tuple[np.ndarray, Measurement]
"""Some runs' places in their batch, and their measurement."""


def in_batches(runner: Runner, runs: np.ndarray, bits: int, expected: int = 0) -> list[np.ndarray]:
    program, plan = runner.program, runner.history_plan
    likely, most = plan.count(plan.reach(expected)), plan.count(runner.task.max_iterations)
    step_bytes = 12 * len(program.steps[0].tape.observed)  # a double and an int32 for each value
    state_bytes = 8 * program.width * (2 + limbs_for(bits + LIMB))
    each = step_bytes * max(likely, most // _MOST_GROWTH) + state_bytes
    size = max(_BATCH_BYTES // each, min(_FEWEST_RUNS, _MOST_BYTES // (step_bytes * most + state_bytes)), 1)
    return np.array_split(runs, ceil(len(runs) / size)) if len(runs) else []


def higher_pass(runner: Runner, batch: Batch, schedule: Schedule, extra_limbs: int = 0) -> Measurement:
    """It has a limb more than the lower pass, which has the schedule and the extra limbs."""
    stages = schedule.stages(runner.task, extra_limbs + 1)
    limits, expected = (
        runner.iteration_limits(batch, stages[-1].bits),
        np.full(len(batch), schedule.fewest_steps),
    )
    return runner.measure(batch, limits, stages, noisy=False, expected=expected)


@dataclass(frozen=True)
class Passes:
    high: Measurement
    low: Measurement

    def __post_init__(self) -> None:
        align(self.high, self.low)

    @classmethod
    def on(cls, runner: Runner, batch: Batch, schedule: Schedule, extra_limbs: int = 0) -> "Passes":
        high = higher_pass(runner, batch, schedule, extra_limbs)
        return cls.checking(high, runner, batch, schedule, extra_limbs)

    @classmethod
    def checking(
        cls, high: Measurement, runner: Runner, batch: Batch, schedule: Schedule, extra_limbs: int = 0
    ) -> "Passes":
        """Adds the lower pass. It goes no further than the higher, but for the step that shows a fault."""
        limits = np.minimum(high.iterations + is_fault(high.status), batch.iteration_limits(runner.task))
        stages = schedule.stages(runner.task, extra_limbs)
        return cls(high, runner.measure(batch, limits, stages, noisy=True, expected=high.iterations))

    def same_end(self) -> np.ndarray:
        """For each run, whether both passes have the same status at the same k̄."""
        return (self.high.status == self.low.status) & (self.high.iterations == self.low.iterations)

    def differ(self, name: str) -> np.ndarray:
        """For each value, whether it is neither the same to seven digits nor undefined in both passes."""
        high, low = self.high.logs[name], self.low.logs[name]
        return ~((np.abs(high - low) <= AGREEMENT) | (high == low) | (np.isnan(high) & np.isnan(low)))

    def agree_in(self, names: Iterable[str]) -> np.ndarray:
        """For each run, whether the passes have the same end, and agree in all these values."""
        return reduce(np.logical_and, (~self.differ(name).any(axis=1) for name in names), self.same_end())

    def agree_until_last_residual(self) -> np.ndarray:
        others = self.agree_in(name for name in self.high.logs if name != "residual")
        return others & ~self.differ("residual")[:, :-1].any(axis=1)

    def set_zero(self, name: str, where: np.ndarray) -> None:
        """Makes these values 0 in both passes. From an exact root there is no step to look ahead to."""
        for logs in (self.high.logs, self.low.logs):
            logs[name][where] = -np.inf
            for ahead in self.high.terms.looking_ahead if name == "residual" else ():
                if ahead in logs:
                    logs[ahead][where[:, -1], -1] = logs["next_margins"][where[:, -1]] = np.nan

    def doubt_reals(self) -> np.ndarray:
        """Puts a real quantity `IN_DOUBT` where one of its sizes differs. Says which runs have any."""
        has_any = np.zeros(len(self.high.status), dtype=bool)
        for names in self.high.terms.apart.values():
            differ = np.any([self.differ(name) for name in names], axis=0)
            has_any |= differ.any(axis=1)
            for logs, name in product((self.high.logs, self.low.logs), names):
                logs[name][differ] = IN_DOUBT
        return has_any

    def give_up(self, runs: np.ndarray) -> None:
        """Makes these `unresolved` in the higher pass, with the values that the passes agree on."""
        for name, values in self.high.logs.items():
            values[runs] = np.where(self.differ(name)[runs], np.nan, values[runs])
        self.high.status[runs], self.high.ends[runs] = Status.UNRESOLVED, None

    def settled(self) -> np.ndarray:
        """For each run, whether the higher pass can be trusted: the passes agree in all.

        A division by 0 is never settled so, and neither is a pole of F. Both passes may owe that 0 to an
        underflow. An argument outside its domain is, as the passes then agree on its margin.
        """
        settled = self.agree_in(self.high.logs) & (self.high.status != Status.SINGULAR)
        return settled & ((self.high.status != Status.DOMAIN_ERROR) | (self.high.logs["outside"][:, 0] > 0))
