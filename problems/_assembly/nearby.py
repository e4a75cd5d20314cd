"""What F is like about the point at which a run ended, for the sentence that says why it ended there."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, islice
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._formulas.calls import call
from .._formulas.constants.exact import exact, sign
from .._formulas.derivatives import gradients
from .._formulas.expression import ZERO, Expr, number, total
from .._formulas.values import ValuesAt
from .._input import limits
from .._input.budget import at_most
from .._input.errors import FormulaError
from .._numbers.arithmetic import Constant
from .._roots.search.finding import find_root
from .._roots.search.prepared import kinks_of, on_kinks
from .problem import Problem
from .root import Root

_MOST_UNKNOWNS, _WORK = 20, 200_000  # of a search here, which only serves a sentence
_NUDGE = Fraction(1, 2**40)  # of the length at hand
_MOST_DIRECTIONS, _MOST_KINKS = 9, 3


class Minimum(NamedTuple):
    point: tuple[Constant, ...]
    residual: Constant


def positive_minimum(problem: Problem, near: Sequence[Any], reach: Any) -> Minimum | None:
    """A local minimum of ‖F‖ within reach of the point that is no root, if one is found. Both are `mpfr`s."""
    if problem.n > _MOST_UNKNOWNS:
        return None
    square = total(f**2 for f in problem._system.equations)
    nudge = _NUDGE * Fraction(*map(int, min(reach or gmpy2.inf(), gmpy2.mpfr(1)).as_integer_ratio()))
    kinks = kinks_of([square])
    for chosen in dict.fromkeys([(), tuple(kinks), *((kink,) for kink in kinks[:_MOST_KINKS])]):
        with suppress(FormulaError), at_most(limits.reading_budget(problem.n)):
            *margins, smooth = on_kinks([square], chosen) or [ZERO]
            (slopes,) = gradients([smooth])
            gradient = [slopes.get(j, ZERO) for j in range(problem.n)]
            conditions = [x for x in (*margins, *gradient) if x is not ZERO] if margins else gradient
            conditions = margins if margins and problem.n == 1 else conditions
            if found := find_root(conditions, near, reach, _WORK):
                at = ValuesAt(found.point)
                axes = [*_principal_axes(gradient, at), *np.eye(problem.n).tolist() * bool(margins)]
                steps = ([side * nudge * Fraction(c) for c in axis] for axis in axes for side in (1, -1))
                around = (
                    ValuesAt([x + number(s) for x, s in zip(found.point, step, strict=True)])
                    for step in steps
                )
                if at(square) is not ZERO and all(sign(there(square) - at(square)) >= 0 for there in around):
                    return Minimum(tuple(map(exact, found.point)), exact(call("sqrt", at(square))))
    return None


def _principal_axes(gradient: Sequence[Expr], at: ValuesAt) -> list[list[float]]:
    """Of the Hessian. At a saddle the function falls along one of them."""
    n = len(gradient)
    entries = [exact(at(row.get(j, ZERO))).value(53) for row in gradients(gradient) for j in range(n)]
    largest = max(map(abs, entries)) or 1
    return np.linalg.eigh(np.array([float(x / largest) for x in entries]).reshape(n, n))[1].T.tolist()


def is_on_continuum(root: Root) -> bool:
    """Also if it is a distinguished point of one, such as a crossing. The other roots may be complex."""
    if root.is_free or root.kind is None:
        return root.is_free
    return "is not isolated" in (root.kind.multiplicity_reason or "")


def direction_of_roots(root: Root) -> tuple[float, ...] | None:
    """From a root that is not isolated to real roots beside it, if any are found. The largest entry is 1."""
    if root.kind is None or root.problem.n > _MOST_UNKNOWNS:
        return None
    basis = [np.array(list(map(float, vector))) for vector in root.kind.null_space]
    diagonals = ((a + side * b) / np.sqrt(2) for a, b in combinations(basis, 2) for side in (1, -1))
    with gmpy2.context(precision=256):
        centre = [x.value(256) for x in root.values]
        length = _NUDGE * max(1, *map(abs, centre)) * gmpy2.mpfr(1)
        for direction in islice([*basis, *diagonals], _MOST_DIRECTIONS):
            near = [x + length * d for x, d in zip(centre, direction.tolist(), strict=True)]
            if found := find_root(root.problem._system.equations, near, length / 2, _WORK):
                way = [exact(x).value(256) - c for x, c in zip(found.point, centre, strict=True)]
                return tuple(float(x / max(way, key=abs)) for x in way)
    return None
