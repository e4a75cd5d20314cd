"""broydenlab theory"""

from typing import Annotated, Unpack

from broydenlab._campaign.declared import ForTheory, RunSettings, as_flag, engine_of
from broydenlab._campaign.declaring import part
from broydenlab._cli.equations import Complex, Equations, Root, Stated, Variables
from broydenlab._cli.flags import with_flags
from broydenlab._cli.options import Format, ProblemName, flag

Start = Annotated[str | None, flag("--start", "X,Y", "The start.  [default: random near a stated root]")]
Order = Annotated[
    str | None, flag("--assume-order", "M", "Test the limits for a root of order M, whatever it is.")
]


@with_flags()
def command(
    problem: ProblemName = None,
    equation: Equations = None,
    variables: Variables = None,
    root: Root = None,
    complex: Complex = False,
    start: Start = None,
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
    from broydenlab._analysis.single import own_start
    from broydenlab._analysis.theory import examine, read_order, set_up_theory
    from broydenlab._cli.output import print_tables, tell
    from broydenlab._presentation.assumed import notices
    from broydenlab._presentation.run_endings import outcome
    from broydenlab._presentation.theory_tables import doubts, theory_table

    order = read_order(assume_order, "--assume-order")
    chosen = Stated(equation, variables, root, complex).echoed(problem, start=start, set=given.get("set"))
    setup = set_up_theory(
        chosen, own_start(chosen) if equation else start, spell=as_flag, **part(RunSettings, given)
    )
    tell(setup.cell.problem.refinement)
    findings = examine(setup, order, engine_of(given, as_flag))
    print_tables([theory_table(findings)], format)
    stated = setup.cell.problem
    if format == "csv" and not (findings.confirmed and stated.has_root and not notices(stated)):
        tell(outcome(setup.cell, findings.trace), *doubts(findings))
    return 0 if findings.confirmed else 1
