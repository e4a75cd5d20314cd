"""The operators and the functions of the languages, on terms and their arrays.

A function of numbers means what it does in a formula, and is taken entry by entry. Only the functions of
arrays are listed here, and those that have another meaning in one language.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np

from ..._input.budget import spend
from ..._input.errors import quoted
from ..grammar import tree
from ..grammar.spellings import MPMATH, NUMPY, SYMPY, Group, WrittenCall, is_foreign, translated
from ..grammar.vocabulary import unknown_function
from ..text.tokens import Misread, two_readings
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
    tidied,
    times,
    vector,
    whole,
)
from .languages import BERTINI, JULIA, MATLAB, PYTHON, Language, R
from .terms import Term, call, compared, number, power, product, total, truth

Word = Callable[..., Any]

_TYPES = (
    "float",
    "complex",
    "double",
    "object",
    "float64",
    "complex128",
    "Float64",
    "ComplexF64",
    "BigFloat",
)
_NOTHING = (*_TYPES, "None", "nothing", "NULL", "newaxis", "undef", "Real", "Any")
_TRUTHS = {"True": True, "true": True, "TRUE": True, "False": False, "false": False, "FALSE": False}
_KEYWORDS = {"loc": 1, "mean": 1, "mu": 1, "scale": 2, "sd": 2, "sigma": 2}  # of the normal distribution


def _minus(a: Term, b: Term) -> Term:
    return total([a, b], [1, -1])


def _over(a: Term, b: Term) -> Term:
    return product([a, b], [1, -1])


def _of(name: str) -> Callable[[Sequence[Term]], Term]:
    return lambda args: call(name, *args)


def _mean(entries: Sequence[Term]) -> Term:
    return _over(total(entries), number(len(entries)))


def _truncated(x: Term) -> Term:
    return product([call("sign", x), call("floor", call("abs", x))])


_OPERATORS: dict[str, Callable[[Term, Term], Term]] = {
    "+": lambda a, b: total([a, b]),
    "-": _minus,
    "*": lambda a, b: product([a, b]),
    "/": _over,
    "^": power,
    "//": lambda a, b: call("floor", _over(a, b)),
    "div": lambda a, b: _truncated(_over(a, b)),
    "%": partial(call, "mod"),
    **dict.fromkeys(("and", "&"), partial(call, "and")),
    **dict.fromkeys(("or", "|"), partial(call, "or")),
    **{s: lambda a, b, s=s: compared(a, s.replace("==", "="), b) for s in (*terms.RELATIONS, "==")},
}


def _remainder(a: Term, b: Term) -> Term:
    return _minus(a, product([b, _truncated(_over(a, b))]))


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


def _reducing(function: Callable[[list[Term]], Term]) -> Word:
    return lambda x, axis=None: along(function, x, _plain(axis))


def _by_columns(function: Callable[[list[Term]], Term]) -> Word:
    """MATLAB's way: along the first axis that is longer than 1, unless one is named."""

    def reduced(x: Any, axis: Any = None) -> Any:
        matrix = as_matrix(vector(x))
        if axis == "all" or (axis is None and 1 in matrix.shape):
            return along(function, matrix, None)
        place = 0 if axis is None else whole(axis) - 1
        return np.expand_dims(along(function, matrix, place), place)

    return reduced


def _of_values(function: Callable[[list[Term]], Term]) -> Word:
    """Julia's way: of all entries, or of a function's values at them."""

    def reduced(*args: Any, dims: Any = None) -> Any:
        values = _mapped(*args) if args[1:] else args[0]
        return along(function, values, None) if dims is None else _by_columns(function)(values, dims)

    return reduced


def _of_all(function: Callable[[list[Term]], Term]) -> Word:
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
    return power(total(power(call("abs", x), degree) for x in entries.flat), _over(number(1), degree))


def _dot(a: Any, b: Any) -> Term:
    return times(vector(a).ravel("F"), vector(b).ravel("F"))


