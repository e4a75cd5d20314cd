"""The setting `set`: other values for a problem's parameters, and a problem for each combination of them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from broydenlab._campaign.typed.ranges import swept_values
from broydenlab._campaign.typed.values import cut, names, numbers, several, unbracketed
from broydenlab.problems import InputError, Problem, load_problem
from broydenlab.problems._door import no_such_parameter, parameter_key, parameters_in, quoted

# A parameter's name -> what was given for it, each time. Only the problem can say how that divides.
Sweep = Mapping[str, tuple[object, ...]]

MOST_VARIANTS = 1_000
_MOST_NAMED = 3  # problems in one message


def read_sweep(value: object, what: str) -> Sweep:
    """Read a mapping, or texts such as "c=0.9" and "c=0.9,0.99,n=20". A name given twice has both values."""
    if isinstance(value, str | list | tuple):
        pairs = [pair for text in several(value, what) for pair in _pairs(str(text), what)]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        raise InputError(f"{what} must give values by name, such as {{c = 0.9}}, not {quoted(value)}.")
    sweep: dict[str, tuple[object, ...]] = {}
    for typed, values in pairs:
        name = parameter_key(typed)
        sweep[name] = (*sweep.get(name, ()), values)
    return sweep


def _pairs(text: str, what: str) -> Iterator[tuple[Any, object]]:
    name, *parts = cut(text, "=".__eq__)
    for place, part in enumerate(parts or [""], 1):
        following = cut(part, lambda c: c in ",;" or c.isspace())[-1] if place < len(parts) else ""
        values = part.removesuffix(following).strip().rstrip(",;")
        if not name or not values:
            raise InputError(f"{what} takes NAME=VALUE, such as c=0.9, not {quoted(text)}.")
        yield name, values
        name = following


def first_values(sweep: Sweep) -> dict[str, object]:
    """For a problem that has no parameters but these."""
    return {name: swept_values(given[0], f"The parameter {name}", names)[0] for name, given in sweep.items()}


def swept(problems: Sequence[Problem], sweep: Sweep) -> tuple[Problem, ...]:
    """Each problem with each combination of the values for the parameters that it has."""
    found: list[Problem] = []
    for problem in problems:
        data = problem.to_dict() if sweep else {}
        own = parameters_in(data)
        grid = {name: _values(name, given, data) for name, given in sweep.items() if name in own}
        if prod(map(len, grid.values())) > MOST_VARIANTS:
            raise InputError(
                f"The parameters have more than {MOST_VARIANTS:,} combinations of values; set fewer."
            )
        for values in product(*grid.values()):
            found.append(load_problem(problem, set=dict(zip(grid, values, strict=True))))
    return tuple(found)


def check_parameter_exists(name: str, problems: Sequence[Problem]) -> None:
    """A name that no problem has is a mistake, and would otherwise be ignored in silence."""
    known = {key: value for problem in problems for key, value in parameters_in(problem.to_dict()).items()}
    if name in known:
        return
    if len(listed := dict.fromkeys(problem.name for problem in problems)) > _MOST_NAMED:
        raise InputError(
            f"None of these {len(listed)} problems has a parameter {quoted(name)} to set; "
            "`broydenlab inspect NAME` shows the parameters of one."
        )
    raise no_such_parameter(name, ", ".join(listed), known)


def one_problem(problem: Any, given: object, what: str) -> Problem:
    """For a verb that takes one problem, and so one value for each parameter."""
    loaded, sweep = load_problem(problem), read_sweep({} if given is None else given, what)
    for name, values in sweep.items():
        check_parameter_exists(name, [loaded])
        if (count := len(_values(name, values, loaded.to_dict()))) > 1:
            raise InputError(f"{what} gives {name} {count} values; give one, or use `run` for a sweep.")
    return swept([loaded], sweep)[0]


def _values(name: str, given: Sequence[object], data: Mapping[str, Any]) -> list[object]:
    what = f"The parameter {name}"
    if depth := _depth(parameters_in(data)[name]):
        lists = [_nested(value) if isinstance(value, str) else value for value in given]
        return [
            one for value in lists for one in (several(value, what) if _depth(value) > depth else [value])
        ]
    # A size is whole, so the comma in 10,20 cannot be a decimal one.
    divide = names if is_size(name, data) else numbers
    return [one for value in given for one in swept_values(value, what, divide)]


def is_size(name: str, data: Mapping[str, Any]) -> bool:
    """Whether the parameter says how many variables a family has."""
    return bool(re.search(rf"[\[{{][^\]}}]*(?<!\w){re.escape(name)}(?!\w)", " ".join(data["variables"])))


def _nested(text: str, depth: int = 0) -> object:
    """A list as it is typed: 1,2 or [1 2] or [[1, 2], [3, 4]]."""
    parts = names(text, "A list") if unbracketed(text) else ()
    return [_nested(p, depth + 1) if p[0] == "[" and depth < 4 else p for p in map(str, parts)]


def _depth(value: Any) -> int:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
        return 0
    return 1 + _depth(next(iter(value), 0))
