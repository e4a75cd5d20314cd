"""`roots`, and the tables of cells whose runs reach several roots, or none."""

import csv
import html
import io
import re
import shutil
from fractions import Fraction
from pathlib import Path

import mpmath
import pandas as pd
import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._analysis.cells import roots as analysis
from broydenlab._analysis.cells.aggregate import EXTREMES
from broydenlab._certification.selection import select
from broydenlab._presentation.formats import text_width
from broydenlab._presentation.sentences.answer import answer as at_length
from broydenlab._storage.folder import Folder
from broydenlab._verbs.overview import Overview
from broydenlab.solvers import Iterate, Method, solve

FORMAT_1 = Path(__file__).parents[1] / "storage" / "format-1"


def system(*equations, name="mine", **places):
    return Problem(variables=list("xy"[: len(equations)]), equations=equations, name=name, **places)


def records(done):
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def fitting(text):
    """The text on one line, if it fits 100 columns."""
    assert max(map(text_width, text.splitlines())) <= 100
    return " ".join(text.split())


def answer(folder):
    """The summary of `run`, and then its advice."""
    overview = Overview(folder)
    return " ".join([fitting(overview.text()), *overview.remarks("text")])


def name_of(label, rows):
    return "ABC"[rows.root.value_counts().index.get_loc(label)]


@pytest.fixture(scope="module")
def mixed(make_folder):
    """A double root at 1, simple ones at ±√2, and runs along which F fades."""
    problem = system("(x - 1)^2*(x^2 - 2)*exp(-x)", box=[-3, 6])
    return make_folder(problem=problem, method=["newton", "bmp"], runs=40, tol="1e-40", shard_size=15)


@pytest.fixture(scope="module")
def rows(mixed):
    return pd.read_parquet(mixed)


def test_each_root_has_its_runs_digits_kind_and_rates(cli_here, mixed, rows):
    found = records(cli_here("roots", mixed, "--format=csv"))
    assert list(found[0])[:6] == ["cell", "root", "runs", "nullity", "multiplicity", "u1"]
    assert {(r["cell"], r["root"]): int(r["runs"]) for r in found} == dict(
        rows.groupby(["cell", "root"]).size()
    )
    with mpmath.workdps(40):
        root_2 = mpmath.nstr(mpmath.sqrt(2), 30)
    kinds = {r["u1"]: (r["nullity"], r["multiplicity"], r["a2"], r["root_order"]) for r in found}
    assert kinds == {
        "1": ("1", "2", "true", "1"),
        **dict.fromkeys((root_2, f"-{root_2}"), ("0", "1", "false", "")),
    }
    for record in found:
        cell = rows[rows.cell == record["cell"]]
        own = cell[cell.root == record["root"]]
        assert float(record["share"]) == pytest.approx(len(own) / 40)
        assert float(record["iterations"]) == pytest.approx(own.iterations.mean())
        assert (int(record["first_run"]), int(record["no_limit_runs"])) == (
            own.run.min(),
            cell.root.isna().sum(),
        )
        rate = {"newton": 0.5, "bmp": 0.618034}[record["method"]] if record["u1"] == "1" else 0
        assert [float(record["q"]), float(record["predicted_q"])] == pytest.approx([rate, rate], abs=1e-5)
    frame = broydenlab.roots(mixed)
    assert frame[["root", "u1"]].to_numpy().tolist() == [[r["root"], r["u1"]] for r in found]
    assert [name for name in frame if name != "log10_q"] == list(found[0])


def test_the_text_says_what_became_of_every_run(cli_here, mixed, rows):
    text, faded = fitting(cli_here("roots", mixed).stdout), (rows.status == "no_root").sum()
    double = rows[rows.limit.str[0] == 1]
    name, by_newton = name_of(double.root.iloc[0], rows), double[double.method == "newton"]
    line = f"{len(by_newton)} {len(by_newton) / 40:.1%} {by_newton.iterations.mean():.1f} 0.5000 0.5000"
    assert f"newton {name} (1) {line}" in text and f"{name} {double.root.iloc[0]} x = 1 " in text
    assert f"{name} singular 1 yes 1 2" in text and "runs that reached no root" in text

    opening = answer(mixed)
    assert opening.startswith(f"mine: {rows.root.count()} of 80 runs converged") and "to 3 roots." in opening
    assert f"newton {name} (1) singular {line}" in opening
    assert (
        f"{len(double)} reached root {name} (x = 1), a singular root with A2: newton at q = 0.5000 against a "
        "predicted 0.5000; bmp at q = 0.6180 against a predicted 0.6180."
    ) in at_length("mine", analysis.tally_folder(mixed), 1)
    assert faded and f"{faded} stopped without approaching a root" in opening


