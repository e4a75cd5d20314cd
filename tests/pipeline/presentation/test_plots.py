"""Each plot against the rows as pandas reads them."""

import forking
import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import StepPatch

import broydenlab
from broydenlab._analysis.pictures import sketches
from broydenlab._analysis.pictures.maps import Fate
from broydenlab._analysis.scanning import scan
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.cell import Cell
from broydenlab._presentation.plots import style
from broydenlab._presentation.plots.families import find_families
from broydenlab._presentation.plots.style import figure_bytes
from broydenlab._storage.folder import Folder


def rows_of(folder, j):
    return pd.read_parquet(folder, filters=[("j", "==", j)]).sort_values("run")


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_histograms_hold_the_runs_at_the_root(chaotic):
    rows = rows_of(chaotic, 1).query("status == 'converged'")
    figure = broydenlab.plot_distributions(chaotic)
    assert legend(figure)[0] == f"α = 10⁻¹ ({len(rows)} runs)"
    for axes, column in zip(figure.axes, ["q", "q_eps", "iterations"], strict=True):
        tops, edges, _ = next(patch for patch in axes.patches if isinstance(patch, StepPatch)).get_data()
        as_powers = "10" in axes.xaxis.get_major_formatter()(-1, 0)
        counts, _ = np.histogram(np.log10(rows[column]) if as_powers else rows[column], edges)
        drawn = np.rint(10**tops * len(rows))
        assert drawn.sum() == len(rows)
        assert np.abs(drawn - counts).sum() <= (0 if column == "iterations" else 4)  # rounded at an edge


def test_removals_are_the_shares_of_the_rows(chaotic):
    rows = rows_of(chaotic, 1)
    at_root = rows["status"] == "converged"
    panels = broydenlab.plot_removals(chaotic).axes
    for axes, share in zip(panels, [(~at_root).mean(), (at_root & ~rows["kept"]).mean()], strict=True):
        assert axes.lines[0].get_xydata()[0] == pytest.approx([-1, np.log10(share)])


def test_failed_starts_are_those_of_the_rows(chaotic):
    rows = rows_of(chaotic, 1)
    at_root = rows["status"] == "converged"
    lines = {
        line.get_label(): line for line in broydenlab.plot_failed_starts(chaotic, plane="u2,u1").axes[0].lines
    }
    for label, chosen in [("failed", ~at_root), ("off rate", at_root & ~rows["kept"])]:
        assert lines[label].get_xydata() == pytest.approx(np.stack(rows["start"][chosen])[:, ::-1] / 0.1)


def test_curves_are_of_the_typical_and_the_worst_runs(chaotic):
    rows = rows_of(chaotic, 1).set_index("run")
    at_root = rows["status"] == "converged"
    median = rows["iterations"][at_root].quantile(0.5, interpolation="lower")
    runs = [
        rows.query(f"kept and iterations == {median}").index[0],
        rows["iterations"][at_root].idxmax(),
        rows["iterations"][~at_root].idxmax(),
    ]
    figure = broydenlab.plot_convergence(chaotic)
    for run, label, line in zip(runs, legend(figure), figure.axes[0].lines, strict=False):
        assert label.split(",")[0].endswith(f"run {run}")
        assert line.get_xydata()[-1] == pytest.approx(rows.loc[run, ["iterations", "log10_error"]].tolist())
    assert len(figure.axes[0].lines) == 3


def test_a_sketch_is_bounded_and_independent_of_its_batches(chaotic, monkeypatch):
    folder = Folder.open(chaotic)
    monkeypatch.setattr(sketches, "MOST_STARTS", 25)
    (whole,) = sketches.sketch_cells(folder, [folder.cells[0][0]])
    monkeypatch.setattr(scan, "BATCH_SHARDS", 1)
    (pieces,) = sketches.sketch_cells(folder, [folder.cells[0][0]])
    off_rate = rows_of(chaotic, 1).query("status == 'converged' and not kept")["run"].tolist()
    assert whole.total.count(Fate.OFF_RATE) == pieces.total.count(Fate.OFF_RATE) == len(off_rate) > 25
    assert pieces.total.starts[Fate.OFF_RATE].runs.tolist() == off_rate[:25]
    assert pieces.total.first_runs == whole.total.first_runs


def test_axes_reach_far_below_the_floats(make_folder):
    folder = make_folder(problem="example4", series=1, j=3, runs=3, tol="1e-2506")
    residual = broydenlab.plot_convergence(folder).axes[1]
    assert residual.get_ylim()[0] < residual.lines[0].get_ydata()[-1] <= -2506
    assert "10⁻²⁰⁰⁰" in [label.get_text() for label in residual.get_yticklabels()]
    assert "observed q-order" in [axes.get_xlabel() for axes in broydenlab.plot_distributions(folder).axes]


