"""Maps whose axes are parameters and options: rows against mpmath, and pictures against the rows."""

from pathlib import Path

import mpmath
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.maps import map_campaign
from broydenlab._presentation.plots.basins import GREYS
from broydenlab.solvers import Iterate, Method, solve

FAMILY = Path(__file__).parents[3] / "results" / "chebyshev-halley" / "family.py"
CRITICAL = "sqrt(alpha*(2*alpha - 1)/((2*alpha - 3)*(alpha - 2)))"
QUADRATIC = Problem(name="quadratic", equations=["z^2 - 1"], complex=True)
REAL = Problem(name="real", equations=["x^3 - x - c"], parameters={"c": 0})
SHORT = {"tol": "1e-10", "max_iterations": 30}


def damped_step(F, x, t):
    u = x.u - t * solve(F.jacobian(x.u), x.f)
    return Iterate(u, F(u))


DAMPED = Method("damped", [damped_step], options={"t": 1})


def follow(f, step, z):
    """The steps and the last iterate, or None if that is no root."""
    with mpmath.workdps(150):
        z = mpmath.mpmathify(z)
        for k in range(SHORT["max_iterations"] + 1):
            if abs(f(z)) <= mpmath.mpf(SHORT["tol"]):
                return k, complex(z)
            z = step(z)
    return None


def assert_ends_as(row, end):
    if end is None:
        assert row.status == "iteration_limit"
    else:
        assert (row.status, row.iterations) == ("converged", end[0])
        assert complex(*row.limit) == pytest.approx(end[1], abs=1e-8)


def image_of(figure):
    return np.asarray(figure.axes[0].images[0].get_array()).reshape(-1, 3) / 255


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture(scope="module")
def cat(make_map):
    """Its middle row is the real axis, with the start's poles at 3/2 and 2."""
    ranges = ["Re alpha=0.25:3.75", "Im alpha=-0.7:0.7"]
    return make_map(
        QUADRATIC, method=FAMILY, range=ranges, start=CRITICAL, pixels=15, shard_size=100, **SHORT
    )


def test_a_plane_of_an_option_against_mpmath(cat):
    rows = broydenlab.load(cat)
    grid = np.add.outer(1j * np.linspace(-0.7, 0.7, 15), np.linspace(0.25, 3.75, 15))
    assert rows["option_alpha"].tolist() == pytest.approx(grid.ravel(), abs=1e-15)
    assert rows.query("status == 'domain_error'")["option_alpha"].tolist() == [1.5, 2]
    for row in rows.query("status not in ('domain_error', 'singular')").itertuples():
        with mpmath.workdps(150):
            a = mpmath.mpc(row.option_alpha)
            assert complex(*row.start) == complex(mpmath.sqrt(a * (2 * a - 1) / ((2 * a - 3) * (a - 2))))

        def step(z, a=a):
            L = (z * z - 1) / (2 * z * z)
            return z - (1 + L / (2 * (1 - a * L))) * (z * z - 1) / (2 * z)

        assert_ends_as(row, follow(lambda z: z * z - 1, step, complex(*row.start)))


def test_the_cat_set_holds_its_two_discs(cat):
    rows = broydenlab.load(cat)
    alpha = rows["option_alpha"]
    inside = (abs(alpha - 13 / 6) < 1 / 3) | (abs(alpha - 3) < 1 / 2)
    assert inside.sum() > 30 and not rows["kept"][inside].any() and rows["kept"][~inside].mean() > 0.8
    is_black = (image_of(broydenlab.plot_map(cat)) == to_rgb(GREYS["iteration_limit"])).all(axis=1)
    assert is_black.tolist() == (rows["status"] == "iteration_limit").tolist()


def test_a_pixel_is_replayed_and_is_the_single_run(cat, cli_here):
    row = broydenlab.load(cat).iloc[20]
    replayed = broydenlab.replay(cat, row["cell"], 20, method=FAMILY)
    assert replayed.attrs["agrees"] and replayed.attrs["iterations"] == row["iterations"]
    flags = ["--equation", "z^2 - 1", "--complex", "--method", FAMILY, "--tol", "1e-10", "--start", CRITICAL]
    alone = cli_here("single", *flags, "--option", f"alpha={row['option_alpha']}")
    assert f"Converged at k = {row['iterations']}," in alone.stdout
    with pytest.raises(InputError, match=r"no value at Re alpha = 2\.0, Im alpha = 0\.0"):
        broydenlab.replay(cat, row["cell"], 7 * 15 + 7, method=FAMILY)


def test_a_parameter_beside_a_variable_against_mpmath(make_map):
    folder = make_map(REAL, method="newton", plane="c,x", range="c=-1:1", box="-1.4:1.6", pixels=8, **SHORT)
    rows = broydenlab.load(folder)
    assert rows["set_c"].tolist() == pytest.approx(np.tile(np.linspace(-1, 1, 8), 8))
    assert np.stack(rows["start"])[:, 0] == pytest.approx(np.repeat(np.linspace(-1.4, 1.6, 8), 8))
    for row in rows.itertuples():

        def f(x, c=row.set_c):
            return x**3 - x - c

        assert_ends_as(row, follow(f, lambda x, f=f: x - f(x) / (3 * x * x - 1), row.start[0]))
    # The roots move, so the colour goes with the limit.
    reached = rows[rows["kept"]]
    green = image_of(broydenlab.plot_map(folder))[reached.index, 1]
    assert (np.diff(green[np.argsort(np.stack(reached["limit"])[:, 0])]) >= 0).all() and np.ptp(green) > 0.5


