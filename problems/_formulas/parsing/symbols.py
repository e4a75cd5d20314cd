"""The variables and parameters of a problem, plain and indexed. A parameter is read when it is first used."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

from ..._input import limits
from ..._input.errors import quoted
from ..._reading.definition import INDEXED, Values
from ..._reading.grammar import tree
from ..._reading.text.equations import family_parts, member_parts
from ..._reading.text.tokens import NAME, Misread
from ..expression import Expr, number
from .any_row import Columns
from .indices import (
    DRAW,
    Evaluate,
    Indices,
    NotForAnyRow,
    Place,
    Rule,
    check_is_value,
    is_any_row,
    listed,
    located,
    member_name,
    pattern_of,
    rule_of,
)

_DEEPEST = 8  # members inside each other on Python's stack


class _Deferred(Exception):
    """A recurrence has gone deep, and goes on from this member on a fresh stack."""


class Symbols:
    def __init__(
        self,
        variables: Mapping[str, Expr],
        parameters: Mapping[str, Values],
        read: Callable[..., tree.Statement],
        evaluate: Evaluate,
        indices: Indices,
        columns: Columns,
    ) -> None:
        self._columns = columns
        self.values = dict(variables)
        self._variables, self._read, self._evaluate, self._indices = variables, read, evaluate, indices
        self._texts: dict[str, str] = {}  # of plain parameters, and of the members that have one of their own
        self._entries: dict[str, dict[str, Values]] = {}  # of each indexed name, by key
        self._rules: dict[str, list[Rule]] = {}
        self._listed: dict[str, list[str]] = {}  # the members that each key gives a text
        self._unfinished: list[str] = []
        self._depth = self._made = 0
        for key, value in parameters.items():
            if NAME.fullmatch(key) and isinstance(value, str) and not family_parts(value)[1]:
                self._texts[key] = value
            elif key not in columns.data:
                self._entries.setdefault(key.partition("[")[0], {})[key] = value

    @property
    def names(self) -> list[str]:
        return [*self._variables, *self._texts]

    @property
    def in_hand(self) -> str | None:
        """The parameter, or the member of one, whose text is being read."""
        return self._unfinished[-1] if self._unfinished else None

    def has(self, name: str) -> bool:
        return name in self.values or name in self._texts

    def is_indexed(self, name: str) -> bool:
        return name in self._entries or name in self._columns.data or bool(self._places(name))

    def value(self, name: str) -> Expr:
        if name not in self.values:
            with self._defining(name):
                body, scope = member_parts(self._texts[name])
                check_is_value(statement := self._read(body, scope))
                if statement.loops:
                    raise Misread("has a 'for' where one value is needed; give the parameter an index")
                self.values[name] = self._evaluate(statement, scope)
        return self.values[name]

    def check(self, key: str) -> None:
        """Reads all that this key of the table gives, but for a formula of indices."""
        if key not in self._texts or key in self._entries.get(key.partition("[")[0], ()):
            self._rules_of(key.partition("[")[0])
        for name in self._listed.get(key, [key]):
            self.value(name)

    def member(self, name: str, place: Place) -> Expr:
        key = member_name(name, place)
        if key in self.values:
            return self.values[key]
        if name in self._columns.data and len(place) == 1:
            if is_any_row(place[0]):
                return self._columns.at(name, place[0])
            if 1 <= place[0] <= len(column := self._columns.data[name]):
                return number(Fraction(column[place[0] - 1]))
        if self._columns.data and any(map(is_any_row, place)) and not self.only_rule(name):
            raise NotForAnyRow
        rules = [] if key in self._texts else self._rules_of(name)
        if key in self._texts:
            return self.value(key)
        if self._depth:
            return self._by_rule(name, place, rules)
        waiting = [(name, place)]
        while waiting:
            try:
                self._by_rule(*waiting[-1], self._rules_of(waiting[-1][0]))
                waiting.pop()
            except _Deferred as deferred:
                if deferred.args in waiting:
                    raise _by_itself(member_name(*deferred.args)) from None
                waiting.append(deferred.args)
                if len(waiting) * _DEEPEST > limits.RECURRENCE:
                    raise Misread(
                        f"uses {key}, whose recurrence does not end within {limits.RECURRENCE:,} steps; "
                        f'give its first values, as in "{member_name(name, (0,) * len(place))}" = 1'
                    ) from None
        return self.values[key]

    def only_rule(self, name: str) -> Rule | None:
        """The formula of all members of this name, if there is one."""
        rules = self._rules_of(name)
        is_alone = len(rules) == len(self._entries.get(name, ())) == 1 and not self._places(name)
        is_one = is_alone and rules[0].rank == (0, 0) and DRAW not in self._indices.names(rules[0].body)
        return rules[0] if is_one else None

    @contextmanager
    def _defining(self, name: str) -> Iterator[None]:
        if name in self._unfinished:
            raise _by_itself(name)
        if len(self._unfinished) > limits.NESTING:
            raise RecursionError
        self._unfinished.append(name)
        try:
            yield
        finally:
            self._unfinished.pop()

    def _by_rule(self, name: str, place: Place, rules: list[Rule]) -> Expr:
        key = member_name(name, place)
        matches = [(rule, scope) for rule in rules if (scope := rule.match(place, self._indices)) is not None]
        if not matches:
            raise self._missing(name, place)
        if self._depth >= _DEEPEST and key not in self._unfinished:
            raise _Deferred(name, place)
        if (made := self._made + 1) > limits.FORMULAS:
            raise Misread(f"uses more than {limits.FORMULAS:,} values of parameters; shorten the ranges")
        best, self._made = max(rule.rank for rule, _ in matches), made
        with self._defining(key), located(key):
            self._depth += 1
            try:
                found = {self._evaluate(r.body, scope): r.key for r, scope in matches if r.rank == best}
            finally:
                self._depth -= 1
        if len(found) > 1:
            raise Misread(
                f"uses {key}, to which {' and '.join(map(quoted, found.values()))} give different values; "
                "give it one of its own"
            )
        return self.values.setdefault(key, next(iter(found)))

    def _rules_of(self, name: str) -> list[Rule]:
        if name not in self._rules:
            rules = []
            for key, value in self._entries.get(name, {}).items():
                with self._defining(key), located(f"parameter {quoted(key)}"):
                    rules += self._entered(name, key, value)
            self._rules[name] = rules
        return self._rules[name]

    def _entered(self, name: str, key: str, value: Values) -> list[Rule]:
        """The key's rule, unless it is a list or names a single member. Then those get their texts."""
        written = self._read(key).left if key != name else tree.Indexed(name, ())
        if not isinstance(written, tree.Indexed):
            raise Misread('has a name that cannot be read; write one such as "mu[i]" or "u[n+1]"')
        pattern = pattern_of(written.indices, self.has, self._indices)
        is_single = pattern and all(isinstance(entry, range) and len(entry) == 1 for entry in pattern)
        self._listed[key] = []
        if isinstance(value, str) and not is_single:
            rule = rule_of(key, pattern, self._read(value))
            for place in self._places(name) if rule.rank > (0, 0) else ():
                if (
                    member_name(name, place) in self._variables
                    and rule.match(place, self._indices) is not None
                ):
                    raise _twice(member_name(name, place))
            return [rule]
        for place, text in listed(value, pattern):
            if self.has(member := member_name(name, place)):
                raise _twice(member)
            self._texts[member] = text
            self._listed[key].append(member)
        return []

    def _places(self, name: str) -> list[Place]:
        """Of this name's variables, of its parameters that have their own text, or of its column's ends."""
        if name in self._columns.data:
            return [(1,), (len(self._columns.data[name]),)]
        found = (INDEXED.fullmatch(key) for key in self.names if key.startswith(f"{name}["))
        parts = [match[2].split(",") for match in found if match]
        return [tuple(map(int, part)) for part in parts if all(x.lstrip("-").isdecimal() for x in part)]

    def _missing(self, name: str, place: Place) -> Misread:
        key, places = member_name(name, place), self._places(name)
        sizes = {*map(len, places), *(len(rule.pattern) for rule in self._rules_of(name))}
        if not sizes:
            advice = f'declare the variables as "{name}[1..n]", or the parameter as "{name}[i]"'
            return Misread(f"has the unknown name {quoted(key)}; {advice}")
        if len(place) not in sizes:
            wanted = "1 index" if min(sizes) == 1 else f"{min(sizes)} indices"
            return Misread(f"has {key}, but {name} takes {wanted}; give that many")
        places = [other for other in places if len(other) == len(place)]
        known = (
            f" ({name} goes from {member_name(name, min(places))} to {member_name(name, max(places))})"
            if places
            else ""
        )
        other = f', or give a value under [parameters], as in "{key}" = 0' * (name not in self._columns.data)
        return Misread(
            f"has {key}, whose index is out of range{known}; correct the index or its range{other}"
        )


def _by_itself(name: str) -> Misread:
    return Misread(f"defines {quoted(name)} by itself; give it a value")


def _twice(name: str) -> Misread:
    return Misread(f"declares {name} twice; correct the index, or remove one")
