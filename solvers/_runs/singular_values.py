"""Singular values to relative accuracy, however far apart they are.

Elimination with complete pivoting, at working precision, gives E = L D U up to permutations, with L and U
well conditioned. From there the leading digits of the factors are enough: a QR step and one-sided Jacobi
finish in doubles, on whole batches. This is the scheme of Demmel, Gu, Eisenstat, Slapničar, Veselić and
Drmač, "Computing the singular value decomposition with high relative accuracy" (1999).

In a batch of matrices, the first two axes are row and column.
"""

from collections.abc import Iterator
from typing import Any

import gmpy2
import numpy as np

from .._engines import norms
from .._engines.wide import Wide, leading_digits, log2, total
from .._language.decompositions import ldu
from .._language.linalg import Matrix
from .._language.scalars import OBSERVER

NORM_BITS = 32
"""Rounding ‖F′‖ makes the perturbation β‖F′‖R the same at every precision."""

_MAX_SWEEPS = 40
_SAME_MATRIX = 2.0**36  # matrices that are equal to so many bits have the same norm to `NORM_BITS`
_LAPACK_FROM = 7  # rows: for fewer, Jacobi in C is the faster


def _rounds(n: int) -> Iterator[tuple[list[int], list[int]]]:
    """All pairs i < j, in rounds of disjoint pairs."""
    for turn in range(n):
        pairs = [(i, (turn - i) % n) for i in range(n) if i < (turn - i) % n]
        if pairs:
            yield [i for i, _ in pairs], [j for _, j in pairs]


def _orthogonalise(A: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """One-sided Jacobi on the columns A[:, j] · 2^exponent[j], whose exponents about decrease.

    Returns their squared lengths, less the exponents. A matrix that is done is left exactly as it is, so
    a result does not depend on the rest of the batch.
    """
    if norms.compiled:
        squares, exponents = np.empty(A.shape[:0:-1]), np.ascontiguousarray(exponent.T, dtype=np.int32)
        norms.compiled.orthogonalise(A.T.copy(), exponents, squares, len(A))
        return squares.T
    for _ in range(_MAX_SWEEPS):
        done = True
        for left, right in _rounds(len(A)):
            a, b = A[:, left], A[:, right]
            aa, bb, ab = total(a * a), total(b * b), total(a * b)
            oblique = (ab * ab > 1e-28 * aa * bb) & (np.minimum(aa, bb) > 1e-60)
            if oblique.any():
                done = False
                ratio = np.ldexp(1.0, 2 * np.clip(exponent[right] - exponent[left], -300, 100))
                gap = ratio * bb - aa
                root = np.copysign(np.sqrt(gap * gap + 4 * ratio * ab * ab), gap)
                tangent = np.divide(2 * ab, gap + root, out=np.zeros_like(ab), where=oblique)
                cosine = 1 / np.sqrt(1 + ratio * tangent * tangent)
                A[:, left], A[:, right] = cosine * (a - ratio * tangent * b), cosine * (b + tangent * a)
        if done:
            break
    return total(A * A)


def spectral_norms(A: np.ndarray) -> np.ndarray:
    """Of matrices whose largest entry is about 1, rounded to `NORM_BITS`.

    LAPACK is fast, but its last bits depend on the CPU. Where they could tip the rounding, Jacobi decides.
    """
    finite = np.isfinite(A).all(axis=(0, 1))
    stack = np.moveaxis(np.where(finite, A, 0), 2, 0)
    mantissa, exponent = np.frexp(np.sqrt(np.linalg.eigvalsh(stack.swapaxes(1, 2) @ stack)[:, -1]))
    units = np.ldexp(mantissa, NORM_BITS)
    if (doubtful := np.abs(units % 1 - 0.5) < 1e-3).any():
        squares = _orthogonalise(A[..., doubtful], np.zeros((len(A), doubtful.sum()), dtype=np.int32))
        units[doubtful] = np.ldexp(np.sqrt(squares.max(axis=0)), NORM_BITS - exponent[doubtful])
    return np.where(finite, np.ldexp(np.rint(units), exponent - NORM_BITS), np.nan)


def log2_spectral_norms(E: Wide, places: np.ndarray, n: int) -> np.ndarray:
    """Of the matrices `at` these places, by run and iterate. A negative place gives NaN.

    E has mostly settled by the window: only a matrix that differs from the one before costs work.
    """
    if norms.compiled and n < _LAPACK_FROM:
        return norms.compiled_norms(E, places, n)
    entries, top = E.at(places[places >= 0]).scaled()
    entries = np.rint(entries * _SAME_MATRIX)
    is_new = (entries != np.roll(entries, 1, axis=1)).any(axis=0) | (np.arange(len(top)) == 0)
    logs = np.full(places.shape, np.nan)
    own = log2(spectral_norms(entries[:, is_new].reshape(n, n, -1) / _SAME_MATRIX))
    logs[places >= 0] = own[is_new.cumsum() - 1] + top
    return logs


def frobenius_norms(A: np.ndarray) -> np.ndarray:
    """Of matrices whose largest entry is about 1, rounded to `NORM_BITS`."""
    mantissa, exponent = np.frexp(np.sqrt(total(total(A * A))))
    return np.ldexp(np.rint(np.ldexp(mantissa, NORM_BITS)), exponent - NORM_BITS)


def log2_singular_values(factors: Wide, n: int) -> np.ndarray:
    """From the entries of `ldu` along the first axis and the batch along the second. Ascending."""
    D = factors[:: n + 1]
    with np.errstate(over="ignore"):
        plain = np.ldexp(factors.mantissa, factors.exponent).reshape(n, n, -1)
    below, identity = np.tri(n, k=-1, dtype=bool)[..., None], np.eye(n)[..., None]
    L, U = np.where(below, plain, identity), np.where(below.swapaxes(0, 1), plain, identity)
    # With L = QR, the singular values are those of R D U. Row k of that, less D's exponent, is W[:, k].
    W = np.zeros_like(U)
    for k in range(n):
        q = L[:, k] / np.sqrt(total(L[:, k] * L[:, k]))
        r = total(q[:, None] * L[:, k:])
        L[:, k:] -= q[:, None] * r
        W[:, k] = total((r * np.ldexp(D.mantissa[k:], D.exponent[k:] - D.exponent[k]))[:, None] * U[k:])
    return np.sort(0.5 * log2(_orthogonalise(W, D.exponent)) + D.exponent, axis=0)


@np.errstate(all="ignore")
def singular_values(A: Matrix) -> list[Any]:
    """The singular values of a matrix of `mpfr`, ascending, each to about twelve digits.

    The elimination runs at the precision of gmpy2's context, which must cover its cancellation. In a quantity
    the matrix may have any shape, and the check provides the precision.
    """
    if observer := OBSERVER.get():
        return observer.singular_values(Matrix(A) if isinstance(A, list | tuple) else A)
    factors = ldu(Matrix([gmpy2.mpfr(entry) for entry in row] for row in A))
    mantissas, exponents = zip(*(leading_digits(gmpy2.mpfr(x)) for x in factors), strict=True)
    leading = Wide(np.array(mantissas)[:, None], np.array(exponents, dtype=np.int32)[:, None])
    return [gmpy2.exp2(gmpy2.mpfr(x)) for x in log2_singular_values(leading, len(A))[:, 0].tolist()]
