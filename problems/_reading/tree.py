"""A formula as it was written, in no notation in particular. Nothing in it is looked up or computed yet."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple


class Place(NamedTuple):
    """A stretch of a formula's text, which `str` gives."""

    text: str = ""
    start: int = 0
    end: int = 0

    def __str__(self) -> str:
        return self.text[self.start : self.end]


@dataclass(frozen=True, slots=True)
class Node:
    place: Place = field(default=Place(), kw_only=True, compare=False, repr=False)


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
class Comparison(Node):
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
class Loop(Node):
    """for index = range"""

    index: str
    range: Range


@dataclass(frozen=True, slots=True)
class Reduction(Node):
    """sum(body for j = 1..n) or prod(…). The first loop is the outermost."""

    kind: str
    body: Node
    loops: tuple[Loop, ...]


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
    loops: tuple[Loop, ...] = ()
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True, compare=False)
