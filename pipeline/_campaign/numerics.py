"""Public functions that do not depend on how the caller has set up NumPy or `decimal`."""

import decimal
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def with_default_numerics(function: Callable[P, R]) -> Callable[P, R]:
    """Underflow is routine here, so `np.seterr(all="raise")` must not reach in. It holds again after."""

    @wraps(function)
    def shielded(*arguments: P.args, **keywords: P.kwargs) -> R:
        import numpy as np  # which `--help` does not wait for

        with np.errstate(all="warn", under="ignore"), decimal.localcontext(decimal.Context()):
            return function(*arguments, **keywords)

    return shielded
