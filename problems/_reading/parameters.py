"""The table of parameters. A key may have indices, as in "mu[i]", and a value may be a list."""

import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

from .._input import limits
from .._input.errors import InputError, naming
from .._input.wording import quoted
from .members import family_parts
from .objects import as_text
from .tokens import NAME, Misread, normalised

Values = str | tuple["Values", ...]

INDEXED = re.compile(r"([^\W\d]\w*)\[(.+)\]", re.DOTALL)
_DEEPEST = 4  # lists inside each other


def is_list(values: Any) -> bool:
    is_array = hasattr(values, "tolist") and hasattr(values, "__len__")
    return is_array or (isinstance(values, Iterable) and not isinstance(values, str))


def parameter_key(entry: Any) -> str:
    """With no space beside an operator, so that "u[n + 1]" and "u[n+1]" are one key."""
    with naming("a parameter's name"):
        key = re.sub(r" (?!\w)|(?<!\w) ", "", " ".join(normalised(as_text(entry)).split()))
    if not (NAME.fullmatch(key) or INDEXED.fullmatch(key)) or len(key) > limits.NAME_LENGTH:
        raise InputError(
            f"{quoted(entry)} cannot be the name of a parameter; "
            "start with a letter, and go on with letters, digits or underscores."
        )
    return key


def parameter_value(key: str, value: Any, pi: str = "pi") -> Values:
    with naming(f"parameter {quoted(key)}"):
        return _texts(value, pi, 0)


def declared_as(entry: tuple[str, Values]) -> str:
    """The key, with an index if it has none and its value is a list or a family."""
    key, value = entry
    return key if "[" in key or (isinstance(value, str) and not family_parts(value)[1]) else f"{key}[i]"


def as_lists(value: Values) -> Any:
    return value if isinstance(value, str) else list(map(as_lists, value))


def _texts(value: Any, pi: str, depth: int) -> Values:
    if not is_list(value) or isinstance(value, Mapping | Set | bytes) or depth == _DEEPEST:
        return as_text(value, pi=pi)
    entries = tuple(_texts(x, pi, depth + 1) for x in (value.tolist() if hasattr(value, "tolist") else value))
    if not entries:
        raise Misread("has an empty list; give at least one value")
    if len({isinstance(entry, str) for entry in entries}) > 1:
        raise Misread("mixes values and lists; give a list of values, or a list for each row")
    return entries
