"""The functions of other notations, written with ours. `x` is short for the arguments of a call."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..._input.errors import quoted
from ..text.tokens import Misread, two_readings
from .tree import (
    Call,
    ForClause,
    Name,
    Node,
    Number,
    Power,
    Product,
    Range,
    Relation,
    Sum,
    SumOrProduct,
    printed,
)

NUMPY = ("np", "numpy", "jnp", "torch", "scipy", "special")
SYMPY = ("sp", "sym", "smp", "sy", "sympy")
MPMATH = ("mp", "mpmath")


@dataclass(frozen=True, slots=True)
class Group(Node):
    """A list or a tuple among the arguments of a call. None is left in the finished tree."""

    items: tuple[Node, ...]
    loops: tuple[ForClause, ...] = ()


@dataclass(frozen=True)
class WrittenCall:
    """A call as it stands in the text."""

    text: str
    bracket: str
    is_typeset: bool
    pi: Node

    @property
    def module(self) -> str:
        return self.text.rpartition(".")[0].rpartition(".")[2]

    @property
    def name(self) -> str:
        return self.text.rpartition(".")[2]

    @property
    def is_mathematica(self) -> bool:
        return self.bracket == "[" and self.name[0].isupper()


def whole(value: int) -> Number:
    return Number(Fraction(value))


def times(*factors: Node) -> Node:
    return Product(tuple((factor, 1) for factor in factors))


def over(numerator: Node, denominator: Node) -> Node:
    return Product(((numerator, 1), (denominator, -1)))


def of(name: str, *args: Node) -> Node:
    return Call(name, args)


def real_root(x: Node, degree: Node) -> Node:
    """Odd roots of negative numbers are negative."""
    if not isinstance(degree, Number) or degree.value.denominator != 1 or degree.value < 1:
        raise Misread(f"takes a root of degree {quoted(printed(degree))}; write it as a power, as in x^(1/n)")
    if degree.value <= 3:
        return x if degree.value == 1 else of("sqrt" if degree.value == 2 else "cbrt", x)
    if degree.value % 2 == 0:
        return Power(x, over(whole(1), degree))
    return times(of("sign", x), Power(of("abs", x), over(whole(1), degree)))


_FORTRAN = "sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh abs erf erfc gamma"
FORTRAN = {f"d{name}": name for name in _FORTRAN.split()} | {"alog": "log", "alog10": "log10"}
_RENAMED = {
    **FORTRAN,
    **{
        other: name
        for name, others in {
            "abs": "fabs absolute",
            "max": "maximum fmax dmax1 amax1",
            "min": "minimum fmin dmin1 amin1",
            "atan2": "arctan2 atan_2",
            "sign": "sgn signum",
            "cbrt": "cuberoot",
            "sqrt": "realsqrt",
            "log": "reallog",
            "csc": "cosec",
            "tan": "tg",
            "cot": "ctg cotan",
            "atan": "arctg",
            "besselj": "jv jn bessel_jn",
            "bessely": "yv bessel_yn",
            "besseli": "iv",
            "besselk": "kv",
            "heaviside": "heavisidetheta",
            "and": "logical_and",
            "or": "logical_or",
            "not": "logical_not",
        }.items()
        for other in others.split()
    },
}
_COMPARING = {"eq equal equality": "=", "ne not_equal": "!=", "less lt": "<", "less_equal le": "<="} | {
    "greater gt": ">",
    "greater_equal ge": ">=",
}
# Each with the number of its arguments; 0 is any.
_COMPOSED: dict[str, tuple[int, Callable[..., Node]]] = {
    "power pow float_power realpow": (2, Power),
    "rational fraction divide true_divide rdivide": (2, over),
    "subtract minus": (2, lambda x, y: Sum(((1, x), (-1, y)))),
    "add plus": (0, lambda *x: Sum(tuple((1, term) for term in x))),
    "mul times multiply": (0, times),
    "integer symbol decimal mpf float float64 double dble bigfloat big sym vpa array matrix": (
        1,
        lambda x: x,
    ),
    "negative": (1, lambda x: Sum(((-1, x),))),
    "square abs2": (1, lambda x: Power(x, whole(2))),
    "reciprocal inv": (1, lambda x: over(whole(1), x)),
    "exp2": (1, lambda x: Power(whole(2), x)),
    "exp10": (1, lambda x: Power(whole(10), x)),
    "nthroot surd real_root": (2, real_root),
    "root": (2, lambda x, degree: Power(x, over(whole(1), degree))),
    "gammaln lgamma loggamma log_gamma": (1, lambda x: of("log", of("abs", of("gamma", x)))),
    "factorial": (1, lambda x: of("gamma", Sum(((1, x), (1, whole(1)))))),
    "where ifelse if": (3, lambda *x: of("piecewise", *x)),
    "merge": (3, lambda yes, no, condition: of("piecewise", condition, yes, no)),
    **{
        f"a{name} arc{name}": (1, lambda x, other=other: of(other, over(whole(1), x)))
        for name, other in {"sec": "acos", "csc": "asin", "cot": "atan"}.items()
        | {"sech": "acosh", "csch": "asinh", "coth": "atanh"}.items()
    },
    **{names: (2, lambda x, y, sign=sign: Relation(sign, x, y)) for names, sign in _COMPARING.items()},
}
_BY_NAME = {name: entry for names, entry in _COMPOSED.items() for name in names.split()}
REDUCTIONS = {"sum": "sum", "Sum": "sum", "add": "sum", "fsum": "sum", "summation": "sum"} | dict.fromkeys(
    ["prod", "Product", "product", "mul"], "prod"
)
_OTHERS = re.compile(
    r"(?i:psi|productlog|piecewise|(?:sin|cos|tan)(?:d|pi)|(?:bessel_?)?j_?[0-9]|log_\w+)|S|Γ"
)


_NORMAL = {
    **dict.fromkeys(["normcdf", "norm_cdf", "pnorm", "ndtr", "ncdf", "Φ"], "cdf"),
    **dict.fromkeys(["normpdf", "norm_pdf", "dnorm", "npdf"], "pdf"),
}


def is_of_normal(name: str) -> bool:
    return name in _NORMAL or name.lower() in ("cdf", "pdf")


def is_foreign(text: str) -> bool:
    name = text.rpartition(".")[2]
    known = name.lower() in _RENAMED or name.lower() in _BY_NAME or name in REDUCTIONS
    return known or is_of_normal(name) or bool(_OTHERS.fullmatch(name))


def translated(call: WrittenCall, group: Group) -> Node:
    """The tree of a call of a function that is known."""
    name = _RENAMED.get(call.name.lower(), call.name.lower())
    if call.name in REDUCTIONS and (found := _reduction(call, group)):
        return found
    x = _listed(name, group.items)
    if group.loops or any(isinstance(arg, Group) for arg in x):
        raise Misread(f"gives {call.name} a list; write decimals with a point, and each argument by itself")
    if found := _of_normal(call, x) or _by_notation(name, call, x):
        return found
    if name not in _BY_NAME:
        return Call(name, x)
    count, make = _BY_NAME[name]
    if count not in (0, len(x)):
        raise Misread(
            f"gives {call.name} the wrong number of arguments; write decimals with a point, not a comma"
        )
    return make(*x)


def _of_normal(call: WrittenCall, x: tuple[Node, ...]) -> Node | None:
    """The normal distribution's CDF or density at a point, perhaps with a mean and a standard deviation."""
    kind = _NORMAL.get(call.name)
    match call.name.lower(), x:
        case (("cdf" | "pdf") as kind, _) if call.module == "norm":
            pass
        case (("cdf" | "pdf") as kind, (Call("Normal", shape), point)):
            x = (point, *shape)
        case (("cdf" | "pdf"), _):
            raise Misread(
                f"has {call.name} of a distribution that is not known; for the normal one, write normcdf"
            )
    if not kind:
        return None
    if len(x) > 3:
        raise Misread(f"gives {call.name} too many arguments; write it as in normcdf(x, mean, deviation)")
    centred = Sum(((1, x[0]), (-1, x[1]))) if x[1:] else x[0]
    z = over(centred, x[2]) if x[2:] else centred
    if kind == "cdf":
        return over(Sum(((1, whole(1)), (1, of("erf", over(z, of("sqrt", whole(2))))))), whole(2))
    bell = of("exp", Sum(((-1, over(Power(z, whole(2)), whole(2))),)))
    return Product(((bell, 1), (of("sqrt", times(whole(2), call.pi)), -1), *((sigma, -1) for sigma in x[2:])))


