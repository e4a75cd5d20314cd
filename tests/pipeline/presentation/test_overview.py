"""What `run` prints: the answer first, then one table that fits 100 columns."""

import re

import pandas as pd
import pytest

from broydenlab import Problem
from broydenlab._presentation.formats import text_width
from broydenlab._verbs.overview import Overview


def printed(folder):
    """The sentences of each problem, and the table's rows."""
    text = Overview(folder).text()
    assert max(map(text_width, text.splitlines())) <= 100
    *paragraphs, table = text.split("\n\n")
    header, rule, *lines = (line for line in table.splitlines() if not line.startswith("q is the median"))
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", rule)]
    rows = [{header[span].strip(): line[span].strip() for span in spans} for line in lines]
    return [" ".join(paragraph.split()) for paragraph in paragraphs], rows


def one_unknown(equation, root="0", name="mine"):
    return Problem(variables=["x"], equations=[equation], root=[root], name=name)


def test_the_figures_are_those_of_the_rows(make_folder):
    folder = make_folder(problem=["example1", "example4"], series=2, j=[1, 3], runs=100, tol="1e-100")
    (first, second), rows = printed(folder)
    runs = pd.read_parquet(folder).query("problem == 'example1'")
    converged, late = runs[runs.status == "converged"], (runs.status == "iteration_limit").sum()
    assert late and not converged.kept.all()
    assert first.startswith(f"example1: {len(converged)} of 200 runs converged")
    assert "at q = 0.6180 against a predicted 0.6180." in first
    assert f"Of those, {(~converged.kept).sum()} ended off the expected rate;" in first
    assert f"{late} hit the iteration limit" in first and "Most" not in first
    assert second.startswith("example4: ") and "theory predicts superlinear" in second

    widest = converged[converged.j == 1]
    assert [(row["problem"], row["j"]) for row in rows] == [(f"example{i}", j) for i in "14" for j in "13"]
    assert (rows[0]["runs"], rows[0]["steps"]) == ("100", f"{widest.iterations.mean():.1f}")
    assert float(rows[0]["converged"][:-1]) == len(widest)
    assert float(rows[0]["off rate"][:-1]) == (~widest.kept).sum()
    assert "-1" not in {value for row in rows for value in row.values()}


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
