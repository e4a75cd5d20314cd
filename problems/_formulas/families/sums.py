"""Sums and products over an index. In 1 − c·Σ, only the whole becomes a formula, and not Σ or c·Σ."""

from fractions import Fraction
from typing import Any

from ..._input.budget import spend
from ..._reading.grammar import tree
from ..expression import ONE, Expr, bounded, collected_sum, product, terms_of
from .indices import Evaluate, Indices, Scope, located
from .rows import Over, Rows, rational
from .sizes import Sizes
from .symbols import Symbols


class Sums:
    def __init__(self, evaluate: Evaluate, indices: Indices, sizes: Sizes, symbols: Symbols) -> None:
        self._evaluate, self._indices, self._sizes = evaluate, indices, sizes
        self._rows = Rows(evaluate, indices, sizes, symbols)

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
                    if values := self._indices.of_loop(last, each):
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
