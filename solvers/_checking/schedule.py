"""The precisions of a run, step by step and level by level. Depth is −log₂‖F‖."""

from dataclasses import dataclass
from math import ceil, inf

from .._engines.words import LIMB, limbs_for
from .._runs.driver import Stage
from .._runs.task import Task

_GROWTH = 6  # a stage adds at least a limb, and a sixth of the length, since each has its overhead
_SPARE_BITS = 13_312  # 4,000 digits: several times what any value of the paper needs
_LAST_SHARE = 1.25  # a singular value is bounded to just under half the bits, and must reach the floor


@dataclass(frozen=True)
class Schedule:
    """A step from depth d gets at least base + slope · d bits, and never fewer than the step before.

    Cancellation grows with depth, and early rounding errors are seldom magnified by it. The check decides.
    """

    base: int
    slope: float = 0
    stride: int = 1
    """The fewest limbs that a stage adds. Short runs cannot win back the overhead of many stages."""
    early: "Schedule | None" = None
    """Holds instead up to the depth `late`. What only the window's values need may come just in time."""
    late: float = -inf
    fewest_steps: int = 0
    """That runs are expected to take. One that takes fewer is measured twice, to the same effect."""

    def stages(self, task: Task, extra_limbs: int = 0) -> list[Stage]:
        """Up to the depth of the tolerance, with so many limbs more at every stage."""
        limbs, last = ceil(self.base / LIMB), ceil((self.base - self.slope * task.log2_tol) / LIMB)
        stages = []
        while limbs < last:
            stages.append(Stage((limbs + extra_limbs) * LIMB, (limbs * LIMB - self.base) / self.slope))
            limbs += max(self.stride, limbs // _GROWTH)
        stages = [stage for stage in stages if stage.until > self.late] + [
            Stage((last + extra_limbs) * LIMB, inf)
        ]
        before: list[Stage] = []
        for stage in self.early.stages(task, extra_limbs) if self.early else ():
            if stage.bits < stages[0].bits and not (before and before[-1].until == self.late):
                before.append(Stage(stage.bits, min(stage.until, self.late)))
        return before + stages


SAFE = Schedule(base=3 * LIMB, slope=1)
"""Where the precision starts without a pilot. A superlinear step cancels about as many bits as it gains."""

LEAN = Schedule(base=LIMB, slope=1)
"""The level below, for runs so costly that it is worth a try: it takes half the time, and often suffices."""

STEEP = Schedule(base=3 * LIMB, slope=2)
"""For differences of a sum over long data, which is taken as it stands. They fall as the error's square."""


def top_bits(task: Task) -> int:
    """Of the highest level. It depends on the task alone, so no pilot can change what it decides.

    Beyond the depth of the tolerance it has `_SPARE_BITS`, or four times that depth if that is more.
    """
    depth = ceil(-task.log2_tol)
    return LIMB * limbs_for(depth + max(_SPARE_BITS, 4 * depth))


def last_bits(task: Task) -> int:
    """The precision of the last resort."""
    return round(_LAST_SHARE * top_bits(task))
