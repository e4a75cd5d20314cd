"""Sums and products over an index, with all terms at once as rows of rational coefficients times formulas.

In Σⱼ μᵢ xⱼ/(μᵢ + μⱼ) for i = 1..n, the formulas xⱼ are made once, and the n² coefficients are plain
arithmetic. The normal form is that of the terms written out, since that collects rational factors too.
In 1 − c·Σ, only the whole becomes a formula, and not Σ or c·Σ.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..._input.budget import spend
from ..._numbers.arithmetic import size_in_bits
from ..._reading.grammar import tree
from ..expression import ONE, Expr, bounded, collected_sum, product, terms_of
from .any_row import Columns, Term
from .indices import Evaluate, Indices, Scope, located
from .sizes import Sizes
from .symbols import Symbols

_MOST_BITS = 4096  # longer coefficients are left to the formulas, which count the work and bound the size
_ON_ROWS: dict[tuple[str, int], Callable[..., Any]] = {("abs", 1): abs, ("min", 2): min, ("max", 2): max}


class Row(NamedTuple):
    coefficients: Sequence[Any]  # of `mpq`
    terms: Sequence[Expr] | None  # None for numbers alone
    bits: int  # that no numerator or denominator exceeds


class Over(NamedTuple):
    """The innermost loop of a sum, and the values of the indices around it."""

    reduction: tree.SumOrProduct
    name: str  # of the index
    values: range
    scope: Scope


class TermRows:
    def __init__(self, evaluate: Evaluate, indices: Indices, sizes: Sizes, symbols: Symbols) -> None:
        self._evaluate, self._indices, self._sizes, self._symbols = evaluate, indices, sizes, symbols
        self._last: dict[tuple[int, str], tuple[range, list[Row]]] = {}
        self._formulas: dict[tuple[int, str], dict[int, Expr]] = {}
        self._rests: dict[tuple[int, tuple[int, ...]], tree.Product] = {}
        self._opened: list[str] = []

    def of(self, node: tree.Node, over: Over) -> list[Row]:
        """Rows that add up to the node, entry by entry."""
        if over.name not in self._indices.names(node):
            with located({over.name: over.values[0]}):
                (k,), terms, bits = _row([self._evaluate(node, over.scope)])
            return [Row([k] * len(over.values), terms and [*terms] * len(over.values), bits)]
        key, is_shared = (id(node), over.name), not self._indices.used(node, over.scope)
        if is_shared and key in self._last and self._last[key][0] == over.values:
            return self._last[key][1]
        spend(len(over.values) / 4)
        rows = self._by_parts(node, over, is_shared)
        if rows is None:
            rows = [self._one_by_one(node, over)]
        if is_shared:
            self._last[key] = over.values, rows
        return rows

    def _by_parts(self, node: tree.Node, over: Over, is_shared: bool) -> list[Row] | None:
        match node:
            case tree.Name():
                return [Row([*map(mpq, over.values)], None, 64)]
            case tree.Sum(terms):
                return self._sum(terms, over)
            case tree.Product():
                return self._product(node, over)
            case tree.Power(base, exponent) if row := self._numbers([base, exponent], over):
                (bases, _, bits), (exponents, _, _) = row
                if all(k.denominator == 1 for k in exponents) and (min(exponents) > 0 or all(bases)):
                    return _applied(lambda x, k: x ** int(k), row, bits * int(max(map(abs, exponents))) + 1)
            case tree.Call(name, args) if (name, len(args)) in _ON_ROWS and (
                row := self._numbers(args, over)
            ):
                return _applied(_ON_ROWS[name, len(args)], row, max(part.bits for part in row))
            case tree.Indexed() if not is_shared:
                return self._members(node, over)
        return None

    def _numbers(self, nodes: Iterable[tree.Node], over: Over) -> list[Row] | None:
        found = []
        for node in nodes:
            if not _are_numbers(rows := self.of(node, over)):
                return None
            found += rows
        return found

    def _sum(self, terms: Sequence[tuple[int, tree.Node]], over: Over) -> list[Row] | None:
        rows: list[Row] = []
        total: Row | None = None
        for sign, term in terms:
            for row in self.of(term, over):
                if row.terms is None and total:
                    step = operator.add if sign > 0 else operator.sub
                    if not (added := _applied(step, [total, row], total.bits + row.bits + 1)):
                        return None
                    (total,) = added
                    continue
                row = row if sign > 0 else row._replace(coefficients=[-k for k in row.coefficients])
                if row.terms is None:
                    total = row
                else:
                    rows.append(row)
        return [*rows, total] if total else rows

    def _product(self, node: tree.Product, over: Over) -> list[Row] | None:
        parts = [self.of(factor, over) for factor, _ in node.factors]
        others = tuple(place for place, rows in enumerate(parts) if not _are_numbers(rows))
        if len(others) == 1 and node.factors[others[0]][1] == 1:
            rows = parts[others[0]]
        elif others:
            rest = (((tree.Number(Fraction(1)), 1),) if others[0] else ()) + tuple(
                node.factors[p] for p in others
            )
            rows = [self._one_by_one(self._rests.setdefault((id(node), others), tree.Product(rest)), over)]
        else:
            rows, others = parts[0], (0,)
        for place, (_, exponent) in enumerate(node.factors):
            if place not in others:
                (factor,) = parts[place]
                if exponent < 0 and not all(factor.coefficients):
                    self._formula(node, over, over.values[factor.coefficients.index(0)])  # which raises
                if max(row.bits for row in rows) + factor.bits > _MOST_BITS:
                    return None
                step = operator.mul if exponent > 0 else operator.truediv
                rows = [
                    Row([*map(step, k, factor.coefficients)], x, bits + factor.bits) for k, x, bits in rows
                ]
        return rows

    def _members(self, node: tree.Indexed, over: Over) -> list[Row] | None:
        """A parameter such as K[i,j] stands for its formula, so that has rows too."""
        moving = [index for index in node.indices if over.name in self._indices.names(index)]
        rule = self._symbols.only_rule(node.name) if moving == [tree.Name(over.name)] else None
        if rule and len(rule.pattern) == len(node.indices) and node.name not in self._opened:
            scope = {str(name): index for name, index in zip(rule.pattern, node.indices, strict=True)}
            inner = next(name for name, index in scope.items() if index is moving[0])
            fixed = {name: self._indices.whole(x, over.scope) for name, x in scope.items() if name != inner}
            if not self._sizes.outermost(rule.body):
                self._opened.append(node.name)
                try:
                    return self.of(rule.body, Over(over.reduction, inner, over.values, fixed))
                finally:
                    self._opened.pop()
        rows = self._numbers(node.indices, over)
        if not rows or any(k.denominator != 1 for row in rows for k in row.coefficients):
            return None
        spend(3 * len(over.values))
        places = zip(*(map(int, row.coefficients) for row in rows), strict=True)
        return [_row([*map(self._symbols.member, repeat(node.name), places)])]

    def _one_by_one(self, node: tree.Node, over: Over) -> Row:
        if over.name in self._indices.names(node) and self._indices.used(node, over.scope):
            self._sizes.check_formulas(over.reduction)
            return _row([self._formula(node, over, value) for value in over.values])
        self._sizes.check_formulas(over.reduction, len(over.values))
        if self._indices.used(node, over.scope):
            return _row([self._formula(node, over, over.values[0])] * len(over.values))
        known = self._formulas.setdefault((id(node), over.name), {})
        for value in over.values:
            if value not in known:
                known[value] = self._formula(node, over, value)
        return _row([known[value] for value in over.values])

    def _formula(self, node: tree.Node, over: Over, value: int) -> Expr:
        with located({over.name: value}):
            return self._evaluate(node, over.scope | {over.name: value})


def rational(value: Fraction | int) -> Any:
    return mpq(value.numerator, value.denominator)


def _row(formulas: Sequence[Expr]) -> Row:
    if all(formula.op == "number" for formula in formulas):
        return Row([rational(x.data) for x in formulas], None, max(size_in_bits(x.data) for x in formulas))
    return Row([rational(ONE.data)] * len(formulas), formulas, 1)


def _are_numbers(rows: Sequence[Row]) -> bool:
    return len(rows) == 1 and rows[0].terms is None


def _applied(function: Callable[..., Any], rows: Sequence[Row], bits: int) -> list[Row] | None:
    if bits > _MOST_BITS:
        return None
    return [Row([*map(function, *(row.coefficients for row in rows))], None, bits)]


class Sums:
    def __init__(
        self, evaluate: Evaluate, indices: Indices, sizes: Sizes, symbols: Symbols, columns: Columns
    ) -> None:
        self._evaluate, self._indices, self._sizes, self._columns = evaluate, indices, sizes, columns
        self._rows = TermRows(evaluate, indices, sizes, symbols)

    def formula(self, node: tree.Node, scope: Scope) -> Expr | None:
        """None unless the node is a sum or product over an index, or is linear in such a sum."""
        if isinstance(node, tree.SumOrProduct) and node.kind == "prod":
            self._sizes.check_formulas(node)
            return product(
                [(self._factor(node, each), 1) for each in self._indices.scopes(node.loops, scope)]
            )
        collected: dict[Expr, Any] = {}
        if not self._add_parts(node, scope, rational(1), collected):
            return None
        return collected_sum({term: _fraction(k) for term, k in collected.items()})

    def _factor(self, node: tree.SumOrProduct, scope: Scope) -> Expr:
        with located({loop.index: scope[loop.index] for loop in node.loops}):
            return self._evaluate(node.body, scope)

    def _add_parts(self, node: tree.Node, scope: Scope, scale: Any, collected: dict[Expr, Any]) -> bool:
        if not self._sizes.outermost(node):
            return False
        match node:
            case tree.SumOrProduct("sum", body, (*outer, last)):
                for each in self._indices.scopes(outer, scope):
                    values = self._indices.of_loop(last, each)
                    if whole := self._long(body, last.index, values, each):
                        _collect([scale], [whole.rows.sum(whole.formula)], collected)
                    elif values:
                        for ks, terms, _ in self._rows.of(body, Over(node, last.index, values, each)):
                            _collect([k * scale for k in ks], terms or [ONE] * len(ks), collected)
                return True
            case tree.Sum(terms):
                for sign, term in terms:
                    self._add(term, scope, sign * scale, collected)
                return True
            case tree.Statement(left, right) if right:
                self._add(left, scope, scale, collected)
                self._add(right, scope, -scale, collected)
                return True
            case tree.Product(factors):
                long = [factor for factor in factors if self._sizes.outermost(factor[0])]
                if len(long) == 1 and long[0][1] == 1:
                    rest = [(self._evaluate(x, scope), k) for x, k in factors if x is not long[0][0]]
                    if all(factor.op == "number" for factor, _ in rest):
                        self._add(long[0][0], scope, bounded(scale * rational(product(rest).data)), collected)
                        return True
        return False

    def _long(self, body: tree.Node, index: str, values: range, scope: Scope) -> Term | None:
        """With just the indices that it uses, so that a mean may stand inside another sum."""
        used = self._indices.names(body)
        return self._columns.term(body, index, values, {name: k for name, k in scope.items() if name in used})

    def _add(self, node: tree.Node, scope: Scope, scale: Any, collected: dict[Expr, Any]) -> None:
        """A part that several equations share is made once, as a formula."""
        is_shared = len(self._indices.used(node, scope)) < len(scope)
        if is_shared or not self._add_parts(node, scope, scale, collected):
            _collect([scale], [self._evaluate(node, scope)], collected)


def _collect(coefficients: list[Any], formulas: Any, collected: dict[Expr, Any]) -> None:
    spend(len(coefficients))
    for k, formula in zip(coefficients, formulas, strict=True):
        if formula.op not in ("sum", "number") and formula not in collected:
            collected[formula] = k
            continue
        for inner, term in terms_of(formula):
            collected[term] = bounded(collected.get(term, 0) + (k if inner == 1 else k * rational(inner)))


def _fraction(k: Any) -> Fraction | int:
    return int(k) if (denominator := k.denominator) == 1 else Fraction(int(k.numerator), int(denominator))
