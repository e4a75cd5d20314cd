import math
import random
from fractions import Fraction

import pytest
from formula_tools import problem

from broydenlab.problems import load_problem


def log2(text):
    value = Fraction(text)
    return math.log2(value.numerator) - math.log2(value.denominator)


def multiplied_out(roots):
    coefficients = [Fraction(1)]
    for root in roots:
        coefficients = [a - root * b for a, b in zip([0, *coefficients], [*coefficients, 0], strict=True)]
    return " + ".join(f"({c})*x^{k}" for k, c in enumerate(coefficients))


# equations, root: the distance to the next root or to the domain's edge, and the bits that a proof may lose
SEPARATIONS = {
    ("x*(x - 1e-30)", "0"): ("1e-30", 2),
    ("x*(x - 1e-300)", "0"): ("1e-300", 2),
    ("x*(x - 1e300)", "0"): ("1e300", 2),
    ("(x - pi)*(x - pi - 1e-300)", "pi"): ("1e-300", 2),
    ("x^2*(x - 1e-30)", "0"): ("1e-30", 3),
    ("x^2 - 1e300*x^50", "0"): ("5.623e-7", 2),
    ("(x - 1)^100*(x - 2)", "1"): ("1", 8),
    ("x - 2*(x - 1e-30 + abs(x - 1e-30))", "0"): ("1.333e-30", 2),
    ("x^2 - 4*(x - 1e-30 + abs(x - 1e-30))", "0"): ("1e-30", 1),
    ("x + y^2; 3/2*x*y + y^2 + y^3", "0;0"): ("4.472", 6),
    ("x*y = 1e-30; x - y = 2e-11", "2.00e-11;5.00e-20"): ("2.828e-11", 3),
    ("y - x^2; x*y - 1e-30*x^2", "0;0"): ("1e-30", 4),
    ("y - sin(x); y^40*(x - 1/4)", "0;0"): ("0.3517", 8),
    ("y - x^2; x*y - 1e-30*y", "0;0"): ("1e-30", 4),
    ("1e20*x + y^2; 3/2*1e20*x*y + y^2 + y^3", "0;0"): ("2", 4),
    ("x^2*(x - 1e-30); y^2", "0;0"): ("1e-30", 2),
    ("x^2 - z; y^2 - 1e30*x*z; z - x^2 + x^2*(1 - 1e30*x) - y^2 + 1e30*x*z", "0;0;0"): ("1.414e-30", 5),
    ("x^3 - y*z; y^3 - x*z; z^3 - x*y", "0;0;0"): ("1.732", 5),
    ("1 - cos(x); sin(y)^2", "0;0"): ("3.141", 3),
    ("sin(x)", "pi"): ("3.141", 2),
    ("1 - cos(x)", "0"): ("6.283", 3),
    ("log(x) - log(1e-20)", "1e-20"): ("1e-20", 2),
    ("x/(x - 1e-9)", "0"): ("1e-9", 3),
    ("x + sqrt(x + 1e-9)^2 - 1e-9", "0"): ("1e-9", 1),  # F′ is 2 everywhere, but F ends
    ("x + x*abs(x)", "0"): ("1/2", 1),
    ("x + abs(x)^1.5", "0"): ("1", 3),
    ("x + abs(x)^1.3", "0"): ("1", 3),
}


@pytest.mark.parametrize(("equations", "root"), SEPARATIONS)
def test_known_separations(equations, root):
    distance, lost = SEPARATIONS[equations, root]
    found = problem(equations, root).isolation
    assert found.is_proved and log2(distance) - lost <= found.log2_radius <= log2(distance)


@pytest.mark.parametrize(
    ("equations", "root"),
    [
        ("x^2", "0"),
        ("x + y - 2; x - y", "1;1"),
        ("(x - 1)^100", "1"),
        ("(x - 1.2345e-10)^11", "1.2345e-10"),
        (multiplied_out([Fraction("1.2345e-10")] * 11), "1.2345e-10"),
    ],
)
def test_the_only_root_has_no_neighbour(equations, root):
    found = problem(equations, root).isolation
    assert found.is_proved and found.log2_radius == math.inf


def test_the_curve_is_followed_where_it_leaves_the_ball():
    """(1e-3, 0) is a root too. The curve y = 1e9 x (x − 1e-3) gets there by way of y = −250."""
    found = problem("y - 1e9*x*(x - 1e-3); x^2*(1e-3 - x) + y^3*x^2", "0;0").isolation
    assert found.is_proved and found.log2_radius < log2("1e-3")


@pytest.mark.parametrize(
    "name",
    [
        "example1",
        "example2",
        "example3",
        "example4",
        "chandrasekhar:8",
        "decker2",
        "griewank-osborne",
        "ojika1",
        "ojika2",
        "ojika3",
        "nocedal-wright",
        "trigonometric:5",
        "schnabel-frank:broyden-tridiagonal:20",
    ],
)
def test_ordinary_problems_get_an_ordinary_radius(name):
    found = load_problem(name).isolation
    assert found.is_proved and found.log2_radius >= -9


