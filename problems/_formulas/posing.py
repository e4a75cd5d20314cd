"""Every problem as the square system F(u) = 0 by which it is judged.

A fixed point of G is a root of u − G. A minimum of f is a root of ∇f, and a fit is a minimum of ½‖r‖².
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

from .._input.errors import InputError, naming, quoted
from .._reading.definition import Definition, numbered
from .._reading.text.equations import described, family_parts
from .calls import call
from .derivatives import Gradient, gradients, jacobian
from .expression import ONE, ZERO, Expr, linear, product, total, walk
from .functions import FUNCTIONS
from .parsing.any_row import Term
from .parsing.parser import Parser
from .row_sums import has_columns, has_unknowns

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Objective:
    """f, in the first n variables. That of a fit is half the sum of the squares of its `residuals`."""

    formula: Expr
    n: int
    residuals: Sequence[Expr] = ()

    @property
    def m(self) -> int:
        """How many residuals there are. It is 0 unless this is a fit."""
        return len(self.residuals)

    @classmethod
    def of_fit(cls, residuals: Sequence[Expr], n: int) -> "Objective":
        return cls(linear((Fraction(1, 2), r**2) for r in residuals), n, residuals)

    @property
    def parts(self) -> Sequence[Expr]:
        """The formulas that were typed."""
        return self.residuals or [self.formula]

    @property
    def stated(self) -> Sequence[Expr]:
        """Those that tell it from any other."""
        return self.parts

    def named_parts(self, definition: Definition) -> Iterator[tuple[str, Expr]]:
        are_its_texts = len(self.parts) == len(definition.equations)
        for place, part in enumerate(self.parts):
            yield definition.name_of(place) if are_its_texts else "a residual", part

    def with_parts(self, parts: Sequence[Expr]) -> "Objective":
        if list(parts) == list(self.parts):
            return self
        return self.of_fit(parts, self.n) if self.residuals else Objective(parts[0], self.n)

    @cached_property
    def slopes(self) -> list[Gradient]:
        """Of each of the `parts`. For a fit they are the rows of J."""
        return gradients(self.parts)

    @cached_property
    def gradient(self) -> list[Expr]:
        """That of a fit is Jᵀr, in which all entries share the formulas of r."""
        weighted = list(zip(self.residuals or [ONE], self.slopes, strict=True))
        return [total(r * row[j] for r, row in weighted if j in row) for j in range(self.n)]

    @cached_property
    def indicator(self) -> Expr:
        """1, where f has a value. It takes the functions whose domains ∇f has lost, as 1/x that of log x."""
        lost = set(_with_domains(self.parts)).difference(_with_domains(self.gradient))
        return product((call("positive", 1 + part**2), 1) for part in lost)


@dataclass(frozen=True, eq=False)
class LongFit(Objective):
    """A fit with more residuals than its `residuals`: a further one for each row of each of the `terms`."""

    terms: Sequence[Term] = ()

    @classmethod
    def of(cls, residuals: Sequence[Expr], terms: Sequence[Term], n: int) -> "LongFit":
        squares = total(rows.sum(r**2) for rows, r in terms)
        return cls(Objective.of_fit(residuals, n).formula + squares / 2, n, residuals, terms)

    @property
    def m(self) -> int:
        return len(self.residuals) + sum(rows.count for rows, _ in self.terms)

    @property
    def parts(self) -> Sequence[Expr]:
        """A sum of squares stands for the residuals of a term: it has a value where they all have."""
        return [*self.residuals, *(rows.node(r**2) for rows, r in self.terms)]

    @property
    def stated(self) -> Sequence[Expr]:
        return [*self.residuals, *(rows.node(r) for rows, r in self.terms)]

    def with_parts(self, parts: Sequence[Expr]) -> "LongFit":
        return (
            self if list(parts) == self.parts else self.of(parts[: len(self.residuals)], self.terms, self.n)
        )

    @cached_property
    def gradient(self) -> list[Expr]:
        return jacobian([self.formula], self.n)[0]

    @cached_property
    def normal_matrix(self) -> list[list[Expr]]:
        """JᵀJ."""
        short, long = (jacobian(x, self.n) for x in (self.residuals, [r for _, r in self.terms]))

        @cache
        def entry(j: int, k: int) -> Expr:
            sums = (rows.sum(J[j] * J[k]) for (rows, _), J in zip(self.terms, long, strict=True))
            return total([*(J[j] * J[k] for J in short), *sums])

        return [[entry(*sorted((j, k))) for k in range(self.n)] for j in range(self.n)]

    @cached_property
    def written_out(self) -> Objective:
        """For a method that asks for every residual."""
        members = (member for rows, r in self.terms for member in rows.written_out(r))
        return Objective(self.formula, self.n, [*self.residuals, *members])


def _with_domains(formulas: Sequence[Expr]) -> Iterable[Expr]:
    for part in walk(formulas, lambda part: not part.variables):
        if part.op == "rows":
            inner = (x for x in _with_domains([part.data.term]) if has_unknowns(x))
            yield from (part.data.rows.node(x) if has_columns(x) else x for x in inner)
        if part.op == "power" or (part.op == "call" and FUNCTIONS[part.data].domain.margins(0)):
            yield part


class Posed(NamedTuple):
    equations: list[Expr]
    objective: Objective | None = None


def posed(parser: Parser, definition: Definition) -> Posed:
    """The texts as they are written, in real coordinates."""
    texts, n, noun = definition.equations, len(definition.variables), definition.posing.noun
    if definition.posed_as == "equations":
        return Posed(read_equations(parser, texts, noun))
    if definition.posed_as == "fixed_point":
        return Posed(_displacements(parser, definition))
    if definition.posed_as == "residuals":
        objective = _fit(parser, definition)
    else:
        with naming(definition.name_of(0)):
            objective = Objective(parser.value(texts[0]), n)
    with naming(f"the gradient of the {'objective' if len(texts) == 1 else 'sum of squares'}"):
        if all(entry is ZERO for entry in objective.gradient):
            raise InputError(
                f"there is no variable in the {definition.posed_as}; use those that are declared."
            )
    return Posed(objective.gradient, objective)


def _fit(parser: Parser, definition: Definition) -> Objective:
    members: list[str | Term] = []
    for place, text in enumerate(definition.equations):
        with naming(definition.name_of(place)):
            members += parser.family(text) if family_parts(text)[1] else [text]
    residuals = read_each(parser.equation, [x for x in members if isinstance(x, str)], "residual")
    terms, n = [x for x in members if isinstance(x, Term)], len(definition.variables)
    return LongFit.of(residuals, terms, n) if terms else Objective.of_fit(residuals, n)


def _displacements(parser: Parser, definition: Definition) -> list[Expr]:
    """u − G. A formula is that of the variable in its place, or of the one that it is set equal to."""
    unknowns = {parser.unknown(j): name for j, name in enumerate(definition.variables)}
    found: dict[Expr, list[Expr]] = {}
    for place, (unknown, text) in enumerate(zip(unknowns, definition.equations, strict=True)):
        with naming(subject := definition.name_of(place)):
            left, formula = parser.left_side(text), parser.equation(text)
            if left and left not in unknowns:
                raise InputError(f"{subject} must have a variable alone before its '=', or have no '='.")
            if (target := left or unknown) in found:
                raise InputError(f"{quoted(unknowns[target])} has two formulas; give one for each variable.")
            found[target] = parser.real_parts(formula if left else unknown - formula)
    return [part for unknown in unknowns for part in found[unknown]]


def read_equations(parser: Parser, texts: Sequence[str], subject: str) -> list[Expr]:
    equations = read_each(lambda text: parser.real_parts(parser.equation(text)), texts, subject)
    return [part for parts in equations for part in parts]


def read_each(read: Callable[[str], T], texts: Sequence[str], subject: str) -> list[T]:
    formulas = []
    for place, text in enumerate(texts):
        with naming(f"{numbered(subject, place)} ({described(text)})"):
            formulas.append(read(text))
    return formulas
