"""A text means what it means in its own language, or is refused with both readings."""

import cmath
import math
import re
import warnings

import mpmath
import numpy as np
import pytest
import scipy.constants
import scipy.special
import sympy

from broydenlab._campaign.typed.boxes import read_box
from broydenlab.problems import InputError, Problem

HEADS = [
    "@(x, {a}) {body}",
    "f = @({a},x) {body};",
    "lambda x, {a}: {body}",
    "def f(x, {a}):\n    return {body}",
    "def f(v):\n    x, {a} = v\n    return {body}",
    "(x, {a}) -> {body}",
    "f := (x, {a}) -> {body};",
    "function y = f(x, {a})\n y = {body}\nend".replace(" y =", " F ="),
    "function f(x, {a})\n {body}\nend",
    "f(x, {a}) = {body}",
    "f[x_, {a}_] := {body}",
    r"g(x, {a}) &= {body} \\",
]


@pytest.mark.parametrize("head", HEADS)
@pytest.mark.parametrize("name", ["e", "E", "pi", "Pi", "gamma", "sign", "step", "M_E"])
def test_an_argument_is_never_a_constant_or_a_function(head, name):
    text = head.format(a=name, body=f"x*(1 - {name}^2) - 6")
    with pytest.raises(InputError, match=r"1 equation in 2 unknowns.*give .*a value") as caught:
        Problem(equations=text)
    assert ("not Euler's number" in str(caught.value)) == (name in ("e", "E", "M_E"))
    with pytest.raises(InputError, match=f"has {name}, which is an argument"):
        Problem(variables="x", equations=text)
    given = Problem(equations=text, parameters={name: "1/2"})
    assert given.key == Problem(equations="x*3/4 - 6").key


@pytest.mark.parametrize(
    ("text", "variables", "plain"),
    [
        ("lambda E: E - np.sin(E)/2 - 1", "E", "x - sin(x)/2 - 1"),
        ("@(e, a) [a*(1 - e^2) - 6; a - e]", "e a", "y*(1 - x^2) - 6; y - x"),
        ("lambda pi, e: (pi - np.pi, e*np.e)", "pi e", "x - pi; y*exp(1)"),
        ("@(e) [e(1)^2 - 2; e(2)]", "e[1] e[2]", "x^2 - 2; y"),
        ("@(gamma) [gamma(1)^2 - 2; gamma(2)]", "gamma[1] gamma[2]", "x^2 - 2; y"),
        ("@(exp) exp(1)^2 - 2", "exp[1]", "x^2 - 2"),
        ("@(S) [S(1) - 3; S(2)*S(1)]", "S[1] S[2]", "x - 3; x*y"),
        ("lambda psi: [psi[0] - 3, psi[1]]", "psi[0] psi[1]", "x - 3; y"),
        ("@(x, y, xy) [x - 1; y - 2; xy - 3]", "x y xy", "x - 1; y - 2; z - 3"),
        ("@(x, e) x^2 - 2", "x", "x^2 - 2"),
        ("@(x) x - e", "x", "x - exp(1)"),
    ],
)
def test_arguments_are_the_variables(text, variables, plain):
    problem = Problem(equations=text)
    assert (problem.variables, problem.key) == (tuple(variables.split()), Problem(equations=plain).key)
    assert Problem.from_dict(problem.to_dict()) == problem


def test_an_argument_hides_the_imaginary_unit():
    assert (
        Problem(equations="@(i) i^2 + 1", complex=True).key == Problem(equations="z^2 + 1", complex=True).key
    )
    for letter in "ijI":
        with pytest.raises(InputError, match="which is an argument"):
            Problem(variables="z", equations=f"lambda z, {letter}: z - {letter}", complex=True)
    with pytest.raises(InputError, match="1 equation in 2 unknowns"):
        Problem(equations="@(z, j) z - j", complex=True)


SINC, CHAIN = ("sin(x)/x", "sin(pi*x)/(pi*x)"), ("(a^b)^c", "a^(b^c)")
MARKS_OF_MATLAB = [
    "x1.*y",
    "2.^y",
    "1./y",
    "x1.^y",
    "nthroot(y, 3)",
    "sind(y)",
    "y ...\n + 1",
    "y; % one",
    "x(1)",
]
MARKS_OF_FORTRAN = [
    *(
        "1.0d0*y",
        "2D-3*y",
        "1._dp*y",
        "1.e0_wp*y",
        "dsqrt(y)",
        "DEXP(y)",
        "dble(2)*y",
        "y + &\n 1",
        "y ! two",
    ),
    *("merge(y, x1, y > 0)", "piecewise(y .gt. 0, y, x1)", "x(1)**2", "SIN(y)**2"),
]


