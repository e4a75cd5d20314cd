"""A method: its steps, its options, and the rates expected of it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Literal, Self
from uuid import uuid4

from broydenlab.problems import InputError, Problem

from .._language.complex_system import ComplexSystem, as_complex, as_real
from .._language.formats import FLOAT64
from .._language.linalg import Matrix, Vector
from .._language.one_unknown import Equation, as_numbers, as_vector, as_vectors
from .._language.scalars import running_on
from .._language.system import Iterate, System
from .blame import blaming, in_time
from .fingerprint import fingerprint
from .options import count_values, is_complex, option_numbers, options_at, spelled_options
from .outline import Outline, outline

_HALF_WIDTH = 0.002


@dataclass(frozen=True)
class RateFilter:
    """The closed intervals in which a kept run's final q and Q lie. None asks nothing."""

    q: tuple[float, float] | None = None
    q_eps: tuple[float, float] | None = None

    def admits(self, columns: Mapping[str, Any], method: "Method") -> Any:
        """For numbers or arrays. A method without a matrix has no Q, and is judged on q alone."""
        admitted: Any = True
        for name, limits in {"q": self.q, "q_eps": self.q_eps if method.has_matrix else None}.items():
            if limits:
                admitted &= (limits[0] <= columns[name]) & (columns[name] <= limits[1])
        return admitted


def _around(rate: float | None) -> tuple[float, float] | None:
    """The paper's filter: the rate to three decimals, give or take 0.002."""
    if rate is None:
        return None
    return round(round(rate, 3) - _HALF_WIDTH, 3), round(round(rate, 3) + _HALF_WIDTH, 3)


