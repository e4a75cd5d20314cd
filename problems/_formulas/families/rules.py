"""Parameters with indices: which key of the table gives a member such as u[0,3] its value."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from ..._input.errors import counted, quoted
from ..._reading.definition import Values
from ..._reading.grammar import tree
from ..._reading.text.tokens import Misread
from .indices import Indices, Scope

Place = tuple[int, ...]


def member_name(name: str, place: Place) -> str:
    return f"{name}[{','.join(map(str, place))}]"


@dataclass(frozen=True)
class Rule:
    """An entry of the pattern is the name of an index, or the values that it matches."""

    key: str
    pattern: tuple[str | range, ...]
    body: tree.Node
    loops: tuple[tree.ForClause, ...] = ()

    @property
    def rank(self) -> tuple[int, int]:
        """The rule that fixes more indices wins, and then one that restricts them."""
        free = {entry for entry in self.pattern if isinstance(entry, str)}
        ranges = sum(isinstance(entry, range) and len(entry) != 1 for entry in self.pattern)
        return len(self.pattern) - len(free) - ranges, ranges + len(self.loops)

    def match(self, place: Place, indices: Indices) -> Scope | None:
        if len(place) != len(self.pattern):
            return None
        scope: Scope = {}
        for entry, value in zip(self.pattern, place, strict=True):
            if scope.setdefault(entry, value) != value if isinstance(entry, str) else value not in entry:
                return None
        if all(scope[loop.index] in indices.values(loop.range, scope) for loop in self.loops):
            return scope
        return None


def pattern_of(
    key: Sequence[tree.Node], is_declared: Callable[[str], bool], indices: Indices
) -> tuple[str | range, ...]:
    return tuple(
        node.name if isinstance(node, tree.Name) and not is_declared(node.name) else indices.axis(node, {})
        for node in key
    )


def check_is_value(statement: tree.Statement) -> None:
    if statement.right:
        raise Misread("has an '=' out of place; only an equation may have one, between its two sides")


def rule_of(key: str, pattern: tuple[str | range, ...], value: tree.Statement) -> Rule:
    """A key without indices takes those of the value's `for`."""
    check_is_value(value)
    pattern = pattern or tuple(loop.index for loop in value.loops)
    for loop in value.loops:
        if loop.index not in pattern:
            raise Misread(f"has a 'for' over {quoted(loop.index)}, which its name lacks; use the same index")
    return Rule(key, pattern, value.left, value.loops)


def listed(values: Values, pattern: Sequence[str | range], place: Place = ()) -> Iterator[tuple[Place, str]]:
    """The entries of a list. They are numbered from 1, unless the key has a range."""
    if isinstance(values, str):
        if any(isinstance(entry, str) or len(entry) != 1 for entry in pattern):
            raise Misread("has more indices than its list has levels; give a list for each row")
        yield (*place, *(entry[0] for entry in pattern if isinstance(entry, range))), values
        return
    first = pattern[0] if pattern else ""
    if isinstance(first, range) and len(first) == 1 and len(values) > 1 and len(pattern) > 1:
        yield from listed(values, pattern[1:], (*place, first[0]))  # a fixed index, as in "u[0,j]"
        return
    if isinstance(first, range) and len(first) != len(values):
        raise Misread(
            f"has {counted(len(values), 'value')} for {counted(len(first), 'place')}; give one for each"
        )
    for index, entry in zip(first if isinstance(first, range) else count(1), values, strict=False):
        yield from listed(entry, pattern[1:], (*place, index))
