"""What the names in a text stand for: x_1, x₁ and x(1) may all be one variable, and xy a product.

For a name that means nothing, a guess is offered only where it cannot make another problem of the text.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice, pairwise

from ..._input.errors import quoted
from ..text.latex import GREEK
from ..text.tokens import CLOSING, Misread, Token, two_readings
from .spellings import REDUCTIONS, is_foreign, is_of_normal

KEYWORDS = ("for", "step", "in", "if", "else", "and", "or")
ELEMENTARY = re.compile(
    r"(?:a|ar|arc)?(?:sin|cos|tan|cot|sec|csc)h?|exp|ln|log(?:_?[0-9]+|_\w)?|sqrt|erfc?|sgn"
)
"""The functions that print writes without brackets."""

_IN_WORDS = str.maketrans({letter: name for name, letter in GREEK.items()})
_LETTER = re.compile(r"[^\W\d_](?:_?[0-9]+|_[^\W\d_])?")
_LONGEST_PRODUCT = 24  # characters of a name that is tried as a product
_NO_PRODUCTS = {*GREEK, "inf", "nan", "eps", "tol", "lam"}


def spelling(name: str) -> str:
    """The same for all ways to write one name: α and alpha, or x1, x_1, x[1] and x(1)."""
    return re.sub(r"[\\_\[\](){} ]", "", name.translate(_IN_WORDS))


def is_constant(name: str) -> bool:
    return name.lower() in ("pi", "π", "e") or name in ("M_PI", "M_E", "True", "true")


class Vocabulary:
    def __init__(self, declared: Iterable[str], functions: Collection[str]) -> None:
        self.plain: dict[str, int] = {}  # with their places
        self.indexed: set[str] = set()
        self.functions = functions
        self._by_spelling: dict[str, list[str]] = {}
        self._declared_indices: set[str] = set()
        for name in declared:
            stem, bracket, index = name.partition("[")
            if bracket:
                self._declared_indices.update(re.findall(r"[^\W\d]\w*", index))
            if stem not in self.plain and stem not in self.indexed:
                self._by_spelling.setdefault(spelling(stem), []).append(stem)
            if bracket:
                self.indexed.add(stem)
            else:
                self.plain[stem] = len(self.plain)
        self.indices = self._declared_indices
        self.indices_around: set[str] = set()  # those of the family whose member the text is
        self.arguments: Collection[str] = ()  # those of the function whose body it is

    def is_function(self, name: str) -> bool:
        return name.rpartition(".")[2].lower() in self.functions or is_foreign(name)

    def is_entry(self, name: str, is_numbered: bool) -> bool:
        """Whether the name, before a round bracket with or without a whole number in it, is a vector's."""
        return self.declared_as(name) in self.indexed or (is_numbered and not self.is_function(name))

    def declared_as(self, name: str) -> str | None:
        """The variable, parameter or index that has this name, or alone has another spelling of it."""
        if name in self.plain or name in self.indexed or name in self.indices:
            return name
        found = self._by_spelling.get(spelling(name), [])
        return found[0] if len(found) == 1 and not is_constant(name) else None

    def member(self, stem: str, index: str, bracket: str) -> str | None:
        """x1 for x(1). A parameter x0 beside variables from x1 on leaves open where x[0] counts from."""
        zeroth, first = (self.plain.get(self.declared_as(f"{stem}{k}") or "", -1) for k in (0, 1))
        return None if bracket == "[" and zeroth > first >= 0 else self.declared_as(stem + index)

    def means_something(self, name: str) -> bool:
        return bool(self.declared_as(name) or self._subscripted(name) or self.declared_as(f"{name}1"))

    def refined(self, found: Sequence[Token]) -> Iterator[Token]:
        """The tokens, with a name that means nothing cut into those of which it is the product."""
        self.indices = self._declared_indices | self.indices_around | loop_indices(found)
        for token, following in pairwise(found):
            name = token.text
            if token.kind == "number":
                self._check_exponent(name)
            if token.kind != "name" or self._is_ours(name):
                yield token
                continue
            start = token.start
            for piece in self._pieces(name, following.kind):
                yield from self._tokens_of(piece, start)
                start += len(piece)
        yield found[-1]

    def _check_exponent(self, number: str) -> None:
        """Fortran's 2d-1 is another formula where d is declared."""
        found = re.search(r"([dD])([-+]?)[0-9]+$", number)
        if found and self.declared_as(found[1] if found[2] else found[0]):
            mantissa = number[: found.start()]
            raise two_readings(number, f"{mantissa}e{found[0][1:]}", f"{mantissa}*{found[0]}")

    def _is_ours(self, name: str) -> bool:
        is_word = name in KEYWORDS or is_constant(name) or name.lower() in self.functions
        return is_word or name in self.arguments or bool(self.declared_as(name))

    def _is_value(self, name: str) -> bool:
        return bool(self.declared_as(name) or self._subscripted(name))

    def _pieces(self, name: str, following: str) -> list[str]:
        factors = None if self._subscripted(name) else factors_in(name, self._is_value, following)
        if factors and is_foreign(name) and not is_of_normal(name) and following in CLOSING:
            if any(map(self._is_value, factors)):
                raise two_readings(f"{name}(…)", f"the function {name}", "*".join(factors) + "(…)")
            return [name]
        return factors or [name]

    def _subscripted(self, name: str) -> tuple[str, str] | None:
        """u_i or u3 as a member of the family u."""
        found = self.indexed and len(name) < 99 and re.fullmatch(r"(\w+?)_?([0-9]{1,9}|[^\W\d_])", name)
        if not found or self.declared_as(found[1]) not in self.indexed:
            return None
        return (found[1], found[2]) if found[2].isdigit() or found[2] in self.indices else None

    def _tokens_of(self, name: str, start: int) -> Iterator[Token]:
        end = start + len(name)
        if self._is_ours(name) or not (member := self._subscripted(name)):
            yield Token("name", name, start, end)
            return
        stem, index = member
        kinds = ("name", "[", "number" if index[0] in "0123456789" else "name", "]")
        for kind, text in zip(kinds, (stem, "[", index, "]"), strict=True):
            yield Token(kind, text, end - len(index) if kind == "number" else start, end)


