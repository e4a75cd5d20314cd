"""Functions with local variables and loops, pasted from other languages."""

import math
import re
import subprocess

import pytest
from programs import PROGRAMS, random_program

import broydenlab
from broydenlab import InputError, Problem, load_problem


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_function_is_the_formulas_that_it_computes(name):
    text, variables, formulas, keys = PROGRAMS[name]
    posed_as, keys = keys.get("posed_as", "equations"), {k: v for k, v in keys.items() if k != "posed_as"}
    for saved in (text, "\ufeff" + text.replace("\n", " \r\n") + "\r\n"):
        problem = Problem(**keys, **{posed_as: saved})
        assert problem.variables == tuple(variables.split())
        assert problem.key == Problem(variables=list("abcd"[: problem.n]), **{posed_as: formulas}).key
    assert Problem.from_dict(problem.to_dict()) == problem


@pytest.mark.parametrize("seed", range(25))
def test_each_language_gives_what_python_computes(seed):
    n, texts = random_program(seed)
    names = {name: getattr(math, name) for name in ("sin", "cos", "atan")}
    exec(texts["Python"], names)
    traced = Problem.from_function(names["f"], n, posed_as="equations")  # which compares it with the function
    assert {Problem(equations=text, start=[0] * n).key for text in texts.values()} == {traced.key}


@pytest.mark.parametrize(
    ("text", "start", "root"),
    [
        (PROGRAMS["tank"].text, [4, 1], [3.676470588, 1.150447483]),
        ("g(s) = 3 .* exp.(-s) .- s", [1], [1.049908895]),
        ("100*(2*norm.cdf(s/2) - 1) - 8", [0.5], [0.200867441]),
        ("5/2 w Exp[w] == 4", [1], [0.753298004]),
    ],
)
def test_the_roots_are_those_of_the_functions(text, start, root):
    last = broydenlab.single(Problem(equations=text), start, method="newton", iterates=True).iloc[-1]
    assert [float(last[f"u{k + 1}"]) for k in range(len(root))] == pytest.approx(root, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("normcdf(x, 1, 2) + Φ(x)", "1 + erf(((x - 1)/2)/sqrt(2))/2 + erf(x/sqrt(2))/2"),
        ("pnorm(x) + special.ndtr(x) + mp.ncdf(x) + cdf(Normal(), x)", "2 + 2*erf(x/sqrt(2))"),
        ("CDF[NormalDistribution[], x] + scipy.stats.norm.cdf(x)", "1 + erf(x/sqrt(2))"),
        ("dnorm(x) + normpdf(x) + PDF[NormalDistribution[0, 1], x]", "3*exp(-x^2/2)/sqrt(2*pi)"),
        ("norm.pdf(x, 0, 3)", "exp(-x^2/18)/sqrt(2*pi)/3"),
        ("{1/2 x == y, Exp[y] == 2}", "x/2 - y; exp(y) - 2"),
    ],
)
def test_other_spellings(text, plain):
    assert Problem(equations=text).key == Problem(equations=plain).key


@pytest.mark.parametrize("length", [50, 520])
def test_locals_are_shared(length):
    lines = [f"t{k + 1} = t{k}*cos(t{k})/2 + sin(t{k})/2;" for k in range(length)]
    problem = Problem(equations="\n".join(["function F = f(t0)", *lines, f"F = t{length} - 1/100;", "end"]))
    assert len(str(problem.to_dict())) < 100 * length
    if length == 50:
        t = float(broydenlab.single(problem, [0.01], method="newton", tol="1e-30", iterates=True).u1.iloc[-1])
        for _ in range(length):
            t = t * math.cos(t) / 2 + math.sin(t) / 2
        assert t == pytest.approx(0.01, rel=1e-12)


def test_constants_can_be_set_and_loops_follow(tmp_path):
    text = "n = 2\nc = 3\ndef f(x):\n    return sum(x**k for k in range(1, n + 1)) - c"
    (path := tmp_path / "sums.toml").write_text(f'equations = """\n{text}"""')
    for problem in (Problem(equations=text), path):
        assert load_problem(problem, set={"c": 5}).key == Problem(equations="x + x^2 - 5").key
        assert load_problem(problem, set={"n": 3}).key == Problem(equations="x + x^2 + x^3 - 3").key


