"""The mathematics of a definition: its formulas read, and its root checked if it states one.

Whether there is a root is decided here. Without one, F is taken as it is written, about the origin.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property, lru_cache

from .._formulas.constants.exact import by_earlier_rule, exact
from .._formulas.expression import ZERO, Expr, listing
from .._formulas.parsing.draws import Draw
from .._formulas.parsing.parser import Parser
from .._formulas.posing import Posed, posed, read_each, read_equations
from .._input.errors import naming, quoted
from .._input.limits import DENSE_UNKNOWNS
from .._local.local import Literal, Local
from .._numbers.fields import noting
from .._numbers.intervals import require_sound_gmpy2
from .._reading.definition import Definition, as_lists
from .._reading.text.equations import family_parts
from .._roots.search.folds import Critical, critical_point
from .analysed import AnalysedRoot, as_found, as_stated, form_of, from_filled_objective
from .points import read_box, read_point
from .understanding import parser_of


class ParsedSystem:
    draws: tuple[Draw, ...] = ()
    """The numbers that each run brings, in their order."""
    typical_values: Sequence[float] = ()

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.critical: Critical | None = None
        self.analysed: AnalysedRoot | None = None
        with noting() as self.assumed, by_earlier_rule(definition.by_earlier_rule):  # in reading the texts
            self._set_up(definition)

    @staticmethod
    def read_all(parser: Parser, definition: Definition) -> tuple[Posed, list[Expr], list[Expr]]:
        """Every parameter, and the problem as it is written, with its root and its root equations."""
        for name, value in definition.parameters:
            with naming(f"parameter {quoted(name)} ({quoted(as_lists(value))})"):
                parser.check_parameter(name)
        members = [text for text in definition.equations if not family_parts(text)[1]]
        read_each(parser.check_size, members, definition.posing.noun)
        read_each(parser.check_size, definition.root_equations, "root equation")
        written = posed(parser, definition)
        given = read_point(parser, definition.root, len(definition.variables), "root")
        return written, given, read_equations(parser, definition.root_equations, "root equation")

    def _set_up(self, definition: Definition) -> None:
        written, given, root_equations = self.read_all(parser := self.parser(), definition)
        if definition.critical:
            rough = given or read_each(parser.constant, definition.start, "start value")
            with naming("the problem"), noting():
                self.critical = critical_point(definition, self.parser, rough)
            parser, given = self.parser(), list(self.critical.root)
            written = self.read(parser)
        self.start = self.point(parser, definition.start, "start")
        self.box = read_box(parser, definition)
        self._stated = written.objective.stated if written.objective else written.equations
        with naming("the problem"):
            self._written, self.objective = from_filled_objective(written, given)
            if given:
                self.analysed = self._analysed(given, root_equations)
            self.form = self.analysed.form if self.analysed else form_of(definition, self._written, ())
            self.local: Local = self.analysed.local if self.analysed else Literal(self.form, self.origin)
            self.local.set_objective(self.objective)
        if self.objective and self.analysed:
            for name, part in self.objective.named_parts(definition):
                with naming(f"at the root, {name}"):
                    self.analysed.values(part)

    def _analysed(self, given: list[Expr], root_equations: list[Expr]) -> AnalysedRoot:
        return as_stated(self.definition, self._written, given, root_equations, self.critical)

    @property
    def typical(self) -> "ParsedSystem":
        """A member, if this is a set of problems."""
        return self

    def member(self, values: Sequence[float]) -> Definition:
        """The one with these values of the `draws`."""
        return self.definition

    @property
    def root(self) -> Sequence[Expr]:
        """Empty if there is none."""
        return self.analysed.point if self.analysed else ()

    @property
    def origin(self) -> Sequence[Expr]:
        """What starts and iterates are measured from."""
        return self.root or [ZERO] * len(self._written)

    @property
    def equations(self) -> Sequence[Expr]:
        """After any rank loss."""
        return self.form.equations

    def about(self, root: Sequence[Expr], on_continuum: bool = False) -> "ParsedSystem":
        """With another root of the same equations. Starts are still measured from this system's `origin`."""
        moved = copy(self)
        moved.analysed = as_found(self.form, root, self.definition.is_complex, on_continuum)
        moved.local, moved.key = moved.analysed.local, f"{self.key};about {listing(root, self.form.n)}"
        moved.local.start_shift = tuple(exact(old - new) for old, new in zip(self.origin, root, strict=True))
        moved.local.set_objective(self.objective)
        return moved

    def as_written(self) -> "ParsedSystem":
        """F is not expanded about the root, so its operations are those of the text."""
        plain = copy(self)
        plain.local, plain.key = Literal(self.form, self.origin), f"{self.key};as written"
        plain.local.set_objective(self.objective)
        return plain

    def parser(self) -> Parser:
        parser = parser_of(self.definition)
        if self.critical:
            parser.bind(self.definition.critical, self.critical.value)
        return parser

    def read(self, parser: Parser) -> Posed:
        """The problem as it is written."""
        return posed(parser, self.definition)

    def point(self, parser: Parser, texts: Sequence[str], what: str) -> list[Expr]:
        """The real coordinates of a root or a start."""
        return read_point(parser, texts, len(self.definition.variables), what)

    @cached_property
    def key(self) -> str:
        loss = self.definition.rank_loss
        marks = (f";rank_loss {loss}" if loss else "") + ";complex" * self.definition.is_complex
        if (posed_as := self.definition.posed_as) != "equations":
            marks += f";{posed_as} {len(self._stated)} in {self.form.n}"
        return listing([*self._stated, *self.root], max(self.form.n, len(self._stated))) + marks


_kept: dict[Definition, ParsedSystem] = {}


@contextmanager
def keeping_systems(definitions: Iterable[Definition]) -> Iterator[None]:
    """For many passes over more problems than `system_of` remembers. Large ones are not kept."""
    try:
        for definition in definitions:
            if len(definition.coordinates) <= DENSE_UNKNOWNS and not definition.may_draw:
                _kept[definition] = system_of(definition)
        yield
    finally:
        _kept.clear()


@lru_cache(maxsize=64)
def system_of(definition: Definition) -> ParsedSystem:
    """A worker meets the same problem in every shard, and reads it once."""
    require_sound_gmpy2()
    return _kept.get(definition) or ParsedSystem(definition)
