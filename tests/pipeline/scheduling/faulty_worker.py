"""A Dask preload that gives a worker the faults named in the environment.

FAULTS is a list such as "crash:25 hang:70": the shard that holds that run always meets that fate.
PACE is the least time in seconds that a run takes. GATE is a file that runs from 100 on wait for.
RELEASE is a file that a "slow" run waits for.
"""

import os
import signal
import time


def dask_setup(worker):
    from broydenlab._campaign import rows

    compute_rows = rows.compute_rows
    faults = [fault.split(":") for fault in os.environ.get("FAULTS", "").split()]

    def faulty(cell, first, stop, engine="auto", plan=None):
        for fate, run in faults:
            if first <= int(run) < stop:
                FATES[fate]()
        while stop > 100 and not os.path.exists(os.environ.get("GATE", "/")):
            time.sleep(0.02)
        time.sleep(float(os.environ.get("PACE", "0")) * (stop - first))
        return compute_rows(cell, first, stop, engine, plan)

    rows.compute_rows = faulty


def hang_for_ever():
    time.sleep(1e6)


def wait_for_release():
    while not os.path.exists(os.environ["RELEASE"]):
        time.sleep(0.02)


FATES = {
    "crash": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "hang": hang_for_ever,
    "slow": wait_for_release,
    "raise": lambda: 1 / 0,
}
