"""A proof starts from the equations as typed: it inherits no mistake, and names what it assumes."""

import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest

from broydenlab import Problem
from broydenlab._campaign import rows
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.sampling import sample
from broydenlab.problems._assembly import analysed, system
from broydenlab.problems._assembly import root as found_roots
from broydenlab.problems._door import Isolation
from broydenlab.problems._formulas.constants import exact
from broydenlab.problems._formulas.expression import number
from broydenlab.problems._formulas.removable import division
from broydenlab.problems._local import expanded, secants
from broydenlab.problems._numbers.fields import Assumed
from broydenlab.problems._verification import typed
from broydenlab.solvers._door import VALUES, Batch, Status, prove
from broydenlab.solvers._limits import known
from broydenlab.solvers._tapes import recipes

NEWTON = {"method": "newton", "tol": "1e-40"}
OFF = Fraction(1001, 1000)


def forget():
    """So that nothing outlives a planted fault, and nothing sound stands in for it."""
    for cache in (system.system_of, typed._typed, rows._plan, secants._difference_of):
        cache.cache_clear()
    known._by_problem.clear()
    recipes._recorded.clear()


@pytest.fixture
def plant(monkeypatch):
    def planted(module, name, spoil):
        """`spoil` gets the sound function, and then its arguments."""
        sound = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, **named: spoil(sound, *given, **named))
        forget()

    yield planted
    forget()


def first_runs(equations, place, count=1, **settings):
    """Each row, with a function that tries to prove it."""
    cell = build_cell(Problem(equations=equations, **place), **settings)
    columns = {name: x for name, x in rows.compute_rows(cell, 0, count).items() if isinstance(x, np.ndarray)}

    def of(run):
        row = {name: x[run] for name, x in columns.items()}
        return row, lambda **changes: prove(cell.task, Batch(*sample(cell, run, run + 1)), row | changes)

    return list(map(of, range(count)))


def verdicts_on_spoiled(plant, fault, equations, place, twin=None, **settings):
    """The fault stays in while the rows are proved. Each row must be proved without it, and be spoiled.

    A `twin` says the same in other constants, since a constant remembers what was decided of it.
    """
    sound = first_runs(twin or equations, place, 2, **settings)
    assert [proof().verdict for _, proof in sound] == ["proved"] * 2
    plant(*fault)
    spoiled = first_runs(equations, place, 2, **settings)
    names = ["status", "iterations", "limit", *(value.name for value in VALUES)]
    for (right, _), (wrong, _) in zip(sound, spoiled, strict=True):
        assert not all(np.allclose(right[name], wrong[name], 1e-6, 1e-6, equal_nan=True) for name in names)
    return {proof().verdict for _, proof in spoiled}


def scaled(sound, *given):
    return sound(*given) * OFF


@pytest.mark.parametrize(
    "place", [{"root": [1, 0]}, {"box": [[1.01, 1.1], [0.01, 0.1]]}], ids=["stated", "found"]
)
@pytest.mark.parametrize(
    ("fault", "method"),
    [
        ((expanded, "difference", scaled), "broyden"),
        ((expanded, "literal", lambda sound, *given: [x * OFF for x in sound(*given)]), "newton"),
        ((expanded.Expanded, "_slopes_at_root", lambda sound, F: sound(F).map(lambda x: x * OFF)), "broyden"),
    ],
    ids=["F", "F′", "F′ at the root"],
)
def test_a_wrong_rewriting_is_refuted(plant, fault, method, place):
    equations = ["sin(x) - sin(1) + y^2", "exp(x)*y + (x - 1)^2"]
    assert verdicts_on_spoiled(plant, fault, equations, place, method=method, tol="1e-30") == {"refuted"}


def test_a_wrong_addition_theorem_across_a_kink_is_refuted(plant):
    given = ["3*x + abs(x - 1/2) + x^2 - 1/2"], {"box": [0.3, 0.4]}
    fault = secants, "difference", scaled
    assert verdicts_on_spoiled(plant, fault, *given, method="steffensen", tol="1e-30") == {"refuted"}


def test_a_removable_singularity_that_is_filled_in_wrongly_is_refuted(plant):
    fault = division, "secant", scaled
    assert verdicts_on_spoiled(plant, fault, ["(exp(x) - 1)/x - 2"], {"box": [1, 2]}, **NEWTON) == {"refuted"}


