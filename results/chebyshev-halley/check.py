"""Sets the map in the folder DIR beside the two discs, and beside the conjugate iteration in doubles."""

import sys

import numpy as np

import broydenlab

TOL, LIMIT = 1e-10, 200


def steps_in_doubles(alpha):
    """Of w -> w³(w − c)/(1 − cw) from a free critical point, with w = (z − 1)/(z + 1). -1 is no root."""
    c, t = 2 * (alpha - 1), (3 - 4 * alpha + 2 * alpha**2) / (3 * (alpha - 1))
    w, steps = t + np.sqrt(t * t - 1), np.full(len(alpha), -1)
    for k in range(LIMIT + 1):
        steps[(steps < 0) & (4 * abs(w) <= TOL * abs(1 - w) ** 2) & np.isfinite(w)] = k  # that is |z² − 1|
        w = np.where(steps < 0, w**3 * (w - c) / (1 - c * w), 0)
    return steps


rows = broydenlab.load(sys.argv[1], columns=["option_alpha", "kept", "iterations"])
alpha, steps = rows["option_alpha"].to_numpy(), np.where(rows["kept"], rows["iterations"], -1)
with np.errstate(all="ignore"):
    expected = steps_in_doubles(alpha)
head, body = abs(alpha - 13 / 6) < 1 / 3, abs(alpha - 3) < 1 / 2
print("| Values of α | Pixels | Reach no root | The same in doubles | Other steps in doubles |")
print("|---|--:|--:|--:|--:|")
for name, part in {"Within 1/3 of 13/6": head, "Within 1/2 of 3": body, "All others": ~(head | body)}.items():
    counts = [part, steps[part] < 0, expected[part] < 0, steps[part] != expected[part]]
    print(f"| {name} | {' | '.join(f'{count.sum():,}' for count in counts)} |")
