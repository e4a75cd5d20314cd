"""Finds the problem, or the collection of problems, that a name or a path stands for."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._assembly.of_functions import with_constants
from .._assembly.problem import Problem
from .._input import limits
from .._input.errors import InputError, quoted
from .._reading.files import users_toml
from .entries import catalogue_entry, collection_entries, is_catalogued, plain_name, unknown_problem
from .variants import with_values

_SCHNABEL_FRANK = re.compile(r"schnabel[-_]frank:(?:([0-9]{1,9}):)?(.+)", re.IGNORECASE | re.DOTALL)
_LEAST_SQUARES = re.compile(r"least[-_]squares:(.+)", re.IGNORECASE | re.DOTALL)


def load_problem(
    spec: str | os.PathLike[str] | Problem,
    *,
    folder: str | os.PathLike[str] = "",
    set: Mapping[Any, Any] | None = None,
) -> Problem:
    """A problem from the catalogue ("example1", "chandrasekhar:8") or from a TOML file.

    "schnabel-frank:2:" before either makes a regular problem singular, here with a rank loss of 2.
    "least-squares:" takes its equations as the residuals of a fit.
    A relative path starts from `folder`. A name from the catalogue never means a file: write "./example1".
    `set={"c": 0.9}` gives parameters other values, which the problem's name then shows.
    """
    if not isinstance(values := {} if set is None else set, Mapping):
        raise InputError(f'set must give values by name, such as {{"c": 0.9}}, not {quoted(set)}.')
    if isinstance(spec, Problem):
        return _variant({**spec.to_dict(), **spec._pasted}, values) if values else spec
    if isinstance(spec, os.PathLike):
        return _from_file(Path(folder, spec), values)
    if not isinstance(spec, str):
        raise InputError(f"{quoted(spec)} is not a problem; give a name, the path of a file, or a Problem.")
    loss, base = rank_loss_in(spec)
    if loss is not None:
        if _SCHNABEL_FRANK.match(base):
            raise InputError(
                f"{quoted(spec)} has schnabel-frank twice; give it once, with the whole rank loss."
            )
        return made_singular(load_problem(base, folder=folder, set=values), loss)
    if fit := _LEAST_SQUARES.fullmatch(spec):
        return as_fit(load_problem(fit[1], folder=folder, set=values))
    if re.fullmatch("schnabel[-_]frank:?", spec.lower()):
        raise InputError(
            "schnabel-frank needs a regular problem to change, as in schnabel-frank:1:rosenbrock."
        )
    if is_catalogued(spec):
        return _variant(catalogue_entry(spec), values)
    path = Path(folder, os.path.expanduser(spec) if "\0" not in spec else spec)
    if re.search(r"[=^*]|\w\(\w", spec) and not spec.lower().endswith(".toml") and not os.path.exists(path):
        raise InputError(
            f"{quoted(spec)} is neither a file nor in the catalogue; give an equation after --equation, or "
            "in Python as Problem(equations=…)."
        )
    if not (spec and os.path.exists(path)) and not re.search(r"[/\\.]", spec):
        if os.path.isfile(f"{path}.toml"):
            raise InputError(
                f"the problem {quoted(spec)} is not in the catalogue; for the file, write "
                f"{quoted(spec + '.toml')}."
            )
        raise unknown_problem(spec)
    return _from_file(path, values)


def rank_loss_in(spec: str) -> tuple[int | None, str]:
    """The K of "schnabel-frank:K:NAME", or None if there is no such prefix; and NAME."""
    match = _SCHNABEL_FRANK.fullmatch(spec)
    return (int(match[1] or 1), match[2]) if match else (None, spec)


def _variant(data: Mapping[str, Any], values: Mapping[Any, Any]) -> Problem:
    changed = with_values(with_constants(data, values), values)
    try:
        return Problem.from_dict(changed)
    except InputError as error:
        raise InputError(f"in {quoted(changed['name'], 200)}, {error}" if values else str(error)) from None


def with_data_in(folder: Path, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a problem that stands in a file of this folder, from which the path of its data starts."""
    path = keys.get("data")
    return {**keys, "data": folder / os.path.expanduser(path)} if isinstance(path, str) else dict(keys)


