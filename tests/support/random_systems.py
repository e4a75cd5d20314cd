"""Seeded random cells that aim at what a check of precision could overlook, in nine families."""

import random
import re
import warnings
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from brute_force import Equations, judged, on_its_own
from mpmath import mp
from random_limits import continua, many_roots
from random_quantities import BUILT_IN, as_quantity, random_text

from broydenlab import Problem
from broydenlab._campaign import sampling
from broydenlab._campaign.building import build_cell
from broydenlab._campaign.columns import STATUSES
from broydenlab._campaign.methods.quantities import open_quantities
from broydenlab.solvers._checking.schedule import Schedule
from broydenlab.solvers._door import Plan, prove

# Each is 0 at t = 0. `{c}` stands for a positive constant.
TERMS = {
    "polynomial": ["{t}^2", "{t}^3", "{t}*{s}", "{t}^2*{s}", "{t}^5", "{t}^2 - {s}^2"],
    "kink": [
        *("({t} - {c} + abs({t} - {c}))^2", "({t} - {c} + abs({t} - {c}))", "(abs({t} + {c}) - {c})"),
        *("{t}*abs({t})", "{t}*abs({s} - {c})", "{t}*abs({s})"),
    ],
    "saturating": [
        *("tanh({t})", "erf({t})", "atan({t})", "expm1({t})", "asinh({t})", "tanh({t})^2", "{t}*exp(-{t})"),
        *("(1/(1 + exp(-{t})) - 1/2)", "(1 - exp(-{t}^2))", "(1 - 1/cosh({t}))", "{t}/sqrt(1 + {t}^2)"),
        *("(tanh({t} + {c}) - tanh({c}))", "(erf({t} + {c}) - erf({c}))", "(exp(-2*{t}) - 2*exp(-{t}) + 1)"),
    ],
    "bounded domain": [
        *("log(1 + {t})", "(sqrt({c} + {t}) - sqrt({c}))", "asin({t})", "atanh({t})", "{t}/({c} + {t})"),
        *("(acosh(2 + {t}) - acosh(2))", "((1 + {t})^(4/3) - 1)", "(cbrt({c} + {t}) - cbrt({c}))"),
    ],
    "oscillating": ["sin({t})", "(1 - cos({t}))", "(sin({t}) - {t})", "tan({t})", "(sinh({t}) - {t})"],
}
METHODS = [
    *("broyden", "bmp", "newton") * 3,
    *("chord", "smp", "kelley-suresh", "extrapolated-newton", "newton-anderson"),
]


class Outcome(NamedTuple):
    status: str
    compared: str  # with brute force
    verdict: str  # of the proof
    details: str


class Case(NamedTuple):
    cell: object
    decades: int = 0
    """By which its faintest term lies below the others."""
    spacing: object = 0
    """By coordinate: starts are rounded to multiples of this, so that they meet special points."""


def _least_plan(cell, _):
    """In two cells of three, regular roots that are not stated are the inputs of one tape."""
    is_free = not (cell.problem.has_root or cell.problem._draws)
    return Plan(Schedule(39), is_scattered=is_free and (cell.seed >= OWN_LIMITS or cell.seed % 3 > 0))


@patch("broydenlab._campaign.rows._UNPILOTED", 0)  # the least precision is the hardest test
@patch("broydenlab._campaign.rows._plan", _least_plan)
def outcomes(case, runs):
    cell, spacing, spread, found = case.cell, np.asarray(case.spacing, float), sampling._spread, []

    def rounded(*given):
        starts = spread(*given)
        return np.where(spacing, np.rint(starts / np.where(spacing, spacing, 1)) * spacing + 0.0, starts)

    with patch.object(sampling, "_spread", rounded):
        for run, (row, compared, differences) in enumerate(judged(cell, runs, case.decades)):
            proof = prove(*on_its_own(cell, run), row)
            details = [f"{name} {row[name]} against {true}" for name, true in differences.items()]
            details += [f"unsettled: {row['unsettled']}"] if row.get("unsettled") else []
            status = STATUSES[row["status"]]
            found.append(Outcome(status, compared, proof.verdict, "; ".join([*details, proof.reason])))
    return found


