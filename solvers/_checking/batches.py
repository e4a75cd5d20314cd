"""Many runs of one task, each summed up in a few checked values."""

import numpy as np

from .._engines.choice import get_engine
from .._runs.driver import Batch
from .._runs.measurement import Instrument
from .._runs.quantities import per_run
from .._runs.task import Task
from .._tapes.program import record
from .ladder import Plan, checked
from .pilot import plan_for


def pilot(task: Task, batch: Batch, engine: str) -> Plan:
    return plan_for(Instrument(task, record(task), get_engine(engine)), batch)


def results(task: Task, batch: Batch, plan: Plan, engine: str) -> dict[str, np.ndarray]:
    instrument, columns = Instrument(task, record(task), get_engine(engine)), {}
    for runs, measurement in checked(instrument, batch, plan):
        for name, values in per_run(task, instrument.program, measurement).items():
            if name not in columns:
                columns[name] = np.empty(len(batch), dtype=values.dtype)
            columns[name][runs] = values
    return columns
