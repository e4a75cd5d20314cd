"""Reads the TOML files that users write, however their editor saved them."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from .._input import limits
from .._input.errors import InputError, quoted, warn
from .text.latex import TOML_PART, protected_in_toml

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Tables whose keys are the user's own, so that C is not c.
_NAMES_OF_SYMBOLS = ("parameters", "root", "start", "box", "set", "data")
# Another script's code page, or UTF-8 with a stray byte: Windows-1252 would garble either without a word.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")
_BARE_DASH = re.compile(
    f"{TOML_PART.pattern}|(?P<dash>[−–—‐‑‒﹣－])", re.DOTALL
)  # outside texts and comments
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]++,[0-9]++(?:[eE][-+]?[0-9]++)?(?![\w.])")
_SPACED_LIST = re.compile(r"\[[^][,]*+(?:,(?!\s)[^][,]*+)*+,\s[^][]*+\]")  # with a space after some comma
_LONG_DOTTED_KEY = re.compile(
    r"""(?:^|[{,])[ \t\[]{0,99}+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""", re.MULTILINE
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's keys in lower case, and its floats as `Decimal`. Errors start with the path."""
    return _with_text(path)[0]


@contextmanager
def users_toml(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """Encloses the use of `read_toml`. A list that looks like one with decimal commas is pointed out."""
    document, text = _with_text(path)
    lists = (found[0] for found in _SPACED_LIST.finditer(TOML_PART.sub('""', text)))
    comma = next(filter(None, map(_DECIMAL_COMMA.search, lists)), None)
    remark = (
        f"A comma parts the entries of a list, so {_with_point(comma[0])}, if it is one." if comma else ""
    )
    try:
        yield document
    except InputError as error:
        raise InputError(f"{error} {remark}") if remark else error from None
    if remark:
        warn(f"{path}: {remark}")


def _with_text(path: str | os.PathLike[str]) -> tuple[dict[str, Any], str]:
    try:
        text = decoded(_read(path))
        return _with_plain_keys(_parse(text)), text
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply; use fewer brackets.") from None


def _with_point(number: str) -> str:
    return f"for the decimal comma in {number[:40]} write a point, as in {number.replace(',', '.')[:40]}"


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot read it ({cause.lower()}); give the path of a TOML file.") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes; shorten it.")
    return data


def encodings_of(data: bytes) -> list[str]:
    """Those to try, in turn."""
    if marked := [encoding for mark, encoding in _MARKS if data.startswith(mark)]:
        return marked[:1]
    if 0 in data[:2]:  # UTF-16 without a mark: such files start with an ASCII character
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8"] if _NOT_WESTERN.search(data) else ["utf-8", "cp1252"]


def decoded(data: bytes) -> str:
    for encoding in encodings_of(data):
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub("\r+\n?", "\n", text)
    raise InputError("it is not text in UTF-8, UTF-16 or Windows-1252; save it as plain text in UTF-8.")


def _parse(text: str) -> dict[str, Any]:
    if _LONG_DOTTED_KEY.search(text):  # which would take tomllib quadratic time and memory
        raise RecursionError
    try:
        document = _BARE_DASH.sub(_as_minus, protected_in_toml(text.replace("\xa0", " ")))
        return tomllib.loads(document, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        cause = str(error) if len(str(error)) < 200 else "a key is repeated"
        raise InputError(
            f"it is not valid TOML: {cause}, in {quoted(line.strip())}; {_advice(cause, line)}."
        ) from None
    except (ValueError, ArithmeticError):
        raise InputError("it has a number that is too long or too large; shorten it.") from None


def _as_minus(part: re.Match[str]) -> str:
    return "-" if part["dash"] else part[0]


def _advice(cause: str, line: str) -> str:
    if re.search("[“”„‘’«»]", line):
        return 'use straight quotes (")'
    if "\\" in line:
        return "put text that has a backslash in single quotes"
    if re.search("overwrite|twice|repeated|Duplicate", cause):
        return "give each key once"
    commas = _DECIMAL_COMMA.findall(code := TOML_PART.sub('""', line))
    if commas and ("[" not in code or ";" in code):
        return _with_point(commas[0]) + ", and put commas between a list's entries" * (";" in code)
    if comma := next((x for x in commas if re.search(",0[0-9]", x)), None):  # which is no number in TOML
        return _with_point(comma)
    if "Unclosed array" in cause:
        return "put formulas in quotes, with commas between them, and close the list with ]"
    return 'write key = value, with text and formulas in quotes, as in root = ["1/3", "0"]'


def _with_plain_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_plain_keys(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    table, spellings = {}, dict[str, str]()
    for key, entry in value.items():
        plain = key.strip().lower()
        if spellings.setdefault(plain, key) != key:
            raise InputError(
                f"the keys {quoted(spellings[plain])} and {quoted(key)} mean the same; keep one."
            )
        table[plain] = entry if plain in _NAMES_OF_SYMBOLS else _with_plain_keys(entry)
    return table
