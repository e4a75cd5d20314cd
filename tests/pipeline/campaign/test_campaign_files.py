"""Campaign files: what they mean, how flags act on them, and how they are refused."""

import re

import manual
import pytest

from broydenlab import InputError
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.settings.defaults import PAPER

STUDY = """
# Größe: naïve starts
problems = ["example1"]
j = [2]
runs = 50
tol = 1e-1000
seed = 7
max_iterations = 80

[[group]]
methods = ["newton", { name = "smp", a = [0.3, 0.6], C = 2 }]
filter = "off"

[[group]]
series = [2, 3]
alpha = [0.01, 0.25]
runs = 20
filter = { q = [0.6, 0.63] }
"""
SMP_3, SMP_6 = "smp(C=2, a=0.3)", "smp(C=2, a=0.6)"


@pytest.fixture
def write(tmp_path):
    def write(content, name="study.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def outline(campaign):
    return [(cell.method.label, cell.alpha, cell.task.beta, runs) for cell, runs in campaign.cells]


def test_groups_inherit_from_the_top_level(write):
    campaign = build_campaign(write(STUDY))
    assert outline(campaign) == [
        ("newton", "1e-2", "0", 50),
        (SMP_3, "1e-2", "0", 50),
        (SMP_6, "1e-2", "0", 50),
        ("bmp", "1e-2", "1e-2", 20),
        ("bmp", "0.25", "0.25", 20),
        ("broyden", "1e-2", "0", 20),
        ("broyden", "0.25", "0", 20),
    ]
    assert {(c.task.tol, c.seed, c.task.max_iterations) for c, _ in campaign.cells} == {("1e-1000", 7, 80)}
    assert [c.rate_filter and c.rate_filter.q for c, _ in campaign.cells] == [None] * 3 + [(0.6, 0.63)] * 4


def test_a_file_and_flags_give_the_same_cells(write):
    file = write('problem = "example4"\nmethod = "smp"\noptions = {a = 0.3}\nj = 2\nmax-iterations = 9')
    flags = {"problem": "example4", "method": "smp", "options": {"a": "0.3"}, "j": "2", "max_iterations": 9}
    assert build_campaign(file) == build_campaign(**flags)


def test_numbers_keep_all_their_digits(write):
    file = write('problem = "example1"\nseries = 1\nalpha = 0.10000000000000000001\nruns = 1e6')
    assert outline(build_campaign(file)) == [("bmp", "0.10000000000000000001", "0", 1_000_000)]


def test_a_cell_asked_for_twice_gets_the_larger_count(write):
    file = write('problem = "example1"\nseries = 1\nj = 1\n[[group]]\nruns = 9\n[[group]]\nruns = 5')
    assert outline(build_campaign(file)) == [("bmp", "0.1", "0", 9)]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\n\n \n").encode(),
        lambda text: re.sub(r"\w+ =|\[\[group", lambda key: key[0].upper(), text).encode(),
        lambda text: re.sub(r"\w+ =|\[\[group", lambda key: key[0].title(), text).encode(),
    ],
    ids=["bom", "utf-16", "utf-16-unmarked", "cp1252", "crlf", "blank-lines", "upper-keys", "title-keys"],
)
def test_however_it_was_saved(write, save):
    assert build_campaign(write(save(STUDY), "saved.toml")) == build_campaign(write(STUDY))


