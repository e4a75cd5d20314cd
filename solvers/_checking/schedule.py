"""The precisions of a run, step by step and rung by rung. Depth is −log₂‖F‖."""

from dataclasses import dataclass
from math import ceil, inf

from .._engines.words import LIMB, limbs_for
from .._runs.driver import Stage
from .._runs.task import Task

_GROWTH = 6  # a stage adds at least a limb, and a sixth of the length, since each has its overhead
_SPARE_BITS = 13_312  # 4,000 digits: several times what any value of the paper needs


@dataclass(frozen=True)
class Schedule:
    """A step from depth d gets at least base + slope · d bits, and never fewer than the step before.

    Cancellation grows with depth, and early rounding errors are seldom magnified by it. The check decides.
    """

    base: int
    slope: float = 0
    fewest_steps: int = 0
    """That runs are expected to take. One that takes fewer is measured twice, to the same effect."""

    def stages(self, task: Task, extra_limbs: int = 0) -> list[Stage]:
        """Up to the depth of the tolerance, with so many limbs more at every stage."""
        limbs, last = limbs_for(self.base), limbs_for(ceil(self.base - self.slope * task.log2_tol))
        stages = []
        while limbs < last:
            stages.append(Stage((limbs + extra_limbs) * LIMB, (limbs * LIMB - self.base) / self.slope))
            limbs += max(1, limbs // _GROWTH)
        return [*stages, Stage((last + extra_limbs) * LIMB, inf)]


SAFE = Schedule(base=3 * LIMB, slope=1)
"""Where the ladder starts without a pilot. A superlinear step cancels about as many bits as it gains."""


def top_bits(task: Task) -> int:
    """The precision of the top rung. It depends on the task alone, so no pilot can change what it decides.

    Beyond the depth of the tolerance it has `_SPARE_BITS`, or four times that depth if that is more.
    """
    depth = ceil(-task.log2_tol)
    return LIMB * limbs_for(depth + max(_SPARE_BITS, 4 * depth))
