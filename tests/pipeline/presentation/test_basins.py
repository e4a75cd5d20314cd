"""Maps of basins: their rows against plain complex numbers, and their pictures against their rows."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array

import broydenlab
from broydenlab._presentation.plots.basins import GREYS, PALETTES

CUBIC = Path(__file__).parents[3] / "results" / "basins" / "cubic.toml"
NEWTON = {"method": "newton", "tol": "1e-20"}
SIDE = 21


def system(equations, **more):
    return broydenlab.Problem(variables=list("xyz"[: len(equations)]), equations=equations, **more)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def rows_of(folder):
    return pd.read_parquet(folder).sort_values("run").reset_index(drop=True)


def colours_at(figure, points):
    """What the first panel shows at these points, under its marks."""
    axes = figure.axes[0]
    for mark in [*axes.lines, *axes.texts]:
        mark.remove()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    x, y = axes.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3][y, x] / 255


def classes_of(colours, palette):
    """The place in the palette of the colour that each is a shade of."""
    distances = np.abs(colours[:, None, None] - palette.shades()).max(axis=3).min(axis=2)
    assert distances.min(axis=1).max() < 0.003
    return distances.argmin(axis=1)


def marks(figure):
    return {text.get_text(): text.get_position() for text in figure.axes[0].texts}


@pytest.fixture(scope="module")
def cubic(make_map):
    """The usual set-up since J. L. Varona's comparison of iterative methods, on a coarse grid."""
    return make_map(CUBIC, method="newton", error_tol="1e-8", max_iterations=40, pixels=SIDE, shard_size=150)


def test_newtons_basins_of_the_cubic_are_those_of_complex_doubles(cubic):
    rows, roots = rows_of(cubic), np.exp(2j * np.pi * np.arange(3) / 3)
    nodes = np.linspace(-2.5, 2.5, SIDE)
    for row, (y, x) in zip(rows.itertuples(), itertools.product(nodes, nodes), strict=True):
        assert row.start.tolist() == pytest.approx([x, y], abs=1e-15)
        z, k = complex(*row.start), 0
        while z and k < 40 and abs(z - roots).min() > 1e-8:
            z, k = z - (z**3 - 1) / (3 * z**2), k + 1
        if abs(z - roots).min() <= 1e-8:
            assert (row.status, row.iterations) == ("converged", k), (x, y)
            assert complex(*row.limit) == pytest.approx(roots[abs(z - roots).argmin()], abs=1e-15)
        else:
            assert (row.status, row.iterations) == ("iteration_limit" if z else "singular", k), (x, y)
    assert rows.root.nunique() == 3
    assert rows.iterations.mean() == pytest.approx(7.518, abs=0.3)  # that of 1024² points


def test_each_start_has_the_colour_of_its_root_and_the_shade_of_its_steps(make_map):
    """The box is lopsided, so that no mirror image would pass."""
    folder = make_map(CUBIC, box="-2:1.5,-1:2", pixels=15, **NEWTON)
    rows, figure = rows_of(folder), broydenlab.plot_map(folder)
    order = rows.root.value_counts()
    limits = rows.groupby("root").limit.first()[order.index]
    texts = [f"({x:.6g}, {y:.6g})".replace("-", "−") for x, y in limits]
    assert legend(figure) == [f"{'ABC'[i]}: {texts[i]} ({order.iloc[i] / 225:.1%})" for i in range(3)]
    assert marks(figure) == {"ABC"[i]: tuple(limit) for i, limit in enumerate(limits)}
    assert [figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()] == ["Re z", "Im z"]

    colours = colours_at(figure, np.stack(rows.start))
    assert classes_of(colours, PALETTES[2]).tolist() == list(map(list(order.index).index, rows.root))
    for _, basin in rows.assign(light=colours.sum(axis=1)).groupby("root"):
        by_steps = basin.groupby("iterations").light
        assert (by_steps.nunique() == 1).all() and by_steps.first().is_monotonic_decreasing
        assert by_steps.first().nunique() > 4


