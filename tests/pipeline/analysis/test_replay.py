import shutil

import numpy as np
import pandas as pd
import pytest
from systems import problem

import broydenlab
from broydenlab._analysis.one_run import replay as module
from broydenlab._analysis.one_run.single import Setup
from broydenlab._campaign.cell import Campaign, Cell
from broydenlab._campaign.columns import COLUMNS
from broydenlab._campaign.region import Grid
from broydenlab._scheduling.execute import compute_here
from broydenlab._storage.folder import Folder
from broydenlab.solvers import Iterate, Method, solve
from broydenlab.solvers._door import Task
from broydenlab.solvers._methods.names import get_method


@pytest.fixture(scope="module")
def folder(make_folder):
    return make_folder(problem="example1", j=2, runs=6, tol="1e-30", shard_size=3)


def cell_of(folder, series):
    return next(cell for cell, _ in Folder.open(folder).cells if cell.series == series)


def replay_all(path, **more):
    """Every row against its table. Returns the rows."""
    rows = pd.read_parquet(path)
    for row in rows.itertuples():
        table = broydenlab.replay(path, row.cell, row.run, **more)
        assert table.attrs["disagreements"] == []
        assert (table.attrs["status"], len(table)) == (row.status, row.iterations + 1)
        assert table.log10_error.iloc[-1] == pytest.approx(row.log10_error, abs=1e-7)
        assert table.log10_error[0] == pytest.approx(np.log10(np.linalg.norm(row.start)))
    return rows


def test_every_row_of_the_three_series(folder):
    assert len(replay_all(folder)) == 18


def test_failed_rows(make_folder):
    system = problem(["log(x + 1) * (x - 2)"])
    path = make_folder(problem=system, series=1, alpha=3, runs=24, tol="1e-30", max_iterations=9)
    assert set(replay_all(path).status) >= {"converged", "other_root", "iteration_limit", "domain_error"}


def test_rows_of_a_map_under_the_protocol_of_the_text(tmp_path):
    task = Task(broydenlab.load_problem("example1"), get_method("smp"), tol="1e-30", protocol="text")
    cell = Cell(task, alpha="0.1", grid=Grid(2, ((1, 0), (0, 1))))
    assert compute_here(Campaign(((cell, 4),)), tmp_path / "map", progress=False).complete
    assert len(replay_all(tmp_path / "map")) == 4


def test_a_method_of_ones_own_must_be_passed_again(make_folder, cli):
    def damped(share):
        def step(F, x):
            u = x.u - solve(F.jacobian(x.u), x.f) / share
            return Iterate(u, F(u))

        return Method("damped", [step])

    path = make_folder(problem="example1", method=damped(2), j=3, runs=2, tol="1e-30")
    assert len(replay_all(path, method=damped(2))) == 2
    with pytest.raises(broydenlab.InputError, match="No cell was made by this method"):
        broydenlab.replay(path, "example1", 0, method=damped(3))
    result = cli("replay", path, "--cell", "example1", "--run", 0)
    assert (result.returncode, "damped" in result.stderr) == (2, True)


def test_the_command_takes_the_beginning_of_an_id(folder, cli_here):
    result = cli_here("replay", folder, "--cell", "example1-bro", "--run", 4, "--format", "csv")
    stored = pd.read_parquet(folder).query("series == 3 and run == 4")
    assert (result.returncode, len(result.stdout.split())) == (0, stored.iterations.item() + 2)
    assert "agrees with the stored row" in result.stderr


def test_wrong_names_get_advice(folder, cli_here):
    name = cell_of(folder, 3).id
    for cell, run, advice in [
        ("example1-bmp", 0, "begins 2 cells"),
        (name[:-1] + "x", 0, f"did you mean {name}?"),
        ("exmaple1-broyden", 0, f"did you mean {name}?"),
        (name[-12:], 0, f"did you mean {name}?"),
        ("quux", 0, "lists the cells"),
        (name, 6, "runs 0 to 5"),
        (name, -1, "--run"),
    ]:
        result = cli_here("replay", folder, "--cell", cell, "--run", run)
        assert (result.returncode, result.stdout) == (2, "")
        assert advice in result.stderr


def test_an_error_in_the_sixth_digit_of_any_column_is_noticed(folder):
    cell = cell_of(folder, 2)
    row, setup = Folder.open(folder).shard_of(cell, 0).read().to_pylist()[0], Setup.of_run(cell, 0)
    trace = setup.trace()
    assert not list(module.differences(row, setup, trace))
    wrong = {
        "status": "singular",
        "iterations": row["iterations"] + 1,
        "start": row["start"][::-1],
        "q": None,
    }
    changes = list(wrong.items()) + [
        (name, row[name] + 1e-6 if name.startswith("log10_") else row[name] * (1 + 3e-6))
        for name, kind in COLUMNS.items()
        if kind == "float64" and name not in ("alpha", "beta") and row[name] is not None
    ]
    assert len(changes) > 25
    for name, value in changes:
        (difference,) = module.differences(row | {name: value}, setup, trace)
        assert difference.startswith(f"{name} is ")


def test_a_row_from_other_arithmetic_disagrees(make_folder, monkeypatch, cli_here):
    """As if a faulty release had made the folder: its shards are intact, and their numbers wrong."""
    with monkeypatch.context() as patch:
        patch.setattr("broydenlab.solvers._runs.stored.STORED_BITS", 10)
        path = make_folder(problem="example1", series=1, j=3, runs=1, tol="1e-30")
    result = cli_here("replay", path, "--cell", "example1", "--run", 0)
    assert result.returncode == 1
    assert "log10_residual is" in result.stderr
    with pytest.warns(RuntimeWarning, match="does not confirm"):
        assert not broydenlab.replay(path, "example1", 0).attrs["agrees"]


@pytest.mark.parametrize(
    ("harm", "words"), [(lambda p: p.unlink(), "not stored"), (lambda p: p.write_bytes(b"x"), "checksum")]
)
def test_a_lost_row_confirms_nothing(harm, words, folder, tmp_path, cli_here):
    copy, cell = shutil.copytree(folder, tmp_path / "copy"), cell_of(folder, 1)
    harm(Folder.open(copy).shard_of(cell, 4).path)
    result = cli_here("replay", copy, "--cell", cell.id, "--run", 4)
    assert result.returncode == 1
    assert words in result.stderr
    assert "Converged at" in result.stdout