def _from_file(path: Path, values: Mapping[Any, Any]) -> Problem:
    with users_toml(path) as data:
        if list(data) == ["problem"] and isinstance(data["problem"], dict):
            data = data["problem"]
        name = path.stem.encode(errors="replace").decode().strip()[: limits.NAME_LENGTH] or "problem"
        data = with_data_in(path.parent, data)
        try:
            return _variant(data | {"name": name} if data.get("name", "") == "" else data, values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def made_singular(problem: Problem, loss: int) -> Problem:
    name = f"schnabel-frank:{loss}:{problem.name}"[: limits.NAME_LENGTH]
    try:
        if "rank_loss" in problem.to_dict():
            raise InputError("the problem has a rank_loss already; give only one.")
        if loss not in range(1, (unknowns := problem.n // problem._parts) + 1):
            raise InputError(f"the rank loss must be from 1 to {unknowns}, the number of variables.")
        return Problem.from_dict(problem.to_dict() | {"name": name, "rank_loss": loss})
    except InputError as error:
        raise InputError(f"{quoted(name)}: {error}") from None


def as_fit(problem: Problem) -> Problem:
    """A root of the equations stays the stated one, as a minimum of their squares."""
    name, keys = f"least-squares:{problem.name}"[: limits.NAME_LENGTH], problem.to_dict()
    try:
        if problem.posed_as != "equations":
            raise InputError(
                f"the problem has {problem.posed_as} and no equations; leave out least-squares:."
            )
        keys["residuals"] = keys.pop("equations")
        return Problem.from_dict(keys | {"name": name})
    except InputError as error:
        raise InputError(f"{quoted(name)}: {error}") from None


_FACTORS = ("1", "10", "100")


@dataclass(frozen=True)
class Collection:
    name: str
    title: str
    problems: tuple[Problem, ...]
    start_factors: Mapping[str, tuple[str, ...]]
    """By the name of the problem."""
    note: str = ""
    """Which members have no singular form, and why."""

    def without(self, others: Sequence["Collection"]) -> "Collection":
        """With no start factors for the problems that one of the others has too."""
        taken = {name for other in others for name in other.start_factors}
        return replace(self, start_factors={k: v for k, v in self.start_factors.items() if k not in taken})


def load_collection(spec: object) -> Collection | None:
    """For a name such as "mgh", "schnabel-frank:2:mgh" or "least-squares:mgh". None for anything else."""
    if isinstance(spec, str) and (fit := _LEAST_SQUARES.fullmatch(spec)):
        return (found := load_collection(fit[1])) and _as_fits(found)
    loss, base = rank_loss_in(spec) if isinstance(spec, str) else (None, "")
    if not (entry := collection_entries().get(name := plain_name(base))):
        return None
    members = [
        (load_problem(member["name"], set=member.get("set")), _FACTORS[: member.get("starts")])
        for member in entry["members"]
    ]
    note = ""
    if loss is not None:
        name = f"schnabel-frank:{loss}:{name}"
        members, note = _singular(name, members, loss)
    factors = {problem.name: factors for problem, factors in members}
    return Collection(name, entry["title"], tuple(problem for problem, _ in members), factors, note)


def _as_fits(collection: Collection) -> Collection:
    fits = {as_fit(problem): collection.start_factors[problem.name] for problem in collection.problems}
    factors = {problem.name: factors for problem, factors in fits.items()}
    return Collection(f"least-squares:{collection.name}", collection.title, tuple(fits), factors)


_Members = list[tuple[Problem, tuple[str, ...]]]


def _singular(name: str, members: _Members, loss: int) -> tuple[_Members, str]:
    """Those that can lose so much rank, once they have lost it, and a sentence on the others."""
    most = max(problem.n for problem, _ in members if problem.has_root)
    if not 1 <= loss <= most:
        raise InputError(f"{quoted(name)}: the rank loss must be from 1 to {most}, the largest size there.")
    kept, left_out = [], dict[str, list[str]]()
    for problem, factors in members:
        if obstacle := _obstacle(problem, loss):
            left_out.setdefault(obstacle, []).append(problem.name)
        else:
            kept.append((made_singular(problem, loss), factors))
    if not kept:
        raise InputError(f"{quoted(name)}: no problem there has equations with a regular root.")
    reasons = "; ".join(f"{', '.join(names)} ({obstacle})" for obstacle, names in left_out.items())
    return kept, reasons and f"{name} leaves out {reasons}."


def _obstacle(problem: Problem, loss: int) -> str:
    if problem.local.objective:
        return "no equations"
    if not problem.has_root:
        return "no root"
    if problem.n < loss:
        return f"fewer than {loss} unknowns"
    return "singular already" if problem.kind.nullity else ""
