"""One run, set up as in a campaign and followed iteration by iteration, and the rules that it met."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.files import open_methods
from broydenlab._campaign.plane import options_for_start
from broydenlab._campaign.sampling import run_of
from broydenlab._campaign.settings.defaults import paper_settings
from broydenlab._campaign.settings.group import read_settings
from broydenlab._campaign.settings.variants import chosen_methods
from broydenlab._campaign.typed.points import names_in, read_point
from broydenlab._campaign.typed.readers import EXACT, LARGEST_J
from broydenlab._campaign.typed.sweeps import one_problem
from broydenlab._scheduling.progress import one_long_job
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import Constant, finite_decimal, quoted
from broydenlab.solvers._door import LEAST_ERROR, LEFT_EXACT, Task, Trace, trace

_PAPER_TOL = "1e-1000"

# The paper's single runs reach no limit. At a root of any order, Broyden's method and Newton's need
# fewer than 3.4 steps for each digit of the residual.
_STEPS_PER_DIGIT = 5
_LEAST_LIMIT = 5000
_NEAR = 3  # the j of a start that is drawn


@dataclass(frozen=True)
class Setup:
    """All that decides a run: the cell's task, û − ū, and the random matrices if there are any."""

    cell: Cell
    offset: Sequence[float | Constant]
    draws: NDArray[np.float64] | None

    @classmethod
    def of_run(cls, cell: Cell, run: int) -> "Setup":
        """Its cell has that run's own problem."""
        cell, batch = run_of(cell, run)
        offset = batch.starts[0].tolist()
        if batch.points is not None:
            offset = cell.problem.offset([str(Fraction(x)) for x in batch.points[0].tolist()])
        return cls(cell, offset, None if batch.draws is None else batch.draws[0])

    def trace(self, engine: str = "auto", *, singular_values: bool = True) -> Trace:
        with self.never_silent("the run"):
            return trace(self.cell.task, self.offset, self.draws, engine, singular_values=singular_values)

    def never_silent(self, what: str) -> AbstractContextManager[None]:
        advice = "Ctrl-C stops it; a lower --max-iterations or a looser --tol ends it sooner."
        return one_long_job(f"{what} of {self.cell.method.name} on {self.cell.problem.name}", advice)


def set_up(
    problem: Any,
    start: object,
    *,
    spell: Callable[[str], str] = str,
    least_limit: int = _LEAST_LIMIT,
    **given: Any,
) -> Setup:
    """A run from the point `start`, or else from the start of the cell's run 0.

    The random matrices and any drawn parameters are those of run 0 either way.
    `given` holds the keywords of `build_cell`.
    """
    offset, problem = None, one_problem(problem, given.pop("set", None), spell("set"))
    if start is not None:
        given["method"] = open_methods(given.get("method"), spell("method"), one=True)  # run a file once
        own = _of_first_run(_with_options(problem, start, given, spell), given.get("seed"), spell)
        offset = own.offset(read_point(start, names_in(start, problem), spell("start")))
    if given.get("j") is None and problem.has_root:
        given["j"] = _NEAR if offset is None else _smallest_box(offset)
    if given.get("max_iterations") is None:
        tol = finite_decimal(given.get("tol"), spell("tol"))
        given["max_iterations"] = max(least_limit, -_STEPS_PER_DIGIT * tol.adjusted() if tol else 0)
    drawn = Setup.of_run(build_cell(problem, spell=spell, has_own_start=offset is not None, **given), 0)
    return drawn if offset is None else Setup(drawn.cell, offset, drawn.draws)


def _with_options(
    problem: Problem, start: object, given: dict[str, Any], spell: Callable[[str], str]
) -> Problem:
    """Those of the method that the start may use, as further parameters."""
    group = read_settings({name: given.get(name) for name in ("method", "options")}, spell)
    method = next(chosen_methods(group)[0].expand(group.options))
    if not (options := options_for_start(problem, method, start)):
        return problem
    data = problem.to_dict()
    return Problem.from_dict(data | {"parameters": data.get("parameters", {}) | options})


