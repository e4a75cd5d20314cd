"""`uniform` and `normal` in the parameters: numbers that are drawn afresh for each run."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._reading.definition import LAWS
from ..._reading.grammar import tree
from ..._reading.text.tokens import Misread
from ..constants.exact import exact
from ..expression import Expr, drawn

_LARGEST = 1e280


class Draw(NamedTuple):
    """Uniform from a to b, or normal with the mean a and the standard deviation b."""

    name: str
    """That of its parameter, or such as "c#2" where that has several."""
    parameter: str
    """With its indices, if it is a member of a family."""
    law: str
    a: float
    b: float


class Site(NamedTuple):
    """Where a draw is made. It is the same in every reading of a problem."""

    parameter: str
    text: str
    start: int


def is_draw(node: tree.Node) -> bool:
    return isinstance(node, tree.Call) and node.name.lower() in LAWS


class Draws:
    """Each stands for the formula that is `given` for it. Until those are known, it is noted as `found`."""

    def __init__(self) -> None:
        self.given: Mapping[Site, Expr] | None = None
        self.found: dict[Site, tuple[Expr, Draw]] = {}

    def formula(self, parameter: str | None, call: tree.Call, args: Sequence[Expr]) -> Expr:
        law = call.name.lower()
        if parameter is None:
            raise Misread(f'has {law}(…) outside the parameters; name it there, as in c = "{LAWS[law]}"')
        site = Site(parameter, call.place.text, call.place.start)
        if self.given is None:
            draw = Draw(parameter, parameter, law, *_numbers(law, args))
            return self.found.setdefault(site, (drawn(len(self.found)), draw))[0]
        if site not in self.given:
            raise Misread(
                f"uses {parameter}, which is not drawn since the problem does not use it; give it a line of "
                "its own among the parameters"
            )
        return self.given[site]


def _numbers(law: str, args: Sequence[Expr]) -> tuple[float, float]:
    if len(args) != 2:
        meaning = "the two ends" if law == "uniform" else "the mean and the standard deviation"
        raise Misread(f"gives {law} the wrong number of arguments; give {meaning}, as in {LAWS[law]}")
    if not all(x.is_known for x in args):
        raise Misread(
            f"gives {law} an argument that is not one real number; scale and shift the draw instead, as in "
            f"a + b*{LAWS[law]}"
        )
    a, b = (float(exact(x)) for x in args)
    if not max(abs(a), abs(b)) <= _LARGEST:
        raise Misread(f"gives {law} an argument beyond ±1e280; draws are float64, so scale the draw instead")
    if law == "uniform" and not a < b:
        raise Misread("gives uniform a range that holds no two float64; give the lower end first")
    if law == "normal" and not b > 0:
        raise Misread("gives normal a standard deviation that is not positive; give the mean first")
    return a, b