def _by_notation(name: str, call: WrittenCall, x: tuple[Node, ...]) -> Node | None:
    """The functions whose meaning, or whose order of arguments, depends on where they come from."""
    match name, x:
        case "log", (first, second):
            bases = [over(of("log", a), of("log", b)) for a, b in ((first, second), (second, first))]
            if call.is_mathematica or call.module in ("math", "cmath", *SYMPY, *MPMATH):
                return bases[call.is_mathematica]
            raise two_readings(f"{call.text}({printed(first)}, {printed(second)})", *map(printed, bases))
        case (("atan" | "arctan"), (first, second)) if call.is_mathematica or call.name.islower():
            return of("atan2", second, first) if call.is_mathematica else of("atan2", first, second)
        case "sinc", (arg,) if call.module in NUMPY:
            return of("sinc", times(call.pi, arg))
        case "besselj", _ if call.name == "jn" and call.module not in ("special", "scipy"):
            raise two_readings("jn(n, x)", "besselj(n, x)", "SymPy's sqrt(pi/(2*x))*besselj(n + 1/2, x)")
        case "arccot", _ if not call.is_mathematica:
            raise two_readings("arccot(x)", "atan(1/x)", "pi/2 - atan(x)")
        case (("lambertw" | "productlog"), (first, second)):  # of the two, the branch is the whole number
            is_swapped = name == "productlog" or _is_branch(first, second)
            return of("lambertw", *(x[::-1] if is_swapped else x))
        case "productlog", _:
            return of("lambertw", *x)
        case (("psi" | "polygamma"), (_,)):
            return of("digamma", *x)
        case "psi", _:
            return of("polygamma", *x)
        case "γ", _:
            return of("gamma", *x)
        case (("s" | "rational" | "fraction"), (Number() | Product(((Number(), 1), (Number(), -1))) as arg,)):
            return arg
        case "float", (Number() as arg, _):  # with its precision
            return arg
        case _, (arg,) if found := re.fullmatch("(sin|cos|tan)(d|pi)", name):
            degrees = ((whole(180), -1),) if found[2] == "d" else ()
            return of(found[1], Product(((call.pi, 1), (arg, 1), *degrees)))
        case _, (arg,) if found := re.fullmatch("(?:bessel_?)?j_?([0-9])", name):
            if call.name[0] == "j" and (call.is_typeset or "_" in call.name):
                raise two_readings(f"{call.name}(x)", f"besselj({found[1]}, x)", "the spherical function")
            return of("besselj", whole(int(found[1])), arg)
    return None


