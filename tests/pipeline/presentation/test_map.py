"""The map of the domain of convergence: its rows, its picture and its command."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from formula_tools import jacobian_at_root
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb

import broydenlab
from broydenlab._analysis.pictures.maps import Fate, Pixels, fates
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.maps import choose_plane, map_campaign
from broydenlab._presentation.plots.families import find_families
from broydenlab._presentation.plots.maps import FATE_COLOURS, map_figure

# Example 1 with its null direction turned to (1, 1)/√2, and a system whose null direction is (1, 2, 2)/3.
TURNED = broydenlab.Problem(
    variables=["x", "y"], equations=["x - y + y^2", "1.5*(x - y)*y + y^2 + y^3"], root=[0, 0]
)
OBLIQUE = broydenlab.Problem(variables=["x", "y", "z"], equations=["y - 2*x", "z - y", "x^2"], root=[0, 0, 0])


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def kept_image(folder, j):
    rows = pd.read_parquet(folder, filters=[("j", "==", j)]).sort_values("run")
    return rows["kept"].to_numpy().reshape(math.isqrt(len(rows)), -1)


def test_the_domain_has_density_one_at_the_root(paper_maps):
    lost = [1 - kept_image(paper_maps, j).mean() for j in (1, 2, 3)]
    assert 0.04 < lost[0] < 0.15
    assert lost[1] < lost[0] / 3
    assert lost[2] <= lost[1] / 3


def test_the_domain_looks_starlike(paper_maps):
    """A pixel at the next j is the same point, moved nine tenths of the way to the root."""
    far, near = kept_image(paper_maps, 1), kept_image(paper_maps, 2)
    assert near[far].mean() > 0.995
    assert (~near[~far]).mean() > 10 * (~near[far]).mean()


def test_each_start_is_drawn_where_it_lies_and_as_it_ends(paper_maps):
    rows = pd.read_parquet(paper_maps, filters=[("j", "==", 1)]).sort_values("run")
    figure = broydenlab.plot_map(paper_maps, cells=rows["cell"].iloc[0])
    (axes,) = figure.axes
    axes.lines[0].remove()  # the null direction would cover pixels
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    x, y = axes.transData.transform(np.stack(rows["start"]) / 0.1).astype(int).T
    ends = np.select([rows["kept"], rows["status"] == "converged"], [Fate.KEPT, Fate.OFF_RATE], Fate.FAILED)
    assert [to_hex(rgb / 255) for rgb in picture[y, x]] == [FATE_COLOURS[fate].lower() for fate in ends]
    assert (axes.get_xlim(), axes.get_ylim()) == ((-1, 1), (-1, 1))
    assert [axes.get_xlabel(), axes.get_ylabel()] == ["u1 / α", "u2 / α"]

    image = ends.reshape(40, 40)  # no mirror image would have passed
    assert set(ends) == {Fate.KEPT, Fate.OFF_RATE, Fate.FAILED}
    assert not any(np.array_equal(image, other) for other in (image.T, image[::-1], image[:, ::-1]))
    assert legend(figure)[0] == f"expected rate ({rows['kept'].mean():.1%})"


def test_the_classes_differ_in_lightness():
    def lightness(colour):
        return 116 * (np.array(to_rgb(colour)) ** 2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3) - 16

    values = [lightness(FATE_COLOURS[fate]) for fate in (Fate.KEPT, Fate.OFF_RATE, Fate.FAILED)]
    assert min(abs(a - b) for a, b in itertools.combinations(values, 2)) > 25


@pytest.mark.parametrize(
    ("problem", "plane", "label", "end"),
    [
        ("example1", None, "null direction", (0, 1)),
        ("example1", "u2,u1", "null direction", (1, 0)),
        ("example2", None, "null direction", (1, 0)),
        ("example2", "u2, u3", "null direction, normal to this plane", (0, 0)),
        (TURNED, None, "null direction", (1, 1)),
        (OBLIQUE, None, "null direction", (1, 0)),
        (OBLIQUE, ["x", "z"], "null direction, projected", (0.5, 1)),
    ],
)
def test_the_null_direction_is_marked(make_map, problem, plane, label, end):
    figure = broydenlab.plot_map(make_map(problem, plane=plane, pixels=2, max_iterations=5))
    (line,) = figure.axes[0].lines
    assert legend(figure)[-1] == label
    assert any(point == pytest.approx(end, abs=1e-12) for point in line.get_xydata())


@pytest.mark.parametrize("problem", [OBLIQUE, "chandrasekhar:6", "powell-singular"])
def test_the_default_plane_contains_a_null_direction(problem):
    problem = broydenlab.load_problem(problem)
    plane = np.array(choose_plane(problem))
    assert plane @ plane.T == pytest.approx(np.eye(2))
    jacobian = np.array(jacobian_at_root(problem.local), float)
    assert np.linalg.svd(jacobian @ plane.T, compute_uv=False)[-1] < 1e-14


def test_no_rate_is_claimed_where_none_is_predicted(make_map):
    figure = broydenlab.plot_map(make_map("example4", j=2, pixels=2, tol="1e-30"))
    assert legend(figure) == ["convergence (100%)", "no convergence in 300 steps (0%)"]


def test_a_filter_of_the_user_is_not_called_expected(make_map):
    figure = broydenlab.plot_map(make_map("example1", pixels=2, filter="q=0.1:0.2"))
    assert legend(figure)[:2] == ["chosen rate (0%)", "other rate (100%)"]


def test_damaged_pixels_are_shown_as_such(paper_maps, spoil):
    folder, shard = spoil(paper_maps)
    with pytest.warns(RuntimeWarning, match="400 runs are left out as damaged"):
        figure = broydenlab.plot_map(folder)
    white = (np.asarray(figure.axes[0].images[0].get_array()) == 255).all(axis=2)
    assert np.flatnonzero(white).tolist() == list(shard.runs)
    assert "missing or damaged" in legend(figure)


def test_unresolved_pixels_are_not_called_failures():
    rows = {
        "status": np.array(
            [STATUSES.index(name) for name in ("converged", "unresolved", "singular", "other_root")]
        )
    }
    ((cell, _),) = map_campaign("example1", pixels=2).cells
    pixels = Pixels(cell, fates(rows | {"kept": np.zeros(4, bool)}).reshape(2, 2), ())
    labels = legend(map_figure(*find_families([cell]), [pixels]))
    assert labels[1:4] == ["other rate (25.0%)", "no convergence in 300 steps (50.0%)", "unresolved (25.0%)"]


def test_a_map_takes_the_settings_of_a_run():
    ((cell, runs),) = map_campaign(
        "example1", j=2, method="smp", options={"a": "0.3"}, seed=7, pixels=5
    ).cells
    assert (cell.method.options["a"], cell.j, cell.seed, cell.task.max_iterations, runs) == (
        "0.3",
        2,
        7,
        300,
        25,
    )
    assert [cell.series for cell, _ in map_campaign("example1", j=[1, 2, 1], series=2).cells] == [2, 2]


def test_the_command_writes_both_files_and_resumes(cli, cli_here, tmp_path, scheduler):
    out = tmp_path / "out"
    words = ["map", "--problem", "example1", "--j", 1, "--pixels", 6, "--shard-size", 12, "--out", out]
    result = cli(*words, "--scheduler", scheduler)
    assert result.returncode == 0
    png, pdf = map(Path, result.stdout.splitlines())
    pictures = png.read_bytes(), pdf.read_bytes()
    assert pictures[0].startswith(b"\x89PNG") and pictures[1].startswith(b"%PDF")
    rows = pd.read_parquet(out).sort_values("run")
    centres = np.linspace(-0.1, 0.1, 13)[1::2]
    assert np.stack(rows["start"]) == pytest.approx(np.array([(x, y) for y in centres for x in centres]))

    png.unlink()
    again = cli_here(*words)
    assert (again.returncode, again.stdout) == (0, result.stdout)
    assert "Nothing to compute" in again.stderr
    assert (png.read_bytes(), pdf.read_bytes()) == pictures
    assert legend(broydenlab.convergence_map("example1", j=1, pixels=6, out=out))[-1] == "null direction"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--pixels", 0], "--pixels must be a whole number"),
        (["--pixels", "1e9"], "--pixels must be at most"),
        (["--plane", "u1"], "two different variables"),
        (["--plane", "u1,u1"], "two different variables"),
        (["--plane", "u1,w"], "two different variables"),
        (["--j", "x"], "--j"),
        (["--method", "nweton"], "newton"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(cli_here, tmp_path, words, said):
    result = cli_here("map", "--problem", "example1", "--out", tmp_path / "out", *words)
    assert (result.returncode, result.stdout) == (2, "")
    assert said in result.stderr
    assert not (tmp_path / "out").exists()


def test_one_unknown_has_no_map(tmp_path):
    line = broydenlab.Problem(variables=["x"], equations=["x^2"], root=[0])
    with pytest.raises(broydenlab.InputError, match="A map needs two unknowns"):
        broydenlab.convergence_map(line, out=tmp_path / "out")
