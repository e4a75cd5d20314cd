"""Sums over the rows of data, each of which is one node of a formula, however many rows there are.

A term is a formula in the unknowns and in further variables, which stand for the columns. It is multiplied
out, and whatever is the same in all rows moves before its sum. So Σ (y − a e^(bt))² is made of the number
Σ y² and the nodes Σ y e^(bt) and Σ (e^(bt))², and a fit that is linear in its unknowns needs no node at all.
The derivative of such a node is made of such nodes.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, reduce
from math import lcm
from operator import add, mul
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from .._input import limits
from .._numbers.arithmetic import Arithmetic, Weights
from .._numbers.balls import Ball, precision
from .._numbers.tables import FractionTable
from .constants.exact import in_a_ball
from .derivatives import gradients
from .evaluation import Balls, Evaluation, substituted
from .expression import ONE, ZERO, Expr, factors_of, linear, node, number, product, terms_of, variable, walk

FIRST_COLUMN = 2048  # stored cell ids depend on it, so it cannot follow the limit of unknowns
assert 2 * limits.UNKNOWNS <= FIRST_COLUMN
"""The index of the variable that stands for a first column."""

_MOST_TERMS = 5_000  # beyond which a product keeps its brackets
_KEPT_BYTES = 400_000_000


def has_columns(formula: Expr) -> bool:
    return bool(formula.variables >> FIRST_COLUMN)


def has_unknowns(formula: Expr) -> bool:
    return bool(formula.variables % (1 << FIRST_COLUMN))


def variables_of(formula: Expr) -> list[int]:
    return [j for j, bit in enumerate(reversed(f"{formula.variables:b}")) if bit == "1"]


class Rows:
    """Columns of exact numbers. Row k of the `table` is that of the variable `columns[k]`."""

    def __init__(self, columns: Sequence[int], table: FractionTable) -> None:
        self.columns, self.table, self.count = tuple(columns), table, table.shape[1]
        self.identity = f"{','.join(str(j - FIRST_COLUMN) for j in columns)}:{table.digest}"
        self._moments: dict[Expr, Expr] = {}

    @classmethod
    def of(cls, columns: Mapping[int, Sequence[str | int]]) -> "Rows":
        pairs = np.array(
            [[Decimal(x).as_integer_ratio() for x in column] for column in columns.values()], object
        )
        if np.abs(pairs).max() < 2**63:
            pairs = pairs.astype(np.int64)
        return cls(list(columns), FractionTable(pairs[..., 0].copy(), pairs[..., 1].copy()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows, (self.columns, self.table)

    def pairs(self, column: int) -> Iterator[tuple[int, int]]:
        """The numerator and the denominator of each entry."""
        k = self.columns.index(column)
        return zip(self.table.numerators[k].tolist(), self.table.denominators[k].tolist(), strict=True)

    def __iter__(self) -> Iterator[dict[int, Fraction]]:
        for row in zip(*map(self.pairs, self.columns), strict=True):
            yield {j: Fraction(*pair) for j, pair in zip(self.columns, row, strict=True)}

    def written_out(self, term: Expr) -> list[Expr]:
        """The term of each row."""
        return [substituted([term], {variable(j): number(x) for j, x in row.items()})[0] for row in self]

    def sum(self, term: Expr) -> Expr:
        """Of the term over all rows, as a formula in the unknowns."""
        parts = []
        for k, monomial in terms_of(_multiplied_out(term)):
            outer = product(factor for factor in factors_of(monomial) if not has_columns(factor[0]))
            inner = monomial / outer
            is_moment = all(base.op == "variable" and p > 0 for base, p in factors_of(inner))
            parts.append(
                (k, outer * (self._moment(inner) if is_moment or inner is ONE else self.node(inner)))
            )
        return linear(parts)

    def node(self, term: Expr) -> Expr:
        """The sum as one node, with the term as it is. Like every operation, it has an argument."""
        total = RowSum(self, term)
        return node("rows", tuple(map(variable, total.unknowns)) or (ONE,), total)

    def _moment(self, monomial: Expr) -> Expr:
        """The sum of a product of columns, exactly."""
        if monomial not in self._moments:
            terms, scale = np.ones(self.count, object), 1
            for base, k in factors_of(monomial) if monomial is not ONE else ():
                whole_numbers, denominator = self._scaled[base.data]
                terms, scale = terms * whole_numbers**k, scale * denominator**k
            self._moments[monomial] = number(Fraction(terms.sum(), scale))
        return self._moments[monomial]

    @cached_property
    def _scaled(self) -> dict[int, tuple[np.ndarray, int]]:
        """Each column over a common denominator."""
        common = [lcm(*set(below.tolist())) for below in self.table.denominators]
        return {
            j: (np.array([p * (scale // q) for p, q in self.pairs(j)], object), scale)
            for j, scale in zip(self.columns, common, strict=True)
        }

    def first_doubtful(self, term: Expr) -> int | None:
        """A row in which a part of the term that has no unknown may have no value."""
        with precision(256):
            values = _OnRows(self, {})
            parts = walk([term], lambda part: not has_columns(part))
            factors = (base**k for part in parts for base, k in factors_of(part) if k < 0 or base.op != "sum")
            for part in (x for x in factors if has_columns(x) and x.args and not has_unknowns(x)):
                for row, x in enumerate(values[part]):
                    if not x.is_finite():
                        return row
        return None


def _multiplied_out(term: Expr) -> Expr:
    """The brackets that hold columns, outside functions and divisors."""
    found: dict[Expr, Expr] = {}
    for part in walk([term], lambda part: not has_columns(part) or part.op not in ("sum", "product")):
        if part.op == "sum":
            found[part] = linear((k, found.get(x, x)) for k, x in terms_of(part))
            continue
        brackets = [(base, k) for base, k in factors_of(part) if base in found and k > 0]
        result = product(factor for factor in factors_of(part) if factor not in brackets)
        for factor in (found[base] for base, k in brackets for _ in range(k)):
            if len(result.args) * len(factor.args) > _MOST_TERMS:
                break
            result = linear((j * k, a * b) for j, a in terms_of(result) for k, b in terms_of(factor))
        else:
            found[part] = result
    return found.get(term, term)


class RowSum:
    """What a node `rows` does with its arguments, which are the values of the term's `unknowns`."""

    def __init__(self, rows: Rows, term: Expr) -> None:
        self.rows, self.term = rows, term
        self.unknowns = [j for j in variables_of(term) if j < FIRST_COLUMN]
        self._identity = f"{rows.identity}:{term.rank[2].hex()}"

    def __str__(self) -> str:
        """Stored cell ids depend on it."""
        return self._identity

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RowSum) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        return RowSum, (self.rows, self.term)

    def point(self, args: Sequence[Any]) -> dict[int, Any]:
        return dict(zip(self.unknowns, args, strict=False))

    @cached_property
    def factors(self) -> tuple[Expr, Expr]:
        """Of the term: what has no unknown, and the rest. Sums share both, so those are worth keeping."""
        weight = product(factor for factor in factors_of(self.term) if not has_unknowns(factor[0]))
        return weight, self.term / weight

    @cached_property
    def slopes(self) -> list[Expr]:
        """In each of the unknowns, as formulas in those."""
        (gradient,) = gradients([self.term])
        return [self.rows.sum(gradient.get(j, ZERO)) for j in self.unknowns]

    def at(self, args: Sequence[Expr]) -> Expr:
        """With these formulas for its unknowns. At fractions it may be plain, as Σ sin(bt) is at b = 0."""
        if self.unknowns and all(x.op == "number" for x in args):
            plain = self.rows.sum(self._with(args, [self.term])[0])
            if all(part.op != "rows" for part in walk([plain])):
                return plain
        return node("rows", tuple(args), self)

    def _with(self, args: Sequence[Expr], formulas: Sequence[Expr]) -> list[Expr]:
        return substituted(formulas, {variable(j): x for j, x in self.point(args).items()})

    def slopes_at(self, args: Sequence[Expr]) -> list[Expr]:
        return self._with(args, self.slopes)

    def row_by_row(self, arithmetic: Arithmetic, args: Sequence[Any]) -> Any:
        """On any kind of number."""
        point = self.point(args)
        points = (point | {j: arithmetic.constant(x) for j, x in row.items()} for row in self.rows)
        return reduce(add, (Evaluation(arithmetic, each.__getitem__)[self.term] for each in points))

    def on_balls(self, args: Sequence[Ball]) -> Ball:
        """At FLINT's current precision. It is not finite unless every term is."""
        values = _OnRows(self.rows, self.point(args))

        def dot() -> Ball:
            return (values.matrix(self.factors[0], across=True) * values.matrix(self.factors[1]))[0, 0]

        return values.kept(self.term, "sum", dot)


