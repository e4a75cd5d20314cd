"""From random shares to the numbers of a law. Stored rows depend on the order of these operations.

They are single IEEE operations, which all machines round alike. NumPy's own log and sin are not.
"""

from collections.abc import Sequence
from math import factorial, pi

import numpy as np

from broydenlab.problems._door import Draw
from broydenlab.solvers._door import log2

_LOG_4 = 1.3862943611198906


def with_laws(draws: Sequence[Draw], shares: np.ndarray) -> np.ndarray:
    """By run and draw, from two shares in [0, 1) for each."""
    a, b = np.array([(x.a, x.b) for x in draws]).T
    values = np.clip(a + (b - a) * shares[..., 0], a, b)
    if (normal := np.array([x.law == "normal" for x in draws])).any():
        values[:, normal] = a[normal] + b[normal] * _standard_normal(shares[:, normal])
    return values + 0.0


def _standard_normal(shares: np.ndarray) -> np.ndarray:
    """By Box and Muller."""
    radius = np.sqrt(np.maximum(-_LOG_4 * log2(1 - shares[..., 0]), 0))
    angle = pi * (shares[..., 1] - 0.5)
    sine, square = np.zeros_like(angle), angle * angle
    for power in range(23, 0, -2):
        sine = 1 / factorial(power) - square * sine
    return radius * angle * sine
