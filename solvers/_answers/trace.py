"""One run, with all its quantities at every iterate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from broydenlab.problems._door import Constant, Root

from .._engines.choice import get_engine
from .._engines.wide import LOG10_2
from .._limits.judging import Plan, judged
from .._runs.driver import Batch
from .._runs.measurement import Instrument
from .._runs.quantities import per_iterate
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.recipes import record

_FIRST_GUESS = 200_000  # observed values to make room for, before the run's length is known


@dataclass(frozen=True)
class Trace:
    status: str
    iterations: int
    bits: int
    log10: dict[str, np.ndarray]
    """For k = 0, …, k̄. NaN is undefined, or not agreed on in an unresolved run; -inf is 0."""
    delta: np.ndarray
    root: Root | None = None
    """The run's limit."""
    start: Sequence[float | Constant] = ()
    draws: np.ndarray | None = None
    """As they were given to `trace`."""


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
        return Instrument(
            task, program if singular_values else program.without("E"), get_engine(engine), room
        )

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
    logs = {name: values[0, -length:] for name, values in per_iterate(task, measurement).items()}
    del logs["order"]
    logs["step"] = measurement.logs["step"][0, -length:]
    delta, status = logs.pop("delta"), Status(measurement.status[0]).name.lower()
    log10 = {name: values * LOG10_2 for name, values in logs.items()}
    root = part.root if part.have_limit[0] else None
    return Trace(status, length - 1, int(measurement.bits[0]), log10, delta, root, start, draws)
