"""An observed rate beside the predicted one, in a table's entries and in words."""

from collections.abc import Sequence
from fractions import Fraction

from broydenlab._analysis.overview import Prediction
from broydenlab._analysis.tally import Tally
from broydenlab._presentation import numbers
from broydenlab._presentation.fitting import Columns

_LEAST_FASTER_ORDER = 1.05  # the observed order of a linear rate stays closer to 1

LEGEND = "q is the median final ratio of errors, and steps the mean, of the runs that converged."


def rate_columns(pairs: Sequence[tuple[Tally | None, Prediction]]) -> Columns:
    """With no tally, no rate is shown."""
    return {
        "q": [final_q(tally) if tally else "" for tally, _ in pairs],
        "order": [faster_order(tally) if tally else "" for tally, _ in pairs],
        "predicted": [("order " if p.order else "") + predicted(p) for _, p in pairs],
    }


def final_q(tally: Tally) -> str:
    return numbers.short_rate(tally.log10_q.median, 4)


def faster_order(tally: Tally) -> str:
    """The observed order, if nine runs in ten are faster than linear. That of Broyden's method is erratic."""
    least = tally.order.quantile(Fraction(1, 10))
    return numbers.fixed(tally.order.median, 2) if least and least >= _LEAST_FASTER_ORDER else ""


def predicted(prediction: Prediction) -> str:
    if prediction.q is not None:
        return numbers.fixed(prediction.q, 4) if prediction.q else "superlinear"
    return numbers.fixed(prediction.order, 2)


def in_words(tally: Tally, prediction: Prediction) -> str:
    if prediction.order and tally.order.count:
        return f"at order {numbers.fixed(tally.order.median, 2)} against a predicted {predicted(prediction)}"
    if prediction.q:
        return f"at q = {final_q(tally)} against a predicted {predicted(prediction)}"
    measured = f"at order {faster_order(tally)}" if faster_order(tally) else f"at q = {final_q(tally)}"
    if prediction.q == 0:
        return f"{measured}, where theory predicts superlinear convergence"
    return f"{measured}, with no prediction"
