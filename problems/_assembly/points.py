"""Points and boxes, from their texts to real coordinates. A complex unknown has two of those."""

import re
from collections.abc import Sequence

from .._formulas.complex_numbers import Pair, alternating
from .._formulas.constants.exact import settle, sign
from .._formulas.expression import ZERO, Expr
from .._formulas.parsing.complex_parser import ComplexParser
from .._formulas.parsing.parser import Parser
from .._formulas.posing import read_each
from .._input.errors import InputError, counted, naming, quoted
from .._reading.definition import Definition
from .._reading.objects import as_text
from .._reading.text.tokens import NUMBER, normalised
from .understanding import value_as_meant

_TERM = re.compile(rf"[-+ ]*((?:{NUMBER.pattern}))( ?\*? ?(?:[Iij]|sqrt\(-1\)))? *")


def read_point(parser: Parser, texts: Sequence[str], n: int, what: str) -> list[Expr]:
    """A root or a start in n variables, real or complex."""
    if not isinstance(parser, ComplexParser):
        return read_each(parser.constant, texts, f"{what} value")
    values = read_each(parser.complex_constant, texts, f"{what} value")
    return _complex_point(values, n, f"the {what}") if texts else []


def _complex_point(values: Sequence[Pair], n: int, what: str) -> list[Expr]:
    """From n complex values, or from their 2n parts."""
    if len(values) == n:
        return alternating(values)
    if len(values) == 2 * n and all(z.imag is ZERO for z in values):
        return [z.real for z in values]
    raise InputError(
        f"{what} has {counted(len(values), 'value')}, but the problem has {counted(n, 'complex variable')}; "
        f"give a value such as 1 + 2*I for each, or {2 * n} real numbers: Re and Im in turn."
    )


def typed_parts(texts: Sequence[str]) -> tuple[str, ...]:
    """The digits of Re and Im in a value such as -0.5 + 0.866i, which tell how near a root is."""
    parts = []
    for text in (normalised(text).strip("()") if text[-3:] != "-1)" else normalised(text) for text in texts):
        terms = list(_TERM.finditer(text))
        is_plain = sum(len(term[0]) for term in terms) == len(text)
        digits = {bool(term[term.re.groups]): term[1] for term in terms if is_plain}
        parts += [digits.get(False, ""), digits.get(True, "")]
    return tuple(parts)


def read_box(parser: Parser, definition: Definition) -> list[tuple[Expr, Expr]]:
    if definition.box and isinstance(parser, ComplexParser):
        return _complex_box(parser, definition.box, definition.coordinates, "the box")
    box = []
    for name, ends in zip(definition.variables, definition.box, strict=False):
        low, high = read_each(parser.constant, ends, "the box's end")
        if (order := sign(high - low)) <= 0:
            raise InputError(
                f"the box is {'reversed' if order else 'empty'} in {quoted(name)}, from {quoted(ends[0])} to "
                f"{quoted(ends[1])}; give the lower end first, and a larger one after it."
            )
        box.append((low, high))
    return box


def read_ranges(
    parser: Parser, ranges: Sequence[tuple[object, object]], coordinates: Sequence[str], what: str
) -> list[tuple[Expr, Expr]]:
    """As in a flag. Of a complex problem, one for each coordinate. Else one for each that is given."""

    def meant(end: object) -> object:
        with naming(f"The end {quoted(end)} of {what}"):
            return value_as_meant(parser, end) if isinstance(end, str) else end

    ranges = [(meant(low), meant(high)) for low, high in ranges]
    if isinstance(parser, ComplexParser):
        return _complex_box(parser, ranges, coordinates, what)
    return [_real_range(parser, low, high, what) for low, high in ranges]


def _real_range(parser: Parser, low: object, high: object, what: str) -> tuple[Expr, Expr]:
    """The ends, which may use the problem's parameters. `InputError` unless low < high."""
    ends = []
    for end in (low, high):
        with naming(f"The end {quoted(end)} of {what}"):
            ends.append(settle(parser.constant(as_text(end))))
    with naming(what):
        order = sign(ends[1] - ends[0])
    if order <= 0:
        fix = "give the lower end first" if order else "give an upper end above the lower one"
        raise InputError(
            f"{what} has {'a reversed' if order else 'an empty'} range, from {quoted(low)} to "
            f"{quoted(high)}; {fix}."
        )
    return ends[0], ends[1]


def _complex_box(
    parser: ComplexParser, ranges: Sequence[tuple[object, object]], coordinates: Sequence[str], what: str
) -> list[tuple[Expr, Expr]]:
    """A side for each coordinate."""

    def read(end: object) -> Pair:
        with naming(f"{what} has the end {quoted(end)}, which"):
            return parser.complex_constant(as_text(end))

    sides = _sides([(read(low), read(high)) for low, high in ranges], len(coordinates) // 2, what)
    for name, (low, high) in zip(coordinates, sides, strict=True):
        with naming(what):
            order = sign(high - low)
        if order <= 0:
            raise InputError(
                f"{what} is {'reversed' if order else 'empty'} in {quoted(name)}; give the lower end first, "
                "or the lower left corner and then the upper right one."
            )
    return sides


def _sides(ranges: Sequence[tuple[Pair, Pair]], n: int, what: str) -> list[tuple[Expr, Expr]]:
    """Ranges with complex ends are rectangles, by their corners. Real ones are for Re and Im in turn."""
    are_real = all(z.imag is ZERO for ends in ranges for z in ends)
    if not are_real and len(ranges) in (1, n):
        sides = [side for low, high in ranges for side in ((low.real, high.real), (low.imag, high.imag))]
        return sides * (n // len(ranges))
    sides = [(low.real, high.real) for low, high in ranges]
    if are_real and len(sides) in (1, 2, n, 2 * n) and len(set(sides)) == 1:
        return sides[:1] * (2 * n)
    if are_real and n == len(sides) == 2:
        raise InputError(
            f"{what} has 2 ranges, which could be for the two variables, or for Re and Im; give 4, for Re "
            "and Im of each variable in turn."
        )
    if are_real and len(sides) in (2, 2 * n):
        return sides * (2 * n // len(sides))
    raise InputError(
        f"{what} has {counted(len(ranges), 'range')}, but the problem has {counted(n, 'complex variable')}; "
        "give one range for all, one for Re and one for Im, or such a pair for each variable."
    )
