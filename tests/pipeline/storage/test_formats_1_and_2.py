"""A folder keeps its format: one schema for all its rows, and one rule for their verdicts."""

import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pandas as pd
import pyarrow.parquet as pq
import pytest

import broydenlab
from broydenlab import FolderError, InputError, Problem
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.columns import COLUMNS, FORMAT_1_COLUMNS
from broydenlab._campaign.maps import map_campaign
from broydenlab._scheduling.task import compute_shard
from broydenlab._storage.folder import Folder
from broydenlab._storage.writer import Writer
from broydenlab.solvers import Iterate, Method, solve

FORMAT_1 = Path(__file__).with_name("format-1")
FORMAT_2 = FORMAT_1.with_name("format-2")  # like that, never made again
ITS_SETTINGS = {"problem": ["example1", "example4"], "series": 2, "j": 3}
# Newton's method meets this tolerance about 1e-4 from the root, so the two rules judge every run differently.
LOOSE = {"problem": "example1", "method": "newton", "j": 2, "tol": "1e-8"}


def format_of(path):
    """By the manifest, which every shard's schema must bear out."""
    version = json.loads((path / "_campaign.json").read_text())["format_version"]
    schemas = {tuple(pq.read_schema(file).names) for file in path.glob("[a-z]*/*/*.parquet")}
    assert schemas == {tuple(FORMAT_1_COLUMNS if version == 1 else COLUMNS)}
    return version


def rows(path):
    return pd.read_parquet(path).sort_values(["cell", "run"], ignore_index=True).drop(columns="bits")


def assert_same(path, other):
    pd.testing.assert_frame_equal(rows(path), rows(other), rtol=1e-6, atol=0)


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "old")


@pytest.fixture(scope="module")
def make(make_folder):
    """`make(path, format, runs)` computes `LOOSE` in a folder that has only a plan of that format."""

    def made(path, format, runs):
        Writer.prepare(path, build_campaign(**LOOSE, runs=runs).cells, format_if_new=format)
        return make_folder(out=path, runs=runs, **LOOSE)

    return made


@pytest.mark.parametrize("format", [1, 2, 3])
def test_a_folder_keeps_its_format(format, tmp_path, make, make_folder, scheduler):
    out = make(tmp_path / "out", format, 3)
    make_folder(out=out, runs=6, **LOOSE | {"j": [2, 3]})
    min(out.glob("*/*/*.parquet")).unlink()
    assert broydenlab.rerun(out, scheduler=scheduler, progress=False)["complete"].all()
    Writer.prepare(out, build_campaign(**LOOSE, runs=9).cells)
    assert broydenlab.trim(out)["runs"].tolist() == [6, 6]
    assert format_of(out) == format
    assert broydenlab.load(out).shape == (12, len(FORMAT_1_COLUMNS) + 2 * (format > 1))
    assert set(rows(out)["status"]) == {"other_root" if format == 1 else "converged"}


def test_the_sample_of_format_2_opens():
    assert format_of(FORMAT_2) == 2
    assert broydenlab.status(FORMAT_2)["done"].tolist() == [6, 6, 6]
    crossing = broydenlab.load(FORMAT_2, problem="crossing")
    reached = (crossing["status"] == "converged").tolist()
    assert crossing["root"].notna().tolist() == crossing["limit"].notna().tolist() == reached
    assert sum(reached) == 2
    for x, y in crossing["limit"].dropna():
        assert [x * x + y * y, x * y] == pytest.approx([2, 0.5**0.1], rel=1e-15)


def test_the_ids_of_its_cells_never_change():
    assert [cell.id for cell, _ in build_campaign(FORMAT_2.with_suffix(".toml")).cells] == [
        "example1-bmp-a71f080f496a",
        "crossing-newton-6dedabc455a6",
        "double-broyden-97541fb567df",
    ]


def test_it_tops_up_with_the_rows_and_labels_that_it_has(tmp_path, make_folder):
    file = FORMAT_2.with_suffix(".toml")
    topped = make_folder(file, runs=9, out=shutil.copytree(FORMAT_2, tmp_path / "old"))
    fresh = make_folder(file, runs=9)
    assert_same(topped, fresh)
    assert rows(topped)["start"].explode().tolist() == rows(fresh)["start"].explode().tolist()
    assert broydenlab.status(topped)["done_shards"].tolist() == [2, 2, 2]


