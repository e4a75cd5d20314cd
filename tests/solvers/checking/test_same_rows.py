"""Rows depend on the cell and the run's index, and on nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.region import Grid
from broydenlab._campaign.sampling import sample
from broydenlab.problems import Problem
from broydenlab.solvers._engines.native.player import VERSIONS
from broydenlab.solvers._language import near
from broydenlab.solvers._tapes import recipes

WILD = Problem(variables=["x", "y"], equations=["exp(x) - 1 + y", "sin(y) + log(1 + x)^2"], root=["0", "0"])
CELLS = {
    "chaotic": {"problem": "example1", "series": 2, "j": 1, "tol": "1e-30", "max_iterations": 90},
    "three unknowns": {"problem": "example3", "series": 3, "j": 2, "tol": "1e-33"},
    "superlinear": {"problem": "example4", "series": 2, "j": 1, "tol": "1e-150", "max_iterations": 40},
    "powers": {"problem": "example1", "method": "smp", "j": 2, "tol": "1e-40"},
    "faults": {"problem": WILD, "alpha": "3", "tol": "1e-30", "max_iterations": 40},
    "fixed digits": {"problem": "example2", "series": 2, "j": 1, "tol": "1e-24", "digits": 20},
}


def fresh_rows(cell, first, stop, engine="native"):
    rows._plan.cache_clear()
    return rows.compute_rows(cell, first, stop, engine)


def assert_same_rows(ours, theirs, runs=slice(None)):
    for name, values in theirs.items():
        np.testing.assert_array_equal(ours[name], values[runs] if np.ndim(values) else values, err_msg=name)


@pytest.mark.parametrize("name", CELLS)
def test_every_engine_and_lane_version_gives_the_same_rows(name, monkeypatch):
    cell, runs = build_cell(**CELLS[name]), 40 if name in ("faults", "chaotic") else 19
    expected = fresh_rows(cell, 0, runs, "gmpy2")
    assert len(set(expected["status"])) >= {"faults": 3, "chaotic": 2}.get(name, 1)
    for version in VERSIONS:
        monkeypatch.setenv("BROYDENLAB_LANES", version)
        assert_same_rows(fresh_rows(cell, 0, runs), expected)


def test_every_engine_has_the_same_pilot():
    cell = build_cell(**CELLS["powers"])
    runs = rows.first_piloted(cell), rows.first_piloted(cell) + 10
    assert_same_rows(fresh_rows(cell, *runs, "gmpy2"), fresh_rows(cell, *runs))


@pytest.mark.parametrize("name", CELLS)
def test_any_range_gives_the_same_rows(name):
    cell = build_cell(**CELLS[name])
    whole = fresh_rows(cell, 0, 300)
    for first, stop in [(0, 1), (1, 3), (3, 200), (299, 300)]:
        assert_same_rows(fresh_rows(cell, first, stop), whole, slice(first, stop))


def test_starts_are_philox_words():
    """Stored folders are topped up with this stream, so it never changes."""
    starts, draws = sample(build_cell("example2", series=2, j=2, seed=7), 5, 7)
    uniform = (np.random.Philox(key=7).random_raw(28) >> np.uint64(11)) / 2**53
    assert starts.tolist() == (0.01 * (2 * uniform.reshape(7, 4)[5:, :3] - 1)).tolist()
    assert draws.shape == (2, 2, 3, 3) and 0 <= draws.min() < draws.max() < 1
    text = sample(build_cell("example2", series=2, j=2, seed=7, protocol="text"), 6, 7)[1]
    assert text.tolist() == (2 * draws[1:] - 1).tolist()


def test_a_cell_survives_its_stored_form_and_every_setting_changes_its_id():
    cell = build_cell("example1", series=2, j=2)
    changes = [("beta", "0"), ("tol", "1e-99"), ("max_iterations", 9), ("digits", 50), ("protocol", "text")]
    cells = [cell, *(replace(cell, task=replace(cell.task, **{name: value})) for name, value in changes)]
    changes = [("alpha", "0.02"), ("seed", 1), ("rate_filter", None), ("grid", Grid(3, ((1, 0), (0, 1))))]
    cells += [replace(cell, **{name: value}) for name, value in changes]
    cells += [build_cell("example1", method="smp", options={"a": a}) for a in ("0.5", "0.3")]
    assert len({cell.id for cell in cells}) == len(cells)
    assert [Cell.from_dict(cell.to_dict()).id for cell in cells] == [cell.id for cell in cells]
    assert replace(cell, alpha="0.0100").id == cell.id


@pytest.mark.parametrize("series", [1, 2, 3])
def test_updating_the_inverse_changes_no_value(series, monkeypatch):
    cell = build_cell(f"chandrasekhar:{near.UPDATE_INVERSE_FROM}", series=series, j=2, tol="1e-30")
    updated = fresh_rows(cell, 0, 4)
    monkeypatch.setattr(near, "UPDATE_INVERSE_FROM", 100)
    monkeypatch.setattr(recipes, "_recorded", {})
    eliminated = fresh_rows(cell, 0, 4)
    rows._plan.cache_clear()
    assert updated.pop("factorisations").max() <= 2 < eliminated.pop("factorisations").min()
    del eliminated["bits"]
    assert_same_rows(updated, eliminated)
