"""Follows one run on balls, by the rules of `driver` and `stopping`, and encloses what is measured of it."""

from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from math import inf

import numpy as np

from ..._engines.balls.numbers import NAN, Ball, enclosing, length, power_of_two, precision
from ..._engines.balls.player import BallPlayer, Undecided
from ..._language.scalars import DIVERGED_EXPONENT
from ..._quantities.terms import TRAJECTORY, Terms
from ..._tapes.program import WORK, Program
from ..._tapes.tape import Fault
from ..driver import Batch
from ..stopping import FORMAT_1_DISTANCE, Status, is_deep_inside, is_fault, is_near_root
from ..task import Task
from .singular_values import rounded_norm
from .sizes import SHORT, ByIterate, ObservedBalls, Seen, as_rows, exists


@dataclass(frozen=True)
class Enclosure:
    """The status and k̄ are those of exact arithmetic."""

    status: Status
    iterations: int
    sizes: dict[str, ByIterate]
    """By name, as in a `Measurement`."""
    terms: Terms
    first: list[Ball]
    last: list[Ball]
    """u − ū at the start and at k̄."""
    work: np.ndarray
    """By kind of `WORK`."""


def enclose(
    task: Task, program: Program, run: Batch, bits: int, player: BallPlayer, *, whole: bool = False
) -> Enclosure:
    """Of the window, or of the `whole` run. The batch holds that run alone. Raises `Undecided`."""
    if run.inputs is not None:
        raise Undecided("its inputs are rounded, and no ball encloses them")
    with precision(bits):
        followed = Run(task, program, run, player)
        try:
            return followed.enclosure(whole)
        except Undecided as doubt:
            doubt.iterate = followed.working_on
            raise


