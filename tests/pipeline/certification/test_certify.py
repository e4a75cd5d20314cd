"""`certify` on real folders and real workers."""

import csv
import io
import json
import math
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client

import broydenlab
from broydenlab._certification.selection import SAMPLE, select
from broydenlab._storage.folder import Folder
from broydenlab._storage.shard import Shard
from broydenlab.solvers import Iterate, Method, solve

SETTINGS = {"problem": "example1", "series": 2, "j": 1, "runs": 300, "tol": "1e-22", "max_iterations": 54}


@pytest.fixture(scope="module")
def client(scheduler):
    with Client(scheduler, set_as_default=False) as started:
        yield started


@pytest.fixture(scope="module")
def original(make_folder):
    return make_folder(**SETTINGS, shard_size=70)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def change(path, run, column, edit, *, rename):
    """Rewrites a shard as anyone with pyarrow could. With `rename`, the checksum is made to fit."""
    folder = Folder.open(path)
    shard = folder.shard_of(folder.cells[0][0], run)
    table = shard.read()
    values = table[column].to_pylist()
    values[run - shard.first] = edit(values[run - shard.first])
    place = table.column_names.index(column)
    pq.write_table(table.set_column(place, column, pa.array(values, table[column].type)), shard.path)
    if rename:
        shard.path.rename(Shard.holding(shard.path.read_bytes(), folder.path, shard.cell_id, shard.runs).path)


def test_every_extreme_and_each_status_is_tried_however_the_rows_are_sharded(original, make_folder):
    (selection,), rows = select(Folder.open(original), False), broydenlab.load(original)
    behind = broydenlab.table(original, extremes=True).filter(regex="_run$").iloc[0]
    assert len(behind) > 20 and set(behind) == selection.extremes <= set(selection.runs)
    tried, stored = (part["status"].value_counts() for part in (rows.iloc[selection.runs], rows))
    assert len(stored) > 1 and all(tried[status] >= min(count, SAMPLE) for status, count in stored.items())
    assert len(selection) < 60
    assert select(Folder.open(make_folder(**SETTINGS, shard_size=33)), False)[0].runs == selection.runs


def test_the_command_proves_a_folder_and_refutes_a_changed_digit(folder, cli, cli_here, scheduler):
    result = cli("certify", folder, "--workers", 1)
    assert result.returncode == 0 and result.stdout.startswith("Proved: ") and "Tried" in result.stderr
    assert len(broydenlab.load(folder)) == len(pq.read_table(folder)) == 300

    run = min(select(Folder.open(folder), False)[0].extremes)
    change(folder, run, "q", lambda q: q + 1e-5, rename=True)
    result = cli_here("certify", folder, "--format", "csv", "--scheduler", scheduler)
    lines = list(csv.DictReader(io.StringIO(result.stdout)))
    assert list(lines[0])[:3] == ["cell", "run", "verdict"] and result.returncode == 1
    assert [(int(line["run"]), line["verdict"]) for line in lines if line["verdict"] != "proved"] == [
        (run, "refuted")
    ]


def test_a_changed_row_is_found_in_a_shard_that_fails_its_checksum(folder, client):
    run = min(set(range(300)) - set(select(Folder.open(folder), False)[0].runs))
    change(folder, run, "log10_error", lambda x: x + 1e-3, rename=False)
    with pytest.warns(RuntimeWarning, match="damaged"):
        found = broydenlab.certify(folder, client=client, progress=False)
    assert found.attrs["refuted"] and found[found.verdict != "proved"]["run"].tolist() == [run]


def test_all_takes_every_run_and_every_column(make_folder, client):
    folder = make_folder(**SETTINGS | {"runs": 12})
    edits = {"start": lambda x: [x[0], -x[1]], "kept": lambda x: not x, "j": lambda j: 2, "run": lambda i: 0}
    for run, (column, edit) in enumerate(edits.items(), 1):
        change(folder, run, column, edit, rename=True)
    found = broydenlab.certify(folder, all=True, client=client, progress=False)
    assert found["run"].tolist() == list(range(12))
    assert [reason.split(" ")[0] for reason in found["reason"]] == ["", *edits, *[""] * 7]


