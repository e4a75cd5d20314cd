"""What tells users' methods apart, and the slips that would run unnoticed."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from first_methods import METHODS

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.rows import compute_rows
from broydenlab.solvers import (
    Iterate,
    Method,
    System,
    dot,
    if_larger,
    maximum,
    norm,
    outer,
    remember,
    require,
    solve,
    sqrt,
    where,
    while_loop,
)
from broydenlab.solvers._door import METHODS as BUILT_IN
from broydenlab.solvers._methods.outline import _stages

SMALL = {"problem": "example1", "j": 3, "runs": 2, "tol": "1e-10"}


def along(direction, name="mine"):
    """The step is `direction(F, x, w)`, with Newton's step w."""

    def step(F, x):
        u = x.u + direction(F, x, solve(F.jacobian(x.u), -x.f))
        return Iterate(u, F(u))

    return Method(name, [step])


def id_of(method):
    return build_cell("example1", method=method).id


def good(update):
    def step(F, x):
        u, f, s, t = F.step(x, solve(x.B, -x.f))
        return Iterate(u, f, s, x.B + outer(update(f, x.f, t) / dot(s, s), s))

    return Method("mine", [step], matrix=lambda F, u: F.jacobian(u))


def late(m):
    def step(F, x):
        w = solve(F.jacobian(x.u), -x.f)
        u = x.u + (w if len(x.memory) < m else maximum(1, maximum(*map(norm, x.memory[:1]))) * w)
        return Iterate(u, F(u), memory=remember(x.memory, w, m))

    return Method("mine", [step])


def halved(w, limit=1e9, share=2, at_most=5):
    return while_loop(lambda s: norm(s) > limit, lambda s: s / share, w, at_most=at_most)


def test_the_first_releases_methods_keep_their_ids():
    """As that release gives them."""
    assert list(map(id_of, METHODS)) == [
        "example1-relaxed-cd57298bb5b8",
        "example1-bounded-a84ca66ca1d1",
        "example1-secant-dd74f68978f2",
        "example1-kept-ee7b435dc79c",
    ]


def test_stored_fingerprints_of_later_methods_stay_as_they_are():
    methods = [*METHODS, along(lambda F, x, w: halved(w)), good(lambda f, g, t: f - (1 - t) * g), late(2)]
    assert [method.outline_digest for method in methods] == [
        "eb2e73ae22bcbbd7",
        "af86dac37738995b",
        "58fbb595739fc176",
        "a4c93ec4490d095b",
        "3700f339f08435d5",
        "ff06fac4e49cddf8",
        "e5a5278f69f294ad",
    ]


@pytest.mark.parametrize("is_complex", [False, True])
def test_an_outline_can_follow_all_of_the_language(is_complex):
    """Where it cannot, it leaves the case out in silence. The built-in methods use every word."""
    by_name = Method("mine", METHODS[2]._steps, matrix=System.jacobian)
    left_out = ["picard"] if not is_complex else [name for name, m in BUILT_IN.items() if m.minimises]
    methods = [by_name, *(m for name, m in BUILT_IN.items() if name not in left_out)]
    last = [
        list(_stages(m, m.unknowns or 3, 4, m.has_direction and m is not by_name, is_complex))
        for m in methods
    ]
    assert len({repr([stage for stage, _ in stages]) for stages in last}) == len(methods)


def test_what_no_probe_would_reach_still_makes_another_cell():
    directions = [
        lambda F, x, w: w,
        lambda F, x, w: where(norm(w) < 1e9, w, w / 2),
        lambda F, x, w: where(norm(w) < 1e9, w, w / 3),
        lambda F, x, w: where(norm(w) <= 1e9, w, w / 2),
        lambda F, x, w: where(norm(w) < 1e8, w, w / 2),
        lambda F, x, w: where((norm(w) < 1e9) | (norm(x.f) < 1), w, w / 2),
        lambda F, x, w: where(norm(w) < 1e9, w, w / 2 + 0 * F(x.u)),
        lambda F, x, w: where(norm(w) < 1e9, w, lambda: w / 2 + 0 * F(x.u)),
        lambda F, x, w: where(norm(w) < 1e9, w, lambda: solve(F.jacobian(x.u), -x.f) / 2),
        lambda F, x, w: where(norm(w) < 1e9, w, w / max(2, len(w))),
        lambda F, x, w: require(norm(w) < 1e9, w),
        lambda F, x, w: halved(w),
        lambda F, x, w: halved(w, limit=1e8),
        lambda F, x, w: halved(w, share=3),
        lambda F, x, w: halved(w, at_most=6),
    ]
    methods = [*map(along, directions), late(8), late(9)]
    methods += [good(lambda f, g, t: f), good(lambda f, g, t: f - (1 - t) * g)]
    assert len({method._identity for method in methods}) == len(methods)
    assert id_of(along(lambda F, x, w: where(dot(w, w) ** 0.5 < 1e9, w, w - 0.5 * w))) == id_of(methods[1])


def test_on_a_complex_problem_a_conjugate_counts_in_any_branch():
    def turned(product):
        def direction(F, x, w):
            far = while_loop(
                lambda c: abs(c) > 1e9, lambda c: sqrt(c * product(w, x.f)), 1e10 * norm(w), at_most=3
            )
            return where(norm(w) < 1e9, 1, far) * w

        return along(direction)

    methods = turned(dot), turned(lambda a, b: dot(b, a))
    assert len(set(map(id_of, methods))) == 1
    problem = Problem(variables=["z"], equations=["z^2"], root=[0], complex=True)
    assert len({build_cell(problem, method=method).id for method in methods}) == 2