@pytest.mark.parametrize(
    "equations",
    ["x + y^2; 3/2*x*y + y^2 + y^3", "exp(x) - 1 + y; sin(y) - x*y", "x + y + y^3; x + y + x^3*y"],
)
def test_scaling(equations):
    def radius(unit, first="1", second="1"):
        f, g = equations.split(";")
        parameters = {"x": f"p/{unit}", "y": f"q/{unit}"}
        found = problem(f"{first}*({f}); {second}*({g})", "0;0", "p q", parameters=parameters).isolation
        assert found.is_proved
        return found.log2_radius - log2(unit)

    assert radius("1", "1e-40", "3e25") == radius("1", "1e200", "1e-200") == radius("1")
    assert abs(radius("1e20") - radius("1")) <= 1 and abs(radius("1e-20") - radius("1")) <= 1


@pytest.mark.parametrize("unit", ["1e20", "1e-20", "1e-200"])
@pytest.mark.parametrize("equations", ["x + y^2; 3/2*x*y + y^2 + y^3", "exp(x) - 1 + y; sin(y) - x*y"])
def test_unknowns_of_different_sizes_get_the_radius_of_the_smaller(equations, unit):
    found = problem(equations, "0;0", "p y", parameters={"x": f"p/{unit}"}).isolation
    assert found.is_proved and found.log2_radius >= min(0, log2(unit)) - 4


@pytest.mark.parametrize(
    ("equations", "root", "distance"),
    [
        ("(x^2 + y^2)*(x - 1e-30); (x^2 + y^2)*y", "0;0", "1e-30"),
        ("x*abs(x)*(x - 1e-30)", "0", "1e-30"),
        ("x; x*y", "0;0", "1"),
        ("x + x^(3/2)", "0", "1"),
    ],
)
def test_without_a_proof_the_radius_is_presumed_from_the_constants(equations, root, distance):
    found = problem(equations, root).isolation
    assert not found.is_proved and 4 * log2(distance) - 64 < found.log2_radius < log2(distance) - 30


@pytest.mark.parametrize("seed", range(60))
def test_a_proved_radius_never_holds_a_planted_neighbour(seed):
    """In hidden coordinates the roots are t = 0, m times, and t = d, on a curve s = g(t)."""
    rng = random.Random(seed)
    m, size = rng.choice([1, 1, 2, 2, 3, 5]), Fraction(10) ** -rng.choice([0, 0, 1, 3, 30])
    d, bend = size * rng.choice([-7, -2, 1, 3]), rng.choice([0, 1, -40, 10**6])
    a, b, c = (Fraction(rng.randint(-9, 9), rng.choice([1, 7])) for _ in range(3))
    x0, y0 = rng.choice([("0", "0"), ("1/3", "-2"), ("pi", "sqrt(2)")])
    # The curve comes back to s = 0 at the neighbour, which is therefore near however far the curve strays.
    on_curve = f"(s - ({bend})*t*(t - ({d})))*{rng.choice(['1', 'exp(t)', '(2 + sin(s))', '1/(1 + t^2)'])}"
    along = f"{rng.choice(['t', 'atan(t)', 'expm1(t)'])}^{m}*(t - ({d}))"
    parameters = {"s": f"y - ({y0}) + ({a})*(x - {x0})", "t": f"x - {x0} + ({b})*s"}
    equations = f"{on_curve} + ({c})*{along}; {along}*(1 + ({c})) + {on_curve}"
    found = problem(equations, f"{x0};{y0}", parameters=parameters).isolation
    assert found.is_proved and Fraction(4) ** int(found.log2_radius) < d**2 * (1 + a**2)


@pytest.mark.parametrize("seed", range(30))
def test_a_proved_radius_never_holds_a_planted_neighbour_at_nullity_2(seed):
    """Terms of higher degree are chosen to make a point a root."""
    rng, size = random.Random(seed), Fraction(10) ** -(seed % 3 * 10)
    x, y, z = (size * rng.choice([-3, -1, 1, 2]) for _ in range(3))
    equations = []
    for i, j, k in [(2, 0, 0), (0, rng.choice([2, 3]), 0), (0, 0, 1)]:
        a, b = rng.randint(-2, 2) / size ** (3 - i - j - k), rng.randint(0, 1) / size ** (2 - i - j - k)
        c = (x**i * y**j * z**k + a * x * y * z + b * z * x) / (x * y) ** 2
        polynomial = f"x^{i}*y^{j}*z^{k} + ({a})*x*y*z + ({b})*z*x - ({c})*(x*y)^2"
        equations.append(f"({polynomial})/({size ** (i + j + k)})")
    f, g, h = equations
    system = problem(f"{f} + {h}; {g}*exp(x) - {h}; {h}", "0;0;0")
    assert system.kind.nullity == 2 and system.isolation.is_proved
    assert size / 2**10 < Fraction(2) ** int(system.isolation.log2_radius) < max(map(abs, (x, y, z)))
