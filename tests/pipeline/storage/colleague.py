"""`colleague.py LOCKS USER UMASK ACTION FOLDER [RUNS]`: act on a folder as one user of a group.

LOCKS is "local", or "nfs" for byte-range locks, which follow NFS's rules on any disk. With "gpfs"
every process is a node of its own, for which `flock` does nothing, and with "none" no lock does anything.
"""

import fcntl
import os
import sys
import tempfile
import time
from pathlib import Path

from broydenlab._campaign.building import build_campaign
from broydenlab._scheduling.execute import compute_here
from broydenlab._storage.writer import Writer, is_being_written

GROUP = 61_000


def top_up(folder, runs):
    campaign = build_campaign(problem="example1", series=[1, 2], j=3, runs=runs)
    assert compute_here(campaign, folder, shard_size=20, progress=False).complete


def add_cell(folder, j):
    """On a slow disk, and at the same moment as others."""
    campaign, fsync = build_campaign(problem="example1", series=1, j=j, runs=4), os.fsync
    os.fsync = lambda descriptor: time.sleep(0.05) or fsync(descriptor)
    print("ready", flush=True)
    sys.stdin.read()
    assert compute_here(campaign, folder, progress=False).complete


def work(folder):
    writer = Writer.open(folder)
    with writer.working():
        print(is_being_written(writer), flush=True)  # which must not end the lock
        sys.stdin.read()


def look(folder):
    print(is_being_written(Writer.open(folder)))


def count(folder):
    """Add to a counter in a way that only the folder's lock makes safe."""
    writer, counter = Writer.open(folder), Path(folder, "_counter")
    print("ready", flush=True)
    sys.stdin.read()
    for _ in range(50):
        with writer._changing():
            value = int(counter.read_text())
            time.sleep(0.002)
            counter.write_text(str(value + 1))


if __name__ == "__main__":
    locks, user, umask, action, *arguments = sys.argv[1:]
    if locks == "nfs":
        fcntl.flock = fcntl.lockf
    if locks in ("gpfs", "none"):
        fcntl.flock = lambda *_: None
    if locks == "none":
        fcntl.lockf = fcntl.flock
    if int(user) != os.getuid():
        with tempfile.TemporaryDirectory() as home:  # load all modules: the user may not be able to read them
            top_up(home, 1)
        os.setgroups([GROUP])
        os.setgid(int(user))
        os.setuid(int(user))
    os.umask(int(umask, 8))
    globals()[action](*arguments)
