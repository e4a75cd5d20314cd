"""`single`, `replay` and `theory` say which root a run reached, and by which rule it stopped."""

import re
from decimal import Decimal

import pandas as pd
import pytest
from mpmath import mp

import broydenlab
from broydenlab._analysis.one_run.replay import differences, replay_row

CURVES = ["x^2 + y^3 = 5", "exp(x) - y = 4"]
TANGENT = ["x^2 + y^2 = 1", "x + y = sqrt(2)"]


def system(equations, **more):
    return broydenlab.Problem(variables=list("xy"[: len(equations)]), equations=equations, **more)


def file_of(folder, equations, **more):
    keys = {"variables": list("xy"[: len(equations)]), "equations": equations, **more}
    (path := folder / "system.toml").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    return path


def test_the_run_from_the_files_start_names_its_root(cli_here, tmp_path):
    path = file_of(tmp_path, CURVES, start=[1.5, 1.5])
    result = cli_here("single", "--problem", path, "--iterates", "--format", "csv")
    assert result.returncode == 0 and result.stdout.split()[1].endswith(",1.5000000000000000000e+00" * 2)
    assert re.search(r"label is r\w{11}\.", result.stderr)
    x, y = re.search(r"the root at x = (\S+), y = (\S+), which is regular", result.stderr).groups()
    with mp.workdps(40):
        root = mp.findroot(lambda x, y: [x**2 + y**3 - 5, mp.exp(x) - y - 4], (1.5, 1.5))
        assert [x, y] == [mp.nstr(value, 20, strip_zeros=False) for value in root]
    assert list(map(Decimal, result.stdout.split()[-1].split(",")[-2:])) == [Decimal(x), Decimal(y)]


def test_a_run_is_the_same_with_the_root_stated_or_not():
    stated, found = (
        broydenlab.single(system(TANGENT, start=[0.72, 0.7], **root), tol="1e-30", iterates=True)
        for root in ({"root": ["sqrt(2)/2"] * 2}, {})
    )
    pd.testing.assert_frame_equal(stated, found, rtol=1e-7)
    assert found.attrs["root"] == stated.attrs["root"] and found.attrs["limit"] == [0.5**0.5] * 2
    assert found.attrs["message"].endswith("which is singular, of nullity 1 and order 1 (A2 holds).")


def test_a_start_that_is_given_wins_and_one_is_needed(cli_here, tmp_path):
    assert broydenlab.single(system(["x^2 - 4"], start=1), "-1").attrs["limit"] == [-2]
    result = cli_here("single", "--problem", file_of(tmp_path, ["x^2 - 4"], box=[0, 1]))
    assert (result.returncode, result.stdout) == (2, "") and "--start is missing" in result.stderr


@pytest.mark.parametrize(
    ("equation", "root", "start", "status", "said"),
    [
        ("x*exp(-x)", {}, "2", "no_root", "approaches no root: F merely fades"),
        ("x*exp(-x)", {"root": [0]}, "2", "other_root", "approaches no root: F merely fades"),
        ("x*exp(-x)", {}, "100", "no_root", "meets the rule tol = 1e-20 already"),
        ("x^2 - 1/4", {"root": [0.5]}, "-1", "other_root", "at x = -0.5, which is regular"),
        ("x*(x - 1e-7)*(x + 1)", {"root": [0]}, "1", "other_root", "x = 1e-7, which is regular, but nearly"),
        ("x^2 + 1", {}, "2", "iteration_limit", "limit of 60 iterations. ‖F‖ has a positive minimum of 1 "),
    ],
)
def test_why_a_run_has_not_converged(equation, root, start, status, said, cli_here, tmp_path):
    flags = f"--start={start} --method newton --tol 1e-20 --max-iterations 60"
    result = cli_here("single", "--problem", file_of(tmp_path, [equation], **root), *flags.split())
    assert result.returncode == 1 and f"Not converged ({status})" in result.stderr
    assert said in result.stderr and "1e-10" not in result.stderr


@pytest.mark.parametrize("root", [{}, {"root": [0]}])
@pytest.mark.parametrize(
    ("rules", "last", "met"),
    [
        ({"tol": "1e-3", "step_tol": "1e-9"}, 7, ["tol"]),
        ({"rtol": "0.0625"}, 2, ["rtol"]),
        ({"step_tol": "0.125", "error_tol": "1e-9"}, 5, ["step_tol"]),
        ({"error_tol": "0.01", "step_tol": "1e-9"}, 9, ["error_tol"]),
        ({"error_tol": "0.01", "step_tol": "0.01"}, 9, ["step_tol", "error_tol"]),
    ],
)
def test_the_rule_that_was_met_is_named(root, rules, last, met):
    """The iterates are 4, 2, 1, …"""
    run = broydenlab.single(system(["x^2"], **root), "4", method="newton", **rules)
    assert (run.attrs["status"], run.attrs["iterations"], run.attrs["rules"]) == ("converged", last, met)
    assert all(f" {rule.replace('_', '-')} = " in run.attrs["message"] for rule in met)


def test_a_point_of_a_continuum_gets_no_more_digits_than_are_known():
    lines = system(["(x - y)*(1 + x^2)", "(x - y)*(2 + y)"])
    rough, sharp = (broydenlab.single(lines, "0.1,0.5", series=3, tol=tol) for tol in ("1e-6", "1e-60"))
    x = Decimal(re.search(r"near x = (\S+),.*continuum", rough.attrs["message"])[1])
    assert 6 < len(x.as_tuple().digits) < 20 and x == sharp_x(sharp).quantize(x)


def sharp_x(run):
    return Decimal(re.search(r"near x = (\S+),", run.attrs["message"])[1])


def test_replay_checks_the_root_and_the_limit(make_folder):
    folder = make_folder(problem=system(["x^2 - 2"], box=[-2, 2]), method="newton", runs=6, tol="1e-20")
    rows = broydenlab.load(folder).sort_values("run")
    assert rows.root.nunique() == 2
    for row in rows.itertuples():
        attrs = broydenlab.replay(folder, row.cell, row.run).attrs
        assert (attrs["agrees"], attrs["root"], attrs["limit"]) == (True, row.root, list(row.limit))
    replay = replay_row(folder, rows.cell.iloc[0], 0)
    row = rows.iloc[0].to_dict() | {name: list(rows[name].iloc[0]) for name in ("start", "limit")}
    for name, wrong in (("root", "r00000000000"), ("root", None), ("limit", [1.4142])):
        (said,) = differences(row | {name: wrong}, replay.setup, replay.trace)
        assert said.startswith(f"{name} is {wrong} in the row")


def test_theory_is_about_the_root_that_the_run_reaches():
    found = broydenlab.theory(system(TANGENT, start=[0.72, 0.7]), tol="1e-60")
    stated = broydenlab.theory(system(TANGENT, root=["sqrt(2)/2"] * 2), "0.72,0.7", tol="1e-60")
    assert found.attrs["confirmed"] and found.predicted[0] == "0.618034"
    pd.testing.assert_frame_equal(found, stated, rtol=1e-7)


@pytest.mark.parametrize(
    ("keys", "said"), [({"start": 2}, "reached none .iteration_limit at k = 9"), ({}, "give --start")]
)
def test_theory_needs_a_root(keys, said, cli_here, tmp_path):
    result = cli_here("theory", "--problem", file_of(tmp_path, ["x^2 + 1"], **keys), "--max-iterations", 9)
    assert (result.returncode, result.stdout) == (2, "") and re.search(said, result.stderr)
