"""Times a whole command, and watches the memory of its processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cpu_clock() -> float:
    """The time that the commands which have ended have computed for, with their workers."""
    return sum(os.times()[2:4])


clock = time.perf_counter


@dataclass(frozen=True)
class Timing:
    seconds: float
    driver_mb: float
    worker_mb: float


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "broydenlab", *map(str, arguments)]


def problem_file(path: Path, keys: Mapping[str, object]) -> Path:
    path.write_text("".join(f"{name} = {_in_toml(value)}\n" for name, value in keys.items()))
    return path


def _in_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_in_toml(x)}" for key, x in value.items()) + "}"
    return json.dumps(value)


def timed(*commands: list[str]) -> Timing:
    """Runs the commands side by side. Memory is the most that any one process was seen to hold."""
    driver = worker = 0
    with tempfile.TemporaryFile("w+") as log:
        began = clock()
        processes = [psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=log) for words in commands]
        for process in processes:
            while process.poll() is None:
                with suppress(psutil.Error):
                    driver = max(driver, process.memory_info().rss)
                    worker = max([worker, *(child.memory_info().rss for child in process.children())])
                with suppress(psutil.TimeoutExpired):
                    process.wait(0.25)
        seconds = clock() - began
        if any(process.returncode for process in processes):
            log.seek(0)
            sys.exit(f"{' '.join(commands[0])} failed:\n{log.read()}")
    return Timing(seconds, driver / 1e6, worker / 1e6)


def parquet_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*.parquet"))
