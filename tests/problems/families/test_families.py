"""A family is the same problem as its equations written out, and a bad one is refused before it is."""

import random
import re
from itertools import product

import manual
import pytest

import broydenlab
from broydenlab import InputError, Problem, load_problem
from broydenlab._campaign.building import build_campaign
from broydenlab.problems._formulas.parsing.parser import Parser

H_EQUATION, GRID = manual.blocks(manual.sections("problems.md", "Families of equations"), "toml")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "h.toml").write_text(text, encoding="utf-8")
        return tmp_path / "h.toml"

    return save


def family(equations, variables="x[1..n]", start=1, **parameters):
    return Problem(variables=[variables], equations=equations, parameters={"n": 4} | parameters, start=start)


def assert_written_out(problem, equations):
    assert problem.key == Problem(variables=problem.variables, equations=equations).key


def test_the_h_equation_in_ten_lines_has_the_published_residuals(saved):
    """From C. T. Kelley's SIAMFANLEquations.jl."""
    assert len(H_EQUATION.splitlines()) <= 10
    steps = broydenlab.single(saved(H_EQUATION), method="anderson", options={"m": 2}, tol="1e-8")
    assert [float(f"{10**x:.6g}") for x in steps.log10_residual] == [
        *(1.47613, 0.747800, 0.216609, 4.32017e-2, 2.66867e-2),
        *(6.82965e-3, 2.70779e-4, 6.51027e-5, 7.35581e-7, 1.85649e-9),
    ]


def test_a_sweep_shows_the_rate_change(saved, tmp_path, cli_here, scheduler):
    flags = ["--set", "c=0.9,1", "--set", "n=2", "--method", "newton", "--j", 2, "--runs", 2, "--tol", 1e-30]
    done = cli_here(
        "run", "--problem", saved(H_EQUATION), *flags, "--out", tmp_path / "out", "--scheduler", scheduler
    )
    assert re.search(r"^h \(c=0.9, n=2\) .* 2\.00 +superlinear$", done.stdout, re.MULTILINE), done
    assert re.search(r"^h \(c=1, n=2\) .* 0\.5000 +0\.5000$", done.stdout, re.MULTILINE)


def test_a_sweep_has_a_cell_for_each_combination(saved):
    path = saved(H_EQUATION)
    cells = build_campaign(None, problem=path, set=["c=0.50,1-1e-6", "n=2..3"], method="newton", j=2).cells
    problems = [cell.task.problem for cell, _ in cells]
    assert [p.name for p in problems] == [f"h (c={c}, n={n})" for c in ("0.5", "1-1e-6") for n in (2, 3)]
    edited = H_EQUATION.replace("n = 16", "n = 3").replace("0.99", "0.999999")
    assert problems[3].key == load_problem(saved(edited)).key != problems[1].key


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("cc=1", "no parameter 'cc'"),
        ("c", "NAME=VALUE"),
        ("c=1,0.5", "use `run` for a sweep"),
        ("c=c+1", "defines 'c' by itself"),
        ("n=10^9", "1,024 variables at most"),
        ("n=1..5000", "1,000 combinations"),
    ],
)
def test_bad_settings(saved, cli_here, setting, message):
    done = cli_here("inspect", saved(H_EQUATION), "--set", setting)
    assert done.returncode == 2 and message in done.stderr


def test_a_grid_with_boundary_values(saved):
    def u(i, j):
        return f"u[{i},{j}]" if 1 <= min(i, j) <= max(i, j) <= 3 else f"sin(pi*{j}/4)" if i == 0 else "0"

    problem, places = load_problem(saved(GRID)), list(product((1, 2, 3), repeat=2))
    assert list(problem.variables) == [u(i, j) for i, j in places]
    around = {(i, j): " + ".join([u(i - 1, j), u(i + 1, j), u(i, j - 1), u(i, j + 1)]) for i, j in places}
    assert_written_out(problem, [f"16*({around[at]} - 4*{u(*at)}) + exp({u(*at)})" for at in places])


