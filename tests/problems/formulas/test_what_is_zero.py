"""A constant is shown to be 0, shown not to be, or assumed to be with a bound."""

import random

import mpmath
import pytest
from formula_tools import problem, to_mpf
from mpmath import mp, mpf

from broydenlab import InputError
from broydenlab.problems._formulas.constants.exact import Exact, enclose, settle, shown_sign, sign, strictly
from broydenlab.problems._formulas.constants.identities import separation, vanishes
from broydenlab.problems._formulas.expression import ZERO, Undefined
from broydenlab.problems._numbers.fields import noting

PARSER = problem("x", "0")._system.parser()
UNSHOWN = "besselj(0, 1) + besselj(2, 1) - 2*besselj(1, 1)"


def read(text):
    """With nothing taken for 0 on the way."""
    with noting() as assumed:
        constant = PARSER.equation(text)
    assert not assumed
    return constant


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(2)*sqrt(3) - sqrt(6)",
        "sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2)",
        "cbrt(7 + 5*sqrt(2)) + cbrt(7 - 5*sqrt(2)) - 2",
        "(1 + sqrt(2))^500*(sqrt(2) - 1)^500 - 1",
        "pi*sqrt(5 + 2*sqrt(6)) - pi*sqrt(2) - pi*sqrt(3)",
        "sin(pi)",
        "cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2",
        "tan(pi/8) - sqrt(2) + 1",
        "sin(3*pi/1001) + sin(pi/1001) - 2*cos(pi/1001)*sin(2*pi/1001)",
        "sin(1)^2 + cos(1)^2 - 1",
        "sqrt(1 - sin(1)^2) - cos(1)",
        "cosh(2)^2 - sinh(2)^2 - 1",
        "tanh(1100)*cosh(1100)/sinh(1100) - 1",
        "1e500*(log(6) - log(2) - log(3))",
        "log(1 + sqrt(2)) + log(sqrt(2) - 1)",
        "log2(8) - 3",
        "2^pi*3^pi - 6^pi",
        "tanh(log(3)) - 4/5",
        "asinh(1) - log(1 + sqrt(2))",
        "pi/4 - 4*atan(1/5) + atan(1/239)",
        "(4*atan(1))^2 - pi^2",
        "asin(sin(1)) - 1",
        "acos(-1/2) - 2*pi/3",
        "cos(atan(2)) - 1/sqrt(5)",
        "erf(1) + erf(-1)",
        "gamma(-3/2) - 4/3*sqrt(pi)",
        "gamma(1/3)*gamma(2/3) - 2*pi/sqrt(3)",
        "lambertw(1)*exp(lambertw(1)) - 1",
        "2*sinc(2) - sin(2)",
    ],
)
def test_an_identity_is_shown_with_no_assumption(text):
    assert shown_sign(read(text)) == 0


def gap(c):
    return 2 / (1 + mp.exp(2 * mpf(c)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - tanh(1100)", lambda: gap(1100)),
        ("1 + tanh(-1e6)", lambda: gap(10**6)),
        ("1 - erf(40)", lambda: mp.erfc(40)),
        ("erfc(1000)", lambda: mp.erfc(1000)),
        ("1 + expm1(-1e5)", lambda: mp.exp(-(10**5))),
        ("1 - 1/(1 + exp(-1e5))", lambda: mp.exp(-(10**5))),
        ("log(1 + exp(-1e5))", lambda: mp.exp(-(10**5))),
        ("pi/2 - atan(1e3000)", lambda: mpf("1e-3000")),
        ("coth(1e5) - 1", lambda: gap(10**5)),
        ("log(tanh(1e6))", lambda: -gap(10**6)),
        ("cbrt(tanh(-1e6)) + 1", lambda: gap(10**6) / 3),
        ("2^tanh(1e6) - 2", lambda: -2 * mp.log(2) * gap(10**6)),
        ("sin(pi*tanh(1e6))", lambda: mp.pi * gap(10**6)),
        ("sqrt(2)*tanh(1e6) - sqrt(8)/2", lambda: -mp.sqrt(2) * gap(10**6)),
        ("tanh(1e6)*tanh(1e6 + 1) - 1", lambda: -gap(10**6) - gap(10**6 + 1)),
        ("tanh(1e6) - erf(2000)", lambda: -gap(10**6)),
        ("acos(tanh(1e6))", lambda: mp.sqrt(2 * gap(10**6))),
        ("asin(tanh(-1e6)) + pi/2", lambda: mp.sqrt(2 * gap(10**6))),
        ("1/(1 - tanh(1e6))", lambda: 1 / gap(10**6)),
        ("sqrt(10^4000 + 1) - 10^2000", lambda: mpf("5e-2001")),
    ],
)
def test_what_lies_beside_its_limit_keeps_its_sign_and_its_digits(text, value):
    constant = read(text)
    with mp.workprec(300):
        assert shown_sign(constant) == mpmath.sign(value())
        assert abs(to_mpf(Exact(settle(constant)), 250) / value() - 1) < 2**-200


