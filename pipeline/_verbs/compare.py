"""`compare`: our cells beside the published ones, each cell's verdict, and what disagrees by how much."""

from collections import Counter
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, Unpack

from broydenlab._analysis.paper.comparison import (
    LEVEL,
    TESTED_COUNTS,
    CellComparison,
    Check,
    Comparison,
    compare_folder,
)
from broydenlab._analysis.paper.published import CREDIT, STATED_LIMIT, Published
from broydenlab._analysis.scanning.scan import HERE
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.settings.declared import Workers
from broydenlab._campaign.settings.declaring import with_keywords
from broydenlab._presentation import numbers
from broydenlab._presentation.cells import CELL, PROBLEM, SERIES, SETTINGS, J, by_problem, key_columns
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.caveats import INCOMPLETE
from broydenlab._presentation.tables import TEXT, Column, Style, Table, with_notes
from broydenlab._verbs.table import PAPER_ITERATIONS, PAPER_LIMITS, PAPER_RATES, statistic

if TYPE_CHECKING:
    import pandas as pd

_BLOCKS = {
    "rates": PAPER_RATES,
    "steps and matrices": PAPER_LIMITS,
    "final values and counts": (
        *("residual_min", "residual_max", "error_min", "error_max"),
        *PAPER_ITERATIONS,
        *TESTED_COUNTS,
    ),
}
_NO_CHECK = Check("", None, "", None)


@with_keywords
def compare(path: str | PathLike[str], **where: Unpack[Workers]) -> "pd.DataFrame":
    """A folder beside the paper's tables, a row per statistic of each cell.

    `ours` and `published` are decimal text, because they reach 1e-2506. `agrees` is the outcome of the row's
    test, and `verdict` that of its cell. A cell that cannot be compared has one row, with the `reason`.
    `attrs["agrees"]` is true when `broydenlab compare` would exit with 0.
    """
    return Agreement(path, where).frame()


class _Test(NamedTuple):
    """One statistic of one cell."""

    of: CellComparison
    check: Check

    @property
    def cell(self) -> Cell:
        return self.of.cell

    @property
    def published(self) -> Published | None:
        return self.of.published


class _Side(NamedTuple):
    """A cell's values, or the paper's."""

    cell: Cell
    checks: dict[str, Check]
    whose: str


def _tests(comparison: Comparison) -> list[_Test]:
    """A cell that has no checks has one row, with no statistic."""
    return [_Test(cell, check) for cell in comparison.cells for check in cell.checks or [_NO_CHECK]]


def _ours(name: str) -> Column:
    """Of a `Check`."""
    return statistic(name, lambda check: check.ours)


_RUNS = Column("runs", lambda test: test.of.aggregate.runs)
_PUBLISHED_RUNS = Column(
    "published_runs", lambda test: test.published and test.published.runs, heading="paper's runs"
)
_STATISTIC = Column("statistic", lambda test: test.check.name or None, TEXT)
_OURS = Column("ours", lambda test: _ours(test.check.name).full(test.check) or None, TEXT)
_PUBLISHED = Column("published", lambda test: test.check.printed or None, TEXT, "paper")
_CHANCE = Column("chance", lambda test: test.check.chance, Style(lambda x: "" if x is None else f"{x:.1e}"))


class Agreement(Result):
    def __init__(self, path: str | PathLike[str], where: Workers = HERE) -> None:
        self.comparison = compare_folder(path, where=where)

    @property
    def faults(self) -> list[str]:
        return self.comparison.faults

    def data(self) -> Table:
        comparison, threshold = self.comparison, self.comparison.threshold
        columns = [
            *(CELL, *SETTINGS, _RUNS, _PUBLISHED_RUNS),
            Column("judged_at_limit", lambda t: t.published.limit if t.published and t.of.checks else None),
            *(_STATISTIC, _OURS, _PUBLISHED),
            Column("beyond", lambda test: test.check.beyond),
            Column("run", lambda test: test.check.run),
            _CHANCE,
            Column("threshold", lambda _: threshold),
            Column(
                "agrees",
                lambda test: None if test.check.chance is None else not comparison.rejects(test.check),
                Style(dtype="boolean"),
            ),
            Column("verdict", lambda test: comparison.verdict(test.of)),
            Column("reason", lambda test: test.of.obstacle, TEXT),
            Column("complete", lambda test: not test.of.faults),
        ]
        return Table(_tests(comparison), columns)

    def tables(self, format: str) -> list[Table]:
        """Values side by side, then the verdicts, then the rejected statistics. The last note concludes."""
        comparison, tables = self.comparison, list[Table]()
        for name, cells in by_problem(cell for cell in comparison.cells if cell.checks):
            tables += _side_by_side(comparison, name, cells)
        tables.append(_verdicts(comparison))
        if rejected := [test for test in _tests(comparison) if comparison.rejects(test.check)]:
            columns = [_OURS, _PUBLISHED, _CHANCE, Column("difference", _difference)]
            keys = [PROBLEM, SERIES, J, _STATISTIC]
            tables.append(Table(rejected, columns, keys, "Disagreements, marked ! above"))
        return with_notes(tables, *_how_judged(comparison), *[INCOMPLETE] * bool(self.faults), *self.answer())

    def answer(self) -> list[str]:
        return [_conclusion(self.comparison)]

    def remarks(self, format: str) -> list[str]:
        return [*_how_judged(self.comparison), *self.answer()] if format == "csv" else []

    def attrs(self) -> dict[str, object]:
        return {"agrees": self.is_success()}

    def is_success(self) -> bool:
        return self.comparison.agrees


