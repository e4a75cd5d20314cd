"""Every player does what the same Python does on plain numbers, where that chooses and loops."""

import random
from collections import Counter
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

from broydenlab.solvers import maximum, minimum, sign, sqrt, where, while_loop
from broydenlab.solvers._engines import reference
from broydenlab.solvers._engines.balls.numbers import enclosing, from_mpfr, precision
from broydenlab.solvers._engines.balls.player import BallPlayer, Undecided
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.native import player as native
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import from_floats, to_mpfr
from broydenlab.solvers._tapes.recording import Recorder
from broydenlab.solvers._tapes.tape import Fault

BITS = 156
PLAYERS = [reference.play, *(lambda job, name=name: native.play(job, name) for name in native.VERSIONS)]


def play(player, tape, starts, steps=1, noisy=False):
    state = np.zeros((len(starts), tape.first_constant, 5), dtype=np.int64)
    state[:, : starts.shape[1], :4] = from_floats(starts)
    runs, notes = np.arange(len(starts)), np.zeros((len(starts), 3), dtype=np.uint64)
    history = Wide.blank(len(tape.observed), len(runs), 3)
    _, faults = player(Job(tape, BITS, noisy, state, runs, runs * 0 + steps, history, runs, notes=notes))
    with gmpy2.context(precision=BITS):
        return (
            [[to_mpfr(words) for words in run] for run in state.tolist()],
            faults.tolist(),
            notes.tolist(),
            history,
        )


def random_values(seed, values, count, depth=0):
    """The same seed gives the same program, whichever way its choices go."""
    rng, values = random.Random(seed), list(values)

    def condition(seed, values):
        a, b, c = (rng := random.Random(seed)).choices(values, k=3)
        return rng.choice([a < b, a >= b / 2, (a > 0) & (b <= c), (a < -c) | ~(b > 0), abs(a) > 0.25, a != b])

    def counted(seed, values):
        count("evaluations")
        return tuple(random_values(seed, values, count, depth + 1)[:2])

    for _ in range(rng.randrange(2, 7)):
        (a, b), (s, t, u) = rng.choices(values, k=2), (rng.random() for _ in range(3))
        kind, known = rng.randrange(9 if depth < 2 else 6), list(values)
        if kind < 5:
            values.append([a - b / 4, a * b, b / (1 + a * a), minimum(a, -b), maximum(a, b) * sign(b)][kind])
        elif kind == 5:
            values.append(where(a > 0, sqrt(a), where(b < 0, sqrt(-b), a)))
        elif kind == 6:
            values += where(condition(s, known), lambda: counted(t, known), lambda: (b, counted(u, known)[0]))  # noqa: B023
        else:
            values += while_loop(
                lambda state: condition(s, [*state, *state, a]),  # noqa: B023
                lambda state: (counted(t, [*known, *state, *state])[0] / 2, state[0]),  # noqa: B023
                (a, b),
                at_most=rng.randrange(6),
            )
    return [*values[:-3:-1], rng.choice(values)]


@pytest.mark.parametrize("seeds", [range(first, first + 20) for first in (0, 20, 40)])
def test_random_programs(seeds):
    starts, loops = np.random.default_rng(0).uniform(-1, 1, (19, 3)), 0
    for seed in seeds:
        recorder = Recorder()
        results = random_values(seed, [recorder.input() for _ in range(3)], recorder.count)
        tape = recorder.tape([*results, recorder.work.total("evaluations")], results, guarded=True)
        loops += len(recorder.graph.loops)
        expected = []
        with gmpy2.context(precision=BITS):
            for start in starts:
                calls = []
                expected.append([*random_values(seed, map(gmpy2.mpfr, start), calls.append), len(calls)])
        for player in PLAYERS:
            assert play(player, tape, starts)[:2] == (expected, [0] * len(starts)), seed

        # Runs of different lengths, with noise: the same states, notes and history.
        first, *others = (play(player, tape, starts, np.arange(19) % 4 + 1, True) for player in PLAYERS)
        for other in others:
            assert other[:3] == first[:3] and (other[3].mantissa == first[3].mantissa).all(), seed
    assert loops > len(seeds)


def test_balls_enclose_choices_and_loops():
    starts, outcomes = np.random.default_rng(1).uniform(-1, 1, (2, 3)), Counter()
    for seed in range(40):
        recorder = Recorder()
        tape = recorder.tape(random_values(seed, [recorder.input() for _ in range(3)], recorder.count), [])
        for start in starts:
            with gmpy2.context(precision=2000):
                expected = random_values(seed, map(gmpy2.mpfr, start), lambda _: None)
            try:
                with precision(BITS):
                    balls, _, fault = BallPlayer().play(tape, [enclosing(Fraction(x)) for x in start])
            except Undecided:
                outcomes["open"] += 1
                continue
            with precision(2000):
                assert fault is None and all(
                    ball.contains(from_mpfr(gmpy2.mpfr(x, 2000)))
                    for ball, x in zip(balls, expected, strict=True)
                )
            outcomes["enclosed"] += 1
    assert outcomes["enclosed"] > 4 * outcomes["open"]


@pytest.mark.parametrize("player", PLAYERS)
def test_only_the_branch_that_is_taken_can_fault(player):
    recorder = Recorder()
    x = recorder.input()
    root = sqrt(x)  # outside both choices, which alone use it
    tape = recorder.tape([where(x > -1, root, 1) + where(x > 0, 2 * root, 0)], [])
    values, faults, *_ = play(player, tape, np.array([[4.0], [-2], [-0.5], [0], [9]]))
    assert faults == [0, 0, Fault.SINGULAR, 0, 0]
    assert [values[run][0] for run in (0, 1, 3, 4)] == [6, 1, 0, 9]


@pytest.mark.parametrize("player", PLAYERS)
def test_comparisons_of_every_kind_of_number(player):
    numbers = [-np.nan, -2.0, -1.5, -(2.0**-70), -0.0, 0.0, 1.5, 1.5 + 2.0**-52, 3.0]
    pairs = np.array([(a, b) for a in numbers for b in numbers])
    recorder = Recorder()
    a, b = recorder.input(), recorder.input()
    tape = recorder.tape([a < b, a <= b, a > b, a == b, a != b], [])
    assert play(player, tape, pairs)[0] == [[a < b, a <= b, a > b, a == b, a != b] for a, b in pairs.tolist()]
