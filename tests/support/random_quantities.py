"""Seeded random quantities. Each is a text, which is read once in the language of methods and once in mpmath.

In the text, `c` marks where brute force takes its own rounding errors for 0. For the package it does nothing.
"""

import re
from itertools import accumulate
from types import SimpleNamespace

from mpmath import mp
from reference import singular_values

from broydenlab import solvers

# From the definitions, and not as the package has them.
BUILT_IN = {
    "dennis_more": "norm(c(x.previous.E @ x.s)) / c(norm(x.s))",
    "null_angle": "mp.atan2(norm(c(x.error - along(F, x.error))), norm(along(F, x.error / c(norm(x.error))))"
    " * norm(x.error))",
    "independence": "singular_values(columns([y.s / c(norm(y.s)) for y in last(x, len(x.f))]))[0]",
    "step": "c(norm(x.s))",
}
_RULES = {
    "X": ["x", "x", "x", "x.previous", "x.previous", "x.previous.previous"],
    "V": [
        *("X.error", "X.error", "X.f", "X.f", "X.s", "X.s", "c(M @ V)", "c(V - 2 * V)", "c(X.s + X.f)"),
        *("unit(V)", "c(solve(M, V))", "c(F(x.u - x.s / 2))", "c(x.error - along(F, x.error))"),
        *("c(X.point)", "c(x.point - x.previous.point)"),
    ],
    "M": ["X.B", "X.E", "X.E", "c(F.jacobian(X.u))", "c(X.B - F.jacobian(X.u))"],
    "S": [
        *("c(norm(V))", "c(norm(V))", "c(V[0].real)", "c(V[len(x.f) - 1].real)", "c(dot(V, V).real)", "X.k"),
        *(
            "c(norm(M))",
            "c(S - S)",
            "c(S + S)",
            "(S * S)",
            "(S / S)",
            "(S / S)",
            "abs(S)",
            "(-3 * S)",
            "S**2",
        ),
        *("sqrt(S)", "c(log(S))", "atan(S)", "maximum(S, S)", "minimum(c(abs(a)) for a in V)", "S**-1"),
        *("where(c(S - S) < 0, lambda: S, lambda: S)", "(10**400 * S)", "c((1 + S) - 1)"),
    ],
    "W": ["singular_values(M)[0]", "singular_values(M)[-1]", "singular_values(columns([V, V]))[0]"],
    "Q": ["S", "S", "S", "S", "(S / S)", "W", "(W / W)", "c(W - S)", "(S * W**3)", "minimum(W, S)"],
}
_PLAIN = {"V": 6, "M": 3, "S": 6}  # so many of the first rules end a formula soon
_DEEPEST = 3


def random_text(rng, symbol="Q", depth=0):
    rules = _RULES[symbol][: _PLAIN.get(symbol) if depth >= _DEEPEST else None]
    return re.sub(r"\b[XVMSW]\b", lambda found: random_text(rng, found[0], depth + 1), rng.choice(rules))


def as_quantity(name, text):
    names = {word: getattr(solvers, word) for word in solvers.__all__} | {"c": lambda x: x}
    names["unit"] = lambda v: v / solvers.norm(v)
    names["along"] = lambda F, v: sum(solvers.dot(p, v) * p for p in F.null_space)
    function = eval(f"lambda F, x: {text}", names)
    function.text = text
    return solvers.Quantity(name, function)


def text_of(quantity):
    return getattr(quantity.formula, "text", None) or BUILT_IN[quantity.name]


class _NoValue(Exception):
    pass


def _cleaned(x):
    if isinstance(x, mp.matrix):
        return x.apply(_cleaned)
    if not mp.isfinite(x):
        raise _NoValue
    real, imag = (
        part if abs(part) > mp.ldexp(1, -mp.prec * 3 // 4) else mp.zero for part in (x.real, x.imag)
    )
    return mp.mpc(real, imag) if imag else real


def _real(x):
    if not isinstance(x, mp.mpf):
        raise _NoValue
    return _cleaned(x)


def _along(F, v):
    if not F.null_space:
        raise _NoValue
    return sum((mp.fdot(v, p, conjugate=True) * p for p in F.null_space), 0 * v)


_WORDS = {
    "mp": mp,
    "c": _cleaned,
    "along": _along,
    "norm": lambda a: mp.mnorm(a, "F"),
    "unit": lambda v: v / _cleaned(mp.norm(v)),
    "dot": lambda a, b: mp.fdot(b, a, conjugate=True),
    "columns": lambda vectors: mp.matrix([list(v) for v in vectors]).T,
    "singular_values": lambda A: list(map(_cleaned, singular_values(_cleaned(A)))),
    "last": lambda x, count: accumulate(range(count - 1), lambda y, _: y.previous, initial=x),
    "where": lambda holds, yes, no: yes() if holds else no(),
    "sqrt": lambda x: _real(mp.sqrt(x)),
    "log": lambda x: _real(mp.log(x)),
    "atan": mp.atan,
    "maximum": max,
    "minimum": min,
}


class _Iterate(SimpleNamespace):
    def __getattr__(self, _):
        raise _NoValue


def true_values(text, system, us, Bs, root, at_root, window):
    """By k, where there is one. `root` and F′ `at_root` are None if the run has nothing to take from them."""
    iterates = []
    for k, (u, B) in enumerate(zip(us, Bs, strict=False)):
        parts = {"k": mp.mpf(k), "u": u, "point": u, "B": B, "error": None if root is None else u - root}
        parts |= {"f": system.value(u)} if k >= window[0] - len(u) - 2 else {}
        parts |= {"previous": iterates[-1], "s": u - us[k - 1]} if k else {}
        parts |= {} if B is None or at_root is None else {"E": B - at_root}
        iterates.append(_Iterate(**{name: x for name, x in parts.items() if x is not None}))

    def F(u):
        return system.value(u)

    F.jacobian, F.null_space = system.jacobian, [] if at_root is None else null_space(at_root)
    names = _WORDS | {"F": F, "solve": lambda A, b: system.inverse(_cleaned(A))(b)}
    needs = [*re.findall(r"\bx(?:\.previous)*\.\w+", text), *["along(F, x.f)"] * ("along" in text)]
    found = {}
    for k in window:
        try:  # what a branch needs must exist even if it is not taken
            *_, value = [eval(code, names | {"x": iterates[k]}) for code in (*needs, text)]
            found[k] = _real(value)
        except (_NoValue, ZeroDivisionError):
            pass
    return found


def null_space(A):
    _, sizes, V = mp.svd(A)
    return [V[i, :].H for i, size in enumerate(sizes) if size < mp.ldexp(1, -mp.prec // 2)]
