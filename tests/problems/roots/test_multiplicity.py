import itertools
import json
import pickle
import random
import re

import pytest
from flint import fmpq_mat, fmpq_mpoly_ctx
from formula_tools import problem

import broydenlab
from broydenlab.problems import load_problem
from broydenlab.problems._roots.classification import multiplicity

CATALOGUE = {
    "example1": (2, 1),
    "example3": (3, 2),
    "example4": (1, 0),
    "ojika1": (3, 2),
    "griewank-osborne": (3, 2),
    "decker2": (4, 3),
    "cbms1": (11, 4),
    "cbms2": (8, 3),
    "dz2": (16, 7),
    "dz1": (131, 10),
    "kss:5": (16, 4),
    "powell-singular:8": (16, 4),
    "schnabel-frank:2:broyden-tridiagonal:20": (4, 2),
}


def measured(system):
    return system.kind.multiplicity, system.kind.depth


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_catalogue(name):
    system = load_problem(name)
    assert measured(system) == CATALOGUE[name] and system.kind.multiplicity_reason is None


PLANE = {
    "x + y^2; y^3": (3, 2),
    "x - sin(y); x - y + y^3/6": (5, 4),
    "x - y^2; x^20 + 1e-300*y^39": (39, 38),
    "x^2*sin(y); y - x^2": (4, 3),
    "x^3; y^4": (12, 5),
    "x^2 - y^3; x^2 - y^3 + y^7": (14, 7),
    "x^2 + y^3; x^2 + (1 + 1e-400)*y^3 + y^5": (6, 3),
    "x^2 + y^3; x^2 + (sqrt(2)^2 - 1)*y^3 + y^5": (10, 5),
    "1 - cos(x); log(1 + y) - y/(1 + y) - y^2/2": (6, 3),
    "(1 + x)^(1/3) - 1 - x/3; tan(y) - atan(y)": (6, 3),
    "x*y; x": "not isolated",
    "x^2 - y^2; x*y - y^2": "not isolated",
    "y - sin(x); (y - sin(x))*exp(x)": "not isolated",
    "sin(x)^2 + cos(x)^2 - 1; sin(y)^2 + cos(y)^2 - 1": "not isolated",
    "x; y*abs(y)": "not smooth",
    "x + x*abs(x); y": (1, 0),
}
CHANGES = {
    "none": ("p", "q", "0;0"),
    "sheared": ("2*(p - 1) + (q + 2)/3", "5*(q + 2) - (p - 1)", "1;-2"),
    "rotated": ("cos(1)*(p - pi) - sin(1)*q", "sin(1)*(p - pi) + cos(1)*q", "pi;0"),
    "badly scaled": ("1e20*p + q", "p + 3e-20*q", "0;0"),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("equations", PLANE)
def test_in_any_coordinates(equations, change):
    (x, y, root), (f, g), expected = CHANGES[change], equations.split(";"), PLANE[equations]
    system = problem(f"{f} + 2*({g}); {g} - ({f})", root, "p q", parameters={"x": x, "y": y})
    if isinstance(expected, str):
        assert measured(system) == (None, None) and expected in system.kind.multiplicity_reason
    else:
        assert measured(system) == expected


def by_macaulay_matrices(polynomials, ring):
    """The dimensions of the dual space up to each order, until they stop growing."""
    n, dimensions = ring.nvars(), [1]
    for order in range(1, 9):
        monomials = [a for a in itertools.product(range(order + 1), repeat=n) if sum(a) <= order]
        rows = [
            (ring.term(exp_vec=a) * f).to_dict() for a in monomials if sum(a) < order for f in polynomials
        ]
        dimensions.append(
            len(monomials) - fmpq_mat([[row.get(a, 0) for a in monomials] for row in rows]).rank()
        )
        if dimensions[-1] == dimensions[-2]:
            return dimensions[-1], order - 1
    return None


@pytest.mark.parametrize("seed", range(30))
def test_random_systems_against_macaulay_matrices(seed):
    rng, ring = random.Random(seed), fmpq_mpoly_ctx.get(("x", "y", "z")[: 2 + seed % 2])
    variables, expected = ring.gens(), None
    while not expected or expected[0] < 3:
        polynomials = [x ** rng.randint(1, 4) for x in variables]
        for i, _ in itertools.product(range(len(variables)), range(2)):
            term = rng.choice([-2, -1, 1, 3]) * rng.choice(variables)
            for _ in range(rng.choice([0, 1, 1, 2])):
                term *= rng.choice(variables)
            polynomials[i] += term
        expected = by_macaulay_matrices(polynomials, ring)
    factor = rng.choice(["1", "pi*exp(x)"])
    assert (
        measured(problem(";".join(f"{factor}*({f})" for f in polynomials), ";".join("0" * len(variables))))
        == expected
    )


def test_a_multiplicity_beyond_the_highest_order():
    assert measured(problem("x^500", "0")) == (500, 499)


def test_the_work_limit_is_named_with_a_lower_bound(monkeypatch):
    monkeypatch.setattr(multiplicity, "_WORK", 20_000)
    system = problem("x^40; y^41", "0;0")
    assert measured(system) == (None, None)
    least = re.search(r"work limit .* at least (\d+)", system.kind.multiplicity_reason)
    assert 10 < int(least[1]) < 40 * 41


def test_a_kind_can_be_pickled_before_its_multiplicity_is_known():
    kind = problem("x^2 - y^5; x*y", "0;0").kind
    copy = pickle.loads(pickle.dumps(kind))
    assert copy == kind and (copy.multiplicity, copy.depth) == (7, 5)
    kind = load_problem("chandrasekhar:17").kind  # whose null vectors come by way of doubles
    copy = pickle.loads(pickle.dumps(kind))
    assert copy.complementary and copy.null_vector[3].value(200) == kind.null_vector[3].value(200)


def test_inspect(cli_here):
    found = json.loads(cli_here("inspect", "cbms1", "--format", "json").stdout)
    assert found == broydenlab.inspect("cbms1")
    assert (found["multiplicity"], found["depth"], found["multiplicity_reason"]) == (11, 4, None)
    assert re.search(r"Multiplicity +1\nDepth +0\n", cli_here("inspect", "example4").stdout)
    assert re.search(
        r"Multiplicity +none\n +The root is not isolated", cli_here("inspect", "burkardt19").stdout
    )