def factors_in(name: str, is_declared: Callable[[str], bool], following: str) -> list[str] | None:
    """The one way to cut a name into declared letters, pi and elementary functions, if there is just one."""

    def is_factor(piece: str, is_last: bool) -> bool:
        if piece == "e" and is_last and following == "^":
            return True
        if _LETTER.fullmatch(piece):
            return piece == "π" or is_declared(piece)
        return piece == "pi" or (piece != name and bool(ELEMENTARY.fullmatch(piece)))

    ways: list[list[list[str]]] = [[[]]]  # at most two for each beginning of the name
    if len(name) > _LONGEST_PRODUCT or name.lower() in _NO_PRODUCTS:
        return None
    for end in range(1, len(name) + 1):
        longer = (
            [*way, name[start:end]]
            for start in range(end)
            if ways[start] and is_factor(name[start:end], end == len(name))
            for way in ways[start]
            if name[start:end] not in way[-1:]  # xx is a slip sooner than a square
        )
        ways.append(list(islice(longer, 2)))
    return ways[-1][0] if len(ways[-1]) == 1 else None


def loop_indices(found: Sequence[Token]) -> set[str]:
    """The names that a loop of the text binds, which its body uses before the loop is read."""
    if not any(token.text in ("for", "∑", "∏") or token.text in REDUCTIONS for token in found):
        return set()
    indices = set()
    for place in range(2, len(found) - 1):
        earlier, before, token, after = found[place - 2 : place + 2]
        is_listed = earlier.kind == "," and before.kind in ("(", "{") and after.kind == ","
        is_set = after.text == "=" and before.kind in (",", "[")
        if token.kind == "name" and (before.text == "for" or is_listed or is_set):
            indices.add(token.text)
    return indices


