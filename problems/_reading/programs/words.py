"""The functions of arrays that each language has, and the functions of numbers that differ in one."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np

from ..._input.budget import spend
from ..text.tokens import Misread
from . import terms
from .arrays import (
    along,
    array,
    as_matrix,
    each,
    exact,
    filled,
    joined,
    running,
    scalar,
    sequence,
    settled,
    times,
    vector,
    whole,
)
from .languages import BERTINI, JULIA, MATLAB, PYTHON, R
from .terms import Term, call, compared, number, power, product, total

Word = Callable[..., Any]
Reduction = Callable[[list[Term]], Any]


def _minus(a: Term, b: Term) -> Term:
    return total([a, b], [1, -1])


def quotient(a: Term, b: Term) -> Term:
    return product([a, b], [1, -1])


def _of(name: str) -> Reduction:
    return lambda args: call(name, *args)


def _mean(entries: Sequence[Term]) -> Term:
    return quotient(total(entries), number(len(entries)))


def _truncated(x: Term) -> Term:
    return product([call("sign", x), call("floor", call("abs", x))])


OPERATORS: dict[str, Callable[[Term, Term], Term]] = {
    "+": lambda a, b: total([a, b]),
    "-": _minus,
    "*": lambda a, b: product([a, b]),
    "/": quotient,
    "^": power,
    "//": lambda a, b: call("floor", quotient(a, b)),
    "div": lambda a, b: _truncated(quotient(a, b)),
    "%": partial(call, "mod"),
    **dict.fromkeys(("and", "&"), partial(call, "and")),
    **dict.fromkeys(("or", "|"), partial(call, "or")),
    **{s: lambda a, b, s=s: compared(a, s.replace("==", "="), b) for s in (*terms.RELATIONS, "==")},
}


def remainder(a: Term, b: Term) -> Term:
    return _minus(a, product([b, _truncated(quotient(a, b))]))


def _plain(value: Any) -> Any:
    """An axis, a shape or a shift, for NumPy."""
    if isinstance(value, list | tuple) or np.ndim(value):
        return tuple(map(_plain, value))
    return whole(value) if isinstance(value, Term) else value


def _shape(sizes: Sequence[Any]) -> list[int]:
    """A type among the sizes counts for nothing."""
    return [whole(size) for given in sizes if given is not None for size in array(given).flat]


def _unset() -> Term:
    return Term("unset", data="an array")


def _rearranging(function: Word, operands: int = 1, *, grows: bool = False) -> Word:
    """One of NumPy's functions that only moves the entries of its first arguments."""

    def arranged(*args: Any, **keywords: Any) -> Any:
        given, rest = [vector(x) for x in args[:operands]], _plain(args[operands:])
        named = {name: _plain(value) for name, value in keywords.items()}
        counts = [2 * abs(int(k)) + 1 for x in (*rest, *named.values()) for k in np.ravel(x) if k != str(k)]
        spend(prod(x.size for x in given) * prod(counts) if grows else sum(x.size for x in given))
        return settled(function(*given, *rest, **named))

    return arranged


def _joining(function: Word) -> Word:
    def arranged(parts: Any, axis: Any = None) -> Any:
        spend(sum(array(part).size for part in parts))
        return settled(function(list(map(array, parts)), **({} if axis is None else {"axis": whole(axis)})))

    return arranged


def _reducing(function: Reduction) -> Word:
    return lambda x, axis=None: along(function, x, _plain(axis))


def _by_columns(function: Reduction) -> Word:
    """MATLAB's way: along the first axis that is longer than 1, unless one is named."""

    def reduced(x: Any, axis: Any = None) -> Any:
        matrix = as_matrix(vector(x))
        if axis == "all" or (axis is None and 1 in matrix.shape):
            return along(function, matrix, None)
        place = 0 if axis is None else whole(axis) - 1
        return np.expand_dims(along(function, matrix, place), place)

    return reduced


def _of_values(function: Reduction) -> Word:
    """Julia's way: of all entries, or of a function's values at them."""

    def reduced(*args: Any, dims: Any = None) -> Any:
        values = _mapped(*args) if args[1:] else args[0]
        return along(function, values, None) if dims is None else _by_columns(function)(values, dims)

    return reduced


