"""Results as flat records, from which both the CSV output and the DataFrames are made."""

from collections.abc import Sequence
from typing import NamedTuple

from broydenlab._analysis.comparison import Check, Comparison
from broydenlab._analysis.differences import WORK
from broydenlab._analysis.intervals import mean_interval, share_interval
from broydenlab._analysis.methods import Against, MethodResult, MethodResults
from broydenlab._analysis.quantities import EXTREMES, PLAIN, RATES
from broydenlab._analysis.settling import Settling
from broydenlab._analysis.splitting import UNLISTED
from broydenlab._analysis.summary import PERCENTILES, CellSummary, Summary
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import departure_columns


class Logarithm(NamedTuple):
    """A value held as its log10. A rate is usually near 1, and a magnitude is not."""

    log10: float | None
    is_rate: bool


Record = dict[str, str | int | float | Logarithm | None]


def cell_records(summary: Summary, *, intervals: bool = False, extremes: bool = False) -> list[Record]:
    """A record per cell, or per part of the cells if they are broken down. With quantiles if the summary has.

    The counts `no_root` and `no_step` come last, and only if they apply: the first release had neither.
    """
    by_root = any(cell.census for cell in summary.cells)
    lines = [line for cell in summary.cells for line in cell.parts or [cell]]
    applies = {
        "no_root": not all(cell.cell.problem.has_root for cell in summary.cells),
        "no_step": any(cell.can_lack_a_step for cell in summary.cells),
    }
    records = []
    for line in lines:
        record = _cell_record(line, intervals, extremes)
        later = {name: record.pop(name) for name in list(record) if name.startswith(tuple(applies))}
        later = {name: x for name, x in later.items() if applies[name.partition("_share")[0]]}
        root = {"cell": line.cell.id, "root": "others" if line.root == UNLISTED else line.label}
        records.append((root if by_root else {}) | record | later)
    return with_departures(records, [line.cell for line in lines])


def comparison_records(comparison: Comparison) -> list[Record]:
    """A record per statistic of each cell, and one with no statistic for a cell that has no checks."""
    return [
        {
            **identity(cell.cell),
            "runs": cell.aggregate.runs,
            "published_runs": cell.published.runs if cell.published else None,
            "judged_at_limit": cell.published.limit if cell.published and cell.checks else None,
            "statistic": check.name or None,
            "ours": full_text(our_value(check)) or None,
            "published": check.printed or None,
            "beyond": check.beyond,
            "run": check.run,
            "chance": check.chance,
            "threshold": comparison.threshold,
            "agrees": None if check.chance is None else not comparison.rejects(check),
            "verdict": comparison.verdict(cell),
            "reason": cell.obstacle,
            "complete": not cell.faults,
        }
        for cell in comparison.cells
        for check in cell.checks or [Check("", None, "", None)]
    ]


def method_records(results: MethodResults) -> list[Record]:
    """A record per cell. Cells with the same `group` met the same starts."""
    records = [_method_record(number, one) for number, group in enumerate(results.groups) for one in group]
    cells = [one for group in results.groups for one in group]
    if any(one.census for one in cells):
        for record, one in zip(records, cells, strict=True):
            record["roots"] = one.census.roots if one.census else None
    records = with_departures(records, [one.cell for one in cells])
    return [
        record | {"label": results.names[one.cell]} | _difference_record(one.against)
        for record, one in zip(records, cells, strict=True)
    ]


def csv_table(records: Sequence[Record]) -> Table:
    return Table(list(records[0]) if records else [], [list(map(full_text, r.values())) for r in records])


def full_text(value: str | int | float | Logarithm | None) -> str:
    """A value with all its digits."""
    if isinstance(value, Logarithm):
        return (numbers.rate_from_log10 if value.is_rate else numbers.from_log10)(value.log10)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return numbers.plain(value)
    return "" if value is None else str(value)


def identity(cell: Cell) -> Record:
    return {
        "cell": cell.id,
        "problem": cell.problem.name,
        "method": cell.method.name,
        "series": cell.series,
        "j": cell.j,
        "alpha": cell.alpha,
        "beta": cell.task.beta,
        "options": " ".join(f"{name}={value}" for name, value in cell.method.options.items()) or None,
    }


def with_departures(records: list[Record], cells: Sequence[Cell]) -> list[Record]:
    """With a last column for each later setting that any of the cells has."""
    for name, values in departure_columns(cells).items():
        for record, value in zip(records, values, strict=True):
            record[name] = value or None
    return records


def _scaled(quantity: str, value: float | None) -> int | float | Logarithm | None:
    if quantity not in PLAIN:
        return Logarithm(value, quantity in RATES)
    return int(value) if quantity == "it" and value is not None else value


def our_value(check: Check) -> int | float | Logarithm | None:
    return _scaled(EXTREMES[check.name].quantity, check.ours) if check.name in EXTREMES else check.ours


def _cell_record(summary: CellSummary, intervals: bool, extremes: bool) -> Record:
    aggregate = summary.aggregate
    record: Record = {**identity(summary.cell), "runs": aggregate.runs}
    for name, (quantity, _) in EXTREMES.items():
        value, run = aggregate.extremes.get(name, (None, None))
        record[name] = _scaled(quantity, value)
        if extremes:
            record[f"{name}_run"] = run
    record["it_mean"] = aggregate.it_mean
    if intervals:
        record["it_mean_low"], record["it_mean_high"] = mean_interval(aggregate.iterations)
    for name, count in aggregate.counts.items():
        record[name] = count
        if intervals:
            record[f"{name}_share_low"], record[f"{name}_share_high"] = share_interval(count, aggregate.runs)
    for quantity, values in summary.quantiles.items():
        for percent, value in zip(PERCENTILES, values, strict=True):
            record[f"{quantity}_p{percent:02d}"] = _scaled(quantity, value)
    return record | {"planned_runs": summary.planned, "complete": not summary.faults}


def _method_record(group: int, result: MethodResult) -> Record:
    record: Record = {"group": group, **identity(result.cell), "runs": result.runs}
    record |= {"converged": result.converged, "unresolved": result.unresolved}
    for name, estimate in result.estimates.items():
        column = {"converged": "converged_share", "log10_q": "q"}.get(name, name)
        for suffix, value in zip(("", "_low", "_high"), estimate, strict=True):
            record[column + suffix] = Logarithm(value, is_rate=True) if name == "log10_q" else value
    return record | {"complete": not result.faults} | settling_record(result.settling)


def settling_record(settling: Settling) -> Record:
    """What tells whether the final q beside it is a rate."""
    fall = settling.log10_fall.median if settling.wanders else None
    return {
        "q_settled": settling.has_rate if settling.runs else None,
        "mean_fall": None if fall is None else 10**fall,
    }


def _difference_record(against: Against | None) -> Record:
    record: Record = {"baseline": against.baseline.id if against else None}
    record |= {name: against and getattr(against, name) for name in ("pairs", "gained", "lost", "both")}
    for name in ("converged", "order", *WORK):
        column = "converged_share" if name == "converged" else name
        estimate = against.estimates[name] if against else (None, None, None)
        record |= {f"{column}_diff{end}": x for end, x in zip(("", "_low", "_high"), estimate, strict=True)}
    return record
