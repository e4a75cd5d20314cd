"""Sparse elimination that takes one vector at a time, and tells how it depends on those before."""

from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from .fields import Field
from .work import Work

Sparse = dict[int, Any]  # without the entries that are 0


class Row(NamedTuple):
    pivot: int  # where the row has a 1, and no later row has an entry
    rest: Sparse
    combination: Sparse  # of the vectors given, by their labels, that makes this row


class Echelon:
    def __init__(self, field: Field, work: Work) -> None:
        self._field, self._work = field, work
        self.rows: list[Row] = []
        self._places: dict[int, int] = {}  # of the rows, by their pivots

    def add(self, label: int, vector: Sparse) -> Sparse | None:
        """If the vector depends on earlier ones, the combination that gives 0. Otherwise it is a new row."""
        vector, combination, places = dict(vector), {label: self._field.one}, self._places
        due = [places[key] for key in vector if key in places]
        heapify(due)
        while due:
            row = self.rows[heappop(due)]
            if (factor := self._field.kept(-vector.pop(row.pivot))) is None:
                continue
            self._work.multiply(8 + len(row.rest) + len(row.combination), self._field.bits)
            for key, x in row.rest.items():
                if key in vector:
                    vector[key] += factor * x
                else:
                    vector[key] = factor * x
                    if key in places:
                        heappush(due, places[key])
            add_multiple(combination, factor, row.combination)
        self._work.multiply(30 + 3 * len(vector) + 2 * len(combination), self._field.bits)
        vector, combination = pruned(vector, self._field), pruned(combination, self._field)
        if not vector:
            return combination
        pivot = max(vector, key=lambda key: (self._field.merit(vector[key]), key))
        inverse = 1 / vector.pop(pivot)
        places[pivot] = len(self.rows)
        self.rows.append(Row(pivot, _times(inverse, vector), _times(inverse, combination)))
        return None


def add_multiple(total: Sparse, factor: Any, vector: Sparse, shift: int = 0) -> None:
    """total[key + shift] += factor · vector[key]."""
    for key, x in vector.items():
        key += shift
        total[key] = total[key] + factor * x if key in total else factor * x


def pruned(vector: Sparse, field: Field) -> Sparse:
    return {key: x for key, x in vector.items() if field.kept(x) is not None}


def _times(factor: Any, vector: Sparse) -> Sparse:
    return {key: factor * x for key, x in vector.items()}
