"""Newton's method on some equations in as many of the variables, with the others held."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, ctx

from ..._numbers.balls import Ball, power_of_two
from .pivots import solved
from .tape import RIGHT, Node, Tape

Point = list[Ball]
_SHARP = 32  # bits to which the determinant must be constant over an enclosure


@dataclass(frozen=True)
class Regular:
    """Equations that are regular in these variables, so that they define a manifold."""

    rows: tuple[Node, ...] = ()
    columns: tuple[int, ...] = ()

    def determinant(self, tape: Tape, x: Sequence[Ball]) -> Ball:
        return solved(tape, tape.linearised(self.rows, self.columns, x))[0] if self.rows else arb(1)

    def project(
        self, tape: Tape, start: Sequence[Ball], drift: float = 4, first: Ball = None
    ) -> Point | None:
        """Balls about the point of the manifold that has the start's other coordinates.

        None if the determinant comes to differ from the `first` by more than the factor `drift`. That test
        knows no scale, and stops at once what would end at a singular point or far away.
        """
        x = list(start)
        if not self.rows:
            return x
        moved, resolution = dict.fromkeys(self.columns, arb(0)), power_of_two(8 - ctx.prec)
        for j in self.columns:
            x[j] = x[j].mid()
        for _ in range(8 + ctx.prec.bit_length() + len(self.rows)):
            matrix = tape.linearised(self.rows, self.columns, x)
            determinant, changes = solved(tape, matrix)
            first = determinant if first is None else first
            if not 1 / drift < determinant / first < drift:
                return None
            step = dict(zip(self.columns, changes, strict=True))
            if not all(change.is_finite() for change in changes):
                return None
            moved = {j: max(moved[j], change.abs_lower()) for j, change in step.items()}
            if not any(
                change.abs_lower() > resolution * (moved[j] + abs(x[j])) for j, change in step.items()
            ):
                return self._enclosure(tape, x, step, [row[RIGHT] for row in matrix.values()])
            for j, change in step.items():
                x[j] = (x[j] - change).mid()
        return None

    def _enclosure(self, tape: Tape, x: Point, step: dict[int, Ball], residual: list[Ball]) -> Point | None:
        """A step of the interval Newton method. It fails where rounding errors hide a singular point or F."""
        box = [arb(value, 4 * step[j].abs_upper()) if j in step else value for j, value in enumerate(x)]
        matrix = tape.linearised(self.rows, self.columns, box)
        determinant, changes = solved(tape, {i: row | {RIGHT: residual[i]} for i, row in matrix.items()})
        if determinant.rel_accuracy_bits() < _SHARP:
            return None
        for j, change in zip(self.columns, changes, strict=True):
            x[j] = x[j] - change
        return x if all(change.is_finite() for change in changes) else None

    def corrected(self, tape: Tape, x: Point) -> Point:
        """One Newton step towards the manifold, if there is one."""
        if not self.rows:
            return x
        step = dict(
            zip(self.columns, solved(tape, tape.linearised(self.rows, self.columns, x))[1], strict=True)
        )
        if not all(change.is_finite() for change in step.values()):
            return x
        return [(value - step.get(j, 0)).mid() for j, value in enumerate(x)]
