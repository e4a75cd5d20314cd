"""The formulas of a problem that is given as a function: pasted as a text, or as an object of Python."""

import inspect
import linecache
import math
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from random import Random
from typing import Any, TypeVar

import numpy as np
from flint import arb

from .._formulas.constants.exact import exact
from .._formulas.evaluation import Balls, Evaluation
from .._formulas.parsing import complex_parser
from .._formulas.parsing.indices import ROUNDING
from .._formulas.parsing.names import CALLABLE
from .._formulas.parsing.parser import Parser
from .._input import limits
from .._input.budget import at_most
from .._input.decimals import whole_number
from .._input.errors import FormulaError, InputError, counted, naming, quoted, warn
from .._numbers.balls import precision
from .._reading.data import Data
from .._reading.definition import POSINGS, is_list, name_of_pi, parameter_table
from .._reading.grammar.vocabulary import may_be_function
from .._reading.pasted import plain_variables, with_plain_names
from .._reading.programs import terms
from .._reading.programs.arrays import array
from .._reading.programs.function import WORK, Formulas, NoFunction, Pasted, Setting, entries_of, unknown
from .._reading.programs.languages import PYTHON
from .._reading.programs.library import Library
from .._reading.programs.terms import Term
from .._reading.programs.tracing import Tracer
from .._reading.programs.walk import Fault
from .._reading.text.equations import family_parts
from .families import written_out
from .understanding import data_for, with_data

T = TypeVar("T")

_POINTS, _TRIES = 3, 40  # at which a traced function is compared with its formulas, and that are tried
_AGREEMENT = 1e-9  # beside the function's own change under a change of its arguments by `_NUDGE`
_NUDGE = 1e-12


def pasted_function(texts: Any, keys: Mapping[str, Any]) -> Pasted | None:
    """The function that the texts define, if they do. `keys` are those of the problem."""
    entries = texts if isinstance(texts, list | tuple) else [texts]
    if not (entries and all(isinstance(text, str) for text in entries)):
        return None
    declared = [*_keys(keys.get("parameters")), *_keys(keys.get("variables"))]
    try:
        return Pasted("\n".join(entries), lambda name: name in declared or may_be_function(name, CALLABLE))
    except NoFunction:
        return None


def _keys(table: Any) -> list[str]:
    if isinstance(table, str):
        return table.replace(",", " ").split()
    return [str(name) for name in table] if isinstance(table, Mapping | list | tuple) else []


def of_either(
    read: Callable[[Mapping[str, Any]], T], keys: Mapping[str, Any], posed_as: str
) -> tuple[T, dict[str, Any]]:
    """Reads the keys of a problem. A function that is more than its formulas is written out first.

    One that is no more keeps its texts, on which the names of problems and the ids of cells depend. Also
    gives the keys that were replaced.
    """
    function, refusal = pasted_function(keys[posed_as], keys), None
    if function is None or function.may_be_formulas:
        try:
            return read(keys), {}
        except InputError as error:
            if function is None:
                raise
            refusal = error
    try:
        setting, data = _setting(keys, posed_as, function.free_names)
        formulas = function.formulas(setting)
    except InputError as error:
        if function.under_a_label:
            with suppress(InputError):
                return read({**keys, posed_as: function.under_a_label}), {}
        raise (error if function.is_telling(error) else refusal or error) from None
    pasted = {key: keys[key] for key in ("variables", posed_as, "parameters")}
    return read(_with_formulas(keys, posed_as, formulas, data)), pasted


def with_constants(keys: Mapping[str, Any], values: Mapping[Any, Any]) -> Mapping[str, Any]:
    """With those of the values as parameters that a pasted function has as constants."""
    texts = next((keys[key] for key in POSINGS if key in keys), None)
    if not (values and (function := pasted_function(texts, keys))):
        return keys
    own = {name: value for name, value in values.items() if name in function.constants}
    return {**keys, "parameters": own | dict(keys.get("parameters") or {})}


