"""Starts of the user's own: from files and arrays, exactly as they ran, and kept by the folder."""

import pickle
import shutil
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest

import broydenlab
from broydenlab import FolderError, InputError, Problem
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.rows import for_worker

CIRCLE = {"variables": ["x", "y"], "equations": ["x^2 + y^2 = 3", "x*y = sqrt(2)"], "name": "circle"}
ROOTED, QUICK = Problem(**CIRCLE, root=["sqrt(2)", 1]), {"method": "newton", "tol": "1e-30"}
POINTS = np.arange(1, 161).reshape(80, 2) ** 2 * 0.618 % 4 - 2  # more than go without a pilot


def cell_of(starts, problem=ROOTED, **settings):
    ((cell, _),) = build_campaign(problem=problem, starts=starts, **QUICK | settings).cells
    return cell


def test_every_way_to_give_them_is_one_cell(tmp_path):
    frame = pd.DataFrame({"y": POINTS[:, 1], "note": "a", "x": POINTS[:, 0]})
    np.savetxt(tmp_path / "plain.txt", POINTS)
    frame.to_csv(tmp_path / "german.csv", sep=";", decimal=",", encoding="utf-16")
    pd.DataFrame(POINTS).to_csv(tmp_path / "numbered.csv")
    ways = [POINTS, np.asfortranarray(POINTS), POINTS.tolist(), frame, dict(frame), *tmp_path.iterdir()]
    assert {cell_of(way).id for way in ways} == {"circle-newton-19cc2948c0fe"}
    assert cell_of(POINTS[::-1]).id != cell_of(POINTS).id


def test_the_column_start_is_the_point_less_the_root_rounded_once(make_folder):
    points = [*POINTS[:20].tolist(), [2**0.5, 1.5]]
    runs = broydenlab.load(make_folder(problem=ROOTED, starts=points, **QUICK))
    with mpmath.workprec(300):
        assert np.stack(runs["start"]).tolist() == [
            [float(x - mpmath.sqrt(2)), float(Fraction(y) - 1)] for x, y in points
        ]
    alone = broydenlab.single(ROOTED, start=points[3], **QUICK)
    assert runs["iterations"][3] == alone["k"].iloc[-1]


def test_a_complex_problem_takes_numbers_or_their_parts():
    cubic, z = Problem(variables="z", equations="z^3 - 1", complex=True), POINTS @ [1, 1j]
    ways = [z, {"z": z}, POINTS, {"Im z": z.imag, "Re z": z.real}]
    assert len({cell_of(way, cubic).id for way in ways}) == 1


def test_the_folder_keeps_them_for_every_verb(tmp_path, scheduler, cli_here):
    np.savetxt(file := tmp_path / "starts.txt", POINTS)
    (campaign := tmp_path / "c.toml").write_text('starts = "starts.txt"\nmethods = ["newton", "broyden"]')
    where, out = {"scheduler": scheduler, "progress": False}, tmp_path / "out"
    settings = {"problem": Problem(**CIRCLE), "tol": "1e-30", "max_iterations": 60, "out": out}
    broydenlab.run(campaign, runs=30, **settings, **where)
    broydenlab.run(campaign, shard_size=25, **settings, **where)
    rows, (kept,) = broydenlab.load(out), (out / "_kept").iterdir()
    assert np.load(kept).tolist() * 2 == POINTS.tolist() * 2 == np.stack(rows["start"]).tolist()

    file.unlink()
    max(out.glob("*/*/*.parquet")).unlink()
    broydenlab.merge(out, out=(new := tmp_path / "new"))
    shutil.rmtree(out)
    assert broydenlab.rerun(new, **where)["complete"].all()
    pd.testing.assert_frame_equal(broydenlab.load(new), rows)
    assert set(broydenlab.compare_methods(new)["runs"]) == {80}
    assert cli_here("replay", new, "--cell", rows["cell"][0], "--run", 79).returncode == 0
    assert cli_here("certify", new, "--scheduler", scheduler).returncode == 0


@pytest.mark.parametrize("damage", ["changed", "deleted"])
def test_damage_to_the_kept_file_is_reported_and_mended(damage, make_folder, cli_here, tmp_path):
    def run():
        return make_folder(problem=ROOTED, starts=POINTS[:4], out=tmp_path / "out", **QUICK)

    (kept,) = (run() / "_kept").iterdir()
    content, sound = kept.read_bytes(), shutil.copytree(run(), tmp_path / "sound")
    kept.unlink() if damage == "deleted" else kept.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    result = cli_here("status", tmp_path / "out")
    assert result.returncode == 1 and kept.name in result.stdout
    assert len(broydenlab.load(tmp_path / "out")) == 4
    next(tmp_path.glob("out/*/*/*.parquet")).unlink()
    with pytest.raises(FolderError, match="repeat the `run`"):
        broydenlab.rerun(tmp_path / "out", progress=False)
    broydenlab.merge([tmp_path / "out", sound], out=tmp_path / "new")
    assert (tmp_path / "new/_kept" / kept.name).read_bytes() == content
    (tmp_path / "out/_campaign.json").unlink()
    assert cli_here("status", run()).returncode == 0 and kept.read_bytes() == content


def test_a_worker_gets_only_the_starts_of_its_shard():
    cell = cell_of(np.ones((1_000_000, 2)))
    assert (
        len(pickle.dumps(cell))
        < len(pickle.dumps(for_worker(cell, range(5000, 6000), with_pilot=True)))
        < 30_000
    )


def test_a_report_draws_starts_that_lie_on_a_line(make_folder, undrawn):
    out = make_folder(problem=ROOTED, starts=[[1.3, 1], [-1.3, 1], [0.1, 1]], **QUICK)
    assert "points of your own" in broydenlab.report(out).read_text()


def test_starts_that_float64_blurs_get_a_warning():
    with pytest.warns(RuntimeWarning, match="lie 1 of the starts"):
        cell_of([[2**0.5, 1 + 1e-13], [1, 2]])


@pytest.mark.parametrize(
    ("starts", "settings", "words"),
    [
        (POINTS.T, {}, "80 columns, and the problem 2 variables"),
        ({"x": [1], "z": [2]}, {}, "names 'x' but not 'y'"),
        ([[1, 2], [3]], {}, "rows differ in length"),
        ([[1, 2], [3, np.nan]], {}, "row 1, counted from 0, has nan for 'y'"),
        ([[1, 2j]], {}, "complex numbers"),
        (np.empty((0, 2)), {}, "no start"),
        (np.broadcast_to(1.0, (10_000_001, 2)), {}, "more than 10,000,000"),
        ("absent.csv", {}, "absent.csv: cannot read it"),
        (POINTS, {"runs": 81}, "80 starts, too few for 81 runs"),
        (POINTS, {"j": 2}, "starts says where the starts lie, and so does j"),
        (POINTS, {"series": 2, "method": "bmp"}, "no alpha for beta"),
    ],
)
def test_mistakes_are_named(starts, settings, words):
    with pytest.raises(InputError, match=words):
        cell_of(starts, **settings)
