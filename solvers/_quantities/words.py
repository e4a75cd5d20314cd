"""What a quantity may use besides the language of methods.

Most of these give a *size*, and so does `norm`. Sizes do not cancel when they are multiplied or divided, so
that is done on their leading digits, after the run. Whatever else a formula does goes on the tape, at the
run's precision.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from broydenlab.problems import InputError

from .._language.linalg import Matrix, Vector
from .._language.scalars import OBSERVER, Scalar


def log(x: Scalar) -> Scalar:
    """The natural logarithm, in a quantity."""
    return _observer().function("log", x)


def atan(x: Scalar) -> Scalar:
    """The arc tangent, in a quantity."""
    return _observer().function("atan", x)


def spectral_norm(A: Matrix) -> Scalar:
    """To nine digits."""
    return _observer().spectral_norm(A)


def singular_value(A: Matrix, place: int) -> Scalar:
    """Counted from 0 for the smallest. It has twelve digits, however small it is."""
    return _observer().singular_value(A, place)


def off_null_vector(v: Vector) -> Scalar:
    """min ‖v/‖v‖ ± φ‖. Among complex numbers, φ may be turned by any angle."""
    return _observer().off_null_vector(v)


def kth_root(size: Scalar) -> Scalar:
    """Its degree is k + 1, as in the paper's tables, or k by the protocol of its text."""
    return _observer().applied("kth_root", size)


def log_ratio(above: Scalar, below: Scalar, least_log2: float) -> Scalar:
    """The quotient of two sizes' logarithms. It has no value if either is nearer to 0 than the least."""
    return _observer().applied("log_ratio", above, below, least_log2)


def computational_order(last: Scalar, before: Scalar, earliest: Scalar) -> Scalar:
    """log(last/before) / log(before/earliest), wherever seven digits of it hold."""
    return _observer().applied("computational_order", last, before, earliest)


@contextmanager
def observed_by(observer: Any) -> Iterator[None]:
    """Encloses a formula, whose words then go to this observer."""
    token = OBSERVER.set(observer)
    try:
        yield
    finally:
        OBSERVER.reset(token)


def _observer() -> Any:
    if not (observer := OBSERVER.get()):
        raise InputError("`log` and `atan` are for quantities; a step has powers, `abs`, `sqrt` and `sign`.")
    return observer
