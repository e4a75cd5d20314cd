"""A table as a LaTeX fragment that needs no package, and fits the text of the class `article`.

A table here is its columns, each with its heading first. Our numbers are set as mathematics.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from broydenlab._presentation.escaping import for_latex

Columns = Sequence[Sequence[str]]
Rows = Sequence[Sequence[str]]

# In points, for the 7-point type of a 10-point article.
_PAGE = 344
_LEAST_GAP, _MOST_GAP = 2, 5  # on each side of a column
_NARROWEST = 70  # column whose text is wrapped
_WIDTHS = {
    **dict.fromkeys("ijl.,:;'![]|", 2.3),
    **dict.fromkeys(" f-", 2.7),
    **dict.fromkeys("rst()_I", 3.2),
    **dict.fromkeys("cez", 3.6),
    **dict.fromkeys("0123456789ago–*/‖", 4.0),
    **dict.fromkeys("bdhknpquvxy", 4.4),
    **dict.fromkeys("mMW%…", 7.5),
}
_OTHER_WIDTH = 6.1
_MINUS, _TIMES_TEN, _SMALL_MINUS, _SMALL_DIGIT = 6.3, 11, 5.5, 3.5
_PAGE_HEIGHT = 384  # of the lines of one tabular, which cannot break across pages
_GAP_TO_GROW = 3  # that a larger type must leave

_NAMES = "problem"  # the heading of the one column that has a user's free text

_REAL = r"(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]\d+|e\d{1,3})?"
_NUMBER = (
    r"(?:(?<![^\s=,:±–])|(?<=(?<!\S)[(\[]))"  # one that stands as a word, and so is no part of a name
    rf"(?P<number>[+-]?{_REAL}(?:(?:[+-]{_REAL})?[ij])?)(?=[\s,;:)\]–%]|[.*]?$|\.\s)"
)
_TO_TYPE = (r"`[^`]+`", r"--[\w-]+[ =]\S+")
_POWER = re.compile(r"([\d.]+)e([+-]?\d+)")


class Size(NamedTuple):
    """Of type. It is `scale` times as wide as the smallest, and its lines are `leading` points apart."""

    name: str
    scale: float
    leading: float
    of_notes: str = ""


_SMALLEST = Size("scriptsize", 1, 8)
_LARGER = (
    Size("normalsize", 1.28, 12, r"\footnotesize"),
    Size("small", 1.18, 11, r"\footnotesize"),
    Size("footnotesize", 1.08, 9.5),
)


def fits(columns: Columns) -> bool:
    """Perhaps with one column of words wrapped."""
    return _room(columns) >= 0 or _wrapped(columns) is not None


def largest_size(parts: Sequence[Columns]) -> Size:
    """For all the parts of one table. It fits the width, and costs no further break of the page."""

    def suits(columns: Columns, size: Size) -> bool:
        rows = list(zip(*columns, strict=True))[1:]
        pages, fewest = (len(list(_pages(rows, len, x))) for x in (size, _SMALLEST))
        return _gap(columns, size) >= _GAP_TO_GROW and pages <= fewest

    return next((size for size in _LARGER if all(suits(part, size) for part in parts)), _SMALLEST)


def typeset(text: str, names: Sequence[str] = ()) -> str:
    """With mathematics for each number that has a sign or an exponent, but in `names` and in commands."""
    kept = [*_TO_TYPE, *(re.escape(name) for name in sorted(names, key=len, reverse=True))]
    pieces, end = [], 0
    for found in re.finditer("|".join([*kept, _NUMBER]), text):
        if found["number"] and (formula := _formula(found["number"])):
            pieces += [for_latex(text[end : found.start()]), formula]
            end = found.end()
    return "".join([*pieces, for_latex(text[end:])])


def _formula(number: str) -> str:
    """It is empty if the number looks the same as text."""

    def power(found: re.Match[str]) -> str:
        factor, exponent = found[1], int(found[2])
        return (rf"{factor}\cdot" * (factor != "1") + f"10^{{{exponent}}}") if exponent else factor

    return f"${_POWER.sub(power, number)}$" * any(sign in number for sign in "+-e")


def _title(text: str) -> str:
    """It begins with a user's name, so that only the values of settings are taken for numbers."""
    pieces = re.split(r"((?<= = )\S+)", text)
    return "".join(typeset(x) if place % 2 else for_latex(x) for place, x in enumerate(pieces))


