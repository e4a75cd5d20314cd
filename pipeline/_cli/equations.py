"""The flags that state a problem without a file. In Python, `Problem` takes their place."""

import shlex
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from broydenlab._cli.flags import flag
from broydenlab._cli.output import tell

if TYPE_CHECKING:
    from broydenlab.problems import Problem

Equations = Annotated[
    list[str] | None,
    flag("--equation", "TEXT", "An equation, or a pasted system, in place of a problem. Repeatable."),
]
Variables = Annotated[
    str | None, flag("--variables", "X,Y", "With --equation: their order.  [default: where it is plain]")
]
Root = Annotated[str | None, flag("--root", "X,Y", "With --equation: a root, exact or rounded.")]
Complex = Annotated[bool, typer.Option("--complex", help="With --equation: the variables are complex.")]
Centre = Annotated[str | None, flag("--start", "X,Y", "With --equation: the centre of the starts.")]


@dataclass(frozen=True)
class EquationFlags:
    """The flags that go with --equation alone."""

    equation: list[str] | None
    variables: str | None
    root: str | None
    complex: bool
    start: str | None = None
    box: str | None = None

    @property
    def _others(self) -> dict[str, Any]:
        return {key: x for key, x in vars(self).items() if x not in (None, False) and key != "equation"}

    def instead_of(self, named: Any, what: str = "--problem", *, needed: bool = True, **more: Any) -> Any:
        """The problem that the flags state, or else the one that is `named`.

        `more` are the verb's own flags that also bear on the equations: `set`, `start` or `box`.
        """
        from broydenlab._campaign.typed.problems import typed_problem
        from broydenlab.problems import InputError

        if self.equation and named:
            raise InputError(f"{what} and --equation both give a problem; keep one.")
        if self.equation:
            return typed_problem(self.equation, **self._others, **more)
        for key in self._others:
            raise InputError(f"--{key} goes with --equation; in a problem file, it is the key {key!r}.")
        if needed and named is None:
            raise InputError(f"No problem is given; give {what}, or the equations after --equation.")
        return named

    def echoed(self, named: Any, **more: Any) -> Any:
        """As `instead_of`, and says how the equations were understood."""
        problem = self.instead_of(named, **more)
        if self.equation:
            _echo(problem)
        return problem

    def as_typed(self) -> str:
        pairs = [("equation", text) for text in self.equation or ()] + list(self._others.items())
        return " ".join(f"--{key}" if x is True else f"--{key}={shlex.quote(x)}" for key, x in pairs)


def _echo(problem: "Problem") -> None:
    variables = ", ".join(problem.to_dict()["variables"])
    tell(f"{problem.name}, in {variables}: {'; '.join(problem._understood)}")
