"""Follows the statements of a function with terms in place of numbers. Nothing of the text is executed.

A loop is written out. Of a choice that depends on the unknowns both branches are followed, and each variable
in which they differ becomes a piecewise formula.
"""

from collections import ChainMap, Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from ..._input.budget import TooMuchWork, spend
from ..._input.errors import FormulaError, InputError, counted, quoted
from ..text.tokens import Misread
from . import arrays, terms
from .arrays import Misfit, array, each, scalar, tidied, vector
from .languages import JULIA, MATLAB, PYTHON, R
from .library import Library
from .statements import Form, Function, Statement
from .terms import Term, call, number

Scope = ChainMap[str, Any]

_SHOWING = {
    "print",
    "println",
    "disp",
    "display",
    "fprintf",
    "cat",
    "message",
    "library",
    "stopifnot",
    "assert",
}
_CHANGING = ("append", "extend")
_DEEPEST = 12  # calls inside each other, and choices
_END = "end"
_TOO_LONG = "takes too long to write out; shorten the loops, or state the equations as a family"


class Unclear(Misread):
    """A line cannot be read, or a name has no value. The text may be no program after all."""


class Fault(InputError):
    """In a line of the text."""

    def __init__(self, where: str, cause: FormulaError, line: int = 0) -> None:
        self.line = line
        self.misfit = cause if isinstance(cause, Misfit) else None
        self.is_final, self.is_unclear = isinstance(cause, TooMuchWork), isinstance(cause, Unclear)
        said = _TOO_LONG if self.is_final else str(cause)
        super().__init__(f"{where} {said}{'' if said[-1] in '.?' else '.'}")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


@dataclass(frozen=True, eq=False)
class Closure:
    function: Function
    scope: Scope
    walk: "Walk"
    line: int

    def __call__(self, /, *args: Any, **keywords: Any) -> Any:
        return self.walk.called(self, args, keywords)


def descendants(part: Any, *, is_local: bool = False) -> Iterator[Any]:
    """All statements, functions and forms in it. If it `is_local`, not those inside a function."""
    waiting = [part]
    while waiting:
        if isinstance(found := waiting.pop(), tuple | list | dict):
            yield found
            if not (is_local and isinstance(found, Function)):
                waiting += found.values() if isinstance(found, dict) else found


def changed_by(statements: Sequence[Statement], *, is_local: bool = False) -> Iterator[Form]:
    """The targets of all assignments and loops."""
    for found in descendants(statements, is_local=is_local):
        if isinstance(found, Statement) and found.kind in ("assign", "update", "for"):
            waiting = list(found.parts[0]) if found.kind == "assign" else [found.parts[0]]
            for target in waiting:
                match target:
                    case ("tuple" | "list", items) | ("matrix", [items]):
                        waiting += items
                    case _:
                        yield (
                            ("index", target, [])
                            if found.kind == "update" and target[0] == "name"
                            else target
                        )


def stem(target: Form) -> str:
    return target[1] if target[0] == "name" else stem(target[1]) if isinstance(target[1], tuple) else ""


def assignments_in(statements: Sequence[Statement]) -> Counter[str]:
    """How often each name is changed there, outside any function."""
    return Counter(map(stem, changed_by(statements, is_local=True)))


