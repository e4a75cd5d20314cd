"""The commands that read a folder's rows: `table`, `roots`, `compare`, `methods`, `plot` and others."""

from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

from broydenlab._campaign.settings.declared import Code, ForCertify, ForMethods, ForRoots, Workers, as_flag
from broydenlab._cli.flags import Columns, Directory, Format, Panel, flag, with_flags
from broydenlab._cli.output import report_faults, show, tell

Most = Annotated[
    str | None, flag("--most", "N", "List the N commonest roots of each cell.  [default: 50; in CSV, 1000]")
]
All = Annotated[
    bool, typer.Option("--all", help="Try every run. Each takes some hundred times its own time.")
]


@with_flags()
def table_command(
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
    columns: Columns = None,
    **where: Unpack[Workers],
) -> int:
    """Print a folder's statistics in the paper's layout.

    A cell that states no root has a row for each of the roots that it reached, except in CSV.
    With --columns, every format has one table, with the rows of the CSV.
    If runs are missing or damaged, the table covers the rest and says so, and the exit status is 1.
    """
    from broydenlab._verbs.table import Statistics, chosen_statistics

    asked: dict[str, Any] = {"intervals": intervals, "quantiles": quantiles, "extremes": extremes}
    asked |= {"by_root": by_root, "where": where}
    if columns:
        return show(chosen_statistics(directory, columns, as_flag, **asked), format, directory)
    return show(Statistics.of(directory, format, **asked), format, directory)


@with_flags(lists=("method",))
def roots_command(
    directory: Directory,
    format: Format = "text",
    most: Most = None,
    columns: Columns = None,
    **given: Unpack[ForRoots],
) -> int:
    """List the roots that a folder's runs reached.

    Prints each root to 30 digits, its share of the starts, its kind and multiplicity, and the rate observed
    there beside the rate predicted. If runs are missing or damaged, it says so, and the exit status is 1.
    """
    from broydenlab._analysis.scanning.census import MOST_IN_DATA, MOST_PRINTED
    from broydenlab._verbs.roots import listed_roots

    default = MOST_IN_DATA if format == "csv" else MOST_PRINTED
    found = listed_roots(directory, default if most is None else most, columns or None, given, as_flag)
    return show(found, format, directory)


@with_flags()
def compare_command(directory: Directory, format: Format = "text", **where: Unpack[Workers]) -> int:
    """Test a folder's cells against the paper's tables.

    The exit status is 0 if the folder is whole, has cells with the paper's settings, and they all agree.
    """
    from broydenlab._verbs.compare import Agreement

    return show(Agreement(directory, where), format, directory)


@with_flags(lists=True)
def methods_command(directory: Directory, format: Format = "text", **given: Unpack[ForMethods]) -> int:
    """Compare a folder's methods on the same starts.

    Prints the share of runs that converged, their rate and order, their work, and the differences from a
    baseline, with 95% confidence intervals; then performance profiles across the problems. If runs are
    missing or damaged, it says so, and the exit status is 1.
    """
    from broydenlab._verbs.methods import Question

    return show(Question(directory, given, as_flag).result(), format, directory)


@with_flags(lists=("method",))
def certify_command(
    directory: Directory, all: All = False, format: Format = "text", **given: Unpack[ForCertify]
) -> int:
    """Prove a folder's rows in ball arithmetic.

    Tries every run that supplies an extreme of the table, and a sample of each status. A run is proved,
    refuted, or open with a reason. The exit status is 1 if any is refuted, or if runs are missing or damaged.
    """
    from broydenlab._verbs.certify import Proofs

    return show(Proofs.of(directory, all, given), format, directory)


@with_flags(lists=("method",))
def plot_command(
    directory: Directory,
    out: Annotated[Path, flag("--out", "FILE", "Where to write the figure: a .pdf, .svg or .png.")],
    cell: Annotated[
        list[str] | None,
        flag(
            "--cell",
            "ID|METHOD|all",
            "A cell's id or its beginning, or a method's name. Repeatable.",
        ),
    ] = None,
    run: Annotated[
        str | None, flag("--run", "I", "The run to draw of each.  [default: a typical one of the first]")
    ] = None,
    panel: Panel = None,
    **code: Unpack[Code],
) -> int:
    """Draw the convergence of several methods or cells in one figure.

    The same run of each cell is replayed. Without --cell, they are the methods that met the same starts on
    the folder's first problem. One cell alone shows a typical run, the slowest and the longest failure.
    """
    from broydenlab._verbs.plots import draw_convergence

    draw_convergence(directory, cell or None, run, panel or None, out, code, as_flag, with_rivals=True)
    print(out)
    return 0


@with_flags(lists=("method",))
def report_command(
    directory: Directory,
    out: Annotated[
        Path | None, flag("--out", "FILE", "Where to write the page.  [default: DIR/_extras/report.html]")
    ] = None,
    **code: Unpack[Code],
) -> int:
    """Write a folder's tables and plots as one HTML page.

    The page needs no other file and no network; its path is printed. If runs are missing or damaged, it
    covers the rest and says so, and the exit status is 1.
    """
    from broydenlab._verbs.report.writing import write_report

    file, faults = write_report(directory, out, tell, code)
    print(file, flush=True)
    report_faults(directory, faults)
    return 1 if faults else 0
