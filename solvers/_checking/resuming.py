"""A run whose passes part far out is resumed, with more bits, from a little before they parted.

Such a run has met a difference that cancels all but a hidden term (see `_tapes/hiding.py`), as Broyden's
update does where F levels off. Only its last steps need the bits that show this term. Passes that gain bits
on the way are as good a check as any, so this changes a run's time and `bits`, and no value.

Some terms are beyond every level. If a divisor is 0 by identity without them, each level gets only noise for
it, and the run ends before that step as `unresolved`. But it has `diverged` there if the terms are so small
that the reciprocal of that divisor is beyond the range of numbers.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf, log2
from typing import NamedTuple

import numpy as np

from .._engines.norms import log2_norms
from .._engines.words import LIMB, limbs_for
from .._quantities.terms import TRAJECTORY
from .._runs.driver import Batch, HistoryPlan, Runs, Stage
from .._runs.measurement import Runner
from .._runs.stopping import Status, has_stopped, is_among, is_fault
from .._tapes.hiding import GROUP, places_in, watching
from .agreement import AGREEMENT, Part, Passes, in_batches
from .schedule import SAFE, last_bits
from .zeros import mark_sure_zeros, step_without_divisor

_FIRST_GROWTH, _GROWTH = 4, 2**0.5  # of the bits, by level. With few, an attempt costs the same at any
_SPARE_BITS = 2 * LIMB  # beyond those that a term is hidden by
_FIRST_STEPS, _MORE_STEPS = 24, 8  # of an attempt: at first, and beyond twice those that have been agreed on
_NEVER = 2**30

_LOG2_OVERFLOW = 32  # of the bits that a term is hidden by. The range of numbers ends at 2^30 of them
_DISTINCT = 2.0**-10  # in that logarithm. One such term is then millions of bits below the other


def have_gone_far(passes: Passes) -> np.ndarray:
    """Of runs that these passes have not settled. Noise in a divisor throws a run far out, if it goes on."""
    error = np.fmax(*(x.logs["error"][:, -1] for x in (passes.high, passes.low)))
    return ~has_stopped(passes.high.status) & ((error > LIMB) | (passes.high.status == Status.SINGULAR))


def resumed(runner: Runner, batch: Batch) -> Iterator[Part]:
    """Yields the runs that this decides. Its levels depend on the task alone, and so no row on a pilot."""
    return _Resumption(runner, batch).decided() if len(batch) else iter(())


def status_where_flat(runner: Runner, run: Batch) -> Status | None:
    """That of the one run of the batch, if it ends for a term that is beyond every level."""
    parts = list((resumption := _Resumption(runner, run)).decided())
    return Status(parts[0][1].status[0]) if resumption.has_ended_any else None


class _Hidden(NamedTuple):
    """By run, step and place, as far as both passes agree."""

    log2_bits: np.ndarray
    sides: np.ndarray


class _Resumption:
    def __init__(self, runner: Runner, batch: Batch) -> None:
        task, count = runner.task, len(batch)
        self._plain, self._batch = runner, batch
        self._runner = replace(runner, program=watching(runner.program))
        self._reach = last_bits(task) + _SPARE_BITS
        self._levels = [SAFE.stages(task)[-1].bits]
        while self._levels[-1] < self._reach:
            bits = self._levels[-1] * (_GROWTH if self._levels[1:] else _FIRST_GROWTH)
            self._levels.append(LIMB * limbs_for(min(round(bits), self._reach)))
        self._since = np.full((count, len(self._levels)), _NEVER)
        """By run and level: the iterate from which it has that level at least. −1 is before the start."""
        self._since[:, 0] = -1
        self._steps = np.full(count, _FIRST_STEPS)
        self._parted, self._noise, self._factors = np.zeros(count, int), np.zeros(count), np.ones(count)
        self._back = np.full(count, 3)
        """Noise shows in the step after the update that made it, which took F from the step before."""
        self._is_left, self.has_ended_any = np.ones(count, bool), False

    def decided(self) -> Iterator[Part]:
        while self._is_left.any():
            first, top = ((self._since < end).sum(axis=1) - 1 for end in (0, _NEVER))
            kinds = np.where(self._is_left, top * len(self._levels) + first, _NEVER)
            group = np.flatnonzero(kinds == kinds.min())
            levels = slice(first[group[0]], top[group[0]] + 1)
            longest = replace(self._runner, whole=int(self._steps[group].max()))
            for runs in in_batches(longest, group, self._levels[levels][-1]):
                yield from self._attempt(runs, levels)

    def _attempt(self, runs: np.ndarray, levels: slice) -> Iterator[Part]:
        allowed = self._runner.iteration_limits(self._batch[runs], self._levels[levels][-1])
        high, low = self._played(runs, levels, np.minimum(allowed, self._steps[runs]))
        passes = self._measured(high, low)
        is_cut = (high.status == Status.ITERATION_LIMIT) & (high.iterations < allowed)
        if (settled := passes.settled() & ~is_cut).any():
            yield runs[settled], passes.high[settled]

        parted, steps = self._first_apart(high, low)
        is_apart = ~settled & ((parted <= high.iterations) | is_fault(high.status) | is_fault(low.status))
        self._is_left[runs] = is_cut & ~is_apart
        self._steps[runs] = np.where(is_apart, parted, self._steps[runs]) * 2 + _MORE_STEPS
        if not is_apart.any():
            return
        runs, parted, allowed = runs[is_apart], parted[is_apart], allowed[is_apart]
        hidden = self._hidden(high, low, is_apart, parted)
        self._is_left[runs] = (hidden.log2_bits > log2(LIMB)).any(axis=(1, 2))

        is_beyond = hidden.log2_bits > log2(self._reach)
        ends, overflows = self._without_divisor(hidden, is_beyond)
        if levels.start == len(self._levels) - 1:
            # The last resort has no more bits, and takes nothing for 0 here. It does see past an underflow.
            is_hopeless = is_beyond.any(axis=(1, 2)) & (low.status[is_apart] != Status.SINGULAR)
            ends = np.where(is_hopeless, parted, ends)
            self._is_left[runs] = False
        if (is_over := (ends > 0) & (ends <= np.minimum(parted, allowed))).any():
            has_other_fault = (is_among(x.status, Status.DOMAIN_ERROR, Status.NO_STEP) for x in (high, low))
            overflows &= (ends == parted) & ~np.logical_or(*has_other_fault)[is_apart]
            yield from self._ended(runs[is_over], levels, ends[is_over] - 1, overflows[is_over])
        self._raise(runs, levels, parted, steps[is_apart], np.where(is_beyond, -inf, hidden.log2_bits))

    def _raise(
        self, runs: np.ndarray, levels: slice, parted: np.ndarray, steps: np.ndarray, log2_bits: np.ndarray
    ) -> None:
        """Sets the next attempt of runs whose passes have parted. The steps are those of the lower one.

        If the last attempt did not change that step, its error is older, and the run goes twice as far back.
        If it changed the step in vain, the run needs more bits for each that is hidden, from now on.
        """
        top, is_stuck = levels.stop - 1, parted <= self._parted[runs]
        before, noise = (steps[np.arange(len(runs)), k] for k in (parted - 1, parted))
        is_older = is_stuck & (np.abs(noise - self._noise[runs]) < LIMB / 2) & (levels.start < top)
        self._parted[runs], self._noise[runs] = parted, noise
        self._back[runs] <<= is_older
        self._factors[runs] *= np.where(is_stuck & ~is_older, _GROWTH, 1)
        since = parted - self._back[runs]
        is_recent = np.arange(log2_bits.shape[1]) > since[:, None]
        hidden = np.exp2(log2_bits.max(axis=(1, 2), where=is_recent[..., None], initial=-inf))
        hidden += np.fmax(before, 0)  # a slope is a difference over that step
        level = np.searchsorted(self._levels, self._factors[runs] * hidden + _SPARE_BITS)
        level = np.where(is_older, top, np.maximum(level, top + 1))
        is_last_try = is_stuck & ~is_older & (top == len(self._levels) - 1)
        since[is_last_try | (since < len(self._runner.program.steps) - 2)] = -1  # the opening has one level
        is_raised = np.arange(len(self._levels)) <= level[:, None]
        self._since[runs] = np.minimum(self._since[runs], np.where(is_raised, since[:, None], _NEVER))

    def _ended(
        self, runs: np.ndarray, levels: slice, last: np.ndarray, overflows: np.ndarray
    ) -> Iterator[Part]:
        """At these iterates, if the passes agree up to there."""
        high, low = self._played(runs, levels, last)
        for one in high, low:
            one.status[overflows & (one.status == Status.ITERATION_LIMIT)] = Status.DIVERGED
        passes = self._measured(high, low)
        passes.high.logs["next_margins"][:] = passes.low.logs["next_margins"][:] = 0
        is_sure = passes.agree_in(TRAJECTORY) & (high.iterations == last)
        is_sure &= (high.work == low.work).all(axis=1)
        is_sure &= np.where(overflows, passes.settled(), high.status == Status.ITERATION_LIMIT)
        passes.give_up(np.flatnonzero(is_sure & ~overflows))
        self._is_left[runs[is_sure]] = False
        if is_sure.any():
            self.has_ended_any = True
            yield runs[is_sure], passes.high[is_sure]

    def _played(self, runs: np.ndarray, levels: slice, limits: np.ndarray) -> tuple[Runs, Runs]:
        """The higher pass and the lower, with all their iterates."""
        batch = replace(self._batch[runs], stages_from=self._since[runs, levels])
        plan = HistoryPlan(self._runner.task, int(limits.max()) + 2)

        def played(limits: np.ndarray, noisy: bool) -> Runs:
            stages = [Stage(bits + LIMB * (not noisy), inf) for bits in self._levels[levels]]
            return self._runner.played(batch, limits, stages, noisy, plan)

        high = played(limits, noisy=False)
        return high, played(np.minimum(high.iterations + is_fault(high.status), limits), noisy=True)

    def _measured(self, high: Runs, low: Runs) -> Passes:
        passes = Passes(*map(self._runner.measured, (high, low)))
        mark_sure_zeros(passes, self._plain)
        return passes

    def _first_apart(self, high: Runs, low: Runs) -> tuple[np.ndarray, np.ndarray]:
        """The first iterate whose step is not the same in both passes, and all steps of the lower one."""
        k, runs = np.arange(max(1, high.iterations.max()) + 2), np.arange(len(high.iterations))
        places = k + high.history.mantissa.shape[2] * runs[:, None]
        group = self._runner.program.groups["step"]
        sure, rough = (
            log2_norms(x.history[group], np.where(k <= x.iterations[:, None], places, -1))
            for x in (high, low)
        )
        return (~((np.abs(sure - rough) <= AGREEMENT) | (sure == rough))).argmax(axis=1), rough

    def _hidden(self, high: Runs, low: Runs, runs: np.ndarray, parted: np.ndarray) -> _Hidden:
        """In the steps up to those at which the passes have parted."""
        program, count = self._plain.program, int(parted.max()) + 1
        seen = [x.history[self._runner.program.groups[GROUP], runs, :count] for x in (high, low)]
        sizes, rough = (np.log2(np.abs(x.mantissa)) + x.exponent for x in seen)
        is_agreed = (np.abs(sizes - rough) <= _DISTINCT / 16) & (np.arange(count) <= parted[:, None])
        is_agreed &= np.sign(seen[0].mantissa) == np.sign(seen[1].mantissa)
        sizes, is_positive = np.where(is_agreed, sizes, np.nan), seen[0].mantissa > 0
        bits, sides = np.full((2, len(parted), count, len(sizes) // 2), np.nan)
        for k, step in enumerate(program.steps):
            steps = slice(k, None if step is program.steps[-1] else k + 1)
            for i, place in enumerate(places_in(step.tape)):
                operands = slice(2 * i, 2 * i + 2), slice(None), steps
                bits[:, steps, i], sides[:, steps, i] = place.log2_hidden(
                    sizes[operands], is_positive[operands]
                )
        return _Hidden(np.nan_to_num(bits, nan=-inf, neginf=-inf), np.nan_to_num(sides).astype(int))

    def _without_divisor(self, hidden: _Hidden, is_beyond: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By run: the step that has no divisor but for these terms, or 0. And whether it then overflows.

        That divisor is no 0 as a function of the terms. If no two are of a size, they cannot cancel either.
        """
        task, program = self._plain.task, self._plain.program
        ends, overflows = np.zeros(len(is_beyond), int), np.zeros(len(is_beyond), bool)
        places = np.nonzero(is_beyond & (hidden.sides != 0))
        terms: dict[int, list[tuple[float, tuple[int, int, int]]]] = {}
        columns = (*places, hidden.log2_bits[places], hidden.sides[places])
        for run, k, i, bits, side in zip(*(x.tolist() for x in columns), strict=True):
            terms.setdefault(run, []).append((bits, (k, i, side)))
        for run, found in terms.items():
            if end := step_without_divisor(task, program, tuple(term for _, term in found)):
                ends[run], deepest = end.step, [x for x in found if x[0] > _LOG2_OVERFLOW]
                sizes = sorted(bits for bits, _ in deepest)
                if end.stops_run and deepest and all(b - a > _DISTINCT for a, b in pairwise(sizes)):
                    overflows[run] = end == step_without_divisor(task, program, tuple(x for _, x in deepest))
        return ends, overflows
