"""The special functions as people write them, from those in the table of functions."""

from math import factorial

from .._input import limits
from .calls import GAMMA_AT_A_POLE, call
from .constants import settle
from .expression import ONE, ZERO, Expr, Undefined, number
from .functions import SINC, Divided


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