class Run:
    def __init__(self, task: Task, program: Program, run: Batch, player: BallPlayer) -> None:
        self._task, self._program, self._player = task, program, player
        self._state = list(map(enclosing, run.first_state))
        self._limit = int(run.iteration_limits(task)[0])
        self._first: Seen = {}
        self._draws = iter([] if run.draws is None else run.draws[0])
        self._bounds: dict[str, Ball] = {}  # on the squares of norms
        self.working_on: int | None = None  # the iterate, until the run has ended

    def enclosure(self, whole: bool) -> Enclosure:
        history: deque[tuple[int, Seen]] = deque()
        status, last = None, -1
        while status is None:
            self.working_on = last + 1
            seen, fault = self._step_to(last + 1)
            if not exists(seen["error"]):
                assert fault is not None
                status = Status(fault)
                break
            history.append((last := last + 1, seen))
            if last == 0:
                self._begin(seen)
            status = self._status(seen, fault, last)
            while not whole and history[0][0] < self._task.window_start(last) - self._program.terms.lookback:
                history.popleft()

        self.working_on = None
        work = self._work(last, status, is_stuck=not exists(seen["error"]))
        iterates, first = dict(history), 0 if whole else self._task.window_start(last)
        sizes, terms = self._sizes(iterates, status, first, whole), self._program.terms
        return Enclosure(status, last, sizes, terms, self._first["error"], iterates[last]["error"], work)

    def _work(self, last: int, status: Status, is_stuck: bool) -> np.ndarray:
        searched = status == Status.NO_STEP
        work = self._program.fixed_work(np.array([last + searched]))[0]
        for name, (after, before) in self._program.step_to(last + is_stuck).tallies.items():
            if (tally := self._state[before if is_stuck and not searched else after].unique_fmpz()) is None:
                raise Undecided(f"the count of {name} depends on a comparison that may be a tie")
            work[WORK.index(name)] += int(tally)
        return work

    def _step_to(self, k: int) -> tuple[Seen, Fault | None]:
        step = self._program.step_to(k)
        if step.probe:
            _, jacobian, _ = self._player.play(step.probe, self._state)
            rows = as_rows(jacobian, self._program.n)[:: self._task.rows_in_norm]
            size = rounded_norm(rows, self._task.beta_norm) if exists(jacobian) else NAN
            random = map(enclosing, next(self._draws).ravel().tolist())
            self._state = [*self._state[: step.probe.inputs], *random, size]
        self._state, seen, fault = self._player.play(step.bare, self._state)
        return {name: seen[place] for name, place in self._program.groups.items()}, fault

    def _begin(self, seen: Seen) -> None:
        task, self._first = self._task, seen
        rules = {
            "residual": task.tol,
            "error": task.error_rule,
            "step": task.step_tol,
        }
        self._bounds = {name: enclosing(Fraction(rule) ** 2) for name, rule in rules.items() if rule}
        if task.rtol and exists(seen["residual"]):
            tol, rtol = enclosing(Fraction(task.tol)), enclosing(Fraction(task.rtol))
            self._bounds["residual"] = (tol + rtol * length(seen["residual"])) ** 2

    def _is_within(self, seen: Seen, name: str, square: Ball) -> bool:
        return (
            self._player.sign(sum(x * x for x in seen[name]) - square, f"the {name} may equal its bound") <= 0
        )

    def _is_at_root(self, seen: Seen, k: int) -> bool:
        """Short of format 1 this only saves a search, so bounds may stand in for the lengths."""
        task = self._task
        if task.root_test in ("passed", "search"):
            return task.root_test == "passed"
        if task.root_test == "distance":
            return self._is_within(seen, "error", enclosing(Fraction(FORMAT_1_DISTANCE) ** 2))
        with precision(SHORT):
            error, step, first = length(seen["error"]), length(seen["step"]), length(self._first["error"])
            nearer = error.is_zero() or (k > 0 and error <= first)
            return nearer and is_deep_inside(
                task.problem.isolation, _log2(error.upper()), _log2(step.lower())
            )

    def _status(self, seen: Seen, fault: Fault | None, k: int) -> Status | None:
        sign, bound = self._player.sign, power_of_two(DIVERGED_EXPONENT)
        f, u = seen["residual"], seen["error"]
        rules = (rule for rule in self._bounds.items() if k > 0 or rule[0] != "step")
        if exists(f) and any(self._is_within(seen, *rule) for rule in rules):
            return Status.CONVERGED if self._is_at_root(seen, k) else Status.OTHER_ROOT
        if any(x.is_finite() and sign(abs(x) - bound, "the run may have diverged") >= 0 for x in (*f, *u)):
            return Status.DIVERGED
        if fault:
            return Status(fault)
        return Status.ITERATION_LIMIT if k >= self._limit else None

    def _sizes(
        self, iterates: dict[int, Seen], status: Status, first: int, whole: bool
    ) -> dict[str, ByIterate]:
        """The last state is observed before the step that looks ahead leaves it."""
        task, program, last = self._task, self._program, max(iterates)
        window = ObservedBalls(task, iterates, range(first, last + 1))
        sizes = {name: window.length(name, 0) for name in TRAJECTORY}
        if not (whole or is_near_root(status)):
            anywhere = {name: x for name, x in program.terms.measured.items() if not x.is_about_root}
            return sizes | {name: window.measured(x) for name, x in anywhere.items()}
        by_timing = {(False, False): window}
        if program.final:
            _, seen, _ = self._player.play(program.final.bare, self._state)
            at_end = iterates[last] | {name: seen[place] for name, place in program.final_groups.items()}
            by_timing[True, False] = ObservedBalls(task, {last: at_end}, [last])
        if program.terms.looking_ahead:
            longer = {**iterates, **self._step_after(last, status)}
            by_timing[False, True] = ObservedBalls(task, longer, range(first + 1, last + 2))
        return sizes | {name: by_timing[x.timing].measured(x) for name, x in program.terms.measured.items()}

    def _step_after(self, last: int, status: Status) -> dict[int, Seen | None]:
        try:
            return {} if is_fault(status) else {last + 1: self._step_to(last + 1)[0]}
        except Undecided:
            return {last + 1: None}


def _log2(x: Ball) -> float:
    return float(x.log_base(2)) if x > 0 else -inf
