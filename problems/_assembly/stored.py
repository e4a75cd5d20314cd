"""A problem as a folder describes it."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from .._input.errors import InputError
from .problem import IS_STORED, Problem

_FORMULAS = ("equations", "root", "root_equations", "parameters")
_EXPONENT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def stored_problem(data: Mapping[str, Any]) -> Problem:
    """A text keeps the reading that its rows have, also if it would be refused or read otherwise today."""
    token = IS_STORED.set(True)
    try:
        return _from_any_format(data)
    finally:
        IS_STORED.reset(token)


def _from_any_format(data: Mapping[str, Any]) -> Problem:
    """Format 1 may hold a text that the grammar gives two readings, such as x²⁻¹."""
    try:
        return Problem.from_dict(data)
    except InputError:
        spelled = {key: _spelled_out(value) if key in _FORMULAS else value for key, value in data.items()}
        if spelled == data:
            raise
    return Problem.from_dict(spelled)


def _spelled_out(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_spelled_out, value))
    if isinstance(value, Mapping):
        return {name: _spelled_out(x) for name, x in value.items()}
    if not isinstance(value, str):
        return value
    return _EXPONENT.sub(
        lambda match: f"^({unicodedata.normalize('NFKC', match[0])})", " ".join(value.split())
    )
