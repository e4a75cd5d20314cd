import os
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest
from formula_tools import (
    OnMpmath,
    Recorder,
    as_typed,
    jacobian_at_root,
    jacobian_change,
    problem,
    to_mpf,
)
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf

from broydenlab.problems import InputError, load_problem

BITS = 100


def residual(system, *x):
    with mp.workprec(BITS):
        return system.local.residual([mpf(value) for value in x], OnMpmath())


def close(ours, exact, scale=0):
    return abs(ours - exact) <= 2 ** (16 - BITS) * max(abs(exact), scale)


def check_against_text(text, root, offsets):
    """g(u) − g(ū) and its derivative keep their relative accuracy, at only 100 bits."""
    system = problem(f"{text} - ({text.replace('x', f'({root})').replace(f'e({root})p', 'exp')})", root)
    for x in map(mpf, offsets):
        with mp.workprec(BITS):
            ((change,),) = jacobian_change(system.local, [x], OnMpmath())
        with mp.workprec(1200):
            at, h = as_typed(root), mpf(2) ** -500

            def g(u):
                return as_typed(text, x=u)

            slopes = [(g(u + h) - g(u - h)) / (2 * h) for u in (at, at + x)]
            assert close(residual(system, x)[0], g(at + x) - g(at)), x
            assert close(to_mpf(jacobian_at_root(system.local)[0][0]), slopes[0], 2**-300)
            assert close(change, slopes[1] - slopes[0], 2**-300), x


@pytest.mark.parametrize(
    "text",
    [
        *(f"{f}(x)" for f in ("sqrt", "cbrt", "exp", "expm1", "log", "log1p", "sin", "cos", "tan", "abs")),
        *(f"{f}(x)" for f in ("asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh")),
        *("acosh(2 + x)", "1/x", "x^-3", "x^2.5", "x^pi", "2^x", "x^x", "x^100", "(1 + x)/(2 + x^2)^2"),
        *("x*exp(-x)*sin(3*x)", "sqrt(1 + log(2 + x)^2)/x", "(x + 1)*(x + 2)*(x + 3)*(x + 4)^2"),
    ],
)
@pytest.mark.parametrize("root", ["1/3", "sqrt(2)/2"])
def test_no_cancellation_near_the_root(text, root):
    check_against_text(text, root, ["1e-60", "-1e-9", "0.25", "-0.3"])


@pytest.mark.parametrize(
    ("text", "root"),
    [("cos(x)", "0"), ("sin(x)", "pi/2"), ("cos(x)", "pi"), ("cosh(x)", "0"), ("sqrt(1 + x^2)", "0")],
)
def test_no_cancellation_at_an_extremum(text, root):
    check_against_text(text, root, ["1e-40", "0.5"])


@pytest.mark.parametrize("text", ["atan(x)", "abs(x)", "cbrt(x)", "tanh(x)", "cosh(x)", "asinh(x)", "tan(x)"])
def test_differences_hold_across_branches(text):
    check_against_text(text, "2", ["-2.5", "-40", "7"])


@pytest.mark.parametrize(
    ("text", "root", "x"),
    [
        ("x*exp(-x)", "0", 235),
        ("(x - 1)*exp(-x^2)", "1", 30),
        ("x*exp(-x) - exp(-x)", "1", 300),
        ("x/(1 + x^4)", "0", 2**70),
        ("(x - 1)*(x - 3)^60", "1", 2.125),
        ("(x - 1)^100", "1", 2**-4),
        ("erf(x) - erf(1)", "1", 1),
    ],
)
def test_no_cancellation_far_from_the_root(text, root, x):
    with mp.workprec(1000):
        assert close(residual(problem(text, root), x)[0], as_typed(text, x=as_typed(root) + x))


@pytest.mark.parametrize(
    "text",
    [
        *("sqrt(x) - 1", "exp(log(x)) - 1", "sqrt(x)^2 - 1", "x^(1/3) - 1", "log(x)", "x^x - 1"),
        *("asin(x/2) - pi/6", "acosh(2*x) - acosh(2)", "atanh(x/2) - atanh(1/2)"),
    ],
)
def test_domains_are_kept(text):
    assert mpmath.isnan(residual(problem(text, "1"), -4)[0])


