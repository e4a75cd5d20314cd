import csv
from itertools import pairwise

import mpmath
import pytest
from formula_tools import OnMpmath, as_typed, problem, to_mpf
from mpmath import mp, mpf

from broydenlab.problems import load_problem


def test_the_listing_has_a_dozen_singular_systems_with_sources(cli_here):
    rows = {
        row["name"]: row
        for row in csv.DictReader(cli_here("problems", "--format", "csv").stdout.splitlines())
    }
    assert all(row["source"] for row in rows.values())
    assert sum(row["nullity"] != "0" for name, row in rows.items() if "example" not in name) >= 12
    assert [rows[f"example{k}"]["expected_q"] for k in "1234"] == ["0.618034", "0.618034", "0.754878", ""]
    assert rows["chandrasekhar"]["source"][:30] in cli_here("problems").stdout


@pytest.mark.parametrize(
    ("name", "nullity", "complementary", "a2"),
    [
        ("griewank_osborne", 1, True, False),
        ("Powell_Singular", 2, False, False),
        ("powell-singular:12", 6, False, False),
        ("ojika1", 1, True, False),
        ("ojika2", 1, True, True),
        ("cbms1", 3, True, False),
        ("mth191", 2, True, False),
        ("kss:7", 6, True, False),
        ("trigonometric", 0, True, False),
        *((f"chandrasekhar:{n}", 1, True, True) for n in (1, 3, 12)),
        *((f"schnabel-frank:broyden-tridiagonal:{n}", 1, True, True) for n in (2, 5, 10, 20, 50)),
    ],
)
def test_kinds(name, nullity, complementary, a2):
    kind = load_problem(name).kind
    assert (kind.nullity, kind.complementary, kind.a2) == (nullity, complementary, a2)


def test_the_h_equation_has_chandrasekhars_closed_form():
    """H(μ) = Π(μ + μᵢ) / (Π μᵢ Π(1 + kμ)), over the positive roots k of mean(1/(1 − k²μᵢ²)) = 1."""
    with mp.workprec(400):
        nodes = [mpf(i) / 10 for i in (1, 3, 5, 7, 9)]

        def characteristic(k):
            return sum(mu**2 / (1 - (k * mu) ** 2) for mu in nodes)

        brackets = [(1.0001 / above, 0.9999 / below) for below, above in pairwise(nodes)]
        roots = [mpmath.findroot(characteristic, pair, solver="ridder", maxsteps=200) for pair in brackets]
        for mu, h in zip(nodes, load_problem("chandrasekhar:5").root_values, strict=True):
            exact = mpmath.fprod(1 + mu / node for node in nodes) / mpmath.fprod(1 + k * mu for k in roots)
            assert abs(to_mpf(h) - exact) < 1e-100


@pytest.mark.parametrize("loss", [1, 2, 3])
def test_schnabel_frank_follows_its_formula(tmp_path, loss):
    regular = problem("x^2 - 2 + y; exp(y) - z; x*z - sqrt(2)", "1.414;0;1")
    data = regular.to_dict()
    (tmp_path / "f.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in data.items()))
    singular = load_problem(f"schnabel-frank:{loss}:f.toml", folder=tmp_path)
    assert singular.kind.nullity == loss and singular.root_values == regular.root_values
    with mp.workprec(200):
        x, root = mp.matrix([0.5, -0.25, 0.125]), mp.matrix([mp.sqrt(2), 0, 1])
        a = mp.matrix([[1, 1, 1], [1, -1, 2], [1, 1, 3]])[:, :loss]
        slopes = mp.matrix([[2 * root[0], 1, 0], [0, 1, -1], [1, 0, root[0]]])
        f = mp.matrix(
            [as_typed(text, **dict(zip("xyz", root + x, strict=True))) for text in regular.equations]
        )
        ours = mp.matrix(singular.local.residual(list(x), OnMpmath()))
        assert mp.norm(ours - (f - slopes * a * (a.T * a) ** -1 * a.T * x)) < 1e-55
