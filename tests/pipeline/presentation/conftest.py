"""Folders that the tests of maps, plots and reports share. They are made without Dask."""

import shutil

import pytest

from broydenlab._campaign.maps import map_campaign
from broydenlab._scheduling.execute import compute_here


@pytest.fixture(scope="session")
def make_map(tmp_path_factory):
    """`make_map("example1", j=1, pixels=8)` computes the rows of a map, and returns their folder."""

    def make(problem, *, shard_size=None, **settings):
        out = tmp_path_factory.mktemp("map") / "out"
        assert compute_here(
            map_campaign(problem, **settings), out, shard_size=shard_size, progress=False
        ).complete
        return out

    return make


@pytest.fixture(scope="session")
def paper_maps(make_map):
    """The paper's figure, on a coarse grid."""
    return make_map("example1", j=[1, 2, 3], pixels=40, shard_size=400)


@pytest.fixture(scope="session")
def chaotic(make_folder):
    """Cells that have kept, off-rate and failed runs, in several shards."""
    return make_folder(problem="example1", series=1, j=[1, 2], runs=600, shard_size=250)


@pytest.fixture
def spoil(tmp_path):
    """`spoil(folder)` gives a copy in which the second shard of the first cell has a flipped bit."""
    from broydenlab._storage.folder import Folder

    def make(folder):
        copy = Folder.open(shutil.copytree(folder, tmp_path / "copy"))
        shard = copy.shards(copy.cells[0][0])[1]
        data = bytearray(shard.path.read_bytes())
        data[len(data) // 2] ^= 1
        shard.path.write_bytes(data)
        return copy.path, shard

    return make
