"""The yardstick for users' problems: the script that a user would write, on gmpy2 at 5056 bits, unchecked."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import gmpy2
import sympy
from yardsticks import newton_like_step

BITS = 5056

_NAMES = ("exp", "log", "sin", "cos", "tanh", "atan", "sqrt", "erf", "gamma")
_FUNCTIONS = {name: getattr(gmpy2, name) for name in _NAMES} | {
    "besselj": lambda n, x: gmpy2.jn(n, x),
    "polygamma": lambda _, x: gmpy2.digamma(x),  # of order 0, in the slope of gamma
    "pi": gmpy2.const_pi(BITS),
}

Point = list[Any]


class System:
    def __init__(self, variables: Sequence[str], equations: Sequence[str]) -> None:
        """The constants must be whole numbers, which Python keeps exact."""
        u, v = sympy.symbols(list(variables)), sympy.symbols(f"_v:{len(variables)}")
        F = sympy.Matrix([sympy.sympify(text) for text in equations])
        J = F.jacobian(u)

        def compiled(arguments: Any, formulas: Any) -> Callable[..., Any]:
            return sympy.lambdify(arguments, formulas, [_FUNCTIONS], cse=True)

        n, entries = len(u), compiled([u], list(J))
        bent = compiled([u, v], list((J * sympy.Matrix(v)).jacobian(u)))
        self.F = compiled([u], list(F))
        self.jacobian = lambda x: _rows(entries(x), n)
        self.second = lambda x, d: _rows(bent(x, d), n)


def _rows(entries: list[Any], n: int) -> list[Point]:
    return [[gmpy2.mpfr(x) for x in entries[i * n : (i + 1) * n]] for i in range(n)]


def dot(a: Point, b: Point) -> Any:
    return sum(x * y for x, y in zip(a, b, strict=True))


def moved(u: Point, s: Point, t: Any = 1) -> Point:
    return [a + t * b for a, b in zip(u, s, strict=True)]


def _newton(system: System, u: Point, f: Point) -> Iterator[tuple[Point, Point]]:
    while True:
        u = moved(u, newton_like_step(system.jacobian(u), f))
        yield u, (f := system.F(u))


def _halving(system: System, u: Point, f: Point) -> Iterator[tuple[Point, Point]]:
    while True:
        s, square = newton_like_step(system.jacobian(u), f), dot(f, f)
        for t in (0.5**cuts for cuts in range(31)):
            f = system.F(trial := moved(u, s, t))
            if dot(f, f) <= (1 - 1e-4 * t) ** 2 * square:
                break
        else:
            return
        yield (u := trial), f


def _halley(system: System, u: Point, f: Point) -> Iterator[tuple[Point, Point]]:
    while True:
        J = system.jacobian(u)
        bent = system.second(u, newton_like_step(J, f))
        u = moved(u, newton_like_step([moved(*rows, 0.5) for rows in zip(J, bent, strict=True)], f))
        yield u, (f := system.F(u))


def _levenberg_marquardt(system: System, u: Point, f: Point) -> Iterator[tuple[Point, Point]]:
    mu = dot(f, f) / 200_000_000
    while True:
        columns = [list(column) for column in zip(*system.jacobian(u), strict=True)]
        A = [[dot(a, b) + mu * (a is b) for b in columns] for a in columns]
        u = moved(u, newton_like_step(A, [dot(a, f) for a in columns]))
        yield u, (f := system.F(u))
        mu = min(mu, dot(f, f))


def _broyden(system: System, u: Point, f: Point) -> Iterator[tuple[Point, Point]]:
    B = system.jacobian(u)
    while True:
        u = moved(u, s := newton_like_step(B, f))
        yield u, (f := system.F(u))
        scale = 1 / dot(s, s)
        B = [moved(row, s, a * scale) for row, a in zip(B, f, strict=True)]


def _bmp(system: System, u: Point, f: Point) -> Iterator[tuple[Point, Point]]:
    yield (first := next(_newton(system, u, f)))
    yield from _broyden(system, *first)


METHODS = {
    ("newton", None): _newton,
    ("newton", "halving"): _halving,
    ("halley", None): _halley,
    ("levenberg-marquardt", None): _levenberg_marquardt,
    ("broyden", None): _broyden,
    ("bmp", None): _bmp,
}


def seconds(
    system: System, method: str, search: str | None, starts: Sequence[Sequence[float]], tol: str
) -> float:
    return seconds_of(lambda u: METHODS[method, search](system, u, system.F(u)), starts, tol)


def seconds_of(
    iterates: Callable[[Point], Iterator[tuple[Point, Point]]], starts: Sequence[Sequence[float]], tol: str
) -> float:
    """For a run. It ends as one of broydenlab does: at the tolerance, a fault, 1e1000 or 500 steps."""
    with gmpy2.context(precision=BITS):
        square, huge, began = gmpy2.mpfr(tol) ** 2, gmpy2.mpfr("1e2000"), time.process_time()
        for start in starts:
            for point, f in islice(iterates(list(map(gmpy2.mpfr, start))), 500):
                if not (square < dot(f, f) < huge and dot(point, point) < huge):
                    break
    return (time.process_time() - began) / len(starts)
