"""From the text of a function to a problem's variables, formulas and parameters.

The text rarely says how many unknowns there are. So it is followed with one size after another, each as the
last attempt suggests, until all fits.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._input import limits
from ..._input.budget import at_most
from ..._input.errors import InputError, counted, naming, quoted
from ..definition import INDEXED, NOT_SQUARE, POSINGS, Values, name_of_pi
from ..grammar.vocabulary import KEYWORDS
from ..text.tokens import Misread, visible
from . import terms
from .arrays import Misfit, array, filled
from .languages import BERTINI, JULIA, MATLAB, PYTHON, Language, language_of, with_head
from .library import Library
from .statements import Function, Statement, statements_of
from .terms import Term
from .walk import Closure, Fault, Walk, assignments_in, changed_by, descendants, names_in, stem

WORK = 4_000_000
"""For writing out a function: about as much as gives formulas of the greatest length that is read."""

_SOLVERS = {"fsolve", "root", "fzero", "nlsolve", "nleqslv", "multiroot", "uniroot", "findroot", "newton"}
_SOLVERS |= {"minimize", "least_squares", "lsqnonlin", "fminunc", "fminsearch", "optim", "optimize", "brentq"}
_FRACTION = re.compile(r"[-+]?[0-9]{1,18}(?:[./][0-9]{1,18})?")


class Formulas(NamedTuple):
    variables: list[str]
    texts: list[str]
    parameters: dict[str, Any]
    """The function's own."""


@dataclass(frozen=True)
class Setting:
    """What is known of the problem beside its function."""

    posed_as: str
    parameters: Mapping[str, Values]
    functions: Collection[str]
    is_complex: bool
    variables: Sequence[str] = ()
    size: int = 0
    """Of the start or the root, if that is a list."""

    def library(self, language: Language, names: Collection[str] = ()) -> Library:
        pi = name_of_pi([*self.variables, *self.parameters, *names])
        return Library(language, self.functions, pi, self.is_complex)

    def given(self, *, has_values: bool = True) -> dict[str, Any]:
        """A list is an array of its members."""

        def members(name: str, value: Values, place: tuple[int, ...]) -> Any:
            if not isinstance(value, str):
                return array([members(name, entry, (*place, k)) for k, entry in enumerate(value, 1)])
            is_fraction = has_values and _FRACTION.fullmatch(value) and not re.search("/0++$", value)
            text = name + (f"[{', '.join(map(str, place))}]" if place else "")
            return terms.named(text, value=Fraction(value) if is_fraction else None)

        return {key: members(key, x, ()) for key, x in self.parameters.items() if not INDEXED.fullmatch(key)}

    def formulas(self, unknowns: Sequence[Term], outputs: Sequence[Term]) -> Formulas:
        """The declared variables take the places of the unknowns, unless they have just their names."""
        if self.variables and {*self.variables} != {unknown.data for unknown in unknowns}:
            for unknown, name in zip(unknowns, self.variables, strict=True):
                unknown.data = name
        variables = list(self.variables or (unknown.data for unknown in unknowns))
        taken = {name.partition("[")[0] for name in (*variables, *self.parameters)} | {*"I" * self.is_complex}
        with naming("the function"):
            texts, parameters = terms.written(outputs, taken)
        return Formulas(variables, texts, parameters)


