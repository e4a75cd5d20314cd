r"""From text to a tree, by one grammar for all notations. The text is data: nothing in it is executed.

statement = choice ["=" choice] [loops]
loops     = "for" name "=" range {("," | "for") name "=" range}
range     = sum ".." sum ["step" sum]
choice    = sum {"if" condition "else" sum} | {condition "?" sum ":"} sum
sum       = term {("+" | "-") term}
term      = signed {["*" | "/"] signed}
signed    = {"+" | "-"} atom ["^" signed]
atom      = number | name | name group | function ["^" atom] (group | signed) | group | "|" sum "|"
          | "√" atom | "\frac" atom atom | "\sqrt" ["[" sum "]"] atom | "∑" "[" name "=" sum "]" "^" atom term
group     = "(" item {"," item} [loops] ")", in any kind of bracket
item      = choice | range | condition
condition = sum relation sum {("and" | "or") condition}
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from ..._input import limits
from ..._input.errors import quoted
from ..text.tokens import CLOSING, RELATIONS, Misread, literal, plain_number, two_readings
from . import dialects
from .calls import NameGrammar
from .cursor import Cursor, stray_comma, too_deep
from .notations import Home
from .products import check_end_of_argument, next_factor
from .spellings import Group, of, over, real_root, whole
from .tree import (
    Call,
    ForClause,
    Node,
    Number,
    Power,
    Product,
    Range,
    Relation,
    Statement,
    Sum,
    SumOrProduct,
    printed,
)
from .vocabulary import Vocabulary


class Grammar(NameGrammar):
    """Reads the texts of one problem.

    `declared` has the names of its variables and then of its parameters, with any index as it was written:
    x, u[1..n]. `functions` has the names of the functions, in lower case.
    """

    def __init__(self, declared: Iterable[str], functions: Collection[str]) -> None:
        self.vocabulary, self._allowed = Vocabulary(declared, functions), limits.TOKENS

    def statement(self, text: str, indices: Collection[str] = (), home: Home | None = None) -> Statement:
        """With no `home` the text has the reading that folders rely on, which never changes."""
        self.vocabulary.indices_around = {*indices}
        self.vocabulary.arguments = home.arguments if home else frozenset()
        self.at = at = Cursor(text, self.vocabulary, self._allowed, home)
        dialects.check_characters(at, text)
        self._allowed -= at.size
        self._lists_allowed = self._has_bars = self._has_factor_after_bar = False
        if at.size == 1:
            raise Misread("is empty; write a formula")
        try:
            left = self._sum()
            left = self._choice(
                self._condition(left) if " ? " in at.text and at.next.kind in RELATIONS else left
            )
            right = self._choice(self._sum()) if at.take("=") else None
            loops = self._loops()
        except RecursionError:
            raise too_deep() from None
        at.expect("end")
        if isinstance(left, Relation) and left.relation == "=" and right is None:  # Eq(a, b), or (a == b)
            right, left = left.right, left.left
        return Statement(left, right, loops, place=at.since(0), doubts=tuple(at.doubts))

    def _loops(self) -> tuple[ForClause, ...]:
        at, loops = self.at, list[ForClause]()
        while at.next.text == "for" or at.at_loop or (loops and at.next.kind == ","):
            at.take(",")
            at.word("for")
            index = at.next
            if not (at.take("name") and (at.take("=") or at.word("in")) and (values := self._values())):
                raise Misread("has a 'for' without an index and its range; write it as in for i = 1..n")
            loops.append(ForClause(index.text, values, place=at.since(index.start)))
            if at.next.text == "if":
                raise Misread(
                    "has an 'if' after a range; split the range, as in one sum for j = 1..i-1 and one for "
                    "j = i+1..n"
                )
        return tuple(loops)

    def _values(self) -> Range | None:
        """1..n, MATLAB's and Julia's 1:n, or Python's range(1, n + 1)."""
        at, start = self.at, self.at.next.start
        match found := self._range(self._sum()):
            case Range():
                return found
            case Call("range", (*first, stop)) if len(first) <= 1:
                before = _less_one(stop)
                return Range(first[0] if first else whole(0), before, place=at.since(start))
        if not at.take(":"):
            return None
        second = self._sum()
        last, stride = (self._sum(), second) if at.take(":") else (second, None)
        return Range(found, last, stride, place=at.since(start))

    def _range(self, first: Node) -> Node:
        at = self.at
        if not at.take(".."):
            return first
        last = self._sum()
        stride = self._sum() if at.word("step") else None
        return Range(first, last, stride, place=at.since(first.place.start))

    def _choice(self, first: Node) -> Node:
        at, args, value = self.at, list[Node](), first
        while at.take("?"):
            args += [value, self._sum()]
            at.expect(":")
            value = self._condition(self._sum())
        while at.word("if"):
            args += [self._condition(self._sum()), value]
            if not at.word("else"):
                raise Misread("has an 'if' without 'else'; write it as in a if x < 0 else b")
            value = self._sum()
        return Call("piecewise", (*args, value), place=at.since(first.place.start)) if args else first

    def _condition(self, left: Node) -> Node:
        """`left` itself, if no relation follows. 0 < x < 1 is two comparisons."""
        at, start, alternatives = self.at, left.place.start, [list[Node]()]
        while True:
            comparisons: list[Node] = []
            while at.take("=", *RELATIONS):
                if comparisons:
                    dialects.check_chain(at)
                relation, right = at.last.kind, self._range(self._sum())
                comparisons.append(Relation(relation, left, right, place=at.since(left.place.start)))
                left = right
            alternatives[-1] += comparisons or [left]
            if at.word("or"):
                alternatives.append([])
            elif not (at.take("&") or at.word("and")):
                break
            left = self._sum()
        joined = [Call("and", tuple(x), place=at.since(start)) if x[1:] else x[0] for x in alternatives]
        return Call("or", tuple(joined), place=at.since(start)) if joined[1:] else joined[0]

    def _group(self, *, in_call: bool) -> Group:
        at, opening = self.at, self.at.last
        outer, at.open_bars = (at.open_bars, self._lists_allowed), 0
        self._lists_allowed = in_call
        items: list[Node] = []
        while not items or (not at.at_loop and at.take(",")):
            items.append(self._choice(self._condition(self._range(self._sum()))))
        loops = self._loops() if in_call else ()
        at.expect(CLOSING[opening.kind])
        at.open_bars, self._lists_allowed = outer
        return Group(tuple(items), loops, place=at.since(opening.start))

    def _sum(self) -> Node:
        at = self.at
        start, terms = at.next.start, [(1, self._term())]
        while at.take("+", "-"):
            terms.append((1 if at.last.kind == "+" else -1, self._term()))
        return Sum(tuple(terms), place=at.since(start)) if len(terms) > 1 else terms[0][1]

    def _term(self) -> Node:
        at = self.at
        start, factors = at.next.start, [(self._signed(), 1)]
        while True:
            if at.take("*", "/"):
                exponent = 1 if at.last.kind == "*" else -1
                factors.append((self._signed(), exponent))
                if exponent < 0 and at.notation:
                    dialects.check_quotient(at, Product(tuple(factors), place=at.since(start)))
            elif at.at_operand:
                factors.append((next_factor(at, factors, start, self._signed), 1))
            else:
                break
        return Product(tuple(factors), place=at.since(start)) if len(factors) > 1 else factors[0][0]

    def _signed(self) -> Node:
        at = self.at
        at.descend()
        start, negative, before = at.next.start, False, at.last.text
        while at.take("+", "-"):
            negative ^= at.last.kind == "-"
        base, formula = at.next.start, self._atom()
        if at.take("^"):
            dialects.check_exponent(at, before)
            operator = at.last.text
            formula = Power(formula, self._signed(), place=at.since(base))
            dialects.check_power(at, formula, operator)
        at.ascend()
        return Sum(((-1, formula),), place=at.since(start)) if negative else formula

    def _atom(self) -> Node:
        at, before, token = self.at, self.at.last, self.at.next
        if at.take("number"):
            digits, unit = literal(plain_number(token.text))
            return Number(digits * unit, place=at.since(token.start))
        if at.take("name"):
            return self._named()
        if at.take(*CLOSING):
            is_item = self._lists_allowed and before.kind in (*CLOSING, ",")
            group = self._group(in_call=is_item)
            if len(group.items) == 1 and not group.loops and not isinstance(group.items[0], Group):
                return group.items[0]
            if is_item and at.next.kind in (*CLOSING.values(), ","):
                return group
            raise stray_comma()
        if at.take("|"):
            return self._bars(is_factor=before.kind in ("number", "name", *CLOSING.values()))
        if at.take("√", "∛", "\\frac", "\\sqrt", "∑", "∏"):
            at.descend()
            node = self._typeset()
            at.ascend()
            return node if isinstance(node, Number) else replace(node, place=at.since(token.start))
        where = f"after {quoted(before.text)}" if token.kind == "end" else f"before {quoted(token.text)}"
        raise Misread(f"lacks a number or a name {where}; complete the formula")

    def _bars(self, *, is_factor: bool) -> Node:
        """A bar closes wherever it can, unless that leaves another reading, as in |2|x| - 1|."""
        at, start = self.at, self.at.last.start
        if is_factor and (self._has_factor_after_bar or (self._has_bars and at.next.kind in ("+", "-"))):
            raise two_readings("|a|b|c|", "abs(a)*b*abs(c)", "abs(a*abs(b)*c)")
        at.open_bars += 1
        inside = self._sum()
        at.expect("|")
        at.open_bars -= 1
        self._has_bars = True
        self._has_factor_after_bar |= at.at_operand and at.next.kind != "|"
        return Call("abs", (inside,), place=at.since(start))

    def _typeset(self) -> Node:
        at, sign = self.at, self.at.last
        if sign.kind == "\\frac":
            return over(self._braced(), self._braced())
        if sign.kind == "\\sqrt":
            degree = self._atom() if at.next.kind == "[" else whole(2)
            return dialects.check_real_root(at, real_root(self._atom(), degree), at.since(sign.start))
        if sign.kind in ("∑", "∏"):
            limit = self._atom() if at.next.kind == "[" else None
            if not (isinstance(limit, Relation) and limit.relation == "=" and at.take("^")):
                raise Misread(f"has {sign.kind} without its limits; write them as in \\sum_{{j=1}}^{{n}}")
            loop = ForClause(
                printed(limit.left), Range(limit.right, self._braced()), place=at.since(sign.start)
            )
            return SumOrProduct("sum" if sign.kind == "∑" else "prod", self._term(), (loop,))
        name, arg = "sqrt" if sign.kind == "√" else "cbrt", self._atom()
        is_closed = at.last.kind not in ("number", "name") or (isinstance(arg, Number) and bool(at.gap))
        if at.at_operand and not is_closed and at.next.kind != "√":
            check_end_of_argument(at, sign.start, lambda x: of(name, x), arg, self._signed)
        return dialects.check_real_root(at, of(name, arg), at.since(sign.start))

    def _braced(self) -> Node:
        at = self.at
        if at.next.kind != "{" and (len(at.next.text) != 1 or at.next.kind not in ("number", "name")):
            raise Misread(f"has {quoted(at.next.text)} where LaTeX needs braces; put it in {{ }}")
        return self._atom()


def _less_one(node: Node) -> Node:
    match node:
        case Sum(((1, first), (1, last))) if last == whole(1):
            return first
    return Sum(((1, node), (-1, whole(1))))
