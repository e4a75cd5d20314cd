"""The numbers of a quantity's formula that stay off the tape for as long as their leading digits will do."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

from broydenlab.problems import InputError

from .._language.choice import where
from .._language.scalars import OBSERVER, real_parts
from .._quantities.terms import PLAIN, Term
from .._quantities.words import observed_by
from .recording import Recorder
from .values import Value

_EXACT = (int, float, Fraction)
_MOST_LEAVES = 32  # in a term. Each is observed and checked, which costs more than an operation on the tape
_HIGHEST_POWER = 1024  # that is taken of leading digits, whose error it multiplies

Operation = Callable[..., Any]


class Size(Value):
    """A norm or the like, or what is made of such. It becomes a node only if more digits are asked of it.

    `on_tape` gives that node. There is none of a singular value, and so none of anything that has one in it.
    """

    def __init__(
        self, machine: Recorder, term: Term, on_tape: Callable[[], Any] | None = None, *, leaves: int = 1
    ) -> None:
        self.machine, self.negated, self.exact = machine, False, None
        self.term, self.on_tape, self.leaves = term, on_tape, leaves
        self.may_be_negative = term[0] in ("number", *PLAIN)

    @property
    def node(self) -> int:  # type: ignore[override]
        return self.machine.signed(self.value)

    @cached_property
    def value(self) -> Value:
        if self.on_tape is None:
            raise InputError(
                "a singular value has too few digits for this; it can be compared and computed with as a "
                "single number, but it can go into no exponent, `sign`, loop, solve or call of F."
            )
        return self.machine.lift(as_node(self.on_tape()))

    def __mul__(self, other: Any) -> Any:
        return _applied("product", operator.mul, self, other)

    def __truediv__(self, other: Any) -> Any:
        return _applied("quotient", operator.truediv, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _applied("quotient", operator.truediv, other, self)

    def __rmul__(self, other: Any) -> Any:
        return _applied("product", operator.mul, other, self)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, _EXACT) and other == 0:
            return self
        return _applied("sum", operator.add, self, other)

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __neg__(self) -> Any:
        return _applied("negative", operator.neg, self)

    def __abs__(self) -> Any:
        return _applied("absolute", abs, self)

    def __pow__(self, exponent: Any) -> Any:
        p = self.machine.lift(exponent).exact if isinstance(exponent, _EXACT) else None
        if p and abs(p) <= _HIGHEST_POWER:
            return _applied("power", lambda x: x**p, self, constants=(p,))
        return as_node(self) ** exponent

    def __lt__(self, other: Any) -> Any:
        return _less(self, other, or_equal=False)

    def __le__(self, other: Any) -> Any:
        return _less(self, other, or_equal=True)

    def __gt__(self, other: Any) -> Any:
        return _less(other, self, or_equal=False)

    def __ge__(self, other: Any) -> Any:
        return _less(other, self, or_equal=True)

    def __ne__(self, other: Any) -> Any:
        return (self < other) | (self > other)

    def __and__(self, other: Any) -> Any:
        return where(self, where(other, 1, 0), 0)

    def __or__(self, other: Any) -> Any:
        return where(self, 1, where(other, 1, 0))

    def __invert__(self) -> Any:
        return where(self, 0, 1)

    __rand__ = __and__
    __ror__ = __or__


def is_short(x: Any) -> bool:
    """Whether it has its leading digits alone."""
    return any(isinstance(part, Size) and not part.on_tape for part in real_parts([x]))


def as_node(x: Any) -> Any:
    return x.value if isinstance(x, Size) else x


def function_of(name: str, x: Value) -> Any:
    return _applied(name, lambda y: y.machine.call(name, y), x)


def in_order(a: Any, b: Any) -> tuple[Any, Any]:
    """On leading digits, a tie does no harm."""

    def on_nodes(place: int) -> Operation:
        return lambda x, y: machine.in_order(x, y)[place]

    machine = OBSERVER.get().size(a).machine
    return _applied("least", on_nodes(0), a, b), _applied("greatest", on_nodes(1), a, b)


def chosen(condition: Value, yes: Any, no: Any) -> Any:
    """On the tape, unless it has no node for a part of that."""
    if any(map(is_short, (condition, yes, no))) and all(isinstance(x, (Value, *_EXACT)) for x in (yes, no)):
        return _applied("choice", where, condition, yes, no)
    return condition.machine.choose(condition, lambda: yes, lambda: no)


def _less(a: Any, b: Any, *, or_equal: bool) -> Any:
    if is_short(a) or is_short(b):
        return _applied("is_positive", operator.pos, b - a, constants=(or_equal,))
    return (a if isinstance(a, Value) else b).machine.less(a, b, or_equal=or_equal)


def _may_be_negative(x: Any) -> bool:
    return x < 0 if isinstance(x, _EXACT) else getattr(x, "may_be_negative", True)


def _applied(name: str, on_nodes: Operation, *operands: Any, constants: Term = ()) -> Any:
    """Only a real quantity has more operations on leading digits than the product and quotient of sizes."""
    if not all(isinstance(x, (Value, *_EXACT)) for x in operands):
        return NotImplemented

    def on_tape() -> Any:
        nodes = list(map(as_node, operands))
        with observed_by(None):
            return on_nodes(*nodes)

    observer, has_nodes = OBSERVER.get(), not any(map(is_short, operands))
    has_sign = any(map(_may_be_negative, operands))
    leaves = sum(getattr(x, "leaves", 1) for x in operands)
    if observer.is_real:
        may_cancel = name == "log" or (name == "sum" and has_sign)
        is_exact = has_nodes and (may_cancel or leaves > _MOST_LEAVES)
    else:
        are_sizes = all(isinstance(x, Size) and x.term[0] not in PLAIN for x in operands)
        is_exact = not (are_sizes and name in ("product", "quotient"))
    if is_exact:
        return on_tape()
    sizes = [observer.size(x) for x in operands]
    term = name, *(x.term for x in sizes), *constants
    found = Size(sizes[0].machine, term, on_tape if has_nodes else None, leaves=leaves)
    found.may_be_negative = name in ("negative", "log") or (has_sign and name != "absolute")
    return found
