"""The F and the x that the formula of a quantity gets. They ask the observer for each part that is used."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

from broydenlab.problems import InputError

from .._language.linalg import Holding, Matrix, Vector

PARTS = ("f", "error", "s", "point", "B", "E", "u", "memory", "k")
"""Of an iterate."""

_ONLY_IN_A_STEP = ("step", "perturbed_jacobian")


class Unavailable(Exception):
    """A formula asks for something that its problem, its method or its iterate does not have."""


class Source(Protocol):
    @property
    def is_real(self) -> bool: ...

    def ask(self, part: str, lag: int) -> None: ...

    def part(self, part: str, lag: int) -> Any: ...

    def null_space(self) -> tuple[Vector, ...]: ...

    def null_vector(self, name: str) -> Vector: ...

    def of_system(self, name: str) -> Any: ...


class SeenVector(Vector):
    """A part of an iterate. It is fetched only for its entries: the history has its norm at any lag."""

    def __init__(self, part: str, lag: int, fetch: Callable[[], Vector]) -> None:
        self.part, self.lag, self._fetch = part, lag, fetch

    @cached_property
    def _entries(self) -> tuple[Any, ...]:  # type: ignore[override]
        return tuple(self._fetch())


class SeenMatrix(Holding):
    """A part of an iterate, which all quantities observe under one name, and in the form that it has."""

    def __init__(self, name: str, seen: Matrix, real: Matrix) -> None:
        super().__init__(seen)
        self.name, self.real = name, real


class SeenIterate:
    def __init__(self, source: Source, lag: int = 0) -> None:
        self._source, self._lag = source, lag

    @property
    def previous(self) -> "SeenIterate":
        return SeenIterate(self._source, self._lag + 1)

    def needs(self, part: str) -> None:
        self._source.ask(part, self._lag)

    def __getattr__(self, part: str) -> Any:
        if part.startswith("_"):
            raise AttributeError(part)
        if part not in PARTS:
            raise InputError(
                f"x has no `{part}`; it has {', '.join(PARTS)} and previous, and the function takes "
                "`(F, x)` in this order."
            )
        return self._source.part(part, self._lag)


class SeenSystem:
    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def null_space(self) -> tuple[Vector, ...]:
        return self._source.null_space()

    def __call__(self, u: Vector) -> Vector:
        return self._source.of_system("__call__")(u)

    def __getattr__(self, name: str) -> Any:
        if name in ("null_vector", "left_null_vector") and not self._source.is_real:
            return self._source.null_vector(name)
        if not (name.startswith("_") or name in _ONLY_IN_A_STEP) and (found := self._source.of_system(name)):
            return found
        raise InputError(
            f"in a quantity, F has no `{name}`; it has `F(u)`, `F.jacobian(u)`, `F.second(u, v, w)` and "
            "`F.null_space`, and the function takes `(F, x)` in this order."
        )
