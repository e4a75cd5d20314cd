"""Operations in the order written, and their derivatives by the chain rule, from the inside outwards.

    op                  args                data
    number                                  a Fraction or a Constant
    variable                                its index. Those from n on are given, and have no derivative
    negative, product, quotient, power
    sum                 from left to right
    call                                    the function's name
    less                                    whether equality holds too
    choice              flag, yes, no

A term may be an *array*, with an entry for each value of an index, which keeps a long sum short. Its bits are
those of the entries written out.

    array               the entries
    spread              a number            how often it is repeated
    entry               an array            the place
    changed             an array, a number  the place that gets it
    total               a number, an array  how many entries are added to the number, in order
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any

from ..constants.exact import Exact
from ..expression import Expr
from .functions import slopes, value_of

Gradient = dict[int | range, "Term"]
"""By variable. The key of a *block* is a range of variables, and its entry k is the derivative by the k-th.

A number has one block at most, and no other key within that. An array has a block alone, or none."""


class Term:
    __slots__ = ("args", "data", "is_array", "op", "place", "terms", "uses")

    def __init__(self, terms: "Terms", op: str, args: tuple["Term", ...], data: Any, place: int) -> None:
        self.terms, self.op, self.args, self.data, self.place = terms, op, args, data, place
        is_whole = op in ("entry", "total")
        self.is_array: bool = op in ("array", "spread") or (not is_whole and any(x.is_array for x in args))
        uses = frozenset[range | None]().union(*(x.uses for x in args))
        if op == "array" and uses:
            uses = frozenset([data])
        self.uses: frozenset[range | None] = (
            frozenset([None]) if op == "variable" or (is_whole and uses) else uses
        )
        """The ranges of variables that go into it entry by entry, and None for any other variable."""

    def __neg__(self) -> "Term":
        return self.terms.made("negative", self)

    def __add__(self, other: Any) -> "Term":
        return self.terms.made("sum", self, other)

    def __radd__(self, other: Any) -> "Term":
        return self.terms.made("sum", other, self)

    def __sub__(self, other: Any) -> "Term":
        return self + -other

    def __rsub__(self, other: Any) -> "Term":
        return other + -self

    def __mul__(self, other: Any) -> "Term":
        other, one = self.terms.lifted(other), self.terms.one
        return other if self is one else self if other is one else self.terms.made("product", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Term":
        return self.terms.made("quotient", self, other)

    def __rtruediv__(self, other: Any) -> "Term":
        return self.terms.made("quotient", other, self)

    def __pow__(self, other: Any) -> "Term":
        other = self.terms.lifted(other)
        if other is self.terms.zero:
            return self.terms.one
        return self if other is self.terms.one else self.terms.made("power", self, other)


class Terms:
    """Those of one problem. Equal ones are the same object."""

    def __init__(self, n: int) -> None:
        self._n, self._made = n, dict[tuple[Any, ...], Term]()
        self._gradients: dict[Term, Gradient] = {}
        self.zero, self.one = self.lifted(0), self.lifted(1)

    def made(self, op: str, *args: Any, data: Any = None) -> Term:
        key = op, tuple([x if type(x) is Term else self.lifted(x) for x in args]), data
        if key not in self._made:
            self._made[key] = Term(self, *key, len(self._made))
        return self._made[key]

    def lifted(self, x: Term | Expr | Fraction | int) -> Term:
        """A formula must be a constant, and becomes one number."""
        if isinstance(x, Expr):
            return self.made("number", data=x.data if x.op == "number" else Exact(x))
        return x if isinstance(x, Term) else self.made("number", data=Fraction(x))

    def variable(self, index: int) -> Term:
        return self.made("variable", data=index)

    def call(self, name: str, *args: Any) -> Term:
        return self.made("call", *args, data=name)

    def total(self, start: Term | None, x: Term, count: int | None) -> Term:
        """The start plus x, or plus so many entries of x."""
        if count is None:
            return x if start is None else start + x
        return self.made("total", start or self.zero, x, data=count)

    def gradient(self, top: Term) -> Gradient:
        for term in _in_order([top], lambda x: not x.uses or x in self._gradients):
            self._gradients[term] = self._gradient(term)
        return self._gradients.get(top, {})

    def _gradient(self, y: Term) -> Gradient:
        if y.op == "variable":
            return {y.data: self.one} if y.data < self._n else {}
        if y.op in ("array", "less"):
            return {y.data: self.one} if y.op == "array" else {}
        inner = [self._gradients.get(x, {}) for x in y.args]
        if y.is_array:
            inner = [g if x.is_array else self._singly(g) for x, g in zip(y.args, inner, strict=True)]
        match y.op, y.args:
            case "negative", _:
                return _each(inner[0], Term.__neg__)
            case "sum", _:
                return self._sum(inner)
            case "quotient", (_, b):
                return _each(self._sum([inner[0], _each(inner[1], lambda d: -(y * d))]), lambda d: d / b)
            case "choice", (flag, *_):
                yes, no = map(self._singly, inner[1:])
                return {j: self.made(y.op, flag, yes.get(j, 0), no.get(j, 0)) for j in yes | no}
            case "total", _:
                return self._of_total(inner[0], inner[1], y.data)
        factors = y.args[::-1] if y.op == "product" else _of_power(y) if y.op == "power" else slopes(y)
        return self._sum([_each(g, x.__mul__) for g, x in zip(inner, factors, strict=True) if x])

    def _of_total(self, start: Gradient, of_array: Gradient, count: int) -> Gradient:
        if _block(of_array):
            spread = _each(of_array, lambda d: d if d.is_array else self.made("spread", d, data=count))
            return self._sum([start, spread])
        start = self._singly(start) if of_array else start
        return start | {j: self.total(start.get(j), d, count) for j, d in of_array.items()}

    def _sum(self, gradients: Sequence[Gradient]) -> Gradient:
        blocks = set(filter(None, map(_block, gradients)))
        if len(blocks) > 1:
            return self._sum(list(map(self._singly, gradients)))
        block, found = next(iter(blocks), range(0)), Gradient()
        for key, d in (item for gradient in gradients for item in gradient.items()):
            if key == block and key not in found:
                earlier = [(j, found.pop(j)) for j in list(found) if j in block]
                found[key] = reduce(lambda array, at: self._added_at(array, block, *at), earlier, d)
            elif key != block and block in found and key in block:
                found[block] = self._added_at(found[block], block, key, d)
            else:
                found[key] = found[key] + d if key in found else d
        return found

    def _added_at(self, array: Term, block: range, variable: Any, d: Term) -> Term:
        place = block.index(variable)
        return self.made("changed", array, self.made("entry", array, data=place) + d, data=place)

    def _singly(self, gradient: Gradient) -> Gradient:
        """Of a number, without a block."""
        if not (block := _block(gradient)):
            return gradient
        entries: Gradient = {j: self.made("entry", gradient[block], data=k) for k, j in enumerate(block)}
        return {j: d for j, d in gradient.items() if j != block} | entries


def _block(gradient: Gradient) -> range | None:
    return next((key for key in gradient if isinstance(key, range)), None)


def _each(gradient: Gradient, change: Callable[[Term], Term]) -> Gradient:
    return {key: change(d) for key, d in gradient.items()}


def _of_power(y: Term) -> list[Term]:
    base, exponent = y.args
    is_whole = exponent.op == "number" and getattr(exponent.data, "denominator", 0) == 1
    return [
        exponent * base ** (exponent.data - 1 if is_whole else exponent - 1),
        y * y.terms.call("log", base),
    ]


def _in_order(tops: Iterable[Term], skip: Callable[[Term], bool] = lambda _: False) -> list[Term]:
    found, stack = set(), list(tops)
    while stack:
        if (term := stack.pop()) not in found and not skip(term):
            found.add(term)
            stack += term.args
    return sorted(found, key=lambda term: term.place)


def evaluated(wanted: Sequence[Term], point: Sequence[Any], machine: Any) -> list[Any]:
    """On the numbers of a recording."""
    values: dict[Term, Any] = {}
    for term in _in_order(wanted):
        values[term] = _value(term, [values[x] for x in term.args], point, machine)
    return [values[term] for term in wanted]


def _value(term: Term, args: list[Any], point: Sequence[Any], machine: Any) -> Any:
    match term.op:
        case "number":
            return machine.constant(term.data)
        case "variable":
            return point[term.data]
        case "negative":
            return -args[0]
        case "sum":
            return reduce(add, args)
        case "product":
            return args[0] * args[1]
        case "quotient":
            return args[0] / args[1]
        case "power":
            return args[0] ** args[1]
        case "call":
            return value_of(term.data, args, machine)
        case "less":
            return machine.lift(machine.less(*args, or_equal=term.data))
        case "choice":
            return machine.pick(*args)
    return machine.on_array(term.op, args, term.data)
