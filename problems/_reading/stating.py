"""The variables and the equations of a problem, one to an entry, from however they were pasted."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from itertools import islice
from typing import Any, NamedTuple

from .._input import limits
from .._input.errors import InputError, naming
from .._input.wording import quoted
from .members import family_parts
from .systems import ways_to_cut
from .unknowns import with_variables
from .vocabulary import Vocabulary, factors_in, is_constant
from .wrapping import arguments_in, cleaned
from .writing import as_text


class Stated(NamedTuple):
    variables: Any
    equations: Any
    pasted: Sequence[Any] = ()
    """The equations before they were cut."""


def stated(
    variables: Any, equations: Any, parameters: Any, places: Iterable[Any], functions: Collection[str]
) -> Stated:
    """`places` are the root, start and box, which may name the variables. What has no shape is left.

    A parameter with the value None is a constant that an argument may hide.
    """
    if isinstance(equations, Mapping | Set | bytes) or equations is None:
        return Stated(variables, equations)
    entries = _entries(equations)
    symbols = {str(symbol) for entry in entries for symbol in getattr(entry, "free_symbols", ())}
    constants = [*map(str, parameters)] if isinstance(parameters, Mapping) else []
    if variables is not None:
        variables = _variables(variables)
        if symbols:
            names = [str(name).strip() for name in _listed(variables)]
            _refuse_products(symbols, Vocabulary([*names, *constants], functions))
        count = _count(variables)
        are_texts = all(isinstance(entry, str) for entry in entries)
        if not are_texts or (count == len(entries) and not any(family_parts(x)[1] for x in entries)):
            return Stated(variables, entries, entries)
    texts = []
    for place, entry in enumerate(entries):
        with naming(f"equation {place + 1}"):
            texts.append(as_text(entry))
    with naming("the text of the equations"):
        ways = ways_to_cut(texts)
    if variables is not None:
        way = next((way for way in ways if len(way.equations) == count), ways[0])
        return Stated(variables, way.equations, entries)
    arguments = arguments_in([*texts, *(text for way in ways for text in way.equations)])
    known = Vocabulary(
        [x for x in constants if x not in arguments or parameters.get(x) is not None], functions
    )
    known.arguments = arguments
    if doubtful := sorted(name for name in symbols if is_constant(name) and name not in known.plain):
        raise InputError(f"the symbol {quoted(doubtful[0])} is spelled like a constant; name the variables.")
    order = next(([*map(str, place)] for place in places if isinstance(place, Mapping)), [])
    names, cut = with_variables(ways, known, order)
    _refuse_products(symbols, Vocabulary([*names, *constants], functions))
    return Stated(names, cut, entries)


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


def _variables(variables: Any) -> Any:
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
