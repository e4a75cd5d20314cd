"""All that `pipeline` uses of this package, besides its public names.

A `Task` and a `Batch` of starts give `results`, after a `pilot` has chosen where precision starts. A task
and one start give a `trace`.
"""

from ._checking.batches import pilot, results
from ._checking.ladder import Plan
from ._checking.pilot import pilot_size
from ._checking.trace import Trace, trace
from ._engines.choice import ENGINES, choose_engine, native_missing
from ._language.scalars import MpfrArithmetic
from ._methods.method import RateFilter
from ._methods.names import METHODS, get_method
from ._runs.direct import iterates
from ._runs.driver import Batch
from ._runs.status import Status
from ._runs.task import BETA_NORMS, DEFAULT_LIMIT, PROTOCOLS, Task

__all__ = [
    "BETA_NORMS",
    "DEFAULT_LIMIT",
    "ENGINES",
    "METHODS",
    "PROTOCOLS",
    "Batch",
    "MpfrArithmetic",
    "Plan",
    "RateFilter",
    "Status",
    "Task",
    "Trace",
    "choose_engine",
    "get_method",
    "iterates",
    "native_missing",
    "pilot",
    "pilot_size",
    "results",
    "trace",
]