class Pasted:
    """Raises `NoFunction` if the text is better taken for formulas."""

    def __init__(self, text: str, is_taken: Callable[[str], bool]) -> None:
        text = with_head("\n".join(visible(text).splitlines()))
        if (language := language_of(text)) is None:
            raise NoFunction
        self._text, self._language = text, language
        with naming("the function"):
            self._program = statements_of(text, language)
        names = (x.name for x in descendants(self._program) if isinstance(x, Function))
        if language is JULIA and not re.search(r"\bfunction\b", text) and any(map(is_taken, names)):
            raise NoFunction  # sin(x) = x/2 is an equation

    @property
    def constants(self) -> set[str]:
        """The names that are assigned once, and so may be parameters."""
        functions = [x for x in descendants(self._program) if isinstance(x, Function)]
        counts = map(assignments_in, [self._program, *(x.body for x in functions)])
        defaults = {name for x in functions for name, default in x.arguments.items() if default}
        return defaults | {name for scope in counts for name, count in scope.items() if count == 1}

    @property
    def under_a_label(self) -> str | None:
        """profit(q) = … as f(q) = …, which may be in any notation of formulas."""
        found = self._language is JULIA and re.fullmatch(r"\s*+\w++(\([\w, ]++\) *+=[^=;\n]++)", self._text)
        return f"f{found[1]}" if found else None

    @property
    def free_names(self) -> list[str]:
        return sorted(names_in(self._program) - {*map(stem, changed_by(self._program))})

    @property
    def may_be_formulas(self) -> bool:
        """Without a keyword, what looks like an assignment may be an equation."""
        return self._is_plain or not re.search(r"\b(?:def|function)\b", self._text)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether it reads nothing that it has assigned, but for the parts of a vector that it unpacks."""
        parts = list(descendants(self._program))
        uses = Counter(x[1] for x in parts if isinstance(x, tuple) and x[:1] == ("name",))
        uses.subtract(map(stem, changed_by(self._program)))
        statements = [x for x in parts if isinstance(x, Statement)]
        targets = (target for x in statements if x.kind == "assign" for target in x.parts[0])
        has_steps = any(x.kind in ("for", "if", "update", "declare") for x in statements)
        return not has_steps and not any(uses[stem(x)] > 0 for x in targets if x[0] != "tuple")

    def is_telling(self, error: InputError) -> bool:
        """Whether the error says more than one about formulas would."""
        bodies = (x.body for x in descendants(self._program) if isinstance(x, Function))
        has_block = any(sum(not _unpacks(x) for x in body) > 1 for body in bodies)
        has_block |= any(x.kind == "unread" and x.parts[1] == "def" for x in self._program)
        return (
            has_block
            or not self._is_plain
            or (isinstance(error, Fault) and not (error.is_unclear or error.misfit))
        )

    def formulas(self, setting: Setting) -> Formulas:
        with at_most(WORK):
            try:
                found = self._of_bertini(setting) if self._language is BERTINI else self._fitted(setting)
                _check_counts(setting, *found)
                return setting.formulas(*found)
            except RecursionError:
                raise InputError("the function is nested too deeply; use local variables.") from None

    def _walk(self, setting: Setting, unknowns: Mapping[str, Term]) -> Walk:
        arguments = [
            name for x in descendants(self._program) if isinstance(x, Function) for name in x.arguments
        ]
        library = setting.library(self._language, [*arguments, *unknowns])
        walk = Walk(self._text, self._program, library, setting.given())
        walk.scope.update(unknowns)
        walk.prepare(self._program)
        return walk

    def _of_bertini(self, setting: Setting) -> tuple[list[Term], list[Term]]:
        declared = [x.parts for x in self._program if x.kind == "declare"]
        unknowns = {x: unknown(x) for kind, names in declared if kind == "variable" for x in names}
        walk = self._walk(setting, unknowns)
        for statement in self._program:
            with walk.at(statement.line):
                if statement.kind == "unread":
                    raise Misread(statement.parts[0])
        outputs = []
        for statement in (x for x in self._program if x.kind == "declare" and x.parts[0] == "function"):
            with walk.at(statement.line):
                outputs += entries_of([walk.value(("name", name)) for name in statement.parts[1]])
        return list(unknowns.values()), outputs

    def _main(self, walk: Walk) -> Closure:
        """The function that a solver is given, or else the one that no other calls. In a file, the first."""
        match self._program[-1:]:
            case [Statement(line, "evaluate", (("function", function),))]:
                return Closure(function, walk.scope, walk, line)
        found = {name: x for name, x in walk.scope.items() if isinstance(x, Closure)}
        calls = (x for x in descendants(self._program) if isinstance(x, tuple) and x[:1] == ("call",))
        solved = {
            name for x in calls if stem(x).rpartition(".")[2] in _SOLVERS for name in names_in(x[2][:1])
        }
        called = {other for name, x in found.items() for other in names_in(x.function) - {name}}
        left = [name for name in found if name in solved] or [name for name in found if name not in called]
        left = [name for name in left if not re.match("(?i)j$|jac|grad|hess|main$|d[fg]$", name)] or left
        if len(left) == 1 or (left and self._language is MATLAB and found[left[0]].function.results):
            return found[left[0]]
        if not found:
            faults = (x for x in walk.scope.values() if isinstance(x, Fault))
            raise next(
                faults, InputError("the text defines no function that can be read; begin with its head.")
            )
        raise InputError(
            f"the text defines the functions {quoted(', '.join(left or found))[1:-1]}, and it is not plain "
            "which is the problem; keep that one and those that it calls."
        )

    def _fitted(self, setting: Setting) -> tuple[list[Term], list[Term]]:
        """The arguments are numbers if they can be, and else the first is a vector."""
        size = len(setting.variables) or setting.size
        try:
            numbers = self._tried(setting, _Unknowns())
        except Fault as fault:
            if fault.is_final:
                raise
            function = self._main(self._walk(setting, {})).function
            names = [x for x in _open(function, setting, self._language)[1] if x in names_in(function.body)]
            if not names or (names[1:] and not fault.misfit):
                raise
            try:
                return self._in_vector(setting, names[0], size)
            except Fault as other:  # the one that came further
                raise other if fault.misfit or other.misfit or other.line > fault.line else fault from None
        if vector := numbers.vector_for(setting, size):
            return self._in_vector(setting, vector, size)
        return numbers.unknowns, numbers.outputs

    def _in_vector(self, setting: Setting, vector: str, size: int) -> tuple[list[Term], list[Term]]:
        """With the size of the start if the function takes that, and else with the least size that fits."""
        if size:
            try:
                found = self._oriented(setting, vector, size)
            except Fault as fault:
                if not fault.misfit or setting.variables:
                    raise
            else:
                if setting.variables or found.uses_last:
                    return found.named(), found.outputs
        found = self._least(setting, vector)
        with suppress(Fault):
            larger = self._oriented(setting, vector, len(found.unknowns) + 1)
            fits = not POSINGS[setting.posed_as].is_square or len(larger.outputs) == len(larger.unknowns)
            if larger.uses_last and fits:
                raise InputError(
                    f"the function suits any number of unknowns in {vector}; give a start with a value for "
                    f'each, or name them, as in variables = "{vector}[1..10]".'
                )
        return found.named(), found.outputs

    def _least(self, setting: Setting, vector: str) -> "_Attempt":
        size = 1
        while True:
            try:
                found = self._oriented(setting, vector, size)
            except Fault as fault:
                if not fault.misfit or not size < fault.misfit.size <= limits.UNKNOWNS:
                    raise
                size = fault.misfit.size
                continue
            if POSINGS[setting.posed_as].is_square and size < len(found.outputs) <= limits.UNKNOWNS:
                with suppress(Fault):
                    if (square := self._oriented(setting, vector, len(found.outputs))).uses_last:
                        return square
            return found

    def _oriented(self, setting: Setting, vector: str, size: int) -> "_Attempt":
        """MATLAB's solvers hand a function a column or a row, as their start was."""
        try:
            return self._tried(setting, _Unknowns(vector, size))
        except Fault as fault:
            if self._language is MATLAB and fault.misfit:
                with suppress(Fault):
                    return self._tried(setting, _Unknowns(vector, size, is_row=True))
            raise

    def _tried(self, setting: Setting, shape: "_Unknowns") -> "_Attempt":
        walk = self._walk(setting, {})
        main, values = self._main(walk), setting.given()
        walk.output, names = _open(main.function, setting, self._language)
        values = {name: values[name] for name in main.function.arguments if name in values}
        with walk.at(main.line):
            if shape.vector:
                first = self._language.first_index
                unknowns = [unknown(shape.vector, f"[{first + k}]") for k in range(shape.size)]
                values |= {name: walk.scope.get(name, _without_value(name)) for name in names}
                values[shape.vector] = array([unknowns] if shape.is_row else unknowns)
            else:
                unknowns = list(map(unknown, names))
                values |= zip(names, unknowns, strict=True)
            if walk.output:
                values[walk.output] = filled([shape.size], Term("unset", data=walk.output))
            outputs = entries_of(main(**values), walk.output, setting.posed_as, self._language)
        used = {id(term) for term in terms.in_order(outputs)}
        if not shape.vector:
            unknowns = [x for x in unknowns if id(x) in used or x.data in setting.variables]
            names = [name for name in names if any(x.data == unknown(name).data for x in unknowns)]
        if not unknowns:
            raise InputError("the function has no unknown; give it an argument that is no parameter.")
        return _Attempt(unknowns, outputs, names, id(unknowns[-1]) in used)


