"""A problem read afresh from its text, with its roots verified, in the form that a method is recorded on."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import inf, log10, ulp
from typing import Any, cast

from flint import arb, ctx

from .._assembly.analysed import filled_in, from_filled_objective
from .._assembly.problem import Problem
from .._assembly.root import Root
from .._assembly.schnabel_frank import with_rank_loss
from .._assembly.system import ParsedSystem, system_of
from .._formulas.constants.exact import Exact, decisive_bits, scale_of, strictly
from .._formulas.expression import ZERO, Expr, listing, number, variable
from .._formulas.lifting import Lifted
from .._formulas.posing import Objective, Posed
from .._input.errors import InputError
from .._numbers.arithmetic import Imprecise
from .._numbers.balls import Ball, enclosing, log2_size, power_of_two, precision
from .._reading.definition import Definition
from .._roots.isolation.radius import Isolation
from .._roots.search.folds import moore_spence
from .existence import has_no_root, residual, root_at, values_on
from .local import AsTyped
from .structure import ASSUMING_BITS, UNSHOWN, Structure

Assumed = dict[str, float]
"""What is taken for 0 without proof, in words, with log₁₀ of a proved bound on it."""

_RESIDUAL = "F at the root"
_KINK = "the jump of F′ at the root"
_MINORS = "each pivot that lowers the rank of F′ at the root"
_TERMS = "each Taylor coefficient that the root's multiplicity needs"
_FILLING = "the change of F from filling in its removable singularities"

_MOST_ROOTS = 256
_ASIDE = -100  # an exponent of 2, for a point beside one that may be singular


@dataclass
class VerifiedRoot:
    point: Sequence[Expr]
    doubt: str | None = None
    """Why the point may be no root."""
    is_none: bool = False
    """Whether it certainly is none."""
    structure: Structure | None = None
    """None if F has no Jacobian there, or if its rank cannot be told."""
    is_filled_in: bool = False
    """Whether F or F′ as typed has no value there, so that all this is of F with its limits."""
    log2_residual: float = -inf
    problems: list["TypedProblem"] = field(default_factory=list)
    claimed_kind: Callable[[], Any] = lambda: None
    """As the runs had it."""

    @property
    def null_vector(self) -> tuple[Exact, ...] | None:
        return self.structure.null_vector if self.structure else None

    @cached_property
    def null_space(self) -> tuple[tuple[Exact, ...], ...] | None:
        """In the basis that the runs had. None if that cannot be verified."""
        if self.structure and (kind := self.claimed_kind()):
            basis = kind.null_space
            with strictly(), suppress(*UNSHOWN):
                return self.structure.null_space_like(basis)
        return None

    def balls(self) -> list[Ball]:
        return [enclosing(Exact(x)) for x in self.point]

    def isolates(self, distance: Ball) -> bool:
        return not self.doubt and self.structure is not None and self.structure.isolates(distance)

    def assumed(self, with_isolation: bool) -> Assumed:
        found = {_RESIDUAL: self.log2_residual}
        if self.structure:
            found[_KINK] = self.structure.log2_kink
            found[_MINORS] = self.structure.log2_minors
            found[_TERMS] = self.structure.log2_terms if with_isolation else -inf
        return {what: bound * log10(2) for what, bound in found.items() if bound > -inf}


class Typed:
    """The equations, and the roots that have been verified for them so far."""

    def __init__(self, definition: Definition) -> None:
        self._definition, self._roots = definition, dict[tuple[Expr, ...], VerifiedRoot]()
        self._rootless: list[TypedProblem] = []
        system = system_of(definition)
        candidate = system.root
        is_refined = list(candidate) != system.point(system.parser(), definition.root, "root")
        fold = _fold(system, definition) if definition.critical else None
        with strictly():
            parser = system.parser()
            if fold:
                *candidate, value = fold
                parser.bind(definition.critical, value)
            elif not is_refined:
                candidate = system.point(parser, definition.root, "root")
            written = system.read(parser)
            equations, objective = from_filled_objective(written, candidate)
            filled = Posed(filled_in(definition, equations, candidate), objective)
            both = [written, filled] if filled != written else [written]
            self._forms, self._objectives = [Lifted(x.equations) for x in both], [x.objective for x in both]
            self.stated: VerifiedRoot | None = None
            if candidate:
                self.stated = VerifiedRoot(candidate) if fold else self._located(candidate, is_refined)
                self.stated.claimed_kind = lambda: system.analysed and system.analysed.kind
                self._examine(self.stated, int(bool(fold)))
                if definition.rank_loss:
                    self._lose_rank(self.stated)

    def root(self, candidate: Root) -> VerifiedRoot:
        """One that the search has found. A point of a continuum is not looked into."""
        point = tuple(candidate.problem._system.root)
        if candidate.is_free:
            return VerifiedRoot(point, "its limit is not isolated, so no ball encloses the errors")
        if point not in self._roots:
            if len(self._roots) >= _MOST_ROOTS:
                del self._roots[next(iter(self._roots))]
            with strictly():
                self._examine(root := self._located(point, is_rough=True), 0)
            self._roots[point], root.claimed_kind = root, lambda: candidate.kind
        return self._roots[point]

    def _located(self, candidate: Sequence[Expr], is_rough: bool) -> VerifiedRoot:
        """A candidate that is not rough is the very point that was typed."""
        for form in self._forms:
            is_filled_in = form is not self._forms[0]
            if is_rough and (point := root_at(form, candidate)):
                return VerifiedRoot(point, is_filled_in=is_filled_in)
            with suppress(*UNSHOWN):
                values = residual(form, candidate)
                with precision(max(ASSUMING_BITS, decisive_bits(scale_of(values)))):
                    balls = [enclosing(Exact(x)) for x in values]
                    if wrong := [x for x in balls if not x.contains(0)]:
                        doubt = (
                            f"the {'root that was found' if is_rough else 'stated root'} is none: an entry "
                            f"of F is {wrong[0].str(3, radius=False)} there"
                        )
                        return VerifiedRoot(candidate, doubt, is_none=not is_rough)
                    bound = max(map(log2_size, balls), default=-inf)
                    if bound < -ASSUMING_BITS / 8:
                        return VerifiedRoot(candidate, is_filled_in=is_filled_in, log2_residual=bound)
        return VerifiedRoot(candidate, "F cannot be enclosed at the root")

    def _examine(self, root: VerifiedRoot, least_nullity: int) -> None:
        root.structure = None
        for form in [] if root.doubt else self._forms[root.is_filled_in :]:
            with suppress(*UNSHOWN):
                root.structure = Structure(form, root.point, self._definition.is_complex, least_nullity)
                root.is_filled_in = form is not self._forms[0]
                return

    def _lose_rank(self, root: VerifiedRoot) -> None:
        """The root stays one, and the rank falls, by construction."""
        if root.structure is None:
            raise Imprecise(root.doubt or "F′ cannot be enclosed at the root")
        matrix, loss, parts = (
            root.structure.jacobian.rows(number),
            self._definition.rank_loss,
            self._definition.parts,
        )
        self._forms = [
            Lifted(with_rank_loss(f.equations, matrix, root.point, loss, parts)) for f in self._forms
        ]
        self._examine(root, loss * parts)

    def problems(self, problem: Problem, root: VerifiedRoot | None) -> list["TypedProblem"]:
        """About that root: with F as typed, and then with any removable singularities filled in."""
        known = root.problems if root else self._rootless
        if not known:
            with strictly():
                start = self.stated.point if self.stated else [ZERO] * problem.n
                forms = zip(self._forms, self._objectives, strict=True)
                known += [TypedProblem(problem, form, objective, root, start) for form, objective in forms]
        return known

    def rules_out(self, limit: Sequence[float]) -> bool:
        """Whether it is proved that no root rounds to these doubles."""
        with strictly(), precision(ASSUMING_BITS):
            return has_no_root(self._forms[0], [arb(x, ulp(x)) for x in limit])

    def filling(self, points: Sequence[Sequence[Ball]]) -> Assumed | None:
        """From F with and without its limits, at these points and beside them. None if the two differ."""
        gaps = []
        for point in points:
            centre = [x.mid() for x in point]
            aside = [
                (x + (1 if x.is_zero() else abs(x)) * power_of_two(_ASIDE) * arb(j + 2).log()).mid()
                for j, x in enumerate(centre)
            ]
            for u in centre, aside:
                with strictly(), suppress(*UNSHOWN):
                    a, b = (values_on(form, form.outer, u) for form in self._forms)
                    gaps += [x - y for x, y in zip(a, b, strict=True)]
        if not gaps or not all(gap.contains(0) for gap in gaps):
            return None
        return {_FILLING: max(-ctx.prec, *map(log2_size, gaps)) * log10(2)}


def typed(problem: Problem) -> Typed:
    """Raises one of `UNSHOWN` if the text cannot be read without an assumption."""
    try:
        return _typed(problem._definition)
    except InputError as error:
        raise Imprecise(error) from None


_typed = lru_cache(maxsize=16)(Typed)


def _fold(system: ParsedSystem, definition: Definition) -> list[Expr] | None:
    """The root and the critical value, if Moore and Spence's system is proved to have a root there."""
    assert system.critical and system.analysed
    n, direction = len(system.root), [cast(Exact, x).formula for x in system.analysed.kind.null_vector or ()]
    if not direction:
        return None
    largest = max(range(n), key=lambda j: abs(float(Exact(direction[j]))))
    rest = [x / direction[largest] for j, x in enumerate(direction) if j != largest]
    with strictly():
        parser = system.parser()
        parser.bind(definition.critical, variable(n))
        extended = moore_spence(system.read(parser).equations, largest)
        found = root_at(Lifted(extended), [*system.root, system.critical.value, *rest])
    return list(found[: n + 1]) if found else None


