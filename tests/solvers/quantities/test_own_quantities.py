"""A user's quantity is any real number. It is checked and proved, and leaves the rest of its row alone."""

import math
from fractions import Fraction

import numpy as np
import pytest
from random_quantities import BUILT_IN, as_quantity
from random_systems import MEASURING, Case, outcomes, random_case

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.rows import compute_rows, first_piloted, piloted
from broydenlab._campaign.sampling import sample
from broydenlab.solvers import (
    Iterate,
    Method,
    Quantity,
    columns,
    dot,
    log,
    maximum,
    norm,
    require,
    singular_values,
    solve,
    sqrt,
    where,
    while_loop,
)
from broydenlab.solvers._door import Batch, prove

TEXTS = [
    "-x.k * c(x.previous.error[0].real)",
    "c(dot(x.s, x.previous.previous.s).real) / c(norm(x.s)) / 10**400",
    "c(norm(c(x.B - F.jacobian(x.u)))) / c(norm(F(x.u - x.s / 2)))",
    "singular_values(x.E)[-1] - 3 * singular_values(columns([x.s, x.f, x.error]))[0]",
    "where(c(singular_values(x.B)[0] - norm(x.s)) < 0, lambda: c(log(x.k)), lambda: -atan(c(x.s[1].real)))",
]
REGULAR = ["x^2 + y^2 - 2", "x^3 - y"]


def single(*quantities, problem="example1", start="0.01,0.02", **settings):
    measure = [Quantity(name, function) for name, function in zip("abcde", quantities, strict=False)]
    return broydenlab.single(problem, start, measure=measure, **{"tol": "1e-10"} | settings)


def rows_of(cell, first=0, count=2, engine="auto"):
    return compute_rows(cell, first, first + count, engine, piloted(cell, "auto") if first else None)


def proof_of(cell, rows, **changes):
    row = {name: values[0] for name, values in rows.items() if isinstance(values, np.ndarray)}
    return prove(cell.task, Batch(*sample(cell, row["run"], row["run"] + 1)), row | changes)


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("example1", {"j": 3, "tol": "1e-36"}),
        (Problem(equations=REGULAR, start=[1.1, 0.9]), {"j": 1}),
        (Problem(equations=["x + y + y^2", "(x - y)^2"], root=[0, 0], complex=True), {"j": 2}),
        (
            Problem(equations=["x + y + z + x^2", "x^2 - y*z + z^3", "y^2 + 2*x*z"], root=0),
            {"j": 2, "method": "newton"},
        ),
    ],
    ids=["longer than its window", "no stated root", "complex", "nullity 2"],
)
def test_every_value_is_that_of_mpmath_and_is_proved(problem, settings):
    measure = [*(as_quantity(f"a{i}", text) for i, text in enumerate(TEXTS)), *BUILT_IN]
    cell = build_cell(problem, measure=measure, **{"tol": "1e-10"} | settings)
    assert [outcome[:] for outcome in outcomes(Case(cell), 1)] == [("converged", "right", "proved", "")]


@pytest.mark.parametrize("seed", range(1, 6))
def test_random_quantities(seed):
    """The first has one that is made of earlier iterates alone."""
    assert [outcome[1:] for outcome in outcomes(random_case(MEASURING + seed), 1)] == [
        ("right", "proved", "")
    ]


def test_a_wrong_digit_sign_or_null_is_refuted_at_any_magnitude():
    tiny = Quantity("tiny", lambda F, x: -norm(x.s) / 10**400)
    cell = build_cell("example1", tol="1e-10", measure=[tiny, Quantity("y", lambda F, x: x.error[1])])
    rows = rows_of(cell)
    assert rows["tiny"][0] == 0 and np.signbit(rows["tiny"][0]) and -410 < rows["log10_tiny"][0] < -400
    assert rows["log10_tiny_min"][0] > rows["log10_tiny_max"][0]
    assert proof_of(cell, rows).verdict == "proved"
    y = rows["y"][0]
    for wrong in ({"tiny": 0.0}, {"y": -y}, {"y": y * (1 + 1e-5)}, {"y_max": math.nan}, {"log10_tiny": -400}):
        assert proof_of(cell, rows, **wrong).reason.startswith(f"{next(iter(wrong))} is ")


