"""Every stored value against brute force and against its proof. `scripts/check-random` is the long form."""

import math
import re

import pytest
from brute_force import judged
from random_systems import (
    DRAWN,
    OTHERWISE_POSED,
    OWN_LIMITS,
    POINTS,
    Case,
    outcomes,
    random_case,
    random_cell,
)

from broydenlab.problems._formulas.parsing.names import CALLABLE
from broydenlab.solvers._runs import measurement

FOUND_A_FAULT = [118, 248, 601]
VARIED_AND_FOUND_A_FAULT = [1208, 1801, 1875, 5056, 5176]
SLOW = {3, 13}  # left to the long form
RUNS = {5: 1, 9: 1, 17: 1, 1801: 3, 5056: 1, 5176: 3}


@pytest.mark.parametrize("seed", [*sorted({*range(24)} - SLOW), *FOUND_A_FAULT, *VARIED_AND_FOUND_A_FAULT])
def test_a_random_system(seed):
    for outcome in outcomes(Case(random_cell(seed, varied=seed not in FOUND_A_FAULT)), RUNS.get(seed, 2)):
        assert outcome.compared == "right" and outcome.verdict != "refuted", outcome


@pytest.mark.parametrize("seed", [6, 45, 58, 89, 9, 13, 15, 16, 17, 18, 19, 23, 29, 34, 35, 46])
def test_a_system_that_aims_at_the_check(seed):
    """The first four have a root near 1, a logarithm near 1, a singular block, and a complex logarithm."""
    for outcome in outcomes(random_case(seed), 2):
        assert outcome.compared == "right" and outcome.verdict != "refuted", outcome


@pytest.mark.parametrize("place", range(6))
def test_an_objective_a_fit_or_a_fixed_point(place):
    for outcome in outcomes(random_case(OTHERWISE_POSED + place), 1):
        assert (outcome.compared, outcome.verdict) == ("right", "proved"), outcome


@pytest.mark.parametrize("place", range(4))
def test_a_problem_with_drawn_parameters(place):
    for outcome in outcomes(random_case(DRAWN + place), 2):
        assert outcome.compared == "right" and outcome.verdict != "refuted", outcome


@pytest.mark.parametrize("place", [0, 1, 2, 4, 6, 8])
def test_limits_that_are_inputs_of_one_tape(place, monkeypatch):
    inputs, measure = set(), measurement.Runner.measure
    monkeypatch.setattr(
        measurement.Runner,
        "measure",
        lambda *x, **keys: inputs.add(x[0].task.inputs[:1]) or measure(*x, **keys),
    )
    for outcome in outcomes(random_case(OWN_LIMITS + place), 2):
        assert outcome.compared == "right" and outcome.verdict != "refuted", outcome
    assert ("root",) in inputs


def test_every_function_is_taken_near_its_special_points():
    other_spellings = re.compile("arc?(sin|cos|tan)h?|ln|piecewise|and|or|not")
    taken = {pattern.partition("(")[0] for pattern in POINTS}
    assert [name for name in CALLABLE if name not in taken and not other_spellings.fullmatch(name)] == []


def test_brute_force_notices_a_fifth_digit(monkeypatch):
    monkeypatch.setattr(measurement, "LOG10_2", math.log10(2) * (1 + 1e-5))
    assert {outcome for _, outcome, _ in judged(random_cell(0, varied=False), 1)} == {"wrong"}
