"""The values of a run at fixed digits that the check refutes."""

from dataclasses import dataclass, replace

import numpy as np

from broydenlab.solvers._door import Declared, Trace, log10_size, trace

_SIX_DIGITS = 1e-6 / np.log(10)  # in a log₁₀


@dataclass(frozen=True)
class Refuted:
    checked: Trace
    """The same run, for at most as many steps."""
    wrong: dict[Declared, list[int]]
    """By quantity: the iterates at which its value lacks six right digits, if there are any."""


@np.errstate(all="ignore")
def refuted(run: Trace) -> Refuted:
    """Of those that the table of a run shows. A value that the check cannot settle is not refuted."""
    task = replace(run.task, digits=None, max_iterations=max(1, run.iterations))
    checked = trace(task, run.start, run.draws, run.engine)
    length, wrong = min(run.iterations, checked.iterations) + 1, {}
    for quantity in (x for x in task.quantities if x.in_trace and x.name in run.values):
        shown, true = (x.real(quantity.name)[:length] for x in (run, checked))
        differs = (np.abs(log10_size(shown) - log10_size(true)) > _SIX_DIGITS) | (shown * true < 0)
        if differs.any():
            wrong[quantity] = np.flatnonzero(differs).tolist()
    return Refuted(checked, wrong)