class TypedProblem(Problem):
    """All that the recording of a method asks of a problem. Make it `strictly`."""

    def __init__(
        self,
        problem: Problem,
        form: Lifted,
        objective: Objective | None,
        root: VerifiedRoot | None,
        start: Sequence[Expr],
    ) -> None:
        """Starts are measured from the point `start`."""
        origin, structure = root.point if root else start, root.structure if root else None
        local = AsTyped(form, origin, structure)
        local.start_shift = tuple(Exact(old - new) for old, new in zip(start, origin, strict=True))
        local.set_objective(objective)
        if local.objective:
            local.objective.written_out()
        formulas = listing(
            [*form.equations, *origin, *start, *(objective.stated if objective else ())], form.n
        )
        key = f"typed {problem.posed_as} {problem.complex} {bool(root)} {bool(structure)};{formulas}"
        vars(self).update(vars(problem), _has_root=bool(root), _local=local, _kind=root, _key=key)

    @property
    def has_root(self) -> bool:
        return vars(self)["_has_root"]

    @property
    def local(self) -> AsTyped:
        return vars(self)["_local"]

    @property
    def kind(self) -> Any:
        return vars(self)["_kind"]

    @property
    def key(self) -> str:
        return vars(self)["_key"]

    @property
    def isolation(self) -> Isolation:
        """None is taken for granted."""
        return Isolation(-inf, False)
