"""Boxes, relative α and the other stopping rules: how they are read, and which starts they give."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import broydenlab
from broydenlab import InputError, Problem
from broydenlab._campaign.building import build_campaign, build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.maps import map_campaign
from broydenlab._campaign.sampling import sample

PI = "3.141592653589793"


def circle(**more):
    """Its roots are ±(3, 4)."""
    return Problem(
        name="circle",
        variables=["x", "y"],
        equations=["x^2 + y^2 = r^2", "4*x = 3*y"],
        parameters={"r": 5},
        **more,
    )


def cells(problem, file=None, **given):
    return [cell for cell, _ in build_campaign(file, problem=problem, **given).cells]


def starts(cell, count=2000):
    return sample(cell, 0, count)[0]


@pytest.mark.parametrize(
    "typed",
    [
        *("-2:2", " -2 : 2 ", "[-2, 2]", "[-2 2]", "(−2, 2)", "-2,2", "-2 2", "-2..2", "-2.0...2", "[-2:2]"),
        *(
            "-2:2,-2:2",
            "[-2,2]^2",
            "[[-2, 2]]",
            "-4/2:2*10^0",
            "-sqrt(4):r - 3",
            "-2d0:0.2e1",
            "y=-2:2 x=-2:2",
        ),
        *((-2, 2), [-2.0, Decimal(2)], ["-2", "2"], [(-2, 2)], ["-2:2"], np.array([-2.0, 2.0])),
    ],
    ids=str,
)
def test_one_range_as_people_type_it(typed):
    assert build_cell(circle(), box=typed).box == (("-2", "2"),) * 2


@pytest.mark.parametrize(
    "typed",
    [
        *("1e-3:1,-pi:pi", "10^-3:1; -π:π", "0.001:1 -pi:pi", "[1/1000, 1], [-pi, pi]", "[1e-3 1; -pi pi]"),
        *("[[1e-3, 1], [-pi, pi]]", "[1e-3,1]x[-pi,pi]", "[1e-3, 1] × [-pi, pi]", "(1e-3, 1), (-pi, pi)"),
        *("x=1e-3:1,y=-pi:pi", "y = [-pi, pi], x = [1e-3, 1]", "x in [1e-3, 1]; y ∈ [-pi, pi]"),
        [(1e-3, 1), (-math.pi, math.pi)],
        [[Fraction(1, 1000), 1], "-pi:pi"],
        np.array([[1e-3, 1], [-np.pi, np.pi]]),
        {"y": ("-pi", "pi"), "x": "1e-3:1"},
    ],
    ids=str,
)
def test_a_range_each_as_people_type_it(typed):
    assert build_cell(circle(), box=typed).box == (("1e-3", "1"), (f"-{PI}", PI))


def test_a_box_is_one_cell_from_a_flag_a_campaign_file_or_the_problem(tmp_path, cli_here):
    equations = 'name = "circle"\nvariables = ["x", "y"]\nequations = ["x^2 + y^2 = 25", "4*x = 3*y"]\n'
    (tmp_path / "bare.toml").write_text(equations)
    (tmp_path / "boxed.toml").write_text(f"{equations}box = [[0.001, 1], ['-pi', 'pi']]")
    (tmp_path / "study.toml").write_text('problem = "bare.toml"\nbox = { x = [1e-3, 1], y = "-pi:pi" }')
    (cell,) = cells(circle(), box="1e-3:1,-pi:pi")
    assert (cell.method.name, cell.task.beta, cell.alpha, cell.j, cell.series) == (
        "bmp",
        "0",
        None,
        None,
        None,
    )
    for words in (
        ["--problem", tmp_path / "bare.toml", "--box", "1e-3:1,-pi:pi"],
        ["--problem", tmp_path / "boxed.toml"],
        [tmp_path / "study.toml"],
    ):
        _, line = cli_here("run", *words, "--dry-run", "--format", "csv").stdout.splitlines()
        assert line.startswith(cell.id) and f'"1e-3:1,-{PI}:{PI}"' in line


@pytest.mark.parametrize(
    ("has", "given", "count", "place"),
    [
        ("root box", {}, 1, "own box"),
        ("root box", {"method": "bmp,newton"}, 2, "own box"),
        ("root box", {"beta": "0.1"}, 1, "own box"),
        ("root box", {"series": 1}, 5, "root"),
        ("root box", {"j": 2}, 3, "root"),
        ("root box", {"relative": True}, 15, "root"),
        ("root box", {"box": "0:1", "series": [1, 3]}, 2, "given box"),
        ("root start", {}, 15, "root"),
        ("start", {}, 15, "start"),
        ("start box", {}, 1, "own box"),
        ("start box", {"beta": "alpha"}, 5, "start"),
        ("box", {"series": 3}, 1, "own box"),
        ("", {"box": "0:1"}, 1, "given box"),
    ],
)
def test_where_the_starts_come_from(has, given, count, place):
    keys = {"root": [3, 4], "start": [1, 2], "box": [-9, 9]}
    found = cells(circle(**{key: keys[key] for key in has.split()}), **given)
    expected = {
        "root": (None, None),
        "start": (None, ("1", "2")),
        "own box": ((("-9", "9"),) * 2, None),
        "given box": ((("0", "1"),) * 2, None),
    }
    assert [(cell.box, cell.centre) for cell in found] == [expected[place]] * count


def test_flags_and_groups_replace_the_other_way_to_place_the_starts(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('j = 2\nrelative = true\nmethod = "newton"\n[[group]]\n[[group]]\nbox = [0, 1]')

    def places(**flags):
        found = cells(circle(root=[3, 4]), file, **flags)
        return [(cell.alpha, cell.departures()) for cell in found]

    assert places() == [("1e-2", {"relative": "yes"}), (None, {"box": "0:1"})]
    assert places(box="2:3") == [(None, {"box": "2:3"})]
    assert places(j=2) == [("1e-2", {"relative": "yes"})]
    assert places(j=4, relative=False) == [("1e-4", {})]


@pytest.mark.parametrize(
    ("keys", "given", "low", "high"),
    [
        ({}, {"box": "1:2,-8:0"}, [1, -8], [2, 0]),
        ({"root": [3, 4]}, {"box": "1:2,-8:0"}, [-2, -12], [-1, -4]),
        ({"root": [-3, -4]}, {"j": 1, "relative": True}, [-0.3, -0.4], [0.3, 0.4]),
        ({"start": [1, -20]}, {"j": 1}, [0.9, -20.1], [1.1, -19.9]),
        ({"start": ["1e-11", -20]}, {"j": 1, "relative": True}, [0.9e-11, -22], [1.1e-11, -18]),
    ],
)
def test_starts_fill_their_region(keys, given, low, high):
    cell = build_cell(circle(**keys), **given)
    shares = (starts(cell) - low) / np.subtract(high, low)
    assert shares.min() >= 0 and shares.max() <= 1
    assert np.quantile(shares, [0, 0.5, 1], axis=0).T.tolist() == [pytest.approx([0, 0.5, 1], abs=0.03)] * 2
    assert sample(cell, 7, 9)[0].tolist() == starts(cell)[7:9].tolist()
    assert starts(Cell.from_dict(cell.to_dict())).tolist() == starts(cell).tolist()


def test_a_box_keeps_its_digits_about_a_stated_root():
    box = [["3 - 1e-40", "3 + 1e-40"], ["4 - 1e-40", "4 + 1e-40"]]
    problem = circle(root=[3, 4])
    assert starts(build_cell(problem, box=box)).tolist() == starts(build_cell(problem, j=40)).tolist()


def test_the_grid_of_a_box_reaches_from_edge_to_edge():
    problem = Problem(variables="x y z", equations=["x", "y", "z"])
    ((cell, runs),) = map_campaign(problem, box="0.1:0.7,2:4,-2.5:2.5", plane="z,x", pixels=3).cells
    points = starts(cell, runs)
    assert points[:, 2].tolist() == [-2.5, 0, 2.5] * 3
    assert points[::3, 0].tolist() == [0.1, pytest.approx(0.4), 0.7]
    assert set(points[:, 1]) == {3}


def test_the_grid_of_a_relative_alpha_about_a_start():
    ((cell, runs),) = map_campaign(circle(start=[4, -400]), alpha=1, relative=True, pixels=2).cells
    assert starts(cell, runs).tolist() == [[2, -600], [6, -600], [2, -200], [6, -200]]


def test_ids_hash_where_the_starts_really_lie_and_nothing_else():
    def id_of(keys, **given):
        return build_cell(circle(**keys), **given).id

    assert id_of({"start": [1, 2]}) != id_of({"start": [1, 3]})
    assert id_of({"box": [0, 1]}) != id_of({"box": [0, 2]})
    assert id_of({"box": [0, 2], "start": 1}, box="0:1") == id_of({"box": [0, 1]})
    plain = id_of({"root": [3, 4]})
    assert id_of({"root": [3, 4], "start": 1, "box": [0, 1]}, j=3, relative=False, rtol=0) == plain
    others = [{"relative": True}, {"rtol": 1e-8}, {"step_tol": 1e-8}, {"error_tol": 1e-8}]
    assert len({plain, *(id_of({"root": [3, 4]}, **given) for given in others)}) == 5


@pytest.mark.parametrize(
    ("keys", "given", "words"),
    [
        ({}, {}, "no root, start or box.*--box=-2:2"),
        ({"box": [0, 1]}, {"j": 3}, "neither a root nor a start.*leave out j"),
        ({"box": [0, 1]}, {"series": 2}, "neither a root nor a start"),
        ({}, {"box": "2:-2"}, "reversed range, from '2' to '-2'; give the lower end first"),
        ({}, {"box": "0:1,pi:4*atan(1)"}, "empty range"),
        ({}, {"box": "0:1,0:1,0:1"}, "3 ranges, but 'circle' has 2 variables"),
        ({}, {"box": "x=0:1,z=0:1"}, "one range each for 'x, y'"),
        ({}, {"box": "x=0:1,0:1"}, "name all or none"),
        ({}, {"box": "0:x"}, "The end 'x' of box"),
        ({}, {"box": (0, None)}, "The end 'None' of box"),
        *(
            ({}, {"box": typed}, "must be a range LOW:HIGH")
            for typed in ("", "2", "0:", "0:0.1:1", "0:1,", "0,5:1,5", "0 1 2 3", 2, [], {0, 1}, range(2))
        ),
        ({}, {"box": "0:inf"}, "float64"),
        ({}, {"box": (-math.inf, 0)}, "float64"),
        ({}, {"box": "0:1e400"}, "reaches 1e400; starts are float64"),
        ({"box": [0, "1e300"]}, {}, "The box of 'circle' reaches 1e300"),
        ({"start": "1e300"}, {}, "The start reaches 1e300"),
        ({}, {"box": "1:1 + 1e-15"}, "too narrow in 'x'.*at least 4e-13 wide"),
        ({}, {"box": "0:1e-400"}, "too narrow"),
        ({"root": [3, 4]}, {"box": "0:1e-20"}, "too narrow.*distance from the root"),
        ({"start": [0, 1]}, {"j": 14}, "alpha 1e-14 is too small.*in 'y'; take at least 2e-13"),
        ({"start": [1, "1e200"]}, {"alpha": "1e90", "relative": True}, "too large for 'y'"),
        ({"start": [1, 0]}, {"relative": True}, "'y' is 0.*--box"),
        ({"root": [3, 4]}, {"box": "0:1", "j": 3}, "so does j; give only one"),
        ({"root": [3, 4]}, {"box": "0:1", "alpha": 1}, "so does alpha"),
        ({"root": [3, 4]}, {"box": "0:1", "relative": True}, "so does relative"),
        ({"root": [3, 4]}, {"box": "0:1", "series": 2}, "no alpha for beta = alpha"),
        ({"root": [3, 4]}, {"step_tol": -1}, "step_tol must be a positive number"),
        ({"root": [3, 4]}, {"rtol": 2}, "between 0 and 1"),
    ],
    ids=str,
)
def test_bad_input_gets_the_cause_and_the_fix(keys, given, words):
    with pytest.raises(InputError, match=words):
        cells(circle(**keys), **given)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--relative", "'u1' is 0 there"),
        ("--box=0:1 --box=2:3", "--box is given 2 times"),
        ("--box=0:1 --j 3", "--box says where the starts lie, and so does --j"),
    ],
)
def test_bad_flags_write_nothing(flags, words, tmp_path, cli_here):
    result = cli_here("run", "--problem", "example1", *flags.split(), "--out", tmp_path / "out")
    assert result.returncode == 2 and words in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def mixed(make_folder):
    settings = {"problem": circle(root=[3, 4]), "method": "newton", "runs": 4, "rtol": "1e-30"}
    out = make_folder(**settings, box="2:5")
    make_folder(**settings, box="2:6", out=out)
    return make_folder(**settings, j=2, relative=True, out=out)


def test_the_rows_of_a_box_have_no_alpha(mixed):
    rows = broydenlab.load(mixed)
    assert rows[["alpha", "j"]].isna().to_numpy().tolist() == [[True, True]] * 8 + [[False, False]] * 4
    assert set(rows["status"]) == {"converged"}
    for frame in (broydenlab.status(mixed), broydenlab.table(mixed), broydenlab.compare_methods(mixed)):
        assert frame["alpha"].tolist() == pytest.approx([math.nan, math.nan, 0.01], nan_ok=True)
        assert frame["box"].tolist()[:2] == ["2:5", "2:6"]


@pytest.mark.parametrize("verb", ["status", "table", "methods"])
def test_labels_show_the_box_and_the_rules(verb, mixed, cli_here):
    result = cli_here(verb, mixed)
    assert result.returncode == 0
    assert all(word in result.stdout for word in ("2:5", "2:6", "relative", "rtol", "1e-30"))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"box": "2:5"}, "rtol = 1e-30, not none"),
        ({"j": 3, "rtol": "1e-30"}, "relative = true, not false"),
    ],
)
def test_a_folder_names_the_setting_that_differs(given, words, mixed, make_folder):
    with pytest.raises(InputError, match=words):
        make_folder(problem=circle(root=[3, 4]), method="newton", runs=4, out=mixed, **given)


def test_a_folder_notices_that_the_problems_start_was_moved(make_folder):
    settings = {"method": "newton", "j": 1, "runs": 1}
    out = make_folder(problem=circle(start=[2, 4]), **settings)
    with pytest.raises(InputError, match=r"circle with start = 2,4, not 2\.5,4; use"):
        make_folder(problem=circle(start=[2.5, 4]), out=out, **settings)


def test_only_the_papers_own_cells_are_compared_with_it(tmp_path, make_folder):
    file = tmp_path / "study.toml"
    groups = ("j = 3", "j = 3\nstep_tol = 1e-200", "box = [-1e-3, 1e-3]")
    file.write_text(
        'problem = "example1"\nseries = 1\nruns = 2' + "".join(f"\n[[group]]\n{g}" for g in groups)
    )
    reasons = broydenlab.compare(make_folder(file)).drop_duplicates("cell")["reason"].fillna("")
    assert reasons.tolist() == ["", "its runs also stop by step_tol", "the paper has no such cell"]
