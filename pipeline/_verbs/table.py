"""`table`: a folder's statistics, with a row for each cell, or for each root of each."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from broydenlab._analysis.cells.aggregate import COUNTS, EXTREMES, Statistic, measured_extremes, notation_of
from broydenlab._analysis.cells.summary import FINAL_PERCENTILES, PERCENTILES, CellSummary, Summary, summarise
from broydenlab._analysis.scanning.census import MOST_IN_DATA, NO_LIMIT, UNLISTED
from broydenlab._analysis.scanning.scan import HERE
from broydenlab._analysis.statistics.inference import mean_interval, share_interval
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.methods.stored import method_flag
from broydenlab._campaign.settings.declared import Workers
from broydenlab._campaign.settings.declaring import with_keywords
from broydenlab._presentation.cells import (
    CELL,
    SETTINGS,
    by_problem,
    departures,
    key_columns,
    name_columns,
    of_cell,
    status_heading,
    swept,
    told_apart,
)
from broydenlab._presentation.choosing import Choice, Chosen, Columns
from broydenlab._presentation.formats import narrowed
from broydenlab._presentation.lone_runs import LoneRuns
from broydenlab._presentation.numbers import UNDEFINED_IN_PAPER
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.answer import is_loose
from broydenlab._presentation.sentences.caveats import INCOMPLETE, assumed_in, marked, unmeasured, unsettled
from broydenlab._presentation.sentences.roots import named, near, unlisted_roots
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._presentation.tables import (
    SHARE,
    TEXT,
    Column,
    Table,
    decimals,
    in_paper,
    interval,
    rate,
    with_notes,
)
from broydenlab._scheduling.progress import in_notebook
from broydenlab._verbs.arithmetic import Formats, attained_columns, has_formats
from broydenlab.problems._door import counted
from broydenlab.solvers._door import Display

if TYPE_CHECKING:
    import pandas as pd


# The paper's columns in its order, cut in two to fit a page. Every other extreme goes into a third table.
PAPER_RATES = (
    *("r_min", "r_max", "q_min", "q_max", "r_eps_min", "r_eps_max", "q_eps_min", "q_eps_max"),
    *("delta_min", "delta_max"),
)
PAPER_LIMITS = ("zeta_min", "zeta_max", "lambda1_min", "lambda2_min", "lambda2_max", "e_norm_min")
PAPER_ITERATIONS = ("it_min", "it_mean", "it_max")
_PAPER = ("residual_max", *PAPER_RATES, *PAPER_LIMITS, *PAPER_ITERATIONS)

_ENDINGS = {"min": "⁻", "max": "⁺", "maxmin": " maxmin"}
_LATER_COUNTS = ("no_root", "no_step", "stalled")  # the first release had none, so they come last in data

_LEGEND = (
    "Statistics are over the kept runs; -1 is undefined. As in the paper, rem. counts the runs that did not "
    "converge to the root; removed adds those off the expected rate."
)
_BY_ROOT = (
    "Where rows name a root, the statistics are those of its runs alone. `broydenlab roots` gives its "
    "digits, its kind and the predicted rate, and says if they rest on an assumption."
)
_FEW_KEPT = (
    "Most of the runs that converged are off rate, and so are in none of the statistics: {cause}the rate "
    "filter removes them. In a new folder, lower --tol, or keep them with --filter off."
)


@with_keywords
def table(
    path: str | PathLike[str],
    *,
    intervals: bool = False,
    quantiles: bool = False,
    extremes: bool = False,
    by_root: bool = False,
    columns: Columns = None,
    **where: Unpack[Workers],
) -> "pd.DataFrame":
    """The statistics of a folder, a row per cell, with the columns of `broydenlab table --format csv`.

    A magnitude comes as its logarithm alone, such as `log10_zeta_min`. A rate comes both ways, and the plain
    one is NaN where a float cannot hold it. `intervals` adds 95% intervals to the counts and the mean,
    `quantiles` the 1st, 50th and 99th percentiles, and `extremes` the run behind each extreme, and the
    `slowest` that converged, kept or not. If runs are missing or damaged, there is a warning, and
    `complete` is false for their cells.

    `by_root` gives a row for each `root` of each cell: its 1000 commonest, then "others", and null for the
    runs that have no limit. Without it, a cell that states no root has the extremes over all its roots. A
    measured quantity has its extremes over the windows and the median of its final values, each plain and as
    the `log10_` of its size. `attrs["notes"]` says if a problem or its stated root rests on an assumption.
    `columns` chooses and orders columns, by their names in CSV; `root` among them implies `by_root`.
    """
    asked: dict[str, Any] = {"intervals": intervals, "quantiles": quantiles, "extremes": extremes}
    if columns is not None:
        return chosen_statistics(path, columns, str, by_root=by_root, where=where, **asked).frame()
    data = shown = Statistics.of(path, "csv", by_root=by_root, where=where, **asked)
    if in_notebook() and not by_root and not all(cell.cell.problem.has_root for cell in data.summary.cells):
        shown = Statistics.of(path, "html", where=where, **asked)
    return data.frame(shown)


def chosen_statistics(
    path: str | PathLike[str], columns: object, spell: Callable[[str], str], **asked: Any
) -> Result:
    """The keywords are those of `Statistics.of`."""
    choice = Choice.read(columns, spell("columns"))
    assert choice
    asked["by_root"] |= "root" in choice.names
    more = f"{spell('intervals')}, {spell('quantiles')} and {spell('extremes')} add others."
    return Chosen(Statistics.of(path, "csv", **asked), choice, more)


def statistic(name: str, value: Callable[[Any], float | None]) -> Column:
    """The column of an extreme, of the mean iterations or of a count."""
    if name.endswith(("_min", "_max", "_maxmin")):
        found = EXTREMES.get(name) or Statistic(name, name.endswith("_max"))
        return _measured(name, found.notation, value, found.notation.symbol + _ENDINGS[found.ending])
    if name == "it_mean":
        return Column(name, value, decimals(1).or_else(UNDEFINED_IN_PAPER), "it mean")
    return Column(name, value, heading=status_heading(name))


def _measured(name: str, notation: Display, value: Callable[[Any], float | None], heading: str) -> Column:
    def number(row: Any) -> float | None:
        found = value(row)
        return int(found) if notation.scale == "count" and found is not None else found

    return Column(name, number, in_paper(notation), heading)


# The columns of a `CellSummary`.

_RUNS = Column("runs", lambda line: line.aggregate.runs)


def _extreme(name: str) -> Column:
    return statistic(name, lambda line: line.aggregate.extremes.get(name, (None, None))[0])


def _run_behind(name: str) -> Column:
    return Column(f"{name}_run", lambda line: line.aggregate.extremes.get(name, (None, None))[1])


def _slowest(place: int, name: str, heading: str) -> Column:
    return Column(
        name, lambda line: line.aggregate.slowest and line.aggregate.slowest[place], heading=heading
    )


_SLOWEST = (_slowest(0, "slowest_iterations", "its iterations"), _slowest(1, "slowest", "slowest run"))


def _mean_iterations(intervals: bool) -> Column:
    mean = statistic("it_mean", lambda line: line.aggregate.it_mean)
    ends = interval("it_mean", lambda line: mean_interval(line.aggregate.iterations), decimals(2))
    return replace(mean, style=decimals(2).or_else(UNDEFINED_IN_PAPER), interval=ends) if intervals else mean


def _count(name: str, intervals: bool = False) -> Column:
    def ends(line: CellSummary) -> Sequence[float | None]:
        return share_interval(line.aggregate.counts[name], line.aggregate.runs)

    count = statistic(name, lambda line: line.aggregate.counts[name])
    return replace(count, interval=interval(f"{name}_share", ends, SHARE)) if intervals else count


def _quantile(sample: str, percent: int) -> Column:
    name, place = f"{sample}_p{percent:02d}", PERCENTILES.index(percent)
    return _measured(name, notation_of(sample), lambda line: line.quantiles[sample][place], f"{percent}%")


def _median(quantity: str) -> Column:
    return replace(_quantile(quantity, 50), name=f"{quantity}_median", heading=f"{quantity} median")


def _quantities(lines: Sequence[CellSummary]) -> list[str]:
    """Those that their folder measures."""
    return [name for line in lines[:1] for name in line.cell.layout.quantities]


def _final_q(percent: int) -> Column:
    place = FINAL_PERCENTILES.index(percent)
    return Column("median q" if percent == 50 else f"{percent}%", lambda line: line.final_q[place], rate(4))


@dataclass(frozen=True)
class Statistics(Result):
    """They include quantiles if the summary has them. `extremes` adds the run behind each extreme."""

    summary: Summary
    intervals: bool = False
    extremes: bool = False

    @classmethod
    def of(
        cls,
        path: str | PathLike[str],
        format: str,
        *,
        intervals: bool = False,
        quantiles: bool = False,
        extremes: bool = False,
        by_root: bool = False,
        where: Workers = HERE,
    ) -> "Statistics":
        """Data may list more roots. For a reader, a cell that states no root is broken down unasked."""
        if format == "csv":
            summary = summarise(path, quantiles=quantiles, by_root=by_root, most=MOST_IN_DATA, where=where)
        else:
            summary = summarise(path, quantiles=quantiles, by_root=by_root or None, where=where)
        return cls(summary, intervals, extremes)

    @property
    def faults(self) -> list[str]:
        return self.summary.faults

    def data(self) -> Table:
        cells = self.summary.cells
        lines = [line for cell in cells for line in cell.parts or [cell]]
        root = Column(
            "root",
            lambda line: "others" if line.root == UNLISTED else line.label,
            TEXT,
            instead=lambda line: line.place and named(line.place),
        )
        later = ["no_root"] * any(not cell.cell.problem.has_root for cell in cells)
        later += ["no_step"] * any(cell.can_lack_a_step for cell in cells)
        later += ["stalled"] * (is_rounded := has_formats(cell.cell for cell in cells))
        samples = lines[0].quantiles if lines and lines[0].has_all_quantiles else ()
        columns = [CELL, *[root] * any(cell.census for cell in cells), *SETTINGS, _RUNS]
        for name in EXTREMES:
            columns += [_extreme(name), *[_run_behind(name)] * self.extremes]
        columns += [
            _mean_iterations(self.intervals),
            *(_count(name, self.intervals) for name in (*COUNTS, *STATUSES) if name not in _LATER_COUNTS),
            *(_quantile(sample, percent) for sample in samples for percent in PERCENTILES),
            Column("planned_runs", lambda line: line.planned),
            Column("complete", lambda line: not line.faults),
            *(_count(name, self.intervals) for name in STATUSES if name in later),
            *departures(lines),
            *swept(lines),
            *(attained_columns() if is_rounded else ()),
        ]
        for quantity in _quantities(lines):
            for name in measured_extremes([quantity]):
                columns += [_extreme(name), *[_run_behind(name)] * self.extremes]
            columns.append(_median(quantity))
        return Table(lines, [*columns, *_SLOWEST * self.extremes])

    def tables(self, format: str) -> list[Table]:
        """The paper's layout. Markdown and LaTeX have the rates of removed runs only in cells by root."""
        summary = self.summary
        if summary.lone and not (self.intervals or self.extremes):
            notes = [INCOMPLETE] * any(cell.faults for cell in summary.lone)
            notes += assumed_in(cell.cell for cell in summary.lone)
            others = Statistics(Summary([cell for cell in summary.cells if not cell.cell.is_one_run]))
            lone = Statistics(Summary([cell for cell in summary.cells if cell.cell.is_one_run]))
            tables = with_notes(LoneRuns(summary.lone).tables(), *notes)
            return [*tables, *with_notes(lone.measured(), *lone.notices()), *others.tables(format)]
        tables = []
        for name, cells in by_problem(summary.cells):
            problem = _Layout(marked(name, any(cell.faults for cell in cells)), cells, self.intervals)
            if has_formats(cell.cell for cell in cells):
                tables.append(
                    replace(Formats(cells).data(), title=f"{problem.title}: what each format attains")
                )
            tables += [*problem.statistics(), problem.outcomes()]
            if (format in ("text", "html") or problem.is_by_root) and any(x.final_q for x in problem.lines):
                tables.append(problem.final_q())
            if (self.extremes or cells[0].has_all_quantiles) and problem.lines:
                tables.append(problem.behind_the_extremes(with_runs=self.extremes))
            if self.extremes and any(line.aggregate.slowest for line in problem.lines):
                tables.append(problem.slowest())
        return with_notes([*tables, *self.measured()], *self._notes())

    def measured(self) -> list[Table]:
        """A table for each measured quantity, with all problems in it."""
        cells = self.summary.cells
        lines, problems = [line for cell in cells for line in cell.lines], by_problem(cells)
        if not _quantities(lines):
            return []
        names = {cell.cell: name for name, group in problems for cell in group}
        keys = told_apart(
            [*[of_cell("problem", names.get)] * (len(problems) > 1), *name_columns(cells)], cells
        )
        keys += [Column("root", lambda line: line.place and named(line.place))] * any(
            line.label for line in lines
        )
        tables = []
        for quantity in _quantities(lines):
            least, most = (_extreme(name) for name in measured_extremes([quantity]))
            headings = {"median at the end": _median(quantity), "least in a window": least, "greatest": most}
            columns = [_count("kept"), *(replace(x, heading=heading) for heading, x in headings.items())]
            tables.append(Table(lines, columns, keys, marked(f"{quantity} in the kept runs", self.faults)))
        return tables

    def medians(self) -> list[Column]:
        """Of the final values of each measured quantity."""
        return list(map(_median, _quantities(self.summary.cells)))

    def beside(self, chosen: Table) -> list[str]:
        is_pooled = any(not (cell.cell.problem.has_root or cell.census) for cell in self.summary.cells)
        pooled = " A row pools the roots of its cell; the column root sets them apart." * is_pooled
        return [f"Statistics are over the kept runs.{pooled}"]

    def notices(self) -> list[str]:
        counts = sum((cell.aggregate.unsettled for cell in self.summary.cells), Counter[str]())
        return [
            unsettled(name, f"in {counted(count, 'run')}, whose column `unsettled` names it")
            for name, count in counts.items()
        ]

    def text(self, width: int | None = None) -> str:
        return super().text(narrowed(width) if self.summary.lone else width)

    def remarks(self, format: str) -> list[str]:
        remarks = [*self._assumed(), *self.notices()] if format == "csv" else []
        loose = [c for c in self.summary.cells if is_loose(c.cell) and not (c.census or c.cell.is_one_run)]
        if format != "text" and any(cell.mostly_off_rate for cell in loose):
            remarks.append(f"{_few_kept(loose)} `broydenlab roots` has the rate of all that converged.")
        return remarks

    def attrs(self) -> dict[str, object]:
        return {"notes": self._assumed()}

    def _assumed(self) -> list[str]:
        return assumed_in(cell.cell for cell in self.summary.cells)

    def _notes(self) -> Iterator[str]:
        cells = self.summary.cells
        counts = [cell.aggregate.counts for cell in cells]
        yield from (_LEGEND, *unmeasured(cell.cell for cell in cells), *self._assumed(), *self.notices())
        if any(line.label for cell in cells for line in cell.lines):
            yield _BY_ROOT
        if unresolved := sum(count["unresolved"] for count in counts):
            yield f"Unresolved runs, on which no two precisions agreed, count as failed: {unresolved:,}."
        if any(count["other_root"] and not count["converged"] for count in counts):
            yield target_of(cells[0].cell.task).all_elsewhere
        if self.faults:
            yield INCOMPLETE


