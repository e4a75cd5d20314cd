"""broydenlab single"""

from typing import Annotated, Unpack

from broydenlab._campaign.declared import ForSingle, SingleSettings, as_flag, engine_of
from broydenlab._campaign.declaring import part
from broydenlab._cli.flags import with_flags
from broydenlab._cli.options import Every, Format, Iterates, MStep, ProblemName, flag


@with_flags()
def command(
    problem: ProblemName,
    start: Annotated[str, flag("--start", "X,Y", "The start point, in the problem's own coordinates.")],
    *,
    iterates: Iterates = False,
    m_step: MStep = None,
    every: Every = "1",
    format: Format = "text",
    **given: Unpack[ForSingle],
) -> int:
    """Follow one run, iteration by iteration.

    The default is bmp with beta = 0, to a tolerance of 1e-1000 on the paper's problems and 1e-100 on others.
    The start is exact, so 0.1 is 1/10. If the run does not converge to the root, the table shows how far it
    got, a message says why, and the exit status is 1.
    """
    from broydenlab._analysis.extras import Request
    from broydenlab._analysis.single import set_up_single
    from broydenlab._campaign.values import whole
    from broydenlab._cli.output import print_tables, tell
    from broydenlab._presentation.run_tables import outcome, run_table

    stride, request = whole(every, "--every"), Request.read(iterates, m_step, as_flag)
    setup = set_up_single(problem, start, spell=as_flag, **part(SingleSettings, given))
    tell(setup.cell.problem.refinement)
    trace = setup.trace(engine_of(given, as_flag))
    print_tables([run_table(setup.cell, trace, request.of(setup, trace), format, stride)], format)
    if trace.status == "converged":
        return 0
    tell(outcome(setup.cell, trace))
    return 1
