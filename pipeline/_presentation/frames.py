"""The tables as DataFrames: the Python counterparts of `table`, `roots`, `compare` and `methods`."""

import re
from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import Any, Unpack

import numpy as np
import pandas as pd

from broydenlab._analysis.census import MOST_IN_DATA, read_most
from broydenlab._analysis.comparison import compare_folder
from broydenlab._analysis.overview import tally_folder
from broydenlab._analysis.roots import find_roots
from broydenlab._analysis.summary import summarise
from broydenlab._campaign.campaign import Campaign
from broydenlab._campaign.declared import ForMethods, ForRoots, Workers
from broydenlab._campaign.keywords import with_keywords
from broydenlab._presentation import assumed, comparing
from broydenlab._presentation.cell_tables import paper_tables
from broydenlab._presentation.labels import warn_incomplete
from broydenlab._presentation.notebook import shown_as
from broydenlab._presentation.plans import plan_table
from broydenlab._presentation.records import (
    Logarithm,
    Record,
    cell_records,
    comparison_records,
)
from broydenlab._presentation.root_records import blank_record, root_records
from broydenlab._presentation.root_tables import cautions, root_tables
from broydenlab._presentation.views import campaign_view, comparison_view
from broydenlab._scheduling.notebook import in_notebook

_WHOLE = dict.fromkeys(("nullity", "multiplicity", "root_order"), "Int64")
_FLOAT_DECADES = 307  # beyond, a float64 loses digits and then the value


@with_keywords
def table(
    path: str | PathLike[str],
    *,
    intervals: bool = False,
    quantiles: bool = False,
    extremes: bool = False,
    by_root: bool = False,
    **where: Unpack[Workers],
) -> pd.DataFrame:
    """The statistics of a folder, a row per cell, with the columns of `broydenlab table --format csv`.

    A magnitude comes as its logarithm alone, such as `log10_zeta_min`. A rate comes both ways, and the plain
    one is NaN where a float cannot hold it. `intervals` adds 95% intervals to the counts and the mean,
    `quantiles` the 1st, 50th and 99th percentiles, and `extremes` the run behind each extreme. If runs are
    missing or damaged, there is a warning, and `complete` is false for their cells.

    `by_root` gives a row for each `root` of each cell: its 1000 commonest, then "others", and null for the
    runs that have no limit. Without it, a cell that states no root has the extremes over all its roots.
    `attrs["notes"]` says if a problem or its stated root rests on an assumption.
    """
    summary = summarise(path, quantiles=quantiles, by_root=by_root, most=MOST_IN_DATA, where=where)
    frame = _frame(cell_records(summary, intervals=intervals, extremes=extremes), summary.faults)
    frame.attrs["notes"] = assumed.of_cells(cell.cell for cell in summary.cells)
    if not by_root and in_notebook() and not all(cell.cell.problem.has_root for cell in summary.cells):
        summary = summarise(path, quantiles=quantiles, where=where)
    return shown_as(frame, lambda: paper_tables(summary, intervals=intervals, extremes=extremes))


@with_keywords
def roots(path: str | PathLike[str], *, most: int = MOST_IN_DATA, **given: Unpack[ForRoots]) -> pd.DataFrame:
    """The roots that a folder's runs reached: a row for each of the `most` commonest of each cell.

    The columns are those of `broydenlab roots --format csv`. `u1` … `un` are decimal text, with 30 digits or
    as many as tell close roots apart. `q` and `order` are medians over the runs that converged there, beside
    `predicted_q` and `predicted_order`. `unlisted_runs` and `no_limit_runs` count the cell's other runs, and
    `attrs["notes"]` has the sentences that the command adds.
    """
    cells = find_roots(path, read_most(most, "most"), given)
    records, faults = root_records(cells), [fault for cell in cells for fault in cell.faults]
    frame = _frame(records or [blank_record(cells)], faults).iloc[: len(records)]
    texts = [name for name in frame.columns if re.fullmatch(r"u\d+|next_root", name)]
    frame = frame.astype(dict.fromkeys(texts, "string") | {"a2": "boolean"} | _WHOLE)
    frame.attrs["notes"] = cautions(path, cells)
    return shown_as(frame, lambda: root_tables(path, cells, fit=False))


@with_keywords
def compare(path: str | PathLike[str], **where: Unpack[Workers]) -> pd.DataFrame:
    """A folder beside the paper's tables, a row per statistic of each cell.

    `ours` and `published` are decimal text, because they reach 1e-2506. `agrees` is the outcome of the row's
    test, and `verdict` that of its cell. A cell that cannot be compared has one row, with the `reason`.
    `attrs["agrees"]` is true when `broydenlab compare` would exit with 0.
    """
    comparison = compare_folder(path, where=where)
    frame = _frame(comparison_records(comparison), comparison.faults).astype({"agrees": "boolean"})
    frame.attrs["agrees"] = comparison.agrees
    return shown_as(frame, lambda: comparison_view(comparison))


@with_keywords
def compare_methods(path: str | PathLike[str], **given: Unpack[ForMethods]) -> pd.DataFrame:
    """The methods of a folder, a row per cell. Rows with the same `group` met the same starts.

    `converged_share` is over all runs. The median final `q` and `order`, and the mean `iterations`,
    `evaluations`, `jacobians` and `factorisations`, are over the converged ones. Each has a 95% interval in
    the columns that end in `_low` and `_high`. Those with `_diff` hold the differences from the `baseline`,
    start by start.

    With `profile` or `plot`, the result is instead the performance profile across the problems: for each
    method's `label`, the `share` of problems that it solved within `tau` times the least cost.
    """
    compared = comparing.compare(comparing.Request(path, given))
    return shown_as(_frame(compared.records(), compared.faults), compared.tables)


def campaign_frame(path: str | PathLike[str], **where: Unpack[Workers]) -> pd.DataFrame:
    """`table`, which a notebook shows as `broydenlab run` prints it. Elsewhere that scan is saved."""
    frame = table(path, **where)
    if in_notebook():
        shown_as(frame, partial(campaign_view, tally_folder(path)))
    return frame


def plan_frame(campaign: Campaign) -> pd.DataFrame:
    plan = plan_table(campaign)
    return shown_as(pd.DataFrame(plan.rows, columns=list(plan.header)), lambda: [plan])


def plain_rates(log10: np.ndarray) -> np.ndarray:
    """The values of these logarithms, and NaN where a float cannot hold one."""
    fits = (abs(log10) < _FLOAT_DECADES) | (log10 == -np.inf)
    return 10 ** np.where(fits, log10, np.nan)


def _frame(records: Sequence[Record], faults: Sequence[str]) -> pd.DataFrame:
    warn_incomplete(faults)
    columns: dict[str, Any] = {}
    for name, first in records[0].items() if records else ():
        values: list[Any] = [record[name] for record in records]
        if isinstance(first, Logarithm):
            logarithms = np.array([value.log10 for value in values], float)
            if first.is_rate:
                columns[name] = plain_rates(logarithms)
            columns[f"log10_{name}"] = logarithms
        else:
            columns[name] = _column(name, values)
    return pd.DataFrame(columns)


def _column(name: str, values: list[Any]) -> Any:
    kinds = {type(value) for value in values if value is not None}
    if name in ("alpha", "beta"):
        return [np.nan if value is None else float(value) for value in values]
    if name in ("root", "options", "statistic", "ours", "published", "reason", "baseline"):
        return pd.array(values, "string")
    if kinds == {int} and None in values:
        return pd.array(values, "Int64")
    return np.array(values, float) if kinds <= {float} else values
