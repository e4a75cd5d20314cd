"""The functions that a formula may call, as people write them, from those in the table of functions."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import factorial, inf

from ..._input import limits
from ..._input.errors import quoted
from ..._reading.grammar import tree
from ..._reading.text.tokens import Misread
from ..calls import GAMMA_AT_A_POLE, call, power
from ..choices import (
    ALWAYS,
    Condition,
    all_of,
    atan2,
    compared,
    heaviside,
    hypot,
    maximum,
    minimum,
    piecewise,
    signum,
)
from ..constants.exact import settle
from ..expression import ONE, ZERO, Expr, Undefined, number
from ..functions import FUNCTIONS, SINC, Divided
from ..removable.removal import agree_where_zero, without_removable


def sinc(x: Expr) -> Expr:
    return call(SINC, x)


def gamma(x: Expr) -> Expr:
    if (n := _whole(x)) is not None and n <= limits.EXPONENT:
        if n <= 0:
            raise Undefined(GAMMA_AT_A_POLE)
        return number(factorial(n - 1))
    return 1 / call("rgamma", x)


def polygamma(order: Expr, x: Expr) -> Expr:
    n = _order("polygamma", order, 0)
    return factorial(n) * call(Divided("digamma", m=n).name, x)


def bessel(name: str, order: Expr, x: Expr) -> Expr:
    n = _order(name, order, -limits.ORDER)
    return call(f"{name}:{abs(n)}", x) * (-1 if n < 0 and n % 2 and name[-1] in "jy" else 1)


def lambertw(x: Expr, branch: Expr = ZERO) -> Expr:
    if (k := _whole(branch)) not in (0, -1):
        raise Undefined(
            "gives lambertw a branch other than 0 and -1, the real ones; write the branch last, as in "
            "lambertw(x, -1)"
        )
    return call(f"lambertw:{k}", call("exp", ONE) * x)


def _whole(x: Expr) -> int | None:
    x = x if x.variables else settle(x)
    return x.data.numerator if x.op == "number" and x.data.denominator == 1 else None


def _order(name: str, order: Expr, least: int) -> int:
    if (n := _whole(order)) is None or not least <= n <= limits.ORDER:
        raise Undefined(
            f"gives {name} an order that is not a whole number from {least} to {limits.ORDER}; "
            f"write the order first, as in {name}(1, x)"
        )
    return n


_BESSEL = ("besselj", "bessely", "besseli", "besselk")
_CONNECTIVES = ("and", "or", "not")

SYNONYMS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"ar{name}": f"a{name}" for name in ("sinh", "cosh", "tanh")},
    "ln": "log",
}

CALLABLE: dict[str, Callable[..., Expr]] = {
    **{name: partial(call, name) for name, function in FUNCTIONS.items() if not function.is_internal},
    **{other: partial(call, name) for other, name in SYNONYMS.items()},
    "log2": lambda x: call("log", x) / call("log", number(2)),
    "log10": lambda x: call("log", x) / call("log", number(10)),
    "sec": lambda x: 1 / call("cos", x),
    "csc": lambda x: 1 / call("sin", x),
    "cot": lambda x: call("cos", x) / call("sin", x),
    "sech": lambda x: 1 / call("cosh", x),
    "csch": lambda x: 1 / call("sinh", x),
    "coth": lambda x: 1 / call("tanh", x),
    "erfc": lambda x: 1 - call("erf", x),
    "pow": power,
    "min": minimum,
    "max": maximum,
    "sign": signum,
    "heaviside": heaviside,
    "hypot": hypot,
    "atan2": atan2,
    "sinc": sinc,
    "gamma": gamma,
    "polygamma": polygamma,
    **{name: partial(bessel, name) for name in _BESSEL},
    "lambertw": lambertw,
    **dict.fromkeys(("piecewise", *_CONNECTIVES), piecewise),  # they take conditions, so `called` reads them
}


_SIGNATURES: dict[str, tuple[int, float, str]] = {  # the fewest and the most arguments, and an example
    "pow": (2, 2, "x, 2"),
    "atan2": (2, 2, "y, x"),
    "heaviside": (1, 2, "x"),
    "lambertw": (1, 2, "x"),
    **dict.fromkeys(("min", "max", "hypot"), (2, inf, "x, y")),
    **dict.fromkeys(("polygamma", *_BESSEL), (2, 2, "1, x")),
}
_PIECEWISE = "piecewise(x < 0, -x, x < 1, x^2, 1)"

Read = Callable[[tree.Node], Expr]


def called(name: str, args: Sequence[tree.Node], read: Read) -> Expr:
    """`read` makes a formula of an argument. A branch that can never be taken is not read."""
    if name == "piecewise":
        return _piecewise(args, read)
    if name in _CONNECTIVES:
        raise Misread(f"has {name}(…) where a number is needed; use it as a condition in {_PIECEWISE}")
    if name == "log" and len(args) == 2:
        raise Misread("gives log two arguments, whose order is ambiguous; write log(x)/log(base)")
    fewest, most, example = _SIGNATURES.get(name, (1, 1, ""))
    if not fewest <= len(args) <= most:
        advice = f"it as in {name}({example})" if example else "decimals with a point, not a comma"
        raise Misread(f"gives {name} the wrong number of arguments; write {advice}")
    return CALLABLE[name](*map(read, args))


def _piecewise(args: Sequence[tree.Node], read: Read) -> Expr:
    if len(args) < 3 or len(args) % 2 == 0:
        raise Misread(
            "gives piecewise the wrong number of arguments; write each condition before its value, and last "
            f"the value where none holds, as in {_PIECEWISE}"
        )
    if len(args) // 2 > limits.NESTING:
        raise Misread(f"gives piecewise more than {limits.NESTING} conditions; use fewer")
    limit = partial(_with_limits, read)
    conditions = [partial(_condition, arg, limit) for arg in args[:-1:2]]
    values = [cache(partial(limit, arg)) for arg in (*args[1::2], args[-1])]
    match args:
        case [tree.Relation("=" | "!=" as relation, left, right), _, _]:
            special, general = values if relation == "=" else values[::-1]
            gap = limit(left) - limit(right)
            if gap.variables and agree_where_zero(gap, special(), general()):
                return general()  # as in piecewise(x = 0, 1, sin(x)/x), which is smooth at 0
    return piecewise([*zip(conditions, values, strict=False), (lambda: ALWAYS, values[-1])])


def _with_limits(read: Read, node: tree.Node) -> Expr:
    """Inside a choice, a quotient can no longer be told for one that has a limit."""
    return without_removable([read(node)])[0]


def _condition(node: tree.Node, read: Read) -> Condition:
    match node:
        case tree.Relation(relation, left, right):
            return compared(read(left), relation, read(right))
        case tree.Call("not", (only,)):
            return _opposite(only, read)
        case tree.Call("and", parts):
            return all_of(partial(_condition, part, read) for part in parts)
        case tree.Call("or", parts):
            return ~all_of(partial(_opposite, part, read) for part in parts)
    raise Misread(
        f"has {quoted(node.place)} where a condition is needed; write a comparison, as in {_PIECEWISE}"
    )


def _opposite(node: tree.Node, read: Read) -> Condition:
    return ~_condition(node, read)
