"""A folder's statistics in the paper's layout: for each problem, a row per cell, or per root of each."""

from collections.abc import Callable, Iterator, Sequence

from broydenlab._analysis.intervals import mean_interval, share_interval
from broydenlab._analysis.quantities import EXTREMES, RATES
from broydenlab._analysis.splitting import NO_LIMIT, UNLISTED
from broydenlab._analysis.summary import FINAL_PERCENTILES, PERCENTILES, CellSummary, Summary
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.stored_code import method_flag
from broydenlab._presentation import assumed, numbers
from broydenlab._presentation.advice import is_loose
from broydenlab._presentation.fitting import Columns
from broydenlab._presentation.formats import Table, table_of
from broydenlab._presentation.labels import (
    INCOMPLETE,
    NO_ROOT,
    by_problem,
    key_columns,
    rounded,
    status_heading,
    symbol,
    unlisted_roots,
    unmeasured,
    with_interval,
)
from broydenlab._presentation.lone_runs import LoneRuns
from broydenlab._presentation.root_digits import briefly, roughly

# The paper's columns in its order, cut in two to fit a page, then those that it leaves out.
_RATES = ("residual_max", *RATES, "delta_min", "delta_max")
_LIMITS = ("zeta_min", "zeta_max", "lambda1_min", "lambda2_min", "lambda2_max", "e_norm_min")
_ITERATIONS = ("it_min", "it_mean", "it_max")
_OTHERS = ("residual_min", "error_min", "error_max", "zeta_maxmin", "lambda1_max")

_LEGEND = (
    "Statistics are over the kept runs; -1 is undefined. As in the paper, rem. counts the runs that did not "
    "converge to the root; removed adds those off the expected rate."
)
_STOPPED_SHORT = (
    "In some cells every run that met the tolerance had an error above 1e-10, and so counts as other root. "
    "At a singular root the error is far larger than the residual: try a lower --tol."
)
_ELSEWHERE = (
    "In some cells every run that stopped was approaching another root, or none; `broydenlab roots` says "
    "which."
)
_BY_ROOT = (
    "Where rows name a root, the statistics are those of its runs alone. `broydenlab roots` gives its "
    "digits, its kind and the predicted rate, and says if they rest on an assumption."
)
_FEW_KEPT = (
    "Most of the runs that converged are off rate, and so are in none of the statistics: {cause}the rate "
    "filter removes them. In a new folder, lower --tol, or keep them with --filter off."
)


def paper_tables(
    summary: Summary, *, intervals: bool = False, extremes: bool = False, final_q: bool = True
) -> list[Table]:
    """The tables of every problem. They include quantiles if the summary has them.

    `final_q` adds the rates of the runs that the filter has removed, where those are most. Cells that are
    broken down by root have that in any case.
    """
    if summary.lone and not (intervals or extremes):
        *lone, last = LoneRuns(summary.lone).tables()
        others = Summary([cell for cell in summary.cells if not cell.cell.is_one_run])
        notes = [*last.notes, *[INCOMPLETE] * any(cell.faults for cell in summary.lone)]
        notes += assumed.of_cells(cell.cell for cell in summary.lone)
        return [*lone, last._replace(notes=notes), *paper_tables(others, final_q=final_q)]
    tables: list[Table] = []
    for name, cells in by_problem(summary.cells, lambda cell: cell.cell):
        title = name + (" (INCOMPLETE)" if any(cell.faults for cell in cells) else "")
        tables += _problem_tables(title, cells, intervals)
        if (final_q or cells[0].census) and any(line.final_q for cell in cells for line in cell.lines):
            tables.append(_final_q_table(title, cells))
        if (extremes or cells[0].quantiles) and any(cell.lines for cell in cells):
            tables.append(_extremes_table(title, cells, extremes))
    counts = [cell.aggregate.counts for cell in summary.cells]
    notes = [_LEGEND, *unmeasured(cell.cell for cell in summary.cells)]
    notes += assumed.of_cells(cell.cell for cell in summary.cells)
    if any(line.label for cell in summary.cells for line in cell.lines):
        notes.append(_BY_ROOT)
    if unresolved := sum(count["unresolved"] for count in counts):
        notes.append(f"Unresolved runs, on which no two precisions agreed, count as failed: {unresolved:,}.")
    if any(count["other_root"] and not count["converged"] for count in counts):
        notes.append(_STOPPED_SHORT if summary.cells[0].cell.task.by_distance else _ELSEWHERE)
    if not summary.whole:
        notes.append(INCOMPLETE)
    return [*tables[:-1], tables[-1]._replace(notes=[*tables[-1].notes, *notes])] if tables else []


def few_are_kept(summary: Summary) -> str | None:
    """For a format that cannot say so itself: that a loose stopping rule has left few runs."""
    loose = [
        cell for cell in summary.cells if is_loose(cell.cell) and not (cell.census or cell.cell.is_one_run)
    ]
    if not any(cell.mostly_off_rate for cell in loose):
        return None
    return f"{_few_kept(loose)} `broydenlab roots` has the rate of all that converged."


def _few_kept(lines: Sequence[CellSummary]) -> str:
    is_early = any(is_loose(line.cell) for line in lines)
    return _FEW_KEPT.format(cause="they stop before the rate settles, and " * is_early)


def _keyed(
    cells: Sequence[CellSummary], lines_of: Callable[[CellSummary], Sequence[CellSummary]]
) -> tuple[Columns, list[CellSummary]]:
    """The lines of these cells, with the columns that name them."""
    pairs = [(index, line) for index, cell in enumerate(cells) for line in lines_of(cell)]
    keys = key_columns([cell.cell for cell in cells])
    keys = {name: [values[index] for index, _ in pairs] for name, values in keys.items()}
    if any(line.root is not None for _, line in pairs):
        keys["root"] = [line.label or unlisted_roots(cells[index].census) for index, line in pairs]
    return keys, [line for _, line in pairs]


