"""What the files hold, and `load`."""

import os

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import broydenlab
from broydenlab import FolderError, InputError
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.columns import COLUMNS, STATUSES, Layout
from broydenlab._campaign.rows import compute_rows
from broydenlab._storage.encoding import decode, encode, schema_of

SCHEMA = schema_of(Layout())


def test_every_value_survives_and_nan_becomes_null():
    ((cell, _),) = build_campaign(problem="example2", method="newton", alpha="0.3").cells
    rows = compute_rows(cell, 5, 24, "gmpy2")
    rows["q"][3], rows["log10_error"][4] = np.nan, -np.inf
    rows["root"][[0, 6, 7]], rows["limit"][[0, 6, 7]] = (None, "r1", "r2"), [[np.nan], [0.1], [-1e300]]
    table = decode(encode(rows))
    assert table.schema == SCHEMA
    for name, kind in COLUMNS.items():
        values = rows[name].tolist() if isinstance(rows[name], np.ndarray) else [rows[name]] * 19
        if name == "status":
            values = [STATUSES[index] for index in values]
        elif name == "limit":
            values = [None if np.isnan(point[0]) else point for point in values]
        elif kind in ("float64", "int32"):
            values = [None if value is None or np.isnan(value) else value for value in values]
        assert table[name].to_pylist() == values, name


def test_cut_and_whole_shards_have_the_one_schema(tmp_path, fill, original):
    broydenlab.merge([fill(tmp_path / "few", runs=5), original], out=tmp_path / "all")
    schemas = [pq.read_schema(path) for path in (tmp_path / "all").rglob("*.parquet")]
    assert len(schemas) == 8 and all(schema == SCHEMA for schema in schemas)


def test_a_run_takes_at_most_120_bytes(make_folder):
    out = make_folder(problem="example1", series=2, j=3, runs=1000, shard_size=1000)
    assert sum(path.stat().st_size for path in out.rglob("*.parquet")) <= 120 * 1000


def test_colleagues_can_read_everything(tmp_path, fill):
    umask = os.umask(0o022)
    try:
        out = fill(tmp_path / "out", runs=2)
    finally:
        os.umask(umask)
    assert {path.stat().st_mode & 0o777 for path in out.rglob("*")} == {0o644, 0o755}


@pytest.mark.parametrize("verify", [True, False])
def test_load_opens_only_the_chosen_cells(verify, folder):
    everything = pd.read_parquet(folder)
    (other,) = everything.query("series == 1")["cell"].unique()
    for path in (folder / other).rglob("*.parquet"):
        path.write_bytes(b"")
    chosen = broydenlab.load(folder, series=2, problem="example1", columns=["q", "run"], verify=verify)
    expected = everything.query("series == 2")[["q", "run"]].reset_index(drop=True)
    pd.testing.assert_frame_equal(chosen, expected)
    with pytest.raises(FolderError, match="rerun"):
        broydenlab.load(folder, cell=other, verify=verify)
    assert len(broydenlab.load(folder, partial=True, verify=verify)) == 60


def test_load_does_not_pass_off_a_part_as_the_whole(folder):
    next(folder.rglob("*.parquet")).unlink()
    with pytest.raises(FolderError, match="20 of 60 runs"):
        broydenlab.load(folder)
    assert len(broydenlab.load(folder, partial=True)) == 100


@pytest.mark.parametrize("choice", [{"columns": "Q"}, {"cell": "nowhere"}, {"j": [3, 4]}])
def test_load_names_what_there_is(choice, original):
    with pytest.raises(InputError, match=r"choose from|it has"):
        broydenlab.load(original, **choice)
