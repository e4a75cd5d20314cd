"""File systems on which `flock`, or every lock, reaches no other machine."""

import fcntl
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from real_processes import wait_for
from test_shared_folders import ME, start

import broydenlab
from broydenlab._storage import locks
from broydenlab._storage.disk import signature
from broydenlab._storage.history import History
from broydenlab._storage.writer import Writer


def finish(processes):
    for process in processes:
        assert process.stdout.readline() == "ready\n"
    for process in processes:
        process.stdin.close()
    for process in processes:
        with process:
            assert process.wait() == 0, process.stderr.read()


def test_byte_range_locks_alone_keep_writers_apart(folder):
    (folder / "_counter").write_text("0")
    finish([start(ME, "count", folder, locks="gpfs") for _ in range(2)])
    assert (folder / "_counter").read_text() == "100"


def test_with_no_locks_at_all_three_commands_keep_each_others_cells(tmp_path):
    finish([start(ME, "add_cell", tmp_path / "out", j, locks="none") for j in (1, 2, 3)])
    state = broydenlab.status(tmp_path / "out")
    assert sorted(state["j"]) == [1, 2, 3] and state["complete"].all()


def test_a_writer_that_takes_flock_alone_is_kept_out(folder):
    with open(folder / "_broydenlab/lock", "r+b") as theirs:
        with Writer.open(folder)._changing(), pytest.raises(BlockingIOError):
            fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_long_wait_for_the_lock_is_explained(folder, capsys, monkeypatch):
    monkeypatch.setattr(locks, "_LONG_WAIT_SECONDS", 0.01)
    writer = Writer.open(folder)
    with ThreadPoolExecutor(1) as thread, open(folder / "_broydenlab/lock", "r+b") as theirs:
        fcntl.flock(theirs, fcntl.LOCK_EX)
        waiting = thread.submit(writer.remember, writer.cells[0][0], History([]))
        wait_for(lambda: "Waiting for the lock" in capsys.readouterr().err)
        assert not waiting.done()
    waiting.result()


def test_only_temporary_files_that_nobody_can_be_writing_are_swept(folder):
    home, machine = folder / "_broydenlab", signature().split("-")[0]
    (home / "running-of-an-earlier-release").touch()
    live = [f".{signature()}a.tmp", f".{'0' * 12}-4999999-a.tmp", ".0123456789abcdef.tmp"]
    dead = [f".{machine}-4999999-a.tmp", f".{'0' * 12}-7-old.tmp"]
    for name in live + dead:
        (home / name).touch()
    os.utime(home / dead[-1], (0, 0))
    with Writer.open(folder).working():
        assert {path.name for path in home.glob(".*.tmp")} == set(live)


def forget_a_cell(folder):
    plan = json.loads((folder / "_campaign.json").read_bytes())
    lost = plan["cells"].pop()["id"]
    (folder / "_campaign.json").write_text(json.dumps(plan))
    return lost


def test_a_cell_that_the_plan_has_lost_is_noticed(folder, fill, cli_here):
    lost = forget_a_cell(folder)
    report = cli_here("status", folder)
    assert report.returncode == 1 and f"Incomplete: _campaign.json has lost {lost}" in report.stdout
    with pytest.warns(Warning, match=lost):
        broydenlab.status(folder)
    assert cli_here("status", fill(folder)).returncode == 0


def test_a_command_restores_what_was_overwritten_while_it_ran(folder):
    with Writer.prepare(folder, Writer.open(folder).cells).working():
        forget_a_cell(folder)
    assert len(broydenlab.status(folder)) == 2


@pytest.mark.parametrize("holder", ["here", "elsewhere"])
def test_the_turn_of_a_killed_command_is_taken_over(tmp_path, holder, monkeypatch):
    machine = signature().split("-")[0] if holder == "here" else "0" * 12
    monkeypatch.setattr(locks, "_ABANDONED_SECONDS", 1e9 if holder == "here" else 0.1)
    (turn := tmp_path / "turn").write_text(f"{machine}-4999999-")
    with locks.in_turn(turn):
        assert turn.read_text() == signature()
    assert not turn.exists()
