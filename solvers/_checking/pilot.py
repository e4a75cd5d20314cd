"""Finds the cheapest schedule that passes the check, from a few fixed runs of a cell.

A poor choice costs time and nothing else, since every run is checked for itself.
"""

from dataclasses import replace

import numpy as np

from .._engines.words import LIMB
from .._runs.driver import Batch, Recall
from .._runs.measurement import Instrument, Measurement
from .._runs.status import Status
from .._runs.task import Task
from .._tapes.program import Program
from .ladder import Plan, agreeing, checked, limits_to_confirm, rungs
from .schedule import Schedule

_SLOPES = (0, 0.25, 0.5, 0.75, 1, 1.125, 1.25, 1.5, 2, 2.5, 3, 4, 6)
_BASES = (39, 52, 78, 104, 130, *(LIMB * limbs for limbs in (3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)))
_SCOUTS = 3
_FAILING_SHARE = 0.08


def pilot_size(n: int) -> int:
    return 32 if n <= 6 else 8


def known_zeros(task: Task, program: Program) -> dict[str, int]:
    """An affine equation leaves a row of E at 0, unless the matrix is perturbed."""
    rows = program.affine_equations if task.beta == "0" else 0
    needs = {"lambda1": 1, "lambda2": 2, "e_norm": task.problem.n}
    return {name: 0 for name, count in needs.items() if rows >= count}


def _gathered(instrument: Instrument, batch: Batch, plan: Plan, limit: int | None = None) -> Measurement:
    parts = list(checked(instrument, batch, plan, limit))
    whole = parts[0][1][np.zeros(len(batch), dtype=np.intp)]
    for runs, part in parts:
        whole[runs] = part
    return whole


def _vanishing(measurement: Measurement) -> dict[str, int]:
    """What ends as 0 in every run that has it, and from which k on that is safe to assume."""
    found = {}
    measurement = measurement[measurement.status != Status.UNRESOLVED]
    for name, values in measurement.logs.items():
        zero, k = values == -np.inf, measurement.k(name)
        last_nonzero = np.where(np.isfinite(values), k, -1).max(axis=1, initial=-1)
        ends_as_zero = np.where(zero, k, -1).max(axis=1, initial=-1) > last_nonzero
        if ends_as_zero.any() and ends_as_zero[~np.isnan(values).all(axis=1)].all():
            first = int(np.where(zero, k, k.max()).min(axis=1)[ends_as_zero].max())
            # ζ can also fall out of reach by converging fast, and some runs get there later than others.
            found[name] = first + 2 * (first > 2) if name == "zeta" else 0
    return found


def _depths(reference: Measurement, deepest: float) -> np.ndarray:
    """A typical run's depth at 20 points along its steps, as a power of k that fits the window."""
    depth, k = -reference.logs["residual"], reference.k()
    first = np.isfinite(depth).argmax(axis=1)
    early, late, share = depth[np.arange(len(k)), first], depth[:, -1], first + k[:, 0]
    usable = (early > 1) & (late > early) & np.isfinite(late) & (share > 0)
    power = 1.0
    if usable.any():
        powers = np.log(late[usable] / early[usable]) / np.log(k[usable, -1] / share[usable])
        power = max(1, round(float(np.median(powers))))
    return deepest * np.linspace(0.025, 0.975, 20) ** power


def _shortcut(reference: Measurement, longest: int) -> Recall:
    """It fits all the pilot's runs but the odd one, with room to spare."""
    window = np.isfinite(reference.logs["residual"])
    depths = np.sort(
        -np.where(window, reference.logs["residual"], 0)[np.arange(len(window)), window.argmax(axis=1)]
    )
    odd = int(_FAILING_SHARE * len(window))
    length = int(np.sort(window.sum(axis=1))[-1 - odd])
    return Recall(min(longest, length + 2), quiet=0.9 * float(depths[odd]) - 8)


def plan_for(instrument: Instrument, batch: Batch) -> Plan:
    task = instrument.task
    if task.digits:
        return Plan()
    # Short runs go up the ladder first: they find what always vanishes at little cost.
    plan = Plan(vanishing=known_zeros(task, instrument.program))
    short = min(task.max_iterations, 2 * task.problem.n + 16)
    scouts = _gathered(replace(instrument, whole=short + 1), batch[:_SCOUTS], plan, short)
    plan = Plan(vanishing=_vanishing(scouts) | dict(plan.vanishing))
    reference = _gathered(instrument, batch, plan)
    vanishing = _vanishing(reference) | dict(plan.vanishing)
    resolved = np.flatnonzero(reference.status != Status.UNRESOLVED)
    if not len(resolved):
        return plan
    limits, deepest = limits_to_confirm(reference[resolved], task.max_iterations), -task.log2_tol
    depths = _depths(reference, deepest)

    def cost(schedule: Schedule) -> float:
        stages = schedule.stages(deepest)
        at = np.searchsorted([stage.until for stage in stages], depths)
        return sum((limbs := stages[i].bits // LIMB) * (limbs + 16) for i in at)

    def passes(schedule: Schedule) -> bool:
        trial = instrument.measure(batch[resolved], limits, schedule.stages(deepest), wary=True)
        return (~agreeing(reference[resolved], trial, vanishing)).sum() <= allowed

    # The search starts from the rung that most of the pilot needed.
    bits = np.sort(reference.bits[resolved])
    bits = bits[bits < rungs(task)[-1] * LIMB]
    if len(bits) <= len(resolved) // 2:
        return Plan(vanishing=vanishing, from_top=True)
    allowed = len(resolved) - len(bits) + _FAILING_SHARE * len(bits)
    best = Schedule(int(bits[int((1 - _FAILING_SHARE) * len(bits))]) - LIMB, 0)
    for slope in sorted(_SLOPES, key=lambda slope: abs(slope - 1)):
        cheaper = [s for base in _BASES if cost(s := Schedule(base, slope)) < cost(best)]
        if cheaper and passes(cheaper[-1]):
            failing, passing = -1, len(cheaper) - 1
            while passing - failing > 1:
                middle = (failing + passing) // 2
                failing, passing = (failing, middle) if passes(cheaper[middle]) else (middle, passing)
            best = cheaper[passing]
    return Plan(best, vanishing, _shortcut(reference[resolved], instrument.remembered))
