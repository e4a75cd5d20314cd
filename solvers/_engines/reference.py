"""The gmpy2 engine: the reference for the native one, and the one that works everywhere."""

import operator
from collections import deque
from typing import Any

import gmpy2
import numpy as np

from .._tapes.tape import Tape
from .job import Job
from .mpfr_player import MpfrPlayer
from .noise import Noise
from .rounded import RoundedPlayer
from .wide import leading_digits
from .words import ZERO, from_mpfr, limbs_for, to_mpfr


def player_for(tape: Tape, noise: Noise | None = None) -> MpfrPlayer:
    return (RoundedPlayer if tape.is_rounded else MpfrPlayer)(tape, noise)


def _has_arrived(job: Job, seen: list[Any]) -> bool:
    if not (n := job.n):
        return False
    f, u, s = (max(gmpy2.get_exp(x) if x else ZERO for x in seen[i * n : (i + 1) * n]) for i in range(3))
    return any(map(operator.le, (f, u, s), job.floors)) or max(f, u) > job.ceiling


def play(job: Job) -> tuple[np.ndarray, np.ndarray]:
    (values, _, width), tape, limbs = job.history.mantissa.shape, job.tape, limbs_for(job.bits)
    observed = tape.observed[:values].tolist()
    taken, faults = np.zeros(len(job.runs), dtype=np.int64), np.zeros(len(job.runs), dtype=np.int8)
    with gmpy2.context(precision=job.bits):
        player = player_for(tape, Noise() if job.noisy else None)
        slots = player.slots
        for place, (run, budget) in enumerate(zip(job.runs.tolist(), job.budgets.tolist(), strict=True)):
            slots[: tape.inputs] = map(to_mpfr, job.state[run, : tape.inputs, : 2 + limbs].tolist())
            recent: deque[list[Any]] = deque(maxlen=width)
            steps, fault, player.notes = 0, 0, (0, 0, 0) if job.notes is None else job.notes[run].tolist()
            while steps < budget and not fault and not (recent and _has_arrived(job, recent[-1])):
                fault = player.step()
                recent.append([slots[slot] for slot in observed])
                steps += 1
            taken[place], faults[place] = steps, fault
            if job.notes is not None:
                job.notes[run] = np.array([note % 2**64 for note in player.notes], dtype=np.uint64)

            for number, x in enumerate(slots[: tape.outputs]):
                job.state[run, number, : 2 + limbs] = from_mpfr(x, limbs)
            digits = np.array([leading_digits(x) for seen in recent for x in seen])
            digits = digits.reshape(len(recent), len(observed), 2).T
            columns = (job.columns[place] + np.arange(steps - len(recent), steps)) % width
            job.history.mantissa[:, run, columns], job.history.exponent[:, run, columns] = digits
    return taken, faults
