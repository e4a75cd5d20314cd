"""Seeded random cells whose runs each have a limit of their own, which is then an input of one tape."""

from broydenlab import Problem
from broydenlab._campaign.building import build_cell

_SURFACES = [
    *("{x}^2 + {c}*{y}^2 - 1", "{x} - {y}", "{x}", "3*{x} - 1", "{y} - {c}*{x}^2", "{x}*{y} - {c}"),
    *(
        "exp({x}) - {c}*{y} - 1",
        "sin({x}) + {c}*{y}",
        "{x} + {c}*{y} - {z}^3",
        "{x}^2 + {y}^2 + {c}*{z}^2 - 2",
    ),
]
_FACTORS = [
    "1",
    "(2 + {x}^2)",
    "({x} - 3)",
    "({y} + 4)",
    "(3 + {x}*{y}/2)",
    "exp({y}/4)",
    "(2 + abs({x} - 0.3))",
]
_WAVES = ["sin({t})", "cos({t})", "sin(pi*{t})", "(sin({t}) - 1/3)", "(sin({t}) + cos(2*{t})/5)", "tan({t})"]


def _filled(rng, text, names):
    x, y, *rest = rng.sample(names, len(names))
    return text.format(x=x, y=y, z=rest[0] if rest else y, c=rng.choice(["1", "2", "0.3", "sqrt(2)"]))


def continua(rng, seed):
    """Each equation is a combination of one or two that define a curve or a surface. A few are squares."""
    names = "xyz"[: rng.choice([2, 2, 3])]
    defining = [f"({_filled(rng, x, names)})" for x in rng.sample(_SURFACES, rng.randint(1, len(names) - 1))]
    power = "^2" * (len(defining) == 1 and rng.random() < 0.15)
    equations = [
        " + ".join(f"{g}{power}*{_filled(rng, rng.choice(_FACTORS), names)}" for g in defining) for _ in names
    ]
    method = rng.choice(["levenberg-marquardt", "levenberg-marquardt", "broyden", "bmp"])
    settings = {"beta": "0.1"} if method != "levenberg-marquardt" else {}
    return _cell(rng, seed, names, equations, 1, method=method, **settings)


def many_roots(rng, seed):
    names = "xy"[: rng.choice([1, 1, 2])]
    waves = [rng.choice(_WAVES).format(t=name) for name in names]
    equations = [f"{wave} + {rng.choice(['0', '1/7'])}*{waves[i - 1]}" for i, wave in enumerate(waves)]
    return _cell(rng, seed, names, equations, 1000, method=rng.choice(["newton", "newton", "broyden", "bmp"]))


def _cell(rng, seed, names, equations, radius, **settings):
    problem = Problem(variables=list(names), equations=equations, box=[-radius, radius])
    rules = rng.choice([{}] * 5 + [{"rtol": "1e-8"}, {"step_tol": "1e-12"}])
    tol = rng.choice(["1e-10", "1e-30", "1e-100"])
    return build_cell(problem, **{"beta": "0"} | settings | rules, tol=tol, max_iterations=80, seed=seed)
