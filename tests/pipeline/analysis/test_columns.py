"""`--columns` and `columns=` choose and order the columns of four verbs, and change no value."""

import io
import shutil

import pandas as pd
import pytest

import broydenlab

RUN = ("--problem", "example1", "--start=0.001,0.002", "--tol=1e-20")


@pytest.fixture(scope="module")
def folder(make_folder):
    problem = broydenlab.Problem(name="cubic", equations="x^2*(x - 1)", box=[-1, 2])
    return make_folder(problem=problem, method="newton", runs=12, tol="1e-20")


@pytest.fixture
def verbs(folder):
    """For each its command, its function, and some names in another order than theirs."""
    return [
        (
            ("single", *RUN),
            lambda **k: broydenlab.single("example1", "0.001,0.002", tol="1e-20", **k),
            "coc,k",
        ),
        (
            ("replay", folder, "--cell=cubic", "--run=1"),
            lambda **k: broydenlab.replay(folder, "cubic", 1, **k),
            "delta,k",
        ),
        (("table", folder), lambda **k: broydenlab.table(folder, **k), "it_max,method,runs"),
        (("roots", folder), lambda **k: broydenlab.roots(folder, **k), "u1,runs,root"),
    ]


def test_the_values_are_those_of_the_whole(cli_here, verbs):
    for command, function, names in verbs:
        whole, chosen = (
            pd.read_csv(io.StringIO(cli_here(*command, "--format=csv", *more).stdout), dtype=str)
            for more in ((), ("--columns", names))
        )
        assert chosen.equals(whole[names.split(",")])
        frame, part = function(), function(columns=names.split(","))
        assert part.equals(frame[names.split(",")]) and part.attrs == frame.attrs
        assert function(columns=names).equals(part)


@pytest.mark.parametrize(
    ("format", "header", "row"),
    [
        ("text", "runs error⁺ ζ⁻ root", "{runs} {error} – B (1)"),
        ("markdown", "| runs | error⁺ | ζ⁻ | root |", "| {runs} | {error} | – | B (1) |"),
        ("latex", "runs & error", "{runs} & {error} & -- & B (1)"),
    ],
)
def test_a_reader_has_one_table_with_dashes(cli_here, folder, format, header, row):
    rows = broydenlab.load(folder).query("limit.str[0] == 1", engine="python")
    done = cli_here(
        "table", folder, "--columns=runs,error_max", "--columns=zeta_min,root", "--format", format
    )
    text, error = " ".join(done.stdout.split()), f"{10 ** rows.log10_error.max():.1e}"
    if format == "latex":
        error = rf"${error[:3]}\cdot10^{{{float(error[4:]):.0f}}}$"
    assert text.count(header) == 1 and row.format(runs=len(rows), error=error) in text


def test_a_magnitude_goes_by_either_name_and_all_is_the_rest(folder):
    assert list(broydenlab.replay(folder, "cubic", 0, columns=["error", "q", "log10_residual"])) == [
        *("log10_error", "q", "log10_q", "log10_residual")
    ]
    whole = list(broydenlab.roots(folder))
    assert list(broydenlab.roots(folder, columns="u1,all")) == ["u1", *(x for x in whole if x != "u1")]


@pytest.mark.parametrize(
    ("names", "said"), [("k,", "empty value"), ("", "names of columns"), ("nothing", "choose from")]
)
def test_bad_names(cli_here, verbs, names, said):
    for command, _, _ in verbs:
        done = cli_here(*command, "--columns", names)
        assert (done.returncode, done.stdout) == (2, "") and said in done.stderr


def test_a_near_miss_and_a_missing_flag_are_pointed_out(folder):
    with pytest.raises(broydenlab.InputError, match=r"did you mean q_max\? intervals, quantiles and"):
        broydenlab.table(folder, columns="qmax")


def test_a_part_is_not_passed_off_as_the_whole(cli_here, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    next(copy.glob("*/*/*.parquet")).unlink()
    for verb in ("table", "roots"):
        done = cli_here(verb, copy, "--columns=runs")
        assert done.returncode == 1 and "INCOMPLETE" in done.stdout
