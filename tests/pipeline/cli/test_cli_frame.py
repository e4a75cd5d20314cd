"""What all verbs share: help, exit statuses, and awkward terminals."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from broydenlab._cli import VERBS

PLAN = ["run", "--dry-run"]


def test_help_imports_nothing_slow():
    script = (
        "import sys; from broydenlab._cli import VERBS, dispatch\n"
        "statuses = {dispatch(['--help']), *(dispatch([verb, '--help']) for verb in VERBS)}\n"
        "print(*statuses, *sys.modules, file=sys.stderr)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    status, *modules = result.stderr.split()
    assert status == "0" and "1" not in modules and "2" not in modules
    slow = {"numpy", "pandas", "pyarrow", "dask", "matplotlib", "pydantic", "gmpy2", "mpmath", "rich"}
    assert not slow & set(modules)
    assert all(f"Usage: broydenlab {verb} " in result.stdout for verb in VERBS)


@pytest.mark.parametrize("verb", VERBS)
def test_help_is_the_same_after_other_arguments(cli_here, verb):
    assert cli_here(verb, "-h", "-h").stdout == cli_here(verb, "--help").stdout != ""


def test_no_arguments_list_the_verbs(cli_here):
    result = cli_here()
    assert result.returncode == 0
    assert all(f"\n  {verb} " in result.stdout for verb in VERBS)


def test_the_installed_command_knows_its_version():
    command = Path(sys.executable).with_name("broydenlab")
    assert (
        subprocess.check_output([command, "--version"], text=True) == f"broydenlab {version('broydenlab')}\n"
    )


def test_an_unknown_verb(cli):
    result = cli("tabel", "x")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "Error: No such command 'tabel'. Did you mean 'table'?\n"


@pytest.mark.parametrize("verb", VERBS)
def test_an_unknown_flag(cli_here, verb):
    result = cli_here(verb, "--zzz")
    assert (result.returncode, result.stdout, result.stderr) == (2, "", "Error: No such option: --zzz.\n")


@pytest.mark.parametrize("arguments", [PLAN, ["--help"], ["run", "--help"]])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_ends_quietly(arguments, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [sys.executable, "-m", "broydenlab", *arguments],
        stdout=writer,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_not_a_success():
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            [sys.executable, "-m", "broydenlab", *PLAN], stdout=full, stderr=subprocess.PIPE
        )
    assert (result.returncode, result.stderr) == (1, b"Error: No space left on device.\n")


def test_a_terminal_without_unicode(cli, tmp_path):
    problem = tmp_path / "p.toml"
    problem.write_text('name = "Λ"\nvariables = ["x"]\nequations = ["x^2"]\nroot = [0]', encoding="utf-8")
    result = cli(*PLAN, "--problem", problem, env={"PYTHONIOENCODING": "ascii"})
    assert result.returncode == 0
    assert result.stdout.count("\\u039b") == 15


def test_an_error_stays_on_one_line_without_control_characters(cli_here):
    result = cli_here("run", "no\nsuch\x1b[2J.toml")
    assert result.returncode == 2
    assert result.stderr.startswith("Error: no\\nsuch\\x1b[2J.toml: cannot read it")
    assert result.stderr.count("\n") == 1