class Method:
    """An iteration, written once for both engines.

    `steps` are functions `step(F, x) -> Iterate`. They are taken in order, and the last one is repeated.
    `matrix(F, u)` gives B₀, for a method that carries a matrix. `options` maps names to default values; a
    function gets those that it has parameters for, as exact numbers. With `unknowns=1` the method is for
    one equation alone, and its functions get and give numbers in place of vectors and matrices.
    """

    unknowns: Literal[1] | None = None
    has_direction = True
    minimises = False
    """Whether it takes F for a gradient."""
    is_inexact = False
    """Whether it has inner iterations, and may look at the run's tolerances to tell how many."""
    _serial: str | None = None
    """Of a user's code. A method has the same in every process, and no other has it, so it may key caches."""

    def __init__(
        self,
        name: str,
        steps: Sequence[Callable[..., Iterate]],
        *,
        matrix: Callable[..., Matrix] | None = None,
        options: Mapping[str, object] | None = None,
        unknowns: Literal[1] | None = None,
    ) -> None:
        if unknowns not in (None, 1):
            raise InputError(
                f"`unknowns` must be 1, or be left out for a method of any number, not {unknowns!r}."
            )
        if not isinstance(name, str) or not name.strip() or not name.isprintable() or len(name) > 100:
            raise InputError(f"A method's name must be one short line of text, not {name!r}.")
        if not isinstance(steps, Sequence) or not steps or not all(map(callable, steps)):
            raise InputError(f"The steps of method {name!r} must be a list of functions `step(F, x)`.")
        if matrix is not None and not callable(matrix):
            raise InputError(
                f"The `matrix` of method {name!r} must be a function, as `lambda F, u: F.jacobian(u)` is."
            )
        self.name, self._serial = name, uuid4().hex
        self.options = spelled_options(dict(sorted((options or {}).items())))
        self._steps, self._matrix, self.unknowns = tuple(steps), matrix, unknowns

    def __repr__(self) -> str:
        return f"<Method {self.label}>"

    @property
    def label(self) -> str:
        """The name with the options, as in `smp(C=1, a=0.5)`."""
        options = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({options})" if options else self.name

    # The rest serves the package, and is no part of the public interface.

    @property
    def has_matrix(self) -> bool:
        return self._matrix is not None

    @property
    def begins_with_jacobian(self) -> bool:
        return self._matrix in (System.jacobian, System.perturbed_jacobian) and isinstance(self, BuiltIn)

    @property
    def complex_options(self) -> list[str]:
        """With any of these, the method is for complex problems alone."""
        return [key for key, text in self.options.items() if is_complex(text)]

    @property
    def value_count(self) -> int:
        """How many numbers each run brings for its options."""
        return count_values(self.options)

    def _at(self, values: Sequence[float]) -> Self:
        """The ordinary method of a run that brings these."""
        if not len(values):
            return self
        method = self._afresh()
        method.options = options_at(self.options, values)
        return method

    @property
    def needs_residuals(self) -> bool:
        return self._outline.sees_residuals

    @property
    def takes_beta(self) -> bool:
        return self._identity[1]

    @property
    def _identity(self) -> tuple[str | None, bool]:
        """The first release went by iterates alone, so a method that it could express still does."""
        if "_fingerprint" not in vars(self):
            with self._in_time():
                found = self._outline
                self._fingerprint = (found.digest, found.perturbs) if found.is_later else fingerprint(self)
        return self._fingerprint

    def _in_time(self) -> AbstractContextManager[None]:
        return in_time(self.name, [*filter(None, [self._matrix]), *self._steps])

    @property
    def rounds(self) -> bool:
        """Whether its steps have a precision of their own."""
        return self._outline.rounds

    def _fingerprint_for(self, problem: Problem, is_rounded: bool = False) -> str | None:
        """A conjugate more or less shows only on complex numbers, and the order of a sum only in a format."""
        if is_rounded:
            if "_rounded_fingerprint" not in vars(self):
                self._rounded_fingerprint = f"{self._identity[0]:.8}{outline(self, format=FLOAT64).digest:.8}"
            return self._rounded_fingerprint
        if problem.complex and "_complex_fingerprint" not in vars(self):
            self._complex_fingerprint = f"{self._identity[0]:.8}{outline(self, is_complex=True).digest:.8}"
        return self._complex_fingerprint if problem.complex else self._identity[0]

    @cached_property
    def _outline(self) -> Outline:
        return outline(self)

    @property
    def outline_digest(self) -> str | None:
        """Tells apart the methods that one fingerprint may cover. The first release stored none."""
        return self._outline.digest

    def _as_of_now(self) -> Self:
        """Another method, if the functions or values that the steps use were redefined, as in a notebook."""
        if "_outline" not in vars(self) or outline(self).digest == self._outline.digest:
            return self
        method = self._afresh()
        method._serial = uuid4().hex
        return method

    def _afresh(self) -> Self:
        method = copy(self)
        for name in [name for name in vars(method) if name.endswith(("_fingerprint", "_outline"))]:
            del vars(method)[name]
        return method

    def expected_q(self, problem: Problem) -> float | None:
        return None

    def rate_filter(self, problem: Problem) -> RateFilter | None:
        q = self.expected_q(problem)
        if q is None:
            return None
        return RateFilter(_around(q), _around(problem.kind.expected_q_eps if self.has_matrix else None))

    def _check(self) -> None:
        """Raises InputError if an option is out of its range."""

    def _with_options(self, options: Mapping[str, object]) -> Self:
        for key in options:
            if key not in self.options:
                known = f"its options are {' and '.join(self.options)}" if self.options else "it has none"
                raise InputError(f"Method {self.name} has no option {key!r}; {known}.")
        if not options:
            return self
        method = self._afresh()
        method.options = self.options | spelled_options(options)
        method._check()
        return method

    def _start(
        self, F: System, u: Vector, first: Callable[[System, Vector], Matrix] | None = None
    ) -> Iterate:
        """`first` gives B₀ in place of the method's own function, and takes vectors in any case."""
        x = Iterate(u, F(u))
        if self._matrix is None:
            return x
        F._begin_step(x)
        with blaming(self.name, self._matrix), running_on(F._machine):
            return replace(x, B=_in_its_terms(partial(self._with_matrix, first), F, x).B)

    def _with_matrix(
        self, first: Callable[[System, Vector], Matrix] | None, F: System, x: Iterate
    ) -> Iterate:
        assert self._matrix is not None
        if first:
            return replace(x, B=first(F, x.u))
        if self.unknowns:
            return replace(x, B=Matrix([as_vector(self._call(self._matrix, Equation(F), x.u[0]))]))
        return self._checked(replace(x, B=self._call(self._matrix, F, x.u)), len(x.u))

    def _step(self, k: int, F: System, x: Iterate) -> Iterate:
        """From iterate k to iterate k + 1."""
        step, x = self._steps[min(k, len(self._steps) - 1)], replace(x, s=None)
        F._begin_step(x)
        with blaming(self.name, step), running_on(F._machine):
            new = _in_its_terms(partial(self._following, step), F, x)
            s = new.u - x.u if new.s is None else new.s
            if F._search is None or F._has_moved:
                return replace(new, s=s)
            if new.B is not None or new.memory:
                raise InputError(
                    "a line search shortens the step, which the method's matrix or memory must know of. Take "
                    "the step with `u, f, s, t = F.step(x, direction)`, and go on with these."
                )
            return Iterate(*F._searched(x, new.u, s)[:3])

    def _following(self, step: Callable[..., Iterate], F: System, x: Iterate) -> Iterate:
        new = self._call(step, Equation(F), as_numbers(x)) if self.unknowns else self._call(step, F, x)
        if not isinstance(new, Iterate):
            raise InputError("a step must return an Iterate, as in `return Iterate(u, F(u))`.")
        return self._checked(as_vectors(new) if self.unknowns else new, len(x.u))

    def _checked(self, x: Iterate, n: int) -> Iterate:
        if (x.B is None) == self.has_matrix:
            raise InputError(
                "a step returns `Iterate(u, f, B=B)` if, and only if, the method has a first B, as in "
                "`Method(..., matrix=lambda F, u: F.jacobian(u))`."
            )
        if x.B is not None and not (isinstance(x.B, Matrix) and len(x.B) == len(x.B[0]) == n):
            raise InputError(
                "B must be a `Matrix` with a row and a column for each unknown, as `identity(n)` is."
            )
        if isinstance(x.s, Matrix):
            raise InputError("the third part of an Iterate is the step; write `Iterate(u, f, B=B)`.")
        for name, part in {"u": x.u, "f": x.f, "s": x.u if x.s is None else x.s}.items():
            if isinstance(part, Matrix) or not hasattr(part, "__len__") or len(part) != n:
                raise InputError(
                    f"the iterate's {name} must be a vector with an entry for each unknown. A method for one "
                    "unknown alone is made with `unknowns=1`, and then works with numbers."
                )
        if not isinstance(x.memory, tuple | list):
            raise InputError("the iterate's memory must be a tuple, as in `memory=(s,)`.")
        return replace(x, u=Vector(x.u), f=Vector(x.f), s=None if x.s is None else Vector(x.s))

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        wanted = inspect.signature(function).parameters
        return function(
            *arguments, **{key: x for key, x in option_numbers(self.options).items() if key in wanted}
        )


