"""Long products and deep nests: their forms are right, and their operations grow as their texts do."""

from functools import reduce

import pytest
from formula_tools import OnMpmath, as_typed, jacobian, jacobian_at_root, jacobian_change, problem, to_mpf
from mpmath import mp, mpf

from broydenlab.problems import Problem

TEXTS = {
    "product": lambda n: "*".join(f"(1 + x/{k})^{k % 3 + 1}" for k in range(1, n + 1)),
    "cosines": lambda n: "*".join(f"cos(x/{k})" for k in range(1, n + 1)),
    "quotient": lambda n: "*".join(f"cos(x/{k})/(x + {k})" for k in range(1, n + 1)),
    "nest": lambda n: reduce(lambda inner, _: f"sin({inner})", range(n), "x"),
}


def about_a_third(text):
    return problem(f"{text} - {text.replace('x', '(1/3)')}", "1/3").local


@pytest.mark.parametrize("kind", TEXTS)
def test_nothing_cancels(kind):
    local = about_a_third(text := TEXTS[kind](24))
    for x in mpf(2) ** -200, mpf(0.25):
        with mp.workprec(100):
            (change,) = local.residual([x], OnMpmath())
            ((slope_change,),) = jacobian_change(local, [x], OnMpmath())
            ((slope,),) = jacobian(local, [x], OnMpmath())
        with mp.workprec(1200):
            h, points = mpf(2) ** -500, (mpf(1) / 3, mpf(1) / 3 + x)
            values = [as_typed(text, x=u) for u in points]
            slopes = [(as_typed(text, x=u + h) - as_typed(text, x=u - h)) / (2 * h) for u in points]
            ours = change, slope_change, slope, to_mpf(jacobian_at_root(local)[0][0])
            exact = values[1] - values[0], slopes[1] - slopes[0], slopes[1], slopes[0]
            assert all(abs(a / b - 1) < 2**-85 for a, b in zip(ours, exact, strict=True))


@pytest.mark.parametrize(
    ("sign", "rest", "limit"),
    [("+", "2/(x^2 - 1) - 1/(x - 1)", -0.5), ("*", "(2*x^2 - 2)/(1 - x)", -4)],
)
def test_a_pole_cancels_among_many_that_do_not(sign, rest, limit):
    others = sign.join(f"1/(x + {k})" for k in range(2, 20))
    local = Problem(equations=[f"{others} {sign} {rest}"]).local
    with mp.workprec(100):
        exact = as_typed(f"{others} {sign} ({limit})", x=mpf(1))
        assert abs(local.residual([mpf(1)], OnMpmath())[0] / exact - 1) < 2**-90


class Counting:
    """An arithmetic, and its only number."""

    operations = 0

    def operate(self, *_):
        self.operations += 1
        return self

    constant = call = __add__ = __sub__ = __mul__ = __truediv__ = __neg__ = operate


@pytest.mark.parametrize("kind", ["cosines", "nest"])
def test_operations_grow_in_proportion(kind):
    short, long = Counting(), Counting()
    for n, count in (24, short), (72, long):
        local = about_a_third(TEXTS[kind](n))
        jacobian(local, [count], count), jacobian_change(local, [count], count)
    assert long.operations < 4.5 * short.operations


def test_a_long_product_of_different_variables_has_all_its_derivatives():
    n = 30
    equations = ["*".join(f"x{j}^{j % 2 + 1}" for j in range(1, n + 1)) + " - 1"]
    equations += [f"x{j} - 1" for j in range(2, n + 1)]
    system = Problem(variables=[f"x{j}" for j in range(1, n + 1)], equations=equations, root=[1] * n)
    with mp.workprec(100):
        x = [mpf(j) / 64 for j in range(1, n + 1)]
        value = mp.fprod((1 + t) ** (j % 2 + 1) for j, t in enumerate(x, 1))
        slopes = jacobian(system.local, x, OnMpmath())[0]
        assert all(abs(slopes[j - 1] * (1 + t) / value - (j % 2 + 1)) < 2**-90 for j, t in enumerate(x, 1))