def _outer(a: Any, b: Any, function: Word = _OPERATORS["*"]) -> Any:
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
    "rem": _entrywise(_remainder),
    "ceiling": _entrywise(partial(call, "ceil")),
    "deal tuple": lambda *x: tuple(x[0] if len(x) == 1 else x),
    "clip clamp": _entrywise(lambda x, low, high: call("min", call("max", x, low), high)),
    "zip": lambda *x: list(zip(*map(_items, x), strict=False)),
}
_REDUCTIONS = {"sum": total, "prod": product, "mean": _mean, "any": _of("or"), "all": _of("and")}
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
    "dot matmul": lambda a, b: times(a, b) if np.ndim(a) and np.ndim(b) else each(_OPERATORS["*"], a, b),
    "inner vdot": _dot,
    "outer": _outer,
    "trace": lambda x: total(np.diag(array(x))),
    "size": _length,
    "shape": lambda x: _sizes(vector(x)),
    "T": lambda x: array(x).T,
    "deg2rad radians": _entrywise(lambda x: _over(product([x, call("acos", number(-1))]), number(180))),
    "floor_divide": _entrywise(_OPERATORS["//"]),
    "remainder": _entrywise(_OPERATORS["%"]),
    "positive": _same,
}
_PYTHON: dict[str, Word] = {
    "len": lambda x: number(len(x if isinstance(x, list | tuple) else vector(x))),
    "range": lambda *args: list(_range(*args)),
    "sum fsum": lambda x, start=None: reduce(partial(each, _OPERATORS["+"]), _items(x), start or number(0)),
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
    **{
        name: lambda a, b=None, f=f: (
            each(lambda *x: f(x), a, b, language=MATLAB) if b is not None else _by_columns(f)(a)
        )
        for name, f in _EXTREMES.items()
    },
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
    "div": _entrywise(_OPERATORS["div"]),
    "push!": lambda entries, *x: _appended(entries, x),
    "log": _entrywise(lambda *x: _over(call("log", x[1]), call("log", x[0])) if x[1:] else call("log", *x)),
}
_R: dict[str, Word] = {
    **{name: _of_all(function) for name, function in (_REDUCTIONS | _EXTREMES).items()},
    **{f"p{name}": _entrywise(partial(call, name)) for name in _EXTREMES},
    "c": lambda *x, **named: _of_all(array)(*x, *named.values()),
    "numeric double": lambda length=None: filled(_shape([length]) or [0], number(0)),
    "vector": lambda mode, length: filled(_shape([length]), number(0)),
    "rep": lambda x, times: _rearranging(np.tile, grows=True)(array(x), times),
    "seq": lambda first=None, to=None, by=None, **k: _counted_off(
        *([number(1), first] if not (to or by or k) else [first or k.pop("from"), to]), by, *k.values()
    ),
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
    "outer": lambda a, b, function="*": _outer(a, b, _OPERATORS.get(function, function)),
    "sapply vapply": lambda x, function, _=None: _mapped(function, x),
    "log": lambda x, base=None: each(
        lambda t: _over(call("log", t), call("log", base)) if base else call("log", t), x
    ),
    **{f"bessel{k}": _entrywise(lambda x, nu, k=k: call(f"bessel{k.lower()}", nu, x)) for k in "JYIK"},
    "norm": lambda x, type: _norm(x, {"2": None, "F": "fro"}[type]),
}


def _table(*tables: Mapping[str, Word]) -> dict[str, Word]:
    return {name: word for table in tables for names, word in table.items() for name in names.split()}


_WORDS = {
    PYTHON: _table(_EVERYWHERE, _NUMPY, _PYTHON),
    MATLAB: _table(_EVERYWHERE, _MATLAB),
    JULIA: _table(_EVERYWHERE, _JULIA),
    R: _table(_EVERYWHERE, _R),
    BERTINI: {},
}
_OF_NUMPY = _WORDS[PYTHON] | _table(_NUMPY)
_MISSING = {(MATLAB, "square"): "MATLAB's square wave", (MATLAB, "root"): "MATLAB's root of a polynomial"}


