"""Calls a Python function with terms in place of numbers.

`math.sin` and its like take only floats. So a copy of the function is called, whose globals hold stand-ins
for the numerical libraries. Nothing that other code can see is changed.
"""

import builtins
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial, partialmethod
from numbers import Complex, Integral, Rational, Real
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..._input.errors import FormulaError, quoted
from ..objects import as_text
from ..text.tokens import Misread
from . import arrays, terms
from .arrays import array, each, scalar
from .languages import PYTHON
from .library import Library
from .terms import Term, call, number

_LIBRARIES = ("math", "cmath", "numpy", "scipy", "mpmath", "sympy")
_BUILT_IN = ("float", "max", "min")
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^", "matmul": "@", "mod": "%"}
_OPERATORS |= {"floordiv": "//", "and": "&", "or": "|"}
_RELATIONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_UFUNCS = {"bitwise_and": "logical_and", "bitwise_or": "logical_or", "invert": "logical_not"}
_REDUCED = {"add": "sum", "multiply": "prod", "maximum": "amax", "minimum": "amin"}

_TYPED_DIGITS = 13  # a float with no more digits than these is the decimal that it shows
_LAST_PLACES = 4
_SIMPLE = 10**9  # numerator times denominator. One float in 10⁵ lies so near to such a fraction by chance

_CHOICE = (
    "branches on a value that depends on the unknowns; write np.where(condition, a, b), or max, min or abs"
)
_FLOAT = (
    "needs a float where the value depends on the unknowns; use NumPy's function of that name, and make an "
    "array that is to be filled with np.zeros_like(x)"
)


class Traced:
    """A term, or an array of terms, as the function sees it."""

    __array_priority__ = _op_priority = 1000
    __hash__ = None  # type: ignore[assignment]
    dtype = np.dtype(float)

    def __init__(self, value: Any, tracer: "Tracer", is_matrix: bool = False) -> None:
        self.value, self._tracer = value, tracer
        self.is_matrix = is_matrix
        """Whether * multiplies it as a matrix, as in mpmath and SymPy."""

    def _operation(self, sign: str, other: Any, *, is_reflected: bool = False) -> Any:
        tracer = self._tracer
        a, b = self.value, tracer.unwrapped(other)
        b = array(b) if isinstance(b, list | tuple) else b
        is_matrix = self.is_matrix or getattr(other, "is_matrix", False) is True
        sign = "@" if sign == "*" and is_matrix and np.ndim(a) and np.ndim(b) else sign
        return tracer.wrapped(
            tracer.library.operation(sign, *((b, a) if is_reflected else (a, b))), is_matrix
        )

    def _update(self, sign: str, other: Any) -> Any:
        found = self._operation(sign, other)
        if isinstance(self.value, Term):
            return found
        self.value[...] = found.value
        return self

    def __neg__(self) -> Any:
        return self._operation("-", 0, is_reflected=True)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self._tracer.wrapped(each(partial(call, "abs"), self.value), self.is_matrix)

    def __invert__(self) -> Any:
        return self._tracer.wrapped(each(partial(call, "not"), self.value))

    def __bool__(self) -> bool:
        return bool(self._constant(_CHOICE))

    def __float__(self) -> float:
        return self._constant(_FLOAT)

    def __int__(self) -> int:
        return int(self._constant("needs a whole number where the value depends on the unknowns; fix it"))

    def _constant(self, otherwise: str) -> float:
        if not (term := scalar(self.value)).is_constant:
            raise Misread(otherwise)
        return self._tracer.value_of(term) if term.value is None else float(term.value)

    def _sympy_(self) -> Any:
        """SymPy's numbers leave the operation to us on this error."""
        from sympy import SympifyError

        raise SympifyError("a traced value")

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        entries = np.empty(np.shape(self.value), dtype=object)
        for place, term in np.ndenumerate(array(self.value)):
            entries[place] = Traced(term, self._tracer)
        return entries if dtype in (None, object) else entries.astype(dtype)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = (), **keywords: Any
    ) -> Any:
        name = _UFUNCS.get(ufunc.__name__, ufunc.__name__)
        if method == "outer":
            a, b = (array(self._tracer.unwrapped(x)) for x in inputs)
            inputs = tuple(map(self._tracer.wrapped, (a.reshape(-1, 1), b.reshape(1, -1))))
        elif method != "__call__":
            name = _REDUCED.get(name, f"{name}.{method}") if method == "reduce" else f"{name}_{method}"
        found = self._tracer.applied(f"numpy.{name}", getattr(ufunc, method), inputs, keywords)
        for target in out:
            if not isinstance(target, Traced):
                raise Misread(_FLOAT)
            target[...] = found
            return target
        return found

    def __array_function__(self, function: Any, _: Any, args: Any, keywords: Any) -> Any:
        return self._tracer.applied(f"numpy.{function.__name__}", function, args, keywords)

    def __getattr__(self, name: str) -> Any:
        """NumPy's loops over objects call `x.sin()`, as users call `x.sum()`."""
        tracer = vars(self).get("_tracer")
        if tracer and name in ("shape", "ndim", "size"):
            return getattr(array(self.value), name)
        if tracer and name in ("T", "real"):
            return tracer.wrapped(array(self.value).T, self.is_matrix) if name == "T" else self
        if not tracer or name.startswith("_") or not tracer.library.knows(f"numpy.{name}"):
            raise AttributeError(f"a traced value has no {quoted(name)}")
        return lambda *args, **keywords: tracer.applied(f"numpy.{name}", None, (self, *args), keywords)


