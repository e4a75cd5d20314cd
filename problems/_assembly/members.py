"""What is proved of many members of a problem with drawn parameters at once, each by its row of values."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from .._formulas.constants.exact import Exact, scale_of
from .._formulas.expression import Expr, walk
from .._formulas.functions import FUNCTIONS, Domain
from .._input.errors import InputError
from .._numbers.arithmetic import Constant
from .._roots.classification.open_null_spaces import Aside
from .._roots.isolation.in_batches import BatchProof, OnFloatBalls, has_one_root
from .._roots.isolation.radius import presumed
from .drawn import DrawnSystem
from .problem import Problem
from .root import with_system

_HIGHEST_MULTIPLICITY = 32


class Members:
    def __init__(self, problem: Problem) -> None:
        system = problem._system
        assert isinstance(system, DrawnSystem)
        self._problem, self._system = problem, system
        formulas = [*system.equations, *(system.objective.parts if system.objective else ())]
        self._parts = walk([*formulas, *system.root, *system.start], lambda part: not part.is_open)
        moving = [part for part in self._parts if part.variables]
        self.exponents = _open([part.args[1] for part in moving if part.op == "power"])
        self.coefficients = _open([x for part in moving for x in part.args if not x.variables])
        """Where one of these is 0, or an exponent is whole, F may have a value that its formula has not."""

    @cached_property
    def about_inputs(self) -> Problem | None:
        """With a root that each run brings, as n more values. None if F cannot be written about it."""
        try:
            problem = with_system(self._problem, self._system.about_inputs())
        except InputError:
            return None
        return problem if problem.local.is_expanded else None

    def do_not_exist(self, values: np.ndarray) -> np.ndarray:
        """Whether a constant of the member is sure to lie outside the domain of its function."""
        balls, found = OnFloatBalls(values), np.zeros(len(values), dtype=bool)
        for part in self._parts:
            if not part.variables and part.op in ("call", "power"):
                domain = FUNCTIONS[part.data].domain if part.op == "call" else Domain(low=0)
                for margin in map(balls.__getitem__, domain.margins(part.args[0])):
                    found |= margin.excludes_zero & (margin.middle < 0) & _is_fractional(part, balls)
        return found

    def are_typical(self, values: np.ndarray) -> np.ndarray:
        """Whether the stated root is one, of the typical nullity, and F is smooth there."""
        zeros = OnFloatBalls(values).vector(self._system.zeros)
        return zeros.holds_zero.all(axis=1) & self._proof.is_regular_elsewhere(values)

    def isolate(self, values: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """Whether it is proved that no root but the stated one lies so near to it. They must be typical."""
        kind = self._problem.kind
        if kind.nullity > 1 or not kind.multiplicity or kind.multiplicity > _HIGHEST_MULTIPLICITY:
            return np.zeros(len(values), dtype=bool)
        return self._proof.isolates(values, radii, kind.multiplicity)

    def presumed_radii(self, values: np.ndarray) -> np.ndarray:
        """Of the stated root, as base-2 logarithms, by the rule for a root whose isolation is not proved."""
        lengths = 53 + np.abs(np.frexp(values)[1]).max(axis=1)
        return presumed(np.maximum(lengths, scale_of([*self._system.equations, *self._system.root])))

    def have_one_root(self, values: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """Whether it is proved that this box holds exactly one root, and that it is regular."""
        return has_one_root(self._system.form, values, centres, radii)

    @cached_property
    def _proof(self) -> BatchProof:
        return BatchProof(self._system.form, self._system.root, Aside.of(self._problem._typical.kind))


def _open(formulas: Sequence[Expr]) -> tuple[Constant, ...]:
    return tuple(Exact(x) for x in dict.fromkeys(formulas) if x.is_open)


def _is_fractional(part: Expr, balls: OnFloatBalls) -> np.ndarray | bool:
    """Of a power: whether its exponent is sure not to be whole. A call counts as such a power."""
    if part.op == "call":
        return True
    exponent = balls[part.args[1]]
    return np.abs(exponent.middle - np.rint(exponent.middle)) > exponent.radius


@lru_cache(maxsize=16)
def members_of(problem: Problem) -> Members:
    return Members(problem)
