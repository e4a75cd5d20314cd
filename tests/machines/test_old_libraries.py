"""Every dependency has a floor, and a gmpy2 below its own is refused. See also scripts/check-floors."""

import pickle
import tomllib
from pathlib import Path

import gmpy2
import pytest
from packaging.requirements import Requirement

import broydenlab
from broydenlab.problems._assembly.system import system_of
from broydenlab.problems._numbers.intervals import OLDEST_GMPY2

SETTINGS = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = SETTINGS["project"]
CIRCLE = {
    "variables": ["x", "y"],
    "equations": ["x^2 + y^2 = 1", "x + y = sqrt(2)"],
    "root": ["sqrt(2)/2"] * 2,
}


def test_every_dependency_has_a_floor():
    groups = [SETTINGS["build-system"]["requires"], PROJECT["dependencies"]]
    declared = [
        Requirement(text) for group in [*groups, *PROJECT["optional-dependencies"].values()] for text in group
    ]
    assert [r.name for r in declared if not {">=", "~="} & {part.operator for part in r.specifier}] == []
    assert f"gmpy2>={OLDEST_GMPY2}" in PROJECT["dependencies"]


@pytest.mark.parametrize("version", [OLDEST_GMPY2, "2.10.0", "3.0.0rc1"])
def test_a_circle_and_its_tangent_have_rank_one(version, monkeypatch):
    """gmpy2 2.2.1 gave rank 2."""
    monkeypatch.setattr(gmpy2, "version", lambda: version)
    system_of.cache_clear()
    kind = broydenlab.Problem(**CIRCLE).kind
    assert (2 - kind.nullity, kind.a2) == (1, True)


@pytest.mark.parametrize("version", ["2.1.5", "2.2.1", "2.3.0a1"])
def test_an_old_gmpy2_is_refused(version, monkeypatch, cli_here, tmp_path):
    sent = pickle.dumps(broydenlab.Problem(**CIRCLE))
    monkeypatch.setattr(gmpy2, "version", lambda: version)
    system_of.cache_clear()
    for make in (lambda: broydenlab.Problem(**CIRCLE), lambda: pickle.loads(sent).local):
        with pytest.raises(broydenlab.InputError, match=f"gmpy2 {version} .*pip install"):
            make()
    result = cli_here("run", "--problem", "example1", "--out", tmp_path / "new")
    assert (result.returncode, result.stdout) == (2, "") and f"gmpy2>={OLDEST_GMPY2}" in result.stderr
    assert not (tmp_path / "new").exists()
