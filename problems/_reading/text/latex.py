r"""Turns LaTeX into the text that the grammar reads. Of its commands, only \frac and \sqrt are left."""

import re

from .tokens import Misread

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_SMALL = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = _SMALL | {name.title(): letter.upper() for name, letter in _SMALL.items()}

_FUNCTIONS = "sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan exp log ln lg min max sgn abs"
_FONTS = "operatorname mathrm mathit mathbf mathsf mathop boldsymbol bm text textrm textit mbox"
_SIZES = [f"{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")]
_COMMANDS = {
    **GREEK,
    **{f"var{name}": GREEK[name] for name in ("epsilon", "theta", "rho", "phi")},
    **{name: f" {name} " for name in _FUNCTIONS.split()},
    **dict.fromkeys([*_SIZES, "left", "right", "displaystyle", "limits", "nonumber", "notag", "rm"], ""),
    **dict.fromkeys(["frac", "dfrac", "tfrac", "cfrac"], "\\frac "),
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["dots", "ldots", "cdots"], "..."),
    **dict.fromkeys(["quad", "qquad"], "\n"),  # as wide a gap as between two equations: no product spans it
    **dict.fromkeys(["le", "leq"], "<="),
    **dict.fromkeys(["ge", "geq"], ">="),
    **dict.fromkeys(["ne", "neq"], "!="),
    **dict.fromkeys([",", ";", ":", " "], " "),
    **dict.fromkeys(["!", "(", ")", "[", "]"], ""),
    **{"sqrt": "\\sqrt ", "sum": "∑", "prod": "∏", "div": "/", "ell": "l", "pm": "±"},
    **{"wedge": "∧", "vee": " or "},
    **{"lvert": " abs(", "rvert": ")", "vert": "|", "{": "(", "}": ")", "\\": ";"},
}
_KNOWN = {*_COMMANDS, *_FONTS.split(), "begin", "end", "label", "tag"}
_COMMAND = re.compile(r"\\([A-Za-z]+|.)", re.DOTALL)
_CASES = re.compile(r"\\begin\{d?cases\}((?:(?!\\(?:begin|end)\{).)*+)\\end\{d?cases\}", re.DOTALL)
_CONDITION_WORDS = re.compile(r"\\(?:text|textrm|mbox) *+\{ *+(?:for|if|when) *+\}|\\q?quad")
_DEEPEST_CASES = 4
_GROUP = r"\{[^{}]*+\}"
_BEFORE = [
    (
        r"\\begin\{(?:array|alignat\*?)\}\{[^{}]*+\}|\\(?:label|tag)\{[^{}]*+\}|\$"
        r"|\\(?:begin|end)\{(?:align(?:ed|at)?|equation|eqnarray|gather(?:ed)?|split|d?cases|array|[pb]matrix)\*?\}",
        " ",
    ),
    (r"(?<=[\w)}\]]) *+& *+(?=[\w({\\])", "\n"),  # no product spans two columns
    (r"(?<!&)&(?!&)|~", " "),
    (r"\\\\\[[0-9.]++[a-z]{2}\]", ";"),
    (r"\\left *+(?:\||\\l?vert)", " abs("),
    (r"\\right *+(?:\||\\r?vert|\])", ")"),
    (r"\\left *+\[", "("),
    (r"\\(?:left|right)\.", ""),
    (rf"(?:\\(?:{_FONTS.replace(' ', '|')}) *+\{{|\{{\\rm )(\\?[\w ]*+)\}}", r" \1 "),
]
_AFTER = [
    (r"(?<=[\w∑∏]) ++_", "_"),
    (r"_ ++(?=[\w{])", "_"),
    (r"(?<![\w}])(?<!\\frac )(?<!\\sqrt )\{(\w)\}_", r"\1_"),
    (rf"(\^(?:{_GROUP}|[0-9]))(_(?:{_GROUP}|\w(?![0-9])))", r"\2\1"),
    (r"_\{ *+(\w++) *+\}(?=\w)", r"_\1 "),
    (r"_\{ *+(\w++) *+\}", r"_\1"),
    (r"_\{([^{}]*+)\}", r"[\1]"),
    (r"\\frac ++(\w) *+(\w)", r"\\frac{\1}{\2}"),
    (r"\\(frac|sqrt) ++(\w(?:_\w)?)", r"\\\1{\2}"),
]
# What is left of a command in a string where a backslash escapes. \nu and \ne are not here: they cannot be
# told from a line that starts with u or e.
_ESCAPED = {
    f"{control}{name[1:]}": f"\\{name}"
    for control, letter in zip("\a\b\f\r\t\v", "abfrtv", strict=True)
    for name in _KNOWN
    if name[0] == letter and len(name) > 2
}
_CONTROLLED = re.compile(r"[\a\x08\f\r\t\v][A-Za-z]++")
_NO_TANGENT = re.compile(r"\tan\b(?! *+(?:\^(?:\{|[0-9] *+[\w(\\])|[\w({|√\\]))")  # but a tab and a name
TOML_PART = re.compile(
    r'''(?P<basic>"""(?:[^"\\]|\\.|"(?!""))*+(?:"""|\Z)|"(?:[^"\\\n]|\\.)*+"?)'''
    r"""|'''.*?(?:'''|\Z)|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\(?!\[[A-Z])|[_^]\{|^\$", text))


def without_latex(text: str) -> str:
    text = re.sub(r"\\\[(Capital)?([A-Z][a-z]+)\]", _mathematica_letter, text)
    if is_latex(text):
        if "\\right." in text:  # the brace before a system
            text = text.replace("\\left\\{", "", 1)
        for _ in range(_DEEPEST_CASES):
            text = _CASES.sub(_as_piecewise, text)
        for pattern, replacement in _BEFORE:
            text = re.sub(pattern, replacement, text)
        text = _COMMAND.sub(lambda match: _COMMANDS.get(match[1], match[0]), text)
    elif not re.search(r"\^[0-9]_", text):
        return text
    for pattern, replacement in _AFTER:
        text = re.sub(pattern, replacement, text)
    return text


def _as_piecewise(cases: re.Match[str]) -> str:
    """Values, each with its condition. The same brace also holds systems, which are left as they are."""
    rows = [row.partition("&") for row in cases[1].split("\\\\") if row.strip()]
    conditions = [_CONDITION_WORDS.sub("", condition).strip(" \n,.") for *_, condition in rows]
    if len(rows) < 2 or not all(conditions) or any("=" in value or value.isspace() for value, *_ in rows):
        return cases[0]
    if not re.fullmatch(r"\\[a-z]++ *+\{ *+(?:otherwise|else)[ .,]*+\}", conditions[-1]):
        if any(re.search(r"[<>]|\\(?:[lg]|n)eq?\b", condition) for condition in conditions):
            raise Misread(
                r"has cases with no value where all conditions fail; end them with \text{otherwise}"
            )
        return cases[0]
    values = [value.strip(" \n,") for value, *_ in rows]
    pairs = [part for pair in zip(conditions[:-1], values, strict=False) for part in pair]
    return f" piecewise({', '.join([*pairs, values[-1]])}) "


def _mathematica_letter(match: re.Match[str]) -> str:
    letter = GREEK.get(match[2] if match[1] else match[2].lower())
    return letter or f"\\{match[2]}"


def with_backslashes(text: str) -> str:
    r"""Restores \frac and \tan where the string that held them made control characters of \f and \t."""
    found = (match for match in _CONTROLLED.finditer(text) if match[0] in _ESCAPED)
    if "\\" not in text and all(_NO_TANGENT.match(text, match.start()) for match in found):
        return text
    return _CONTROLLED.sub(lambda match: _ESCAPED.get(match[0], match[0]), text)


def protected_in_toml(document: str) -> str:
    """Doubles the backslash of each LaTeX command that stands in double quotes."""

    def command(match: re.Match[str]) -> str:
        is_escape = match[1] in ("\\", "ne") or (match[1] == " " and _ends_line(match))
        return f"\\{match[0]}" if match[1] in _KNOWN and not is_escape else match[0]

    if "\\" not in document:
        return document
    return TOML_PART.sub(lambda part: _COMMAND.sub(command, part[0]) if part["basic"] else part[0], document)


def _ends_line(match: re.Match[str]) -> bool:
    return bool(re.compile(r"[ \t]*+\n").match(match.string, match.end()))