@pytest.mark.parametrize(
    ("equation", "place"),
    [
        ("(x - 1)^2 - {}", {"box": [1.1, 2]}),
        ("x^3 + {}*x", {"root": [0]}),
        ("x - 1 + 1e30*{}*x^2", {"box": [1.1, 2]}),
    ],
    ids=["term", "rank", "coefficient"],
)
def test_a_dropped_constant_is_refuted(plant, equation, place):
    def hasty(sound, constant):
        found = sound(constant)
        is_tiny = found in (1, -1) and constant.op != "number" and constant.enclosure.magnitude < 1e-25
        return Assumed(-1000, constant) if is_tiny and exact.is_closed(constant) else found

    typed_text, twin = ([equation.format(tiny)] for tiny in ("(1 - cos(1e-15))", "2*sin(5e-16)^2"))
    fault = exact, "_verdict", hasty
    assert verdicts_on_spoiled(plant, fault, typed_text, place, twin, method="newton", tol="1e-60") == {
        "refuted"
    }


@pytest.mark.parametrize(
    ("equations", "fault"),
    [
        (["cos(x) - x"], lambda x: x + Fraction(1, 10**4)),
        (["(x^2 - 2)^2"], lambda x: x + Fraction(1, 10**22)),
        (["x - 1.0001 + (x - 1)^2"], lambda x: number(1)),
    ],
    ids=["regular", "singular", "round"],
)
def test_a_wrong_root_is_refuted(plant, equations, fault):
    def moved(sound, *given):
        found = sound(*given)
        return found and dataclasses.replace(found, point=tuple(map(fault, found.point)))

    spoil = found_roots, "find_root", moved
    assert verdicts_on_spoiled(plant, spoil, equations, {"box": [1.1, 1.5]}, **NEWTON) == {"refuted"}


def test_a_stated_root_that_is_none_is_refuted(plant):
    plant(
        analysed,
        "checked_root",
        lambda _, __, equations, given, *rest: (analysed.lifted(equations).at(given), None),
    )
    ((row, proof),) = first_runs(["(x - 1)^2 + 1e-700"], {"root": [1]}, **NEWTON)
    assert row["status"] == Status.CONVERGED
    assert (proof().verdict, proof().reason) == (
        "refuted",
        "the stated root is none: an entry of F is 1.00e-700 there",
    )


@pytest.mark.parametrize(
    "wrong",
    [
        lambda kind: dataclasses.replace(kind, nullity=0),
        lambda kind: vars(kind).update(_bases=(kind.left_null_space, kind.left_null_space)) or kind,
    ],
    ids=["rank", "null vector"],
)
def test_a_wrong_null_space_is_refuted(plant, wrong):
    fault = analysed, "classify", lambda sound, *given, **named: wrong(sound(*given, **named))
    given = ["x + y + x^2", "y^2 + x^3"], {"root": [0, 0]}
    assert verdicts_on_spoiled(plant, fault, *given, tol="1e-20") == {"refuted"}


def test_a_wrong_radius_is_not_proved(plant):
    plant(analysed, "isolation", lambda *_: Isolation(0.0, True))
    ((row, proof),) = first_runs(
        ["x*(x - 1e-30)"], {"root": [0], "box": [1, 2]}, method="newton", tol="1e-20"
    )
    assert row["status"] == Status.CONVERGED  # though Newton's method goes to the nearer root
    assert proof().verdict == "open" and "too far from its limit" in proof().reason


def test_a_limit_that_is_no_root_and_a_landing_that_has_none_are_refuted():
    ((row, proof),) = first_runs(["(x - 1)^2 + 1e-30"], {"box": [1.1, 2]}, method="newton", tol="1e-20")
    assert row["status"] == Status.NO_ROOT and proof().verdict == "open"
    found = proof(status=Status.CONVERGED, root="r00000000000", limit=[1.0])
    assert (found.verdict, found.reason) == ("refuted", "there is no root at the limit [1.0]")
    ((row, proof),) = first_runs(["2*x - 1"], {"box": [1, 2]}, **NEWTON)
    assert "lands on a root" in proof(status=Status.NO_ROOT, root=None, limit=None).reason


