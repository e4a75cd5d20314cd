"""Records the formulas of quantities, after a step. They add to what its tape observes, and leave terms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import DENSE_UNKNOWNS

from .._language.choice import require
from .._language.complex_system import ComplexSystem, as_complex, as_real
from .._language.decompositions import ldu
from .._language.forms import Form, flattened, rebuilt, sizes
from .._language.linalg import Matrix, Vector, dot, is_large
from .._language.scalars import real_parts, sqrt
from .._language.system import Iterate, System
from .._methods.blame import QUANTITY, blaming
from .._quantities.declaration import Declared
from .._quantities.terms import PLAIN, TRAJECTORY, Measured, Term, Terms, leaves
from .._quantities.words import observed_by
from .margins import Margins
from .recording import Recorder
from .seen import PARTS, SeenIterate, SeenMatrix, SeenSystem, SeenVector, Unavailable
from .sizes import Size, as_node, chosen, function_of, in_order, is_short
from .tape import Op
from .values import Value

_OF_TRAJECTORY = dict(zip(PARTS, TRAJECTORY, strict=False))
_OWN = "#"  # begins the name of what only one formula observes
_FILLER_POWERS = 8


@dataclass
class _Needs:
    """Of the formula that is being recorded."""

    is_real: bool = False
    uses: set[str] = field(default_factory=set)
    lags: dict[str, int] = field(default_factory=dict)
    """By part: the longest at which the tape needs it."""
    lengths: list[int] = field(default_factory=list)
    """Of what it has seen that is shorter in some runs than in others: the memory, a basis, a spectrum."""

    @property
    def first(self) -> int:
        """The first iterate at which all exists that it takes from earlier ones."""
        return max((lag + (part == "s") for part, lag in self.lags.items()), default=0)

    def explain(self, error: Exception) -> bool:
        """Whether the error shows only that something does not exist."""
        return 0 in self.lengths or (bool(self.lengths) and type(error) in (IndexError, ValueError))


class Observer:
    """`parts` makes each part that the iterate has. `past` holds earlier ones, the latest first.

    With no past, the iterate is the state in which a run ends. `lags` says how many of each part the steps
    hand on, and grows if a formula needs more.
    """

    def __init__(
        self,
        recorder: Recorder,
        problem: Problem,
        F: System,
        parts: Mapping[str, Callable[[], Any]],
        past: Mapping[str, Sequence[Any]] | None,
        inputs: Mapping[str, Vector],
        lags: dict[str, int],
    ) -> None:
        self._recorder, self._problem, self._F, self._parts, self._past = recorder, problem, F, parts, past
        self._inputs, self._needs, self._lags = inputs, _Needs(), lags
        self._offered: dict[str, Any] = {}
        self.margins = Margins(recorder)
        self.observed: dict[str, Any] = {}
        """The vectors and matrices that the terms name."""
        self.bare: dict[str, Any] = {}
        """What exact arithmetic observes in their place, if anything else: a matrix for its factors."""

    def observe(self, quantities: Iterable[Declared]) -> Terms:
        """Nothing in a formula is a fault of the run, or counts as its work."""
        terms = Terms()
        with observed_by(self), self._recorder.trying(), self._recorder.apart():
            for quantity in quantities:
                self._needs = _Needs(quantity.is_real)
                (self._add_real if quantity.is_real else self._add)(quantity, terms)
                terms.uses[quantity.name] = frozenset(self._needs.uses)
        return terms

    def carried(self) -> dict[str, tuple[Any, ...]]:
        """The past of the next step, for each of the `PARTS`."""
        return {
            part: tuple(self._fetched(part, lag) for lag in range(self._lags.get(part, 0))) for part in PARTS
        }

    def _term(self, quantity: Declared, terms: Terms) -> Term | None:
        try:
            value = quantity.formula(SeenSystem(self), SeenIterate(self))
        except Exception as error:
            if isinstance(error, Unavailable) or self._needs.explain(error):
                return None
            raise
        if value is None or isinstance(value, Vector | Matrix | tuple | list):
            raise InputError("the function must `return` one real number, such as a `norm` or an entry.")
        term = self.size(value).term
        if quantity.in_rows:  # a window has two iterates at least
            lags = [leaf[2] for leaf in leaves(term) if leaf[0] == "length"]
            lag = max([*lags, *(self._needs.lags.values() if quantity.is_real else ())], default=0)
            terms.lookback = max(terms.lookback, lag - (quantity.in_rows == ("last",)))
        return term

    def _add(self, quantity: Declared, terms: Terms) -> None:
        if term := self._term(quantity, terms):
            if (term[0] in PLAIN) != (quantity.scale == "plain"):
                raise InputError(f"Quantity {quantity.name} is plain if, and only if, it divides logarithms.")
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
        # The start has no value to observe, and its tape is spared the work.
        is_too_soon = self._needs.first > 0 and "s" in self._parts and self._parts["s"]() is None
        for operation, group, *_ in own:
            if is_too_soon and group.startswith(_OWN):
                self.observed.setdefault(group, [0] * count(self._offered[group]))
            else:
                self._keep(group, self._offered[group], operation)
        terms.measured[name] = Measured(quantity, term, self._needs.first, self._past is None)
        return "length", name, 0

    def _add_real(self, quantity: Declared, terms: Terms) -> None:
        """Each number in its term is checked by itself, as noise over the same noise would pass for 1."""
        groups: dict[str, str] = {}  # their names here, by those that they were offered under
        results: list[int] = []

        def checked(leaf: Term) -> Term:
            name = " ".join(map(str, leaf))
            terms.measured[name] = Measured(quantity, leaf, self._needs.first, is_final=False)
            return "length", name, 0

        def derived(term: Any) -> Any:
            if not isinstance(term, tuple) or term[1] in TRAJECTORY:
                return term
            if not isinstance(offered := term[1], str):
                return tuple(map(derived, term))
            if offered not in groups:
                thing = self._on_tape(self._offered[offered])
                groups[offered] = f"{quantity.name} {len(groups)} {term[0]} {count(thing)}"
                self._keep(groups[offered], thing, term[0])
                results.extend(x.node for x in flattened(thing)[1])
            return checked((term[0], groups[offered], *term[2:]))

        with blaming(quantity.name, quantity.formula, QUANTITY):
            if not (term := derived(self._term(quantity, terms))):
                return
        margins = self.margins.behind(results)
        for is_of_infinity in {margin.is_of_infinity for margin in margins}:
            group = f"{quantity.name} {'arguments' if is_of_infinity else 'margins'}"
            self.observed[group] = [x.value for x in margins if x.is_of_infinity == is_of_infinity]
            self.bare[group] = [0] * len(self.observed[group])
            checked(("margins", group, is_of_infinity))
        if compared := [x.value for x in margins if x.is_of_comparison]:  # which would hide a NaN
            is_defined = self._recorder.is_finite(sum(x * x for x in compared))
            self.observed[group := f"{quantity.name} if defined"] = [require(is_defined, 1)]
            term = "product", term, checked(("length", group, 0))
        terms.derived[quantity.name] = ("since", first, term, None) if (first := self._needs.first) else term

    def _keep(self, group: str, thing: Any, operation: str) -> None:
        if group not in self.observed:
            self.observed[group] = thing
            if operation == "singular_value":
                self.observed[group], self.bare[group] = self._factors(thing), thing

    def _on_tape(self, thing: Any) -> Any:
        """With a node for each number. A matrix is a new one, and so shares no factors with the method's."""
        form, numbers = flattened(thing)
        return rebuilt(form, (self._recorder.lift(as_node(x)) for x in numbers))

    # What a formula sees.

    @property
    def is_real(self) -> bool:
        return self._needs.is_real

    def ask(self, part: str, lag: int) -> None:
        self._needs.uses.add(part)
        if part not in self._parts or (lag and self._past is None):
            raise Unavailable
        # With many unknowns, a history of E and its singular values would cost more than the run.
        if part == "E" and self._problem.n > DENSE_UNKNOWNS and not self.is_real:
            raise Unavailable

    def part(self, part: str, lag: int) -> Any:
        def fetch() -> Any:
            self._needs.lags[part] = max(lag, self._needs.lags.get(part, 0))
            if (handed_on := 1 if part == "k" else lag) > self._lags.get(part, 0):
                self._lags[part] = handed_on
            return self._fetched(part, 0) - lag if part == "k" else self._fetched(part, lag)

        self.ask(part, lag)
        if part == "k":
            return fetch()
        if part == "memory":
            self._needs.lengths += _lengths(flattened(memory := self._on_tape(fetch()))[0])
            return memory
        if part in ("B", "E"):
            real = self._on_tape(fetch()) if self.is_real else fetch()
            return SeenMatrix(f"{part} {lag}", self._seen(real), real)
        return SeenVector(part, lag, lambda: self._seen(fetch()))

    def null_vector(self, name: str) -> Vector:
        self._needs.uses.add("null_vector")
        if name in self._inputs:
            return self._seen(self._inputs[name])
        if not (vector := getattr(self._problem._known_kind, name, None)):
            raise Unavailable
        return self._seen(Vector(map(self._recorder.constant, vector)))

    def null_space(self) -> tuple[Vector, ...]:
        """A root that is an input is regular, unless a null vector comes with it."""
        self._needs.uses.add("null_vector")
        if "root" in self._inputs:
            units = [self._inputs["null_vector"]] if "null_vector" in self._inputs else []
        elif (vectors := getattr(self._problem._known_kind, "null_space", None)) is None:
            raise Unavailable
        else:
            units = [Vector(map(self._recorder.constant, vector)) for vector in vectors]
        self._needs.lengths.append(len(units))
        basis: list[Vector] = []
        for v in map(self._seen, units):
            shares = [dot(w, v) for w in basis]
            if any(self._recorder.lift(x).exact != 0 for x in real_parts(shares)):
                v -= sum(share * w for share, w in zip(shares, basis, strict=True))
                v /= sqrt(dot(v, v))
            basis.append(v)
        return tuple(basis)

    def of_system(self, name: str) -> Any:
        if not callable(found := getattr(self._system, name, None)):
            return found

        def as_in_a_step(*given: Any) -> Any:
            arguments = [self._on_tape(x) if isinstance(x, Vector) else x for x in given]
            with observed_by(None):
                return found(*arguments)

        return as_in_a_step

    @cached_property
    def _system(self) -> System:
        if not self._problem.complex:
            return self._F
        return ComplexSystem(self._F, as_complex(Iterate(self._parts["u"](), self._parts["f"]())))

    def _fetched(self, part: str, lag: int) -> Any:
        earlier = (self._past or {}).get(part, ())
        if lag == 0:
            with self._recorder.trying(False), observed_by(None):  # it is a part of the step
                found = self._parts[part]()
        else:
            found = earlier[lag - 1] if lag <= len(earlier) else None
        return self._filler(part, lag) if found is None else found

    def _filler(self, part: str, lag: int) -> Any:
        """Stands for what would lie before the start. No value is taken from it, but it is computed with, so
        it is regular, and unlike that of another lag. It is no constant, which would make choices."""

        def number(x: int) -> Value:
            return self._recorder.emit(Op.COPY, self._recorder.signed(x))

        n = self._problem.n
        if part in ("B", "E"):
            zero, diagonal = number(0), number(lag + 1)
            return Matrix([zero] * i + [diagonal] + [zero] * (n - 1 - i) for i in range(n))
        return () if part == "memory" else Vector(number((lag + 1) ** (i % _FILLER_POWERS)) for i in range(n))

    def _seen(self, real: Any) -> Any:
        return as_complex(real) if self._problem.complex else real

    # The words that give sizes.

    def norm(self, a: Vector | Matrix, on_tape: Callable[[], Any] | None = None) -> Any:
        if isinstance(a, SeenVector) and a.part in _OF_TRAJECTORY:
            return Size(self._recorder, ("length", _OF_TRAJECTORY[a.part], a.lag), on_tape)
        if on_tape and isinstance(a, Matrix) and is_large(*a._shape):  # a history of it would cost too much
            return self._of_square(a._square_norm(), on_tape) if self.is_real else self.size(on_tape())
        if not isinstance(a, Iterable):
            raise InputError("`norm` takes a vector or a matrix; of a number, take `abs`.")
        thing = a if isinstance(a, Matrix) else [*a]
        if on_tape and any(map(is_short, flattened(thing)[1])):
            return on_tape()
        return Size(self._recorder, ("length", self._offer(thing), 0), on_tape)

    def _of_square(self, square: Any, on_tape: Callable[[], Any]) -> Size:
        return Size(self._recorder, ("power", self.size(square).term, Fraction(1, 2)), on_tape)

    def spectral_norm(self, A: Matrix) -> Size:
        return Size(self._recorder, ("spectral_norm", self._offer_matrix(A, "")))

    def singular_value(self, A: Matrix, place: int) -> Any:
        if not 0 <= place < min(A._shape):
            raise Unavailable
        return self.singular_values(A)[place]

    def singular_values(self, A: Matrix) -> list[Any]:
        """The real form of a complex matrix has each of them twice."""
        if not isinstance(A, Matrix):
            raise InputError("`singular_values` takes a matrix; make one of vectors with `columns`.")
        height, width = A._shape
        self._needs.lengths.append(min(height, width))
        if height != width and min(height, width):  # the check provides the bits that the squares take
            return [x**0.5 for x in self.singular_values(A.T @ A if height > width else A @ A.T)]
        name, parts = self._offer_matrix(A, "factors of "), self._problem._parts
        return [Size(self._recorder, ("singular_value", name, place * parts)) for place in range(width)]

    def off_null_vector(self, v: Vector) -> Size:
        """From the part of v that is normal to φ, less the entry that is 0 if φ lies along an axis."""
        phi = self.null_vector("null_vector")
        pairs = zip(v - dot(phi, v) * phi, phi, strict=True)
        across = flattened([a for a, p in pairs if p.real.exact not in (1, -1)])[1] or [0]
        return self.applied("off_null_vector", self.norm(Vector(across)), self.norm(v))

    def applied(self, operation: str, *operands: Any) -> Size:
        terms = (self.size(x).term if isinstance(x, Value) else x for x in operands)
        return Size(self._recorder, (operation, *terms))

    def function(self, name: str, x: Any) -> Any:
        return function_of(name, self._recorder.lift(x))

    def in_order(self, a: Any, b: Any) -> tuple[Any, Any] | None:
        """None if that is left to the tape, or to Python."""
        return in_order(a, b) if self.is_real and any(isinstance(x, Value) for x in (a, b)) else None

    def chosen(self, condition: Value, yes: Any, no: Any) -> Any:
        return chosen(condition, yes, no)

    def size(self, x: Any) -> Size:
        """Only a real quantity keeps the sign."""
        if isinstance(x, Size):
            return x
        if not self.is_real:
            return self.norm(Vector([x]), lambda: abs(x))
        value = self._recorder.lift(x)
        return Size(self._recorder, ("number", self._offer([value])), lambda: value)

    def _offer(self, thing: Any, name: str | None = None) -> str:
        """It is observed under this name if a term keeps it."""
        name = name or f"{_OWN}{len(self._offered)}"
        self._offered.setdefault(name, thing)
        return name

    def _offer_matrix(self, A: Matrix, prefix: str) -> str:
        if isinstance(A, SeenMatrix):
            return self._offer(A.real, prefix + A.name)
        return self._offer(as_real(Matrix(A)) if self._problem.complex else A)

    def _factors(self, A: Matrix) -> Matrix | list[Any]:
        recorder = self._recorder
        if is_large(n := len(A), n) and not recorder.by_entries:
            return recorder.matrix_of(recorder.whole(A).ldu(), n, n)
        # A pivot that is noise stands for a singular value of 0, and is checked as that.
        with recorder.unguarded(), observed_by(None):
            return ldu(A)


def count(thing: Any) -> int:
    """Of its numbers."""
    return sum(sizes(flattened(thing)[0]))


def _lengths(form: Form) -> list[int]:
    """Of the tuples in it. None counts as an empty one."""
    if form.kind not in (tuple, None):
        return []
    return [len(form.parts), *(length for part in form.parts for length in _lengths(part))]
