"""The norms in C have the bits of those in NumPy."""

import numpy as np
import pytest

from broydenlab.solvers._engines import norms, wide
from broydenlab.solvers._engines.norms import log2_norms
from broydenlab.solvers._runs.singular_values import log2_singular_values, log2_spectral_norms


@pytest.mark.parametrize("n", [1, 2, 3, 6, 9])
@np.errstate(all="ignore")
def test_both_give_the_same_bits(n, monkeypatch):
    rng, shape = np.random.default_rng(n), (n * n, 40, 6)
    mantissa, exponent = np.frexp(rng.normal(size=shape))
    exponent += rng.integers(-1, 2, shape, dtype=np.int32) * rng.choice([0, 9, 600], (40, 1)).astype(np.int32)
    mantissa[:, 0], mantissa[:, 1, 2], mantissa[0, 2, 3], mantissa[rng.random(shape) < 0.1] = (
        0.5,
        0,
        np.nan,
        0,
    )
    exponent[(mantissa == 0) | np.isnan(mantissa)] = wide.ZERO_EXPONENT
    mantissa[:, :, 5], exponent[:, :, 5] = mantissa[:, :, 4], exponent[:, :, 4]
    E, places = (
        wide.Wide(mantissa, exponent),
        np.where(rng.random((40, 6)) < 0.2, -1, np.arange(240).reshape(40, 6)),
    )
    factors = wide.Wide(mantissa[..., 0], np.minimum(exponent[..., 0], 0))
    factors.exponent[:: n + 1] = np.sort(factors.exponent[:: n + 1], axis=0)[::-1]  # as pivoting leaves them

    near, ends = wide.Wide(mantissa * (1 + rng.normal(size=shape) / 14), exponent), rng.integers(1, 7, 40)

    def all_norms():
        return (
            log2_norms(E),
            log2_norms(E, places),
            log2_spectral_norms(E, places, n),
            log2_singular_values(factors, n),
            norms.log2_least_norms(E, np.arange(40)[::-1], ends),
            norms.first_off(near[:, ::-1], np.arange(40)[::-1], E, n, ends, 10),
        )

    assert norms.compiled
    in_c = all_norms()
    monkeypatch.setattr(norms, "compiled", None)
    np.testing.assert_equal(in_c, all_norms())
    assert 0.1 < (in_c[-1] < ends).mean() < 0.9
    assert np.isfinite(in_c[2]).mean() > 0.6