def test_a_table_keeps_a_row_per_cell_and_breaks_down_on_request(cli_here, mixed, rows, scheduler):
    plain, by_root = broydenlab.table(mixed), broydenlab.table(mixed, by_root=True, extremes=True)
    for record in plain.itertuples():
        counts = rows.status[rows.cell == record.cell].value_counts()
        assert (record.at_root, record.no_root) == (counts["converged"], counts["no_root"])
        assert (record.terminated, record.failed) == (record.at_root + record.no_root, 40 - record.at_root)
    assert len(plain) == 2 and by_root.groupby("cell").runs.sum().tolist() == [40, 40]
    listed = by_root.dropna(subset="root")
    assert len(listed) == rows.groupby(["cell", "root"]).ngroups
    for record in listed.itertuples():
        kept = rows[(rows.cell == record.cell) & (rows.root == record.root) & rows.kept]
        assert (record.kept, record.it_max) == (len(kept), kept.iterations.max())
        assert record.q_min == pytest.approx(kept.q_min.min())
    assert len(records(cli_here("table", mixed, "--format=csv", "--by-root"))) == len(by_root)
    assert broydenlab.table(mixed, by_root=True, extremes=True, scheduler=scheduler).equals(by_root)

    name = f" {name_of(rows.root[rows.limit.str[0] == 1].iloc[0], rows)} "
    for format in ("text", "markdown", "latex"):
        lines = cli_here("table", mixed, "--format", format, "--quantiles", "--intervals").stdout.splitlines()
        assert any(name in line and line.count("0.5000") == 2 for line in lines)  # q⁻ and q⁺, unpooled

    tried = {selection.cell.id: {*selection.runs} for selection in select(Folder.open(mixed), False)}
    for _, record in listed.iterrows():
        assert {*record[[f"{name}_run" for name in EXTREMES]].dropna()} <= tried[record.cell]


def test_methods_are_compared_root_by_root(cli_here, mixed, rows):
    name = f"{name_of(rows.root[rows.limit.str[0] == 1].iloc[0], rows)} (1) "
    lines = [line.split() for line in cli_here("methods", mixed).stdout.splitlines() if name in line]
    assert [(line[2], line[7]) for line in lines] == [("newton", "0.5000"), ("bmp", "0.6180")]
    assert broydenlab.compare_methods(mixed).roots.tolist() == [3, 3]


def test_the_report_shows_the_roots(mixed, tmp_path, undrawn):
    page = html.unescape(broydenlab.report(mixed, out=tmp_path / "report.html").read_text())
    assert "x = -1.41421356237309504880168872421" in page and "a singular root with A2" in page


def test_a_part_is_not_passed_off_as_the_whole(cli_here, mixed, tmp_path):
    copy = shutil.copytree(mixed, tmp_path / "copy")
    for shard in sorted(copy.glob("*/*/*.parquet"))[:4]:  # all of one cell, and one of the other
        shard.write_bytes(b"")
    done = cli_here("roots", copy)
    assert done.returncode == 1 and "INCOMPLETE" in done.stdout and "damaged" in done.stderr
    with pytest.warns(RuntimeWarning, match="INCOMPLETE"):
        frame = broydenlab.roots(copy)
    assert set(frame.cell_runs) == {25} and not frame.complete.any()