OTHERWISE_POSED = 1_000_000
"""The first seed of the problems that are not posed as equations."""

DRAWN = 2_000_000
"""The first seed of the problems with drawn parameters."""

MEASURING = 3_000_000
"""The first seed of the cells that measure random quantities."""


OWN_LIMITS = 4_000_000
"""The first seed of the problems with a continuum of roots, or with a new root for each run."""


def random_case(seed):
    """The seed chooses the family."""
    family = family_of(seed)
    with warnings.catch_warnings(action="ignore"):
        return Case(random_cell(seed)) if family == "mixed" else FAMILIES[family](random.Random(seed), seed)


def family_of(seed):
    if seed >= OWN_LIMITS:
        return ("continua", "continua", "many roots")[seed % 3]
    if seed >= MEASURING:
        return "quantities"
    if seed >= DRAWN:
        return "drawn"
    if seed >= OTHERWISE_POSED:
        return ("objectives", "fits", "fixed points")[seed % 3]
    return (*["mixed"] * 3, *["special points"] * 3, *["near constants"] * 2, "singular blocks", "complex")[
        seed % 10
    ]


def random_cell(seed, varied=True):
    """If `varied`, one in three states no root, and as many have another stopping rule."""
    rng = random.Random(seed)
    n = rng.choice([1, 2, 2, 2, 3])
    names, exponent = "xyz"[:n], _exponent(rng)
    root = [f"{rng.choice(['0', '0', '1', '-0.3', 'sqrt(2)', 'pi/3'])}*1e{exponent}" for _ in names]
    units = [exponent + (rng.random() < 0.1) * rng.randint(0, 20) for _ in names]
    local = [f"(({x} - {r})*1e{-unit})" for x, r, unit in zip(names, root, units, strict=True)]
    scale = _exponent(rng)
    equations = [
        f"1e{scale if rng.random() < 0.8 else _exponent(rng)}*({text})" for text in _equations(rng, local)
    ]
    method = rng.choice(METHODS)
    variation, place, rules = random.Random(f"variation {seed}"), "root", {}
    if varied:
        place = variation.choice(["root", "root", "start"])
        length = f"1e{exponent - variation.choice([4, 8, 20])}"
        rules = variation.choice([{}] * 6 + [{"rtol": "1e-8"}, {"step_tol": length}, {"error_tol": length}])
    return build_cell(
        Problem(variables=list(names), equations=equations, **{place: root}),
        **rules,
        method=method,
        beta=rng.choice(["0", "0", "0", "0.01"]) if method in ("broyden", "bmp", "smp") else "0",
        alpha=f"{rng.choice([0.001, 0.1, 0.1, 1, 3, 10, 300])}e{exponent}",
        tol=f"1e{min(scale, 0) - rng.choice([10, 30, 30, 100])}",
        max_iterations=rng.choice([15, 40, 40, 100]),
        protocol=rng.choice(["tables", "tables", "text"]),
        seed=seed,
    )


def _exponent(rng):
    return rng.choice([0, 0, rng.randint(-40, 40)])


