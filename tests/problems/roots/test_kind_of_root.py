import json
import re

import mpmath
import pytest
from formula_tools import as_typed, problem, to_mpf
from mpmath import mp

import broydenlab
from broydenlab.problems import InputError

# equations, root: nullity, complementary, order
KINDS = {
    ("exp(x^2) - x*y - 1; x^2 + x*y^2 + y", "0;0"): (1, True, 1),
    ("x^2 + y^2 = 1; x + y = sqrt(2)", "sqrt(2)/2;sqrt(2)/2"): (1, True, 1),
    ("x - 1/(1 - (x/2 + y/4)/4); y - 1/(1 - (3*x/4 + y/2)/4)", "6 - 2*sqrt(5);2*sqrt(5) - 2"): (1, True, 1),
    ("x + 5*y^2; 1 - cos(y)", "0;0"): (1, True, 1),
    ("x; y - sin(y)", "0;0"): (1, True, 2),
    ("x + y^4; y^4 + x^2", "0;0"): (1, True, 3),
    ("x + y^6; tan(y)^5 + y^7", "0;0"): (1, True, 4),
    ("x; log(1 + y) - y + y^2/2 - y^3/3", "0;0"): (1, True, 3),
    ("x; (1 + y)^(1/3) - 1 - y/3 + y^2/9", "0;0"): (1, True, 2),
    ("x; 1/(1 - y) - 1 - y - y^2", "0;0"): (1, True, 2),
    ("x + y^2; y^3", "0;0"): (1, True, None),  # of order 2 in the second equation only
    ("x + y^3; y^4", "0;0"): (1, True, None),
    ("29/16*x^3 - 2*x*y; y - x^2", "0;0"): (1, True, None),
    ("x^2 + y - 3; x + 0.125*y^2 - 1.5", "1;2"): (1, True, None),
    ("y; x^2", "0;0"): (1, False, None),
    ("x; x*y", "0;0"): (1, True, None),  # a line of roots
    ("x - y^2; 2*x - 2*y^2", "0;0"): (1, True, None),  # a curve of roots
    ("x; sin(y)^2 + cos(y)^2 - 1", "0;0"): (1, True, None),
    ("x; y*abs(y)", "0;0"): (1, True, None),
    ("x; abs(y)^1.5 + y^2", "0;0"): (1, True, None),
    ("x; y^2 + cbrt(y)^4", "0;0"): (1, True, None),
    ("x; abs(y)^2", "0;0"): (1, True, 1),
    ("x^2; y^2", "0;0"): (2, True, None),
    ("log(1 + x) - x/20; y", "0;0"): (0, True, None),
    ("x + y; x + (1 + 1e-400)*y", "0;0"): (0, True, None),
    ("x + y^2; y^3 + 1e-400*y^2", "0;0"): (1, True, 1),
    ("x; y^3 + (sqrt(1 + 1e-900) - 1)*y^2", "0;0"): (1, True, 1),
    ("y + 1e-400*x; x^2", "0;0"): (1, True, 1),
    ("y; x^2 + 1e-400*y", "0;0"): (1, True, 1),
}

# A change of basis T, applied to both sides, keeps the kind: G(v) = T⁻¹ F(ū + T(v − shift)).
CHANGES = {
    "none": ([["1", "0"], ["0", "1"]], ("0", "0")),
    "sheared and shifted": ([["2", "1/3"], ["-1", "5"]], ("1", "-2")),
    "rotated": ([["cos(1)", "-sin(1)"], ["sin(1)", "cos(1)"]], ("pi/4", "sqrt(3)")),
    "badly scaled": ([["1e200", "1"], ["1", "3e-200"]], ("1e30", "0")),
}


def transformed(equations, root, matrix, shift):
    (a, b), (c, d) = ([f"({entry})" for entry in row] for row in matrix)
    f, g = (f"({text.replace('=', '- (') + ')' * ('=' in text)})" for text in equations.split(";"))
    p, q = f"(p - ({shift[0]}))", f"(q - ({shift[1]}))"
    x, y = root.split(";")
    parameters = {"x": f"{x} + {a}*{p} + {b}*{q}", "y": f"{y} + {c}*{p} + {d}*{q}"}
    return problem(f"{d}*{f} - {b}*{g}; {a}*{g} - {c}*{f}", ";".join(shift), "p q", parameters=parameters)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("equations", "root"), KINDS)
def test_classification_in_any_basis(equations, root, change):
    kind = transformed(equations, root, *CHANGES[change]).kind
    assert (kind.nullity, kind.complementary, kind.order) == KINDS[equations, root]
    assert kind.a2 == (kind.order == 1)
    assert (kind.expected_q is None) == (kind.basis is None) == (kind.order is None)


@pytest.mark.parametrize("m", [1, 2, 3, 99])
def test_predictions(m):
    kind = problem(f"(x - 1)^{m + 1}", "1").kind
    q = mpmath.findroot(lambda t: t ** (m + 1) + t**m - 1, (0.5, 1), solver="illinois", maxsteps=200)
    assert (kind.expected_q, kind.expected_q_eps) == pytest.approx((float(q), float(q**m)), rel=1e-13)
    assert (kind.order, kind.expected_delta) == (m, m + 1)
    assert kind.basis == ("theorem" if m == 1 else "conjecture")


def test_null_vectors_at_any_precision_with_exact_zeros():
    kind = problem("x - sqrt(2)*y + z; z + x^2; pi*(x - sqrt(2)*y) + y^2", "0;0;0").kind
    assert kind.null_vector[2].rational == 0
    with mp.workprec(9000):
        expected = ["sqrt(2/3)", "sqrt(1/3)", "0", *(f"{y}/sqrt(2*pi^2 + 1)" for y in ("pi", "-pi", "-1"))]
        for entry, text in zip((*kind.null_vector, *kind.left_null_vector), expected, strict=True):
            assert abs(to_mpf(entry) - as_typed(text)) < mp.eps * 4


@pytest.mark.parametrize("text", ["abs(x)", "sqrt(x)", "cbrt(x)", "x^0.3", "acos(1 - x)", "sqrt(x^2)"])
def test_a_root_without_a_jacobian_is_refused(text):
    with pytest.raises(InputError, match=r"equation 1 .* is not differentiable in 'x'"):
        problem(text, "0")


def test_inspect_gives_the_same_as_json_text_and_in_python(cli_here):
    found = json.loads(cli_here("inspect", "example3", "--format", "json").stdout)
    assert found == broydenlab.inspect("example3")
    expected = {
        "n": 3,
        "nullity": 1,
        "null_vector": [1, 0, 0],
        "complementary": True,
        "a2": False,
        "order": 2,
    }
    assert found.items() >= expected.items() and round(found["expected_q"], 6) == 0.754878
    assert "q → 0.754878, Q → 0.569840, δ → 3 (conjecture)" in cli_here("inspect", "example3").stdout


def test_inspect_predicts_nothing_without_a_theory(cli_here):
    found = json.loads(cli_here("inspect", "powell-singular", "--format", "json").stdout)
    assert (found["expected_q"], found["null_vector"], len(found["null_space"])) == (None, None, 2)
    assert re.search("Prediction +none", cli_here("inspect", "powell-singular").stdout)
