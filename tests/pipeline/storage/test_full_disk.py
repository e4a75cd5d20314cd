"""Writes that the operating system really refuses."""

import resource
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import broydenlab

RUN = "run --problem example1 --series 1 --series 2 --j 3 --runs 60 --shard-size 20 --workers 1"


def in_own_mounts(script, *arguments):
    """Run a shell script with a mount table of its own."""
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*command, "mount -t tmpfs none /mnt"]).returncode:
        pytest.skip("this machine allows no private mounts")
    return subprocess.run([*command, script, sys.executable, *arguments], capture_output=True, text=True)


def test_a_full_disk_spoils_nothing(tmp_path, fill, assert_same_rows):
    script = f"""mount -t tmpfs -o size=48k none "$1" && "$0" -m broydenlab {RUN} --out "$1/out"
        status=$?; cp -r "$1/out" "$2"; exit $status"""
    (tmp_path / "disk").mkdir()
    out = tmp_path / "copy"
    result = in_own_mounts(script, tmp_path / "disk", out)
    assert result.returncode == 1
    assert "No space left on device" in result.stderr and "Traceback" not in result.stderr
    assert 0 < len(pd.read_parquet(out)) < 120
    assert not broydenlab.status(out)["damaged"].any() and not list(out.rglob("*.tmp"))
    assert_same_rows(fill(out))


def test_a_write_that_is_cut_short_leaves_no_file(folder, fill, snapshot, assert_same_rows):
    next(folder.rglob("*.parquet")).unlink()
    before, limits = snapshot(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(broydenlab.FolderError, match="make space"):
            fill(folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert snapshot(folder) == before
    assert_same_rows(fill(folder))


def test_a_read_only_folder_can_be_read_but_not_topped_up(folder, snapshot):
    script = f"""mount --bind "$1" "$1" && mount -o remount,bind,ro "$1" &&
        "$0" -m broydenlab {RUN} --out "$1" && echo repeated && "$0" -m broydenlab {RUN} --runs 70 --out "$1"
    """
    before = snapshot(folder)
    result = in_own_mounts(script, folder)
    assert result.returncode == 1 and "repeated" in result.stdout
    assert "Read-only file system" in result.stderr and "Traceback" not in result.stderr
    assert snapshot(folder) == before
