"""Numbers that stand for the formulas which made them, so that one run of a step covers all its branches.

Sums, products and quotients are taken modulo a prime, where equal rational functions give equal numbers and
others all but surely do not. Any other operation is a hash of its operands. Stored fingerprints are made of
these numbers, so no hash here may change.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from fractions import Fraction
from hashlib import sha256
from numbers import Real
from typing import Any, NoReturn

from broydenlab.problems._door import Arithmetic

from .._language.choice import holds
from .._language.complex_numbers import Complex
from .._language.formats import Format
from .._language.forms import flattened, rebuilt, widened
from .._language.linalg import Matrix, Vector
from .._language.scalars import Symbol, current_machine, real_parts
from .blame import users_place

_PRIME = 2**127 - 1
_HIGHEST_POWER = 64  # that counts as a product


def _operator(result: Callable[["HashingMachine", int, int], Any]) -> Callable[["Hashed", Any], Any]:
    def apply(a: "Hashed", b: Any) -> Any:
        if not isinstance(b, Hashed | Real):
            return NotImplemented
        found = result(a.machine, a.value, a.machine.lift(b).value)
        return found if isinstance(found, Hashed) else Hashed(a.machine, found)

    return apply


class Hashed(Symbol):
    __slots__ = ("value",)
    machine: Any

    def __init__(self, machine: "HashingMachine", value: int) -> None:
        self.machine, self.value = machine, value % _PRIME

    def __repr__(self) -> str:
        return f"#{self.value}"

    @property
    def exact(self) -> int | None:
        """As far as `dot` asks: whether it is 0 by identity."""
        return None if self.value else 0

    __add__ = __radd__ = _operator(lambda m, a, b: m.named("+", *sorted((a, b))) if m.format else a + b)
    __mul__ = __rmul__ = _operator(lambda m, a, b: m.named("*", *sorted((a, b))) if m.format else a * b)
    __sub__ = _operator(lambda m, a, b: m.named("-", a, b) if m.format else a - b)
    __rsub__ = _operator(lambda m, a, b: m.named("-", b, a) if m.format else b - a)
    __truediv__ = _operator(lambda m, a, b: m.named("/", a, b) if m.format else m.quotient(a, b))
    __rtruediv__ = _operator(lambda m, a, b: m.named("/", b, a) if m.format else m.quotient(b, a))
    __pow__ = _operator(lambda m, a, b: m.raised(a, b))
    __rpow__ = _operator(lambda m, a, b: m.raised(b, a))
    __lt__ = _operator(lambda m, a, b: m.later("<", (a - b) % _PRIME))
    __le__ = _operator(lambda m, a, b: m.later("<=", (a - b) % _PRIME))
    __gt__ = _operator(lambda m, a, b: m.later("<", (b - a) % _PRIME))
    __ge__ = _operator(lambda m, a, b: m.later("<=", (b - a) % _PRIME))
    __eq__ = _operator(lambda m, a, b: m.later("==", (a - b) ** 2 % _PRIME))
    __ne__ = _operator(lambda m, a, b: m.later("!=", (a - b) ** 2 % _PRIME))
    __and__ = __rand__ = _operator(lambda m, a, b: m.later("&", *sorted((a, b))))
    __or__ = __ror__ = _operator(lambda m, a, b: m.later("|", *sorted((a, b))))

    def __invert__(self) -> "Hashed":
        return self.machine.later("~", self)

    def __pos__(self) -> "Hashed":
        return self

    def __neg__(self) -> "Hashed":
        return Hashed(self.machine, -self.value)

    def __abs__(self) -> "Hashed":
        return self.machine.named("abs", self * self)

    def __bool__(self) -> NoReturn:
        raise TypeError("a term has no value")


class HashingMachine(Arithmetic):
    """The machine of a single step. It has what a step asks of a `SymbolicMachine`, but no formulas."""

    def __init__(self, format: Format | None = None) -> None:
        self.format: Format | None = format
        """In a format no law of arithmetic holds but that sums and products commute."""
        self.rounds = False
        """Whether the step has named a format."""
        self.is_later = False
        """Whether the step has used anything that the first release's language lacked."""
        self.floats: dict[float, str] = {}
        """Each float that it has used, and where."""
        self._place = 0  # the branches and loops that enclose what runs now
        self._work: Counter[tuple[str, int]] = Counter()  # by kind and place
        self._factors: dict[object, set[int]] = {}  # the places that use each factorisation

    def named(self, *parts: object) -> Hashed:
        parts += (self.format.number,) if self.format else ()
        return Hashed(self, int.from_bytes(sha256(repr(parts).encode()).digest()))

    @contextmanager
    def rounding_to(self, format: Format) -> Iterator[None]:
        outer, self.format, self.rounds, self.is_later = self.format, format, True, True
        yield
        self.format = outer

    def fitted(self, x: Any) -> Hashed:
        return self.named("rounded", self.lift(x))

    def trying(self) -> AbstractContextManager[None]:
        return nullcontext()

    def is_finite(self, x: Any) -> bool:
        """As far as an elimination asks."""
        return True

    def several(self, count: int, *parts: object) -> list[Hashed]:
        seed = self.named(*parts)
        return [self.named(seed, i) for i in range(count)]

    def later(self, *parts: object) -> Hashed:
        self.is_later = True
        return self.named(*parts)

    def constant(self, value: Any) -> Hashed:
        return self.quotient(int(value.numerator), int(value.denominator))

    def lift(self, x: Any) -> Hashed:
        if isinstance(x, Hashed):
            return x
        if isinstance(x, float) and current_machine() is not None and x not in self.floats:
            self.floats[float(x)] = users_place()
        return self.constant(Fraction(x) if isinstance(x, int | Fraction) else Fraction(str(x)))

    def lifted(self, numbers: Iterable[Any]) -> list[Hashed]:
        return list(map(self.lift, real_parts(numbers)))

    def quotient(self, a: int, b: int) -> Hashed:
        return Hashed(self, a * pow(b, -1, _PRIME)) if b % _PRIME else self.named("pole", a)

    def raised(self, base: int, exponent: int) -> Hashed:
        if not self.format and 0 < exponent <= _HIGHEST_POWER:
            return Hashed(self, pow(base, exponent, _PRIME))
        return self.named("**", base, exponent)

    def call(self, function: str, x: Hashed) -> Hashed:
        return self.later(function, x)

    def larger(self, a: Any, b: Any, *, free: bool) -> Hashed | bool:
        first, second = self.lifted((a, b))
        if free:  # any pivot will do that is not 0
            return bool(first.value and not second.value)
        return self.named("larger", first * first, second * second)

    def pick(self, flag: Hashed, yes: Any, no: Any) -> Hashed:
        return self.lift(no) + self.named("if", flag) * (self.lift(yes) - no)

    def in_order(self, a: Any, b: Any) -> tuple[Hashed, Hashed]:
        both = sorted(x.value for x in self.lifted((a, b)))
        return self.later("minimum", both), self.later("maximum", both)

    def require(self, condition: Any, x: Any) -> Hashed:
        return self.later("require", self._flag(condition), self.lift(x))

    def least_norm(self, A: Matrix, b: Vector) -> Vector:
        given = [x for row in (*A, b) for x in row]
        parts = self.several(2 * len(A[0]), self.later("least_norm", self.lifted(given)))
        is_complex = any(isinstance(x, Complex) for x in given)
        return Vector(map(Complex, parts[::2], parts[1::2]) if is_complex else parts[::2])

    def choose(self, condition: Hashed, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        with self._within("if", condition):
            form, a = flattened(yes())
        with self._within("else", condition):
            other_form, b = flattened(no())
        (form, a), (_, b) = widened(form, a, other_form), widened(other_form, b, form)
        return rebuilt(form, [self.pick(condition, *pair) for pair in zip(a, b, strict=True)])

    def if_positive(self, x: Hashed, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        return self.choose(x > 0, yes, no)

    def repeat(
        self,
        going: Hashed,
        condition: Callable[[Any], Any],
        body: Callable[[Any], Any],
        state: Any,
        most: int,
    ) -> Any:
        """One round, from a state about which nothing is known, stands for all."""
        form, first = flattened(state)
        loop = self.later("loop", self._place, going, most, self.lifted(first))
        with self._within(loop):
            new = body(rebuilt(form, self.several(len(first), loop)))
            goes_on = self._flag(condition(new))
        new_form, following = flattened(new)
        if (wider := widened(form, first, new_form))[0] != form:  # a number begins real and turns complex
            return self.repeat(going, condition, body, rebuilt(*wider), most)
        return rebuilt(form, self.several(len(first), loop, goes_on, self.lifted(following)))

    def count(self, work: str, times: int = 1) -> None:
        self._work[work, self._place] += times

    def use_factors(self, factors: object, parts: Sequence[Any]) -> None:
        self._factors.setdefault(factors, set()).add(self._place)

    def work(self) -> Hashed:
        counts = sorted(item for item in self._work.items() if item[1])
        return self.named(counts, sorted(map(sorted, self._factors.values())))

    def whole(self, A: Any) -> Any:
        return A

    def whole_outer(self, left: Any, right: Any) -> None:
        return None

    def _flag(self, condition: Any) -> Hashed:
        return condition if isinstance(condition, Hashed) else self.lift(holds(condition))

    @contextmanager
    def _within(self, *parts: object) -> Iterator[None]:
        outer, self._place = self._place, self.named(self._place, *parts).value
        yield
        self._place = outer
