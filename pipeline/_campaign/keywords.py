"""Public functions whose keywords are declared settings."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

from broydenlab._campaign.declaring import Setting, settings_of
from broydenlab._campaign.numerics import with_default_numerics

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
