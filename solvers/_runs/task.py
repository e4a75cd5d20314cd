"""All that decides a run, apart from its start and its random matrices."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, Literal

import gmpy2

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import (
    FirstMatrix,
    exact_text,
    first_matrix,
    stored_problem,
    whole_number,
    written,
)

from .._engines.words import LIMB
from .._language.formats import FLOAT64, Format, get_format
from .._methods.cautions import examine
from .._methods.method import BuiltIn, Method, RateFilter
from .._methods.names import Absent, describe_method, get_method, restore_method
from .._methods.options import Span
from .._methods.searches import LINE_SEARCHES
from .._methods.suiting import objection_to_method, objection_to_search
from .._quantities.declaration import Declared
from .._quantities.declared import QUANTITIES
from .._quantities.own import is_absent
from .._recent import recent
from .._tapes.recipes import check_recordable, record

PROTOCOLS = ("tables", "text")
BETA_NORMS = ("spectral", "frobenius")
FIRST_MATRICES = ("jacobian", "identity")
MAX_ITERATIONS = 1_000_000
MAX_DIGITS = 1_000_000
DEFAULT_LIMIT = 500
NOT_SETTINGS = (
    "by_distance",
    "limit_is_known",
    "inputs",
    "own_quantities",
    "measure",
    "aim",
    "typed_problem",
    "ignores_rounding",
)
"""The fields of a task that no user sets, and that are not stored."""

_DIGITS_TO_COUNT = 8  # a million steps of 30 trials each
_OTHER_RULES = {"rtol": "rtol", "step_tol": "The step tolerance", "error_tol": "The error tolerance"}
_KINDS_KEPT = 64
_TIGHTEST = Decimal("1e-100000")

_uses: dict[tuple[object, ...], Mapping[str, frozenset[str]]] = {}


@lru_cache(maxsize=256)
def log2_of(tolerance: str) -> float:
    with gmpy2.context(precision=100):
        return float(gmpy2.log2(gmpy2.mpfr(tolerance)))


def scaled_rule(rule: str, decades: int) -> str:
    """A tolerance that is so much tighter, or else the tightest that a task takes."""
    return f"{max(Decimal(rule).scaleb(-decades), _TIGHTEST):e}"


def _other_rule(text: str, what: str, below_one: bool) -> str | None:
    """A tolerance of 0 is none, as in other solvers."""
    if Decimal(text) < 0 or (below_one and Decimal(text) >= 1):
        span = "lie between 0 and 1" if below_one else "be positive"
        raise InputError(f"{what} must {span}, such as 1e-8, not {text}.")
    return None if text == "0" else text


def usable_method(method: str | Method, options: Mapping[str, object] | None = None) -> Method:
    """A user's is first recorded, which finds its mistakes whichever way its choices go."""
    found = get_method(method, options)
    if isinstance(found, BuiltIn | Absent):
        return found
    with found._in_time():
        found = found._as_of_now()
        check_recordable(found, None)
        if vars(found).get("_examined") != found._serial:
            check_recordable.__wrapped__(found, None)  # a second recording trips on what a first left behind
            examine(found)
            vars(found)["_examined"] = found._serial
    return found


def with_spans(task: "Task", spans: Mapping[str, str]) -> "Task":
    """With options whose values each run brings, between the ends of their spans."""
    record(task)  # so that no other mistake is blamed on them
    for name, span in spans.items():
        method = get_method(task.method, {name: Span(span)})
        try:
            record(task := replace(task, method=method))
        except InputError as error:
            place = "".join(re.findall(r"^In method .*?( \(.*?, line \d+\))", str(error)))
            raise InputError(
                f"Option {name} of {method.name} cannot be an axis, as one recording of the step serves all "
                f"pixels and Python itself needs the value{place}, as in a count or an `if`; sweep it with "
                "`run` instead."
            ) from None
    return task


