"""Says in a sentence what went wrong in a user's method, and where."""

import linecache
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from traceback import FrameSummary, extract_tb, walk_stack
from types import CodeType
from typing import Any

from broydenlab._deadline import USER_CODE_SECONDS, Overtime, deadline
from broydenlab.problems import InputError

from .advice import sentence

_EXITS = "this ends the program; to end a run, return an iterate whose u is `require(condition, u)`."


class MethodError(InputError):
    """It names its place already."""


def _code_of(function: Callable[..., Any]) -> CodeType | None:
    return getattr(getattr(function, "func", function), "__code__", None)


def heading(name: str, function: Callable[..., Any], line: int | None = None) -> str:
    """Left out, the line is the function's first."""
    code = _code_of(function)
    place = f" ({code.co_filename}, line {line or code.co_firstlineno})" if code else ""
    return f"In method {name!r}{place}"


def users_place() -> str:
    """The file and line that have called the package."""
    for frame, line in walk_stack(sys._getframe()):
        if not frame.f_globals.get("__name__", "").startswith(("broydenlab.", "functools")):
            return f"{frame.f_code.co_filename}, line {line}"
    return ""


@contextmanager
def blaming(name: str, function: Callable[..., Any]) -> Iterator[None]:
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
        cause = _EXITS if isinstance(error, SystemExit) else sentence(error, written)
        raise MethodError(f"{heading(name, function, line)}: {cause}") from error


@contextmanager
def in_time(name: str, functions: Sequence[Callable[..., Any]]) -> Iterator[None]:
    """For trying a user's functions on a small problem, where only a loop without end takes long."""
    try:
        with deadline(USER_CODE_SECONDS):
            yield
    except Overtime as error:
        function = next((function for function in functions if _frames_in(function, error)), functions[-1])
        line = next((at.lineno for at in reversed(_frames_in(function, error))), None)
        raise MethodError(
            f"{heading(name, function, line)}: a few steps on a small problem have not ended in "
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
