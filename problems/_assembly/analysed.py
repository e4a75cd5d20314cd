"""A root of some equations, stated or found, and all that follows from it.

Whether F has a Jacobian there is decided here. A stated root must have one, and one that was found need not.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

from .._formulas.derivatives import gradients
from .._formulas.expression import Expr, TooLarge, Undefined, number
from .._formulas.lifting import Lifted, lifted
from .._formulas.posing import Posed
from .._formulas.removable.removal import without_removable
from .._formulas.values import ValuesAt
from .._input import limits
from .._input.budget import TooMuchWork, at_most
from .._input.errors import InputError, naming, quoted
from .._local.expanded import Expanded
from .._local.local import Literal, Local
from .._numbers.fields import Assumed, noting
from .._reading.definition import Definition
from .._roots.classification.kind import Kind, classify
from .._roots.classification.nearly_singular import NearlySingular, nearly_singular
from .._roots.classification.stationary import Stationary, stationary
from .._roots.isolation.radius import Isolation, isolation, without_jacobian
from .._roots.search.folds import Critical
from .._roots.search.given import checked_root
from .points import typed_parts
from .schnabel_frank import with_rank_loss


@dataclass(eq=False)
class AnalysedRoot:
    form: Lifted
    values: ValuesAt  # of the parts of F and F′
    local: Local
    is_complex: bool
    on_continuum: bool = False

    # What led to a stated root:
    note: str | None = None  # a sentence, if it was refined from the numbers given
    root_equations: Sequence[Expr] = ()  # if they are others than F
    fold: Critical | None = None
    rank_loss: int = 0

    grounds: Any = None  # what `assumptions` has found out so far

    @cached_property
    def point(self) -> Sequence[Expr]:
        return self.values.point[: self.form.n]

    @property
    def has_jacobian(self) -> bool:
        return self.local.is_expanded

    @cached_property
    def kind(self) -> Kind:
        with naming("the problem's derivative"):
            return classify(
                self.form, self.values, on_continuum=self.on_continuum, is_complex=self.is_complex
            )

    @property
    def is_singular(self) -> bool:
        return self.has_jacobian and self.kind.nullity > 0

    @cached_property
    def isolation(self) -> Isolation:
        if not self.has_jacobian:
            return without_jacobian(self.form.equations, self.point)
        return isolation(self.form, self.values, self.kind)

    @property
    def stationary(self) -> Stationary | None:
        return self.stationary_with_assumed[0]

    @cached_property
    def stationary_with_assumed(self) -> tuple[Stationary | None, set[Assumed]]:
        if not (objective := self.local.objective):
            return None, set()
        kind = self.kind if self.has_jacobian else None
        with noting() as assumed:
            return stationary(objective.formulas, self.form, self.values, kind, self.on_continuum), assumed

    @cached_property
    def nearly_singular(self) -> NearlySingular | None:
        if not self.has_jacobian or self.kind.nullity or not self.kind.smooth:
            return None
        return nearly_singular(self.form, self.point)


def as_found(form: Lifted, point: Sequence[Expr], is_complex: bool, on_continuum: bool) -> AnalysedRoot:
    """The point must be a root."""
    values = form.at(point)
    try:
        list(map(values, form.outer))  # at a jump, the branch's derivative is not F′
        form.jacobian.map(values)
        local: Local = Expanded(form, values)
    except Undefined:
        local = Literal(form, point)
    return AnalysedRoot(form, values, local, is_complex, on_continuum)


def as_stated(
    definition: Definition,
    written: list[Expr],
    given: list[Expr],
    root_equations: list[Expr],
    fold: Critical | None,
) -> AnalysedRoot:
    """The root that is given, checked and refined if need be, of the equations after any rank loss."""
    form = form_of(definition, written, given)
    with noting():
        values, note = _checked(definition, form, written, given, root_equations)
    _differentiate(definition, form, values)
    if definition.rank_loss:
        point, form = values.point[: form.n], _with_less_rank(definition, form, values)
        with noting():
            values = form.at(point)
        _differentiate(definition, form, values)
    return AnalysedRoot(
        form,
        values,
        Expanded(form, values),
        definition.is_complex,
        note=fold.notice if fold else note,
        root_equations=root_equations if root_equations != written else (),
        fold=fold,
        rank_loss=definition.rank_loss,
    )


def form_of(definition: Definition, written: list[Expr], root: Sequence[Expr]) -> Lifted:
    return lifted(filled_in(definition, written, root))


def filled_in(definition: Definition, equations: list[Expr], root: Sequence[Expr]) -> list[Expr]:
    """With their limits. Those of a fit have come with its residuals, which are far shorter."""
    is_left = definition.is_complex or definition.posed_as == "residuals"
    return equations if is_left else with_limits(equations, root)


def from_filled_objective(posed: Posed, root: Sequence[Expr]) -> Posed:
    """An objective gets its limits before it is differentiated."""
    if not posed.objective:
        return posed
    objective = posed.objective.with_parts(with_limits(list(posed.objective.parts), root))
    return Posed(objective.gradient, objective)


def with_limits(equations: list[Expr], root: Sequence[Expr]) -> list[Expr]:
    """Looking for removable singularities has a budget of its own, so that it gets no problem refused."""
    with suppress(TooMuchWork, Undefined), at_most(limits.reading_budget(len(equations))):
        return without_removable(equations, root)
    return equations


def _checked(
    definition: Definition, form: Lifted, written: list[Expr], given: list[Expr], root_equations: list[Expr]
) -> tuple[ValuesAt, str | None]:
    """A refined root is named after the equations as written, if they will do. Keys depend on that."""
    if list(form.equations) == written:
        return checked_root(_by_parts(definition, written, given), written, given, root_equations)
    try:
        values, note = checked_root(definition, written, given, root_equations)
    except InputError:
        return checked_root(definition, form.equations, given, with_limits(root_equations, given))
    return form.at(values.point[: form.n]), note


def _by_parts(definition: Definition, written: list[Expr], given: list[Expr]) -> Definition:
    """The definition, with a text for each real coordinate of the root, which must not lie on a cut."""
    if not definition.is_complex:
        return definition
    at_given = ValuesAt(given)
    for row, equation in enumerate(written):
        try:
            at_given(equation)
        except TooLarge:
            raise
        except Undefined:
            raise _not_holomorphic(definition.describe(row)) from None
    is_whole = len(definition.root) < len(given)
    return replace(definition, root=typed_parts(definition.root)) if is_whole else definition


def _differentiate(definition: Definition, form: Lifted, values: ValuesAt) -> None:
    try:
        with noting():
            form.jacobian.map(values)
    except TooLarge:
        raise
    except Undefined:
        _refuse_kink(definition, form.equations, ValuesAt(values.point[: form.n]))


def _refuse_kink(definition: Definition, equations: Sequence[Expr], at_root: ValuesAt) -> NoReturn:
    """Names the first entry of F′ that has no value."""
    for i, equation in enumerate(equations):
        for j, entry in gradients([equation])[0].items():
            try:
                at_root(entry)
            except Undefined:
                if definition.is_complex:
                    raise _not_holomorphic(definition.describe(i)) from None
                raise InputError(
                    f"{definition.describe(i)} is not differentiable in "
                    f"{quoted(definition.variables[j])} at the root, and every method needs the "
                    "Jacobian there; rewrite it so that each part is differentiable, as in x^(3/2) for "
                    "x*sqrt(x)."
                ) from None
    raise Undefined("has a sum with a term that is not differentiable at the root; rewrite that term")


def _not_holomorphic(equation: str) -> InputError:
    return InputError(
        f"{equation} has no complex derivative at the root, which is a zero of a divisor or lies on a branch "
        "cut; cancel the divisor, or move the cut, as with I*sqrt(-z) for sqrt(z)."
    )


def _with_less_rank(definition: Definition, form: Lifted, values: ValuesAt) -> Lifted:
    if classify(form, values).nullity:
        raise InputError(
            "the Schnabel–Frank construction needs a regular root, and this one is singular already; "
            "leave out the rank loss."
        )
    matrix, root = form.jacobian.map(values).rows(number), values.point[: form.n]
    return lifted(with_rank_loss(form.equations, matrix, root, definition.rank_loss, definition.parts))
