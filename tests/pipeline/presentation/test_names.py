"""A root has one short name in all that is said of a folder, and its label in the data."""

import re

import broydenlab
from broydenlab import Problem
from broydenlab._verbs.overview import Overview


def names_in(text):
    """By the one coordinate of each root."""
    return {(name, float(x.replace("−", "-"))) for name, x in re.findall(r"\b([A-Z]{1,3}) \((\S+)\)", text)}


def test_every_verb_has_the_same_names_whichever_cell_it_shows(make_map, make_folder, cli_here):
    problem, newton = Problem(name="cubic", equations="x^3 - x"), {"method": "newton", "tol": "1e-20"}
    folder = make_map(problem, box="-0.3:2.1", pixels=3, **newton)
    make_folder(
        out=folder, problem=problem, box="-3:-0.2", runs=40, **newton | {"method": ["halley", "chebyshev"]}
    )
    rows = broydenlab.load(folder).assign(x=lambda rows: rows.limit.str[0])
    expected = set(zip("ABC", rows.x.value_counts().index, strict=True))
    assert ("A", -1) in expected  # which no pixel of the map reaches

    printed = {verb: cli_here(verb, folder).stdout for verb in ("roots", "table", "methods")}
    for text in (Overview(folder).text(), printed["roots"], printed["methods"]):
        assert names_in(text) == expected
    in_table = re.findall(r" ([A-C]) .* x = (\S+)", printed["table"])
    assert {(name, float(x)) for name, x in in_table} == expected
    legend = [text.get_text() for text in broydenlab.plot_map(folder).legends[0].get_texts()]
    assert {(text[0], float(text.split()[1])) for text in legend} == expected - {("A", -1)}

    for name, x in expected:
        row = rows[rows.x == x].iloc[-1]
        replay = cli_here("replay", folder, "--cell", row.cell, "--run", row.run).stdout
        assert f"the root {name} at x = {x:g}," in " ".join(replay.split())
        assert [text.count(row.root) for text in (replay, printed["roots"], printed["table"])] == [1, 1, 1]
    assert set(broydenlab.roots(folder).root) == set(rows.root)


def test_many_roots_leave_short_names_to_the_next_problem(make_folder, cli_here):
    problems = [Problem(name="wave", equations="sin(x)"), Problem(name="line", equations="x - 1/2")]
    folder = make_folder(problem=problems, box="-300:300", method="newton", runs=40, tol="1e-20")
    found = names_in(cli_here("roots", folder, "--columns=root").stdout)
    names = {name for name, _ in found}
    assert len(found) == len(names) == broydenlab.load(folder).root.nunique() > 27
    assert {"Z", "AA"} <= names and ("I", 0.5) in found
    assert names_in(cli_here("roots", folder, "--most=2").stdout) < found
