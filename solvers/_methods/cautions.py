"""Slips that leave a user's method running, but as another method than the one in the paper."""

import math
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache
from inspect import signature
from itertools import islice
from typing import Any

import gmpy2

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import warn

from .._language.linalg import Vector, norm
from .._language.scalars import MpfrArithmetic
from .._language.system import Iterate, System
from .blame import heading
from .method import Method
from .outline import outline

_EQUATIONS = {1: ("{x}^2 + {x}^3/3",), None: ("{x} + {y}^2 + {x}*{y}/3", "{x}^2/5 + 3*{x}*{y}/2 + {y}^2")}
_START, _SHIFT = ("0.13", "0.21"), ("0.5", "0.25")
_BITS, _SAME, _STEPS = 512, 2.0**-100, 2
_LARGEST_DENOMINATOR = 10_000


def examine(method: Method) -> None:
    """Refuses a method that no recording can stand for, and warns of what is only likely to be a slip."""
    if method._outline.digest != outline(method).digest:
        raise InputError(
            f"{heading(method.name, method._steps[-1])}: a step is recorded once, but this one does "
            "something else at each call; keep counters and histories in the iterate's `memory`, not in "
            "outer variables, and draw no random numbers."
        )
    for caution in _cautions(method):
        warn(caution)


def _cautions(method: Method) -> Iterator[str]:
    yield from _unused_options(method)
    for place, caution in rounded_floats(method._outline.floats, "can cost a method its order"):
        yield f"In method {method.name!r} ({place}): {caution}"
    with gmpy2.context(precision=_BITS), suppress(InputError):  # it has been recorded, which is what counts
        yield from islice(_on_a_probe(method), 1)


def rounded_floats(floats: Mapping[float, str], harm: str) -> Iterator[tuple[str, str]]:
    """The place of each, and what to say of it."""
    for number, place in floats.items():
        if _is_rounded(number):
            yield place, f"{number} is a rounded float, whose error {harm}; write {_exactly(number)}."


def _unused_options(method: Method) -> Iterator[str]:
    functions = [*method._steps, *filter(None, [method._matrix])]
    for name in sorted(method.options.keys() - {p for f in functions for p in signature(f).parameters}):
        yield (
            f"{heading(method.name, functions[0])}: the option {name} changes nothing, as no function has a "
            f"parameter of that name; write `def step(F, x, {name})`."
        )


@cache
def _probe(unknowns: Any, is_shifted: bool, is_complex: bool) -> Problem:
    """With no root, so that a method sees the problem's own coordinates."""
    names = {x: f"({x} - {c})" if is_shifted else x for x, c in zip("xy", _SHIFT, strict=True)}
    equations = [text.format(**names) for text in _EQUATIONS[unknowns]]
    return Problem(variables=list("xy"[:unknowns]), equations=equations, complex=is_complex)


def _differ(a: Vector, b: Vector) -> bool:
    return bool(norm(a - b) > _SAME * (norm(a) + norm(b) + _SAME))


def _on_a_probe(method: Method) -> Iterator[str]:
    problems = [_probe(method.unknowns, shifted, bool(method.complex_options)) for shifted in (False, True)]
    F, G = (System(problem, MpfrArithmetic(), lambda _: None) for problem in problems)
    start, shift = (
        Vector(gmpy2.mpfr(part) for x in point[: method.unknowns] for part in (x, 0)[: problems[0]._parts])
        for point in (_START, _SHIFT)
    )
    G._origin = -shift  # so that both have the same `coordinates`
    x: Iterate = method._start(F, start)
    moved = method._start(G, start + shift)
    for k in range(len(method._steps) + _STEPS):
        x, moved = method._step(k, F, x), method._step(k, G, moved)
        place = heading(method.name, method._steps[min(k, len(method._steps) - 1)])
        if _differ(x.f, F(x.u)):
            yield (
                f"{place}: the iterate's f is not F at its u, so runs stop on a wrong residual; write "
                "`return Iterate(u, F(u))`."
            )
        if _differ(x.u + shift, moved.u):
            yield (
                f"{place}: the step depends on the origin, but it sees coordinates in which the root is 0; "
                "use x.u only in differences and as the point to step from, and elsewhere take "
                "`F.coordinates(x.u)`."
            )


def _is_rounded(number: float) -> bool:
    """As Python rounds 2/3 and math.sqrt(5). A power of 2 is long, but usually a tolerance."""
    digits = re.sub(r"e.*|\D", "", str(number)).strip("0")
    return len(digits) >= sys.float_info.dig and abs(math.frexp(number)[0]) != 0.5


def _exactly(number: float) -> str:
    near = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    if float(near) == number:
        return f"`Fraction({near.numerator}, {near.denominator})`, from the module fractions"
    return "it with `fractions.Fraction`, and with the `sqrt` of broydenlab.solvers"
