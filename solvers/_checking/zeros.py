"""When a value is stored as 0. Each run earns its own zeros: no other run has a say in them.

A value that really is 0 comes out as rounding noise, on which two passes disagree. So does a value that is
merely too small for them. Only the grounds given here tell the two apart.

One is that the value is 0 from every start, by the structure of the tapes. A linear equation, even one hidden
in a combination of others, leaves E singular and can keep the steps in the null space. Newton's method solves
a triangular system exactly. Such zeros are identities, and one run in exact arithmetic from an arbitrary
start shows them all: see `_engines/residues.py`. Whatever depends on a branch, a kink or the start is none.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from math import isqrt
from typing import NamedTuple

import numpy as np
from flint import nmod_mat

from .._engines.residues import PRIME, NoDivisor, arbitrary, one_round_each, play
from .._quantities.terms import TRAJECTORY, SizeArithmetic, Terms
from .._runs.measurement import Runner
from .._runs.task import Task
from .._tapes.hiding import places_in
from .._tapes.program import Program, Step
from .._tapes.recipes import record, times_jacobian_at_root
from .._tapes.tape import Op, Tape
from .agreement import Passes
from .schedule import top_bits

_SINKING = 24  # bits. Noise falls by about 52 from the lower pass to the higher, give or take luck.

_FEWEST_STEPS = 32  # the exact run is redone at twice the length whenever it proves too short
_SPARE_STEPS = 8  # beyond the 2n of Broyden's method (Gay, 1979)
_LATER_STEPS = 2  # after the last that hides a term, within which a divisor may vanish for lack of it

Seen = dict[str, list[int]]


def log2_floor(task: Task) -> int:
    """A stored 0 stands for a value below this power of two, which is at most 1e-2000."""
    return -top_bits(task) // 2


def log2_underflow(task: Task, terms: Terms, name: str) -> int | None:
    """Below this power of two a size is 0 at any precision, if its quantity has such a bound."""
    underflow = terms.measured[name].quantity.underflow if name in terms.measured else None
    return underflow(top_bits(task)) if underflow else None


def mark_sure_zeros(passes: Passes, runner: Runner) -> None:
    """On any level: what is 0 from every start, and what underflows."""
    high, low, same_end = passes.high.logs, passes.low.logs, passes.same_end()[:, None]
    passes.set_zero("residual", (high["residual"] == -np.inf) & (low["residual"] == -np.inf))
    for name in passes.high.sizes:
        noise = same_end & (high[name].real < low[name].real - _SINKING)
        if name == "residual":  # had it been 0 before the end, the run would have ended there
            noise[:, :-1] = False
        if (bound := log2_underflow(runner.task, passes.high.terms, name)) is not None:
            underflow = np.maximum(high[name], low[name]) < bound
            passes.set_zero(name, underflow)
            noise &= ~underflow
        if noise.any():
            noise[noise] = vanishes(runner.task, name, passes.high.k(name)[noise])
            passes.set_zero(name, noise)


def below_floor(passes: Passes, task: Task, name: str) -> np.ndarray:
    """The values that both passes put below the floor, and do not agree on."""
    largest = np.maximum(passes.high.logs[name].real, passes.low.logs[name].real)
    return passes.same_end()[:, None] & passes.differ(name) & (largest < log2_floor(task))


def mark_zeros_below_floor(passes: Passes, task: Task) -> None:
    """On the highest level only, where no more bits are to come."""
    for name in passes.high.sizes:
        passes.set_zero(name, below_floor(passes, task, name))


def vanishes(task: Task, name: str, k: np.ndarray) -> np.ndarray:
    """For each k, whether this size is 0 there in every run that has it.

    One that has not been 0 by the time that a linear system would be solved is left to the highest level.
    A loop has many rounds to play, so a first run, which rules most sizes out, leaves each after one.
    """
    has_loops = bool(one_round_each(record(task).steps[-1].bare))
    early = max(_FEWEST_STEPS, 2 * task.problem.n + _SPARE_STEPS)
    if k.max() > early and not _zeros(task, early, has_loops)[name].any():
        return np.zeros(k.shape, dtype=bool)
    steps = max(_FEWEST_STEPS, 1 << int(k.max() + 1).bit_length())
    found = _zeros(task, steps, has_loops)[name][k]
    return _zeros(task, steps, False)[name][k] if found.any() else found


@lru_cache(maxsize=64)
def _zeros(task: Task, steps: int, is_brief: bool) -> dict[str, np.ndarray]:
    terms = record(task).terms
    zeros = {name: np.zeros(steps + 1, dtype=bool) for name in (*TRAJECTORY, *terms.measured)}
    trajectory: list[Seen] = []
    with suppress(ValueError):  # no run gets past a division by an identical 0
        for k, seen in enumerate(_exact_run(task, min(steps, task.max_iterations + 1), is_brief)):
            residues = _Vanishing(task, seen, trajectory)
            for name in TRAJECTORY:
                zeros[name][k] = not any(seen[name])
            for name, size in terms.measured.items():
                if k >= max(size.first, size.quantity.looks_ahead):
                    zeros[name][k - size.quantity.looks_ahead] = not any(residues.of(size.term))
            trajectory.append({name: seen[name] for name in TRAJECTORY})
    return zeros


class NoStep(NamedTuple):
    step: int
    stops_run: bool
    """Whether the division is a reciprocal, without which there is no next iterate."""


@lru_cache(maxsize=4096)
def step_without_divisor(
    task: Task, program: Program, terms: tuple[tuple[int, int, int], ...]
) -> NoStep | None:
    """The first that divides by an identical 0 without these hidden terms, and only without them.

    Each is given by its step, its number among the `places_in` that tape, and its side.
    """
    state, whole = (_first_state(task),) * 2
    for k in range(terms[-1][0] + _LATER_STEPS + 1):
        tape, places = (step := program.step_to(k)).tape, places_in(step.tape)
        given = {places[i].line: places[i].without_term(side) for at, i, side in terms if at == k}
        try:
            whole, _ = play(tape, _perturbed(step, k, whole))
        except ValueError:
            return None
        try:
            state, _ = play(tape, _perturbed(step, k, state), given)
        except NoDivisor as fault:
            return NoStep(k, _moves_iterate(tape, _perturbed(step, k, state), given, fault.index, program.n))
        except ValueError:
            return None
    return None


def _moves_iterate(tape: Tape, state: list[int], given: dict[int, Sequence[int]], index: int, n: int) -> bool:
    op, target, *_ = tape.code[index].tolist()
    with suppress(ValueError):
        one, other = (
            play(tape, state, given | {index: (Op.CONSTANT, target, x, 0, 0, 0)}) for x in (12345, 54321)
        )
        return op == Op.RECIPROCAL and one[0][:n] != other[0][:n]
    return False


def _values(task: Task) -> list[int]:
    """What vanishes for these does so whatever numbers a run brings."""
    return [arbitrary("value", i) for i in range(task.value_count)]


def _first_state(task: Task) -> list[int]:
    """What vanishes from there does so from any start."""
    starts = (arbitrary("start", i) for i in range(task.problem.n * (1 + len(task.inputs))))
    return [*starts, *_values(task)]


def _perturbed(step: Step, k: int, state: list[int]) -> list[int]:
    if not step.probe:
        return state
    places = range(step.probe.inputs, step.tape.inputs)
    return [*state[: places.start], *(arbitrary("perturbation", k, i) for i in places)]


def _exact_run(task: Task, last: int, is_brief: bool) -> Iterator[Seen]:
    program, state = record(task), _first_state(task)
    for k in range(last + 1):
        step = program.step_to(k)
        state, seen = play(
            step.bare, _perturbed(step, k, state), one_round_each(step.bare) if is_brief else None
        )
        groups = {name: seen[place] for name, place in program.groups.items()}
        if program.final:
            _, seen = play(program.final.bare, state)
            groups |= {name: seen[place] for name, place in program.final_groups.items()}
        yield groups


class _Vanishing(SizeArithmetic):
    """The arithmetic of sizes at one iterate, in which a size is some residues that are all 0 if it is."""

    def __init__(self, task: Task, seen: Seen, earlier: Sequence[Seen]) -> None:
        super().__init__()
        self._task, self._seen, self._earlier = task, seen, earlier

    def length(self, name: str, lag: int) -> list[int]:
        if lag > len(self._earlier):
            return [1]
        return self._earlier[-lag][name] if lag else self._seen[name]

    def number(self, name: str) -> list[int]:
        return self._seen[name]

    spectral_norm = number

    def margins(self, name: str, of_infinity: bool) -> list[int]:
        return [1]

    def singular_value(self, name: str, place: int) -> list[int]:
        n = isqrt(len(self._seen[name]))
        return [int(place >= n - nmod_mat(n, n, self._seen[name], PRIME).rank())]

    def product(self, a: list[int], b: list[int]) -> list[int]:
        return a if any(b) else b

    def quotient(self, a: list[int], _: list[int]) -> list[int]:
        return a

    def kth_root(self, a: list[int]) -> list[int]:
        return a

    def off_null_vector(self, _: list[int], v: list[int]) -> list[int]:
        is_known = len(v) == self._task.problem.n and self._task.problem.has_root
        return [int(not (is_known and _in_null_space(self._task, v)))]


def _in_null_space(task: Task, s: list[int]) -> bool:
    """Whether F′(ū)s = 0. One row may go unchecked if the others imply it, since ψᵀF′(ū) = 0.

    That matters where the rows are dependent only by an identity such as √3 · √3 = 3, which residues miss.
    """
    _, product = play(times_jacobian_at_root(task.problem), s + _values(task))
    unmet, psi = [i for i, x in enumerate(product) if x], task.problem.kind.left_null_vector
    assert psi is not None
    parts = task.problem._parts  # a complex equation is two rows
    firsts = {i - i % parts for i in unmet}
    return len(firsts) < 2 and all(any(x.rational != 0 for x in psi[i : i + parts]) for i in firsts)
