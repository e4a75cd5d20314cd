import codecs
import json
import re

import manual
import pytest
from formula_tools import problem

from broydenlab.problems import InputError, Problem, load_problem

CLEAN = """\
name = "Müller’s"
variables = ["x", "y"]
equations = ["x² = C·y", "y = 2*x - c"]
root = ["1", "1"]

[parameters]
C = "1"
c = "1"
"""


def load(tmp_path, content):
    path = tmp_path / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_problem(str(path))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + CLEAN.replace("\n", "\r\n").encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("name = ", "  NAME\u00a0= ")
        .replace("root", "Root")
        .replace("parameters", "Parameters"),
        CLEAN.replace('"1"', "1"),
        "[problem]\n" + CLEAN.replace("[parameters]", "[problem.parameters]"),
    ],
    ids=range(12),
)
def test_any_editor_gives_the_same_problem(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, CLEAN)


@pytest.mark.parametrize("content", ['name = "Задача"'.encode("cp1251"), CLEAN.encode() + b"# \xe9"])
def test_other_code_pages_are_refused_not_garbled(tmp_path, content):
    with pytest.raises(InputError, match="save it as plain text in UTF-8"):
        load(tmp_path, content)


def test_numbers_without_quotes_are_exact(tmp_path):
    text = 'variables = "x"\nequations = "x = a + b"\nroot = 0.1\nparameters = {a = 1e-400, b = "0.1 - a"}'
    loaded = load(tmp_path, text)
    assert (loaded.name, loaded.key, loaded.refinement) == ("mine", problem("x - 1/10", "1/10").key, None)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("equations", "equatons", "did you mean 'equations'"),
        ("equations", "#", "'equations' is missing"),
        ('root = ["1", "1"]\n\n[parameters]', '[parameters]\nroot = ["1", "1"]', "move that table"),
        ("root", "ROOT = [0, 0]\nroot", "mean the same"),
        (', "y = 2*x - c"', "", "1 equation but 2 variables"),
        ('"1", "1"', '"1"', "1 root value but 2 variables"),
        ('"1", "1"', "1/1, 1", r"line 4.*put formulas in quotes"),
        ('"1", "1"', "true, 1", "root value 1 is of type bool"),
        ('"1", "1"', "[1], 1", "root value 1 is of type list"),
        ('"1", "1"', "nan, 1", "finite"),
        ('"1", "1"', "1e99999999999999999999999, 1", "too large|keep exponents"),
        ('"x", "y"', "“x”, “y”", "straight quotes"),
        ('"x", "y"', '"x", "x"', "declared twice"),
        ('"x", "y"', '"x", "2y"', "cannot be the name"),
        ('"x", "y"', "", "from 1 to 1024"),
        ('"x", "y"', ",".join(f'"x{i}"' for i in range(1025)), "from 1 to 1024"),
        ('c = "1"', 'c = "2*c"', "defines 'c' by itself"),
        ('c = "1"', 'x = "1"', "declared twice"),
        ('"Müller’s"', "3", "name must be text"),
        ("root", "rank_loss = 1\nroot", "singular already"),
        ("root", "rank_loss = 3\nroot", "from 0 to 2"),
        ("2*x", "1/2x", r"equation 2 \('y = 1/2x - c'\)"),
        ('["1", "1"]', "[" * 10_000 + "]" * 10_000, "nested too deeply|not valid TOML"),
        ("root", "#" * 2_000_000 + "\nroot", "larger than the limit"),
        ("root", "\0root", "not text"),
        ("root", "a." * 50_000 + "a = 1\nroot", "nested too deeply"),
    ],
    ids=range(26),
)
def test_bad_files_name_the_file_and_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"^{re.escape(str(tmp_path))}.mine.toml: .*({cause})"):
        load(tmp_path, CLEAN.replace(old, new, 1))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("exampel1", "did you mean 'example1'"),
        ("absent.toml", "no such file"),
        (".", "is a directory"),
        ("", "neither in the catalogue nor a file"),
        ("a\0b.toml", "cannot read"),
        ("powell-singular:6", "N = 4, 8, …, 1000"),
        ("chandrasekhar:many", "not a size"),
        ("schnabel-frank:example1", "singular already"),
        ("schnabel-frank:0:example4", "from 1 to 3"),
        ("schnabel-frank", "schnabel-frank:1:rosenbrock"),
        (7, "not a problem"),
    ],
)
def test_bad_names(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_problem(spec)


def test_the_command_exits_2_with_one_line(tmp_path, cli):
    (tmp_path / "bad.toml").write_text('variables = ["x"]\nequations = ["x - 9^9^9"]\nroot = [0]')
    result = cli("inspect", "bad.toml", cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "bad.toml: equation 1" in result.stderr


def test_names_stay_text(tmp_path, cli_here):
    load(tmp_path, CLEAN.replace("Müller’s", r"[red]{x}\u001b[2J"))
    shown = cli_here("inspect", tmp_path / "mine.toml").stdout
    assert "[red]{x}" in shown and "\x1b" not in shown
    assert json.loads(cli_here("inspect", tmp_path / "mine.toml", "--format", "json").stdout)["a2"]


def test_the_files_in_the_manual_have_roots_with_a2(tmp_path):
    text = manual.sections("problems.md", "Problem files", "Stating a root")
    assert {load(tmp_path, block).kind.a2 for block in manual.blocks(text, "toml")} == {True}


def test_a_file_named_without_its_ending_is_suggested(tmp_path):
    (tmp_path / "mine.toml").touch()
    with pytest.raises(InputError, match=r"for the file, write 'mine\.toml'"):
        load_problem("mine", folder=tmp_path)


def test_a_start_or_a_box_can_stand_in_for_the_root():
    problem = Problem(variables="x, y", equations=["x^2 - 2", "y"], start=1, box=["-pi", 4])
    assert not problem.has_root and problem.root == () and [*map(float, problem.start_values)] == [1, 1]
    assert [[*map(float, ends)] for ends in problem.box_values] == [[-3.141592653589793, 4]] * 2
    assert Problem.from_dict(problem.to_dict()) == problem
    with pytest.raises(InputError, match="states no root"):
        _ = problem.kind


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"box": [1, 1]}, "empty in 'x'"),
        ({"box": {"y": [2, 1], "x": [0, 1]}}, "reversed in 'y'"),
        ({"box": [[0, 1]] * 3}, "3 ranges but the problem has 2 variables"),
        ({"box": [0, 1, 2]}, "must be one range"),
        ({"box": 3}, "must be one range"),
        ({"box": [0, "x"]}, "depends on a variable"),
        ({"start": [1]}, "1 start value but 2 variables"),
        ({"start": 0, "rank_loss": 1}, "needs a root"),
        ({"parameters": {"start": 0}}, "move that table"),
    ],
)
def test_bad_starts_and_boxes(keys, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_dict({"variables": ["x", "y"], "equations": ["x^2 - 2", "y"], **keys})


@pytest.mark.parametrize("minus", "−–‑")
def test_any_dash_before_a_bare_number_is_a_minus(minus, tmp_path):
    (path := tmp_path / "a.toml").write_text(
        f'name = "a{minus}b"\nequations = ["x"]\nbox = [{minus}2, 1e{minus}3]  # {minus}', "utf-8"
    )
    problem = load_problem(path)
    assert (problem.name, [float(x) for x in problem.box_values[0]]) == (f"a{minus}b", [-2, 0.001])


@pytest.mark.parametrize(
    "line",
    [
        *("box = [-2,5, 2,5]", "box = [-2,5,2,5]", "box = [[−2,5, 2,5], [0, 1]]", "box = [-2,5; 2,5]"),
        *("start = [1,5, 2,5]", "start = [0,05, 1e-3]", "start = 0,5", "parameters = {c = 1,5}"),
    ],
)
def test_a_decimal_comma_is_named(line, tmp_path):
    (path := tmp_path / "a.toml").write_text(f'equations = ["x", "y"]\n{line}', "utf-8")
    with pytest.raises(InputError, match="decimal comma"):
        load_problem(path)


def test_a_list_that_can_be_read_either_way_is_read_as_toml_with_a_warning(tmp_path):
    (path := tmp_path / "a.toml").write_text('equations = ["x", "y", "z"]\nstart = [1,5, 2]')
    with pytest.warns(RuntimeWarning, match="decimal comma in 1,5"):
        assert [float(x) for x in load_problem(path).start_values] == [1, 5, 2]
