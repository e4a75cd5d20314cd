"""Fixed points, objectives and residuals: how they are read, and what a method sees of them."""

import mpmath
import pytest
import sympy
from formula_tools import OnMpmath, to_mpf
from mpmath import mp, mpf

import broydenlab
from broydenlab import InputError, Problem, load_problem

X, Y = sympy.symbols("x y")


@pytest.mark.parametrize(
    ("key", "plain", "spellings"),
    [
        (
            "objective",
            "x^2 + (y - 1)^4",
            ["f(x, y) = x² + (y − 1)⁴", "@(x, y) x.^2 ...\n + (y - 1).^4", X**2 + (Y - 1) ** 4],
        ),
        (
            "residuals",
            ["x - 1", "y", "x*y"],
            ["x = 1; y; x y", "lambda x, y: np.array([x - 1, y, x*y])", sympy.Matrix([X - 1, Y, X * Y])],
        ),
        ("fixed_point", ["cos(y)", "x/2"], ["y = x/2; x = cos(y)", "G = @(x, y) [cos(y); x/2]"]),
    ],
)
def test_each_spelling_is_the_same_problem(key, plain, spellings):
    problem = Problem(**{key: plain})
    assert (problem.posed_as, problem.variables) == (key, ("x", "y"))
    for text in spellings:
        other = Problem(**{key: text})
        assert other.key == Problem.from_dict(other.to_dict()).key == problem.key, text


@pytest.mark.parametrize(
    ("key", "text", "understood"),
    [
        ("objective", "min x^2 + y^2", ["x^2 + y^2"]),
        ("objective", "Minimise z = (x - 1)^2 + y", ["(x - 1)^2 + y"]),
        ("objective", r"$\min_{x,y} \frac{x}{y}$", ["x/y"]),
        ("objective", "min (x, y)^2", ["min(x, y)^2"]),
        ("residuals", "r1 = x - 1\nr2 = y", ["x - 1", "y"]),
        ("residuals", "y = 2*x; y = 1 - x", ["y = 2*x", "y = 1 - x"]),
    ],
)
def test_a_heading_is_not_taken_for_an_unknown(key, text, understood):
    found = broydenlab.inspect(Problem(**{key: text}))
    assert (found["variables"], found["understood"]) == (["x", "y"], understood)


def test_the_key_tells_apart_what_has_one_gradient():
    keys = [{"equations": "x"}, {"fixed_point": "0"}, {"residuals": "x"}, {"residuals": "x; 1"}]
    keys += [{"objective": "x^2/2"}, {"objective": "x^2/2 + 1"}]
    assert len({Problem(variables="x", **given).key for given in keys}) == 6


