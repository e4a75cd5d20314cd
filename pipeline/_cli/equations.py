"""The flags that state a problem without a file. In Python, `Problem` takes their place."""

import inspect
import re
import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import wraps
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any

import typer

from broydenlab._cli.flags import Command, flag
from broydenlab._cli.output import tell

if TYPE_CHECKING:
    from broydenlab.problems import Problem

# The key of a problem file that each flag stands for.
_KEYS = {
    "equation": "equations",
    "fixed_point": "fixed_point",
    "objective": "objective",
    "residual": "residuals",
}

_ANY_VALUE = "0.382"  # of a parameter until the pixels give it theirs

Centre = Annotated[str | None, flag("--start", "X,Y", "With a typed problem: the centre of the starts.")]


@dataclass(frozen=True)
class TypedFlags:
    """Those of a typed problem. A verb adds `start` and `box`, unless they mean something else there."""

    equation: Annotated[
        list[str] | None,
        flag("--equation", "TEXT", "An equation, or a pasted system, in place of a problem. Repeatable."),
    ] = None
    fixed_point: Annotated[
        list[str] | None, flag("--fixed-point", "TEXT", "Or a formula of G in u = G(u). Repeatable.")
    ] = None
    objective: Annotated[
        list[str] | None, flag("--objective", "TEXT", "Or a function whose stationary points are sought.")
    ] = None
    residual: Annotated[
        list[str] | None, flag("--residual", "TEXT", "Or a residual of a least-squares fit. Repeatable.")
    ] = None
    data: Annotated[
        str | None,
        flag("--data", "FILE", "With a typed problem: a CSV file, whose columns are x[i] and so on."),
    ] = None
    variables: Annotated[
        str | None,
        flag("--variables", "X,Y", "With a typed problem: their order.  [default: where it is plain]"),
    ] = None
    root: Annotated[str | None, flag("--root", "X,Y", "With a typed problem: a root, exact or rounded.")] = (
        None
    )
    complex: Annotated[
        bool, typer.Option("--complex", help="With a typed problem: the variables are complex.")
    ] = False
    start: str | None = None
    box: str | None = None

    @property
    def texts(self) -> dict[str, list[str]]:
        """By the flag that they were typed after. It is empty if no problem is typed."""
        return {name: texts for name in _KEYS if (texts := getattr(self, name))}

    @property
    def _others(self) -> dict[str, Any]:
        return {key: x for key, x in vars(self).items() if x not in (None, False) and key not in _KEYS}

    def at(self, start: str | None, box: str | None = None) -> "TypedFlags":
        return replace(self, start=start, box=box)

    def instead_of(self, named: Any, what: str = "--problem", *, needed: bool = True, **more: Any) -> Any:
        """The problem that the flags state, or else the one that is `named`.

        `more` are the verb's own flags that also bear on the equations: `set`, `start` or `box`.
        """
        from broydenlab._campaign.typed.problems import typed_problem
        from broydenlab.problems import InputError

        if len(given := [*[what] * bool(named), *map(_spelled, self.texts)]) > 1:
            raise InputError(f"{given[0]} and {given[1]} both give a problem; keep one.")
        for name, texts in self.texts.items():
            return typed_problem(texts, _KEYS[name], **self._others, **more)
        for key in self._others:
            raise InputError(
                f"--{key} goes with --equation and its like; in a problem file, it is the key {key!r}."
            )
        if needed and named is None:
            raise InputError(f"No problem is given; give {what}, or the equations after --equation.")
        return named

    def echoed(self, named: Any, **more: Any) -> Any:
        """As `instead_of`, and says how the text was understood."""
        problem = self.instead_of(named, **more)
        if self.texts:
            _echo(problem)
        return problem

    def with_axes(self, ranges: object, sweep: Any, box: object) -> Any:
        """`sweep`, and each name among the `ranges` that the text can have only as a parameter."""
        from broydenlab._campaign.typed.axes import read_ranges
        from broydenlab.problems import InputError

        names = dict.fromkeys(name.rpartition(" ")[2] for name in read_ranges(ranges, "--range"))
        for count in range(len(names) + 1):
            readings = []
            for chosen in combinations(list(names)[:2], count):
                with suppress(InputError):
                    trial = [*(sweep or ()), *(f"{name}={_ANY_VALUE}" for name in chosen)] or None
                    self.instead_of(None, box=box, set=trial)
                    readings.append(trial)
            if readings:
                return readings[0] if len(readings) == 1 else sweep
        return sweep

    def as_typed(self) -> str:
        pairs = [(name, text) for name, texts in self.texts.items() for text in texts]
        return " ".join(
            _spelled(name) if x is True else f"{_spelled(name)}={_in_one_line(x)}"
            for name, x in [*pairs, *self._others.items()]
        )


def _in_one_line(text: str) -> str:
    """For a shell. The lines and the indentation of a pasted function have a meaning, and are spelled out."""
    if not re.search(r"[^\S ]|  ", text):
        return shlex.quote(text)
    escapes = {"\n": r"\n", "\r": "", "\t": r"\t", "\\": r"\\", "'": r"\'", " ": r"\x20"}
    return "$'" + re.sub(r"[\n\r\t\\']|(?<= ) ", lambda found: escapes[found[0]], text) + "'"


def with_typed_problem(command: Callable[..., int]) -> Command:
    """Gives a command these flags in the place of its parameter `typed`, which then holds them."""
    flags = [
        inspect.Parameter(x.name, inspect.Parameter.KEYWORD_ONLY, default=x.default, annotation=x.type)
        for x in fields(TypedFlags)
        if x.name not in ("start", "box")
    ]
    parameters = [
        new.replace(kind=old.kind)
        for old in inspect.signature(command).parameters.values()
        for new in (flags if old.name == "typed" else [old])
    ]

    @wraps(command)
    def gathering(**values: Any) -> int:
        typed = TypedFlags(**{x.name: values.pop(x.name) for x in flags})
        return command(typed=typed, **values)

    vars(gathering)["__signature__"] = inspect.Signature(parameters)
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering


NOT_TYPED = TypedFlags()


def _spelled(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _echo(problem: "Problem") -> None:
    variables = ", ".join(problem.to_dict()["variables"])
    tell(f"{problem.name}, in {variables}: {'; '.join(problem._understood)}")
