"""Why a traced run failed. It is played again on gmpy2, from a recording that locates its operations."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from math import ceil, log2, log10
from traceback import walk_stack
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from broydenlab.problems._door import FUNCTIONS, Constant, as_written

from .._checking.escalation import checked
from .._checking.resuming import status_where_flat
from .._checking.schedule import SAFE
from .._engines.choice import get_engine
from .._engines.reference import MpfrPlayer
from .._language.linalg import norm
from .._language.scalars import DIVERGED_EXPONENT, MAX_ARGUMENT_EXPONENT
from .._language.system import Iterate
from .._limits.ends import FLOAT_ERROR, Point, absolute, reach
from .._methods.blame import users_place
from .._methods.names import is_own
from .._runs.direct import iterates
from .._runs.driver import Batch
from .._runs.measurement import Runner
from .._runs.stopping import has_stopped
from .._runs.task import Task
from .._tapes.parts import ArrayOp, work_of
from .._tapes.program import Program
from .._tapes.recipes import record, record_with
from .._tapes.recording import Recorder
from .._tapes.tape import Fault, Op, Tape, name_of
from .._tapes.values import Value
from .trace import Trace

_MOST_WORK = 400_000  # operations of a run that is played again, at up to `_PLAIN_BITS`: about a second
_MOST_STEPS = 2000
_PLAIN_BITS, _MORE_BITS = 4000, 128
_KINDS_OF_FAULT = 16  # a located operation's fault has the number of its site above these
_LONGEST_CYCLE, _SAME_POINT = 12, 2.0**-30  # of the last step
_OPERATIONS = {Op.DIV: "division", Op.RECIPROCAL: "division", Op.POWER: "power", Op.REQUIRE: "requirement"}
_LOCATED = (*_OPERATIONS, Op.CALL, Op.ARRAY)
# By the name of a function of the language that is under way.
_OF_FORMULAS = {
    "jacobian": "F′",
    "_jacobian_change": "F′",
    "second": "F″",
    "_slopes": "a divided difference of F",
    "first_matrix": "b0",
}
_ROUTINES = ("solve", "inverse", "least_squares")


class Site(NamedTuple):
    """Where an operation stands."""

    formula: str
    """F, F′, F″, a divided difference or b0. It is empty in the method's own arithmetic."""
    routine: str
    """"solve", "inverse" or "least_squares", if it is a part of one."""
    line: str
    """The file and line, in a user's method."""


class Failure(NamedTuple):
    site: Site
    operation: str
    """"division", "power", "requirement", or the name of a function."""
    operand: Any
    """The divisor, base or argument, as an `mpfr`. It is None in the elimination of a whole matrix."""
    equations: tuple[int, ...] = ()
    """Those that have no value at the last iterate, counted from 0."""

    @property
    def is_past_limit(self) -> bool:
        is_bounded = self.operation not in _OPERATIONS.values() and FUNCTIONS[self.operation].bounded
        return is_bounded and bool(abs(self.operand) >= 2**MAX_ARGUMENT_EXPONENT)


@dataclass(frozen=True)
class Cause:
    failure: Failure | None
    too_large: str
    """"u" or "F", if that has passed the limit on size."""
    cycle: int
    """The length of the one that the iterates end in, or 0."""
    lowest: Point
    """The iterate with the least residual."""
    reach: Any
    """How far from there the run might have gone on."""
    is_flat: bool = False
    """Whether it has ended where F is flat beyond every precision."""


def step_cost(task: Task) -> int:
    """In operations."""
    tape = record(task).steps[-1].tape
    return len(tape.code) + work_of(tape.parts)


