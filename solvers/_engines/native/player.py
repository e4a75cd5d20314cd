"""The native engine: hands a job to SIMD lanes or to MPFR, whichever is faster for it."""

import os
import sys
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import cache, lru_cache, reduce
from operator import add

import gmpy2
import numpy as np
from flint import arb

from broydenlab.problems import InputError
from broydenlab.problems._door import FUNCTIONS, IN_MPFR, Constant, FractionTable, special_value

from ..._language.formats import FLOAT64
from ..._language.scalars import MAX_ARGUMENT_EXPONENT
from ..._tapes.recording import Recorder
from ..._tapes.tape import NOTES, Tape, name_of
from ..job import Job
from ..noise import constant
from ..wide import Wide
from ..words import LIMB, from_floats, from_mpfr, limbs_for
from . import _player

_ZERO, _NAN, _INFINITY = (code - sys.maxsize for code in range(3))  # as exponents, in `real.h`

Limbs = tuple[int, int, bytes]
"""A number as MPFR keeps it: the sign, the exponent, and words of 64 bits, from the least significant on."""


def in_limbs(number: int, argument: Limbs, bits: int) -> Limbs:
    sign, exponent, limbs = argument
    if exponent > MAX_ARGUMENT_EXPONENT and FUNCTIONS[name_of(number)].bounded:
        return 1, _INFINITY, b""
    x, width = gmpy2.mpfr(0), 8 * len(limbs)
    if limbs:
        exactly = gmpy2.context(precision=width)
        x = exactly.div_2exp(gmpy2.mpfr(sign * int.from_bytes(limbs, "little"), width, exactly), width)
        x = exactly.mul_2exp(x, exponent) if exponent > 0 else exactly.div_2exp(x, -exponent)
    y = special_value(name_of(number), x, bits)
    if not gmpy2.is_regular(y):
        return 1, _NAN if gmpy2.is_nan(y) else _INFINITY if y else _ZERO, b""
    mantissa, size = int(y.as_mantissa_exp()[0]), (bits + 63) // 64 * 8
    leading = abs(mantissa) << 8 * size - mantissa.bit_length()
    return -1 if mantissa < 0 else 1, gmpy2.get_exp(y), leading.to_bytes(size, "little")


_player.bind(
    gmpy2.gmpy2.__file__,
    [(name, FUNCTIONS[name].bounded) for name in IN_MPFR],
    MAX_ARGUMENT_EXPONENT,
    in_limbs,
    lambda number: FUNCTIONS[name_of(number)].in_flint(0),
    sys.modules[arb.__module__].__file__ or "",
)

VERSIONS: tuple[str, ...] = _player.versions()
"""Those that this CPU can run, fastest first. `plain` is for testing: MPFR beats it."""

# By version: the number of limbs up to which it beats MPFR, and its lanes. That of `neon` rests not on times
# but on the counts of scripts/count-instructions.
_PAYS = {"ifma": (_player.MAX_LIMBS, 8), "avx2": (160, 4), "neon": (12, 2)}
_FEWEST_RUNS = 3  # for which lanes pay at any length
_LIMBS_FOR_ONE_RUN = 6  # up to here, a whole group of lanes takes less than MPFR takes for one number
_MOST_BYTES = 400_000_000  # for the slots of one group of lanes. Each run on MPFR takes far less
_CACHED_BYTES = 1_000_000  # beyond these, lanes that are idle cost time, as their slots must be fetched too
_IDLE_BYTES = 16_000_000  # and beyond these, more than MPFR takes

LANE_USE: Counter[str] = Counter()
"""For the benchmark: the instructions `played` on lanes so far, lane by lane, and those for a `busy` lane."""


def forced_version() -> str | None:
    version = os.environ.get("BROYDENLAB_LANES") or None
    if version and version not in VERSIONS:
        raise InputError(f"BROYDENLAB_LANES is {version!r}, but this CPU has {', '.join(VERSIONS)}.")
    return version


def _version(job: Job, widest: str) -> str:
    limbs, runs = limbs_for(job.bits), len(job.runs)
    most_limbs, lanes = _PAYS.get(widest, (_player.MAX_LIMBS, 1))
    lane_bytes = 8 * job.tape.slots * (2 + limbs)
    if job.bits != limbs * LIMB or limbs > most_limbs or lanes * lane_bytes > _MOST_BYTES:
        return "mpfr"
    if runs >= min(lanes, _FEWEST_RUNS):
        return widest
    if widest == "ifma" and lanes * lane_bytes > _CACHED_BYTES:
        widest, lanes = "avx2", _PAYS["avx2"][1]
    return widest if limbs <= _LIMBS_FOR_ONE_RUN and lanes * lane_bytes <= _IDLE_BYTES else "mpfr"


