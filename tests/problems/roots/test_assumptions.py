"""Roots beside a round number, and what a root, its rank and its multiplicity rest on."""

import re

import pytest
from formula_tools import as_typed, to_mpf
from mpmath import mp, mpf

from broydenlab import InputError, Problem, inspect, load_problem
from broydenlab.problems._catalogue.inspection import survey
from broydenlab.problems._door import assumptions, stated_root

UNSHOWN = "(besselj(0, 1) + besselj(2, 1) - 2*besselj(1, 1))"
ONE = "rd5b48b3e8c2"  # the label of the root 1


def made(equations, **keys):
    return Problem(equations=equations.split(";"), **keys)


def found(equations, *start, **keys):
    return survey(made(equations, start=start, **keys)).root


def subjects(problem):
    return [x.subject for x in assumptions(problem, "expansion", "radius")]


@pytest.mark.parametrize(
    ("equation", "gap"),
    [
        ("x - tanh(1000*x)", lambda: 2 / (1 + mp.exp(2000))),
        ("x - erf(40*x)", lambda: mp.erfc(40)),
        ("x + expm1(-2000*x)", lambda: mp.exp(-2000)),
        ("(x - tanh(1000*x))^2", lambda: 2 / (1 + mp.exp(2000))),
        ("(x - 1)^2 - erfc(40)", lambda: -mp.sqrt(mp.erfc(40))),
        ("(x - 1)^2 - erfc(1000)", lambda: -mp.sqrt(mp.erfc(1000))),
        ("(x - tanh(1e6))*(x - tanh(2e6))", lambda: 2 / (1 + mp.exp(4 * 10**6))),
        ("x - tanh(1e6*x)", lambda: 2 / (1 + mp.exp(2 * 10**6))),
        ("x - erf(1000*x)", lambda: mp.erfc(1000)),
        ("x - 1/(1 + exp(-1e6*x))", lambda: mp.exp(-(10**6))),
    ],
)
def test_a_root_beside_1_is_not_1(equation, gap):
    root = found(equation, 1.5)
    assert root.values[0].rational is None and root.label != ONE and not root.problem.assumption
    assert stated_root(root.problem).label == root.label
    with mp.workprec(200):
        assert abs(to_mpf(root.problem.offset([1])[0]) / gap() - 1) < 1e-40
    assert inspect(made(equation, start=[1.5]))["root"] == ["1." + "0" * 29]


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ("x - tanh(1e30*x)", [1.5]),
        ("(x - tanh(1e6*x))^2", [1.5]),
        ("x - tanh(1e6*x); y^2 - 2", [1.5, 1.5]),
        ("; ".join(f"x{i} - tanh(1000*x{i % 20 + 1})" for i in range(1, 21)), [1.5] * 20),
        ("; ".join(f"x{i} - tanh(1e6*x{i % 20 + 1})" for i in range(1, 21)), [1.5] * 20),
    ],
)
def test_nor_is_it_in_many_unknowns_or_beyond_every_precision(equations, start):
    first = found(equations, *start).values[0]
    assert first.rational is None and float(first) == 1


@pytest.mark.parametrize(
    ("equation", "bits"), [("x - tanh(6000*x)", 60_000), ("(x - 1)^2*x - 1 + tanh(6000)", 30_000)]
)
def test_such_a_root_has_its_digits_beyond_the_gap_too(equation, bits):
    with mp.workprec(bits):
        x = to_mpf(found(equation, 1.5).values[0])
        assert abs(as_typed(equation, x=x)) < mpf(2) ** (10 - bits) * max(abs(x - 1), "tanh" in equation)


def test_a_coordinate_beside_0_is_not_0():
    x, _ = found("x - erfc(1000*y); y^2 - 2", 0.5, 1.5).values
    with mp.workprec(200):
        assert abs(to_mpf(x) / mp.erfc(1000 * mp.sqrt(2)) - 1) < 1e-40


@pytest.mark.parametrize("c", ["1000", "1e6"])
def test_a_stated_root_is_refused_and_a_rounded_one_refined(c):
    with pytest.raises(InputError, match=r"not a root: the residual there is [25]\.\d+e-8(69|68589)"):
        made(f"x - tanh({c}*x)", root=[1])
    refined = made(f"x - tanh({c}*x)", root=["1.0"])
    assert stated_root(refined).label == found(f"x - tanh({c}*x)", 1.5).label
    assert "(1.0000000000000000000)" in refined.refinement


@pytest.mark.parametrize("level", ["erf(40)", "erf(1000)", "tanh(1e6)", "1/(1 + exp(-1e6*x))"])
def test_a_positive_minimum_is_no_root(level):
    with pytest.raises(InputError, match="not a root"):
        made(f"(x - 1)^2 + 1 - {level}", root=[1])
    assert found(f"(x - 1)^2 + 1 - {level}", 1.5) is None


@pytest.mark.parametrize("c", ["tanh(1100)", "tanh(1e6)", "erf(1000)", "(2/pi*atan(1e3000))"])
def test_ranks_orders_and_multiplicities_see_the_gap(c):
    def kind(equations, *root, **keys):
        problem = made(equations, root=root, **keys)
        assert not problem.assumption
        return problem.kind.nullity, problem.kind.order, problem.kind.multiplicity

    assert kind(f"(x - 1)*(x - {c})", 1) == kind(f"(z - I)*(z - {c}*I)", "I", complex=True) == (0, None, 1)
    assert kind(f"x + y + x^2; x + {c}*y", 0, 0) == (0, None, 1)
    assert kind(f"x^3 + x^2 - {c}*x*sin(x)", 0) == (1, 1, 2)
    assert kind(f"x^3 + x^2 - {c}*x*sin(x); y^2", 0, 0) == (2, None, 4)


