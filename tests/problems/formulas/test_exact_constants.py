from fractions import Fraction
from itertools import product

import gmpy2
import pytest
from formula_tools import as_typed, problem, to_mpf
from mpmath import mp

from broydenlab.problems._numbers.arithmetic import Imprecise
from broydenlab.problems._numbers.intervals import Interval

LINE = problem("x", "0")


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(2)*sqrt(3) - sqrt(6)",
        "(sqrt(5) - 1)^2 - (6 - 2*sqrt(5))",
        "sin(1)^2 + cos(1)^2 - 1",
        "pi/4 - 4*atan(1/5) + atan(1/239)",
        "1e500*(log(6) - log(2) - log(3))",
        "sqrt(sin(pi))",
        "acos(sqrt(2)^2/2)",
    ],
)
def test_zeros_are_recognised(text):
    assert LINE.offset([text])[0].rational == 0


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(2)^2 - 2 + 1e-400",
        "sqrt(1 + 1e-1500) - 1",
        "cos(1e-400) - 1 + 1e-800/2",
        "log(1 + exp(-3000))",
        "exp(pi*sqrt(163)) - 262537412640768744",
        "sin(1e100)",
        "acosh(3) + cosh(-1) - acos(0.3) + 3^pi",
    ],
)
def test_other_constants_are_accurate_despite_cancellation(text):
    (constant,) = LINE.offset([text])
    with mp.workprec(12_000):
        assert abs(to_mpf(constant, 300) / as_typed(text) - 1) <= 2**-300


def test_values_are_correctly_rounded_in_any_context_and_order():
    (constant,) = LINE.offset(["sqrt(8)/2"])
    for bits in (53, 70_000, 208, 11):
        with gmpy2.context(precision=20, round=gmpy2.RoundUp):
            value = constant.value(bits)
        assert value.precision == bits and value == gmpy2.context(precision=bits).sqrt(2)


def test_interval_operations_enclose_every_combination_of_signs():
    ends = [Fraction(k, 3) for k in (-5, -1, 0, 2, 7)]
    pairs = [(a, b) for a, b in product(ends, ends) if a <= b]
    for first, second in product(pairs, pairs):
        x, y = (Interval(Interval.of(a, 20).low, Interval.of(b, 20).high, 20) for a, b in (first, second))
        for a, b in product(first, second):
            results = [(x * y, a * b), (x - y, a - b), (-x, -a), (x**2, a**2), (x**3, a**3)]
            results += [(y + x * y, b + a * b), *([(x / y, a / b)] if y.sign else [])]
            assert all(result.low <= gmpy2.mpq(exact) <= result.high for result, exact in results)
        if not y.sign:
            with pytest.raises(Imprecise):
                x / y
