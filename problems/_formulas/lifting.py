"""Long sums as the rows of one table: F(u) = G(u, y), where y = K·T(u).

G and T are short formulas, so that their derivatives are few, and F′ = G_u + G_y·K·T′ is never written out.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from hashlib import blake2b

from .._numbers.balls import Ball, from_interval, precision
from .._numbers.tables import FractionTable, Structured, TableProduct
from .constants.exact import computed, enclose, scale_of, settle, split_constant
from .constants.gaps import is_saturated
from .derivatives import gradients, jacobian
from .evaluation import substituted
from .expression import Expr, linear, number, terms_of, variable, walk
from .growth import with_exponentials
from .values import ValuesAt

MANY = 16
"""From so many unknowns on, n² formulas cost more than the structure does."""

_LONG = 8  # terms of a sum
_RARE = 8  # a term that only one long sum in so many has would make a column of mostly zeros


class Lifted:
    """`outer` is G, in which variable n + r is y_r. Without a `table` it is F itself, and T is empty."""

    def __init__(self, equations: Sequence[Expr]) -> None:
        self.equations, self.n = equations, len(equations)
        self.outer, self.table = list(equations), None
        sums, self.terms = _long_sums(equations) if self.n >= MANY else ([], [])
        columns, replaced = {term: c for c, term in enumerate(self.terms)}, {}
        rows: list[dict[int, Fraction]] = []
        for long in sums:
            rest = [(k, term) for k, term in terms_of(long) if term not in columns]
            replaced[long] = linear([*rest, (1, variable(self.n + len(rows)))])
            rows.append({columns[term]: k for k, term in terms_of(long) if term in columns})
        if rows:
            self.outer, self.table = substituted(equations, replaced), FractionTable.of(rows, len(columns))

    @cached_property
    def jacobian(self) -> Structured:
        """F′, as formulas in u and y."""
        n, outer = self.n, _entries(self.outer)
        direct = {(i, j): x for (i, j), x in outer.items() if j < n}
        if self.table is None:
            return Structured(n, direct)
        left = {(i, j - n): x for (i, j), x in outer.items() if j >= n}
        return Structured(n, direct, (TableProduct(left, self.table, _entries(self.terms)),))

    @cached_property
    def derivatives(self) -> list[list[Expr]]:
        """F′, as n² formulas in u."""
        return jacobian(self.equations, self.n)

    def in_u(self, at: ValuesAt) -> ValuesAt:
        """The same point, for the equations as they are written."""
        return ValuesAt(at.point[: self.n]) if self.table else at

    def at(self, point: Sequence[Expr]) -> ValuesAt:
        """The values of formulas in u and y, where u is this point."""
        if self.table is None:
            return ValuesAt(point)
        values = list(map(ValuesAt(point), self.terms))
        if all(x.op == "number" for x in values):
            return ValuesAt([*point, *map(number, self.table.times_exactly([x.data for x in values]))])
        # An enclosure of the product would lose the gaps, and what is open has none.
        if is_saturated(values) or any(x.is_open for x in values):
            sums = (linear((k, values[c]) for c, k in row) for row in self.table.rows())
            return ValuesAt([*point, *map(settle, sums)])
        source = _TableTimes(self.table, values)
        return ValuesAt([*point, *(settle(computed(source, r)) for r in range(self.table.shape[0]))])


_kept = lru_cache(maxsize=16)(Lifted)


def lifted(equations: Sequence[Expr]) -> Lifted:
    return _kept(tuple(equations))


class _TableTimes:
    """A `Source` of a table times constants."""

    def __init__(self, table: FractionTable, values: Sequence[Expr]) -> None:
        self._table, self._values = table, values
        digests = b"".join([table.digest.encode(), *(x.rank[2] for x in values)])
        self.identity = "table-" + blake2b(digests, digest_size=16).hexdigest()
        self.scale = max(table.scale, scale_of(values))
        self._known = 0, list[Ball]()

    def enclose(self, bits: int) -> list[Ball]:
        if bits > self._known[0]:
            with precision(bits + 32):
                x = [from_interval(enclose(value, bits)) for value in self._values]
                self._known = bits, self._table.times_balls(x)
        return self._known[1]


def _entries(formulas: Sequence[Expr]) -> dict[tuple[int, int], Expr]:
    return {(i, j): x for i, row in enumerate(gradients(formulas)) for j, x in row.items()}


def _long_sums(equations: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
    """The innermost long sums, and the terms that many of them share."""
    exposed, sums, above = _exposed(equations), [], set[Expr]()
    parts = walk(equations, lambda part: not part.variables)
    exponential = with_exponentials(parts)
    for part in parts:
        if not above.isdisjoint(part.args):
            above.add(part)
        elif part.op == "sum" and len(part.args) > _LONG and (part in exposed or part not in exponential):
            sums.append(part)
            above.add(part)
    counts = Counter(term for long in sums for term in long.args)
    common = {term for term, count in counts.items() if term.variables and count * _RARE > len(sums)}
    sums = [long for long in sums if len(common.intersection(long.args)) >= _LONG]
    used = common.intersection(term for long in sums for term in long.args)
    return sums, sorted(used, key=lambda term: term.rank)


def _exposed(equations: Sequence[Expr]) -> set[Expr]:
    """The sums that enter an equation linearly.

    About a root, y is its value there plus a change. Only in these does it not matter that this loses all
    digits of a sum of exponentials that has faded.
    """
    found, due = set[Expr](), set(equations)
    while due:
        sums = {part for term in due if (part := split_constant(term)[1]).op == "sum"} - found
        found |= sums
        due = {term for part in sums for term in part.args}
    return found
