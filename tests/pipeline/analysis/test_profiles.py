"""Paired differences and performance profiles, against plain computations on the rows."""

import csv
import io
import math
import shutil
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest

import broydenlab
from broydenlab._analysis.scanning import pairing
from broydenlab._analysis.statistics.inference import paired_share_interval
from broydenlab._campaign.maps import map_campaign
from broydenlab._scheduling.execute import compute_here

METHODS = ["newton", "broyden", "smp"]
SETTINGS = {"beta": 0, "tol": "1e-20", "max_iterations": 48, "digits": 100}
Z = 1.959963984540054


@pytest.fixture(scope="module")
def folder(make_folder):
    """Cells of different lengths, in shards that end at different runs, with failures and ties."""
    out = None
    for method, extra, shard_size in zip(METHODS, (0, 5, 11), (7, 16, 100), strict=True):
        for problem, runs in (("example1", 40), ("example3", 12)):
            given = {"method": method, "runs": runs + extra, "shard_size": shard_size}
            out = make_folder(problem=problem, alpha=0.5, **given, **SETTINGS, out=out)
    make_folder(problem="example3", alpha=0.5, method="chord", runs=12, **SETTINGS, out=out)
    for method in METHODS:  # the middle pixel is the root, which takes no step
        compute_here(map_campaign("example4", j=1, pixels=3, method=method, **SETTINGS), out, progress=False)
    return out


@pytest.fixture(autouse=True)
def _many_windows(monkeypatch):
    monkeypatch.setattr(pairing, "BATCH_ROWS", 1)


def plain_ratios(rows, by, methods=METHODS):
    """For each system, and each start that every method ran, the exact ratios of those that converged."""
    systems = {}
    for (problem, _), runs in rows[rows.method.isin(methods)].groupby(["problem", "run"]):
        if len(runs) == len(methods):
            costs = {
                row.method: {
                    "steps": row.iterations,
                    "evaluations": row.evaluations,
                    "work": row.evaluations + len(row.start) * row.jacobians,
                }[by]
                for row in runs[runs.status == "converged"].itertuples()
            }
            best = min(costs.values(), default=None)
            ratios = {m: 1 if cost == best else Fraction(int(cost), int(best)) for m, cost in costs.items()}
            systems.setdefault(problem, []).append(ratios)
    return systems


def check_profile(frame, systems, weight="start"):
    problems = [ratios for system in systems.values() for ratios in system]
    assert set(frame.problems) == {len(problems)}
    for method, curve in frame.groupby("method"):
        taus = sorted({1, *(ratios[method] for ratios in problems if method in ratios)})
        assert curve.tau.tolist() == list(map(float, taus))
        for tau, point in zip(taus, curve.to_dict("records"), strict=True):
            within = [[r.get(method, math.inf) <= tau for r in system] for system in systems.values()]
            assert point["count"] == sum(map(sum, within))
            share = point["count"] / len(problems) if weight == "start" else np.mean([*map(np.mean, within)])
            assert point["share"] == pytest.approx(share, abs=1e-11)


def test_the_folder_has_the_awkward_cases(folder):
    rows = pd.read_parquet(folder)
    problems = [ratios for system in plain_ratios(rows, "steps").values() for ratios in system]
    assert {len(ratios) for ratios in problems} == {0, 1, 2, 3}
    assert rows.query("iterations == 0").status.tolist() == ["converged"] * 3


@pytest.mark.parametrize(("by", "weight"), [("steps", "start"), ("evaluations", "start"), ("work", "system")])
def test_a_profile_is_that_of_its_definition(folder, by, weight):
    frame = broydenlab.compare_methods(folder, profile=by, weight=weight)
    assert set(frame.method) == set(METHODS)
    check_profile(frame, plain_ratios(pd.read_parquet(folder), by), weight)


def test_a_run_at_another_root_succeeds_if_that_is_asked_for(folder):
    rows = pd.read_parquet(folder)
    elsewhere = (rows.status == "other_root") & rows.root.notna()
    assert elsewhere.any()
    rows.loc[elsewhere, "status"] = "converged"
    check_profile(
        broydenlab.compare_methods(folder, profile="steps", any_root=True), plain_ratios(rows, "steps")
    )


def test_chosen_methods_are_profiled_on_the_problems_that_all_of_them_ran(cli_here, folder):
    frame = broydenlab.compare_methods(folder, profile="steps", only="chord,smp(C=1, a=0.5)")
    check_profile(frame, plain_ratios(pd.read_parquet(folder), "steps", ["chord", "smp"]))
    text = " ".join(cli_here("methods", folder, "--profile", "steps").stdout.split())
    assert "61 problems of 3 systems" in text
    assert "did not run on all these problems: chord." in text
    assert "from 9 to 40 starts" in text