def test_roots_that_stay_have_names_beside_one_that_moves(make_map):
    cubic = Problem(equations=["(z^2 - 1)*(z - c)"], complex=True, parameters={"c": 0}, start=["c/3"])
    figure = broydenlab.plot_map(make_map(cubic, method="newton", range={"c": (-2, 2)}, pixels=6, **SHORT))
    assert sorted(text.rpartition(" (")[0] for text in legend(figure)) == ["A: (−1, 0)", "B: (1, 0)"]
    assert figure.axes[0].child_axes[-1].get_ylabel().endswith("at the root, where that moves")


def test_a_stated_root_that_moves_beside_an_option(make_map):
    """At a simple root, a step that is t times Newton's leaves 1 - t of the error."""
    problem = Problem(equations=["x^2 - c"], parameters={"c": 1}, root=["sqrt(c)"], start=["1.1*sqrt(c)"])
    folder = make_map(problem, method=DAMPED, range="t=0.5:0.9,c=-1:3", pixels=5, tol="1e-20")
    rows = broydenlab.load(folder).query("set_c != 0")
    assert (rows.query("set_c < 0")["status"] == "domain_error").all()
    rows = rows.query("set_c > 0")
    assert np.stack(rows["start"])[:, 0] == pytest.approx(0.1 * np.sqrt(rows["set_c"]))
    assert rows["q"].tolist() == pytest.approx(1 - rows["option_t"], rel=1e-6)
    by_q = image_of(broydenlab.plot_map(folder, colour="q")).reshape(5, 5, 3)[2:]
    assert (by_q == by_q[0]).all() and (np.diff(by_q[0, :, 1]) < 0).all()


def test_the_order_of_smp_along_its_option(make_map):
    folder = make_map("example1", method="smp", range="a=0.2:0.5", start="0.01,0.02", pixels=4)
    assert broydenlab.load(folder)["order"].tolist() == pytest.approx([1.2, 1.3, 1.4, 1.5], abs=0.01)
    assert broydenlab.roots(folder)["runs"].sum() == 4


def test_parameters_that_only_the_start_uses(make_map):
    def problem(shift):
        return Problem(equations=["x^2 - 1"], parameters={"s": 1, "b": shift}, start=["s^2 + b"])

    rows = broydenlab.load(make_map(problem(-2), method="newton", range="s=0:2", pixels=3, **SHORT))
    assert np.stack(rows["start"])[:, 0].tolist() == [-2, -1, 2] and "drawn" not in rows
    assert len({map_campaign(problem(b), range="s=0:2").cells[0][0].id for b in (-2, -1)}) == 2


def test_a_root_that_does_not_hold_is_left_out():
    campaign = map_campaign("chandrasekhar:2", range="c=0.5:1", start=1)
    assert not campaign.cells[0][0].problem.has_root and "left out" in campaign.notes[0]


def test_the_command_draws_certifies_and_reports(tmp_path, cli_here, scheduler, undrawn):
    flags = ["--equation", "z^2 - c", "--complex", "--range", "c=1:2", "--start", "c", "--method", "newton"]
    flags += ["--tol", "1e-10", "--pixels", 3, "--out", tmp_path, "--scheduler", scheduler]
    done = cli_here("map", *flags, "--colour", "steps")
    assert done.returncode == 0 and done.stdout.split()[0].endswith("-steps.png")
    assert broydenlab.load(tmp_path)["set_c"][:4].tolist() == [1 + 1j, 1.5 + 1j, 2 + 1j, 1 + 1.5j]
    proofs = broydenlab.certify(tmp_path, scheduler=scheduler)
    assert len(proofs) == 9 and (proofs["verdict"] == "proved").all()
    assert "where c = 1+I:2+2*I (an axis)" in broydenlab.report(tmp_path).read_text()
    assert "did you mean steps?" in cli_here("map", *flags, "--colour", "stepps").stderr


@pytest.mark.parametrize(
    ("problem", "settings", "cause"),
    [
        ("example1", {"method": "anderson", "range": "m=1:5"}, "Option m of anderson cannot be an axis"),
        ("example1", {"method": "smp", "range": "a=0:1"}, "strictly between 0 and 0.618"),
        ("example1", {"method": "smp", "plane": "a,C"}, "The axis a has no range"),
        ("example1", {"method": "smp", "range": "a=0.1:0.2,C=1:2,u1=0:1"}, "one axis, or two"),
        ("example1", {"method": "smp", "range": "a=0.1:0.2", "start": None}, "has no start for the pixels"),
        ("example1", {"method": "smp", "range": "a=0.1:0.2", "j": 2}, "there is no alpha"),
        ("example1", {"range": "b=0:1"}, "is no variable or parameter"),
        ("chandrasekhar:2", {"range": "n=2:5"}, "n is a size"),
        (QUADRATIC, {"method": DAMPED, "range": "t=0:1,z=0:1"}, "write 'Re z' or 'Im z'"),
    ],
)
def test_planes_that_cannot_be(problem, settings, cause):
    with pytest.raises(InputError, match=cause):
        map_campaign(problem, **{"start": 1} | settings)


def test_a_plane_of_a_fit_to_data(make_map):
    """The slope through (1, 3 − c) and (2, 5 − c) is (13 − 3c)/5."""
    data = {"t": [1, 2], "y": [3, 5]}
    fit = Problem(
        variables="a", residuals="y[i] - c - a*t[i] for i = 1..rows", parameters={"c": 0}, data=data
    )
    rows = broydenlab.load(make_map(fit, range={"c": (0, 2)}, start="y[2] + c", pixels=3, **SHORT))
    assert [start for (start,) in rows["start"]] == [5, 6, 7]
    assert [limit for (limit,) in rows["limit"]] == pytest.approx([2.6, 2, 1.4], abs=1e-14)
