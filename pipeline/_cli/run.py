"""The commands that compute a campaign: `run`, `versus` and `map`."""

from pathlib import Path
from typing import Annotated, Any, Unpack

import typer

from broydenlab._campaign.settings.declared import (
    CampaignSettings,
    Computing,
    ForMap,
    ForRun,
    ForVersus,
    MapSettings,
    Shards,
    as_flag,
)
from broydenlab._campaign.settings.declaring import part
from broydenlab._cli.equations import NOT_TYPED, Centre, TypedFlags, with_typed_problem
from broydenlab._cli.flags import Columns, Format, Panel, ProblemName, flag, with_flags
from broydenlab._cli.output import report_faults, show, tell

CampaignFile = Annotated[
    Path | None, typer.Argument(metavar="CAMPAIGN.toml", help="Flags select from it, or override it.")
]
Out = Annotated[Path | None, flag("--out", "DIR", "The folder for the rows.  [default: under results/]")]
IsDry = Annotated[bool, typer.Option("--dry-run", help="List the cells, and run nothing.")]
MapOut = Annotated[Path, flag("--out", "DIR", "The folder for the rows and the picture.")]


@with_typed_problem
@with_flags(lists=True)
def run_command(
    campaign: CampaignFile = None,
    out: Out = None,
    typed: TypedFlags = NOT_TYPED,
    start: Centre = None,
    *,
    format: Format = "text",
    dry_run: IsDry = False,
    **given: Unpack[ForRun],
) -> int:
    """Run a campaign, or finish one, and say how it went.

    --problem, --series and --j left out mean all of the paper's, so with no selection this is the paper's
    whole campaign. The same command again resumes, and a larger --runs or more cells add to the folder.
    Any --format but text prints the full tables, as `table` does. The exit status is 0 if the runs that
    were asked for are stored.
    """
    from broydenlab._campaign.building import build_campaign
    from broydenlab._verbs.run import DryRun, announce

    given["problem"] = typed.at(start).echoed(
        given.get("problem"), needed=False, box=given.get("box"), set=given.get("set")
    )
    plan = build_campaign(campaign, spell=as_flag, **part(CampaignSettings, given))
    folder = announce(plan, campaign, out)
    if dry_run:
        return show(DryRun(plan, part(Computing, given)), format)

    from broydenlab._scheduling.execute import execute

    outcome = execute(plan, folder, **part(Computing, given))
    if out is None:
        tell(f"The rows are in {folder}; --out chooses another folder.")
    if outcome.whole or "slice" not in given:  # or else the other slices are still to come
        if format == "text" and any(cell.task.arithmetic for cell, _ in plan.cells):
            from broydenlab._verbs.arithmetic import Formats

            show(formats := Formats.of(folder), format, folder)
            tell(*(f"For a picture of the errors: {file}" for file in formats.drawn(folder, plan)))
        elif format == "text":
            from broydenlab._verbs.overview import Overview

            show(Overview(folder), format, folder)
        else:
            from broydenlab._verbs.table import Statistics

            show(Statistics.of(folder, format), format, folder)
        if outcome.complete and not outcome.whole:
            tell("The runs that this command asked for are all there.")
    return 0 if outcome.complete else 1


@with_typed_problem
@with_flags(lists=True)
def versus_command(
    campaign: CampaignFile = None,
    typed: TypedFlags = NOT_TYPED,
    start: Annotated[
        list[str] | None, flag("--start", "X,Y", "An exact start. Repeatable.  [default: the problem's own]")
    ] = None,
    *,
    format: Format = "text",
    columns: Columns = None,
    plot: Annotated[
        Path | None, flag("--plot", "FILE", "Also draw the convergence curves, into a .pdf, .svg or .png.")
    ] = None,
    panel: Panel = None,
    **given: Unpack[ForVersus],
) -> int:
    """Print the table of problems against methods, from fixed starts.

    Each method runs once from each start, and no folder is made. The one table has the steps, the last
    step, the residual and the ACOC of each run, or says how it failed. The exit status is 0 either way.
    """
    from broydenlab._verbs.versus import compete

    first = start[0] if start and typed.texts else None
    given["problem"] = typed.echoed(given.get("problem"), needed=False, start=first, set=given.get("set"))
    return show(
        compete(campaign, start or None, columns or None, plot, panel or None, given, as_flag), format
    )


@with_typed_problem
@with_flags(lists=("j", "alpha"))
def map_command(
    out: MapOut,
    problem: ProblemName = None,
    typed: TypedFlags = NOT_TYPED,
    **given: Unpack[ForMap],
) -> int:
    """Draw the basins of the roots in a box, or the domain of convergence about a root.

    A run starts from each pixel. With a box, or with no stated root, the pixel gets the colour of the root
    that the run reaches, and is darker for more steps. About a stated root, it shows whether the run
    converges at the expected rate, at another rate, or not in 300 steps. Each --j or --alpha gives a panel.
    With --range, an axis may be a parameter or an option, and one complex name makes both axes.
    The paths of the PNG and the PDF are printed, and for basins also the share of runs that reach no root
    and the mean steps. The rows are stored as by `run`, so the same command again resumes.
    """
    from broydenlab._analysis.pictures.tints import read_colour
    from broydenlab._campaign.maps import map_campaign
    from broydenlab._verbs.run import announce

    centre: Any = None
    if typed.texts and "range" in given:
        given["set"] = typed.with_axes(given["range"], given.get("set"), given.get("box"))
    elif typed.texts:
        centre = given.pop("start", None)
    chosen = typed.at(centre).echoed(problem, box=given.get("box"), set=given.get("set"))
    campaign = map_campaign(chosen, spell=as_flag, **part(MapSettings, given))
    colour = read_colour(given.get("colour"), campaign.cells[0][0], "--colour")
    folder = announce(campaign, None, out)

    from broydenlab._scheduling.execute import execute

    execute(campaign, folder, **part(Shards, given))

    from broydenlab._verbs.map import draw_maps

    drawn = draw_maps(campaign, folder, colour)
    tell(*drawn.sentences)
    print(*drawn.files, sep="\n", flush=True)
    report_faults(folder, drawn.faults)
    return 1 if drawn.faults else 0
