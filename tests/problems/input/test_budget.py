from math import inf

import pytest

from broydenlab.problems._input.budget import Budget, OverBudget


def units_done(budget, most=100):
    for done in range(most):
        try:
            budget.spend(1)
        except OverBudget:
            return done
    return most


@pytest.mark.parametrize(("part", "done"), [(3, 3), (30, 10), (inf, 100)])
def test_a_part_has_no_more_than_the_whole_unless_it_lifts_the_limit(part, done):
    budget = Budget(10)
    with budget.part(part):
        assert units_done(budget) == done


def test_a_part_that_is_spent_ends_its_block_and_counts_for_the_whole():
    budget, reached = Budget(10), []
    with budget.part(3):
        budget.spend(4)
        reached.append("the end")
    assert not reached and units_done(budget) == 6