def test_a_function_may_use_the_columns_of_data():
    data = {"t": [1, 2, 3], "y": [2, 4, 3.5], "note": list("abc")}
    expected = Problem(variables="a, b", residuals="a*exp(b*t[i]) - y[i] for i = 1..rows", data=data)
    text = "f <- function(p) {\n model <- p[1]*exp(p[2]*t)\n model - y\n}"
    assert Problem(residuals=text, data=data).key == expected.key


def test_shared_entries_keep_the_name_of_their_array():
    text = "function F = f(x)\n w = exp(x);\n F = w.*w([2; 1]) - w - 1;\nend"
    assert Problem(equations=text).to_dict()["parameters"] == {"w_1": "exp(x[1])", "w_2": "exp(x[2])"}


def test_the_command_that_inspect_suggests_keeps_the_lines(cli_here):
    text = _python("t = x**2  # it's \\ a square", "return t - 2")
    suggested = re.search(r"broydenlab run (.*) --box", cli_here("inspect", "--equation", text).stdout)[1]
    typed = subprocess.run(["bash", "-c", f"printf %s {suggested}"], capture_output=True, text=True).stdout
    assert typed == f"--equation={text}"


def _python(*lines):
    return "\n    ".join(["def f(x):", *lines])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (_python("t = x", "while t > 1:", "    t /= 2", "return t"), r"line 3 .*while.* no fixed bounds"),
        (
            _python("s = 0", "for k in range(x):", "    s += k", "return s"),
            "line 3 .*depends on the unknowns",
        ),
        (_python("t = x*rate", "return t - 1"), "line 2 .*'rate', which has no value"),
        (_python("t = x^2", "return t - 1"), "line 2 .*exclusive or"),
        (_python("t = zeta(x)", "return t"), "line 2 .*unknown function 'zeta'"),
        (_python("t = os.system('ls')", "return t"), "line 2 .*unknown function 'os.system'"),
        (_python("r = np.empty(2)", "r[0] = x[0] + x[1]", "return r"), "entry .* has no value"),
        (_python("r = np.zeros(10**10)", "return r + x"), "line 2 .*too long"),
        (
            _python("t = 0", "for k in range(10**9):", "  t += x", "return t"),
            "too long",
        ),
        (_python("t = x[0]", "return np.roll(x, 1) - x + t"), "any number of unknowns"),
        (_python("t = x + 1"), "returns nothing"),
        (_python("return f(x) + 1"), "levels deep"),
        ("A = np.loadtxt('a.csv')\n" + _python("t = A*x", "return t"), "line 1 .*loadtxt"),
        ("A = np.ones(2)\nA.fill(3)\n" + _python("t = A*x", "return t"), "line 2 .*fill"),
        ("def f(x):\n  t = x\n  return t\ndef g(x):\n  return x", "functions f, g"),
        ("function F = f(x)\n A = [1 2; 3 4];\n F = A\\x;\nend", "line 3 .*solves a system"),
        ("function F = f(x)\n A = inv([1 2; 3 4]);\n F = A*x;\nend", "line 2 .*whole matrix"),
        ("function F = f(x)\n a = x(0);\n F = a;\nend", "line 2 .*index 0"),
        (
            "function F = f(x, a)\n t = x(1)*a;\n F = [t; x(2)];\nend",
            "line 2 .*argument a, which has no value",
        ),
        ("variable_group x;\npathvariable t;\nfunction f;\nf = x - t;", "line 2 .*homotopy"),
        ("zeta(s) = s - 1", "zeta"),
    ],
)
def test_a_line_that_cannot_be_taken_is_named_with_its_cause(text, said):
    with pytest.raises(InputError, match=said):
        Problem(equations=text)


def test_a_function_whose_variable_changes_is_not_taken_for_two_residuals():
    text = "function F = f(x)\n x = x^2;\n F = x - 2;\nend"
    assert Problem(residuals=text).key == Problem(residuals="x^2 - 2").key
