"""Records one step of a rounded run. The method and F work in the format, and what is observed is exact."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from broydenlab.problems._door import Constant, exact_sum, written

from .._language.formats import FLOAT64, Format
from .._language.forms import flattened, rebuilt
from .._language.linalg import Matrix, Vector
from .._language.rounded_system import RoundedSystem
from .._language.scalars import running_on
from .._language.system import Iterate, System
from .recording import Recorder
from .steps import Derived, Recipe, Shape, StepRecording, symbols_in

_LEAST = 1e-250


class RoundedRecording(StepRecording):
    """The state has u in the problem's own coordinates, and B in place of E."""

    def __init__(
        self, task: Recipe, recorder: Callable[[bool], Recorder] = Recorder, derived: Derived | None = None
    ) -> None:
        super().__init__(task, recorder, derived)
        assert task.format and task.typed_problem
        self._format, self._problem = task.format, task.typed_problem
        self.F = RoundedSystem(self._problem, self.recorder, self._perturbation, self._exact._search)
        self.F._aim = self._exact._aim

    def start(self) -> Iterate:
        u = self._stored(self.fresh_point())
        return self.task.method._start(self.F, u, self.first_matrix(u))

    def fresh_iterate(self, shape: Shape) -> Iterate:
        return self._stored(super().fresh_iterate(shape))

    def _stored(self, thing: Any) -> Any:
        """From here on the recording is in the format."""
        with running_on(self.recorder):
            self.recorder.begin_rounding(self._format, symbols_in(thing))
        return thing

    def _fresh_B(self, shape: Shape) -> Matrix:
        return self.fresh_matrix()

    def first_matrix(self, start: Vector) -> Callable[[System, Vector], Matrix] | None:
        if self.task.b0 in (None, "jacobian"):
            return super().first_matrix(start)
        text = "1" if self.task.b0 == "identity" else str(self.task.b0)
        with self.recorder.evaluating():
            B = self.F._matrix(written(self._problem).first_matrix(text, list(start), self.recorder))
        return lambda F, _: F._perturbed(B)

    def _as_stored(self, x: Iterate) -> Iterate:
        """The rest of the recording is exact."""
        form, numbers = flattened(x)
        x = rebuilt(form, map(self.recorder.fitted, numbers))
        self.recorder.format = None
        return x

    @contextmanager
    def _in_format(self, format: Format) -> Iterator[None]:
        self.recorder.format = format
        yield
        self.recorder.format = None

    def _counting(self) -> AbstractContextManager[None]:
        return self._in_format(FLOAT64)

    def _trajectory(self, x: Iterate) -> dict[str, Any]:
        origin, root = self.task.problem.local.origin, self._exact._root
        if root or any(c.is_open for c in origin):
            error = self._error(x.u)
        else:
            fits = FLOAT64.holds(self._format) and all(c.rational == 0 or _is_plain(c) for c in origin)
            longer = FLOAT64 if fits else Format(max(self._format.bits, FLOAT64.bits))
            with self._in_format(longer), self.recorder.trying():
                error = Vector(_less(a, c, longer) for a, c in zip(x.u, origin, strict=True))
        return super()._trajectory(replace(x, u=error)) | {"point": x.u}

    def _error(self, u: Vector) -> Vector:
        with self.recorder.trying():
            return u - self._exact._origin

    def _matrices(self, x: Iterate) -> tuple[Shape, list[Matrix]]:
        return Shape(), [] if x.B is None else [x.B]

    def _parts(self, x: Iterate) -> dict[str, Callable[[], Any]]:
        parts, error = super()._parts(x), cache(lambda: self._error(x.u))
        parts |= {name: error for name in ("u", "error") if name in parts} | {"point": lambda: x.u}
        if (B := x.B) is not None:
            parts["B"] = lambda: B
            if self._exact._root or self.task.problem.local.is_expanded:
                parts["E"] = cache(lambda: B - self._exact._at_root)
        return parts


def _is_plain(constant: Constant) -> bool:
    return _LEAST < abs(float(constant)) < 1 / _LEAST


def _less(x: Any, constant: Constant, format: Format) -> Any:
    """By two numbers of the format whose sum is the constant to twice its bits.

    Unless x is the first, it lies at least twice as far from it as the constant does. So little cancels.
    """
    for _ in range(2):
        if near := format.rounded(constant):
            part = Fraction(*map(int, near.as_integer_ratio()))
            x, constant = x - part, exact_sum(constant, -part)
    return x