def test_a_stated_root_comes_first_and_changes_no_basin(make_map):
    equations, box = ["x^2 - 1", "y - x^3/2"], "-3:1.5,-1:1"
    stated, free = (
        broydenlab.plot_map(make_map(system(equations, **root), box=box, pixels=8, **NEWTON))
        for root in ({"root": [1, 0.5]}, {})
    )
    assert legend(stated) == ["A: (1, 0.5), stated (37.5%)", "B: (−1, −0.5) (62.5%)"]
    assert legend(free) == ["A: (−1, −0.5) (62.5%)", "B: (1, 0.5) (37.5%)"]
    assert marks(stated) == {"A": (1, 0.5), "B": (-1, -0.5)}
    assert classes_of(colours_at(stated, [(0.3, 0.9), (-0.3, -0.9)]), PALETTES[1]).tolist() == [0, 1]


def test_failures_are_grey_by_status(make_map):
    """Newton's method on x² + 1 has no step from 0, gets there from ±1, and wanders from ±2."""
    folder = make_map(system(["x^2 + 1", "y"]), box="-2:2", pixels=5, max_iterations=9, **NEWTON)
    figure = broydenlab.plot_map(folder)
    assert legend(figure) == ["no convergence in 9 steps (40.0%)", "singular matrix (60.0%)"]
    greys = to_rgba_array([GREYS["iteration_limit"], GREYS["singular"]])[:, :3]
    assert colours_at(figure, [(2, 1), (1, 2)]) == pytest.approx(greys)


@pytest.mark.parametrize("root", [{}, {"root": [0]}])
def test_one_unknown_and_a_residual_that_merely_fades(make_map, root):
    folder = make_map(system(["x*exp(-x)"], **root), box="-1:2.5", pixels=6, **NEWTON)
    rows, figure = rows_of(folder), broydenlab.plot_map(folder)
    assert np.concatenate(rows.start) == pytest.approx(np.linspace(-1, 2.5, 6))
    assert legend(figure) == [f"A: 0{', stated' * bool(root)} (50.0%)", "stopped at no root (50.0%)"]
    steps = rows.iterations[0]
    below, above = colours_at(figure, [(-1, steps - 0.1), (-1, steps + 0.1)])
    assert classes_of(below[None], PALETTES[0]) == 0 and above.tolist() == [1, 1, 1]


def test_of_many_roots_the_commonest_get_colours(make_map):
    folder = make_map(system(["sin(x)"]), box="-14:14", pixels=60, **NEWTON)
    counts, entries = rows_of(folder).root.value_counts(), legend(broydenlab.plot_map(folder))
    assert len(counts) > 8
    shares = [entry.rpartition(" ")[2] for entry in entries]
    assert shares == [f"({count / 60:.1%})" for count in [*counts[:5], counts[5:].sum()]]
    assert entries[-1].startswith(f"{len(counts) - 5} other roots")


def test_a_continuum_of_roots_has_one_colour(make_map):
    folder = make_map(
        system(["(x - y)*(1 + x^2)", "(x - y)*(2 + y)"]),
        box="0.1:0.3,0.5:0.6",
        pixels=3,
        series=3,
        tol="1e-20",
    )
    assert legend(broydenlab.plot_map(folder)) == ["9 roots (100%)"]


def test_a_plane_of_three_unknowns(make_map):
    problem = system(["x^2 - 1", "y - (x + 1)/4", "z - x/2"], box=[[-2, 2], [0, 1], [-1, 1]])
    figure = broydenlab.plot_map(make_map(problem, plane="z,x", pixels=4, **NEWTON))
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) == ("z", "x", "y = 0.5")
    assert marks(figure) == {"A": (-0.5, -1), "B": (0.5, 1)}
    assert [line.get_marker() for line in axes.lines] == ["s", "o"]
    assert legend(figure)[-1] == "root off this plane, projected"


def test_boxes_about_the_start_share_their_colours(make_map):
    problem = system(["x^2 - 4", "y - 1"], start=[0.25, 1])
    figure = broydenlab.plot_map(make_map(problem, alpha=["1", "0.1"], pixels=8, **NEWTON))
    assert legend(figure) == ["A: (2, 1), unmarked (62.5%, 100%)", "B: (−2, 1), unmarked (37.5%, 0%)"]
    assert figure.axes[1].get_xlim() == pytest.approx((0.15, 0.35))