class NoFunction(Exception):
    pass


class _Unknowns(NamedTuple):
    """Each argument is one, unless they are the entries of this vector."""

    vector: str = ""
    size: int = 0
    is_row: bool = False


class _Attempt(NamedTuple):
    unknowns: list[Term]
    outputs: list[Term]
    arguments: list[str]
    uses_last: bool

    def vector_for(self, setting: Setting, size: int) -> str:
        """The one argument, if it did as a number but there must be more unknowns."""
        is_square = POSINGS[setting.posed_as].is_square
        is_short = size > 1 + setting.is_complex * (not setting.variables) or (is_square and self.outputs[1:])
        return self.arguments[0] if len(self.arguments) == 1 and is_short else ""

    def named(self) -> list[Term]:
        """After a = x(1) and b = x(2), the unknowns are called a and b."""
        labels = {x.label for x in self.unknowns if x.label.isidentifier() and x.label not in KEYWORDS}
        if len(labels - {"pi", "π", "I"}) == len(self.unknowns):
            for unknown in self.unknowns:
                unknown.data = unknown.label
        return self.unknowns


def unknown(name: str, index: str = "") -> Term:
    plain = name if name.isidentifier() and name not in KEYWORDS else terms.free_name(name, lambda _: False)
    return terms.named(plain + index, is_constant=False)


