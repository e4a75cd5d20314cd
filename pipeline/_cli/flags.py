"""Flags: those that several verbs share, and those that follow from `_campaign/declared.py`."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from broydenlab._campaign.settings.declaring import Setting, parameters_of
from broydenlab._version import __version__

Command = Callable[..., int]

_ENDINGS = {"txt": "text", "md": "markdown", "tex": "latex"}


def flag(name: str, metavar: str, text: str, **more: Any) -> Any:
    """Declare a flag for use in `Annotated`."""
    return typer.Option(name, metavar=metavar, help=text, **more)


def formats(*names: str, text: str) -> Any:
    """Declare `--format`, whose values may be in any letter case, or be given as the ending of a file."""

    def read(typed: str) -> str:
        from broydenlab._campaign.typed.values import word

        return word(_ENDINGS.get(typed.strip().lower().lstrip("."), typed), "--format", names)

    return flag("--format", "|".join(names), text, callback=read)


Directory = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `run` made.")]
Format = Annotated[str, formats("text", "csv", "markdown", "latex", text="How to print the table.")]

Columns = Annotated[
    list[str] | None,
    flag("--columns", "A,B", "Only these columns, in this order, by their names in CSV; all is the rest."),
]
Panel = Annotated[
    list[str] | None,
    flag("--panel", "A,B", "What the figure shows: error, residual, step, q, acoc or a measured quantity."),
]

ProblemName = Annotated[
    str | None, flag("--problem", "NAME|FILE", "A problem of the catalogue, or a problem file.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"broydenlab {__version__}")
        raise typer.Exit


def common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Measure how Broyden's method and its relatives converge at singular roots."""


def with_flags(*, lists: bool | Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command with `**given: Unpack[Group]` a flag for each setting. It gets those that were typed.

    `lists` names the settings that this verb takes several values of; True is all that a campaign does.
    Values stay text, for the setting's own reader. The help lists the command's keyword-only flags last.
    """

    def is_repeated(setting: Setting) -> bool:
        if setting.pairs or setting.adds:
            return True
        return lists and setting.many is not None if isinstance(lists, bool) else setting.name in lists

    def decorate(command: Command) -> Command:
        own, settings = parameters_of(command)
        flags = {setting.name: setting for setting in settings if not setting.python_only}

        @wraps(command)
        def typed(**values: Any) -> int:
            given = {n: v for n, v in values.items() if n not in flags or v not in (None, [])}
            once = {n: _only(flags[n], v) for n, v in given.items() if n in flags and flags[n].once}
            return command(**given | once)

        declared = [_parameter(setting, is_repeated(setting)) for setting in flags.values()]
        parameters = sorted([*declared, *own], key=lambda parameter: parameter.kind)
        vars(typed)["__signature__"] = inspect.Signature(parameters)
        typed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return typed

    return decorate


def _parameter(setting: Setting, repeated: bool) -> inspect.Parameter:
    annotation = _annotation(setting, repeated)
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=setting.default, annotation=annotation
    )


def _annotation(setting: Setting, repeated: bool) -> Any:
    if setting.switch:
        return Annotated[bool | None, typer.Option(setting.flag, help=setting.help)]
    text = f"{setting.help} Repeatable." if repeated else setting.help
    option = flag(setting.flag, setting.metavar or "NAME=VALUE" * setting.pairs, text)
    return Annotated[list[str] | None, option] if repeated or setting.once else Annotated[str | None, option]


def _only(setting: Setting, values: list[str]) -> str:
    if len(values) > 1:
        from broydenlab.problems import InputError

        raise InputError(
            f"{setting.flag} is given {len(values)} times; give it once, as {setting.metavar}, "
            "and repeat the command for another."
        )
    return values[0]
