"""What can be said of a problem that states no root, from its start or its box."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import gmpy2

from .._formulas.constants import exact
from .._formulas.derivatives import gradients
from .._formulas.expression import Expr
from .._input import limits
from .._input.budget import at_most
from .._input.errors import FormulaError
from .._numbers.arithmetic import Constant
from .._roots.null_spaces import rank
from .problem import Problem
from .root import Root, root_at, root_near

_BITS = 256
_GOLDEN_SHARE = Fraction(618, 1000)  # its multiples spread evenly over [0, 1]


@dataclass
class Survey:
    """Of the start, or else of the box's centre. What is not known is None."""

    residual: Any = None  # an `mpfr`
    rank: int | None = None
    fault: str | None = None  # why there is no residual or no rank, in a sentence
    root: Root | None = None
    found_from: tuple[Constant, ...] | None = None


def survey(problem: Problem) -> Survey:
    found = Survey()
    for place, point in enumerate(_points(problem)):
        if place == 0:
            _measure(problem, point, found)
        values = tuple(map(exact, point))
        if place == 0 and found.residual == 0:  # rounding the point might lead to a neighbour
            found.root = root_at(problem, point)
        else:
            found.root = root_near(problem, [x.value(_BITS) for x in values], gmpy2.inf())
        if found.root:
            found.found_from = values
            break
    return found


def _points(problem: Problem) -> Iterator[Sequence[Expr]]:
    """A box's centre is often a point of symmetry, where F′ is singular, so another point follows it."""
    start, box = problem._system.start, problem._system.box
    if start:
        yield start
    if box:
        yield [exact((low + high) / 2).formula for low, high in box]
        yield [low + (high - low) * (j * _GOLDEN_SHARE % 1) for j, (low, high) in enumerate(box, 1)]


def _measure(problem: Problem, point: Sequence[Expr], found: Survey) -> None:
    form, subject = problem._system.form, "a term of a sum"
    try:
        with at_most(limits.effort(problem.n)):
            at_point, residuals = form.at(point), []
            for i, equation in enumerate(form.outer):
                subject = problem._definition.describe(i)
                residuals.append(exact(at_point(equation)).value(_BITS))
            nearest = gmpy2.context(precision=_BITS)
            found.residual = nearest.sqrt(nearest.fsum(map(nearest.square, residuals)))
            for i, row in enumerate(gradients(form.outer)):
                subject = f"the derivative of {problem._definition.describe(i)}"
                list(map(at_point, row.values()))
            subject = "the derivative of a term of a sum"
            form.jacobian.map(at_point)
        found.rank = rank(form, at_point)
    except FormulaError as fault:
        found.fault = f"{subject[0].upper()}{subject[1:]} {str(fault).partition(';')[0]}."
