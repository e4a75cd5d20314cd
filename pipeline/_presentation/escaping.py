"""Keep users' text as text in each output format, and short enough for its place."""

import html
import re
import unicodedata

NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)%?", re.ASCII)


def _greek_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if letter.isupper() else name


_LATEX_TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after the \\ that ends a row, [ and * would be read as its arguments
    "*": "{*}",
    "–": "–",  # dashes are spelled last, once the hyphens of a flag are kept apart
    "—": "—",
    "’": "'",
    "‘": r"\lq{}",
    "“": r"\lq\lq{}",
    "”": "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "…": r"\ldots{}",
}
_LATEX_MATH = {
    **{"‖": r"\|", "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "→": r"\to", "′": "{}'"},
    **{"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "∞": r"\infty", "⊂": r"\subset"},
    **{"√": r"\surd", "∇": r"\nabla", "∂": r"\partial", "∑": r"\sum", "∫": r"\int", "∈": r"\in", "∓": r"\mp"},
    **{"½": r"\frac12", "°": r"{}^\circ", "″": "{}''", "µ": r"\mu", "ϕ": r"\phi", "ϵ": r"\epsilon"},
    **{character: "\\" + _greek_name(character) for character in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"},
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_LATEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u030b\u0308\u030a\u030c\u0327",
        "`'^~=u.H\"rvc",
        strict=True,
    )
)


def one_line(text: str) -> str:
    """The text with line breaks, terminal escapes and other control characters turned into spaces."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def shortened(text: str, longest: int, tail: int | None = None) -> str:
    """Cut in the middle, since names often differ only at their ends."""
    if len(text) <= longest:
        return text
    tail = longest // 2 if tail is None else tail
    return f"{text[: longest - tail - 1]}…{text[-tail:]}"


def for_csv(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) and not NUMBER.fullmatch(text):
        return "'" + text
    return text


def for_html(text: str) -> str:
    return html.escape(one_line(text))


def for_markdown(text: str) -> str:
    """Text with no active Markdown or HTML. An underscore inside a word is inert, and is left alone."""
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def for_latex(text: str) -> str:
    """ASCII that any LaTeX compiles without packages. A character that it lacks is shown by its code."""
    if NUMBER.fullmatch(text):
        return text.replace("%", r"\%")
    pieces = []
    for character, *marks in re.findall(r".[\u0300-\u036f]*", unicodedata.normalize("NFD", text)):
        piece = _latex_character(character)
        for mark in marks:
            accent = _LATEX_ACCENTS.get(mark)
            piece = f"\\{accent}{{{piece}}}" if accent and piece.isalpha() else piece + _latex_character(mark)
        pieces.append(piece)
    return re.sub("-(?=-)", "-{}", "".join(pieces)).replace("–", "--").replace("—", "---")


def _latex_character(character: str) -> str:
    if character in _LATEX_MATH:
        return rf"\ensuremath{{{_LATEX_MATH[character]}}}"
    if character in _LATEX_TEXT:
        return _LATEX_TEXT[character]
    kind, plain = (
        unicodedata.decomposition(character).partition(" ")[0],
        unicodedata.normalize("NFKD", character),
    )
    if kind in _SCRIPTS and (plain.isascii() or plain in _LATEX_MATH):
        return rf"\ensuremath{{{{}}{_SCRIPTS[kind]}{{{_LATEX_MATH.get(plain, plain)}}}}}"
    return character if character.isascii() else f"(U+{ord(character):04X})"
