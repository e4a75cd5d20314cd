"""Counts the terms of sums and products from their ranges alone, before any term is written out."""

from collections import Counter
from collections.abc import Callable, Sequence

from ..._input import limits
from ..._input.errors import quoted
from ..._reading.grammar import tree
from ..._reading.text.tokens import Misread
from .indices import Indices, Rule, Scope, children


class Sizes:
    """The limits hold for all the formulas of a problem together.

    `only_rule` gives the formula of all members of a parameter, if it has one.
    """

    def __init__(self, indices: Indices, only_rule: Callable[[str], Rule | None]) -> None:
        self._indices, self._only_rule = indices, only_rule
        self._parameters: dict[int, list[tuple[tree.Indexed, Rule]]] = {}
        self._opened: set[str] = set()
        self._inside: dict[int, list[tree.SumOrProduct]] = {}
        self._counted: set[tuple[int, tuple[int, ...]]] = set()
        self._terms_of = Counter[int]()
        self._terms = self._sums = 0

    def outermost(self, node: tree.Node) -> list[tree.SumOrProduct]:
        """The sums and products in the node that lie in no other."""
        if isinstance(node, tree.SumOrProduct):
            return [node]
        if id(node) not in self._inside:
            found = []
            for child in children(node):
                found += self.outermost(child)
            self._inside[id(node)] = found
        return self._inside[id(node)]

    def count(self, node: tree.Node, scope: Scope) -> None:
        """Raises if the node takes the problem past a limit. What was counted before is free."""
        for reduction in self.outermost(node):
            if (key := (id(reduction), self._indices.used(reduction, scope))) not in self._counted:
                self._counted.add(key)
                self._count(reduction, reduction.loops, scope, 1)

    def check_formulas(self, reduction: tree.SumOrProduct, terms: int | None = None) -> None:
        """For a sum or product that needs a formula for each of so many terms, or else for all of them."""
        terms = self._terms_of[id(reduction)] if terms is None else terms
        if terms > limits.FORMULAS:
            raise Misread(
                f"has {quoted(reduction.place)}, which needs a formula for each of {terms:,} terms, and the "
                f"limit is {limits.FORMULAS:,}; shorten the ranges, or move factors out of it"
            )

    def _count(
        self, reduction: tree.SumOrProduct, loops: Sequence[tree.ForClause], scope: Scope, times: int
    ) -> None:
        loop, rest = loops[0], loops[1:]
        values = self._indices.of_loop(loop, scope)
        self._add(reduction, times, 0 if rest else times * len(values))
        if not values:
            self._check_empty(reduction, loop.range, values, scope)
            return
        for member, rule in () if rest else self._with_sums(reduction.body):
            self._count_members(member, rule, loop.index, values, scope)
        for inner in [reduction] if rest else self.outermost(reduction.body):
            its_loops = rest or inner.loops
            if self._shapes(loop.index, its_loops, inner.body):
                self._check(reduction, self._sums + times * len(values))
                for value in values:
                    self._count(inner, its_loops, scope | {loop.index: value}, times)
            else:
                repeats = len(values) if rest or loop.index in self._indices.names(inner) else 1
                self._count(inner, its_loops, scope | {loop.index: values[0]}, times * repeats)

    def _check_empty(
        self, reduction: tree.SumOrProduct, node: tree.Range, values: range, scope: Scope
    ) -> None:
        """1..i-1 is rightly empty for i = 1, and 1..n-1 for n = 1. But n..1 is a slip that would give 0."""
        last = values.stop - (1 if values.step > 0 else -1)
        is_edge = self._indices.names(node) and abs(values.start - last) <= abs(values.step)
        if not is_edge and not self._indices.used(node, scope):
            raise Misread(
                f"has {quoted(reduction.place)}, whose range is empty as it goes from {values.start} to "
                f"{last}; correct its ends or its step, or leave it out"
            )

    def _with_sums(self, node: tree.Node) -> list[tuple[tree.Indexed, Rule]]:
        """The members of parameters whose formula has a sum, outside the node's own sums."""
        if id(node) not in self._parameters:
            found = []
            if isinstance(node, tree.Indexed):
                if (rule := self._only_rule(node.name)) and self.outermost(rule.body):
                    found.append((node, rule))
            elif not isinstance(node, tree.SumOrProduct):
                for child in children(node):
                    found += self._with_sums(child)
            self._parameters[id(node)] = found
        return self._parameters[id(node)]

    def _count_members(self, node: tree.Indexed, rule: Rule, index: str, values: range, scope: Scope) -> None:
        """A sum over a[j], which is a sum itself, is a nested one. A recurrence is counted as it unfolds."""
        if node.name in self._opened:
            return
        self._opened.add(node.name)
        try:
            for value in values[: limits.SUMS + 1 if index in self._indices.names(node) else 1]:
                each = scope | {index: value}
                if (key := (id(node), self._indices.used(node, each))) not in self._counted:
                    self._counted.add(key)
                    place = tuple(self._indices.whole(x, each) for x in node.indices)
                    if (inner := rule.match(place, self._indices)) is not None:
                        self.count(rule.body, inner)
        finally:
            self._opened.remove(node.name)

    def _shapes(self, index: str, loops: Sequence[tree.ForClause], body: tree.Node) -> bool:
        """Whether a range of these loops, or one in the body, depends on the index."""
        return any(index in self._indices.names(loop) for loop in loops) or any(
            self._shapes(index, inner.loops, inner.body) for inner in self.outermost(body)
        )

    def _add(self, reduction: tree.SumOrProduct, sums: int, terms: int) -> None:
        self._sums += sums
        self._terms += terms
        self._terms_of[id(reduction)] += terms
        self._check(reduction, self._sums)

    def _check(self, reduction: tree.SumOrProduct, sums: int) -> None:
        if self._terms > limits.TERMS or sums > limits.SUMS:
            most = f"{limits.TERMS:,} terms" if self._terms > limits.TERMS else f"{limits.SUMS:,} sums"
            raise Misread(
                f"has {quoted(reduction.place)}, which takes the problem past the limit of {most}; "
                "shorten the ranges, or nest fewer sums"
            )
