"""The steps as programs usually have them, where the forms that do not cancel round otherwise.

A rounded run takes these. In exact arithmetic they are the same.
"""

from collections.abc import Callable
from copy import copy

from .._language.choice import where
from .._language.linalg import Matrix, Vector, dot, outer, solve
from .._language.system import Iterate, System
from . import anderson, broyden, minimising, newton
from .method import BuiltIn, Method

Step = Callable[..., Iterate]


def _updating(update: Callable[[Matrix, Vector, Vector], Matrix]) -> Step:
    def step(F: System, x: Iterate) -> Iterate:
        assert x.B is not None
        u, f, s, _ = F.step(x, solve(x.B, -x.f))
        return Iterate(u, f, s, update(x.B, s, f - x.f))

    return step


def _broyden(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return B + outer(y - B @ s, s) / dot(s, s)


def _bad_broyden(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return B + outer(y - B @ s, B.T @ y) / dot(y, B @ s)


def _bfgs(B: Matrix, s: Vector, y: Vector) -> Matrix:
    ys, sBs = dot(y, s), dot(s, Bs := B @ s)
    return where((ys > 0) & (sBs != 0), lambda: B + outer(y, y) / ys - outer(Bs, Bs) / sBs, B)


def _symmetric(B: Matrix, s: Vector, y: Vector, c: Vector) -> Matrix:
    r, cs = y - B @ s, dot(c, s)
    return B + (outer(r, c) + outer(c, r)) / cs - dot(r, s) / cs / cs * outer(c, c)


def _dfp(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return where(dot(y, s) > 0, lambda: _symmetric(B, s, y, y), B)


def _sr1(B: Matrix, s: Vector, y: Vector) -> Matrix:
    rs = dot(r := y - B @ s, s)
    return where(rs != 0, lambda: B + outer(r, r) / rs, B)


def _chord_step(F: System, x: Iterate) -> Iterate:
    """It keeps F′ for want of its factors. They come out the same each time, and count once."""
    if x.memory:
        with F._machine.apart():  # type: ignore[attr-defined]
            direction = solve(J := x.memory[0], -x.f)
    else:
        direction = solve(J := F.jacobian(x.u), -x.f)
    u, f, s, _ = F.step(x, direction)
    return Iterate(u, f, s, memory=(J,))


def _picard_step(F: System, x: Iterate) -> Iterate:
    if F._search or not len(u := F._image(x.u)):  # type: ignore[attr-defined]
        return anderson.picard_step(F, x)
    return Iterate(u, F(u))


_USUAL_FORMS: dict[Step, Step] = {
    broyden.broyden_step: _updating(_broyden),
    broyden.bad_step: _updating(_bad_broyden),
    minimising.bfgs_step: _updating(_bfgs),
    minimising.dfp_step: _updating(_dfp),
    minimising.psb_step: _updating(lambda B, s, y: _symmetric(B, s, y, s)),
    minimising.sr1_step: _updating(_sr1),
    newton.chord_step: _chord_step,
    anderson.picard_step: _picard_step,
}


def in_usual_form(method: Method) -> Method:
    if not isinstance(method, BuiltIn):
        return method
    usual = copy(method)
    usual._steps = tuple(_USUAL_FORMS.get(step, step) for step in method._steps)
    return usual
