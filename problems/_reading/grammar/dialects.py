"""Where a language or a library means something else than the plain notation does.

Such a text means what it means at home, or is refused with both readings. A qualified name is sure to have
its library's meaning. A mark of a language only raises the question, so there the text is refused. What
differs only for some values, as a quotient of whole numbers does, is a `Doubt` for those values to decide.
"""

import re
from collections.abc import Collection

from ..text.tokens import Misread, two_readings
from .cursor import Cursor
from .notations import Notation
from .spellings import MPMATH, NUMPY, SYMPY, Group, WrittenCall, of, over, times, whole
from .tree import Call, Doubt, Node, Number, Power, Span, Sum, printed

_WORD = re.compile(r"[\w.]++")
_KEEP_INTEGERS = ("abs", "max", "min", "mod", "floor", "sum", "product", "for", "in", "step")
_WHOLE_DIVISION = {Notation.FORTRAN: ("Fortran", "{}d0", "dble({})"), Notation.C: ("C", "{}.0", "double({})")}
_WITH_XOR = Notation.PYTHON | Notation.C | Notation.JAVASCRIPT
_WITHOUT_CHAINS = Notation.MATLAB | Notation.C | Notation.JAVASCRIPT
_NORMALISED_SINC = {Notation.MATLAB: "MATLAB", Notation.JULIA: "Julia", Notation.NUMPY: "NumPy"}
_REAL_CBRT = Notation.MATLAB | Notation.JULIA | Notation.NUMPY | Notation.C
# NumPy's operands. The argument after them is an axis, or the array to write to.
_OPERANDS = {
    **dict.fromkeys(["max", "min", "arctan", "atan"], 1),
    **dict.fromkeys("add multiply maximum minimum fmax fmin hypot logical_and logical_or".split(), 2),  # noqa: SIM905
}
# The functions that a language has another one of the same name for.
_HOMONYMS = {
    (Notation.MATLAB, "square"): ("x^2", "MATLAB's square wave"),
    (Notation.MATLAB, "root"): ("x^(1/n)", "MATLAB's root of a polynomial"),
    (Notation.MAPLE, "sign"): ("signum(x)", "Maple's sign of the leading coefficient"),
}
# On the cuts of these, Python's libraries for floats take the other side than mpmath does, at one end.
_ON_REAL_CUTS, _ON_IMAGINARY_CUTS = ("sin", "cos", "tanh"), ("tan", "sinh")


def check_characters(at: Cursor, written: str) -> None:
    if "÷" in written and at.notation & Notation.JULIA:
        raise two_readings("a ÷ b", "a/b", "Julia's quotient without its remainder")


def check_factor(at: Cursor) -> None:
    """Before a factor that no operator joins to the last one."""
    letter = at.next.text
    is_unit = at.last.kind == "number" and not at.gap and letter in ("i", "j")
    if is_unit and at.notation & (Notation.MATLAB | Notation.PYTHON) and at.vocabulary.declared_as(letter):
        raise two_readings(at.last.text + letter, f"{at.last.text}*{letter}", f"{at.last.text}*sqrt(-1)")


def check_chain(at: Cursor) -> None:
    """At the second relation of a < b < c."""
    if at.notation & _WITHOUT_CHAINS:
        raise two_readings("a < b < c", "and(a < b, b < c)", "(a < b) < c, as in MATLAB and C")


def check_exponent(at: Cursor, outer: str) -> None:
    """At the second operator of a^b^c, where `outer` is the first."""
    if outer in ("^", ".^") and at.notation & Notation.MATLAB:
        raise two_readings("a^b^c", "MATLAB's (a^b)^c", "a^(b^c)")


def check_power(at: Cursor, power: Power, operator: str) -> None:
    if operator == "^" and at.notation & _WITH_XOR and _is_integer(at, power.place, ()):
        raise two_readings(
            power.place, str(power.place).replace("^", "**"), "an exclusive or, as in Python and C"
        )
    if at.notation & Notation.FORTRAN and not isinstance(power.exponent, Number):
        check_quotient(at, power)


