"""Bringing a folder up to a campaign: find what is missing, compute it, and say how that ended."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from broydenlab._campaign.cell import Campaign
from broydenlab._campaign.columns import FIRST
from broydenlab._campaign.methods.stored import GivenCode, needs_code, refuse_without_code
from broydenlab._campaign.settings.declared import Code
from broydenlab._campaign.settings.declaring import settings_of
from broydenlab._scheduling.ledger import Ledger
from broydenlab._scheduling.options import Options
from broydenlab._scheduling.progress import say
from broydenlab._scheduling.signals import interruptible
from broydenlab._scheduling.task import timed_shard
from broydenlab._scheduling.watching import watched
from broydenlab._storage.busy import ADVICE
from broydenlab._storage.errors import DamagedKeptFile
from broydenlab._storage.folder import EXTRAS, Folder
from broydenlab._storage.formats import old_rule, what_is_not_kept
from broydenlab._storage.survey import CellState, survey, survey_all
from broydenlab._storage.writer import Writer, existing_plan
from broydenlab.solvers._door import choose_engine, native_missing

if TYPE_CHECKING:
    from broydenlab._scheduling.pool import Pool

_INTERRUPTED = (
    "Interrupted. The finished shards are kept; the same command continues, "
    "and `broydenlab trim` gives up the rest."
)


@dataclass(frozen=True)
class Outcome:
    """`complete`: the runs asked for are stored. `whole`: so is all else that the folder plans."""

    complete: bool
    whole: bool


def execute(campaign: Campaign, out: str | os.PathLike[str], **keywords: Any) -> Outcome:
    """Compute on Dask what `out` lacks of the campaign. The keywords are the fields of `Options`."""
    options = Options(**keywords)
    with interruptible(), ExitStack() as stack:

        def connect(useful_workers: int | None = None) -> "Pool":
            from broydenlab._scheduling.connection import open_pool  # a finished folder needs no Dask

            return stack.enter_context(open_pool(options, useful_workers))

        # A wrong address or job description must not leave a new plan behind.
        early = options.elsewhere and not existing_plan(out, campaign.cells).covers(
            campaign.cells, campaign.skipped
        )
        pool = connect() if early else None

        def compute(ledger: Ledger) -> None:
            from broydenlab._scheduling.dispatcher import Dispatcher

            with stack:
                Dispatcher(pool or connect(ledger.planner.useful_workers()), ledger, options.engine).run()

        return _fill(campaign, out, options, compute)


def finish(path: str | os.PathLike[str], **given: Any) -> Outcome:
    """`execute` the campaign that a folder holds. Cells whose code is not given are refused last."""
    keywords = {name: value for name, value in given.items() if name not in settings_of(Code)}
    folder, options = Folder.open(path).with_code(GivenCode.of(given)), Options(**keywords)
    stuck = [
        cell
        for cell, runs in folder.cells
        if needs_code(cell) and survey(folder, cell, options.share(runs)).to_do
    ]
    if others := tuple((cell, runs) for cell, runs in folder.cells if cell not in stuck):
        if stuck and not any(survey(folder, c, options.share(n), verify=False).to_do for c, n in others):
            keywords["progress"] = False  # which would say that there is nothing to compute
        outcome = execute(Campaign(others, folder.manifest.skipped), path, **keywords)
    refuse_without_code(stuck)
    return outcome


def compute_here(campaign: Campaign, out: str | os.PathLike[str], **keywords: Any) -> Outcome:
    """Like `execute`, but in this process, which a shard that crashes takes with it."""
    options = Options(**keywords)

    def compute(ledger: Ledger) -> None:
        while job := ledger.next_job(workers=1):
            work = partial(timed_shard, job.cell, job.runs, options.engine, job.budget, ledger.plan(job))
            ledger.settle(job, watched(work, ledger.time_limit(job)))

    return _fill(campaign, out, options, compute)


def _fill(
    campaign: Campaign, out: str | os.PathLike[str], options: Options, compute: Callable[[Ledger], None]
) -> Outcome:
    choose_engine(options.engine)  # refuses one that cannot run, before anything is written
    writer = Writer.prepare(out, campaign.cells, skipped=campaign.skipped)
    if writer.format == FIRST:
        say(old_rule(Path(out)))
    for note in what_is_not_kept(writer.layout, (cell for cell, _ in campaign.cells)):
        say(note)
    for name in [path.name for path in writer.strangers()][:1]:
        say(
            f"Note: pandas.read_parquet will try to read {name!r} too. Move it to {EXTRAS}/, or start its "
            "name with an underscore; broydenlab.load needs neither."
        )
    to_do = []
    for cell, runs in campaign.cells:
        state = survey(writer, cell, options.share(runs))
        _clear_damage(writer, state)
        to_do += [(writer.own(cell), gap) for gap in state.to_do]
    if to_do:
        for fault in writer.kept_faults(cell for cell, _ in to_do):
            raise DamagedKeptFile(fault)
        if options.engine == "auto" and (notice := native_missing()):
            say(notice)
        ledger = Ledger(writer, to_do, options)
        with writer.working(), closing(ledger.progress):
            try:
                with ledger.progress.never_silent("Nothing has been stored", ADVICE, writer.show_busy):
                    compute(ledger)
            except KeyboardInterrupt:
                ledger.progress.note(_INTERRUPTED)
                raise
        for cell in {cell for cell, _ in to_do}:
            writer.forget_mended_failures(cell)
    elif options.progress:
        say("Nothing to compute: the folder has these runs already.")
    asked = ((cell, options.share(runs)) for cell, runs in campaign.cells)
    complete = not any(survey(writer, cell, runs, verify=False).to_do for cell, runs in asked)
    if not complete:
        say(f"Some runs are missing; `broydenlab status {out}` shows which and why.")
    return Outcome(complete, all(state.whole for state in survey_all(Folder.open(out), verify=False)))


def _clear_damage(writer: Writer, state: CellState) -> None:
    for shard in state.damaged:
        say(f"Damaged, and to be computed again: {shard.path}")
    for path in writer.clear_damage(state):
        say(f"A file that is no shard of this folder, or repeats rows, was moved to {path}")
