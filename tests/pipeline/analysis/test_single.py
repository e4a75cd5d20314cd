import csv
import io
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from systems import problem, problem_file

import broydenlab
from broydenlab._analysis.one_run.single import set_up_single
from broydenlab._verbs.single import Extras, Iterations

EXAMPLE = ("single", "--problem", "example1", "--start=0.001,0.002", "--tol", "1e-30")
COLUMNS = "k,residual,error,r,q,eps,r_eps,q_eps,delta,zeta,lambda1,lambda2,e_norm,step,coc,acoc"


def test_csv_has_seven_digits_of_what_python_gives(cli):
    result = cli("single", "--problem", "example4", "--start=0.01,-0.02,0.03", "--format", "csv")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith(COLUMNS + "\n")
    lines = list(csv.DictReader(io.StringIO(result.stdout)))
    table = broydenlab.single("example4", [0.01, "-0.02", "3/100"])
    assert len(lines) == len(table) == table.attrs["iterations"] + 1
    mantissa, exponent = re.fullmatch(r"(\d\.\d{6})e(-\d+)", lines[-1]["residual"]).groups()
    assert int(exponent) <= -1000
    assert math.log10(float(mantissa)) + int(exponent) == pytest.approx(
        table.log10_residual.iloc[-1], abs=3e-7
    )
    assert {line["zeta"] for line in lines} == {""}


def test_a_rate_below_the_range_of_floats_is_not_passed_off_as_zero():
    table = broydenlab.single(problem(["x + x^2"]), ["0.1"], method="newton", tol="1e-2000")
    assert table.log10_q.iloc[-1] < -400
    assert math.isnan(table.q.iloc[-1])


def test_newtons_method_gives_its_closed_form():
    """On x + x², it squares x/(1 + x) at each step."""
    table = broydenlab.single(problem(["x + x^2"]), ["0.1"], method="newton", tol="1e-3000")
    assert list(table.log10_error[4:]) == pytest.approx(
        [-(2**k) * math.log10(11) for k in table.k[4:]], abs=1e-8
    )


def test_a_start_next_to_a_pole_is_not_on_it():
    """The count is that of mpmath at 9000 bits, as is the error in the next test."""
    table = broydenlab.single(problem(["log(x)"], ["1"]), "1e-300", method="newton")
    assert (table.attrs["status"], table.attrs["iterations"]) == ("converged", 138)


def test_a_step_of_high_order_does_not_end_in_a_false_zero():
    table = broydenlab.single(problem(["x + x^9"]), "0.1", method="newton", tol="1e-1000")
    assert table.log10_error.iloc[-1] == pytest.approx(-5820.46623916, abs=1e-7)


def test_a_zeta_that_falls_out_of_reach_does_not_spoil_the_run():
    table = broydenlab.single("example2", "0.001,0.002,-0.0007", method="smp")
    assert (table.attrs["status"], table.attrs["iterations"]) == ("converged", 13)


@pytest.mark.parametrize("method", ["bmp", "newton"])
def test_text_begins_with_the_verdict_and_fits_a_screen(cli_here, method):
    text = cli_here(*EXAMPLE, "--method", method).stdout
    frame = broydenlab.single("example1", "0.001,0.002", tol="1e-30", method=method)
    verdict, table = text.split("\n\n")
    assert " ".join(verdict.split()) == frame.attrs["message"] and text.count(frame.attrs["root"]) == 1
    assert len(text.splitlines()) <= 24 and max(map(len, text.splitlines())) <= 100
    _, header, _, *rows = (line.split() for line in table.splitlines())
    assert header[:3] == ["k", "‖F‖", "error"] and ("Q" in header) == (method == "bmp")
    assert [row[0] for row in rows[:13]] == [*"012345…", *map(str, frame.k[-6:])]
    assert rows[0][header.index("q")] == "–" and rows[12][header.index("q")] == f"{frame.q.iloc[-1]:.3f}"
    assert f"--every 1 prints all {len(frame)} rows" in text
    assert ("--columns all adds" in text) == (method == "bmp")

    whole = cli_here(*EXAMPLE, "--method", method, "--every=1", "--columns=all").stdout
    assert re.findall(r"^ ?(\d+)  ", whole, re.MULTILINE) == list(map(str, frame.k)) and "Λ₂" in whole