def _of_all(function: Reduction) -> Word:
    return lambda *args: function([entry for x in args for entry in vector(x).ravel("F")])


def _items(value: Any) -> list[Any]:
    return list(value if isinstance(value, list | tuple) else vector(value))


def _mapped(function: Word, *values: Any) -> Any:
    return each(lambda *x: scalar(function(*x)), *map(vector, values))


def _norm(x: Any, ord: Any = None) -> Term:
    entries = vector(x)
    if entries.size not in entries.shape and ord != "fro":
        raise Misread("takes the norm of a matrix; write it out")
    degree = number(2) if ord is None or ord == "fro" else ord
    if degree == "inf":
        return call("max", *(call("abs", entry) for entry in entries.flat))
    if exact(degree, "the order of a norm") == 2:
        return call("sqrt", total(power(entry, degree) for entry in entries.flat))
    return power(total(power(call("abs", x), degree) for x in entries.flat), quotient(number(1), degree))


def _dot(a: Any, b: Any) -> Term:
    return times(vector(a).ravel("F"), vector(b).ravel("F"))


def _outer(a: Any, b: Any, function: Word = OPERATORS["*"]) -> Any:
    return each(function, vector(a).reshape(-1, 1), vector(b).reshape(1, -1))


def _differences(x: Any, n: Any = None) -> Any:
    if (entries := vector(x)).size not in entries.shape:
        raise Misread("takes the differences of a matrix; write them with slices")
    line = entries.ravel()
    for _ in range(min(len(line), 1 if n is None else whole(n))):
        line = each(_minus, line[1:], line[:-1])
    return line[None] if entries.shape[:-1] == (1,) else line


def _spaced(first: Any, last: Any, num: Any, endpoint: Any = None) -> Any:
    count, has_last = whole(num), endpoint is None or bool(whole(endpoint))
    spend(count)
    shares = array([number(Fraction(k, max(1, count - has_last))) for k in range(count)])
    return each(lambda t, a, b: total([a, product([t, _minus(b, a)])]), shares, scalar(first), scalar(last))


def _range(*args: Any) -> Any:
    first, stop, step = (*[number(0)] * (len(args) == 1), *args, number(1))[:3]
    return sequence(first, stop, step, has_last=False)


def _identity(n: Any, k: Any = None) -> Any:
    spend(whole(n) ** 2)
    return settled(np.eye(whole(n), k=0 if k is None else whole(k), dtype=int))


def _diagonal(x: Any, k: Any = None) -> Any:
    entries, offset = vector(x), 0 if k is None else whole(k)
    if entries.size in entries.shape:
        spend((entries.size + abs(offset)) ** 2)
    return settled(np.diag(entries.ravel() if entries.size in entries.shape else entries, offset).copy())


def _polynomial(coefficients: Any, x: Any) -> Any:
    return each(lambda t: reduce(lambda p, c: total([product([p, t]), c]), array(coefficients).flat), x)


def _length(x: Any) -> Term:
    return number(len(x) if isinstance(x, list | tuple) else vector(x).size)


def _sizes(x: Any) -> tuple[Term, ...]:
    return tuple(map(number, x.shape))


def _reshaped(x: Any, *sizes: Any) -> Any:
    is_free = [isinstance(size, slice) or not array(size).size for size in sizes]
    shape = [k for size, free in zip(sizes, is_free, strict=True) for k in ([-1] if free else _shape([size]))]
    return vector(x).reshape(shape, order="F")


def _square(sizes: Sequence[Any], entry: Term) -> Any:
    shape = _shape([size for size in sizes if not isinstance(size, str)])
    return filled(shape * 2 if len(shape) == 1 else shape, entry)


def _r_matrix(data: Any = None, nrow: Any = None, ncol: Any = None, byrow: Any = None) -> Any:
    entries = vector(_unset() if data is None else data).ravel("F")
    shape = [-1 if nrow is None else whole(nrow), whole(ncol) if ncol else -1 if nrow else 1]
    if len(entries) == 1:
        return filled(list(map(abs, shape)), entries[0])
    return entries.reshape(shape, order="C" if byrow and whole(byrow) else "F")


