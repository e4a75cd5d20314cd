"""When a point is near enough to a root to be counted as its own. No fixed distance decides that.

Each distance is a base-2 logarithm, in a float or an array.
"""

from typing import Any

from broydenlab.problems._door import Isolation

FORMAT_1_DISTANCE = "1e-10"
"""But for the folders of format 1, which keep the paper's test."""

_DEEP = 10  # bits. The next root is then a thousand times further off, too far for the last step to aim at.
_PACE = 10  # bits: a run at a linear rate q has q/(1 − q) times its last step to go


def is_deep_inside(isolation: Isolation, distance: Any, last_step: Any) -> Any:
    """Whether the root is by far the nearest to where a run is.

    If its isolation is only presumed, it may be one of a continuum. Then a run that approaches another of
    them has steps far shorter than its distance from this one.
    """
    inside = distance <= isolation.log2_radius - _DEEP
    return inside if isolation.is_proved else inside & (distance <= last_step + _PACE)
