"""What `run` prints: the answer first, then one table that fits 100 columns."""

import re

import pandas as pd
import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._presentation.formats import text_width
from broydenlab._verbs.overview import Overview


def printed(folder):
    """The paragraphs, of which the first goes on with the advice, and the table's rows."""
    overview = Overview(folder)
    text = overview.text()
    assert max(map(text_width, text.splitlines())) <= 100
    *paragraphs, table = text.split("\n\n")
    assert (
        len(re.findall(r"\.(\s|$)", paragraphs[0])) <= 2 and len(re.findall("^--", text, re.MULTILINE)) == 1
    )
    paragraphs[0] += "".join(
        f" {remark}" for remark in overview.remarks("text") if not remark.startswith("For ")
    )
    header, rule, *lines = (line for line in table.splitlines() if not line.endswith("."))
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", rule)]
    rows = [{header[span].strip(): line[span].strip() for span in spans} for line in lines]
    return [" ".join(paragraph.split()) for paragraph in paragraphs], rows


def one_unknown(equation, root="0", name="mine"):
    return Problem(variables=["x"], equations=[equation], root=[root], name=name)


def test_the_figures_are_those_of_the_rows(make_folder):
    folder = make_folder(problem=["example1", "example4"], series=2, j=[1, 3], runs=100, tol="1e-100")
    (first,), rows = printed(folder)
    runs = pd.read_parquet(folder)
    converged, late = runs[runs.status == "converged"], (runs.status == "iteration_limit").sum()
    assert late and not converged.kept.all()
    assert first.startswith(f"2 problems: {len(converged)} of 400 runs converged")
    assert (rows[1]["q"], rows[1]["predicted"], rows[3]["predicted"]) == ("0.6180", "0.6180", "superlinear")
    assert f"Of those, {(~converged.kept).sum()} ended off the expected rate;" in first
    assert f"{late} hit the iteration limit" in first and "Most" not in first

    widest = converged.query("problem == 'example1' and j == 1")
    assert [(row["problem"], row["j"]) for row in rows] == [(f"example{i}", j) for i in "14" for j in "13"]
    assert (rows[0]["runs"], rows[0]["steps"]) == ("100", f"{widest.iterations.mean():.1f}")
    assert float(rows[0]["converged"][:-1]) == len(widest)
    assert float(rows[0]["off rate"][:-1]) == (~widest.kept).sum()
    assert "-1" not in {value for row in rows for value in row.values()}


def test_three_methods_and_three_roots(make_folder):
    problem = Problem(name="touch", equations="x^2 + y^2 = 1; y = x^2 - 1", box=[-2, 2])
    settings = {"runs": 20, "tol": "1e-20", "max_iterations": 60, "measure": "step"}
    folder = make_folder(problem=problem, method="newton,halley,chord", **settings)
    _, rows = printed(folder)
    runs = pd.read_parquet(folder)
    runs["end"] = ["no root" if x is None else f"({x[0]:g}, {x[1]:g})" for x in runs.limit]
    groups = runs.groupby(["method", "end"], observed=True)
    shown = {(row["method"], re.sub("^[ABC] ", "", row["root"])): row for row in rows}
    assert {key: row["share"] for key, row in shown.items()} == {k: f"{len(x) / 20:.1%}" for k, x in groups}
    singular, steps = shown["newton", "(0, -1)"], groups.get_group(("newton", "(0, -1)")).step
    assert (singular["kind"], singular["q"]) == ("singular", "0.5000")
    assert float(singular["step"]) == pytest.approx(steps.quantile(0.5, "lower"), rel=1e-3)


def test_a_sweep_has_a_row_for_each_cell_and_does_not_pool_its_roots(make_folder, monkeypatch):
    well = Problem(name="well", objective="x^4 - x^2 + a*x", parameters={"a": 0}, box=[-1, 1])
    values = [f"{i / 20:g}" for i in range(9)]
    folder = make_folder(problem=well, set={"a": values}, method="newton", runs=12, tol="1e-20")
    (answer,), rows = printed(folder)
    runs = pd.read_parquet(folder).assign(x=lambda runs: runs.limit.str[0])
    is_maximum = 12 * runs.x**2 < 2
    assert answer.startswith("9 problems of the family well: 108 of 108 runs converged (100%);")
    assert f"; {is_maximum.sum()} ended at a saddle point or a maximum." in answer and len(rows) == 9
    for row in rows:
        own = runs[runs.problem == row["problem"]]
        x = float(row["commonest"].split()[1].strip("()"))
        assert (abs(own.x - x) < 1e-5).sum() == own.root.value_counts().max()
        assert row["no minimum"] == f"{is_maximum[own.index].mean():.1%}"
        assert row["kind"] == ("maximum" if 12 * x**2 < 2 else "minimum")

    for name, value in {"_MOST_CELLS": 8, "_SPACED": 3, "_WORST": 1}.items():
        monkeypatch.setattr(f"broydenlab._verbs.overview.{name}", value)
    text = Overview(folder).text()
    assert re.findall(r"a=(\S+)\)", text) == values[::4] and "These are 3 of 9 cells" in text


