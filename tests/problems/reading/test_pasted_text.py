"""What has one reading is accepted, what has two is refused with both, and no hint misleads."""

import math
import re

import pytest
from fuzzed import is_read, keys_of
from pasted import FAMILIES, PARAMETERS, READ, SYSTEMS, TWO_READINGS, variables_for

from broydenlab.problems import InputError, Problem, load_problem


def read(text):
    variables = variables_for(text)
    return Problem(variables=variables, equations=[text, *variables[1:]], parameters=PARAMETERS)


@pytest.mark.parametrize(("text", "plain"), READ.items())
def test_one_reading(text, plain):
    pasted = read(text)
    assert pasted.key == read(plain).key == Problem.from_dict(pasted.to_dict()).key
    assert read(pasted._understood[0]).key == pasted.key


@pytest.mark.parametrize(("text", "plain"), FAMILIES.items())
def test_a_family(text, plain):
    keys = {"variables": "u[1..n]", "parameters": {"n": 3, "a": 2, "u[0]": 1, "mu[i]": "1/i"}}
    pasted = Problem(equations=[text], **keys)
    assert pasted._understood == [plain]
    assert pasted.key == Problem(equations=[plain], **keys).key
    assert Problem.from_dict(pasted.to_dict()) == pasted


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ("[x^2^3; y.^2]", "MATLAB's"),
        (["x.^2", "sinc(y)"], "MATLAB's"),
        ("f(1) = x - 1.5d0\nf(2) = y**(1/2)", "as Fortran divides"),
    ],
)
def test_the_notation_of_one_equation_holds_for_the_others(equations, cause):
    with pytest.raises(InputError, match=cause):
        Problem(equations=equations)


@pytest.mark.parametrize(("text", "readings"), TWO_READINGS.items())
def test_two_readings_are_both_named(text, readings):
    with pytest.raises(InputError, match=r"^equation 1") as caught:
        read(text)
    message = str(caught.value).split("') ", 1)[-1]
    assert all(reading in message for reading in readings), message


@pytest.mark.parametrize(("text", "meant"), SYSTEMS.items())
def test_a_whole_system_in_one_text(text, meant):
    variables, equations = meant[0].split(), meant[1].split(";")
    pasted, plain = Problem(equations=text), Problem(variables=variables, equations=equations)
    assert (pasted.variables, pasted.key) == (plain.variables, plain.key)
    assert Problem(variables=variables, equations=[text]).key == plain.key
    assert Problem.from_dict(pasted.to_dict()) == pasted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x + y", r"1 equation in 2 unknowns \(x, y\)"),
        ("x - 0,5*y", "1 equation in 2 unknowns"),
        ("x + y; y + z; z + w; w - x^2", "order of the variables x, y, z, w is not plain"),
        ("x + t; x - t^2", "not plain"),
        ("d + e; d - e^2", "e and pi are constants"),
        (r"\begin{cases} 2 & x = 0 \\ y & x = 1 \end{cases}", "4 equations in 2 unknowns"),
        (r"\begin{cases} -x & x < 0 \\ x & x > 0 \end{cases}", "no value where all conditions fail"),
        pytest.param("x; " * 1025, "1,025 equations", id="too many"),
        ("cost - 1", "a variable or 'cos t'"),
        ("a = 2; f = x^2 - a", "only some equations have a label"),
        ("lambda x: [x[0] - c, x[0]*c]", "'c' is not an argument"),
        ("1. x + y = 1\n2. x - y = 0", "factors or numbering"),
        ("u[i]^2 - 1 for i = 1..3", "declare it as in"),
        ("   2    \n- x  + 1", "drawn on several lines"),
    ],
)
def test_variables_that_are_not_plain_must_be_declared(text, cause):
    with pytest.raises(InputError, match=cause):
        Problem(equations=text)


def test_a_start_by_name_gives_the_order():
    assert Problem(equations="x + t; x - t^2", start={"t": 1, "x": 2}).variables == ("t", "x")
    assert Problem(equations="x + y; x - y^2", start={"y": 1, "x": 2}).variables == ("x", "y")


@pytest.mark.parametrize("variables", [["x(1)", "x(2)"], "[x(1); x(2)]", ["x_{1}", "x_{2}"], "{x₁, x₂}"])
def test_variables_are_declared_as_they_are_pasted(variables):
    pasted = Problem(variables=variables, equations=["exp(x(1)).*x(2) - 1", "x_2.^2 - x1"])
    assert pasted.key == Problem(equations="exp(x)*y - 1; y^2 - x").key


