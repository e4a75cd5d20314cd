"""The commonest roots are counted exactly, however many there are and however the rows are sharded."""

from collections import Counter

import numpy as np
import pytest

import broydenlab
from broydenlab import Problem
from broydenlab._analysis.scanning import census, scan
from broydenlab._analysis.scanning.census import take_census
from broydenlab._campaign import rows
from broydenlab._campaign.rows import compute_rows
from broydenlab._storage.folder import Folder

RUNS = 600
# Three common roots, whose runs come last, after 480 that each have their own.
NUMBERS = np.concatenate([np.random.default_rng(0).permutation(480) + 10, [3, 2, 3, 1, 3, 2] * 20])


@pytest.fixture
def folder_of(make_folder, monkeypatch):
    """Real rows, with these numbers for labels: so many roots would take minutes to reach."""

    def relabelled(cell, first, stop, *rest):
        labels = np.array([f"r{number:011x}" for number in NUMBERS[first:stop]], object)
        return compute_rows(cell, first, stop, *rest) | {"root": labels}

    def make(shard_size):
        problem = Problem(variables=["x"], equations=["x^2 - 1"], box=[0.5, 2])
        return Folder.open(make_folder(problem=problem, method="newton", runs=RUNS, shard_size=shard_size))

    monkeypatch.setattr(rows, "compute_rows", relabelled)
    monkeypatch.setattr(scan, "BATCH_SHARDS", 1)
    return make


def counted(folder, most):
    ((cell, _),) = folder.cells
    return take_census(folder, [cell], most)[cell]


def test_within_the_capacity_all_is_exact(folder_of):
    found = counted(folder_of(70), 5)
    assert found.listed == ((3, 60, 480), (2, 40, 481), (1, 20, 483), (NUMBERS[0], 1, 0), (NUMBERS[1], 1, 1))
    assert (found.roots, found.unlisted, found.commonest_unlisted) == (483, 478, 1)


@pytest.mark.parametrize("capacity", [12, 40])
def test_beyond_it_the_common_roots_are(folder_of, monkeypatch, capacity):
    monkeypatch.setattr(census, "CAPACITY", capacity)
    held, bounded = [], census._Bounded.of.__func__

    def watched(cls, counts):
        held.append(len((result := bounded(cls, counts)).counts.numbers))
        return result

    monkeypatch.setattr(census._Bounded, "of", classmethod(watched))
    found, whole = (counted(folder_of(shard_size), 6) for shard_size in (35, RUNS))
    assert found == whole and found.roots is None and max(held) <= capacity

    truth = Counter(NUMBERS.tolist())
    common = [number for number, runs in truth.most_common() if runs > RUNS / (capacity + 1)]
    assert len(common) == {12: 1, 40: 3}[capacity]
    assert found.numbers == (*common, *NUMBERS[: 6 - len(common)])
    assert [entry.runs for entry in found.listed] == [truth[number] for number in found.numbers]
    assert found.commonest_unlisted >= max(truth[number] for number in truth.keys() - {*found.numbers})


def test_a_label_that_the_run_does_not_bear_out_is_named(folder_of):
    frame = broydenlab.roots(folder_of(RUNS).path, most=1)
    assert frame[["kind", "digits", "u1"]].to_numpy().tolist() == [["unknown", 17, "1.0000000000000000"]]
    assert f"Run 480 of {frame.cell[0]}, computed again, does not reach" in frame.attrs["notes"][-1]
