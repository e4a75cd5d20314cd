"""The tokens of a function's text. Comments are left out, and Python's indentation becomes braces."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from ..._input import limits
from ..._input.errors import quoted
from ..text.tokens import CLOSING, Misread, normalised
from .languages import JULIA, PYTHON, Language, R


class Token(NamedTuple):
    kind: str  # "number", "name", "text", "\n", "eof", or the sign itself
    text: str
    line: int
    is_spaced: bool = False


_SIGNS = (
    r"\.?(?:\*\*|[-+*/^\\<>=~!])=|<<?-|->|::|@\.|\.?(?:\*\*|//|[-+*/^\\<>'&|])|\.=|&&|\|\||%[^\s%]{0,3}%|\S"
)
_TOKEN = (
    r"(?P<number>(?:[0-9][0-9_]*+(?:\.(?![*/^\\'])[0-9_]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)"
    r"|(?P<name>[^\W\d]\w*+(?:(?:[.$]|::(?=[a-z]++[.(]))\w++)*+(?:!(?=\())?)"
    r'''|(?P<text>"""[\s\S]*?"""|"[^"\n]*+")|(?P<line>\n)|&&|\|\||'''
) + _SIGNS
_QUOTED = re.compile(r"'''[\s\S]*?'''|'[^'\n]*+'")
_SYNONYMS = {"**": "^", "**=": "^=", "~=": "!=", "≠": "!=", "≤": "<=", "≥": ">=", ".'": "'", "∈": "in"}
_SYNONYMS |= {"&&": "and", "||": "or", "%*%": "@", "%%": "%", "%/%": "//", "elseif": "elif", "~": "!"}
_SYNONYMS |= dict.fromkeys(("endfunction", "endfor", "endif", "endwhile"), "end")
UPDATES = {f"{dot}{sign}=": dot + sign for sign in "+-*/^" for dot in ("", ".")}
_WORDS = {"and", "or", "not", "in", "if", "elif", "else", "for", "while", "end", "return", "function"}


def nesting_of(token: Token) -> int:
    """In the number of open brackets."""
    return (token.kind in CLOSING) - (token.kind in CLOSING.values())


def _tokens(text: str, language: Language) -> Iterator[Token]:
    pattern, space = re.compile(_TOKEN), re.compile(rf"(?:{language.comments}|[^\S\n])*+")
    brackets, indents, last = list[str](), list[int](), Token("\n", "", 1)
    place, line = 0, 1
    while (start := space.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        is_spaced, line = start > place, line + text.count("\n", place, start)
        transposes = (
            language.has_matrices and not is_spaced and last.kind in ("name", "number", *")]'", "end")
        )
        found = (None if transposes else _QUOTED.match(text, start)) or pattern.match(text, start)
        assert found
        kind = found.lastgroup or ("text" if found.re is _QUOTED else found[0])
        word = _SYNONYMS.get(found[0], found[0])
        kind = "\n" if kind == "line" else word if kind == found[0] or word in _WORDS else kind
        if language is JULIA and word == "div" and is_spaced and not text.startswith("(", found.end()):
            kind = word
        if language is PYTHON and found[0] in ("^", "end", "function"):
            kind = "xor" if found[0] == "^" else "name"
        if language.blocks == "indentation" and last.kind == "\n" and kind != "\n":
            column = len(text[text.rfind("\n", 0, start) + 1 : start].expandtabs())
            while len(indents) > 1 and column < indents[-1]:
                indents.pop()
                yield Token("}", "", line)
            if not indents or column > indents[-1]:
                yield from [Token("{", "", line)] * bool(indents)
                indents.append(column)
        brackets[len(brackets) - (kind in CLOSING.values()) :] = [kind] * (kind in CLOSING)
        inside = brackets[-1] if brackets else ""
        ends_line = not inside or inside == ("[" if language.has_matrices else "{" * (language is R))
        if kind != "\n" or ends_line:
            yield (last := Token(kind, found[0], line, is_spaced))
        place, line = found.end(), line + found[0].count("\n")
    yield Token("\n", "", line)
    yield from [Token("}", "", line)] * max(0, len(indents) - 1)


class Scanner:
    """The place that the grammar has reached in a text."""

    def __init__(self, text: str, language: Language) -> None:
        code = normalised(text.replace("÷", " div ") if language is JULIA else text)
        found = list(islice(_tokens(code, language), limits.TOKENS + 1))
        if len(found) > limits.TOKENS:
            raise Misread(f"has more than {limits.TOKENS:,} symbols; shorten it")
        self._tokens, self._place = [*found, Token("eof", "", found[-1].line)], 0
        self._language = language
        self._spaces_separate = self._is_in_choice = False
        self._depth = 0

    def _ahead(self, count: int = 0) -> Token:
        return self._tokens[min(self._place + count, len(self._tokens) - 1)]

    def _take(self, *kinds: str) -> Token | None:
        if (token := self._ahead()).kind not in kinds:
            return None
        self._place += token.kind != "eof"
        return token

    def _word(self, *words: str) -> Token | None:
        """One that may also be a name, and is that where an operator follows."""
        is_word = self._ahead().text in words and self._ahead(1).kind not in ("=", "<-", "[", *UPDATES)
        return self._take("name") if is_word else None

    def _expect(self, *kinds: str) -> Token:
        if token := self._take(*kinds):
            return token
        if (token := self._ahead()).kind in ("\n", "eof"):
            raise Misread("ends too soon; complete it, and close its brackets")
        if token.kind == "xor":
            raise Misread("has ^, which is an exclusive or in Python; write ** for a power")
        raise Misread(
            f"has {quoted(token.text or 'an indentation')} where it cannot be read; rewrite the line"
        )

    def _skip(self, *kinds: str) -> None:
        while self._take(*kinds):
            pass

    @contextmanager
    def _inside(self, spaces_separate: bool = False, is_choice: bool = False) -> Iterator[None]:
        outer = self._spaces_separate, self._is_in_choice, self._depth
        if self._depth > limits.NESTING // 2:
            raise Misread(f"is nested more than {limits.NESTING // 2} deep; use local variables")
        self._spaces_separate, self._is_in_choice, self._depth = spaces_separate, is_choice, self._depth + 1
        try:
            yield
        finally:
            self._spaces_separate, self._is_in_choice, self._depth = outer