def check_quotient(at: Cursor, node: Node) -> None:
    """A power with a negative exponent is one too."""
    for notation, (language, number, name) in _WHOLE_DIVISION.items():
        if at.notation & notation and _is_integer(at, node.place, at.home.integers if at.home else ()):
            real = _with_reals(str(node.place), number, name)
            _doubt(
                at,
                node,
                _truncated(node),
                node.place,
                (f"{{home}}, as {language} divides whole numbers,", real),
            )
            return


def _with_reals(text: str, number: str, name: str) -> str:
    def real(word: re.Match[str]) -> str:
        if word[0].lower() in _KEEP_INTEGERS:
            return word[0]
        return (number if word[0].isdigit() else name).format(word[0])

    return _WORD.sub(real, text)


def _is_integer(at: Cursor, place: Span, parameters: Collection[str]) -> bool:
    """Whether a language that has integers computes it in those, if these parameters are some."""

    def is_whole(word: str) -> bool:
        if at.vocabulary.declared_as(word):
            return word in parameters or (word in at.vocabulary.indices and word not in at.vocabulary.plain)
        return word.isdigit() or word.lower() in _KEEP_INTEGERS

    return all(is_whole(part) for word in _WORD.finditer(*place) for part in word[0].split("..") if part)


def _truncated(x: Node) -> Node:
    return times(of("sign", x), of("floor", of("abs", x)))


def _doubt(
    at: Cursor, plain: Node, home: Node, place: Span, readings: tuple[str, str], *, is_sure: bool = False
) -> Node:
    """Gives the reading that goes into the tree."""
    has_index = any(word[0] in at.vocabulary.indices for word in _WORD.finditer(*place))
    at.doubts.append(Doubt(plain, home, readings, is_sure, has_index, place=place))
    return home if is_sure else plain


def settle_quotient(at: Cursor, node: Node, place: Span) -> None:
    """Mathematica reads a/b c as (a/b)*c. The plain notation gives it no value."""
    _doubt(at, Group(()), node, place, ("(a/b)*c", "a/(b*c)"), is_sure=True)


def entry_of_argument(at: Cursor, name: str, entry: Node) -> Node:
    """gamma(1) in the body of @(gamma), which the plain notation takes for a call."""
    return _doubt(at, of(name), entry, entry.place, ("a function's value", "an entry"), is_sure=True)


def argument_without_value(name: str) -> Misread:
    other = "Euler's number" if name in ("e", "E") else f"the {name} of the plain notation"
    return Misread(
        f"has {name}, which is an argument of the function and so not {other}; make it a variable, or give "
        "it a value as a parameter"
    )


def check_constant(at: Cursor, name: str) -> None:
    if at.home and name.lower().endswith("constants.e"):
        raise two_readings(name, "SciPy's elementary charge, 1.602176634e-19,", "exp(1)")


def check_real_root(at: Cursor, node: Node, place: Span, *, is_sure: bool = False) -> Node:
    """In a complex problem, cbrt is the principal root."""
    match node:
        case Call("cbrt", (x,)) if at.home and at.home.is_complex:
            real = times(of("sign", x), of("cbrt", of("abs", x)))
            readings = "the real root, -abs(x)^(1/3) below 0,", "the principal one, x^(1/3)"
            return _doubt(at, node, real, place, readings, is_sure=is_sure)
    return node


