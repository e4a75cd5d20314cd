"""Reading single values as users give them: in a flag, in a file, or from Python."""

from collections.abc import Iterable, Mapping, Sequence

from broydenlab.problems import InputError
from broydenlab.problems._door import finite_decimal, quoted

_LARGEST = 2**63 - 1  # what a Parquet integer holds
_SWITCHES = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def whole(value: object, what: str, least: int = 1, most: int | None = None) -> int:
    """A whole number within bounds; 1e6, 10^6, 1M and 1,000,000 are read too."""
    found = finite_decimal(value, what, count=True)
    if found is None or found != found.to_integral_value() or found < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {quoted(value)}.")
    most = _LARGEST if most is None else most
    if found > most:
        raise InputError(f"{what} must be at most {most:,}, not {quoted(value)}.")
    return int(found)


def several(value: object, what: str) -> tuple[object, ...]:
    """One value or any collection of them, as a tuple that is not empty."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return (value,)
    values = tuple(value)
    if not values:
        raise InputError(f"{what} is an empty list; give at least one value, or leave it out.")
    return values


def switch(value: object, what: str) -> bool:
    found = str(value).strip().lower()
    if found not in _SWITCHES:
        raise InputError(f"{what} must be true or false, not {quoted(value)}.")
    return _SWITCHES[found]


def word(value: object, what: str, among: Sequence[str]) -> str:
    """One of a few words, in any letter case."""
    found = str(value).strip().lower()
    if found not in among:
        raise InputError(f"{what} must be {', '.join(among[:-1])} or {among[-1]}, not {quoted(value)}.")
    return found
