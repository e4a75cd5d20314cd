"""What the operators, the constants and the functions of a language give for terms and their arrays.

A function of numbers means what it does in a formula, and is taken entry by entry. The others are `words`.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import partial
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
    array,
    as_matrix,
    each,
    tidied,
    times,
    whole,
)
from .languages import BERTINI, JULIA, MATLAB, PYTHON, Language, R
from .terms import Term, call, number, power, product, truth
from .words import OF_NUMPY, OPERATORS, WORDS, quotient, remainder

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
_MODULES = {*NUMPY, *SYMPY, *MPMATH, "math", "cmath", "jax", "linalg", "stats", "norm", "constants", "Base"}
_MISSING = {(MATLAB, "square"): "MATLAB's square wave", (MATLAB, "root"): "MATLAB's root of a polynomial"}


class Library:
    """`functions` are those of the plain notation, and `pi` is a formula for that number."""

    def __init__(self, language: Language, functions: Collection[str], pi: str, is_complex: bool) -> None:
        self.language, self._functions, self._is_complex = language, functions, is_complex
        self.pi = terms.named(pi)
        self.has_matrices = False
        """Whether the caller keeps the matrices of SymPy and mpmath apart from NumPy's arrays."""

    def constant(self, name: str) -> Any:
        """Raises KeyError if the name is none."""
        module, _, last = name.rpartition(".")
        if not _is_of_a_library(name):
            raise KeyError(name)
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
            return each(quotient if sign == "//" else remainder, a, b)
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
        return tidied(each(OPERATORS[sign.removeprefix(".")], a, b, language=language), language)

    def knows(self, name: str) -> bool:
        last = self._key(name)
        is_known = last in WORDS[self.language] or last.lower() in self._functions or is_foreign(last)
        return is_known and _is_of_a_library(name.removesuffix(last))

    def call(self, name: str, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        """The name is as full as is known, as in numpy.linalg.norm."""
        if not self.knows(name):
            raise unknown_function(name, self._functions)
        keywords = {key: value for key, value in keywords.items() if key != "dtype" or value is not None}
        is_matrix = self.language is PYTHON and self._key(name).lower() == "matrix" and not self.has_matrices
        if is_matrix and args and array(args[0]).shape[1:] not in ((), (1,)):
            raise Misread(f"makes a {quoted(name)}, whose * differs from an array's; use np.array and @")
        is_numpy = self.language is PYTHON and name.partition(".")[0] in NUMPY
        word = (OF_NUMPY if is_numpy else WORDS[self.language]).get(self._key(name))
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


def _is_of_a_library(name: str) -> bool:
    """Another module may mean something else by a name, as `np.random.gamma` does."""
    return {*name.split(".")[:-1]} <= _MODULES and not re.search(r"stats\.\w*$", name)


def _on_lists(sign: str, a: Any, b: Any) -> Any:
    """Python joins lists, and repeats them."""
    if sign == "+" and isinstance(a, list | tuple) and type(a) is type(b):
        spend(len(a) + len(b))
        return type(a)([*a, *b])
    if sign == "*" and isinstance(a, Term) and isinstance(b, list | tuple):
        a, b = b, a
    if sign == "*" and isinstance(a, list | tuple) and isinstance(b, Term):
        spend(max(0, count := whole(b, "a number of copies of a list")) * len(a))
        return a * count
    return None
