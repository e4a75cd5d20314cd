"""A rough minimum for the search for a root to begin at. From further off, that may find a saddle."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import gmpy2

from broydenlab.problems import Problem
from broydenlab.problems._door import Constant
from broydenlab.solvers._door import DEFAULT_METHODS, Task, get_method, iterates

_BITS, _MOST_STEPS = 256, 500
_SETTLED = 2.0**-40  # a step, relative to its coordinate


def descended(problem: Problem, start: Sequence[float | Constant]) -> list[Any] | None:
    """Where the default method gets to, unchecked. The problem has an objective, and no stated root."""
    method, search = DEFAULT_METHODS[problem.posed_as]
    task, last = Task(problem, get_method(method), line_search=search, own_quantities=()), None
    with gmpy2.context(precision=_BITS):
        for x in islice(iterates(task, start, None), _MOST_STEPS):
            if not all(map(gmpy2.is_finite, [*x.u, *x.f])):
                break
            last = list(x.u)
            if x.s is not None and all(
                abs(s) <= _SETTLED * max(abs(u), _SETTLED) for s, u in zip(x.s, x.u, strict=True)
            ):
                break
    return last
