"""Turns a mistake in a user's method or quantity into one sentence: its file and line, and the remedy."""

import linecache
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from traceback import FrameSummary, extract_tb, walk_stack
from types import CodeType
from typing import Any, NamedTuple

from broydenlab._deadline import USER_CODE_SECONDS, Overtime, deadline
from broydenlab.problems import InputError

_POWERS = "a step has only `+ - * / **`, `abs`, `sqrt` and `sign`, so use a power or a few terms of a series"
_SPECTRUM = "a step has no determinants, eigenvalues or singular values; use `solve` and `least_squares`"
_BY_ENTRIES = "go through the entries, as in `Vector(a**2 for a in v)` or `maximum(abs(a) for a in v)`"
_OF_F = (
    "F has `F(u)`, `F.jacobian(u)`, `F.second(u, v, w)`, `F.divided_difference(a, b)`, `F.objective(u)`, "
    "`F.residuals(u)` and `F.residual_jacobian(u)`; n is `len(x.u)`"
)
_GRADIENT = f"with an objective, `F(u)` is its gradient and `F.jacobian(u)` its Hessian. {_OF_F}"
_NEW = "make a new one, as in `Vector(a + h if i == j else a for i, a in enumerate(v))`"
_NUMBERS = "these are numbers, not vectors or matrices, so write `a / b`, `a * b` or `abs(a)`"

# By the name that NumPy, SciPy, math or mpmath has for it.
_WORDS = {
    "solve lu_solve lu_factor cho_solve": "solve(A, b)",
    "inv": "inverse(A)",
    "lstsq qr": "least_squares(A, b)",
    "pinv": "least_norm(A, b)",
    "norm hypot": "norm(v)",
    "eye identity": "identity(n)",
    "outer": "outer(a, b)",
    "dot inner vdot matmul": "A @ v",
    "sqrt": "sqrt(a)",
    "pow power cbrt": "a**b",
    "abs fabs absolute": "abs(a)",
    "sign copysign": "sign(a)",
    "min amin minimum fmin": "minimum(a, b)",
    "max amax maximum fmax": "maximum(a, b)",
    "clip": "minimum(maximum(a, low), high)",
    "where": "where(condition, a, b)",
    "array asarray matrix": "Vector(entries)` or `Matrix(rows)",
    "zeros zeros_like": "0 * x.u",
    "diag": "columns(a * e for a, e in zip(v, identity(n)))",
    "column_stack hstack stack": "columns(vectors)",
    "mpf mpfr": "fractions.Fraction",
}
_INSTEAD = {name: word for names, word in _WORDS.items() for name in names.split()}
_LIBRARY = r"(?:np|numpy|scipy|sp|linalg|la|LA|math|cmath|mpmath|mp|gmpy2)"
_FOREIGN = re.compile(rf"\b({_LIBRARY}(?:\.\w+)*\.(\w+))\(|(?<![\w.])((min|max))\(")
_LACKING = {
    r"exp(m1)?|log(2|10|1p)?|(a|arc)?(sin|cos|tan)h?": _POWERS,
    r"det|slogdet|cond|svd(vals)?|eig(h|vals|valsh)?|matrix_rank": _SPECTRUM,
}

