"""Numbers that remember how they were computed, and their formulas in the plain notation.

A term that is used twice becomes a parameter, so the formulas are no longer than the computation was.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from itertools import count
from math import prod
from operator import eq, ge, gt, le, lt, ne, not_
from typing import Any

from ..._input import limits
from ..._input.budget import spend
from ..._input.errors import quoted
from ..._numbers.arithmetic import size_in_bits
from ..grammar import tree
from ..grammar.spellings import of, over, whole
from ..grammar.vocabulary import KEYWORDS
from ..text.tokens import Misread

RELATIONS = {"<": lt, "<=": le, ">": gt, ">=": ge, "=": eq, "!=": ne}

_CONNECTIVES: dict[str, Callable[..., bool]] = {
    "and": lambda *x: all(x),
    "or": lambda *x: any(x),
    "not": not_,
}
_EXACT: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "floor": lambda x: x // 1,
    "ceil": lambda x: -(-x // 1),
    "mod": lambda x, y: x % y,
    "sign": lambda x: (x > 0) - (x < 0),
    **_CONNECTIVES,
}
_MOST_BITS = 4_000  # of a value that is worked out here. The parser takes care of longer ones
_DEEPEST = 24  # levels of a formula, beyond which its parts get names
_MOST_NAMES = limits.PARAMETERS // 2  # beyond these, the parts are the entries of one list


class Term:
    """A node of the graph of a computation.

    op          args         data
    number
    name                     its text
    unset                    what to say of it. It is an entry of an array that was never assigned
    constant    its value    the name that the function gives it
    sum         terms        their signs
    product     factors      their exponents, 1 or -1
    power       two
    relation    two          the sign
    call        arguments    the name in the plain notation
    """

    __slots__ = ("args", "data", "is_constant", "is_fixed", "label", "op", "value")

    def __init__(self, op: str, args: Sequence["Term"] = (), data: Any = None, value: Any = None) -> None:
        spend(4 + len(args))
        self.op, self.args, self.data = op, args, data
        self.value: Fraction | None = value
        """If it is known to be a fraction. A condition has 1 or 0."""
        self.is_constant: bool = all(arg.is_constant for arg in args)
        self.is_fixed = False
        """Whether its value has decided an index, a size or a branch, and so cannot be changed any more."""
        self.label = ""
        """The first local variable that held it."""

    @property
    def is_condition(self) -> bool:
        return self.op == "relation" or (self.op == "call" and self.data in _CONNECTIVES)

    def fixed(self) -> Fraction | None:
        """The value, for a use that leaves no trace of the term in the formulas."""
        waiting = [self] if self.value is not None else []
        while waiting:
            if not (term := waiting.pop()).is_fixed:
                term.is_fixed = True
                waiting += term.args
        return self.value


def number(value: Fraction | int) -> Term:
    return Term("number", value=Fraction(value))


def named(text: str, *, is_constant: bool = True, value: Fraction | None = None) -> Term:
    term = Term("name", data=text, value=value)
    term.is_constant = is_constant
    return term


def constant(name: str, term: Term) -> Term:
    """It becomes a parameter of that name, unless it is fixed."""
    return Term("constant", (term,), name, term.value)


def _made(op: str, args: Sequence[Term], data: Any, exact: Callable[..., Any] | None) -> Term:
    value = None
    if exact and all(arg.value is not None for arg in args):
        try:
            value = exact(*(arg.value for arg in args))
        except (ZeroDivisionError, TypeError):  # the parser says so, if the term is used
            value = None
    value = None if value is None or size_in_bits(value := Fraction(value)) > _MOST_BITS else value
    term = Term(op, args, data, value)
    is_plain = value is not None and not term.is_condition and all(arg.op == "number" for arg in args)
    return Term("number", value=value) if is_plain else term


def _is(term: Term, value: int) -> bool:
    return term.op == "number" and term.value == value


def is_zero(term: Term) -> bool:
    return _is(term, 0)


def as_number(term: Term) -> Term:
    return call("piecewise", term, number(1), number(0)) if term.is_condition else term


def as_condition(term: Term) -> Term:
    return term if term.is_condition else compared(term, "!=", number(0))


def total(terms: Iterable[Term], signs: Iterable[int] | None = None) -> Term:
    terms = list(map(as_number, terms))
    kept = [pair for pair in zip(terms, signs or [1] * len(terms), strict=True) if not _is(pair[0], 0)]
    if len(kept) == 1 and kept[0][1] == 1:
        return kept[0][0]
    args, data = [term for term, _ in kept], [sign for _, sign in kept]
    return _made("sum", args, data, lambda *x: sum(map(prod, zip(x, data, strict=True))))


def product(factors: Iterable[Term], exponents: Iterable[int] | None = None) -> Term:
    factors = list(map(as_number, factors))
    pairs = zip(factors, exponents or [1] * len(factors), strict=True)
    kept = [pair for pair in pairs if not _is(pair[0], 1)]
    if any(_is(factor, 0) for factor, _ in kept) and all(exponent == 1 for _, exponent in kept):
        return number(0)
    if len(kept) == 1 and kept[0][1] == 1:
        return kept[0][0]
    args, data = [factor for factor, _ in kept], [exponent for _, exponent in kept]
    return _made("product", args, data, lambda *x: prod(map(pow, x, data)))


def power(base: Term, exponent: Term) -> Term:
    def exact(a: Fraction, b: Fraction) -> Fraction | None:
        return a**b.numerator if b.denominator == 1 and size_in_bits(a) * abs(b) <= _MOST_BITS else None

    if _is(exponent, 0) or _is(exponent, 1):
        return as_number(base) if exponent.value else number(1)
    return _made("power", (as_number(base), as_number(exponent)), None, exact)


def compared(left: Term, relation: str, right: Term) -> Term:
    return _made("relation", (as_number(left), as_number(right)), relation, RELATIONS[relation])


def truth(holds: bool) -> Term:
    return as_condition(number(holds))


def call(name: str, *args: Term) -> Term:
    """Of a function of the plain notation."""
    if name == "piecewise" and len(args) >= 3 and len(args) % 2:
        condition, yes = as_condition(args[0]), args[1]
        no = args[2] if len(args) == 3 else call(name, *args[2:])
        if yes is no or condition.value is not None:
            return yes if yes is no or condition.fixed() else no
        return Term("call", (condition, as_number(yes), as_number(no)), name)
    if name in ("and", "or"):  # what is known decides, or drops out
        known = [bool(arg.fixed()) for arg in args if arg.value is not None]
        args = tuple(arg for arg in args if arg.value is None)
        if (name == "or") in known or not args:
            return truth(_CONNECTIVES[name](*known))
    if name in ("min", "max", "and", "or") and len(args) == 1:
        return as_condition(args[0]) if name in _CONNECTIVES else args[0]
    operands = tuple(map(as_condition if name in _CONNECTIVES else as_number, args))
    return _made("call", operands, name, _EXACT.get(name))


def of_tree(node: tree.Node, names: Callable[[str], Term]) -> Term:
    def each(nodes: Iterable[tree.Node]) -> list[Term]:
        return [of_tree(part, names) for part in nodes]

    match node:
        case tree.Number(value):
            return number(value)
        case tree.Name(name):
            return names(name)
        case tree.Sum(terms):
            return total(each(term for _, term in terms), [sign for sign, _ in terms])
        case tree.Product(factors):
            return product(each(factor for factor, _ in factors), [exponent for _, exponent in factors])
        case tree.Power(base, exponent):
            return power(*each([base, exponent]))
        case tree.Relation(relation, left, right):
            return compared(of_tree(left, names), relation, of_tree(right, names))
    assert isinstance(node, tree.Call)
    return call(node.name, *each(node.args))


def in_order(outputs: Iterable[Term]) -> list[Term]:
    """Each term once, after its arguments. A fixed one is its value."""
    order, seen = [], set()
    waiting = [(term, False) for term in reversed(list(outputs))]
    while waiting:
        term, is_ready = waiting.pop()
        if is_ready:
            order.append(term)
        elif id(term) not in seen:
            seen.add(id(term))
            waiting += [(term, True), *((arg, False) for arg in reversed(term.args) if not term.is_fixed)]
    return order


def free_name(wanted: str, is_taken: Callable[[str], bool]) -> str:
    """One that means nothing else in the plain notation."""
    stem = wanted.replace(".", "_").strip("_!")[:100]
    stem = stem if stem.isidentifier() else "part"
    candidates = (f"{stem}_{k}" if k > 1 else stem for k in count(1))
    return next(x for x in candidates if not (is_taken(x) or x in KEYWORDS or x.lower() in ("pi", "π")))


def written(outputs: Sequence[Term], taken: Collection[str]) -> tuple[list[str], dict[str, Any]]:
    """The formulas, and the parameters that they use. Those come in an order in which they can be read."""
    outputs = list(map(as_number, outputs))
    order = in_order(outputs)
    parts = _parts(order, outputs)
    taken = {*taken, *(term.data for term in order if term.op == "call")}
    is_listed = len(parts) > _MOST_NAMES
    stem, nodes, texts = free_name("part", taken.__contains__), dict[int, tree.Node](), dict[str, str]()
    for term in order:
        nodes[id(term)] = node = _node(term, [] if term.is_fixed else [nodes[id(x)] for x in term.args])
        if id(term) in parts:
            wanted = term.data if term.op == "constant" else term.label
            name = free_name(wanted, lambda x: x in taken or x in texts) if not is_listed else None
            texts[name := name or f"{stem}[{len(texts) + 1}]"] = tree.printed(node)
            nodes[id(term)] = tree.Name(name)
    formulas = [tree.printed(nodes[id(term)]) for term in outputs]
    return formulas, {stem: list(texts.values())} if is_listed else dict(texts)


def _parts(order: Sequence[Term], outputs: Sequence[Term]) -> set[int]:
    """The terms that get a name. A condition cannot have one, so it is written out wherever it is used."""
    uses, depths, parts = Counter(map(id, outputs)), dict[int, int](), set()
    for term in reversed(order):
        for arg in () if term.is_fixed else term.args:
            uses[id(arg)] += uses[id(term)] if term.is_condition else 1
        spend(uses[id(term)])
    for term in order:
        args = () if term.is_fixed else term.args
        goes_on = term.op in ("sum", "product") and args and args[0].op == term.op  # in the same brackets
        depth = max((depths[id(x)] + (not (k == 0 and goes_on)) for k, x in enumerate(args)), default=0)
        is_short = len(args) <= 2 and not any(x.args and id(x) not in parts for x in args) and not term.label
        is_part = term.op == "constant" or depth > _DEEPEST or (uses[id(term)] > 1 and not is_short)
        if args and is_part and not term.is_condition:
            parts.add(id(term))
        depths[id(term)] = 0 if id(term) in parts else depth
    return parts


def _node(term: Term, args: list[tree.Node]) -> tree.Node:
    if term.op == "number" or term.is_fixed:
        assert term.value is not None
        return _number(term.value)
    match term.op, args:
        case "unset", _:
            raise Misread(f"uses an entry of {quoted(term.data)} that has no value; assign each entry")
        case "name", _:
            return tree.Name(term.data)
        case "sum", [tree.Sum(first), *rest] if term.data[0] == 1:
            return tree.Sum((*first, *zip(term.data[1:], rest, strict=True)))
        case "sum", _:
            return tree.Sum(tuple(zip(term.data, args, strict=True)))
        case "product", [tree.Product(first), *rest] if term.data[0] == 1:
            return tree.Product((*first, *zip(rest, term.data[1:], strict=True)))
        case "product", _:
            return tree.Product(((whole(1), 1),) * (term.data[0] < 0) + (*zip(args, term.data, strict=True),))
        case "power", _:
            return tree.Power(*args)
        case "relation", _:
            return tree.Relation(term.data, *args)
        case "call", _:
            return of(term.data, *args)
    return args[0]


def _number(value: Fraction) -> tree.Node:
    """As a decimal, if it is one."""
    if value < 0:
        return tree.Sum(((-1, _number(-value)),))
    digits = Context(prec=limits.DIGITS, Emax=limits.EXPONENT, Emin=-limits.EXPONENT, traps=[])
    if 10 ** size_in_bits(value.denominator) % value.denominator:
        return over(_number(Fraction(value.numerator)), _number(Fraction(value.denominator)))
    decimal = digits.divide(Decimal(value.numerator), Decimal(value.denominator))
    if not decimal.is_finite() or Fraction(decimal) != value:
        raise Misread(f"has a number of more than {limits.DIGITS:,} digits; shorten it")
    return tree.Number(value, place=tree.Span(text := str(decimal), 0, len(text)))
