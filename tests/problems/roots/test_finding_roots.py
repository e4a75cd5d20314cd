import gc
import pickle
from fractions import Fraction
from random import Random

import gmpy2
import pytest
import sympy
from singular_systems import CLUSTERS, CURVES, ISOLATED, disguised

from broydenlab.problems import load_problem
from broydenlab.problems._door import root_near, stated_root
from broydenlab.problems._formulas import expression
from broydenlab.problems._formulas.constants.exact import Exact, exact, sign
from broydenlab.problems._formulas.parsing.parser import Parser
from broydenlab.problems._formulas.values import ValuesAt
from broydenlab.problems._roots.search.finding import find_root
from broydenlab.problems._roots.search.labels import label_of
from broydenlab.problems._roots.search.prepared import prepared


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
        ("tanh(x) - 1", "2000", 1e6),
        ("tanh(x) - 1; y", "1e7;0", 1e9),
        ("erf(x) - 1", "1e3", 1e6),
        ("1/x", "1e100", 1e102),
        ("exp(x); exp(y)", "-230;-200", 100),
        ("x^2 + y^2 + 1e-50; x - y", "1e-3;1e-4", 1),
        ("x^2 - 2", "1.4", 0.01),
        ("log(x)", "-1", 0.1),
    ],
)
def test_where_there_is_no_root_none_is_found(equations, near, reach):
    assert find(equations, near, reach) is None


@pytest.mark.parametrize(
    "name",
    [
        "example1",
        "example3",
        "example4",
        "burkardt19",
        "cbms1",
        "cbms2",
        "decker2",
        "dz1",
        "dz2",
        "griewank-osborne",
        "mth191",
        "nocedal-wright",
        "ojika1",
        "ojika2",
        "ojika3",
        "kss:5",
        "chandrasekhar:4",
        "powell-singular:20",
        "broyden-tridiagonal:20",
    ],
)
def test_roots_of_the_catalogue_are_found_from_near_and_far(name):
    problem, random = load_problem(name), Random(name)
    label = stated_root(problem).label
    for distance in ("1e-3", "1e-30", "1e-300"):
        with gmpy2.context(precision=1500):
            near = [x.value(1500) + gmpy2.mpfr(distance) * random.uniform(-1, 1) for x in problem.root_values]
        assert root_near(problem, near, gmpy2.mpfr(1)).label == label


SCALES = ("1", "1e20", "1e-20")


@pytest.mark.parametrize("seed", range(2 * len(ISOLATED)))
def test_random_singular_roots_are_found_at_any_scale(seed):
    for scales in (("1",), SCALES):
        system = disguised(ISOLATED[seed // 2], seed, ("1e-3", "1e-12", "1e-300")[seed % 3], scales)
        assert_is(find(system.equations, system.near, system.reach), system.equations, system.centre)


@pytest.mark.parametrize("seed", range(2 * len(CLUSTERS)))
def test_random_clusters_give_the_same_true_member_at_any_scale(seed):
    plain, scaled = (disguised(CLUSTERS[seed // 2], seed, "1e-3", scales) for scales in (("1",), SCALES))
    member, other = (find(system.equations, system.near, system.reach) for system in (plain, scaled))
    assert all(sign(ValuesAt(member.point)(equation)) == 0 for equation in read(plain.equations))
    assert all(
        abs(float(exact(a - b))) < 1e-19 for a, b in zip(member.point, constants(plain.centre), strict=True)
    )
    units = [a / b for a, b in zip(constants(scaled.near), constants(plain.near), strict=True)]
    assert not any(sign(a * unit - b) for a, unit, b in zip(member.point, units, other.point, strict=True))


@pytest.mark.parametrize("seed", range(2 * len(CURVES)))
def test_random_curves_give_a_root_as_near_as_the_curve(seed):
    system = disguised(CURVES[seed // 2], seed, "1e-9")
    found = find(system.equations, system.near, system.reach)
    gaps = [abs(float(exact(a - b))) for a, b in zip(found.point, constants(system.near), strict=True)]
    assert found.is_free and max(gaps) < 1e-8 and min(gaps) < 1e-300


@pytest.mark.parametrize(
    ("equations", "near", "held", "distance"),
    [
        ("x^2 + y^2 = 1; (x^2 + y^2 - 1)*(x + 2)", "0.6 + 1e-20;0.8", 0, 1e-20),
        ("x^2 + y^2 = 1; 2*(x^2 + y^2) = 2", "1 + 1e-12;1e-7", 1, 2e-12),
        ("(x^2 + y^2 - 1)^2; (x^2 + y^2 - 1)^2*(x + 2)", "0.601;0.8", 0, 1e-3),
        ("x*y; x*z; y*z", "1e-20;0.05;2e-20", 1, 2e-20),
        ("x*y; x*z; y*z", "0;0.05;0", 1, 0),
        ("x; x*y", "1e-9;0.3", 1, 1e-9),
    ],
)
def test_on_a_continuum_free_coordinates_are_held(equations, near, held, distance):
    found = find(equations, near)
    assert found.is_free and found.label == label_of(read(equations), found.point)
    assert found.point[held].data == Fraction(
        *map(int, Exact(constants(near)[held]).value(1500).as_integer_ratio())
    )
    assert all(
        abs(float(exact(a - b))) <= distance for a, b in zip(found.point, constants(near), strict=True)
    )


def test_many_points_of_a_continuum_leave_nothing_behind():
    equations = read("x^2 + y^2 = 1; (x^2 + y^2 - 1)*(x + 2)")

    def nodes_after(calls):
        for k in calls:
            assert find_root(
                equations, [gmpy2.mpfr(0.6 + k / 1e9), gmpy2.mpfr(0.8)], gmpy2.mpfr(1e-3)
            ).is_free
        gc.collect()
        return len(expression._nodes), prepared(equations, 2).graph.size

    before, after = nodes_after(range(1, 5)), nodes_after(range(5, 50))
    assert after[0] <= before[0] and after[1] == before[1]


def test_the_result_follows_from_the_root_alone():
    equations = "(cos(x) - x)^2 + y; 2*y"
    first = find(equations, "0.739;1e-5", bits=53)
    identity, digits = first.point[0].label(), Exact(first.point[0]).value(5000)
    assert find(equations, "0.7390851332151607;-1e-200", bits=9000) == first
    assert find("1e20*((cos(x) - x)^2 + y); 1e-20*y", "0.74;0").label == first.label
    source = pickle.loads(pickle.dumps(first.point[0].data[0]))
    assert source.identity in identity and source.rounded(5000)[0] == digits
    assert source.enclose(20_000)[0].rel_accuracy_bits() >= 20_000


@pytest.mark.parametrize("gap", ["1e-30", "1e-300", "1e-3000"])
@pytest.mark.parametrize("centre", ["1", "sqrt(2)"])
def test_labels_tell_roots_apart_however_close(centre, gap):
    equations = f"(x - {centre})*(x - {centre} - {gap})"
    low, high = find(equations, f"{centre} - 1e-3"), find(equations, f"{centre} + 1e-3")
    assert_is(low, equations, centre)
    assert_is(high, equations, f"{centre} + {gap}")
    assert low.label != high.label


def test_digits_on_a_rounding_boundary_do_not_change_the_label():
    for root in ("1", "1 + 2^-53", "1 + 2^-2048", "1 - 2^-2049"):
        equations = f"exp(x - ({root})) - 1 - (x - ({root}))"
        for near in ("0.999", "1.001"):
            assert_is(find(equations, near), equations, root)
