"""The manual's queries, as printed, and a folder from the first release."""

import re
import shlex
import shutil
from pathlib import Path

import duckdb
import manual
import pandas as pd
import pytest

import broydenlab
from broydenlab._campaign.columns import COLUMNS

PAGE = manual.sections("results.md", "Reading the rows yourself") + manual.sections(
    "reference.md", "The folder"
)
FORMAT_1 = Path(__file__).with_name("format-1")  # never made again: later releases must open it as it is


def test_the_documented_queries_agree_with_the_table(tmp_path, monkeypatch, cli_here, scheduler):
    monkeypatch.chdir(tmp_path)
    assert cli_here(*shlex.split(manual.blocks(PAGE, "sh")[0])[1:], "--scheduler", scheduler).returncode == 0
    table = broydenlab.table("results/demo")

    names = {}
    for code in manual.blocks(PAGE, "python"):
        exec(code, names)
    assert len(names["runs"]) == 200
    assert names["iterations"].tolist() == pytest.approx(table["it_mean"].tolist())
    assert names["chosen"].shape == (100, 3)
    assert names["intact"] is True

    (query,) = manual.blocks(PAGE, "sql")
    answer = duckdb.sql(query).df()
    for column in answer:
        assert answer[column].tolist() == pytest.approx(table[column].tolist())


def test_every_column_is_documented():
    section = PAGE.partition("### Columns")[2].partition("\n### ")[0]
    first_cells = "".join(line.split("|")[1] for line in section.splitlines() if line.startswith("| `"))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(COLUMNS)


def test_a_format_1_folder_opens():
    assert broydenlab.status(FORMAT_1)["done"].tolist() == [6, 6]
    assert broydenlab.table(FORMAT_1)["kept"].tolist() == [6, 6]
    assert len(pd.read_parquet(FORMAT_1)) == 12


def test_a_format_1_folder_tops_up_with_the_rows_that_it_has(tmp_path, make_folder):
    settings = {"problem": ["example1", "example4"], "series": 2, "j": 3, "runs": 9}
    old = make_folder(out=shutil.copytree(FORMAT_1, tmp_path / "old"), **settings)
    # A later release may reach the same six digits at another precision.
    topped, fresh = (pd.read_parquet(path).drop(columns="bits") for path in (old, make_folder(**settings)))
    pd.testing.assert_frame_equal(topped, fresh.drop(columns=["root", "limit"]), rtol=1e-6, atol=0)
    assert topped["start"].explode().tolist() == fresh["start"].explode().tolist()
    assert broydenlab.status(old)["done_shards"].tolist() == [2, 2]