@pytest.mark.parametrize(
    ("mark", "text", "readings"),
    [
        *(
            (mark, "sinc(z)", SINC)
            for mark in [*MARKS_OF_MATLAB, "Base.sin(y)", "np.sin(y)", "abs2(y)", "ℯ^y"]
        ),
        *((mark, "z^2^3", CHAIN) for mark in MARKS_OF_MATLAB),
        *((mark, "z**(2*1/3)", ("0, as Fortran", "2d0*1d0/3d0")) for mark in MARKS_OF_FORTRAN),
        ("1d0*y", "z*10**(-4)", ("0, as Fortran", "10d0**(-4d0)")),
        ("1d0*y", "z - (3 + 4)/2", ("3, as Fortran", "(3d0 + 4d0)/2d0")),
        ("1d0*y", "-7/2*z", ("-3, as Fortran", "-7d0/2d0")),
        ("1d0*y", "z + 4/2/4", ("0, as Fortran", "4d0/2d0/4d0")),
        ("1d0*y", "z + 1/2**2", ("0, as Fortran", "1d0/2d0**2d0")),
        ("1d0*y", "z + abs(-1)/max(2, 3)", ("0, as Fortran", "abs(-1d0)/max(2d0, 3d0)")),
        ("1d0*y", "z + 1/n", ("0, as Fortran", "1d0/dble(n)")),
        ("1d0*y", "z + 2**(1 - n)", ("0, as Fortran", "dble(n)")),
        ("1d0*y", "sum(j/2*z for j = 2..3)", ("1, as Fortran", "dble(j)/2d0")),
        ("1d0*y", "z - MOD(-1, 3)", ("-1, as in Fortran", "or 2")),
        ("1d0*y", "z - mod(7.5d0, -2d0)", ("1.5", "-0.5")),
        ("M_PI*y", "pow(z, 1/3)", ("0, as C", "1.0/3.0")),
        ("fabs(y)", "z - 1/2", ("0, as C", "1.0/2.0")),
        *((mark, "z - 10^-3", ("10**-3", "exclusive or")) for mark in ["np.sin(y)", "Math.sin(y)", "M_E*y"]),
        ("y.^2", "piecewise(0 < z < 1, z, 2)", ("and(a < b, b < c)", "(a < b) < c")),
        ("M_PI*y", "0 < z < 1 ? z : 2", ("and(a < b, b < c)", "(a < b) < c")),
        ("y.^2", "square(z)", ("x^2", "square wave")),
        ("y.^2", "root(z, 3)", ("x^(1/n)", "polynomial")),
        ("f := y", "sign(z)", ("signum(x)", "leading coefficient")),
        ("Base.sin(y)", "z - 7 ÷ 2", ("a/b", "remainder")),
        ("np.sin(y)", "sum(2j*z for j = 1..n)", ("2*j", "2*sqrt(-1)")),
        ("y", "z - scipy.constants.e", ("charge", "exp(1)")),
        ("y", "z - constants.e", ("charge", "exp(1)")),
        ("y", "np.max(z, 0)", ("max(z, 0)", "axis 0")),
        ("y", "torch.min(z, 1)", ("min(z, 1)", "axis 1")),
        ("y", "np.arctan(z, y)", ("atan2(z, y)", "into y")),
        ("y", "np.maximum(z, y, x1)", ("them all", "into x1")),
        ("y", "z - np.reciprocal(2)", ("0, as NumPy", "0.5")),
        ("y", "z - sp.cbrt(-8)", ("real root", "principal")),
        ("y", "z - LogGamma[-1/2]", ("log(abs(gamma(x)))", "complex")),
        ("y", "HeavisideTheta[z, 1]", ("heaviside(x, h)", "heaviside(x)*heaviside(h)")),
        ("y", "z - besselJ(2, 1)", ("besselj(2, 1)", "R's besselj(1, 2)")),
        ("y", "z - Symbol('e')", ("Euler's number", "a value")),
        ("y", "@(z, log) log(z)", ("argument", "a value")),
        ("y", "@(z, x1, x_1) z - x_1", ("x_1 and x1", "rename")),
    ],
)
def test_a_mark_anywhere_refuses_what_differs_there(mark, text, readings):
    for equations in ([mark, text, "x1"], [text, "x1", mark]):
        with pytest.raises(InputError) as caught:
            Problem(variables="x1 y z", equations=equations, parameters={"n": 3})
        message = str(caught.value).split("') has", 1)[-1]
        assert all(reading in message for reading in readings), message


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("1d0*x*1/3 - 4/2 + 10**2 - 2**n", "x/3 - 2 + 100 - 8"),
        ("x**(1d0/3) - 1./3 + dble(1)/3 + dble(n)/2 - a/4", "x^(1/3) + 3/2 - 1/2"),
        ("1d0*x - MOD(7, 3) + sum(j*(j + 1)/2 + mod(j, 2) for j = 1..n)", "x - 1 + 12"),
        ("(x.^2).^3 - x.^(2.^3)", "x^6 - x^8"),
        ("x -> x^2^3", "x^8"),
        ("lambda x: x**2**3 - 1/2 + mod(-1, 3)", "x^8 + 3/2"),
        ("sp.sin(x) + sinc(x)  # not np.sinc(x).*2", "sin(x) + sinc(x)"),
        ("Base.sinc(x) + x.^2", "sinc(pi*x) + x^2"),
        ("np.max([x, 0]) + torch.max(x, 0.5) - scipy.constants.pi", "max(x, 0) + max(x, 1/2) - pi"),
        ("sp.cbrt(x) + mp.nthroot(x, 5) + sp.Integer(7/2)", "x^(1/3) + x^(1/5) + 3"),
        ("x - sp.cbrt(2)", "x - cbrt(2)"),
    ],
)
def test_what_has_one_reading_at_home_is_taken(text, plain):
    parameters = {"n": 3, "a": 2}
    problem = Problem(equations=text, parameters=parameters)
    assert problem.key == Problem(equations=plain).key == Problem.from_dict(problem.to_dict()).key


