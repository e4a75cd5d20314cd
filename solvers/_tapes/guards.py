"""Numbers that show whether a step's decisions were made on rounding errors.

A comparison, or the test of an argument, has two outcomes. Made on noise, it comes out the same at two
precisions half of the time, and may leave no noise behind. So each step also computes by how much it was
decided. Two precisions agree on that only if it is no noise.

A function or a quotient that levels off hides noise as well: tanh of a huge rounding error is 1 at every
precision. So the passes must also agree on each large argument and divisor in F.
"""

from collections.abc import Collection

from .._language.scalars import Scalar, if_larger
from .recording import Recorder, Value
from .tape import MAX_ARGUMENT_EXPONENT


def margins(recorder: Recorder, needed: Collection[int]) -> list[Scalar]:
    """A factor for each needed comparison, argument and divisor. A run multiplies them all into one."""
    sides = [pair for node, pair in recorder.comparisons.items() if node in needed]
    inner = {node: x for node, (*_, x) in recorder.arguments.items()} | recorder.divisors
    large = {x.node: x for node, x in inner.items() if node in needed}.values()
    return [*(_as_factor(abs(a) - abs(b)) for a, b in sides), *(2 / if_larger(x, 2, x, 2) for x in large)]


def _as_factor(margin: Value) -> Scalar:
    """The margin or its reciprocal, whichever cannot make a product overflow; 1 in place of 0 and NaN."""
    margin = if_larger(2 * margin, margin, margin, 1)
    return if_larger(margin, 1, 1, margin) / if_larger(margin, 1, margin, 1)


def overshoot(recorder: Recorder, needed: Collection[int]) -> Scalar | None:
    """For the first needed function that refuses its argument: how far that lies outside the domain, or
    the argument itself if it is too large. It is 0 in a step where none does, and None if none can."""
    first = none = recorder.lift(0)
    for node, (domain, is_bounded, x) in reversed(list(recorder.arguments.items())):
        if node in needed and is_bounded:
            first = if_larger(x, 2**MAX_ARGUMENT_EXPONENT, x, first)
        for margin in domain.margins(x) if node in needed else ():
            first = if_larger(abs(margin) - margin, margin, margin, first)
    return None if first is none else first
