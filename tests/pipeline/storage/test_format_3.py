"""A folder as format 3 was first written, with further columns, a quantity, starts and long data."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import broydenlab

SAMPLE = Path(__file__).with_name("format-3")  # never made again: later releases must open it as it is


def test_it_opens():
    assert broydenlab.status(SAMPLE)["done"].tolist() == [3, 3, 3]
    runs = pd.read_parquet(SAMPLE).set_index("problem")
    assert set(runs.index[runs["drawn"].notna()]) == {"drawn"}
    assert set(runs.index[runs["objective"].notna()]) == {"long"}
    assert runs["dennis_more"].notna().all()


def test_its_command_gives_the_same_cells_and_rows(tmp_path, make_folder):
    shutil.copy(next(SAMPLE.glob("_kept/*.csv")), tmp_path / "points.csv")
    out = shutil.copytree(SAMPLE, tmp_path / "old", ignore=shutil.ignore_patterns("*.parquet"))
    make_folder(shutil.copy(SAMPLE.with_suffix(".toml"), tmp_path), out=out)
    assert len(broydenlab.status(out)) == 3
    anew, stored = (broydenlab.load(path).drop(columns="bits") for path in (out, SAMPLE))
    pd.testing.assert_frame_equal(anew, stored, rtol=1e-6, atol=0)


def test_no_row_goes_without_a_quantity_of_its_folder(tmp_path, snapshot):
    plain = shutil.copytree(SAMPLE.with_name("format-2"), tmp_path / "plain")
    before = snapshot(tmp_path)
    for sources, out in ([SAMPLE, plain], tmp_path / "new"), ([SAMPLE], plain):
        with pytest.raises(
            broydenlab.InputError, match=r"have the quantity dennis_more, and those in .* none"
        ):
            broydenlab.merge(sources, out=out)
    assert snapshot(tmp_path) == before