def _of_first_run(problem: Problem, seed: object, spell: Callable[[str], str]) -> Problem:
    if not problem._draws:
        return problem
    return run_of(build_cell(problem, spell=spell, has_own_start=True, seed=seed), 0)[0].problem


def own_start(problem: Problem) -> Sequence[object] | None:
    return problem._definition.start or None


def set_up_single(problem: Any, start: object, spell: Callable[[str], str] = str, **given: Any) -> Setup:
    """The paper's equations get the tolerance of its single runs, and all others a campaign's."""
    problem = one_problem(problem, given.pop("set", None), spell("set"))
    if start is None and (start := own_start(problem)) is None:
        raise InputError(
            f"{spell('start')} is missing, and {quoted(problem.name)} has no start of its own; give a number "
            f"for each of {quoted(', '.join(problem._definition.variables))}, separated by commas."
        )
    is_exact = str(given.get("arithmetic") or EXACT).strip().lower() == EXACT
    if (
        is_exact
        and given.get("tol") is None
        and any(known.key == problem.key for known, _ in paper_settings())
    ):
        given["tol"] = _PAPER_TOL
    return set_up(problem, start, spell=spell, **given)


def limit_columns(cell: Cell, trace: Trace) -> dict[str, object]:
    """`root` and `limit`, as a row has them."""
    root = trace.root
    return {"root": root and cell.label_of(root), "limit": root and list(root.floats)}


def rounded_columns(trace: Trace) -> dict[str, float | None]:
    """The further ones of a run in a machine's format, as a row has them."""
    if not trace.task.arithmetic:
        return {}
    least = float(np.fmin.reduce(trace.values["error"]))
    return {LEAST_ERROR: None if math.isnan(least) else least, LEFT_EXACT: trace.left_exact}


def observed_orders(trace: Trace) -> NDArray[np.float64]:
    """log q_k / log q_(k−1). NaN where q is so near 1 that its seven digits do not give six of the order."""
    is_clear = np.isfinite(trace.values["q"]) & (abs(trace.values["q"]) > 0.02)
    return np.where(is_clear & np.roll(is_clear, 1), trace.values["order"], np.nan)


def _smallest_box(offset: Sequence[Constant]) -> int:
    """The largest j whose cell could have drawn this start, so that β = α suits it."""
    with gmpy2.context(precision=64):
        size = max(abs(x.value(64)) for x in offset)
        return max(0, min(LARGEST_J, int(gmpy2.floor(1e-15 - gmpy2.log10(size))))) if size else 0


_STOPPED = ("converged", "other_root", "no_root")
_SLACK = 1e-14  # in a log₁₀, and relative to it: the solvers compare to about so many digits


def rules_met(task: Task, trace: Trace) -> list[str]:
    """Of `tol` (or `rtol`, which adds to it), `step_tol` and `error_tol`, those that hold at the last k."""
    if trace.status not in _STOPPED:
        return []
    first = "rtol" if task.rtol else "tol"
    bound = _log10(task.tol)
    if task.rtol:
        share = _log10(task.rtol) + trace.values["residual"][0]
        bound = float(np.logaddexp(bound * math.log(10), share * math.log(10))) / math.log(10)
    bounds = {first: ("residual", bound)}
    for rule, quantity, text in (("step_tol", "step", task.step_tol), ("error_tol", "error", task.error_tol)):
        if text:
            bounds[rule] = quantity, _log10(text)
    return [
        rule
        for rule, (quantity, bound) in bounds.items()
        if trace.values[quantity][-1] <= bound + _SLACK * (1 + abs(bound))
    ]


def _log10(text: str) -> float:
    mantissa, exponent = f"{Decimal(text):.16e}".split("e")
    return math.log10(float(mantissa)) + int(exponent)
