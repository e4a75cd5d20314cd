"""The HTML report: what it holds, for which folders, and that it stands alone."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import manual
import pandas as pd
import pytest

import broydenlab
from broydenlab._verbs.report import contents
from broydenlab.solvers import Iterate, Method, solve

STATISTICS = [
    "Removals against α",
    "Distributions of rates and iterations",
    "Where the failed starts lie",
    "Convergence of a typical and the worst runs",
]


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.addresses, self.figures, self.text = set(), [], [], ""
        self.folds, self.unfolded, self.unfolded_figures = 0, "", []
        self.feed(Path(file).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.folds += tag == "details"
        self.addresses += [attributes[name] for name in ("src", "href") if name in attributes]
        if tag == "img":
            self.figures.append(attributes["alt"])
            self.unfolded_figures += [attributes["alt"]] * (not self.folds)
            drawing = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            self.tags |= {element.tag.rpartition("}")[2] for element in drawing.iter()}

    def handle_endtag(self, tag):
        self.folds -= tag == "details"

    def handle_data(self, data):
        self.text += data
        self.unfolded += data * (not self.folds)


def test_the_page_is_whole_and_stands_alone(cli_here, chaotic):
    result = cli_here("report", chaotic)
    assert result.returncode == 0
    page, rows = Page(result.stdout.strip()), pd.read_parquet(chaotic)
    assert page.figures == STATISTICS
    assert f"1,200 runs in 2 cells: {rows['kept'].sum():,} kept" in page.text
    assert "2 of 2 cells agree with the paper" in page.text
    assert "Comparison of methods" not in page.text and "INCOMPLETE" not in page.text
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not page.tags & {"script", "link"} and "url(" not in page.text


def test_the_answer_and_its_picture_come_first(make_folder, undrawn):
    problem = broydenlab.Problem(name="two", equations=["x^2 - 4"])
    folder = make_folder(problem=problem, method=["newton", "halley"], box="-3:3", runs=12, tol="1e-20")
    page, rows = Page(broydenlab.report(folder)), pd.read_parquet(folder)
    assert "24 of 24 runs converged" in page.unfolded and "A (-2)" in page.unfolded
    assert page.unfolded_figures[0] == "Convergence, method by method"
    for hashed in {*rows["cell"], *rows["root"]}:
        assert hashed in page.text and hashed not in page.unfolded
    assert "q⁻" in page.text and "Q⁻" not in page.text  # neither method has updates


def test_a_fit_opens_with_its_parameters(make_folder, undrawn):
    keys = {"residuals": ["a*i - y[i] for i = 1..2"], "parameters": {"y": [1, 3]}, "start": [1]}
    page = Page(broydenlab.report(make_folder(problem=broydenlab.Problem(**keys), start_factor=1)))
    assert "a = 1.4" in page.unfolded.partition("Runs from fixed starts")[0] and "y = [1, 3]" in page.text
    assert page.unfolded_figures == ["Convergence, method by method"]


def test_a_damaged_folder_is_not_passed_off_as_whole(cli_here, chaotic, spoil, undrawn):
    folder, shard = spoil(chaotic)
    result = cli_here("report", folder)
    assert result.returncode == 1
    assert shard.path.name in result.stderr
    opening = Page(result.stdout.strip()).text.partition("example1: ")[0]
    assert "950 runs" in opening and "INCOMPLETE" in opening and shard.path.name in opening


def test_a_folder_without_rows_has_a_page(make_folder):
    folder = make_folder(problem="example1", series=1, j=3, runs=2)
    next(folder.rglob("*.parquet")).unlink()
    with pytest.warns(RuntimeWarning, match="2 of 2 runs are missing"):
        assert "No run of these cells can be read" in Page(broydenlab.report(folder)).text


def test_a_folder_of_maps_shows_them(paper_maps, tmp_path, undrawn):
    page = Page(broydenlab.report(paper_maps, out=tmp_path / "new" / "page.html"))
    assert page.figures[0] == "Domain of convergence"
    assert "Comparison with the paper" not in page.text


def test_methods_are_compared_even_if_one_keeps_no_run(make_folder, monkeypatch):
    monkeypatch.setattr(contents, "MOST_FAMILIES", 1)
    folder = make_folder(problem="example1", method=["chord", "newton"], j=3, runs=3, max_iterations=200)
    page = Page(broydenlab.report(folder))
    assert "Comparison of methods" in page.text and "No run converged to the root" in page.text
    assert "the first 1 of 2 combinations" in page.text
    profiles = ["Performance profile by steps", "Performance profile by evaluations of F"]
    assert page.figures == [STATISTICS[0], *STATISTICS[2:], *profiles]


def test_names_stay_text_and_one_unknown_is_enough(make_folder):
    name = r"<script>alert(1)</script> $\nonesuch{$ &amp;"
    problem = broydenlab.Problem(variables=["x"], equations=["sqrt(x) - 1"], root=[1], name=name, source=name)
    folder = make_folder(problem=problem, series=3, alpha=3, runs=12)
    assert "domain_error" in set(pd.read_parquet(folder)["status"])
    page = Page(broydenlab.report(folder))
    assert page.figures == STATISTICS
    assert f"Source: {name}" in page.text and "script" not in page.tags


def test_a_method_of_the_user_has_its_curves_only_with_its_code(make_map, undrawn):
    def step(F, x):
        u = x.u - solve(F.jacobian(x.u), x.f)
        return Iterate(u, F(u))

    mine = Method("mine", [step])
    folder = make_map("example1", method=mine, pixels=2)
    page = Page(broydenlab.report(folder))
    assert page.figures == ["Domain of convergence", STATISTICS[1]]
    assert "cannot be replayed here" in page.text
    assert Page(broydenlab.report(folder, method=mine)).figures == [*page.figures, STATISTICS[3]]


def test_a_rough_root_is_shown_as_it_was_found():
    keys = {"variables": ["x[1..21]"], "equations": ["x[i]^2 - 2 for i = 1..21"]}
    found = broydenlab.Problem(**keys, root=1, root_equations=keys["equations"])
    assert f"x[20], …) = ({'1.414213562, ' * 20}…)" in "".join(contents._equations(found))
    exact = broydenlab.Problem(equations=["z^2 + 1"], root=["I"], complex=True)
    assert "in complex variables\nroot at (z) = (I)" in "".join(contents._equations(exact))


def test_the_page_never_goes_where_pandas_would_read_it(cli_here, chaotic, tmp_path):
    for out, said in [(chaotic / "page.html", "keep pandas from reading"), (tmp_path, "is not a file")]:
        result = cli_here("report", chaotic, "--out", out)
        assert result.returncode == 2 and said in result.stderr
    assert cli_here("report", tmp_path).returncode == 2


def test_the_manual_runs(paper_maps, tmp_path, monkeypatch):
    monkeypatch.setattr("broydenlab._scheduling.connection.CPU_COUNT", 1)
    monkeypatch.chdir(tmp_path)
    Path("maps").symlink_to(paper_maps)
    names = {}
    for code in manual.blocks(manual.sections("results.md", "Maps", "The report"), "python"):
        exec(code, names)
    assert names["image"].shape == (40, 40)
    assert names["page"].is_file() and Path("domain.svg").is_file()
