"""Measures speed and memory, and prints Markdown tables. Leave the machine alone while it runs."""

import argparse
import platform
import sys
import tempfile
from pathlib import Path

import draws
import growth
import lanes
import optima
import quantities
import rounded
import scale
import sizes
import speed
import timing
import users
import yardsticks

from broydenlab._presentation.formats import render
from broydenlab.solvers._engines.native import player as native

_SPEED = (
    speed.examples,
    quantities.quantities,
    rounded.rounded,
    users.users,
    users.far,
    optima.optima,
    speed.rootless,
    users.limits,
    draws.draws,
    users.special,
    speed.campaign,
    speed.start,
    speed.division,
    sizes.sizes,
    sizes.dense,
    growth.growth,
    lanes.searches,
    lanes.multiplier,
    speed.maps,
    speed.planes,
)
PARTS = {part.__name__: part for part in (*_SPEED, scale.workers, scale.tasks, scale.folders)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of runs")
    parser.add_argument("--yardstick", type=Path, help="another program to call in place of yardstick.c")
    parser.add_argument("--cpu-time", action="store_true", help="times commands so, for a busy machine")
    arguments = parser.parse_args()
    if arguments.cpu_time:
        if timing.CORES > 1:
            parser.error("--cpu-time is for one core; put `taskset -c 0` before the command")
        timing.clock = timing.cpu_clock
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    if not 0.01 <= arguments.scale <= 1000:
        parser.error("--scale must lie between 0.01 and 1000")

    version = native.forced_version() or native.VERSIONS[0]
    print(
        f"{platform.machine()}, {speed.CORES} cores, lanes: {version}, Python {platform.python_version()}\n"
    )
    for name in arguments.parts or PARTS:
        print(f"Measuring: {name}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as home:
            program = arguments.yardstick or yardsticks.compile_c(Path(home))
            print(render([PARTS[name](Path(home), arguments.scale, program)], "markdown"), flush=True)


if __name__ == "__main__":
    main()
