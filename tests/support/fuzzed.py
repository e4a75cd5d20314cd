"""Random problems, most of them broken, and what must hold of each: it is read, or refused in a sentence."""

import random
import re

from pasted import FAMILIES, PARAMETERS, READ, SYSTEMS, TWO_READINGS, variables_for
from programs import PROGRAMS, random_program

from broydenlab.problems import InputError, Problem
from broydenlab.problems._formulas.parsing.names import CALLABLE
from broydenlab.problems._reading.programs.words import WORDS

_PIECES = [
    *"xyuijnaeEIS0129.,;:+-*/^=<>|&!%#@$~`'\"?_()[]{}\\ \n\t\f\0²⁻ⁿ₁ᵢ₊½−√∛∑∏παΓ≤≠…𝑥٣",
    *[".^", ".*", "**", "..", "...", "==", "->", ":=", "&&", "//", "*^", "d0", "_dp", "np.", "sp.", "\\\\"],
    *[" for ", " for j = 1..n", " for i in range(n)", " step ", " if ", " else ", " and ", " or ", "lambda "],
    *["u[i]", "u[i-1]", "u(i+1)", "u_{i}", "x(1)", "x[0]", "x1", "sum(", "prod(", "Sum[", ", {j, 1, n}]"],
    *["\\frac", "\\sqrt", "\\left", "\\right", "\\sum_{j=1}^n", "\\text{", "\\begin{cases}", "_{", "^{"],
    *["1e400", "1e-9999", "9^9", "10^9", "1000000", "0.5", "-1", "1/0", "pi", "True", "Piecewise((", "Eq("],
]
_FAMILIES = [
    *FAMILIES,
    "(n + 1)^2*(u[i-1] - 2*u[i] + u[i+1]) + a*exp(u[i]) for i = 1..n",
    "u[i] - 1/(1 - a/(2n) sum(mu[i] u[j]/(mu[i] + mu[j]) for j = 1..n)) for i = 1..n",
    r"u_{i+1} - \sum_{j=1}^{i} \frac{u_j}{j} = \mu_i, \quad i = 1, \dots, n",
    "u[i] + u[i+1]; u[i]*u[i+1] - T[i] for i = 1..n step 2",
    "piecewise(i = 1, u[i], max(u[i], u[i-1])) - Sum[u[[j]], {j, 1, n}] for i in range(1, n + 1)",
]
_FAMILY_PARAMETERS = {"n": "4", "a": "1/2", "u[0]": "0", "u[n+1]": "0", "mu[i]": "(i - 1/2)/n"}
_FAMILY_PARAMETERS |= {"T[0]": "1", "T[k]": "2*T[k-1]"}
_SEEDS = [*READ, *TWO_READINGS]
_FUNCTIONS = sorted(CALLABLE)
_WORDS = [
    *{word for program in PROGRAMS.values() for word in re.findall(r"[\w.]+|\S", program.text)},
    *{word for words in WORDS.values() for word in words},
    *["10**9", "-1", "0", "[]", "()", "x[0]", "x(:)", "'a'", "None", "while", "lambda t: t", "[[1], [1, 2]]"],
]
_WORDS.sort()
_VALUES = ["x", "y", "0", "1", "-1", "2", "1/2", "pi", "1e30", "1e-30", "-7.5", "300", "x < y", "x = 0"]


def _mutated(draw, text):
    for _ in range(draw.choice([0, 1, 1, 1, 2, 3, 6])):
        i = draw.randrange(len(text) + 1)
        j, other = min(len(text), i + draw.choice([0, 0, 1, 1, 2, 5])), draw.choice(_SEEDS)
        new = draw.choice(
            ["", text[i:j] * 2, other[draw.randrange(len(other)) :][:12], *draw.sample(_PIECES, 4)]
        )
        if draw.random() < 0.01:
            new = (text[i:j] + new) * draw.choice([30, 150, 3000])
        text = text[:i] + new + text[j:]
    return text


def _calls(draw, depth):
    if not depth:
        return draw.choice(_VALUES)
    args = [_calls(draw, draw.randrange(depth)) for _ in range(draw.choice([1, 1, 1, 2, 2, 3]))]
    if draw.random() < 0.3:
        return f"({draw.choice('+-*/^ ').join(args)})"
    return f"{draw.choice(_FUNCTIONS)}({', '.join(args)})"


def keys_of(seed):
    """The keys of a problem file."""
    draw = random.Random(seed)
    return (_of_function if seed % 3 == 2 else _keys)(draw) | ({"complex": True} if seed % 8 == 7 else {})


def _of_function(draw):
    """Lines are dropped, repeated and borrowed, and then some characters."""
    text, _, _, keys = draw.choice([*PROGRAMS.values()])
    if draw.random() < 0.2:
        text, keys = draw.choice([*random_program(draw.random())[1].values()]), {}
    lines = text.split("\n")
    for _ in range(draw.choice([0, 0, 1, 2])):
        place, other = draw.randrange(len(lines)), draw.choice([*PROGRAMS.values()]).text.split("\n")
        lines[place : place + 1] = draw.choice([[""], [lines[place]] * 2, [draw.choice(other)]])
    text = "\n".join(lines)
    for _ in range(draw.choice([0, 1, 1, 2])):
        word = draw.choice([*re.finditer(r"[\w.]+|\S|$", text)])
        text = text[: word.start()] + draw.choice(_WORDS) + text[word.end() :]
    keys = {key: value for key, value in keys.items() if key != "posed_as" and draw.random() < 0.8}
    return keys | {draw.choice(["equations"] * 4 + ["residuals", "objective"]): _mutated(draw, text)}


def _keys(draw):
    kind = draw.random()
    if kind < 0.4:
        text = draw.choice(_SEEDS) if kind < 0.33 else "".join(draw.choices(_PIECES, k=draw.randrange(12)))
        variables = variables_for(text)
        return {
            "variables": variables,
            "equations": [_mutated(draw, text), *variables[1:]],
            "parameters": PARAMETERS,
        }
    if kind < 0.6:
        return {"equations": _mutated(draw, draw.choice([*SYSTEMS, *_SEEDS[::5]]))}
    if kind < 0.75:
        text = _calls(draw, 3)
        if draw.random() < 0.5:
            return {"variables": "x y", "equations": [text, "y"], "start": _calls(draw, 1)}
        return {"variables": "x y", "equations": [f"x*{text}", "y"], "root": 0}
    parts = ["u[1..n]", draw.choice(_FAMILIES), *(x for pair in _FAMILY_PARAMETERS.items() for x in pair)]
    place = draw.choice([1, 1, draw.randrange(len(parts))])
    parts[place] = _mutated(draw, parts[place])
    variables, equations, *table = parts
    return {
        "variables": variables,
        "equations": equations,
        "parameters": dict(zip(table[::2], table[1::2], strict=True)),
    }


def is_read(keys):
    """Raises anything but `InputError`, and `AssertionError` where the result or the message is unsound."""
    try:
        problem = Problem.from_dict(keys)
    except InputError as error:
        assert str(error).isprintable() and len(str(error)) < 600, str(error)
        return False
    stored = problem.to_dict()
    assert Problem.from_dict(stored).key == problem.key
    understood = problem._understood
    if not any(re.search("[0-9]{99}", text) for text in understood):
        assert Problem.from_dict(stored | {problem.posed_as: list(understood)}).key == problem.key, understood
    return True
