"""What `run` prints as text: the answer for each problem, then tables that fit 100 columns."""

import textwrap
from collections.abc import Sequence

from broydenlab._analysis.overview import Prediction, prediction_for
from broydenlab._analysis.roots import CellRoots
from broydenlab._analysis.tally import Tally
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers, rates
from broydenlab._presentation.advice import Cells
from broydenlab._presentation.answer import answer
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.fitting import WIDTH, Columns, fitted
from broydenlab._presentation.formats import Table, render, render_all, table_of, text_width
from broydenlab._presentation.labels import INCOMPLETE, by_problem, name_columns, told_apart
from broydenlab._presentation.lone_runs import LoneRuns
from broydenlab._presentation.root_tables import distinct_keys, runs_table


def overview(cells: Cells) -> str:
    lone, others = _parted(cells)
    tables = [render_all(LoneRuns(lone).overview(), width=WIDTH)] if lone else []
    tables += [
        render(table.header, table.rows) + "".join(f"{note}\n" for note in table.notes)
        for table in _tables(others)
    ]
    return "\n\n".join([*map(_wrapped, answers(cells)), "\n".join(tables)])


def answers(cells: Cells) -> list[str]:
    lone, others = _parted(cells)
    paragraphs = [LoneRuns(lone).answer()] if lone else []
    problems = by_problem(others, lambda cell: cell.cell)
    paragraphs += [answer(name, group, len(problems)) for name, group in problems]
    return paragraphs + [INCOMPLETE] * any(cell.faults for cell in cells)


def overview_tables(cells: Cells) -> list[Table]:
    lone, others = _parted(cells)
    return [*(LoneRuns(lone).overview() if lone else []), *_tables(others)]


def _parted(cells: Cells) -> tuple[Cells, Cells]:
    """Those that are one run each, and the others."""
    return [c for c in cells if c.cell.is_one_run], [c for c in cells if not c.cell.is_one_run]


def _tables(cells: Cells) -> list[Table]:
    """A row per cell. For a problem whose runs reached several roots, the rates follow root by root."""
    if not cells:
        return []
    problems = by_problem(cells, lambda cell: cell.cell)
    ordered = [cell for _, group in problems for cell in group]
    figures = _figures(ordered, {cell.cell for _, group in problems if _has_several(group) for cell in group})
    keys = _keys([(name, [cell.cell for cell in group]) for name, group in problems])
    columns = fitted(keys, [cell.cell for cell in ordered], figures) | figures
    tables = [table_of("", columns, 1)]
    for name, group in problems:
        if _has_several(group):
            keys = {"problem": [name] * len(group)} if len(problems) > 1 else {}
            tables.append(runs_table("", group, keys | distinct_keys([c.cell for c in group]), fit=True))
    entries = (entry for table in tables for row in table.rows for entry in row)
    notes = rates.legend(entries) * any("q" in table.header for table in tables)
    return [*tables[:-1], tables[-1]._replace(notes=notes)]


def _has_several(cells: Cells) -> bool:
    return len({reached.place.label for cell in cells for reached in cell.listed}) > 1


def _wrapped(paragraph: str) -> str:
    line = one_line(paragraph)
    wide = max(text_width(line) - len(line), 0)  # characters that take two columns, which textwrap ignores
    return textwrap.fill(line, max(WIDTH - wide, WIDTH // 2), break_on_hyphens=False)


def _figures(cells: Cells, by_root: set[Cell]) -> Columns:
    """A column that would be empty is left out."""

    def rate(cell: CellRoots) -> tuple[Tally | None, Prediction]:
        if cell.cell in by_root:
            return None, Prediction()
        return cell.total, prediction_for(cell.cell.task, cell.listed[0].place if cell.listed else None)

    tallies = [cell.total for cell in cells]
    columns = {
        "runs": [str(tally.runs) for tally in tallies],
        "converged": [numbers.percent(t.converged / t.runs) if t.runs else "" for t in tallies],
        "off rate": [numbers.percent(t.off_rate / t.runs) if t.off_rate else "" for t in tallies],
        "steps": [numbers.fixed(tally.steps, 1) for tally in tallies],
        **rates.rate_columns(list(map(rate, cells))),
    }
    return {name: values for name, values in columns.items() if any(values)}


def _keys(problems: Sequence[tuple[str, list[Cell]]]) -> Columns:
    """What tells the problems apart, and the cells of each."""
    cells = [cell for _, group in problems for cell in group]
    columns = {"problem": [name for name, group in problems for _ in group]} if len(problems) > 1 else {}
    columns |= name_columns(cells)
    needed = {name for _, group in problems for name in told_apart(name_columns(group), group)}
    return columns | {name: values for name, values in told_apart(columns, cells).items() if name in needed}
