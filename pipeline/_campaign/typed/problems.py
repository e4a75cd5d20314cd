"""A problem that is stated in flags, for a first try without a file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any

from broydenlab._campaign.typed.boxes import read_box
from broydenlab._campaign.typed.points import count_in, names_in, read_point
from broydenlab._campaign.typed.sweeps import first_values, read_sweep
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import data_for, pasted_function, variables_in

_NAMED = re.compile(r"([^\W\d]\w*+(?:[(\[][0-9]++[)\]])?)\s*+(?:=|->|∈|(?<=\s)in\s)")


def typed_problem(
    texts: Sequence[str],
    posed_as: str,
    *,
    variables: str | None = None,
    root: str | None = None,
    start: str | None = None,
    box: str | None = None,
    data: str | None = None,
    set: object = None,
    complex: bool = False,
) -> Problem:
    """Each name in `set` is a parameter, with its first value."""
    parameters = first_values(read_sweep(set or {}, "--set"))
    keys: dict[str, Any] = {posed_as: texts, "parameters": parameters, "complex": complex, "data": data}
    bare = _bare(keys | {"variables": variables}, posed_as, start, root, box)
    columns = keys["data"] = bare._definition.data
    for key, text in {"root": root, "start": start}.items():
        if text is not None:
            keys[key] = _once(read_point(text, names_in(text, bare), f"--{key}"), bare.n // bare._parts)
    if box is not None:
        keys["box"] = _once(read_box(box, "--box").for_problem(bare), bare.n)
    keys["variables"] = bare.to_dict()["variables"]
    # The name is part of a cell's id and of the default folder, so it follows from what was understood.
    own = [entry for entry in bare._definition.parameters if bare._pasted and entry[0] not in parameters]
    understood = (keys["variables"], bare._understood, keys.get("root"), complex)
    digest = sha256(repr((*understood, *([columns.digest] if columns else []), *own)).encode()).hexdigest()
    return Problem(name=f"{posed_as.replace('_', '-')}-{digest[:6]}", **keys)


def _bare(keys: dict[str, Any], posed_as: str, *places: str | None) -> Problem:
    """Without the start, the root and the box, which tell only the order or the number of unknowns."""
    texts, parameters = keys[posed_as], keys["parameters"]
    function = pasted_function(texts, keys)
    if keys["variables"] is None and (function is None or function.may_be_formulas):
        order = next(filter(None, (_NAMED.findall(text or "") for text in places)), [])
        with suppress(*[InputError] * (function is not None)):
            columns = data_for(keys["data"], texts, None, parameters)
            declared = variables_in(texts, parameters, order, keys["complex"], posed_as, columns)
            return Problem.from_dict(keys | {"variables": declared, "data": columns})
    size = max(count_in(text or "") for text in places)
    return Problem(**keys, start=[0] * size if size > 1 and keys["variables"] is None else None)


def _once(values: Sequence[object], count: int) -> object:
    """What is the same for all variables is given once, and then suits each size of a family."""
    return values[0] if list(values) == [values[0]] * count else values
