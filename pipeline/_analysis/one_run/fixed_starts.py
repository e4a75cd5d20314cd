"""Each method of a campaign, followed once from each of its fixed starts, with no folder."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Number
from os import PathLike
from typing import Any, NamedTuple

from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.one_run.single import Setup
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.typed.points import names_in, read_point
from broydenlab._campaign.typed.values import several
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted

MOST_RUNS = 2000
_ANYWHERE = "0:1"  # a box that stands in for starts which are typed, and from which nothing is drawn
_LONGEST = 24  # characters of a start that is named by its coordinates


class Start(NamedTuple):
    """`cell` is the first that has it, and `name` tells it from that cell's other starts."""

    cell: Cell
    point: tuple[str, ...]
    name: str


class Entry(NamedTuple):
    start: Start
    method: str
    setup: Setup

    @property
    def cell(self) -> Cell:
        return self.setup.cell


def set_up_entries(
    file: str | PathLike[str] | None, start: object, given: Mapping[str, Any], spell: Callable[[str], str]
) -> tuple[list[Entry], Sequence[str]]:
    """Start by start, and the campaign's notes. `start` is a list of points, in place of any others."""
    if file is None and given.get("problem") is None:
        raise InputError(f"No problem is given; give {spell('problem')}, or a campaign file.")
    if isinstance(file, str | PathLike) and os.path.isdir(file):
        raise InputError(
            f"{file} is a folder, and versus computes its own runs; give it the settings of `run`."
        )
    if given.get("j") is not None:
        raise InputError(f"{spell('j')} is the radius of random starts, and these are fixed; leave it out.")
    typed = () if start is None else several(start, spell("start"))

    def spelled(name: str) -> str:
        return spell("start" if name == "box" else name)

    placing = {"box": _ANYWHERE} if typed else {}
    campaign = build_campaign(file, spell=spelled, from_own_starts=True, **given, **placing)
    counts = {cell: _count(cell, runs, len(_points(typed, cell)), spell) for cell, runs in campaign.cells}
    if (total := sum(counts.values())) > MOST_RUNS:
        raise InputError(
            f"These are {total:,} runs, and one table holds {MOST_RUNS:,}; take fewer starts, or give them "
            "to `broydenlab run`."
        )
    field, entries = Competitors.of(counts), []
    for group in field.groups:
        for run, one in enumerate(_starts(group[0], max(map(counts.__getitem__, group)), typed, spell)):
            offset = one.cell.problem.offset(one.point)
            for cell in (cell for cell in group if run < counts[cell]):
                setup = replace(Setup.of_run(cell, 0 if typed else run), offset=offset)
                entries.append(Entry(one, field.names[cell], setup))
    return entries, campaign.notes


def _points(typed: Sequence[object], cell: Cell) -> Sequence[object]:
    """As with `starts`, a list of numbers is a single start, unless there is a single variable."""
    is_flat = len(typed) > 1 and all(isinstance(value, Number) for value in typed)
    return [typed] if is_flat and len(cell.problem._definition.variables) > 1 else typed


def _count(cell: Cell, runs: int, typed: int, spell: Callable[[str], str]) -> int:
    if cell.problem._draws:
        raise InputError(
            f"{quoted(cell.problem.name)} is drawn afresh for each run; fix its parameters with "
            f"{spell('set')}, or compare the methods with `broydenlab run` and `broydenlab methods`."
        )
    if not (typed or cell.points or cell.is_point):
        raise InputError(
            f"The campaign draws the starts of {quoted(cell.problem.name)} at random; give fixed ones with "
            f"{spell('start')} or {spell('starts')}, or use `broydenlab run` and `broydenlab methods`."
        )
    return typed or (runs if cell.points else 1)


def _starts(cell: Cell, count: int, typed: Sequence[object], spell: Callable[[str], str]) -> Iterator[Start]:
    points: Sequence[Sequence[object]]
    if typed:
        points = [
            read_point(one, names_in(one, cell.problem), spell("start")) for one in _points(typed, cell)
        ]
    else:
        points = cell.points.points(range(count)).tolist() if cell.points else [cell.centre or ()]
    for number, point in enumerate(points, 1):
        texts = tuple(re.sub(r"^(-?\d+)\.0$", r"\1", str(x)) for x in point)
        name = texts[0] if len(texts) == 1 else f"({', '.join(texts)})"
        if len(texts) > 2 and len(set(texts)) == 1:
            name = f"({texts[0]}, …, {texts[0]})"
        if len(name) > _LONGEST:
            factor = cell.start_factor
            name = f"no. {number}" if factor is None else f"{factor} × " * (factor != "1") + "its own"
        yield Start(cell, texts, name)
