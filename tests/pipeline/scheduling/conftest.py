from pathlib import Path

import pytest
from real_processes import rows

CELL = {"problem": "example1", "series": 1, "j": 3, "runs": 200, "tol": "1e-20"}


@pytest.fixture(scope="session")
def cell():
    """The keywords of the one cell that these tests compute."""
    return CELL


@pytest.fixture(scope="session")
def run():
    """The command that computes it, without `--out`."""
    return ["run", *(word for name, value in CELL.items() for word in (f"--{name}", value))]


@pytest.fixture(scope="session")
def undisturbed(make_folder):
    return rows(make_folder(**CELL))


@pytest.fixture(scope="session")
def faulty():
    """`faulty(FAULTS="crash:25")` is the environment in which workers have that fault."""
    preload = repr([str(Path(__file__).with_name("faulty_worker.py"))])
    return lambda **faults: (
        {"DASK_DISTRIBUTED__WORKER__PRELOAD": preload} | {name: str(value) for name, value in faults.items()}
    )