def test_the_orders_are_those_that_single_prints():
    cell = build_cell("example4", tol="1e-100", measure=["coc", "acoc", "order_3"])
    rows = rows_of(cell)
    steps = broydenlab.single("example4", list(map(Fraction, rows["start"][0])), tol="1e-100", m_step=3)
    window = steps[steps.k >= 3 * steps.k.max() // 4]
    for name in ("coc", "acoc", "order_3"):
        ours = [rows[name + ending][0] for ending in ("", "_min", "_max")]
        assert ours == pytest.approx([window[name].iloc[-1], window[name].min(), window[name].max()])
    assert proof_of(cell, rows).verdict == "proved"


def test_the_memory_is_seen_as_it_fills():
    def step(F, x):
        s = -solve(F.jacobian(x.u), x.f)
        return Iterate(x.u + s, F(x.u + s), memory=(*x.memory, s)[-3:])

    steps = single(
        lambda F, x: len(x.memory),
        lambda F, x: norm(x.memory[1]) / norm(x.previous.s * 1),
        lambda F, x: norm(x.previous.memory[-1] - x.previous.s),
        lambda F, x: singular_values(columns(x.memory))[-1] / norm(columns(x.memory)),
        method=Method("remembering", [step]),
    )
    assert steps.a.tolist()[:5] == [0, 1, 2, 3, 3]
    assert steps.b.isna().tolist()[:3] == [True, True, False] and (steps.b[3:] == 1).all()
    assert steps.b[2] == pytest.approx(steps.step[2] / steps.step[1])
    assert steps.c[:2].isna().all() and (steps.c[2:] == 0).all()
    assert math.isnan(steps.d[0]) and steps.d[1] == 1 and steps.d[2:].between(0.9, 1).all()


def test_what_fails_or_does_not_exist_has_no_value_and_the_run_goes_on():
    steps = single(
        lambda F, x: require(x.k > 2, singular_values(F.jacobian(x.u))[-1]),
        lambda F, x: where(sqrt(x.k - 2) > 1, 1, 0),
        lambda F, x: log(x.k - 1) / (x.k - 3),
        lambda F, x: norm(x.E),
        lambda F, x: F.null_space[1][0],
        method="newton",
    )
    assert steps.attrs["status"] == "converged"
    assert [steps.k[steps[name].isna()].tolist() for name in "abc"] == [[0, 1, 2], [0, 1], [0, 1, 3]]
    assert steps.b.tolist()[2:5] == [0, 0, 1] and steps[["d", "e"]].isna().all(axis=None)


def test_a_run_that_goes_elsewhere_has_all_that_does_not_need_the_jacobian_at_the_root():
    measure = [Quantity("x", lambda F, x: x.point[0]), "dennis_more"]
    cell = build_cell(Problem(equations=["x^2 - 1"], root=1), box="-2:-1", tol="1e-20", measure=measure)
    rows = rows_of(cell)
    assert rows["x"].tolist() == [-1, -1] and np.isnan(rows["dennis_more"]).all()
    assert proof_of(cell, rows).verdict == "proved"


def test_a_point_is_proved_in_the_coordinates_of_a_problem_that_states_no_root():
    measure = [Quantity("x", lambda F, x: x.point[0])]
    cell = build_cell(Problem(equations=["x^2 - 2"]), box="1:2", tol="1e-30", measure=measure)
    rows = rows_of(cell)
    assert rows["x"] == pytest.approx(2**0.5, rel=1e-7)
    assert proof_of(cell, rows).verdict == "proved"


def test_an_exact_zero_or_tie_needs_no_high_precision():
    """Broyden's method keeps the linear equation."""
    measure = [
        Quantity("linear", lambda F, x: x.f[0]),
        Quantity("top", lambda F, x: maximum(abs(a) for a in x.f) / norm(x.f)),
        Quantity("none", lambda F, x: x.f[0] / x.previous.f[0]),
    ]
    problem = Problem(equations=["x/3 - y/7", "x^2 + y^3"], root=0)
    rows = rows_of(build_cell(problem, tol="1e-20", measure=measure))
    assert (rows["log10_linear_max"] == -math.inf).all() and (rows["top_min"] == 1).all()
    assert np.isnan(rows["none_max"]).all() and not rows["unsettled"].any() and rows["bits"].max() < 1000


def _noise(x):
    """0, though neither rounding nor the rules of a field show it."""
    return sqrt(x.k + 2) ** 2 - x.k - 2


def _in_a_loop(F, x):
    return while_loop(
        lambda t: t < 1, lambda t: t + 1 + 1 / (_noise(x) * 10**9000), 0 * x.k + x.k / 1000, at_most=2
    )


@pytest.mark.parametrize(
    "function",
    [
        lambda F, x: _noise(x) * 10**9000,
        lambda F, x: singular_values(x.E)[1] - singular_values(3 * x.E)[1] / 3,
        _in_a_loop,
    ],
    ids=["noise", "singular values", "loop"],
)
def test_an_unsettled_quantity_leaves_the_rest_of_its_row_exactly_alone(function):
    settings = {"problem": "example1", "j": 2, "tol": "1e-7"}
    plain, beside = (build_cell(measure=measure, **settings) for measure in (None, "dennis_more"))
    cell = build_cell(measure=[Quantity("bad", function), "dennis_more"], **settings)
    rows, alone = (rows_of(x, count=1) for x in (cell, plain))
    np.testing.assert_equal({name: rows[name] for name in alone}, alone)
    assert rows["unsettled"].tolist() == ["bad"] and np.isnan([rows["bad"], rows["log10_bad_min"]]).all()
    assert rows["dennis_more_max"] == rows_of(beside, count=1)["dennis_more_max"]
    assert proof_of(cell, rows).verdict == "proved"
    with pytest.warns(RuntimeWarning, match="could not settle a at k = "):
        steps = single(function, lambda F, x: x.k, tol="1e-5")
    assert steps.attrs["status"] == "converged" and steps.b.equals(steps.k.astype(float))


def test_a_doubt_at_one_iterate_leaves_the_others():
    with pytest.warns(RuntimeWarning, match="could not settle a at k = 1, so"):
        steps = single(lambda F, x: where(x.k == 1, lambda: _noise(x) * 10**9000, -x.k), tol="1e-5")
    assert steps.a.fillna(9).tolist()[:4] == [0, 9, -2, -3]


def test_engines_agree_and_piloted_rows_are_otherwise_those_without_a_measure():
    turn = Quantity("turn", lambda F, x: x.k * dot(x.s / norm(x.s), x.previous.s) + x.previous.f[1])
    plain, cell = (build_cell("example1", tol="1e-40", measure=x) for x in (None, [turn, "dennis_more"]))
    rows, alone = (rows_of(x, first_piloted(x), 3) for x in (cell, plain))
    np.testing.assert_equal(rows_of(cell, first_piloted(cell), 1, "gmpy2")["turn_min"], rows["turn_min"][:1])
    np.testing.assert_equal({name: rows[name] for name in alone} | {"bits": alone["bits"]}, alone)
    assert proof_of(cell, rows).verdict == "proved"


@pytest.mark.parametrize(
    ("equations", "settings", "nullity"),
    [
        (["sin(x)"], {"box": "-3e5:3e5", "method": "broyden"}, 0),
        (["x^2 + y^2 - 1", "(x^2 + y^2 - 1)*x"], {"box": "0.5:1", "method": "levenberg-marquardt"}, 1),
    ],
    ids=["a root for each run", "a curve of roots"],
)
def test_runs_that_share_a_tape_have_the_values_of_their_own(equations, settings, nullity):
    measure = [Quantity("x", lambda F, x: x.error[0]), "dennis_more"]
    for more in ([], [Quantity("nullity", lambda F, x: len(F.null_space))]):
        cell = build_cell(Problem(equations=equations), tol="1e-12", measure=measure + more, **settings)
        rows = rows_of(cell, first_piloted(cell), 3)
        start = list(map(Fraction, rows["start"][0]))
        last = broydenlab.single(cell.problem, start, method=cell.method, tol="1e-12", measure=measure).iloc[
            -1
        ]
        assert [rows["x"][0], rows["dennis_more"][0]] == pytest.approx(
            [last.x, last.dennis_more], nan_ok=True
        )
    assert rows["nullity"].tolist() == [nullity] * 3


def test_many_unknowns_have_e_too():
    problem = Problem(variables=["u[1..101]"], equations=["u[i] + u[i]^2 for i = 1..101"], root=0)
    steps = broydenlab.single(problem, "0.01", method="broyden", tol="1e-4", measure="dennis_more")
    assert steps.dennis_more[1] == pytest.approx(0.02) and steps.log10_e_norm.isna().all()


def test_fixed_digits_must_be_able_to_count():
    assert single(lambda F, x: x.k, digits=8).a.tolist()[:3] == [0, 1, 2]
    with pytest.raises(InputError, match="k is counted"):
        single(lambda F, x: x.k, digits=2)