def _equations(rng, unknowns):
    n, kinds = len(unknowns), rng.sample(sorted(TERMS), rng.choice([1, 2]))
    shape = rng.choice(["coupled", "decoupled", "linear", "hidden"])
    matrix = [[rng.choice([-2, -1, 0, 1, 1, 3]) for _ in range(n)] for _ in range(n)]
    if shape == "decoupled":
        matrix = [[(i == j) * (entry or 1) for j, entry in enumerate(row)] for i, row in enumerate(matrix)]
    if rng.random() < 0.5:  # a singular root
        matrix[-1] = matrix[0] if n > 1 and shape != "decoupled" and rng.random() < 0.5 else [0] * n

    def term(i):
        among = [unknowns[i]] if shape == "decoupled" else unknowns
        t, s = (f"({' - '.join(rng.sample(among, rng.randint(1, min(2, len(among)))))})" for _ in range(2))
        text = rng.choice(TERMS[rng.choice(kinds)]).format(t=t, s=s, c=rng.choice(["0.08", "0.5", "2"]))
        return f"{rng.choice([1, 1, -1, 2, 0.25])}*({text})"

    rows = []
    for i, row in enumerate(matrix):
        linear = [f"{a}*{x}" for a, x in zip(row, unknowns, strict=True) if a]
        is_linear = linear and i == 0 and n > 1 and shape in ("linear", "hidden")
        rows.append(
            " + ".join(linear + ([] if is_linear else [term(i) for _ in range(rng.choice([1, 1, 2]))]))
        )
    if shape == "hidden" and n > 1:
        rows[0] = f"{rows[0]} + {rng.choice(['2', '-1/3', 'sqrt(3)'])}*({rows[-1]})"
    return rows


# Each function's zeros, the points where its value is round, and the ends of its domain.
POINTS = {
    **dict.fromkeys(["exp", "expm1", "sinh", "cosh", "tanh", "sech", "asinh", "atanh", "log1p"], ("0",)),
    **dict.fromkeys(["erf", "erfc", "abs", "besselj(0, {})", "besseli(0, {})", "besselj(1, {})"], ("0",)),
    **dict.fromkeys(["sin", "cos", "sinc"], ("0", "pi/2", "pi")),
    **dict.fromkeys(["tan", "sec"], ("0", "pi/4", "pi")),
    **dict.fromkeys(["cot", "csc"], ("pi/2",)),
    **dict.fromkeys(["asin", "acos", "atan"], ("0", "1", "-1")),
    **dict.fromkeys(["sqrt", "cbrt", "pow({}, 1.5)", "pow(2, {})", "hypot(1, {})"], ("0", "1")),
    **dict.fromkeys(["log", "acosh", "1/({})", "({})^3", "max(1, {})", "min({}, 1)", "coth", "csch"], ("1",)),
    **dict.fromkeys(["sign({0} - 1)*({0})", "heaviside({0} - 1)*({0})"], ("1",)),
    **dict.fromkeys(["digamma", "polygamma(1, {})", "bessely(0, {})", "besselk(0, {})"], ("1",)),
    "atan2({}, -1)": ("0", "1"),
    "log2": ("1", "2"), "log10": ("1", "10"), "gamma": ("1", "2"), "lambertw": ("0", "exp(1)"),
}  # fmt: skip
# Each tends to the number beside it as t falls to 0.
LIMITS = {
    "tanh(-log({}))": "1", "coth(-log({}))": "1", "erf(sqrt(-log({})))": "1", "erfc(-sqrt(-log({})))": "2",
    "expm1(log({}))": "-1", "atan(1/({}))": "pi/2", "1/(1 + exp(log({})))": "1", "sech(log({}))": "0",
    "1/({0})/hypot(1, 1/({0}))": "1", "(asinh(1/({0})) + log({0}))": "log(2)", "({0})*gamma({0})": "1",
    "(acosh(1/({0})) + log({0}))": "log(2)", "exp(log(1 + {0})/({0}))": "exp(1)",
}  # fmt: skip
SLOW = re.compile("gamma|bessel|sinc")
HOLOMORPHIC = re.compile(r"(exp|log|sqrt|cbrt|a?(sin|cos|tan)h?$|sec|csc|cot|1/|\()")


def _value(text, **values):
    """NaN where it has no real one."""
    F = Equations(Problem(variables=["x"], equations=["x"]))
    try:
        value = eval(F._compiled(text), F.names, values)
    except ZeroDivisionError:
        return mp.nan
    return value if isinstance(value, mp.mpf) else mp.nan


