"""One run, with all its quantities at every iterate, and the iterates themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant, Root

from .._checking.escalation import checked
from .._checking.schedule import SAFE
from .._checking.zeros import log2_floor
from .._engines.choice import get_engine
from .._engines.wide import LOG10_2
from .._limits.judging import Plan, about, judged
from .._quantities.declaration import Declared
from .._quantities.declared import QUANTITIES
from .._quantities.own import is_absent
from .._quantities.terms import IN_DOUBT
from .._runs.departure import departures
from .._runs.direct import iterates, observations
from .._runs.driver import Batch
from .._runs.logarithms import delayed, sure_difference
from .._runs.measurement import Measurement, Runner, per_iterate
from .._runs.stopping import Status
from .._runs.stored import as_floats, packed
from .._runs.task import Task
from .._tapes.recipes import record
from .rounded import ended, measured

DIGITS = 20
"""Of a coordinate."""

_FIRST_GUESS = 200_000  # observed values to make room for, before the run's length is known
_MORE_BITS = 128  # for the digits of a coordinate, beyond those at which the check has accepted its size
_SAME_SIZE = 1e-7  # in a log₁₀
_INNER = Declared("inner", lambda F, x: x.memory[0], scale="real", in_rows=())


@dataclass(frozen=True)
class Trace:
    status: str
    iterations: int
    bits: int
    values: dict[str, np.ndarray]
    """By quantity, for k = 0, …, k̄: the decimal logarithm, unless it is plain or real. NaN is undefined, or
    not agreed on; -inf is the logarithm of 0."""
    root: Root | None
    """The run's limit."""
    task: Task
    """With the root stated that the errors are taken to, if there is one."""
    start: Sequence[float | Constant]
    draws: np.ndarray | None
    engine: str
    unsettled: dict[str, list[int]] = field(default_factory=dict)
    """By real quantity: the iterates at which the check could not settle it, if there are any."""
    left_exact: int | None = None
    """Of a run in a format: the iterate at which it left the exact run, if it did."""

    def real(self, name: str) -> np.ndarray:
        """The values of any quantity, `packed` as those of a real one are."""
        values, scale = self.values[name], QUANTITIES[name].scale if name in QUANTITIES else "real"
        if scale == "plain":
            with np.errstate(all="ignore"):
                return packed(np.log10(np.abs(values)), values < 0)
        return values if scale == "real" else packed(values, False)

    @property
    def log2_floor(self) -> int:
        """A 0 stands for a value below this power of two, or below its quantity's underflow."""
        return log2_floor(self.task)

    @np.errstate(all="ignore")
    def m_step_order(self, m: int) -> np.ndarray:
        """log error_k / log error_(k−m), wherever seven digits of it hold."""
        logs = sure_difference(self.values["error"], 0)
        return logs / delayed(logs, m)

    @np.errstate(all="ignore")
    def of(self, quantities: Sequence[Declared], digits: int | None = None) -> "Trace":
        """With these quantities as its values. Without `digits` they are checked, even if the run is not."""
        task = replace(self.task, own_quantities=tuple(quantities), digits=digits)
        run = replace(Batch.of_one(self.start, self.draws), limits=np.array([self.iterations]))
        runner = Runner(task, record(task), get_engine(self.engine), self.iterations + 1)
        ((_, measurement),) = checked(runner, run, SAFE)
        lacking = np.full(self.iterations - measurement.iterations[0], np.nan)
        values = {name: np.append(x, lacking) for name, x in _values(task, measurement).items()}
        return replace(self, values=values, bits=int(measurement.bits[0]))

    def inner_iterations(self) -> list[int | None]:
        """Of an inexact method: those of the step that led to each iterate."""
        counts = as_floats(self.of([_INNER], self.task.digits).values[_INNER.name])
        return [None if np.isnan(count) else round(count) for count in counts.tolist()]

    def coordinates(self) -> list[list[Decimal | None]]:
        """u^k for k = 0, …, k̄, in the problem's own coordinates, to `DIGITS` digits. None is not agreed on.

        A norm's check says nothing of a coordinate that is far smaller than the others, or than the root's.
        So each is checked as a quantity. That leaves the higher pass with 76 bits of it, but engines report
        only 52, and the digits come from one more pass. With fixed digits there is no check.
        """
        if self.task.arithmetic:
            with gmpy2.context(precision=self.task.least_bits):
                run = islice(observations(self.task, self.start, self.draws), self.iterations + 1)
                return [list(map(_decimal, seen["point"])) for seen in run]
        if self.task.digits:
            return [list(map(_decimal, point)) for point in self._points(self.bits)]
        problem = self.task.problem
        formulas = (partial(_coordinate, *divmod(i, problem._parts)) for i in range(problem.n))
        sizes = self.of([Declared(f"u{i}", formula, in_rows=()) for i, formula in enumerate(formulas)])
        points = zip(
            self._points(sizes.bits + _MORE_BITS), zip(*sizes.values.values(), strict=True), strict=True
        )
        return [list(map(_confirmed, *pair)) for pair in points]

    def _points(self, bits: int) -> list[list[Any]]:
        origin = [x.value(bits + _MORE_BITS) for x in self.task.problem._origin]
        add = gmpy2.context(precision=bits + _MORE_BITS).add
        with gmpy2.context(precision=bits):
            run = islice(iterates(self.task, self.start, self.draws), self.iterations + 1)
            return [list(map(add, origin, x.u)) for x in run]


