"""Choices, special functions and removable singularities, against mpmath."""

from itertools import pairwise

import gmpy2
import pytest
import sympy
from formula_tools import jacobian
from mpmath import mp, mpf
from special_functions import from_mpfr, in_x_and_y, on_mpmath

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import divided_difference, second_derivative
from broydenlab.problems._formulas.constants.exact import Exact
from broydenlab.solvers._door import MpfrArithmetic

BITS = 128
POINTS = [("0.25", "0.5"), ("-1.75", "0.125"), ("2.5", "-3.5"), ("-0.125", "-2.25")]
IN_PYTHON = {
    "piecewise(x > 0, log(x), y < 0, 1/y, x*y)": "log(x) if x > 0 else 1/y if y < 0 else x*y",
    "piecewise(and(x > 0, sqrt(x) < 1), x^2, y^3)": "x^2 if x > 0 and sqrt(x) < 1 else y^3",
    "piecewise(or(x <= 0, not(log(x) < 0)), y*x, acosh(1/x))": "y*x if x <= 0 or x >= 1 else acosh(1/x)",
    "sqrt(max(x, 0))*y": "sqrt(x)*y if x > 0 else 0*y",
    "heaviside(x)*y + x": "(x > 0)*y + x",
    "lambertw(-1/(3 + x^2), -1)": "lambertw(-1/(3 + x^2), -1).real",
}


def evaluated(problem, x):
    """The first equation and its gradient at ū + x."""
    with gmpy2.context(precision=BITS):
        x, local = list(map(gmpy2.mpfr, x)), problem.local
        values = [local.residual(x, MpfrArithmetic())[0], *jacobian(local, x, MpfrArithmetic())[0]]
    return list(map(from_mpfr, values))


def differences(f, x, y, h):
    return [f(x, y), (f(x + h, y) - f(x - h, y)) / (2 * h), (f(x, y + h) - f(x, y - h)) / (2 * h)]


def assert_close(ours, theirs, floor=0):
    for a, b in zip(ours, theirs, strict=True):
        assert abs(a - b) <= 1e-30 * abs(b) + floor


SLOW_IN_MPMATH = ("bessely(1, x^2)", "besseli(-2, x)", "besselk(3, x^2)")
EACH_FUNCTION = [
    *(
        "min(x, y, 0.3)",
        "max(x^2, y)",
        "sign(x)*y^2",
        "hypot(x, y)",
        "atan2(y, x)",
        "atan2(x, y)",
        "sinc(x*y)",
    ),
    *("gamma(x)*y", "digamma(x)", "polygamma(2, x)", "lambertw(x/5)", "besselj(0, x)", "besselj(-3, x)"),
    *(*SLOW_IN_MPMATH, *IN_PYTHON),
]


@pytest.mark.parametrize("text", EACH_FUNCTION)
def test_values_and_derivatives_with_and_without_a_root(text):
    f, free, rooted = on_mpmath(IN_PYTHON.get(text, text)), in_x_and_y(text), in_x_and_y(text, ["3/4", "1/4"])
    with mp.workprec(BITS + 100):
        for x, y in (map(mpf, point) for point in POINTS):
            value, *gradient = differences(f, x, y, mpf(2) ** -70)
            assert_close(evaluated(free, [str(x), str(y)]), [value, *gradient], 1e-35)
            change = value - f(mpf(0.75), mpf(0.25))
            assert_close(evaluated(rooted, [str(x - 0.75), str(y - 0.25)]), [change, *gradient], 1e-35)


@pytest.mark.parametrize(
    "text",
    [
        *(text for text in EACH_FUNCTION if text not in SLOW_IN_MPMATH),
        "sin(x)/x*y",
        "(exp(x) - exp(y))/(x - y)",
    ],
)
def test_second_derivatives_and_divided_differences(text):
    """The secants cross the kinks, and the last has no length in x."""
    f, plain = on_mpmath(IN_PYTHON.get(text, text)), MpfrArithmetic()
    points = [[mpf(x) for x in point] for point in (*POINTS[:3], (POINTS[2][0], "0.375"))]
    for root, origin in ((None, (0, 0)), (["3/4", "1/4"], (0.75, 0.25))):
        local = in_x_and_y(text, root).local
        with mp.workprec(BITS + 200), gmpy2.context(precision=BITS):
            h = mpf(2) ** -70
            for (x, y), (u, v) in pairwise(points):
                a, b = (
                    [gmpy2.mpfr(float(t - o)) for t, o in zip(p, origin, strict=True)]
                    for p in ((x, y), (u, v))
                )
                ahead, behind = (differences(f, x + t, y + 2 * t, h)[1:] for t in (h, -h))
                ours = second_derivative(local, a, [gmpy2.mpfr(1), gmpy2.mpfr(2)], plain).rows(
                    plain.constant
                )[0]
                assert_close(
                    map(from_mpfr, ours),
                    [(p - q) / (2 * h) for p, q in zip(ahead, behind, strict=True)],
                    1e-33,
                )
                in_x = (f(u, y) - f(x, y)) / (u - x) if u != x else differences(f, x, y, h)[1]
                ours = divided_difference(local, a, b, plain).rows(plain.constant)[0]
                assert_close(map(from_mpfr, ours), [in_x, (f(u, v) - f(u, y)) / (v - y)], 1e-33)