def _composition(rng, functions):
    """A formula in T that is all but constant for small T, and that constant.

    Each function is taken near one of its points. Where it can, that is where the one before has led.
    """
    text, constant = "T", "0"
    if functions is POINTS and rng.random() < 0.25:
        limit, constant = rng.choice(list(LIMITS.items()))
        text = limit.format("T")
    for left in reversed(range(rng.choice([1, 2, 2, 3]) - (text != "T"))):
        fitting = [f for f in functions if constant in functions[f]]
        function = rng.choice(fitting if fitting and rng.random() < 0.7 else list(functions))
        point = constant if function in fitting else rng.choice(functions[function])
        if not left and rng.random() < 0.4:  # a zero leaves nothing to subtract
            function, point = rng.choice(["log", "log2", "log10", "acos", "acosh"]), "1"
        inner = text if point == constant else f"{point} {rng.choice('+-')} ({text} - ({constant}))"
        pattern = function if "{" in function else function + "({})"
        text, constant = pattern.format(inner), pattern.format(point)
        with mp.workprec(200):
            value = _value(constant)
            if mp.isfinite(value) and abs(value - mp.nint(value)) < 1e-50:
                constant = str(int(mp.nint(value)))
    return text, constant


def _faint(rng, functions=POINTS):
    """A formula in T that tends to 0, the decades of a small T, and those of the formula there."""
    while True:
        text, constant = _composition(rng, functions)
        if SLOW.search(text) and len(text) > 30:
            continue
        is_slow = functions is not POINTS or SLOW.search(text)
        decades = rng.choice([20, 35, 70] if is_slow else [20, 35, 70, 70, 160, 400])
        text = text if constant == "0" else f"({text} - ({constant}))"
        with mp.workprec(200 + 40 * decades):
            size = abs(_value(text, T=mp.mpf(10) ** -decades))
            if (
                mp.isfinite(size)
                and size
                and 2 < (fall := int(-mp.log10(size))) < min(2.5 * decades + 5, 900)
            ):
                return text, decades, fall


def _at(text, small):
    return re.sub(r"\bT\b", f"({small})", text)


def _cell(rng, seed, problem, **settings):
    usual = {"method": rng.choice(["newton", "newton", "broyden", "bmp", "chord"]), "beta": "0"}
    return build_cell(problem, seed=seed, **usual | {"max_iterations": rng.choice([3, 12])} | settings)


def special_points(rng, seed):
    """F depends on a faint change in a composition of functions, which is scaled up to matter."""
    text, decades, fall = _faint(rng)
    shapes = ["scaled", "scaled", "twice", "stated", "far out", "root of it"]
    is_slow = bool(SLOW.search(text))
    shape = rng.choice(shapes[: 4 if is_slow else 5 if len(text) > 24 else 6])
    small = f"1e-{decades}*{rng.choice(['(1 + x^2)', 'exp(x)', 'x^2', 'x'])}"
    faint, root, box, tol = _at(text, small), {}, "0.5:1.5", rng.choice([12, 40])
    if shape == "twice":
        faint = f"({faint} - {_at(text, f'3*{small}')})"
    equation = f"x - 3 + 1e{fall - 1}*{faint}"
    if shape == "stated":
        equation = f"x - 1 + 1e{fall - 1}*({faint} - {re.sub(r'(?<![a-z])x(?![a-z])', '1', faint)})"
        root, box = {"root": ["1"]}, "0.7:1.3"
    elif shape == "far out":
        equation, box, tol = _at(text, "exp(-x)"), f"{2 * decades}:{2.3 * decades}", fall + 3
    elif shape == "root of it" and (order := round(2 * fall / decades)) > 0:
        equation = f"x + abs({_at(text, 'x^2')})^(1/{order})/2"
        box, tol = "0.01:0.5", 35
    equations = [equation, *["y^2 - 2 + x/9 - 1/9"] * (rng.random() < 0.2)]
    root = {"root": ["1", "sqrt(2)"][: len(equations)]} if root else {}
    problem = Problem(variables=list("xy"[: len(equations)]), equations=equations, **root)
    steps = {"max_iterations": 2, "tol": "1e-100"} if is_slow else {"tol": f"1e-{tol}"}
    return Case(_cell(rng, seed, problem, box=box, **steps), 2 * decades)