def test_exact_zeros_are_marked(make_folder):
    linear = broydenlab.Problem(variables=["x", "y"], equations=["2*x", "y"], root=[0, 0])
    folder = make_folder(problem=linear, method="newton", j=1, runs=3)
    curves, histograms = broydenlab.plot_convergence(folder), broydenlab.plot_distributions(folder)
    assert "exactly 0" in legend(curves) and "exactly 0" in legend(histograms)
    assert len(curves.axes) == 3  # Newton's method has no updates


def test_cells_of_several_methods_can_share_a_figure(make_folder):
    folder = make_folder(problem=["example1", "example2"], method=["newton", "smp"], j=3, runs=2, tol="1e-30")
    ids = broydenlab.table(folder)["cell"]
    labels = legend(broydenlab.plot_distributions(folder, cells=ids[:2]))
    assert [label[:3] for label in labels] == ["new", "smp"]
    with pytest.raises(broydenlab.InputError, match="several problems"):
        broydenlab.plot_distributions(folder, cells=ids)
    with pytest.raises(broydenlab.InputError, match="has no cell 'nonesuch'"):
        broydenlab.plot_convergence(folder, cell="nonesuch")
    with pytest.raises(broydenlab.InputError, match="has no map"):
        broydenlab.plot_map(folder)


def test_families_are_the_cells_that_differ_in_alpha():
    def variants(**settings):
        cells = build_campaign(problem="example1", **settings).cells
        families = find_families(
            [Cell.from_dict(cell.to_dict()) for cell, _ in cells]
        )  # as a folder has them
        return {family.variant: len(family.cells) for family in families}

    assert variants() == {
        "series 1 (bmp, β = 0)": 5,
        "series 2 (bmp, β = α)": 5,
        "series 3 (broyden, β = 0)": 5,
    }
    assert variants(j=[1, 2], method="smp") == {"smp(C=1, a=0.5), β = 0": 2}
    assert variants(j=[1, 2], beta=["0.1", "0.01"]) == {"bmp, β = 10⁻¹": 2, "bmp, β = 10⁻²": 2}


@pytest.mark.parametrize(
    ("exact", "text"),
    [("0", "0"), ("1", "1"), ("10", "10"), ("0.1", "10⁻¹"), ("0.25", "0.25"), ("25e-8", "2.5×10⁻⁷")],
)
def test_decimals_are_printed_exactly(exact, text):
    assert style.decimal_text(exact) == text


@pytest.mark.parametrize("name", [r"$\nonesuch{$", r"a\$b$ $c", "$$", "x\ny", "方程", "w" * 200])
@pytest.mark.filterwarnings("ignore:Glyph")
def test_any_name_can_be_drawn(name):
    figure, _ = style.new_figure(name, 1)
    figure_bytes(figure, "svg", 50)
    box = figure.texts[0].get_window_extent()
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1


def test_plots_leave_pyplot_and_its_settings_alone(chaotic, tmp_path):
    script = f"""
import sys, matplotlib, broydenlab
matplotlib.rcParams["text.usetex"] = True
broydenlab.report({str(chaotic)!r}, out={str(tmp_path / "page.html")!r})
assert matplotlib.rcParams["text.usetex"] and "matplotlib.pyplot" not in sys.modules
"""
    forking.run("-c", script).check_returncode()


def test_a_legend_has_the_markers_of_its_curves(make_folder):
    folder = make_folder(problem="example1", method=["newton", "broyden"], j=2, runs=1, tol="1e-22")
    cells, seen = list(broydenlab.table(folder)["cell"]), set()
    for cell in (cells, *cells):
        figure = broydenlab.plot_convergence(folder, cell=cell, panel="residual")
        drawn = [line.get_marker() for line in figure.axes[0].lines]
        assert [line.get_marker() for line in figure.legends[0].get_lines()] == drawn
        seen.update(drawn)
    assert seen == {"o", ""}


def test_several_methods_share_a_figure_and_a_run(make_folder, cli_here, tmp_path):
    folder = make_folder(problem="example1", method=["newton", "broyden"], j=[2, 3], runs=4, tol="1e-20")
    rows = pd.read_parquet(folder).query("run == 2 and j == 3").set_index("method").loc[["newton", "broyden"]]
    figure = broydenlab.plot_convergence(folder, cell=list(rows["cell"]), run=2, panel="residual")
    (axes,) = figure.axes
    assert [text.get_text() for text in figure.legends[0].texts] == ["newton", "broyden"]
    assert [line.get_xdata()[-1] for line in axes.lines] == list(rows["iterations"])
    assert [line.get_ydata()[-1] for line in axes.lines] == pytest.approx(list(rows["log10_residual"]))
    by_name = broydenlab.plot_convergence(folder, cells="newton")
    assert [text.get_text() for text in by_name.legends[0].texts] == ["newton, α = 1e-2", "newton, α = 1e-3"]
    assert cli_here("plot", folder, "--out", tmp_path / "a.svg").returncode == 0
    assert "<!-- broyden -->" in (tmp_path / "a.svg").read_text()
    assert "at most 3" in cli_here("plot", folder, "--run", 4, "--out", tmp_path / "a.svg").stderr
