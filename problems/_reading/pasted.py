"""The variables and the equations of a problem, one to an entry, from however they were pasted.

Variables that are not declared are taken from the equations, where their order is plain.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice, pairwise
from typing import Any, NamedTuple

from .._input import limits
from .._input.errors import InputError, counted, naming, quoted
from .definition import NOT_SQUARE, POSINGS, numbered
from .grammar.vocabulary import (
    ELEMENTARY,
    KEYWORDS,
    Vocabulary,
    factors_in,
    is_constant,
    loop_indices,
    spelling,
)
from .objects import as_text
from .text.equations import Cut, family_parts, ways_to_cut
from .text.latex import GREEK
from .text.tokens import CLOSING, tokens
from .text.wrapping import arguments_in, cleaned, unwrapped, without_heading


class Separated(NamedTuple):
    variables: Any
    equations: Any
    pasted: Sequence[Any] = ()
    """The equations before they were cut."""


def separated(
    variables: Any,
    equations: Any,
    parameters: Any,
    places: Iterable[Any],
    functions: Collection[str],
    posed_as: str = "equations",
) -> Separated:
    """`places` are the root, start and box, which may name the variables. What has no shape is left.

    A parameter with the value None is a constant that an argument may hide.
    """
    if isinstance(equations, Mapping | Set | bytes) or equations is None:
        return Separated(variables, equations)
    entries, (noun, is_square) = _entries(equations), POSINGS[posed_as]
    symbols = {str(symbol) for entry in entries for symbol in getattr(entry, "free_symbols", ())}
    constants = [*map(str, parameters)] if isinstance(parameters, Mapping) else []
    if variables is not None:
        variables = plain_variables(variables)
        if symbols:
            names = [str(name).strip() for name in _listed(variables)]
            _refuse_products(symbols, Vocabulary([*names, *constants], functions))
        count = _count(variables)
        are_texts = all(isinstance(entry, str) for entry in entries)
        is_whole = is_square and count == len(entries)
        if not are_texts or (is_whole and not any(family_parts(x)[1] for x in entries)):
            return Separated(variables, entries, entries)
    texts = []
    for place, entry in enumerate(entries):
        with naming(f"{noun} {place + 1}"):
            texts.append(as_text(entry))
    with naming(f"the text of the {posed_as.replace('_', ' ')}"):
        ways = ways_to_cut(texts)
        if not is_square:
            given = [*constants, *map(str, _listed(variables or ()))]
            declared = {re.split(r"[\[{]", name)[0].strip() for name in given}
            ways = [
                way._replace(equations=[without_heading(x, posed_as, declared) for x in way.equations])
                for way in ways
            ]
    if posed_as == "residuals" and ways[0] != ways[1]:
        raise InputError(
            "a line of the residuals starts with a sign or a bracket, so it can be a new residual or go on "
            "with the last; end each residual with a semicolon."
        )
    ways = ways if is_square else ways[:1]
    if variables is not None:
        way = next((way for way in ways if len(way.equations) == count), ways[0])
        return Separated(variables, way.equations, entries)
    arguments = arguments_in([*texts, *(text for way in ways for text in way.equations)])
    known = Vocabulary(
        [x for x in constants if x not in arguments or parameters.get(x) is not None], functions
    )
    known.arguments = arguments
    if doubtful := sorted(name for name in symbols if is_constant(name) and name not in known.plain):
        raise InputError(f"the symbol {quoted(doubtful[0])} is spelled like a constant; name the variables.")
    order = next(([*map(str, place)] for place in places if isinstance(place, Mapping)), [])
    names, cut = _with_variables(ways, known, order, posed_as)
    _refuse_products(symbols, Vocabulary([*names, *constants], functions))
    return Separated(names, cut, entries)


def _refuse_products(symbols: Set[str], known: Vocabulary) -> None:
    """In text, xy may be a product. A SymPy symbol is one name."""
    for name in sorted(symbols):
        is_own = known.means_something(name) or is_constant(name)
        if not is_own and factors_in(name, known.means_something, "^"):
            raise InputError(f"the symbol {quoted(name)} is unknown; declare it as a variable or parameter.")


def with_plain_names(table: Any) -> Any:
    """A table whose keys may be pasted names. Keys that would become the same are left to be refused."""
    if not isinstance(table, Mapping):
        return table
    renamed = {_name(name): value for name, value in table.items()}
    return renamed if len(renamed) == len(table) else table


def _entries(values: Any) -> list[Any]:
    is_array = hasattr(values, "tolist") and hasattr(values, "__len__")
    is_list = is_array or (isinstance(values, Iterable) and not isinstance(values, str))
    return list(islice(values, limits.TOKENS)) if is_list else [values]


def plain_variables(variables: Any) -> Any:
    if isinstance(variables, Mapping | Set | bytes):
        return variables
    if not isinstance(variables, str):
        return list(map(_name, _entries(variables)))
    text = _name(variables).removeprefix("syms ")
    return (text[1:-1] if text[:1] + text[-1:] in ("[]", "{}", "()") else text).replace(";", ",")


def _name(name: Any) -> Any:
    r"""x[1] for x(1), x_1 for x_{1}, α for \alpha."""
    if not isinstance(name, str):
        return name
    with naming(f"the name {quoted(name)}"):
        return re.sub(r"(?<=\w)\(([0-9, ]++)\)", r"[\1]", cleaned(as_text(name))).strip()


def _listed(variables: Any) -> Any:
    return re.findall(r"(?:\[[^][]*+\]|[^,\s])++", variables) if isinstance(variables, str) else variables


def _count(variables: Any) -> int | None:
    """None for a family, whose size is not known yet."""
    names = _listed(variables)
    return None if any(".." in str(name) for name in names) else len(names)


_NUMBERED = re.compile(r"(?:[^\W\d_]_?[0-9]++)++|π.")
_GLUED = re.compile(rf"(?!(?:{'|'.join(GREEK)})\Z)(\w?)({ELEMENTARY.pattern}|pi)([^\W\d_]_?[0-9]*)?")
_ADVICE = "name them in their order, with --variables or with variables = […]"


def _with_variables(
    ways: Sequence[Cut], known: Vocabulary, order: Collection[str], posed_as: str
) -> tuple[list[str], list[str]]:
    """The variables and the equations. `known` has the parameters, and `order` the names in a start."""
    (noun, is_square), most = POSINGS[posed_as], limits.most(posed_as)
    found = [(way, *_names(way, known, noun)) for way in ways if len(way.equations) <= most]
    if not found:
        raise InputError(f"the text holds {len(ways[0].equations):,} {noun}s; give at most {most:,}.")
    way, names, arguments = next((x for x in found if len(x[1]) == len(x[0].equations)), found[0])
    if not (names or is_square):
        raise InputError(f"there is no unknown in the {posed_as}; write a formula in some, such as x and y.")
    if len(names) != len(way.equations) and is_square:
        listed = f" ({quoted(', '.join(names))[1:-1]})" if names else ""
        advice = f"give one {noun} for each"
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
            f"the problem has {counted(len(way.equations), noun)} in {counted(len(names), 'unknown')}"
            f"{listed}; {advice}.{f' {NOT_SQUARE}.' * (posed_as == 'equations' and bool(names))}"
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


def _names(way: Cut, known: Vocabulary, noun: str) -> tuple[list[str], tuple[str, ...]]:
    """The names that mean nothing yet, as they come, and the arguments of a function that they define."""
    uses: dict[str, str] = {}  # with the kind of the token that follows
    arguments, labels = way.arguments, set()
    for place, written in enumerate(way.equations):
        with naming(f"{numbered(noun, place)} ({quoted(written)})"):
            text, own, label = unwrapped(cleaned(written), known.means_something)
            bodies, loops = family_parts(text)
            for body in bodies:
                found = _uses(f"{body} {loops}", known)
                uses |= {name: after for name, after in found if uses.get(name) != "^"}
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
