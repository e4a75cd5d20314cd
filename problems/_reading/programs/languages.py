"""All in which the languages of pasted functions differ, but for their libraries."""

import re
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Language:
    name: str
    head: str
    """Finds a function that is written in it."""
    comments: str
    blocks: Literal["end", "braces", "indentation"]
    first_index: int = 1
    entries: str = "["
    """The bracket of an index."""
    assignments: tuple[str, ...] = ("=",)
    powers: Literal["left", "right"] = "right"
    """Which power of a^b^c is taken first."""
    has_matrices: bool = False
    """[a b; c d] is a matrix, ' transposes, * multiplies matrices, and .* their entries."""
    has_chains: bool = False
    """a < b < c is two comparisons."""
    shares_arrays: bool = False
    """After b = a, an assignment to b[1] changes a too."""
    grows_arrays: bool = False
    """An assignment beyond the end of an array lengthens it."""
    returns_last: bool = False
    """A function without `return` gives the value of its last statement."""
    leaves_loops: tuple[str, str] = ("break", "continue")


_NAME = r"[^\W\d][\w.]*+"

BERTINI = Language(
    "Bertini",
    rf"(?:^|;)[ \t]*+(?:hom_)?variable(?:_group)? ++{_NAME}[\w\s,]*+;",
    comments=r"%[^\n]*+|\bCONFIG\b[\s\S]*?\bEND\b;?|\bINPUT\b|\bEND\b[\s\S]*+|\n",
    blocks="end",
    powers="left",
)
R = Language(
    "R",
    r"(?:<-|=|\A)\s*+(?:function|\\) *+\((?!.*\\\))",
    comments=r"#[^\n]*+",
    blocks="braces",
    assignments=("<-", "="),
    grows_arrays=True,
    returns_last=True,
    leaves_loops=("break", "next"),
)
PYTHON = Language(
    "Python",
    rf"^[ \t]*+def ++{_NAME} *+\(|\blambda ++{_NAME}[\w, =.]*+:",
    comments=r"#[^\n]*+|\\[ \t]*+\n",
    blocks="indentation",
    first_index=0,
    has_chains=True,
    shares_arrays=True,
)
MATLAB = Language(
    "MATLAB",
    rf"^[ \t]*+function\b *+(?:{_NAME}|\[[\w, ~]*+\]) *+=|@ *+\(",
    comments=r"(?m:^[ \t]*+%\{[ \t]*+$[\s\S]*?^[ \t]*+%\})|[%#][^\n]*+|\.\.\.[^\n]*+\n",
    blocks="end",
    entries="(",
    powers="left",
    has_matrices=True,
    grows_arrays=True,
)
JULIA = Language(
    "Julia",
    rf"^[ \t]*+(?:function ++{_NAME}!?\(|{_NAME}!?\((?:[^()\n]|\([^()\n]*+\))*+\) *+=(?!=))|->",
    comments=r"#=[\s\S]*?=#|#[^\n]*+|@(?:inbounds|simd|fastmath|views?|inline)\b",
    blocks="end",
    has_matrices=True,
    has_chains=True,
    shares_arrays=True,
    returns_last=True,
)

_COMMENTS = re.compile(r'(?m)"""[\s\S]*?"""|#[^\n]*+|(?:^|(?<=;))[ \t]*+%[^\n]*+')


def language_of(text: str) -> Language | None:
    """None if the text defines no function."""
    code = _COMMENTS.sub("", text)
    languages = BERTINI, PYTHON, MATLAB, R, JULIA
    return next((language for language in languages if re.search(language.head, code, re.MULTILINE)), None)


def with_head(text: str) -> str:
    """A Python formula in x[0], x[-1] or x[1:] is a function of x."""
    indexed = {*re.findall(r"(?<![\w.])([^\W\d]\w*+)\[", text)}
    is_python = re.search(r"\w\[(?:0|-[0-9]|[-0-9]*+:)", text) and "=" not in text
    return (
        f"lambda {indexed.pop()}: {text}"
        if is_python and len(indexed) == 1 and not language_of(text)
        else text
    )
