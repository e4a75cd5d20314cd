"""From the sizes that are measured to the values of quantities: at every iterate, and as a row has them."""

from collections.abc import Iterable

import numpy as np

from .._engines.wide import LOG10_2, exp2
from .._quantities.quantity import Quantity, RowValue
from .._tapes.work import WORK
from .logarithms import Logarithms
from .measurement import Measurement
from .status import Status
from .task import Task

STORED_BITS = 28
"""Eight digits. The rest of a float64 would be unchecked, and would double the size of a row."""

FLOAT_DECADES = 300
"""Within 1e±300, a plain float is sure to hold a rate."""


def per_iterate(
    task: Task, measurement: Measurement, quantities: Iterable[Quantity]
) -> dict[str, np.ndarray]:
    """By run and iterate, as in the measurement: base-2 logarithms, unless a quantity is plain."""
    logarithms, terms = Logarithms(task, measurement.k(), measurement.logs), measurement.terms.derived
    return {quantity.name: logarithms.value(terms.get(quantity.name)) for quantity in quantities}


def per_run(task: Task, measurement: Measurement) -> dict[str, np.ndarray]:
    """`status`, `iterations`, `bits`, the `WORK` and the quantities' values. An unresolved run has none."""
    stored, last = [quantity for quantity in task.quantities if quantity.in_rows], measurement.iterations
    outside = measurement.k() < task.window_start(last)[:, None]
    is_unresolved = measurement.status == Status.UNRESOLVED
    columns = {"status": measurement.status, "iterations": last, "bits": measurement.bits}
    for quantity, values in zip(stored, per_iterate(task, measurement, stored).values(), strict=True):
        taken = {"last": values[:, -1]}
        if quantity.in_rows != ("last",):
            window = np.where(outside, np.nan, values).T.copy()
            taken |= {"min": np.fmin.reduce(window), "max": np.fmax.reduce(window)}
        for value in quantity.row_values:
            columns[value.name] = np.where(is_unresolved, np.nan, _stored(value, taken[value.taken]))
    return columns | dict(zip(WORK, measurement.work.T, strict=True))


def _stored(value: RowValue, values: np.ndarray) -> np.ndarray:
    if not value.log10:
        mantissa, exponent = np.frexp(values if value.quantity.scale == "plain" else exp2(values))
        return np.ldexp(np.rint(mantissa * 2.0**STORED_BITS), exponent - STORED_BITS)
    values = values * LOG10_2
    if value.sparse:
        values = np.where(np.abs(values) > FLOAT_DECADES, values, np.nan)
    return np.rint(values * 2.0**STORED_BITS) * 2.0**-STORED_BITS + 0.0
