"""A range that is given beside a problem, as in a flag, and read in the problem's terms."""

from collections.abc import Sequence

from .._formulas.complex_parser import ComplexParser
from .._formulas.constants import exact, sign
from .._input.errors import InputError, naming
from .._input.wording import quoted
from .._numbers.arithmetic import Constant
from .._reading.writing import as_text
from .complex_input import complex_box
from .problem import Problem
from .system import system_of
from .understanding import value_as_meant


def ranges_in(
    problem: Problem, ranges: Sequence[tuple[object, object]], what: str
) -> list[tuple[Constant, Constant]]:
    """Of a complex problem, one for each coordinate. Else one for each that is given."""
    parser = system_of(problem._definition).parser()

    def meant(end: object) -> object:
        with naming(f"The end {quoted(end)} of {what}"):
            return value_as_meant(parser, end) if isinstance(end, str) else end

    ranges = [(meant(low), meant(high)) for low, high in ranges]
    if isinstance(parser, ComplexParser):
        return [
            (exact(low), exact(high)) for low, high in complex_box(parser, ranges, problem.variables, what)
        ]
    return [_range_in(problem, low, high, what) for low, high in ranges]


def _range_in(problem: Problem, low: object, high: object, what: str) -> tuple[Constant, Constant]:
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
