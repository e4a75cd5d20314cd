"""Proves or refutes what a row says of its run, from enclosures of the run in exact arithmetic."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from math import ceil, copysign, inf, isnan, nan
from typing import Any, Literal

from broydenlab.problems._door import Assumed

from .._engines.balls.numbers import ONE, ZERO, Ball, precision
from .._engines.balls.player import BallPlayer, Undecided
from .._engines.balls.variants import FractionPlayer, WatchingPlayer
from .._quantities.declaration import RowValue
from .._runs.driver import Batch
from .._runs.enclosing.run import Enclosure, enclose
from .._runs.enclosing.sizes import SHORT, BallSizes
from .._runs.stopping import Status, has_stopped
from .._runs.stored import FLOAT_DECADES
from .._runs.task import Task
from .._tapes.program import WORK
from .._tapes.recipes import record
from .schedule import top_bits

SIX_DIGITS = 1e-6
"""The relative error allowed: a unit in the sixth digit of 9.99999."""

ZERO_DECADES = 2000
"""A stored 0 is proved if the value is at most 1e-2000, which is what `zeros` promises of it."""

_FIRST_BITS = 2048  # balls lose a few bits in each step, and a run of the paper has 250 steps
_MOST_FACTOR = 8  # times the highest level: twice its last try, as singular values are squared here
_SHOWN_BITS = 10  # with fewer, a reason gives a bound in place of the value
_EXACT_STEPS = 5  # a run that is stuck so early may have met a 0 that fractions show
_STALLS = 3  # tries in a row: four times the bits take a run of order 4 a step further


@dataclass(frozen=True)
class Proof:
    verdict: Literal["proved", "refuted", "open"]
    reason: str = ""
    log10_zero_bound: float | None = None
    """Of a proved row that has zeros: none of their true values is larger. It is -inf if all are exact."""
    at_rate: bool = True
    """With no stated root: whether the stored rates pass the method's filter for the run's limit."""
    assumed: Assumed = field(default_factory=dict)
    """What the verdict takes for 0 without proof, with log₁₀ of a bound on each. The reason says so too."""

    def assuming(self, assumed: Assumed) -> "Proof":
        if not assumed:
            return self
        reason = f"{self.reason}; " * bool(self.reason) + f"this assumes {in_words(assumed)}"
        return replace(self, reason=reason, assumed=assumed)


def in_words(assumed: Assumed) -> str:
    """The bounds are rounded up."""
    return ", and ".join(
        f"that {what} is 0, which is only proved to be at most 1e{ceil(bound)}"
        for what, bound in assumed.items()
    )


def largest_bounds(first: Assumed, second: Assumed) -> Assumed:
    return {what: max(first.get(what, bound), bound) for what, bound in (first | second).items()}


def decide(
    task: Task, run: Batch, row: Mapping[str, Any], judge: Callable[[Enclosure], Proof]
) -> tuple[Proof, bool]:
    """Encloses the run at twice the precision, for as long as that or the judge raises `Undecided`.

    It gives up sooner if more bits take the run no further, and it has twice those that settled the row.
    The flag is whether the run reached its end, and every operation on the way had a value.
    """
    bits, most = _FIRST_BITS, _MOST_FACTOR * top_bits(task)
    enough = 2 * (top_bits(task) if task.digits else row.get("bits", most))
    stops: list[tuple[int | None, str]] = []
    while True:
        try:
            player = _player(row["status"], stops)
            enclosure = enclose(task, record(task), run, bits, player)
            with precision(bits):
                return judge(enclosure), not player.has_failed
        except Undecided as doubt:
            stops.append((doubt.iterate, str(doubt)))
            has_stalled = doubt.iterate is not None and stops[-_STALLS:] == [stops[-1]] * _STALLS
            if bits >= most or (has_stalled and bits >= enough):
                return Proof(
                    "open", f"at {bits} bits, {doubt}"
                ), doubt.iterate is None and not player.has_failed
        bits = min(2 * bits, most)


def _player(status: int, stops: Sequence[tuple[int | None, str]]) -> BallPlayer:
    if status == Status.DIVERGED:
        return WatchingPlayer()
    is_stuck_early = len(stops) > 1 and stops[-2] == stops[-1] and stops[-1][0] in range(_EXACT_STEPS)
    return FractionPlayer() if is_stuck_early else BallPlayer()


def compare(task: Task, row: Mapping[str, Any], run: Enclosure, without: Collection[str] = ()) -> Proof:
    """The row has columns of `per_run`, with NaN for null. Raises `Undecided`.

    A quantity is not looked at if its formula uses one of the things `without`, such as `error`.
    """
    return _Judge(task, row, without).proof(run)


class _Judge:
    def __init__(self, task: Task, row: Mapping[str, Any], without: Collection[str]) -> None:
        self._task, self._row, self._without = task, row, without
        self._doubts: list[str] = []
        self._zero_bounds: list[float] = []

    def proof(self, run: Enclosure) -> Proof:
        """Raises `Undecided` if nothing is certainly wrong, and not all is certainly right."""
        with precision(SHORT):
            wrong = list(self._wrong_ends(run)) or list(self._wrong_values(run))
        if wrong:
            return Proof("refuted", "; ".join(wrong))
        if self._doubts:
            raise Undecided(self._doubts[0])
        return Proof("proved", log10_zero_bound=max(self._zero_bounds, default=None))

    def _wrong_ends(self, run: Enclosure) -> Iterator[str]:
        stored = Status(self._row["status"])
        if has_stopped(run.status) and not has_stopped(stored):
            yield f"status is not {stored.name.lower()}, since the run meets a stopping rule"
        elif stored != run.status:
            yield f"status is {run.status.name.lower()}, not {stored.name.lower()}"
        work = dict(zip(WORK, run.work.tolist(), strict=True))
        for name, count in {"iterations": run.iterations, **work}.items():
            claimed = self._row.get(name, nan)  # a folder may lack the inner iterations
            if claimed != count and not (name == "inner_iterations" and isnan(claimed)):
                yield f"{name} is {count}, not {claimed}"
                return

    def _wrong_values(self, run: Enclosure) -> Iterator[str]:
        measured, last = {name: dict(values) for name, values in run.sizes.items()}, run.iterations
        if not self._task.problem.has_root or "error" in self._without:
            measured["error"] = {}
        # Once a final residual or error of 0 has its bound, the rates are those that follow from 0.
        for name in ("residual", "error"):
            if self._row[f"log10_{name}"] == -inf and last in measured[name]:
                if not self._may_be_zero(f"log10_{name}", measured[name][last]):
                    yield f"log10_{name} is {ball_text(measured[name][last], log10=True)}, not -inf"
                    return
                measured[name][last] = ZERO
                for ahead in run.terms.looking_ahead if name == "residual" else ():
                    measured.get(ahead, {}).pop(last, None)
        arithmetic, first = BallSizes(self._task, measured), self._task.window_start(last)
        for value in self._values(run):
            term = run.terms.derived.get(value.quantity.name)
            sequence = arithmetic.of(term) if term else {}
            balls = [
                x for k, x in sequence.items() if (last if value.taken == "last" else first) <= k <= last
            ]
            ball = (
                reduce(lambda a, b: a.min(b) if value.taken == "min" else a.max(b), balls) if balls else None
            )
            if not self._may_hold(value, stored := self._row[value.name], ball):
                truth = "undefined" if ball is None else ball_text(ball, value.log10)
                yield f"{value.name} is {truth}, not {'null' if isnan(stored) else format(stored, '.9g')}"

    def _values(self, run: Enclosure) -> list[RowValue]:
        """Those to look at, in the row's order."""
        known = [x for x in self._task.quantities if run.terms.uses[x.name].isdisjoint(self._without)]
        values = {value.name: value for quantity in known for value in quantity.row_values}
        return [values[name] for name in self._row if name in values]

    def _may_hold(self, value: RowValue, stored: float, ball: Ball | None) -> bool:
        """False if the stored number is certainly wrong. Notes a doubt unless it is certainly right."""
        if ball is None:
            return isnan(stored)
        huge = (10 * ONE) ** FLOAT_DECADES
        if value.quantity.is_real and not ball.is_finite():
            self._doubts.append(f"{value.name} may have no value")
            return True
        if value.quantity.is_real and not value.log10 and not isnan(stored):
            # Beyond the range of a float it still has its sign. A 0 of either sign stands for a bound.
            ball, is_zero = copysign(1, stored) * ball, self._row[f"log10_{value.name}"] == -inf
            if not (is_zero or self._may_lie_in(value.name, ball.sgn(), 0.5, 1)):
                return False
        if value.quantity.is_real:
            ball, stored = abs(ball), stored if value.log10 else abs(stored)
        if isnan(stored):
            return value.sparse and self._may_lie_in(
                value.name, ball, (1 - SIX_DIGITS) / huge, (1 + SIX_DIGITS) * huge
            )
        if value.log10:
            if abs(stored) == inf:
                return stored < 0 and self._may_be_zero(value.name, ball)
            return self._may_lie_in(value.name, ball / (10 * ONE) ** stored, 1 - SIX_DIGITS, 1 + SIX_DIGITS)
        # Beyond the range of a float, a plain rate says no more than that. Its logarithm is stored too.
        if abs(stored) < 10.0**-FLOAT_DECADES:
            return self._may_lie_in(value.name, abs(ball) * huge, -1, 1 + SIX_DIGITS)
        if stored == inf:
            return self._may_lie_in(value.name, huge / ball, -1, 1)
        return self._may_lie_in(value.name, ball / stored, 1 - SIX_DIGITS, 1 + SIX_DIGITS)

    def _may_be_zero(self, name: str, ball: Ball) -> bool:
        self._zero_bounds.append(-inf if ball.is_zero() else float(ball.abs_upper().log_base(10).upper()))
        return self._may_lie_in(name, abs(ball) * (10 * ONE) ** ZERO_DECADES, -1, 1)

    def _may_lie_in(self, name: str, ball: Ball, low: Ball, high: Ball) -> bool:
        if not low <= ball <= high:
            self._doubts.append(f"the enclosure of {name} is too wide")
        return not (ball < low or ball > high)


def ball_text(ball: Ball, log10: bool) -> str:
    if ball.is_zero():
        return "-inf" if log10 else "0"
    shown = ball if ball.rel_accuracy_bits() > _SHOWN_BITS else ball.abs_upper()
    words = "" if shown is ball else "at most " if log10 else "in size at most "
    return words + (abs(shown).log_base(10) if log10 else shown).str(9, radius=False)