@pytest.mark.parametrize(
    "other", [lambda F, x, w: w + 0 * F(x.u), lambda F, x, w: if_larger(norm(w), 1e-9, 1, 0.5) * w]
)
def test_methods_of_one_old_fingerprint_share_neither_tape_nor_folder(make_folder, other):
    """The probe does not show their difference, and ids must stay as they are."""
    first, second = along(lambda F, x, w: w), along(other)
    tight = SMALL | {"tol": "1e-20"}
    folders = [make_folder(method=method, **tight) for method in (first, second)]
    ours, theirs = map(broydenlab.load, folders)
    assert set(ours["cell"]) == set(theirs["cell"]) and (ours["evaluations"] < theirs["evaluations"]).all()
    for mix in (
        lambda: make_folder(out=folders[0], method=second, **tight),
        lambda: broydenlab.replay(folders[0], "example1", 0, method=second),
        lambda: broydenlab.merge(folders, out=folders[0].with_name("both")),
        lambda: build_campaign(method=[first, second], **tight),
    ):
        with pytest.raises(InputError, match=r"something else|both called"):
            mix()

    stored = json.loads((manifest := folders[0] / "_campaign.json").read_text())
    del stored["cells"][0]["cell"]["method"]["outline"]  # as the first release wrote it
    manifest.write_text(json.dumps(stored))
    assert broydenlab.replay(folders[0], "example1", 0, method=first).attrs["agrees"]


def test_a_value_that_is_redefined_makes_another_method():
    factor = 1
    method = along(lambda F, x, w: factor * w)
    before, factor = id_of(method), 1.2
    cell = build_cell("example1", method=method, tol="1e-20")
    assert id_of(method) != before and compute_rows(cell, 0, 1)["q"] == pytest.approx([0.4], rel=1e-4)


def test_jarratts_method_keeps_its_order_with_a_fraction_and_is_warned_of_a_float():
    def order(share):
        def direction(F, x, w):
            J, K = F.jacobian(x.u), F.jacobian(x.u + share * w)
            return sum([solve(3 * K - J, (3 * K + J) @ w) / 6.0] * 3)

        problem = Problem(variables=["x", "y"], equations=["x^2 + y^3 = 2", "x*y = 1"], root=[1, 1])
        cell = build_cell(problem, method=along(direction), alpha="0.01", tol="1e-300")
        return compute_rows(cell, 0, 1)["order"][0]

    assert order(Fraction(2, 3)) == pytest.approx(4, abs=0.1)
    with pytest.warns(RuntimeWarning, match=r"test_fingerprints\.py, line \d+.*`Fraction\(2, 3\)`"):
        assert order(2 / 3) < 3


@pytest.mark.parametrize(
    ("method", "caution"),
    [
        (along(lambda F, x, w: w * (math.sqrt(5) - 1)), "rounded float"),
        (along(lambda F, x, w: w / (1 + norm(x.u))), "depends on the origin"),
        (Method("mine", [lambda F, x: Iterate(x.u - x.f, x.f)]), "f is not F at its u"),
        (Method("mine", [lambda F, x, omega=1: x], options={"omgea": 2}), "omgea changes nothing"),
    ],
)
def test_a_likely_slip_gets_one_warning(method, caution):
    with pytest.warns(RuntimeWarning, match=caution) as caught:
        build_campaign(method=method, **SMALL)
    assert len(caught) == 1 and f"{__file__}, line" in str(caught[0].message)


_calls, _history = itertools.count(1), []


@pytest.mark.parametrize(
    ("direction", "advice"),
    [
        (lambda F, x, w: np.linalg.solve(F.jacobian(x.u), -x.f), "for `np.linalg.solve` write `solve(A, b)`"),
        (lambda F, x, w: w / np.sqrt(1 + dot(w, w)), "for `np.sqrt` write `sqrt(a)`"),
        (lambda F, x, w: w / max(1, norm(w)), "for `max` write `maximum"),
        (lambda F, x, w: w * math.exp(-norm(w)), "a few terms of a series"),
        (lambda F, x, w: solve(F.jacobian(x.u) + np.eye(2), w), "a NumPy array"),
        (lambda F, x, w: w / (w.T @ w), "`dot(a, b)` for aᵀb"),
        (lambda F, x, w: w / (norm(w) ^ 2), "a power is written `**`"),
        (lambda F, x, w: F.jacobian(x.u) ** -1 @ w, "`inverse(A)`"),
        (lambda F, x, w: F.hessian(x.u), "`F.second(u, v, w)`"),
        (lambda F, x, w: where(x.f == 0, 0 * w, w), "`norm(a - b) == 0`"),
        (lambda F, x, w: where(norm(w) % 2 == 0, 0 * w, w), "keep a counter"),
        (lambda F, x, w: w / next(_calls), "something else at each call"),
        (lambda F, x, w: _history.append(w) or (w + _history[0]) / 2, "from an earlier step"),
    ],
)
def test_a_habit_from_elsewhere_gets_what_to_write(direction, advice):
    with pytest.raises(InputError) as caught:
        id_of(along(direction))
    assert advice in str(caught.value) and f"{__file__}, line" in str(caught.value)
