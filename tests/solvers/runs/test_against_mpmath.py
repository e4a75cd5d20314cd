"""Whole runs against an implementation that shares no code with the package."""

import math

import field_methods
import numpy as np
import pytest
from mpmath import mp
from reference import Run
from systems import both

import broydenlab
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import COLUMNS, STATUSES
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import sample
from broydenlab.solvers._language.near import UPDATE_INVERSE_FROM

WORK = ("evaluations", "jacobians", "factorisations")
SPARSE = [f"log10_{rate}_{end}" for rate in ("r", "q", "r_eps", "q_eps") for end in ("min", "max")]
MEASURED = [name for name, kind in COLUMNS.items() if kind == "float64" and name not in ("alpha", "beta")]
OF_THE_UPDATE = ("eps", "r_eps", "q_eps")


def reference_run(system, task, offset, draws=None):
    return Run(
        system, offset, task.method.name, options=task.method.options, beta=task.beta, tol=task.tol,
        limit=task.max_iterations, draws=draws, text=task.protocol == "text",
        frobenius=task.beta_norm == "frobenius", search=task.line_search,
    )  # fmt: skip


def assert_same(name, ours, theirs):
    """To seven digits. `theirs` is None where the quantity is undefined."""
    if theirs is None:
        assert math.isnan(ours), name
    elif not name.startswith("log10_"):
        assert ours == pytest.approx(float(theirs), rel=1e-7, abs=1e-320), name
    elif ours == -math.inf:
        assert theirs < mp.ldexp(1, -mp.prec * 3 // 4), name
    else:
        assert ours == pytest.approx(float(mp.log10(theirs)), abs=4e-8), name


def defined(values, method):
    """The update's size is measured only where there is an update."""
    return {name: x for name, x in values.items() if method.has_matrix or not name.startswith(OF_THE_UPDATE)}


def check_row(name, run=0, bits=4000, **settings):
    system, problem = both(name)
    cell = build_cell(problem, **settings)
    row = {key: x[0] for key, x in compute_rows(cell, run, run + 1).items() if isinstance(x, np.ndarray)}
    starts, draws = sample(cell, run, run + 1)
    with mp.workprec(bits):
        reference = reference_run(
            system, cell.task, starts[0].tolist(), None if draws is None else draws[0].tolist()
        )
        expected = defined(reference.row(), cell.method)
        assert (STATUSES[row["status"]], row["iterations"]) == (reference.status, reference.iterations)
        if problem.n >= UPDATE_INVERSE_FROM:  # B₀ and B₁ alone
            reference.counts["factorisations"] = 2
        assert [row[name] for name in WORK] == [reference.counts[name] for name in WORK]
        for column in MEASURED:
            if not (
                column in SPARSE and 1e-300 < row[column.removeprefix("log10_")] < 1e300
            ):  # stored only where needed
                assert_same(column, row[column], expected.get(column.removeprefix("log10_")))
    return row


@pytest.mark.parametrize("series", [1, 2, 3])
@pytest.mark.parametrize("name", ["example1", "example2", "example3", "example4"])
@pytest.mark.usefixtures("piloted")
def test_rows_of_the_papers_cells(name, series):
    bits = {"example1": 1000, "example4": 8000}.get(name, 3000)
    check_row(name, run=7, bits=bits, series=series, j=2, tol="1e-60" if name == "example3" else None)


@pytest.mark.parametrize(
    ("name", "method"), [("example2", "smp"), ("example4", "bmp"), ("example4", "broyden")]
)
def test_rows_under_the_frobenius_norm(name, method):
    settings = {"bits": 2500, "method": method, "beta": "0.01", "j": 2, "tol": "1e-60"}
    row = check_row(name, beta_norm="frobenius", **settings)
    assert abs(row["log10_error"] - check_row(name, **settings)["log10_error"]) > 1e-4


@pytest.mark.parametrize("name", ["example1", "example2", "example3", "example4"])
def test_rows_under_the_protocol_of_the_text(name):
    check_row(
        name, bits=1500, series=2, j=2, protocol="text", tol="1e-200" if name == "example4" else "1e-40"
    )


@pytest.mark.parametrize("name", ["example1", "example3", "example4", "oblique"])
@pytest.mark.parametrize(
    "method", ["smp", "kelley-suresh", "newton", "chord", "extrapolated-newton", "newton-anderson"]
)
def test_rows_of_the_other_methods(method, name):
    limit = 4 if method == "chord" else 30  # it can blow up, and the reference has no stop for that
    check_row(name, method=method, tol="1e-50", max_iterations=limit)


@pytest.mark.parametrize("name", ["example1", "oblique", "scalar"])
@pytest.mark.parametrize("method", field_methods.OWN)
def test_rows_of_the_methods_from_the_field(method, name):
    if method != "schroeder" or name == "scalar":
        check_row(name, bits=700, method=method, j=2, tol="1e-25", max_iterations=25)


@pytest.mark.parametrize(
    ("method", "search"),
    [
        *((method, search) for method in ("newton", "broyden") for search in ("armijo", "halving")),
        *((method, "armijo") for method in ("bad-broyden", "shamanskii", "anderson", "tensor", "chebyshev")),
        ("dogleg", None),
    ],
)
def test_rows_in_which_steps_are_cut(method, search):
    settings = {"method": method, "alpha": "6", "tol": "1e-20", "max_iterations": 5, "bits": 400}
    rows = [check_row("flat", run, line_search=search, **settings) for run in range(3)]
    assert any(row["evaluations"] > 1 + row["iterations"] * (1 + (method == "shamanskii")) for row in rows)


@pytest.mark.parametrize("method", ["smp", "kelley-suresh", "broyden"])
def test_rows_with_a_perturbed_first_matrix(method):
    options = {} if method == "broyden" else {"C": "-2.5", "a": "0.3"}
    check_row("example2", method=method, options=options, beta="0.003", j=2, tol="1e-30")


@pytest.mark.parametrize(
    ("name", "series"),
    [("circle", 1), ("circle", 2), ("oblique", 1), ("oblique", 2), ("scalar", 3), ("ring", 2)],
)
@pytest.mark.usefixtures("piloted")
def test_rows_of_other_roots_and_null_vectors(name, series):
    check_row(name, bits=600, series=series, tol="1e-30")


@pytest.mark.parametrize("method", ["newton", "smp", "kelley-suresh", "newton-anderson", "bmp"])
@pytest.mark.usefixtures("piloted")
def test_deep_superlinear_rows(method):
    """x + y² absorbs y² unless F is evaluated anew as the precision grows, and no cancellation shows it."""
    check_row("squares", bits=8000, method=method, series=1, j=1, tol="1e-1000")


def test_a_row_at_the_iteration_limit():
    assert STATUSES[check_row("example2", max_iterations=30)["status"]] == "iteration_limit"


@pytest.mark.parametrize("protocol", ["tables", "text"])
@pytest.mark.parametrize(
    ("name", "offset", "method"),
    [("oblique", ["0.01", "-0.02"], "bmp"), ("example4", ["0.1", "0.05", "-0.1"], "broyden")],
)
def test_every_line_of_a_single_run(name, offset, method, protocol):
    system, problem = both(name)
    root = {"oblique": ["1/3", "pi/4"], "example4": ["0"] * 3}[name]
    start = [f"{a} + {b}" for a, b in zip(root, offset, strict=True)]
    table = broydenlab.single(problem, start, method=method, tol="1e-30", protocol=protocol)
    with mp.workprec(1000):
        reference = Run(
            system, list(map(mp.mpf, offset)), method, tol="1e-30", limit=500, text=protocol == "text"
        )
        assert list(table.k) == list(range(reference.iterations + 1))
        for k, line in enumerate(
            table.drop(columns=["k", "step", "log10_step", "coc", "acoc"]).to_dict("records")
        ):
            expected = reference.line(k)
            for column, value in line.items():
                assert_same(column, value, expected.get(column.removeprefix("log10_")))
