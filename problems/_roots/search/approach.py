"""Gets nearer to a root than deflation could work from: into a cluster, or on by Newton's method."""

from collections.abc import Sequence

from flint import arb, ctx

from ..._numbers.balls import Ball, power_of_two
from .deflation import Candidate
from .pivots import Matrix, solved
from .projection import Point, Regular
from .tape import Node, Tape


def newton_step(tape: Tape, equations: Sequence[Node], x: Point) -> list[Ball] | None:
    """What Newton's method takes from x, for a Jacobian of any shape and rank."""
    n = len(x)
    rows = tape.linearised(equations, range(n), x)
    if not all(entry.is_finite() for row in rows.values() for entry in row.values()):
        return None
    step = solved(tape, rows)[1] if len(equations) == n else [arb.nan()]
    if not all(change.is_finite() for change in step):
        solution = Matrix(tape, rows).solution()
        step = [solution.get(j, arb(0)) for j in range(n)]
    return step if all(change.is_finite() for change in step) else None


def newton_steps(
    tape: Tape, equations: Sequence[Node], valley: Regular, x: Point, count: int
) -> tuple[Point, bool] | None:
    """Where these steps lead, and whether they shrank fast enough on the way to be worth going on with.

    Each starts from the floor of the valley, since Newton's method can diverge from beside it.
    """
    first = last = None
    for _ in range(count):
        x = valley.corrected(tape, valley.corrected(tape, x))
        if (last := newton_step(tape, equations, x)) is None:
            return None
        x, first = [(value - change).mid() for value, change in zip(x, last, strict=True)], first or last
        if not any(change != 0 for change in last):
            return x, False
    assert first and last
    shrunk = [abs(new) < abs(old) * (1 - 1 / 256) ** count for old, new in zip(first, last, strict=True)]
    return x, any(shrunk) and not any(abs(new) > abs(old) for old, new in zip(first, last, strict=True))


def rim_of_cluster(tape: Tape, centre: Candidate, x: Point) -> Point | None:
    """The point on the way from x to the centre of a cluster where it stops looking like a single root.

    That is where something which should vanish at the centre, and does not, is nearly as at the centre.
    """
    at_centre = tape.evaluate(centre.claims, centre.point)
    failed = [node for node in centre.claims if at_centre[node] != 0]

    def on_the_way(halvings: int) -> Point | None:
        share = power_of_two(-halvings)
        point = [(c + share * (value - c)).mid() for c, value in zip(centre.point, x, strict=True)]
        return centre.regular_part.project(tape, point)

    def is_inside(halvings: int) -> bool:
        if (point := on_the_way(halvings)) is None:
            return False
        values = tape.evaluate(failed, point)
        return any(abs(values[node] - at_centre[node]) < abs(at_centre[node]) for node in failed)

    outside, inside = 0, 4
    while failed and inside < ctx.prec and not is_inside(inside):
        outside, inside = inside, 4 * inside
    if not outside:
        return None
    while inside - outside > 1:
        middle = (inside + outside) // 2
        outside, inside = (outside, middle) if is_inside(middle) else (middle, inside)
    return on_the_way(outside - 1)
