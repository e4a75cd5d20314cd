"""`run`: what is said before a campaign starts, and its cells. What is said after it is the `Overview`."""

import re
import sys
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.cell import Campaign
from broydenlab._campaign.settings.declared import CampaignSettings, Computing, ForRun
from broydenlab._campaign.settings.declaring import part, with_keywords
from broydenlab._presentation.cells import departures
from broydenlab._presentation.escaping import one_line
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.arithmetic import no_machine
from broydenlab._presentation.sentences.caveats import assumed_in
from broydenlab._presentation.tables import Table
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.progress import in_notebook
from broydenlab.problems._door import counted

if TYPE_CHECKING:
    import pandas as pd

_MOST_REFINED = 3  # problems whose notices are all printed
_SETTINGS = ("problem", "method", "alpha", "beta", "tol", "max_iterations", "digits", "protocol", "seed")


@with_keywords
def run(
    campaign: str | PathLike[str] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    dry_run: bool = False,
    **given: Unpack[ForRun],
) -> "pd.DataFrame":
    """Run a campaign into the folder `out`, or finish it there, and return `table(out)`.

    `campaign` is a campaign file. The keywords are the flags of `broydenlab run`, with the same defaults; a
    flag that can be repeated takes a list. `problem` and `method` also take `Problem` and `Method` objects.
    Give a number below 1e-300 as a string: `tol="1e-1000"`. `dry_run` only returns the cells' settings.

    The work goes to the Dask `client` if there is one, and that stays open. Otherwise worker processes are
    started, one per core, and ended again.

    Raises `InputError` on bad input. If runs are missing at the end, there is a warning, and `complete` is
    false for their cells. `attrs["out"]` names the folder, from which `load` gives the runs themselves.
    """
    plan = build_campaign(campaign, **part(CampaignSettings, given))
    folder = announce(plan, campaign, out)
    if dry_run:
        frame = DryRun(plan, part(Computing, given)).frame()
    else:
        from broydenlab._scheduling.execute import execute

        execute(plan, folder, **part(Computing, given))

        from broydenlab._verbs.arithmetic import Formats, has_formats  # no worker waits for these
        from broydenlab._verbs.overview import Overview
        from broydenlab._verbs.table import Statistics

        statistics = Statistics.of(folder, "csv", where={"client": given.get("client")})
        shown = Formats.of if has_formats(cell for cell, _ in plan.cells) else Overview
        frame = statistics.frame(shown(folder) if in_notebook() else None)  # elsewhere, that scan is saved
    frame.attrs["out"] = str(folder)
    return frame


def announce(campaign: Campaign, file: str | PathLike[str] | None, out: str | PathLike[str] | None) -> Path:
    """Tell the user of refined roots and of notes, and return the folder: `out`, or one under results/."""
    problems = {cell.problem.name: cell.problem for cell, _ in campaign.cells}
    refined = [problem.refinement for problem in problems.values() if problem.refinement]
    if len(refined) > _MOST_REFINED:
        refined[1:] = [
            f"So were the roots of {len(refined) - 1:,} more problems; `broydenlab roots` has them."
        ]
    cells = [cell for cell, _ in campaign.cells]
    for note in (*refined, *assumed_in(cells), *no_machine(cells), *campaign.notes):
        print(one_line(note), file=sys.stderr)
    if out is not None:
        return Path(out).expanduser()
    name = Path(file).stem if file else "-".join(campaign.names or problems)
    return Path("results", f"{re.sub(r'[^a-z0-9]+', '-', name.lower())[:60].strip('-') or 'my'}-runs")


class DryRun(Result):
    """The cells of a campaign. It refuses the options that the real run would."""

    def __init__(self, campaign: Campaign, computing: Computing) -> None:
        Options(**computing)
        self._campaign = campaign

    def data(self) -> Table:
        cells = [cell for cell, _ in self._campaign.cells]
        centre = ["centre"] * any(cell.centre and not cell.start_factor for cell in cells)
        names = [*_SETTINGS, *centre, *(column.name for column in departures(cells)), "filter"]
        rows = [[cell.id, *map(cell.settings().get, names), runs] for cell, runs in self._campaign.cells]
        total = f"{counted(len(rows), 'cell')}; runs in all: {self._campaign.runs:,}."
        return Table.of(["cell", *names, "runs"], rows, notes=[total])
