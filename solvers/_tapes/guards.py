"""The one guard of the check: an operand must have digits wherever its size or sign decides anything.

Sums and products hand a rounding error on, however large it is. Every other operation can hide one that is as
large as the operand itself: 0 over noise is 0, tanh of huge noise is 1, and a comparison has two outcomes. So
such an operation notes its operand's *margin*, the distance from where the operation is not smooth. A run
sums the logarithms of its margins, and two passes agree on that sum only if no margin is noise.
"""

from broydenlab.problems._door import Domain

from .._language.scalars import Scalar
from .tape import Note

Guard = tuple[Note, Scalar]


def of_comparison(a: Scalar, b: Scalar) -> list[Guard]:
    return [(Note.MARGIN, a - b)]


def of_zero(x: Scalar) -> list[Guard]:
    """For a divisor, the base of a power, and the argument of `abs`."""
    return [(Note.MARGIN, x)]


def of_domain(x: Scalar, domain: Domain, is_trial: bool) -> list[Guard]:
    return [(Note.MARGIN if is_trial else Note.EDGE, margin) for margin in domain.margins(x)]


def of_infinity(x: Scalar) -> list[Guard]:
    """For the argument of any function, which may level off there."""
    return [(Note.LARGE, x)]
