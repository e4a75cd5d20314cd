"""broydenlab methods"""

from typing import Unpack

from broydenlab._campaign.declared import Workers
from broydenlab._cli.flags import with_flags
from broydenlab._cli.options import Directory, Format


@with_flags()
def command(directory: Directory, format: Format = "text", **where: Unpack[Workers]) -> int:
    """Compare a folder's methods on the same starts.

    Prints the share of runs that converged, their rate and order, and their work, with 95% confidence
    intervals. If runs are missing or damaged, it says so, and the exit status is 1.
    """
    from broydenlab._analysis.methods import method_results
    from broydenlab._cli.output import print_tables, report_faults
    from broydenlab._presentation.method_tables import method_tables
    from broydenlab._presentation.records import csv_table, method_records

    results = method_results(directory, where=where)
    print_tables([csv_table(method_records(results))] if format == "csv" else method_tables(results), format)
    report_faults(directory, results.faults)
    return 1 if results.faults else 0