class Library:
    """`functions` are those of the plain notation, and `pi` is a formula for that number."""

    def __init__(self, language: Language, functions: Collection[str], pi: str, is_complex: bool) -> None:
        self.language, self._functions, self._is_complex = language, functions, is_complex
        self.pi = terms.named(pi)

    def constant(self, name: str) -> Any:
        """Raises KeyError if the name is none."""
        module, _, last = name.rpartition(".")
        if last in _NOTHING:
            return None
        if last in _TRUTHS:
            return truth(_TRUTHS[last])
        if last.lower() == "inf":
            return "inf"
        if last in ("pi", "π", "Pi"):
            return self.pi
        is_bare = not module and self.language in (PYTHON, JULIA, MATLAB)
        if last in ("e", "E") and (is_bare or (module and not module.endswith("constants"))):
            return call("exp", number(1))
        units = {MATLAB: "ij", JULIA: ("im",), BERTINI: "I", PYTHON: "Ij" * bool(module)}.get(
            self.language, ()
        )
        if self._is_complex and last in [*units]:
            return call("sqrt", number(-1))
        raise KeyError(name)

    def operation(self, sign: str, a: Any, b: Any) -> Any:
        language = self.language
        if language is PYTHON and (joined_lists := _on_lists(sign, a, b)) is not None:
            return joined_lists
        if language is JULIA and sign in ("//", "%"):
            return each(_over if sign == "//" else _remainder, a, b)
        are_arrays = [not isinstance(x, Term) for x in (a, b)]
        if sign == "@" or (language.has_matrices and sign == "*" and all(are_arrays)):
            is_inner = language is PYTHON or (language is R and np.ndim(a) == 1)
            return tidied(times(a, b) if is_inner else times(as_matrix(a), as_matrix(b)), language)
        is_of_matrix = {"/": are_arrays[1], "^": any(are_arrays)}.get(sign, False) and language.has_matrices
        if is_of_matrix or "\\" in sign:
            raise Misread(
                f"has {sign} of a matrix or a vector, which solves a system or is a power of matrices; "
                "write ./ or .^ for entries, or make the solution's entries unknowns"
            )
        return tidied(each(_OPERATORS[sign.removeprefix(".")], a, b, language=language), language)

    def knows(self, name: str) -> bool:
        last = self._key(name)
        return last in _WORDS[self.language] or last.lower() in self._functions or is_foreign(name)

    def call(self, name: str, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        """The name is as full as is known, as in numpy.linalg.norm."""
        if not self.knows(name):
            raise unknown_function(name, self._functions)
        keywords = {key: value for key, value in keywords.items() if key != "dtype" or value is not None}
        is_numpy = self.language is PYTHON and name.partition(".")[0] in NUMPY
        word = (_OF_NUMPY if is_numpy else _WORDS[self.language]).get(self._key(name))
        try:
            return tidied((word or partial(self._of_numbers, name))(*args, **keywords), self.language)
        except (TypeError, ValueError, LookupError, AttributeError):
            raise Misread(
                f"gives {quoted(name)} arguments with which it cannot be read; write that part with a loop"
            ) from None

    def _key(self, name: str) -> str:
        return name.rpartition("::")[2] if self.language is R else name.rpartition(".")[2]

    def _of_numbers(self, name: str, *args: Any, **keywords: Any) -> Any:
        if keywords:
            given = dict(enumerate(args)) | {_KEYWORDS[key]: value for key, value in keywords.items()}
            args = tuple(({1: number(0), 2: number(1)} | given)[place] for place in range(3))
        if np.ndim(args[0]) and (
            self._key(name) == "inv" or (self.language is JULIA and np.ndim(args[0]) > 1)
        ):
            raise Misread(f"takes {quoted(name)} of a whole matrix; write out the entries of the result")
        if len(args) == 1 and isinstance(args[0], str):  # mpf("0.1")
            args = (number(Fraction(args[0][:100])),)
        return each(partial(self._formula, name), *args, language=self.language)

    def _formula(self, name: str, *args: Term) -> Term:
        """By the spellings that a formula may use."""
        language, (module, _, last) = self.language, name.rpartition(".")
        module = module.partition(".")[0]
        if (language, last) in _MISSING:
            raise Misread(f"has {last}(…), which is {_MISSING[language, last]}; write it with powers")
        if last == "sinc" and module not in (*SYMPY, *MPMATH):
            if language is PYTHON and not module:
                raise two_readings("sinc(x)", "sin(x)/x", "NumPy's np.sinc(x)")
            return call("sinc", product([self.pi, *args]))
        if last == "cbrt" and module in (*SYMPY, *MPMATH):
            return power(*args, number(Fraction(1, 3)))  # type: ignore[call-arg]
        if (
            module in NUMPY
            and last in ("arctan", "maximum", "minimum", "add")
            and len(args) > 1 + (last != "arctan")
        ):
            raise ValueError("the last argument is the array that it writes to")
        if language is JULIA and last in ("normcdf", "normpdf"):
            args = args[-1:] + args[:-1]
        operands = {f"#{k}": arg for k, arg in enumerate(args)} | {"#pi": self.pi}
        nodes = (tree.Number(x.value) if x.op == "number" else tree.Name(f"#{k}") for k, x in enumerate(args))  # type: ignore[arg-type]
        node = translated(WrittenCall(name, "(", False, tree.Name("#pi")), Group(tuple(nodes)))
        found = terms.of_tree(node, operands.__getitem__)
        if self._is_complex and found.op == "call" and found.data == "cbrt":  # it is the real one
            return product([call("sign", *found.args), call("cbrt", call("abs", *found.args))])
        return found


def _on_lists(sign: str, a: Any, b: Any) -> Any:
    """Python joins lists, and repeats them."""
    if sign == "+" and isinstance(a, list | tuple) and type(a) is type(b):
        spend(len(a) + len(b))
        return a + b
    if sign == "*" and isinstance(a, Term) and isinstance(b, list | tuple):
        a, b = b, a
    if sign == "*" and isinstance(a, list | tuple) and isinstance(b, Term):
        spend(max(0, count := whole(b, "a number of copies of a list")) * len(a))
        return a * count
    return None
