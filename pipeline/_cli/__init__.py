"""The command line: the verbs' flags, and one place that turns outcomes into exit statuses.

A verb has a function `VERB_command` whose docstring is its help. It returns its exit status and raises
`InputError` on bad input. It imports its module of `_verbs` inside the function, so that the help is quick.
"""

from __future__ import annotations

import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

from broydenlab._platform import why_unsupported
from broydenlab._scheduling.signals import interruptible

if TYPE_CHECKING:
    import typer

# Each verb, with the module of this package that has its command. The help lists them in this order.
VERBS = {
    "run": "run",
    "status": "upkeep",
    "rerun": "upkeep",
    "trim": "upkeep",
    "merge": "upkeep",
    "table": "results",
    "roots": "results",
    "compare": "results",
    "methods": "results",
    "certify": "results",
    "single": "single",
    "replay": "single",
    "theory": "single",
    "versus": "run",
    "map": "run",
    "plot": "results",
    "report": "results",
    "inspect": "problems",
    "problems": "problems",
}

UNFINISHED, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python's 700 suits no start-up: imports make no garbage


def main() -> NoReturn:
    """Carry out the command line of this process, and exit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal that lacks the paper's symbols
    # OpenBLAS's threads wait by spinning. On a busy machine that makes an inverse many times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = dispatch(sys.argv[1:])
    gc.freeze()  # Python would search all modules for garbage as it exits, for a tenth of a second
    sys.exit(status)


def dispatch(arguments: list[str]) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        with interruptible(by_sigterm=False), _plain_warnings():
            status = _invoke(_with_steps(arguments) or ["--help"])
            sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return CLOSED_PIPE
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
        _discard_output()
        return UNFINISHED
    return status


def _with_steps(arguments: list[str]) -> list[str]:
    """A range such as `c=0..1 step 0.1` is one argument, also where it was typed without quotes."""
    joined: list[str] = []
    for word in arguments:
        joined.append(word)
        if len(joined) > 2 and joined[-2] == "step" and "=" in joined[-3] and ".." in joined[-3]:
            joined[-3:] = [" ".join(joined[-3:])]
    return joined


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """The package's own are sentences, and the line of Python that led to one means nothing here."""
    before = warnings.showwarning

    def show(message: Any, category: Any, *place: Any, **more: Any) -> None:
        if category.__module__.startswith("broydenlab."):
            _complain(str(message), "Warning")
        else:
            before(message, category, *place, **more)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = before


def _invoke(arguments: list[str]) -> int:
    if why := why_unsupported():
        _complain(why)
        return BAD_INPUT
    import typer

    verbs = (arguments[0],) if arguments[0] in VERBS else VERBS
    group = typer.main.get_command(_application(verbs))
    try:
        if arguments[0] in VERBS and arguments[1:] in (["--help"], ["-h"]):
            return _help(group, arguments[0])
        with group.make_context("broydenlab", list(arguments)) as context:
            return group.invoke(context) or 0
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as error:
        _complain(_sentence(error.format_message()))
        return BAD_INPUT
    except ValueError as error:
        from broydenlab.problems import InputError

        if not isinstance(error, InputError):
            raise
        _complain(str(error))
        return BAD_INPUT


def _application(verbs: Iterable[str]) -> typer.Typer:
    import typer

    from broydenlab._cli.flags import common

    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,  # Rich would double the time of --help, and read brackets as markup
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(common)
    for verb in verbs:
        application.command(verb)(getattr(import_module(f"{__name__}.{VERBS[verb]}"), f"{verb}_command"))
    return application


def _help(group: Any, verb: str) -> int:
    """A verb's help without parsing, for which Typer would take as long again to import pydantic."""
    import typer

    command = group.commands[verb]
    parent = typer.Context(group, info_name="broydenlab", **group.context_settings)
    print(command.get_help(typer.Context(command, info_name=verb, parent=parent)))
    return 0


def _sentence(usage_error: str) -> str:
    """Typer's message, in the user's terms where it speaks of types."""
    text = usage_error.replace("Value error, ", "")
    text = re.sub(r"Input should be a valid integer.*", "it must be a whole number, in digits", text)
    text = re.sub(r"Input should be a valid number.*", "it must be a number", text)
    return text if text.endswith((".", "?")) else f"{text}."


def _complain(sentence: str, kind: str = "Error") -> None:
    """Print one line, with any control characters from the user's text made visible."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in sentence)
    print(f"{kind}: {line}", file=sys.stderr)


def _discard_output() -> None:
    """Write what can still be written, and keep Python from failing on the rest as it exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
