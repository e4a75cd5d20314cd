"""How the pipeline scales: with workers, with tasks, and with the size of the folder."""

import sys
import time
from pathlib import Path

import pyarrow.dataset
from timing import command, timed

from broydenlab._presentation.tables import Table

_CELL = ["--problem", "example1", "--series", 1, "--j", 3]

# The same runs with no Dask and no folder.
_ALONE = """
import sys
from broydenlab._campaign.building import build_cell
from broydenlab._scheduling.task import compute_shard
cell = build_cell("example1", series=1, j=3)
for first in range(0, int(sys.argv[1]), 20_000):
    compute_shard(cell, range(first, first + 20_000), "auto")
"""


def workers(home: Path, scale: float, *_: object) -> Table:
    """Start-up is taken off, as measured on a cell of a few runs."""
    runs = 20_000 * max(1, int(scale * 25))

    def on_dask(count: int, runs: int) -> float:
        out = home / f"workers{count}-{runs}"
        return timed(command("run", *_CELL, "--runs", count * runs, "--workers", count, "--out", out)).seconds

    def alone(count: int, runs: int) -> float:
        return timed(*[[sys.executable, "-c", _ALONE, str(runs)]] * count).seconds

    rows = []
    for name, measure in (("Dask workers", on_dask), ("Independent processes", alone)):
        one, two = (measure(count, runs + 20_000) - measure(count, 20_000) for count in (1, 2))
        rows.append([name, f"{runs / one:.0f}", f"{2 * runs / two:.0f}", f"{2 * one / two:.2f}"])
    return Table.of(["", "One, runs/s", "Two, runs/s", "Gain"], rows, "Example 1 on one core and on two")


def tasks(home: Path, *_: object) -> Table:
    """The driver's process holds the scheduler too, and writes every shard."""
    script = (
        "import sys, time, broydenlab\n"
        "def spent(out, runs):\n"
        "    began = time.process_time()\n"
        "    broydenlab.run(out=out, problem='example1', series=1, j=3, runs=runs, shard_size=10)\n"
        "    return time.process_time() - began\n"
        "_, few, many = (spent(f'{sys.argv[1]}/tasks{i}', n) for i, n in enumerate((10, 1000, 11000)))\n"
        "open(f'{sys.argv[1]}/cost', 'w').write(str((many - few) / 1000))\n"
    )
    timed([sys.executable, "-c", script, str(home)])
    cost = float((home / "cost").read_text())
    return Table.of(["CPU ms a shard"], [[f"{cost * 1e3:.1f}"]], "Driver and scheduler together")


def folders(home: Path, scale: float, *_: object) -> Table:
    """A loose tolerance makes the runs short, and leaves their rows as they are."""
    rows = []
    for runs in (int(scale * 10**6), int(scale * 10**7)):
        out = home / f"folder{runs}"
        made = timed(command("run", *_CELL, "--tol", "1e-24", "--runs", runs, "--out", out))
        scans = []
        for _ in range(3):
            began = time.perf_counter()
            pyarrow.dataset.dataset(out).to_table(columns=["log10_error"])
            scans.append(time.perf_counter() - began)
        table, report = timed(command("table", out)), timed(command("report", out))
        speed = f"{table.seconds:.1f} s, {table.seconds / min(scans):.0f}×"
        memory = (
            made.driver_mb,
            table.driver_mb + 2 * table.worker_mb,
            report.driver_mb + 2 * report.worker_mb,
        )
        rate = f"{runs / made.seconds:.0f}"
        rows.append([runs, rate, f"{min(scans):.2f} s", speed, *(f"{mb:.0f}" for mb in memory)])
    header = ["Rows", "Runs/s", "Scan of one column", "table", "Driver MB", "table MB", "report MB"]
    return Table.of(header, rows, "Large folders")