def _few_kept(lines: Sequence[CellSummary]) -> str:
    is_early = any(is_loose(line.cell) for line in lines)
    return _FEW_KEPT.format(cause="they stop before the rate settles, and " * is_early)


class _OneExtreme(NamedTuple):
    line: CellSummary
    name: str


class _Layout:
    """The printed tables of one problem. A line is a cell, or a listed root of one."""

    def __init__(self, title: str, cells: Sequence[CellSummary], intervals: bool) -> None:
        self.title, self.cells, self.intervals = title, cells, intervals
        self.lines = [line for cell in cells for line in cell.lines]
        self.is_by_root = cells[0].census is not None
        self._whole, self._keys = {cell.cell: cell for cell in cells}, key_columns(cells)
        self._removals = [replace(_count("failed", intervals), heading="rem."), _count("removed", intervals)]

    def statistics(self) -> Iterator[Table]:
        if not self.lines:
            return
        if self.is_by_root:
            yield self._roots()
        columns = {name: _extreme(name) for name in EXTREMES} | {"it_mean": _mean_iterations(self.intervals)}
        limits = [columns[name] for name in (*PAPER_LIMITS, *PAPER_ITERATIONS)]
        limits += [] if self.is_by_root else self._removals
        others = [column for name, column in columns.items() if name not in _PAPER]
        yield self._table("rates", self.lines, [columns[name] for name in ("residual_max", *PAPER_RATES)])
        yield self._table("steps, matrices and iterations", self.lines, limits)
        yield self._table("further extremes", self.lines, [*others, CELL])

    def outcomes(self) -> Table:
        target = target_of(self.cells[0].cell.task)
        unused = [target.unused_status, *["no_step"] * (not any(c.can_lack_a_step for c in self.cells))]
        unused += ["stalled"] * (not any(c.aggregate.counts["stalled"] for c in self.cells))
        columns = [
            replace(_RUNS, instead=lambda c: f"{c.aggregate.runs} of {c.planned}" if c.faults else None),
            *(_count(name, self.intervals) for name in ("kept", "off_rate", *STATUSES) if name not in unused),
            *(self._removals if self.is_by_root else ()),
        ]
        has_no_line = not self.lines and any(cell.aggregate.runs for cell in self.cells)
        notes = [target.none_converged] if has_no_line and target.none_converged else []
        subject = "outcomes" + ", with 95% intervals of their shares" * self.intervals
        return self._table(subject, self.cells, columns, notes)

    def final_q(self) -> Table:
        """The rates of the runs that the filter has removed, where those are most."""
        lines = [line for line in self.lines if line.final_q]
        columns = [_count("converged"), _count("kept"), *map(_final_q, FINAL_PERCENTILES)]
        return self._table("final q of all the runs that converged", lines, columns, [_few_kept(lines)])

    def behind_the_extremes(self, with_runs: bool) -> Table:
        """A row per extreme, with its run and the quantiles of the values that it is the extreme of."""

        extremes = EXTREMES | measured_extremes(_quantities(self.lines))

        def turned(heading: str, column_of: Callable[[str], Column]) -> Column:
            """In each row, the entry of the column that goes with the row's extreme."""
            columns = {name: column_of(name) for name in extremes}
            return Column(heading, lambda row: columns[row.name].brief(row.line))

        def quantile(percent: int) -> Column:
            return turned(f"{percent}%", lambda name: _quantile(extremes[name].quantity, percent))

        rows = [_OneExtreme(x, name) for x in self.lines for name in extremes if name in x.aggregate.extremes]
        keys = [key.printed_of(lambda row: row.line) for key in self._keys_of(self.lines)]
        keys.append(Column("statistic", lambda row: _extreme(row.name).title))
        columns = [turned("value", _extreme), *[turned("run", _run_behind)] * with_runs]
        columns += map(quantile, PERCENTILES if self.cells[0].has_all_quantiles else ())
        replay = f"broydenlab replay DIR --cell CELL --run RUN{method_flag(self._whole)}"
        notes = [f"To see a run step by step: {replay}"] * with_runs
        return Table(rows, columns, keys, f"{self.title}: behind the extremes", notes)

    def slowest(self) -> Table:
        """The extremes are over the kept runs, and the slowest is often one that the filter has removed."""
        lines = [line for line in self.lines if line.aggregate.slowest]
        return self._table("the slowest run that converged, kept or not", lines, [*reversed(_SLOWEST), CELL])

    def _roots(self) -> Table:
        parts = [part for cell in self.cells for part in cell.parts if part.root != NO_LIMIT]
        variables = self.cells[0].cell.problem.variables
        first = {part.label: part.cell for part in reversed(parts)}
        columns = [
            _RUNS,
            Column("share", lambda part: part.aggregate.runs / self._whole[part.cell].aggregate.runs, SHARE),
            _count("kept"),
            _count("off_rate"),
            Column("near", lambda part: part.place and near(part.place, variables)),
            Column("label", lambda part: part.label if first[part.label] == part.cell else None),
        ]
        most = max(len(cell.lines) for cell in self.cells)
        cut = f"Only the {most:,} commonest roots of a cell have statistics here."
        return self._table("roots", parts, columns, [cut] * any(part.root == UNLISTED for part in parts))

    def _keys_of(self, lines: Sequence[CellSummary]) -> list[Column]:
        def name(line: CellSummary) -> str:
            return line.place.name if line.place else unlisted_roots(self._whole[line.cell].census)

        root = Column("root", name)
        return [*self._keys, *[root] * any(line.root is not None for line in lines)]

    def _table(
        self, subject: str, lines: Sequence[CellSummary], columns: Sequence[Column], notes: Sequence[str] = ()
    ) -> Table:
        return Table(lines, columns, self._keys_of(lines), f"{self.title}: {subject}", notes)
