"""A Ctrl-C that comes at a moment at which Python, left to itself, would lose it."""

import signal

import pytest
from real_processes import Group

ENDLESS = ["run", "--problem", "example1", "--series", 1, "--j", 3, "--runs", 10**8]
# The command, with a Ctrl-C as it imports a certain module.
COMMAND = """
import os, signal, sys

def press():
    os.kill(os.getpid(), signal.SIGINT)
    for _ in range(1000):
        pass

class Finalized:
    def __del__(self):
        press()

def swallowed():
    try:
        press()
    except BaseException:
        pass

def converted():
    try:
        press()
    except BaseException as error:
        raise ImportError("initialization failed") from error

how, when = globals()[sys.argv.pop(1)], [sys.argv.pop(1)]

def watch(event, about):
    if when and (about[0] if event == "import" else event) == when[0]:
        when.clear()
        how()

sys.addaudithook(watch)
from broydenlab.__main__ import main
main()
"""


@pytest.mark.parametrize(
    ("how", "when"),
    [
        ("Finalized", "broydenlab._cli"),
        ("Finalized", "typer"),
        ("converted", "numpy"),
        ("swallowed", "distributed"),
        # These are no imports: the folder is made, and the scheduler starts.
        ("Finalized", "os.mkdir"),
        ("swallowed", "os.mkdir"),
        ("converted", "os.mkdir"),
        ("press", "tempfile.mkdtemp"),
    ],
)
def test_no_ctrl_c_is_lost(how, when, tmp_path):
    with Group("-B", "-c", COMMAND, how, when, *ENDLESS, "--out", tmp_path / "out") as driver:
        assert driver.process.wait(60) == 130, driver.log
        assert "Traceback" not in driver.log and not driver.survivors()


def test_a_ctrl_c_that_python_drops_while_it_looks_for_the_script(tmp_path):
    script = tmp_path / "command"
    script.write_text("from broydenlab.__main__ import main\nmain()\n")
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "def hook(path):\n"
        "    if path == sys.argv[0]:\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "    raise ImportError\n"
        "sys.path_hooks.insert(0, hook)\n"
    )
    with Group(script, "--help", env={"PYTHONPATH": str(tmp_path)}) as driver:
        assert driver.wait() != 0 and "Usage" not in driver.log


def test_python_gets_its_handlers_back(tmp_path, cell):
    import broydenlab

    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    broydenlab.run(**cell, out=tmp_path, workers=1, progress=False)
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == before