def test_the_report_shows_the_outcome_while_the_rows_are_the_same(make_folder, client, monkeypatch):
    monkeypatch.setattr("broydenlab._verbs.report.contents.MOST_FAMILIES", 0)  # no figures
    settings = {"problem": "example4", "series": 1, "j": 3, "tol": "1e-30"}
    folder = make_folder(**settings, runs=5)
    message = broydenlab.certify(folder, client=client, progress=False).attrs["message"]
    assert "Proved: 5 of the 5" in message and "Proved: 5 of the 5" in broydenlab.report(folder).read_text()
    make_folder(**settings, runs=6, out=folder)
    page = broydenlab.report(folder).read_text()
    assert "Proved:" not in page and "have changed since" in page
    (folder / "_extras" / "certificate.json").write_text("{")
    assert "No run has been proved" in broydenlab.report(folder).read_text()


def test_a_method_of_your_own_is_open_without_its_code(make_folder, client):
    def step(F, x, factor):
        u = x.u + factor * solve(F.jacobian(x.u), -x.f)
        return Iterate(u, F(u))

    mine = Method("mine", [step], options={"factor": 1.2})
    folder = make_folder(problem="example1", method=mine, j=3, runs=3, tol="1e-22")
    found = broydenlab.certify(folder, client=client, progress=False)
    assert set(found["verdict"]) == {"open"} and "pass the method again" in found["reason"][0]
    assert set(broydenlab.certify(folder, method=mine, client=client, progress=False)["verdict"]) == {
        "proved"
    }
    with pytest.raises(broydenlab.InputError, match="No cell was made by"):
        broydenlab.certify(
            folder, method=Method("mine", [step, step], options={"factor": 1.2}), client=client
        )


def test_an_assumption_stands_wherever_the_proof_does(make_folder, cli_here, scheduler, monkeypatch):
    monkeypatch.setattr("broydenlab._verbs.report.contents.MOST_FAMILIES", 0)  # no figures
    problem = broydenlab.Problem(equations=["(cos(x) - x)^2"], box=[0.8, 1])
    folder = make_folder(problem=problem, method="newton", tol="1e-20", runs=2)
    text, table = (
        cli_here("certify", folder, "--format", form, "--scheduler", scheduler).stdout
        for form in ("text", "csv")
    )
    lines = list(csv.DictReader(io.StringIO(table)))
    assert [line["verdict"] for line in lines] == ["proved"] * 2
    (saved,) = json.loads((folder / "_extras" / "certificate.json").read_text()).values()
    bound = math.ceil(saved["assumed"]["F at the root"])
    assert saved["assuming"] == 2 and bound < -4000
    for place in (
        text.splitlines()[0],
        *(line["reason"] for line in lines),
        broydenlab.report(folder).read_text(),
    ):
        assert f"that F at the root is 0, which is only proved to be at most 1e{bound}" in place

    del saved["assumed"]  # as the releases wrote it whose proofs began from the rewritten equations
    (folder / "_extras" / "certificate.json").write_text(json.dumps({lines[0]["cell"]: saved}))
    assert "No run has been proved" in broydenlab.report(folder).read_text()


def test_the_wrong_rows_of_an_earlier_release_are_refuted(tmp_path, client):
    """That release computed this folder, and proved the rows of its first two cells."""
    folder = shutil.copytree(Path(__file__).with_name("wrong-rows"), tmp_path / "copy")
    found = broydenlab.certify(folder, all=True, client=client, progress=False)
    assert found["verdict"].tolist() == ["refuted"] * 7
    reasons = found.groupby(found["cell"].str.split("-").str[0])["reason"].last()
    assert "iterations is 2, not 1" in reasons["tanh"] and "no root" in reasons["erf"]
    assert "iterations is 8, not 500" in reasons["absorbed"] and ", not 0" in reasons["softplus"]
