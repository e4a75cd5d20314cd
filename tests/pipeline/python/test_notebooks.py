"""The Python interface in a real Jupyter kernel, whose event loop is running."""

import base64
import os
import pickle
import re
from html.parser import HTMLParser
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import broydenlab

TOUR = Path(__file__).parents[3] / "docs" / "tour.ipynb"
NAME = "<script>alert(1)</script> $a$ & </table>"
MORE = {
    "problem": "tangent",
    "interrupt": """
import os, signal, threading, time
from pathlib import Path

def press_stop():
    while not list(Path("long").glob("*/*/*.parquet")):
        time.sleep(0.05)
    os.kill(os.getpid(), signal.SIGINT)

threading.Thread(target=press_stop, daemon=True).start()
try:
    broydenlab.run(problem="example1", series=1, j=3, out="long", workers=1, shard_size=10)
except KeyboardInterrupt:
    print("Stopped.")
""",
    "children": "import multiprocessing; len(multiprocessing.active_children())",
    "quiet": """
_ = broydenlab.run(problem="example1", series=1, j=3, runs=5, out="quiet", workers=1, progress=False)
broydenlab.status("quiet")
""",
}


class Page(HTMLParser):
    """The `tags` of some HTML, and its `text`."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += f"{data}\n"


@pytest.fixture(scope="module")
def outputs(tmp_path_factory, scheduler):
    """Those of the code cells of the tour, by number, and of `MORE`, by name.

    The tour makes a tenth of its runs, and the second study goes to the workers that are there already.
    """
    home = tmp_path_factory.mktemp("notebook")
    notebook = nbformat.read(TOUR, as_version=4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("runs=2000,", "runs=200, workers=1,")
        cell.source = cell.source.replace("j=2, runs=200,", f"j=2, runs=20, scheduler={scheduler!r},")
    names = [*range(sum(cell.cell_type == "code" for cell in notebook.cells)), *MORE]
    notebook.cells += map(nbformat.v4.new_code_cell, MORE.values())
    client = NotebookClient(notebook, timeout=240, resources={"metadata": {"path": home}})
    places = {name: str(home / name) for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR")}
    client.execute(env=os.environ | places)
    return dict(
        zip(names, (cell.outputs for cell in notebook.cells if cell.cell_type == "code"), strict=True)
    )


def shown(outputs, kind="execute_result"):
    (output,) = (output for output in outputs if output.output_type == kind)
    return output.data


def test_the_tour_shows_answers_and_a_picture(outputs):
    run, picture, comparison, replay, theory, methods = (shown(outputs[cell]) for cell in range(6))
    assert "of 600 runs converged" in run["text/html"] and "q = 0.6180 against" in run["text/html"]
    assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")
    assert "3 of 3 cells agree" in comparison["text/html"]
    assert "agrees with the stored row" in replay["text/html"] and "Converged at k" in replay["text/html"]
    assert "confirms the theory" in theory["text/html"]
    assert re.search(r"<tr><td>newton</td>.*>0\.5000<.*>0\.5000<", methods["text/html"])
    assert "x + y = sqrt(2)" in shown(outputs["problem"])["text/plain"]


def test_progress_is_one_bar_and_nothing_is_red(outputs):
    bar = shown(outputs[0], "display_data")
    assert '<progress value="1.000"' in bar["text/html"] and "Computed 600 runs" in bar["text/plain"]
    assert [
        output.text for cell in outputs.values() for output in cell if output.get("name") == "stderr"
    ] == []
    assert [output.output_type for output in outputs["quiet"]] == ["execute_result"]


def test_the_kernel_goes_on_after_an_interrupt(outputs):
    said = "".join(output.get("text", "") for output in outputs["interrupt"])
    assert "The finished shards are kept" in said and "Stopped." in said
    assert shown(outputs["children"])["text/plain"] == "0"
    assert "Complete: all 5 runs" in shown(outputs["quiet"])["text/html"]


@pytest.fixture(scope="module")
def results(make_folder, scheduler):
    problem = broydenlab.Problem(name=NAME, variables=["x"], equations=["x^2"], root=[0])
    folder = make_folder(problem=problem, method=["bmp", "newton"], j=2, runs=5)
    return {
        "table": broydenlab.table(folder, intervals=True, quantiles=True, extremes=True),
        "compare": broydenlab.compare(folder),
        "compare_methods": broydenlab.compare_methods(folder),
        "status": broydenlab.status(folder),
        "certify": broydenlab.certify(folder, scheduler=scheduler, progress=False),
        "plan": broydenlab.run(problem=problem, j=2, dry_run=True),
        "single": broydenlab.single(problem, [0.5]),
        "failure": broydenlab.single(problem, [0.5], max_iterations=3),
        "replay": broydenlab.replay(folder, broydenlab.status(folder)["cell"][0], 0),
        "theory": broydenlab.theory(problem),
    }


def test_names_stay_text(results):
    for frame in results.values():
        html = frame._repr_html_()
        page = Page(html)
        assert NAME in page.text and "script" not in page.tags
        assert html.count("</table>") == page.tags.count("table")
        assert "mathjax_ignore" in html.splitlines()[0]
        assert set(frame.columns) <= set(page.text.splitlines())


def test_a_run_says_how_it_ended_and_a_long_one_is_cut(results):
    assert "<p>Not converged (iteration_limit)" in results["failure"]._repr_html_()
    assert len(results["single"]) == 239 and Page(results["single"]._repr_html_()).tags.count("tr") < 100


def test_a_result_is_a_plain_frame_and_shows_nothing_stale(make_folder):
    frame = broydenlab.status(make_folder(problem="example1", series=1, j=3, runs=5))
    assert type(frame) is pd.DataFrame and "Complete" in frame._repr_html_()
    assert b"broydenlab" not in pickle.dumps(frame)
    assert "Complete" not in frame[["cell", "done"]]._repr_html_()
    frame.loc[0, "done"] = 12345
    assert "Complete" not in frame._repr_html_() and "12345" in frame._repr_html_()
