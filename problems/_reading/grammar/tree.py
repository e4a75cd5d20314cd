"""A formula as it was written, in no notation in particular. Nothing in it is looked up or computed yet.

`printed` gives it as text in the plain notation, with every product and every doubtful bracket written out.
"""

from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from ..._input import limits
from ..text.tokens import NUMBER, plain_number


class Span(NamedTuple):
    """A stretch of a formula's text, which `str` gives."""

    text: str = ""
    start: int = 0
    end: int = 0

    def __str__(self) -> str:
        return self.text[self.start : self.end]


@dataclass(frozen=True, slots=True)
class Node:
    place: Span = field(default=Span(), kw_only=True, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Number(Node):
    value: Fraction


@dataclass(frozen=True, slots=True)
class Name(Node):
    name: str


@dataclass(frozen=True, slots=True)
class Indexed(Node):
    """u[i - 1] or u[i, j]. An index may be a `Range`, as in u[1..n]."""

    name: str
    indices: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Sum(Node):
    """Each term has its sign, 1 or -1. So -x is a sum of one term."""

    terms: tuple[tuple[int, Node], ...]


@dataclass(frozen=True, slots=True)
class Product(Node):
    """Each factor has its exponent: 1, or -1 for a divisor. The first has 1."""

    factors: tuple[tuple[Node, int], ...]


@dataclass(frozen=True, slots=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True, slots=True)
class Call(Node):
    """The name is in lower case if it is that of a known function, and otherwise as it was written."""

    name: str
    args: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Relation(Node):
    """Only as an argument of a call. The relation is one of < <= > >= = !=."""

    relation: str
    left: Node
    right: Node


@dataclass(frozen=True, slots=True)
class Range(Node):
    """first..last, or first..last step stride. Both ends belong to it."""

    first: Node
    last: Node
    stride: Node | None = None


@dataclass(frozen=True, slots=True)
class ForClause(Node):
    """for index = range"""

    index: str
    range: Range


@dataclass(frozen=True, slots=True)
class SumOrProduct(Node):
    """sum(body for j = 1..n) or prod(…). The first loop is the outermost."""

    kind: str
    body: Node
    loops: tuple[ForClause, ...]


@dataclass(frozen=True, slots=True)
class Doubt(Node):
    """A part of a text with another tree at home than in the plain notation, and perhaps another value."""

    plain: Node
    home: Node
    readings: tuple[str, str]
    """For a refusal. {plain} and {home} stand for the two values."""
    is_sure: bool
    """Whether the text is known to come from there. The statement then holds the tree `home`."""
    has_index: bool


@dataclass(frozen=True, slots=True)
class Statement(Node):
    """A whole text: left [= right] [for i = 1..n, j = 1..m]. The first loop is the outermost."""

    left: Node
    right: Node | None = None
    loops: tuple[ForClause, ...] = ()
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True, compare=False)


_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


def printed(node: Node, binding: int = _RELATION) -> str:
    """In brackets, unless it binds as tightly as asked. Read again, the text gives the same formula."""
    own, parts = _ATOM, []
    match node:
        case Number():
            parts = [_number(node)]
        case Name(name):
            parts = [name]
        case Indexed(name, indices):
            parts = [name, "[", ", ".join(map(printed, indices)), "]"]
        case Call(name, args):
            parts = [name, "(", ", ".join(map(printed, args)), ")"]
        case Sum(terms):
            own = _SUM
            for sign, term in terms:
                is_leading = not parts and sign > 0 and _is_negation(term)
                parts.append(("", " + ", "-", " - ")[2 * (sign < 0) + bool(parts)])
                parts.append(printed(term, _SUM if is_leading else _PRODUCT))
        case Product(factors):
            own = _PRODUCT
            for place, (factor, exponent) in enumerate(factors):
                if place == 2 and factors[1][1] < 0 < exponent and all(_is_number(f) for f, _ in factors[:2]):
                    parts = ["(", *parts, ")"]
                parts.append(("/" if exponent < 0 else "*") * bool(place))
                parts.append(printed(factor, _SUM if not place and _is_negation(factor) else _POWER))
            own = _SUM if parts[1].startswith("-") else own
        case Power(base, exponent):
            own, parts = _POWER, [printed(base, _ATOM), "^", printed(exponent, _ATOM)]
        case Relation(relation, left, right):
            own, parts = _RELATION, [printed(left, _SUM), f" {relation} ", printed(right, _SUM)]
        case Range(first, last, stride):
            parts = [printed(first), "..", printed(last), f" step {printed(stride)}" if stride else ""]
        case SumOrProduct(kind, body, loops):
            parts = [kind, "(", printed(body), loops_in_words(loops), ")"]
        case Statement(left, right, loops):
            parts = [printed(left), " = ", printed(right) if right else "0", loops_in_words(loops)]
    return "".join(parts) if own >= binding else f"({''.join(parts)})"


def _is_negation(node: Node) -> bool:
    if isinstance(node, Product):
        return _is_negation(node.factors[0][0]) and not isinstance(node.factors[0][0], Product)
    return isinstance(node, Sum) and len(node.terms) == 1


def _is_number(node: Node) -> bool:
    return isinstance(node, Number)


def loops_in_words(loops: tuple[ForClause, ...]) -> str:
    return " for " * bool(loops) + ", ".join(f"{loop.index} = {printed(loop.range)}" for loop in loops)


def _number(node: Number) -> str:
    """A literal in the fewest digits. A number that stands in no text is a small whole one."""
    written = plain_number(str(node.place))
    if not NUMBER.fullmatch(written):
        return str(node.value)
    value = Decimal(written).normalize(Context(prec=limits.DIGITS))
    return f"{value:f}" if -7 < value.adjusted() < 16 else f"{value:e}".replace("+", "")
