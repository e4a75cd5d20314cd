"""A method run directly on `mpfr`, with no tape and no check, for those who need whole vectors."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count

import gmpy2
import numpy as np

from broydenlab.problems._door import Constant

from .._language.linalg import Matrix, Vector, norm
from .._language.scalars import MpfrArithmetic, rounded
from .._language.system import Iterate, System
from .singular_values import NORM_BITS, singular_values
from .task import Task


def iterates(
    task: Task, start: Sequence[float | Constant], draws: np.ndarray | None, bits: int
) -> Iterator[Iterate]:
    """Yields iterates 0, 1, 2, … for ever. gmpy2's context must have this precision all the while."""
    matrices = iter([] if draws is None else draws.tolist())

    def perturbation(A: Matrix) -> Matrix | None:
        if task.beta == "0":
            return None
        frobenius = task.beta_norm == "frobenius"
        size = gmpy2.mpfr(norm(Vector(map(norm, A))) if frobenius else singular_values(A)[-1], NORM_BITS)
        return Matrix(next(matrices)) * (size * Fraction(task.beta))

    F = System(task.problem, MpfrArithmetic(), perturbation)
    x = task.method._start(
        F, Vector(rounded(Fraction(c) if isinstance(c, float) else c, bits) for c in start)
    )
    for k in count():
        yield x
        x = task.method._step(k, F, x)