# By the error's text. The first that fits is given.
_SIGNS = {
    r"cannot be interpreted as an integer|slice indices": "an option is a Fraction; write `int(m)` to count",
    r"NoneType": "x.B is None unless the method has a `matrix`, x.s always is, and a step must `return`",
    r"to unpack": "x.memory is empty in the first step",
    r"index out of range": "x.memory is empty in the first step, and a method must work for any n",
    r"for \^:": "a power is written `**`",
    r"'Iterate' object has no attribute '(jac|sec|div|tri|step)|'Iterate' object is not callable": (
        "a step is `step(F, x)`, in this order"
    ),
    r"'Iterate' object has no attribute '(g|grad|gradient)'": "the gradient at the iterate is `x.f`",
    r"'Iterate' object has no attribute '(r|residuals?|value|objective)'": (
        "write `F.residuals(x.u)` for r and `F.objective(x.u)` for f"
    ),
    r"'Vector' object has no attribute '[uf]'|(decrease|normal_equations)\(\) (missing|takes)": (
        "`F.step(x, d)`, `F.decrease(x, u)` and `F.normal_equations(x)` take the whole iterate x"
    ),
    r"'Iterate' object has no": "x has u, f, B and memory; keep a counter, or the last step, in `memory`",
    r"unsupported operand.*'Iterate'": "x is the whole iterate, and its point is `x.u`",
    r"Iterate.__init__|FrozenInstance": "a step ends with a new iterate, as in `return Iterate(u, F(u))`",
    r"(System|Equation)' object has no attribute '(grad|hess)": _GRADIENT,
    r"'\w*(System|Equation)' object has no|\.second\(\) missing": _OF_F,
    r"'Vector' object has no attribute 'T'": "write `dot(a, b)` for aᵀb and `outer(a, b)` for abᵀ",
    r"item assignment|no attribute 'copy'": f"vectors and matrices cannot be changed; {_NEW}",
    r"no attribute '(shape|size)'": "write `len(x.u)` for n",
    r"'(Vector|Matrix)' object has no": "vectors and matrices have `+`, `-`, `@`, `.T` and indexing",
    r"norm\(\) (takes|got)": "`norm(v)` is Euclidean; another is, say, `maximum(abs(a) for a in v)`",
    r"(\*\*|for /).*'Matrix'": "write `solve(A, b)` or `inverse(A)` to divide, and `A @ A` for a square",
    r"\*\*.*'Vector'|for /.*and 'Vector'": _BY_ENTRIES,
    r"'(tuple|list)' and|and '(tuple|list)'|multiply sequence": "make a list or a slice a `Vector(...)`",
    r"'number' and 'number'": "a number from an earlier step is used; hand it on in the iterate's `memory`",
    r"unsupported operand.*'(gmpy2\.)?mpfr?'": "write a constant as a decimal or a `fractions.Fraction`",
    r"unsupported operand.*'complex'": "on a real problem, a step has real numbers only",
    r"unsupported operand": "a number cannot be added to a vector or a matrix; `c * identity(n)` can be",
    r"while_loop\(\) missing": "a loop is `while_loop(condition, body, state, at_most=30)`",
    r"<locals>.*missing \d+ required|'number' object is not callable": (
        "the condition and the body of a loop are functions of one argument, the whole state"
    ),
    r"missing \d+ required positional": "give each further parameter a value in `Method(..., options={...})`",
    r"format string": "a step is recorded once, so it has no values to print; `single` shows them",
    r"ModuleNotFoundError": "import at the top of the file",
    r"ufunc|object arrays|dtype|cannot create mpf|argument type not": (
        "NumPy and its like cannot work on a step's numbers; use the functions of broydenlab.solvers"
    ),
}
_INNER_NAMES = {
    r"(?<=')Seen(?=[A-Z])": "",
    r"\b(NearJacobian|NormalMatrix|Outer|Ranked|Sparse|Whole\w*)\b(?=')": "Matrix",
    r"<[\w.]*\.Value object at \w+>|\b(Value|Size|Hashed)\b(?=['.])": "number",
}


class Subject(NamedTuple):
    """What the user has written, and where its advice differs from that for a step."""

    noun: str
    exits: str
    instead: Mapping[str, str]
    signs: Mapping[str, str]
    rewording: Mapping[str, str]


METHOD = Subject(
    "method",
    "this ends the program; to end a run, return an iterate whose u is `require(condition, u)`.",
    {},
    {r"\bsingular_values\(": _SPECTRUM},
    {},
)
QUANTITY = Subject(
    "quantity",
    "this ends the program; where a quantity is to have no value, return `require(condition, value)`.",
    {"log": "log(a)", "log10": "log(a) / log(10)", "log2": "log(a) / log(2)"}
    | dict.fromkeys(("atan", "arctan"), "atan(a)")
    | dict.fromkeys(("svd", "svdvals", "cond", "det"), "singular_values(A)"),
    {
        r"positional argument": "a quantity is a function of `(F, x)`",
        r"index out of range": "entries count from 0, and n is `len(x.f)`",
        r"'Iterate'": "x and `x.previous` are whole iterates, with parts such as `x.error`, `x.f` and `x.s`",
        r"'tuple'": "`F.null_space` and `x.memory` are tuples; `columns(F.null_space)` is a matrix",
        r"NoneType": "a function must `return` its value",
    },
    {
        r"a step has only `\+ - \* / \*\*`,": "a quantity has only `+ - * / **`, `log`, `atan`,",
        r"no determinants, eigenvalues or singular values; use": "no eigenvalues; use `singular_values`,",
        r"\. (A method|To do something) .*|; hand it on in .*": ".",
        r"an earlier step": "an earlier call",
        r"\ba step\b": "a quantity",
    },
)


def sentence(error: Exception, code: str, subject: Subject = METHOD) -> str:
    """`code` is what the user wrote where it failed."""
    text = _sentence(error, code, subject)
    for pattern, plain in subject.rewording.items():
        text = re.sub(pattern, plain, text)
    return text


