"""A range that is given beside a problem, as in a flag, and read in the problem's terms."""

from .._formulas.constants import exact, sign
from .._input.errors import InputError, naming
from .._input.wording import quoted
from .._numbers.arithmetic import Constant
from .._reading.writing import as_text
from .problem import Problem
from .system import system_of


def range_in(problem: Problem, low: object, high: object, what: str) -> tuple[Constant, Constant]:
    """The ends, which may use the problem's parameters. `InputError` unless low < high."""
    parser, ends = system_of(problem._definition).parser(), []
    for end in (low, high):
        with naming(f"The end {quoted(end)} of {what}"):
            ends.append(exact(parser.constant(as_text(end))))
    with naming(what):
        order = sign(ends[1].formula - ends[0].formula)
    if order <= 0:
        fix = "give the lower end first" if order else "give an upper end above the lower one"
        raise InputError(
            f"{what} has {'a reversed' if order else 'an empty'} range, from {quoted(low)} to "
            f"{quoted(high)}; {fix}."
        )
    return ends[0], ends[1]
