"""A large constant matrix of fractions, held compactly, and square matrices that are a few entries plus
products with such a table.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from hashlib import blake2b
from math import inf
from operator import add
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from .arithmetic import Arithmetic
from .balls import Ball, Column, column, log2_length, precision

_BLOCK = 1 << 15  # entries that are turned into long numbers at a time, so that memory stays small
_MOST_KEPT = 2816  # bits: those that decide whether a constant is 0, and their guards
_CHANGE = 384  # bits: the most that a running product's precision is expected to be ahead of the change
_GUARD = 32
_KEPT_BYTES, _BYTES_OF_A_BALL = 200_000_000, 64


class FractionTable:
    """Equal tables have the same `digest`, in every process.

    `numerators` and `denominators` are arrays of int64, or of Python's integers if one does not fit.
    """

    def __init__(self, numerators: np.ndarray, denominators: np.ndarray) -> None:
        self.numerators, self.denominators = numerators, denominators
        self.shape: tuple[int, int] = numerators.shape
        digest = blake2b(str(self.shape).encode(), digest_size=16)
        for part in (numerators, denominators):
            digest.update(",".join(map(hex, part.flat)).encode() if part.dtype == object else part.tobytes())
        self.digest = digest.hexdigest()

    @classmethod
    def of(cls, rows: Sequence[Mapping[int, Fraction | int]], width: int) -> "FractionTable":
        """Each row has its entries that are not 0, by their columns."""
        try:
            return cls(*_arrays(rows, width, np.int64))
        except OverflowError:
            return cls(*_arrays(rows, width, object))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FractionTable) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return FractionTable, (self.numerators, self.denominators)

    def pairs(self) -> Iterator[tuple[int, int]]:
        """The numerator and denominator of each entry, row by row."""
        return zip(self.numerators.ravel().tolist(), self.denominators.ravel().tolist(), strict=True)

    def rows(self) -> Iterator[list[tuple[int, Fraction]]]:
        """Of each, the columns and values of the entries that are not 0."""
        for above, below in zip(self.numerators, self.denominators, strict=True):
            pairs = zip(above.tolist(), below.tolist(), strict=True)
            yield [(j, Fraction(p, q)) for j, (p, q) in enumerate(pairs) if p]

    @cached_property
    def scale(self) -> int:
        """The most bits that a numerator or a denominator takes."""
        return max(int(np.abs(part).max()).bit_length() for part in (self.numerators, self.denominators))

    @property
    def kept_bits(self) -> int:
        """Products at up to this precision use balls that are kept. Others round the table afresh."""
        return max(704, min(_MOST_KEPT, 8 * (_KEPT_BYTES // self.numerators.size - _BYTES_OF_A_BALL)))

    def times_exactly(self, x: Sequence[Fraction]) -> list[Fraction]:
        column = fmpq_mat(len(x), 1, [fmpq(value.numerator, value.denominator) for value in x])
        return [Fraction(int(y.p), int(y.q)) for block in self._blocks for y in (block * column).entries()]

    def times_balls(self, x: Sequence[Ball], transposed: bool = False) -> list[Ball]:
        """At the current precision."""
        blocks = self._kept if ctx.prec <= self.kept_bits else self.in_balls()
        if not transposed:
            column = arb_mat(len(x), 1, x)
            return [y for block in blocks for y in (block * column).entries()]
        total, first = arb_mat(1, self.shape[1]), 0
        for block in blocks:
            total += arb_mat(1, block.nrows(), x[first : first + block.nrows()]) * block
            first += block.nrows()
        return total.entries()

    def in_balls(self) -> Iterator[arb_mat]:
        """A few rows at a time, at the current precision."""
        return map(arb_mat, self._blocks)

    @cached_property
    def floats(self) -> np.ndarray:
        """To three roundings. Raises `OverflowError` for an entry beyond their range."""
        return (self.numerators / self.denominators).astype(float)

    @cached_property
    def _kept(self) -> list[arb_mat]:
        with precision(self.kept_bits):
            return list(self.in_balls())

    @cached_property
    def _blocks(self) -> list[fmpq_mat]:
        height, width = self.shape
        step, blocks = max(1, _BLOCK // width), []
        for first in range(0, height, step):
            above, below = (
                part[first : first + step].ravel().tolist() for part in (self.numerators, self.denominators)
            )
            blocks.append(fmpq_mat(len(above) // width, width, list(map(fmpq, above, below))))
        return blocks


def _arrays(rows: Sequence[Mapping[int, Fraction | int]], width: int, kind: Any) -> list[np.ndarray]:
    numerators, denominators = np.zeros((len(rows), width), kind), np.ones((len(rows), width), kind)
    for i, row in enumerate(rows):
        columns = list(row)
        numerators[i, columns] = np.array([x.numerator for x in row.values()], kind)
        denominators[i, columns] = np.array([x.denominator for x in row.values()], kind)
    return [numerators, denominators]


class _LastProduct(NamedTuple):
    x: Column  # exact
    product: Column
    bits: int
    log2_error: float  # of the product, in units of x. It only decides when to start afresh.


class RunningProduct:
    """K·x or Kᵀ·x, to the current precision at least, for one x after another.

    Where they converge, as the last product plus K times the change. A change has few bits, so that costs a
    tenth of a full product, even to the many bits that later ones will need.
    """

    def __init__(self, table: FractionTable, transposed: bool = False) -> None:
        self._table, self._transposed = table, transposed
        self._known: _LastProduct | None = None
        self._is_first = True

    def __call__(self, entries: Sequence[Ball]) -> list[Ball]:
        is_first, self._is_first, x = self._is_first, False, column(entries)
        if is_first or (size := log2_length(x)) == -inf:  # there may be no second
            return self._times(x).entries()
        if self._known and self._known.log2_error <= size - ctx.prec:
            self._known = self._moved(self._known, x.mid(), size)
        else:
            self._known = self._afresh(x.mid(), size)
        if all(value.is_exact() for value in entries):
            return self._known.product.entries()
        with precision(_GUARD):
            doubt = self._times(column([arb(0, value.rad()) for value in entries]))
        return (self._known.product + doubt).entries()

    def _times(self, x: Column) -> Column:
        return column(self._table.times_balls(x.entries(), self._transposed))

    def _afresh(self, x: Column, size: float) -> _LastProduct:
        kept = self._table.kept_bits
        with precision(kept if ctx.prec < kept - _CHANGE else ctx.prec + kept - _CHANGE):
            return _LastProduct(x, self._times(x), ctx.prec, size + _GUARD - ctx.prec)

    def _moved(self, known: _LastProduct, x: Column, size: float) -> _LastProduct:
        with precision(known.bits):
            change = x - known.x
            moved = log2_length(change)
            with precision(int(min(max(0, moved - known.log2_error) + _GUARD, known.bits))):
                rest = self._times(change)
            error = max(known.log2_error, max(moved, size) + _GUARD - known.bits)
            return _LastProduct(x, known.product + rest, known.bits, error)


Entries = dict[tuple[int, int], Any]
"""A sparse matrix, by row and column and in that order. What is left out is 0."""


class TableProduct(NamedTuple):
    """left · table · right."""

    left: Entries
    table: FractionTable
    right: Entries


@dataclass(frozen=True)
class Structured:
    """The sum of the entries and the products, on any kind of number."""

    n: int
    entries: Entries
    products: tuple[TableProduct, ...] = ()

    def map(self, convert: Callable[[Any], Any]) -> "Structured":
        def each(entries: Entries) -> Entries:
            return {place: convert(x) for place, x in entries.items()}

        return Structured(
            self.n,
            each(self.entries),
            tuple(TableProduct(each(left), table, each(right)) for left, table, right in self.products),
        )

    def numbers(self) -> list[Any]:
        """All that it holds besides tables, in the order in which `map` meets them."""
        sides = (side for left, _, right in self.products for side in (left, right))
        return [x for entries in (self.entries, *sides) for x in entries.values()]

    def holding(self, numbers: Sequence[Any]) -> "Structured":
        """With these in the places of its own `numbers`."""
        following = iter(numbers)
        return self.map(lambda _: next(following))

    def rows(self, constant: Callable[[Fraction], Any]) -> list[list[Any]]:
        """With all n² entries. `constant` makes a number of a fraction."""
        found: list[dict[int, Any]] = [{} for _ in range(self.n)]
        for (i, j), x in self.entries.items():
            found[i][j] = x
        for left, table, right in self.products:
            inner = _times_sparse(table, right, constant)
            for (i, r), factor in left.items():
                for j, x in inner[r].items():
                    _add_to(found[i], j, factor * x)
        zero = constant(Fraction(0)) if any(len(row) < self.n for row in found) else None
        return [[row.get(j, zero) for j in range(self.n)] for row in found]


def times_table(arithmetic: Arithmetic, table: FractionTable, x: Sequence[Any]) -> list[Any]:
    """By the arithmetic's own `times_table(table, x)`, or else term by term from the left."""
    if own := getattr(arithmetic, "times_table", None):
        return list(own(table, x))
    return [reduce(add, (arithmetic.constant(k) * x[j] for j, k in row)) for row in table.rows()]


def _times_sparse(
    table: FractionTable, right: Entries, constant: Callable[[Fraction], Any]
) -> list[dict[int, Any]]:
    by_row: dict[int, list[tuple[int, Any]]] = {}
    for (c, j), x in right.items():
        by_row.setdefault(c, []).append((j, x))
    rows: list[dict[int, Any]] = []
    for row in table.rows():
        rows.append({})
        for c, k in row:
            for j, x in by_row.get(c, ()):
                _add_to(rows[-1], j, constant(k) * x)
    return rows


def _add_to(row: dict[int, Any], j: int, x: Any) -> None:
    row[j] = row[j] + x if j in row else x