def test_the_rule_travels_with_a_cell_and_keeps_caches_apart():
    stored, _ = Folder.open(FORMAT_1).cells[0]
    new, _ = build_campaign(**ITS_SETTINGS).cells[0]
    assert pickle.loads(pickle.dumps(stored)).task.by_distance and not new.task.by_distance
    assert stored.id == new.id and len({stored, new}) == len({stored.task, new.task}) == 2


def test_one_notice_names_the_old_rule_and_the_way_to_the_new(old, cli_here):
    flags = ["--problem", "example1,example4", "--series", 2, "--j", 3, "--runs", 6, "--out"]
    for words in (["run", *flags], ["rerun"], ["status"]):
        result = cli_here(*words, old)
        assert result.returncode == 0
        assert result.stderr.count(f"`broydenlab merge {old} --upgrade --out NEW`") == 1
    assert cli_here("merge", old, "--upgrade", "--out", old.with_name("new")).returncode == 0
    assert "format 1" not in cli_here("run", *flags, old.with_name("new")).stderr


def test_a_map_of_format_1_is_drawn_whole(tmp_path, scheduler):
    Writer.prepare(tmp_path, map_campaign("example1", j=3, pixels=2).cells, format_if_new=1)
    assert broydenlab.convergence_map(
        "example1", j=3, pixels=2, out=tmp_path, scheduler=scheduler, progress=False
    )
    assert format_of(tmp_path) == 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"problem": Problem(variables="x", equations="x^2 - 2", start=1)}, "a problem with no root"),
        (
            {"problem": Problem(variables="x", equations="x - 2", root=2), "relative": True},
            "a relative alpha",
        ),
        ({"problem": "example1", "box": "0:1"}, "starts in a box"),
        ({"problem": "example1", "step_tol": 1e-8}, "the stopping rule step_tol"),
    ],
)
def test_what_format_1_cannot_hold_is_refused(given, words, old, make_folder, snapshot):
    before = snapshot(old)
    with pytest.raises(InputError, match=f"format 1, which cannot hold {words}; use a new folder.*--upgrade"):
        make_folder(out=old, **given)
    assert snapshot(old) == before


def test_format_1_stores_nothing_that_the_first_release_refuses(old, make_folder):
    problem = Problem(variables="x", equations="x - 2", root=2, start=1, box=[0, 3])
    make_folder(out=old, problem=problem, series=1, j=1, runs=1)
    first, *_, added = (entry["cell"] for entry in json.loads((old / "_campaign.json").read_text())["cells"])
    assert (added.keys(), added["problem"].keys()) == (first.keys(), first["problem"].keys())
    for file in old.glob("*/*/*.parquet"):
        (status,) = pq.ParquetFile(file, read_dictionary=["status"]).read()["status"].chunks
        assert "no_root" not in status.dictionary.to_pylist()


def test_load_says_how_to_get_the_new_columns():
    with pytest.raises(InputError, match=r"lacks the column root.*--upgrade"):
        broydenlab.load(FORMAT_1, columns=["run", "root"])


@pytest.mark.parametrize("format", [1, 2, 3])
def test_a_lost_manifest_is_written_in_the_format_of_the_shards(format, tmp_path, make, make_folder):
    out = make(tmp_path / "out", format, 2)
    make_folder(out=out, runs=4, **LOOSE)
    first, second = sorted(out.glob("*/*/*.parquet"))
    first.write_bytes(b"")
    (out / "_campaign.json").unlink()
    make_folder(out=out, runs=6, **LOOSE | {"j": [1, 2]})
    assert format_of(out) == format and second.exists() and len(rows(out)) == 12


@pytest.mark.parametrize(("format", "other"), [(1, 2), (2, 1), (2, 3), (3, 2)])
def test_a_shard_copied_in_from_the_other_format_is_set_aside(format, other, tmp_path, make, make_folder):
    out, source = make(tmp_path / "out", format, 2), make(tmp_path / "source", other, 2)
    (own,), (foreign,) = (path.glob("*/*/*.parquet") for path in (out, source))
    own.unlink()
    shutil.copy(foreign, own.parent)
    assert broydenlab.status(out)["damaged"].tolist() == [2]
    for verify in (True, False):
        with pytest.raises(FolderError, match="another format than its folder"):
            broydenlab.load(out, columns="run", verify=verify)
    make_folder(out=out, runs=2, **LOOSE)
    assert format_of(out) == format
    assert [path.read_bytes() for path in out.glob("_broydenlab/set-aside/*")] == [foreign.read_bytes()]


