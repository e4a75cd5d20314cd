"""How a run can end."""

from enum import IntEnum

from .._tapes.tape import Fault


class Status(IntEnum):
    """In lower case, the names are those of the `status` column."""

    CONVERGED = 0
    OTHER_ROOT = 1
    ITERATION_LIMIT = 2
    SINGULAR = Fault.SINGULAR
    DIVERGED = Fault.DIVERGED
    DOMAIN_ERROR = Fault.DOMAIN_ERROR
    UNRESOLVED = 6


AT_ROOT = 1e-10
"""A run that meets the tolerance with a larger error has found another root."""