def _table(title: str, keys: Columns, figures: Columns, notes: Sequence[str] = ()) -> Table:
    return table_of(title, keys | figures, len(keys), notes)


def _problem_tables(title: str, cells: Sequence[CellSummary], intervals: bool) -> Iterator[Table]:
    keys, lines = _keyed(cells, lambda cell: cell.lines)
    by_root, has_root = cells[0].census is not None, cells[0].cell.problem.has_root

    def statistics(names: Sequence[str]) -> Columns:
        return {symbol(name): [_statistic(line, name, intervals) for line in lines] for name in names}

    def counts(name: str) -> list[str]:
        return [_count(cell, name, intervals) for cell in cells]

    removals = {"rem.": counts("failed"), "removed": counts("removed")}
    if lines:
        if by_root:
            yield _roots_table(title, cells)
        yield _table(f"{title}: rates", keys, statistics(_RATES))
        limits = statistics(_LIMITS + _ITERATIONS) | ({} if by_root else removals)
        yield _table(f"{title}: steps, matrices and iterations", keys, limits)
        ids = {"cell": [line.cell.id for line in lines]}
        yield _table(f"{title}: further extremes", keys, statistics(_OTHERS) | ids)
    runs = [f"{c.aggregate.runs} of {c.planned}" if c.faults else str(c.aggregate.runs) for c in cells]
    statuses = [name for name in STATUSES if name != ("no_root" if has_root else "other_root")]
    if not any(cell.can_lack_a_step for cell in cells):
        statuses.remove("no_step")
    outcomes = {status_heading(name): counts(name) for name in ("kept", "off_rate", *statuses)}
    yield _table(
        f"{title}: outcomes" + (", with 95% intervals of their shares" if intervals else ""),
        key_columns([cell.cell for cell in cells]),
        {"runs": runs} | outcomes | (removals if by_root else {}),
        [NO_ROOT] * (not lines and not has_root and any(cell.aggregate.runs for cell in cells)),
    )


def _roots_table(title: str, cells: Sequence[CellSummary]) -> Table:
    keys, lines = _keyed(cells, lambda cell: [part for part in cell.parts if part.root != NO_LIMIT])
    runs, variables = {cell.cell: cell.aggregate.runs for cell in cells}, cells[0].cell.problem.variables
    figures = {
        "runs": [str(line.aggregate.runs) for line in lines],
        "share": [numbers.percent(line.aggregate.runs / runs[line.cell]) for line in lines],
        **{
            symbol(name): [str(line.aggregate.counts[name]) for line in lines]
            for name in ("kept", "off_rate")
        },
        "near": [briefly(variables, roughly(line.place)) if line.place else "" for line in lines],
    }
    most = max(len(cell.lines) for cell in cells)
    cut = f"Only the {most:,} commonest roots of a cell have statistics here."
    return _table(f"{title}: roots", keys, figures, [cut] * any(line.root == UNLISTED for line in lines))


def _final_q_table(title: str, cells: Sequence[CellSummary]) -> Table:
    keys, lines = _keyed(cells, lambda cell: [line for line in cell.lines if line.final_q])
    figures = {name: [str(line.aggregate.counts[name]) for line in lines] for name in ("converged", "kept")}
    for index, percent in enumerate(FINAL_PERCENTILES):
        heading = "median q" if percent == 50 else f"{percent}%"
        figures[heading] = [rounded("q_min", line.final_q[index]) for line in lines]
    return _table(f"{title}: final q of all the runs that converged", keys, figures, [_few_kept(lines)])


def _statistic(cell: CellSummary, name: str, intervals: bool) -> str:
    aggregate = cell.aggregate
    if name != "it_mean":
        return rounded(name, aggregate.extremes[name].value if name in aggregate.extremes else None)
    if intervals and aggregate.it_mean is not None:
        return with_interval(
            lambda v: numbers.fixed(v, 2), aggregate.it_mean, *mean_interval(aggregate.iterations)
        )
    return rounded(name, aggregate.it_mean)


def _count(cell: CellSummary, name: str, intervals: bool) -> str:
    count, runs = cell.aggregate.counts[name], cell.aggregate.runs
    if not intervals or not runs:
        return str(count)
    return f"{count} [{', '.join(map(numbers.percent, share_interval(count, runs)))}]"


def _extremes_table(title: str, cells: Sequence[CellSummary], with_runs: bool) -> Table:
    """A row per extreme, with the run behind it and the quantiles of the values that it is the extreme of."""
    keys, lines = _keyed(cells, lambda cell: cell.lines)
    percentiles = PERCENTILES if cells[0].quantiles else ()
    header = [*keys, "statistic", "value", *(["run"] if with_runs else []), *(f"{p}%" for p in percentiles)]
    rows = []
    for cell, *key in zip(lines, *keys.values(), strict=True):
        for name, (quantity, _) in EXTREMES.items():
            if name in cell.aggregate.extremes:
                value, run = cell.aggregate.extremes[name]
                quantiles = [rounded(name, quantile) for quantile in cell.quantiles.get(quantity, ())]
                rows.append(
                    [*key, symbol(name), rounded(name, value), *([run] if with_runs else []), *quantiles]
                )
    replay = f"broydenlab replay DIR --cell CELL --run RUN{method_flag(cell.cell for cell in cells)}"
    notes = [f"To see a run step by step: {replay}"] if with_runs else []
    return Table(header, rows, f"{title}: behind the extremes", notes, len(keys) + 1)
