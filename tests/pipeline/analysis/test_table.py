import csv
import io
import math
import shutil
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from real_processes import dask_scheduler, dask_worker

import broydenlab
from broydenlab._analysis.cells.aggregate import COUNTS, SOURCE_COLUMNS, Aggregate
from broydenlab._analysis.cells.summary import summarise
from broydenlab._campaign.columns import STATUSES

EVERYTHING = ("--intervals", "--quantiles", "--extremes")
CHAOTIC = {"problem": "example1", "series": 2, "j": 1, "runs": 240}
# Makes a worker look for shards where there are none, as on a machine that does not share the folder.
BLIND = """from broydenlab._storage.shard import Shard
Shard.path = property(lambda shard: shard.root / "absent" / shard.name)"""


def records(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def log10(text):
    return float(Decimal(text).log10())


@pytest.fixture(scope="module")
def folder(make_folder):
    return make_folder(**CHAOTIC, shard_size=50)


@pytest.fixture(scope="module")
def rows(folder):
    return pd.read_parquet(folder).set_index("run").sort_index()


def test_counts_are_those_of_the_rows(cli_here, folder, rows):
    done = cli_here("table", folder, "--format", "csv")
    (record,) = records(done)
    converged = rows.status == "converged"
    expected = {
        "runs": 240,
        "terminated": (converged | (rows.status == "other_root")).sum(),
        "at_root": converged.sum(),
        "failed": (~converged).sum(),
        "off_rate": (converged & ~rows.kept).sum(),
        "removed": (~rows.kept).sum(),
        "kept": rows.kept.sum(),
        **{
            status: (rows.status == status).sum()
            for status in STATUSES
            if status not in ("no_root", "no_step", "stalled")
        },
    }
    assert done.returncode == 0
    assert {name: int(record[name]) for name in expected} == expected
    assert expected["failed"] and expected["off_rate"]
    assert list(record.values())[1:5] == ["example1", "bmp", "2", "1"]
    assert float(record["alpha"]) == float(record["beta"]) == 0.1


def test_the_slowest_run_is_named_though_it_is_not_kept(cli_here, folder, rows):
    steps = rows.iterations[rows.status == "converged"]
    (record,) = broydenlab.table(folder, extremes=True).itertuples()
    assert (record.slowest, record.slowest_iterations) == (steps.idxmax(), steps.max())
    assert record.slowest_iterations > record.it_max
    printed = cli_here("table", folder, "--extremes").stdout.partition("kept or not")[2].split()
    assert f"{steps.idxmax()} {steps.max()} {record.cell}" in " ".join(printed)


def test_extremes_their_runs_and_quantiles_are_those_of_the_kept_rows(cli_here, folder, rows):
    (record,) = records(cli_here("table", folder, "--format", "csv", *EVERYTHING))
    kept = rows[rows.kept]
    logs = {"zeta_maxmin": kept.log10_zeta_max, "e_norm_min": kept.log10_e_norm_min}
    for end in ("min", "max"):
        logs |= {f"{n}_{end}": np.log10(kept[f"{n}_{end}"]) for n in ("r", "q", "r_eps", "q_eps", "delta")}
        logs |= {f"{n}_{end}": kept[f"log10_{n}"] for n in ("residual", "error", "lambda1", "lambda2")}
        logs |= {f"zeta_{end}": kept[f"log10_zeta_{end}"], f"it_{end}": np.log10(kept.iterations)}
    for name, values in logs.items():
        expected = values.max() if name.endswith("_max") else values.min()
        assert log10(record[name]) == pytest.approx(expected, abs=3e-7), name
        assert values[int(record[f"{name}_run"])] == pytest.approx(expected, abs=1e-8), name
    assert float(record["it_mean"]) == pytest.approx(kept.iterations.mean(), rel=1e-6)
    assert float(record["it_mean_low"]) < kept.iterations.mean() < float(record["it_mean_high"])
    assert (
        float(record["failed_share_low"]) < int(record["failed"]) / 240 < float(record["failed_share_high"])
    )
    for column, values in {
        "it": logs["it_min"],
        "r_max": logs["r_max"],
        "lambda1": kept.log10_lambda1,
    }.items():
        for percent in (1, 50, 99):
            expected = np.quantile(values, percent / 100, method="inverted_cdf")
            assert log10(record[f"{column}_p{percent:02d}"]) == pytest.approx(expected, rel=1e-5)


def test_the_result_depends_on_neither_shards_nor_workers(make_folder, folder, monkeypatch, tmp_path):
    expected = summarise(folder, quantiles=True)
    monkeypatch.setattr("broydenlab._analysis.scanning.scan.BATCH_SHARDS", 1)
    other = make_folder(**CHAOTIC, shard_size=17)
    assert summarise(other, quantiles=True) == expected
    with (
        dask_scheduler(tmp_path) as (_, file),
        dask_worker(file),
        dask_worker(file),
        Client(scheduler_file=str(file)) as client,
    ):
        client.wait_for_workers(2)
        assert summarise(other, quantiles=True, where={"client": client}) == expected
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 15
        client.run(exec, BLIND, {})
        assert summarise(other, quantiles=True, where={"client": client}) == expected


def test_an_unresolved_run_has_failed():
    statuses = ["converged", "converged", "other_root", "unresolved", "unresolved"]
    rows = dict.fromkeys(SOURCE_COLUMNS, np.ones(5)) | {
        "run": np.arange(5),
        "status": np.array([STATUSES.index(status) for status in statuses]),
        "kept": np.arange(5) == 0,
        "iterations": np.arange(5),
    }
    counts = Aggregate.of(rows).counts
    assert [counts[name] for name in (*COUNTS, "unresolved")] == [3, 2, 3, 1, 4, 1, 2]


def test_magnitudes_below_float64_survive(cli_here, make_folder):
    folder = make_folder(problem="example4", series=1, j=3, runs=3, tol="1e-2500")
    rows, frame = pd.read_parquet(folder), broydenlab.table(folder)
    (record,) = records(cli_here("table", folder, "--format", "csv"))
    for name, least in {"residual_min": rows.log10_residual.min(), "q_min": rows.log10_q_min.min()}.items():
        assert least < -330
        assert log10(record[name]) == pytest.approx(least, abs=3e-7)
        assert frame[f"log10_{name}"].item() == least
    assert "residual_min" not in frame
    assert math.isnan(frame.q_min.item())
    assert frame.r_eps_max.item() == pytest.approx(rows.r_eps_max.max())
    assert record["zeta_min"] == ""


def test_undefined_values_and_exact_zeros(cli_here, make_folder):
    line = broydenlab.Problem(variables=["x"], equations=["2*x"], root=["0"], name="line")
    folder = make_folder(problem=line, method="newton", alpha="0.3", runs=3)
    (record,) = records(cli_here("table", folder, "--format", "csv", *EVERYTHING))
    assert [record[name] for name in ("residual_max", "q_max", "r_min", "residual_p50")] == ["0"] * 4
    assert [record[name] for name in ("series", "j", "lambda2_min", "q_eps_max", "lambda1_min_run")] == [
        ""
    ] * 5
    assert cli_here("table", folder).stdout.splitlines()[3].split()[:5] == ["newton", "0.3", "0", "0", "0"]


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_a_cell_without_kept_runs_prints_minus_one(cli_here, make_folder, format):
    folder = make_folder(problem="example1", series=1, j=3, runs=3, max_iterations=5)
    done = cli_here("table", folder, "--format", format, *EVERYTHING)
    assert done.returncode == 0
    assert done.stdout.count(" $-1$" if format == "latex" else " -1") >= 25
    assert "unresolved" in done.stdout
    assert "nan" not in done.stdout


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "word", "runs"),
    [
        (lambda path: path.unlink(), "missing", 190),
        (lambda path: path.write_bytes(b""), "damaged", 190),
        (flip_a_bit, "damaged", 190),
        (lambda path: shutil.copy(path, path.with_name("copy.parquet")), "misnamed", 240),
    ],
)
def test_partial_data_is_never_passed_off_as_whole(cli_here, folder, tmp_path, harm, word, runs):
    copy = shutil.copytree(folder, tmp_path / "copy")
    harm(sorted(copy.rglob("*.parquet"))[1])
    for verb in ("table", "compare", "methods"):
        text, data = cli_here(verb, copy), cli_here(verb, copy, "--format", "csv")
        assert text.returncode == data.returncode == 1
        assert "INCOMPLETE" in text.stdout
        assert word in text.stderr and word in data.stderr
        assert {(record["runs"], record["complete"]) for record in records(data)} == {(str(runs), "false")}
    for function in (broydenlab.table, broydenlab.compare, broydenlab.compare_methods):
        with pytest.warns(RuntimeWarning, match=word):
            assert not function(copy).complete.any()


def test_a_folder_without_a_single_row(cli_here, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.parquet"))
    for command in (["table", *EVERYTHING], ["compare"], ["methods"]):
        done = cli_here(*command, copy)
        assert done.returncode == 1
        assert "240 of 240 runs are missing" in done.stderr


def test_printing_a_table_does_not_load_pandas(folder):
    script = f"""import sys; from broydenlab._cli.output import show
from broydenlab._verbs.table import Statistics; show(Statistics.of({str(folder)!r}, "text"))
print([name for name in ("pandas", "distributed", "pydantic") if name in sys.modules])"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
