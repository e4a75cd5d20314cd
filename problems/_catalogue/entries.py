"""The problems that come with the package: the problem files in `files/`.

A family's file has one more key, such as sizes = "4..1000 step 4": the values that its parameter n may take.
If no formula gives its root, the table `rough_roots` has a start for Newton's method at some of the sizes.
"""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from .._input.errors import InputError, near_miss, quoted
from .._reading.definition import POSINGS
from .._reading.files import read_toml


@cache
def _paths() -> dict[str, Path]:
    return {path.stem: path for path in Path(__file__).with_name("files").glob("*.toml")}


@cache
def collection_entries() -> dict[str, Any]:
    return read_toml(Path(__file__).with_name("collections.toml"))


def plain_name(spec: str) -> str:
    return spec.strip().lower().replace("_", "-")


def _split(spec: str) -> tuple[str, str | None]:
    name, colon, size = plain_name(spec).partition(":")
    return name, size if colon else None


def catalogue_names(posed_as: str | None = None) -> list[str]:
    """Equations, objectives and fits. The paper's examples lead, and families follow problems of one size."""

    def place(name: str) -> tuple[Any, ...]:
        return _posed_as(name), bool(_sizes(name)), not name.startswith("example"), name

    return sorted((name for name in _paths() if posed_as in (None, _posed_as(name))), key=place)


@cache
def _posed_as(name: str) -> str:
    return next(key for key in read_toml(_paths()[name]) if key in POSINGS)


@cache
def _sizes(name: str) -> range:
    ends = re.fullmatch(r"(\d+)\.\.(\d+)(?: step (\d+))?", read_toml(_paths()[name]).get("sizes", ""))
    return range(int(ends[1]), int(ends[2]) + 1, int(ends[3] or 1)) if ends else range(0)


def sizes_in_words(name: str) -> str:
    """Empty for a system of one size."""
    sizes = _sizes(name)
    return f"{sizes[0]}, {sizes[1]}, …, {sizes[-1]}" if sizes else ""


def is_catalogued(spec: str) -> bool:
    name, size = _split(spec)
    return name in _paths() and (size is None or bool(_sizes(name)))


def catalogue_entry(spec: str) -> dict[str, Any]:
    """The keys of a problem file, for "name" or "family:n"."""
    name, size = _split(spec)
    data = read_toml(_paths()[name])
    if data.pop("sizes", None) is None:
        return data | {"name": name}
    if size is not None and not (re.fullmatch("[0-9]{1,9}", size) and int(size) in _sizes(name)):
        raise InputError(
            f"{quoted(spec)} is not a size of {name}; write {name}:N with N = {sizes_in_words(name)}."
        )
    n = data["parameters"]["n"] if size is None else int(size)
    if rough := data.pop("rough_roots", {}).get(str(n)):
        data |= {"root": rough, "root_equations": data["equations"]}
    return data | {"name": f"{name}:{n}", "parameters": data["parameters"] | {"n": n}}


def resized(name: str, n: object) -> str | None:
    """The name of a family of the catalogue, such as "schnabel-frank:1:kss:5", at another size."""
    *made, family, size = ["", *name.split(":")] if ":" in name else ["", ""]
    if not (size.isdecimal() and is_catalogued(f"{family}:{size}")):
        return None
    return ":".join([*made[1:], catalogue_entry(f"{family}:{n}")["name"]])


def with_root_of_its_size(data: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys of a family that is `resized` to this name, whose root may be stated size by size."""
    family, size = name.split(":")[-2:]
    if "rough_roots" not in read_toml(_paths()[_split(family)[0]]):
        return dict(data)
    entry = catalogue_entry(f"{family}:{size}")
    return {**data, "root": entry.get("root"), "root_equations": entry.get("root_equations")}


def not_one_problem(collection: str) -> InputError:
    return InputError(
        f"{quoted(collection)} is a collection, which `run` takes as a whole; for one of its problems, give "
        f"a name that `broydenlab problems {collection}` lists."
    )


def unknown_problem(spec: str) -> InputError:
    name = _split(spec)[0]
    if name in collection_entries():
        return not_one_problem(name)
    meant = near_miss(name, [*_paths(), *collection_entries()])
    advice = f"did you mean {meant!r}?" if meant else "`broydenlab problems` lists the catalogue."
    return InputError(f"the problem {quoted(spec)} is neither in the catalogue nor a file; {advice}")
