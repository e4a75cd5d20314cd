import pickle
from fractions import Fraction

import numpy as np
import pytest
from formula_tools import as_typed, jacobian_at_root, problem, to_mpf
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp

from broydenlab.problems import InputError, Problem, load_problem

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
LINE = problem("x", "0")


def constant(text):
    return LINE.offset([text])[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", "1/10"),
        (".5e-3", "1/2000"),
        ("1.E2", "100"),
        ("007", "7"),
        ("-2^2", "-4"),
        ("2^-2", "1/4"),
        ("2^3^2", "512"),
        ("2**3**2", "512"),
        ("1/2/4", "1/8"),
        ("1-2-3", "-4"),
        ("2*-3", "-6"),
        ("--+3", "3"),
        ("−3 × 2 ÷ 4 – 1·2", "-7/2"),
        ("1e−2", "1/100"),
        ("10⁻² + 3²", "901/100"),
        ("½ + √4", "5/2"),
        ("[1 + {2}]*3", "9"),
        ("1\u00a0+\u200b 1\n+ 1", "3"),
        ("sqrt(2)^2", "2"),
        ("ln(E^3) + LOG(e)", "4"),
        ("log10(1000) * log2(8)", "9"),
        ("Sin(π/6) + arccos(1)", "1/2"),
        ("cbrt(-27) + 8^(1/3) + pow(4, 1.5)", "7"),
        ("sec(PI/3) + cot(pi/4) + Abs(-1)", "4"),
    ],
)
def test_spellings(text, value):
    assert constant(text).rational == Fraction(value)


@pytest.mark.parametrize(
    ("variables", "equations"),
    [
        ("x y", "y**2 = -x; y^3 + y*y + 1.5*y*x == 0"),
        ("lambda E", "lambda + E²; 3·lambda·E/2 = −E² − E³"),
        ("gamma pi", "gamma + pi^2; 3/2*gamma*pi + pi^2 + pi^3"),
        ("sin I", "sin + I^2; 3/2*sin*I + I^2 + I^3"),
        ("λ x₂", "λ + x2^2; 3/2*λ*x₂ + x₂^2 + x2^3"),
        ("u[0] u[1]", "u[0] + u[1]^2; 3/2*u[0]*u[1] + u[1]^2 + u[1]^3"),
        ("x X", "x + X^2; 3/2*x*X + X^2 + X^3"),
    ],
)
def test_the_key_depends_on_the_mathematics_alone(variables, equations):
    assert problem(equations, "0;-0.0", variables, name="other").key == load_problem("example1").key


def test_different_mathematics_has_different_keys():
    systems = ["x^2-x;y", "y;x^2-x", "x^2-x;-y", "x^2-x;y+1e-300*x", "x^2-x;sin(y)", "x^2-x;tan(y)"]
    keys = [problem(text, "0;0").key for text in systems]
    keys += [problem(systems[0], "1;0").key, problem(systems[0], "0;0", rank_loss=1).key]
    assert len(set(keys)) == len(keys)


def test_keys_never_change():
    """Stored cell ids are hashes of these."""
    assert load_problem("example1").key == (
        "variable[0];variable[1];product[2] 1;sum[1,1] 0 2;product[3] 1;product[1,1] 0 1;sum[1,1,3/2] 4 2"
        " 5;0;=3 6 7 7"
    )
    assert problem("exp(x)^(1/3) - x/y^2 - 1;y^2 = 2", "0;1.414").key == (
        "1;variable[0];variable[1];product[1,-2] 1 2;call[exp] 1;1/3;power 4 5;sum[-1,-1,1] 0 3 6;product"
        "[2] 2;sum[-2,1] 0 8;0;computed[newton-bdfe9fa222a8993757b5c5da05e86ee8,1];=7 9 10 11"
    )


def test_parameters_stand_for_constants_and_parts():
    parameters = {"a": "b/2", "b": 3, "square": "y^2"}
    named = problem("x + square; a*x*y + square + y^3", "b - 3;0", parameters=parameters)
    assert named.key == load_problem("example1").key
    assert named.offset(["a", 0.1])[0].rational == Fraction(3, 2)


def test_python_numbers_mean_what_they_print():
    given = Problem(variables="x, y, z", equations=["10*x=1", "3*y=1", "z=2"], root=[0.1, Fraction(1, 3), 2])
    assert [x.rational for x in given.root_values] == [Fraction(1, 10), Fraction(1, 3), 2]
    assert Problem(variables=["x"], equations=["10*x=1"], root=np.array([0.1])).root == ("0.1",)


