"""Takes off what a formula is pasted with: comments, marks that continue a line, the head of a function."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from .latex import without_latex
from .tokens import Misread, normalised

_NAME = r"[^\W\d]\w*+"
_NAMES = rf"{_NAME}(?: *+, *+{_NAME})*+"
_REWRITTEN: list[tuple[str, Any]] = [
    (r"(?<!\S)![ \t]*+[A-Za-z]{2}[^\n]*+|#[^\n]*+|\(\*[^*]*+\*\)", ""),
    (r"(?m)(^[ \t]*+|[;,\[][ \t]*+)%[^\n]*+", r"\1"),
    (r"\.\.\.[ \t]*+(?:%[^\n]*+)?\n|(?<!\\)\\[ \t]*+\n", " "),
    (r"(?<!&)&[ \t]*+\n[ \t]*+&|\n {5}[@$&](?![=(])", ""),
    (r"(?<!&)&[ \t]*+\n", " "),
    (r"(?<=\w)\[\[([^][]*+)\]\]", r"[\1]"),
    (r"\bNormal\(\)", "Normal(0, 1)"),
    (r"\bNormalDistribution\[([^][]*+)\]", lambda found: f"Normal({found[1] or '0, 1'})"),
    (rf"(?<![\w.])({_NAME})\.\(", r"\1("),
    (rf"\bSubscript\[({_NAME}), *+(\w++)\]", r"\1_\2"),
    (r"""\b(Symbol|Float|Rational|Fraction|Decimal|mpf|S|sym|vpa)\((['"])([-+\w./]++)\2""", r"\1(\3"),
]
_DOTS = re.compile(
    rf"(?<![\w.])(?:for\s++)?({_NAME}) *+= *+([0-9]{{1,9}}) *+,(?: *+([0-9]{{1,9}}) *+,)? *+\.\.\. *+,?"
)
_HEADS = [
    rf"(?:{_NAME} *+= *+)?@ *+\( *+(?P<names>{_NAMES}) *+\)",
    rf"(?:{_NAME} *+= *+)?lambda ++(?P<names>{_NAMES}) *+:",
    rf"(?:{_NAME} *+:?= *+)?\(?(?P<names>{_NAMES})\)? *+->",
    rf"def ++{_NAME}\( *+(?P<all>{_NAME}) *+\):\s*+\(?(?P<names>{_NAMES})\)? *+= *+(?P=all)\s++return\b",
    rf"def ++{_NAME}\( *+(?P<names>{_NAMES}) *+\):\s*+return\b",
    rf"function ++(?:{_NAME} *+= *+)?{_NAME}!?\( *+(?P<names>{_NAMES}) *+\)\s*+(?:return\b)?",
    r"return\b(?= *+[\[(]| ++\w)",
]
_LABEL = re.compile(
    rf"(?P<name>{_NAME})(?P<index>[(\[][\w ,]*+[)\]])? *+(?P<sign>:=|=(?!=)|:)(?! *+[-+]?[0-9.]*+ *+\Z)"
)
_USUAL_LABELS = re.compile(
    r"(?i:f|fun|func|fcn|fvec|fval|eqn?s?|equations?|res|residuals?|sys|system|poly|expr|out)(?:_?[0-9]+)?"
)
_MAY_BIND = re.compile(r"[@:'\"]|->|function|[)\]}] *+&?=")
_SYMBOL = re.compile(rf"""\b(?:Symbol|sym)\(['"]({_NAME})['"]""")
# A dash that stands where an operand should: after an operator at the end of a line, or before an operator.
_BAR = re.compile(r"(?:^|[-+*/=(]) *+- *+$|- *+(?:[+*/=)]|-(?![^- ]))")


class Unwrapped(NamedTuple):
    text: str
    arguments: tuple[str, ...] = ()
    """Those of the function whose body the text was."""
    label: str = ""


def cleaned(text: str) -> str:
    """The text in the characters of the grammar, without comments, and with continued lines joined."""
    text = "\n".join(normalised(text).splitlines())
    for pattern, replacement in _REWRITTEN:
        text = re.sub(pattern, replacement, text)
    if re.search(r" \.[*/^] ", text):  # Julia, where 1//2 is a half
        text = re.sub(r"(\(-?|[-+] )([0-9]++) *+// *+(?=[0-9])", r"\1\2/", text)
    text = without_latex(text)
    return _DOTS.sub(_as_loop, text) if "..." in text else text


def _as_loop(match: re.Match[str]) -> str:
    """i = 1, ..., n"""
    index, first, second = match.groups()
    return f" for {index} = {first}.." if second is None or int(second) == int(first) + 1 else match[0]


def without_head(text: str) -> Unwrapped:
    """The body of `f = @(x) …`, `lambda x: …` or `def f(x): return …`, without its last punctuation."""
    text = _trimmed(text)
    for head in _HEADS:
        if found := re.match(head, text):
            body = text[found.end() :]
            if head.startswith("function"):
                body = body.removesuffix("end")
            return Unwrapped(_trimmed(body), tuple(re.findall(_NAME, found.groupdict().get("names", ""))))
    return Unwrapped(text)


def unwrapped(text: str, means_something: Callable[[str], bool]) -> Unwrapped:
    """Also without a label, as in `F(1) = …` or `eq1: …`.

    Only names that people use for labels count as one: any other may be a parameter that was not declared.
    """
    text, arguments, _ = without_head(text)
    found = _LABEL.match(text)
    if not found or means_something(found["name"]):
        return Unwrapped(text, arguments)
    inside = re.findall(_NAME, found["index"] or "")
    is_function = inside and found["index"][0] == "(" and re.fullmatch("[ghpGHP]_?[0-9]*", found["name"])
    if found["sign"] == "=" and not (is_function or _USUAL_LABELS.fullmatch(found["name"])):
        return Unwrapped(text, arguments)
    names = arguments or tuple(name.removesuffix("_") for name in inside)
    return Unwrapped(text[found.end() :].strip(), names, found["name"])


_AIM = re.compile(r"(\$*)\s*+\\?(min|max)(?:imi[sz]e)?(?:_\{[^{}]*+\}|_\w|:|(?=\s))\s*+(?!\([^()]*,)", re.I)
_OWN_NAMES = {
    "objective": re.compile(rf"\s*+({_NAME}) *+=(?!=)"),
    "residuals": re.compile(r"\s*+([rR](?:_?[0-9]++)?)(?:\([0-9]++\)|\[[\w ,]++\])? *+=(?!=)"),
}


def without_heading(text: str, posed_as: str, declared: Collection[str]) -> str:
    """Without `min` or `z =` before an objective, or `r1 =` before a residual.

    No count of the formulas would show that such a word has been taken for an unknown.
    """
    if posed_as == "objective" and (aim := _AIM.match(text.lstrip())) and aim[2] not in declared:
        if aim[2].lower() == "max":
            raise Misread("asks for a maximum; leave that word out, and give the negative of the function")
        text = aim[1] + text.lstrip()[aim.end() :]
    if posed_as in _OWN_NAMES and (own := _OWN_NAMES[posed_as].match(text)):
        rest = text[own.end() :].strip()
        is_declared = own[1] in declared or own[1].rstrip("_0123456789") in declared
        return text if is_declared or own[1] in re.findall(_NAME, rest) else rest
    return text


def arguments_in(texts: Iterable[object]) -> frozenset[str]:
    """The names that the texts bind: the arguments of the functions that they define, and quoted symbols."""
    names: set[str] = set()
    for text in texts:
        if isinstance(text, str) and _MAY_BIND.search(text):
            names.update(_SYMBOL.findall(text))
            with suppress(Misread):  # which is said when the equation is read
                names.update(unwrapped(cleaned(text), lambda _: False).arguments)
    return frozenset(names)


def _trimmed(text: str) -> str:
    text = text.strip().strip(";").rstrip(";,: \t\n").strip()
    return text[:-1] if re.search(r"(?:[^\W\d][0-9]*|[^\w.])\.\Z", text[-20:]) else text


def refuse_drawing(text: str) -> None:
    """Exponents on a line of their own would read as terms: "2" over "- x  + y" is not 2 - x + y."""
    lines = [line for line in text.split("\n", 20)[:20] if line.strip()]
    if any(_BAR.search(re.split("[#%!]", line)[0]) for line in lines[1:-1]):
        raise Misread("has dashes that can be a minus or a fraction bar; write it on one line")
    if len(lines) < 2 or not lines[0].startswith(" "):
        return
    above, below = lines[0].rstrip(), lines[1]
    column = len(above) - len(above.lstrip())
    if below[column - 1 : column].strip() and all(" " in pair for pair in zip(above, below, strict=False)):
        raise Misread("is drawn on several lines, with exponents above; print it on one, as str() does")
