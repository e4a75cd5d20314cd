"""Numbers that show whether a step's decisions were made on rounding errors.

A comparison, or the test of an argument, has two outcomes. Made on noise, it comes out the same at two
precisions half of the time, and may leave no noise behind. So a run also notes by how much each was
decided. Two precisions agree on that only if it is no noise.

A function or a quotient that levels off hides noise as well: tanh of a huge rounding error is 1 at every
precision. So the passes must also agree on each large argument and divisor in F.

And noise over noise is a ratio of two small whole numbers, which two precisions may well share. So they must
agree roughly on each divisor in the method.

A run has three notes, each a sum of the logarithms of such numbers. The second is its `overshoot`: how far an
argument lay outside its domain, when that ended the run. The third is for the method's divisors.
"""

from broydenlab.problems._door import Domain

from .._language.scalars import Scalar
from .tape import Note

Guard = tuple[Note, Scalar]


def of_comparison(a: Scalar, b: Scalar) -> list[Guard]:
    return [(Note.MARGIN, a - b)]


def of_extreme(a: Scalar, b: Scalar) -> list[Guard]:
    """Near a tie it makes no difference which is the lesser, so only noise of their own size counts."""
    return [(Note.MARGIN, abs(a) + abs(b))]


def of_argument(x: Scalar, domain: Domain, is_trial: bool) -> list[Guard]:
    outside = Note.NEGATIVE if is_trial else Note.OVERSHOOT
    return [(Note.LARGE, x), *((outside, margin) for margin in domain.margins(x))]


def of_divisor(x: Scalar, in_formulas: bool, is_trial: bool) -> list[Guard]:
    return [(Note.LARGE, x)] if in_formulas else [] if is_trial else [(Note.DIVISOR, x)]