@pytest.mark.parametrize("gap", ["1e-30", "1e-90"])
def test_close_roots_have_the_digits_that_tell_them_apart(cli_here, make_folder, gap):
    problem = system(f"(x - 1/3)*(x - 1/3 - {gap})", box=[0, 1], name="宽" * 60)
    folder = make_folder(problem=problem, method="newton", runs=6, tol="1e-250")
    low, high = sorted(map(Fraction, broydenlab.roots(folder).u1))
    assert (high - low) / Fraction(gap) == pytest.approx(1, rel=0.02)
    pieces = fitting(cli_here("roots", folder).stdout).replace(" … ", "")
    assert pieces.count(f"nearly singular 0 1 {gap}") == 2 and answer(folder).count("nearly singular") == 2
    assert all(f"x = {text} " in pieces for text in broydenlab.roots(folder).u1)


def test_of_many_roots_the_commonest_are_listed(cli_here, make_folder):
    folder = make_folder(problem=system("sin(x)", box=[-20, 20]), method="newton", runs=30, tol="1e-20")
    counts = pd.read_parquet(folder).root.value_counts()
    frame = broydenlab.roots(folder, most=3)
    assert frame.runs.tolist() == counts[frame.root].tolist() == counts.iloc[:3].tolist()
    assert set(frame.unlisted_runs) == {counts.iloc[3:].sum()}
    note = (
        f"reached {len(counts)} roots, of which 3 are listed. The others took {counts.iloc[3:].sum()} of its "
        f"runs, and none more than {counts.iloc[3]}."
    )
    assert note in frame.attrs["notes"][0] and note in fitting(cli_here("roots", folder, "--most=3").stdout)
    assert note in cli_here("roots", folder, "--most=3", "--format=csv").stderr
    assert f"to {len(counts)} roots." in answer(folder) and f"others {counts[counts == 1].sum()} " in answer(
        folder
    )
    assert "--most must be a whole number" in cli_here("roots", folder, "--most=0").stderr


def test_the_list_of_a_continuum_ends_early(make_folder, monkeypatch):
    circle = system("x^2 + y^2 - 1", "(x^2 + y^2 - 1)*(x + 3)", box=[-1, 1])
    monkeypatch.setattr(analysis, "MOST_FREE", 2)
    frame = broydenlab.roots(make_folder(problem=circle, method="newton", runs=4, tol="1e-20"))
    assert frame[["kind", "nullity", "unlisted_runs"]].to_numpy().tolist() == [["continuum", 1, 2]] * 2
    assert frame.multiplicity.isna().all()
    assert all(
        abs(Fraction(x) ** 2 + Fraction(y) ** 2 - 1) < 1e-29 for x, y in zip(frame.u1, frame.u2, strict=True)
    )


def test_without_the_code_of_a_method_the_stored_limit_serves(cli, make_folder):
    def step(F, x):
        u = x.u - solve(F.jacobian(x.u), x.f)
        return Iterate(u, F(u))

    problem = system("(x - 1/3)*(x - 1/3 - 1e-30)*(x^2 - 2)", box=[0, 2])
    done = cli("roots", make_folder(problem=problem, method=Method("own", [step]), runs=12), "--format=csv")
    found = {(r["kind"], r["digits"], r["u1"]) for r in records(done)}
    assert found == {
        ("regular", "30", "1.41421356237309504880168872421"),
        ("nearly singular", "30", "0." + "3" * 30),
        ("unknown", "17", "0.33333333333333331"),  # not the other root, to which its float leads
    }
    assert "only the 17 digits" in done.stderr


def test_other_roots_than_the_stated_one_have_no_observed_rate(cli_here, make_folder):
    folder = make_folder(problem=system("x*(x - 1)^2", root=[1]), box="-2:2", method="newton", runs=12)
    frame = broydenlab.roots(folder).set_index("u1")
    assert frame.stated.to_dict() == {"0": False, "1": True}
    assert frame.q["1"] == pytest.approx(0.5) and pd.isna(frame.q["0"]) and frame.predicted_q["0"] == 0
    assert f"{frame.runs['0']} reached another root" in answer(folder)
    texts = answer(folder) + cli_here("table", folder).stdout + cli_here("roots", folder).stdout
    assert not re.search(r"\b1e-10\b", texts)


