"""What methods need beyond `+ - * / **`, on plain numbers and on symbols alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from fractions import Fraction
from typing import Any, Protocol, TypeVar

import gmpy2

from broydenlab.problems import InputError
from broydenlab.problems._door import (
    FUNCTIONS,
    GATES,
    Branching,
    Constant,
    FractionTable,
    is_for_flint,
    special_value,
)

from .complex_numbers import Complex
from .formats import Format

T = TypeVar("T")

Scalar = Any
"""An `mpfr`, a `Symbol` or a `Complex` pair of them; also an int or a Fraction, where a formula has one."""

Condition = Any
"""What a comparison of scalars gives: a bool, or a `Symbol` that is 1 or 0."""

MAX_ARGUMENT_EXPONENT = 28
"""A bounded function of 2^28 or more ends the run as diverged. Beyond that, exp soon leaves MPFR's
range and underflows to a false root, and the time that sin takes has no bound."""

DIVERGED_EXPONENT = 3322
"""A run has diverged once a component of u − ū or of F(u) reaches 2^3322, about 1e1000."""


class Machine(Branching, Protocol):
    """The arithmetic that a method runs on."""

    format: Format | None = None
    """The one in force, in a rounded run."""

    def rounding_to(self, format: Format) -> AbstractContextManager[None]:
        """Encloses operations in another format. A run in exact arithmetic takes no notice."""
        return nullcontext()

    def fitted(self, x: Scalar) -> Scalar:
        """Rounded to the format in force."""
        return x

    def evaluating(self) -> AbstractContextManager[None]:
        """Encloses the problem's formulas, as opposed to the method's own arithmetic."""

    def trying(self) -> AbstractContextManager[None]:
        """Encloses operations that may fail without ending the run. Their result is then not finite."""

    def is_finite(self, x: Scalar) -> Condition: ...

    def if_finite(self, x: Scalar, otherwise: Fraction) -> Scalar: ...

    def count(self, work: str, times: int = 1) -> None:
        """Notes more of the evaluations, jacobians or factorisations."""

    def whole(self, A: Any) -> Any:
        """The matrix as one symbol, if the machine has such."""

    def whole_outer(self, left: Any, right: Any) -> Any:
        """An outer product as one symbol, or None."""

    def whole_table(self, table: FractionTable) -> Any:
        """A table as one symbol, or None."""


class SymbolicMachine(Machine, Protocol):
    """One whose numbers have no value yet, so that it must make their choices too."""

    def larger(self, a: Scalar, b: Scalar, *, free: bool) -> "Symbol": ...

    def pick(self, flag: Any, yes: Scalar, no: Scalar) -> "Symbol": ...

    def in_order(self, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]: ...

    def choose(self, condition: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any: ...

    def repeat(
        self, going: Any, condition: Callable[[Any], Any], body: Callable[[Any], Any], state: Any, most: int
    ) -> Any: ...

    def require(self, condition: Any, x: Scalar) -> "Symbol": ...

    def use_factors(self, factors: object, parts: Sequence[Scalar]) -> None:
        """Counts a factorisation with these parts, unless the run has used the same one already."""


class Symbol:
    """A number that stands for its value in every run."""

    __slots__ = ("machine",)
    machine: SymbolicMachine
    imag = 0

    @property
    def real(self) -> "Symbol":
        return self

    def conjugate(self) -> "Symbol":
        return self


def machine_of(*numbers: Scalar) -> SymbolicMachine | None:
    return next((x.machine for x in real_parts(numbers) if isinstance(x, Symbol)), None)


def real_parts(numbers: Iterable[Scalar]) -> Iterator[Scalar]:
    """The numbers, with two real ones for each that is complex."""
    for x in numbers:
        yield from (x.real, x.imag) if isinstance(x, Complex) else (x,)


_current: ContextVar[Machine] = ContextVar("machine")

OBSERVER: ContextVar[Any] = ContextVar("observer", default=None)
"""What takes the norms, while the formula of a quantity is recorded."""


@contextmanager
def running_on(machine: Machine) -> Iterator[None]:
    """Encloses a method's step, so that a function of a mere constant knows what kind of number to give."""
    token = _current.set(machine)
    try:
        yield
    finally:
        _current.reset(token)


def current_machine() -> Machine | None:
    return _current.get(None)


