"""What is said before a campaign starts."""

import re
import sys
from os import PathLike
from pathlib import Path

from broydenlab._campaign.campaign import Campaign
from broydenlab._presentation import assumed
from broydenlab._presentation.escaping import one_line


def announce(campaign: Campaign, file: str | PathLike[str] | None, out: str | PathLike[str] | None) -> Path:
    """Tell the user of refined roots and of notes, and return the folder: `out`, or one under results/."""
    problems = {cell.problem.name: cell.problem for cell, _ in campaign.cells}
    for problem in problems.values():
        if problem.refinement:
            print(one_line(problem.refinement), file=sys.stderr)
    for note in (*assumed.of_cells(cell for cell, _ in campaign.cells), *campaign.notes):
        print(one_line(note), file=sys.stderr)
    if out is not None:
        return Path(out).expanduser()
    name = Path(file).stem if file else "-".join(campaign.names or problems)
    return Path("results", f"{re.sub(r'[^a-z0-9]+', '-', name.lower())[:60].strip('-') or 'my'}-runs")