def _setting(keys: Mapping[str, Any], posed_as: str, names: Sequence[str]) -> tuple[Setting, Data | None]:
    """`names` are those in the function that may be columns of the data."""
    variables, parameters, is_complex = keys.get("variables"), keys.get("parameters"), keys.get("complex")
    data = data_for(keys.get("data"), [f"{name}[1]" for name in names], variables, parameters)
    table = with_data(with_plain_names(parameters), data)
    declared: list[str] = []
    if variables is not None:
        with at_most(limits.reading_budget(1)):
            declared = list(
                map(str, written_out({"variables": plain_variables(variables)}, table)[0]["variables"])
            )
    functions = complex_parser.names(table)[1] if is_complex else CALLABLE
    sizes = (len(keys[key]) for key in ("start", "root", "box") if _has_entries(keys.get(key), key == "box"))
    known = dict(parameter_table(table, name_of_pi([*declared, *_keys(table)])))
    return Setting(posed_as, known, {*functions, *ROUNDING}, bool(is_complex), declared, next(sizes, 0)), data


def _has_entries(point: Any, is_box: bool) -> bool:
    """Whether it has one for each variable."""
    if not (is_list(point) and hasattr(point, "__len__")):
        return False
    values = list(point.values() if isinstance(point, Mapping) else point)
    return all(map(is_list, values)) if is_box else not any(family_parts(str(x))[1] for x in values)


def _with_formulas(
    keys: Mapping[str, Any], posed_as: str, found: Formulas, data: Data | None
) -> dict[str, Any]:
    variables = found.variables if keys.get("variables") is None else keys["variables"]
    parameters = {**(keys.get("parameters") or {}), **found.parameters}
    return {**keys, "variables": variables, posed_as: found.texts, "parameters": parameters, "data": data}


def traced(function: Any, n: Any, posed_as: str | None, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the problem that a Python function poses."""
    if not callable(function):
        raise InputError(
            f"from_function takes a function, not {quoted(function)}; give a text as equations=."
        )
    if posed_as not in (None, *POSINGS):
        raise InputError(f"posed_as must be one of {', '.join(POSINGS)}, not {quoted(posed_as)}.")
    for key in (key for key in POSINGS if key in keys):
        raise InputError(
            f'the function takes the place of {key}; to say that it is that, give posed_as="{key}".'
        )
    n = whole_number(n, "n, the number of unknowns,", 1, limits.UNKNOWNS)
    given, numbers = keys.get("parameters") or {}, (int, float, np.float64, Fraction)
    defaults = {k: x for k, x in _arguments(function).items() if type(x) in numbers and math.isfinite(x)}
    # A default that the function needs as a number, as for a loop, is no parameter.
    for names in defaults, [name for name, x in defaults.items() if not isinstance(x, int)]:
        if names and isinstance(given, Mapping) and keys.get("data") is None:
            own = {name: _text_of(defaults[name]) for name in names}
            with suppress(InputError):
                return _traced(function, n, posed_as, {**keys, "parameters": {**own, **given}})
    return _traced(function, n, posed_as, keys)


def _text_of(value: Any) -> str:
    tracer = Tracer(Library(PYTHON, CALLABLE, "acos(-1)", False), lambda _: math.nan)
    return terms.written([tracer.unwrapped(value)], ())[0][0]


def _traced(function: Any, n: int, posed_as: str | None, keys: Mapping[str, Any]) -> dict[str, Any]:
    arguments = {name: x is inspect.Parameter.empty for name, x in _arguments(function).items()}
    setting, data = _setting(keys, posed_as or "equations", list(arguments)[1:])
    if setting.variables and len(setting.variables) != n:
        raise InputError(
            f"n is {n}, but {counted(len(setting.variables), 'variable')} named; name one for each."
        )
    call = _Call(function, arguments, n, setting)
    with at_most(WORK):
        outputs = call.outputs()
        with naming("the function"):
            entries = entries_of(outputs, posed_as=posed_as or "")
        found = setting.formulas(call.unknowns, entries)
    call.check(found, keys.get("start"))
    if posed_as is None and len(entries) != n:
        posed_as = "objective" if isinstance(outputs, Term) else "residuals"
    name = getattr(function, "__name__", "")
    named = {"name": name} if name.isidentifier() else {}
    return named | _with_formulas(keys, posed_as or "equations", found, data)


def _arguments(function: Any) -> dict[str, Any]:
    """Their names and their defaults."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {"x": inspect.Parameter.empty}
    named = {x.name: x.default for x in found if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)}
    return named or {"x": inspect.Parameter.empty}


