"""What `run` prints as text: the answer for each problem, then one table that fits 100 columns."""

import textwrap
from collections.abc import Sequence

from broydenlab._analysis.overview import prediction_for
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.answer import Cells, answer, faster_order, final_q, predicted
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.formats import Table, render, text_width
from broydenlab._presentation.labels import INCOMPLETE, by_problem, name_columns, told_apart

WIDTH = 100
_GAP = 2  # between columns
_SHORTEST_NAME = 12  # that is still worth reading, and the length of the hash in a cell's id
_LEGEND = "q is the median final ratio of errors, and steps the mean, of the runs that converged."

Columns = dict[str, list[str]]


def overview(cells: Cells) -> str:
    table = overview_table(cells)
    text = render(table.header, table.rows) + "".join(f"{note}\n" for note in table.notes)
    return "\n\n".join([*map(_wrapped, answers(cells)), text])


def answers(cells: Cells) -> list[str]:
    paragraphs = [answer(name, group) for name, group in by_problem(cells, lambda cell: cell.cell)]
    return paragraphs + [INCOMPLETE] * any(cell.faults for cell in cells)


def overview_table(cells: Cells) -> Table:
    problems = by_problem(cells, lambda cell: cell.cell)
    ordered = [cell for _, group in problems for cell in group]
    figures = _figures(ordered)
    keys = _keys([(name, [cell.cell for cell in group]) for name, group in problems])
    columns = _fitted(keys, [cell.cell for cell in ordered], WIDTH - _width(figures) - _GAP) | figures
    return Table(list(columns), list(zip(*columns.values(), strict=True)), notes=[_LEGEND] * ("q" in columns))


def _wrapped(paragraph: str) -> str:
    line = one_line(paragraph)
    wide = max(text_width(line) - len(line), 0)  # characters that take two columns, which textwrap ignores
    return textwrap.fill(line, max(WIDTH - wide, WIDTH // 2), break_on_hyphens=False)


def _figures(cells: Cells) -> Columns:
    """A column that would be empty is left out."""
    tallies = [cell.total for cell in cells]
    predictions = [prediction_for(cell.cell.task) for cell in cells]
    columns = {
        "runs": [str(tally.runs) for tally in tallies],
        "converged": [numbers.percent(t.converged / t.runs) if t.runs else "" for t in tallies],
        "off rate": [numbers.percent(t.off_rate / t.runs) if t.off_rate else "" for t in tallies],
        "steps": [numbers.fixed(t.iterations / t.converged, 1) if t.converged else "" for t in tallies],
        "q": list(map(final_q, tallies)),
        "order": list(map(faster_order, tallies)),
        "predicted": [("order " if p.order else "") + predicted(p) for p in predictions],
    }
    return {name: values for name, values in columns.items() if any(values)}


def _keys(problems: Sequence[tuple[str, list[Cell]]]) -> Columns:
    """What tells the problems apart, and the cells of each."""
    cells = [cell for _, group in problems for cell in group]
    columns = {"problem": [name for name, group in problems for _ in group]} if len(problems) > 1 else {}
    columns |= name_columns(cells)
    needed = {name for _, group in problems for name in told_apart(name_columns(group), group)}
    return columns | {name: values for name, values in told_apart(columns, cells).items() if name in needed}


def _fitted(keys: Columns, cells: Sequence[Cell], room: int) -> Columns:
    """The keys with their longest names cut short. If that is not enough, the end of each cell's id."""
    for longest in range(room, _SHORTEST_NAME - 1, -1):
        short = {name: [_shortened(value, longest) for value in values] for name, values in keys.items()}
        if _width(short) <= room and len(set(zip(*short.values(), strict=True))) == len(cells):
            return short
    return {"cell": [_shortened(cell.id, room, tail=_SHORTEST_NAME) for cell in cells]}


def _shortened(text: str, longest: int, tail: int | None = None) -> str:
    """Cut in the middle, since names often differ only at their ends."""
    if len(text) <= longest:
        return text
    tail = longest // 2 if tail is None else tail
    return f"{text[: longest - tail - 1]}…{text[-tail:]}"


def _width(columns: Columns) -> int:
    return sum(max(map(text_width, [name, *values])) + _GAP for name, values in columns.items()) - _GAP