class TracedArray(Traced):
    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Any]:
        return map(self._tracer.wrapped, self.value)

    def __getitem__(self, index: Any) -> Any:
        return self._tracer.wrapped(self.value[self._key(index)], self.is_matrix)

    def __setitem__(self, index: Any, value: Any) -> None:
        key, entries = self._key(index), array(self._tracer.unwrapped(value))
        self.value[key] = entries if np.ndim(self.value[key]) else scalar(entries)

    def _key(self, index: Any) -> tuple[Any, ...]:
        parts = index if isinstance(index, tuple) else (index,)
        parts = parts[: 1 if self.is_matrix and self.value.ndim == 1 else None]
        return tuple(
            arrays.places(x.value, length, PYTHON) if isinstance(x, Traced) else x
            for x, length in zip(parts, (*self.value.shape, *[0] * len(parts)), strict=False)
        )


for _name, _sign in _OPERATORS.items():
    setattr(Traced, f"__{_name}__", partialmethod(Traced._operation, _sign))
    setattr(Traced, f"__r{_name}__", partialmethod(Traced._operation, _sign, is_reflected=True))
    setattr(Traced, f"__i{_name}__", partialmethod(Traced._update, _sign))
for _name, _sign in _RELATIONS.items():
    setattr(Traced, f"__{_name}__", partialmethod(Traced._operation, _sign))


class _StandIn:
    """For a library, or for one of its functions or types."""

    def __init__(self, real: Any, name: str, tracer: "Tracer") -> None:
        self.__wrapped__, self._name, self._tracer = real, name, tracer

    def __getattr__(self, name: str) -> Any:
        if name == "dtype" and self.__wrapped__ in (float, np.float64):
            return np.dtype(float)
        found, full = getattr(self.__wrapped__, name), f"{self._name}.{name}"
        if name in ("pi", "e", "E") and not self._name.endswith("constants"):
            return self._tracer.wrapped(self._tracer.library.constant(full))
        return found if name.startswith("_") else self._tracer.substituted(found, full)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._tracer.applied(self._name, self.__wrapped__, args, keywords)

    def __getitem__(self, parts: Any) -> Any:
        """np.r_[…]"""
        if self._name.endswith(".r_") and _has_traced(parts):
            return self._tracer.applied("numpy.hstack", None, [parts], {})
        return self.__wrapped__[parts]

    def __instancecheck__(self, value: Any) -> bool:
        if isinstance(value, Traced):
            return isinstance(
                np.zeros(1) if isinstance(value, TracedArray) else np.float64(), self.__wrapped__
            )
        return isinstance(value, self.__wrapped__)


def _has_traced(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.flat)
    return any(map(_has_traced, value)) if isinstance(value, list | tuple) else isinstance(value, Traced)


