"""Folders on NFS, shared by the users of a group."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import colleague
import forking
import pytest

ME, ANN, BEN, CAT = os.getuid(), 61_001, 61_002, 61_003
as_others = pytest.mark.skipif(ME != 0, reason="only root can act as other users")


def start(user, action, *arguments, locks="nfs", umask="022"):
    words = [sys.executable, colleague.__file__, locks, user, umask, action, *arguments]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(list(map(str, words)), text=True, **pipes)


def act(user, action, *arguments, locks="nfs", umask="022"):
    done = forking.run(colleague.__file__, locks, user, umask, action, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def home():
    """Unlike `tmp_path`, a place that other users can reach."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        os.chmod(name, 0o755)
        yield Path(name)


@pytest.fixture
def anns(original, home):
    """Her group may change the directories, and no file, as in a folder that she made with umask 022."""
    folder = shutil.copytree(original, home / "anns")
    for path in (folder, *folder.rglob("*")):
        os.chown(path, ANN, colleague.GROUP)
        path.chmod(0o775 if path.is_dir() else 0o644)
    return folder


@pytest.mark.parametrize("locks", ["nfs", "local", "gpfs"])
def test_a_running_campaign_is_seen_until_it_is_killed(folder, locks):
    with start(ME, "work", folder, locks=locks) as worker:
        assert worker.stdout.readline() == "True\n"
        assert act(ME, "look", folder, locks=locks) == "True"
        worker.kill()
    assert act(ME, "look", folder, locks=locks) == "False"
    act(ME, "work", folder, locks=locks)
    assert not list(folder.rglob("*running*"))


@as_others
def test_two_users_take_turns_whatever_their_umasks(home, assert_same_rows):
    folder = home / "ours"
    folder.mkdir()
    os.chown(folder, ANN, colleague.GROUP)
    folder.chmod(0o770)
    act(ANN, "top_up", folder, 20, umask="077")
    act(BEN, "top_up", folder, 60, umask="077")
    with start(BEN, "work", folder, umask="077") as worker:
        worker.stdout.readline()
        assert act(ANN, "look", folder) == "True"
    assert_same_rows(folder)
    for path in folder.rglob("*"):
        assert path.stat().st_gid == colleague.GROUP and path.stat().st_mode & 0o047 == 0o040


@as_others
def test_a_lock_file_that_only_its_owner_can_write_still_keeps_all_apart(anns):
    (anns / "_counter").write_text("0")
    (anns / "_counter").chmod(0o666)
    os.chown(anns / "_broydenlab/lock", 61_009, colleague.GROUP)  # so that nobody here can mend its mode
    counters = [start(user, "count", anns) for user in (ANN, BEN, CAT)]
    for counter in counters:
        assert counter.stdout.readline() == "ready\n"
    for counter in counters:
        counter.stdin.close()
    for counter in counters:
        with counter:
            assert counter.wait() == 0, counter.stderr.read()
    assert (anns / "_counter").read_text() == "150"


@as_others
def test_a_user_who_may_only_read_sees_the_run_and_is_told_how_to_join(anns):
    for path in (anns, *anns.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)
    with start(ME, "work", anns) as worker:
        worker.stdout.readline()
        assert act(BEN, "look", anns) == "True"
    assert "chmod -R g+rwX" in start(BEN, "top_up", anns, 80).communicate()[1]


def test_a_private_folder_stays_private(tmp_path):
    act(ME, "top_up", tmp_path / "mine", 5, umask="077")
    assert not any(path.stat().st_mode & 0o077 for path in tmp_path.rglob("*"))