def test_a_row_is_refuted_although_its_limit_cannot_be_proved():
    given = ["x^2 + y^2 - 1", "(x^2 + y^2 - 1)*(x + 3)"], {"box": [0.5, 1]}
    ((row, proof),) = first_runs(*given, method="levenberg-marquardt", tol="1e-20")
    assert proof().verdict == "open" and "not isolated" in proof().reason
    assert proof(log10_residual=row["log10_residual"] + 1e-5).verdict == "refuted"


def test_a_zero_pivot_among_fractions_is_proved():
    ((row, proof),) = first_runs(["x/3 + y/7 + 1", "7*x/11 + 3*y/11"], {"box": [0, 1]}, **NEWTON)
    assert row["status"] == Status.SINGULAR and proof().verdict == "proved"
    assert proof(status=Status.ITERATION_LIMIT).verdict == "refuted"


@pytest.mark.parametrize(
    ("equations", "place"),
    [
        (["cos(x) - x"], {"root": [0.739085]}),
        (["x^3 - y", "exp(y) - 2*x - 1"], {"box": [1, 1.1]}),
        (["x/3 + y/7", "x/3 + y/7 + x^3"], {"root": [0, 0]}),
        (["x^2 - y^3", "y^2 - x^3/3"], {"root": [0, 0]}),
        (["1 + cos(x)"], {"root": ["pi"]}),
        (["x^4 - 4*x^2 + 4"], {"root": ["sqrt(2)"]}),
        (["x - a*exp(x)"], {"root": [0.9], "parameters": {"a": 0.36}, "critical": "a"}),
        (["cos(x) - x", "x - y"], {"root": [0.739085, 0.739085], "rank_loss": 1}),
        (["z^3 - 2"], {"box": [0.5, 1], "complex": True}),
        (["(exp(x) - 1)/x - 2"], {"box": [1, 2]}),
    ],
    ids=str,
)
def test_these_roots_need_no_assumption(equations, place):
    ((row, proof),) = first_runs(equations, place, method="newton", tol="1e-24")
    found = proof()
    assert (row["status"], found.verdict, found.reason, found.assumed) == (Status.CONVERGED, "proved", "", {})


@pytest.mark.parametrize(
    ("equations", "place", "what"),
    [
        (["(cos(x) - x)^2"], {"box": [0.8, 1]}, "F at the root"),
        (["(cos(x) - x)^2"], {"box": [0.8, 1]}, "the rank"),
        (["(cos(x) - x)^3"], {"box": [0.8, 1]}, "Taylor coefficient"),
        (["sin(x)/x - 1"], {"root": [0]}, "removable singularities"),
        (["(x - pi)^2/sin(x)"], {"root": ["pi"]}, "removable singularities"),
        (["cos(x) - x + (cos(x) - x)*abs(cos(x) - x)"], {"box": [0.8, 1]}, "jump of F′"),
    ],
    ids=str,
)
def test_an_assumption_is_named_with_its_bound(equations, place, what):
    ((_, proof),) = first_runs(equations, place, method="newton", tol="1e-24")
    found = proof()
    ((words, bound),) = [(words, bound) for words, bound in found.assumed.items() if what in words]
    assert found.verdict == "proved" and -math.inf < bound < -500
    assert f"{words} is 0, which is only proved to be at most 1e{math.ceil(bound)}" in found.reason


def test_equations_that_cancel_at_the_root_cost_no_bits_in_each_step():
    ((row, proof),) = first_runs(["x^3 - 3*x^2 + 3*x - 1"], {"root": [1]}, tol="1e-450", max_iterations=2000)
    assert row["iterations"] > 1000 and proof().verdict == "proved"


def test_a_proof_about_a_root_at_0_does_not_take_the_tape_of_one_without_a_root():
    """The root lies on a kink, so neither has a Jacobian there, and both measure from 0."""
    forget()
    problem = ["x + abs(x^2 + x^4)^(1/2)/2"], {"box": [0.01, 0.5]}
    ((cut_short, prove_it),) = first_runs(*problem, **NEWTON, max_iterations=1)
    assert cut_short["status"] == Status.ITERATION_LIMIT and prove_it().verdict == "proved"
    ((converged, prove_it),) = first_runs(*problem, **NEWTON)
    assert converged["status"] == Status.CONVERGED and "its errors are proved" in prove_it().reason
