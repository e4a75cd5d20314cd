import shutil

import pandas as pd
import pytest

SETTINGS = {"problem": "example1", "series": [1, 2], "j": 3, "runs": 60}


@pytest.fixture(scope="session")
def fill(make_folder):
    """`fill(out, runs=80)` repeats the command that made the original, with changes."""
    return lambda out, **changes: make_folder(out=out, **SETTINGS | changes)


@pytest.fixture(scope="session")
def original(make_folder):
    """Two cells of three shards each. Never changed."""
    return make_folder(**SETTINGS, shard_size=20)


@pytest.fixture
def folder(original, tmp_path):
    """A copy in another place, to spoil."""
    return shutil.copytree(original, tmp_path / "moved")


@pytest.fixture(scope="session")
def assert_same_rows(original):
    def read(path):
        return pd.read_parquet(path).sort_values(["cell", "run"], ignore_index=True)

    return lambda path: pd.testing.assert_frame_equal(read(path), read(original), check_exact=True)


@pytest.fixture(scope="session")
def snapshot():
    """Every file's bytes and time, to show that nothing was written."""
    return lambda path: {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in path.rglob("*") if p.is_file()}