def table(
    entries: list[list[str]],
    is_right: Sequence[bool],
    title: str,
    notes: Sequence[str],
    size: Size = _SMALLEST,
) -> str:
    """`entries` are its rows."""
    columns = list(zip(*entries, strict=True))
    gap = min(max(_gap(columns, size), _LEAST_GAP), _MOST_GAP)
    place, width = (_room(columns) < 0 and _wrapped(columns)) or (0, math.inf)
    named = {title, *(name for column in columns if column[0] == _NAMES for name in column)}
    names = [name for name in named if typeset(name) != for_latex(name)]

    def line(row: Sequence[str]) -> str:
        texts = [
            for_latex(x) if head == _NAMES else typeset(x) for head, x in zip(entries[0], row, strict=True)
        ]
        if _width(row[place]) > width:
            side = "left" if is_right[place] else "right"
            texts[place] = (
                rf"\parbox[t]{{{width / _PAGE:.2f}\linewidth}}{{\ragged{side} {texts[place]}\strut}}"
            )
        return " & ".join(texts) + r" \\"

    def height(rows: Rows) -> int:
        """In lines, of which a wrapped text may take one more than its width says."""
        return sum(1 + int(1.25 * x / width) * (x > width) for x in (_width(row[place]) for row in rows))

    lines = [
        rf"\begin{{center}}\{size.name}\setlength{{\tabcolsep}}{{{int(gap * 2) / 2:g}pt}}"
        r"\renewcommand{\arraystretch}{1.2}\medmuskip=0mu\interlinepenalty=10000"
    ]
    if title:
        lines.append(rf"\textbf{{\boldmath {_title(title)}}}\par\nopagebreak\smallskip")
    for page in _pages(entries[1:], height, size):
        lines += [rf"\begin{{tabular}}{{{''.join('lr'[x] for x in is_right)}}}", r"\hline", line(entries[0])]
        for block in page:
            lines += [r"\hline", *map(line, block)]
        lines += [r"\hline", r"\end{tabular}\par\smallskip"]
    lines += [size.of_notes] * bool(notes and size.of_notes)
    lines += [re.sub(r"`([^`]+)`", r"\\texttt{\1}", typeset(note, names)) + r"\par" for note in notes]
    return "\n".join([*lines, r"\end{center}"]) + "\n"


def _pages(rows: Rows, height: Callable[[Rows], int], size: Size) -> Iterator[list[list[Sequence[str]]]]:
    """Each has its blocks. If rows continue the one above, as an empty first entry shows, they are one."""
    has_blocks = bool(rows) and bool(rows[0][0]) and not all(row[0] for row in rows)
    most = _PAGE_HEIGHT // size.leading
    blocks: list[list[Sequence[str]]] = []
    for row in rows:
        if not blocks or (has_blocks and row[0]) or height([*blocks[-1], row]) > most:
            blocks.append([])
        blocks[-1].append(row)
    page: list[list[Sequence[str]]] = []
    for block in blocks:
        if page and sum(map(height, [*page, block])) > most:
            yield page
            page = []
        page.append(block)
    yield page


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    """A little more than it takes. A character that LaTeX lacks is as wide as its code."""
    if not text.isascii():
        text = "".join(code if "U+" in (code := for_latex(f"a{c}")[1:]) else c for c in text)
    formulas = (found["number"] for found in re.finditer(_NUMBER, text))
    return _as_text(text) + sum(max(_as_formula(x) - _as_text(x), 0) for x in formulas)


def _as_text(text: str) -> float:
    return sum(_WIDTHS.get(character, _OTHER_WIDTH) for character in text)


def _as_formula(number: str) -> float:
    exponents = [int(exponent) for _, exponent in _POWER.findall(number) if int(exponent)]
    rest = _POWER.sub(r"\1", number)
    signs = rest.count("-") + rest.count("+")
    powers = (_TIMES_TEN + _SMALL_MINUS * (x < 0) + _SMALL_DIGIT * len(str(abs(x))) for x in exponents)
    return _as_text(re.sub("[+-]", "", rest)) + _MINUS * signs + sum(powers)


def _gap(columns: Columns, size: Size) -> float:
    """What the page leaves on each side of each column."""
    return (_PAGE - size.scale * sum(max(map(_width, set(x))) for x in columns)) / (2 * len(columns))


def _room(columns: Columns) -> float:
    return (_gap(columns, _SMALLEST) - _LEAST_GAP) * 2 * len(columns)


def _wrapped(columns: Columns) -> tuple[int, float] | None:
    """The place of the widest column, and the width that is left for it, if its words allow that."""
    widths = [max(map(_width, set(column))) for column in columns]
    place = widths.index(max(widths))
    left = widths[place] + _room(columns)
    longest = max(_width(word) for entry in columns[place] for word in entry.split() or [""])
    return (place, left - 2) if left - 2 >= max(longest, _NARROWEST, widths[place] / 2.5) else None