def test_one_run_from_a_start_says_what_its_limit_is(make_folder):
    problem = Problem(objective="cos(x) + y^2", start=[0.1, 1])
    (answer,), _ = printed(make_folder(problem=problem, start_factor=1, method="newton", tol="1e-20"))
    assert "root A (x = 0, y = 0), a saddle point with f = 1" in answer


def test_a_fit_opens_with_all_its_parameters(make_folder):
    cubic = [f"a + b*{t} + c*{t}^2 + d*{t}^3 - {1 + 2 * t + 3 * t**2 + 4 * t**3}" for t in range(5)]
    folder = make_folder(problem=Problem(residuals=cubic, start=0), start_factor=1, method="newton")
    assert "(100%) to root A (a = 1, b = 2, c = 3, d = 4), a local minimum" in printed(folder)[0][0]


def test_an_assumption_is_not_lost(make_folder):
    problem = Problem(equations="x^2 + besselj(0, 1) + besselj(2, 1) - 2*besselj(1, 1)", box=[0, 1])
    folder = make_folder(problem=problem, method="newton", runs=2, tol="1e-20")
    assert "assume that a tiny constant is 0; `broydenlab roots`" in Overview(folder).text()
    assert broydenlab.roots(folder).attrs["notes"][0].startswith("Root A: ")


def test_each_method_meets_its_own_prediction(make_folder):
    methods = ["newton", {"name": "smp", "a": 0.3}, "chord"]
    (answer,), rows = printed(make_folder(problem="example1", method=methods, j=3, runs=9))
    assert "newton at q = 0.5000 against a predicted 0.5000" in answer
    assert "smp(C=1, a=0.3) at order 1.30 against a predicted 1.30" in answer
    assert "Most runs of chord failed: " in answer
    assert [row["predicted"] for row in rows] == ["0.5000", "order 1.30", ""]


def test_the_rate_is_measured_and_not_copied_from_theory(make_folder):
    # Far from 0 this is x^4, whose rate is 3/4; the rate of its double root sets in only below 1e-30.
    folder = make_folder(problem=one_unknown("x^4 + 1e-60*x^2"), method="newton", j=1, runs=5)
    (answer,), _ = printed(folder)
    assert "at q = 0.7500 against a predicted 0.5000" in answer
    assert "Most runs are off rate" in answer and "--filter off" in answer


@pytest.mark.parametrize(
    ("problem", "settings", "fate", "advice"),
    [
        (one_unknown("x^2"), {"j": 1, "max_iterations": 5}, "hit the iteration limit", "--max-iterations"),
        (one_unknown("log(x)", "1"), {"alpha": 1000}, "left the domain of F", "start closer"),
        (one_unknown("atan(x)"), {"alpha": 1000}, "diverged", "start closer"),
        (one_unknown("sin(x)"), {"alpha": 1000}, "reached another root", "broydenlab roots"),
    ],
)
def test_what_to_try_if_most_failed(make_folder, problem, settings, fate, advice):
    (answer,), _ = printed(make_folder(problem=problem, method="newton", runs=7, **settings))
    assert answer.startswith(f"mine: 0 of 7 runs converged. Instead, 7 {fate}. Most runs failed: ")
    assert advice in answer


@pytest.mark.parametrize("name", ["a long name " * 15, "宽" * 30])
def test_long_names_still_fit(make_folder, name):
    problems = [one_unknown("x^2", name=name + end) for end in "12"]
    methods = {"name": "kelley-suresh", "a": ["0.1234567890123456789", "0.1234567890123456788"]}
    _, rows = printed(make_folder(problem=problems, method=methods, alpha="0.0012345678", runs=2))
    assert len({tuple(row.values()) for row in rows}) == len(rows) == 4


def test_a_part_is_not_passed_off_as_the_whole(make_folder):
    folder = make_folder(problem="example1", series=1, j=3, runs=4, shard_size=2)
    for shard, opening in zip(sorted(folder.glob("*/*/*.parquet")), ("2 of 2 runs", "no run"), strict=True):
        shard.unlink()
        (answer, warning), _ = printed(folder)
        assert answer.startswith(f"example1: {opening}") and warning.startswith("INCOMPLETE")
