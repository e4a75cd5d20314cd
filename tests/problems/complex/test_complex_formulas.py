"""Complex formulas against mpmath: principal branches, the side of each cut, and digits near 0."""

import gmpy2
import mpmath
import pytest
from formula_tools import jacobian

from broydenlab import InputError, Problem
from broydenlab.solvers._door import MpfrArithmetic

BITS = 200
INVERTED = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
OTHERS = ("sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log10", "sec", "cot", "coth")
FUNCTIONS = {
    **{f"{name}(z)": getattr(mpmath, name) for name in (*OTHERS, *INVERTED)},
    **{f"a{name}(z)": getattr(mpmath, f"a{name}") for name in INVERTED},
    "z^(-3/2)": lambda z: z**-1.5,
    "z^pi": lambda z: z**mpmath.pi,
    "z^(1 + I)": lambda z: z ** mpmath.mpc(1, 1),
    "(-2)^z": lambda z: mpmath.power(-2, z),
    "pow(z, z)": lambda z: z**z,
    "(z - I)^5/(z + 3*I)^2": lambda z: (z - 1j) ** 5 / (z + 3j) ** 2,
}
PLAIN = [0.75 + 0.5j, -1.5 + 0.25j, -0.125 - 2.5j, 3 - 1j, -0.03125 + 1.25j]
AXES = [0.5, -0.5, 2, -2, 0.5j, -0.5j, 2j, -2j]
BESIDE = [-2 + 1e-40j, -2 - 1e-40j, 2 + 1e-40j, 2 - 1e-40j, 1e-40 + 2j, -1e-40 - 2j]


def complex_problem(equation, **more):
    return Problem(variables=["z"], equations=[equation], complex=True, **more)


def evaluated(problem, x):
    """F and F′ at this offset from the root."""
    with gmpy2.context(precision=BITS):
        point = [gmpy2.mpfr(x.real), gmpy2.mpfr(x.imag)]
        f = problem.local.residual(point, MpfrArithmetic())
        (a, minus_b), (b, also_a) = jacobian(problem.local, point, MpfrArithmetic())
        parts = [f, (a, b), (also_a, -minus_b)]
    return [mpmath.mpc(*(mpmath.mpf(str(x)) for x in pair)) for pair in parts]


def is_close(ours, theirs):
    return abs(ours - theirs) <= 1e-50 * abs(theirs)


@pytest.fixture(autouse=True)
def _digits():
    with mpmath.workprec(3 * BITS):
        yield


@pytest.mark.parametrize("text", FUNCTIONS)
def test_values_and_derivatives_on_the_principal_branch(text):
    problem, function = complex_problem(text), FUNCTIONS[text]
    for z in PLAIN + AXES + BESIDE:
        value, *slopes = evaluated(problem, complex(z))
        assert is_close(value, function(mpmath.mpc(z))), z
        if z in PLAIN:
            slope = mpmath.diff(function, mpmath.mpc(z))
            assert all(is_close(ours, slope) for ours in slopes), z


@pytest.mark.parametrize("text", FUNCTIONS)
def test_constants_on_the_principal_branch(text):
    for z in [PLAIN[1], 2, -2, 2j, -2j]:
        constant = text.replace("z", f"({z.real} + {z.imag}*I)")
        ours = mpmath.mpc(*(str(x.value(BITS)) for x in complex_problem("z", start=constant).start_values))
        assert is_close(ours, FUNCTIONS[text](mpmath.mpc(z))), z


@pytest.mark.parametrize(
    "name", ["expm1", "log1p", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh"]
)
def test_a_small_value_keeps_its_digits(name):
    z = mpmath.mpc(3e-70, -2e-70)
    assert is_close(evaluated(complex_problem(f"{name}(z)"), complex(z))[0], getattr(mpmath, name)(z))


@pytest.mark.parametrize("name", ["sqrt", "exp", "log", "sin", "tanh", "atan"])
def test_the_change_from_a_root_keeps_its_digits(name):
    problem = complex_problem(f"{name}(z) - {name}(1/2 + I)", root="1/2 + I")
    root, x, function = mpmath.mpc(0.5, 1), mpmath.mpc(3e-70, -2e-70), getattr(mpmath, name)
    assert problem.kind.smooth and problem.isolation.is_proved
    assert is_close(evaluated(problem, complex(x))[0], function(root + x) - function(root))


def test_the_slope_keeps_its_digits_where_tanh_levels_off():
    z = mpmath.mpc(120, 0.5)
    assert is_close(evaluated(complex_problem("tanh(z)"), complex(z))[1], mpmath.sech(z) ** 2)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2j", 1 + 2j),
        ("-1.5e-1i", -0.15j),
        (3 - 4j, 3 - 4j),
        ("sqrt(-4)", 2j),
        ("2I*exp(i*pi)", -2j),
        ("I^(I*I)", -1j),
        ("conj(a)*abs(a) + re(a) - im(a)", 14 - 20j),
        ("arg(-1)*I", 3.141592653589793j),
        ("max(1, I^2) + erf(0)", 1),
        ("piecewise(re(a) > 0, a, 0)", 3 + 4j),
    ],
)
def test_constants_as_people_write_them(text, value):
    start = complex_problem("z", start=text, parameters={"a": "3 + 4i"}).start_values
    assert complex(*map(float, start)) == value


@pytest.mark.parametrize(
    ("equation", "said"),
    [
        *((f"{name}(z)", "no complex derivative") for name in ("abs", "conj", "re", "Im", "arg", "sign")),
        ("abs(z)^2 - 1", "no complex derivative"),
        ("min(z, 1)", "no complex derivative"),
        ("hypot(z, 1)", "no complex derivative"),
        ("piecewise(z < 0, z, 1)", "no complex derivative"),
        ("erf(z)", "only the elementary functions"),
        ("z - max(I, 1)", "only the elementary functions"),
        *((text, "which can be") for text in ("z^2j", "z - 1/2i", "z - 2j**2", "sum(2i*z for i = 1..2)")),
        ("abs2(z) - 1", "has abs2"),
        ("z/(1 + I^2)", "divides by zero"),
        ("z - atan(I)", "takes atan where that is infinite"),
        ("z - log(0)", "takes log where that is infinite"),
        ("0^z", "raises 0"),
        ("z^(100001/2)", "exponent beyond"),
    ],
)
def test_what_is_refused(equation, said):
    with pytest.raises(InputError, match=said):
        complex_problem(equation)


def test_the_unit_is_no_variable_and_no_index():
    assert Problem(equations=["z^2 + I*w", "2i*w - 1j*z"], start={"z": 1, "w": 2}, complex=True).n == 4
    with pytest.raises(InputError, match="an index without its range, or the imaginary unit"):
        Problem(variables=["z[1..2]"], equations=["z[k] - i for k = 1..2"], complex=True)