def _how_judged(comparison: Comparison) -> list[str]:
    if not comparison.checks:
        return []
    limits = {
        (cell.cell.problem.name, cell.published.limit): None
        for cell in comparison.cells
        if cell.checks and cell.published and cell.published.limit < cell.cell.task.max_iterations
    }
    return [
        f"Published values: {CREDIT}. Each of the {len(comparison.checks):,} tests rejects at a chance below "
        f"{comparison.threshold:.1e}, so that together they err in at most {LEVEL:.0%} of correct folders. "
        "An extreme is tested only for lying outside the published one.",
        *(
            f"{name} is judged as if its iteration limit were {limit}"
            + (", where the paper's runs appear to have been stopped." if limit < STATED_LIMIT else ".")
            for name, limit in limits
        ),
        *_on_the_norm(comparison),
    ]


def _on_the_norm(comparison: Comparison) -> Iterator[str]:
    """Which cells of series 2 had the Frobenius norm, and which are worth another try with it."""
    perturbed = [cell for cell in comparison.cells if cell.checks and cell.cell.task.beta != "0"]
    frobenius = [cell for cell in perturbed if cell.cell.task.beta_norm == "frobenius"]
    doubtful = [
        cell
        for cell in perturbed
        if cell.published and cell.cell.task.beta_norm == "spectral"
        if cell.published.beta_norm == "frobenius" or comparison.verdict(cell) == "disagrees"
    ]
    if frobenius:
        yield f"In {_places(frobenius)}, β was scaled by the Frobenius norm, not the text's spectral norm."
    if doubtful:
        yield (
            f"In {_places(doubtful)}, β was scaled by the spectral norm, as in the paper's text. Its "
            "Example 4 appears to use another; try these cells in a new folder with --beta-norm frobenius."
        )


def _places(cells: Sequence[CellComparison]) -> str:
    return " and ".join(
        f"series 2 of {name} (j = {', '.join(dict.fromkeys(str(cell.cell.j) for cell in group))})"
        for name, group in by_problem(cells)
    )


def _conclusion(comparison: Comparison) -> str:
    verdicts = Counter(map(comparison.verdict, comparison.cells))
    skipped = verdicts.pop("not compared", 0)
    if not verdicts:
        return "Nothing was compared: no cell has the problem and the settings of a published one."
    total, agreeing = verdicts.total(), verdicts.pop("agrees", 0)
    rest = [
        f"{verdict}: {count}" for verdict, count in (verdicts + Counter({"not compared": skipped})).items()
    ]
    return f"{agreeing} of {total} cells agree with the paper" + (f" ({'; '.join(rest)})." if rest else ".")


def _side_by_side(comparison: Comparison, title: str, cells: Sequence[CellComparison]) -> Iterator[Table]:
    def column(name: str) -> Column:
        ours = _ours(name)

        def entry(side: _Side) -> str:
            check = side.checks[name]
            if side.whose == "paper":
                return check.printed
            return ours.brief(check) + " !" * comparison.rejects(check)

        return Column(ours.title, entry)

    rows = [_Side(c.cell, {x.name: x for x in c.checks}, whose) for c in cells for whose in ("ours", "paper")]
    keys = [*key_columns(cells), Column("whose", lambda side: side.whose)]
    for subject, names in _BLOCKS.items():
        yield Table(rows, list(map(column, names)), keys, f"{title}: {subject}")


def _verdicts(comparison: Comparison) -> Table:
    """A row for each cell, with the test that it came nearest to failing."""

    def closest(cell: CellComparison) -> _Test:
        tested = [check for check in cell.checks if check.chance is not None and check.chance < 1]
        return _Test(cell, min(tested, key=lambda check: (check.chance, check.name), default=_NO_CHECK))

    def verdict(test: _Test) -> str:
        return ": ".join(filter(None, [comparison.verdict(test.of), test.of.obstacle]))

    columns = [
        *(SERIES, J, _RUNS),
        Column("kept", lambda test: test.of.aggregate.counts["kept"]),
        _PUBLISHED_RUNS,
        Column("least chance", lambda test: test.check.name and f"{_CHANCE.brief(test)} {test.check.name}"),
        Column("verdict", verdict),
    ]
    return Table(list(map(closest, comparison.cells)), columns, [CELL], "Verdicts")


def _difference(test: _Test) -> str:
    cell, check = test
    if check.ours is None or cell.published is None:
        return "no kept run defines it"
    if check.name in TESTED_COUNTS:
        shares = check.ours / cell.aggregate.runs, int(check.printed) / cell.published.runs
        return " against ".join(map(numbers.percent, shares))
    if check.beyond is None:
        return f"{check.ours - float(check.printed):+.2f} iterations"
    return f"{check.beyond} runs beyond; the furthest is run {check.run}"
