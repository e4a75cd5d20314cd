"""A quantity that a user writes, and the declaration that it stands for."""

import re
from collections.abc import Callable
from typing import Any, NoReturn
from uuid import uuid4

from broydenlab.problems import InputError
from broydenlab.problems._door import warn

from .._methods.blame import QUANTITY, heading, in_time
from .._methods.cautions import rounded_floats
from .declaration import Declared
from .fingerprint import fingerprint
from .measurable import BUILT_IN, built_in

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,59}")


class Quantity:
    """A real number that is measured at each iterate of a run. Its name heads its columns.

    `function(F, x)` is written in the language of methods, and may also take `singular_values`, `log` and
    `atan`. It sees `x.u`, `x.f`, `x.s`, `x.B` and `x.memory` as a step does, the number `x.k`, `x.error` =
    u − ū and `x.E` = B − F′(ū), and all that of `x.previous`, and so on backwards. `F.null_space` is an
    orthonormal basis of ker F′(ū), and calls of F count as no work. Where something that the function uses
    does not exist, or an operation fails, the quantity has no value, and the run goes on.
    """

    def __init__(self, name: str, function: Callable[[Any, Any], Any]) -> None:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"A quantity's name heads its columns, so it is a letter and then up to 59 letters, digits "
                f"and underscores, such as 'ratio', not {name!r}."
            )
        if not callable(function):
            raise InputError(
                f"Quantity {name!r} needs a function after its name, as `lambda F, x: norm(x.s)` is."
            )
        self.name, self.function = name, function

    def __repr__(self) -> str:
        return f"<Quantity {self.name}>"


def declaration_of(quantity: Quantity) -> Declared:
    """As of now: a notebook may redefine what its function uses."""
    name, function = quantity.name, quantity.function
    with in_time(name, [function], QUANTITY):
        found, again = fingerprint(function), fingerprint(function)
    if found.digest != again.digest:
        raise InputError(
            f"{heading(name, function, subject=QUANTITY)}: a quantity is recorded once, but this one does "
            "something else at each call; take counters from `x.k` and histories from `x.previous`, not from "
            "outer variables, and draw no random numbers."
        )
    for place, caution in rounded_floats(found.floats, "shows wherever it cancels"):
        warn(f"In quantity {name!r} ({place}): {caution}")
    return Declared.on_request(name, function, found.digest, uuid4().hex)


def restored(name: str, stored: str) -> Declared:
    """A quantity of a folder, by its fingerprint. A folder is data, so a user's has no code to run."""
    known = built_in(name) if stored == BUILT_IN else None
    return known or Declared.on_request(name, _absent, stored)


def is_absent(quantity: Declared) -> bool:
    return quantity.formula is _absent


def _absent(F: Any, x: Any) -> NoReturn:
    raise InputError("a folder holds no code; pass it again, with --measure FILE.py (from Python, measure=).")
