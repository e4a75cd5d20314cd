"""Indices and ranges: their values, the functions that make whole numbers for them, and which key of a
table of parameters gives a member such as u[0,3] its value.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Any

import gmpy2

from ..._input import limits
from ..._input.errors import FormulaError, counted, quoted
from ..._reading.definition import Values
from ..._reading.grammar import tree
from ..._reading.text.equations import bindings
from ..._reading.text.tokens import Misread
from ..constants.exact import Exact, settle, sign
from ..expression import Expr, Open, number
from .draws import is_draw

Scope = dict[str, int]  # the values of the indices of the enclosing loops
Evaluate = Callable[[tree.Node, Scope], Expr]

DRAW = ""

_LARGEST = 10**18

ANY_ROW = 10**15
"""The value of an index that stands for every row of the data. See `any_row`."""


class NotForAnyRow(Exception):
    """The formula depends on which row it is."""


def is_any_row(index: int) -> bool:
    return abs(index) > ANY_ROW // 2


def children(node: tree.Node) -> list[tree.Node]:
    found: list[tree.Node] = []
    stack: list[Any] = [getattr(node, name) for name in vars(type(node))["__match_args__"]]
    while stack:
        if isinstance(part := stack.pop(), tuple):
            stack += part
        elif isinstance(part, tree.Node):
            found.append(part)
    return found


def descendants(top: tree.Node) -> list[tree.Node]:
    """With the node itself, and each before those inside it."""
    found = [top]
    for node in found:
        found += children(node)
    return found


@contextmanager
def located(place: str | Scope) -> Iterator[None]:
    """Adds the innermost term or parameter to the cause of a fault."""
    try:
        yield
    except FormulaError as fault:
        if not vars(fault).get("is_located"):
            cause, semicolon, fix = str(fault).partition(";")
            where = place if isinstance(place, str) else f"the term for {bindings(place)}"
            fault.args, vars(fault)["is_located"] = (f"{cause}, in {where}{semicolon}{fix}",), True
        raise


class Indices:
    """For the trees of one problem, which must outlive it. No index may take a name that is `declared`."""

    def __init__(self, evaluate: Evaluate, declared: Collection[str]) -> None:
        self._evaluate, self._declared = evaluate, declared
        self._names: dict[int, frozenset[str]] = {}

    def names(self, node: tree.Node) -> frozenset[str]:
        """Those in the node, but for the indices of its own sums. `DRAW` is among them if it has one."""
        if id(node) not in self._names:
            names = {node.name} if isinstance(node, tree.Name) else set()
            names |= {DRAW} if is_draw(node) else set()
            for child in children(node):
                names |= self.names(child)
            if isinstance(node, tree.SumOrProduct):
                names -= {loop.index for loop in node.loops}
            self._names[id(node)] = frozenset(names)
        return self._names[id(node)]

    def used(self, node: tree.Node, scope: Scope) -> tuple[int, ...]:
        """The values of the indices that the node depends on. A draw depends on all."""
        names = self.names(node)
        return tuple([value for name, value in scope.items() if name in names or DRAW in names])

    def whole(self, node: tree.Node, scope: Scope, what: str = "index") -> int:
        if (quick := self._quickly(node, scope)) is not None and abs(quick) < _LARGEST:
            return quick
        formula = self._evaluate(node, scope)
        subject = f"has the {what} {quoted(node.place)}, which"
        if formula.variables:
            raise Misread(f"{subject} depends on a variable; use numbers, parameters and indices")
        if (formula := settle(formula)).op != "number" or formula.data.denominator != 1:
            raise Misread(f"{subject} is {Exact(formula)!r}; make it a whole number, as floor() does")
        if abs(formula.data) >= _LARGEST:
            raise Misread(f"{subject} is beyond ±10^18; use a smaller one")
        return int(formula.data)

    def _quickly(self, node: tree.Node, scope: Scope) -> int | None:
        """Such as i - 1, without a formula for each part."""
        match node:
            case tree.Name(name):
                return scope.get(name)
            case tree.Number(value) if value.denominator == 1:
                return value.numerator
            case tree.Sum(terms):
                values = [(sign, self._quickly(term, scope)) for sign, term in terms]
                known = [sign * value for sign, value in values if value is not None]
                return sum(known) if len(known) == len(values) else None
        return None

    def values(self, node: tree.Range, scope: Scope) -> range:
        first, last = self.whole(node.first, scope, "bound"), self.whole(node.last, scope, "bound")
        stride = 1 if node.stride is None else self.whole(node.stride, scope, "step")
        if any(map(is_any_row, self.used(node, scope))):
            raise NotForAnyRow
        if stride == 0:
            raise Misread(f"has the range {quoted(node.place)}, whose step is 0; give another step")
        return range(first, last + (1 if stride > 0 else -1), stride)

    def of_loop(self, loop: tree.ForClause, scope: Scope) -> range:
        self.check_name(loop.index, scope)
        return self.values(loop.range, scope)

    def check_name(self, index: str, scope: Scope) -> None:
        if index in scope or index in self._declared:
            other = "an index around it" if index in scope else "a variable or parameter"
            raise Misread(f"has the index {quoted(index)}, which is also {other}; rename the index")

    def axis(self, node: tree.Node, scope: Scope) -> range:
        """Of a range, or of a single index."""
        if isinstance(node, tree.Range):
            return self.values(node, scope)
        return range(value := self.whole(node, scope), value + 1)

    def scopes(self, loops: Sequence[tree.ForClause], scope: Scope) -> Iterator[Scope]:
        """The last loop turns fastest."""
        if not loops:
            yield scope
            return
        for value in self.of_loop(loops[0], scope):
            yield from self.scopes(loops[1:], scope | {loops[0].index: value})

    def members(
        self, loops: Sequence[tree.ForClause], *, may_be_empty: bool = False, of: str = "variables"
    ) -> list[Scope]:
        """The scopes of a family that has at most as many members as there may be variables, or residuals."""
        scopes: list[Scope] = [{}]
        for loop in loops:
            ranges = [self.of_loop(loop, scope) for scope in scopes]
            self.check_count(loop.range, ranges, may_be_empty=may_be_empty, of=of)
            scopes = [scope | {loop.index: k} for scope, ks in zip(scopes, ranges, strict=True) for k in ks]
        return scopes

    def check_count(
        self, node: tree.Node, ranges: Sequence[range], *, may_be_empty: bool = False, of: str = "variables"
    ) -> None:
        count = sum(map(len, ranges))
        if count > (most := limits.most(of)):
            raise Misread(
                f"has the range {quoted(node.place)}, which makes {count:,} members, and a problem may have "
                f"{most:,} {of} at most; shorten it"
            )
        if ranges and not count and not may_be_empty:
            ends = ranges[0].start, ranges[0].stop - (1 if ranges[0].step > 0 else -1)
            raise Misread(
                f"has the range {quoted(node.place)}, which is empty as it goes from {ends[0]} to {ends[1]}; "
                "correct its ends or its step, or leave it out"
            )


ROUNDING = {"floor": "floor(n/2)", "ceil": "ceil(n/2)", "mod": "mod(i, n)"}


def rounded(name: str, args: Sequence[Expr]) -> Expr:
    """mod(a, b) has the sign of b, as in Python and MATLAB."""
    if len(args) != (2 if name == "mod" else 1):
        raise Misread(f"gives {name} the wrong number of arguments; write it as in {ROUNDING[name]}")
    if any(arg.variables for arg in args):
        raise Misread(f"takes {name} of a variable; give it numbers, parameters and indices alone")
    if any(arg.is_open for arg in args):
        raise Open
    if name == "mod":
        return args[0] - args[1] * _floor(args[0] / settle(args[1]))
    return number(_floor(args[0]) if name == "floor" else -_floor(-args[0]))


def _floor(constant: Expr) -> int:
    if (constant := settle(constant)).op == "number":
        return int(constant.data // 1)
    bits = 64 + max(0, gmpy2.get_exp(Exact(constant).value(53)))
    nearest = round(Fraction(*map(int, Exact(constant).value(bits).as_integer_ratio())))
    return nearest - (sign(constant - nearest) < 0)


Place = tuple[int, ...]


def member_name(name: str, place: Place) -> str:
    return f"{name}[{','.join(map(str, place))}]"


@dataclass(frozen=True)
class Rule:
    """An entry of the pattern is the name of an index, or the values that it matches."""

    key: str
    pattern: tuple[str | range, ...]
    body: tree.Node
    loops: tuple[tree.ForClause, ...] = ()

    @property
    def rank(self) -> tuple[int, int]:
        """The rule that fixes more indices wins, and then one that restricts them."""
        free = {entry for entry in self.pattern if isinstance(entry, str)}
        ranges = sum(isinstance(entry, range) and len(entry) != 1 for entry in self.pattern)
        return len(self.pattern) - len(free) - ranges, ranges + len(self.loops)

    def match(self, place: Place, indices: Indices) -> Scope | None:
        if len(place) != len(self.pattern):
            return None
        scope: Scope = {}
        for entry, value in zip(self.pattern, place, strict=True):
            if scope.setdefault(entry, value) != value if isinstance(entry, str) else value not in entry:
                return None
        if all(scope[loop.index] in indices.values(loop.range, scope) for loop in self.loops):
            return scope
        return None


def pattern_of(
    key: Sequence[tree.Node], is_declared: Callable[[str], bool], indices: Indices
) -> tuple[str | range, ...]:
    return tuple(
        node.name if isinstance(node, tree.Name) and not is_declared(node.name) else indices.axis(node, {})
        for node in key
    )


def check_is_value(statement: tree.Statement) -> None:
    if statement.right:
        raise Misread("has an '=' out of place; only an equation may have one, between its two sides")


def rule_of(key: str, pattern: tuple[str | range, ...], value: tree.Statement) -> Rule:
    """A key without indices takes those of the value's `for`."""
    check_is_value(value)
    pattern = pattern or tuple(loop.index for loop in value.loops)
    for loop in value.loops:
        if loop.index not in pattern:
            raise Misread(f"has a 'for' over {quoted(loop.index)}, which its name lacks; use the same index")
    return Rule(key, pattern, value.left, value.loops)


def listed(values: Values, pattern: Sequence[str | range], place: Place = ()) -> Iterator[tuple[Place, str]]:
    """The entries of a list. They are numbered from 1, unless the key has a range."""
    if isinstance(values, str):
        if any(isinstance(entry, str) or len(entry) != 1 for entry in pattern):
            raise Misread("has more indices than its list has levels; give a list for each row")
        yield (*place, *(entry[0] for entry in pattern if isinstance(entry, range))), values
        return
    first = pattern[0] if pattern else ""
    if isinstance(first, range) and len(first) == 1 and len(values) > 1 and len(pattern) > 1:
        yield from listed(values, pattern[1:], (*place, first[0]))  # a fixed index, as in "u[0,j]"
        return
    if isinstance(first, range) and len(first) != len(values):
        raise Misread(
            f"has {counted(len(values), 'value')} for {counted(len(first), 'place')}; give one for each"
        )
    for index, entry in zip(first if isinstance(first, range) else count(1), values, strict=False):
        yield from listed(entry, pattern[1:], (*place, index))
