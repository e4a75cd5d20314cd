"""The functions that the normal form writes with others. Here each is one operation, which is rounded once.

Its formula does not cancel, and is worked out with more than twice the bits.
"""

from collections.abc import Callable
from functools import reduce
from math import factorial
from operator import add
from typing import Any, NamedTuple

from ..calls import call
from ..constants.exact import Exact
from ..expression import ONE, PI, number
from ..functions import FUNCTIONS, Divided

_PI, _E = Exact(PI), Exact(call("exp", ONE))


class Composed(NamedTuple):
    value: Callable[..., Any]
    """Of the machine and the arguments."""
    slopes: Callable[..., list[Any]]
    """Of a function that calls others, the value, and the arguments."""


def _atan2(m: Any, y: Any, x: Any) -> Any:
    turn = m.pick(m.lift(m.less(y, 0)), -m.constant(_PI), m.constant(_PI))
    return m.call("atan", y / (x + 0)) + m.pick(m.lift(m.less(x, 0)), turn, 0)


def _logarithm(base: int) -> Composed:
    scale = call("log", number(base))
    return Composed(
        lambda m, x: m.call("log", x) / m.constant(Exact(scale)), lambda f, y, x: [1 / (x * scale)]
    )


def _reciprocal(name: str, slope: Callable[..., Any]) -> Composed:
    return Composed(lambda m, x: 1 / m.call(name, x), lambda *given: [slope(*given)])


COMPOSED = {
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "sec": _reciprocal("cos", lambda f, y, x: y * f("tan", x)),
    "csc": _reciprocal("sin", lambda f, y, x: -y * f("cot", x)),
    "cot": _reciprocal("tan", lambda f, y, x: -(1 + y**2)),
    "sech": _reciprocal("cosh", lambda f, y, x: -y * f("tanh", x)),
    "csch": _reciprocal("sinh", lambda f, y, x: -y * f("coth", x)),
    "coth": _reciprocal("tanh", lambda f, y, x: -(f("csch", x) ** 2)),
    "gamma": _reciprocal("rgamma", lambda f, y, x: y * f("digamma", x)),
    "hypot": Composed(
        lambda m, *xs: m.call("sqrt", reduce(add, (x * x for x in xs))), lambda f, y, *xs: [x / y for x in xs]
    ),
    "atan2": Composed(_atan2, lambda f, _, y, x: [x / (x**2 + y**2), -y / (x**2 + y**2)]),
}


def _composed(name: str) -> Composed | None:
    match name.split(" "):
        case "polygamma", order:
            n = int(order)
            return Composed(
                lambda m, x: factorial(n) * m.call(Divided("digamma", m=n).name, x),
                lambda f, y, x: [f(f"polygamma {n + 1}", x)],
            )
        case "lambertw", branch:
            return Composed(
                lambda m, x: m.call(f"lambertw:{branch}", m.constant(_E) * x),
                lambda f, y, x: [f("exp", -y) / (1 + y)],
            )
    return COMPOSED.get(name)


def value_of(name: str, args: list[Any], machine: Any) -> Any:
    if not (composed := _composed(name)):
        return machine.call(name, *args)
    return machine.rounded_once(lambda *fitted: composed.value(machine, *fitted), args)


def slopes(y: Any) -> list[Any]:
    """Of a call, by each of its arguments. None stands for 0."""
    if composed := _composed(y.data):
        return composed.slopes(y.terms.call, y, *y.args)
    function = FUNCTIONS[y.data]
    return [None if function.jumps else function.slope(y.args[0], y, y.terms.call)]
