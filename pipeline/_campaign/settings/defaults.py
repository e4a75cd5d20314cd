"""What a cell gets where the user says nothing. The paper's problems get that from the paper's campaign."""

from functools import cache
from math import floor, log10
from pathlib import Path
from typing import Any

from broydenlab._campaign.settings.file import read_campaign_file
from broydenlab._campaign.settings.group import Settings
from broydenlab._campaign.typed.readers import EXACT
from broydenlab.problems import Problem
from broydenlab.solvers._door import DEFAULT_LIMIT, get_format

PAPER = Path(__file__).parents[1] / "paper.toml"


@cache
def paper_settings() -> tuple[tuple[Problem, Settings], ...]:
    """Each problem of the paper, with the settings that it is run with."""
    groups = read_campaign_file(PAPER).groups
    return tuple((problem, group) for group in groups for problem in group.problems or ())


# (Most variables, runs per cell): about a minute for a problem's 15 cells. The count depends on nothing
# but the problem, so that the same command plans the same runs on every machine.
_RUNS = ((4, 1000), (10, 100), (20, 20))
_FEWEST_RUNS = 5
_ROWS_OF_ALL_RUNS = 100_000  # of a cell, if the problem has data


def defaults_for(problem: Problem) -> Settings:
    """The paper's equations get the paper's tolerance and limit, however they were typed.

    Its run counts, which take minutes, go only to the problems that also bear its names. All else that
    is still left out falls to the defaults of `Task` and `Cell`.
    """
    runs = next((runs for n, runs in _RUNS if problem.n <= n), _FEWEST_RUNS)
    if data := problem._definition.data:
        runs = max(min(runs, _ROWS_OF_ALL_RUNS // data.rows), _FEWEST_RUNS)
    for known, settings in paper_settings():
        if known.key == problem.key:
            paper = {name: settings.shared[name] for name in ("tol", "max_iterations", "runs")}
            return Settings(shared=paper if known.name == problem.name else paper | {"runs": runs})
    return Settings(shared={"runs": runs})


def in_format(name: str, group: Settings) -> dict[str, Any]:
    """The settings of a task in this arithmetic, in place of any that the user has not given.

    The tolerance is the square of the unit roundoff, which is less than rounding leaves of terms of size 1.
    So a run goes on until F is 0 or it stalls, unless its root is 0 too and nothing cancels.
    """
    if name == EXACT:
        return {}
    bits = get_format(name).bits
    rules = {"tol": f"1e{floor(-2 * bits * log10(2))}", "max_iterations": max(DEFAULT_LIMIT, 2 * bits)}
    return {"arithmetic": name} | {rule: x for rule, x in rules.items() if rule not in group.shared}
