"""What a user is told: the errors for all that can be got wrong, warnings, and pieces of their sentences."""

import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one sentence that names the cause and the fix; commands exit with 2."""


class FormulaError(Exception):
    """A fault in a formula. The message completes a sentence that starts with the formula's name."""


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Turns a fault in a formula into a sentence about it."""
    try:
        yield
    except FormulaError as fault:
        text = re.sub(r"(\w{79})\w{2,}", r"\1…", str(fault))  # a name may be as long as the file
        raise InputError(f"{subject} {text}{'' if text[-1] in '.?' else '.'}") from None


class InputWarning(RuntimeWarning):
    """A sentence for the user, which the command line prints as it is."""


def warn(sentence: str) -> None:
    """A RuntimeWarning, from the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "broydenlab":
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, InputWarning, stacklevel=level)


def quoted(value: object, longest: int = 60) -> str:
    """A user's text on one short line, with control characters spelled out."""
    text = str(value)
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def near_miss(word: str, known: Iterable[str]) -> str | None:
    """The known word that was probably meant."""
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[matches[0]] if matches else None