def test_roots_that_share_a_labels_digits_get_labels_of_their_own():
    for lower in ("tanh(1100)", "tanh(1e6)"):
        pair = f"(x - 1)*(x - {lower})"
        assert found(pair, 1.5).label == ONE != found(pair, 0.5).label
        assert found(pair, 0.5).label == stated_root(made(pair, root=[lower])).label
    pair = "(x - tanh(1e6))*(x - tanh(2e6))"
    assert (
        found(pair, 1.5).label != found(pair, 0.5).label == stated_root(made(pair, root=["tanh(1e6)"])).label
    )
    pair = "(x^2 - 2*tanh(600*x))*(x^2 - 2*tanh(700*x))"
    assert found(pair, 1.3).label != found(pair, 1.5).label
    assert found("x^2 - 2*tanh(1000*x)", 1.5).label == found("x^2 - 2", 1.5).label  # as it has always been
    assert found("(x - 1)*tanh(1000*x)", 1.5).label == ONE


@pytest.mark.parametrize(
    ("equations", "root", "resting"),
    [
        ("x^2 + [1]", [0], "root"),
        ("(x - 1)^2*(1 + exp([1]))", [1], "equations"),
        ("x + y + x^2; x + y + [x]", [0, 0], "rank"),
        ("x^3 + x^2 - x*sin(x) + [x^2]", [0], "order"),
        ("x^3 + x^2 - x*sin(x) + [x^2]; y^2", [0, 0], "multiplicity"),
    ],
)
def test_only_an_unshown_zero_is_an_assumption(equations, root, resting):
    def with_constant(terms):
        """A formula in square brackets is multiplied by each of the terms, which add up to 0."""
        spread = " + ".join(rf"{term}*\1" for term in terms)
        return made(re.sub(r"\[(.*?)]", spread, equations), root=root)

    shown = with_constant(["sin(1)^2", "cos(1)^2", "(-1)"])
    unshown = with_constant(["besselj(0, 1)", "besselj(2, 1)", "(-2)*besselj(1, 1)"])
    assert shown.kind == unshown.kind and shown.kind.multiplicity == unshown.kind.multiplicity
    assert not shown.assumption and not inspect(shown)["assumptions"]
    first = inspect(unshown)["assumptions"][0]
    assert first["subject"] == resting and 0 < mpf(first["bound"]) < mpf("1e-600")
    assert f"below {first['bound']} in size is assumed" in inspect(unshown)["assumption_notice"]
    assert "is assumed to be 0" in unshown.assumption


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ("cos(x) - x", [1]),
        ("sin(x)", [3]),
        ("1 + cos(x)", [3]),
        ("1 - sin(2*x)", [0.7]),
        ("(cos(x) - x)^2", [1]),
        ("x^4 - 4*x^2 + 4", [1.5]),
        ("(x - 1)^2*(x^2 - 2)^3", [1.4]),
        ("x^2 + y^2 = 1; x + y = sqrt(2)", [0.7, 0.72]),
        ("x^2 + y^2 = 3; x*y = y", [1.1, 1.4]),
        ("x^2 + y^2 = 3; (x^2 + y^2 - 3)*x", [1.1, 1.4]),
    ],
)
def test_a_root_that_is_found_is_shown_to_be_one_with_its_kind(equations, start):
    assert not found(equations, *start).problem.assumption


def test_a_found_double_root_that_needs_an_unshown_zero_says_so():
    root = found(f"x^4 - 4*x^2 + 4 + {UNSHOWN}", 1.5)
    assert root.kind.a2 and subjects(root.problem)[0] == "root"


@pytest.mark.parametrize("c", ["1000", "1e6"])
def test_a_fold_beside_round_numbers_is_still_one(c):
    fold = made(f"(x - 1)^2 - lam + tanh({c}*x)", root=[1.1], critical="lam", parameters={"lam": 1.1})
    assert fold.kind.a2 and fold.critical_value == "1." + "0" * 29 and fold.root_values[0].rational is None


def test_a_fold_and_a_rank_loss_are_singular_by_construction():
    equations = "16*(y - 2*x) + lam*exp(x); 16*(x - 2*y) + lam*exp(y)"
    fold = made(equations, root=[1, 1], critical="lam", parameters={"lam": 6})
    assert fold.kind.a2 and not subjects(fold)
    lowered = Problem.from_dict(load_problem("broyden-tridiagonal:50").to_dict() | {"rank_loss": 1})
    assert lowered.kind.a2 and not assumptions(lowered, "multiplicity")


@pytest.mark.parametrize("name", ["example1", "example2", "example3", "example4", "cbms1", "dz2", "ojika1"])
def test_the_known_singular_roots_need_no_assumption(name):
    assert not subjects(load_problem(name))


def test_a_rank_that_only_enclosures_find_is_an_assumption():
    problem = load_problem("chandrasekhar")
    assert problem.kind.a2 and subjects(problem) == ["rank"]