@np.errstate(all="ignore")
def trace(
    task: Task,
    start: Sequence[float | Constant],
    draws: np.ndarray | None = None,
    engine: str = "auto",
    *,
    singular_values: bool = True,
) -> Trace:
    """`start` is û − ū, or û if no root is stated, and `draws` holds R̂ and R.

    For large n, E's singular values are most of the work.
    """

    def measuring(*quantities: Declared) -> Trace:
        return _trace(task.measuring(*quantities), start, draws, engine, singular_values)

    measure = [x for x in task.measure if not (x.name in QUANTITIES or is_absent(x))]
    found = measuring(*measure)
    if measure and found.status == "unresolved" and (plain := measuring()).status != "unresolved":
        for quantity in measure:  # each that has cost the run its result stays in doubt throughout
            alone = found if len(measure) == 1 else measuring(quantity)
            is_lost = alone.status == "unresolved"
            values = np.full(plain.iterations + 1, IN_DOUBT) if is_lost else alone.values[quantity.name]
            plain.values[quantity.name] = values
        found = replace(plain, task=plain.task.measuring(*measure))
    for name in (x.name for x in measure):
        if len(doubts := np.flatnonzero(found.values[name] == IN_DOUBT)):
            found.values[name][doubts], found.unsettled[name] = np.nan, doubts.tolist()
    return found


def _trace(
    task: Task,
    start: Sequence[float | Constant],
    draws: np.ndarray | None,
    engine: str,
    singular_values: bool,
) -> Trace:
    def runner(task: Task) -> Runner:
        program = record(task, every_step=singular_values)
        if not singular_values:
            uses = program.terms.uses
            program = program.measuring(
                lambda x: x.quantity.is_real or not (x.is_final or "E" in uses[x.quantity.name])
            )
        return Runner(task, program, get_engine(engine), room)

    batch = Batch.of_one(start, draws)
    if task.format:
        (end,) = ended(task, batch, get_engine(engine), whole=True)
        found, (left,) = end.courses, departures(end.courses, get_engine(engine)).tolist()
        room = (last := int(found.measurement.iterations[0])) + 1
        ((_, measurement),) = measured(found, runner if singular_values or task.measure else None)
        status, values = Status(measurement.status[0]).name.lower(), _values(task, measurement)
        run = Trace(status, last, task.format.bits, values, end.root, found.task, start, draws, engine)
        return run if np.isnan(left) else replace(run, left_exact=int(left))
    observed = len(record(task, every_step=singular_values).steps[0].tape.observed)
    room = min(task.max_iterations + 1, max(32, _FIRST_GUESS // observed))
    while True:
        (part,) = judged(task, batch, Plan(), runner)
        measurement = part.measurement
        if (last := int(measurement.iterations[0])) < room:
            break
        room = last + 1
    status, values = Status(measurement.status[0]).name.lower(), _values(task, measurement)
    if (root := part.root if part.have_limit[0] else None) and not task.problem.has_root:
        task = about(task, root, is_limit=True)
    return Trace(status, last, int(measurement.bits[0]), values, root, task, start, draws, engine)


def _values(task: Task, measurement: Measurement) -> dict[str, np.ndarray]:
    values, length = per_iterate(task, measurement, task.quantities), int(measurement.iterations[0]) + 1
    return {
        x.name: values[x.name][0, -length:] * (1 if x.scale in ("plain", "real") else LOG10_2)
        for x in task.quantities
    }


def _coordinate(unknown: int, is_imaginary: int, F: Any, x: Any) -> Any:
    return x.point[unknown].imag if is_imaginary else x.point[unknown].real


def _confirmed(value: Any, log10_size: float) -> Decimal | None:
    if log10_size == -np.inf:
        return Decimal(0)
    with gmpy2.context(precision=64):
        return _decimal(value) if abs(gmpy2.log10(abs(value)) - log10_size) <= _SAME_SIZE else None


def _decimal(value: Any) -> Decimal | None:
    if not gmpy2.is_finite(value):
        return None
    with gmpy2.context():
        digits, exponent, _ = value.digits(10, DIGITS)
    return Decimal(f"{digits}e{exponent - DIGITS}") if value else Decimal(0)