def _for_rounded(job: Job, asked: str | None) -> str:
    """C goes on to MPFR if an instruction is not for doubles."""
    job.tape.check_bits(job.bits)
    return "doubles" if _holds_doubles(job.tape) and asked != "mpfr" else "mpfr"


@lru_cache(maxsize=256)
def _holds_doubles(tape: Tape) -> bool:
    return not tape.tables and all(
        isinstance(x, Fraction) and FLOAT64.rounded(x) == x for x in tape.constants
    )


@lru_cache(maxsize=256)
def _constants(tape: Tape, bits: int, noisy: bool) -> np.ndarray:
    return _rounded(tape.constants, bits, noisy)


@lru_cache(maxsize=1)
def _with_tables(tape: Tape, bits: int, noisy: bool) -> np.ndarray:
    return np.vstack([_constants(tape, bits, noisy), *(_table(table, bits, noisy) for table in tape.tables)])


def _rounded(numbers: Iterable[Constant | Fraction], bits: int, noisy: bool) -> np.ndarray:
    words = [from_mpfr(constant(x, bits, noisy), limbs_for(bits)) for x in numbers]
    return np.array(words, dtype=np.int64).reshape(-1, 2 + limbs_for(bits))


@lru_cache(maxsize=2)
def _table(table: FractionTable, bits: int, noisy: bool) -> np.ndarray:
    """Each entry is the quotient of two exact numbers, so it is rounded once."""
    if table.scale >= min(bits, 2 * LIMB):
        return _rounded((Fraction(*pair) for pair in table.pairs()), bits, noisy)
    runs = np.arange(table.numerators.size)
    state = np.zeros((len(runs), len(pieces := _pieces(table)), 3 + limbs_for(bits)), dtype=np.int64)
    for place, piece in enumerate(pieces):
        state[:, place, :4] = from_floats(piece)
    play(
        Job(
            _quotient(len(pieces) // 2),
            bits,
            noisy,
            state,
            runs,
            np.ones_like(runs),
            Wide.blank(0, len(runs), 1),
            runs,
        )
    )
    return state[:, 0, :-1].copy()


@lru_cache(maxsize=2)
def _pieces(table: FractionTable) -> list[np.ndarray]:
    """The numerators and then the denominators, each as one float or as the exact sum of two."""
    pieces = []
    for whole in (table.numerators.ravel(), table.denominators.ravel()):
        low = np.sign(whole) * (np.abs(whole) % 2**LIMB)
        pieces += [low] if table.scale < LIMB else [whole - low, low]
    return [piece.astype(float) for piece in pieces]


@cache
def _quotient(pieces: int) -> Tape:
    recorder = Recorder()
    above, below = (reduce(add, [recorder.input() for _ in range(pieces)]) for _ in range(2))
    return recorder.tape([above / below], [])


def play(job: Job, version: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    tape, steps, faults = job.tape, job.budgets.astype(np.int64), np.zeros(len(job.runs), dtype=np.int8)
    history = job.history
    observed = tape.observed[: len(history.mantissa)]
    runs, columns = (np.ascontiguousarray(x, dtype=np.int64) for x in (job.runs, job.columns))
    notes = np.zeros((job.state.shape[0], NOTES), dtype=np.uint64) if job.notes is None else job.notes
    constants = (_with_tables if tape.tables else _constants)(tape, job.bits, job.noisy)
    widest = version or forced_version() or VERSIONS[0]  # MPFR leaves its eliminations to these lanes
    busy, played = _player.play(
        (
            _for_rounded(job, version or forced_version())
            if tape.is_rounded
            else version or _version(job, widest),
            widest,
        ),
        (
            tape.code,
            tape.parts,
            tape.inputs,
            tape.outputs,
            tape.slots,
            tape.is_rounded,
            tape.own,
            constants,
            observed,
        ),
        (job.bits, job.noisy, job.n, job.floors, job.ceiling),
        (job.state, *job.state.shape, notes),
        (*(x.transpose(1, 2, 0) for x in (history.mantissa, history.exponent)), history.mantissa.shape[2]),
        (runs, columns, steps, faults),
    )
    LANE_USE.update(busy=busy, played=played)
    return steps, faults
