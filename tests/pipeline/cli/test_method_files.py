"""Methods in files: the manual's page as it stands, and when a file is run, taken again or refused."""

import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import manual
import pytest
from users_files import save

import broydenlab
from broydenlab import InputError
from broydenlab._campaign.building import build_campaign, build_cell

PAGE = manual.page("your-method.md")
SMALL = {"problem": "example1", "j": 3, "runs": 3, "tol": "1e-20"}
MINE = """\
from broydenlab.solvers import Iterate, Method, solve

def step(F, x):
    u = x.u - 1.2 * solve(F.jacobian(x.u), x.f)
    return Iterate(u, F(u))

method = Method("mine", [step])
"""
LOUD = MINE + "open('ran', 'a').write('x')\n"

pytestmark = pytest.mark.usefixtures("in_own_directory")


def test_the_page_from_a_paper_to_its_table_and_basins(cli_here, scheduler, monkeypatch):
    """The scheduler's worker has none of the files."""
    (code,), (problem,) = manual.blocks(PAGE, "python"), manual.blocks(PAGE, "toml")
    assert len(code.splitlines()) < 15
    for name, text in zip(re.findall(r"Save this as `(.*?)`", PAGE), (code, problem), strict=True):
        save(name, text)
    printed = {}
    for line in "".join(manual.blocks(PAGE, "sh")).replace("--pixels 100", "--pixels 3").splitlines():
        _, verb, *words = shlex.split(line)
        if verb == "certify":  # of a few runs, as proofs are slow
            shutil.rmtree(words[0])
            few = {"problem": "touch.toml", "method": "trapezoid.py", "runs": 2, "tol": "1e-20"}
            broydenlab.run(out=words[0], scheduler=scheduler, progress=False, **few)
        result = cli_here(verb, *words, *["--scheduler", scheduler] * (verb in ("run", "map", "certify")))
        assert result.returncode == 0, result.stderr
        printed[verb] = result.stdout
    lines = "".join(printed.values()).splitlines()
    assert [line for line in "".join(manual.blocks(PAGE, "text")).splitlines() if line not in lines] == []
    orders = re.findall(r"\d\.\d+", re.search(r"It reads (.*)", PAGE)[1])
    assert [line.split()[-2] for line in printed["single"].splitlines()[8:12]] == orders
    assert {Path(path).suffix for path in printed["map"].split() if Path(path).is_file()} == {".png", ".pdf"}
    assert "Proved: 2 of the 2" in printed["certify"]


def test_rerun_and_replay_take_the_file_again_and_check_it(cli_here, make_folder, scheduler):
    save("shares.py", "from functools import cache\n@cache\ndef share():\n    return 1.2\n")
    save("mine.py", "import shares\n" + MINE.replace("1.2", "shares.share()"))
    folder = make_folder(method=["mine.py", "newton"], **SMALL)
    before = broydenlab.load(folder)
    for shard in folder.glob("example1-*/**/*.parquet"):
        shard.unlink()
    rerun, replay = ("rerun", folder, "--scheduler", scheduler), ("replay", folder, "--run", 1)
    replay += ("--cell", "example1-mine")

    for command in rerun, replay:
        result = cli_here(*command)
        assert result.returncode == 2 and "--method FILE.py" in result.stderr
        result = cli_here(*command, "--method", save("edited.py", MINE.replace("1.2", "1.3")))
        assert result.returncode == 2 and "fingerprint" in result.stderr
    assert sorted(broydenlab.status(folder)["done"]) == [0, 3]
    assert cli_here(*rerun).stderr.startswith("Error: The runs of mine need code")
    assert cli_here(*rerun, "--method", "mine.py").returncode == 0
    assert broydenlab.load(folder).equals(before)
    result = cli_here(*replay, "--method", save("tidied.py", "# The same.\n" + MINE.replace("step", "go")))
    assert result.returncode == 0 and "agrees with the stored row" in result.stderr
    cell = before.query("method == 'mine'")["cell"].iloc[0]
    assert broydenlab.plot_convergence(folder, cell=cell, method="mine.py").axes[0].lines
    with pytest.raises(InputError, match="another version of mine"):
        make_folder(out=folder, method="edited.py", **SMALL)


def test_only_the_user_can_have_a_file_run(cli_here, make_folder):
    save("mine.py", LOUD)
    for methods in '["newton", "mine.py"]', '[{ name = "mine.py:mine" }]', '"newton, ./mine.py"', '["mine"]':
        for group in "", "[[group]]\n":
            save("study.toml", f'problems = ["example1"]\nj = 3\n{group}methods = {methods}\n')
            with pytest.raises(InputError, match=r"--method mine\.py"):
                build_campaign("study.toml")
    save("problem.toml", 'variables = ["x"]\nequations = ["x^2"]\nroot = [0]\nmethod = "mine.py"\n')
    assert cli_here("run", "--problem", "problem.toml", "--dry-run").returncode == 2
    assert not Path("ran").exists()

    save("study.toml", 'problems = ["example1"]\nj = 3\nmethods = ["newton", "mine.py"]\n')
    with pytest.raises(InputError, match="only if you name it"):
        build_campaign("study.toml", method=save("other.py", MINE))
    cells = build_campaign("study.toml", method="mine.py").cells
    assert [cell.method.name for cell, _ in cells] == ["newton", "mine"]
    assert Path("ran").read_text() == "x"

    folder = make_folder(method=save("named.py", MINE.replace('"mine"', '"mine.py"')), **SMALL)
    shutil.copy("mine.py", folder)
    assert cli_here("replay", folder, "--cell", "example1", "--run", 0).returncode == 2
    assert cli_here("rerun", folder).returncode == 0
    assert Path("ran").read_text() == "x"