@pytest.mark.parametrize(
    ("equations", "parameters", "written"),
    [
        ("x[i] - x[i-1]^2 for i = 1..n", {"x[0]": "x[n]"}, "x[1] - x[2]^2; x[2] - x[1]^2"),
        ("x[mod(i, n) + 1] - w[i] for i = n..1 step -1", {"w": [5, 7]}, "x[1] - 7; x[2] - 5"),
        ("x[i] + 1; x[i+1]^2 for i = 1..n step 2", {}, "x[1] + 1; x[2]^2"),
        ("x[i] - f[i+28]/f[28] for i = 1..n", {"f[k]": "k*f[k-1]", "f[0]": 1}, "x[1] - 29; x[2] - 870"),
        ("x[i] - prod(x[j] for j = 1..i-1) for i = 1..n", {}, "x[1] - 1; x[2] - x[1]"),
        ("x[i] - sum(x[j] for j = 3..n) for i = 1..n", {}, "x[1]; x[2]"),
        ("x[i] - sum(j*k for j = 1..i, k = 1..j) for i = 1..n", {}, "x[1] - 1; x[2] - 7"),
        (
            "sum(A[i,j]*x[j] for j = 1..n) for i = 1..n",
            {"A": [[1, 2], [3, 4]]},
            "x[1] + 2*x[2]; 3*x[1] + 4*x[2]",
        ),
        (
            "x[i] - sum(a[j] for j = 1..i) for i = 1..n",
            {"a[i]": "1 + sum(a[j] for j = 1..i-1)"},
            "x[1] - 1; x[2] - 3",
        ),
    ],
)
def test_each_form(equations, parameters, written):
    assert_written_out(family([equations], n=2, **parameters), written.split("; "))


@pytest.mark.parametrize("seed", range(40))
def test_random_sums_are_their_terms_written_out(seed):
    chance = random.Random(seed)

    def term(depth):
        if not depth:
            return chance.choice(["x[{i}]", "x[{j}]", "{i}", "{j}", "m[{j}]", "K[{i},{j}]", "3", "x[1]"])
        form = chance.choice(["A + B", "A - B", "A*B", "A*B", "A/(m[{i}] + {j})", "A^2", "exp(A/99)", "-A"])
        return "(" + re.sub("[AB]", lambda _: term(depth - 1), form) + ")"

    body, kind = term(3), chance.choice(["sum", "sum", "prod"])
    last, sign = chance.choice(["3", "i"]), " + " if kind == "sum" else "*"
    parameters = {"m[k]": "k - 1/2", "K[k,l]": "k/(k + 2*l)"}
    text = f"x[i] - 2/7*{kind}({body.format(i='i', j='j')} for j = 1..{last}) for i = 1..3"
    rows = [
        f"x[{i}] - 2/7*({sign.join(body.format(i=i, j=j) for j in range(1, (i if last == 'i' else 3) + 1))})"
        for i in (1, 2, 3)
    ]
    plain = [
        re.sub(r"K\[(.),(.)\]", r"(\1/(\1 + 2*\2))", re.sub(r"m\[(.)\]", r"(\1 - 1/2)", row)) for row in rows
    ]
    assert_written_out(family([text], n=3, **parameters), plain)


@pytest.fixture
def formulas(monkeypatch):
    """An entry for each part of a formula that is built."""
    built, build = [], Parser._formula
    monkeypatch.setattr(Parser, "_formula", lambda *args: built.append(None) or build(*args))
    return built


def test_reading_n_squared_terms_takes_formulas_in_proportion_to_n(saved, formulas):
    counts = []
    for n in (31, 62):
        formulas.clear()
        load_problem(saved(H_EQUATION), set={"n": n})
        counts.append(len(formulas))
    assert 1.5 < counts[1] / counts[0] < 2.1