def near_constants(rng, seed):
    """A root, or a coefficient, lies within 1e-d of a round number."""
    d = rng.choice([30, 100, 400, 900, 1500, 2000])
    tiny = rng.choice(
        [
            *(f"1e-{d}", f"exp(-{2.3 * d:.0f})", f"(1 - tanh({1.15 * d:.0f}))", f"(1 - cos(1e-{d // 2}))"),
            *(f"(1 - erf({(2.3 * d) ** 0.5:.0f}))", f"(sqrt(1 + 1e-{d}) - 1)", f"(pi/2 - atan(1e{d}))"),
            *(f"log(1 + 1e-{d})", f"(sqrt(2 + 1e-{d}) - sqrt(2))", f"(1 - 1/(1 + exp(-{2.3 * d:.0f})))"),
            *(f"sin(pi - 1e-{d})", "(sqrt(2)*sqrt(3) - sqrt(6))", "(sin(1)^2 + cos(1)^2 - 1)"),
        ]
    )
    c = f"({rng.choice(['1', '1', '0.5', 'sqrt(2)'])} {rng.choice('+-')} {tiny})"
    equations, root = rng.choice(
        [
            ([f"x - tanh({1.15 * d:.0f}*x)"], None),
            ([f"x - 2/pi*atan(1e{d}*x)"], None),
            ([f"x - 1/(1 + exp(-{2.3 * d:.0f}*x))"], None),
            ([f"x^2 - {c}^2"], [c]),
            ([f"log(x/{c})"], [c]),
            ([f"x^3 + x - 2 + {tiny}"], None),
            ([f"(x - 1)*(x - 1 + {tiny})"], ["1"]),
            ([f"(x - 1)^2 + {tiny}"], None),
            ([f"x - y + {tiny}*(y - 1)", "x - y + (y - 1)^2"], ["1", "1"]),
            ([f"x^2 + y - 2 + {tiny}", "x - y^2"], None),
        ]
    )
    stated = {"root": root} if root and rng.random() < 0.6 else {}
    problem = Problem(variables=list("xy"[: len(equations)]), equations=equations, **stated)
    tol, method = f"1e-{rng.choice([20, d + 100, d + 100])}", rng.choice(["newton", "newton", "bmp"])
    return Case(_cell(rng, seed, problem, box="1.1:2", tol=tol, method=method, max_iterations=24), d)


def singular_blocks(rng, seed):
    """The rows of a block sum to 0, or all but. The linear algebra changes at 8 and at 16 unknowns."""
    n, width = rng.choice([3, 7, 8, 15, 16, 16, 17]), rng.choice([1, 99, 99])
    is_complex = n < 9 and rng.random() < 0.2
    names, m = [f"x{i}" for i in range(n)], n - 1
    weight = rng.choice(["1/{k}", "sqrt({k})", "{k}"]) + "*(1 + I)" * is_complex
    nudge, shift = rng.choice(["", "", "", " + 1e-60*x0", " + x0/3"]), rng.randint(1, 5)
    rows = [
        " + ".join(
            f"{weight.format(k=i + j + shift)}*(x{j} - x{i})" for j in range(m) if 0 < abs(i - j) <= width
        )
        for i in range(m)
    ]
    # With cubes, the block is singular at 0 alone.
    has_cubes = rng.random() < 0.5
    rows = [row + f" - x{i}^3" * has_cubes + nudge * (i == 0) for i, row in enumerate(rows)]
    problem = Problem(variables=names, equations=[*rows, f"x{m}^2 - 2"], complex=is_complex)
    spacing = [100 * (has_cubes or rng.random() < 0.5)] * m + [0]
    cell = _cell(rng, seed, problem, box="1:2", tol="1e-30", max_iterations=2)
    return Case(cell, spacing=np.repeat(spacing, 1 + is_complex))


