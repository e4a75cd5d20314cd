"""Many runs of one task, each summed up in a few checked values."""

import numpy as np

from .._engines.choice import get_engine
from .._runs.driver import Batch
from .._runs.measurement import Instrument
from .._runs.results import per_run
from .._runs.task import Task
from .._tapes.program import record
from .ladder import checked
from .pilot import choose_schedule
from .schedule import Schedule


@np.errstate(all="ignore")  # NaN and -inf have a meaning here, whatever the user has set
def pilot(task: Task, batch: Batch, engine: str) -> Schedule:
    """Where to start the ladder for runs like these. It changes their time and `bits`, and nothing else."""
    return choose_schedule(Instrument(task, record(task), get_engine(engine)), batch)


@np.errstate(all="ignore")
def results(task: Task, batch: Batch, schedule: Schedule, engine: str) -> dict[str, np.ndarray]:
    """The columns of `per_run`, as they are stored."""
    instrument, columns = Instrument(task, record(task), get_engine(engine)), {}
    for runs, measurement in checked(instrument, batch, schedule):
        for name, values in per_run(task, instrument.program, measurement).items():
            if name not in columns:
                columns[name] = np.empty(len(batch), dtype=values.dtype)
            columns[name][runs] = values
    return columns
