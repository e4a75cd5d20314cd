"""A root of a problem, stated or found, with the problem written about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np

from .._formulas.constants.exact import decimal_text, exact
from .._formulas.expression import Expr, canonical_text
from .._formulas.lifting import MANY
from .._numbers.arithmetic import Constant
from .._roots.classification.kind import Kind
from .._roots.isolation.exclusion import RootFreeBox, root_free_box
from .._roots.search.continua import Continuum
from .._roots.search.enclosed import EnclosedRoot
from .._roots.search.finding import find_root
from .._roots.search.labels import label_of, label_of_text
from .._roots.search.prepared import prepared
from .._roots.search.regular import regular_roots
from .problem import Problem
from .system import ParsedSystem

_DIGITS = 30
_LONG = 8192  # bits
_FLOAT_REACH = 2.0**-48  # times the largest coordinate: well beyond the rounding of a stored limit


@dataclass(frozen=True, eq=False)
class Root:
    label: str
    """Short, and the same however the root was come by."""
    problem: Problem
    """The same equations with this root stated. It takes the starts of the problem that it was found in."""
    is_free: bool = False
    """Whether it was picked from a continuum of roots."""
    continuum: Continuum | None = None
    """That one, if further points of it can be had without a search."""

    @cached_property
    def values(self) -> tuple[Constant, ...]:
        return self.problem.root_values

    @cached_property
    def floats(self) -> tuple[float, ...]:
        return tuple(map(float, self.values))

    @property
    def kind(self) -> Kind | None:
        """None if F has no Jacobian there."""
        return self.problem._known_kind


class _AboutFoundRoot(Problem):
    """It lives in the process that found the root: its text has 30 digits, and its `_system` has all."""

    def __init__(self, problem: Problem, system: ParsedSystem) -> None:
        known = (x for x in system.root if not x.is_open)
        digits = tuple(decimal_text(exact(x).value(4 * _DIGITS), _DIGITS) for x in known)
        vars(self).update(vars(problem), _definition=problem._definition.with_root(digits), _own=system)

    @property
    def _system(self) -> ParsedSystem:
        return vars(self)["_own"]


def with_system(problem: Problem, system: ParsedSystem) -> Problem:
    return _AboutFoundRoot(problem, system)


def as_written(problem: Problem) -> Problem:
    """With the same starts. F is not expanded about the root, so its operations are those of the text."""
    return _AboutFoundRoot(problem, problem._system.as_written()) if problem.local.is_expanded else problem


def stated_root(problem: Problem) -> Root | None:
    """One that is a formula of drawn numbers has the label of that formula."""
    system = problem._system
    if any(x.is_open for x in system.root):
        return Root(label_of_text(canonical_text(system.root)), problem)
    return Root(label_of(system.typical.equations, system.root), problem) if system.root else None


def root_at(problem: Problem, point: Sequence[Expr]) -> Root:
    """The point must be a root."""
    system = problem._system
    return Root(label_of(system.equations, point), _AboutFoundRoot(problem, system.about(point)))


def root_with_floats(problem: Problem, floats: Sequence[float]) -> Root | None:
    """One that these may be rounded from, if it is found from there."""
    reach = gmpy2.mpfr(_FLOAT_REACH * max(map(abs, floats)), 53)
    return root_near(problem, [gmpy2.mpfr(x, 53) for x in floats], reach)


def root_near(problem: Problem, point: Sequence[Any], reach: Any) -> Root | None:
    """A root within `reach` of the point, if one can be found from there. All numbers are `mpfr`."""
    found = find_root(problem._system.equations, point, reach)
    if found is None:
        return None
    return Root(
        found.label,
        _AboutFoundRoot(problem, problem._system.about(found.point, found.is_free)),
        found.is_free,
        found.continuum,
    )


def regular_roots_near(
    problem: Problem, guesses: np.ndarray, room: int, bits: int
) -> tuple[list[EnclosedRoot | None], np.ndarray]:
    """As in `regular_roots`."""
    return regular_roots(problem._system.equations, guesses, room, bits)


def no_root_near(
    problem: Problem, point: Sequence[Any], reach: Any, *, if_cheaper: bool = False
) -> RootFreeBox | None:
    """A box that covers the reach about the point, if one is proved to hold no root.

    To try is cheaper than any search where huge or tiny constants give that long numbers.
    """
    equations = problem._system.equations
    if if_cheaper and (problem.n >= MANY or prepared(equations, problem.n).first_bits <= _LONG):
        return None
    return root_free_box(equations, point, reach)
