"""An observed rate beside the predicted one, in a table's entries and in words.

A q is given as the rate only if it has settled. One that wanders gives way to the mean fall of the errors.
"""

from fractions import Fraction

import numpy as np

from broydenlab._analysis.cells.roots import Prediction
from broydenlab._analysis.cells.tally import Settling, Tally
from broydenlab._presentation import numbers
from broydenlab._presentation.tables import Column, Table
from broydenlab.solvers._door import Task, Trace

_LEAST_FASTER_ORDER = 1.05  # the observed order of a linear rate stays closer to 1
_LONGEST_CYCLE, _SAME_Q = 8, 2e-5  # in log₁₀, so that the four printed decimals repeat
_MEAN, _UNSETTLED = "mean ", "unsettled"

_LEGEND = "q is the median final ratio of errors, and steps the mean, of the runs that converged."
_OF_MEANS = (
    'Where q has not settled, "mean" marks the factor by which errors fell a step, over the whole run.'
)

# Of a row with a `settling`. They tell whether the final q beside them is a rate.
SETTLING = (
    Column("q_settled", lambda row: row.settling.has_rate if row.settling.runs else None),
    Column("mean_fall", lambda row: _plain_fall(row.settling)),
)


def _plain_fall(settling: Settling) -> float | None:
    log10 = settling.log10_fall.median
    return 10**log10 if settling.wanders and log10 is not None else None


def legend(*tables: Table) -> list[str]:
    """If any of these tables has a column q."""
    has_q = any(column.name == "q" for table in tables for column in table.columns)
    return [_LEGEND, *of_means(*tables)] if has_q else []


def of_means(*tables: Table) -> list[str]:
    """A note, if any figure of these tables stands `in_place_of_q`."""
    figures = (column for table in tables for column in table.printed[len(table.keys) :])
    entries = (entry for _heading, *column in figures for entry in column)
    return [_OF_MEANS] * any(entry.startswith((_MEAN, _UNSETTLED)) for entry in entries)


def final_q(tally: Tally) -> str:
    return in_place_of_q(tally.settling) or _last_q(tally)


def in_place_of_q(settling: Settling) -> str:
    """Empty unless q wanders."""
    if not settling.wanders:
        return ""
    return _MEAN + _mean_fall(settling) if settling.log10_fall.count else _UNSETTLED


def _last_q(tally: Tally) -> str:
    return numbers.short_rate(tally.log10_q.median, 4)


def _mean_fall(settling: Settling) -> str:
    return numbers.short_rate(settling.log10_fall.median, 4)


def faster_order(tally: Tally) -> str:
    """The observed order, if nine runs in ten are faster than linear. That of Broyden's method is erratic."""
    least = tally.order.quantile(Fraction(1, 10))
    is_faster = tally.settling.has_order and least and least >= _LEAST_FASTER_ORDER
    return numbers.fixed(tally.order.median, 2) if is_faster else ""


def predicted(prediction: Prediction) -> str:
    if prediction.q is not None:
        return numbers.fixed(prediction.q, 4) if prediction.q else "superlinear"
    return numbers.fixed(prediction.order, 2)


def in_words(tally: Tally, prediction: Prediction, cycle: str = "") -> str:
    """`cycle` is from `cycle_in_words`, of one of the runs."""
    settling, q = tally.settling, _last_q(tally)
    is_order = not settling.has_rate and bool(
        faster_order(tally) or (prediction.order and settling.has_order)
    )
    if settling.has_rate:
        measured = f"at q = {q}"
    elif is_order:
        measured = f"at order {numbers.fixed(tally.order.median, 2)}"
    elif not settling.wanders:
        measured = "ending with an error of 0" if q == "0" else f"with q down to {q} and no settled order"
    elif prediction.q and not cycle:
        measured = f"stopping at q = {q} before it settles{_fall(settling)},"
    else:
        measured = f"with no settled q ({cycle or _span(settling)})"
    if prediction.q or prediction.order:
        quantity = ("order " if prediction.order else "q = ") * (bool(prediction.order) != is_order)
        return f"{measured} against a predicted {quantity}{predicted(prediction)}"
    if prediction.q == 0:
        return f"{measured}, where theory predicts superlinear convergence"
    return f"{measured}, with no prediction"


def of_one_run(task: Task, trace: Trace) -> str:
    """A sentence, if the run's q wanders."""
    settling = Settling.of_run(task, trace)
    return f"q has not settled: {cycle_in_words(trace.values['q']) or _span(settling)}." * settling.wanders


def _span(settling: Settling) -> str:
    least, most = (x.median or 0 for x in (settling.least, settling.most))
    return f"in the last steps it lies between {least:.4g} and {most:.4g}{_fall(settling)}"


def _fall(settling: Settling) -> str:
    if not settling.log10_fall.count:
        return ""
    return f", while errors fall by a mean factor of {_mean_fall(settling)} a step"


def cycle_in_words(log10_q: np.ndarray) -> str:
    """Empty unless a run ends with its ratios of errors going round and round."""
    for length in range(1, _LONGEST_CYCLE + 1):
        last = log10_q[-3 * length :]
        if len(last) < 3 * length or not np.isfinite(last).all():
            break
        if (abs(last[length:] - last[:-length]) < _SAME_Q).all():
            *first, final = (numbers.short_rate(float(x), 4) for x in last[-length:])
            mean = numbers.short_rate(float(last[-length:].mean()), 4)
            cycle = f"it cycles through {', '.join(first)} and {final}, so errors fall by {mean} a step"
            return cycle if first else ""
    return ""
