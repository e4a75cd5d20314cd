"""One run played step by step on gmpy2, with no check, for those who need whole vectors."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import count
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant

from .._engines.mpfr_player import MpfrPlayer
from .._engines.noise import Noise, constant
from .._engines.reference import player_for
from .._engines.wide import Wide, leading_digits
from .._language.linalg import Vector
from .._language.system import Iterate
from .._tapes.program import Program
from .._tapes.recipes import record
from .._tapes.tape import Tape
from .driver import norms_for_beta
from .entering import entered_alone
from .task import Task


def observations(
    task: Task,
    start: Sequence[float | Constant],
    draws: np.ndarray | None,
    program: Program | None = None,
    player: Callable[[Tape], MpfrPlayer] = player_for,
    noisy: bool = False,
) -> Iterator[dict[str, list[Any]]]:
    """Yields what is observed at iterates 0, 1, 2, … for ever, by group.

    Any numbers that the run brings follow its start.
    The precision is that of gmpy2's context, which must stay the same all the while. If the run is
    `noisy`, it is a lower pass, and that precision must be whole limbs.
    """
    program, player = program or record(task), cache(partial(player_for, noise=Noise()) if noisy else player)
    matrices = iter([] if draws is None else draws)
    bits = gmpy2.get_context().precision
    state = [constant(Fraction(c) if isinstance(c, float) else c, bits, noisy) for c in start]
    if task.format:
        state[: program.n] = entered_alone(task, start)
    for k in count():
        step = program.step_to(k)
        if step.probe:
            size = _norm(task, player(step.probe).once(state)[1])
            state[step.probe.inputs :] = [*(gmpy2.mpfr(x, 53) for x in next(matrices).ravel().tolist()), size]
        state, seen = player(step.tape).once(state)
        yield {name: seen[place] for name, place in program.groups.items()}


def iterates(*run: Any) -> Iterator[Iterate]:
    """The `observations` as iterates, without B and the memory."""
    for k, seen in enumerate(observations(*run)):
        u, f, s = (Vector(seen[name]) for name in ("error", "residual", "step"))
        yield Iterate(u, f, s if k else None)


@np.errstate(all="ignore")
def _norm(task: Task, jacobian: list[Any]) -> Any:
    mantissas, exponents = zip(*map(leading_digits, jacobian), strict=True)
    entries = Wide(np.array(mantissas)[:, None], np.array(exponents, dtype=np.int32)[:, None])
    (size,), (exponent,) = norms_for_beta(task, entries)
    return gmpy2.mpfr(float(size), 53) * gmpy2.exp2(int(exponent))
