"""Which cells may share a folder: those whose rows can stand in one table without misleading."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from broydenlab._campaign.cell import Cell
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import quoted
from broydenlab.solvers._door import is_own

_ONLY_PLANNED = ", or `broydenlab trim` the folder, since it has no run of that cell"

_View = Callable[[Cell], dict[str, object]]


def _place(cell: Cell) -> tuple[object, ...]:
    task = cell.task
    method = cell.method.name, cell.method.options, task.line_search, task.b0, is_own(cell.method)
    origin = cell.alpha or cell.box, cell.start_factor, cell.points and cell.points.file.name
    return cell.problem.name, method, origin, cell.task.beta


def _settings_but(*free: str) -> _View:
    """The method is part of the place."""
    return lambda cell: {
        name: value for name, value in cell.settings().items() if name not in ("method", *free)
    }


_OF_A_CELL = ("alpha", "box", "relative", "centre", "start_factor", "starts", "beta", "beta_norm")
_AS_TYPED = {"centre": "start"}
_OF_A_METHOD = ("method_code", "line_search", "b0", "max_iterations", "filter", "grid")

# Cells that agree in so many parts of their place must agree in these settings.
_Rules = list[tuple[int, _View]]
_RULES: _Rules = [
    (4, _settings_but()),
    (2, _settings_but(*_OF_A_CELL)),
    (1, _settings_but(*_OF_A_CELL, *_OF_A_METHOD)),
]
_RULES_WHERE_BETA_IS_NOT_0: _Rules = [(1, lambda cell: {"beta_norm": cell.task.beta_norm})]
# In the rows of one problem and start factor, the column alpha has one meaning.
_RULES_WHERE_THERE_IS_AN_ALPHA: _Rules = [
    (1, lambda cell: {"relative": cell.relative, "centre": cell.centre})
]


def refuse_conflicts(
    held: Iterable[tuple[Cell, int]], wanted: Iterable[tuple[Cell, int]], folder: Path
) -> None:
    """Raise InputError, naming the difference, if a new cell is a stored one with other settings.

    A campaign that itself lists both the stored cell and its variant means to have both.
    """
    stored, new = ({cell.judged(by_distance=False): n for cell, n in cells} for cells in (held, wanted))
    perturbed = [cell for cell in stored if cell.task.beta != "0"]
    with_alpha = [cell for cell in stored if cell.alpha]
    by_id = {cell.id: cell for cell in stored}
    for cell in new:
        if cell.is_mistaken_for(namesake := by_id.get(cell.id, cell)):
            raise InputError(f"{folder} holds {_explained(['method_code'], namesake, cell)}.")
        if cell not in stored:
            _refuse_by(_RULES, cell, stored, new, folder)
            if cell.task.beta != "0":
                _refuse_by(_RULES_WHERE_BETA_IS_NOT_0, cell, perturbed, new, folder)
            if cell.alpha:
                peers = [peer for peer in with_alpha if peer.start_factor == cell.start_factor]
                _refuse_by(_RULES_WHERE_THERE_IS_AN_ALPHA, cell, peers, new, folder)


def _refuse_by(
    rules: _Rules, cell: Cell, stored: Collection[Cell], new: Collection[Cell], folder: Path
) -> None:
    """The first rule for which the cell has peers decides."""
    for depth, view in rules:
        if peers := [peer for peer in stored if _place(peer)[:depth] == _place(cell)[:depth]]:
            closest = min(peers, key=lambda peer: len(_differing(view, peer, cell)))
            if (names := _differing(view, closest, cell)) and not any(peer in new for peer in peers):
                way_out = "" if (folder / closest.id).exists() else _ONLY_PLANNED
                raise InputError(f"{folder} holds {_explained(names, closest, cell)}{way_out}.")
            return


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
    if "method_code" in names:
        return (
            f"{problem} with another version of {stored.method.label}, which computes something else; give "
            "the changed method another name, or use another folder"
        )
    if "grid" in names and not (stored.grid and new.grid):
        held, wanted = ("a map", "random starts") if stored.grid else ("random starts", "a map")
        return f"{problem} with {held} for {stored.method_label}, not {wanted}; use another folder"
    before, after = _shown(stored), _shown(new)
    if "grid" in names:
        names = [name for name in names if name != "grid"] + ["pixels", "plane"]
    differences = [
        f"{_AS_TYPED.get(n, n)} = {before[n]}, not {after[n]}" for n in names if before[n] != after[n]
    ]
    return f"{problem} with {'; '.join(differences)}; use the folder's settings, or another folder"


def _shown(cell: Cell) -> dict[str, object]:
    shown = {name: "none" if value is None else value for name, value in cell.settings().items()}
    shown |= {"relative": str(cell.relative).lower()}
    if cell.grid:
        shown |= {"pixels": cell.grid.pixels, "plane": " by ".join(map(str, cell.grid.axes))}
    if cell.plane:
        shown["plane"] = (
            f"{cell.plane.text} from the start {', '.join(cell.plane.start)} ({cell.plane.digest})"
        )
    return shown


def _other_formula(stored: Problem, new: Problem) -> str:
    """The first part that was typed differently."""
    before, after = _parts(stored), _parts(new)
    if stored._definition.data != new._definition.data:
        return "its data differ"
    for name in before | after:
        if before.get(name) != after.get(name):
            was, now = (quoted(parts[name], 200) if name in parts else "absent" for parts in (before, after))
            return f"{name} is {was}, not {now}"
    return "they were read differently"


def _parts(problem: Problem) -> dict[str, object]:
    given, noun = problem.to_dict(), problem._definition.posing.noun
    return {
        **{f"{noun} {number}": text for number, text in enumerate(problem.equations, 1)},
        **{f"parameter {name}": text for name, text in given.get("parameters", {}).items()},
        **{f"root value {number}": text for number, text in enumerate(problem.root, 1)},
        **{
            key: given[key]
            for key in ("variables", "root_equations", "rank_loss", "critical")
            if key in given
        },
    }
