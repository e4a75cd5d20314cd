"""What is proved of many members of a problem with drawn parameters at once, each by its row of values."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from .._formulas.constants.exact import Exact, scale_of
from .._formulas.expression import Expr, walk
from .._formulas.functions import FUNCTIONS, Domain
from .._input.errors import InputError
from .._numbers.arithmetic import Constant
from .._numbers.float_balls import FloatBall
from .._roots.classification.open_null_spaces import Aside
from .._roots.isolation.in_batches import BatchProof, OnFloatBalls, has_one_root, on_box
from .._roots.isolation.radius import presumed
from .._roots.search.labels import label_of_text
from .drawn import DrawnSystem
from .optima import stationary_point
from .problem import Problem
from .root import Root, root_with_floats, stated_root, with_system

_HIGHEST_MULTIPLICITY = 32
_REGULAR = "regular"


class Members:
    def __init__(self, problem: Problem) -> None:
        system = problem._system
        assert isinstance(system, DrawnSystem)
        self._problem, self._system = problem, system
        formulas = [*system.equations, *(system.objective.parts if system.objective else ())]
        self._parts = walk([*formulas, *system.root, *system.start], lambda part: not part.is_open)
        moving = [part for part in self._parts if part.variables]
        self.exponents = _open([part.args[1] for part in moving if part.op == "power"])
        self.coefficients = _open(
            [x for part in moving if part.op == "product" for x in part.args if not x.variables]
        )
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

    def regular_labels(self, values: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """Of limits other than a stated root, for which `have_one_root` holds."""
        labels = np.full(len(limits), _label_of_kind(_REGULAR, None), dtype=object)
        if self._system.objective:
            hessians = on_box(values, FloatBall(limits), 0).entries(self._system.form.derivatives).middle
            rising = (np.linalg.eigvalsh(hessians) > 0).sum(axis=1)
            labels[:] = _label_of_kind(_REGULAR, "saddle")
            labels[rising == 0] = _label_of_kind(_REGULAR, "maximum")
            labels[rising == self._problem.n] = _label_of_kind(_REGULAR, "minimum")
        return self._with_common_roots(limits, labels)

    @np.errstate(all="ignore")
    def label(self, member: Problem, limit: Sequence[float], root: Root | None) -> str:
        """Of a member's limit, which is one of a continuum if there is no `root`.

        The stated root has one label, and so has any other that is common to all members. Those that move
        with the draws share a label if they are of one kind, so that only like runs are pooled.
        """
        if root and (stated := stated_root(member)) and stated.label == root.label:
            return self.stated_label
        kind, point = "continuum", root and stationary_point(root.problem)
        if root and not root.is_free:
            found = root.kind
            kind = (
                f"{found.nullity} {found.order}"
                if found and found.nullity
                else _REGULAR
                if found
                else "rough"
            )
        labels = np.array([_label_of_kind(kind, point.name if point else None)], dtype=object)
        return str(self._with_common_roots(np.array([limit]), labels)[0])

    @cached_property
    def stated_label(self) -> str:
        stated = stated_root(self._problem)
        assert stated
        return stated.label

    def _with_common_roots(self, limits: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """A limit that the typical member has too is one: two members share no root by chance.

        But a stationary point goes by its kind in any case, as it may be a minimum in some members only.
        """
        if self._system.objective:
            return labels
        typical = np.broadcast_to(self._system.typical_values, (len(limits), len(self._system.draws)))
        residuals = on_box(typical, FloatBall(limits), 0).vector(self._system.equations)
        runs = np.flatnonzero(residuals.holds_zero.all(axis=1))
        points, point_of = np.unique(limits[runs], axis=0, return_inverse=True)
        for place, point in enumerate(points.tolist()):
            if label := _label_at(self._problem._typical, tuple(point)):
                labels[runs[point_of.ravel() == place]] = label
        return labels

    @cached_property
    def _proof(self) -> BatchProof:
        return BatchProof(self._system.form, self._system.root, Aside.of(self._problem._typical.kind))


def _label_of_kind(kind: str, stationary: str | None) -> str:
    """Stored rows depend on this text."""
    return label_of_text(f"moving {kind} {stationary}")


@lru_cache(maxsize=4096)
def _label_at(problem: Problem, point: tuple[float, ...]) -> str | None:
    root = root_with_floats(problem, point)
    return root.label if root and not root.is_free and root.floats == point else None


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