def test_sympy():
    import sympy

    x, y, e = sympy.symbols("x y E")
    equations = sympy.Matrix([x + y**2, 1.5 * x * y + y**2 + y**3])
    assert (
        Problem(variables=[x, y], equations=equations, root={y: 0, x: 0}).key == load_problem("example1").key
    )
    mixed = Problem(
        variables=[x, e],
        equations=[
            sympy.Eq(sympy.tan(x), sympy.E**e),
            -sympy.Abs(x) / sympy.sqrt(1 - e) + sympy.pi / 4 - 0.1 * e,
        ],
        root=[sympy.pi / 4, 0],
    )
    assert mixed.key == problem("tan(x) = exp(y); pi/4 - abs(x)/sqrt(1 - y) - y/10", "pi/4;0").key
    assert Problem.from_dict(mixed.to_dict()) == mixed
    for bad, cause in [
        (sympy.zeta(x), "unknown function"),
        (x + sympy.I, "complex = true"),
        (x > 1, "SymPy object"),
    ]:
        with pytest.raises(InputError, match=cause):
            Problem(variables=[x], equations=[bad], root=[0])


def test_problems_are_immutable_values():
    first = load_problem("schnabel-frank:broyden-tridiagonal:3")
    assert {pickle.loads(pickle.dumps(first)), Problem.from_dict(first.to_dict())} == {first}
    assert pickle.loads(pickle.dumps(first.kind.left_null_vector)) == first.kind.left_null_vector
    with pytest.raises(AttributeError):
        first.name = "other"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5*x", "decimals with a point"),
        ("log(x, 2)", r"log\(x\)/log\(2\) or log\(2\)/log\(x\)"),
        ("sin(x, x)", "number of arguments"),
        ("x <= 1", "inequalities"),
        ("x = 0 = x", "out of place"),
        ("(x", "missing"),
        ("(x]", "no opening bracket"),
        ("x +", "lacks a number"),
        (" ", "empty"),
        ("X", "did you mean 'x'"),
        ("x + c", "unknown name 'c'"),
        ("sqtr(x)", "did you mean sqrt"),
        ("x*I", "complex = true"),
        ("x*(-8)^(1/3)", "cbrt"),
        ("(-2)^x - 1", "complex = true"),
        ("x/(sqrt(2)^2 - 2)", "divides by zero"),
        ("x*tan(pi/2)", "pole"),
        ("__import__('os').system('true')", "character"),
        ("x.real", "character"),
        ("9^9^9", "exponent beyond"),
        ("(x^200)^200", "exponent beyond"),
        ("1e999999999*x", "keep exponents"),
        ("(9^9999)^9999*x", "smaller powers"),
        ("x*exp(exp(99))", "smaller powers"),
        ("x + exp(-1e9)", "smaller powers"),
        pytest.param("(" * 10_000 + "x" + ")" * 10_000, "nested more than 100", id="brackets"),
        pytest.param("x" + "^x" * 10_000, "nested more than 100", id="tower"),
        pytest.param("9" * 5_000, "digits", id="digits"),
        pytest.param("x+" * 200_001 + "x", "symbols", id="length"),
        pytest.param("+".join(f"9.{i}^10000" for i in range(3000)), "too much work|smaller", id="work"),
    ],
)
def test_bad_formulas_name_the_equation_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^equation 2 .*({cause})") as caught:
        Problem(variables=["y1", "x"], equations=["y1", text], root=[0, 0])
    assert len(str(caught.value)) < 300 and "\n" not in str(caught.value)


def test_the_limits_themselves_are_allowed():
    assert problem("(" * 100 + "x" + ")" * 100, "0").key == LINE.key
    assert jacobian_at_root(problem("x^10000 - 1", "1").local)[0][0].rational == 10_000
    assert constant("1e-10000").rational == Fraction(1, 10**10_000)


def test_a_constant_beside_a_variable_of_another_case_is_ambiguous():
    with pytest.raises(InputError, match=r"slip for 'E'.*exp\(1\)"):
        problem("e^E - 1", "0", ["E"])


def _joined(parts):
    return st.one_of(
        st.tuples(parts, st.sampled_from([" + ", "-", "*", " / "]), parts).map("".join),
        st.tuples(st.sampled_from(["", "-", "sin", "atan", "cbrt", "erf"]), parts).map(
            "{0[0]}({0[1]})".format
        ),
        st.tuples(parts, st.sampled_from(["^2", "**3", "^-1"])).map("({0[0]}){0[1]}".format),
    )


@seeded
@given(st.recursive(st.sampled_from(["2", "0.1", "7e-3", "pi", "13", "2^0.25"]), _joined, max_leaves=10))
def test_values_agree_with_python_and_mpmath(text):
    with mp.workprec(1000):
        try:
            value = to_mpf(constant(text), 200)
        except InputError as error:
            assert "divides by zero" in str(error)
        else:
            assert abs(value - as_typed(text)) <= abs(value) * 2**-199 + 2**-300


PIECES = [
    *"xy()[]+-*/^=,.019e ²−√π\\'\0",
    "**",
    "sin(",
    "log(",
    "sqrt(",
    "abs(",
    "exp(",
    "1e400",
    "9^9",
    "0.5",
]


@settings(seeded, max_examples=250)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=8))
def test_any_text_is_read_or_refused_cleanly(text):
    try:
        system = Problem(variables=["x", "y"], equations=[f"({text})*x", "y"], root=[0, 0])
    except InputError as error:
        assert str(error).isprintable() and "equation 1" in str(error)
    else:
        assert system.kind.nullity <= 2 and Problem.from_dict(system.to_dict()).key == system.key
