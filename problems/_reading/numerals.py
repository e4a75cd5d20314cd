"""A number as a spreadsheet or a program writes it into a cell."""

import re

from .._input.errors import FormulaError

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?")
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2})((?P<mark>[,.'’ \xa0\u202f\u2009])\d{3}(?:(?P=mark)\d{3})*)([.,]\d*)?"
)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}EDd", "--eee")
_NO_VALUE = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|#[\w/]+[!?]?|[-?]+", re.IGNORECASE)


def plain_number(cell: str, comma: bool) -> str:
    """With a decimal point and no grouping. `comma` says which mark is the decimal one in 1,234 and 1.234."""
    if (text := _ungrouped(cell)) is None:
        raise FormulaError("is not a number; write one there, or remove that row")
    if ("." if comma else ",") in cell and _TWO_READINGS.fullmatch(cell.translate(_SPELLINGS)):
        raise FormulaError(
            f"can mean {text} or {text.replace('.', '')}; save the table with a decimal point, and with "
            "no separators of thousands"
        )
    return text


def _ungrouped(cell: str) -> str | None:
    text = cell.translate(_SPELLINGS)
    if _PLAIN.fullmatch(plain := text.replace(",", ".")):
        return plain
    if (parts := _GROUPED.fullmatch(text)) and not (parts[4] or "").startswith(parts["mark"]):
        return parts[1] + parts[2].replace(parts["mark"], "") + (parts[4] or "").replace(",", ".")
    return None


def is_number(cell: str) -> bool:
    return _ungrouped(cell) is not None


def stands_for_a_number(cell: str) -> bool:
    """Also as NaN and #DIV/0! do, which are therefore no names of columns."""
    return is_number(cell) or bool(_NO_VALUE.fullmatch(cell))


def has_decimal_comma(numbers: list[str], is_likely: bool) -> bool:
    """By the numbers that have one reading. If none of them has a mark, by whether it `is_likely`."""
    sure = (cell for cell in numbers if not _TWO_READINGS.fullmatch(cell.translate(_SPELLINGS)))
    marks = {
        found[1]
        for cell in sure
        if (found := re.search(r"([.,])[^.,]*$", cell)) and cell.count(found[1]) == 1
    }
    return marks == {","} or (not marks and is_likely and any("," in cell for cell in numbers))