@pytest.mark.parametrize(
    ("text", "parameters", "cause"),
    [
        ("2d-1 + x", {"d": 1}, r"2e-1 or 2\*d-1"),
        ("dsin(x)", {"d": 1}, r"function dsin or d\*sin"),
        ("c = x^2", {}, "unknown name 'c'"),
        ("f = 0", {}, "unknown name 'f'"),
        ("x.^2 +\nnp.sqrt(x) 1_0", {}, "no operator"),
    ],
)
def test_declared_names_decide(text, parameters, cause):
    with pytest.raises(InputError, match=cause):
        Problem(variables="x", equations=[text], parameters=parameters)


def test_an_index_is_not_taken_to_count_from_a_parameter():
    assert Problem(variables="x0 x1", equations=["x[0]", "x[1]"]).key == Problem(equations="x; y").key
    with pytest.raises(InputError, match="unknown name"):
        Problem(variables="x1 x2", equations=["x[0]", "x[1]"], parameters={"x0": 1})


@pytest.mark.parametrize(
    "text", ["erfi(x)", "erfinv(x)", "sinint(x)", "expi(x)", "atan3(x)", "log3(x)", "sinq(x)", "x12", "zeta"]
)
def test_no_hint_names_something_else(text):
    with pytest.raises(InputError) as caught:
        Problem(variables="x x1 beta", equations=[text, "x1", "beta"])
    assert "did you mean" not in str(caught.value)


@pytest.mark.parametrize("quote", ['"', "'", '"""'])
def test_latex_in_a_file_in_any_quotes(quote, tmp_path):
    equations = [r"\frac{1}{x_{1}} - \tan x_2", r"\nu u \, \sin\left(\beta\right) - x_2"]
    listed = ", ".join(quote + text + quote for text in equations)
    (tmp_path / "a.toml").write_text(
        f'name = "a\\tb\\\\c"  # it\'s\nequations = [{listed}]\nparameters = {{nu = 2, u = 3, beta = 1}}'
    )
    loaded = load_problem(tmp_path / "a.toml")
    assert loaded.name == "a\tb\\c" and list(loaded.equations) == equations
    assert loaded.key == Problem(equations="1/x - tan(y); 6*sin(1) - y").key


def test_a_rounded_root_in_fortran_is_refined():
    assert re.search("refined.*1.41421356", Problem(equations="x**2 - 2d0", root="1.414d0").refinement)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("exp(x(1)).*x(2) - 1", 3 * math.exp(2) - 1), ("x(2).^2", 9), ("x(1) + ...\n x(2)", 5)],
        *[("nthroot(x, 3)", -2), ("np.log(x[0])", math.log(2)), ("math.exp(x)", math.exp(-8))],
        *[("np.pi", math.pi), ("sp.Rational(1, 2)", 0.5), ("power(x, 2)", 64), ("fabs(x)", 8)],
        *[("1_000", 1000), ("1.0D+00*x", -8), ("x**2 + y**2 - 2;", 87), ("2 x", -16)],
        *[("Sin[x] Cos[x]", math.sin(-16) / 2), ("Power[x, 2]", 64), ("2*^-3", 0.002), ("2x", -16)],
        *[("2(x + 1)", -14), ("(x + 1)(x - 1)", 63), ("2π", math.tau), ("|x|", 8)],
        *[("sin^2(x)", math.sin(8) ** 2), (r"\frac{1}{x_{1}} - \tan x_2", 0.5 - math.tan(3))],
        *[("sign(x)", -1), ("sinc(x)", math.sin(8) / 8), ("sind(x)", math.sin(math.radians(-8)))],
        ("atan2(y, x)", math.atan2(5, -8)),
    ],
)
def test_the_value_is_that_of_its_own_notation(text, value):
    point = {"x": -8, "y": 5}
    if re.search(r"x[(\[_]", text):
        point = {"x[0]": 2} if "np" in text else {"x(1)": 2, "x(2)": 3}
    reader = Problem(variables="w", equations="w", parameters=point)
    assert float(reader.offset([text])[0]) == pytest.approx(value, rel=1e-14)


def test_broken_problems_are_read_or_refused_in_a_sentence():
    assert {is_read(keys_of(seed)) for seed in range(200)} == {True, False}


def test_a_long_name_does_not_fill_the_message():
    assert not is_read({"variables": "x", "equations": "u" * 5000 + "[1]"})