def test_a_narrow_terminal_has_fewer_columns_and_still_one_table():
    setup = set_up_single("example1", "0.001,0.002", tol="1e-30")
    text = Iterations(setup, setup.trace("auto"), Extras.read(False, None, None)).printed("text", 80)
    assert max(map(len, text.splitlines())) <= 80 and text.count("‖F‖") == 1


def test_a_value_of_minus_one_is_not_taken_for_an_undefined_one(cli_here):
    """Newton's method doubles x, so that ‖F‖ = 2/x and ‖s‖ = x/2, and δ is -1."""
    done = cli_here(
        "single", "--equation=2/x", "--start=2", "--method=newton", "--tol=1e-2", "--columns=delta"
    )
    lines = done.stdout.splitlines()
    assert done.returncode == 1 and lines[0].startswith("Not converged (no_root)")
    entries = [line.strip() for line in lines]
    assert entries[entries.index("δ") + 2 :][:2] == ["–", "-1.000"]


def test_a_verdict_is_not_repeated_where_both_streams_meet():
    command = [sys.executable, "-m", "broydenlab", *EXAMPLE, "--max-iterations=2"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    assert done.returncode == 1 and done.stdout.count(b"Not converged") == 1


def test_the_papers_layout(cli_here):
    title, header, _, first, *_ = cli_here(*EXAMPLE, "--paper").stdout.splitlines()
    assert title == "example1: bmp, tol = 1e-30"
    assert " ".join(header.split()) == "k ‖F‖ ‖u‖ r q ε R Q δ ζ Λ₁ Λ₂ ‖E‖ ‖s‖ COC ACOC"
    assert first.split()[:3] == ["0", "1.0e-03", "2.2e-03"]
    assert first.split()[4:9] == ["-1"] * 5


def test_every_keeps_both_ends(cli_here):
    def iterations(*more):
        return [
            int(line.split(",")[0])
            for line in cli_here(*EXAMPLE, "--format", "csv", *more).stdout.split()[1:]
        ]

    assert iterations("--every", "30") == [*range(11), 30, 31, 32, 33, *iterations()[-4:]]


@pytest.mark.parametrize(
    ("format", "expected"), [("markdown", r"a\_ &lt;b&gt;"), ("latex", r"a\_ \textless{}b")]
)
def test_a_name_stays_text(format, expected, cli_here, tmp_path):
    path = problem_file(tmp_path, ["x^2"], ["0"])
    path.write_text(path.read_text() + 'name = "a_ <b>"\n')
    assert (
        expected
        in cli_here("single", "--problem", path, "--start=1e-40", "--tol=1e-90", "--format", format).stdout
    )


def test_the_start_is_exact_and_in_the_problems_coordinates():
    table = broydenlab.single(problem(["(x - 0.1)^2"], ["0.1"]), "0.1" + "0" * 58 + "3", tol="1e-130")
    assert table.log10_error[0] == pytest.approx(math.log10(3) - 60, abs=1e-9)


@pytest.mark.parametrize("start", ["(0.001, -0.002)", "[1e-3,−2e-3]", "(1/1000),(-1/500)", (0.001, -0.002)])
def test_ways_to_write_a_start(start):
    assert broydenlab.single("example1", start, tol="1e-30").equals(
        broydenlab.single("example1", "0.001,-0.002", tol="1e-30")
    )


def test_series_2_takes_beta_from_the_start_unless_told():
    def error(**settings):
        return list(broydenlab.single("example2", "0.01,-0.003,0.002", tol="1e-30", **settings).log10_error)

    assert error(series=2) == error(series=2, j=2) == error(beta="0.01", seed=0)
    for other in (error(series=2, j=3), error(series=2, seed=1), error(series=1)):
        assert other != error(series=2)


def test_other_problems_than_the_papers_stop_at_a_campaigns_tolerance():
    assert broydenlab.single(problem(["x^2"]), "0.5").attrs["iterations"] == 238


def test_the_iteration_limit(cli_here):
    result = cli_here(*EXAMPLE, "--max-iterations", "5", "--format", "csv")
    assert (result.returncode, len(result.stdout.split())) == (1, 7)
    assert "limit of 5 iterations" in result.stderr


def test_fixed_digits_are_called_unchecked(cli_here):
    assert "Computed at 333 bits, unchecked" in cli_here(*EXAMPLE, "--digits", "100").stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--start=1,2,3", "2 variables"),
        ("--start=1,", "empty value"),
        ("--start=1,nan", "nan"),
        ("--start=1,u1", "u1"),
        ("--start=1,sqrt(-1)", "sqrt"),
        ("--tol=0", "tolerance"),
        ("--tol=abc", "--tol"),
        ("--series=4", "--series"),
        ("--series=2 --method=newton", "random matrix"),
        ("--method=smp --option=a=0.7", "0.618"),
        ("--max-iterations=0", "--max-iterations"),
        ("--digits=many", "--digits"),
        ("--every=0", "--every"),
    ],
)
def test_bad_flags(flags, cause, cli_here):
    result = cli_here(*EXAMPLE, *flags.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("equations", "root", "variables", "cause"),
    [
        (["x + y"], ["0", "0"], "xy", "2 variables"),
        (["x^2 + 1"], ["sqrt(-1)"], "x", "complex = true"),
        (["x^2 - 2"], ["1"], "x", "residual"),
    ],
)
def test_bad_problems(equations, root, variables, cause, cli_here, tmp_path):
    result = cli_here("single", "--problem", problem_file(tmp_path, equations, root, variables), "--start=1")
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("method", ["newton", "bmp"])
def test_zeta_is_given_on_the_way_to_another_root(method):
    system = problem(["x + y^2", "y^2*(y - 1)"])
    run = broydenlab.single(system, ["-1", "1.2"], method=method, tol="1e-30")
    assert run.attrs["status"] == "other_root" and np.isfinite(run["log10_zeta"]).all()
    step = np.linalg.solve([[1, 2.4], [0, 1.92]], [-0.44, -0.288])
    assert 10 ** run["log10_zeta"][0] == pytest.approx(np.linalg.norm(step / np.linalg.norm(step) + [0, 1]))


def test_one_value_alone_is_that_of_every_unknown():
    whole = broydenlab.single("example4", [0.01] * 3, tol="1e-9")
    assert all(broydenlab.single("example4", one, tol="1e-9").equals(whole) for one in (0.01, "1/100"))
    for listed in ([0.01], "[0.01]"):
        with pytest.raises(broydenlab.InputError, match="has 1 value"):
            broydenlab.single("example4", listed)


def test_tables_say_what_is_not_measured_with_many_unknowns(cli_here, make_folder):
    note = "Beyond 100 unknowns, Λ₁, Λ₂ and ‖E‖ are not measured."
    many = broydenlab.Problem(variables=["x[1..101]"], equations=["x[i] + x[i]^2 for i = 1..101"], root=0)
    folder = make_folder(problem=many, series=3, j=3, runs=1, tol="1e-4")
    row = broydenlab.load(folder).iloc[0]
    assert row["kept"] and math.isnan(row["log10_lambda1"]) and math.isnan(row["log10_e_norm_min"])
    assert note in cli_here("table", folder).stdout
    assert note in cli_here("replay", folder, "--cell", row["cell"], "--run", 0).stdout
    assert note not in cli_here("single", "--problem", "example1", "--start", "0.01", "--tol", "1e-6").stdout