def test_a_folder_of_format_1_has_its_stated_root(cli_here):
    frame = broydenlab.roots(FORMAT_1)
    assert frame[["runs", "nullity", "stated", "u1"]].to_numpy().tolist() == [
        [6, 1, True, "0"],
        [6, 0, True, "0"],
    ]
    assert frame.u3.isna().tolist() == [True, False]
    assert "--upgrade --out NEW" in " ".join(cli_here("roots", FORMAT_1).stdout.split())
    assert broydenlab.table(FORMAT_1, by_root=True).root.tolist() == frame.root.tolist()
    assert list(broydenlab.table(FORMAT_1))[-3:] == ["unresolved", "planned_runs", "complete"]


def test_only_a_folder_of_format_1_speaks_of_a_fixed_distance(cli_here, make_folder, tmp_path):
    settings = {"problem": "example2", "series": 1, "j": 3, "runs": 3, "tol": "1e-12"}
    old, new = (
        make_folder(out=shutil.copytree(FORMAT_1, tmp_path / "old"), **settings),
        make_folder(**settings),
    )
    assert "3 met the tolerance away from the root" in answer(old) and "within 1e-10" in answer(old)
    assert "an error above 1e-10" in " ".join(cli_here("table", old).stdout.split())
    assert "No run ended at the stated root." in cli_here("roots", old).stdout
    assert answer(new).startswith("example2: 3 of 3 runs converged")
    assert not re.search(r"\b1e-10\b", answer(new) + cli_here("roots", new).stdout)


def test_a_system_with_no_real_root(cli_here, make_folder):
    folder = make_folder(problem=system("x^2 + 1", box=[-2, 2]), method="newton", runs=5, max_iterations=20)
    texts = [
        answer(folder),
        *(" ".join(cli_here(verb, folder).stdout.split()) for verb in ("roots", "table")),
    ]
    assert all("No run reached a root. The system may have no real root" in text for text in texts)
    assert "0 of 5 runs converged. Instead, 5 hit the iteration limit." in texts[0]
    assert broydenlab.table(folder)[["failed", "iteration_limit"]].to_numpy().tolist() == [[5, 5]]
    done = cli_here("roots", folder, "--format=csv")
    assert records(done) == [] and done.stdout.startswith("cell,root,runs,nullity,multiplicity,u1,")
    assert broydenlab.roots(folder).empty and "u1" in broydenlab.roots(folder)


def test_an_everyday_tolerance_gives_a_meaningful_table(cli_here, make_folder):
    folder = make_folder(problem="example1", method="newton", j=1, runs=30, tol="1e-8")
    (record,) = broydenlab.table(folder).itertuples()
    assert record.kept >= 28 and [record.q_min, record.q_max] == pytest.approx([0.5, 0.5], abs=0.01)
    assert "at q = 0.5000 against a predicted 0.5000" in answer(folder)


def test_rates_are_shown_where_the_filter_leaves_few_runs(cli_here, make_folder):
    folder = make_folder(problem="example1", series=2, j=1, runs=21, tol="1e-5")
    converged = pd.read_parquet(folder).query("status == 'converged'")
    median, kept = converged.q.quantile(0.5, "lower"), converged.kept.sum()
    assert 2 * kept < len(converged)
    text = " ".join(cli_here("table", folder).stdout.split())
    assert f"{len(converged)} {kept} " in text and f" {median:.4f} " in text.partition("final q of all")[2]
    assert f"at q = {median:.4f}" in answer(folder)
    for told in (text, answer(folder), cli_here("table", folder, "--format=csv").stderr):
        assert "stop before the rate settles" in told and "--filter off" in told


@pytest.mark.parametrize("centre", ["root", "start"])
def test_unknowns_of_different_sizes(make_folder, centre):
    problem = Problem(
        variables=["a", "b"],
        equations=["log(a*b) = log(1e-14)", "log(b*(b - a)/(0.05 - b + a)) = log(1.76e-5)"],
        **{centre: ["1.08e-11", "9.30e-4"]},
    )
    text = answer(make_folder(problem=problem, series=1, j=[1, 5], runs=6))
    assert "every box of starts leaves the domain" in text and f"a = 1.08e-11 at the {centre}" in text
    assert "Use --relative" in text
    (root,) = broydenlab.roots(
        make_folder(problem=problem, series=1, j=1, runs=6, relative=True)
    ).itertuples()
    assert (root.runs, float(root.u1), float(root.u2)) == pytest.approx((6, 1.07605e-11, 9.29324e-4), 1e-5, 0)
