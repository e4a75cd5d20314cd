"""Ranges, exact options, the columns of swept values, and the plot against them."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign
from broydenlab.solvers import Iterate, Method

SQUARE = Problem(name="square", equations=["x^2 - c"], parameters={"c": 1}, start=[1])


def damped_step(F, x, t):
    u = x.u - t * x.f / F.jacobian(x.u)
    return Iterate(u, F(u))


DAMPED = Method("damped", [damped_step], options={"t": 1}, unknowns=1)


def options_of(values, problem=SQUARE):
    cells = build_campaign(problem=problem, method=DAMPED, options={"t": values}, j=1).cells
    return [cell.method.options["t"] for cell, _ in cells]


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0.1..0.9 step 0.2", "0.1 0.3 0.5 0.7 0.9"),
        ("1 .. 0.1 step -1/3, 2", "1 2/3 1/3 2"),
        ("-1..1", "-1 0 1"),
        ("linspace(0, 1, 4)", "0 1/3 2/3 1"),
        ("logspace(-6, -2, 3)", "1e-6 1e-4 1e-2"),
        ("logspace(0, 1, 3)", f"1 {10**0.5} 10"),
        ([Fraction(2, 3), "4/6", "1/1000", 0.5, "0.50"], "2/3 1e-3 0.5"),
    ],
)
def test_ranges_are_exact(typed, values):
    assert options_of(typed) == values.split()
    cells = build_campaign(problem=SQUARE, set={"c": typed}, series=1, j=1).cells
    assert isinstance(typed, list) or [c.problem.name for c, _ in cells] == [
        f"square (c={x})" for x in values.split()
    ]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("0.1..0.9", "with no step"),
        ("1..0 step 0.1", "is empty"),
        ("0..1 step 0", "the step 0"),
        ("0..1 step 1e-9", "too many values"),
        ("0:0.1:1", "write it as in 0.1..0.9 step 0.2"),
        ("linspace(0, 1)", "two ends and a count"),
        ("logspace(1e-6, 1000, 4)", "the exponents of its ends"),
        ("sqrt(2)", "a decimal, a fraction or a complex number"),
        ("1+2i", "is complex, and this problem is real"),
    ],
)
def test_bad_ranges(typed, cause):
    with pytest.raises(InputError, match=cause):
        options_of(typed)


def test_a_range_needs_no_quotes(cli_here):
    typed = "run --problem example1 --j 3 --series 1 --method smp --option a=0.1..0.5 step 0.2 --dry-run"
    assert "3 cells" in cli_here(*typed.split()).stdout


def test_a_fraction_is_not_rounded():
    """Any decimal near 1/3 would leave an error after the first step."""
    line = Problem(equations=["x"], root=[0])
    thirds = Method("thirds", [lambda F, x, t: damped_step(F, x, 3 * t)], options={"t": "1/3"}, unknowns=1)
    assert broydenlab.single(line, [1], method=thirds)["k"].max() == 1


def test_a_complex_option_against_mpmath():
    plane = Problem(equations=["z^2 - 1"], complex=True, root=[1])
    assert options_of([1 + 0.5j, "1 + I/2", "(2+i)/2", "-I/3"], plane) == ["1+0.5*I", "-1/3*I"]
    run = broydenlab.single(plane, ["2+I"], method=DAMPED, options={"t": "1+I/3"}, tol="1e-20")
    with mpmath.workdps(60):
        z, errors = mpmath.mpc(2, 1), []
        for _ in range(len(run)):
            errors.append(float(mpmath.log10(abs(z - 1))))
            z -= mpmath.mpc(3, 1) / 3 * (z * z - 1) / (2 * z)
    assert len(run) > 30 and run["log10_error"].tolist() == pytest.approx(errors, abs=1e-6)


@pytest.fixture(scope="module")
def swept(make_folder):
    settings = {"set": "c=1,pi/4", "options": "t=linspace(1/2, 1, 4)", "tol": "1e-20", "max_iterations": 50}
    return make_folder(problem=SQUARE, method=DAMPED, alpha=0.5, runs=30, **settings)


def test_swept_values_are_numbers(swept):
    table = broydenlab.table(swept)
    assert table["option_t"].tolist() == [1 / 2, 2 / 3, 5 / 6, 1] * 2
    assert table["set_c"].tolist() == [1] * 4 + [np.pi / 4] * 4
    rows = broydenlab.load(swept, columns=["option_t", "cell", "set_c"])
    assert rows.drop_duplicates().to_numpy().tolist() == table[rows.columns].to_numpy().tolist()
    assert broydenlab.load(swept, columns="set_c").shape == (240, 1)


def test_the_plot_has_the_statistics_of_the_rows(swept):
    table = broydenlab.table(swept, intervals=True).query("set_c == 1")
    rows = broydenlab.load(swept, cell=table["cell"]).query("kept").groupby("cell", sort=False)
    failed, steps, q, largest = broydenlab.plot_sweep(swept, ["failed", "it_mean", "q", "it_max"]).axes

    def drawn(axes):
        bars = [bar[:, 1] for bar in axes.collections[0].get_segments() if len(bar)]
        return axes.lines[0].get_ydata(), np.array(bars)

    assert failed.lines[0].get_xdata().tolist() == table["option_t"].tolist()
    assert drawn(failed)[0].tolist() == [1, 0, 0, 0]
    wilson = stats.binomtest(0, 30).proportion_ci(method="wilson")
    assert drawn(failed)[1][1] == pytest.approx(wilson)
    assert drawn(steps)[0] == pytest.approx(table["it_mean"], nan_ok=True)
    assert drawn(steps)[1] == pytest.approx(table[["it_mean_low", "it_mean_high"]].dropna().to_numpy())
    assert drawn(q)[0][1:] == pytest.approx(rows["log10_q"].quantile(0.5, "lower"), rel=1e-5)
    assert drawn(largest)[0][1:].tolist() == rows["iterations"].max().tolist()
    assert len(broydenlab.plot_sweep(swept, against="c").axes[0].lines) == 4


def test_plots_that_cannot_be_made(swept):
    with pytest.raises(InputError, match="did you mean it_mean"):
        broydenlab.plot_sweep(swept, "it_meen")
    with pytest.raises(InputError, match="option_t or set_c"):
        broydenlab.plot_sweep(swept, against="d")
    with pytest.raises(InputError, match="No parameter or option has several values"):
        broydenlab.plot_sweep(swept, cells=broydenlab.table(swept)["cell"][:1])


def test_the_report_has_the_sweeps(make_folder, undrawn):
    folder = make_folder(problem=SQUARE, set="c=1..2", method="newton", start_factor=2)
    assert "Statistics against c" in broydenlab.report(folder).read_text()
