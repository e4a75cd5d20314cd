"""The manual's page on minima, fits and fixed points, typed as it stands."""

import re
import shlex
from pathlib import Path

import manual

from broydenlab.problems._door import catalogue_names

PAGE = manual.page("minima.md")


def test_the_commands_print_what_the_page_shows(cli_here, scheduler, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("decay.toml").write_text(*manual.blocks(PAGE, "toml"), encoding="utf-8")
    printed = ["…"]
    for line in "".join(manual.blocks(PAGE, "sh")).splitlines():
        _, verb, *words = shlex.split(line)
        result = cli_here(verb, *words, *["--scheduler", scheduler] * (verb == "run"))
        assert result.returncode == 0, result.stderr
        printed += result.stdout.splitlines()
    assert [line for line in "".join(manual.blocks(PAGE, "text")).splitlines() if line not in printed] == []


def test_every_fit_and_objective_of_the_catalogue_is_listed():
    listed = set(re.findall(r"`([a-z0-9-]+)(?::N)?`", manual.sections("minima.md", "Test problems")))
    assert {*catalogue_names("residuals"), *catalogue_names("objective")} - listed == set()