def test_problem_files_are_found_beside_the_campaign_file(write):
    write('variables = ["x"]\nequations = ["x^2"]\nroot = ["0"]', "work/square.toml")
    inline = '{name = "cube", variables = ["x"], equations = ["x^3"], root = [0]}'
    campaign = build_campaign(
        write(f'problems = ["square.toml", {inline}]\nseries = 1\nj = 1', "work/a.toml")
    )
    assert [cell.problem.name for cell, _ in campaign.cells] == ["square", "cube"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({"method": "smp"}, [(SMP_3, "1e-2", "0", 50), (SMP_6, "1e-2", "0", 50)]),
        (
            {"method": "smp", "options": {"a": "0.1", "C": 3}, "runs": 4},
            [("smp(C=3, a=0.1)", "1e-2", "0", 4)],
        ),
        ({"method": "broyden"}, [("broyden", "1e-2", "0", 20), ("broyden", "0.25", "0", 20)]),
        ({"alpha": 0.25}, [("bmp", "0.25", "0.25", 20), ("broyden", "0.25", "0", 20)]),
        ({"method": "newton", "j": 7}, [("newton", "1e-7", "0", 50)]),
        ({"method": "smp", "series": 2}, [(SMP_3, "1e-2", "1e-2", 50), (SMP_6, "1e-2", "1e-2", 50)]),
        ({"method": "chord", "filter": "off"}, [("chord", "1e-2", "0", 50), ("chord", "0.25", "0", 20)]),
    ],
)
def test_flags_select_from_a_file_or_override_it(write, flags, expected):
    assert outline(build_campaign(write(STUDY), **flags)) == expected


def test_another_problem_takes_the_place_of_the_files(write):
    campaign = build_campaign(write(STUDY), problem="example2")
    assert {cell.problem.name for cell, _ in campaign.cells} == {"example2"}
    assert outline(campaign) == outline(build_campaign(write(STUDY)))


def test_selecting_from_the_papers_file():
    flags = {"problem": "example4", "series": 3, "j": 2}
    assert build_campaign(PAPER, **flags) == build_campaign(**flags)
    ((cell, runs),) = build_campaign(PAPER, problem="chandrasekhar:2", series=1, j=1).cells
    assert (cell.task.tol, runs) == ("1e-100", 125_000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rnus = 5", "Unknown key 'rnus'; did you mean 'runs'?"),
        ("tolerance = 1e-9", "did you mean 'tol'?"),
        ("max_iter = 5", "did you mean 'max_iterations'?"),
        ("[[group]]\n[[group]]\nsead = 1", "group 2: Unknown key 'sead'; did you mean 'seed'?"),
        ("workers = 2", "give it as the flag --workers"),
        ("colour = 1", "the keys are problem, series"),
        ('problems = ["example2"]', "problem and problems are the same key"),
        ('equations = ["x"]', "give it after --problem"),
        ("runs = -1", "runs must be a whole number of at least 1, not '-1'"),
        ("runs = [1, 2]", "runs must be a whole number"),
        ("tol = nan", "tol must be a decimal number"),
        ("alpha = inf", "alpha must be a positive number"),
        ("series = 1\nbeta = 0", "both set beta"),
        ('methods = ["newtn"]', "did you mean newton?"),
        ('methods = [{name = "smp", b = 1}]', "option 'b': smp has C and a"),
        ('methods = [{name = "smp", a = 0.9}]', "0.618"),
        ("options = {a = 0.5}", "option 'a': bmp has none; broyden has none"),
        ("filter = {q = [0.7, 0.6]}", "low < high"),
        ("filter = {r = [0, 1]}", "auto, off, or intervals"),
        ("group = 3", "[[group]]"),
        ("[[group]]\n[[group.group]]", "nested"),
        ("runs = ", "not valid TOML"),
    ],
)
def test_a_bad_file_is_named_with_cause_and_fix(write, text, message):
    path = write(f'problem = "example1"\n{text}')
    with pytest.raises(InputError) as error:
        build_campaign(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_an_empty_file_is_not_the_papers_campaign(write):
    with pytest.raises(InputError, match="No problem is named"):
        build_campaign(write(""))


def test_the_files_in_the_manual(write):
    page = manual.page("running.md")
    files = re.findall(r"```toml\n(# (\d+) cells.*?)```", page, re.DOTALL)
    assert len(files) == page.count("```toml") > 0
    for text, cells in files:
        assert len(build_campaign(write(text)).cells) == int(cells)
