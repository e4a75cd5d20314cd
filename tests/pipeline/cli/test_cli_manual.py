"""The manual describes the commands and the Python interface as they are."""

import ast
import re
import shlex
from pathlib import Path

import manual
import pytest
import typer

import broydenlab
from broydenlab._cli import VERBS, _application

PAGES = {
    path: path.read_text(encoding="utf-8")
    for pattern in ("*.md", "docs/*.md", "results/*/README.md")
    for path in manual.CHECKOUT.glob(pattern)
}
PYTHON = manual.sections("reference.md", "Python")
COMMANDS = typer.main.get_command(_application(VERBS)).commands
FLAG = r"--[a-z][a-z0-9-]*"


def flags_of(verb):
    return {flag for parameter in COMMANDS[verb].params for flag in parameter.opts if flag.startswith("--")}


def test_the_reference_has_each_verb_with_its_flags():
    text = manual.sections("reference.md", "Commands")
    assert re.findall(r"^\| `([a-z]+)[ `]", text, re.MULTILINE) == list(VERBS)
    documented = {
        (verb, flag)
        for flags, verbs in re.findall(r"^\| (`--.*?) \| (.*?) \|", text, re.MULTILINE)
        for flag in re.findall(FLAG, flags)
        for verb in re.findall(r"\w+", verbs)
    }
    assert documented == {(verb, flag) for verb in VERBS for flag in flags_of(verb)}


def test_every_command_line_in_the_manual_has_real_flags():
    lines = [
        line
        for text in PAGES.values()
        for line in re.findall(r"^(?:\$ )?(broydenlab [a-z]+ .*)", text, re.MULTILINE)
    ]
    assert len(lines) > 10
    for line in lines:
        _, verb, *words = shlex.split(line.rstrip("\\"), comments=True)
        used = {flag[0] for word in words if (flag := re.match(FLAG, word))}
        assert used <= flags_of(verb) | {"--help"}, line


def test_links_lead_somewhere():
    links = [
        (path.parent / target if target else path, anchor)
        for path, text in PAGES.items()
        for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text)
    ]
    assert len(links) > 10
    assert [str(target) for target, _ in links if not target.exists()] == []
    for target, anchor in links:
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], target


@pytest.mark.parametrize("name", broydenlab.__all__)
def test_a_public_name_is_documented(name):
    assert getattr(broydenlab, name).__doc__
    assert re.search(rf"`{name}[(`]", PYTHON)


def test_type_checkers_see_the_public_names():
    source = ast.parse(Path(broydenlab.__file__).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(source) if isinstance(node, ast.ImportFrom) and node.level]
    assert {
        alias.asname: f".{node.module}" for node in imports for alias in node.names
    } == broydenlab._EXPORTS


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.setattr("broydenlab._scheduling.connection.CPU_COUNT", 1)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec("\n".join(manual.blocks(PYTHON, "python")), names)

    assert names["summary"]["runs"].tolist() == [200, 200]
    assert names["summary"]["q_max"].tolist() == pytest.approx([0.618, 0.618], abs=0.002)
    assert names["steps"]["k"].iloc[-1] == names["rows"]["iterations"].max()
    assert names["one"].attrs["status"] == "converged"
    # At a double root, Newton's step halves the error, and 1.2 times that step leaves 0.4 of it.
    rows = broydenlab.load("results/second")
    assert rows.groupby("method")["q"].median().tolist() == pytest.approx([0.5, 0.4], abs=1e-6)
