import gmpy2
import pytest
import sympy

from broydenlab.problems._formulas.constants import Exact, sign
from broydenlab.problems._formulas.parser import Parser
from broydenlab.problems._roots.finding import find_root
from broydenlab.problems._roots.labels import label_of


def read(equations):
    texts = equations.split(";")
    parser = Parser("xyzw"[: len(texts)], {})
    return [parser.equation(text) for text in texts]


def constants(point):
    return [Parser([], {}).constant(text) for text in point.split(";")]


def find(equations, near, reach=1, bits=1500):
    return find_root(read(equations), [Exact(x).value(bits) for x in constants(near)], gmpy2.mpfr(reach))


def expanded(text):
    return str(sympy.expand(sympy.sympify(text, rational=True)))


def assert_is(found, equations, root):
    assert found is not None and not found.is_free
    for value, stated in zip(found.point, constants(root), strict=True):
        assert value is stated if stated.op == "number" else not sign(value - stated)
    assert found.label == label_of(read(equations), constants(root))


@pytest.mark.parametrize(
    ("equations", "near", "root"),
    [
        ("x^2 - 2", "1.41", "sqrt(2)"),
        ("x^2", "0", "0"),
        ("(x - 1)^100", "1.05", "1"),
        (expanded("(x - 1)**100"), "1.05", "1"),
        (expanded("(x - 1.2345e-10)**11"), "1e-3", "1.2345e-10"),
        (expanded("(x - sqrt(2))**11"), "sqrt(2) + 1e-300", "sqrt(2)"),
        ("1 + cos(x)", "3.14", "pi"),
        ("exp(x) - 1 - x", "1e-300", "0"),
        ("x + y^2; x^2 + y^5", "1e-3;1e-3", "0;0"),
        ("x^2 + y^2; 2*(x^2 + y^2)", "1e-3;2e-3", "0;0"),
        ("x*y; x*z; y*z", "1e-50;2e-50;-1e-50", "0;0;0"),
        ("x*abs(x)", "1e-3", "0"),
        ("x^(3/2)", "1e-3", "0"),
        ("(x - pi)*abs(x - pi) + y; y", "3.14;1e-4", "pi;0"),
        ("(x - sqrt(2))^(3/2) + y; y - (x - sqrt(2))^2", "1.415;1e-4", "sqrt(2);0"),
        ("x*(x - 1e-30)", "1e-3", "1e-30"),
        ("x*(x - 1e-300)", "-1e-3", "0"),
        ("(x - 1)*(x - 1 - 1e-30)", "1.001", "1 + 1e-30"),
        ("x^2*(x - 1e-30)", "1e-3", "1e-30"),
        ("x^2*(x - 1e-30)", "-1e-3", "0"),
        ("x^8*(x - 1e-30)", "-1e-3", "0"),
        (
            "x*y = 1e-30; x - y = 2e-11",
            "-1e-3;-2e-3",
            "1e-11 - sqrt(1e-22 + 1e-30);-1e-11 - sqrt(1e-22 + 1e-30)",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_the_root_nearby_is_found_exactly(equations, near, root):
    assert_is(find(equations, near), equations, root)


@pytest.mark.parametrize(
    ("equations", "near", "reach"),
    [
        ("x^2 + 1e-200", "1e-3", 1),
        ("x*exp(-x)", "235", 100),
        ("exp(x)", "-230", 1e6),
        ("1/x", "1e100", 1e102),
        ("exp(x); exp(y)", "-230;-200", 100),
        ("x^2 + y^2 + 1e-50; x - y", "1e-3;1e-4", 1),
        ("x^2 - 2", "1.4", 0.01),
        ("log(x)", "-1", 0.1),
    ],
)
def test_where_there_is_no_root_none_is_found(equations, near, reach):
    assert find(equations, near, reach) is None
