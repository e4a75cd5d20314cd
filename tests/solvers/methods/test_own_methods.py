"""Options, and methods that users write."""

import manual
import numpy as np
import pytest

import broydenlab
from broydenlab import InputError
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.rows import compute_rows
from broydenlab.solvers import Iterate, Matrix, Method, dot, if_larger, norm, outer, solve
from broydenlab.solvers._methods.names import get_method


def relaxed_step(F, x, omega):
    u = x.u - omega * solve(F.jacobian(x.u), x.f)
    return Iterate(u, F(u))


def relaxed(step=relaxed_step, omega=1):
    return Method("relaxed", [step], options={"omega": omega})


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in manual.blocks(manual.page("methods.md"), "python"):
        exec(block, names)
    assert names["steps"].attrs["status"] == "converged"
    rows = broydenlab.load("results/twice")
    assert len(rows) == 200
    assert rows.q.median() == pytest.approx(3 / 8)
    assert (rows.factorisations == rows.iterations).all() and (
        rows.evaluations == 2 * rows.iterations + 1
    ).all()


@pytest.mark.parametrize("engine", ["gmpy2", "native"])
def test_an_option_reaches_the_step(engine):
    cell = build_cell("example1", method=relaxed(), options={"omega": "1.2"}, j=4, tol="1e-30")
    rows = compute_rows(cell, 0, 5, engine)
    assert rows["q"] == pytest.approx([1 - 1.2 / 2] * 5, rel=1e-4)
    assert rows["kept"].all() and np.isnan(rows["q_eps"]).all() and np.isnan(rows["log10_lambda1"]).all()


def test_a_method_with_a_matrix_of_its_own_making_equals_the_built_in():
    def step(F, x):
        s = solve(x.B, -x.f)
        f = F(x.u + s)
        return Iterate(x.u + s, f, B=Matrix(x.B) + outer(f - x.f - x.B @ s, s) * (1 / dot(s, s)))

    method = Method("textbook", [step], matrix=lambda F, u: Matrix(F.jacobian(u)))
    ours, theirs = (
        compute_rows(build_cell("example2", method=m, tol="1e-40"), 0, 8) for m in (method, "broyden")
    )
    for name in ("iterations", "q", "q_eps_max", "log10_lambda1", "log10_e_norm_min", "log10_zeta_min"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-8), name


def test_a_method_can_choose_between_numbers():
    def bounded_step(F, x):
        s = solve(F.jacobian(x.u), -x.f)
        u = x.u + if_larger(norm(s), 0.25, 0.25 / norm(s), 1) * s
        return Iterate(u, F(u))

    problem = broydenlab.Problem(variables=["x"], equations=["x^2"], root=["0"])
    steps = broydenlab.single(problem, start=["1"], method=Method("bounded", [bounded_step]), tol="1e-30")
    assert (10 ** steps.log10_error[:5]).tolist() == pytest.approx([1, 0.75, 0.5, 0.25, 0.125])


def test_a_cell_follows_what_a_method_computes_and_a_folder_holds_no_code():
    def rewritten(F, x, omega):
        u = x.u + solve(F.jacobian(x.u), -omega * x.f)
        return Iterate(u, F(u))

    def edited(F, x, omega):
        return relaxed_step(F, x, omega + 1)

    cell, same, other = (
        build_cell("example1", method=relaxed(step)) for step in (relaxed_step, rewritten, edited)
    )
    assert cell.id == same.id != other.id
    reopened = Cell.from_dict(cell.to_dict())
    assert reopened.id == cell.id
    with pytest.raises(InputError, match="pass the method again"):
        compute_rows(Cell.from_dict(other.to_dict()), 0, 1)


def branching(F, x):
    return x if norm(x.f) < 1 else relaxed_step(F, x, 1)


def forgetful(F, x):
    return x.u


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: get_method("smp", {"a": "0.618"}), "between 0 and"),
        (lambda: get_method("smp", {"a": 0}), "between 0 and"),
        (lambda: get_method("kelley-suresh", {"a": 1}), "between 0 and 1"),
        (lambda: get_method("smp", {"C": "0.0"}), "must not be 0"),
        (lambda: get_method("smp", {"a": "nan"}), "a decimal, a fraction"),
        (lambda: get_method("smp", {"C": "1e999999999"}), "exponent"),
        (lambda: get_method("smp", {"b": 1}), "options are C and a"),
        (lambda: get_method("newton", {"a": 1}), "it has none"),
        (lambda: get_method("newtn"), "did you mean newton"),
        (lambda: get_method(Method("bmp", [relaxed_step])), "built-in"),
        (lambda: Method("mine", relaxed_step), "list of functions"),
        (lambda: build_cell("example1", method=Method("mine", [branching])).id, r"py, line \d+\).*`where"),
        (lambda: build_cell("example1", method=Method("mine", [forgetful])).id, "must return an Iterate"),
    ],
)
def test_bad_methods_and_options_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
