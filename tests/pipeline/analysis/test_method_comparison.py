import csv
import io

import pandas as pd
import pytest

import broydenlab

CELL = {"problem": "example1", "j": 1, "tol": "1e-60"}


@pytest.fixture(scope="module")
def folder(make_folder):
    out = make_folder(**CELL, method=["bmp", "newton", "chord"], beta=0, max_iterations=150, runs=40)
    make_folder(**CELL, method="smp", max_iterations=150, runs=60, out=out)
    return make_folder(**CELL | {"j": 2}, method="newton", max_iterations=150, runs=5, out=out)


def test_methods_are_compared_on_the_runs_that_all_have(folder):
    frame, rows = broydenlab.compare_methods(folder), pd.read_parquet(folder)
    assert list(zip(frame.group, frame.method, frame.runs, strict=True)) == [
        *((0, method, 40) for method in ("bmp", "newton", "chord", "smp")),
        (1, "newton", 5),
    ]
    for result in frame.query("group == 0 and method != 'chord'").to_dict("records"):
        converged = rows[(rows.cell == result["cell"]) & (rows.run < 40) & (rows.status == "converged")]
        assert result["converged_share"] == len(converged) / 40
        for name in ("iterations", "evaluations", "jacobians", "factorisations"):
            assert result[name] == pytest.approx(converged[name].mean())
            assert result[f"{name}_low"] <= result[name] <= result[f"{name}_high"]
        for name in ("log10_q", "order"):
            assert result[name] == pytest.approx(converged[name].quantile(0.5, "lower"), rel=1e-5)


def test_rates_and_orders_are_those_of_the_theory(cli_here, folder):
    done = cli_here("methods", folder, "--format", "csv")
    bmp, newton, chord, smp, _ = csv.DictReader(io.StringIO(done.stdout))
    assert done.returncode == 0
    assert float(bmp["q"]) == pytest.approx((5**0.5 - 1) / 2, abs=1e-4)
    assert float(bmp["q_low"]) <= 0.618034 <= float(bmp["q_high"])
    assert float(newton["q"]) == pytest.approx(0.5, abs=1e-4)
    assert float(smp["order"]) == pytest.approx(1.5, abs=0.01)
    assert (chord["converged"], chord["q"], chord["iterations"]) == ("0", "", "")
    assert 0 == float(chord["converged_share_low"]) < float(chord["converged_share_high"]) < 0.1


def test_printed_tables_tell_the_cells_apart(cli_here, folder):
    assert "smp(C=1, a=0.5)" in cli_here("methods", folder).stdout
    header, _, *lines = cli_here("table", folder).stdout.splitlines()[1:8]
    assert header.split()[:3] == ["method", "α", "β"]
    assert [float(line.split()[1]) for line in lines if line.startswith("newton")] == [0.1, 0.01]
