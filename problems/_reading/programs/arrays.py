"""Vectors and matrices of terms, as NumPy's arrays of objects: their arithmetic, and their indices.

Outside Python, an array with one axis is a column.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np

from ..._input.budget import spend
from ..._input.errors import counted
from ..text.tokens import Misread
from . import terms
from .languages import MATLAB, PYTHON, Language, R
from .terms import Term, number, product, total


class Misfit(Misread):
    """Sizes do not fit. They might, if there were at least `size` unknowns."""

    def __init__(self, cause: str, size: int) -> None:
        super().__init__(cause)
        self.size = size


def array(value: Any) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, Term):
        return np.array(value, dtype=object)
    if not isinstance(value, list | tuple):
        raise Misread("has a text, a function or nothing where a number is needed; give a number")
    if all(isinstance(entry, Term) for entry in value):
        return np.array(value, dtype=object)
    rows = list(map(array, value))
    if len({row.shape for row in rows}) > 1:
        raise Misread("has a list whose entries differ in size; give each row the same length")
    spend(len(rows) * rows[0].size)
    return np.stack(rows)


def vector(value: Any) -> np.ndarray:
    """For what asks for entries. If that is an argument of the function, it is no number after all."""
    if isinstance(value, Term) and value.op == "name" and not value.is_constant and "[" not in value.data:
        raise Misfit(f"takes {value.data} for a vector, and it is a number; use it as one", 1)
    return np.atleast_1d(array(value))


def settled(value: Any) -> Any:
    """A term for an array without axes, and terms for the whole numbers that NumPy fills in."""
    if isinstance(value, np.ndarray) and value.ndim:
        if value.dtype == object and all(isinstance(entry, Term) for entry in value.flat):
            return value
        return np.frompyfunc(settled, 1, 1)(value.astype(object))
    if isinstance(value, list | tuple):
        return tuple(map(settled, value))
    value = value.item() if isinstance(value, np.ndarray | np.generic) else value
    return value if isinstance(value, Term) else number(value)


def scalar(value: Any) -> Term:
    if (found := array(value)).size != 1:
        raise Misread(f"has {counted(found.size, 'value')} where one is needed; take an entry, or their sum")
    return found.flat[0]


def exact(value: Any, what: str) -> Fraction:
    if (found := (term := scalar(value)).fixed()) is None:
        cause = "is no fraction" if term.is_constant else "depends on the unknowns"
        raise Misread(f"has {what} that {cause}; give it a fixed value")
    return found


def whole(value: Any, what: str = "a size") -> int:
    if (found := exact(value, what)).denominator != 1:
        raise Misread(f"has {what} that is not a whole number; round it")
    return found.numerator


def filled(shape: Sequence[int], entry: Term) -> np.ndarray:
    spend(prod(max(size, 1) for size in shape))
    return np.full([max(size, 0) for size in shape], entry, dtype=object)


def sequence(first: Any, last: Any, step: Any, *, has_last: bool = True) -> np.ndarray:
    first, step = scalar(first), scalar(step)
    if not exact(step, "a step"):
        raise Misread("has a range with a step of 0; correct it")
    steps = (exact(last, "a bound") - exact(first, "a bound")) / exact(step, "a step")
    spend(max(0, length := steps // 1 + 1 if has_last else -(-steps // 1)))
    assert first.value is not None and step.value is not None
    return array([number(first.value + k * step.value) for k in range(length)])


def each(function: Callable[..., Term], *values: Any, language: Language = PYTHON) -> Any:
    """Entry by entry. A number, a row or a column is repeated to fit the others."""
    if all(isinstance(value, Term) for value in values):
        return function(*values)
    arrays = list(map(array, values))
    if language is not PYTHON and any(a.ndim > 1 for a in arrays):
        arrays = [a[:, None] if a.ndim == 1 else a for a in arrays]
    try:
        spend(prod(np.broadcast_shapes(*(a.shape for a in arrays))))
    except ValueError:
        raise unequal(*arrays) from None
    if len(arrays) > 8:  # more than NumPy takes
        return along(lambda entries: function(*entries), np.stack(np.broadcast_arrays(*arrays)), 0)
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def unequal(*arrays: np.ndarray) -> Misfit:
    sizes = " and ".join("×".join(map(str, a.shape)) for a in arrays if a.ndim)
    largest = max(size for a in arrays for size in (*a.shape, 0))
    return Misfit(f"combines arrays of the sizes {sizes}; make them fit", largest)


def along(function: Callable[[list[Term]], Term], value: Any, axis: int | None) -> Any:
    """One term from all entries, or from each line in the direction of the axis."""
    if axis is None:
        return function(list(vector(value).flat))
    lines = np.moveaxis(vector(value), axis, -1)
    found = np.empty(lines.shape[:-1], dtype=object)
    for place in np.ndindex(found.shape):
        found[place] = function(list(lines[place]))
    return settled(found)


def running(function: Callable[[list[Term]], Term], value: Any) -> np.ndarray:
    """Of the first entry, of the first two, and so on."""
    if (entries := vector(value)).size not in entries.shape:
        raise ValueError("it is for vectors")
    return array(list(accumulate(entries.flat, lambda a, b: function([a, b])))).reshape(entries.shape)


def times(a: Any, b: Any) -> Any:
    """The product of matrices, by NumPy's rules for vectors."""
    a, b = vector(a), vector(b)
    if a.shape[-1] != b.shape[0] or max(a.ndim, b.ndim) > 2:
        raise unequal(a, b)
    found = np.empty(a.shape[:-1] + b.shape[1:], dtype=object)
    spend(found.size * len(b))
    for place in np.ndindex(found.shape):
        pairs = zip(a[place[: a.ndim - 1]], b[(slice(None), *place[a.ndim - 1 :])], strict=True)
        found[place] = total(product(pair) for pair in pairs if not any(map(terms.is_zero, pair)))
    return settled(found)


