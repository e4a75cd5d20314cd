"""Gives each variable of a family its own name, equation and values. The formulas stay as written."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import product
from math import prod
from typing import Any

from .._formulas.parsing.indices import member_name
from .._formulas.parsing.parser import Parser
from .._input import limits
from .._input.errors import InputError, counted, naming, quoted
from .._reading.data import Column
from .._reading.definition import (
    INDEXED,
    NOT_SQUARE,
    POSINGS,
    is_list,
    name_of_pi,
    parameter_key,
    parameter_table,
    variable_entries,
)
from .._reading.grammar import tree
from .._reading.objects import as_text
from .._reading.text.equations import family_parts, member_text
from .._reading.text.tokens import NAME, Misread, normalised

_NUMBERED = re.compile(r"([^\W\d]\w*)\{(.+\.\..+)\}")
_SUBJECTS = {key: posing.noun for key, posing in POSINGS.items()}
_SUBJECTS |= {
    "root_equations": "root equation",
    "root": "root value",
    "start": "start value",
    "box": "box range",
}


def written_out(
    given: Mapping[str, Any], parameters: Any, is_complex: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys with an entry for each variable, and the fields of the `Definition` that keep the family."""
    keys = {key: _listed(value) for key, value in given.items()}
    keys["variables"] = variable_entries(keys["variables"])
    declarations = keys["variables"] if isinstance(keys["variables"], list) else []
    if not any(map(_is_declaration, declarations)) and not any(family_parts(x)[1] for x in _strings(keys)):
        return keys, {}
    pi = name_of_pi([*declarations, *(parameters if isinstance(parameters, Mapping) else ())])
    written = {}
    for key, value in keys.items():
        if value is not None:
            with naming(f"an entry of {key}"):
                is_point = key in ("root", "start", "box") or isinstance(value, list)
                written[key] = _texts(value if is_point else [value], pi)
    for key in ("variables", *POSINGS, "root_equations"):
        if key in written and not (written[key] and all(isinstance(x, str) for x in written[key])):
            raise InputError(f'{key} must be a list of texts, such as ["x[1..n]"].')
    family = _FamilyKeys(written.get("variables", []), dict(parameter_table(parameters, pi)))
    keys["variables"] = family.variables
    for key in _SUBJECTS:
        if key in written:
            keys[key] = family.entries(key, written[key], family.variables)
            by_parts = is_complex and key in ("root", "start", "box")
            if not by_parts and (key not in POSINGS or POSINGS[key].is_square):
                family.checked(key, written[key], keys[key])
    stored = tuple((key, json.dumps(value)) for key, value in written.items())
    return keys, {"written": stored, "numbered": tuple(family.numbered)}