def cause_of(task: Task, trace: Trace) -> Cause | None:
    """None if that would take long. Of a run that came to no end, the first part may have to do."""
    finite = trace.values["residual"][np.isfinite(trace.values["residual"])]
    bits = trace.bits + _MORE_BITS + (0 if task.digits else ceil(-finite.min(initial=0) * log2(10)))
    most = int(_MOST_WORK / (step_cost(task) * max(1, bits / _PLAIN_BITS))) - 1
    if trace.status in ("iteration_limit", "unresolved") and most > _LONGEST_CYCLE:
        trace = replace(trace, iterations=min(trace.iterations, most, _MOST_STEPS))
    if trace.iterations > most:
        return None
    is_flat = trace.status in ("diverged", "unresolved") and bool(
        end_where_flat(task, trace.start, trace.draws)
    )
    task, sites = replace(task, problem=as_written(task.problem)), list[Site]()
    program = record_with(task, partial(_Locating, sites, is_own(task.method)))
    run, operations = _played(task, program, trace, bits)
    failure = None
    if trace.status.upper() in Fault.__members__ and not is_flat:
        is_exact = trace.status in ("diverged", "no_step")
        sharper = operations if is_exact else _played(task, program, trace, bits + _MORE_BITS)[1]
        failure = _first_failure(sites, operations, sharper)
        if failure is None and trace.status == "singular":  # a pivot in a whole matrix is noise
            failure = next((Failure(site, "division", None) for site in sites if site.routine), None)
    with gmpy2.context(precision=bits):
        last = run[-1]
        if failure and all(map(gmpy2.is_finite, last.u)):
            parts = task.problem._parts
            undefined = dict.fromkeys(i // parts for i, f in enumerate(last.f) if gmpy2.is_nan(f))
            failure = failure._replace(equations=tuple(undefined))
        sizes = {"u": last.u, "F": last.f}
        beyond = (name for name, x in sizes.items() if any(abs(c) >= 2**DIVERGED_EXPONENT for c in x))
        k = min(
            range(len(run)), key=lambda k: size if gmpy2.is_finite(size := norm(run[k].f)) else gmpy2.inf()
        )
        steps = [norm(x.s) for x in run[k : k + 2] if x.s is not None]
        length = max(filter(gmpy2.is_finite, steps), default=gmpy2.mpfr(0)) * 2 ** float(reach(0, k))
        lowest = absolute(task.problem, [*run[k].u])
        span = length + FLOAT_ERROR * max(map(abs, lowest))
        return Cause(failure, next(beyond, ""), _cycle(run), lowest, span, is_flat)


@np.errstate(all="ignore")
def end_where_flat(task: Task, start: Sequence[float | Constant], draws: np.ndarray | None) -> str | None:
    """The status of a run that ends where F is flat beyond every precision. It is quick on any run."""
    runner = Runner(task, record(task), get_engine("auto"))
    status = None if task.digits else status_where_flat(runner, Batch.of_one(start, draws))
    return None if status is None else status.name.lower()


def would_stop(task: Task, trace: Trace) -> bool:
    """Whether the task's run from the trace's start meets its `tol`, by one quick unchecked pass.

    The other rules are left out, since a run that merely stalls meets those too.
    """
    task = replace(task, rtol=None, step_tol=None, error_tol=None)
    task = replace(task, digits=task.digits or 30 + ceil(-2 * task.log2_tol * log10(2)))
    runner = Runner(task, record(task).for_trajectory, get_engine("auto"))
    with np.errstate(all="ignore"):
        ((_, measurement),) = checked(runner, Batch.of_one(trace.start, trace.draws), SAFE)
    return bool(has_stopped(measurement.status[0]))


class _Locating(Recorder):
    def __init__(self, sites: list[Site], is_users: bool, by_entries: bool) -> None:
        super().__init__(by_entries)
        self._sites, self._is_users = sites, is_users

    def emit(self, op: Op, a: int, b: int = 0, c: int = 0, *, negated: bool = False) -> Value:
        faults, count = self.graph.faults, len(self.graph.faults)
        value = super().emit(op, a, b, c, negated=negated)
        if op is Op.ARRAY and self.graph.arrays[a].parts[0].op != ArrayOp.FACTOR:
            return value
        if op in _LOCATED and len(faults) > count and faults[-1]:
            names = [frame.f_code.co_name for frame, _ in walk_stack(sys._getframe())]
            names = names[: names.index("record_with")]
            if self._in_formulas:
                site = Site(next(filter(None, map(_OF_FORMULAS.get, names)), "F"), "", "")
            else:
                site = Site(
                    "", next((x for x in names if x in _ROUTINES), ""), users_place() * self._is_users
                )
            self._sites.append(site)
            faults[-1] += _KINDS_OF_FAULT * len(self._sites)
        return value


class _Played(NamedTuple):
    site: int
    operation: str
    operand: Any
    has_failed: bool


class _Watching(MpfrPlayer):
    """Notes each located operation, up to the first that fails."""

    def __init__(self, seen: list[_Played], tape: Tape) -> None:
        super().__init__(tape)
        self._seen = seen

    def step(self) -> int:
        self._fault = 0
        self._play(self._careful)
        if self._fault >= _KINDS_OF_FAULT and not (self._seen and self._seen[-1].has_failed):
            self._seen.append(_Played(self._fault // _KINDS_OF_FAULT - 1, "division", None, True))
        return self._fault

    def _carefully(
        self, operation: Callable[[Any, Any], Any], op: int, c: int, fault: int, a: Any, b: Any
    ) -> Any:
        is_sound, result = not self._fault, super()._carefully(operation, op, c, fault, a, b)
        if is_sound and fault >= _KINDS_OF_FAULT and op in _LOCATED:
            name = name_of(c) if op == Op.CALL else _OPERATIONS[Op(op)]
            self._seen.append(
                _Played(fault // _KINDS_OF_FAULT - 1, name, b if op == Op.DIV else a, bool(self._fault))
            )
        return result


def _played(task: Task, program: Program, trace: Trace, bits: int) -> tuple[list[Iterate], list[_Played]]:
    """The iterates, and the operations of the last step and of the one that would follow it."""
    seen, run = list[_Played](), list[Iterate]()
    with gmpy2.context(precision=bits):
        played = iterates(task, trace.start, trace.draws, program, partial(_Watching, seen))
        for x in islice(played, trace.iterations):
            run.append(x)
            seen.clear()
        run.append(next(played))
        if not any(operation.has_failed for operation in seen):
            next(played)
    return run, seen


def _first_failure(sites: list[Site], operations: list[_Played], sharper: list[_Played]) -> Failure | None:
    """An operand that sinks with the precision is rounding noise, and so stands for 0."""
    for blunt, sharp in zip(operations, sharper, strict=False):
        site, name, operand, _ = blunt
        if site != sharp.site:
            break
        needs_value = (
            name == "division" if name in _OPERATIONS.values() else not FUNCTIONS[name].domain.holds(0)
        )
        is_noise = operand and abs(sharp.operand or 0) < abs(operand) * 2.0 ** (-_MORE_BITS / 2)
        if needs_value and (is_noise or (sharp.has_failed and sharp.operand == 0)):
            return Failure(sites[site], name, gmpy2.mpfr(0))
        if blunt.has_failed:
            return Failure(sites[site], name, operand)
    return None


def _cycle(run: list[Iterate]) -> int:
    last = run[-1]
    for length, earlier in enumerate(run[-3 : -_LONGEST_CYCLE - 2 : -1], 2):
        if last.s is not None and norm(last.u - earlier.u) < _SAME_POINT * norm(last.s):
            return length
    return 0