class Walk:
    """`given` has the values of the problem's parameters, which take the place of the text's constants."""

    def __init__(
        self, text: str, program: list[Statement], library: Library, given: Mapping[str, Any]
    ) -> None:
        self._lines, self._library, self._given = text.splitlines(), library, given
        self._language, self._counts = library.language, assignments_in(program)
        self._imports: dict[str, str] = {}
        self._scopes: list[Scope] = [ChainMap({})]
        self._loops = self._forks = 0
        self.output = ""
        """An argument that the function fills, and that may grow."""

    @property
    def scope(self) -> Scope:
        return self._scopes[-1]

    def prepare(self, program: Sequence[Statement]) -> None:
        """Follows the statements outside the functions. One that fails spoils what it may have changed."""
        for statement in program:
            try:
                self._follow([statement])
            except Fault as fault:
                if fault.is_final:
                    raise
                names = {stem(target) for target in changed_by([statement])}
                names |= {statement.parts[1]} if statement.kind == "unread" else set()
                mentioned = statement.parts[2] if statement.kind == "unread" else names_in(statement)
                if statement.kind != "assign":
                    kept = (
                        Closure,
                        *[Term] * (statement.kind == "evaluate" or "=" not in self._line(statement.line)),
                    )
                    stems = {name.partition(".")[0] for name in mentioned}
                    names |= {x for x in stems if x in self.scope and not isinstance(self.scope[x], kept)}
                self.scope.update({name: fault for name in names if name not in self._given})

    def _line(self, line: int) -> str:
        return "".join(self._lines[line - 1 : line]).strip()

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        try:
            yield
        except FormulaError as cause:
            raise Fault(f"line {line} ({quoted(self._line(line))})", cause, line) from None

    # Statements.

    def called(self, closure: Closure, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        function = closure.function
        name, names = function.name or "a function", list(function.arguments)
        if len(self._scopes) > _DEEPEST:
            raise Misread(f"calls {name} more than {_DEEPEST} levels deep; write a loop")
        values = dict(zip(names, args, strict=False)) | dict(keywords)
        lacking = [x for x, default in function.arguments.items() if x not in values and default is None]
        if lacking or len(args) > len(names) or not keywords.keys() <= {*names}:
            raise Misread(f"calls {name} with other arguments than its own, {quoted(', '.join(names))}")
        counts = self._counts
        self._counts = assignments_in(function.body) if len(self._scopes) == 1 else counts
        self._scopes.append(closure.scope.new_child(values))
        try:
            for x in (x for x in names if x not in values):
                self._bind(x, self.value(function.arguments[x] or ()), is_default=True)
            return self._follow(
                list(function.body), (*filter(None, [self.output * self._is_main]), *function.results)
            )
        finally:
            self._scopes.pop()
            self._counts = counts

    @property
    def _is_main(self) -> bool:
        return len(self._scopes) <= 2

    def _follow(self, statements: list[Statement], results: Sequence[str] = ()) -> Any:
        """Gives what they return. A branch or a round of a loop is put in front of the statements left."""
        left, loops = statements[::-1], self._loops
        try:
            while left:
                line, kind, parts = statement = left.pop()
                with self.at(line):
                    spend(10)
                    if kind == "return" and parts[0] and not results:
                        return self.value(parts[0][2][0] if self._is_return(parts[0]) else parts[0])
                    if kind == "return" or (kind == "evaluate" and self._is_return(parts[0])):
                        if kind == "evaluate":
                            return self.value(parts[0][2][0])
                        break
                    if kind != "if":
                        self._step(statement, left)
                        continue
                    condition = terms.as_condition(scalar(self.value(parts[0])))
                    if condition.value is not None:
                        left += reversed(parts[1] if condition.fixed() else parts[2])
                    elif any(self._jumps(x) for x in descendants(parts[1:])):
                        return self._both(condition, [[*x, *left[::-1]] for x in parts[1:]], results)
                    else:
                        self._both(condition, parts[1:], ())
            return self._looked_up(results[0]) if results else None
        finally:
            self._loops = loops

    def _is_return(self, form: Form) -> bool:
        return form[:2] == ("call", ("name", "return")) and len(form[2]) == 1

    def _jumps(self, part: Any) -> bool:
        is_statement = isinstance(part, Statement)
        return part.kind in ("return", "break", "continue") if is_statement else part == ("name", "return")

    def _step(self, statement: Statement, left: list[Statement]) -> None:
        line = statement.line
        match statement[1:]:
            case "assign", (targets, form):
                value = self.value(form, line)
                for target in targets:
                    self._assign(target, value)
            case "update", (target, sign, form):
                self._update(target, sign, self.value(form))
            case "for", (target, values, body):
                self._loops += 1
                left.append(Statement(line, "round", (target, self._rounds(self.value(values)), 0, body)))
            case "round", (target, values, place, body) if place < len(values):
                self._assign(target, values[place])
                left += [Statement(line, "round", (target, values, place + 1, body)), *reversed(body)]
            case "round", _:
                self._loops -= 1
            case (("break" | "continue") as kind, _):
                while left and left[-1].kind != "round":
                    left.pop()
                if not left:
                    raise Misread(f"has {kind} outside a loop; leave it out")
                self._loops -= kind == "break" and bool(left.pop())
            case "evaluate", (form,) if form[0] != "call" or stem(form) not in _SHOWING:
                self.value(form)
            case "import", (name, full):
                self._imports[name] = full
            case "unread", (cause, first, _) if first not in _SHOWING:
                raise Unclear(cause)

    def _rounds(self, values: Any) -> list[Any]:
        if isinstance(values, list | tuple) or self._language is PYTHON:
            return list(values if isinstance(values, list | tuple) else vector(values))
        if self._language is MATLAB:
            return [tidied(column, MATLAB) for column in arrays.as_matrix(vector(values)).T if column.size]
        return list(vector(values).ravel("F"))

    def _both(self, condition: Term, branches: Sequence[list[Statement]], results: Sequence[str]) -> Any:
        if self._forks > 3 * _DEEPEST:
            raise Misread("has too many choices inside each other; write some with min, max or abs")
        scope, before, found = self.scope, dict(self.scope.maps[0]), []
        for branch in branches:
            self._forks += 1
            try:
                found.append((self._follow(list(branch), results), dict(scope.maps[0])))
            finally:
                self._forks -= 1
            scope.maps[0].clear()
            scope.update(before)
        (returned, yes), (otherwise, no) = found
        for name in yes | no:
            try:
                scope[name] = self._chosen(
                    condition, yes.get(name, no.get(name)), no.get(name, yes.get(name))
                )
            except Misread as cause:  # which is an error only if the variable is used
                scope[name] = Misread(f"uses {name}, which {cause}")
        if (returned is None) != (otherwise is None):
            raise Misread("returns a value on one branch only; return one on the other too")
        return self._chosen(condition, returned, otherwise)

    def _chosen(self, condition: Term, yes: Any, no: Any) -> Any:
        if yes is no:
            return yes
        if isinstance(yes, list | tuple) and isinstance(no, list | tuple) and len(yes) == len(no):
            return type(yes)(map(partial(self._chosen, condition), yes, no))
        if (
            not all(isinstance(x, Term | np.ndarray | list) for x in (yes, no))
            or array(yes).shape != array(no).shape
        ):
            raise Misread("has another size on each branch of a choice; give it one size")
        return each(partial(call, "piecewise", condition), yes, no)

    # Assignments.

    def _bind(self, name: str, value: Any, *, is_default: bool = False) -> None:
        """A constant that is assigned once is a parameter, and a given one takes its place."""
        is_once = (
            self._counts[name] == (not is_default) and self._is_main and not (self._loops or self._forks)
        )
        is_number = isinstance(value, Term | np.ndarray | list)
        if name in self._given and self._is_main and name not in self.scope.maps[0]:
            if not (is_once and is_number and all(entry.is_constant for entry in array(value).flat)):
                raise Misread(f"computes {name}, which is also given as a parameter; rename one of them")
            value = self._given[name]
        elif isinstance(value, Term) and is_once and value.is_constant and not value.is_condition:
            value = terms.constant(name, value)
        elif isinstance(value, Term) and is_once:
            value.label = value.label or name
        elif isinstance(value, np.ndarray) and is_once:
            for k, entry in enumerate(value.flat, self._language.first_index):
                entry.label = entry.label or f"{name}_{k}" * bool(entry.args)
        self.scope[name] = value

    def _assign(self, target: Form, value: Any) -> None:
        match target:
            case "name", name:
                self._bind(name, value)
            case ("tuple" | "list", targets) | ("matrix", [targets]):
                values = value if isinstance(value, list | tuple) else self._rounds(value)
                if len(values) < len(targets) or (self._language is PYTHON and len(values) > len(targets)):
                    cause = (
                        f"unpacks {counted(len(values), 'value')} into {len(targets)} names; make them fit"
                    )
                    raise Misfit(cause, len(targets))
                for each_target, entry in zip(targets, values, strict=False):
                    self._assign(each_target, entry)
            case ("index", whole, indices) | ("call", whole, indices, _) if self._indexes(target):
                old, name = self._changeable(whole), stem(whole)
                grows = self._language.grows_arrays or (name == self.output and self._is_main)
                gap = number(0) if self._language is MATLAB else Term("unset", data=name)
                places = self._indices(old, indices)
                self._store(
                    whole, arrays.assigned(old, places, value, self._language, gap if grows else None)
                )
            case _:
                raise Misread("assigns to what is no name and no entry; assign to one of those")

    def _indexes(self, form: Form) -> bool:
        return (form[0] == "call") == (self._language.entries == "(")

    def _store(self, target: Form, value: Any) -> None:
        if target[0] == "name":
            self.scope[target[1]] = value
        else:
            self._assign(target, value)

    def _changeable(self, target: Form) -> Any:
        """Its value, or a copy if the change must not show elsewhere."""
        name = stem(target)
        if target[0] == "name" and self._language is MATLAB and name not in self.scope:
            return array([])
        old = self.value(target)
        if old is None and self._language is R:
            return array([])
        others = (
            x
            for scope in self._scopes
            for key, x in scope.maps[0].items()
            if key != name or scope is not self.scope
        )
        is_shared = any(_overlap(old, x) for x in others) or any(
            _overlap(old, x) for x in self._given.values()
        )
        if self._language.shares_arrays and is_shared and self._forks:
            raise Misread(
                f"changes {name} on a branch, while it shares its entries with another array; copy it"
            )
        return copy(old) if self._forks or (is_shared and not self._language.shares_arrays) else old

    def _update(self, target: Form, sign: str, value: Any) -> None:
        """a += b, and Julia's a .= b. An array that may be shared is changed in place."""
        old, is_output = self.value(target), target == ("name", self.output) and self._is_main
        if sign and isinstance(old, list) and self._language is PYTHON:
            return self._assign(
                ("index", target, [("slice", None, None)]), self._library.operation(sign, old, value)
            )
        value = self._library.operation(sign, old, value) if sign else value
        is_in_place = self._language is PYTHON or sign[:1] in ("", ".")
        if is_output and not isinstance(value, Term):
            return self._store(target, copy(value))
        if self._language.shares_arrays and is_in_place and not isinstance(old, Term) and target[0] == "name":
            old = array(old) if isinstance(old, list) else self._changeable(target)
            old[...] = each(lambda _, new: new, old, value, language=self._language).reshape(old.shape)
            return self._store(target, old)
        return self._assign(target, value)

    # Expressions.

    def _looked_up(self, name: str) -> Any:
        if name in self.scope or name in self._given:
            if isinstance(value := self.scope[name] if name in self.scope else self._given[name], Exception):
                raise value
            return value
        first, dot, rest = name.partition(".")
        if dot and self._language is PYTHON and (first in self.scope or first in self._given):
            return reduce(self._attribute, rest.split("."), self._looked_up(first))
        if first != name and isinstance(self.scope.get(first), Exception):
            raise self.scope[first]
        if name == "nargout":
            return number(1)
        with suppress(KeyError):
            return self._library.constant(self._in_full(name))
        if self._library.knows(self._in_full(name)):
            return self._of_library(self._in_full(name))
        hint = "; for the imaginary unit, give --complex" * (name in ("I", "i", "im"))
        raise Unclear(
            f"uses {quoted(name)}, which has no value; assign it above the function, or give it as a "
            f"parameter{hint}"
        )

    def _in_full(self, name: str) -> str:
        """With the module that it was imported from."""
        first, dot, rest = name.partition(".")
        if first in self._imports:
            return self._imports[first] + dot + rest
        return name if dot else self._imports.get("*", "").removesuffix("*") + name

    def _of_library(self, name: str, *first: Any) -> Callable[..., Any]:
        return lambda *args, **keywords: self._library.call(name, [*first, *args], keywords)

    def _callee(self, name: str, args: Sequence[Form]) -> Any:
        owner = name.partition(".")[0] if self._language is PYTHON else name
        is_bound = any(x in self.scope or x in self._given for x in (name, owner))
        if name == "push!" or (is_bound and name.rpartition(".")[2] in _CHANGING):
            entries = args[0] if name == "push!" and args else ("name", owner)
            self._store(entries, self._changeable(entries))
        if self._language is R and not isinstance(self.scope.get(name), Closure | Exception):
            is_bound = False  # c <- 2 leaves c(…) alone
        return self._looked_up(name) if is_bound else self._of_library(self._in_full(name))

    def _attribute(self, value: Any, name: str) -> Any:
        if name == "T" and self._language is not PYTHON:
            return tidied(arrays.as_matrix(value).T, self._language)
        if name in ("T", "shape", "size"):
            return self._library.call(f"numpy.{name}", [value], {})
        return self._of_library(name if name in _CHANGING else f"numpy.{name}", value)

    def value(self, form: Form, line: int = 0) -> Any:
        library, language = self._library, self._language
        spend(2)
        match form:
            case "number", value, is_imaginary:
                return terms.product([number(value), *[call("sqrt", number(-1))] * is_imaginary])
            case "name", name:
                return self._looked_up(name)
            case "text", text:
                return text
            case "bracket", inside:
                return self.value(inside)
            case "dotted", inside:
                return self.value(_dotted(inside))
            case "function", function:
                scope = ChainMap(dict(self.scope)) if language is MATLAB and not function.name else self.scope
                return Closure(function, scope, self, line)
            case "dictionary", entries:
                return {key: self.value(entry) for key, entry in entries.items()}
            case "tuple", items:
                return tuple(self._values(items))
            case "list", items:
                return (
                    self._values(items)
                    if not (items and items[0][0] == "comprehension")
                    else self.value(items[0])
                )
            case "matrix", rows:
                return tidied(
                    arrays.joined([arrays.joined(self._values(row), 1) for row in rows], 0), language
                )
            case "sign", "not", operand:
                return each(partial(call, "not"), self.value(operand))
            case "sign", sign, operand:
                return each(lambda x: terms.total([x], [int(f"{sign}1")]), self.value(operand))
            case "operation", signs, [first, *rest]:
                value = self.value(first)
                for sign, operand in zip(signs, rest, strict=True):
                    is_decided = sign in ("and", "or") and isinstance(value, Term) and value.value is not None
                    if not (is_decided and bool(value.fixed()) == (sign == "or")):
                        value = library.operation(sign, value, self.value(operand))
                return value
            case "chain", signs, operands:
                values = self._values(operands)
                return reduce(
                    partial(library.operation, "and"), map(library.operation, signs, values, values[1:])
                )
            case "range", _, operands if len(operands) <= 3 - (language is R):
                first, *step, last = self._values(operands)
                is_falling = language is R and arrays.exact(last, "a bound") < arrays.exact(first, "a bound")
                found = arrays.sequence(first, last, step[0] if step else number(-1 if is_falling else 1))
                return found[None] if language is MATLAB else found
            case "choice", condition, yes, no:
                if (holds := terms.as_condition(scalar(self.value(condition)))).value is not None:
                    return self.value(yes if holds.fixed() else no)
                return self._chosen(holds, self.value(yes), self.value(no))
            case "attribute", whole, name:
                return self._attribute(self.value(whole), name)
            case "comprehension", body, clauses:
                return self._comprehension(body, clauses)
            case "slice", *ends:
                return slice(*(end and self.value(end) for end in ends))
            case "index", whole, indices:
                return self._entry(whole, indices)
            case (("call" | "broadcast") as kind, function, args, keywords):
                return self._call(function, args, keywords, is_broadcast=kind == "broadcast")
        raise Misread("has a range with too many colons, or a * out of place; rewrite the line")

    def _values(self, forms: Sequence[Form]) -> list[Any]:
        found = []
        for form in forms:
            found += self._rounds(self.value(form[1])) if form[0] == "spread" else [self.value(form)]
        return found

    def _call(self, callee: Form, args: list[Form], keywords: dict[str, Form], *, is_broadcast: bool) -> Any:
        function = self._callee(callee[1], args) if callee[0] == "name" else self.value(callee)
        if not callable(function):
            if self._language.entries == "(":
                return self._entry(callee, args)
            if self._language is JULIA and len(args) == 1 and callee[0] == "bracket":
                return self._library.operation("*", function, self.value(args[0]))
            raise Misread(
                "calls what is no function; write an entry with square brackets, and a product with *"
            )
        values, named = self._values(args), {key: self.value(form) for key, form in keywords.items()}
        if is_broadcast:
            return each(lambda *x: scalar(function(*x, **named)), *values, language=self._language)
        return function(*values, **named)

    def _entry(self, whole: Form, indices: list[Form]) -> Any:
        value = self.value(whole)
        if value is None or (callable(value) and stem(whole) in ("SA", "SVector")):  # Float64[1, 2]
            return self._values(indices)
        if self._language is R and [x[0] for x in indices] == ["list"]:  # x[[1]]
            indices = indices[0][1]
        if callable(value) and stem(whole).endswith(".r_"):
            return np.hstack([array(x) for x in self._values(indices)])
        return tidied(arrays.entry(value, self._indices(value, indices), self._language), self._language)

    def _indices(self, value: Any, indices: Sequence[Form]) -> list[Any]:
        """`end` is the length of the axis."""
        found = []
        for place, form in enumerate(indices):
            has_end = self._language.has_matrices and ("name", _END) in descendants(form)
            lengths = arrays.axes_of(vector(value), len(indices), self._language) if has_end else ()
            self.scope.maps.insert(0, {_END: number(lengths[place])} if place < len(lengths) else {})
            try:
                found.append(self.value(form))
            finally:
                del self.scope.maps[0]
        return found

    def _comprehension(self, body: Form, clauses: Sequence[Form]) -> Any:
        def gathered(place: int) -> list[Any]:
            if place == len(clauses):
                return [self.value(body)]
            if clauses[place][0] == "if":
                return gathered(place + 1) if arrays.exact(self.value(clauses[place][1]), "a filter") else []
            found: list[Any] = []
            for value in self._rounds(self.value(clauses[place][2])):
                self._assign(clauses[place][1], value)
                inner = gathered(place + 1)
                found += [inner] if [x[0] for x in clauses[place + 1 : place + 2]] == ["axis"] else inner
            return found

        self._loops += 1
        self.scope.maps.insert(
            0, {name: None for clause in clauses if clause[0] != "if" for name in names_in(clause[1])}
        )
        try:
            return gathered(0)
        finally:
            self._loops -= 1
            del self.scope.maps[0]


def names_in(part: Any) -> set[str]:
    return {found[1] for found in descendants(part) if isinstance(found, tuple) and found[:1] == ("name",)}


def _overlap(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and np.may_share_memory(a, b))


def _dotted(form: Any) -> Any:
    """Julia's @., which takes each operation and each call entry by entry."""
    match form:
        case "operation", signs, operands:
            return "operation", [x if x[0] in ".ao" else f".{x}" for x in signs], list(map(_dotted, operands))
        case "call", function, args, keywords:
            return "broadcast", function, list(map(_dotted, args)), keywords
        case "sign", sign, operand:
            return "sign", sign, _dotted(operand)
        case "bracket", inside:
            return _dotted(inside)
    return form
