"""The functions that make whole numbers, for indices and ranges. They take constants alone."""

from collections.abc import Sequence
from fractions import Fraction

import gmpy2

from ..._reading.text.tokens import Misread
from ..constants import Exact, settle, sign
from ..expression import Expr, number

ROUNDING = {"floor": "floor(n/2)", "ceil": "ceil(n/2)", "mod": "mod(i, n)"}


def rounded(name: str, args: Sequence[Expr]) -> Expr:
    """mod(a, b) has the sign of b, as in Python and MATLAB."""
    if len(args) != (2 if name == "mod" else 1):
        raise Misread(f"gives {name} the wrong number of arguments; write it as in {ROUNDING[name]}")
    if any(arg.variables for arg in args):
        raise Misread(f"takes {name} of a variable; give it numbers, parameters and indices alone")
    if name == "mod":
        return args[0] - args[1] * _floor(args[0] / settle(args[1]))
    return number(_floor(args[0]) if name == "floor" else -_floor(-args[0]))


def _floor(constant: Expr) -> int:
    if (constant := settle(constant)).op == "number":
        return int(constant.data // 1)
    bits = 64 + max(0, gmpy2.get_exp(Exact(constant).value(53)))
    nearest = round(Fraction(*map(int, Exact(constant).value(bits).as_integer_ratio())))
    return nearest - (sign(constant - nearest) < 0)
