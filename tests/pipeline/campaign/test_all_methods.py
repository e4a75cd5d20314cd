"""`--method all`, several line searches, and the combinations of them that cannot run."""

import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab.solvers._door import METHODS as EVERY_METHOD

METHODS = [name for name, method in EVERY_METHOD.items() if not method.minimises]
FIT = Problem(variables=["x"], residuals=["x^2", "x"], root=0, name="fit")
BOWL = Problem(variables=["x"], objective="cosh(x)", root=0, name="bowl")
SCALAR = Problem(variables=["x"], equations=["x^2"], root=["0"], name="double")


def planned(file=None, **settings):
    campaign = build_campaign(file, j=2, **settings)
    return [(c.problem.name, c.method.name, c.task.line_search) for c, _ in campaign.cells], campaign.notes


def test_all_is_each_method_once_where_it_applies():
    cells, notes = planned(problem=[SCALAR, "example1"], method="ALL")
    assert cells == [("double", name, None) for name in METHODS] + [
        ("example1", name, None) for name in METHODS if name != "schroeder"
    ]
    assert notes == ("Method schroeder is for one unknown, so it is left out on example1.",)
    assert len(planned(problem="example1", method="all")[0]) == len(METHODS) - 1


def test_a_named_method_is_refused_only_if_it_suits_no_problem():
    cells, notes = planned(problem=[SCALAR, "example1"], method="schroeder")
    assert cells == [("double", "schroeder", None)] and len(notes) == 1
    with pytest.raises(InputError, match="for one unknown"):
        planned(problem="example1", method="newton,schroeder")


def test_each_search_makes_a_cell_of_each_method_with_a_direction(capsys):
    frame = broydenlab.run(
        problem="example1", j=2, method="newton,dogleg", line_search="none,Armijo", dry_run=True
    )
    assert len(frame) == 3 and "dogleg has no direction" in capsys.readouterr().err
    cells, _ = planned(problem="example1", method=["newton", "dogleg"], line_search="all")
    assert [cell[1:] for cell in cells] == [
        *(("newton", None), ("newton", "armijo"), ("newton", "halving"), ("dogleg", None))
    ]
    assert build_cell("example1", line_search="none") == build_cell("example1")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "dogleg", "line_search": "armijo"}, "no direction"),
        ({"line_search": "armijo,brent"}, "armijo, halving, wolfe or none"),
        ({"line_search": "wolfe"}, "for a minimum or a fit.*choose armijo"),
        ({"line_search": "armijo,halving"}, "2 cells, not one"),
        ({"method": "all"}, "cells, not one"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(InputError, match=message):
        build_cell("example1", **settings)


def test_each_kind_of_problem_has_its_default_method():
    point = Problem(variables=["x"], fixed_point=["x/2"], root=0, name="point")
    assert planned(problem=[BOWL, SCALAR, FIT, point], beta=0)[0] == [
        *(("bowl", "bfgs", "wolfe"), ("double", "bmp", None)),
        *(("fit", "trust-region-lm", None), ("point", "anderson", None)),
    ]
    assert planned(problem=[BOWL, FIT], line_search="armijo")[0] == [
        *(("bowl", "bfgs", "armijo"), ("fit", "gauss-newton", "armijo"))
    ]
    assert planned(problem=BOWL, method="bfgs")[0] == [("bowl", "bfgs", None)]
    assert build_cell(point, options={"m": 1}).method.label == "anderson(m=1)"


def test_what_has_no_meaning_on_a_kind_of_problem_is_left_out_or_refused():
    cells, notes = planned(problem=[BOWL, FIT, SCALAR], method="all")
    on = {name: {method for problem, method, _ in cells if problem == name} for name in ("bowl", "fit")}
    for_residuals = {"levenberg-marquardt", "dogleg", "gauss-newton", "fan-yuan", "trust-region-lm"}
    assert on == {"fit": set(EVERY_METHOD), "bowl": EVERY_METHOD.keys() - for_residuals}
    assert "Method dogleg is for residuals or equations, so it is left out on bowl." in notes
    assert planned(problem=[BOWL, SCALAR], method="bfgs", line_search="wolfe")[0] == [
        ("bowl", "bfgs", "wolfe")
    ]
    with pytest.raises(InputError, match="has only an objective; choose bfgs"):
        build_cell(BOWL, method="dogleg")
    with pytest.raises(InputError, match="is complex; choose another, such as broyden"):
        build_cell(Problem(equations=["z^2 + 1"], root="I", complex=True), method="sr1")


def test_in_a_file_and_beside_one(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('problems = ["example1"]\nmethods = "all"\nline_searches = ["none", "halving"]\n')
    everything, _ = planned(file)
    assert len(everything) == 2 * (len(METHODS) - 1) - 3
    assert planned(file, method="all")[0] == everything
    assert planned(file, method="bmp")[0] == [cell for cell in everything if cell[1] == "bmp"]
    assert len(planned(file, method="all", line_search="armijo", beta="0.1")[0]) == len(METHODS) - 1
    with pytest.raises(InputError, match="for one unknown"):
        planned(file, method="schroeder")
