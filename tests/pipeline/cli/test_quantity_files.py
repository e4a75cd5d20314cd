"""Users' quantities in files and in folders: the tutorial, mistakes, and what a folder keeps of them."""

import json
import re
import shlex
import shutil
from pathlib import Path

import manual
import numpy as np
import pandas as pd
import pytest
from users_files import save

import broydenlab
from broydenlab import InputError
from broydenlab._campaign.building import build_campaign
from broydenlab._campaign.methods.quantities import open_quantities
from broydenlab.solvers import Quantity, norm, singular_values

PAGE = manual.page("your-quantity.md")
SMALL = {"problem": "example1", "series": 1, "j": 3, "tol": "1e-20"}
HEAD = "import math, random\nfrom broydenlab.solvers import *\n"
MINE = HEAD + "y = Quantity('y', lambda F, x: (-1) ** x.k * x.error[1] / 10**400)\n"

pytestmark = pytest.mark.usefixtures("in_own_directory")


def test_the_page_from_a_conjecture_to_its_table(cli_here, scheduler, capsys):
    """The scheduler's worker does not have the file."""
    code, script = manual.blocks(PAGE, "python")
    save(re.search(r"Save this as `(.*?)`", PAGE)[1], code)
    printed = {}
    for line in "".join(manual.blocks(PAGE, "sh")).splitlines():
        _, verb, *words = shlex.split(line)
        if verb == "certify":  # of a few runs, as proofs are slow
            shutil.rmtree(words[0])
            few = {"runs": 2, "measure": "ratio.py:constant", "scheduler": scheduler, "progress": False}
            broydenlab.run(out=words[0], **SMALL, **few)
        result = cli_here(verb, *words, *["--scheduler", scheduler] * (verb in ("run", "certify")))
        assert result.returncode == 0, result.stderr
        printed[verb] = result.stdout
    exec(script, {})
    lines = [*printed["table"].splitlines(), *capsys.readouterr().out.splitlines()]
    assert [line for line in "".join(manual.blocks(PAGE, "text")).splitlines() if line not in lines] == []
    first, value = re.search(r"From k = (\d+) on it reads ([\d.]+)\.", PAGE).groups()
    last_column = re.findall(r"^ ?\d+  .*  (\S+)$", printed["single"], re.MULTILINE)
    assert set(last_column[int(first) :]) == {value} and "Proved: 2 of the 2" in printed["certify"]


@pytest.mark.parametrize(
    ("body", "line", "advice"),
    [
        ("return x.s", 3, "one real number"),
        ("norm(x.s)", 3, "`return`"),
        ("return math.log(norm(x.s))", 4, "write `log(a)`"),
        ("return x.err[0]", 4, "x has no `err`"),
        ("return x.error[7]", 4, "entries count from 0"),
        ("return 1 if norm(x.E) > 1 else 0", 4, "a quantity is recorded once"),
        ("return 2 ** singular_values(x.E)[0]", 4, "too few digits"),
        ("return F.step(x, x.s)", 4, "F has no `step`"),
        ("return random.random()", 3, "something else at each call"),
    ],
)
def test_a_mistake_gets_its_line_before_anything_is_written(body, line, advice, cli_here):
    """With no stated root too, although the runs then have no errors at first."""
    save("slip.py", f"{HEAD}def slip(F, x):\n    {body}\nq = Quantity('slip', slip)\n")
    flags = ["--equation", "x^2 - 2", "--box", "1:2", "--method", "broyden", "--measure", "slip.py"]
    result = cli_here("run", *flags, "--out", "out")
    assert result.returncode == 2 and not Path("out").exists()
    assert f"In quantity 'slip' (slip.py, line {line}): " in result.stderr and advice in result.stderr


@pytest.mark.parametrize(
    "names", [["Q"], ["R"], ["Status"], ["u2"], ["it"], ["coc"], ["log10_a"], ["a", "A"], ["a", "a_min"]]
)
def test_a_name_that_clashes_with_a_column_is_refused(names):
    with pytest.raises(InputError, match="more than case"):
        build_campaign(measure=[Quantity(name, lambda F, x: 1) for name in names], **SMALL)


