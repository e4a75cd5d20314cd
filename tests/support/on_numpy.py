"""Rounded runs as the manual describes them, on NumPy's scalars, and the same runs on the lab's players."""

from functools import partial, reduce
from operator import add

import numpy as np

from broydenlab.solvers._engines import reference
from broydenlab.solvers._engines.choice import native_missing
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import limbs_for, to_mpfrs
from broydenlab.solvers._runs.entering import entered
from broydenlab.solvers._tapes.recipes import record

KINDS = {"float16": np.float16, "float32": np.float32, "float64": np.float64}
PLAYERS = {"gmpy2": reference.play}
if not native_missing():
    from broydenlab.solvers._engines.native import player

    PLAYERS |= {"hardware": player.play, "mpfr": partial(player.play, version="mpfr")}


def played(task, starts, steps, engine=reference.play, values=None):
    """By iterate and run: u as a list of `mpfr`, or the fault that has ended the run. Starts are offsets."""
    program, bits, n = record(task), task.least_bits, task.problem.n
    starts = np.array(starts, dtype=float)
    state = np.zeros((len(starts), program.width, 2 + limbs_for(bits)), dtype=np.int64)
    state[:, :n] = entered(task, starts, values, engine)[..., : state.shape[2]]
    runs, faults, found = np.arange(len(starts)), np.zeros(len(starts), int), []
    for k in range(steps + 1):
        going, history = runs[faults == 0], Wide.blank(0, len(runs), 1)
        tape = program.step_to(k).tape
        faults[going] = engine(Job(tape, bits, False, state, going, 0 * going + 1, history, 0 * going))[1]
        found.append([int(faults[run]) or to_mpfrs(state[run, :n]) for run in runs])
    return found


class Dual:
    """A value and its derivatives, of which those that are 0 by the form of the formula are left out."""

    def __init__(self, value, slopes=()):
        self.value, self.slopes = value, dict(slopes)

    def _with(self, value, *parts):
        slopes = {}
        for x, change in parts:
            for j, d in x.slopes.items():
                slopes[j] = slopes[j] + change(d) if j in slopes else change(d)
        return Dual(value, slopes)

    def __neg__(self):
        return self._with(-self.value, (self, lambda d: -d))

    def __add__(self, b):
        return self._with(self.value + b.value, (self, lambda d: d), (b, lambda d: d))

    def __sub__(self, b):
        return self + -b

    def __mul__(self, b):
        return self._with(self.value * b.value, (self, lambda d: d * b.value), (b, lambda d: self.value * d))

    def __truediv__(self, b):
        q = self.value / b.value
        rise = self._with(q, (self, lambda d: d), (b, lambda d: -(q * d)))
        return self._with(q, (rise, lambda d: d / b.value))

    def sqrt(self):
        y, kind = np.sqrt(self.value), type(self.value)
        return self._with(y, (self, lambda d: kind(1) / (kind(2) * y) * d))


def with_jacobian(F, u):
    """F takes a list of `Dual`s."""
    kind = u.dtype.type
    rows = F([Dual(x, {j: kind(1)}) for j, x in enumerate(u)])
    J = [[row.slopes.get(j, 0) for j in range(len(u))] for row in rows]
    return np.array([row.value for row in rows], kind), np.array(J, kind)


def dot(a, b):
    return reduce(add, a * b)


def solve(A, b):
    A, x, n = A.copy(), b.copy(), len(b)
    for k in range(n):
        for i in range(k + 1, n):
            if abs(A[i, k]) > abs(A[k, k]):
                A[[i, k]], x[[i, k]] = A[[k, i]], x[[k, i]]
        reciprocal = A.dtype.type(1) / A[k, k]
        m = A[k + 1 :, k] * reciprocal if np.isfinite(reciprocal) else A[k + 1 :, k] / A[k, k]
        A[k + 1 :, k + 1 :] -= np.outer(m, A[k, k + 1 :])
        x[k + 1 :] -= m * x[k]
    for k in reversed(range(n)):
        x[k] /= A[k, k]
        x[:k] -= A[:k, k] * x[k]
    return x


def iterates(method, F, u, steps):
    """Of `newton` or `broyden`. None once the state is not finite."""
    with np.errstate(all="ignore"):
        f, B = with_jacobian(F, u)
        found = []
        while len(found) <= steps and all(
            np.isfinite(x).all() for x in (u, f, f if method == "newton" else B)
        ):
            found.append(u.tolist())
            u = u + (s := solve(B, -f))
            new, J = with_jacobian(F, u)
            miss = (new - f) - np.array([dot(row, s) for row in B])
            f, B = new, J if method == "newton" else B + np.outer(miss, s) / dot(s, s)
    return found + [None] * (steps + 1 - len(found))


def as_floats(found):
    """From `played`, by run and iterate."""
    return [
        [None if isinstance(u, int) else list(map(float, u)) for u in run] for run in zip(*found, strict=True)
    ]
