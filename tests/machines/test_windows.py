"""Where fcntl is missing, as on Windows, every way in ends with one sentence that points to WSL."""

import subprocess
import sys

from broydenlab._cli import VERBS

LIKE_WINDOWS = """
import os, runpy, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
del os.getuid, os.O_NOFOLLOW, os.killpg, signal.SIGKILL, signal.SIGHUP, signal.pthread_sigmask
"""


def on_windows(code, *arguments, cwd):
    command = [sys.executable, "-c", LIKE_WINDOWS + code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd)


def test_the_command(tmp_path):
    for arguments in [[], ["run", "--problem", "example1", "--out", "new"], *([verb] for verb in VERBS)]:
        result = on_windows("runpy.run_module('broydenlab', run_name='__main__')", *arguments, cwd=tmp_path)
        assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1), result.stderr
        assert "inside WSL" in result.stderr
    assert not any(tmp_path.iterdir())


def test_every_public_name(tmp_path):
    code = """
import broydenlab
for name in broydenlab.__all__:
    try:
        exec(f"from broydenlab import {name}")
    except ImportError as error:
        assert "inside WSL" in str(error) and error.__context__ is None, name
    else:
        sys.exit(name)
print(len(broydenlab.__all__))
"""
    result = on_windows(code, cwd=tmp_path)
    assert result.stderr == "" and int(result.stdout) > 20