@pytest.mark.parametrize("text", ["tanh(1e30)", "erf(1e3000)", "-expm1(-1e5)", "tanh(1e3000)^3"])
def test_a_function_never_reaches_its_limit(text):
    assert shown_sign(read(f"1 - {text}")) == 1 and settle(read(text)).op != "number"


@pytest.mark.parametrize("constant", ["tanh(1e30)", "1/(1 + exp(-1e6))", "(1e9000^4)^pi", "gamma(1e6 + 1/2)"])
def test_a_number_beyond_the_range_is_refused_and_not_dropped(constant):
    with pytest.raises(InputError, match="beyond 10"):
        problem(f"(x - 1)*(x - {constant})", "1")


def test_an_algebraic_number_is_told_from_0_beyond_the_precision_of_its_scale():
    """Eleven steps of Heron's method, in which no long number is ever written."""
    parameters = {"a0": "sqrt(2.01)"} | {f"a{k + 1}": f"(a{k} + 2/a{k})/2" for k in range(11)}
    constant = problem("x", "0", parameters=parameters)._system.parser().equation("a11 - sqrt(2)")
    assert shown_sign(constant) == 1 and mpf("1e-6100") < to_mpf(Exact(constant), 53) < mpf("1e-5900")


def test_a_separation_bound_holds():
    for n in (3, 40, 10**6, 10**50):
        constant = read(f"sqrt({n}^2 + 1) + sqrt({n}^2 - 1) - 2*{n}")
        assert mpf(2) ** -separation(constant, 10**6) < mpf(n) ** -3 / 4
    assert separation(read("sqrt(pi) - 1"), 10**6) is None


def test_what_is_neither_shown_is_noted_each_time_with_a_true_bound():
    constant = read(UNSHOWN)
    assert shown_sign(constant) is None
    for use in (sign, settle, settle):
        with noting() as assumed:
            assert use(constant) in (0, ZERO)
        ((bound, _),) = assumed
        assert bound < -16_000 and enclose(constant, 192).magnitude <= mpf(2) ** bound
    with strictly():
        assert settle(constant) is constant and settle(read("sin(pi/6)*2 - 1")) is ZERO
        with pytest.raises(Undefined):
            sign(constant)


def test_no_identity_is_made_up():
    """Rules that hold only for some arguments, tried on all. Enclosures would refute these first."""
    rules = [
        "sqrt(A^2) - A", "cbrt(A^3) - abs(A)", "(A^2)^(1/4) - sqrt(abs(A))", "log(A^2)/2 - log(abs(A))",
        "asin(sin(A)) - A", "atan(tan(A)) - A", "acos(cos(A)) - A", "acosh(cosh(A)) - A",
        "atan(A) + atan(B) - atan((A + B)/(1 - A*B))", "atan(A) + atan(1/A) - pi/2",
        "sqrt(1 - sin(A)^2) - cos(A)", "sqrt((1 + cos(A))/2) - cos(A/2)", "erf(A) - erf(abs(A))",
        "sqrt(A^2*B^2) - A*B", "cbrt(A)*cbrt(B) - cbrt(A*B)", "sin(A*pi) - sin(B*pi)", "exp(A)^B - exp(A*B)",
    ]  # fmt: skip
    values = ["2", "-2", "1/3", "-5/7", "4", "sqrt(2)", "-sqrt(3)", "pi/5", "log(1/7)", "exp(1)", "cos(2)"]
    chosen, verdicts = random.Random(1), set()
    for rule in rules * 6:
        a, b = chosen.sample(values, 2)
        constant = PARSER.equation(rule.replace("A", f"({a})").replace("B", f"({b})"))
        if constant.op != "number":
            is_shown = vanishes(constant, lambda x: enclose(x, 192), lambda x: shown_sign(x) == 0)
            verdicts.add((is_shown, not enclose(constant, 2000).sign))
    assert (True, False) not in verdicts and {(True, True), (False, False)} <= verdicts