def test_roots_that_print_alike_are_told_apart(make_map):
    problem = system(["(x - 1)*(x - 1 - 1e-30)"], root=[1])
    folder = make_map(problem, box=f"0.{'9' * 29}:1.{'0' * 28}1", pixels=4, method="newton")
    figure = broydenlab.plot_map(folder)
    assert legend(figure) == ["A: 1, stated (50.0%)", "B: 1, unmarked (50.0%)"]
    assert figure.axes[0].get_xlabel() == "x − root" and list(marks(figure)) == ["A"]


def test_damaged_pixels_are_white(cubic, spoil):
    folder, shard = spoil(cubic)
    with pytest.warns(RuntimeWarning, match="150 runs are left out as damaged"):
        figure = broydenlab.plot_map(folder)
    white = (np.asarray(figure.axes[0].images[0].get_array()) == 255).all(axis=2)
    assert np.flatnonzero(white).tolist() == list(shard.runs)
    assert legend(figure)[-1] == "missing or damaged (34.0%)"


# Linear RGB as seen without the long, the medium or the short cones: G. M. Machado, M. M. Oliveira and
# L. A. F. Fernandes, doi:10.1109/TVCG.2009.113.
VISIONS = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
]


def cielab(rgb, vision):
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = np.clip(linear @ np.transpose(vision), 0, 1) @ to_xyz.T / to_xyz.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("palette", PALETTES, ids=lambda palette: len(palette.colours))
def test_the_colour_blind_can_tell_any_two_classes_apart(palette):
    """A difference of 2.3 in CIELAB is just noticeable."""
    greys = to_rgba_array([*GREYS.values(), "white"])[:, None, :3]
    for vision in VISIONS:
        classes = [cielab(shades, vision) for shades in [*palette.shades(), *greys]]
        pairs = itertools.combinations(classes, 2)
        assert min(np.linalg.norm(a[:, None] - b, axis=2).min() for a, b in pairs) > 10


def test_the_command_and_the_report(cli_here, cubic):
    flags = f"--method newton --error-tol 1e-8 --max-iterations 40 --pixels {SIDE}"
    result = cli_here("map", "--problem", CUBIC, *flags.split(), "--out", cubic)
    png, pdf = (Path(line).read_bytes() for line in result.stdout.splitlines())
    assert result.returncode == 0 and png.startswith(b"\x89PNG") and pdf.startswith(b"%PDF")
    rows = rows_of(cubic)
    failed, mean = (rows.status != "converged").sum(), rows.iterations.where(rows.root.notna(), 40).mean()
    assert failed and f"Not converged: {failed} of 441 runs ({100 * failed / 441:.4g}%)" in result.stderr
    assert f"Mean steps: {mean:.3f}, where such a run counts 40." in result.stderr
    assert "A run from each of 21 × 21 points" in broydenlab.report(cubic).read_text(encoding="utf-8")


def test_failed_starts_in_a_box_are_drawn_where_they_lie(make_folder):
    problem = system(["x^2 - 1", "y - 5"], root=[1, 5])
    folder = make_folder(problem=problem, box="-2:1,4:7", runs=20, **NEWTON)
    rows, (axes,) = rows_of(folder), broydenlab.plot_failed_starts(folder).axes
    failed = np.stack(rows.start[~rows.kept]) + np.array([1, 5])
    assert np.concatenate([line.get_xydata() for line in axes.lines]) == pytest.approx(failed)
    assert (failed[:, 0] < 0).all() and (axes.get_xlabel(), axes.get_ylabel()) == ("x", "y")


def test_a_relative_square_has_the_null_direction_in_its_own_units(make_map):
    problem = system(["(x - 1) - (y - 4)", "(y - 4)^2"], root=[1, 4])
    (axes,) = broydenlab.plot_map(make_map(problem, relative=True, pixels=2, max_iterations=3)).axes
    assert np.abs(axes.lines[0].get_xydata()[1]) == pytest.approx([1, 0.25])
    assert axes.get_xlabel() == "(x − root) / (α |root|)"


def test_the_other_plots_with_no_stated_root(make_folder):
    folder = make_folder(problem=system(["x^2", "y - x"], start=[1, 1]), j=1, series=1, runs=8, tol="1e-30")
    assert legend(broydenlab.plot_convergence(folder))[-1] == "expected q = 0.618034"
    assert broydenlab.plot_distributions(folder).axes[0].get_ylabel() == "share of the runs at a root"
    assert len(broydenlab.plot_removals(folder).axes) == 2  # the filter follows the root
    assert broydenlab.plot_failed_starts(folder).axes
