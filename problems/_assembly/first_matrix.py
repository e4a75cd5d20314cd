"""A matrix that is given beside a problem, as formulas in its parameters and in the start of a run."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

from .._formulas.constants.exact import settle
from .._formulas.expression import ZERO, Expr, listing
from .._formulas.parsing.parser import Parser
from .._input.errors import InputError, counted, naming, quoted
from .._local.local import literal
from .._local.program import StraightLineProgram
from .._numbers.arithmetic import Arithmetic
from .._numbers.tables import Structured
from .problem import Problem
from .system import ParsedSystem
from .understanding import value_as_meant

_EXAMPLE = "[[1, 0], [0, 2]]"


class FirstMatrix:
    """From "[[a, b], [c, d]]", or from one formula for that multiple of the identity."""

    def __init__(self, system: ParsedSystem, text: str) -> None:
        parser, self._n = system.parser(), system.form.n
        self._entries: dict[tuple[int, int], Expr] = {}
        for (i, j), entry in entry_texts(text, len(system.definition.variables)).items():
            self._entries |= _real_form(i, j, _parts(parser, entry))
        self._origin = system.origin

    @cached_property
    def key(self) -> str:
        """Text that depends on the mathematics alone. Stored cell ids depend on it."""
        places = sorted(self._entries)
        return f"{places}{listing([self._entries[place] for place in places], self._n)}"

    def at(self, start: Sequence[Any], arithmetic: Arithmetic) -> Structured:
        """In real coordinates. The start is measured as in a batch: from the stated root, or else from 0."""
        return Structured(self._n, dict(zip(self._entries, self._program(start, arithmetic), strict=True)))

    @cached_property
    def _program(self) -> StraightLineProgram:
        with naming("b0"):
            return StraightLineProgram(literal(list(self._entries.values()), self._origin))


_kept = lru_cache(maxsize=16)(FirstMatrix)


def first_matrix(problem: Problem, text: str) -> FirstMatrix:
    return _kept(problem._system, text)


def _parts(parser: Parser, text: str) -> list[Expr]:
    with naming(f"the entry {quoted(text)} of b0"):
        parts = parser.real_parts(parser.value(value_as_meant(parser, text)))
        return [x if x.variables else settle(x) for x in parts]


def _real_form(i: int, j: int, parts: Sequence[Expr]) -> dict[tuple[int, int], Expr]:
    """Without zeros. An entry a + ib is the block [[a, −b], [b, a]]."""
    block = [[parts[0], -parts[1]], parts[::-1]] if parts[1:] else [parts]
    return {
        (len(block) * i + down, len(block) * j + across): x
        for down, row in enumerate(block)
        for across, x in enumerate(row)
        if x is not ZERO
    }


def entry_texts(text: str, n: int) -> dict[tuple[int, int], str]:
    if (rows := _items(text)) is None:
        return {(i, i): text for i in range(n)}
    table = [_items(row) for row in rows]
    if len(table) != n or any(row is None or len(row) != n for row in table):
        raise InputError(
            f"b0 must have {counted(n, 'row')} of {counted(n, 'number')}, as the problem has "
            f"{counted(n, 'variable')}, and {quoted(text)} has not; write it by rows, as in {_EXAMPLE}."
        )
    return {(i, j): entry for i, row in enumerate(table) for j, entry in enumerate(row or ())}


def _items(text: str) -> list[str] | None:
    """Of a list in square brackets. None for any other text."""
    if not text.startswith("["):
        return None
    items, depth, first = [], 0, 1
    for place, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if depth == 0 or (depth == 1 and character == ","):
            items.append(text[first:place].strip())
            first = place + 1
        if depth == 0:
            break
    if depth or text[first:]:
        raise InputError(f"b0 has brackets that do not match in {quoted(text)}; write it as in {_EXAMPLE}.")
    return items[:-1] if items[1:] and not items[-1] else items
