"""Flags, files and starts as people type them: each gives what its plain spelling gives, or is refused."""

import shlex

import pytest

import broydenlab
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.maps import map_campaign

SINGLE = ["single", "--problem", "example1", "--tol", "1e-30", "--format", "csv"]


def plan(cli_here, flags):
    problem = [] if "--problem" in flags else ["--problem", "example1"]
    return cli_here("run", "--dry-run", *problem, *shlex.split(flags))


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("--j 1-5", ""),
        ("--j all --series all", ""),
        ("--j 1,2", "--j 1 --j 2"),
        ("--j '[1 2]'", "--j 1 --j 2"),
        ("--j '1, 3..4' --j 7-6", "--j 1 --j 3 --j 4 --j 7 --j 6"),
        ("--series 1:2", "--series 1 --series 2"),
        ("--problem 'example1, example3'", "--problem example1 --problem example3"),
        ("--method newton,smp", "--method newton --method smp"),
        ("--method smp --option a=0.3,C=2", "--method smp --option a=0.3 --option C=2"),
        ("--method smp --option 'a = 0.3 C=2'", "--method smp --option a=0.3 --option C=2"),
        ("--method smp --option a=1/2", "--method smp --option a=0.5"),
        ("--method smp --option a=1/4", "--method smp --option a=0.25"),
        ("--alpha 1/10", "--alpha 0.1"),
        ("--alpha '0.1,0.05; 2 * 10^-3'", "--alpha 0.1 --alpha 0.05 --alpha 0.002"),
        ("--beta 0,0.1,alpha", "--beta 0 --beta 0.1 --beta alpha"),
        ("--beta [0,1]", "--beta 0 --beta 1"),
        ("--tol 10^-50", "--tol 1e-50"),
        ("--runs 10^4", "--runs 10000"),
        ("--runs 10k", "--runs 10000"),
        ("--max-iterations 1e3 --seed 1e2 --digits 1.5k", "--max-iterations 1000 --seed 100 --digits 1500"),
        ("--filter q=3/5:5/8", "--filter q=0.6:0.625"),
        ("--format md", "--format markdown"),
        ("--format TeX", "--format latex"),
    ],
)
def test_flags(cli_here, typed, plain):
    found, expected = plan(cli_here, typed), plan(cli_here, plain)
    assert (found.returncode, found.stdout) == (0, expected.stdout)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("--runs 10.000", "can mean 10 or 10000"),
        ("--max-iterations 1.000", "can mean 1 or 1000"),
        ("--digits 1.500", "can mean 1.5 or 1500"),
        ("--beta 0,1", "can mean 0.1 or the two values 0 and 1"),
        ("--alpha 1,5e-3", "can mean 1.5e-3 or the two values 1 and 5e-3"),
        ("--alpha '0,1; 0,01'", "can mean 0.1 or"),
        ("--beta 0,1,0,01", "can mean 0.01 or"),
        ("--beta '1 000'", "a space inside a number"),
        ("--method smp --option a=0,5", "can mean 0.5 or"),
        ("--method smp --option a=pi/9", "a decimal, a fraction or a complex number of those"),
        ("--alpha 1/3", "such as 0.333333."),
        ("--j 1,,2", "an empty value"),
        ("--j 1-999", "at most 280"),
        ("--series 1-4", "1, 2 or 3"),
        ("--method newton,smq", "did you mean smp?"),
    ],
)
def test_refused_flags(cli_here, typed, cause):
    result = plan(cli_here, typed)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr and result.stderr.count("\n") == 1


def test_several_values_of_an_option():
    cells = build_campaign(problem="example1", j=1, method="smp", options=["a=0.3,0.6,C=2"]).cells
    assert [cell.method.label for cell, _ in cells] == ["smp(C=2, a=0.3)", "smp(C=2, a=0.6)"]