def called_at_home(at: Cursor, call: WrittenCall, x: tuple[Node, ...], node: Node, place: Span) -> Node:
    """`node` is the call with the arguments x, in the plain notation."""
    if not at.home:
        return node
    _check_arguments(call, x, place)
    name, library = call.name.lower(), call.module
    is_principal = library in (*SYMPY, *MPMATH) and name != "real_root"
    if not library and not call.is_mathematica:
        _check_homonyms(at, name, place)
    match name, x:
        case "sinc", (arg,) if library in ("Base", "math", "cmath", "Math"):
            readings = "sin(x)/x", "sin(pi*x)/(pi*x)"
            return _doubt(
                at, node, of("sinc", times(call.pi, arg)), place, readings, is_sure=library == "Base"
            )
        case "mod", (a, b) if at.notation & Notation.FORTRAN and not library:
            remainder = Sum(((1, a), (-1, times(b, _truncated(over(a, b))))))
            return _doubt(at, node, remainder, place, ("{home}, as in Fortran,", "{plain}"))
        case "integer", (arg,):
            return _doubt(at, node, _truncated(arg), place, (printed(arg), "its whole part"), is_sure=True)
        case "reciprocal", (arg,) if library in NUMPY and _is_integer(at, arg.place, ()):
            return _doubt(
                at, node, _truncated(node), place, ("{home}, as NumPy keeps whole numbers,", "{plain}")
            )
        case (("cbrt" | "nthroot"), (arg, *degree)) if is_principal and len(x) == 1 + (name != "cbrt"):
            if at.home.is_complex and isinstance(node, Call):
                return node
            principal = Power(arg, over(whole(1), degree[0] if degree else whole(3)))
            readings = "the real root", f"the principal one of {library}, which is complex below 0"
            return _doubt(at, node, principal, place, readings, is_sure=True)
        case "cbrt", _ if library or at.notation & _REAL_CBRT:
            return check_real_root(at, node, place, is_sure=library not in ("", "cmath"))
        case (("nthroot" | "surd" | "real_root" | "cuberoot"), _):
            return check_real_root(at, node, place, is_sure=True)
        case "root", (_, degree) if library in MPMATH:
            _doubt(at, degree, _truncated(degree), place, ("of degree {home}, as in mpmath,", "{plain}"))
        case "loggamma", (arg,) if is_principal or library in NUMPY or call.is_mathematica:
            _check_negative(at, node, arg, place, ("log(abs(gamma(x)))", "a complex logarithm"))
        case "factorial", (arg,) if library in NUMPY:
            _check_negative(at, node, arg, place, ("gamma(x + 1)", "SciPy's 0"))
    if at.home.is_complex and library in (*NUMPY, "cmath") and len(x) == 1:
        _check_cut(at, node, x[0], place)
    return node


def _check_negative(at: Cursor, node: Node, x: Node, place: Span, readings: tuple[str, str]) -> None:
    """Refuses a negative constant x, which is when the tree that stands for the other reading differs."""
    _doubt(at, node, Sum(((1, node), (1, of("min", of("floor", x), whole(0))))), place, readings)


def _check_homonyms(at: Cursor, name: str, place: Span) -> None:
    for (notation, homonym), readings in _HOMONYMS.items():
        if name == homonym and at.notation & notation:
            raise two_readings(place, *readings)
    for notation, language in _NORMALISED_SINC.items():
        if name == "sinc" and at.notation & notation:
            raise two_readings("sinc(x)", "sin(x)/x", f"{language}'s sin(pi*x)/(pi*x)")


def _check_arguments(call: WrittenCall, x: tuple[Node, ...], place: Span) -> None:
    name, operands = call.name, _OPERANDS.get(call.name, len(x))
    if call.module in NUMPY and len(x) > operands and not any(isinstance(arg, Group) for arg in x):
        listed, extra = ", ".join(map(printed, x)), printed(x[operands])
        if name not in ("max", "min"):
            meant = f"atan2({listed})" if operands == 1 else f"{name} of them all"
            raise two_readings(place, meant, f"NumPy's, which writes its result into {extra}")
        if call.module != "torch" or len(x) > 2 or str(x[1].place).lstrip("-").isdigit():
            raise two_readings(place, f"{name}({listed})", f"the {name}imum along the axis {extra}")
    match name, x:
        case "HeavisideTheta", (_, _):
            raise two_readings(place, "heaviside(x, h)", "Mathematica's heaviside(x)*heaviside(h)")
        case (("besselJ" | "besselY" | "besselI" | "besselK"), (first, Number() as last)):
            orders = (
                f"{name.lower()}({printed(a)}, {printed(b)})" for a, b in ((first, last), (last, first))
            )
            raise two_readings(place, next(orders), f"R's {next(orders)}")


def _check_cut(at: Cursor, node: Node, x: Node, place: Span) -> None:
    """Off its cuts, each of these functions commutes with the reflection in the axis that holds them."""
    if not isinstance(node, Call) or not (found := re.fullmatch("a(?:rc)?(.+)", node.name)):
        return
    if found[1] in (*_ON_REAL_CUTS, *_ON_IMAGINARY_CUTS):

        def reflected(z: Node) -> Node:
            return Sum(((1 if found[1] in _ON_REAL_CUTS else -1, of("conj", z)),))

        other = reflected(of(node.name, reflected(x)))
        _doubt(at, node, other, place, ("the value on one side of its branch cut", "that on the other"))