def as_matrix(value: Any) -> np.ndarray:
    found = np.atleast_1d(array(value))
    return found[:, None] if found.ndim == 1 else found


def tidied(value: Any, language: Language) -> Any:
    """A matrix of one column is a vector. In MATLAB and R, an array of one entry is a number."""
    if language is PYTHON or not isinstance(value, np.ndarray):
        return value
    if value.size == 1 and (language.grows_arrays or value.ndim != 1):
        return value.flat[0]
    return value[:, 0] if value.ndim == 2 and value.shape[1] == 1 else value


def joined(values: Sequence[Any], axis: int) -> np.ndarray:
    """[a; b] or [a b]."""
    blocks = [block for block in map(as_matrix, values) if block.size]
    if len({block.shape[1 - axis] for block in blocks}) > 1:
        raise unequal(*blocks)
    spend(sum(block.size for block in blocks))
    return np.concatenate(blocks, axis) if blocks else array([])


def places(index: Any, length: int, language: Language, *, may_grow: bool = False) -> Any:
    """An index of the language as one of NumPy's, for an axis of this length."""
    if isinstance(index, slice):
        ends = (index.start, index.stop, index.step)
        return slice(*(None if end is None else whole(end, "an index") for end in ends))
    entries = array(index)
    if entries.size and all(entry.is_condition for entry in entries.flat):
        if not all(entry.is_constant for entry in entries.flat):
            raise Misread(
                "picks entries by the values of unknowns; write a choice, such as np.where(c, a, b)"
            )
        if entries.size != length:
            raise Misfit(f"has {entries.size} conditions for {length} entries; make them fit", entries.size)
        return np.flatnonzero([bool(exact(entry, "a condition")) for entry in entries.flat])
    given = [whole(entry, "an index") for entry in entries.flat]
    if language is R and given and max(given) < 0:
        return np.array([k for k in range(length) if -1 - k not in given], dtype=int)
    found = [k - language.first_index for k in given]
    for written, k in zip(given, found, strict=True):
        if (k < 0 and language is not PYTHON) or not (-length <= k < length or (may_grow and k >= 0)):
            span = f"{language.first_index} to {length - 1 + language.first_index}" if length else "nothing"
            raise Misfit(f"has the index {written}, where there is {span}; correct it", max(k + 1, -k))
        spend(max(0, k - length))
    if not entries.ndim:
        return found[0]
    return np.array(found, dtype=int).reshape(entries.shape if language is PYTHON else -1)


