"""The problems that come with the package. Each is written as a user's file would be."""

import re
from typing import Any

from .._input.errors import InputError
from .._input.wording import near_miss, quoted
from .families import FAMILIES
from .systems import SYSTEMS


def _split(spec: str) -> tuple[str, str | None]:
    name, colon, size = spec.strip().lower().partition(":")
    return name.replace("_", "-"), size if colon else None


def is_catalogued(spec: str) -> bool:
    name, size = _split(spec)
    return name in FAMILIES or (name in SYSTEMS and size is None)


def catalogue_entry(spec: str) -> dict[str, Any]:
    """The keys of a problem file, for "name" or "family:n"."""
    name, size = _split(spec)
    if name in SYSTEMS:
        return {"name": name, **SYSTEMS[name]}
    family = FAMILIES[name]
    if size is not None and not (re.fullmatch("[0-9]{1,9}", size) and int(size) in family.sizes):
        raise InputError(
            f"{quoted(spec)} is not a size of {name}; write {name}:N with N = {family.describe_sizes()}."
        )
    n = family.usual if size is None else int(size)
    return {"name": f"{name}:{n}", "source": family.source, **family.build(n)}


def unknown_problem(spec: str) -> InputError:
    meant = near_miss(_split(spec)[0], [*SYSTEMS, *FAMILIES])
    advice = f"did you mean {meant!r}?" if meant else "`broydenlab problems` lists the catalogue."
    return InputError(f"the problem {quoted(spec)} is neither in the catalogue nor a file; {advice}")
