"""What a notebook shows of each result: the answer first, then the tables of the command."""

from collections.abc import Sequence

from broydenlab._analysis.comparison import Comparison
from broydenlab._analysis.extras import Extras
from broydenlab._analysis.replay import Replay
from broydenlab._analysis.theory import Findings
from broydenlab._campaign.cell import Cell
from broydenlab._presentation.advice import Cells
from broydenlab._presentation.comparison_tables import comparison_tables, conclusion
from broydenlab._presentation.notebook import View
from broydenlab._presentation.overview import answers, overview_tables
from broydenlab._presentation.run_endings import outcome
from broydenlab._presentation.run_tables import mismatch, run_table
from broydenlab._presentation.status import Activity, faults, status_table, verdict
from broydenlab._presentation.theory_tables import theory_table
from broydenlab._storage.survey import CellState
from broydenlab.solvers._door import Trace

_WHOLE_RUN = 30  # iterations; of a longer run, only the opening and the end are shown


def campaign_view(cells: Cells) -> View:
    return [*answers(cells), *overview_tables(cells)]


def status_view(states: Sequence[CellState], activity: Activity, *, verified: bool) -> View:
    table = status_table(states)._replace(notes=[line for state in states for line in faults(state)])
    return [verdict(states, activity, verified=verified), table]


def comparison_view(comparison: Comparison) -> View:
    *tables, last = comparison_tables(comparison)
    answer = conclusion(comparison)
    return [answer, *tables, last._replace(notes=[note for note in last.notes if note != answer])]


def run_view(cell: Cell, trace: Trace, extras: Extras, run: int | None = None) -> View:
    whole = trace.iterations <= _WHOLE_RUN
    table = run_table(cell, trace, extras, "html", 1 if whole else trace.iterations + 1, run)
    _ending, *notes = table.notes
    notes += [] if whole else ["The DataFrame also has the iterations in between."]
    return [outcome(cell, trace), table._replace(notes=notes)]


def replay_view(replay: Replay, extras: Extras) -> View:
    agreement = mismatch(replay.disagreements) if replay.disagreements else "This agrees with the stored row."
    return [agreement, *run_view(replay.setup.cell, replay.trace, extras, replay.run)]


def theory_view(findings: Findings) -> View:
    verb = "confirms" if findings.confirmed else "does not confirm"
    return [f"This run {verb} the theory.", theory_table(findings)]