def _in_its_terms(change: Callable[[System, Iterate], Iterate], F: System, x: Iterate) -> Iterate:
    """A method sees the numbers of a complex problem as complex."""
    if not F._is_complex:
        return change(F, x)
    x = as_complex(x)
    return as_real(change(ComplexSystem(F, x), x))


class BuiltIn(Method):
    """A method that its name identifies, with the rate that theory expects at a root of order m."""

    def __init__(
        self,
        name: str,
        steps: Sequence[Callable[..., Iterate]],
        *,
        takes_beta: bool = False,
        rate: Callable[[Problem], float | None] | None = None,
        check: Callable[..., None] | None = None,
        has_direction: bool = True,
        minimises: bool = False,
        needs_residuals: bool = False,
        is_inexact: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(name, steps, **settings)
        self.has_direction, self.minimises, self._serial = has_direction, minimises, None
        self._needs_residuals, self.is_inexact = needs_residuals, is_inexact
        self._takes_beta, self._rate, self._check_options = takes_beta, rate, check

    @property
    def _identity(self) -> tuple[str | None, bool]:
        return None, self._takes_beta

    @property
    def needs_residuals(self) -> bool:
        return self._needs_residuals

    @property
    def rounds(self) -> bool:
        return False

    @property
    def outline_digest(self) -> None:
        return None

    def expected_q(self, problem: Problem) -> float | None:
        return self._rate(problem) if self._rate else None

    def _check(self) -> None:
        for key in self.complex_options:
            raise InputError(f"Option {key} of {self.name} must be real, not {self.options[key]}.")
        if not self._check_options:
            return
        for end in (0, -1):
            at_end = copy(self)
            at_end.options = {key: text.split(":")[end] for key, text in self.options.items()}
            at_end._call(self._check_options)


def whole_option(name: str, least: int, most: int) -> Callable[..., None]:
    """A check of the option m."""

    def check(m: Fraction) -> None:
        if m.denominator != 1 or not least <= m <= most:
            raise InputError(f"Option m of {name} must be a whole number from {least} to {most}.")

    return check