def _sentence(error: Exception, code: str, subject: Subject) -> str:
    found_in_code = (_replacement(call, subject) for call in _FOREIGN.finditer(code))
    if replacements := list(dict.fromkeys(filter(None, found_in_code))):
        advice = "; ".join(replacements)
        return f"this cannot be recorded, as a step's numbers stand for those of all runs: {advice}."
    if isinstance(error, InputError):
        is_about_shapes = re.search(
            r"a number does not fit a number|fit, not a number and a number", str(error)
        )
        return f"{_NUMBERS}." if is_about_shapes else str(error)
    text = f"{type(error).__name__}: {' '.join(str(error).split())}".rstrip(".")
    for inner, plain in _INNER_NAMES.items():
        text = re.sub(inner, plain, text)
    signs = [*subject.signs.items(), *_SIGNS.items()]
    known = (advice for sign, advice in signs if re.search(sign, f"{text}\n{code}"))
    return f"{text}; {found}." if (found := next(known, None)) else f"{text}."


def _replacement(call: re.Match[str], subject: Subject) -> str | None:
    written, name = call[1] or call[3], call[2] or call[4]
    if word := subject.instead.get(name) or _INSTEAD.get(name):
        return f"for `{written}` write `{word}`"
    return next((why for names, why in _LACKING.items() if re.fullmatch(names, name)), None)


class MethodError(InputError):
    """It names its place already."""


def _code_of(function: Callable[..., Any]) -> CodeType | None:
    return getattr(getattr(function, "func", function), "__code__", None)


def heading(
    name: str, function: Callable[..., Any], line: int | None = None, subject: Subject = METHOD
) -> str:
    """Left out, the line is the function's first."""
    code = _code_of(function)
    place = f" ({code.co_filename}, line {line or code.co_firstlineno})" if code else ""
    return f"In {subject.noun} {name!r}{place}"


def users_place() -> str:
    """The file and line that have called the package."""
    for frame, line in walk_stack(sys._getframe()):
        if not frame.f_globals.get("__name__", "").startswith(("broydenlab.", "functools")):
            return f"{frame.f_code.co_filename}, line {line}"
    return ""


@contextmanager
def blaming(name: str, function: Callable[..., Any], subject: Subject = METHOD) -> Iterator[None]:
    """The place is the last line reached in the function's file, or else the function's first."""
    try:
        yield
    except MethodError:
        raise
    except (Exception, SystemExit) as error:
        code = _code_of(function)
        if code and Path(code.co_filename).parent == Path(__file__).parent:
            raise
        frames = _frames_in(function, error)
        line, written = (frames[-1].lineno, _written(frames[-1])) if frames else (None, "")
        cause = subject.exits if isinstance(error, SystemExit) else sentence(error, written, subject)
        raise MethodError(f"{heading(name, function, line, subject)}: {cause}") from error


@contextmanager
def in_time(name: str, functions: Sequence[Callable[..., Any]], subject: Subject = METHOD) -> Iterator[None]:
    """For trying a user's functions on a small problem, where only a loop without end takes long."""
    try:
        with deadline(USER_CODE_SECONDS):
            yield
    except Overtime as error:
        function = next((function for function in functions if _frames_in(function, error)), functions[-1])
        line = next((at.lineno for at in reversed(_frames_in(function, error))), None)
        raise MethodError(
            f"{heading(name, function, line, subject)}: a few steps on a small problem have not ended in "
            f"{USER_CODE_SECONDS} s, and were at this line; give each loop an end, and keep `at_most` small "
            "where one `while_loop` is inside another."
        ) from None


def _frames_in(function: Callable[..., Any], error: BaseException) -> list[FrameSummary]:
    code = _code_of(function)
    return [at for at in extract_tb(error.__traceback__) if code and at.filename == code.co_filename]


def _written(at: FrameSummary) -> str:
    """The expression that failed, if it is a call with no more around it. Its arguments did not fail."""
    if not at.lineno or at.colno is None:
        return ""
    end = at.end_colno if at.end_lineno == at.lineno else None
    text = linecache.getline(at.filename, at.lineno).encode()[at.colno : end].decode(errors="ignore")
    name, bracket, _ = text.partition("(")
    return name + bracket if name.replace(".", "").isidentifier() and _is_one_call(text) else ""


def _is_one_call(text: str) -> bool:
    depth = 0
    for letter in text.rstrip()[:-1]:
        depth += (letter == "(") - (letter == ")")
        if letter == ")" and not depth:
            return False
    return True