def current_format() -> Format | None:
    return machine.format if (machine := current_machine()) else None


def made_once(holder: object, name: str, make: Callable[[], T]) -> T:
    """What is worked out from a matrix serves only the format in which that was done."""
    made, key = vars(holder).setdefault("_made", {}), (name, current_format())
    if key not in made:
        made[key] = make()
    return made[key]


def sqrt(x: Scalar) -> Scalar:
    """The square root; of a complex number, the principal one."""
    if isinstance(x, int | float | Fraction):
        if (machine := current_machine()) is None:
            raise InputError(f"sqrt({x}) has no precision outside a step; work it out inside the step.")
        x = machine.constant(Fraction(str(x)))
    return x**0.5


def sign(x: Scalar) -> Scalar:
    """x/|x|, and 0 at 0."""
    if isinstance(x, Complex):
        size = abs(x)
        return x / pick(larger(size, 0), size, 1)
    if isinstance(x, Symbol):
        return x.machine.call("sign", x)
    return x / abs(x) if x else x


def larger(a: Scalar, b: Scalar, *, free: bool = False) -> Scalar:
    """Whether |a| > |b|, as a flag for `pick`.

    A `free` choice is one between pivots: either answer gives the same result in exact arithmetic, unless
    it picks a 0. So an engine that cannot compare two numbers may still make it.
    """
    if isinstance(a, Complex) or isinstance(b, Complex):
        a, b = (Complex(z.real, z.imag).square_modulus() for z in (a, b))
    machine = machine_of(a, b)
    return machine.larger(a, b, free=free) if machine else abs(a) > abs(b)


def pick(flag: Scalar, yes: Scalar, no: Scalar) -> Scalar:
    """Both are worked out, which is cheaper than `where` if neither can fail."""
    if isinstance(yes, Complex) or isinstance(no, Complex):
        return Complex(pick(flag, yes.real, no.real), pick(flag, yes.imag, no.imag))
    if isinstance(flag, Symbol):
        return flag.machine.pick(flag, yes, no)
    return yes if flag else no


def rounded(value: Constant | Fraction, bits: int) -> Any:
    """An exact number as an `mpfr` of this precision."""
    exact = value if isinstance(value, Fraction) else value.rational
    with gmpy2.context(precision=bits):
        if exact is None:
            assert not isinstance(value, Fraction)
            return gmpy2.mpfr(value.value(bits + 32))
        return gmpy2.mpfr(gmpy2.mpq(exact.numerator, exact.denominator))


class MpfrArithmetic(Machine):
    """The `Machine` of plain `mpfr`, at the precision of gmpy2's context."""

    _is_trying = False

    def constant(self, value: Constant | Fraction) -> Any:
        return rounded(value, gmpy2.get_context().precision)

    def call(self, function: str, x: Any) -> Any:
        if function == "sign":
            return sign(x)
        if function in GATES:
            return x if gmpy2.is_nan(x) else gmpy2.mpfr((x > 0) == (function == "positive"))
        if self._is_trying and FUNCTIONS[function].bounded and abs(x) >= 2**MAX_ARGUMENT_EXPONENT:
            return gmpy2.nan()
        if is_for_flint(function, x):
            return special_value(function, x, gmpy2.get_context().precision)
        return abs(x) if function == "abs" else getattr(gmpy2, function)(x)

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def if_positive(self, x: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        return yes() if x > 0 else no()

    def unless_zero(self, x: Any, general: Callable[[], Any], limit: Callable[[], Any]) -> Any:
        return general() if x else limit()

    def is_finite(self, x: Any) -> bool:
        return gmpy2.is_finite(x)

    def if_finite(self, x: Any, otherwise: Fraction) -> Any:
        return x if gmpy2.is_finite(x) else self.constant(otherwise)

    def evaluating(self) -> AbstractContextManager[None]:
        return nullcontext()

    @contextmanager
    def trying(self) -> Iterator[None]:
        before, self._is_trying = self._is_trying, True
        yield
        self._is_trying = before

    def count(self, work: str, times: int = 1) -> None:
        pass

    def whole(self, A: Any) -> Any:
        return A

    def whole_outer(self, left: Any, right: Any) -> None:
        return None

    def whole_table(self, table: FractionTable) -> None:
        return None
