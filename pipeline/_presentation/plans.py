"""The cells of a campaign before it is run."""

from broydenlab._campaign.campaign import Campaign
from broydenlab._campaign.filters import filter_text
from broydenlab._presentation.formats import Table
from broydenlab.problems._door import counted

_SETTINGS = ("problem", "method", "alpha", "beta", "tol", "max_iterations", "digits", "protocol", "seed")


def plan_table(campaign: Campaign) -> Table:
    rows = [
        [cell.id, *map(cell.settings().get, _SETTINGS), filter_text(cell.rate_filter), runs]
        for cell, runs in campaign.cells
    ]
    total = f"{counted(len(rows), 'cell')}; runs in all: {campaign.runs:,}."
    return Table(["cell", *_SETTINGS, "filter", "runs"], rows, notes=[total])
