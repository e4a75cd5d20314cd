"""Products without *: where two things side by side have a second reading, the text is refused."""

from collections.abc import Callable, Sequence

from ..._input.errors import quoted
from ..text.tokens import CLOSING, Misread, two_readings
from .cursor import Cursor
from .dialects import check_factor, settle_quotient
from .notations import Notation
from .spellings import times
from .tree import Name, Node, Number, Power, Product, Sum, printed

Factors = Sequence[tuple[Node, int]]


def next_factor(at: Cursor, factors: Factors, start: int, read: Callable[[], Node]) -> Node:
    """The factor that follows those from `start` on with no operator before it."""
    last, following, gap = at.last, at.next, at.gap
    left, exponent = factors[-1]
    check_factor(at)
    _check_neighbours(at, left)
    power = _bare_power(at, left) if not gap and last.kind in ("number", "name") else None
    is_polynomial = following.kind != "name" or at.is_latex or at.is_function(following)
    right = read()
    if exponent < 0 and at.notation & Notation.MATHEMATICA:
        settle_quotient(at, times(Product(tuple(factors)), right), at.since(start))
    elif exponent < 0:
        first = printed(times(Product(tuple(factors)), right))
        second = printed(Product((*factors[:-1], (times(left, right), -1))))
        raise two_readings(at.since(start), first, second)
    if power and not (is_polynomial and _is_monomial(power)):
        inside = Power(power.base, times(power.exponent, right))
        raise two_readings(at.since(power.place.start), printed(times(power, right)), printed(inside))
    return right


def _check_neighbours(at: Cursor, left: Node) -> None:
    last, following = at.last, at.next
    pair = f"{quoted(last.text, 20)} and {quoted(following.text, 20)}"
    if "\n" in at.gap:
        raise Misread(
            f"has a new line between {pair}, which can be a product or the start of another equation; "
            "write * for the one, or ; for the other"
        )
    if following.kind == "number" or following.text.startswith("_") or at.notation & Notation.FORTRAN:
        raise Misread(
            f"has no operator between {pair}; write * for a product or ^ for a power, "
            "and a number in one piece"
        )
    if following.kind == "\\frac" and last.text.isdigit() and isinstance(_unsigned(left), Number):
        above, below = at.ahead(2).text, at.ahead(5).text
        if above.isdigit() and below.isdigit() and at.ahead(3).kind == at.ahead(6).kind == "}":
            mixed = f"{last.text} {above}/{below}"
            raise two_readings(mixed, mixed.replace(" ", " + "), mixed.replace(" ", "*"))
    if isinstance(left, Number) and at.gap and str(at.since(0)) == f"({left.place})":
        raise Misread(f"starts with {quoted(at.since(0))}; leave out an equation's number, or write *")
    _check_lone_bracket(at)


def _check_lone_bracket(at: Cursor) -> None:
    """One name or number in brackets, which people do not write as a factor: f(x), x(1), 6.67(15), … (2)."""
    depth = 0
    while depth < 3 and at.ahead(depth).kind in CLOSING:
        depth += 1
    inside, last = at.ahead(depth), at.last
    if not depth or at.ahead(depth + 1).kind not in CLOSING.values():
        return
    written, product = f"{last.text}({inside.text})", f"{last.text}*{inside.text}"
    if last.kind == "name" and at.ahead(depth - 1).kind != "{":
        other = "an entry of a vector" if inside.kind == "number" else "a function's value"
        advice = f"declare {written} as a variable" if inside.kind == "number" else f"write {last.text} alone"
        raise Misread(
            f"has {quoted(written, 30)}, which can be a product or {other}; write {product[:40]} for the "
            f"one, or {advice[:60]} for the other"
        )
    if inside.kind == "number" and at.ahead(2 * depth + 1).kind != "^":
        raise Misread(
            f"has {quoted(written, 30)}, which can be a product, or an equation's number or uncertain "
            "digits; write * for the one, or leave out the other"
        )


def _unsigned(node: Node) -> Node:
    return node.terms[0][1] if isinstance(node, Sum) and len(node.terms) == 1 else node


def _bare_power(at: Cursor, left: Node) -> Power | None:
    """The power that the last token ends, if it does."""
    node = _unsigned(left)
    return node if isinstance(node, Power) and node.exponent.place.end == at.last.end else None


def _is_monomial(power: Power) -> bool:
    """As in (x - 1)^2(x + 1), where nobody takes the bracket into the exponent. In e^2(x + 1), some do."""
    is_exponential = isinstance(power.base, Number) or power.base in (Name("e"), Name("E"))
    return str(power.exponent.place).isdigit() and not is_exponential


def check_end_of_argument(
    at: Cursor, start: int, whole: Callable[[Node], Node], arg: Node, read: Callable[[], Node]
) -> None:
    """After sin x, only a function may go on with the product: sin x cos y, but not sin x y or sin x/2."""
    is_joined = at.next.kind in ("*", "/")
    if not (is_joined or at.at_operand) or at.is_function(at.ahead(is_joined)):
        return
    exponent = -1 if at.take("*", "/") and at.last.kind == "/" else 1
    right = read()
    outside, inside = (Product(((left, 1), (right, exponent))) for left in (whole(arg), arg))
    raise two_readings(at.since(start), printed(outside), printed(whole(inside)))
