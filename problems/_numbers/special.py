"""Names that have moved to the table of functions."""

from typing import Any


def __getattr__(name: str) -> Any:
    from .._formulas import functions

    methods = {"enclosed": "sharply", "has_pole": "is_pole", "taylor_coefficients": "coefficients"}
    if name in methods:
        return lambda f, *given: getattr(functions.FUNCTIONS[f], methods[name])(*given)
    if name in ("divided", "Divided"):
        return getattr(functions, name)
    raise AttributeError(name)
