"""broydenlab table"""

from pathlib import Path
from typing import Annotated, Unpack

import typer

from broydenlab._campaign.declared import Workers
from broydenlab._cli.flags import with_flags
from broydenlab._cli.options import Directory, Format


@with_flags()
def command(
    directory: Directory,
    format: Format = "text",
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Add 95% confidence intervals to the counts and the mean.")
    ] = False,
    quantiles: Annotated[
        bool, typer.Option("--quantiles", help="Add the 1st, 50th and 99th percentiles to the extremes.")
    ] = False,
    extremes: Annotated[
        bool, typer.Option("--extremes", help="Name the run behind each extreme, for `replay`.")
    ] = False,
    by_root: Annotated[
        bool, typer.Option("--by-root", help="A row for each root of each cell, also in CSV.")
    ] = False,
    **where: Unpack[Workers],
) -> int:
    """Print a folder's statistics in the paper's layout.

    A cell that states no root has a row for each of the roots that it reached, except in CSV.
    If runs are missing or damaged, the table covers the rest and says so, and the exit status is 1.
    """
    return print_table(
        directory,
        format,
        intervals=intervals,
        quantiles=quantiles,
        extremes=extremes,
        by_root=by_root,
        **where,
    )


def print_table(
    path: Path,
    format: str = "text",
    *,
    intervals: bool = False,
    quantiles: bool = False,
    extremes: bool = False,
    by_root: bool = False,
    **where: Unpack[Workers],
) -> int:
    """Print the tables of a folder, and return the exit status."""
    from broydenlab._analysis.census import MOST_IN_DATA
    from broydenlab._analysis.summary import summarise
    from broydenlab._cli.output import print_tables, report_faults, tell
    from broydenlab._presentation import assumed
    from broydenlab._presentation.cell_tables import few_are_kept, paper_tables
    from broydenlab._presentation.fitting import WIDTH

    if format == "csv":
        from broydenlab._presentation.records import cell_records, csv_table

        summary = summarise(path, quantiles=quantiles, by_root=by_root, most=MOST_IN_DATA, where=where)
        tables = [csv_table(cell_records(summary, intervals=intervals, extremes=extremes))]
    else:
        summary = summarise(path, quantiles=quantiles, by_root=by_root or None, where=where)
        tables = paper_tables(summary, intervals=intervals, extremes=extremes, final_q=format == "text")
    print_tables(tables, format, WIDTH if summary.lone else None)
    if format == "csv":
        tell(*assumed.of_cells(cell.cell for cell in summary.cells))
    if format != "text":
        tell(few_are_kept(summary))
    report_faults(path, summary.faults)
    return 0 if summary.whole else 1