def complex_problems(rng, seed):
    """Half have a faint term. The others are systems about a root, which may be singular."""
    functions = {f: points for f, points in POINTS.items() if HOLOMORPHIC.match(f)}
    if rng.random() < 0.5:
        text, decades, fall = _faint(rng, functions)
        small = f"1e-{decades}*{rng.choice(['z', 'z^2', '(1 + I*z)'])}"
        problem = Problem(
            variables=["z"], equations=[f"z - 3*I + 1e{fall - 1}*{_at(text, small)}"], complex=True
        )
        return Case(_cell(rng, seed, problem, box="0.3:1", tol="1e-30"), 2 * decades)
    names = "zw"[: rng.choice([1, 2])]
    root = [rng.choice(["0", "1", "I", "(1 - 2*I)/3"]) for _ in names]
    local = [f"({z} - {r})" for z, r in zip(names, root, strict=True)]
    terms = ["{}^2", "{}^3", "sin({})", "(cosh({}) - 1)", "log(1 + {})", "tanh({})", "log(cos({}))"]
    equations = [
        " + ".join(
            [f"{rng.choice(['0', '1', 'I', '(2 - I)'])}*{t}" for t in local]
            + [f"{rng.choice(['2', '-I/2'])}*{rng.choice(terms).format(t)}" for t in local]
        )
        for _ in names
    ]
    place = rng.choice(["root", "root", "start"])
    problem = Problem(variables=list(names), equations=equations, complex=True, **{place: root})
    method, alpha = rng.choice(METHODS), rng.choice(["0.01", "0.3", "2"])
    return Case(_cell(rng, seed, problem, method=method, alpha=alpha, tol="1e-20", max_iterations=50))


SMOOTH = [text for kind, texts in TERMS.items() if kind != "kink" for text in texts if "(4/3)" not in text]
MINIMISERS = ["bfgs", "bfgs", "dfp", "sr1", "psb", "l-bfgs", "barzilai-borwein", "steepest-descent", "newton"]
FITTERS = ["gauss-newton", "trust-region-lm"] * 2 + ["fan-yuan", "levenberg-marquardt", "dogleg", "bfgs"]


def _about_a_point(rng):
    """The names of the unknowns, the point, and a source of formulas that vanish there."""
    names = "xyz"[: rng.choice([1, 2, 2, 3])]
    point = [rng.choice(["0", "1", "-0.3", "sqrt(2)", "1e9"]) for _ in names]
    local = [f"({x} - {c})" for x, c in zip(names, point, strict=True)]

    def term(texts=SMOOTH):
        t, s = (f"({' - '.join(rng.sample(local, rng.randint(1, min(2, len(local)))))})" for _ in range(2))
        text = rng.choice(texts).format(t=t, s=s, c=rng.choice(["0.5", "2"]))
        return f"{rng.choice([1, -1, 2, 0.25])}*({text})"

    return list(names), point, local, term


def _posed_case(rng, seed, names, point, methods, *, may_state=True, **texts):
    place = rng.choice(["root", "start"]) if may_state else "start"
    problem, method = Problem(variables=names, **texts, **{place: point}), rng.choice(methods)
    can_search = "fixed_point" not in texts and method not in (
        "trust-region-lm",
        "dogleg",
        *METHODS[:2],
        "chord",
    )
    settings = {"alpha": rng.choice(["0.01", "0.1", "0.7"]), "tol": f"1e-{rng.choice([10, 30, 100])}"}
    settings["line_search"] = (
        rng.choice(["none", "wolfe", "wolfe", "armijo", "halving"]) if can_search else "none"
    )
    return Case(_cell(rng, seed, problem, method=method, max_iterations=rng.choice([8, 40]), **settings))


def objectives(rng, seed):
    """Powers of both signs and products make the point stationary. A constant hides the changes of f."""
    names, point, local, term = _about_a_point(rng)
    powers = [f"{rng.choice([1, 1, 1, 3, -1])}*{t}^{rng.choice([2, 2, 2, 4])}" for t in local]
    products = [f"{term()}*{term()}/4" for _ in range(rng.choice([1, 2]))]
    constant = rng.choice(["0", "1", "-pi", "1e40", "1e-90"])
    objective = " + ".join([*powers, *products, constant])
    return _posed_case(rng, seed, names, point, [*MINIMISERS, *METHODS[:3]], objective=objective)


