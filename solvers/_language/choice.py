"""Choice and loops. On plain numbers they are Python's `if` and `while`; a recording keeps every way."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import gmpy2

from broydenlab.problems import InputError

from .forms import flattened, rebuilt
from .linalg import Vector
from .scalars import OBSERVER, Condition, Scalar, Symbol, larger, machine_of

MOST_ROUNDS = 10_000


def holds(condition: Condition) -> bool:
    """Of plain numbers. Python's `~True` is −2, so a whole number counts by its last bit."""
    if isinstance(condition, int):
        return bool(condition & 1)
    if not isinstance(condition, gmpy2.mpfr):
        raise InputError(
            f"a condition is a comparison such as `norm(s) < 1`, not a {type(condition).__name__}."
        )
    return bool(condition)


def where(condition: Condition, yes: Any, no: Any) -> Any:
    """`yes` if the condition holds, else `no`: numbers, vectors, matrices, iterates, or tuples of these.

    What fails in the one not taken is no fault. Either may be a function without arguments, whose work
    then counts only if it is taken.
    """

    def first() -> Any:
        return yes() if callable(yes) else yes

    def second() -> Any:
        return no() if callable(no) else no

    if isinstance(condition, Symbol):
        if (observer := OBSERVER.get()) and observer.is_real:
            return observer.chosen(condition, first(), second())
        return condition.machine.choose(condition, first, second)
    return first() if holds(condition) else second()


def if_larger(a: Scalar, b: Scalar, x: Any, y: Any) -> Any:
    """x if |a| > |b|, else y."""
    return where(larger(a, b), x, y)


def while_loop(
    condition: Callable[[Any], Condition], body: Callable[[Any], Any], state: Any, *, at_most: int | Fraction
) -> Any:
    """Replaces `state` by `body(state)` while `condition(state)` holds, but `at_most` so many times."""
    if not isinstance(at_most, int | Fraction) or at_most != int(at_most) or not 0 <= at_most <= MOST_ROUNDS:
        raise InputError(f"`at_most` of a loop must be a whole number from 0 to {MOST_ROUNDS}.")
    going = condition(state)
    for left in range(int(at_most), 0, -1):
        if isinstance(going, Symbol):
            return going.machine.repeat(going, condition, body, state, left)
        if not holds(going):
            break
        state = body(state)
        going = condition(state)
    return state


def require(condition: Condition, u: Any) -> Any:
    """u, a number or a vector for the next iterate. Unless the condition holds, the run ends as `no_step`."""
    if (observer := OBSERVER.get()) and observer.is_real and isinstance(u, Symbol):
        return u * where(condition, 1, u.machine.require(0, 1))
    form, numbers = flattened(u)
    if machine := machine_of(condition, *numbers):
        return rebuilt(form, (machine.require(condition, x) for x in numbers))
    return u if holds(condition) else rebuilt(form, (gmpy2.nan() for _ in numbers))


def _in_order(a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    if (observer := OBSERVER.get()) and (found := observer.in_order(a, b)):
        return found
    if machine := machine_of(a, b):
        return machine.in_order(a, b)
    return (b, a) if b < a else (a, b)


def _numbers(given: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(given) > 1 and any(isinstance(x, Vector) for x in given):
        raise InputError("minimum and maximum take numbers, or one vector; go through the entries yourself.")
    return tuple(given[0]) if len(given) == 1 and hasattr(given[0], "__iter__") else given


def minimum(*numbers: Any) -> Scalar:
    """The least of some numbers, or of the entries of a vector."""
    return reduce(lambda a, b: _in_order(a, b)[0], _numbers(numbers))


def maximum(*numbers: Any) -> Scalar:
    """The greatest of some numbers, or of the entries of a vector."""
    return reduce(lambda a, b: _in_order(a, b)[1], _numbers(numbers))
