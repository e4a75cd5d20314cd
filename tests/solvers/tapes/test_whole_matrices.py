"""Large matrices on tapes: the same rows as entry by entry, the same bits on every engine, and proofs."""

from contextlib import contextmanager

import gmpy2
import numpy as np
import pytest
from mpmath import mp
from systems import problem

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.problems import load_problem
from broydenlab.solvers import Iterate, Method, identity, inverse, norm, outer, solve, where, while_loop
from broydenlab.solvers._door import METHODS, Batch, Status, Task, prove
from broydenlab.solvers._engines import reference
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.native import player as native
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import from_floats, limbs_for, to_mpfr
from broydenlab.solvers._language import linalg
from broydenlab.solvers._language.scalars import running_on
from broydenlab.solvers._tapes import recipes
from broydenlab.solvers._tapes.recording import Recorder


@contextmanager
def large_from(n):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linalg, "LARGE_FROM", n)
        patch.setattr(recipes, "_recorded", {})
        yield


def rows_of(name, method, runs=2, **settings):
    takes_beta = isinstance(method, str) and METHODS[method].takes_beta
    cell = build_cell(name, method=method, j=2, **({"series": 2} if takes_beta else {"beta": 0}), **settings)
    rows = compute_rows(cell, 0, runs)
    return cell, {name: x for name, x in rows.items() if isinstance(x, np.ndarray) and name != "bits"}


def assert_same_either_way(name, method, large, **settings):
    with large_from(large):
        _, rows = rows_of(name, method, **settings)
    with large_from(1000):
        _, expected = rows_of(name, method, **settings)
    assert Status.UNRESOLVED not in rows["status"]
    np.testing.assert_equal(rows, expected)


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].unknowns])
def test_every_method_gives_the_rows_that_it_gives_entry_by_entry(method):
    assert_same_either_way("example2", method, 2, tol="1e-12", max_iterations=9)


def test_a_table_and_a_band_give_them_too():
    assert_same_either_way("chandrasekhar:17", "newton", 16, tol="1e-6")
    assert_same_either_way("schnabel-frank:broyden-tridiagonal:16", "bmp", 16, tol="1e-6")


@pytest.mark.filterwarnings("ignore:.*depends on the origin")
def test_matrices_are_chosen_carried_and_kept():
    def step(F, x):
        J = F.jacobian(x.u)
        (H,) = x.memory or (inverse(J),)
        H = while_loop(
            lambda H: norm(J @ H - identity(len(J))) > 1e-3,
            lambda H: H @ (2 * identity(len(J)) - J @ H),
            H,
            at_most=3,
        )
        H = where(norm(H.T - H) > 1e3, solve(-J, -identity(len(J))), H - outer(x.f, x.u) / 7)
        u = x.u - H @ x.f
        return Iterate(u, F(u), memory=(H,))

    assert_same_either_way("example4", Method("schulz", [step]), 2, runs=9, tol="1e-30", max_iterations=9)


def linear_algebra(n):
    recorder = Recorder()
    A, b = recorder.matrix_of(recorder.input(n * n), n, n), [recorder.input() for _ in range(n)]
    with running_on(recorder):
        results = [*solve(A, b), *linalg.solve_transposed(A, b), *(A.T @ b), A.ldu(), (A @ inverse(A)).symbol]
    return recorder.tape(results, [])


def played(engine, tape, numbers, bits, noisy=False):
    runs = np.arange(len(numbers))
    state = np.zeros((len(runs), tape.first_constant, 2 + limbs_for(bits)), dtype=np.int64)
    state[:, : tape.inputs, :4] = from_floats(numbers)
    _, faults = engine(
        Job(tape, bits, noisy, state, runs, np.ones_like(runs), Wide.blank(0, len(runs), 1), runs)
    )
    return state, faults


@pytest.mark.parametrize(
    ("n", "bits", "noisy"), [(1, 104, False), (5, 156, True), (9, 520, False), (6, 77, True), (18, 312, True)]
)
def test_every_player_gives_the_same_bits_and_faults(n, bits, noisy):
    rng = np.random.default_rng(n)
    numbers = rng.normal(size=(11, n * n + n))
    numbers[1:4] = rng.integers(-2, 3, (3, n * n + n))  # ties, and differences that are 0
    numbers[4:6] *= rng.random((2, n * n + n)) < 0.6
    numbers[6] *= 2.0 ** rng.integers(-300, 300, n * n + n)
    numbers[7, :n], numbers[8, n - 1] = 0, np.nan
    tape = linear_algebra(n)
    expected = played(reference.play, tape, numbers, bits, noisy)
    assert expected[1][[0, 7, 8]].tolist() == [0, Status.SINGULAR, Status.SINGULAR]
    for version in native.VERSIONS if bits % 52 == 0 else ["mpfr"]:
        found = played(lambda job, version=version: native.play(job, version), tape, numbers, bits, noisy)
        np.testing.assert_equal(found, expected, version)


def test_solutions_are_those_of_mpmath():
    n, numbers = 7, np.random.default_rng(0).normal(size=(1, 56))
    state, _ = played(native.play, linear_algebra(n), numbers, 208)
    with mp.workprec(300), gmpy2.context(precision=208):
        A, b = mp.matrix(numbers[0, : n * n].reshape(n, n).tolist()), mp.matrix(numbers[0, n * n :].tolist())
        found = [mp.ldexp(*map(int, to_mpfr(x).as_mantissa_exp())) for x in state[0, : 3 * n].tolist()]
        assert (
            mp.norm(mp.matrix(found) - mp.matrix([*mp.lu_solve(A, b), *mp.lu_solve(A.T, b), *(A.T * b)]))
            < 1e-58
        )


@pytest.mark.parametrize("method", ["broyden", "tensor"])
def test_a_run_on_whole_matrices_is_proved(method):
    cell, rows = rows_of("chandrasekhar:16", method, runs=1, tol="1e-6")
    row, run = {name: x[0] for name, x in rows.items()}, Batch(*sample(cell, 0, 1))
    assert prove(cell.task, run, row).verdict == "proved"
    assert prove(cell.task, run, row | {"q": row["q"] * 1.00001}).verdict == "refuted"


def test_zeros_by_identity_and_singular_matrices_are_found():
    with large_from(2):
        _, stuck = rows_of(problem(["x/3 + y/7", "exp(x/3 + y/7) - 1"]), "newton")
        rows = compute_rows(build_cell(problem(["x + y^2 + z", "y^2 + x*y", "z - 3*x"]), tol="1e-12"), 0, 2)
    assert (stuck["status"] == Status.SINGULAR).all()
    assert (rows["log10_lambda1"] == -np.inf).all() and (rows["bits"] < 500).all()


@pytest.mark.parametrize("name", ["broyden-tridiagonal", "chandrasekhar"])
def test_a_tape_of_newton_grows_like_n(name):
    short, long = (
        recipes.record(Task(load_problem(f"{name}:{n}"), METHODS["newton"])).steps[-1].tape for n in (20, 60)
    )
    assert len(long.code) < 3.3 * len(short.code)
    assert bool(len(long.parts)) == (name == "chandrasekhar")
