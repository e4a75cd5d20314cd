"""Splits a formula into numbers, names and operators, in the spellings that people type and paste."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from ..._input import limits
from ..._input.errors import FormulaError, quoted


class Misread(FormulaError):
    """A formula cannot be read."""


class Token(NamedTuple):
    kind: str  # "number", "name", "end", or the operator itself
    text: str
    start: int = 0
    end: int = 0


CLOSING = {"(": ")", "[": "]", "{": "}"}
RELATIONS = ("<", "<=", ">", ">=", "!=")
NUMBER = re.compile(r"(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
NAME = re.compile(r"[^\W\d]\w*(?:\[[0-9]+\])?")

_DIGITS = "[0-9]++(?:_[0-9]{3}(?![0-9]))*+"
_PRECISION = r"`[0-9.]*|_(?:[dwsqr]p|rk|r[0-9]+|real[0-9]+)\b"  # Mathematica's mark, Fortran's kind
_LITERAL = (
    rf"(?:{_DIGITS}(?:\.(?!\.)(?:{_DIGITS})?)?|\.{_DIGITS})"
    rf"(?:(?:[eEdD]|(?:`[0-9.]*)?\*\^)[+-]?[0-9]+)?(?:{_PRECISION})?"
)
_MODULES = "np|numpy|jnp|torch|scipy|special|constants|math|Math|cmath|sp|sym|smp|sy|sympy|mp|mpmath|Base"
_MODULES += "|stats|st|norm"
_TOKEN = re.compile(
    rf"(?P<number>{_LITERAL})"
    rf"|(?P<name>(?:(?:{_MODULES})\.(?=[^\W\d])){{0,3}}[^\W\d]\w*(?:\[0[0-9]+\])?)"
    r"|\\[A-Za-z]+|\.(?i:and|or|[lg][te]|eq|ne)\.|\*\*|//|&&|<>|\.\.\.?|\.[-+*/^]|[=<>!~/]=|\S"
)
_OPERATORS = {*"+-*/^=,:()[]{}|&√∛∑∏", "..", "\\frac", "\\sqrt", *RELATIONS}
_SYNONYMS = {
    **{f".{operator}": operator for operator in "+-*/^"},
    **dict.fromkeys(["==", ".eq."], "="),
    **dict.fromkeys(["≠", "~=", "/=", "<>", ".ne."], "!="),
    **dict.fromkeys(["&&", "∧", ".and."], "&"),
    **{"**": "^", "≤": "<=", "≥": ">=", ".lt.": "<", ".le.": "<=", ".gt.": ">", ".ge.": ">="},
}
_RAISED = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ]+")
_LOWERED = re.compile("[₀-₉₊₋ᵢⱼₖₗₘₙ]+")
_FRACTIONS = "[¼-¾⅐-⅞]"
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\xad"
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙•∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("│∣", "|")
    | dict.fromkeys(_INVISIBLE, "")
    | {"ˆ": "^", "\u2062": " ", "∈": " in ", "⩵": "="}
)
_ADVICE = {
    ".": "write a product with *, and a name or a function without anything before it",
    "...": "write out what it stands for, or use sum(x[j] for j = 1..n); it continues a line only at its end",
    ";": "give each equation as a string of its own",
    "?": "it may stand for a character that was lost when the file was saved, so save it as UTF-8",
    "//": "a//b is a fraction in Julia and is rounded down in Python, so write a/b for the fraction",
    "%": "it can start a comment or take a remainder; leave out a comment, and there is no remainder here",
    "!": "write gamma(x + 1) for a factorial, and leave out a comment",
    "°": "write pi/180 for a degree",
    "±": "that is two equations, so choose + or -",
} | dict.fromkeys("'@", "there are no derivatives, transposes or matrices; write out each entry")


def visible(text: str) -> str:
    return re.sub(f"[{_INVISIBLE}]", "", text).replace("\xa0", " ")


def normalised(text: str) -> str:
    """With x² as x^(2), x₁ as x1, ½ as (1/2), and one spelling for each operator."""
    if text.isascii():
        return text
    text = _RAISED.sub(_exponent, text.translate(_LOOKALIKES))
    text = _LOWERED.sub(lambda match: f"[{match[0]}]" if {*match[0]} & {*"₊₋"} else match[0], text)
    if mixed := re.search(rf"(?<![\w.])([0-9]++) ?({_FRACTIONS})", text):
        whole, part = mixed[1], normalised(mixed[2])
        raise two_readings(mixed[0], f"{whole} + {part}", f"{whole}*{part}")
    text = re.sub(_FRACTIONS, lambda match: f"({match[0]})", text)
    if raised := [c for c in set(text) if unicodedata.decomposition(c).startswith("<super>")]:
        raise Misread(f"has the superscript {quoted(min(raised))}; write the power with ^")
    return _compatible(text).translate(_LOOKALIKES).replace("⁄", "/")


def _exponent(raised: re.Match[str]) -> str:
    text = _compatible(raised[0]).translate(_LOOKALIKES)
    if parts := re.fullmatch(r"([-+]?[0-9]++)([-+][0-9][-+0-9]*+)", text):
        raise two_readings(f"x{raised[0]}", f"x^({text})", f"(x^{parts[1]})^({parts[2]})")
    return f"^({text})"


def _compatible(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def two_readings(written: object, first: str, second: str) -> Misread:
    first, second = (quoted(reading)[1:-1] for reading in (first, second))
    return Misread(f"has {quoted(written, 40)}, which can be {first} or {second}; write the one you mean")


def tokens(text: str, most: int) -> list[Token]:
    """Of a text that is `normalised`."""
    found, has_colon = list[Token](), ":" in text
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or _SYNONYMS.get(match[0].lower(), match[0])
        if not match.lastgroup and kind not in _OPERATORS and not (kind == "?" and has_colon):
            if kind[0] == "\\" and kind[1:]:
                raise Misread(f"has the LaTeX command \\{quoted(kind[1:])[1:-1]}, which is not known here")
            advice = _ADVICE.get(kind, "use numbers, names, brackets and + - * / ^")
            raise Misread(f"has the character{'s' * (len(kind) > 1)} {quoted(kind)}; {advice}")
        if len(found) >= most:
            raise Misread(
                f"takes the problem past {limits.TOKENS:,} symbols; name repeated parts as parameters"
            )
        found.append(Token(kind, match[0], *match.span()))
    return [*found, Token("end", "", len(text), len(text))]


def plain_number(text: str) -> str:
    """A literal of any notation as a match of `NUMBER`: 1.5D+00, 1_000, 2*^-3. Other text stays as it is."""
    if NUMBER.fullmatch(text) or not re.fullmatch(_LITERAL, text):
        return text
    return re.sub(r"[dD]|\*\^", "e", re.sub(f"{_PRECISION}|_", "", text))


def literal(text: str) -> tuple[int, Fraction]:
    """A match of `NUMBER`, exactly: its digits, and the unit of the last one."""
    match = NUMBER.fullmatch(text)
    assert match
    whole, part, exponent = match.groups("")
    if len(whole + part) > limits.DIGITS:
        raise Misread(f"has a number of more than {limits.DIGITS:,} digits; shorten it")
    if len(exponent) > 20 or abs(int(exponent or 0)) > limits.EXPONENT:
        raise Misread(f"has the number {quoted(text)}; keep exponents within ±{limits.EXPONENT}")
    return int(whole + part), Fraction(10) ** (int(exponent or 0) - len(part))
