"""The variables of a problem that does not declare them, where their order is plain."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from .._input import limits
from .._input.errors import InputError, naming
from .._input.wording import counted, quoted
from .latex import GREEK
from .systems import Cut
from .tokens import CLOSING, tokens
from .vocabulary import ELEMENTARY, KEYWORDS, Vocabulary, factors_in, is_constant, loop_indices, spelling
from .wrapping import cleaned, unwrapped

_NUMBERED = re.compile(r"(?:[^\W\d_]_?[0-9]++)++|π.")
_GLUED = re.compile(rf"(?!(?:{'|'.join(GREEK)})\Z)(\w?)({ELEMENTARY.pattern}|pi)([^\W\d_]_?[0-9]*)?")
_ADVICE = "name them in their order, with --variables or with variables = […]"


def with_variables(
    ways: Sequence[Cut], known: Vocabulary, order: Collection[str] = ()
) -> tuple[list[str], list[str]]:
    """The variables and the equations. `known` has the parameters, and `order` the names in a start."""
    found = [(way, *_names(way, known)) for way in ways if len(way.equations) <= limits.UNKNOWNS]
    if not found:
        raise InputError(
            f"the text holds {len(ways[0].equations):,} equations; give at most {limits.UNKNOWNS:,}."
        )
    way, names, arguments = next((x for x in found if len(x[1]) == len(x[0].equations)), found[0])
    if len(names) != len(way.equations):
        listed = f" ({quoted(', '.join(names))[1:-1]})" if names else ""
        advice = "give one equation for each"
        if len(names) > len(way.equations):
            advice += ", and each parameter a value, with --set or under [parameters]"
            if hidden := [name for name in names if is_constant(name)]:
                constant = "Euler's number" if hidden[0].lower().endswith("e") else "the constant"
                advice += f". {hidden[0]} is an argument of the function, and so not {constant}"
            elif {"I", "i", "j"} & {*names}:
                advice += ". For the imaginary unit, give --complex or complex = true"
        elif any(re.search(r"(?i)\b(?:e|pi)\b", text) for text in way.equations):
            advice += f". e and pi are constants; if they are variables, {_ADVICE}"
        raise InputError(
            f"the problem has {counted(len(way.equations), 'equation')} in {counted(len(names), 'unknown')}"
            f"{listed}; {advice}."
        )
    ordered, by_spelling = sorted(names, key=_natural), {spelling(name): name for name in names}
    for given in (arguments, ordered if _is_plain(names, ordered) else order):
        if sorted(map(spelling, given)) == sorted(by_spelling):
            return [by_spelling[spelling(name)] for name in given], way.equations
    raise InputError(f"the order of the variables {quoted(', '.join(names))[1:-1]} is not plain; {_ADVICE}.")


def _natural(name: str) -> tuple[str, int]:
    stem, digits = re.split(r"([0-9]{0,9})\Z", spelling(name), maxsplit=1)[:2]
    return GREEK.get(stem, stem), int(digits or -1)


def _is_plain(as_they_come: Sequence[str], ordered: Sequence[str]) -> bool:
    """One name with numbers, a run of the alphabet, or names that come in alphabetical order.

    In x, y, z, w the w is last for some people and first for others.
    """
    stems = [_natural(name)[0] for name in ordered]
    if len(set(stems)) == 1:
        return True
    if any("[" in name for name in ordered):
        return False
    is_run = all(len(a) == len(b) == 1 and ord(b) == ord(a) + 1 for a, b in pairwise(stems))
    return as_they_come == ordered or (is_run and not (stems[0] == "w" and "x" in stems))


def _names(way: Cut, known: Vocabulary) -> tuple[list[str], tuple[str, ...]]:
    """The names that mean nothing yet, as they come, and the arguments of a function that they define."""
    uses: dict[str, str] = {}  # with the kind of the token that follows
    arguments, labels = way.arguments, set()
    for place, written in enumerate(way.equations):
        with naming(f"equation {place + 1} ({quoted(written)})"):
            text, own, label = unwrapped(cleaned(written), known.means_something)
            uses |= {name: after for name, after in _uses(text, known) if uses.get(name) != "^"}
        arguments = arguments or own
        labels.add(bool(label))
    if len(labels) > 1:
        raise InputError(f"only some equations have a label, so the others may define parameters; {_ADVICE}.")
    names: dict[str, str] = {}
    for name, after in uses.items():
        for factor in [name] if name in arguments else _factors(name, after, uses, known):
            names.setdefault(spelling(factor), factor)
    stems = {re.split(r"\[", name)[0] for name in names.values()}
    if arguments and (strays := stems - {*arguments}) and stems & {*arguments}:
        raise InputError(
            f"{quoted(min(strays))} is not an argument of the function; give it a value as a parameter, "
            f"or if it is one of the variables, {_ADVICE}."
        )
    return list(names.values()), arguments


def _uses(text: str, known: Vocabulary) -> Iterator[tuple[str, str]]:
    found = tokens(text, limits.TOKENS)
    indices, found = loop_indices(found), [*found, *found[-1:] * 3]
    for token, after, inside, end in zip(found, found[1:], found[2:], found[3:], strict=False):
        name = token.text
        is_word = name in (*KEYWORDS, "range") and name not in known.arguments
        if token.kind != "name" or "." in name or is_word or name in indices:
            continue
        is_call = (
            after.kind in CLOSING or ELEMENTARY.fullmatch(name.lower()) or (name == "Γ" and after.kind == "^")
        )
        is_taken = is_constant(name) or (known.is_function(name) and is_call)
        if known.means_something(name) or (is_taken and name not in known.arguments):
            continue
        if after.kind in ("(", "[") and inside.text.isdigit() and end.kind == CLOSING[after.kind]:
            yield f"{name}[{inside.text.lstrip('0') or 0}]", ""
        elif after.kind == "[":
            raise InputError(
                f'{quoted(name)} has an index that varies; declare it as in variables = ["u[1..n]"].'
            )
        elif after.kind != "(" or len(name) <= 2 or name in GREEK or _NUMBERED.fullmatch(name):
            yield name, after.kind


def _factors(name: str, after: str, uses: Collection[str], known: Vocabulary) -> list[str]:
    """The unknowns in a name: itself, or those of which it is the product."""
    is_numbered = bool(_NUMBERED.fullmatch(name))

    def is_name(piece: str) -> bool:
        return piece != name and (is_numbered or piece in uses or known.means_something(piece))

    if factors := factors_in(name, is_name, after):
        return [
            x for x in factors if not (is_constant(x) or ELEMENTARY.fullmatch(x) or known.means_something(x))
        ]
    if glued := _GLUED.fullmatch(name):
        raise InputError(
            f"{quoted(name)} can be a variable or {quoted(' '.join(filter(None, glued.groups())))}; "
            f"write the brackets and each *, or for the variables, {_ADVICE}."
        )
    return [name]