def test_the_other_verbs_read_numbers_alike(cli_here, make_folder):
    assert map_campaign("example1", j="1-2", pixels="2^3", plane="[u2 u1]") == map_campaign(
        "example1", j=[1, 2], pixels=8, plane=["u2", "u1"]
    )
    flags = ["--start=0.01,0.02", "--series", "2"]
    typed = cli_here(*SINGLE, *flags, "--seed", "1k", "--max-iterations", "1e3", "--every", "10^1")
    assert typed.stdout == cli_here(*SINGLE, *flags, "--seed", 1000, "--every", 10).stdout != ""
    folder = make_folder(problem="example1", series=1, j=3, runs=11)
    assert "Run 10 of" in cli_here("replay", folder, "--cell", "ex", "--run", "1e1").stdout
    assert "can mean 2 or 2000" in cli_here("rerun", folder, "--shard-size", "2.000").stderr


def test_a_campaign_file(tmp_path):
    file = tmp_path / "a.toml"
    file.write_text('problem = "example1"\nj = "1-2"\nmethods = "newton, smp"\nruns = "10k"\ntol = "10^-50"')
    plain = {"j": [1, 2], "method": ["newton", "smp"], "runs": 10_000, "tol": "1e-50"}
    assert build_campaign(file) == build_campaign(problem="example1", **plain)
    file.write_text('problem = "example1"\nruns = 10.000')
    with pytest.raises(broydenlab.InputError, match="can mean 10 or 10000"):
        build_campaign(file)


def test_a_comma_in_the_name_of_a_file(tmp_path):
    (file := tmp_path / "one, two.toml").write_text('variables = ["x"]\nequations = ["x^2"]\nroot = [0]')
    assert {cell.problem.name for cell, _ in build_campaign(problem=str(file)).cells} == {"one, two"}


@pytest.mark.parametrize(
    "start",
    [
        *("0.1; -0.2", "[0.1 -0.2]", "{0.1, -0.2}", "u1=0.1,u2=-0.2", "u2 = -1/5, u1 = 10^-1", "0.1 -0.2"),
        *("[0.1; -0.2];", "[ 0.1  -0.2 ]'", "(0.1 -0.2)", "np.array([ 0.1, -0.2])", "0.1\t-0.2\n"),
        *("{u1 -> 0.1, u2 -> -0.2}", "u1=0.1 u2=-0.2", "0,1; -0,2", "0,1 -0,2", "1d-1,-2*^-1"),
        *("[0.3 - 0.2 -1 / 5]", "0.3 -0.2, -0.2", "(1/10),(-1/5)", "[sqrt(0.01) -(0.1 + 0.1)]"),
        {"u2": -0.2, "u1": "0.1"},
    ],
)
def test_starts(start):
    expected = broydenlab.single("example1", ["0.1", "-0.2"], max_iterations=3)
    assert broydenlab.single("example1", start, max_iterations=3).equals(expected)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("u1=0.1,u3=0.2", "names 'u1, u3'; give one value each for 'u1, u2'"),
        ("u1=0.1,u1=0.2", "give one value each"),
        ("u1=0.1,0.2", "name all or none"),
        ("[0.1 0.2 0.3]", "3 values"),
        ("0,1,0,2", "4 values"),
        ("0.1 - 0.2", "1 value"),
        ("1,000; 2", "can mean 1 or 1000"),
        ("0.1;;0.2", "an empty value"),
    ],
)
def test_refused_starts(cli_here, start, cause):
    result = cli_here(*SINGLE, f"--start={start}")
    assert result.returncode == 2 and cause in result.stderr


def test_a_start_of_one_variable():
    square = broydenlab.Problem(variables=["x"], equations=["x^2"], root=["0"])
    for start in ("0.3 -0.2", "[0.3 - 0.2]", "(1)/(10)", "x=0.1"):
        assert broydenlab.single(square, start, max_iterations=1)["log10_error"][0] == pytest.approx(-1)
    with pytest.raises(broydenlab.InputError, match="several values or one formula"):
        broydenlab.single(square, "[0.3 -0.2]")


def test_a_dry_run_refuses_what_the_run_would(cli_here):
    result = cli_here("run", "--dry-run", "--shard-size", "1.000")
    assert result.returncode == 2 and "1 or 1000" in result.stderr
    with pytest.raises(broydenlab.InputError, match="2 or 2000"):
        broydenlab.run(dry_run=True, workers="2.000")