def fits(rng, seed):
    """With residuals of 0 at the point, or faint or large ones near it. There may be too few."""
    names, point, local, term = _about_a_point(rng)
    count, misfit = (
        rng.choice([max(1, len(names) - 1), 3, 4, 6, 22]),
        rng.choice(["0", "0", "1e-40", "0.01", "0.3"]),
    )
    shape = term()
    residuals = [
        f"{local[i % len(local)]}*{i + 1} + {shape if count > 6 else term()}/4"
        f" + {rng.randint(-3, 3)}*{misfit}"
        for i in range(count)
    ]
    is_determined = count >= len(names)
    methods = [*FITTERS, *METHODS[:3]] if is_determined else ["gauss-newton", "fan-yuan"]
    may_state = is_determined and misfit == "0"
    return _posed_case(rng, seed, names, point, methods, may_state=may_state, residuals=residuals)


def fixed_points(rng, seed):
    """G′ is a contraction there, or has the eigenvalue 1, or repels."""
    names, point, local, term = _about_a_point(rng)
    slopes = [f"{rng.choice(['0', '1/2', '-1/3', '1', '2'])}*{t}" for t in local]
    G = [f"{c} + {slope} + {term()}/4" for c, slope in zip(point, slopes, strict=True)]
    return _posed_case(rng, seed, names, point, ["picard", "picard", *METHODS[:3]], fixed_point=G)


def quantities(rng, seed):
    """Three random ones and one that is built in, on a mixed system or, for one in five, a complex one."""
    case = Case(random_cell(seed)) if seed % 5 else complex_problems(rng, seed)
    measure = [*(as_quantity(name, random_text(rng)) for name in "abc"), rng.choice(sorted(BUILT_IN))]
    return case._replace(cell=case.cell.measuring(open_quantities(measure, "measure")))


def drawn(rng, seed):
    """As in the mixed family, with draws for coefficients, for the places of kinks and for the root."""
    names = "xyz"[: rng.choice([1, 2, 2, 3])]
    root = [rng.choice(["0", "1", "r", "r", "s", "r*s", "sqrt(c)", "exp(s)/3"]) for _ in names]
    equations = _equations(rng, [f"({x} - {r})" for x, r in zip(names, root, strict=True)])
    for number, name in {r"(?<![^ ])3(?=\*)": "a", r"0\.25": "b", r"0\.5": "c", r"0\.08": "(c/8)"}.items():
        equations = [re.sub(number, name, text) for text in equations]
    laws = {"a": "normal(1, 2)", "b": "uniform(-1, 1)", "c": "uniform(0.1, 2)"}
    laws |= {"r": rng.choice(["uniform(-1, 1)", "normal(1e6, 1)", "normal(0, 1e-20)"]), "s": "normal(0, 1)"}
    place = rng.choice(["root", "root", "start"])
    problem = Problem(variables=list(names), equations=equations, parameters=laws, **{place: root})
    method = rng.choice(METHODS)
    settings = rng.choice([{}] * 6 + [{"rtol": "1e-8"}, {"step_tol": "1e-8"}, {"error_tol": "1e-8"}])
    settings |= {
        "alpha": rng.choice(["0.001", "0.1", "0.1", "1", "3"]),
        "tol": f"1e-{rng.choice([8, 30, 100])}",
    }
    settings["beta"] = rng.choice(["0", "0", "0.01"]) if method in ("broyden", "bmp") else "0"
    return Case(
        _cell(rng, seed, problem, method=method, max_iterations=rng.choice([15, 40, 100]), **settings)
    )


FAMILIES = {
    "continua": lambda rng, seed: Case(continua(rng, seed)),
    "many roots": lambda rng, seed: Case(many_roots(rng, seed)),
    "drawn": drawn,
    "quantities": quantities,
    "objectives": objectives,
    "fits": fits,
    "fixed points": fixed_points,
    "special points": special_points,
    "near constants": near_constants,
    "singular blocks": singular_blocks,
    "complex": complex_problems,
}
