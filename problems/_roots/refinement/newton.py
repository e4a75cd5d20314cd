"""Newton's method, for any system and any linear solver."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from ..._numbers.balls import Ball, Column, power_of_two

Jacobian = TypeVar("Jacobian")
"""F′(x), in whatever form the solver takes it."""

NonlinearSystem = Callable[[Column], tuple[Column, Jacobian]]
"""From x to F(x) and F′(x)."""

LinearSolver = Callable[[Jacobian, Column], Column | None]
"""From F′(x) and F(x) to F′(x)⁻¹F(x), exactly or roughly. None if it has no step to trust."""

_HALVINGS = 30


class NewtonStep(NamedTuple):
    x: Column
    residual: Column
    correction: Column

    def taken(self) -> Column:
        """An iterate is an exact point, so the radii of balls do not grow from step to step."""
        return (self.x - self.correction).mid()


def newton_step(
    system: NonlinearSystem[Jacobian], solver: LinearSolver[Jacobian], x: Column
) -> NewtonStep | None:
    residual, jacobian = system(x)
    correction = solver(jacobian, residual)
    return None if correction is None else NewtonStep(x, residual, correction)


def refine(
    system: NonlinearSystem[Jacobian],
    solver: LinearSolver[Jacobian],
    x: Column,
    *,
    onto: Callable[[Column], Column] = lambda x: x,
    is_damped: bool = False,
) -> Iterator[NewtonStep]:
    """The steps x ← x − F′(x)⁻¹F(x), for as long as the solver gives one and the caller asks for it.

    `onto` brings each iterate back to a manifold. A damped step is halved until the next one is shorter.
    """
    step = newton_step(system, solver, onto(x))
    while step:
        yield step
        last = step
        for halvings in range(_HALVINGS):
            trial = last._replace(correction=last.correction * power_of_two(-halvings)) if halvings else last
            step = newton_step(system, solver, onto(trial.taken()))
            if not is_damped or (step and squared_norm(step.correction) < squared_norm(last.correction)):
                break
        else:
            return


def squared_norm(x: Column) -> Ball:
    return (x.transpose() * x)[0, 0]
