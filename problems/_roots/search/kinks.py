"""Where F is not smooth. On such a set, F with the rough parts replaced by their values is smooth again."""

from collections.abc import Mapping, Sequence

from ..._formulas.calls import call, power
from ..._formulas.expression import ZERO, Expr, factors_of, linear, number, product, terms_of, walk
from ..._formulas.functions import FUNCTIONS

Kink = tuple[Expr, int]  # an argument, and the value at which a function of it is not smooth


def kinks_of(equations: Sequence[Expr]) -> list[Kink]:
    return list(dict.fromkeys(kink for part in walk(equations) for kink in _kinks(part)))


def _kinks(part: Expr) -> list[Kink]:
    if not part.variables or part.op not in ("call", "power"):
        return []
    if part.op == "power" or part.data in ("abs", "cbrt", "sign"):
        return [(part.args[0], 0)]
    domain = FUNCTIONS[part.data].domain
    return [(part.args[0], end) for end in (domain.low, domain.high) if end is not None and domain.has_ends]


def on_kinks(equations: Sequence[Expr], kinks: Sequence[Kink]) -> list[Expr]:
    """Equations, often more than before, for the roots that lie on all these kinks. May raise `Undefined`."""
    pinned = {part: kink[1] for part in walk(equations) for kink in _kinks(part) if kink in kinks}
    margins = [argument - value for argument, value in kinks]
    return [formula for formula in _rebuilt([*margins, *equations], pinned) if formula is not ZERO]


def _rebuilt(formulas: Sequence[Expr], pinned: Mapping[Expr, int]) -> list[Expr]:
    new: dict[Expr, Expr] = {}
    for part in walk(formulas):
        if not part.variables or part.op == "variable":
            new[part] = part
        elif part.op == "sum":
            new[part] = linear((k, new[term]) for k, term in terms_of(part))
        elif part.op == "product":
            new[part] = product((new[base], k) for base, k in factors_of(part))
        else:
            argument = number(pinned[part]) if part in pinned else new[part.args[0]]
            new[part] = power(argument, part.args[1]) if part.op == "power" else call(part.data, argument)
    return [new[formula] for formula in formulas]