def _is_branch(first: Node, second: Node) -> bool:
    return printed(first) in ("0", "-1") and printed(second) not in ("0", "-1")


def _listed(name: str, x: tuple[Node, ...]) -> tuple[Node, ...]:
    """The arguments, out of the lists that a notation puts them in."""
    match name, x:
        case (("max" | "min" | "and" | "or" | "array" | "matrix"), (Group(items, ()),)):
            return items
        case "piecewise", (Group((Group(), *_) as pairs), *rest) if len(rest) <= 1:  # Mathematica
            return _choices(pairs, rest[0] if rest else whole(0))
        case "piecewise", (Group(), *_):  # SymPy
            return _choices(x, None)
    return x


def _choices(pairs: tuple[Node, ...], otherwise: Node | None) -> tuple[Node, ...]:
    flat: list[Node] = []
    for pair in pairs:
        match pair:
            case Group((value, Name("True" | "true"))):
                return (*flat, value)
            case Group((value, condition)):
                flat += [condition, value]
            case _:
                return pairs
    if otherwise is None:
        raise Misread("has a Piecewise with no value where all conditions fail; end it with (value, True)")
    return (*flat, otherwise)


def _reduction(call: WrittenCall, group: Group) -> Node | None:
    """sum(e for j = 1..n), sum([e for …]), Sum[e, {j, 1, n}], Sum(e, (j, 1, n)) or sum(e, j = 1..n)."""
    kind, (body, *rest), loops = REDUCTIONS[call.name], group.items, list(group.loops)
    if isinstance(body, Group) and len(body.items) == 1 and not loops:
        loops, body = list(body.loops), body.items[0]
    for limit in rest if call.is_mathematica else reversed(rest):
        match limit:
            case Group((Name(index), last)) if call.is_mathematica:
                loops.append(ForClause(index, Range(whole(1), last), place=limit.place))
            case Group((Name(index), first, last)) | Relation("=", Name(index), Range(first, last, None)):
                loops.append(ForClause(index, Range(first, last), place=limit.place))
            case _:
                loops = []
                break
    if loops and not isinstance(body, Group):
        return SumOrProduct(kind, body, tuple(loops))
    if call.name.lower() in _BY_NAME:
        return None
    raise Misread(f"has a {call.name} without an index; write it as in {kind}(x[j] for j = 1..n)")
