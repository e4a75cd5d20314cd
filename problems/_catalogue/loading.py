"""Finds the problem that a name or a path stands for."""

import os
import re
from pathlib import Path

from .._assembly.problem import Problem
from .._input import limits
from .._input.errors import InputError
from .._input.wording import quoted
from .._reading.files import read_toml
from .entries import catalogue_entry, is_catalogued, unknown_problem

_SCHNABEL_FRANK = re.compile(r"schnabel[-_]frank:(?:([0-9]{1,9}):)?(.+)", re.IGNORECASE | re.DOTALL)


def load_problem(spec: str | os.PathLike[str] | Problem, *, folder: str | os.PathLike[str] = "") -> Problem:
    """A problem from the catalogue ("example1", "chandrasekhar:8") or from a TOML file.

    "schnabel-frank:2:" before either makes a regular problem singular, here with a rank loss of 2.
    A relative path starts from `folder`. A name from the catalogue never means a file: write "./example1".
    """
    if isinstance(spec, Problem):
        return spec
    if isinstance(spec, os.PathLike):
        return _from_file(Path(folder, spec))
    if not isinstance(spec, str):
        raise InputError(f"{quoted(spec)} is not a problem; give a name, the path of a file, or a Problem.")
    if match := _SCHNABEL_FRANK.fullmatch(spec):
        if _SCHNABEL_FRANK.match(match[2]):
            raise InputError(
                f"{quoted(spec)} has schnabel-frank twice; give it once, with the whole rank loss."
            )
        return _made_singular(load_problem(match[2], folder=folder), int(match[1] or 1))
    if re.fullmatch("schnabel[-_]frank:?", spec.lower()):
        raise InputError(
            "schnabel-frank needs a regular problem to change, as in schnabel-frank:1:rosenbrock."
        )
    if is_catalogued(spec):
        return Problem.from_dict(catalogue_entry(spec))
    path = Path(folder, os.path.expanduser(spec) if "\0" not in spec else spec)
    if not (spec and os.path.exists(path)) and not re.search(r"[/\\.]", spec):
        if os.path.isfile(f"{path}.toml"):
            raise InputError(
                f"the problem {quoted(spec)} is not in the catalogue; for the file, write "
                f"{quoted(spec + '.toml')}."
            )
        raise unknown_problem(spec)
    return _from_file(path)


def _from_file(path: Path) -> Problem:
    data = read_toml(path)
    if list(data) == ["problem"] and isinstance(data["problem"], dict):
        data = data["problem"]
    name = path.stem.encode(errors="replace").decode().strip()[: limits.NAME_LENGTH] or "problem"
    try:
        return Problem.from_dict(data | {"name": name} if data.get("name", "") == "" else data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _made_singular(problem: Problem, loss: int) -> Problem:
    name = f"schnabel-frank:{loss}:{problem.name}"[: limits.NAME_LENGTH]
    try:
        if "rank_loss" in problem.to_dict():
            raise InputError("the problem has a rank_loss already; give only one.")
        if not 1 <= loss <= problem.n:
            raise InputError(f"the rank loss must be from 1 to {problem.n}, the number of variables.")
        return Problem.from_dict(problem.to_dict() | {"name": name, "rank_loss": loss})
    except InputError as error:
        raise InputError(f"{quoted(name)}: {error}") from None