@pytest.mark.parametrize(
    "text",
    [
        *(
            "nthroot(-8, 3)",
            "Surd[-8, 3]",
            "np.cbrt(-8)",
            "CubeRoot[-8]",
            "sp.real_root(-8, 3)",
            "math.cbrt(-8)",
        ),
        *("Base.cbrt(-8)", "scipy.special.cbrt(-8)", "surd(-32, 5)", "nthroot(nthroot(-512, 3), 3)"),
    ],
)
def test_a_real_root_stays_real_in_a_complex_problem(text):
    plain = Problem(equations="z + 2", root=-2, complex=True)
    for keys in (
        {"equations": f"z - {text}", "root": -2},
        {"equations": "z + 2", "root": text},
        {"equations": "z - c", "root": -2, "parameters": {"c": text}},
        {"variables": "z[1..1]", "equations": f"z[k] - k*{text} for k = 1..1", "root": text},
    ):
        problem = Problem(**keys, complex=True)
        assert problem.key == plain.key == Problem.from_dict(problem.to_dict()).key
    assert [float(x) for x in plain.offset([text])] == [0, 0]
    assert read_box(f"{text}:1", "--box").for_problem(plain) == (("-2", "1"), ("-2", "1"))


@pytest.mark.parametrize(
    "text", ["nthroot(z, 3)", "z - np.cbrt(I)", "z - ∛(-8)", r"z - \sqrt[3]{-8}", "z.^2 - cbrt(-8)"]
)
def test_a_root_that_may_be_real_or_principal_is_refused(text):
    with pytest.raises(InputError, match=r"the real root.* or the principal one"):
        Problem(equations=text, complex=True)


def test_marks_in_parameters_count_and_a_typed_point_stands_alone():
    with pytest.raises(InputError, match="as Fortran divides"):
        Problem(equations="x**(1/2) - c", parameters={"c": "1.5d0"})
    with pytest.raises(InputError, match=r"parameter 'g'.*MATLAB's"):
        Problem(variables="x", equations="x.*g", parameters={"g": "sinc(x)"})
    problem = Problem(equations="2d0*x - 2*c", parameters={"c": "1/2"}, root="1/2")
    with pytest.raises(InputError, match="as Fortran divides"):
        problem.offset(["1d0 + 1/2"])


LIBRARIES = {
    **{"np": np, "scipy.special": scipy.special, "scipy.constants": scipy.constants, "math": math},
    **{"cmath": cmath, "sympy": sympy, "mpmath": mpmath},
}
ARGUMENTS = [
    (),
    (0.7,),
    (-0.6,),
    (2,),
    (-8,),
    (2.5,),
    (0.7, 0),
    (2, 0.7),
    (0.7, 2),
    (-8, 3),
    (-0.2, -1),
    (0.7, 2, 3),
]


def _at_home(function, arguments):
    """The finite number that the library gives, or None."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            value = complex(function(*arguments) if arguments else function)
        except Exception:
            return None
    return value if cmath.isfinite(value) else None


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("prefix", LIBRARIES)
def test_every_qualified_name_means_what_its_library_computes(prefix, is_complex):
    """All names of the library that the reader knows are tried, so a new spelling is checked too."""
    library, reader = LIBRARIES[prefix], Problem(equations="w", complex=is_complex)
    vocabulary, read, wrong = reader._system.parser().vocabulary, 0, []
    names = [x for x in dir(library) if vocabulary.is_function(x) or re.fullmatch("(?i)e|pi", x)]
    for name, arguments in ((name, arguments) for name in names for arguments in ARGUMENTS):
        text = f"{prefix}.{name}" + f"({', '.join(map(str, arguments))})" * bool(arguments)
        if (name, len(arguments)) == ("Float", 2) or (
            expected := _at_home(getattr(library, name), arguments)
        ) is None:
            continue  # a number is exact here, whatever precision it is given
        if name == "fraction" and any(isinstance(x, float) for x in arguments):
            continue  # it is meant for whole numbers, and mpmath 1.4 cuts others off
        try:
            value = complex(*map(float, reader.offset([text])))
        except InputError:
            continue
        read += 1
        wrong += [(text, value, expected)] * (not cmath.isclose(value, expected, abs_tol=1e-12))
    assert read and not wrong