def _unpacks(statement: Statement) -> bool:
    return statement.kind == "assign" and statement.parts[0][0][0] == "tuple"


def _without_value(name: str) -> Misread:
    return Misread(f"uses the argument {name}, which has no value; give it one as a parameter")


def _open(function: Function, setting: Setting, language: Language) -> tuple[str, list[str]]:
    """The argument that the function fills, if any, and those that have no value yet."""
    names = [
        x for x, default in function.arguments.items() if default is None and x not in setting.parameters
    ]
    filled_names = {stem(target) for target in changed_by(function.body) if target[0] != "name"}
    fills = language is JULIA and len(names) > 1 and (function.name.endswith("!") or names[0] in filled_names)
    return (names[0], names[1:]) if fills else ("", names)


def entries_of(value: Any, output: str = "", posed_as: str = "", language: Language = PYTHON) -> list[Term]:
    if value is None:
        raise Misread("defines a function that returns nothing; return its values")
    if posed_as == "objective" and isinstance(value, tuple) and np.ndim(value[0]) == 0 < np.ndim(value[-1]):
        value = value[0]  # and its gradient
    entries = list(_flat(value, language))
    while output and entries and entries[-1].op == "unset":  # a fit may have fewer residuals than unknowns
        entries.pop()
    if not entries:
        raise Misfit("defines a function that gives no value; return its values", 2)
    if posed_as == "objective" and entries[1:]:
        raise Misfit(f"gives {len(entries)} values, and an objective is one; sum them, or pose residuals", 0)
    return entries


def _flat(value: Any, language: Language) -> Iterator[Term]:
    if isinstance(value, list | tuple):
        for entry in value:
            yield from _flat(entry, language)
        return
    entries = array(value)
    if entries.size not in (*entries.shape, 1) and language is MATLAB:
        raise Misfit("gives a matrix, as a row and a column do when they are combined; return a vector", 0)
    yield from entries.ravel("C" if language is PYTHON else "F")


def _check_counts(setting: Setting, unknowns: Sequence[Term], outputs: Sequence[Term]) -> None:
    listed = f"{counted(len(unknowns), 'unknown')} ({quoted(', '.join(x.data for x in unknowns))[1:-1]})"
    advice = "and each other argument a value, with --set or under [parameters]"
    if setting.variables and len(setting.variables) != len(unknowns):
        raise InputError(
            f"the function has {listed}; give each of those a name among the variables, {advice}."
        )
    if (posing := POSINGS[setting.posed_as]).is_square and len(outputs) != len(unknowns):
        raise InputError(
            f"the function has {counted(len(outputs), posing.noun)} in {listed}; give each unknown one, "
            f"{advice}.{f' {NOT_SQUARE}.' * (setting.posed_as == 'equations')}"
        )
