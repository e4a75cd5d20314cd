"""The methods that a user chose, and which options go to which of them."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from broydenlab._campaign.typed.ranges import swept_values
from broydenlab._campaign.typed.values import several, words_or_all
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted
from broydenlab.solvers import Method
from broydenlab.solvers._door import METHODS, get_method

# Option name -> its values. Each combination of values is one method.
Options = Mapping[str, tuple[object, ...]]

_BEFORE_A_NAME = re.compile(r"(?<![,;\s])[,;\s]+(?=[^\W\d]\w*\s*=)")


@dataclass(frozen=True)
class MethodChoice:
    """A method, with the options that were set for it alone."""

    method: Method
    options: Options = field(default_factory=dict)
    is_of_all: bool = False
    """It was chosen by the word `all`, and not by its name."""

    def expand(self, shared: Options) -> Iterator[Method]:
        """The method with each combination of its own options and of those in `shared` that it has."""
        given = [*shared.items(), *self.options.items()]
        grid = {name: values for typed, values in given if (name := _option_name(self.method, typed))}
        for values in product(*grid.values()):
            yield get_method(self.method, dict(zip(grid, values, strict=True)))


def listed_methods(given: object, what: str) -> tuple[object, ...]:
    """The values for `read_method`. The word `all` stands for every built-in method."""
    return words_or_all(given, what, [MethodChoice(method, is_of_all=True) for method in METHODS.values()])


def read_method(value: object, what: str) -> MethodChoice:
    """Read a name, a `Method`, or a table such as {name = "smp", a = 0.5}. No file is run here."""
    if isinstance(value, MethodChoice):
        return value
    if isinstance(value, str) and value.lower() not in METHODS and os.path.isfile(f"{value}.py"):
        raise InputError(
            f"There is no built-in method {quoted(value)}; for the one in the file, give --method {value}.py."
        )
    if isinstance(value, str | Method):
        return MethodChoice(get_method(value))
    if not isinstance(value, Mapping) or not isinstance(value.get("name"), str | Method):
        raise InputError(
            f'{what} must be a name such as "smp" or a table such as {{name = "smp", a = 0.5}}, '
            f"not {quoted(value)}."
        )
    method = get_method(value["name"])
    own = {key: entry for key, entry in value.items() if key not in ("name", "options")}
    options = {**read_options(value.get("options", {}), "options"), **read_options(own, what)}
    check_options_are_used(options, [method])
    return MethodChoice(method, options)


def read_options(value: object, what: str) -> Options:
    """Read a mapping, or texts such as "a=0.5" and "a=0.3,0.6,C=2"."""
    if isinstance(value, str | list | tuple):
        value = _by_name([str(pair) for pair in several(value, what)], what)
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must give values by name, such as {{a = 0.5}}, not {quoted(value)}.")
    return {str(name): swept_values(values, f"Option {name}") for name, values in value.items()}


def _by_name(pairs: Sequence[str], what: str) -> dict[str, str]:
    options: dict[str, str] = {}
    for pair in (pair for text in pairs for pair in _BEFORE_A_NAME.split(text.strip())):
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise InputError(f"{what} takes NAME=VALUE, such as a=0.5, not {quoted(pair)}.")
        if options.setdefault(name, value) != value:
            raise InputError(f"{what} {name} is given as both {options[name]} and {value}; keep one.")
    return options


def check_options_are_used(options: Options, methods: Sequence[Method]) -> None:
    """An option that no method has is a mistake, and would otherwise be ignored in silence."""
    for typed in options:
        if not any(_option_name(method, typed) for method in methods):
            offers = dict.fromkeys(f"{m.name} has {' and '.join(m.options) or 'none'}" for m in methods)
            raise InputError(f"No chosen method has an option {quoted(typed)}: {'; '.join(offers)}.")


def _option_name(method: Method, typed: str) -> str | None:
    """The method's spelling of an option; the keys of a file may be in any letter case."""
    if typed in method.options:
        return typed
    return next((name for name in method.options if name.lower() == typed.lower()), None)
