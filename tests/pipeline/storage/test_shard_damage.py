"""Whatever happens to a file, it is noticed, and the same command mends it."""

import json
import os
import shutil

import pandas as pd
import pytest

import broydenlab
from broydenlab._storage.folder import Folder
from broydenlab._storage.shard import checksum


def shard_files(folder):
    return sorted(folder.glob("[!_]*/*/*.parquet"))


def flip(path, position):
    data = bytearray(path.read_bytes())
    data[position] ^= 0x10
    path.write_bytes(data)


def renamed(path, first, stop):
    return path.with_name(f"{first:012d}-{stop:012d}-{path.name.rpartition('-')[2]}")


HARM = {
    "deleted": lambda files: files[1].unlink(),
    "emptied": lambda files: files[1].write_bytes(b""),
    "truncated": lambda files: os.truncate(files[1], files[1].stat().st_size - 1),
    "flipped in a page": lambda files: flip(files[1], 1000),
    "flipped in the footer": lambda files: flip(files[1], -30),
    "copied over by a neighbour": lambda files: shutil.copy(files[0], files[1]),
    "swapped for another cell's": lambda files: (files[1].unlink(), shutil.copy(files[4], files[1].parent)),
    "renamed to a gap": lambda files: (files[1].unlink(), files[0].rename(renamed(files[0], 20, 40))),
    "copied beyond the plan": lambda files: shutil.copy(files[0], renamed(files[0], 60, 80)),
    "copied beside itself": lambda files: shutil.copy(files[1], files[1].with_name("copy.parquet")),
    "half copied": lambda files: files[1].with_suffix(".parquet.tmp").write_bytes(b"PAR1"),
    "replaced by a folder": lambda files: (files[1].unlink(), files[1].mkdir()),
    "gone with its cell": lambda files: shutil.rmtree(files[1].parents[1]),
}


@pytest.mark.parametrize("harm", HARM)
def test_harm_is_reported_and_mended(harm, folder, fill, cli_here, snapshot, assert_same_rows):
    files = shard_files(folder)
    HARM[harm](files)
    other_cell = snapshot(files[4].parent)
    assert cli_here("status", folder).returncode == 1
    assert cli_here("table", folder).returncode == 1
    fill(folder)
    assert cli_here("status", folder).returncode == 0
    assert_same_rows(folder)
    assert snapshot(files[4].parent) == other_cell


def test_the_checksum_covers_every_byte(original):
    opened = Folder.open(original)
    shard = opened.shards(opened.cells[0][0])[0]
    data = bytearray(shard.content())
    for position in range(len(data)):
        data[position] ^= 1 << position % 8
        assert checksum(shard.cell_id, shard.runs, data) != shard.checksum
        data[position] ^= 1 << position % 8
    assert checksum(shard.cell_id, shard.runs, data) == shard.checksum


def test_status_tells_the_kinds_apart(folder, cli_here):
    files = shard_files(folder)
    files[0].unlink()
    flip(files[2], 500)
    state = broydenlab.status(folder).set_index("cell").loc[files[0].parents[1].name]
    assert state[["runs", "done", "missing", "damaged", "complete"]].tolist() == [60, 20, 20, 20, False]
    text = cli_here("status", folder).stdout
    assert "missing runs 0 to 19" in text and f"damaged runs 40 to 59, in {files[2]}" in text
    assert "damaged runs" not in cli_here("status", folder, "--quick").stdout


def test_leftovers_of_a_killed_writer_are_ignored_and_swept(folder, fill, assert_same_rows):
    leftover = folder / "_broydenlab" / ".0123456789abcdef.tmp"
    leftover.write_bytes(shard_files(folder)[0].read_bytes()[:100])
    assert_same_rows(folder)
    shard_files(folder)[0].unlink()
    fill(folder)
    assert not leftover.exists()
    assert_same_rows(folder)


def test_a_users_own_files_are_never_deleted(folder, fill, cli_here):
    (folder / "notes.txt").write_text("at the top")
    (shard_files(folder)[0].parent / "notes.txt").write_text("among the shards")
    fill(folder)
    assert sorted(p.read_text() for p in folder.rglob("notes.txt*")) == ["among the shards", "at the top"]
    report = cli_here("status", folder)
    assert report.returncode == 0 and "will try to read notes.txt" in report.stdout


def test_shards_copied_in_by_hand_do_not_stay_doubled(folder, fill, tmp_path, assert_same_rows):
    shutil.copytree(fill(tmp_path / "other", shard_size=25), folder, dirs_exist_ok=True)
    assert len(pd.read_parquet(folder)) == 240
    assert not broydenlab.status(folder)["complete"].any()
    assert_same_rows(fill(folder))


@pytest.mark.parametrize(
    "spoil", [lambda text: text[:200], lambda text: "[]", lambda text: text.replace('"seed": ', '"seed": 1')]
)
def test_a_damaged_manifest_is_named_and_can_be_made_again(spoil, folder, fill, cli_here, snapshot):
    manifest = folder / "_campaign.json"
    manifest.write_text(spoil(manifest.read_text()))
    result = cli_here("status", folder)
    assert result.returncode == 1 and "_campaign.json is damaged" in result.stderr
    shards = snapshot(shard_files(folder)[0].parent)
    manifest.unlink()
    fill(folder)
    assert broydenlab.status(folder)["complete"].all()
    assert snapshot(shard_files(folder)[0].parent) == shards


@pytest.mark.parametrize("verb", ["status", "rerun", "table"])
def test_a_newer_format_is_refused_by_name(verb, folder, cli_here):
    (folder / "_campaign.json").write_text(json.dumps({"format_version": 7}))
    result = cli_here(verb, folder)
    assert result.returncode == 2 and "format version 7" in result.stderr
