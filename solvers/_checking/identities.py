"""Which values are 0 from every start, by the structure of the tapes.

A linear equation, even one hidden in a combination of others, leaves E singular and can keep the steps in
the null space. Newton's method solves a triangular system exactly. Such zeros are identities, and one run
in exact arithmetic from an arbitrary start shows them all: see `_engines/residues`. Whatever depends on a
branch, a kink or the start is no identity, and is not found here.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from flint import nmod_mat

from .._engines.residues.player import PRIME, NoDivisor, arbitrary, play
from .._runs.task import Task
from .._tapes.levelling import levelling_calls
from .._tapes.recipes import record, times_jacobian_at_root

_FEWEST_STEPS = 32  # the exact run is redone at twice the length whenever it proves too short
_SPARE_STEPS = 8  # beyond the 2n of Broyden's method (Gay, 1979)

Seen = dict[str, list[int]]


def vanishes(task: Task, name: str, k: np.ndarray) -> np.ndarray:
    """For each k, whether this quantity is 0 there in every run that has it.

    One that has not been 0 by the time that a linear system would be solved is left to the top rung.
    """
    early = max(_FEWEST_STEPS, 2 * task.problem.n + _SPARE_STEPS)
    if k.max() > early and not _zeros(task, name, early).any():
        return np.zeros(k.shape, dtype=bool)
    steps = max(_FEWEST_STEPS, 1 << int(k.max() + 1).bit_length())
    return _zeros(task, name, steps)[k]


@lru_cache(maxsize=64)
def _zeros(task: Task, name: str, steps: int) -> np.ndarray:
    zeros = np.zeros(steps + 1, dtype=bool)
    with suppress(ValueError):  # no run gets past a division by an identical 0
        for k, seen in enumerate(_exact_run(task, min(steps, task.max_iterations + 1))):
            if name != "zeta":
                zeros[k] = _is_zero(name, seen, task.problem.n, task.problem._parts)
            elif k:  # ζ belongs to the iterate that the step leaves
                zeros[k - 1] = _in_null_space(task, seen["step"])
    return zeros


@lru_cache(maxsize=1024)
def step_without_divisor(task: Task, limits: tuple[tuple[int, ...], ...]) -> int | None:
    """The first that must divide by an identical 0, if in each step the `levelling_calls` give these values.

    A value of 0 stands for any. There are as many steps as rows of limits.
    """
    k = 0
    try:
        for _ in _exact_run(task, len(limits) - 1, limits):
            k += 1
    except ValueError as error:
        return k if isinstance(error, NoDivisor) else None
    return None


def _exact_run(task: Task, last: int, limits: Sequence[Sequence[int]] | None = None) -> Iterator[Seen]:
    program = record(task)
    state = [arbitrary("start", i) for i in range(program.n)]
    for k in range(last + 1):
        step = program.step_to(k)
        if step.probe:
            given = step.probe.inputs
            state[given:] = [arbitrary("perturbation", k, i) for i in range(given, step.tape.inputs)]
        if limits is None:
            state, seen = play(step.bare, state)
        else:
            calls = zip(levelling_calls(step.tape), limits[k], strict=False)
            state, seen = play(step.tape, state, {place: limit for place, limit in calls if limit})
        yield {name: seen[place] for name, place in program.groups.items()}


def _is_zero(name: str, seen: Seen, n: int, parts: int) -> bool:
    if name in ("lambda1", "lambda2"):
        return n - nmod_mat(n, n, seen["E"], PRIME).rank() >= parts * (1 if name == "lambda1" else 2)
    return not any(seen.get("E" if name == "e_norm" else name, [1]))


def _in_null_space(task: Task, s: list[int]) -> bool:
    """Whether F′(ū)s = 0. One row may go unchecked if the others imply it, since ψᵀF′(ū) = 0.

    That matters where the rows are dependent only by an identity such as √3 · √3 = 3, which residues miss.
    """
    _, product = play(times_jacobian_at_root(task.problem), s)
    unmet, psi = [i for i, x in enumerate(product) if x], task.problem.kind.left_null_vector
    assert psi is not None
    parts = task.problem._parts  # a complex equation is two rows
    firsts = {i - i % parts for i in unmet}
    return len(firsts) < 2 and all(any(x.rational != 0 for x in psi[i : i + parts]) for i in firsts)
