"""Which cells may share a folder: those whose rows can stand in one table without misleading."""

from collections.abc import Callable, Iterable
from pathlib import Path

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.filters import filter_text
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import quoted

_View = Callable[[Cell], dict[str, object]]


def _place(cell: Cell) -> tuple[object, ...]:
    return cell.problem.name, cell.method.label, cell.alpha, cell.task.beta


def _shared_by_a_method(cell: Cell) -> dict[str, object]:
    return {name: value for name, value in cell.settings().items() if name not in ("alpha", "beta")}


def _shared_by_a_problem(cell: Cell) -> dict[str, object]:
    settings = cell.settings()
    return {name: settings[name] for name in ("formulas", "seed", "tol", "digits", "protocol")}


# Cells that agree in so many parts of their place must agree in these settings.
_RULES: list[tuple[int, _View]] = [
    (4, lambda cell: cell.settings()),
    (2, _shared_by_a_method),
    (1, _shared_by_a_problem),
]


def refuse_conflicts(
    held: Iterable[tuple[Cell, int]], wanted: Iterable[tuple[Cell, int]], folder: Path
) -> None:
    """Raise InputError, naming the difference, if a new cell is a stored one with other settings.

    A campaign that itself lists both the stored cell and its variant means to have both.
    """
    stored, new = dict(held), dict(wanted)
    for cell in new:
        if cell in stored:
            continue
        for depth, view in _RULES:
            peers = [peer for peer in stored if _place(peer)[:depth] == _place(cell)[:depth]]
            if not peers:
                continue
            closest = min(peers, key=lambda peer: len(_differing(view, peer, cell)))
            if (names := _differing(view, closest, cell)) and not any(peer in new for peer in peers):
                raise InputError(f"{folder} holds {_explained(names, closest, cell)}.")
            break


def _differing(view: _View, stored: Cell, new: Cell) -> list[str]:
    settings = view(new)
    return [name for name, value in view(stored).items() if value != settings[name]]


def _explained(names: list[str], stored: Cell, new: Cell) -> str:
    """What the folder holds instead, in the terms that the user typed, and what to do."""
    problem = stored.problem.name
    if "formulas" in names:
        return (
            f"{problem} with other formulas ({_other_formula(stored.problem, new.problem)}); "
            "give the changed problem another name, or use another folder"
        )
    if "grid" in names and not (stored.grid and new.grid):
        held, wanted = ("a map", "random starts") if stored.grid else ("random starts", "a map")
        return f"{problem} with {held} for {stored.method.label}, not {wanted}; use another folder"
    before, after = _shown(stored), _shown(new)
    if "grid" in names:
        names = [name for name in names if name != "grid"] + ["pixels", "plane"]
    differences = [f"{n} = {before[n]}, not {after[n]}" for n in names if before[n] != after[n]]
    return f"{problem} with {'; '.join(differences)}; use the folder's settings, or another folder"


def _shown(cell: Cell) -> dict[str, object]:
    shown = cell.settings() | {"filter": filter_text(cell.rate_filter)}
    if cell.grid:
        shown |= {"pixels": cell.grid.pixels, "plane": " by ".join(map(str, cell.grid.axes))}
    return shown


def _other_formula(stored: Problem, new: Problem) -> str:
    """The first part that was typed differently."""
    before, after = _parts(stored), _parts(new)
    for name in before | after:
        if before.get(name) != after.get(name):
            was, now = (quoted(parts[name], 200) if name in parts else "absent" for parts in (before, after))
            return f"{name} is {was}, not {now}"
    return "they were read differently"


def _parts(problem: Problem) -> dict[str, object]:
    given = problem.to_dict()
    return {
        **{f"equation {number}": text for number, text in enumerate(problem.equations, 1)},
        **{f"parameter {name}": text for name, text in given.get("parameters", {}).items()},
        **{f"root value {number}": text for number, text in enumerate(given["root"], 1)},
        **{key: given[key] for key in ("variables", "root_equations", "rank_loss") if key in given},
    }