@pytest.mark.parametrize(
    ("equation", "keys", "message"),
    [
        ("x[i+1] for i = 1..n", {}, r"equation 4 .* x\[5\], whose index is out of range .*\"x\[5\]\" = 0"),
        ("x[i] - w[i] for i = 1..n", {"w": [1, 2]}, r"w goes from w\[1\] to w\[2\]"),
        ("x[i/2] for i = 1..n", {}, "'i/2', which is 0.5"),
        ("x[i,1] for i = 1..n", {}, "x takes 1 index"),
        ("x[i] for i = 2..n", {}, r"3 equations but 4 variables \('x\[i\] for i = 2..n' gives 3\)"),
        ("x[i]", {}, '1 equation but 4 variables.*"… for i = 1..n"'),
        ("x[i] for i = 1..n", {"n": 0}, "empty as it goes from 1 to 0"),
        ("x[i] for i = n..1", {}, "empty as it goes from 4 to 1"),
        ("x[i] - sum(x[j] for j = n..1) for i = 1..n", {}, "empty as it goes from 4 to 1"),
        ("x[i] - prod(x[j] for j = 2..1) for i = 1..n", {}, "empty as it goes from 2 to 1"),
        ("x[i] - sum(x[j] for j = 1..n if j != i) for i = 1..n", {}, "split the range"),
        ("x[i] - sum(x[i] for i = 1..n) for i = 1..n", {}, "rename the index"),
        ("sum(x[j]/(i - j) for j = 1..n) for i = 1..n", {}, "divides by zero, in the term for j = 1"),
        ("x[i] for i = 1..n", {"n": "n + 1"}, "defines 'n' by itself"),
        ("x[i] - a[i] for i = 1..n", {"a[i]": "b[i]", "b[i]": "a[i]"}, r"defines 'a\[1\]' by itself"),
        ("x[i] - a[i] for i = 1..n", {"a[i]": "a[i-1]"}, "give its first values"),
        ("x[i] - a[0,0] for i = 1..n", {"a[0,j]": 1, "a[i,0]": 2}, "give different values"),
    ],
)
def test_mistakes(equation, keys, message):
    with pytest.raises(InputError, match=message):
        family([equation], **keys)


@pytest.mark.parametrize(
    ("term", "keys", "message"),
    [
        ("1", {"n": "10^9"}, "1,000,000,000 members"),
        ("1", {"variables": "x[1..n, 1..n]", "n": 100}, "10,000 variables"),
        ("1", {"start": "i for i = 1..10^9"}, "1,000,000,000 members"),
        ("sum(j for j = 1..10^9)", {}, "5,000,000 terms"),
        ("sum(j for j = 1..10^30)", {}, r"beyond ±10\^18"),
        ("sum(i*j for j = 1..2000000)", {}, "equation 3 .* 5,000,000 terms"),
        ("sum(sum(sum(j*k*l for j = 1..999) for k = 1..999) for l = 1..999)", {}, "5,000,000 terms"),
        ("sum(j*k for k = 1..10^6, j = 1..k)", {}, "100,000 sums"),
        ("sum(a[j] for j = 1..1000)", {"a[j]": "sum(j*k for k = 1..10^5)"}, "5,000,000 terms"),
        ("sum(sin(j*x[i]) for j = 1..10^5)", {}, "a formula for each of 400,000 terms"),
        ("prod(j for j = 1..10^6)", {}, "a formula for each of 1,000,000 terms"),
    ],
)
def test_what_is_too_large_is_refused_before_it_is_written_out(term, keys, message, formulas):
    with pytest.raises(InputError, match=message):
        family([f"x[i] - {term} for i = 1..n"], **keys)
    assert len(formulas) < 1000


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("brown-almost-linear:4", "af7c40dbcad1"),
        ("broyden-tridiagonal:4", "bb26c6cfa111"),
        ("chandrasekhar:4", "468597564dd5"),
        ("kss:4", "ac260f9824ba"),
        ("rosenbrock:4", "0b2c31a96585"),
        ("trigonometric:4", "a8e4baaeca74"),
        ("powell-singular:4", "a13599a1e800"),
        ("schnabel-frank:2:rosenbrock:4", "86872000e093"),
    ],
)
def test_the_catalogues_families_keep_the_cell_ids_of_stored_folders(name, digest):
    ((cell, _),) = build_campaign(None, problem=name, series=1, j=3).cells
    assert cell.id.endswith(digest)


def test_a_parameter_that_none_of_many_problems_has():
    with pytest.raises(InputError, match="None of these 4 problems has a parameter 'c'"):
        broydenlab.run(set={"c": 1}, dry_run=True)
