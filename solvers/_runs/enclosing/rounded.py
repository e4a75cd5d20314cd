"""Follows a rounded run for a proof, and the exact run from its start on balls."""

from collections.abc import Sequence

from ..._engines.balls.numbers import ZERO, Ball, length, power_of_two
from ..._engines.balls.player import BallPlayer, Undecided
from ..._engines.balls.rounded import RoundingPlayer, ball, number, rounded
from ..._tapes.program import Program
from ..._tapes.tape import Fault
from ..departure import SHARE
from ..driver import Batch
from ..stopping import Status
from ..task import Task
from .run import Run
from .sizes import Seen, exists

_UNTOLD = -1000  # an exponent of 2. Vectors that are so near to each other are taken to agree


class RoundedRun(Run):
    """Use it under one `precision`. `first` is the unrounded start, and errors are taken to `root`."""

    def __init__(
        self, task: Task, program: Program, run: Batch, first: Sequence[Ball], root: Sequence[Ball]
    ) -> None:
        super().__init__(task, program, run, RoundingPlayer())
        assert task.format
        self.start = self._state[: program.n] = [ball(rounded(x, task.format)) for x in first]
        self._root, self._had = root, set[tuple[object, ...]]()
        self.course: list[Seen] = []

    def _step_to(self, k: int) -> tuple[Seen, Fault | None]:
        seen, fault = super()._step_to(k)
        seen["error"] = [x - r for x, r in zip(self._state, self._root, strict=False)]
        return seen, fault

    def _status(self, seen: Seen, fault: Fault | None, k: int) -> Status | None:
        self.course.append(seen)
        status = super()._status(seen, fault, k)
        if status in (None, Status.ITERATION_LIMIT) and k >= len(self._program.steps) - 2:
            if (state := tuple(map(number, self._state[self._program.cycle]))) in self._had:
                return Status.STALLED
            self._had.add(state)
        return status

    def least_error(self) -> Ball:
        first, *rest = (length(seen["error"]) for seen in self.course)
        for error in rest:
            first = first.min(error)
        return first


class ExactRun(Run):
    """From a start that is given in balls, as a batch would have it."""

    def __init__(self, task: Task, program: Program, run: Batch, start: Sequence[Ball]) -> None:
        super().__init__(task, program, run, BallPlayer())
        self._state[: program.n] = start

    def left_by(self, course: Sequence[Seen]) -> int | None:
        """By the rule of `departure`."""
        names, has_ended = ["step", "error"][: 1 + self._task.problem.has_root], False
        for k, ours in enumerate(course):
            if has_ended:
                return k
            true, fault = self._step_to(k)
            if not k:
                self._begin(true)
            elif not exists(true["error"]) or any(self._is_off(ours[name], true[name]) for name in names):
                return k
            has_ended = k < len(course) - 1 and self._status(true, fault, k) is not None
        return None

    def _is_off(self, ours: Sequence[Ball], true: Sequence[Ball]) -> bool:
        gap = sum(((a - b) * (a - b) for a, b in zip(ours, true, strict=True)), ZERO)
        excess = SHARE**2 * gap - sum((x * x for x in true), ZERO)
        if excess > 0 or excess <= 0 or gap < power_of_two(2 * _UNTOLD):
            return bool(excess > 0)
        raise Undecided("the exact run is not enclosed sharply enough to tell where it is left")
