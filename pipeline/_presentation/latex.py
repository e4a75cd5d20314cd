"""A table as a LaTeX fragment that needs no package, and fits the text of the class `article`.

A table here is its columns, each with its heading first.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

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
_LINES_PER_PAGE = 48  # a tabular cannot break across pages


def fits(columns: Columns) -> bool:
    """Perhaps with one column of words wrapped."""
    return _room(columns) >= 0 or _wrapped(columns) is not None


def table(entries: list[list[str]], is_right: Sequence[bool], title: str, notes: Sequence[str]) -> str:
    """`entries` are its rows."""
    columns = list(zip(*entries, strict=True))
    gap = min(_LEAST_GAP + max(_room(columns), 0) / (2 * len(columns)), _MOST_GAP)
    place, width = (_room(columns) < 0 and _wrapped(columns)) or (0, math.inf)

    def line(row: Sequence[str]) -> str:
        texts = list(map(for_latex, row))
        if _width(row[place]) > width:
            side = "left" if is_right[place] else "right"
            texts[place] = (
                rf"\parbox[t]{{{width / _PAGE:.2f}\linewidth}}{{\ragged{side} {texts[place]}\strut}}"
            )
        return " & ".join(texts) + r" \\"

    def height(rows: Rows) -> int:
        """In lines, of which a wrapped text may take one more than its width says."""
        return sum(1 + int(1.25 * size / width) * (size > width) for size in (_width(x[place]) for x in rows))

    lines = [
        rf"\begin{{center}}\scriptsize\setlength{{\tabcolsep}}{{{int(gap * 2) / 2:g}pt}}"
        r"\renewcommand{\arraystretch}{1.1}\interlinepenalty=10000"
    ]
    if title:
        lines.append(rf"\textbf{{{for_latex(title)}}}\par\nopagebreak\smallskip")
    for page in _pages(entries[1:], height):
        lines += [rf"\begin{{tabular}}{{{''.join('lr'[x] for x in is_right)}}}", r"\hline", line(entries[0])]
        for block in page:
            lines += [r"\hline", *map(line, block)]
        lines += [r"\hline", r"\end{tabular}\par\smallskip"]
    lines += [re.sub(r"`([^`]+)`", r"\\texttt{\1}", for_latex(note)) + r"\par" for note in notes]
    return "\n".join([*lines, r"\end{center}"]) + "\n"


def _pages(rows: Rows, height: Callable[[Rows], int]) -> Iterator[list[list[Sequence[str]]]]:
    """Each has its blocks. If rows continue the one above, as an empty first entry shows, they are one."""
    has_blocks = bool(rows) and bool(rows[0][0]) and not all(row[0] for row in rows)
    blocks: list[list[Sequence[str]]] = []
    for row in rows:
        if not blocks or (has_blocks and row[0]) or height([*blocks[-1], row]) > _LINES_PER_PAGE:
            blocks.append([])
        blocks[-1].append(row)
    page: list[list[Sequence[str]]] = []
    for block in blocks:
        if page and sum(map(height, [*page, block])) > _LINES_PER_PAGE:
            yield page
            page = []
        page.append(block)
    yield page


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    """A little more than it takes. A character that LaTeX lacks is as wide as its code."""
    if not text.isascii():
        text = "".join(code if "U+" in (code := for_latex(f"a{c}")[1:]) else c for c in text)
    return sum(_WIDTHS.get(character, _OTHER_WIDTH) for character in text)


def _room(columns: Columns) -> float:
    return _PAGE - sum(max(map(_width, set(column))) + 2 * _LEAST_GAP for column in columns)


def _wrapped(columns: Columns) -> tuple[int, float] | None:
    """The place of the widest column, and the width that is left for it, if its words allow that."""
    widths = [max(map(_width, set(column))) for column in columns]
    place = widths.index(max(widths))
    left = widths[place] + _room(columns)
    longest = max(_width(word) for entry in columns[place] for word in entry.split() or [""])
    return (place, left - 2) if left - 2 >= max(longest, _NARROWEST, widths[place] / 2.5) else None