@pytest.mark.parametrize(
    ("sources", "existing", "upgrade", "result"),
    [
        ((1, 1), None, False, 1),
        ((1, 1), None, True, 3),
        ((2, 3), None, False, 3),
        ((1, 3), 2, True, 2),
        ((1, 2), None, False, 2),
        ((2, 1), None, False, 2),
        ((1, 1), 1, False, 1),
        ((1, 1), 2, False, 2),
        ((2, 1), 2, False, 2),
    ],
)
def test_merging_any_formats_gives_the_rows_of_one(sources, existing, upgrade, result, tmp_path, make):
    folders = [make(tmp_path / f"from-{runs}", f, runs) for f, runs in zip(sources, (4, 7), strict=True)]
    out = make(tmp_path / "out", existing, 2) if existing else tmp_path / "out"
    assert broydenlab.merge(folders, out=out, upgrade=upgrade)["complete"].all()
    assert format_of(out) == result
    assert_same(out, make(tmp_path / "direct", result, 7))


@pytest.mark.parametrize(("source", "upgrade"), [(2, False), (1, True)])
def test_format_2_is_not_merged_into_format_1(source, upgrade, tmp_path, make, snapshot):
    out = make(tmp_path / "out", 1, 2)
    before = snapshot(out)
    with pytest.raises(InputError, match=r"has format 1, which it keeps.*a new folder"):
        broydenlab.merge(make(tmp_path / "source", source, 4), out=out, upgrade=upgrade)
    assert snapshot(out) == before


def test_the_first_releases_folder_upgrades_to_the_rows_of_a_new_one(tmp_path, make_folder):
    broydenlab.merge(FORMAT_1, out=tmp_path / "new", upgrade=True)
    assert_same(tmp_path / "new", make_folder(**ITS_SETTINGS, runs=6))


def test_rows_that_need_the_users_own_code_to_be_upgraded_are_left_to_run(tmp_path, make_folder, cli):
    def step(F, x):
        u = x.u - solve(F.jacobian(x.u), x.f)
        return Iterate(u, F(u))

    settings = LOOSE | {"method": Method("mine", [step]), "runs": 3}
    Writer.prepare(tmp_path / "old", build_campaign(**settings).cells, format_if_new=1)
    make_folder(out=tmp_path / "old", **settings)
    result = cli("merge", tmp_path / "old", "--upgrade", "--out", tmp_path / "new")
    assert result.returncode == 1 and "left out, as some rows must be computed again" in result.stderr
    assert set(rows(make_folder(out=tmp_path / "new", **settings))["status"]) == {"converged"}


def test_writers_that_race_to_make_a_folder_agree_on_its_format(tmp_path):
    def write(path, format, j, barrier):
        ((cell, runs),) = build_campaign(**LOOSE | {"j": j}, runs=2).cells
        barrier.wait()
        writer = Writer.prepare(path, [(cell, runs)], format_if_new=format)
        return writer, cell

    for attempt in range(5):
        path, barrier = tmp_path / str(attempt), Barrier(2)
        with ThreadPoolExecutor(2) as threads:
            writers = list(threads.map(write, [path] * 2, (1, 2), (1, 2), [barrier] * 2))
        for writer, cell in writers:
            writer.add(cell, range(2), compute_shard(writer.own(cell), range(2), "auto"))
        assert format_of(path) in (1, 2) and len(broydenlab.load(path)) == 4


def test_a_writer_adds_nothing_to_a_folder_that_was_made_anew_in_the_other_format(old):
    writer = Writer.open(old)
    cell, _ = writer.cells[0]
    shutil.rmtree(old)
    Writer.prepare(old, build_campaign(**ITS_SETTINGS, runs=6).cells)
    with pytest.raises(FolderError, match="made anew in another format"):
        writer.add(cell, range(1), compute_shard(cell, range(1), "auto"))
    assert not list(old.rglob("*.parquet"))
