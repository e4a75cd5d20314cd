"""Warnings that point at the user's own line."""

import inspect
import warnings


def warn(sentence: str) -> None:
    """A RuntimeWarning, from the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "broydenlab":
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, RuntimeWarning, stacklevel=level)
