"""Which cells met the same starts, and which stand for the same competitor on different problems."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.typed.values import cut, several
from broydenlab.problems import InputError
from broydenlab.problems._door import near_miss, quoted

_MOST_LISTED = 30  # names in an error
_CODE_DIGITS = 6  # of the fingerprint of a user's method

# They may suit the problem, so they make another competitor only where two cells on the same starts differ.
_INCIDENTAL = ("digits", "protocol")


@dataclass(frozen=True)
class Competitors:
    """Each group holds the cells that share their problem, starts and stopping rules.

    A competitor is a method with its options and all else that changes its steps. `names` has each cell's.
    """

    groups: list[list[Cell]]
    names: dict[Cell, str]

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> "Competitors":
        groups: dict[object, list[Cell]] = {}
        for cell in cells:
            rules = (cell.task.tol, *cell.task.other_rules.items(), cell.task.max_iterations)
            groups.setdefault((cell.problem.key, cell.starts, rules), []).append(cell)
        return cls([*groups.values()], _names([*groups.values()]))

    def only(self, given: object, what: str) -> "Competitors":
        """With these competitors alone; with all, if None is given."""
        if given is None:
            return self
        typed = [part for text in several(given, what) for part in cut(str(text), ",".__contains__)]
        wanted = {name for text in typed for name in self._called(text, what)}
        groups = [[cell for cell in group if self.names[cell] in wanted] for group in self.groups]
        return Competitors([*filter(None, groups)], self.names)

    def one(self, typed: object, what: str) -> str:
        """The name of the competitor that is meant."""
        first, *others = self._called(str(typed), what)
        if others:
            raise InputError(
                f"{what} {quoted(typed)} could be {_either([first, *others])}; give one of them."
            )
        return first

    def _called(self, typed: str, what: str) -> list[str]:
        """The competitor of this name or of this cell, or else all that have this method."""
        names = {cell: self.names[cell] for group in self.groups for cell in group}
        key = _plain(typed)
        found = [name for cell, name in names.items() if typed.strip() in (name, cell.id)]
        found = found or [name for name in names.values() if _plain(name) == key]
        found = found or [name for cell, name in names.items() if key in _short_names(cell)]
        if not found:
            known = list(dict.fromkeys(names.values()))
            near = near_miss(typed, known)
            advice = f"did you mean {near}?" if near else f"choose {_either(known)}."
            raise InputError(f"{what} {quoted(typed)} is none of the methods to compare; {advice}")
        return list(dict.fromkeys(found))


def _short_names(cell: Cell) -> set[str]:
    """Without its options, and without its line search too."""
    name = cell.method.name
    return {_plain(name), _plain(f"{name}+{cell.task.line_search or 'none'}")}


def _plain(name: str) -> str:
    """As it might be typed."""
    return "".join(name.split()).lower().replace("_", "-").replace("β", "beta").replace("α", "alpha")


def _either(names: Sequence[str]) -> str:
    return " or ".join(map(repr, names[:_MOST_LISTED])) + " …" * (len(names) > _MOST_LISTED)


def _names(groups: list[list[Cell]]) -> dict[Cell, str]:
    settings = {cell: cell.settings() for group in groups for cell in group}
    shown = [name for name in _INCIDENTAL if any(_vary(name, group, settings) for group in groups)]
    codes = Counter(label for label, _ in {(c.method.label, s["method_code"]) for c, s in settings.items()})
    # β = α is a rule of its own, unless the cell is a point of a grid of both where they happen to be equal.
    fixed = {(cell.method.label, cell.task.beta) for cell in settings if cell.task.beta != cell.alpha}
    names = {}
    for cell, own in settings.items():
        words, beta = [cell.method_label], cell.task.beta
        if codes[cell.method.label] > 1 and own["method_code"]:
            words.append(f"#{str(own['method_code'])[:_CODE_DIGITS]}")
        if beta != "0":
            words.append(f"β={beta if (cell.method.label, beta) in fixed else 'α'}")
        later = [
            name for name in cell.task_departures() if name not in (*cell.task.other_rules, "line_search")
        ]
        names[cell] = " ".join([*words, *(f"{name}={own[name]}" for name in [*later, *shown])])
    return names


def _vary(name: str, group: list[Cell], settings: Mapping[Cell, Mapping[str, object]]) -> bool:
    return len({settings[cell][name] for cell in group}) > 1
