"""The mathematics of a definition: its formulas read, its root checked, its Jacobian derived."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NoReturn, TypeVar

from .._formulas.complex_parser import ComplexParser
from .._formulas.constants import by_earlier_rule, exact, sign
from .._formulas.derivatives import gradients
from .._formulas.expression import ZERO, Expr, TooLarge, Undefined, number
from .._formulas.lifting import lifted
from .._formulas.listing import listing
from .._formulas.parser import Parser
from .._formulas.removable.removal import without_removable
from .._formulas.values import ValuesAt
from .._input import limits
from .._input.budget import TooMuchWork, at_most
from .._input.errors import InputError, naming
from .._input.wording import quoted
from .._local.expanded import Expanded
from .._local.literal import Literal
from .._local.local import Local
from .._numbers.assumed import noting
from .._numbers.library import require_sound_gmpy2
from .._reading.definition import Definition
from .._reading.members import described
from .._reading.parameters import as_lists
from .._roots.isolation import Isolation, isolation, without_jacobian
from .._roots.kind import Kind, classify
from .._roots.nearly_singular import NearlySingular, nearly_singular
from .._roots.schnabel_frank import with_rank_loss
from .._roots.search.folds import Critical, critical_point
from .._roots.search.given import checked_root
from .complex_input import complex_box, complex_point, typed_parts
from .understanding import parser_of

T = TypeVar("T")


class System:
    _on_continuum = False
    grounds: Any = None  # what `assumptions` has found out so far

    def __init__(self, definition: Definition) -> None:
        self.is_by_earlier_rule = definition.by_earlier_rule
        with noting() as self.assumed, by_earlier_rule(self.is_by_earlier_rule):  # in reading the texts
            self._set_up(definition)

    def _set_up(self, definition: Definition) -> None:
        self._definition, self.rank_loss = definition, definition.rank_loss
        self.critical: Critical | None = None
        parser = self.parser()
        for name, value in definition.parameters:
            with naming(f"parameter {quoted(name)} ({quoted(as_lists(value))})"):
                parser.check_parameter(name)
        _read(parser.check_size, definition.equations, "equation")
        _read(parser.check_size, definition.root_equations, "root equation")
        self._written = self.read(parser)
        given = self.point(parser, definition.root, "root")
        root_equations = _equations(parser, definition.root_equations, "root equation")
        self.root_equations = root_equations if root_equations != self._written else []  # if they are others
        if definition.critical:
            rough = given or _read(parser.constant, definition.start, "start value")
            with naming("the problem"), noting():
                self.critical = critical_point(definition, self.parser, rough)
            parser, given = self.parser(), list(self.critical.root)
            self._written = _read(parser.equation, definition.equations, "equation")
        self.fold = self.critical
        self.start = self.point(parser, definition.start, "start")
        self.box = _read_box(parser, definition)
        self.root: Sequence[Expr] = ()
        self.note: str | None = None
        with naming("the problem"):
            self.form = lifted(self._written if definition.is_complex else with_limits(self._written, given))
            if not given:
                self.local: Local = Literal(self.form, self.origin)
                return
            with noting():
                self._at_root, self.note = self._checked_root(given, root_equations)
            self.note = self.critical.notice if self.critical else self.note
            self.root = self._at_root.point[: self.form.n]
            self._differentiate()
            if definition.rank_loss:
                self._lose_rank(definition.rank_loss)
        self.local = Expanded(self.form, self._at_root)

    @property
    def origin(self) -> Sequence[Expr]:
        """What starts and iterates are measured from."""
        return self.root or [ZERO] * len(self._written)

    @property
    def equations(self) -> Sequence[Expr]:
        """After any rank loss."""
        return self.form.equations

    def values_at_root(self) -> list[Expr]:
        """Of the parts of F and F′."""
        return self._at_root.found()

    def about(self, root: Sequence[Expr], on_continuum: bool = False) -> "System":
        """With another root of the same equations. Starts are still measured from this system's `origin`."""
        moved = copy(self)
        for name, value in vars(System).items():
            if isinstance(value, cached_property):
                vars(moved).pop(name, None)
        moved.root, moved.note, moved._at_root = root, None, self.form.at(root)
        moved._on_continuum, moved.grounds = on_continuum, None
        moved.root_equations, moved.fold, moved.rank_loss = [], None, 0  # they led to the stated root
        moved.key = f"{self.key};about {listing(root, self.form.n)}"
        try:
            list(map(moved._at_root, self.form.outer))  # at a jump, the branch's derivative is not F′
            self.form.jacobian.map(moved._at_root)
            moved.local = Expanded(self.form, moved._at_root)
        except Undefined:
            moved.local = Literal(self.form, root)
        moved.local.start_shift = tuple(exact(old - new) for old, new in zip(self.origin, root, strict=True))
        return moved

    def parser(self) -> Parser:
        parser = parser_of(self._definition)
        if self.critical:
            parser.bind(self._definition.critical, self.critical.value)
        return parser

    def read(self, parser: Parser) -> list[Expr]:
        """The equations as they are written."""
        return _equations(parser, self._definition.equations, "equation")

    def point(self, parser: Parser, texts: Sequence[str], what: str) -> list[Expr]:
        """The real coordinates of a root or a start."""
        if not isinstance(parser, ComplexParser):
            return _read(parser.constant, texts, f"{what} value")
        values = _read(parser.complex_constant, texts, f"{what} value")
        return complex_point(values, len(self._definition.variables), f"the {what}") if texts else []

    @cached_property
    def key(self) -> str:
        loss = self._definition.rank_loss
        marks = (f";rank_loss {loss}" if loss else "") + ";complex" * self._definition.is_complex
        return listing([*self._written, *self.root], self.form.n) + marks

    @cached_property
    def kind(self) -> Kind:
        with naming("the problem's derivative"):
            return classify(
                self.form,
                self._at_root,
                on_continuum=self._on_continuum,
                is_complex=self._definition.is_complex,
            )

    @cached_property
    def isolation(self) -> Isolation:
        if not self.local.is_expanded:
            return without_jacobian(self.equations, self.root)
        return isolation(self.form, self._at_root, self.kind)

    @cached_property
    def nearly_singular(self) -> NearlySingular | None:
        if not self.local.is_expanded or self.kind.nullity or not self.kind.smooth:
            return None
        return nearly_singular(self.form, self.root)

    def _checked_root(self, given: list[Expr], root_equations: list[Expr]) -> tuple[ValuesAt, str | None]:
        """A refined root is named after the equations as written, if they will do. Keys depend on that."""
        if list(self.equations) == self._written:
            return checked_root(self._by_parts(given), self._written, given, root_equations)
        try:
            at_root, note = checked_root(self._definition, self._written, given, root_equations)
        except InputError:
            return checked_root(self._definition, self.equations, given, with_limits(root_equations, given))
        return self.form.at(at_root.point[: self.form.n]), note

    def _by_parts(self, given: list[Expr]) -> Definition:
        """The definition, with a text for each real coordinate of the root, which must not lie on a cut."""
        definition, at_given = self._definition, ValuesAt(given)
        if not definition.is_complex:
            return definition
        for row, equation in enumerate(self._written):
            try:
                at_given(equation)
            except TooLarge:
                raise
            except Undefined:
                raise _not_holomorphic(definition.describe(row)) from None
        is_whole = len(definition.root) < len(given)
        return replace(definition, root=typed_parts(definition.root)) if is_whole else definition

    def _differentiate(self) -> None:
        try:
            with noting():
                self.form.jacobian.map(self._at_root)
        except TooLarge:
            raise
        except Undefined:
            self._refuse_kink()

    def _refuse_kink(self) -> NoReturn:
        """Names the first entry of F′ that has no value."""
        at_root = ValuesAt(self.root)
        for i, equation in enumerate(self.equations):
            for j, entry in gradients([equation])[0].items():
                try:
                    at_root(entry)
                except Undefined:
                    if self._definition.is_complex:
                        raise _not_holomorphic(self._definition.describe(i)) from None
                    raise InputError(
                        f"{self._definition.describe(i)} is not differentiable in "
                        f"{quoted(self._definition.variables[j])} at the root, and every method needs the "
                        "Jacobian there; rewrite it so that each part is differentiable, as in x^(3/2) for "
                        "x*sqrt(x)."
                    ) from None
        raise Undefined("has a sum with a term that is not differentiable at the root; rewrite that term")

    def _lose_rank(self, loss: int) -> None:
        if classify(self.form, self._at_root).nullity:
            raise InputError(
                "the Schnabel–Frank construction needs a regular root, and this one is singular already; "
                "leave out the rank loss."
            )
        matrix = self.form.jacobian.map(self._at_root).rows(number)
        self.form = lifted(with_rank_loss(self.equations, matrix, self.root, loss, self._definition.parts))
        with noting():
            self._at_root = self.form.at(self.root)
        self._differentiate()