_FUNCTIONS = {
    "sqr": "write sqrt(x) for the root, or x^2 for the square",
    "lg": "write log10(x) or log2(x), whichever you mean",
    "w": "write lambertw(x) for Lambert's function, or declare it and write * for a product",
    "ψ": "write digamma(x) for that function, or declare it and write * for a product",
    "dsign": "write abs(a)*sign(b) for Fortran's sign(a, b), which differs from it only at b = 0",
    **dict.fromkeys(["norm", "dot"], "there are no vectors, so write it out, as in sum(x[j]^2 for j = 1..n)"),
    **dict.fromkeys(["diff", "derivative", "d"], "write out a derivative, and declare a factor"),
}


_ELSEWHERE = re.compile(
    r"(?:inv|a|arc|log)?(?:zeta|ζ|beta|erf.*|airy.*|ellip.*|fresnel.*|bessel.*|legendre.*|logit|expit|sigmoid"
    r"|logistic|probit|softplus|relu|gamma.*|sinus|cosinus|round|floor|ceil|frac|[ab]i|[ecsl]i|[yik]_?[0-9]+"
    r"|phi|φ|.*[cp]df|[pdq]norm)(?:inv)?"
)
"""Functions of mathematics and of its libraries, of which most are not known here."""


def unknown_function(name: str, functions: Collection[str]) -> Misread:
    advice = "docs/formulas.md lists the functions"
    if name.lower() in _FUNCTIONS:
        advice = _FUNCTIONS[name.lower()]
    elif bessel := re.fullmatch("([YIK])_?([0-9]+)", name):
        advice = f"write bessel{bessel[1].lower()}({bessel[2][:9]}, x) for Bessel's, or declare a factor"
    elif meant := _slip_for(name, functions):
        advice = f"did you mean {meant}?"
    elif len(name) <= 2 or name in GREEK:
        advice = "if it is a vector, declare its entries as variables; if a factor, declare it as a parameter"
    return Misread(f"calls the unknown function {quoted(name)}; {advice}")


def may_be_function(name: str, functions: Collection[str]) -> bool:
    """Whether name(x) = … is likelier to be an equation than the definition of a function."""
    lower = name.lower()
    is_known = lower in functions or is_foreign(name) or lower in _FUNCTIONS or _ELSEWHERE.fullmatch(lower)
    return bool(is_known or _slip_for(name, functions))


def without_argument(name: str) -> Misread:
    return Misread(f"has {name} without an argument in brackets; write {name}(x), or {name}(x)^2")


def unknown_name(name: str, declared: Collection[str], functions: Collection[str]) -> Misread:
    if name.lower() in functions and name not in GREEK:
        return without_argument(name)
    advice = "declare it as a variable or parameter"
    if meant := _slip_for(name, declared):
        advice = f"did you mean {quoted(meant)}? If not, {advice}"
    elif (parts := re.fullmatch(r"(\D+)([0-9]{1,3})", name)) and parts[1] in declared:
        advice += f", or write {parts[1][:20]}^{parts[2]} if it is a power that lost its superscript"
    elif name in ("i", "I", "j"):
        advice += ", or set complex = true for the imaginary unit"
    elif name.rpartition(".")[2].lower() in ("inf", "infinity", "nan", "oo"):
        advice = "give a finite number"
    return Misread(f"has the unknown name {quoted(name)}; {advice}")


def _slip_for(word: str, known: Collection[str]) -> str | None:
    """The name that differs in letter case, or by two letters swapped, or in a long word by one left out.

    Names that are merely alike are as a rule other things: sinc and sin, x12 and x1, beta and zeta.
    """
    typed = word.lower()[:40]
    swapped = {
        typed[:k] + typed[k + 1] + typed[k] + typed[k + 2 :]
        for k in range(len(typed) - 1)
        if len(typed) > 2 and typed[k : k + 2].isalpha()
    }
    for name in known:
        plain = name.lower()
        shortened = (plain[:k] + plain[k + 1 :] for k in range(1, len(plain) - 1) if plain[k].isalpha())
        if plain == word.lower() or plain in swapped or (len(plain) > 5 and typed in shortened):
            return name
    return None