def _counted_off(first: Any, stop: Any = None, step: Any = None, length: Any = None) -> Any:
    """R's `seq` and Julia's `range`."""
    if length and stop and not step:
        return _spaced(first, stop, length)
    if length:
        return each(lambda k: total([first, product([k, step or number(1)])]), _range(length))
    is_falling = exact(stop, "a bound") < exact(first, "a bound")
    return sequence(first, stop, step or number(-1 if is_falling else 1))


def _r_sequence(first: Any = None, to: Any = None, by: Any = None, **named: Any) -> Any:
    length, first = named.pop("length.out", None), named.pop("from", first)
    if named:
        raise ValueError("it has other arguments")
    return _counted_off(first, to, by, length) if to or by or length else _counted_off(number(1), first)


def _extreme(name: str, a: Any, b: Any = None) -> Any:
    """MATLAB's, of one array or of two."""
    return _by_columns(_of(name))(a) if b is None else each(partial(call, name), a, b, language=MATLAB)


def _appended(entries: list[Any], more: Sequence[Any]) -> None:
    if not isinstance(entries, list):
        raise Misread("appends to what is no list; begin with an empty list, or assign by index")
    entries.extend(more)


def _pieces(*pairs: Any) -> Term:
    *others, (last, always) = pairs
    if not always.value:
        raise Misread("has a Piecewise with no value where all conditions fail; end it with (value, True)")
    return call("piecewise", *(part for value, condition in others for part in (condition, value)), last)


def _same(x: Any, *_: Any) -> Any:
    return x


def _entrywise(function: Callable[..., Term]) -> Word:
    return partial(each, function)


def _copied(x: Any) -> Any:
    return list(x) if isinstance(x, list) else settled(array(x).copy())


_EVERYWHERE: dict[str, Word] = {
    "norm": _norm,
    "dot": _dot,
    "length": _length,
    "diff": _differences,
    "cumsum": partial(running, total),
    "cumprod": partial(running, product),
    "copy deepcopy": _copied,
    "diag": _diagonal,
    "polyval": _polynomial,
    "fix trunc": _entrywise(_truncated),
    "rem": _entrywise(remainder),
    "ceiling": _entrywise(partial(call, "ceil")),
    "deal tuple": lambda *x: tuple(x[0] if len(x) == 1 else x),
    "clip clamp": _entrywise(lambda x, low, high: call("min", call("max", x, low), high)),
    "zip": lambda *x: list(zip(*map(_items, x), strict=False)),
}
_REDUCTIONS: dict[str, Reduction] = {
    "sum": total,
    "prod": product,
    "mean": _mean,
    "any": _of("or"),
    "all": _of("and"),
}
_EXTREMES = {"max": _of("max"), "min": _of("min")}
_MOVES = "roll flip flipud fliplr ravel transpose squeeze atleast_1d tril triu delete"
_JOINS = "concatenate hstack vstack stack column_stack"

