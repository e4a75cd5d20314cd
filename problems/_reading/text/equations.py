"""Cuts a text into its equations.

A family is "f; g for i = 1..n", and one of its members "f for i = 3". Several equations may also come as a
MATLAB vector, a Python list, in PHCpack's format or as aligned LaTeX.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..._input.errors import quoted
from .latex import is_latex
from .tokens import CLOSING, NUMBER, Misread
from .wrapping import cleaned, without_head

_PARTS = re.compile(r"[(\[{]|[)\]}]|;|(?<!\w)for\s+[^\W\d]\w*(?:\s*=|\s+in\b)")
_BINDING = re.compile(r"([^\W\d]\w*) = (-?[0-9]{1,18})")


def family_parts(text: str) -> tuple[list[str], str]:
    """The formulas, and the `for` that they share. It is empty if the text is no family."""
    depth, cuts = 0, [-1]
    for match in _PARTS.finditer(text) if "for" in text and not member_parts(text)[1] else ():
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if depth == 0 and match[0] not in ")]}":
            cuts.append(match.start())
            if match[0] != ";":
                bodies = [text[i + 1 : j].strip() for i, j in pairwise(cuts)]
                return list(filter(None, bodies)) or [""], text[match.start() :]
    return [text], ""


def member_text(body: str, indices: Mapping[str, int]) -> str:
    """A bare number stays one, since a root's digits say how near it is."""
    if not indices or NUMBER.fullmatch(body.lstrip("+-− ")):
        return body
    return f"{body} for {bindings(indices)}"


def member_parts(text: str) -> tuple[str, dict[str, int]]:
    """The formula, and the values of its indices."""
    body, found, tail = text.rpartition(" for ")
    pairs = [_BINDING.fullmatch(part) for part in tail.split(", ")] if found else []
    indices = {pair[1]: int(pair[2]) for pair in pairs if pair}
    return (body, indices) if indices and len(indices) == len(pairs) else (text, {})


def bindings(indices: Mapping[str, int]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in indices.items())


def described(text: str) -> str:
    """For a message. However long the formula is, the indices show."""
    body, indices = member_parts(text)
    return quoted(body) + (f" for {bindings(indices)}" if indices else "")


def as_equation(text: str) -> str:
    """With "= 0" where there is no right side."""
    bodies, loops = family_parts(text)
    if not loops:
        body, indices = member_parts(text)
        bodies, loops = [body], (indices and f"for {bindings(indices)}") or ""
    whole = [body if _has_sides(body) else f"{body} = 0" for body in bodies]
    return f"{'; '.join(whole)} {loops}".rstrip()


def _has_sides(formula: str) -> bool:
    depth = 0
    for character in formula:
        depth += (character in "([{") - (character in ")]}")
        if character == "=" and depth == 0:
            return True
    return False


_MARKS = re.compile(r"[][(){};,\n]|&&|(?<=\s)and(?=\s)|\bfor\b")
_LIST = re.compile(
    r"(?:[^\W\d]\w*+(?:[(\[][\w ,]*+[)\]])? *+:?= *+)?"
    r"(?:(?:\w++\.)?(?:array|asarray|Matrix|matrix|vec|c)(?=\())?"
    r"(?P<list>[(\[{].*[)\]}])(?:\.?'|\^\{?T\}?)?",
    re.DOTALL,
)
_OPEN_END = (*"+-*/^=<>", " for")


class Cut(NamedTuple):
    equations: list[str]
    arguments: tuple[str, ...]
    """Those of the function that the text defined, in their order."""


def ways_to_cut(texts: Sequence[str]) -> list[Cut]:
    """The equations in these texts. A text that holds one is left as it was written.

    A line that starts with a sign can go on with the line before, or be an equation. So there are two ways,
    of which only one can give as many equations as there are variables.
    """
    return [_all_cut(texts, at_signs) for at_signs in (False, True)]


def _all_cut(texts: Sequence[str], at_signs: bool) -> Cut:
    equations, arguments = [], tuple[str, ...]()
    for text in texts:
        found = _cut(text, at_signs) if re.search(r"[;,\n\r&\\]|\s(?:and|for)\s", text) else Cut([text], ())
        equations += found.equations
        arguments = arguments or found.arguments
    return Cut(equations, arguments)


def _cut(written: str, at_signs: bool) -> Cut:
    try:
        text, arguments, _ = without_head(_without_count(cleaned(written)))
    except Misread:  # which is said when the equation is read
        return Cut([written], ())
    is_listed = False
    for _ in range(3):  # np.array([[…]])
        found = _LIST.fullmatch(text)
        if not found or any(depth == 0 for _, depth in list(_depths(found["list"]))[:-1]):
            break
        text, is_listed = found["list"][1:-1].strip(), True
    marks = [mark for mark, depth in _depths(text) if depth == 0 and mark[0] not in CLOSING.values()]
    if any(mark[0] == "for" for mark in marks):  # a family, whose commas and semicolons are its own
        is_plain = family_parts(written)[1] == family_parts(text)[1]
        return Cut([written if is_plain else text], arguments)
    is_punctuated = any(mark[0] == ";" for mark in marks)
    places = [mark.span() for mark in marks if _separates(mark, is_listed, is_punctuated, at_signs)]
    starts, ends = [0, *(end for _, end in places)], [*(start for start, _ in places), len(text)]
    parts = [part for i, j in zip(starts, ends, strict=True) if (part := text[i:j].strip(" \t\n,"))]
    if len(parts) > 1 and all(re.match(rf"\(?{k}[.)] ", part) for k, part in enumerate(parts, 1)):
        raise Misread("has lines that start with 1, 2, …, which can be factors or numbering; leave that out")
    if is_latex(written):  # x^2y has one reading only there
        parts = [f"${part}$" if "^" in part and not is_latex(part) else part for part in parts]
    is_commented_out = bool(parts and family_parts(written)[1])
    return Cut(parts if len(parts) > 1 or is_commented_out else [written], arguments)


def _without_count(text: str) -> str:
    """PHCpack starts with the number of equations, and anything may follow the last."""
    found = re.match(r"\s*+([0-9]{1,4})(?: ++[0-9]++)?[ \t]*+\n", text)
    if not found or not 0 < int(found[1]) <= text.count(";"):
        return text
    return ";".join(text[found.end() :].split(";")[: int(found[1])])


def _depths(text: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each bracket and possible separator, with the number of brackets that are open after it."""
    depth = 0
    for mark in _MARKS.finditer(text):
        depth += (mark[0] in CLOSING) - (mark[0] in CLOSING.values())
        yield mark, depth


def _separates(mark: re.Match[str], is_listed: bool, is_punctuated: bool, at_signs: bool) -> bool:
    text, (start, end) = mark.string, mark.span()
    if mark[0] == ",":
        is_decimal = text[start - 1 : start].isdigit() and text[end : end + 1].isdigit()
        return not is_decimal or (is_listed and not is_punctuated)
    if mark[0] != "\n":
        return True
    before, after = text[max(start - 200, 0) : start].rstrip(), text[end : end + 200].lstrip()
    if before.endswith(_OPEN_END) or after.startswith((*"*/^=", ".*", "./", ".^")):
        return False
    could_go_on = after.startswith(("+", "-")) or (before[-1:].isalpha() and after.startswith(("(", "[")))
    return not could_go_on or (at_signs and not is_punctuated)
