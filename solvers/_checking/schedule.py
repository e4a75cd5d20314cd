"""Precision that grows as a run closes in."""

from dataclasses import dataclass
from math import ceil, inf

from .._engines.words import LIMB, limbs_for
from .._runs.driver import Stage


@dataclass(frozen=True)
class Schedule:
    """A step from depth d gets at least base + slope · d bits, and never fewer than the step before.

    Cancellation grows with depth, and early rounding errors are seldom magnified by it. The check decides.
    """

    base: int
    slope: float

    def stages(self, depth: float, extra_limbs: int = 0) -> list[Stage]:
        """Up to the depth of the tolerance. Long numbers grow by a sixth, as each stage has its overhead."""
        limbs, last = limbs_for(self.base), limbs_for(ceil(self.base + self.slope * depth))
        stages = []
        while limbs < last:
            stages.append(Stage((limbs + extra_limbs) * LIMB, (limbs * LIMB - self.base) / self.slope))
            limbs += max(1, limbs // 6)
        return [*stages, Stage((last + extra_limbs) * LIMB, inf)]
