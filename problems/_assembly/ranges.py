"""A range that is given beside a problem, as in a flag, and read in the problem's terms."""

from collections.abc import Sequence

from .._formulas.constants import exact
from .._numbers.arithmetic import Constant
from .points import read_ranges
from .problem import Problem


def ranges_in(
    problem: Problem, ranges: Sequence[tuple[object, object]], what: str
) -> list[tuple[Constant, Constant]]:
    """Ranges that are given beside the problem, as in a flag. Their ends may use its parameters."""
    sides = read_ranges(problem._system.parser(), ranges, problem.variables, what)
    return [(exact(low), exact(high)) for low, high in sides]
