"""broydenlab compare"""

import sys
from typing import Unpack

from broydenlab._campaign.declared import Workers
from broydenlab._cli.flags import with_flags
from broydenlab._cli.options import Directory, Format


@with_flags()
def command(directory: Directory, format: Format = "text", **where: Unpack[Workers]) -> int:
    """Test a folder's cells against the paper's tables.

    The exit status is 0 if the folder is whole, has cells with the paper's settings, and they all agree.
    """
    from broydenlab._analysis.comparison import compare_folder
    from broydenlab._cli.output import print_tables, report_faults
    from broydenlab._presentation.comparison_tables import comparison_tables, conclusion, remarks
    from broydenlab._presentation.escaping import one_line
    from broydenlab._presentation.records import comparison_records, csv_table

    comparison = compare_folder(directory, where=where)
    if format == "csv":
        print_tables([csv_table(comparison_records(comparison))], format)
        print(*map(one_line, remarks(comparison)), conclusion(comparison), sep="\n", file=sys.stderr)
    else:
        print_tables(comparison_tables(comparison), format)
    report_faults(directory, comparison.faults)
    return 0 if comparison.agrees else 1
