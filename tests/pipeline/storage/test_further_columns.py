"""A folder of format 3 lists its columns and keeps them, whatever its cells need."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import broydenlab
from broydenlab import FolderError, InputError
from broydenlab._campaign import columns, rows
from broydenlab._campaign.building import build_campaign
from broydenlab._storage.writer import Writer

LOOSE = {"problem": "example1", "j": 2, "tol": "1e-8", "runs": 4}
FURTHER = {"chord": {"twice": "list<float64>"}, "halley": {"odd": "int32", "word": "string"}}


@pytest.fixture(autouse=True)
def later_columns(monkeypatch):
    """Two methods get columns that no release has, as a later one may give them."""

    def computed(cell, batch, *arguments):
        found = usual(cell, batch, *arguments)
        odd = np.where(found["iterations"] % 2, 1.0, np.nan)
        more = {"twice": 2 * batch.starts, "odd": odd, "word": np.full(len(odd), "é", object)}
        return found | {name: more[name] for name in columns.further_columns(cell.task)}

    usual = rows._computed
    monkeypatch.setattr(rows, "_computed", computed)
    monkeypatch.setattr(columns, "further_columns", lambda task: FURTHER.get(task.method.name, {}))


@pytest.fixture
def make(make_folder, tmp_path):
    def made(name, *methods, **changes):
        return make_folder(
            out=tmp_path / name, method=list(methods), **LOOSE | {"max_iterations": 30} | changes
        )

    return made


def further_in(path):
    """By the manifest, which every shard's schema must bear out."""
    listed = list(json.loads((path / "_campaign.json").read_text())["columns"])
    assert {tuple(pq.read_schema(file).names) for file in path.glob("[a-z]*/*/*.parquet")} == {tuple(listed)}
    assert list(pd.read_parquet(path)) == list(broydenlab.load(path, verify=False)) == listed
    return listed[len(columns.COLUMNS) :]


def test_a_cell_that_lacks_a_column_has_null_there(make):
    make("out", "newton", "chord", "halley")
    out = make("out", "newton", "broyden", runs=6)
    assert further_in(out) == ["twice", "odd", "word"]
    runs = broydenlab.load(out)
    assert runs["twice"].notna().tolist() == (runs["method"] == "chord").tolist()
    chord, halley = (runs[runs["method"] == name] for name in ("chord", "halley"))
    assert np.stack(chord["twice"]).tolist() == (2 * np.stack(chord["start"])).tolist()
    assert halley["odd"].notna().tolist() == (halley["iterations"] % 2 == 1).tolist()
    assert set(halley["word"]) == {"é"}


@pytest.mark.parametrize("format", [1, 2, 3])
def test_a_new_column_is_refused_and_the_advice_gives_it(format, make, snapshot, tmp_path):
    Writer.prepare(
        tmp_path / "out",
        build_campaign(method="newton", max_iterations=30, **LOOSE).cells,
        format_if_new=format,
    )
    out = make("out", "newton")
    before = snapshot(out)
    with pytest.raises(InputError, match=r"no column twice.*`broydenlab merge .*out OTHER --out NEW`"):
        make("out", "chord")
    other = make("other", "chord")
    with pytest.raises(InputError, match=r"(which it keeps|keeps its columns).*a new folder after --out"):
        broydenlab.merge(other, out=out)
    assert snapshot(out) == before
    assert broydenlab.merge([out, other], out=tmp_path / "new")["complete"].all()
    assert further_in(tmp_path / "new") == ["twice"]
    both = make("both", "newton", "chord")
    pd.testing.assert_frame_equal(broydenlab.load(tmp_path / "new"), broydenlab.load(both), rtol=1e-6)


def test_a_merge_puts_the_columns_in_one_order(make, tmp_path):
    sources = [make("one", "chord", "halley", runs=2), make("two", "halley", "chord")]
    broydenlab.merge(sources, out=tmp_path / "new")
    assert further_in(tmp_path / "new") == ["twice", "odd", "word"] != further_in(sources[1])
    pd.testing.assert_frame_equal(
        broydenlab.load(tmp_path / "new", method="halley"),
        broydenlab.load(sources[1], method="halley"),
        check_like=True,
    )


def test_the_shards_tell_the_columns_of_a_lost_manifest(make):
    out = make("out", "chord", "halley")
    shards = sorted(out.glob("*/*/*.parquet"))
    (out / "_campaign.json").unlink()
    make("out", "halley", "chord", runs=5)
    assert further_in(out) == ["twice", "odd", "word"] and all(shard.exists() for shard in shards)


@pytest.mark.parametrize("name", ["twice", "kept"])
def test_a_changed_list_of_columns_is_damage_and_costs_no_shard(name, make, snapshot):
    manifest = make("out", "chord") / "_campaign.json"
    manifest.write_text(manifest.read_text().replace(f'"{name}"', '"thrice"'))
    before = snapshot(manifest.parent)
    with pytest.raises(FolderError, match=r"is damaged .*its columns and quantities are not those"):
        make("out", "chord")
    assert snapshot(manifest.parent) == before


def test_a_shard_with_other_columns_is_set_aside(make):
    out, wider = make("out", "newton"), make("wider", "newton", "chord")
    (own,) = out.glob("*/*/*.parquet")
    own.unlink()
    shutil.copy(next(wider.glob("*newton*/*/*.parquet")), own.parent)
    assert broydenlab.status(out)["damaged"].tolist() == [4]
    assert further_in(make("out", "newton")) == [] and list(out.glob("_broydenlab/set-aside/*"))


def test_of_two_commands_that_race_to_make_a_folder_one_gives_it_its_columns(tmp_path):
    def plan(method):
        cells = build_campaign(method=method, **LOOSE).cells
        barrier.wait()
        try:
            return list(Writer.prepare(tmp_path, cells).layout.further)
        except InputError:
            return None

    barrier = Barrier(2)
    with ThreadPoolExecutor(2) as threads:
        (winner,) = filter(None, threads.map(plan, FURTHER))
    assert list(Writer.open(tmp_path).layout.further) == winner and len(Writer.open(tmp_path).cells) == 1
