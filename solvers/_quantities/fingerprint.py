"""Tells users' quantities apart by what they compute, so that an edited one never adds rows to an old folder.

As for a method, the formula runs on `Hashed` numbers, for an F and iterates about which nothing is known. One
that needs a certain method's memory, or a number of unknowns that is not tried, goes by its code instead.
Folders store the hash: nothing that goes into it may change.
"""

from collections.abc import Callable, Iterator
from functools import partial
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from .._language.linalg import Matrix, Vector
from .._language.scalars import running_on
from .._methods.hashing import Hashed
from .._methods.outline import AnySystem
from .words import observed_by

Formula = Callable[[Any, Any], Any]

# Unknowns, nullity, and whether they are complex.
_CASES = ((2, 1, False), (1, 1, False), (3, 2, False), (7, 1, False), (4, 0, False), (2, 1, True))
_MORE_RESIDUALS = 2


class Fingerprint(NamedTuple):
    digest: str
    floats: dict[float, str]
    """Each float in the formula, with its file and line."""


class _NeedsMemory(BaseException):
    """It passes through a formula that catches exceptions."""


class _Case(AnySystem):
    """Both the F of a formula and what takes its norms."""

    is_real = False  # so choices are left to its numbers

    def __init__(self, n: int, nullity: int, is_complex: bool) -> None:
        super().__init__(n, n + _MORE_RESIDUALS, False, is_complex)
        self.null_space = tuple(self.vector("null", i) for i in range(nullity))

    def value_of(self, formula: Formula) -> Hashed | None:
        try:
            with observed_by(self), running_on(self._machine):
                return self.terms.lift(formula(self, _AnyIterate(self, 0)))
        except (Exception, SystemExit):  # it is not for this case; a run that asks for that is told why
            return None

    def norm(self, _: Any, worked_out: Callable[[], Any]) -> Any:
        return worked_out()

    def singular_values(self, A: Matrix) -> list[Hashed]:
        return self.terms.several(min(A._shape), "singular values", *map(self.terms.lifted, A))

    def function(self, name: str, x: Any) -> Hashed:
        return self.terms.call(name, self.terms.lift(x))

    def in_order(self, a: Any, b: Any) -> None:
        return None


class _AnyIterate:
    def __init__(self, case: _Case, lag: int) -> None:
        self._case, self._lag = case, lag

    @property
    def previous(self) -> "_AnyIterate":
        return _AnyIterate(self._case, self._lag + 1)

    def __getattr__(self, part: str) -> Any:
        case, name = self._case, ("error" if part == "u" else part, self._lag)
        if part == "memory":
            raise _NeedsMemory
        if part == "k":
            return case.terms.named("k") - self._lag
        if part in ("B", "E"):
            return Matrix(case.vector(*name, row) for row in range(case._n))
        return case.vector(*name)


def fingerprint(formula: Formula) -> Fingerprint:
    cases = [_Case(*case) for case in _CASES]
    try:
        values = [case.value_of(formula) for case in cases]
    except _NeedsMemory:
        values = []
    is_known = any(value is not None for value in values)
    text = repr(values if is_known else list(_code_of(formula, set())))
    floats = {x: place for case in cases for x, place in case.terms.floats.items()}
    return Fingerprint(sha256(text.encode()).hexdigest()[:16], floats)


def _code_of(thing: Any, met: set[int]) -> Iterator[object]:
    """With all that it refers to. Comments, layout and the names of local variables do not count."""
    if isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        parts = list(thing.co_consts)
    elif isinstance(thing, ModuleType | type) or _is_of_the_package(thing):
        yield getattr(thing, "__name__", type(thing).__name__)
        return
    elif isinstance(thing, FunctionType):
        if id(thing) in met:
            return
        met.add(id(thing))
        named = [thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__]
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        parts = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *enclosed, *named]
    elif isinstance(thing, partial):
        parts = [thing.func, thing.args, thing.keywords]
    elif isinstance(thing, MethodType):
        parts = [thing.__func__, thing.__self__]
    elif isinstance(thing, dict | list | tuple | Vector | Matrix):
        parts = list(thing.items() if isinstance(thing, dict) else thing)
    elif isinstance(thing, set | frozenset):
        parts = sorted(thing, key=repr)
    elif hasattr(thing, "__wrapped__"):
        parts = [thing.__wrapped__]
    elif type(thing).__repr__ is object.__repr__:
        parts = [getattr(thing, "__dict__", None), type(thing).__dict__.get("__call__")]
    else:
        yield repr(thing.tolist() if hasattr(thing, "tolist") else thing)
        return
    for part in parts:
        yield list(_code_of(part, met))


def _is_of_the_package(thing: Any) -> bool:
    return isinstance(thing, FunctionType) and (thing.__module__ or "").startswith("broydenlab.")


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
