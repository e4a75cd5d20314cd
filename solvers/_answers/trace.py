"""One run, with all its quantities at every iterate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from broydenlab.problems._door import Constant, Root

from .._engines.choice import get_engine
from .._engines.wide import LOG10_2
from .._limits.judging import Plan, judged
from .._runs.driver import Batch
from .._runs.measurement import Instrument, Measurement
from .._runs.results import per_iterate
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.recipes import record

_FIRST_GUESS = 200_000  # observed values to make room for, before the run's length is known


@dataclass(frozen=True)
class Trace:
    status: str
    iterations: int
    bits: int
    values: dict[str, np.ndarray]
    """By quantity, for k = 0, …, k̄: the decimal logarithm, unless it is plain. NaN is undefined, or not
    agreed on in an unresolved run; -inf is 0."""
    root: Root | None = None
    """The run's limit."""
    start: Sequence[float | Constant] = ()
    draws: np.ndarray | None = None
    """As they were given to `trace`."""

    @property
    def log10(self) -> dict[str, np.ndarray]:
        return self.values

    @property
    def delta(self) -> np.ndarray:
        return self.values["delta"]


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

    def instrument(task: Task) -> Instrument:
        program = record(task, every_step=singular_values)
        if not singular_values:
            uses = program.terms.uses
            program = program.measuring(lambda size: not (size.is_final or "E" in uses[size.quantity.name]))
        return Instrument(task, program, get_engine(engine), room)

    batch = Batch.of_one(start, draws)
    observed = len(record(task, every_step=singular_values).steps[0].tape.observed)
    room = min(task.max_iterations + 1, max(32, _FIRST_GUESS // observed))
    while True:
        (part,) = judged(task, batch, Plan(), instrument)
        measurement = part.measurement
        length = int(measurement.iterations[0]) + 1
        if length <= room:
            break
        room = length
    status, values = Status(measurement.status[0]).name.lower(), _values(task, measurement)
    root = part.root if part.have_limit[0] else None
    return Trace(status, length - 1, int(measurement.bits[0]), values, root, start, draws)


def _values(task: Task, measurement: Measurement) -> dict[str, np.ndarray]:
    values, length = per_iterate(task, measurement, task.quantities), int(measurement.iterations[0]) + 1
    return {
        x.name: values[x.name][0, -length:] * (1 if x.scale == "plain" else LOG10_2) for x in task.quantities
    }