def test_a_campaign_file_runs_no_code_and_all_its_groups_measure_the_same():
    save("mine.py", MINE + "open('ran', 'a')\n")
    save(
        "plan.toml",
        'problem = "example1"\nj = 3\n[[group]]\nmeasure = ["coc", "mine.py"]\n[[group]]\nseed = 1',
    )
    with pytest.raises(InputError, match=r"add --measure mine\.py"):
        build_campaign("plan.toml")
    assert not Path("ran").exists()
    cells = build_campaign("plan.toml", measure="mine.py").cells
    assert {tuple(x.name for x in cell.task.measure) for cell, _ in cells} == {("coc", "y")}


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ("norm(x.s) / norm(x.f)", "1 / norm(x.f) * norm(x.s)", "norm(x.previous.s) / norm(x.f)"),
        ("c * norm(x.memory[0])", "c * norm(x.memory[0])  # a remark", "c * norm(x.memory[1])"),
        ("c * x.f[20]", "(c * x.f[20])", "(c := 3) * x.f[20]"),
    ],
    ids=["by what it computes", "with a memory", "for many unknowns"],
)
def test_a_fingerprint_tells_versions_apart(first, same, other):
    def fingerprint(text, c=2):
        save("mine.py", f"{HEAD}c = {c}\nq = Quantity('a', lambda F, x: (\n{text}\n))")
        return open_quantities("mine.py", "measure")[0].fingerprint

    assert fingerprint(first) == fingerprint(same) != fingerprint(other)
    assert (fingerprint(first, c=3) == fingerprint(first)) == ("c *" not in first)


def test_a_folder_keeps_its_quantities_but_not_their_code(make_folder, scheduler, cli_here):
    there = {"scheduler": scheduler, "progress": False}
    folder = make_folder(runs=4, shard_size=2, measure=[save("mine.py", MINE), "coc"], **SMALL)
    rows, plain = (pd.read_parquet(path) for path in (folder, make_folder(runs=4, **SMALL)))
    pd.testing.assert_frame_equal(rows[plain.columns], plain)
    assert list(json.loads((folder / "_campaign.json").read_text())["quantities"]) == ["y", "coc"]
    assert not any(b"10**400" in path.read_bytes() for path in folder.rglob("*.*"))

    (summary,) = broydenlab.table(folder).itertuples()
    assert np.signbit([summary.y_min, summary.y_max]).tolist() == [True, False]
    assert summary.log10_y_min == pytest.approx(rows.log10_y_min.max())
    assert re.search(
        r",-\d\.\d{6}e-40\d,\d\.\d{6}e-40\d,", cli_here("table", folder, "--format", "csv").stdout
    )

    max(folder.glob("*/*/*.parquet")).unlink()
    edited = save("edited.py", MINE.replace("[1]", "[0]"))
    for call, keywords, message in [
        (broydenlab.rerun, {}, "pass it again, with --measure"),
        (broydenlab.rerun, {"measure": edited}, "another version"),
        (broydenlab.rerun, {"measure": "acoc"}, "a new folder"),
    ]:
        with pytest.raises(InputError, match=message):
            call(folder, **keywords, **there)
    with pytest.raises(InputError, match="give its --measure"):
        broydenlab.run(out=folder, runs=5, **SMALL, **there)
    broydenlab.rerun(folder, measure="mine.py", **there)
    broydenlab.run(out=folder, runs=5, measure="mine.py", **SMALL, **there)
    pd.testing.assert_frame_equal(broydenlab.load(folder)[:4][rows.columns[-13:]], rows[rows.columns[-13:]])
    assert broydenlab.load(folder).coc.notna().all()

    steps = broydenlab.replay(folder, "example1", 4, measure=["mine.py", Quantity("new", lambda F, x: x.k)])
    assert steps.attrs["agrees"] and steps.new.iloc[-1] == steps.k.iloc[-1]
    with pytest.warns(RuntimeWarning, match="to see y too"):
        assert "y" not in broydenlab.replay(folder, "example1", 4)
    assert set(broydenlab.certify(folder, **there).verdict) == {"open"}
    labels = [axes.get_ylabel() for axes in broydenlab.plot_convergence(folder, measure="mine.py").axes]
    assert labels[-2:] == ["|y|", "coc"]
    assert broydenlab.plot_distributions(folder).axes[-1].get_xlabel() == "final coc"


def test_a_table_says_in_how_many_runs_a_quantity_is_unsettled(make_folder, cli_here):
    gap = Quantity("gap", lambda F, x: singular_values(x.B)[1] - singular_values(3 * x.B)[1] / 3)
    folder = make_folder(runs=3, measure=[gap, Quantity("s", lambda F, x: norm(x.s))], **SMALL)
    with pytest.warns(RuntimeWarning, match="could not settle gap in 3 runs"):
        (summary,) = broydenlab.table(folder).itertuples()
    assert np.isnan(summary.gap_max) and summary.s_max > 0 and summary.kept == 3
    assert "could not settle gap" in cli_here("table", folder).stdout
