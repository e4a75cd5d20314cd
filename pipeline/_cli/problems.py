"""The commands about problems: `inspect` and `problems`."""

import json
import shlex
from typing import Annotated

import typer

from broydenlab._cli.equations import NOT_TYPED, TypedFlags, with_typed_problem
from broydenlab._cli.flags import Format, flag, formats
from broydenlab._cli.output import show

Named = Annotated[
    str | None, typer.Argument(metavar="COLLECTION", help="List only its problems, with their start factors.")
]


@with_typed_problem
def inspect_command(
    problem: Annotated[
        str | None, typer.Argument(metavar="NAME|FILE", help="A problem of the catalogue, or a problem file.")
    ] = None,
    typed: TypedFlags = NOT_TYPED,
    start: Annotated[
        str | None, flag("--start", "X,Y", "With a typed problem: where a root is sought from.")
    ] = None,
    box: Annotated[
        str | None, flag("--box", "LO:HI[,LO:HI]...", "With a typed problem: a box to seek one in.")
    ] = None,
    format: Annotated[str, formats("text", "json", text="How to print the findings.")] = "text",
    set: Annotated[
        list[str] | None, flag("--set", "NAME=VALUE", "Another value for a parameter. Repeatable.")
    ] = None,
) -> int:
    """Say what kind of root a problem has.

    Shows each equation as it was understood. Gives the rank and null space of the Jacobian at the root, its
    multiplicity and depth, whether Assumption A2 holds, the order, and the rates that theory predicts for
    Broyden's method. Where no theory applies, it predicts nothing. If the problem states no root, one is
    sought from its start or its box.
    """
    from broydenlab._campaign.typed.sweeps import one_problem
    from broydenlab._verbs.inspect import described, inspect

    stated = typed.at(start, box)
    found = inspect(one_problem(stated.instead_of(problem, "NAME|FILE", set=set), set, "--set"))
    flags = [
        stated.as_typed() if problem is None else f"--problem {shlex.quote(problem)}",
        *(shlex.quote(f"--set={change}") for change in set or ()),
    ]
    print(json.dumps(found, indent=2) if format == "json" else "\n".join(described(found, flags)))
    return 0


def problems_command(collection: Named = None, format: Format = "text") -> int:
    """List the catalogue of problems, or a collection.

    Any of these names can stand wherever a problem is asked for. `inspect NAME` shows the equations.
    """
    from broydenlab._verbs.problems import Catalogue

    return show(Catalogue.whole() if collection is None else Catalogue.of(collection), format)
