"""The mathematics of a definition: its formulas read, its root checked, its Jacobian derived."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

from .._formulas.derivatives import jacobian
from .._formulas.expression import Expr, TooLarge, Undefined, canonical_text
from .._formulas.parser import Parser
from .._input.errors import InputError, naming
from .._input.wording import quoted
from .._local.local import Local
from .._numbers.library import require_sound_gmpy2
from .._reading.definition import Definition
from .._roots.checking import checked_root
from .._roots.critical import Critical, critical_point
from .._roots.isolation import Isolation, isolation
from .._roots.kind import Kind, classify
from .._roots.nearly_singular import NearlySingular, nearly_singular
from .._roots.schnabel_frank import with_rank_loss


class System:
    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self.critical: Critical | None = None
        parser = self.parser()
        for name, text in definition.parameters:
            with naming(f"parameter {quoted(name)} ({quoted(text)})"):
                parser.parameter(name)
        self._written = _read(parser.equation, definition.equations, "equation")
        given = _read(parser.constant, definition.root, "root value")
        root_equations = _read(parser.equation, definition.root_equations, "root equation")
        with naming("the problem"):
            if definition.critical:
                self.critical = critical_point(definition, self.parser, given)
                self._written = _read(self.parser().equation, definition.equations, "equation")
                given = list(self.critical.root)
            self._at_root, self.note = checked_root(definition, self._written, given, root_equations)
            self.note = self.critical.notice if self.critical else self.note
            self.root = self._at_root.point
            self._differentiate(self._written)
            if definition.rank_loss:
                self._lose_rank(definition.rank_loss)
        self.local = Local(self._equations, self._jacobian, self._at_root)

    def parser(self) -> Parser:
        parser = Parser(self._definition.variables, dict(self._definition.parameters))
        if self.critical:
            parser.bind(self._definition.critical, self.critical.value)
        return parser

    @cached_property
    def key(self) -> str:
        loss = self._definition.rank_loss
        return canonical_text([*self._written, *self.root]) + (f";rank_loss {loss}" if loss else "")

    @cached_property
    def kind(self) -> Kind:
        with naming("the problem's derivative"):
            return classify(self._equations, self._jacobian, self._at_root)

    @cached_property
    def isolation(self) -> Isolation:
        return isolation(self._equations, self._jacobian, self._at_root, self.kind)

    @cached_property
    def nearly_singular(self) -> NearlySingular | None:
        if self.kind.nullity or not self.kind.smooth:
            return None
        return nearly_singular(self._equations, self.root)

    def _differentiate(self, equations: Sequence[Expr]) -> None:
        self._equations, self._jacobian = equations, jacobian(equations, len(equations))
        for i, row in enumerate(self._jacobian):
            for name, entry in zip(self._definition.variables, row, strict=True):
                try:
                    self._at_root(entry)
                except TooLarge:
                    raise
                except Undefined:
                    raise InputError(
                        f"{self._definition.describe(i)} is not differentiable in {quoted(name)} at the "
                        "root, and every method needs the Jacobian there; rewrite it so that each part is "
                        "differentiable, as in x^(3/2) for x*sqrt(x)."
                    ) from None

    def _lose_rank(self, loss: int) -> None:
        if classify(self._equations, self._jacobian, self._at_root).nullity:
            raise InputError(
                "the Schnabel–Frank construction needs a regular root, and this one is singular already; "
                "leave out the rank loss."
            )
        matrix = [[self._at_root(entry) for entry in row] for row in self._jacobian]
        self._differentiate(with_rank_loss(self._equations, matrix, self.root, loss))


def _read(read: Callable[[str], Expr], texts: Sequence[str], subject: str) -> list[Expr]:
    formulas = []
    for place, text in enumerate(texts):
        with naming(f"{subject} {place + 1} ({quoted(text)})"):
            formulas.append(read(text))
    return formulas


@lru_cache(maxsize=64)
def system_of(definition: Definition) -> System:
    """A worker meets the same problem in every shard, and reads it once."""
    require_sound_gmpy2()
    return System(definition)