@pytest.mark.parametrize(
    "text", ["gamma(x)", "besselk(1, x)", "lambertw(x)", "lambertw(-x/3, -1)", "sinc(x)"]
)
def test_a_special_function_does_not_cancel_near_the_root(text):
    with mp.workprec(BITS + 100):
        slope = differences(on_mpmath(text), mpf(0.75), 0, mpf(2) ** -70)[1].real
        assert_close(
            evaluated(in_x_and_y(text, ["3/4", "1/4"]), ["1e-5000", 0])[:1], [slope * mpf("1e-5000")]
        )


@pytest.mark.parametrize(
    ("text", "at"),
    [
        *(
            (text, 0)
            for text in ("sin(x)/x", "(exp(x) - 1)/x", "x/(exp(x) - 1)", "(1 - cos(x))/x^2", "tan(x)/x")
        ),
        *((text, 0) for text in ("(x - sin(x))/x^3", "log(1 + x)/x", "(sqrt(1 + x) - 1)/x", "cot(x) - 1/x")),
        *(
            (text, 0)
            for text in ("sin(x)/x^2 - cos(x)/x", "(sin(x)/x - 1)/x^2", "besselj(1, x)/x", "x*gamma(x)")
        ),
        *((text, 0) for text in ("sin(x*y)/x", "(y^x - 1)/x", "((1 + x)^1.3 - 1)/x", "lambertw(x)/x")),
        *((text, 0) for text in ("(1 - (1 + x)^-360)/x", "(exp(x) - exp(-2*x))/x", "1/(1/x + 1/y)")),
        *((text, 0) for text in ("asinh(x)/erf(x)", "atanh(x)/tanh(x)", "(asin(x) - atan(x))/x^3")),
        *((text, 1) for text in ("log(x)/(x - 1)", "(x^3 - 1)/(x^2 - 1)", "sin(pi*x)/(x - 1)")),
        *((text, 2) for text in ("(x - y)/log(x/y)", "(exp(x) - exp(y))/(x - y)", "sin(x*y - 4)/(x*y - 4)")),
    ],
)
def test_a_removable_singularity_has_its_limit_and_does_not_cancel(text, at):
    f, problem = on_mpmath(text), in_x_and_y(text)
    with mp.workprec(1600):
        for offset in (0, 2.0**-100, -(2.0**-20), 0.375):
            x = at + mpf(offset)
            theirs = differences(f, x + mpf(2) ** -300, mpf(2), mpf(2) ** -200)
            assert_close(evaluated(problem, [gmpy2.mpq(at) + gmpy2.mpq(offset), 2]), theirs, 1e-36)


def test_the_residual_keeps_its_digits_at_a_root_on_a_removable_singularity():
    problem = Problem(variables=["x"], equations=["sin(x)/x - 1"], root=[0])
    with mp.workprec(BITS):
        assert_close(evaluated(problem, ["1e-5000"]), [-mpf("1e-10000") / 6, -mpf("1e-5000") / 3])


def test_a_quotient_that_fades_far_from_its_singularity_keeps_its_digits():
    text = "(exp(-x) - exp(-2*x))/x"
    with mp.workprec(BITS):
        assert_close(evaluated(in_x_and_y(text), [10**6, 0])[:1], [on_mpmath(text)(mpf(10**6))])


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("sin(x)/x^2", [0, 1]),
        ("abs(x)/x", [0, 1]),
        ("(x - y)/(log(x) - log(y))", [-1, -2]),
        ("atan2(y, x)", [0, 0]),
    ],
)
def test_a_pole_a_jump_and_a_domain_stay(text, point):
    with gmpy2.context(precision=BITS):
        value = in_x_and_y(text).local.residual(list(map(gmpy2.mpfr, point)), MpfrArithmetic())[0]
    assert not gmpy2.is_finite(value)


@pytest.mark.parametrize(
    ("equations", "root", "order", "multiplicity"),
    [
        ("sin(x)/x - 1", "0", 1, 2),
        ("piecewise(x = 0, 1, sin(x)/x) - 1 + x^2/6", "0", 3, 4),
        ("sin(x)/(x - pi) + 1", "pi", 1, 2),
        ("x*max(x, 12) - 8; (y - 1)^2 + x - 2/3", "2/3; 1", 1, 2),
        ("piecewise(x > 1, log(x - 1) + abs(x), x^3)", "0", 2, 3),
        ("(atan2(y, x) - pi/2)^2 + hypot(x, y) - 2; y - 2 + x^3", "0; 2", 1, 2),
        ("digamma(x)^3", "1.4616", 2, 3),
        ("lambertw(x) - x", "0", 1, 2),
        ("1/gamma(x)^2", "-1", 1, 2),
        ("besselj(0, x) - 1; besselj(3, y) + x^3", "0; 0", None, 6),
    ],
)
def test_the_kind_of_a_root(equations, root, order, multiplicity):
    equations = equations.split(";")
    problem = Problem(variables=["x", "y"][: len(equations)], equations=equations, root=root.split(";"))
    assert (problem.kind.order, problem.kind.multiplicity) == (order, multiplicity)
    assert problem.kind.smooth and problem.isolation.is_proved


