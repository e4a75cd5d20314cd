"""Every stored value against brute force and against its proof. `scripts/check-random` is the long form."""

import math

import pytest
from brute_force import judged
from random_systems import Case, outcomes, random_cell

from broydenlab.solvers._runs import results

FOUND_A_FAULT = [118, 248, 601]
VARIED_AND_FOUND_A_FAULT = [1208, 1801, 1875, 5056, 5176]
SLOW = {3, 13}  # left to the long form
RUNS = {5: 1, 9: 1, 17: 1, 1801: 3, 5056: 1, 5176: 3}


@pytest.mark.parametrize("seed", [*sorted({*range(24)} - SLOW), *FOUND_A_FAULT, *VARIED_AND_FOUND_A_FAULT])
def test_a_random_system(seed):
    for outcome in outcomes(Case(random_cell(seed, varied=seed not in FOUND_A_FAULT)), RUNS.get(seed, 2)):
        assert outcome.compared == "right" and outcome.verdict != "refuted", outcome


def test_brute_force_notices_a_fifth_digit(monkeypatch):
    monkeypatch.setattr(results, "LOG10_2", math.log10(2) * (1 + 1e-5))
    assert {outcome for _, outcome, _ in judged(random_cell(0, varied=False), 1)} == {"wrong"}
