"""Every problem as the square system F(u) = 0 by which it is judged.

A fixed point of G is a root of u − G. A minimum of f is a root of ∇f, and a fit is a minimum of ½‖r‖².
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

from .._input.errors import InputError, naming, quoted
from .._reading.definition import Definition, numbered
from .._reading.text.equations import described
from .calls import call
from .derivatives import Gradient, gradients
from .expression import ONE, ZERO, Expr, linear, product, total, walk
from .functions import FUNCTIONS
from .parsing.parser import Parser

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Objective:
    """f, in the first n variables. That of a fit is half the sum of the squares of its `residuals`."""

    formula: Expr
    n: int
    residuals: Sequence[Expr] = ()

    @classmethod
    def of_fit(cls, residuals: Sequence[Expr], n: int) -> "Objective":
        return cls(linear((Fraction(1, 2), r**2) for r in residuals), n, residuals)

    @property
    def parts(self) -> Sequence[Expr]:
        """The formulas that were typed."""
        return self.residuals or [self.formula]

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


def _with_domains(formulas: Sequence[Expr]) -> Iterable[Expr]:
    for part in walk(formulas, lambda part: not part.variables):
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
        objective = Objective.of_fit(read_each(parser.equation, texts, noun), n)
    else:
        with naming(definition.name_of(0)):
            objective = Objective(parser.value(texts[0]), n)
    with naming(f"the gradient of the {'objective' if len(texts) == 1 else 'sum of squares'}"):
        if all(entry is ZERO for entry in objective.gradient):
            raise InputError(
                f"there is no variable in the {definition.posed_as}; use those that are declared."
            )
    return Posed(objective.gradient, objective)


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
