"""A tape does what the Python that it was recorded from does."""

import operator
import random
from itertools import islice

import gmpy2
import numpy as np
import pytest

from broydenlab.problems import load_problem
from broydenlab.solvers import System, Vector, if_larger
from broydenlab.solvers._door import METHODS, Declared, MpfrArithmetic, Task
from broydenlab.solvers._engines.choice import get_engine
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import from_floats, from_mpfr, to_mpfr
from broydenlab.solvers._language.forms import flattened
from broydenlab.solvers._quantities.terms import TRAJECTORY
from broydenlab.solvers._quantities.words import spectral_norm
from broydenlab.solvers._runs.direct import observations
from broydenlab.solvers._tapes.recipes import record
from broydenlab.solvers._tapes.recording import Recorder
from broydenlab.solvers._tapes.tape import Op

BITS, LIMBS = 156, 3
ENGINES = ["gmpy2", "native"]
OPERATIONS = [
    *(operator.add, operator.sub, operator.mul),
    *(lambda a, b: -a, lambda a, b: a * 1 + 0, lambda a, b: 3 - a, lambda a, b: b / (1 + a * a)),
    *(lambda a, b: if_larger(a, b, -b, a), lambda a, b: abs(a) * -0.25),
]


def play(engine, tape, state, steps):
    runs = np.arange(len(state))
    history = Wide.blank(len(tape.observed), len(state), 4)
    get_engine(engine)(Job(tape, BITS, False, state, runs, runs * 0 + steps, history, runs * 0 + 2))
    return history


def random_step(seed, state):
    """Its results include inputs in new places, inputs left alone, and one value twice."""
    rng, values = random.Random(seed), list(state)
    for _ in range(rng.randrange(14)):
        values.append(rng.choice(OPERATIONS)(rng.choice(values), rng.choice(values)))
    return rng.choices(values, k=len(state)), rng.choices(values, k=2)


@pytest.mark.parametrize("engine", ENGINES)
def test_random_programs(engine):
    starts = np.random.default_rng(0).uniform(-1, 1, (3, 4))
    for seed in range(150):
        recorder = Recorder()
        tape = recorder.tape(*random_step(seed, [recorder.input() for _ in range(4)]))
        state = np.pad(from_floats(starts), [(0, 0), (0, 0), (0, 1)])
        history = play(engine, tape, state, 3)
        with gmpy2.context(precision=BITS):
            expected = [gmpy2.mpfr(x) for x in starts[2]]
            for _ in range(3):
                expected, seen = random_step(seed, expected)
            assert [to_mpfr(words) for words in state[2].tolist()] == expected, seed
        observed = np.ldexp(history.mantissa, history.exponent)[:, 2]
        assert not observed[:, 1].any()
        assert observed[:, 0] == pytest.approx([float(x) for x in seen], rel=1e-15, abs=0), seed


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["bmp", "broyden", "smp", "kelley-suresh", "chord", "newton-anderson"])
@pytest.mark.parametrize("name", ["example1", "example4", "schnabel-frank:broyden-tridiagonal:8"])
def test_a_method_gives_the_same_bits_on_plain_mpfr(name, method, engine):
    task = Task(load_problem(name), METHODS[method])
    n, program = task.problem.n, record(task)
    start = np.random.default_rng(1).uniform(-0.01, 0.01, n)
    state = np.zeros((3, program.width, 2 + LIMBS), dtype=np.int64)
    state[:, :n, :4] = from_floats(start)
    with gmpy2.context(precision=BITS):
        F = System(task.problem, MpfrArithmetic(), lambda _: None)
        x = task.method._start(F, Vector(map(gmpy2.mpfr, start.tolist())))
        with_b = Task(
            task.problem, task.method, own_quantities=(Declared("b", lambda F, x: spectral_norm(x.B)),)
        )
        for k, played in enumerate(islice(observations(with_b, start.tolist(), None), 6)):
            play(engine, program.steps[min(k, len(program.steps) - 1)].tape, state, 1)
            assert state[0, :n].tolist() == [from_mpfr(entry, LIMBS) for entry in x.u], k
            expected = flattened((x.f, x.u, x.s or 0 * x.u, x.B))[1]
            assert [entry for name in (*TRAJECTORY, "B 0") for entry in played.get(name, ())] == expected, k
            x = task.method._step(k, F, x)


def test_a_broyden_step_grows_as_n_squared():
    def products(n):
        task = Task(load_problem(f"schnabel-frank:broyden-tridiagonal:{n}"), METHODS["bmp"])
        return np.count_nonzero(record(task).steps[-1].tape.code[:, 0] == Op.MUL)

    assert products(20) <= 4 * products(10)
