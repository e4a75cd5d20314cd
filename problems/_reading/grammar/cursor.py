"""The place that the grammar has reached in a text."""

from ..._input import limits
from ..._input.errors import quoted
from ..text.latex import is_latex
from ..text.tokens import CLOSING, RELATIONS, Misread, Token, tokens
from ..text.wrapping import cleaned, unwrapped
from .notations import Home, Notation
from .tree import Doubt, Span
from .vocabulary import KEYWORDS, Vocabulary

_OPERANDS = ("number", "name", *CLOSING, "√", "∛", "∑", "∏", "\\frac", "\\sqrt")


class Cursor:
    def __init__(self, written: str, vocabulary: Vocabulary, most: int, home: Home | None) -> None:
        self.vocabulary, self.home = vocabulary, home
        self.notation = home.notation if home else Notation.PLAIN
        self.doubts: list[Doubt] = []
        self.text = unwrapped(cleaned(written), vocabulary.means_something).text
        found = tokens(self.text, most)
        self.size = len(found)
        self._left = list(vocabulary.refined(found))[::-1]
        self.last = Token("end", "")
        self._depth = 0
        self.open_bars = 0  # since the last bracket was opened
        self.is_latex = is_latex(written)
        self.is_typeset = self.is_latex or not written.isascii()

    @property
    def next(self) -> Token:
        return self._left[-1]

    def ahead(self, count: int) -> Token:
        """0 is the next one."""
        return self._left[max(-1 - count, -len(self._left))]

    def since(self, start: int) -> Span:
        return Span(self.text, start, self.last.end)

    def take(self, *kinds: str) -> bool:
        if self._left[-1].kind not in kinds:
            return False
        self.last = self._left.pop()
        return True

    def word(self, word: str) -> bool:
        return self._left[-1].text == word and self.take("name")

    @property
    def gap(self) -> str:
        """What stands between the last token and the next."""
        return self.text[self.last.end : self.next.start]

    @property
    def at_operand(self) -> bool:
        """Whether something follows that no operator joins to what went before."""
        token = self._left[-1]
        if token.kind == "|":
            return not self.open_bars
        return token.kind in _OPERANDS and token.text not in KEYWORDS

    @property
    def at_loop(self) -> bool:
        """Whether a comma and a loop follow."""
        return self.next.kind == "," and self.ahead(1).text == "for" and self.ahead(2).kind == "name"

    def is_function(self, token: Token) -> bool:
        vocabulary = self.vocabulary
        return (
            token.kind == "name"
            and vocabulary.is_function(token.text)
            and not vocabulary.declared_as(token.text)
        )

    def descend(self) -> None:
        if self._depth > limits.NESTING:
            raise too_deep()
        self._depth += 1

    def ascend(self) -> None:
        self._depth -= 1

    def expect(self, kind: str) -> None:
        found = self.next
        if self.take(kind):
            return
        if found.kind == "end":
            raise Misread(f"leaves a bracket open; add the missing {quoted(kind)}")
        if found.kind in CLOSING.values():
            raise Misread(f"has a {quoted(found.text)} that matches no opening bracket; pair the brackets")
        if found.kind == "=":
            raise Misread("has an '=' out of place; only an equation may have one, between its two sides")
        if found.kind == ",":
            raise stray_comma()
        if found.kind in RELATIONS:
            raise Misread(f"has {quoted(found.text)}; only equations are supported, not inequalities")
        raise Misread(f"has {quoted(found.text)} out of place, after {quoted(self.last.text)}; correct it")


def too_deep() -> Misread:
    return Misread(f"is nested more than {limits.NESTING} deep; use fewer brackets")


def stray_comma() -> Misread:
    return Misread("has a comma; write decimals with a point, and each formula as a string of its own")
