"""The manual's first study, typed as it stands, but with fewer runs where it quotes no output."""

import re
import shlex
from pathlib import Path

import manual

PAGE = re.sub(r"(pixels[ =]|--runs )100\b", r"\g<1>6", manual.page("your-equations.md"))


def test_the_commands_print_what_the_page_shows(cli_here, scheduler, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = dict(zip(re.findall(r"Save this as `(.*?)`", PAGE), manual.blocks(PAGE, "toml"), strict=True))
    assert "root" not in files["touch.toml"]
    for name, text in files.items():
        Path(name).write_text(text, encoding="utf-8")
    printed = []
    for line in "".join(manual.blocks(PAGE, "sh")).splitlines():
        _, verb, *words = shlex.split(line)
        result = cli_here(verb, *words, *["--scheduler", scheduler] * (verb in ("run", "map")))
        assert result.returncode == 0, result.stderr
        printed += result.stdout.splitlines()
    assert [
        line for line in "".join(manual.blocks(PAGE, "text")).splitlines() if line not in [*printed, "…"]
    ] == []

    names = {"__name__": "__main__"}
    exec(*manual.blocks(PAGE, "python"), names)  # which finds its rows in the same folders
    assert names["found"]["runs"].tolist() == [358, 320, 298]
    assert names["steps"].attrs["limit"] == [0, -1]
    assert len(names["figure"].axes[0].texts) == 3