def _library_of(value: Any) -> str:
    if isinstance(value, np.ufunc):
        return "numpy"
    owner = value if isinstance(value, ModuleType) else getattr(value, "__self__", value)
    name = owner.__name__ if isinstance(owner, ModuleType) else getattr(owner, "__module__", None)
    return library if (library := str(name).partition(".")[0]) in _LIBRARIES else ""


def _is_matrix(value: Any) -> bool:
    return isinstance(value, np.matrix) or (hasattr(value, "rows") and hasattr(value, "tolist"))


class Tracer:
    """`value_of` gives the float of a constant term."""

    def __init__(self, library: Library, value_of: Callable[[Term], float]) -> None:
        self.library, self.value_of = library, value_of
        library.has_matrices = True
        self._copies: dict[int, Any] = {}
        self._builtins = vars(builtins) | {
            name: _StandIn(getattr(builtins, name), name, self) for name in _BUILT_IN
        }
        self._builtins["__import__"] = lambda *args: self.substituted(__import__(*args))

    def wrapped(self, value: Any, is_matrix: bool = False) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(self.wrapped, value))
        if not isinstance(value, np.ndarray):
            return Traced(value, self) if isinstance(value, Term) else value
        return TracedArray(value[:, 0] if is_matrix and value.shape[1:] == (1,) else value, self, is_matrix)

    def unwrapped(self, value: Any) -> Any:
        if isinstance(value, Traced):
            return value.value
        if isinstance(
            value, _StandIn | type | np.dtype
        ):  # a dtype, which counts for nothing if it is a float's
            return None if np.dtype(getattr(value, "__wrapped__", value)).kind in "fcO" else "whole"
        if value is None or isinstance(value, str):
            return value
        if _is_matrix(value):
            entries = array(self.unwrapped(value.tolist()))
            return entries[:, 0] if entries.shape[1] == 1 else entries
        if isinstance(value, np.ndarray) or hasattr(value, "to_numpy"):
            return arrays.settled(array(self.unwrapped(np.asarray(value).tolist())))
        if isinstance(value, list | tuple | range | Iterator):
            return (tuple if isinstance(value, tuple) else list)(map(self.unwrapped, value))
        return self._number(value)

    def _number(self, value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return terms.truth(bool(value))
        if isinstance(value, Rational):
            return number(Fraction(int(value.numerator), int(value.denominator)))
        if isinstance(value, Real) or hasattr(value, "_mpf_"):
            if not math.isfinite(near := float(value)):
                return str(near)
            if hasattr(value, "free_symbols") and not value.is_Float:
                return terms.named(f"({as_text(value)})")
            is_long = hasattr(value, "_mpf_") and not hasattr(value, "docname") and near != value
            return number(Fraction(str(value))) if is_long else self._recognised(near)
        if isinstance(value, Complex):
            imaginary = terms.product([self._number(value.imag), call("sqrt", number(-1))])
            return terms.total([self._number(value.real), imaginary])
        return terms.named(f"({as_text(value)})")

    def _recognised(self, x: float) -> Term:
        """Python has worked out 1/3 or 2*pi before we see it. A float with all its digits is taken for a
        simple fraction, a simple multiple of π or e, or a root of one, if it is that to its last places."""
        if len(repr(abs(x)).partition("e")[0].replace(".", "").strip("0")) > _TYPED_DIGITS:
            e, sign = call("exp", number(1)), number(1 if x > 0 else -1)
            forms: list[tuple[float, Callable[[Term], list[Term]]]] = [
                (x, lambda k: [k]),
                (x / math.pi, lambda k: [k, self.library.pi]),
                (x / math.e, lambda k: [k, e]),
                (x * x, lambda k: [sign, call("sqrt", k)]),
            ]
            for multiple, factors in (form for form in forms if math.isfinite(form[0])):
                simple = Fraction(multiple).limit_denominator(
                    _SIMPLE // max(1, math.isqrt(int(_SIMPLE * abs(multiple)))) or 1
                )
                is_simple = 0 < abs(simple.numerator) * simple.denominator <= _SIMPLE
                if is_simple and abs(float(simple) - multiple) <= _LAST_PLACES * math.ulp(multiple):
                    return terms.product(factors(number(simple)))
        return number(Fraction(repr(x)))

    def applied(self, name: str, real: Any, args: Any, keywords: Any) -> Any:
        """A library's function. Whole numbers and what is no number stay as the library gives them."""
        args = [list(x) if isinstance(x, Iterator) else x for x in args]
        if not _has_traced([*args, *keywords.values()]):
            found = real(*map(_real, args), **{key: _real(x) for key, x in keywords.items()})
            is_whole = (
                isinstance(found, Integral | np.bool_) or getattr(found, "dtype", np.dtype("d")).kind in "iub"
            )
            with suppress(FormulaError, TypeError):
                return found if is_whole or name == "float" else self._of_terms(name, args, keywords)
            return found
        try:
            return self._of_terms(name, args, keywords)
        except Misread as fault:
            try:  # on constants the library itself will do
                floats = (
                    [self._floats(x) for x in args],
                    {key: self._floats(x) for key, x in keywords.items()},
                )
            except Misread:
                raise fault from None
            if real is None:
                raise
            return real(*floats[0], **floats[1])

    def _of_terms(self, name: str, args: Any, keywords: Any) -> Any:
        library, _, last = name.partition(".")
        is_matrix = library in ("mpmath", "sympy") or last == "matrix"
        values = [self.unwrapped(x) for x in args]
        if (
            is_matrix
            and last.rpartition(".")[2] in ("matrix", "zeros", "ones")
            and isinstance(values[0], Term)
        ):
            shape = [values[0], values[-1]]
            name, values = f"numpy.{'ones' if name.endswith('ones') else 'zeros'}", [shape]
        found = self.library.call(name, values, {key: self.unwrapped(x) for key, x in keywords.items()})
        return self.wrapped(found, is_matrix)

    def _floats(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(self._floats, value))
        if not isinstance(value, Traced):
            return _real(value)
        entries = np.array(value, dtype=object)
        if all(x.value.is_condition for x in entries.flat):
            return entries.astype(bool)[()]
        return entries.astype(float)[()]

    def substituted(self, value: Any, name: str = "") -> Any:
        """What stands in the copy's globals for this value."""
        if _is_matrix(value) and not isinstance(value, type):
            return self.wrapped(self.unwrapped(value), is_matrix=True)
        if library := _library_of(value):
            is_context = type(value).__name__ in ("MPContext", "norm_gen", "RClass")
            if not (
                is_context
                or isinstance(value, ModuleType)
                or (callable(value) and not hasattr(value, "docname"))
            ):
                return value
            if hasattr(value, "free_symbols") and not isinstance(value, type):
                return value
            own = getattr(value, "__name__", "") or getattr(value, "name", "")
            return _StandIn(
                value,
                name or (own if isinstance(value, ModuleType) else f"{library}.{own}".rstrip(".")),
                self,
            )
        if isinstance(value, partial):
            return partial(self.substituted(value.func), *value.args, **value.keywords)
        if isinstance(value, MethodType):
            return MethodType(self.substituted(value.__func__), value.__self__)
        if isinstance(getattr(value, "py_func", None), FunctionType):  # Numba's
            return self.substituted(value.py_func)
        return self._copy(value) if isinstance(value, FunctionType) else value

    def _copy(self, function: FunctionType) -> FunctionType:
        if id(function) not in self._copies:
            names, cells = {**function.__globals__}, [CellType() for _ in function.__closure__ or ()]
            names["__builtins__"] = self._builtins
            copy = FunctionType(
                function.__code__, names, function.__name__, function.__defaults__, tuple(cells)
            )
            copy.__kwdefaults__, self._copies[id(function)] = function.__kwdefaults__, copy
            for name in (name for name in _names_in(function.__code__) if name in function.__globals__):
                names[name] = self.substituted(names[name])
            for cell, old in zip(cells, function.__closure__ or (), strict=True):
                with suppress(ValueError):  # it is empty
                    cell.cell_contents = self.substituted(old.cell_contents)
        return self._copies[id(function)]


def _real(value: Any) -> Any:
    return value.__wrapped__ if isinstance(value, _StandIn) else value


def _names_in(code: Any) -> set[str]:
    return {*code.co_names}.union(*(_names_in(x) for x in code.co_consts if hasattr(x, "co_names")))
