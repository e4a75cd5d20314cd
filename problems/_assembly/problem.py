"""A system of equations, with a root if one is known."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from .._formulas.constants.exact import Exact, constant_text, exact, is_by_earlier_rule
from .._formulas.parsing import complex_parser
from .._formulas.parsing.draws import Draw
from .._formulas.parsing.names import CALLABLE
from .._input import limits
from .._input.budget import at_most
from .._input.errors import InputError, counted, naming, near_miss, quoted
from .._local.local import Local
from .._numbers.arithmetic import Constant
from .._reading.definition import POSINGS, Definition, as_lists, define, is_list, the_one_posed, with_critical
from .._reading.objects import as_text
from .._reading.pasted import separated, with_plain_names
from .._roots.classification.kind import Kind
from .._roots.classification.nearly_singular import NearlySingular
from .._roots.isolation.radius import Isolation
from .analysed import AnalysedRoot
from .assumptions import Assumption, assumptions_of, notice
from .drawn import drawn_system_of
from .families import written_out
from .of_functions import of_either, traced
from .points import read_ranges
from .system import ParsedSystem, system_of
from .understanding import as_meant, data_for, understood, value_as_meant, with_data

_IS_STORED = ContextVar("is_stored", default=False)
"""Whether the texts come from a folder, and so have the reading of its rows whatever they mean at home."""

_PLACES = ("root", "start", "box")
_KEYS = (
    "variables",
    *POSINGS,
    *_PLACES,
    "name",
    "source",
    "parameters",
    "data",
    "root_equations",
    "rank_loss",
    "critical",
    "complex",
)


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """n equations F(u) = 0 in n variables, and perhaps a root ū. Raises `InputError` if ū is none.

    Formulas are strings, numbers or SymPy expressions. Numbers are exact: 0.1 is 1/10.

    >>> Problem(variables=["x", "y"], equations=["x^2 + y^2 = 1", "y = 1"], root=[0, 1]).kind.a2
    True

    Args:
        variables: Their names. They may be left out where their order is plain, as for x, y or x1, x2.
        fixed_point: In place of `equations`: the formulas G of u = G(u). Then F is u − G.
        objective: In their place: one formula f. Then F is ∇f, and a root is a stationary point.
        residuals: In their place: any number of formulas r. The objective is ½‖r‖².
        start: Where `single` starts, and the centre of the random starts if there is no root.
        box: The range `[low, high]` of the random starts, for all variables or for each.
        parameters: Names for constants, or for parts of the equations. With `uniform(a, b)` or
            `normal(mean, deviation)` in their values, each run draws a problem of its own.
        data: A CSV file, a DataFrame or a mapping. Each column is a parameter such as `x[i]`, and `rows` is
            their length.
        root_equations: A system that has ū as a regular root. With it, a singular root that has no closed
            form can be given roughly.
        rank_loss: Makes a regular root singular, with this nullity, as Schnabel and Frank do.
        critical: A parameter to adjust so that the root is singular. It and the root may be given roughly.
        complex: Makes the variables complex, with `I` as the unit. `n`, `variables` and all lists of numbers
            are then those of the real coordinates: Re z, Im z and so on.
    """

    name: str
    source: str
    _definition: Definition
    _pasted: Mapping[str, Any] = field(compare=False)
    """The keys as they were given, if a function was written out. Other parameters may change its loops."""

    def __init__(
        self,
        *,
        variables: Iterable[Any] | None = None,
        equations: Iterable[Any] | None = None,
        fixed_point: Iterable[Any] | None = None,
        objective: Any = None,
        residuals: Iterable[Any] | None = None,
        root: Any = None,
        start: Any = None,
        box: Any = None,
        name: str = "problem",
        source: str = "",
        parameters: Mapping[Any, Any] | None = None,
        data: Any = None,
        root_equations: Iterable[Any] | None = None,
        rank_loss: int = 0,
        critical: str | None = None,
        complex: bool = False,
    ) -> None:
        if not isinstance(name, str) or not 1 <= len(name.strip()) <= limits.NAME_LENGTH:
            raise InputError(f"the name must be text in quotes, of 1 to {limits.NAME_LENGTH} characters.")
        if not isinstance(source, str):
            raise InputError("the source must be text in quotes.")
        if not isinstance(complex, bool):
            raise InputError("complex must be true or false, without quotes, as in complex = true.")
        root, start, box, parameters = map(with_plain_names, (root, start, box, parameters))
        posed_as, texts = the_one_posed(
            equations=equations, fixed_point=fixed_point, objective=objective, residuals=residuals
        )
        variables, texts = (list(x) if isinstance(x, Iterator) else x for x in (variables, texts))
        keys = {"variables": variables, posed_as: texts, "root_equations": root_equations}
        keys |= {"root": root, "start": start, "box": box, "parameters": parameters, "data": data}
        keys |= {"rank_loss": rank_loss, "critical": critical, "complex": complex}
        read = partial(_defined, posed_as)
        definition, pasted = (read(keys), {}) if _IS_STORED.get() else of_either(read, keys, posed_as)
        vars(self).update(name=name.strip(), source=source.strip(), _definition=definition, _pasted=pasted)

    @classmethod
    def from_function(
        cls, f: Callable[..., Any], n: int, *, posed_as: str | None = None, **keys: Any
    ) -> "Problem":
        """From a Python function of n unknowns that is written with NumPy, `math`, mpmath or SymPy.

        It is called with symbols, and the formulas that result are compared with it at a few points.

        >>> Problem.from_function(lambda x: [x[0] ** 2 - 2, x[1] - x[0]], 2, start=[1, 1]).equations
        ('x[0]^2 - 2', 'x[1] - x[0]')

        Args:
            f: It takes the unknowns as one vector or one by one. Any other argument has a default, or is
                named in `parameters` or `data`.
            posed_as: "equations", "fixed_point", "objective" or "residuals". Left out, n values are
                equations, a single number is an objective, and any other count are residuals.
            keys: The other keys of a problem, such as `start` or `root`.
        """
        return cls.from_dict(traced(f, n, posed_as, keys))

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, n = {self.n}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What a notebook shows. It is plain text, so no name or formula is taken for markup."""
        root = ", ".join(
            f"{name} = {value}" for name, value in zip(self._root_names, self.root, strict=False)
        )
        printer.text("\n  ".join([repr(self), *self._understood, f"Root: {root or 'not stated'}"]))

    @property
    def _system(self) -> ParsedSystem:
        return _system_of(self._definition)

    @property
    def _draws(self) -> tuple[Draw, ...]:
        """The numbers that each run brings."""
        return self._system.draws

    def _at(self, values: Sequence[float]) -> "Problem":
        """The ordinary problem of a run that brings these. Raises `InputError` if they make none."""
        return self._defined_by(self._system.member(values))

    @property
    def _typical(self) -> "Problem":
        """An ordinary problem with typical values of the `_draws`."""
        return self._defined_by(self._system.typical.definition)

    def _defined_by(self, definition: Definition) -> "Problem":
        if not self._draws:
            return self
        vars(member := object.__new__(Problem)).update(
            name=self.name, source=self.source, _definition=definition, _pasted={}
        )
        _ = member._system
        return member

    @property
    def _understood(self) -> list[str]:
        return understood(self._system.parser(), self._texts, self.posed_as)

    @property
    def _texts(self) -> list[str]:
        """Those that pose the problem. A family is one."""
        written = dict(self._definition.written).get(self.posed_as)
        return json.loads(written) if written else list(self.equations)

    @property
    def posed_as(self) -> str:
        """The key that poses the problem: "equations", "fixed_point", "objective" or "residuals"."""
        return self._definition.posed_as

    @property
    def _analysed(self) -> AnalysedRoot:
        if (root := self._system.analysed) is None:
            raise InputError(
                f"the problem {quoted(self.name)} states no root; add one, or find its roots with `run` "
                "and `roots`."
            )
        return root

    @property
    def has_root(self) -> bool:
        return self._system.analysed is not None

    @property
    def _origin(self) -> tuple[Constant, ...]:
        """What starts and iterates are measured from: ū, or 0 if there is no root."""
        return tuple(map(Exact, self._system.origin))

    @property
    def _known_kind(self) -> Kind | None:
        """None if there is no root, or if F has no Jacobian at one that was found."""
        return self.kind if self.local.is_expanded else None

    @property
    def complex(self) -> bool:
        """Whether the variables are complex. Each is then two of `variables`, its real and imaginary part."""
        return self._definition.is_complex

    @property
    def _parts(self) -> int:
        return self._definition.parts

    @property
    def _root_names(self) -> tuple[str, ...]:
        """Of the entries of `root`."""
        return self.variables if len(self.root) == self.n else self._definition.variables

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def variables(self) -> tuple[str, ...]:
        return self._definition.coordinates

    @property
    def equations(self) -> tuple[str, ...]:
        """The formulas of the key that it is `posed_as`, as written, before any rank loss.

        A member of a family ends in its index, as in "for i = 3".
        """
        return self._definition.equations

    @property
    def root(self) -> tuple[str, ...]:
        """As written, and empty if none is stated. `root_values` has the numbers."""
        return self._definition.root or (self._definition.start if self._definition.critical else ())

    @property
    def root_values(self) -> tuple[Constant, ...]:
        """ū: `float(x)` gives a double, and `x.value(bits)` a `gmpy2.mpfr` of any precision."""
        return tuple(Exact(x) for x in self._analysed.point)

    @property
    def start_values(self) -> tuple[Constant, ...] | None:
        return tuple(map(Exact, self._system.start)) or None

    @property
    def box_values(self) -> tuple[tuple[Constant, Constant], ...] | None:
        return tuple((Exact(low), Exact(high)) for low, high in self._system.box) or None

    @property
    def refinement(self) -> str | None:
        """A sentence that says so, if the root was refined from the numbers given."""
        return root.note if (root := self._system.analysed) else None

    @property
    def kind(self) -> Kind:
        """What kind of root it is, and the rates that theory predicts."""
        return self._analysed.kind

    @property
    def assumption(self) -> str | None:
        """A sentence that says so, with the proved bound, if a tiny constant is assumed to be 0."""
        return notice(assumptions(self, "expansion", "multiplicity"))

    @property
    def critical_value(self) -> str | None:
        """The value of the `critical` parameter to 30 digits, if there is one."""
        critical = self._system.critical
        return constant_text(Exact(critical.value), 30) if critical else None

    @property
    def nearly_singular(self) -> NearlySingular | None:
        """How nearly, if the root is regular but close to a fold or in a cluster. `.notice` is a sentence."""
        return self._analysed.nearly_singular

    @property
    def key(self) -> str:
        """Text that depends on the mathematics alone: not on names, spacing or the order of terms."""
        return self._system.key

    @property
    def local(self) -> Local:
        """For the solvers: F as a function of u − ū, or of u if there is no root."""
        return self._system.local

    @property
    def isolation(self) -> Isolation:
        """For the solvers: a distance from ū within which there is no other real root."""
        return self._analysed.isolation

    def offset(self, point: Sequence[Any]) -> tuple[Constant, ...]:
        """point − ū, exactly, or the point itself if there is no root."""
        if len(point) != self.n and not (self.complex and len(point)):
            raise InputError(
                f"the start has {counted(len(point), 'value')}, but {quoted(self.name)} has "
                f"{counted(self.n, 'variable')}; give one for each, separated by commas."
            )
        system = self._system
        texts, offsets, parser = [], [], system.parser()
        for place, value in enumerate(point):
            with naming(f"start value {place + 1} ({quoted(value)})"):
                texts.append(value_as_meant(parser, as_text(value)))
        values = system.point(parser, texts, "start")
        for place, (value, root) in enumerate(zip(values, system.origin, strict=True)):
            with naming(f"start value {place + 1}"):
                offsets.append(exact(value - root))
        return tuple(offsets)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a problem file, ready for JSON. A family is as it was written."""
        definition = self._definition
        optional = {
            "root": list(definition.root),
            "start": list(definition.start),
            "box": [list(ends) for ends in definition.box],
            "parameters": {key: as_lists(value) for key, value in definition.parameters},
            "data": {name: list(column) for name, column in (definition.data or {}).items()},
            "root_equations": list(definition.root_equations),
            "rank_loss": definition.rank_loss,
            "critical": definition.critical,
            "complex": definition.is_complex,
        }
        return {
            "name": self.name,
            "source": self.source,
            "variables": list(definition.variables),
            self.posed_as: self._texts[0] if self.posed_as == "objective" else self._texts,
            **{key: value for key, value in optional.items() if value},
            **{key: json.loads(text) for key, text in definition.written if key != self.posed_as},
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """From the keys of a problem file."""
        for key in data:
            if key not in _KEYS:
                meant = near_miss(str(key), _KEYS)
                advice = f"did you mean {meant!r}?" if meant else f"a problem's keys are {', '.join(_KEYS)}."
                raise InputError(f"the key {quoted(key)} is unknown; {advice}")
        inside = data["parameters"] if isinstance(data.get("parameters"), Mapping) else {}
        for keys in (("variables",), POSINGS, _PLACES):
            is_needed = data.keys().isdisjoint(keys)
            for key in (key for key in keys if key in inside and key not in data):
                if is_needed or (keys is _PLACES and isinstance(inside[key], list)):
                    raise InputError(f"{key!r} stands inside [parameters]; move that table to the end.")
        return cls(**data)


def _system_of(definition: Definition) -> ParsedSystem:
    return drawn_system_of(definition) if definition.may_draw else system_of(definition)


def _defined(posed_as: str, keys: Mapping[str, Any]) -> Definition:
    """From keys that hold formulas. All of those are read, so that any fault is named now."""
    variables, texts, parameters, is_complex = (
        keys[x] for x in ("variables", posed_as, "parameters", "complex")
    )
    data = data_for(keys["data"], texts if is_list(texts) else [texts], variables, parameters)
    table, places = with_data(parameters, data), {key: keys[key] for key in _PLACES}
    known, functions = complex_parser.names(table) if is_complex else (table, CALLABLE)
    variables, texts, pasted = separated(variables, texts, known, places.values(), functions, posed_as)
    given = {"variables": variables, posed_as: texts, "root_equations": keys["root_equations"]}
    with at_most(limits.reading_budget(1)):
        listed, family = written_out(given | places, table, is_complex)
    listed["equations"] = listed.pop(posed_as)
    definition = define(
        **listed, parameters=parameters, rank_loss=keys["rank_loss"], is_complex=is_complex, posed_as=posed_as
    )
    definition = with_critical(
        replace(definition, **family, data=data, by_earlier_rule=is_by_earlier_rule()), keys["critical"]
    )
    with at_most(limits.reading_budget(len(definition.coordinates), data.rows if data else 0)):
        definition = definition if _IS_STORED.get() else as_meant(definition, pasted)
        _system_of(definition)
    return definition


def assumptions(problem: Problem, *subjects: str) -> list[Assumption]:
    """Those on which these `SUBJECTS` of the problem and its stated root rest."""
    return assumptions_of(problem._system.typical, subjects)


_FORMULAS = ("equations", "root", "root_equations", "parameters")
_EXPONENT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def stored_problem(data: Mapping[str, Any]) -> Problem:
    """A text keeps the reading that its rows have, also if it would be refused or read otherwise today."""
    token = _IS_STORED.set(True)
    try:
        return _from_any_format(data)
    finally:
        _IS_STORED.reset(token)


def _from_any_format(data: Mapping[str, Any]) -> Problem:
    """Format 1 may hold a text that the grammar gives two readings, such as x²⁻¹."""
    try:
        return Problem.from_dict(data)
    except InputError:
        spelled = {key: _spelled_out(value) if key in _FORMULAS else value for key, value in data.items()}
        if spelled == data:
            raise
    return Problem.from_dict(spelled)


def _spelled_out(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_spelled_out, value))
    if isinstance(value, Mapping):
        return {name: _spelled_out(x) for name, x in value.items()}
    if not isinstance(value, str):
        return value
    return _EXPONENT.sub(
        lambda match: f"^({unicodedata.normalize('NFKC', match[0])})", " ".join(value.split())
    )


def ranges_in(
    problem: Problem, ranges: Sequence[tuple[object, object]], what: str
) -> list[tuple[Constant, Constant]]:
    """Ranges that are given beside the problem, as in a flag. Their ends may use its parameters."""
    sides = read_ranges(problem._system.parser(), ranges, problem.variables, what)
    return [(exact(low), exact(high)) for low, high in sides]
