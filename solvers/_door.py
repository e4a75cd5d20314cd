"""All that `pipeline` uses of this package, besides its public names.

A `Task` and a `Batch` of starts give `results`, after a `pilot` has chosen where precision starts. A task
and one start give a `trace`, and with that run's row they give a `Proof`.
"""

from collections.abc import Mapping
from typing import Any

from ._answers.batches import limit_of, pilot, results
from ._answers.causes import Cause, Failure, cause_of, end_where_flat, step_cost, would_stop
from ._answers.trace import Trace, trace
from ._answers.trajectory import checked_parts
from ._checking.pilot import pilot_size
from ._checking.proofs import Proof, in_words, largest_bounds
from ._engines.choice import choose_engine, native_missing
from ._engines.wide import log2
from ._language.formats import Format, get_format
from ._language.scalars import MpfrArithmetic
from ._limits.judging import Plan
from ._methods.method import RateFilter
from ._methods.names import METHODS, are_known_to_differ, is_own, lacks_code
from ._methods.suiting import (
    DEFAULT_METHODS,
    Objection,
    has_objective,
    objection_to_method,
    objection_to_search,
)
from ._quantities.declaration import UNSETTLED, Declared, Display, RowValue
from ._quantities.declared import LEAST_ERROR, LEFT_EXACT, OF_TRAJECTORY, QUANTITIES, VALUES
from ._quantities.measurable import BUILT_IN, OBJECTIVE, independence
from ._quantities.measurable import NAMES as MEASURABLE
from ._quantities.measurable import built_in as built_in_quantity
from ._quantities.own import declaration_of, is_absent
from ._quantities.own import restored as restored_quantity
from ._quantities.words import off_null_vector, singular_value
from ._runs.constants import floats_of
from ._runs.direct import iterates
from ._runs.driver import Batch
from ._runs.stopping import Status, is_deep_inside
from ._runs.stored import as_floats, log10_size, packed
from ._runs.task import DEFAULT_LIMIT, FIRST_MATRICES, NOT_SETTINGS, Task, with_spans
from ._runs.task import usable_method as get_method
from ._tapes.program import WORK

__all__ = [
    "BUILT_IN",
    "DEFAULT_LIMIT",
    "DEFAULT_METHODS",
    "FIRST_MATRICES",
    "LEAST_ERROR",
    "LEFT_EXACT",
    "MEASURABLE",
    "METHODS",
    "NOT_SETTINGS",
    "OBJECTIVE",
    "OF_TRAJECTORY",
    "QUANTITIES",
    "UNSETTLED",
    "VALUES",
    "WORK",
    "Batch",
    "Cause",
    "Declared",
    "Display",
    "Failure",
    "Format",
    "MpfrArithmetic",
    "Objection",
    "Plan",
    "Proof",
    "RateFilter",
    "RowValue",
    "Status",
    "Task",
    "Trace",
    "are_known_to_differ",
    "as_floats",
    "built_in_quantity",
    "cause_of",
    "checked_parts",
    "choose_engine",
    "declaration_of",
    "end_where_flat",
    "floats_of",
    "get_format",
    "get_method",
    "has_objective",
    "in_words",
    "independence",
    "is_absent",
    "is_deep_inside",
    "is_own",
    "iterates",
    "lacks_code",
    "largest_bounds",
    "limit_of",
    "log2",
    "log10_size",
    "native_missing",
    "objection_to_method",
    "objection_to_search",
    "off_null_vector",
    "packed",
    "pilot",
    "pilot_size",
    "prove",
    "restored_quantity",
    "results",
    "singular_value",
    "step_cost",
    "trace",
    "with_spans",
    "would_stop",
]


def prove(task: Task, run: Batch, row: Mapping[str, Any]) -> Proof:
    """Whether ball arithmetic bears out the `results` of the one run of this batch."""
    from ._answers import proving  # which a campaign does without

    return proving.prove(task, run, row)
