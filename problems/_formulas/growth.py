"""Which formulas may grow or fade so fast that no precision covers a cancellation against them."""

from collections.abc import Iterable

from .expression import Expr
from .functions import FUNCTIONS


def with_exponentials(parts: Iterable[Expr]) -> set[Expr]:
    """Those that are or hold an exponential function, of parts in the order of `walk`."""
    found = set[Expr]()
    for part in parts:
        is_one = part.op == "call" and FUNCTIONS[part.data].exponential
        if is_one or not found.isdisjoint(part.args):
            found.add(part)
    return found
