"""From the tree of a text to its operations. The parser has read the text before, so it has no fault."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from itertools import repeat
from operator import mul
from typing import Any

from ..._reading.grammar import tree
from ..._reading.text.equations import family_parts, member_text
from ..constants.exact import settle, sign
from ..expression import ONE, PI
from ..functions import FUNCTIONS, SINC
from ..parsing.draws import is_draw
from ..parsing.indices import DRAW, ROUNDING, descendants
from ..parsing.names import SYNONYMS
from ..parsing.parser import Parser
from .functions import COMPOSED
from .terms import Term, Terms

Scope = dict[str, Any]
"""An index has a whole number, or a sequence of them in an array."""

Rows = tuple[Term, int | None]
"""A number, or an array and its length."""

_SHORTEST_ARRAY = 32


class _OneByOne(Exception):
    """This is no array."""


class Reader:
    def __init__(self, parser: Parser, n: int, *, with_blocks: bool) -> None:
        """`with_blocks`, the entries of an array may be variables. There is then no second derivative."""
        self.terms, self._parser, self._indices = Terms(n), parser, parser.indices
        self._with_blocks, self._known = with_blocks, dict[tuple[Any, ...], Term]()
        self._symbols = parser.symbols_for(
            lambda x: self.terms.variable(x.data) if x.variables else self.terms.lifted(x), self._parameter
        )

    def formula(self, text: str) -> Term:
        """The left side minus the right."""
        return self._term(*self._parser.member(text))

    def sides(self, text: str) -> tuple[Term, Term | None]:
        statement, scope = self._parser.member(text)
        right = self._term(statement.right, scope) if statement.right else None
        return self._term(statement.left, scope), right

    def family(self, text: str) -> list[Rows]:
        bodies, tail = family_parts(text)
        if not tail:
            return [(self.formula(text), None)]
        loops = self._parser.statement(f"0 {tail}").loops
        if len(bodies) == len(loops) == 1:
            return self._rows(self._parser.statement(bodies[0], [loops[0].index]), loops[0], {})
        scopes = self._indices.members(loops, of="residuals")
        return [(self.formula(member_text(x, scope)), None) for scope in scopes for x in bodies]

    def _rows(self, body: tree.Node, loop: tree.ForClause, scope: Scope) -> list[Rows]:
        values = self._indices.values(loop.range, scope)
        if len(values) >= _SHORTEST_ARRAY:
            with suppress(_OneByOne):
                if (array := self._term(body, scope | {loop.index: values})).is_array and len(array.uses) < 2:
                    return [(array, len(values))]
        return [(self._term(body, scope | {loop.index: k}), None) for k in values]

    def _parameter(self, node: tree.Node, scope: Scope) -> Term:
        """A mere fraction is one number."""
        match node.left if isinstance(node, tree.Statement) else node:
            case tree.Product(((tree.Number() | tree.Sum(((-1, tree.Number()),)), 1), (tree.Number(), -1))):
                return self.terms.lifted(self._parser.part(node, scope))
        return self._term(node, scope)

    def _term(self, node: tree.Node, scope: Scope) -> Term:
        if DRAW in (names := self._indices.names(node)):
            return self._read(node, scope)
        scope = {name: value for name, value in scope.items() if name in names}
        if (key := (id(node), *scope.items())) not in self._known:
            self._known[key] = self._read(node, scope)
        return self._known[key]

    def _read(self, node: tree.Node, scope: Scope) -> Term:
        terms = self.terms
        match node:
            case tree.Number(value):
                return terms.lifted(value)
            case tree.Name(name) if name in scope:
                return terms.lifted(k) if isinstance(k := scope[name], int) else self._array(k)
            case tree.Name(name) if self._symbols.has(name):
                return terms.lifted(self._symbols.value(name))
            case tree.Name(name):
                return terms.call("exp", ONE) if name.lower() == "e" else terms.lifted(PI)
            case tree.Indexed(name, indices):
                return self._member(name, [self._index(index, scope) for index in indices])
            case tree.Statement(left, right):
                return (
                    self._term(left, scope) - self._term(right, scope) if right else self._term(left, scope)
                )
            case tree.Sum(signed):
                parts = [self._term(x, scope) if way > 0 else -self._term(x, scope) for way, x in signed]
                return terms.made("sum", *parts) if parts[1:] else parts[0]
            case tree.Product(factors):
                found = terms.one
                for factor, exponent in factors:
                    x = self._term(factor, scope)
                    found = found * x if exponent > 0 else found / x
                return found
            case tree.Power(base, raised):
                return self._power(self._term(base, scope), raised, scope)
            case tree.Call(name, args) if not is_draw(node) and name not in ROUNDING:
                return self._call(name, args, scope)
        _check_single(scope)
        if isinstance(node, tree.SumOrProduct):
            return self._reduction(node, scope)
        return terms.lifted(self._parser.exactly(node, scope, self._symbols.in_hand))

    def _reduction(self, node: tree.SumOrProduct, scope: Scope) -> Term:
        if node.kind == "prod":
            factors = (self._term(node.body, each) for each in self._indices.scopes(node.loops, scope))
            return reduce(mul, factors, self.terms.one)
        parts: list[Term] = []
        for each in self._indices.scopes(node.loops[:-1], scope):
            for x, count in self._rows(node.body, node.loops[-1], each):
                if count:
                    parts = [self.terms.total(self._sum(parts), x, count)]
                else:
                    parts.append(x)
        return self._sum(parts)

    def _sum(self, parts: Sequence[Term]) -> Term:
        return self.terms.made("sum", *parts) if parts[1:] else next(iter(parts), self.terms.zero)

    def _index(self, node: tree.Node, scope: Scope) -> Any:
        if isinstance(node, tree.Name) and node.name in scope:
            return scope[node.name]
        scope = {name: value for name, value in scope.items() if name in self._indices.names(node)}
        if _is_single(scope.values()):
            return self._indices.whole(node, scope)
        scopes = (dict(zip(scope, values, strict=True)) for values in _entrywise(scope.values()))
        return tuple(self._indices.whole(node, each) for each in scopes)

    def _member(self, name: str, place: list[Any]) -> Term:
        if _is_single(place):
            return self.terms.lifted(self._symbols.member(name, tuple(place)))
        if (rule := self._symbols.only_rule(name)) and self._indices.names(rule.body):
            return self._term(rule.body, dict(zip(map(str, rule.pattern), place, strict=True)))
        return self._array([self._symbols.member(name, each) for each in _entrywise(place)])

    def _array(self, entries: Sequence[Any]) -> Term:
        terms = list(map(self.terms.lifted, entries))
        if not any(x.uses for x in terms):
            return self.terms.made("array", *terms)
        if self._with_blocks and all(x.op == "variable" for x in terms):
            places = [x.data for x in terms]
            block = range(places[0], places[-1] + 1, max(places[1] - places[0], 1))
            if places == list(block):
                return self.terms.made("array", *terms, data=block)
        raise _OneByOne

    def _power(self, base: Term, raised: tree.Node, scope: Scope) -> Term:
        """An exponent that is a whole number in exact arithmetic is one here."""
        exponent = self._term(raised, scope)
        if base is self.terms.call("exp", ONE):
            return self.terms.call("exp", exponent)
        if exponent.is_array:
            if base.uses and not any(isinstance(x, tree.Indexed) for x in descendants(raised)):
                raise _OneByOne  # x^0 has no derivative to speak of
        elif (whole := self._whole(raised, scope)) is not None:
            return base**whole
        return base**exponent

    def _whole(self, node: tree.Node, scope: Scope) -> int | None:
        x = self._constant(node, scope)
        return int(x.data) if x and x.op == "number" and x.data.denominator == 1 else None

    def _constant(self, node: tree.Node, scope: Scope) -> Any:
        """In exact arithmetic. None if it is not the same in all runs and at all points."""
        if (term := self._term(node, scope)).uses or term.is_array or DRAW in self._indices.names(node):
            return None
        found = self._parser.part(node, {name: k for name, k in scope.items() if isinstance(k, int)})
        return settle(found) if found.is_known else None

    def _call(self, name: str, nodes: Sequence[tree.Node], scope: Scope) -> Term:
        terms, name = self.terms, SYNONYMS.get(name, name)
        if name == "piecewise":
            _check_single(scope)
            return self._piecewise(nodes, scope)
        if name == "pow":
            return self._power(self._term(nodes[0], scope), nodes[1], scope)
        x, *others = args = [self._term(node, scope) for node in nodes]
        if name in COMPOSED or (name in FUNCTIONS and not others):
            return terms.call(name, *args)
        if name in ("sinc", "erfc"):
            return terms.call(SINC if name == "sinc" else "erfc:0", x)
        _check_single(scope)
        if name == "lambertw":
            return terms.call(f"lambertw {self._whole(nodes[1], scope) if others else 0}", x)
        if name in ("min", "max"):
            for y in others:
                x = terms.made("choice", self._less(x, y) if name == "max" else self._less(y, x), y, x)
            return x
        if name == "heaviside":
            rest = terms.made("choice", self._less(x, 0), 0, others[0] if others else ONE / 2)
            return terms.made("choice", self._less(0, x), 1, rest)
        order = self._whole(nodes[0], scope) or 0
        if name == "polygamma":
            return terms.call(f"polygamma {order}", *others)
        value = terms.call(f"{name}:{abs(order)}", *others)
        return -value if order < 0 and order % 2 and name[-1] in "jy" else value

    def _less(self, a: Any, b: Any, *, or_equal: bool = False) -> Term:
        return self.terms.made("less", a, b, data=or_equal)

    def _piecewise(self, args: Sequence[tree.Node], scope: Scope) -> Term:
        if len(args) == 1:
            return self._term(args[0], scope)
        flag = self._condition(args[0], scope)
        return self._either(
            flag, lambda: self._term(args[1], scope), lambda: self._piecewise(args[2:], scope)
        )

    def _either(self, flag: Term, yes: Any, no: Any) -> Term:
        """What a constant condition rules out is not read."""
        if flag.op == "number":
            return self.terms.lifted(yes() if flag.data else no())
        return self.terms.made("choice", flag, yes(), no())

    def _condition(self, node: tree.Node, scope: Scope) -> Term:
        match node:
            case tree.Call("not", (only,)):
                return self._either(self._condition(only, scope), lambda: 0, lambda: 1)
            case tree.Call(_, (only,)):
                return self._condition(only, scope)
            case tree.Call(name, (first, *rest)):
                ways = [
                    lambda: self._condition(tree.Call(name, tuple(rest)), scope),
                    lambda: int(name == "or"),
                ]
                return self._either(self._condition(first, scope), *ways[:: 1 if name == "and" else -1])
        assert isinstance(node, tree.Relation)
        relation, sides = node.relation, (node.left, node.right)
        left, right = (self._constant(side, scope) for side in sides)
        if left and right:
            holds = "<=>"[sign(settle(left - right)) + 1] in relation.replace("!=", "<>")
            return self.terms.lifted(int(holds))
        a, b = (self._term(side, scope) for side in sides[:: -1 if ">" in relation else 1])
        if relation not in ("=", "!="):
            return self._less(a, b, or_equal="=" in relation)
        same = self.terms.made("choice", self._less(a, b, or_equal=True), self._less(b, a, or_equal=True), 0)
        return same if relation == "=" else self.terms.made("choice", same, 0, 1)


def _is_single(values: Any) -> bool:
    return all(isinstance(value, int) for value in values)


def _check_single(scope: Scope) -> None:
    if not _is_single(scope.values()):
        raise _OneByOne


def _entrywise(values: Any) -> Any:
    return zip(*(repeat(x) if isinstance(x, int) else x for x in values), strict=False)
