"""A real problem as a program would have it: F as typed, in the problem's own coordinates."""

import json
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from hashlib import blake2b
from itertools import combinations_with_replacement
from typing import Any

from .._formulas.constants.exact import by_earlier_rule, exact, formula_of
from .._formulas.expression import number
from .._formulas.lifting import lifted
from .._formulas.written.reading import Reader, Rows
from .._formulas.written.terms import Gradient, Term, evaluated
from .._numbers.arithmetic import Constant
from .._numbers.tables import Entries, Structured
from .first_matrix import entry_texts
from .problem import Problem, _system_of
from .schnabel_frank import removed_parts
from .system import ParsedSystem
from .understanding import value_as_meant


class _Reading:
    def __init__(self, system: ParsedSystem, with_blocks: bool) -> None:
        definition, self.n = system.definition, system.form.n
        self.parser = system.parser()
        self.reader = reader = Reader(self.parser, self.n, with_blocks=with_blocks)
        self.terms = terms = reader.terms
        self.residuals: list[Rows] = []
        self.images: list[Term] = []
        with by_earlier_rule(definition.by_earlier_rule):
            if definition.posed_as == "equations":
                self.equations = list(map(reader.formula, definition.equations))
            elif definition.posed_as == "fixed_point":
                sides = enumerate(map(reader.sides, definition.equations))
                images = dict((left.data, right) if right else (j, left) for j, (left, right) in sides)
                self.images = [images[j] for j in range(self.n)]
                self.equations = [terms.variable(j) - G for j, G in enumerate(self.images)]
            elif definition.posed_as == "objective":
                self.value = reader.formula(definition.equations[0])
                self.equations = [terms.gradient(self.value).get(j, terms.zero) for j in range(self.n)]
            else:
                self._fit([rows for text in definition.equations for rows in reader.family(text)])
        if definition.rank_loss:
            self._lose_rank(system)

    def _fit(self, residuals: list[Rows]) -> None:
        squares, sums, self.residuals = None, Gradient(), residuals
        for r, count in residuals:
            squares = self.terms.total(squares, r * r, count)
            for j, slope in self.terms.gradient(r).items():
                sums[j] = self.terms.total(sums.get(j), slope * r, count)
        self.value = (squares or self.terms.zero) / 2
        self.equations = [sums.get(j, self.terms.zero) for j in range(self.n)]

    def _lose_rank(self, system: ParsedSystem) -> None:
        form, terms = lifted(system._written), self.terms
        matrix = form.jacobian.map(form.at(system.root)).rows(number)
        offsets = [terms.variable(j) - terms.lifted(x) for j, x in enumerate(system.root)]
        for column, square, images in removed_parts(matrix, system.definition.rank_loss):
            along = terms.made("sum", *map(Term.__mul__, offsets, column)) / square
            self.equations = [F - along * x for F, x in zip(self.equations, images, strict=True)]
        self.images = []


class Written:
    """Each of its functions takes a point and the machine whose numbers those are."""

    def __init__(self, system: ParsedSystem) -> None:
        self._system, self._n = system, system.form.n

    @cached_property
    def key(self) -> str:
        """What the problem's own key leaves out. Stored cell ids depend on it."""
        definition = self._system.definition
        text = json.dumps([definition.variables, definition.equations, definition.parameters])
        return blake2b("".join(text.split()).encode(), digest_size=16).hexdigest()

    @cached_property
    def _first(self) -> _Reading:
        return self._second if self._system.objective else _Reading(self._system, with_blocks=True)

    @cached_property
    def _second(self) -> _Reading:
        return _Reading(self._system, with_blocks=False)

    def residual(self, u: Sequence[Any], machine: Any) -> list[Any]:
        return evaluated(self._first.equations, u, machine)

    def image(self, u: Sequence[Any], machine: Any) -> list[Any]:
        """G(u). It is empty unless this is a fixed point."""
        return evaluated(self._first.images, u, machine)

    def slopes(self, u: Sequence[Any], machine: Any) -> dict[tuple[int, Any], Any]:
        """F′(u), by row and column. For a range of columns the value is an array."""
        return _by_rows(list(map(self._first.terms.gradient, self._first.equations)), u, machine)

    def second(self, u: Sequence[Any], v: Sequence[Any], machine: Any) -> Structured:
        """F″(u)(v, ·), as the derivative of F′(u)v."""
        terms, rows = self._second.terms, []
        for F in self._second.equations:
            row = terms.gradient(F)
            parts = (row[j] * terms.variable(self._n + j) for j in range(self._n) if j in row)
            rows.append(terms.gradient(terms.made("sum", *parts)))
        return Structured(self._n, _by_rows(rows, [*u, *v], machine))

    def first_matrix(self, text: str, u: Sequence[Any], machine: Any) -> Structured:
        reading, texts = self._first, entry_texts(text, self._n)
        entries = {
            place: reading.reader.formula(value_as_meant(reading.parser, x)) for place, x in texts.items()
        }
        return Structured(self._n, _keyed(entries, u, machine))

    # As `LocalObjective`.

    @property
    def m(self) -> int:
        return sum(count or 1 for _, count in self._first.residuals)

    def value(self, u: Sequence[Any], machine: Any) -> Any:
        return evaluated([self._first.value], u, machine)[0]

    excess = value

    def residuals(self, u: Sequence[Any], machine: Any) -> list[Any]:
        return evaluated([x for r, count in self._first.residuals for x in _entries(r, count)], u, machine)

    def jacobian(self, u: Sequence[Any], machine: Any) -> Entries:
        rows: list[Gradient] = []
        for r, count in self._first.residuals:
            columns = {j: _entries(slope, count) for j, slope in r.terms.gradient(r).items()}
            rows += ({j: column[i] for j, column in columns.items()} for i in range(count or 1))
        return _by_rows(rows, u, machine)

    def normal_matrix(self, u: Sequence[Any], machine: Any) -> Structured:
        terms, sums = self._first.terms, dict[tuple[Any, Any], Term]()
        for r, count in self._first.residuals:
            for (j, a), (k, b) in combinations_with_replacement(terms.gradient(r).items(), 2):
                sums[j, k] = sums[k, j] = terms.total(sums.get((j, k)), a * b, count)
        return Structured(self._n, _keyed(dict(sorted(sums.items())), u, machine))


def _entries(x: Term, count: int | None) -> list[Term]:
    return [x.terms.made("entry", x, data=k) if x.is_array else x for k in range(count or 1)]


def _keyed(terms: dict[Any, Term], u: Sequence[Any], machine: Any) -> dict[Any, Any]:
    return dict(zip(terms, evaluated(list(terms.values()), u, machine), strict=True))


def _by_rows(rows: Sequence[Gradient], u: Sequence[Any], machine: Any) -> dict[Any, Any]:
    columns = (sorted(row, key=lambda j: j if isinstance(j, int) else j.start) for row in rows)
    return _keyed({(i, j): rows[i][j] for i, row in enumerate(columns) for j in row}, u, machine)


_kept = lru_cache(maxsize=16)(Written)


def written(problem: Problem) -> Written:
    """It is the same about every root."""
    return _kept(_system_of(problem._definition))


def exact_sum(a: Constant | Fraction, b: Constant | Fraction) -> Constant:
    return exact(formula_of(a) + formula_of(b))
