"""`broydenlab.run`."""

from os import PathLike
from typing import TYPE_CHECKING, Unpack

from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.declared import CampaignSettings, Computing, ForRun
from broydenlab._campaign.declaring import part
from broydenlab._campaign.keywords import with_keywords
from broydenlab._presentation.announcing import announce

if TYPE_CHECKING:
    import pandas as pd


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
    from broydenlab._scheduling.execute import execute
    from broydenlab._scheduling.options import Options

    plan = build_campaign(campaign, **part(CampaignSettings, given))
    folder = announce(plan, campaign, out)
    if dry_run:
        Options(**part(Computing, given))  # refuses what the real run would
    else:
        execute(plan, folder, **part(Computing, given))
    from broydenlab._presentation.frames import campaign_frame, plan_frame  # pandas: no worker waits for it

    summary = plan_frame(plan) if dry_run else campaign_frame(folder, client=given.get("client"))
    summary.attrs["out"] = str(folder)
    return summary
