"""The classes into which pictures sort runs."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from broydenlab._campaign.columns import STATUSES
from broydenlab._storage.arrays import Rows


class Fate(IntEnum):
    """Unresolved runs count as failed in tables. Pictures set them apart, as nothing is known of them."""

    KEPT = 0
    OFF_RATE = 1
    FAILED = 2
    UNRESOLVED = 3
    MISSING = 4  # a pixel whose run is not in the folder


def fates(rows: Rows) -> NDArray[np.int8]:
    """The fate of each row, from its `status` and `kept`."""
    found = np.full(len(rows["status"]), Fate.FAILED, np.int8)
    found[rows["status"] == STATUSES.index("converged")] = Fate.OFF_RATE
    found[rows["status"] == STATUSES.index("unresolved")] = Fate.UNRESOLVED
    found[rows["kept"]] = Fate.KEPT
    return found