_NUMPY: dict[str, Word] = {
    **{name: _reducing(function) for name, function in (_REDUCTIONS | _EXTREMES).items()},
    **{f"a{name}": _reducing(function) for name, function in _EXTREMES.items()},
    **{name: _rearranging(getattr(np, name)) for name in _MOVES.split()},
    **{name: _rearranging(getattr(np, name), grows=True) for name in ("tile", "repeat", "pad")},
    **{name: _joining(getattr(np, name)) for name in _JOINS.split()},
    "meshgrid": _rearranging(np.meshgrid, 2, grows=True),
    "append": _rearranging(np.append, 2),
    "reshape": lambda x, *sizes: vector(x).reshape(_shape(sizes)),
    "flatten": lambda x: vector(x).flatten(),
    "array matrix Matrix": lambda x, _=None: settled(array(x).copy()),
    "asarray asanyarray asfarray astype": lambda x, _=None: settled(array(x)),
    "tolist": lambda x: array(x).tolist(),
    "item": scalar,
    "zeros": lambda shape, _=None: filled(_shape([shape]), number(0)),
    "ones": lambda shape, _=None: filled(_shape([shape]), number(1)),
    "empty": lambda shape, _=None: filled(_shape([shape]), _unset()),
    "full": lambda shape, entry: filled(_shape([shape]), scalar(entry)),
    "zeros_like": lambda x: filled(vector(x).shape, number(0)),
    "ones_like": lambda x: filled(vector(x).shape, number(1)),
    "empty_like": lambda x: filled(vector(x).shape, _unset()),
    "full_like": lambda x, entry: filled(vector(x).shape, scalar(entry)),
    "eye identity": _identity,
    "arange": _range,
    "linspace": lambda first, last, num=None, endpoint=None: _spaced(
        first, last, num or number(50), endpoint
    ),
    "dot matmul": lambda a, b: times(a, b) if np.ndim(a) and np.ndim(b) else each(OPERATORS["*"], a, b),
    "inner vdot": _dot,
    "outer": _outer,
    "trace": lambda x: total(np.diag(array(x))),
    "size": _length,
    "shape": lambda x: _sizes(vector(x)),
    "T": lambda x: array(x).T,
    "deg2rad radians": _entrywise(lambda x: quotient(product([x, call("acos", number(-1))]), number(180))),
    "floor_divide": _entrywise(OPERATORS["//"]),
    "remainder": _entrywise(OPERATORS["%"]),
    "positive": _same,
}
_PYTHON: dict[str, Word] = {
    "len": lambda x: number(len(x if isinstance(x, list | tuple) else vector(x))),
    "range": lambda *args: list(_range(*args)),
    "sum fsum": lambda x, start=None: reduce(partial(each, OPERATORS["+"]), _items(x), start or number(0)),
    **{
        name: lambda *x, f=f: f(list(map(scalar, x if x[1:] else _items(*x))))
        for name, f in _EXTREMES.items()
    },
    "fprod": _reducing(product),
    "fdot": _dot,
    "Piecewise": _pieces,
    "list": lambda x=(): _items(x),
    "reversed": lambda x: _items(x)[::-1],
    "enumerate": lambda x, start=None: [(number(k), v) for k, v in enumerate(_items(x), _plain(start) or 0)],
    "map": lambda function, *x: list(map(function, *map(_items, x))),
    "int": lambda x: _truncated(scalar(x)),
    "complex": lambda a, b: total([a, product([b, call("sqrt", number(-1))])]),
    "append": lambda entries, x: _appended(entries, [x]),
    "extend": lambda entries, x: _appended(entries, _items(x)),
}
_MATLAB: dict[str, Word] = {
    **{name: _by_columns(function) for name, function in _REDUCTIONS.items()},
    **{name: partial(_extreme, name) for name in _EXTREMES},
    "zeros": lambda *sizes: _square(sizes, number(0)),
    "ones": lambda *sizes: _square(sizes, number(1)),
    "nan NaN": lambda *sizes: _square(sizes, _unset()),
    "eye": _identity,
    "numel": _length,
    "length": lambda x: number(max(vector(x).shape)),
    "size": lambda x, axis=None: (
        array([_sizes(as_matrix(vector(x)))])
        if axis is None
        else _sizes(as_matrix(vector(x)))[whole(axis) - 1]
    ),
    "linspace": lambda first, last, count=None: _spaced(first, last, count or number(100))[None],
    "reshape": _reshaped,
    "transpose": lambda x: as_matrix(x).T,
    "vertcat": lambda *x: joined(x, 0),
    "horzcat": lambda *x: joined(x, 1),
    "arrayfun": _mapped,
}
_JULIA: dict[str, Word] = {
    **{name: _of_values(function) for name, function in _REDUCTIONS.items()},
    **{f"{name}imum": _of_values(function) for name, function in _EXTREMES.items()},
    "zeros": lambda *sizes: filled(_shape(sizes), number(0)),
    "ones": lambda *sizes: filled(_shape(sizes), number(1)),
    "fill": lambda entry, *sizes: filled(_shape(sizes), scalar(entry)),
    "zero": _entrywise(lambda _: number(0)),
    "one": lambda _: number(1),
    "similar": lambda x, *sizes: filled(_shape(sizes) or vector(x).shape, _unset()),
    "Vector Array Matrix": lambda *sizes: filled(_shape(sizes), _unset()) if sizes else [],
    "eltype typeof": lambda _: None,
    "size": lambda x, axis=None: _sizes(vector(x)) if axis is None else _sizes(as_matrix(x))[whole(axis) - 1],
    "eachindex": lambda x: sequence(number(1), _length(x), number(1)),
    "range": _counted_off,
    "LinRange": _spaced,
    "collect vec": lambda x: array(x).flatten("F"),
    "enumerate": lambda x: [(number(k), v) for k, v in enumerate(_items(x), 1)],
    "reshape": _reshaped,
    "transpose": _MATLAB["transpose"],
    "vcat": _MATLAB["vertcat"],
    "hcat": _MATLAB["horzcat"],
    "SVector MVector": lambda *x: list(x),
    "map": _mapped,
    "div": _entrywise(OPERATORS["div"]),
    "push!": lambda entries, *x: _appended(entries, x),
    "log": _entrywise(
        lambda *x: quotient(call("log", x[1]), call("log", x[0])) if x[1:] else call("log", *x)
    ),
}
_R: dict[str, Word] = {
    **{name: _of_all(function) for name, function in (_REDUCTIONS | _EXTREMES).items()},
    **{f"p{name}": _entrywise(partial(call, name)) for name in _EXTREMES},
    "c": lambda *x, **named: _of_all(array)(*x, *named.values()),
    "numeric double": lambda length=None: filled(_shape([length]) or [0], number(0)),
    "vector": lambda mode, length: filled(_shape([length]), number(0)),
    "rep": lambda x, times: _rearranging(np.tile, grows=True)(array(x), times),
    "seq": _r_sequence,
    "seq_len": lambda n: sequence(number(1), n, number(1)),
    "seq_along": _JULIA["eachindex"],
    "as.numeric as.vector as.double drop unlist unname": lambda x: array(x).flatten("F"),
    "invisible": _same,
    "matrix": _r_matrix,
    "t": _MATLAB["transpose"],
    "nrow": lambda x: number(len(vector(x))),
    "ncol": lambda x: number(as_matrix(x).shape[1]),
    "rowSums": lambda x: along(total, x, 1),
    "colSums": lambda x: along(total, x, 0),
    "cbind": _MATLAB["horzcat"],
    "rbind": lambda *x: joined([v if np.ndim(v) == 2 else array(v).reshape(1, -1) for v in x], 0),
    "rev": lambda x: vector(x)[::-1],
    "diag": lambda x: _identity(x) if isinstance(x, Term) else _diagonal(x),
    "crossprod": lambda a, b=None: times(as_matrix(a).T, as_matrix(a if b is None else b)),
    "outer": lambda a, b, function="*": _outer(a, b, function if callable(function) else OPERATORS[function]),
    "sapply vapply": lambda x, function, _=None: _mapped(function, x),
    "log": lambda x, base=None: each(
        lambda t: quotient(call("log", t), call("log", base)) if base else call("log", t), x
    ),
    **{f"bessel{k}": _entrywise(lambda x, nu, k=k: call(f"bessel{k.lower()}", nu, x)) for k in "JYIK"},
    "norm": lambda x, type: _norm(x, {"2": None, "F": "fro"}[type]),
}


def _table(*tables: Mapping[str, Word]) -> dict[str, Word]:
    return {name: word for table in tables for names, word in table.items() for name in names.split()}


WORDS = {
    PYTHON: _table(_EVERYWHERE, _NUMPY, _PYTHON),
    MATLAB: _table(_EVERYWHERE, _MATLAB),
    JULIA: _table(_EVERYWHERE, _JULIA),
    R: _table(_EVERYWHERE, _R),
    BERTINI: {},
}
OF_NUMPY = WORDS[PYTHON] | _table(_NUMPY)
