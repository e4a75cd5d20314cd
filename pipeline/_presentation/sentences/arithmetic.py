"""What is said of runs that are not those of exact arithmetic: at fixed digits, or in a machine's format."""

from collections.abc import Iterable

from broydenlab._analysis.one_run.unchecked import refuted
from broydenlab._campaign.cell import Cell
from broydenlab._presentation import numbers
from broydenlab._presentation.choosing import plain_symbol
from broydenlab.solvers._door import Trace

_MOST_NAMED = 4  # quantities


def no_machine(cells: Iterable[Cell]) -> list[str]:
    """A note, if any of them has fixed digits."""
    return [
        "--digits is no machine arithmetic: the run is rewritten about its root, and so gets far nearer to "
        "it than a program with as many digits would. For that, take --arithmetic, such as float64."
    ] * any(cell.task.digits for cell in cells)


def refuted_values(run: Trace) -> list[str]:
    """A warning, if the run has fixed digits and the check would not give what it shows."""
    if not run.task.digits:
        return []
    found, clauses = refuted(run), []
    if found.wrong:
        # The computational order comes first, as it is the one that gets quoted.
        quantities = sorted(found.wrong, key=lambda x: x.name != "coc")
        named = ", ".join(plain_symbol(x.symbol) for x in quantities[:_MOST_NAMED])
        named += f" and {len(quantities) - _MOST_NAMED} more" * (len(quantities) > _MOST_NAMED)
        first, example = min(k[0] for k in found.wrong.values()), quantities[0]
        k = found.wrong[example][-1]
        true, shown = (numbers.real(float(x.real(example.name)[k])) for x in (found.checked, run))
        instance = f"at k = {k}, {plain_symbol(example.symbol)} is {true}, not {shown}"
        clauses.append(f"values of {named}, from k = {first} on: {instance}")
    end = found.checked
    if end.status != "unresolved" and (end.iterations, end.status) != (run.iterations, run.status):
        what = "goes on" if end.status == "iteration_limit" else f"ends as {end.status}"
        clauses.append(f"how the run ends: at k = {end.iterations} the exact run {what}")
    advice = f"{run.task.digits} digits are too few for this run; leave out --digits."
    return [f"The check refutes {'. It also refutes '.join(clauses)}. {advice}"] * bool(clauses)
