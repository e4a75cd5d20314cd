"""Records the formulas of quantities, after a step. They add to what its tape observes, and leave terms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from broydenlab.problems import InputError, Problem

from .._language.complex_system import as_complex, as_real
from .._language.decompositions import ldu
from .._language.forms import flattened, sizes
from .._language.linalg import Holding, Matrix, Vector, dot, is_large
from .._language.scalars import OBSERVER
from .._quantities.declaration import Declared
from .._quantities.terms import PLAIN, TRAJECTORY, Measured, Term, Terms, leaves
from .recording import Recorder
from .tape import Op
from .values import Value

PARTS = ("f", "error", "s", "point", "B", "E")
"""Of an iterate, as a formula sees it."""

_OF_TRAJECTORY = dict(zip(PARTS, TRAJECTORY, strict=False))
_OWN = "#"  # begins the name of what only one formula observes


class Unavailable(Exception):
    """A formula asks for something that its problem or its method does not have."""


class Size(Value):
    """A norm or the like, which becomes a node only if more is done with it than to multiply or divide."""

    def __init__(self, machine: Recorder, term: Term, on_tape: Callable[[], Any] | None = None) -> None:
        self.machine, self.negated, self.exact = machine, False, None
        self.term, self._on_tape = term, on_tape

    @cached_property
    def node(self) -> int:  # type: ignore[override]
        if self._on_tape is None:
            raise InputError(f"the result of `{self.term[0]}` has too few digits to compute with.")
        return self.machine.signed(self._on_tape())

    def __mul__(self, other: Any) -> Value:
        return self._with("product", other, partial(super().__mul__, other))

    def __truediv__(self, other: Any) -> Value:
        return self._with("quotient", other, partial(super().__truediv__, other))

    def _with(self, operation: str, other: Any, on_tape: Callable[[], Value]) -> Value:
        if not isinstance(other, Size) or self.term[0] in PLAIN or other.term[0] in PLAIN:
            return on_tape()
        return Size(self.machine, (operation, self.term, other.term), on_tape)


class _SeenVector(Vector):
    """A part of an iterate. It is fetched only for its entries: the history has its norm at any lag."""

    def __init__(self, part: str, lag: int, fetch: Callable[[], Vector]) -> None:
        self.part, self.lag, self._fetch = part, lag, fetch

    @cached_property
    def _entries(self) -> tuple[Any, ...]:  # type: ignore[override]
        return tuple(self._fetch())


class _SeenMatrix(Holding):
    """A part of an iterate, which all quantities observe under one name, and in the form that it has."""

    def __init__(self, name: str, seen: Matrix, real: Matrix) -> None:
        super().__init__(seen)
        self.name, self.real = name, real


class _SeenIterate:
    """The x of a formula."""

    def __init__(self, observer: "Observer", lag: int = 0) -> None:
        self._observer, self._lag = observer, lag

    @property
    def previous(self) -> "_SeenIterate":
        return _SeenIterate(self._observer, self._lag + 1)

    def needs(self, part: str) -> None:
        self._observer.ask(part, self._lag)

    def __getattr__(self, part: str) -> Any:
        if part not in PARTS:
            raise AttributeError(f"an iterate has no `{part}`; it has {', '.join(PARTS)} and previous.")
        return self._observer.part(part, self._lag)


class _SeenSystem:
    """The F of a formula."""

    def __init__(self, observer: "Observer") -> None:
        self._observer = observer

    @property
    def null_vector(self) -> Vector:
        return self._observer.null_vector("null_vector")

    @property
    def left_null_vector(self) -> Vector:
        return self._observer.null_vector("left_null_vector")


@dataclass
class _Needs:
    """Of the formula that is being recorded."""

    uses: set[str] = field(default_factory=set)
    lags: dict[str, int] = field(default_factory=dict)
    """By part: the longest at which the tape needs it."""


class Observer:
    """`parts` makes each part that the iterate has. `past` holds earlier ones, the latest first.

    With no past, the iterate is the state in which a run ends.
    """

    def __init__(
        self,
        recorder: Recorder,
        problem: Problem,
        parts: Mapping[str, Callable[[], Any]],
        past: Mapping[str, Sequence[Any]] | None,
        inputs: Mapping[str, Vector],
    ) -> None:
        self._recorder, self._problem, self._parts, self._past = recorder, problem, parts, past
        self._inputs, self._needs, self._lags = inputs, _Needs(), dict[str, int]()
        self._offered: dict[str, Any] = {}
        self.observed: dict[str, Any] = {}
        """The vectors and matrices that the terms name."""
        self.bare: dict[str, Any] = {}
        """What exact arithmetic observes in their place, if anything else: a matrix for its factors."""

    def observe(self, quantities: Iterable[Declared]) -> Terms:
        """Nothing in a formula is a fault of the run, or counts as its work."""
        terms, token = Terms(), OBSERVER.set(self)
        try:
            with self._recorder.trying(), self._recorder.apart():
                for quantity in quantities:
                    self._add(quantity, terms)
        finally:
            OBSERVER.reset(token)
        return terms

    def carried(self) -> tuple[tuple[Any, ...], ...]:
        """The past of the next step, for each of the `PARTS`."""
        return tuple(
            tuple(self._fetched(part, lag) for lag in range(self._lags.get(part, 0))) for part in PARTS
        )

    def _add(self, quantity: Declared, terms: Terms) -> None:
        self._needs = needs = _Needs()
        try:
            term = self._size(quantity.formula(_SeenSystem(self), _SeenIterate(self))).term
        except Unavailable:
            return
        finally:
            terms.uses[quantity.name] = frozenset(needs.uses)
        if (term[0] in PLAIN) != (quantity.scale == "plain"):
            raise InputError(f"Quantity {quantity.name} is plain if, and only if, it divides logarithms.")
        if quantity.in_rows:  # a window has two iterates at least
            lag = max((leaf[2] for leaf in leaves(term) if leaf[0] == "length"), default=0)
            terms.lookback = max(terms.lookback, lag - (quantity.in_rows == ("last",)))
        self._lags |= {part: max(lag, self._lags.get(part, 0)) for part, lag in needs.lags.items()}
        terms.derived[quantity.name] = self._derived(term, quantity.name, quantity, terms)

    def _derived(self, term: Term, name: str, quantity: Declared, terms: Terms) -> Term:
        """The term in checked sizes. Its parts that need more than the trajectory become such."""
        if term[0] in PLAIN:
            return tuple(
                self._derived(x, f"{name} {i}", quantity, terms) if isinstance(x, tuple) else x
                for i, x in enumerate(term)
            )
        own = [leaf for leaf in leaves(term) if leaf[1] not in TRAJECTORY]
        if not (own or quantity.looks_ahead):
            return term
        first = max((lag + (part == "s") for part, lag in self._needs.lags.items()), default=0)
        # The start has no value to observe, and its tape is spared the work.
        is_too_soon = first > 0 and "s" in self._parts and self._parts["s"]() is None
        for operation, group, *_ in own:
            if group not in self.observed:
                self.observed[group] = thing = self._offered[group]
                if is_too_soon and group.startswith(_OWN):
                    self.observed[group] = [0] * sum(sizes(flattened(thing)[0]))
                elif operation == "singular_value":
                    self.observed[group], self.bare[group] = self._factors(thing), thing
        terms.measured[name] = Measured(quantity, term, first, self._past is None)
        return "length", name, 0

    # What a formula sees.

    def ask(self, part: str, lag: int) -> None:
        self._needs.uses.add(part)
        if part not in self._parts or (lag and self._past is None):
            raise Unavailable

    def part(self, part: str, lag: int) -> Vector | Matrix:
        def fetch() -> Any:
            self._needs.lags[part] = max(lag, self._needs.lags.get(part, 0))
            return self._fetched(part, lag)

        self.ask(part, lag)
        if part in ("B", "E"):
            return _SeenMatrix(f"{part} {lag}", self._seen(real := fetch()), real)
        return _SeenVector(part, lag, lambda: self._seen(fetch()))

    def null_vector(self, name: str) -> Vector:
        self._needs.uses.add("null_vector")
        if name in self._inputs:
            return self._seen(self._inputs[name])
        if not (vector := getattr(self._problem._known_kind, name, None)):
            raise Unavailable
        return self._seen(Vector(map(self._recorder.constant, vector)))

    def _fetched(self, part: str, lag: int) -> Any:
        """Before the start there are ones, which no value is taken from. Zeros could be divided by."""
        earlier = (self._past or {}).get(part, ())
        if lag == 0:
            with self._recorder.trying(False):  # it is a part of the step
                found = self._parts[part]()
        else:
            found = earlier[lag - 1] if lag <= len(earlier) else None
        if found is not None:
            return found
        one = self._recorder.emit(Op.COPY, self._recorder.signed(1))  # no constant, which would make choices
        ones = Vector([one] * self._problem.n)
        return Matrix([ones] * self._problem.n) if part in ("B", "E") else ones

    def _seen(self, real: Any) -> Any:
        return as_complex(real) if self._problem.complex else real

    # The words that give sizes.

    def norm(self, a: Vector | Matrix, on_tape: Callable[[], Any] | None = None) -> Size:
        if isinstance(a, _SeenVector) and a.part in _OF_TRAJECTORY:
            return Size(self._recorder, ("length", _OF_TRAJECTORY[a.part], a.lag), on_tape)
        if on_tape and isinstance(a, Matrix) and is_large(*a._shape):  # a history of it would cost too much
            return self._size(on_tape())
        return Size(self._recorder, ("length", self._offer(a if isinstance(a, Matrix) else [*a]), 0), on_tape)

    def spectral_norm(self, A: Matrix) -> Size:
        return Size(self._recorder, ("spectral_norm", self._offer_matrix(A, "")))

    def singular_value(self, A: Matrix, place: int) -> Size:
        """The real form of a complex matrix has each of its singular values twice."""
        if not 0 <= place < len(A):
            raise Unavailable
        name = self._offer_matrix(A, "factors of ")
        return Size(self._recorder, ("singular_value", name, place * self._problem._parts))

    def off_null_vector(self, v: Vector) -> Size:
        """From the part of v that is normal to φ, less the entry that is 0 if φ lies along an axis."""
        phi = self.null_vector("null_vector")
        pairs = zip(v - dot(phi, v) * phi, phi, strict=True)
        across = flattened([a for a, p in pairs if p.real.exact not in (1, -1)])[1] or [0]
        return self.applied("off_null_vector", self.norm(Vector(across)), self.norm(v))

    def applied(self, operation: str, *operands: Any) -> Size:
        terms = (self._size(x).term if isinstance(x, Value) else x for x in operands)
        return Size(self._recorder, (operation, *terms))

    def _size(self, x: Any) -> Size:
        return x if isinstance(x, Size) else self.norm(Vector([x]), lambda: abs(x))

    def _offer(self, thing: Any, name: str | None = None) -> str:
        """It is observed under this name if a term keeps it. Every step gives it the same name."""
        name = name or f"{_OWN}{len(self._offered)}"
        self._offered.setdefault(name, thing)
        return name

    def _offer_matrix(self, A: Matrix, prefix: str) -> str:
        if isinstance(A, _SeenMatrix):
            return self._offer(A.real, prefix + A.name)
        if A._shape != (n := self._problem.n // self._problem._parts, n):
            raise InputError(
                "singular values are taken of a matrix with a row and a column for each unknown."
            )
        return self._offer(as_real(Matrix(A)) if self._problem.complex else A)

    def _factors(self, A: Matrix) -> Matrix | list[Any]:
        recorder = self._recorder
        if is_large(n := len(A), n) and not recorder.by_entries:
            return recorder.matrix_of(recorder.whole(A).ldu(), n, n)
        # A pivot that is noise stands for a singular value of 0, and is checked as that.
        with recorder.unguarded():
            return ldu(A)