def test_a_file_may_hold_several_methods_and_take_a_later_built_in_name(make_folder, cli_here):
    save("my methods, v2.py", MINE + 'second = Method("halley", [step, step])\n')
    file = "my methods, v2.py"
    assert build_cell("example1", method=f"{file}:second").method.name == "halley"
    with pytest.raises(InputError, match="choose one"):
        build_cell("example1", method=file)
    folder = make_folder(method=[file, "halley"], line_search="halving", **SMALL)
    rates = broydenlab.load(folder).groupby("cell", observed=True)["q"].median()
    assert sorted(rates) == pytest.approx([1 / 3, 0.4, 0.4], abs=1e-3)
    assert len(set(broydenlab.compare_methods(folder)["cell"])) == 3
    again = ("--problem", "example1", "--j", 3, "--runs", 3, "--tol", "1e-20", "--line-search", "halving")
    answer = " ".join(cli_here("run", *again, "--method", "halley", "--out", folder).stdout.split())
    assert re.search(r"your halley (\S+ ){3}0.4000", answer) and re.search(
        r"\d halley (\S+ ){3}0.3333", answer
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINE.replace("(F, x):", "(F, x)"), r"mine\.py, line 3: this is not valid Python"),
        (MINE.replace(" Method,", ""), r"mine\.py, line 7: .*add `from broydenlab.solvers import Method`"),
        (MINE.replace("1.2", "min(1, x.f[0])"), r"mine\.py, line 4.*`minimum"),
        (MINE.replace("method =", "#"), r"defines no method; end it with"),
        (MINE.replace('"mine"', '"newton"'), "belongs to a built-in method"),
        (MINE + "raise SystemExit(0)", r"line 8: this ends the program"),
        (MINE.replace("    u =", "    raise SystemExit(0)\n    u ="), r"py, line 4\): this ends the program"),
        (MINE + "import broydenlab\nbroydenlab.theory('example1', method='mine.py')", "runs itself"),
        (MINE + "again = Method('mine', [step, step])", "both called 'mine'"),
        (MINE.replace("1.2", "(g and 1)") + "g = (1 for _ in ())", "cannot be sent to a worker"),
    ],
)
def test_a_mistake_in_a_file_gets_a_sentence(text, message):
    with pytest.raises(InputError, match=message):
        build_campaign(method=save("mine.py", text), **SMALL)


def in_step(lines):
    return MINE.replace("    u =", "".join(f"    {line}\n" for line in lines) + "    u =")


INNER = "lambda a: while_loop(lambda b: b > 0, lambda b: b + 1, a, at_most=10000)"
ENDLESS = [
    (in_step(["while True: pass"]), 4),
    (in_step(["__import__('time').sleep(1e5)"]), 4),
    (in_step(["while True:", "    try: __import__('time').sleep(1e5)", "    except: pass"]), "[456]"),
    (in_step([f"while_loop(lambda a: a > 0, {INNER}, norm(x.f), at_most=10000)"]), 4),
    (MINE.replace("[step]", "[step], matrix=lambda F, u: all(0 < k for k in range(1, 10**15))"), 7),
    (MINE + "while True: pass", 8),
]


@pytest.mark.parametrize(("text", "line"), ENDLESS)
def test_a_loop_without_end_is_stopped_and_its_line_named(text, line, cli_here, monkeypatch):
    build_campaign(method=save("quick.py", MINE), **SMALL)  # which does all imports
    for module in ("solvers._methods.blame", "_campaign.methods.user_code"):
        monkeypatch.setattr(f"broydenlab.{module}.USER_CODE_SECONDS", 0.5)
    file = save("mine.py", text.replace("Iterate, Method, solve", "*"))
    result = cli_here("run", "--problem", "example1", "--method", file, "--dry-run")
    assert result.returncode == 2 and re.search(
        rf"mine\.py, line {line}\b.*give each loop an end", result.stderr
    )


def test_so_it_is_outside_the_main_thread(monkeypatch):
    monkeypatch.setattr("broydenlab.solvers._methods.blame.USER_CODE_SECONDS", 0.5)
    with ThreadPoolExecutor(1) as thread, pytest.raises(InputError, match="give each loop an end"):
        thread.submit(build_campaign, method=save("mine.py", ENDLESS[0][0]), **SMALL).result()


def test_a_warning_is_one_line_on_the_command_line(cli_here):
    file = save("mine.py", MINE.replace("1.2", "4 / 3"))
    result = cli_here("run", "--problem", "example1", "--method", file, "--dry-run")
    assert result.returncode == 0
    assert re.search(r"^Warning: In method 'mine' \(mine.py, line 4\).*Fraction\(4, 3\)", result.stderr, re.M)
