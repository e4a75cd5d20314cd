"""A problem with other values for its parameters. Its name says which, as in "bratu (lam=3.5)"."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any

from .._assembly.problem import Problem
from .._assembly.understanding import parser_of
from .._formulas.constants.exact import exact
from .._formulas.expression import canonical_text
from .._formulas.parsing.complex_parser import ComplexParser
from .._input import limits
from .._input.decimals import exact_text
from .._input.errors import FormulaError, InputError, near_miss, quoted
from .._reading.definition import Values, parameter_key, parameter_value
from .entries import resized, with_root_of_its_size

_LABEL = re.compile(r"(.+) \((\S+=\S+(?:, \S+=\S+)*)\)", re.DOTALL)
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?")
_LONGEST_VALUE = 32  # in a name


def parameters_in(data: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters among the keys of a problem file, under their plain names."""
    table = data.get("parameters")
    return {parameter_key(key): value for key, value in table.items()} if isinstance(table, Mapping) else {}


def no_such_parameter(name: str, problem: str, known: Mapping[str, Any]) -> InputError:
    advice = f"it has {quoted(', '.join(known), 200)}." if known else "declare it under [parameters]."
    if meant := near_miss(name, known):
        advice = f"did you mean {quoted(meant)}?"
    return InputError(f"{quoted(problem)} has no parameter {quoted(name)} to set; {advice}")


def with_values(
    data: Mapping[str, Any], values: Mapping[str, Any], shown_as: Mapping[str, str] = {}
) -> dict[str, Any]:
    """The keys of a problem file, with these parameters changed. Its name has them, or their `shown_as`."""
    if not values:
        return dict(data)
    parameters = parameters_in(data)
    base, shown = name_parts(str(data["name"]), parameters)
    for name, value in ((parameter_key(key), value) for key, value in values.items()):
        if name not in parameters:
            raise no_such_parameter(name, base, parameters)
        if name == data.get("critical"):
            raise InputError(
                f"{quoted(name)} is the critical parameter of {quoted(base)}, and would be adjusted whatever "
                "it is set to; remove the key 'critical' to set it."
            )
        parameters[name] = _spelled(parameter_value(name, value))
        if name == "n" and (other := resized(base, parameters[name])):
            base, data = other, with_root_of_its_size(data, other)
        else:
            shown[name] = _shown(shown_as.get(name, parameters[name]))
    label = f" ({', '.join(f'{name}={shown[name]}' for name in sorted(shown))})" if shown else ""
    if len(label) >= limits.NAME_LENGTH:
        raise InputError(
            "so many parameters are set that the name cannot hold them; change some in the file."
        )
    return {**data, "parameters": parameters, "name": base[: limits.NAME_LENGTH - len(label)] + label}


def with_start_alone(problem: Problem, start: Sequence[str], parameters: Mapping[str, str]) -> Problem:
    """With this start and these further parameters, and with equations that cost nothing to read."""
    data = problem.to_dict()
    critical = {data["critical"]: problem.critical_value} if "critical" in data else {}
    kept = {key: data[key] for key in ("name", "variables", "complex") if key in data}
    table = {**parameters_in(data), **critical, **parameters}
    read = problem._definition  # its data are not read again, since these equations use no column
    return Problem(**kept, equations=read.variables, data=read.data, start=list(start), parameters=table)


def depends_on_draws(problem: Problem) -> bool:
    """Whether its equations or its root do."""
    return any(x.is_open for x in (*problem._system._stated, *problem._system.root))


def start_digest(problem: Problem) -> str:
    """Of its start's formulas, with all parameters put in. Stored cell ids depend on it."""
    return sha256(canonical_text(problem._system.start).encode()).hexdigest()[:12]


def name_parts(name: str, parameters: Mapping[str, Any]) -> tuple[str, dict[str, str]]:
    """The name without the values that were set, and those values."""
    if match := _LABEL.fullmatch(name):
        shown = dict(pair.split("=", 1) for pair in match[2].split(", "))
        if shown.keys() <= parameters.keys():
            return match[1], shown
    return name, {}


def family_name(problem: Problem) -> str:
    """Its name without the values that were set, and without the size of a family of the catalogue."""
    parameters = dict(problem._definition.parameters)
    return name_parts(problem.name, parameters)[0].removesuffix(f":{parameters.get('n')}")


def set_names(problems: Iterable[Problem]) -> list[str]:
    """The parameters that were set: those in the problems' names, and n if a family has several sizes."""
    found: set[str] = set()
    sizes: dict[str, object] = {}
    for problem in problems:
        parameters = dict(problem._definition.parameters)
        found |= name_parts(problem.name, parameters)[1].keys()
        if sizes.setdefault(family_name(problem), parameters.get("n")) != parameters.get("n"):
            found.add("n")
    return sorted(found)


def parameter_number(problem: Problem, name: str) -> complex | None:
    """The parameter's value in floats. None if the problem lacks it, or if it is not one constant."""
    if not isinstance(text := dict(problem._definition.parameters).get(name), str):
        return None
    if name == problem._definition.critical:
        return float(problem.critical_value or "nan")
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    with suppress(FormulaError, InputError):
        parser = parser_of(problem._definition)
        if isinstance(parser, ComplexParser):
            pair = parser.complex_constant(name)
            return complex(float(exact(pair.real)), float(exact(pair.imag)))
        return float(exact(parser.constant(name)))
    return None


def _spelled(value: Values) -> Values:
    """0.990 and 0.99 make one cell."""
    if not isinstance(value, str):
        return tuple(map(_spelled, value))
    with suppress(InputError):
        return exact_text(value, "") if _PLAIN_NUMBER.fullmatch(value) else value
    return value


def _shown(value: Values) -> str:
    text = "".join(value.split()) if isinstance(value, str) else f"[{','.join(map(_shown, value))}]"
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"{text[: _LONGEST_VALUE - 9]}…{sha256(text.encode()).hexdigest()[:8]}"