def test_a_family_in_a_file_has_any_number_of_residuals(tmp_path):
    (file := tmp_path / "line.toml").write_text(
        'variables = ["a[1..2]"]\nresiduals = ["a[1] + a[2]*i - i^2 for i = 1..m"]\nstart = 0\n'
        "[parameters]\nm = 3\n"
    )
    assert [float(x) for x in broydenlab.inspect(file)["root"]] == pytest.approx([-10 / 3, 4])
    assert len(load_problem(file, set={"m": 1200}).equations) == 1200
    assert load_problem(file, set={"m": 1}).n == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"equations": "x - 1; x - 2"}, "as residuals"),
        ({"variables": "x", "equations": ["x - 1", "x - 2"]}, "as residuals"),
        ({"variables": "x[1..2]", "equations": "x[1] - i for i = 1..3"}, "as residuals"),
        ({"equations": "x", "objective": "x^2"}, "both 'equations' and 'objective'"),
        ({"variables": "x"}, "'objective' and 'residuals'"),
        ({"variables": "x[1..3]", "objective": "x[i]^2 for i = 1..3"}, r"sum\(… for"),
        ({"objective": "max x*y"}, "give the negative"),
        ({"objective": "1/2x"}, "^the objective"),
        ({"objective": "x^2 = 1"}, "'=' out of place"),
        ({"variables": "x", "residuals": "1; 2"}, "no variable in the residuals"),
        ({"residuals": "x - 1\n-y + 2\nx*y"}, "semicolon"),
        ({"fixed_point": "x^2 = cos(x)"}, "a variable alone"),
        ({"fixed_point": "x = cos(y); x = 2"}, "'x' has two formulas"),
        ({"objective": "z^2", "complex": True}, "in real ones"),
        ({"residuals": "x", "root": 0, "rank_loss": 1}, "rank loss is for equations"),
        ({"residuals": "x - 1; x - 2", "root": 1}, "the gradient in 'x' giving -1"),
        ({"objective": "x + log(x)", "root": -1}, "at the root, the objective .* logarithm"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        Problem(**keys)


@pytest.mark.parametrize("rows", [4, 25])
def test_the_forms_about_a_minimum_keep_what_its_value_would_hide(rows):
    """At a distance of 1e-40, f has changed in its 80th digit. The forms get 60 digits."""
    texts = [f"a*exp(b*i/{rows}) - sqrt(i) for i = 1..{rows}"]
    root = broydenlab.inspect(Problem(residuals=texts, variables="a, b", start=[1, 1]))["root"]
    problem = Problem(residuals=texts, variables="a, b", root=root)
    seen, x = problem.local.objective, [mpf("3e-40"), mpf("-1e-40")]
    with mp.workdps(60):
        excess, residuals = seen.excess(x, OnMpmath()), seen.residuals(x, OnMpmath())
        gradient, J = problem.local.residual(x, OnMpmath()), seen.jacobian(x, OnMpmath())
        normal, value = seen.normal_matrix(x, OnMpmath()).entries, seen.value(x, OnMpmath())

    def r(a, b):
        return mp.matrix([a * mp.exp(b * i / rows) - mp.sqrt(i) for i in range(1, rows + 1)])

    with mp.workdps(200):
        at = [to_mpf(c) for c in problem.root_values]
        u = [c + d for c, d in zip(at, x, strict=True)]
        true_J = mpmath.jacobian(r, u)
        pairs = [
            (excess, (mp.norm(r(*u)) ** 2 - mp.norm(r(*at)) ** 2) / 2),
            (value, mp.norm(r(*u)) ** 2 / 2),
            *zip(residuals, r(*u), strict=True),
            *zip(gradient, true_J.T * r(*u), strict=True),
            *((entry, true_J[place]) for place, entry in J.items()),
            *((entry, (true_J.T * true_J)[place]) for place, entry in normal.items()),
        ]
        assert len(pairs) == 8 + 3 * rows and all(abs(ours / true - 1) < 1e-15 for ours, true in pairs)


@pytest.mark.parametrize("root", [None, 1])
@pytest.mark.parametrize("keys", [{"objective": "x - log(x)"}, {"residuals": "sqrt(x); 1/sqrt(x)"}])
def test_a_gradient_has_no_value_where_its_objective_has_none(keys, root):
    run = broydenlab.single(Problem(**keys, root=root), "3", method="newton")
    assert (run.attrs["status"], run.attrs["iterations"]) == ("domain_error", 1)
    assert broydenlab.single(Problem(**keys, root=root), "3", tol="1e-20").attrs["limit"] == [1]


def test_a_complex_fixed_point():
    problem = Problem(fixed_point="exp(z)", complex=True, start="0.3 + 1.3*I")
    limit = broydenlab.single(problem, tol="1e-20").attrs["limit"]
    assert complex(*limit) == pytest.approx(complex(-mpmath.lambertw(-1, -1)))


def test_a_critical_parameter_makes_the_hessian_singular():
    keys = {"objective": "exp(x) - c*x^2", "parameters": {"c": 1.4}, "critical": "c", "root": "1.1"}
    found = broydenlab.inspect(Problem(**keys))
    assert (float(found["critical_value"]), found["stationary"]) == (pytest.approx(mpmath.e / 2), "saddle")


def test_a_family_of_several_residuals_needs_no_variables():
    residuals = ["a - 1; b - i for i = 1..3", "a*b - 2"]
    assert Problem(residuals=residuals).key == Problem(variables=["a", "b"], residuals=residuals).key
    with pytest.raises(InputError, match=r"residual 2 \('a \? b'\)"):
        Problem(residuals=["a - 1", "a ? b"])