class _FamilyKeys:
    def __init__(self, declarations: list[str], parameters: Mapping[str, Any]) -> None:
        with naming("a variable's name"):
            texts = [normalised(text) for text in declarations]
        self.numbered = [match[1] for text in texts if (match := _NUMBERED.fullmatch(text))]
        self._parameters = parameters
        self._parser = Parser([_NUMBERED.sub(r"\1[\2]", text) for text in texts], parameters)
        self._places: dict[str, dict[str, tuple[int, ...]]] = {}  # each family's variables, with indices
        self.variables: list[str] = []
        for text in texts:
            with naming(f"the variable {quoted(text)}"):
                self.variables += self._declared(text) if _is_declaration(text) else [text]
            if len(self.variables) > limits.UNKNOWNS:
                raise InputError(
                    f"with {quoted(text)} there are more than {limits.UNKNOWNS:,} variables, which is the "
                    "limit; shorten the ranges."
                )

    def _declared(self, text: str) -> list[str]:
        statement, indices = self._parser.statement(_NUMBERED.sub(r"\1[\2]", text)), self._parser.indices
        if not isinstance(left := statement.left, tree.Indexed) or statement.right:
            raise Misread('cannot be read; write a family as in "u[1..n]" or "u[1..n, 1..m]"')
        places: list[tuple[int, ...]] = []
        for scope in indices.members(statement.loops):
            axes = [indices.axis(index, scope) for index in left.indices]
            for index, axis in zip(left.indices, axes, strict=True):
                indices.check_count(index, [axis], may_be_empty=bool(statement.loops))
            if (count := len(places) + prod(map(len, axes))) > limits.UNKNOWNS:
                raise Misread(
                    f"makes {count:,} variables, and the limit is {limits.UNKNOWNS:,}; shorten the ranges"
                )
            places += product(*axes)
        is_numbered = bool(_NUMBERED.fullmatch(text))
        if not places or (is_numbered and any(len(place) > 1 or place[0] < 0 for place in places)):
            raise Misread('gives no names; write a family as in "u[1..n]" or "u[1..n, 1..m]"')
        names = [f"{left.name}{p[0]}" if is_numbered else member_name(left.name, p) for p in places]
        self._places.setdefault(left.name, {}).update(zip(names, places, strict=True))
        return names

    def formulas(self, key: str, texts: list[Any]) -> list[str]:
        found: list[str] = []
        for text in texts:
            if not isinstance(text, str):
                raise InputError(f"{key} has a list or a table where a formula is needed; write it out.")
            bodies, loops = family_parts(text)
            with naming(f"the family {quoted(text, 100)}"):
                read = self._parser.statement(f"0 {loops}").loops
                if key == "residuals" and self._is_long(read):
                    found.append(text)
                    continue
                kind = key if key == "residuals" else "variables"
                scopes = self._parser.indices.members(read, may_be_empty=key not in POSINGS, of=kind)
            if len(found) + len(scopes) * len(bodies) > 10 * limits.most(key):
                raise InputError(f"{key} has far more entries than there may be {kind}; shorten the ranges.")
            found += [member_text(body, scope) for scope in scopes for body in bodies]
        return found

    def _is_long(self, loops: Sequence[tree.ForClause]) -> bool:
        """Such a family of residuals is left as it is, to be read once for all rows of the data."""
        has_data = any(isinstance(value, Column) for value in self._parameters.values())
        if not has_data or len(loops) != 1:
            return False
        values = self._parser.indices.of_loop(loops[0], {})
        self._parser.indices.check_count(loops[0].range, [values], of="residuals")
        return len(values) > limits.WRITTEN_ROWS

    def entries(self, key: str, value: Any, variables: list[str]) -> list[Any]:
        """Of a root, start or box: for these variables."""
        if isinstance(value, dict):
            return self._by_name(key, value)
        if key == "box":
            return self._ranges(value, len(variables))
        if isinstance(value, str) and not family_parts(value)[1]:
            return [value] * len(variables)
        return self.formulas(key, [value] if isinstance(value, str) else value)

    def _ranges(self, value: Any, count: int) -> list[list[str]]:
        pairs = value if isinstance(value, list) and any(isinstance(x, list) for x in value) else [value]
        found = []
        for pair in pairs:
            if not isinstance(pair, list) or len(pair) != 2:
                raise InputError("the box must be one range, as in box = [-2, 2], or a list of such ranges.")
            ends = [self.formulas("box", [end]) for end in pair]
            sizes = {len(end) for end, text in zip(ends, pair, strict=True) if family_parts(text)[1]}
            if len(sizes) > 1:
                raise InputError(f"the ends {quoted(pair, 100)} of the box differ in their ranges; use one.")
            size = sizes.pop() if sizes else count if len(pairs) == 1 else 1
            found += [[low, high] for low, high in zip(*((end * size)[:size] for end in ends), strict=True)]
        return found

    def _by_name(self, key: str, table: dict[str, Any]) -> list[Any]:
        """A name is a variable's or a whole family's: u, or u[i] for a formula of i."""
        found: dict[str, Any] = {}
        for typed, value in sorted(table.items(), key=lambda item: parameter_key(item[0]) in self.variables):
            name = parameter_key(typed)
            stem, indices = (m[1], m[2].split(",")) if (m := INDEXED.fullmatch(name)) else (name, [])
            members = {name: ()} if name in self.variables else self._places.get(stem, {})
            is_formula = name not in self.variables and indices
            if is_formula and not all(i.isidentifier() and i not in self._parameters for i in indices):
                with naming(f"the name {quoted(typed)} in the {key}"):
                    members, is_formula = dict.fromkeys(self._named(name), ()), False
            if not members or (is_formula and {*map(len, members.values())} != {len(indices)}):
                raise InputError(f"the {key} names {quoted(typed)}, which is no variable; correct the name.")
            entries = self.checked(key, value, self.entries(key, value, list(members)), len(members), name)
            for (member, place), entry in zip(members.items(), entries, strict=True):
                scope = dict(zip(indices, place, strict=True)) if is_formula else {}
                found[member] = (
                    member_text(entry, scope) if key != "box" else [member_text(x, scope) for x in entry]
                )
        if missing := [name for name in self.variables if name not in found]:
            raise InputError(f"the {key} gives {quoted(missing[0])} no value; give one for each variable.")
        return [found[name] for name in self.variables]

    def _named(self, text: str) -> list[str]:
        """The variables that a name such as u[n] or u[2..n] stands for. Empty if any is none."""
        left = self._parser.statement(text).left
        if not isinstance(left, tree.Indexed):
            return []
        axes = [self._parser.indices.axis(index, {}) for index in left.indices]
        names = [
            name
            for name, place in self._places.get(left.name, {}).items()
            if len(place) == len(axes) and all(k in axis for k, axis in zip(place, axes, strict=True))
        ]
        return names if len(names) == prod(map(len, axes)) else []

    def checked(self, key: str, written: Any, entries: list[Any], n: int = 0, owner: str = "") -> list[Any]:
        if len(entries) == (n := n or len(self.variables)):
            return entries
        families = [text for text in _strings(written) if family_parts(text)[1]][:3]
        counts = [f"{quoted(text, 100)} gives {len(self.formulas(key, [text]))}" for text in families]
        how = "by the ranges" if families else 'as in "… for i = 1..n"'
        raise InputError(
            f"{quoted(owner) if owner else 'the problem'} has {counted(len(entries), _SUBJECTS[key])} but "
            f"{counted(n, 'variable')}{' (' * bool(counts)}{', '.join(counts)}{')' * bool(counts)}; "
            f"give one {_SUBJECTS[key]} for each variable, {how} or as a list."
            + f" {NOT_SQUARE}."
            * (key == "equations")
        )


def _is_declaration(entry: Any) -> bool:
    """Of a family, or of one variable with a computed index or with two."""
    text = str(entry).strip() if isinstance(entry, str) or hasattr(entry, "indices") else ""
    return bool(_NUMBERED.fullmatch(text) or ("[" in text and not NAME.fullmatch(text)))


def _listed(value: Any, depth: int = 0) -> Any:
    """A copy that can be read twice, as a generator cannot."""
    if depth > 3 or isinstance(value, Set | bytes) or not is_list(value):
        return value
    if isinstance(value, Mapping):
        return {name: _listed(entry, depth + 1) for name, entry in value.items()}
    return [_listed(entry, depth + 1) for entry in value]


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for entry in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _strings(entry)


def _texts(value: Any, pi: str) -> Any:
    if isinstance(value, dict):
        return {str(name): _texts(entry, pi) for name, entry in value.items()}
    return [_texts(entry, pi) for entry in value] if isinstance(value, list) else as_text(value, pi=pi)
