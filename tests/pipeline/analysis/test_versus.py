"""The table of problems against methods, from fixed starts."""

import csv
import io
import math
import re

import manual
import mpmath
import pytest

import broydenlab
from broydenlab import InputError, Problem

CYCLING = Problem(name="a_b & c", equations=["x^3 - 2*x + 2"], start=[-2])
SQUARE = Problem(name="square", equations=["x^2 - 2"], root=["sqrt(2)"], start=["0.1"])


def newton(f, slope, start):
    """The steps, the logarithms of the last step and residual, and the ACOC."""
    with mpmath.workdps(400):
        x, steps = mpmath.mpf(start), []
        while abs(f(x)) > mpmath.mpf("1e-100"):
            steps.append(abs(f(x) / slope(x)))
            x -= f(x) / slope(x)
        a, b, c = (float(mpmath.log10(step)) for step in steps[-3:])
        return [len(steps), c, float(mpmath.log10(abs(f(x)))), (c - b) / (b - a)]


def test_the_figures_are_those_of_mpmath():
    runs = broydenlab.versus(problem=[CYCLING, SQUARE], method=["newton", "halley"])
    assert list(runs["start"] + runs["method"]) == ["-2newton", "-2halley", "0.1newton", "0.1halley"]
    found = runs[["iterations", "log10_step", "log10_residual", "acoc"]].to_numpy(float)
    assert found[0] == pytest.approx(
        newton(lambda x: x**3 - 2 * x + 2, lambda x: 3 * x * x - 2, -2), abs=1e-6
    )
    assert found[2] == pytest.approx(newton(lambda x: x * x - 2, lambda x: 2 * x, "0.1"), abs=1e-6)
    assert found[1::2, 3] == pytest.approx(3, abs=1e-4)
    assert runs.attrs["latex"].count(r"\begin{tabular}") == 1 and r"a\_b \& c" in runs.attrs["latex"]


@pytest.mark.parametrize("starts", [{"start": [0, -1, 1]}, {"starts": [0, -1, 1]}])
def test_a_start_is_exact_and_a_failure_is_shown(starts):
    """With û − ū rounded, the start 0 would miss the point at which F′ is singular."""
    runs = broydenlab.versus(problem=SQUARE, method="newton", **starts)
    assert list(runs["status"]) == ["singular", "other_root", "converged"]
    assert math.isnan(runs["acoc"][0]) and runs["acoc"][1] == pytest.approx(2)
    steps = [line.split("steps")[1].strip() for line in runs.attrs["text"].splitlines()[3:15:4]]
    assert steps == ["singular (0)", "8*", "8"]
    chosen = broydenlab.versus(problem=SQUARE, method="newton", columns="iterations", **starts)
    assert list(chosen["iterations"]) == [0, 8, 8] and "singular (0)" in chosen.attrs["text"]


def test_a_list_of_numbers_is_one_start_of_a_system():
    assert list(broydenlab.versus(problem="rosenbrock", method="newton", start=[1, 2])["start"]) == ["1, 2"]


def test_the_command(cli_here, tmp_path):
    typed = ["--equation", "x^3 - x", "--start", "0.46", "--method", "newton,halley", "--measure", "coc"]
    result = cli_here("versus", *typed, "--format", "csv", "--plot", tmp_path / "curves.svg")
    first, second = csv.DictReader(io.StringIO(result.stdout))
    assert result.returncode == 0 and first["root"] != second["root"] and float(first["coc"]) == 2
    assert "<svg" in (tmp_path / "curves.svg").read_text()
    text = cli_here("versus", *typed).stdout
    assert f"{second['iterations']}*" in text and f"{first['iterations']}*" not in text and "COC" in text


@pytest.mark.parametrize("root", [{}, {"root": [0]}])
def test_an_assumption_names_its_problem(root):
    zero = "besselj(0, 1) + besselj(2, 1) - 2*besselj(1, 1)"
    doubtful = Problem(name="doubtful", equations=[f"x^2 + {zero}"], start=[1], **root)
    with pytest.warns(Warning, match="^doubtful: "):
        runs = broydenlab.versus(problem=[SQUARE, doubtful], method="newton", tol="1e-10")
    (note,) = (line for line in runs.attrs["latex"].splitlines() if "assumed" in line)
    assert note.startswith("doubtful: A constant")


def test_a_quantity_of_ones_own(cli_here, tmp_path):
    """At a simple root, the residual over the error tends to |F′|."""
    file, picture = tmp_path / "slope.py", tmp_path / "curves.svg"
    file.write_text(
        "from broydenlab.solvers import Quantity, norm\n"
        "slope = Quantity('slope', lambda F, x: norm(x.f) / norm(x.error))\n"
    )
    runs = broydenlab.versus(problem=SQUARE, method=["newton", "halley"], measure=str(file))
    assert list(runs["slope"]) == pytest.approx([math.sqrt(8)] * 2)
    typed = ["--equation", "x^2 - 2", "--start", 1, "--method", "newton", "--measure", file]
    assert "2.8284" in cli_here("versus", *typed, "--plot", picture, "--panel", "slope").stdout
    assert "<!-- slope -->" in picture.read_text()


def test_titles_are_whole(tmp_path):
    picture = tmp_path / "curves.svg"
    broydenlab.versus(problem=["powell-singular", "rosenbrock"], method="newton", tol="1e-5", plot=picture)
    assert all(f"<!-- {x} -->" in picture.read_text() for x in ("powell-singular:4,", "start (3, -1, 0, 1)"))
    name = "a problem with so long a name that one line cannot hold it"
    long = Problem(name=name, equations=["x^2 - 2"], start=[1])
    broydenlab.versus(problem=long, method="newton", plot=picture, panel="residual")
    assert name in " ".join(re.findall("<!-- (.*) -->", picture.read_text()))


def test_methods_that_do_not_fit_side_by_side_get_a_row_each():
    runs = broydenlab.versus(problem=SQUARE, method="shamanskii", options={"m": "2..7 step 1"}, start=[1.5])
    rows = [line.split() for line in runs.attrs["text"].splitlines()[3:9]]
    assert [round(float(row[-1])) for row in rows] == [3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"problem": None}, "No problem is given"),
        ({"start": 1, "start_factor": 2}, "start says where the starts lie"),
        ({"problem": "example1"}, "no start of its own"),
        ({"panel": "q"}, "name its file"),
        ({"start": [[1, 2]]}, "2 values"),
        ({"j": 2}, "these are fixed"),
        ({"starts": range(2001)}, "2,001 runs"),
        ({"columns": "acco"}, "did you mean acoc"),
        ({"plot": "a.txt"}, r"\.pdf"),
        ({"plot": "a.pdf", "panel": "nonesuch"}, "choose from error"),
    ],
)
def test_bad_input(given, said):
    with pytest.raises(InputError, match=said):
        broydenlab.versus(**{"problem": SQUARE, "method": "newton"} | given)


def test_the_manual_runs():
    names = {}
    exec("\n".join(manual.blocks(manual.sections("results.md", "Problems against methods"), "python")), names)
    assert len(names["runs"]) == 4 and names["latex"].count("ACOC") == 2
