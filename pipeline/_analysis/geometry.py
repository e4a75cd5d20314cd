"""Sequences that need a run's whole vectors and matrices, at checked precision.

Most are differences that cancel, such as the part of the error outside the null space. One that is 0
comes out as noise, on which no two precisions agree. So nothing is ever reported as 0: a value below a
floor, which is far above the rounding errors of both, is reported as the floor and marked as a bound.
"""

import math
from collections import deque
from collections.abc import Collection
from itertools import islice
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from broydenlab._analysis.single import Setup
from broydenlab.solvers import Matrix, Vector, dot, norm, sign, singular_values
from broydenlab.solvers._door import Task, Trace, as_complex, as_real, iterates

_AGREEMENT = 1e-9  # in the log10
_RUNGS = 4


class Sample(NamedTuple):
    """The log10 of a value, or of an upper bound for it."""

    log10: float
    bound: bool = False


Sequences = dict[str, dict[int, Sample]]


def measure(task: Task, setup: Setup, trace: Trace, wanted: Collection[int]) -> Sequences:
    """Each sequence that is defined, at the iterations `wanted`. One that no precision settles is empty.

    The task is the setup's, with the root stated that errors are taken to.
    """
    floor_bits = _floor_bits(trace)
    bits = max(2 * floor_bits, trace.bits)
    lower = _at_precision(task, setup, wanted, bits, floor_bits)
    settled: Sequences = {}
    for _ in range(_RUNGS):
        bits += bits // 2
        higher = _at_precision(task, setup, wanted, bits, floor_bits)
        settled |= {name: values for name, values in higher.items() if _agree(values, lower.get(name, {}))}
        if settled.keys() >= higher.keys():
            break
        lower = higher
    return {name: settled.get(name, {}) for name in higher}


def _floor_bits(trace: Trace) -> int:
    """The floor is at least as small as the square of the least residual and of the least error."""
    sizes = np.concatenate([trace.log10["residual"], trace.log10["error"]])
    return 200 + math.ceil(-2 * math.log2(10) * sizes[np.isfinite(sizes)].min(initial=0))


def _agree(a: dict[int, Sample], b: dict[int, Sample]) -> bool:
    return a.keys() == b.keys() and all(abs(a[k].log10 - b[k].log10) <= _AGREEMENT for k in a)


def _at_precision(task: Task, setup: Setup, wanted: Collection[int], bits: int, floor_bits: int) -> Sequences:
    kind, n = task.problem.kind, task.problem.n // task.problem._parts
    seen, real = (as_complex, as_real) if task.problem.complex else (_same, _same)
    sequences: Sequences = {}
    with gmpy2.context(precision=bits):
        floor = gmpy2.exp2(-floor_bits)
        phi, psi = (Vector(c.value(bits) for c in v or ()) for v in (kind.null_vector, kind.left_null_vector))
        phi, psi = seen(phi), seen(psi)

        def record(name: str, k: int, part: Any, scale: Any = 1) -> None:
            """The value is `part` times `scale`, where `part` has cancelled down from about 1."""
            with gmpy2.context(precision=64):
                log10 = float(gmpy2.log10(max(part, floor) * scale))
            sequences.setdefault(name, {})[k] = Sample(log10, part < floor)

        steps: deque[Vector] = deque(maxlen=n)
        run = map(seen, iterates(task, setup.offset, setup.draws, with_matrix=kind.nullity == 1, noisy=True))
        for k, x in enumerate(islice(run, max(wanted) + 1)):
            if x.s is not None:
                steps.append(x.s)
            if k not in wanted or x.s is None:
                continue
            error, error_before = _length(x.u), _length(x.u - x.s)
            record("step", k, _length(x.s) / error_before)
            if kind.nullity == 1:
                unit = x.s / gmpy2.sqrt(dot(x.s, x.s))
                cosine = dot(phi, unit)
                nearest = phi * sign(cosine) if abs(cosine) else phi
                record("zeta", k, _length(unit - nearest), 1 / error_before)
            if kind.nullity == 1 and kind.complementary:
                along = dot(psi, x.u) / dot(psi, phi)
                record("range", k, _length(x.u - phi * along) / error, error / abs(along) ** 2)
            if kind.nullity == 1 and x.B is not None:
                size = _length(Vector(map(_length, x.B)))
                record("kernel", k, _length(x.B @ phi) / size, size)
            if 1 < n == len(steps):
                record("independence", k, singular_values(real(Matrix(s / _length(s) for s in steps)))[0])
    return sequences


def _same(thing: Any) -> Any:
    return thing


def _length(v: Vector) -> Any:
    """A sum of squares does not cancel, so a few digits do."""
    with gmpy2.context(precision=64):
        return norm(v)
