"""How a function changes between c and g, as formulas that do not cancel where g is near c."""

from .._numbers.arithmetic import size_in_bits
from .calls import call
from .expression import ZERO, Expr, total
from .functions import FUNCTIONS, GATES, Divided, divided

_LONGEST_POINT = 256  # in bits, since it becomes part of a function's name


def difference(f: str, c: Expr, d: Expr, g: Expr) -> Expr:
    """f(g) − f(c), where g is c + d in a form that is accurate far from c. It is NaN outside the domain."""
    function = FUNCTIONS[f]
    if f in GATES and c.variables:
        return call(f, g) * call(GATES[f], c) - call(GATES[f], g) * call(f, c)
    if f in GATES:  # the opposite gate is exactly 0 near c, where gate − 1 would cancel in a sum
        return call(f, g) if call(f, c) is ZERO else -call(GATES[f], g)
    if c is ZERO and call(f, c) is ZERO:
        return call(f, d)
    if function.difference:
        return function.difference(c, d, g, call)
    if function.special and (slope := secant(f, c, g)) is not None:
        return d * slope
    return call(f, g) - call(f, c)


def secant(f: str, c: Expr, g: Expr) -> Expr | None:
    """(f(g) − f(c))/(g − c), for an f that is analytic at c. None if the table has no formula for it, and c
    is no fraction."""
    function = FUNCTIONS[f]
    if function.taylor and c.op == "number" and size_in_bits(c.data) <= _LONGEST_POINT:
        return _from_fraction(f, c, g)
    return function.secant(c, g, call) if function.secant else None


def _from_fraction(f: str, c: Expr, g: Expr) -> Expr:
    """In a divided difference, each g in turn gives way to c."""
    parts = divided("exp" if f == "expm1" else f)
    inner, _, k, m = parts if not parts.k or parts.c == c.data else Divided(f)
    return total(call(Divided(inner, c.data, k + 1 + i, m - i).name, g) for i in range(m + 1))
