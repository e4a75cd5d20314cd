"""A problem with data: from a file, a DataFrame or a mapping, and kept by its folder."""

import re
import shutil

import mpmath
import numpy as np
import pandas as pd
import pytest

import broydenlab
from broydenlab import FolderError, InputError, Problem, load_problem

POINTS = {"t": [0.1, 0.5, 1.0, 2.0], "y": [1.85, 1.4, 0.99, 0.5]}
FIT = {"residuals": ["y[i] - a*exp(-b*t[i]) for i = 1..rows"], "start": [2, 0.7], "variables": ["a", "b"]}
RUNS = {"method": "newton", "alpha": "0.01", "tol": "1e-30", "runs": 3}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "fit").mkdir()
    (tmp_path / "fit/points.csv").write_text(
        "Decay\n\nY;who;T (s)\n1,850;A;0,1\n1,4;B;0,5\n0,99;;1\n0,5;C;2\n"
    )
    (path := tmp_path / "fit/decay.toml").write_text(
        f'data = "points.csv"\nresiduals = {FIT["residuals"]}\nstart = {{a = 2, b = 0.7}}'
    )
    return path


def test_all_ways_to_give_data_are_one_problem(file):
    arrays = {name: np.array(column, np.float32) for name, column in POINTS.items()}
    problems = [Problem(**FIT, data=data) for data in (POINTS, pd.DataFrame(POINTS), arrays)]
    problems += [load_problem(file), Problem.from_dict(problems[0].to_dict())]
    assert len({problem.key for problem in problems}) == 1
    assert Problem(**FIT, data=POINTS | {"t": [0.1, 0.5, 1, "2.00000000000000000001"]}).key != problems[0].key


def test_the_numbers_are_exact_decimals(file, make_folder, cli_here):
    with mpmath.workdps(50):
        rows = [[mpmath.mpf(str(x)) for x in row] for row in zip(*POINTS.values(), strict=True)]

        def f(a, b):
            return sum((y - a * mpmath.exp(-b * t)) ** 2 for t, y in rows)

        slopes = [lambda a, b, order=order: mpmath.diff(f, (a, b), order) for order in ((1, 0), (0, 1))]
        a, _ = mpmath.findroot(slopes, (2, 0.7))
        printed = re.search(r"a = ([0-9.]+)", cli_here("roots", make_folder(problem=file, **RUNS)).stdout)
        assert abs(mpmath.mpf(printed[1]) - a) < 1e-28


def test_the_folder_keeps_the_data(file, make_folder, scheduler, tmp_path):
    out = make_folder(problem=file, **RUNS)
    (kept,) = (out / "_kept").iterdir()
    assert pd.read_csv(kept).to_dict("list") == POINTS
    kept.write_text(kept.read_text().replace("1.85", "1.86"))
    with pytest.raises(FolderError, match="holds starts or data, fails its checksum"):
        broydenlab.status(out)
    rows = broydenlab.load(make_folder(problem=file, out=out, **RUNS))
    (file.parent / "points.csv").write_text("t,y\n1,2\n2,1\n3,0.4\n")
    with pytest.raises(InputError, match="its data differ"):
        make_folder(problem=file, out=out, **RUNS)

    shutil.rmtree(file.parent)
    next(out.glob("*/*/*.parquet")).unlink()
    broydenlab.merge(out, out=tmp_path / "new")
    assert broydenlab.rerun(tmp_path / "new", scheduler=scheduler, progress=False)["complete"].all()
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "new"), rows)


def test_the_flag(file, cli_here):
    flags = ["--data", file.with_name("points.csv"), "--start", "2,0.7", "--method", "newton"]
    typed = cli_here("single", "--residual", *FIT["residuals"], *flags, "--format", "csv")
    assert typed.stdout == cli_here("single", "--problem", file, *flags[-2:], "--format", "csv").stdout != ""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"data": {"x": [1], "y": [2]}}, "no column 't'; it has 'x, y'"),
        ({"data": {"Zeit t (s)": [1], "y": [2]}}, "it has 'Zeit_t, y'"),
        ({"data": POINTS | {"y": [1, 2]}}, "'y' has 2 values and 't' has 4"),
        (
            {"data": pd.DataFrame(POINTS | {"y": [1, None, 2, 3]})},
            "row 2 .* column 'y', which is not a number",
        ),
        ({"data": np.eye(2)}, "data must be a CSV file"),
        ({"data": "absent.csv"}, "absent.csv: cannot read it"),
        ({"data": {"t": range(100_001), "y": range(100_001)}}, "too many rows"),
        ({"residuals": ["y - a*t", "b"]}, "no formula uses the data"),
        ({"residuals": ["y[i + 1] - a*t[i] - b for i = 1..rows"]}, r"y\[5\], whose index is out of range"),
        ({"parameters": {"rows": 3}}, "'rows' is the number of its rows"),
        ({"parameters": {"t[i]": "i"}}, "'t' is both a column"),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        Problem(**FIT | {"data": POINTS} | changes)