def test_a_kink_in_the_derivative_is_evaluated_on_both_sides_and_on_it():
    local = problem("x*abs(x)", "0").local
    assert [jacobian_change(local, [mpf(x)], OnMpmath())[0][0] for x in (-3, 0, 2)] == [6, 0, 4]


def operations(system):
    return Recorder().residual(system), Recorder().jacobian_change(system)


@pytest.mark.parametrize(
    ("equations", "root"),
    [
        ("(x - 1) + (y + 2)^2; 3/2*(x - 1)*(y + 2) + (y + 2)^2 + (y + 2)^3", "1;-2"),
        ("x + y^2 + 4*y + 3; 1.5*x*y + 3*x + y^3 + 7*y^2 + 14.5*y + 9", "1;-2"),
        (
            "x - pi + y^2 - 2*sqrt(2)*y + 2; (y - sqrt(2))*(1.5*(x - pi) + y - sqrt(2)) + (y - sqrt(2))^3",
            "pi;sqrt(2)",
        ),
    ],
)
def test_a_shifted_problem_takes_the_very_same_operations(equations, root):
    assert operations(problem(equations, root)) == operations(load_problem("example1"))


@pytest.mark.parametrize(
    ("equations", "root", "expected"),
    [
        ("x^2 - 0.2*x + 0.01", "0.1", {"mul": 1}),
        ("(x - 1)^100", "1", {"mul": 8}),
        ("(x + y)^2 - x^2 - 2*x*y; x", "0;0", {"mul": 1}),
        ("(x - y)^8; x", "0;0", {"mul": 3, "sub": 1}),
        ("x + y^2; 3/2*x*y + y^2 + y^3", "0;0", {"mul": 3, "add": 3}),
    ],
)
def test_operation_counts(equations, root, expected):
    recorder = Recorder()
    recorder.residual(problem(equations, root))
    assert recorder.counts == expected


def test_example4_needs_two_functions_and_constant_entries_are_zero():
    recorder = Recorder()
    recorder.residual(load_problem("example4"))
    assert {name: n for name, n in recorder.counts.items() if name not in ("add", "mul")} == {"expm1": 2}
    assert Recorder().jacobian_change(load_problem("example2"))[0][1:] == ["0", "0"]


def test_operations_are_the_same_in_every_process():
    code = (
        "from formula_tools import *; from broydenlab import load_problem;"
        "p = load_problem('chandrasekhar:3');"
        "print(p.key, Recorder().residual(p), Recorder().jacobian_change(p), p.kind.null_vector)"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[2] / "support",
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed in "12"
    }
    assert len(outputs) == 1


def _joined(parts):
    functions = st.sampled_from(["-", "sin", "cos", "atan", "tanh", "asinh"])
    shapes = st.sampled_from(["({})^2", "({})^3", "sqrt(2 + ({})^2)", "1/(3 + ({})^2)", "exp(sin({}))"])
    return st.one_of(
        st.tuples(parts, st.sampled_from("+-*"), parts).map("({0[0]} {0[1]} {0[2]})".format),
        st.tuples(functions, parts).map("{0[0]}({0[1]})".format),
        st.builds(str.format, shapes, parts),
    )


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(
    st.recursive(st.sampled_from(["u", "v", "u", "v", "2", "0.3", "sqrt(3)"]), _joined, max_leaves=8),
    st.sampled_from([("0", "0"), ("1", "-2"), ("pi/4", "1/3")]),
)
def test_random_formulas_agree_with_their_text(text, root):
    value = text.replace("u", f"({root[0]})").replace("v", f"({root[1]})")
    try:
        system = problem(f"{text} - {value}; v - {root[1]}", ";".join(root), ["u", "v"])
    except InputError as error:
        assume("beyond" not in str(error))
        raise
    with mp.workprec(600):
        x, h = [mpf("0.37"), mpf("-0.81")], mpf(2) ** -200
        u, v = (as_typed(entry) + offset for entry, offset in zip(root, x, strict=True))
        change = jacobian_change(system.local, x, OnMpmath())[0]
        assert close(system.local.residual(x, OnMpmath())[0], as_typed(text, u=u, v=v) - as_typed(value), 1)
        for j, (du, dv) in enumerate([(h, 0), (0, h)]):
            slope = (as_typed(text, u=u + du, v=v + dv) - as_typed(text, u=u - du, v=v - dv)) / (2 * h)
            assert close(change[j] + to_mpf(jacobian_at_root(system.local)[0][j]), slope, 1)