class _Call:
    """The function takes its unknowns as one vector, or one by one. Other arguments are parameters."""

    def __init__(self, function: Any, arguments: Mapping[str, bool], n: int, setting: Setting) -> None:
        self._function, self._setting, self._n = function, setting, n
        self._given = {
            name: value for name, value in setting.given(has_values=False).items() if name in arguments
        }
        self._names = [name for name, is_needed in arguments.items() if is_needed and name not in self._given]
        self._is_first = list(arguments)[: len(self._names)] == self._names
        if len(self._names) not in (1, n):
            raise InputError(
                f"the function has the arguments {quoted(', '.join(self._names))[1:-1]} for "
                f"{counted(n, 'unknown')}; it must take them as one vector or one by one, and any other must "
                "be in parameters=."
            )
        self._is_vector = len(self._names) < n
        self.unknowns: list[Term] = []

    def _with(self, function: Any, unknowns: Any, given: Mapping[str, Any]) -> Any:
        values = [unknowns] if self._is_vector else list(unknowns)
        if self._is_first:
            return function(*values, **given)
        return function(**dict(zip(self._names, values, strict=True)), **given)

    def outputs(self) -> Any:
        """One unknown may be wanted as a number, or as a vector."""
        if self._n == 1:
            try:
                return self._traced()
            except InputError as error:
                if not isinstance(error.__context__, TypeError | IndexError):
                    raise
                self._is_vector = True
        return self._traced()

    def _traced(self) -> Any:
        indexed = [(self._names[0], f"[{k}]") for k in range(self._n)]
        self.unknowns = [unknown(*x) for x in (indexed if self._is_vector else zip(self._names))]
        tracer = Tracer(self._setting.library(PYTHON, self._names), self._value_of)
        function = self._function
        if not (inspect.isroutine(function) or inspect.isclass(function)):
            function = function.__call__ if inspect.ismethod(function.__call__) else function
        given = {name: tracer.wrapped(value) for name, value in self._given.items()}
        with _blaming():
            found = self._with(tracer.substituted(function), tracer.wrapped(array(self.unknowns)), given)
        with naming("the value of the function"):
            return tracer.unwrapped(found)

    def _value_of(self, term: Term) -> float:
        (text,), parameters = terms.written([term], ())
        for name in (x.data for x in terms.in_order([term]) if x.op == "name"):
            if name.partition("[")[0] in self._given:
                raise FormulaError(
                    f"needs the value of the parameter {name}; give that with functools.partial"
                )
        return float(exact(Parser([], dict(parameter_table(parameters, "pi"))).constant(text)))

    def check(self, found: Formulas, start: Any) -> None:
        """Compares the formulas with the function itself, at some points where both have a value."""
        members = [entry.data.replace(" ", "") for x in self._given.values() for entry in array(x).flat]
        kind = complex_parser.ComplexParser if self._setting.is_complex else Parser
        with naming("the function"), at_most(limits.reading_budget(self._n)):
            parser = kind([*found.variables, *members], dict(parameter_table(found.parameters, "acos(-1)")))
            for name in found.parameters:
                parser.check_parameter(name)
            formulas = [part for text in found.texts for part in parser.real_parts(parser.equation(text))]
        compared = 0
        for point in self._points(start):
            reals = point.view(float) if self._setting.is_complex else point
            with precision(256):
                values = Evaluation(Balls(), list(map(arb, reals.tolist())))
                balls = [values[formula] for formula in formulas]
            own, again, nudged = map(self._floats, (point, point, point * (1 + _NUDGE)))
            if own is None or again is None or nudged is None or not all(ball.is_finite() for ball in balls):
                continue
            ours = np.array([float(ball) for ball in balls])
            is_repeated = np.array_equal(own, again) and len(own) == len(nudged) == len(ours)
            if (
                not is_repeated
                or (abs(own - ours) > _AGREEMENT * abs(own) + 10 * max(abs(own - nudged))).any()
            ):
                raise InputError(
                    f"at {quoted(', '.join(f'{x:.4g}' for x in point[: self._n]))[1:-1]} the function "
                    "gives other values than its formulas, so it depends on chance, on earlier calls or on "
                    "the type of its arguments; remove that, or write the formulas as text."
                )
            if (compared := compared + 1) == _POINTS:
                return
        if not compared:
            warn("The function had no value at any point tried, so its formulas are unchecked; give a start.")

    def _points(self, start: Any) -> Iterator[np.ndarray]:
        """Near the start, and of either sign and several sizes. The parameters follow the unknowns."""
        draw, centre = Random(0), None
        with suppress(TypeError, ValueError):
            centre = np.broadcast_to(np.array(start if start is not None else "", dtype=float), self._n)
        given = self._setting.given()
        own = [x.value for name in self._given for x in array(given[name]).flat]
        for k in range(_TRIES):
            point = np.array(
                [draw.uniform(-(k % 2), 1) * (2, 1, 10, 0.1)[k // 2 % 4] for _ in range(self._n)]
            )
            point = (
                centre + 0.01 * point * np.maximum(abs(centre), 0.01)
                if centre is not None and k % 3 == 0
                else point
            )
            point = (
                point + 1j * np.array([draw.uniform(-1, 1) for _ in point])
                if self._setting.is_complex
                else point
            )
            yield np.append(point, [draw.uniform(0.5, 1) if x is None else float(x) for x in own])

    def _floats(self, point: np.ndarray) -> np.ndarray | None:
        values = iter(point[self._n :])
        given = {
            name: np.array([next(values) for _ in array(x).flat]).reshape(np.shape(x))[()]
            for name, x in self._given.items()
        }
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), suppress(Exception):
            found = np.array(
                list(_flat(self._with(self._function, point[: self._n].copy(), given))), dtype=complex
            )
            if np.isfinite(found).all() and (self._setting.is_complex or not found.imag.any()):
                return found.view(float) if self._setting.is_complex else found.real
        return None


def _flat(value: Any) -> Iterator[complex]:
    if (is_list(value) and getattr(value, "shape", None) != ()) or hasattr(value, "rows"):
        for entry in value:
            yield from _flat(entry)
    else:
        yield complex(value)


@contextmanager
def _blaming() -> Iterator[None]:
    """Turns what the function raises into a sentence about its line."""
    try:
        yield
    except Exception as error:
        cause = next((x for x in (error, error.__cause__) if isinstance(x, FormulaError)), None)
        cause = cause or FormulaError(f"raises {type(error).__name__}: {quoted(error, 200)[1:-1]}")
        libraries = (*(sysconfig.get_path(x) for x in ("stdlib", "purelib", "platlib")), np.__path__[0])
        frames = [
            (frame.f_code.co_filename, line)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__", "").partition(".")[0] != "broydenlab"
        ]
        where = "the function"
        for path, line in [x for x in frames if not x[0].startswith(libraries)][-1:] or frames[:1]:
            text = linecache.getline(path, line).strip()
            where = f"line {line} of {path}" + f" ({quoted(text)})" * bool(text)
        raise Fault(where, cause) from None