def test_a_damaged_start_is_no_failure(cli_here, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    sorted(copy.glob("example1-newton*/*/*"))[1].write_bytes(b"")
    rows = pd.read_parquet(folder).query("not (problem == 'example1' and 7 <= run < 14)")
    with pytest.warns(RuntimeWarning, match="7 runs are left out as damaged"):
        check_profile(broydenlab.compare_methods(copy, profile="steps"), plain_ratios(rows, "steps"))
    done = cli_here("methods", copy, "--format", "csv")
    assert done.returncode == 1
    assert [row["pairs"] for row in csv.DictReader(io.StringIO(done.stdout))][:3] == ["", "33", "33"]


def student_half_width(values):
    freedom = len(values) - 1

    def tails(t):
        return mpmath.betainc(freedom / 2, 0.5, 0, freedom / (freedom + t * t), regularized=True) - 0.05

    return float(mpmath.findroot(tails, 2)) * values.std() / math.sqrt(len(values))


def test_differences_are_taken_start_by_start(folder):
    frame = (
        broydenlab.compare_methods(folder, baseline="smp").query("problem == 'example1'").set_index("method")
    )
    rows = pd.read_parquet(folder).query("problem == 'example1' and run < 40")
    base = rows[rows.method == "smp"].set_index("run")
    assert pd.isna(frame.baseline["smp"])
    for method in ("newton", "broyden"):
        result, own = frame.loc[method], rows[rows.method == method].set_index("run")
        mine, theirs = own.status == "converged", base.status == "converged"
        assert result.baseline == frame.cell["smp"]
        counts = [40, (mine & ~theirs).sum(), (theirs & ~mine).sum(), (mine & theirs).sum()]
        assert result[["pairs", "gained", "lost", "both"]].tolist() == counts
        assert result.converged_share_diff == pytest.approx(mine.mean() - theirs.mean())
        for name in ("iterations", "evaluations", "jacobians", "factorisations"):
            differences = (own[name] - base[name])[mine & theirs]
            mean, half = differences.mean(), student_half_width(differences)
            found = result[[f"{name}_diff", f"{name}_diff_low", f"{name}_diff_high"]].tolist()
            assert found == pytest.approx([mean, mean - half, mean + half])
        orders = (own.order - base.order)[mine & theirs]
        assert result.order_diff == pytest.approx(orders.quantile(0.5, "lower"), abs=1e-5)
        assert result.order_diff_low <= result.order_diff <= result.order_diff_high


@pytest.mark.parametrize(("gained", "lost", "pairs"), [(1, 7, 21), (0, 3, 10), (5, 0, 9), (40, 41, 10**6)])
def test_the_ends_for_paired_shares_are_where_the_score_test_rejects(gained, lost, pairs):
    """Here the likeliest share of losses comes from a search, not from the closed form."""
    for end in paired_share_interval(gained, lost, pairs):
        low, high = max(0, -end), (1 - end) / 2
        for _ in range(100):
            loss = (low + high) / 2
            slope = (gained and gained / (loss + end)) + (lost and lost / loss)
            slope -= 2 * (pairs - gained - lost) / (1 - 2 * loss - end)
            low, high = (loss, high) if slope > 0 else (low, loss)
        score = (gained - lost - pairs * end) / math.sqrt(pairs * (2 * loss + end - end * end))
        assert abs(score) == pytest.approx(Z, rel=1e-6)


def test_paired_shares_at_the_extremes():
    assert paired_share_interval(0, 0, 50) == pytest.approx((-(Z**2) / (50 + Z**2), Z**2 / (50 + Z**2)))
    assert paired_share_interval(4, 0, 4)[1] == 1 == -paired_share_interval(0, 4, 4)[0]
    assert paired_share_interval(0, 0, 0) == (None, None)


def test_printed_tables_have_the_differences_and_both_profiles(cli_here, folder):
    text = cli_here("methods", folder, "--format", "latex").stdout
    for words in ("work, less that of newton", "profile by steps", "profile by evaluations of F"):
        assert words in text


def test_a_plot_shows_the_curves_and_exports_to_pdf(cli_here, folder, tmp_path):
    frame = broydenlab.compare_methods(folder, profile="evaluations")
    (axes,) = broydenlab.plot_profile(folder, by="evaluations").axes
    lines = {line.get_label(): line for line in axes.lines}
    for label, curve in frame.groupby("label"):
        assert lines[label].get_xydata()[:-1].tolist() == curve[["tau", "share"]].to_numpy().tolist()
    assert cli_here("methods", folder, "--plot", tmp_path / "a.PDF").returncode == 0
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")


def test_beta_equal_to_alpha_is_one_competitor(make_folder):
    out = make_folder(problem="example1", j=[2, 3], runs=2, tol="1e-10", digits=50)
    frame = broydenlab.compare_methods(out, profile="steps", only=["bmp beta=alpha", "bmp"])
    assert set(frame.label) == {"bmp", "bmp β=α"}
    assert set(frame.problems) == {4}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--baseline", "newtn"], "did you mean newton?"),
        (["--only", "newton", "--profile", "steps"], "two or more methods"),
        (["--profile", "time"], "steps, evaluations or work"),
        (["--plot", "a.doc"], ".pdf, .svg or .png"),
        (["--plot", "FOLDER/a.pdf"], "keep pandas from reading"),
        (["--profile", "steps", "--baseline", "newton"], "leave out --baseline"),
    ],
)
def test_bad_requests_are_refused(cli_here, folder, flags, words):
    done = cli_here("methods", folder, *(flag.replace("FOLDER", str(folder)) for flag in flags))
    assert (done.returncode, done.stdout) == (2, "")
    assert words in " ".join(done.stderr.split())
