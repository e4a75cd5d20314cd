"""Runs that start badly or end badly: through `single`, and as rows."""

import csv
import io
import re
from decimal import Decimal

import numpy as np
import pytest
from systems import problem, problem_file

from broydenlab._campaign.cell import Cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.region import Grid
from broydenlab._campaign.rows import compute_rows
from broydenlab.solvers._door import Task
from broydenlab.solvers._methods.names import get_method

CIRCLE = ["x^2 + y^2 = 1", "x + y = 0"], ["sqrt(2)/2", "-sqrt(2)/2"]

# Equations, root, start, status, k̄, and final values. The counts are from a separate implementation.
CASES = {
    "one unknown": (["x^2"], ["0"], "0.5", "converged", 238, {"q": "0.618034", "lambda2": ""}),
    "decimal literals": (
        ["x^2 - 0.2*x + 0.01"], ["0.1"], "0.5", "converged", 237, {"error": "8.1556e-51", "q": "0.618034"},
    ),
    "small residual far away": (["(x - 1)^100"], ["1"], "1.05", "other_root", 0, {"error": "0.050000"}),
    "fading": (["x*exp(-x)"], ["0"], "2", "other_root", 329, {"error": "235.807"}),
    "singular start": (*CIRCLE, "0,0", "singular", 0, {"residual": "1.00000", "error": "1.00000"}),
    "singular by a decimal": (["x^2 - 0.01"], ["0.1"], "0", "singular", 0, {"residual": "0.0100000"}),
    "on the root": (["x^2"], ["0"], "0", "converged", 0, {"error": "0", "q": "", "delta": "", "zeta": ""}),
    "on another root": (["x^2 - 1"], ["1"], "-1", "other_root", 0, {"residual": "0", "error": "2.00000"}),
    "out of the domain": (["sqrt(x) - 1"], ["1"], "9", "domain_error", 1, {"residual": "", "error": "4.000"}),
    "never in the domain": (["log(x)"], ["1"], "-1", "domain_error", 0, {"residual": ""}),
    "at a pole": (["log(x)"], ["1"], "0", "domain_error", 0, {"residual": ""}),
    "onto a pole": (["1/x - 1"], ["1"], "2", "domain_error", 1, {"residual": "", "error": "1.00000"}),
    "steps in the null space": (["x + y^2", "y^2"], ["0", "0"], "0,0.1", "converged", 235, {"zeta": "0"}),
    "linear": (["3*x + y - 1", "x - 7*y"], ["7/22", "1/22"], "0.3,0.9", "converged", 1, {"residual": "0"}),
    "blow-up in exp": (["exp(x) - 1"], ["0"], "-30", "diverged", 1, {"error": "1.06865e13"}),
    "blow-up in exp of exp": (["exp(exp(x)) - exp(1)"], ["0"], "-5", "diverged", 1, {}),
    "blow-up in sin": (["sin(exp(x) - 1)"], ["0"], "1e7", "diverged", 0, {}),
    "underflow in exp": (["x*exp(-x^2)"], ["0"], "0.70710678", "diverged", 1, {}),
}  # fmt: skip


def agrees(value, expected):
    if expected in ("", "0"):
        return value == expected
    return abs(Decimal(value) - Decimal(expected)) <= Decimal("0.5").scaleb(
        Decimal(expected).as_tuple().exponent
    )


@pytest.mark.parametrize("case", CASES)
def test_through_single(case, cli_here, tmp_path):
    equations, root, start, status, last, finals = CASES[case]
    command = [
        "single",
        "--problem",
        problem_file(tmp_path, equations, root),
        f"--start={start}",
        "--tol",
        "1e-100",
    ]
    result, text = cli_here(*command, "--format", "csv"), cli_here(*command)
    lines = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [int(line["k"]) for line in lines] == list(range(last + 1))
    assert all(re.fullmatch(r"(-?[\d.]+(e[+-]\d+)?)?", value) for line in lines for value in line.values())
    for name, expected in finals.items():
        assert agrees(lines[-1][name], expected), name
    assert result.returncode == text.returncode == (status != "converged")
    assert result.stderr == "" if status == "converged" else f"({status})" in result.stderr
    assert not re.search(r"\b(nan|inf)\b", text.stdout + text.stderr, re.IGNORECASE)


@pytest.mark.parametrize(
    "case", [case for case in CASES if "singular" not in case]
)  # no float is singular there
def test_as_a_row(case):
    equations, root, start, status, last, _ = CASES[case]
    system = problem(equations, root)
    row = row_from(system, [float(x) for x in system.offset(start.split(","))])
    assert (STATUSES[row["status"][0]], row["iterations"][0]) == (status, last)
    assert row["kept"][0] == (status == "converged")


def test_a_singular_start_as_a_row():
    row = row_from(problem(["x^2 + y^2 = 2", "x + y = 0"], ["1", "-1"]), [-1.0, 1.0])
    assert (STATUSES[row["status"][0]], row["iterations"][0], row["kept"][0]) == ("singular", 0, False)


def row_from(system, offset):
    """The last of 2 × 2 pixels lies half of each axis from the root."""
    cell = Cell(Task(system, get_method("bmp")), alpha="1", grid=Grid(2, (offset, offset)))
    row = compute_rows(cell, 3, 4)
    assert np.array_equal(row["start"], [offset])
    return row
