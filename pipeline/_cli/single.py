"""The commands that follow one run: `single`, `replay` and `theory`."""

from typing import Annotated, Unpack

import typer

from broydenlab._campaign.settings.declared import (
    ForReplay,
    ForSingle,
    ForTheory,
    Measuring,
    SingleSettings,
    as_flag,
    engine_of,
)
from broydenlab._campaign.settings.declaring import part
from broydenlab._cli.equations import NOT_TYPED, TypedFlags, with_typed_problem
from broydenlab._cli.flags import Columns, Directory, Format, ProblemName, flag, with_flags
from broydenlab._cli.output import show, tell

Start = Annotated[
    str | None,
    flag(
        "--start",
        "X,Y",
        "The start, in the problem's own coordinates, or one value for all.  [default: its `start`]",
    ),
]
Every = Annotated[
    str | None,
    flag(
        "--every",
        "N",
        "Print the first and last iterations, and four from each multiple of N; 1 prints all.  "
        "[default: in text, what fits a screen]",
    ),
]
Paper = Annotated[
    bool, typer.Option("--paper", help="The paper's layout: all its columns, with -1 for an undefined value.")
]
Iterates = Annotated[bool, typer.Option("--iterates", help="Add the iterates, as the columns u1 ... un.")]
MStep = Annotated[
    list[str] | None,
    flag("--m-step", "M", "Add the M-step order, log error(k) / log error(k - M). Repeatable."),
]
StartOrRandom = Annotated[
    str | None, flag("--start", "X,Y", "The start.  [default: random near a stated root]")
]
Order = Annotated[
    str | None, flag("--assume-order", "M", "Test the limits for a root of order M, whatever it is.")
]


@with_typed_problem
@with_flags()
def single_command(
    problem: ProblemName = None,
    typed: TypedFlags = NOT_TYPED,
    start: Start = None,
    *,
    iterates: Iterates = False,
    m_step: MStep = None,
    columns: Columns = None,
    every: Every = None,
    paper: Paper = False,
    format: Format = "text",
    **given: Unpack[ForSingle],
) -> int:
    """Follow one run, iteration by iteration.

    The default is bmp with beta = 0, to a tolerance of 1e-1000 on the paper's problems and 1e-100 on others.
    The start is exact, so 0.1 is 1/10. Errors are against the stated root, or else against the root that the
    run reaches. If it does not converge, the verdict says why, the table shows how far it got, and the exit
    status is 1.
    """
    from broydenlab._analysis.one_run.single import set_up_single
    from broydenlab._verbs.single import Extras, Iterations
    from broydenlab.problems import InputError

    extras = Extras.read(iterates, m_step, columns or None, every, paper, as_flag)
    try:
        chosen = typed.echoed(problem, start=start, set=given.get("set"))
        start = None if typed.texts else start
    except InputError:  # the start may use the method's options, of which a problem knows nothing
        if not (typed.texts and start and "options" in given):
            raise
        chosen = typed.echoed(problem, set=given.get("set"))
    setup = set_up_single(chosen, start, spell=as_flag, **part(SingleSettings, given))
    tell(setup.cell.problem.refinement)
    return show(Iterations(setup, setup.trace(engine_of(given, as_flag)), extras), format)


@with_flags(lists=("method",))
def replay_command(
    directory: Directory,
    cell: Annotated[str, flag("--cell", "ID", "The cell's id, or the beginning of it.")],
    run: Annotated[str, flag("--run", "I", "The run's index, from 0.")],
    *,
    iterates: Iterates = False,
    m_step: MStep = None,
    columns: Columns = None,
    every: Every = None,
    paper: Paper = False,
    format: Format = "text",
    **given: Unpack[ForReplay],
) -> int:
    """Show a stored run, iteration by iteration.

    The run is computed anew and checked against its row. The exit status is 0 if they agree, whether or not
    the run converged, and 1 if they differ or the row is missing or damaged.
    """
    from broydenlab._verbs.replay import Replayed
    from broydenlab._verbs.single import Extras

    extras = Extras.read(iterates, m_step, columns or None, every, paper, as_flag)
    return show(Replayed(directory, cell, run, extras, given, as_flag), format)


@with_typed_problem
@with_flags()
def theory_command(
    problem: ProblemName = None,
    typed: TypedFlags = NOT_TYPED,
    start: StartOrRandom = None,
    *,
    assume_order: Order = None,
    format: Format = "text",
    **given: Unpack[ForTheory],
) -> int:
    """Set the limits that theory predicts beside those of a run.

    Each is marked as a theorem or a conjecture, and gets a verdict. Without --start, the run is run 0 of the
    cell that `run` makes of the same flags, with j = 3. With no stated root, it starts from the problem's
    start or in its box, and the theory is that of the root which it reaches. The exit status is 0 if the run
    converges and every prediction holds, and otherwise 1.
    """
    from broydenlab._analysis.one_run.single import own_start
    from broydenlab._analysis.one_run.theory import examine, read_order, set_up_theory
    from broydenlab._verbs.theory import Predictions

    order = read_order(assume_order, "--assume-order")
    chosen = typed.echoed(problem, start=start, set=given.get("set"))
    setup = set_up_theory(
        chosen, own_start(chosen) if typed.texts else start, spell=as_flag, **part(Measuring, given)
    )
    tell(setup.cell.problem.refinement)
    return show(Predictions(examine(setup, order, engine_of(given, as_flag))), format)
