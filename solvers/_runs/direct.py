"""One run played step by step on gmpy2, with no check, for those who need whole vectors."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import count
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant

from .._engines.noise import Noise, constant
from .._engines.reference.player import Player
from .._engines.wide import Wide, leading_digits
from .._language.iterate import Iterate
from .._language.linalg import Matrix, Vector
from .._tapes.program import Program
from .._tapes.recipes import matrix_in_state, record
from .._tapes.tape import Tape
from .driver import norms_for_beta
from .task import Task


def iterates(
    task: Task,
    start: Sequence[float | Constant],
    draws: np.ndarray | None,
    *,
    with_matrix: bool = False,
    noisy: bool = False,
    program: Program | None = None,
    player: Callable[[Tape], Player] | None = None,
) -> Iterator[Iterate]:
    """Yields iterates 0, 1, 2, … for ever, with no memory, and with B only if asked.

    The precision is that of gmpy2's context, which must stay the same all the while.
    """
    program, n = program or record(task), task.problem.n
    matrices = iter([] if draws is None else draws)
    player = player or cache(partial(Player, noise=Noise() if noisy else None))
    bits = gmpy2.get_context().precision
    state = [constant(Fraction(c) if isinstance(c, float) else c, bits, noisy) for c in start]
    for k in count():
        step = program.step_to(k)
        if step.probe:
            size = _norm(task, player(step.probe).once(state)[1])
            state[step.probe.inputs :] = [*(gmpy2.mpfr(x, 53) for x in next(matrices).ravel().tolist()), size]
        state, seen = player(step.tape).once(state)
        u, f, s = (Vector(seen[program.groups[name]]) for name in ("error", "residual", "step"))
        B = None
        if with_matrix and task.method.has_matrix:
            _, entries = player(matrix_in_state(task, step.has_own_entries)).once(state)
            B = Matrix(entries[i * n : (i + 1) * n] for i in range(n))
        yield Iterate(u, f, s if k else None, B)


@np.errstate(all="ignore")
def _norm(task: Task, jacobian: list[Any]) -> Any:
    """Its rounding is part of the method, and so is no noise."""
    mantissas, exponents = zip(*map(leading_digits, jacobian), strict=True)
    entries = Wide(np.array(mantissas)[:, None], np.array(exponents, dtype=np.int32)[:, None])
    (size,), (exponent,) = norms_for_beta(task, entries)
    return gmpy2.mpfr(float(size), 53) * gmpy2.exp2(int(exponent))
