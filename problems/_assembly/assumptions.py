"""What is known of a problem and its root only on the assumption that some tiny numbers are 0."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log10

from .._formulas.constants.exact import by_earlier_rule, is_closed
from .._formulas.constants.gaps import is_saturated
from .._formulas.expression import Expr, Undefined
from .._formulas.lifting import Lifted, lifted
from .._formulas.values import ValuesAt
from .._input import limits
from .._input.budget import OverBudget
from .._numbers.arithmetic import Imprecise
from .._numbers.fields import Assumed, noting
from .._roots.classification.kind import enclosed_zeros, holds_exactly
from .._roots.search.vanishing import MOST_UNKNOWNS, are_solved
from .analysed import AnalysedRoot
from .system import ParsedSystem

SUBJECTS = {
    "equations": "the reading of the problem",
    "root": "the root",
    "expansion": "the expansion of F that runs are computed on",
    "rank": "the rank",
    "order": "the order",
    "stationary": "the kind of stationary point",
    "multiplicity": "the multiplicity",
    "radius": "the radius of isolation",
}
"""What may rest on an assumption. Each rests on those before it too, but none on `_APART`."""

_APART = ("expansion", "stationary")

_MOST_REPLAYED = 6  # computed coordinates. With more, minors grow too long to be shown 0 together.
_ALWAYS_BELOW = -500  # log₂ of whatever is taken for 0


@dataclass(frozen=True)
class Assumption:
    subject: str  # one of `SUBJECTS`
    log2_bound: float  # proved, for the absolute value of every number that was taken for 0
    is_false: bool = False  # whether the number is now shown not to be 0

    @property
    def bound(self) -> str:
        """As text, since it lies beyond the range of floats."""
        return f"1e{ceil(self.log2_bound * log10(2))}"


def notice(assumptions: Sequence[Assumption]) -> str | None:
    """One sentence for all of them, with the largest bound."""
    if not assumptions:
        return None
    bound = max(assumptions, key=lambda x: x.log2_bound).bound
    if assumptions[0].is_false:
        return (
            f"The rows were stored by a release that took a constant below {bound} for 0, which it is not. "
            "They and their roots are those of the problem without it; run it again, into a new folder."
        )
    *first, last = (SUBJECTS[x.subject] for x in assumptions)
    return (
        f"A constant that is only proved to be below {bound} in size is assumed to be 0. That assumption "
        f"underlies {', '.join(first)}{' and ' * bool(first)}{last}, and all that follows from there."
    )


def assumptions_of(system: ParsedSystem, subjects: Sequence[str]) -> list[Assumption]:
    """Those on which these subjects rest. A subject that is shown has none of its own."""
    if system.definition.by_earlier_rule:
        return [Assumption("equations", _dropped(system), is_false=True)]
    if (root := system.analysed) is None:
        return list(filter(None, [_assumption("equations", system.assumed)]))
    names = list(SUBJECTS)
    wanted = [x for x in names[: max(map(names.index, subjects)) + 1] if x not in _APART or x in subjects]
    root.grounds = root.grounds or _Grounds(root, system.assumed)
    return list(filter(None, map(root.grounds.of, wanted)))


def _assumption(subject: str, assumed: Iterable[Assumed]) -> Assumption | None:
    bounds = [x.log2_bound for x in assumed]
    return Assumption(subject, max(bounds)) if bounds else None


def _dropped(system: ParsedSystem) -> float:
    """The bound on what the earlier rule takes for 0."""
    with by_earlier_rule():
        assumed = system.assumed.union(*_at(system.form, system.root) if system.root else ())
    return max((x.log2_bound for x in assumed), default=_ALWAYS_BELOW)


class _Grounds:
    """Finds the assumptions about a root as they are asked for."""

    def __init__(self, root: AnalysedRoot, in_reading: set[Assumed]) -> None:
        self._root, self._in_reading = root, in_reading
        self._found: dict[str, Assumption | None] = {}
        self._replays: dict[str, set[Assumed] | None] = {}

    def of(self, subject: str) -> Assumption | None:
        if subject not in self._found:
            with noting():
                self._found[subject] = _assumption(subject, self._assumed(subject))
        return self._found[subject]

    def _assumed(self, subject: str) -> Iterable[Assumed]:
        root = self._root
        if subject == "equations":
            return self._unshown(self._in_reading)
        if subject == "root":
            return () if self._is_root_by_construction else self._unshown(self._at_root)
        if subject == "radius":
            return root.isolation.assumed
        if subject == "stationary":
            return root.stationary_with_assumed[1] if root.is_singular else ()
        if subject == "expansion" and root.has_jacobian:
            inner, whole = self._values
            assumed = (self._in_slopes | root.local.assumed()) - inner - whole
            return self._unshown(assumed | inner if self._is_root_by_construction else assumed)
        if not self._root.is_singular or self._holds_by_construction(subject):
            return ()
        exactly = self._replayed(subject)
        return self._by_enclosures(subject) if exactly is None else self._unshown(exactly)

    @cached_property
    def _values(self) -> tuple[set[Assumed], set[Assumed]]:
        return _at(self._root.form, self._root.point)

    @cached_property
    def _at_root(self) -> set[Assumed]:
        """With the equations that define the root, if there are others."""
        root = self._root
        defining = _at(lifted(root.root_equations), root.point) if root.root_equations else ()
        return set[Assumed]().union(*self._values, *defining)

    @cached_property
    def _in_slopes(self) -> set[Assumed]:
        with noting() as assumed:
            self._root.form.jacobian.map(self._root.form.at(self._root.point))
        return assumed

    @cached_property
    def _is_root_by_construction(self) -> bool:
        """Whether it was computed as a regular root, and no coordinate was then taken for a fraction."""
        root = self._root
        if self._is_fold:
            return True
        if root.root_equations or not root.has_jacobian or any(map(is_closed, root.point)):
            return False
        if any(x.op == "computed" for x in root.point) and is_saturated(root.values.found()):
            return False  # the centre of a cluster may look regular, and only an offset rules that out
        return bool(root.rank_loss) or not self._root.is_singular

    @cached_property
    def _is_fold(self) -> bool:
        """Whether it is shown to solve F = 0 and F′φ = 0."""
        if not (fold := self._root.fold):
            return False
        if fold.is_regular and not any(map(is_closed, fold.point)):
            return True
        constants = [x.constant for x in set.union(*_at(lifted(fold.equations), fold.point))]
        return not any(map(is_closed, constants)) and are_solved(constants)

    def _holds_by_construction(self, subject: str) -> bool:
        """What says only that some numbers are not 0 is proved by their enclosures."""
        kind = self._root.kind
        if subject == "rank":
            return kind.nullity <= max(self._root.rank_loss, self._is_fold)
        return subject == "order" and kind.a2

    def _by_enclosures(self, subject: str) -> set[Assumed]:
        return enclosed_zeros(self._root.kind, subject) | (self._in_slopes if subject == "rank" else set())

    def _replayed(self, subject: str) -> set[Assumed] | None:
        """What exact arithmetic takes for 0 in finding the same as the enclosures. None if it fails to."""
        if subject not in self._replays:
            root, self._replays[subject] = self._root, None
            with noting() as exactly, suppress(OverBudget, Imprecise, Undefined):
                is_plain = not self._by_enclosures(subject)
                is_worth = _open(root.point) <= _MOST_REPLAYED
                if is_plain or (is_worth and holds_exactly(root.kind, subject, root.form, root.point)):
                    self._replays[subject] = set() if is_plain else exactly
        return self._replays[subject]

    def _unshown(self, assumed: set[Assumed]) -> set[Assumed]:
        """Those at a computed point are shown together with all that makes the point a regular root."""
        closed = {x for x in assumed if x.constant is None or is_closed(x.constant)}
        if closed == assumed:
            return assumed
        together = assumed | self._at_root
        for subject in ("root", *("rank", "order", "multiplicity") * self._root.is_singular):
            more = set() if subject == "root" else self._replayed(subject)
            if more is None:
                break
            if subject == "root" or more - together:
                together |= more
                if are_solved(x.constant for x in together if x.constant and not is_closed(x.constant)):
                    return closed
        return assumed


def _open(point: Sequence[Expr]) -> int:
    """How many coordinates have no closed form."""
    return sum(not is_closed(x) for x in point)


def _at(form: Lifted, point: Sequence[Expr]) -> tuple[set[Assumed], set[Assumed]]:
    """What is taken for 0 in the parts of the equations at the point, and in the equations themselves."""
    with noting() as inner:
        at_point, equations = form.at(point), form.outer
        # Long sums are only enclosed, unless they are written out.
        if inner and form.n <= limits.DENSE_UNKNOWNS and _open(point) <= MOST_UNKNOWNS:
            inner.clear()
            at_point, equations = ValuesAt(point), list(form.equations)
        for equation in equations:
            list(map(at_point.unless_jump, equation.args))
    with noting() as whole:
        list(map(at_point.unless_jump, equations))
    return inner, whole
