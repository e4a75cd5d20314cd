"""All that `pipeline` uses of this package, besides its public names.

A `Task` and a `Batch` of starts give `results`, after a `pilot` has chosen where precision starts. A task
and one start give a `trace`, and with that run's row they give a `Proof`.
"""

from collections.abc import Mapping
from typing import Any

from ._checking.batches import pilot, results
from ._checking.coordinates import coordinates
from ._checking.pilot import pilot_size
from ._checking.schedule import Schedule
from ._checking.trace import Trace, trace
from ._checking.verdict import Proof
from ._engines.choice import ENGINES, choose_engine, native_missing
from ._language.scalars import MpfrArithmetic
from ._methods.method import RateFilter
from ._methods.names import METHODS, get_method
from ._runs.direct import iterates
from ._runs.driver import Batch
from ._runs.results import VALUES, WORK
from ._runs.status import Status
from ._runs.task import BETA_NORMS, DEFAULT_LIMIT, PROTOCOLS, Task

__all__ = [
    "BETA_NORMS",
    "DEFAULT_LIMIT",
    "ENGINES",
    "METHODS",
    "PROTOCOLS",
    "VALUES",
    "WORK",
    "Batch",
    "MpfrArithmetic",
    "Proof",
    "RateFilter",
    "Schedule",
    "Status",
    "Task",
    "Trace",
    "choose_engine",
    "coordinates",
    "get_method",
    "iterates",
    "native_missing",
    "pilot",
    "pilot_size",
    "prove",
    "results",
    "trace",
]


def prove(task: Task, run: Batch, row: Mapping[str, Any]) -> Proof:
    """Whether ball arithmetic bears out the `results` of the one run of this batch."""
    from ._checking import proofs  # FLINT, which a campaign does without

    return proofs.prove(task, run, row)
