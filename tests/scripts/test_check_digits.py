"""A small sample of scripts/check-digits, and that it can find fault."""

import runpy
import subprocess
import sys
from pathlib import Path

from broydenlab._campaign.building import build_cell

SCRIPT = Path(__file__).parents[2] / "scripts" / "check-digits"


def test_checked_precision_gives_the_rows_of_the_papers_digits():
    command = [sys.executable, SCRIPT, "--runs", "3", "--j", "1", "--series", "2", "--workers", "1"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Of 12 runs, 12 agree." in result.stdout


def test_too_few_digits_get_the_blame():
    exceptions = runpy.run_path(str(SCRIPT))["check"](build_cell("example1"), 2, 20)
    assert [borne_out for borne_out, _ in exceptions] == [True, True]


def test_wrong_rows_are_not_explained_away():
    exceptions = runpy.run_path(str(SCRIPT))["check"](build_cell("example1", digits=20), 2, None)
    assert [borne_out for borne_out, _ in exceptions] == [False, False]
