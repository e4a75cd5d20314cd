"""Folders of runs in several formats: their rows, tables, pictures and proofs."""

import math

import numpy as np
import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab._certification.certifying import attempt
from broydenlab._verbs.arithmetic import Formats

DOUBLE = Problem(name="double", variables=["x"], equations=["(x - 2)*x + 1"], root=[1])
BITS = {"float16": 11, "float32": 24, "float64": 53, "float128": 113}
CIRCLE = Problem(name="circle", variables=["x", "y"], equations=["x^2 + y^2 - 4", "exp(x) + y - 1"])


@pytest.fixture(scope="module")
def double(make_folder):
    return make_folder(problem=DOUBLE, method="newton", box="2:3", runs=200, arithmetic=[*BITS, "exact"])


@pytest.fixture(scope="module")
def circle(make_folder):
    settings = {"method": ["newton", "broyden"], "box": "-3:3", "runs": 8, "measure": "dennis_more"}
    return make_folder(problem=CIRCLE, arithmetic="float16,float64", **settings)


def stored(folder):
    """Each cell with its rows, as `certify` reads them."""
    from broydenlab._certification.selection import select
    from broydenlab._storage.folder import Folder

    return [(one.cell, row) for one in select(Folder.open(folder), True) for row in one.rows()]


@pytest.mark.parametrize("bits", BITS.values())
def test_newton_at_a_double_root_ends_within_the_published_bound(double, bits):
    rows = broydenlab.load(double).query("bits == @bits and log10_least_error.notna()")
    assert len(rows) == 200
    assert (rows.status == "converged").all()
    assert (rows.log10_residual == -math.inf).all()
    assert 0.6 < 10 ** rows.log10_error.max() * 2 ** (bits / 2) < 0.7075


def test_all_formats_have_the_starts_of_the_exact_run(double):
    starts = {tuple(x[0] for x in rows.start) for _, rows in broydenlab.load(double).groupby("cell")}
    assert len(starts) == 1


def test_the_table_and_the_summary_have_what_each_format_attains(double):
    table, rows = broydenlab.table(double), broydenlab.load(double)
    medians = rows.groupby("cell").log10_least_error.quantile(0.5, interpolation="lower")
    assert table.log10_least_error_median.tolist() == pytest.approx(
        medians[table.cell].tolist(), 1e-4, nan_ok=True
    )
    assert table.left_exact[:4].tolist() == rows.groupby("cell").left_exact.count()[table.cell[:4]].tolist()
    said = " ".join(Formats.of(double).text().split())
    assert "800 of 800 rounded runs came to the root" in said
    assert "theory allows 2^(−p/2)" in said


def test_the_pictures(double):
    by_step, by_bits = broydenlab.plot_arithmetic(double).axes
    assert sum(len(line.get_xdata()) > 1 for line in by_step.lines) == 25
    points = {line.get_xdata()[0]: line.get_ydata()[0] for line in by_bits.lines if line.get_marker() == "o"}
    assert list(points.values()) == pytest.approx([-p / 2 * math.log10(2) for p in BITS.values()], abs=0.6)


def test_exact_runs_have_none_of_it(make_folder):
    folder = make_folder(problem=DOUBLE, method="newton", box="2:3", runs=2, tol="1e-10")
    assert not {"stalled", "left_exact"} & {*broydenlab.table(folder), *broydenlab.load(folder)}
    with pytest.raises(InputError, match="machine's format"):
        broydenlab.plot_arithmetic(folder)


def test_a_row_does_not_depend_on_the_others():
    cell = build_cell(CIRCLE, method="broyden", box="-3:3", arithmetic="bfloat16")
    together = compute_rows(cell, 0, 20)
    assert len(set(together["status"])) > 1
    for run in range(0, 20, 3):
        alone = compute_rows(cell, run, run + 1, "gmpy2")
        for name, values in alone.items():
            if isinstance(values, np.ndarray):
                np.testing.assert_array_equal(values[0], together[name][run], name)


def test_replay_roots_and_report(circle, undrawn):
    rows = broydenlab.load(circle)
    assert "stalled" in set(rows.status)
    for row in rows.groupby(["cell", "status"], observed=True).head(1).itertuples():
        assert broydenlab.replay(circle, row.cell, row.run).attrs["agrees"]
    assert broydenlab.roots(circle).runs.sum() >= rows.root.count() > len(rows) / 2
    assert "median least error" in broydenlab.report(circle).read_text(encoding="utf-8")


def test_rows_are_proved(circle):
    proofs = [attempt(item).proof for item in stored(circle)[::2]]
    assert {(proof.verdict, proof.reason) for proof in proofs} == {("proved", "")}


@pytest.mark.parametrize("name", ["iterations", "left_exact", "log10_least_error", "log10_error", "q_max"])
def test_a_changed_row_is_refuted(circle, name):
    cell, row = next(x for x in stored(circle) if x[1]["status"] == "stalled" and x[1]["left_exact"])
    proof = attempt((cell, row | {name: row[name] + (1 if isinstance(row[name], int) else 1e-4)})).proof
    assert proof.verdict == "refuted"
    assert name in proof.reason


def test_a_start_beyond_the_format_has_diverged(make_folder):
    folder = make_folder(problem=DOUBLE, method="broyden", starts=[[1e30], [3]], arithmetic="float16")
    beyond, usual = broydenlab.load(folder).itertuples()
    assert (beyond.status, beyond.iterations, usual.iterations > 3) == ("diverged", 0, True)
    assert "overflows" in broydenlab.replay(folder, beyond.cell, 0).attrs["message"]
    assert [attempt(item).proof.verdict for item in stored(folder)] == ["proved"] * 2