def with_limits(equations: list[Expr], root: Sequence[Expr]) -> list[Expr]:
    """Looking for removable singularities has an effort of its own, so that it gets no problem refused."""
    with suppress(TooMuchWork, Undefined), at_most(limits.effort(len(equations))):
        return without_removable(equations, root)
    return equations


def _not_holomorphic(equation: str) -> InputError:
    return InputError(
        f"{equation} has no complex derivative at the root, which is a zero of a divisor or lies on a branch "
        "cut; cancel the divisor, or move the cut, as with I*sqrt(-z) for sqrt(z)."
    )


def _read(read: Callable[[str], T], texts: Sequence[str], subject: str) -> list[T]:
    formulas = []
    for place, text in enumerate(texts):
        with naming(f"{subject} {place + 1} ({described(text)})"):
            formulas.append(read(text))
    return formulas


def _equations(parser: Parser, texts: Sequence[str], subject: str) -> list[Expr]:
    if isinstance(parser, ComplexParser):
        return [part for parts in _read(parser.parts, texts, subject) for part in parts]
    return _read(parser.equation, texts, subject)


def _read_box(parser: Parser, definition: Definition) -> list[tuple[Expr, Expr]]:
    if definition.box and isinstance(parser, ComplexParser):
        return complex_box(parser, definition.box, definition.coordinates, "the box")
    box = []
    for name, ends in zip(definition.variables, definition.box, strict=False):
        low, high = _read(parser.constant, ends, "the box's end")
        if (order := sign(high - low)) <= 0:
            raise InputError(
                f"the box is {'reversed' if order else 'empty'} in {quoted(name)}, from {quoted(ends[0])} to "
                f"{quoted(ends[1])}; give the lower end first, and a larger one after it."
            )
        box.append((low, high))
    return box


@lru_cache(maxsize=64)
def system_of(definition: Definition) -> System:
    """A worker meets the same problem in every shard, and reads it once."""
    require_sound_gmpy2()
    return System(definition)