def axes_of(target: np.ndarray, count: int, language: Language) -> tuple[int, ...]:
    """The lengths of the axes that so many indices go along."""
    if language is PYTHON or count == target.ndim:
        return target.shape
    return (target.size,) if count == 1 else (*target.shape, 1)


def _key(target: np.ndarray, indices: Sequence[Any], language: Language, may_grow: bool) -> tuple[Any, ...]:
    lengths = list(axes_of(target, len(indices), language))
    if not 0 < sum(index is not None for index in indices) <= len(lengths):
        raise Misread(f"gives {counted(len(indices), 'index')} to an array with {len(lengths)}; correct it")
    key = [x if x is None else places(x, lengths.pop(0), language, may_grow=may_grow) for x in indices]
    if language is not PYTHON and len(key) == 2 and all(isinstance(x, np.ndarray) for x in key):
        return np.ix_(*key)
    spend(prod(np.broadcast_shapes(*(np.shape(x) for x in key if isinstance(x, np.ndarray)))))
    return tuple(key)


def entry(value: Any, indices: Sequence[Any], language: Language) -> Any:
    if isinstance(value, dict):
        if not (len(indices) == 1 and isinstance(indices[0], str) and indices[0] in value):
            raise Misread("has a key that its dictionary lacks; correct it")
        return value[indices[0]]
    if isinstance(value, list | tuple) and len(indices) == 1:
        place = places(indices[0], len(value), language)
        return [value[k] for k in place] if isinstance(place, np.ndarray) else value[place]
    key = _key(target := vector(value), indices, language, False)
    if language is PYTHON:
        return target[key]
    found = (target.ravel("F") if len(key) == 1 else as_matrix(target))[key]
    if not isinstance(found, np.ndarray):
        return found
    if len(key) == 2:
        is_row = isinstance(key[0], int)
    else:  # a part of a vector lies as that does, and (:) is a column
        is_row = target.shape[:-1] == (1,) and isinstance(key[0], np.ndarray)
    return found[None].copy() if is_row and language is MATLAB else found.copy()


def assigned(target: Any, indices: Sequence[Any], value: Any, language: Language, gap: Term | None) -> Any:
    """The target, changed in place if it is long enough. If it may grow, `gap` fills what is left out."""
    if isinstance(target, list) and len(indices) == 1:
        place = places(indices[0], len(target), language)
        target[place] = list(value) if isinstance(place, slice) else value
        return target
    key, entries = _key(target := vector(target), indices, language, gap is not None), array(value)
    if gap is not None:
        target = _grown(target, key, gap, language)
    view = target if language is PYTHON or len(key) == target.ndim else as_matrix(target)
    if len(key) < view.ndim and language is not PYTHON:
        key = np.unravel_index(np.arange(view.size)[key[0]], view.shape, order="F")
    shape = np.shape(view[key]) if isinstance(view[key], np.ndarray) else ()
    if entries.size == prod(shape) and (language is not PYTHON or not shape):
        entries = entries.reshape(shape, order="F")
    try:
        view[key] = np.broadcast_to(entries, shape) if shape else scalar(entries)
    except ValueError:
        raise unequal(view[key], entries) from None
    return target


def _grown(target: np.ndarray, key: tuple[Any, ...], gap: Term, language: Language) -> np.ndarray:
    needed = [0 if isinstance(x, slice) else int(np.max(x, initial=-1)) + 1 for x in key]
    if all(size <= length for size, length in zip(needed, axes_of(target, len(key), language), strict=False)):
        return target
    old = as_matrix(target)
    if len(key) == 1 and min(old.shape) > 1:
        raise Misread("assigns beyond the end of a matrix; give it a row and a column")
    if len(key) == 1:
        is_row = language is MATLAB and len(old) <= 1
        needed, old = ([1, *needed], old.reshape(1, -1)) if is_row else ([*needed, 1], old)
    new = filled(list(map(max, needed, old.shape)), gap)
    new[: old.shape[0], : old.shape[1]] = old
    return new[:, 0] if new.shape[1] == 1 else new
