"""`trajectory`: the vectors and matrices of one run, as mpmath's."""

from collections.abc import Sequence
from math import ceil, log2
from os import PathLike
from typing import Any, NamedTuple, Unpack

from mpmath import libmp, mp

from broydenlab._analysis.one_run.single import set_up_single
from broydenlab._campaign.settings.declared import ForTrajectory, InArithmetic, engine_of
from broydenlab._campaign.settings.declaring import part, with_keywords
from broydenlab._campaign.typed.values import whole
from broydenlab.problems import Problem
from broydenlab.problems._door import warn
from broydenlab.solvers._door import checked_parts

_MOST_DIGITS = 100_000
_SPARE_BITS = 16


class Parts(NamedTuple):
    """Of one iterate. They can be had as `x.u` or as `x["u"]`."""

    k: int
    u: Any
    error: Any
    f: Any
    s: Any
    B: Any

    def __getitem__(self, key: Any) -> Any:
        return self._asdict()[key] if isinstance(key, str) else tuple(self)[key]


@with_keywords
def trajectory(
    problem: str | PathLike[str] | Problem,
    start: str | Sequence[object] | None = None,
    digits: int = 30,
    **given: Unpack[ForTrajectory],
) -> list[Parts]:
    """The run of `single`, as a list with `k`, `u`, `error`, `f`, `s` and `B` for each iterate.

    They are mpmath matrices, each checked to so many `digits` of its own norm, and they keep these whatever
    `mp.dps` is. `u` is in the problem's own coordinates, `error` is u − ū, `f` is F(u), `s` is the step that
    led to u, and `B` is the method's matrix at u. With no stated root, ū is the run's limit. What does not
    exist is None, as `s` is at the start. So is what the check cannot confirm, and then there is a warning.
    The keywords are those of `single` that decide the run.
    """
    wanted = whole(digits, "digits", most=_MOST_DIGITS)
    setup = set_up_single(problem, start, **part(InArithmetic, given))
    run = setup.trace(engine_of(given))
    with setup.never_silent("the digits"):
        iterates, lost = checked_parts(setup.cell.task, run, wanted)
    if lost:
        warn(
            f"The check could not confirm {lost[0][1]} at k = {lost[0][0]}"
            f"{f' and {len(lost) - 1:,} more' * (len(lost) > 1)}; what it could not is None."
        )
    bits, given_problem = ceil(wanted * log2(10)) + _SPARE_BITS, setup.cell.problem
    return [
        Parts(k, **{name: x and _matrix(x, name == "B", given_problem, bits) for name, x in parts.items()})
        for k, parts in enumerate(iterates)
    ]


def _matrix(entries: Sequence[Any], is_square: bool, problem: Problem, bits: int) -> Any:
    """In the real form, the parts of a complex entry lie one above the other."""
    reals = [libmp.from_man_exp(*map(int, x.as_mantissa_exp()), bits, "n") for x in entries]
    width = problem.n if is_square else 1
    rows = [reals[i : i + width] for i in range(0, len(reals), width)]
    if not problem.complex:
        return mp.matrix([list(map(mp.make_mpf, row)) for row in rows])
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return mp.matrix([list(map(mp.make_mpc, zip(a[::2], b[::2], strict=True))) for a, b in pairs])
