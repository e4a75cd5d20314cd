"""The start within 0.01 of the root of Example 1 from which bmp takes the most steps to converge."""

import tempfile

import numpy as np
from distributed import Client
from scipy.optimize import differential_evolution

import broydenlab

SETTINGS = {"problem": "example1", "series": 1, "max_iterations": 1000}
ALPHA, MEMBERS, GENERATIONS = 0.01, 100, 20


def steps(client, **starts):
    """Of each run, and 0 for one that does not converge."""
    with tempfile.TemporaryDirectory() as out:
        broydenlab.run(**SETTINGS, **starts, out=out, client=client, progress=False)
        runs = broydenlab.load(out, columns=["status", "iterations"])
    return np.where(runs["status"] == "converged", runs["iterations"], 0)


if __name__ == "__main__":
    with Client(n_workers=1, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        for seed in range(3):
            first = np.random.default_rng(seed).uniform(-ALPHA, ALPHA, (MEMBERS, 2))
            found = differential_evolution(
                lambda points: -steps(client, starts=points.T),
                [(-ALPHA, ALPHA)] * 2,
                init=first,
                maxiter=GENERATIONS - 1,
                tol=0,
                seed=seed,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            drawn = steps(client, j=2, runs=MEMBERS * GENERATIONS, seed=seed)
            print(f"seed {seed}: {-found.fun:.0f} steps from {found.x.tolist()};", end=" ")
            print(f"random starts: median {np.median(drawn):.0f}, most {drawn.max()}")
