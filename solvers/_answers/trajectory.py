"""The vectors and matrices of one run, each to any number of digits of its own norm.

Their norms are first checked as quantities, which settles the run's course and tells what is 0. Engines
report only leading digits, so the entries come from two more passes on gmpy2, which must agree on all digits.
"""

from dataclasses import replace
from decimal import Decimal
from itertools import islice
from math import ceil, log2
from typing import Any

import gmpy2
import numpy as np

from .._engines.words import LIMB, limbs_for
from .._language.linalg import Vector, norm
from .._quantities.declaration import Declared
from .._quantities.declared import QUANTITIES
from .._quantities.words import spectral_norm
from .._runs.direct import observations
from .._runs.task import Task
from .._tapes.recipes import record
from .trace import Trace, trace

Entries = list[Any]
"""Of `mpfr`: those of a vector, or of a matrix row by row, in the real form of a complex problem."""

_NORMS = {
    "u": Declared("u", lambda F, x: norm(x.point), in_rows=()),
    "error": QUANTITIES["error"],
    "f": QUANTITIES["residual"],
    "s": QUANTITIES["step"],
    "B": Declared("B", lambda F, x: spectral_norm(x.B), in_rows=()),
}
_IN_FORMAT = _NORMS | {"error": Declared("u − ū", lambda F, x: norm(Vector([*x.error])), in_rows=())}
"""The trajectory of a rounded run has only the leading digits of the error."""
_SPARE_BITS = 8
_MOST_STEPS = 100_000
_TRIES = 3  # each with twice the bits
_SAME_SIZE = 1e-7  # in a log₁₀
_DEEPER = (2, 8)  # times the digits, by which the residual falls on the way to a limit on a continuum


@np.errstate(all="ignore")
def checked_parts(
    task: Task, run: Trace, digits: int
) -> tuple[list[dict[str, Entries | None]], list[tuple[int, str]]]:
    """By iterate and part, with None for what does not exist. Then those that are None for want of digits."""
    is_free = run.root is not None and run.root.is_free and run.task.limit_is_known and not task.arithmetic
    nearer = _about_nearer_limit(task, run, digits) if is_free else run
    norms = _IN_FORMAT if task.arithmetic else _NORMS
    sizes = (nearer or run).of(list(norms.values()))
    log10s = {part: sizes.values[quantity.name] for part, quantity in norms.items()}
    found: list[dict[str, Entries | None]] = [dict.fromkeys(_NORMS) for _ in range(run.iterations + 1)]
    wanted = [(k, part) for k in range(len(found)) for part in _NORMS if not np.isnan(log10s[part][k])]
    lost = [] if nearer else [pair for pair in wanted if pair[1] == "error"]
    if run.status == "unresolved":
        lost += [(k, "u") for k in range(len(found)) if np.isnan(log10s["u"][k])]
    wanted, goal = sorted(set(wanted) - set(lost)), ceil(digits * log2(10)) + _SPARE_BITS
    for bits in (LIMB * limbs_for(sizes.bits + goal) << tried for tried in range(_TRIES)):
        low, high = (_pass(sizes, norms, bits + LIMB * (not noisy), noisy) for noisy in (True, False))
        for k, part in wanted:
            found[k][part] = _confirmed(high[k][part], low[k][part], log10s[part][k], goal, part == "B")
        if not (wanted := [(k, part) for k, part in wanted if found[k][part] is None]):
            break
    return found, sorted(lost + wanted)


def _about_nearer_limit(task: Task, run: Trace, digits: int) -> Trace | None:
    """A limit on a continuum is known only to some digits of the run's last error, so the run must go on."""
    last = {name: run.values[name].min() for name in ("residual", "error")}
    if last["residual"] == -np.inf:
        return run
    for factor in _DEEPER:
        tol = Decimal(f"1e{int(min(last['residual'], 0)) - factor * digits}")
        rules: dict[str, Any] = {"tol": str(tol), "rtol": None, "step_tol": None, "error_tol": None}
        tighter = replace(task, **rules, max_iterations=_MOST_STEPS)
        longer = trace(tighter, run.start, run.draws, run.engine, singular_values=False)
        if longer.status == "converged" and longer.values["error"][-1] <= last["error"] - digits:
            return replace(longer, iterations=run.iterations)
    return None


def _pass(sizes: Trace, norms: dict[str, Declared], bits: int, noisy: bool) -> list[dict[str, Entries]]:
    task = replace(sizes.task, own_quantities=tuple(norms.values()))
    program = record(task)
    measured = {name: size.term[1] for name, size in program.terms.measured.items()}
    groups = {part: measured.get(quantity.name, quantity.name) for part, quantity in norms.items()}
    with gmpy2.context(precision=bits):
        seen = observations(task, sizes.start, sizes.draws, program, noisy=noisy)
        return [
            {part: x.get(name, []) for part, name in groups.items()}
            for x in islice(seen, sizes.iterations + 1)
        ]


def _confirmed(high: Entries, low: Entries, log10_norm: float, bits: int, is_matrix: bool) -> Entries | None:
    """An entry is 0 if the passes agree on none of its digits. It is then below those of the norm."""
    if log10_norm == -np.inf:
        return [gmpy2.mpfr(0)] * len(high)
    with gmpy2.context(precision=2 * LIMB):
        gaps = [abs(a - b) for a, b in zip(high, low, strict=True)]
        length, gap = (gmpy2.sqrt(gmpy2.fsum(x * x for x in entries)) for entries in (high, gaps))
        excess = gmpy2.log10(length) - log10_norm  # a Frobenius norm exceeds the spectral one
        most = _SAME_SIZE + is_matrix * gmpy2.log10(len(high)) / 4
        if not (-_SAME_SIZE <= excess <= most and gap <= gmpy2.exp10(log10_norm) * gmpy2.exp2(-bits)):
            return None
        return [a if abs(a) > own else gmpy2.mpfr(0) for a, own in zip(high, gaps, strict=True)]
