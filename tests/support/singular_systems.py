"""Random systems with a known singular root, a cluster or a curve of roots, in disguise."""

import re
from dataclasses import dataclass
from random import Random

ISOLATED = [
    "x^2",
    "x^7",
    "1 - cos(x)",
    "sin(x) - x",
    "x; y^2",
    "x + y^2; y^3",
    "x + y^2; x^2 + y^5",
    "x + y^3; x^2*y - y^4",
    "29/16*x^3 - 2*x*y; y - x^2",
    "exp(x^2) - x*y - 1; x^2 + x*y^2 + y",
    "x^2; y^2",
    "x^2; y^5",
    "x*y; x^2 - y^3",
    "x^4; x^2*y + y^4",
    "x*(x^2 + y^2); y*(x^2 + y^2)",
    "x^2 + y + z; y - 2*z^3; 5*z + z^2",
    "x; y^2 - z^3; y*z",
    "x^3 - y*z; y^3 - x*z; z^3 - x*y",
    "x + 10*y; z - w; (y - 2*z)^2; (x - w)^2",
]
CLUSTERS = [
    "x*(x - 1e-30)",
    "x^2*(x - 1e-30)",
    "x*(x^2 - 1e-40)",
    "x^3*(x - 1e-20)*(x + 3e-25)",
    "x + y^2; y*(y - 1e-30)",
    "x*(x - 1e-20); y^2",
    "x*(x - 1e-20); y*(y - 1e-35)",
    "x + y^2; y^2*(y - 1e-25)",
]
CURVES = ["x; x*y", "x^2; x^2*(2 + y)", "x - y^2; (x - y^2)*(3 + x)", "x; y^2; x*z + y^3", "x; y; x*y*z"]
_CENTRES = ["0", "1", "2/3", "sqrt(2)", "-pi/3", "exp(1)"]


@dataclass(frozen=True)
class Disguised:
    equations: str  # these three have semicolons between their entries
    centre: str
    near: str
    reach: float


def disguised(model: str, seed: int, distance: str, scales: tuple[str, ...] = ("1",)) -> Disguised:
    """The model's origin is moved, its variables and equations are mixed, and each gets one of the scales.

    The scales alone do not depend on the seed's other choices, so two calls can differ in nothing else.
    """
    random, scaling = Random(seed), Random(-seed)
    rows = model.split(";")
    names = "xyzw"[: len(rows)]
    centre, units = [random.choice(_CENTRES) for _ in names], [scaling.choice(scales) for _ in names]
    offsets = [f"({name}/{unit} - ({at}))" for name, unit, at in zip(names, units, centre, strict=True)]

    def mixed(parts: list[str], bend: float) -> list[str]:
        for i in random.sample(range(len(parts)), len(parts)):
            if len(parts) > 1 and random.random() < 0.6:
                other = random.choice([part for j, part in enumerate(parts) if j != i])
                parts[i] = f"({parts[i]} + {random.choice([-2, -1, 1, 3])}/2*({other}))"
            if random.random() < bend:
                factor = random.choice(["exp({}/3)", "(1 + {}/4)", "1/(2 + sin({}))"])
                parts[i] = f"(({parts[i]})*{factor.format(random.choice(offsets))})"
        return parts

    inner = dict(zip(names, mixed(list(offsets), 0.2), strict=True))
    rows = mixed([re.sub(r"\b[xyzw]\b", lambda name: inner[name[0]], row) for row in rows], 0.4)
    near = [f"{at} + {distance}*{random.uniform(-1, 1):.6f}" for at in centre]
    return Disguised(
        ";".join(f"{scaling.choice(scales)}*({row})" for row in rows),
        ";".join(f"{unit}*({at})" for unit, at in zip(units, centre, strict=True)),
        ";".join(f"{unit}*({value})" for unit, value in zip(units, near, strict=True)),
        10 * max(map(float, units)),
    )