@dataclass(frozen=True, eq=False)
class Task:
    problem: Problem
    method: Method
    beta: str = "0"
    tol: str = "1e-100"
    max_iterations: int = DEFAULT_LIMIT
    digits: int | None = None  # None is checked precision
    protocol: str = "tables"
    beta_norm: str = "spectral"  # of F′ in β‖F′‖
    rtol: str | None = None
    step_tol: str | None = None
    error_tol: str | None = None
    line_search: str | None = None
    b0: str | None = None
    """One of `FIRST_MATRICES`, or the text of a matrix. None is the method's own."""
    arithmetic: str | None = None
    """The name of the format in which the method and F are rounded. None is exact arithmetic."""
    typed_problem: Problem | None = None
    """The one whose text a rounded run takes, and in which that of b0 is read.

    It stays when `problem` is written about a root, which may have
    been found in a problem with the same equations but other names and parameters."""
    by_distance: bool = False
    """Format 1's verdict: a run has converged if its error is at most 1e-10. The folder decides that, so it
    is no part of the key or of the stored form."""
    limit_is_known: bool = False
    """For runs that were found to approach the problem's root: each that stops has converged."""
    inputs: tuple[str, ...] = ()
    """The vectors that each run brings in its `Batch.inputs`, for a problem that states no root: the `root`
    that the run is measured about, and perhaps its `null_vector` and `left_null_vector`. Or it is
    `own_root`, in which the formulas of a problem with draws are open."""
    own_quantities: tuple[Declared, ...] | None = None
    """To be measured in place of the declared ones."""
    measure: tuple[Declared, ...] = ()
    """The real quantities that are measured besides. They change no run, and belong to the folder."""
    ignores_rounding: bool = False
    """For the `exact` run beside a rounded one."""
    aim: tuple[str, str] | None = None
    """`tol` and `rtol` for a method that looks at them. A run that is followed further keeps these."""

    def __post_init__(self) -> None:
        checked = {
            "method": get_method(self.method),
            "beta": exact_text(self.beta, "beta"),
            "tol": exact_text(self.tol, "The tolerance"),
            "max_iterations": whole_number(self.max_iterations, "The iteration limit", 1, MAX_ITERATIONS),
            "digits": None if self.digits is None else whole_number(self.digits, "digits", 1, MAX_DIGITS),
        }
        for name, what in _OTHER_RULES.items():
            if (value := getattr(self, name)) is not None:
                checked[name] = _other_rule(exact_text(value, what), what, below_one=name == "rtol")
        vars(self).update(checked)
        if self.method.is_inexact and not self.aim:
            vars(self)["aim"] = self.tol, self.rtol or "0"
        self._check_arithmetic()
        self._check_b0()
        self._check_method()
        if not 0 < Decimal(self.tol) < 1:
            raise InputError(f"The tolerance must lie between 0 and 1, such as 1e-100, not at {self.tol}.")
        if self.beta != "0" and not Decimal("1e-300") <= Decimal(self.beta) <= Decimal("1e300"):
            raise InputError(f"beta must be 0 or lie between 1e-300 and 1e300, not at {self.beta}.")
        if self.beta != "0" and not self.method.takes_beta:
            raise InputError(
                f"Method {self.method.name} has no random matrix for beta = {self.beta} to scale; "
                "use series 1, or beta = 0."
            )
        if self.protocol not in PROTOCOLS:
            raise InputError(f"The protocol must be tables or text, not {self.protocol!r}.")
        if self.beta_norm not in BETA_NORMS:
            raise InputError(f"The norm for beta must be spectral or frobenius, not {self.beta_norm!r}.")
        if self.beta == "0":  # no norm is taken, so the cell is the same one
            vars(self)["beta_norm"] = "spectral"

    def _check_arithmetic(self) -> None:
        if self.arithmetic is None:
            if self.method.rounds and not self.ignores_rounding:
                raise InputError(
                    f"Method {self.method.name} rounds within its step, which a checked run cannot follow; "
                    "give the format of its other operations, as in --arithmetic float64 or --arithmetic 999."
                )
            return
        vars(self)["arithmetic"] = get_format(self.arithmetic).name
        if self.problem.complex:
            raise InputError(
                "--arithmetic is for real problems, since programs differ in how they multiply and divide "
                "complex numbers; write the real and imaginary parts as equations of their own."
            )
        if self.digits:
            raise InputError("--digits and --arithmetic each fix the precision; leave one of them out.")

    @property
    def format(self) -> Format | None:
        return None if self.arithmetic is None else get_format(self.arithmetic)

    @property
    def least_bits(self) -> int:
        """Of a pass that plays a rounded run: whole limbs, with one to spare beyond its longest format."""
        return LIMB * (1 + -(-(max(record(self).longest_format, FLOAT64.bits) - 1) // LIMB))

    @property
    def exact(self) -> "Task":
        """The same in exact arithmetic, where `rounded` and `arithmetic` change nothing."""
        return replace(self, arithmetic=None, ignores_rounding=True) if self.arithmetic else self

    def _check_b0(self) -> None:
        if self.b0 and not self.method.has_matrix:
            raise InputError(
                f"Method {self.method.name} carries no matrix for b0 to be the first of; leave that out."
            )
        if self.b0 == "jacobian" and self.method.begins_with_jacobian:  # so the cell is the same one
            vars(self)["b0"] = None
        vars(self)["typed_problem"] = (self.b0 or self.arithmetic) and (self.typed_problem or self.problem)
        _ = self.first_matrix

    @property
    def first_matrix(self) -> FirstMatrix | None:
        """If b0 is given by formulas."""
        if self.b0 in (None, "jacobian") or not self.typed_problem:
            return None
        return first_matrix(self.typed_problem, "1" if self.b0 == "identity" else self.b0)

    def _check_method(self) -> None:
        method, search = self.method, None if self.line_search == "none" else self.line_search
        vars(self)["line_search"] = search
        if search not in LINE_SEARCHES:
            raise InputError(f"The line search must be armijo, halving, wolfe or none, not {search!r}.")
        if search and not method.has_direction:
            raise InputError(
                f"Method {method.name} has no direction to search along; run it without a line search."
            )
        for objection in objection_to_method(method, self.problem), objection_to_search(search, self.problem):
            if objection:
                raise objection.error()
        if method.complex_options and not self.problem.complex:
            raise InputError(
                f"Option {method.complex_options[0]} of {method.name} is complex, and this problem is real; "
                "add complex = true to the problem, or --complex to its equations."
            )
        if not isinstance(method, BuiltIn | Absent):
            check_recordable(method, search, self.problem.complex)
        is_short = self.digits and self.digits < _DIGITS_TO_COUNT and not isinstance(method, Absent)
        if is_short and any(step.tallies for step in record(self).steps):
            raise InputError(
                f"Trial steps are counted at the run's precision, which takes {_DIGITS_TO_COUNT} digits or "
                f"more, not {self.digits}."
            )

    def to_dict(self) -> dict[str, Any]:
        stored = {"problem": self.problem.to_dict()} | self._without_problem()
        if digest := self.method.outline_digest:  # no part of the key, as the first release had none
            stored["method"]["outline"] = digest
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Task":
        restored = {
            "problem": stored_problem(stored["problem"]),
            "method": restore_method(stored["method"]),
        }
        return cls(**{**stored, **restored})

    def _without_problem(self) -> dict[str, Any]:
        """Settings that format 1 began without are left out at their defaults, so that ids stay the same."""
        names = ["beta", "tol", "max_iterations", "digits", "protocol"]
        names += [
            f.name for f in fields(self)[2:] if f.name not in names and getattr(self, f.name) != f.default
        ]
        stored = {name: getattr(self, name) for name in names if name not in NOT_SETTINGS}
        return {"method": describe_method(self.method, self.problem, bool(self.arithmetic))} | stored

    @cached_property
    def key(self) -> str:
        """The canonical form. Cell ids hash it, so it never changes."""
        return json.dumps({"problem": self.problem.key} | self._canonical(), sort_keys=True)

    def _canonical(self) -> dict[str, Any]:
        """What the text of b0 means depends on names and parameters, which the problem's key leaves out.

        It also leaves out the order of operations, which a rounded run keeps.
        """
        found = self._without_problem() | ({"b0": matrix.key} if (matrix := self.first_matrix) else {})
        if self.arithmetic and self.typed_problem:
            found["as_typed"] = [written(self.typed_problem).key, self.b0 and "".join(self.b0.split())]
        return found

    @cached_property
    def recipe(self) -> str:
        """All that may decide the tapes. So a new setting gets tapes of its own, unless it is listed here."""
        unseen = ("tol", "max_iterations", "digits", "protocol", "beta_norm", *_OTHER_RULES)
        settings = {name: value for name, value in self._canonical().items() if name not in unseen}
        hidden = self.method._serial, self.inputs, self.aim
        return json.dumps([self.problem.key, settings, *hidden], sort_keys=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Task) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def _identity(self) -> tuple[object, ...]:
        hidden = (getattr(self, name) for name in NOT_SETTINGS)
        return self.key, self.method._serial, *hidden

    @property
    def value_count(self) -> int:
        """How many numbers each run brings in its `Batch.values`. Those that the problem draws come first."""
        return len(self.problem._draws) + self.method.value_count

    def at(self, values: Sequence[float]) -> "Task":
        """The ordinary task of a run that brings these. That run is by definition the same on both."""
        drawn = len(self.problem._draws)
        problem, method = self.problem._at(values[:drawn]), self.method._at(values[drawn:])
        return replace(self, problem=problem, method=method, typed_problem=None)

    @property
    def quantities(self) -> tuple[Declared, ...]:
        """Without those that lack their code."""
        if self.own_quantities is not None:
            return self.own_quantities
        return tuple((QUANTITIES | {x.name: x for x in self.measure if not is_absent(x)}).values())

    def measuring(self, *quantities: Declared) -> "Task":
        """With just these as its `measure`."""
        return self if quantities == self.measure else replace(self, measure=quantities)

    def check_measure(self) -> None:
        """Finds the mistakes in its quantities before any worker starts, once for each kind of task."""
        problem, method = self.problem, self.method
        if not self.measure or isinstance(method, Absent):
            return

        def uses() -> Mapping[str, frozenset[str]]:
            """Without a root, a formula would not get beyond `x.error`."""
            rooted = self if problem.has_root else replace(self, inputs=("root", "null_vector"))
            return record(rooted).terms.uses

        kind = self.measure, method.name, method._serial, problem.n, problem.complex, problem.has_root
        counts = any("k" in used for used in recent(_uses, kind, uses, _KINDS_KEPT).values())
        if counts and self.digits and self.digits < _DIGITS_TO_COUNT:
            raise InputError(
                f"x.k is counted at the run's precision, which takes {_DIGITS_TO_COUNT} digits or more, not "
                f"{self.digits}."
            )

    @property
    def root_test(self) -> Literal["passed", "search", "distance", "isolation"]:
        """What tells whether a run that meets a stopping rule has converged.

        A run that the isolation of the root does not vouch for is left to the search for its limit too.
        """
        if self.limit_is_known:
            return "passed"
        if self.problem._draws:  # each run's root has an isolation of its own
            return "search"
        return "search" if not self.problem.has_root else "distance" if self.by_distance else "isolation"

    @property
    def error_rule(self) -> str | None:
        """The error tolerance, if there is a root to take errors to."""
        return self.error_tol if self.problem.has_root or "root" in self.inputs else None

    @property
    def awaits_error_rule(self) -> bool:
        """Whether it has an error tolerance that cannot stop a run until the run's limit is found."""
        return self.error_rule != self.error_tol

    @property
    def other_rules(self) -> dict[str, str]:
        """The rules besides `tol` that stop its runs."""
        return {name: value for name in _OTHER_RULES if (value := getattr(self, name))}

    @property
    def log2_tol(self) -> float:
        return log2_of(self.tol)

    def expected_q(self, problem: Problem) -> float | None:
        """At that problem's root. The theory is for full steps from the method's own first matrix."""
        return None if self.line_search or self.b0 else self.method.expected_q(problem)

    def rate_filter(self, problem: Problem) -> RateFilter | None:
        """The last rates of a rounded run are those of its rounding errors."""
        return None if self.line_search or self.b0 or self.arithmetic else self.method.rate_filter(problem)

    @property
    def rows_in_norm(self) -> int:
        """The stride over the rows of F′'s real form. Every second one holds a complex matrix once."""
        return self.problem._parts if self.beta_norm == "frobenius" else 1

    def window_start(self, last: Any) -> Any:
        """k₀ for a run that ends at k̄ = `last`, or for an array of such."""
        short, share = last - 25, 3 * last // 4
        wanted = (short < share) if self.protocol == "text" else (short > share)
        start = share + wanted * (short - share)
        return start * (start > 0)

    def root_degree(self, k: Any) -> Any:
        """Of the roots in r_k and R_k."""
        return k + (self.protocol == "tables")