class _Vectors(Balls):
    """Arrays with a ball for each row, and single balls for what is the same in all rows."""

    def linear(self, weights: Weights, terms: Sequence[Any]) -> Any:
        return Arithmetic.linear(self, weights, terms)

    def call(self, function: str, x: Any) -> Any:
        return np.frompyfunc(self.function(function), 1, 1)(x)

    def power(self, base: Any, exponent: Ball) -> Any:
        return np.frompyfunc(pow, 2, 1)(base, exponent)


class _Latest:
    """Values by key, as many of the latest as have room."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0

    def get(self, key: Hashable, make: Callable[[], Any], size: int) -> Any:
        if key not in self._entries:
            self._entries[key] = make(), size
            self._bytes += size
        self._entries.move_to_end(key)
        while self._bytes > _KEPT_BYTES and len(self._entries) > 1:
            self._bytes -= self._entries.popitem(last=False)[1][1]
        return self._entries[key][0]


_latest = _Latest()


class _OnRows:
    """The parts of terms at one point. They are kept, since many sums are wanted at the same point."""

    def __init__(self, rows: Rows, point: Mapping[int, Ball]) -> None:
        self._rows, self._point = rows, point
        self._keys = {
            j: (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else None for j, x in point.items()
        }

    def __getitem__(self, part: Expr) -> Any:
        if not part.variables:
            return in_a_ball(part)
        if part.op == "variable" and not has_columns(part):
            return self._point[part.data]
        return self.kept(part, "array", lambda: self._computed(part))

    def _computed(self, part: Expr) -> Any:
        if part.op == "variable":
            return np.array([arb(fmpq(p, q)) for p, q in self._rows.pairs(part.data)], object)
        if part.op == "product" and len(part.args) > 1:  # whose powers other products have too
            return reduce(mul, sorted((self[base**k] for base, k in factors_of(part)), key=np.ndim))
        return part.applied(_Vectors(), [self[arg] for arg in part.args])

    def matrix(self, part: Expr, across: bool = False) -> arb_mat:
        def made() -> arb_mat:
            count, entries = self._rows.count, self[part]
            height, width = (1, count) if across else (count, 1)
            return arb_mat(height, width, entries.tolist() if np.ndim(entries) else [entries] * count)

        return self.kept(part, f"matrix {across}", made)

    def kept(self, part: Expr, form: str, make: Callable[[], Any]) -> Any:
        """What has no unknown serves several precisions."""
        bits = ctx.prec if has_unknowns(part) else -(-ctx.prec // 256) * 256
        at = [self._keys[j] for j in self._keys if part.variables >> j & 1]
        size = 2000 if form == "sum" else 2000 + self._rows.count * (100 + bits // 8)
        with precision(bits):  # which also lets threads take turns
            return _latest.get((self._rows.identity, part, form, bits, *at), make, size)
