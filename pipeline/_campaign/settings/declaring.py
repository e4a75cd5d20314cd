"""What a declaration of `declared.py` is, how values are read by it, and how it becomes a Python keyword.

`--help` imports this, so it imports no library.
"""

import decimal
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, wraps
from importlib import import_module
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin


class LazyReader:
    """Names a function `read(value, what, **bounds)` of `_campaign`, which is imported only when used."""

    def __init__(self, name: str, **bounds: object) -> None:
        self._module, self._function = name.rsplit(".", 1)
        self._bounds = bounds

    def __call__(self, value: object, what: str) -> Any:
        module = import_module(f"broydenlab._campaign.{self._module}")
        return getattr(module, self._function)(value, what, **self._bounds)


@dataclass(frozen=True)
class Setting:
    """One setting. Its name and its Python type are those of the field that it annotates."""

    help: str
    metavar: str = ""
    read: LazyReader | None = None
    """Checks and converts one value. Without it, the value goes on as it is, or is a word of a `Literal`."""
    many: LazyReader | None = None
    """Divides what was given into its values, where a campaign may have several and makes cells of each."""
    pairs: bool = False
    """Its values have names. The flag is in the singular, and takes NAME=VALUE."""
    switch: bool = False
    """It is true or false, and its flag takes no value."""
    once: bool = False
    """Its value is a list, so a second flag may be meant to add to the first, and is refused."""
    adds: bool = False
    """Its values add up, and make no cells. So every verb takes its flag several times."""
    python_only: bool = False
    default: object = None
    name: str = ""
    type: Any = None

    @property
    def flag(self) -> str:
        return "--" + (self.name.removesuffix("s") if self.pairs else self.name).replace("_", "-")

    def value_of(self, given: object, what: str) -> Any:
        """The checked value; of a setting that may have several, a tuple of them."""
        values = tuple(
            self.read(value, what) if self.read else value for value in self.values_in(given, what)
        )
        return values if self.many else values[0]

    def values_in(self, given: object, what: str) -> Sequence[object]:
        return self.many(given, what) if self.many else (given,)


@cache
def settings_of(group: Any) -> dict[str, Setting]:
    """The settings of one of the classes in `declared.py`, by name."""
    settings = {}
    for name, annotation in group.__annotations__.items():
        kind, setting = get_args(annotation)
        if words := _words(kind):
            setting = replace(
                setting, metavar="|".join(words), read=LazyReader("typed.values.word", among=words)
            )
        settings[name] = replace(setting, name=name, type=kind)
    return settings


def part(group: Any, given: Mapping[str, Any]) -> Any:
    """Those of `given` that belong to the group."""
    return {name: value for name, value in given.items() if name in settings_of(group)}


def read(group: Any, given: Mapping[str, object], spell: Callable[[str], str]) -> dict[str, Any]:
    """The checked values of those that are not None. Errors name a setting as `spell` gives it."""
    settings = settings_of(group)
    if unknown := given.keys() - settings.keys():
        raise TypeError(f"unknown settings: {', '.join(sorted(unknown))}")
    return {
        name: settings[name].value_of(value, spell(name))
        for name, value in given.items()
        if value is not None
    }


def _words(kind: Any) -> tuple[str, ...]:
    """The values of the type `Literal[...]` or `Literal[...] | None`; of any other, none."""
    others = [member for member in get_args(kind) if member is not type(None)]
    if get_origin(kind) is Literal:
        return tuple(others)
    return _words(others[0]) if len(others) == 1 else ()


P = ParamSpec("P")
R = TypeVar("R")


def with_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Make `**given: Unpack[Group]` as good as keywords that are written out.

    They show in the signature and in `help`, and any other is a TypeError. As a public function, it also
    runs `with_default_numerics`.
    """
    own, settings = parameters_of(function)
    signature = inspect.signature(function).replace(parameters=[*own, *map(_parameter, settings)])
    shielded = with_default_numerics(function)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name in sorted(keywords.keys() - signature.parameters.keys()):
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return shielded(*arguments, **keywords)

    vars(checked)["__signature__"] = signature
    checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *_described(settings)])
    return checked


def parameters_of(function: Callable[..., Any]) -> tuple[list[inspect.Parameter], list[Setting]]:
    """The parameters that a function writes out, and the settings that its last one stands for."""
    *own, rest = inspect.signature(function).parameters.values()
    annotation = rest.annotation
    if isinstance(annotation, str):
        raise TypeError(f"The annotation of **{rest.name} in {function.__name__} must not be postponed.")
    (group,) = get_args(annotation)
    return own, list(settings_of(group).values())


def _parameter(setting: Setting) -> inspect.Parameter:
    annotation = getattr(setting.type, "__forward_arg__", setting.type)
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=setting.default, annotation=annotation
    )


def _described(settings: Iterable[Setting]) -> list[str]:
    return [f"{s.name}{f' ({s.metavar})' if s.metavar else ''}: {s.help}" for s in settings]


def with_default_numerics(function: Callable[P, R]) -> Callable[P, R]:
    """Underflow is routine here, so `np.seterr(all="raise")` must not reach in. It holds again after."""

    @wraps(function)
    def shielded(*arguments: P.args, **keywords: P.kwargs) -> R:
        import numpy as np  # which `--help` does not wait for

        with np.errstate(all="warn", under="ignore"), decimal.localcontext(decimal.Context()):
            return function(*arguments, **keywords)

    return shielded