@pytest.mark.parametrize(
    ("equation", "root", "is_accepted"),
    [
        ("max(x, 0)^2 + x", 0, True),
        ("x^2*sign(x)", 0, True),
        ("piecewise(x < 1, x^2, 2*x - 1) - 1", 1, True),
        ("max(x, 1) + x - 2", 1, False),
        ("max(0, abs(x)) + 2*x", 0, False),
        ("sign(x) + x", 0, False),
        ("piecewise(x > 0, x + 1, x)", 0, False),
    ],
)
def test_a_root_where_branches_meet_needs_a_derivative_and_is_not_smooth(equation, root, is_accepted):
    if is_accepted:
        assert not Problem(variables=["x"], equations=[equation], root=[root]).kind.smooth
    else:
        with pytest.raises(InputError, match=r"not differentiable|jumps"):
            Problem(variables=["x"], equations=[equation], root=[root])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(
            ("gamma(1/2)^2", "pi"),
            ("gamma(21)", "2432902008176640000"),
            ("lambertw(-1/e)", "-1"),
            ("sinc(0)", "1"),
        ),
        *(
            ("polygamma(1, 1)", "pi^2/6"),
            ("lambertw(e)", "1"),
            ("atan2(0, -2)", "pi"),
            ("atan2(-1, 0)", "-pi/2"),
        ),
        *(
            ("sign(0)", "0"),
            ("heaviside(0)", "1/2"),
            ("hypot(2, 3, 6)", "7"),
            ("piecewise(1 > 2, log(-1), 3)", "3"),
        ),
        ("besselj(1, 2)*bessely(0, 2) - besselj(0, 2)*bessely(1, 2)", "1/pi"),
    ],
)
def test_constants_are_exact(text, value):
    assert Problem(variables=["x"], equations=[f"x - ({text})"], root=[value]).refinement is None


def test_a_zero_of_a_bessel_function_is_refined():
    (root,) = Problem(variables=["x"], equations=["besselj(0, x)"], root=[2.405]).root_values
    with mp.workprec(300):
        assert isinstance(root, Exact) and abs(from_mpfr(root.value(300)) - mp.besseljzero(0, 1)) < 1e-88


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("besselj(x, 0)", "order first"),
        ("besselj(1/2, x)", "not a whole number"),
        ("polygamma(-1, x)", "from 0 to 1000"),
        ("lambertw(1, x)", "branch last"),
        ("x + lambertw(-1)", "below -1/e"),
        ("x + gamma(-2)", "pole"),
        ("x + digamma(0)", "pole"),
        ("x + besselk(0, 0)", "not positive"),
        ("x + atan2(0, 0)", "no angle"),
        ("max(x)", "max\\(x, y\\)"),
        ("piecewise(x < 0, 1)", "where none holds"),
        ("piecewise(x, 1, 2)", "condition is needed"),
    ],
)
def test_what_has_no_value_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        Problem(variables=["x"], equations=[text])


def test_a_root_at_a_pole_of_gamma_is_named_so():
    with pytest.raises(InputError, match="gamma at a pole"):
        Problem(variables=["x"], equations=["gamma(x) - 1"], root=[-1])


def test_sympy_objects():
    x, y = sympy.symbols("x y")
    inside = ((x < 1) & (y >= 0)) | sympy.Eq(x, 2) | ~((x > 5) | sympy.Ne(y, 1))
    for formula in [
        sympy.Piecewise((-x, x <= -1), (x * y, inside), (sympy.sinc(x), True)),
        sympy.Max(x, 1, y) + sympy.LambertW(x**2) + sympy.trigamma(x) * sympy.besseli(2, y),
    ]:
        problem = Problem(variables=[x, y], equations=[formula, y])
        for a, b in (*POINTS, (2, -3), (3, 1), (6, 1)):
            theirs = formula.subs({x: sympy.Rational(a), y: sympy.Rational(b)}).evalf(40)
            with mp.workprec(BITS):
                assert_close(evaluated(problem, [a, b])[:1], [mpf(str(theirs))])


def test_the_names_stay_free_for_variables_and_parameters():
    problem = Problem(
        variables=["gamma", "sign"],
        equations=["gamma*min - 2", "sign + max - gamma"],
        parameters={"min": 2, "max": 1},
        root=[1, 0],
    )
    assert problem.kind.nullity == 0


def test_a_problem_with_a_removable_singularity_keeps_its_key():
    assert Problem(variables=["x"], equations=["sin(x)/x - 0.5"], root=[1.895]).key == (
        "1;variable[0];call[sin] 1;product[-1,1] 1 2;sum[-1/2,1] 0 3;"
        "computed[newton-98bbd0d29e1548bf6729f797d616d35a,0];=4 5"
    )
