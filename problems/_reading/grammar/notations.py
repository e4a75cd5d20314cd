"""The languages that a problem's texts come from, by their marks. A mark in one text counts for all."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Flag, auto

from .spellings import FORTRAN, MPMATH, NUMPY, SYMPY, is_foreign


class Notation(Flag):
    """A mark that several languages share stands for each of them. `dialects` says where each differs."""

    PLAIN = 0
    MATLAB = auto()
    JULIA = auto()
    FORTRAN = auto()
    C = auto()
    JAVASCRIPT = auto()
    MAPLE = auto()
    MATHEMATICA = auto()
    PYTHON = auto()
    NUMPY = auto()
    """Python in which a function without its module may be NumPy's."""


@dataclass(frozen=True)
class Home:
    """What is known of where a text was written."""

    notation: Notation = Notation.PLAIN
    arguments: frozenset[str] = frozenset()
    """Of the functions whose bodies the texts are."""
    integers: frozenset[str] = frozenset()
    """The parameters that are whole numbers, and that Fortran's implicit typing would make integers."""
    is_complex: bool = False


_START = r"(?<![\w.])"


def _called(names: str) -> str:
    return rf"{_START}(?:{names.replace(' ', '|')}) *+\("


_FORTRAN_WORDS = " ".join([*FORTRAN, "dble dmax1 dmin1 amax1 amin1 merge bessel_[jy][n01] log_gamma"])
_MARKS = {
    Notation.MATLAB: [
        r"@ *+\(|\A\s*+function\s[^\n=(]*+=|\.\.\.[ \t]*+[%\r\n]|~=|(?:^|[;,\[\n])[ \t]*+%",
        _called("nthroot realsqrt reallog realpow rdivide vpa sym"),
    ],
    Notation.MATLAB | Notation.JULIA: [
        r"\.(?:[/^]|\*(?![*^]))|(?<![0-9.])\.[-+]|\A\s*+(?:\w++ *+= *+)?\[[^;]*+;(?!.*\bfor\b)",
        _called("sind cosd tand sinpi cospi"),
    ],
    Notation.JULIA: [rf"{_START}(?:Base\.|[^\W\d]\w*+\.\()|->|ℯ|\A\s*+function ++\w++!?\(", _called("abs2")],
    Notation.FORTRAN: [
        rf"{_START}(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[dD][-+]?[0-9]|(?:[eE][-+]?[0-9]++)?_[a-z])",
        r"(?i:\.(?:and|or|[lg][te]|eq|ne)\.)|/=|(?<!&)&[ \t]*+\r?\n|\n {5}[@$&](?![=(])|(?<!\S)!(?!=)",
        f"(?i:{_called(_FORTRAN_WORDS)})",
    ],
    Notation.C: [rf"{_START}M_(?:PI|E)\b"],
    Notation.JAVASCRIPT: [rf"{_START}Math\."],
    Notation.MAPLE: [r"(?<!\])(?<!\] ):="],
    Notation.MATHEMATICA: [
        rf"{_START}(?:Sqrt|Exp|Log|Power|Abs|Erfc?|Gamma|Bessel[JYIK]|(?:Arc)?(?:Sin|Cos|Tan)h?)\["
    ],
    Notation.PYTHON: [rf"{_START}(?:{'|'.join([*SYMPY, *MPMATH, 'c?math'])})\.[^\W\d]"],
    Notation.PYTHON | Notation.NUMPY: [
        rf"{_START}(?:(?:{'|'.join(NUMPY)})\.[^\W\d]|lambda ++\w[\w, ]{{0,999}}+:|def ++\w++\()"
    ],
}
_PATTERNS = {notation: re.compile("|".join(marks), re.DOTALL) for notation, marks in _MARKS.items()}
_COMMENT = re.compile(r"#[^\n]*+|(?<=[%!])[ \t]*+[A-Za-z][^\n]*+")
_BRACKETED = re.compile(rf"{_START}([^\W\d]\w*+)\(( *+[0-9]++ *+\))?")
_CALLED = re.compile(r"(?<![A-Za-z_])[A-Za-z_][\w.]*+(?=\s*+[(\[{])|constants\.")
_IN_CAPITALS = re.compile(rf"{_START}(?:SQRT|EXP|LOG|A?SIN|A?COS|A?TAN|ABS|MOD|MAX|MIN) *+\(")
_OF_C = re.compile(_called("fabs fmax fmin") + r"|\A\s*+return\b[^;]*+;")


def is_plain(text: str, home: Home) -> bool:
    """Whether the text has nothing of another language, and so needs no second reading."""
    if home.notation or home.arguments or not text.isascii() or "\\" in text:
        return False
    return all(name.islower() and "." not in name and not is_foreign(name) for name in _CALLED.findall(text))


def notation_of(texts: Iterable[object], is_entry: Callable[[str, bool], bool]) -> Notation:
    """`is_entry` says whether a name before a round bracket, with a whole number or not, is a vector's."""
    codes = [_COMMENT.sub("", text) for text in texts if isinstance(text, str)]
    found = Notation.PLAIN
    for notation, pattern in _PATTERNS.items():
        if any(map(pattern.search, codes)):
            found |= notation
    code = "\n".join(codes)
    has_entries = any(is_entry(name, bool(number)) for name, number in set(_BRACKETED.findall(code)))
    if has_entries:
        found |= Notation.MATLAB
    if "**" in code and "@" not in code and (has_entries or _IN_CAPITALS.search(code)):
        found |= Notation.FORTRAN
    if not found and "**" not in code and "^" not in code and any(map(_OF_C.search, codes)):
        found |= Notation.C
    return found
