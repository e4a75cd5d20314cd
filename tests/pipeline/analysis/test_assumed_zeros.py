"""Rows at a root beside a round number, what each output says of an assumption, and folders that made one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from mpmath import mp, mpf

import broydenlab
from broydenlab import InputError, Problem

UNSHOWN = "besselj(0, 1) + besselj(2, 1) - 2*besselj(1, 1)"
SHOWN = "sin(1)^2 + cos(1)^2 - 1"
DROPPED = Path(__file__).parents[1] / "storage" / "dropped-constants"  # stored by e6a49c0, never made again


def said(result):
    return " ".join((result.stdout + result.stderr).split())


def test_the_rows_at_a_root_beside_1_are_mpmaths(make_folder):
    steep = Problem(equations=["x - tanh(1000*x)"], box=[1.1, 2])
    rows = pd.read_parquet(make_folder(problem=steep, method="newton", runs=2, tol="1e-1000"))
    with mp.workprec(12_000):

        def residual(x):
            return x - mp.tanh(1000 * x)

        def step(x):
            return x - residual(x) / (1 - 1000 * mp.sech(1000 * x) ** 2)

        root = step(step(step(mpf(1))))
        for row in rows.itertuples():
            x, k = mpf(row.start[0]), 0
            while abs(residual(x)) > mpf("1e-1000"):
                x, k = step(x), k + 1
            assert (row.status, row.iterations) == ("converged", k)
            assert row.log10_residual == pytest.approx(float(mp.log10(abs(residual(x)))), abs=1e-6)
            assert row.log10_error == pytest.approx(float(mp.log10(abs(x - root))), abs=1e-6)


def test_roots_that_no_digits_tell_apart_are_listed_by_their_labels(make_folder):
    pair = Problem(equations=["(x - 1)^2 - erfc(1000)"], box=[0, 2])
    roots = broydenlab.roots(make_folder(problem=pair, method="newton", runs=6, tol="1e-20"))
    assert list(roots.u1) == ["1." + "0" * 29] * 2 and set(roots.kind) == {"regular"}


@pytest.mark.parametrize("constant", [UNSHOWN, SHOWN])
@pytest.mark.parametrize("root", [[], ["--root", "0"]])
def test_every_output_names_an_assumption_and_only_that(constant, root, make_folder, cli_here, undrawn):
    typed = ["--equation", f"x^2 + {constant}", *root, "--start", "0.01"]
    problem = Problem(equations=[typed[1]], root=[0] if root else None, box=None if root else [0.1, 1])
    folder = make_folder(problem=problem, method="broyden", runs=2, tol="1e-30", **{"j": 2} if root else {})
    commands = [
        ["inspect", *typed],
        ["inspect", *typed, "--format", "json"],
        *([verb, *typed, "--format", format] for verb in ("single", "theory") for format in ("text", "csv")),
        *(["roots", folder, "--format", format] for format in ("text", "csv", "latex")),
        *(["table", folder, "--format", format] for format in ("text", "csv") if root),
    ]
    texts = [said(cli_here(*command)) for command in commands] + [broydenlab.report(folder).read_text()]
    for text in texts:
        bound = "$10^{-4931}$" if r"\begin" in text else "1e-4931"
        assert (f"below {bound} in size is assumed to be 0" in text) == (constant == UNSHOWN), text
    assert ("(theorem)" in texts[0]) == (constant == SHOWN)


def test_run_tells_of_an_assumption_before_it_starts(capsys):
    from broydenlab._campaign.building import build_campaign
    from broydenlab._verbs.run import announce

    announce(build_campaign(None, problem=Problem(equations=[f"x^2 + {UNSHOWN}"], root=[0])), None, "out")
    assert capsys.readouterr().err.count("below 1e-4931 in size is assumed to be 0") == 1


def test_a_folder_that_dropped_a_constant_opens_whole_and_says_so(tmp_path, make_folder):
    old = shutil.copytree(DROPPED, tmp_path / "old")
    assert list(broydenlab.status(old).done) == [3] * 5
    notes = " ".join(broydenlab.table(old).attrs["notes"])
    assert all(word in notes for word in ("pair", "steep", "rounded", "double", "for 0, which it is not"))
    assert "does not reach the root that its row names" in " ".join(broydenlab.roots(old).attrs["notes"])
    pair = Problem(name="pair", equations=["(x - 1)*(x - tanh(1100))"], root=[1])
    assert not pair.kind.nullity  # reading the folder has not changed what is 0
    with pytest.raises(InputError, match="other formulas"):
        make_folder(problem=pair, method="newton", alpha="1e-3", runs=5, out=old)
