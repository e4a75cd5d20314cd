"""How the texts were understood: in which variables, as what at home, and as what in the plain notation.

The plain notation's reading of a text never changes, since folders store texts. So one that means something
else at home is refused when a problem is made, or is written anew in the plain notation.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from .._formulas.constants.exact import Exact, settle
from .._formulas.expression import ZERO, Expr, number
from .._formulas.parsing import complex_parser
from .._formulas.parsing.indices import Scope, descendants
from .._formulas.parsing.names import CALLABLE
from .._formulas.parsing.parser import Parser
from .._input.budget import TooMuchWork
from .._input.errors import FormulaError, naming, quoted
from .._reading.data import Data, read_data
from .._reading.definition import POSINGS, Definition, is_list, numbered
from .._reading.grammar import tree
from .._reading.grammar.notations import Home, is_plain, notation_of
from .._reading.grammar.tree import loops_in_words, printed
from .._reading.pasted import separated, with_plain_names
from .._reading.text.equations import bindings, described, family_parts, member_parts
from .._reading.text.tokens import two_readings
from .._reading.text.wrapping import arguments_in

_SUBJECTS = {"equations": "equation", "root": "root value", "root_equations": "root equation"}
_SUBJECTS |= {"start": "start value", "box": "the box's end"}
_FRACTION = re.compile(r"[-+]?[0-9]++ *+/ *+[0-9]++")
_WHOLE = re.compile(r"[-+]?[0-9]++")


def variables_in(
    equations: Iterable[str],
    parameters: Mapping[str, Any],
    order: Iterable[str],
    is_complex: bool,
    posed_as: str = "equations",
    data: Data | None = None,
) -> list[str]:
    """Those of a problem that declares none. Where their order is not plain, `order` may give it."""
    plain = with_data(with_plain_names(parameters), data)
    known, functions = complex_parser.names(plain) if is_complex else (plain, CALLABLE)
    return list(separated(None, equations, known, [dict.fromkeys(order)], functions, posed_as).variables)


def data_for(given: Any, formulas: Iterable[Any], variables: Any, parameters: Any) -> Data | None:
    """What the formulas and the parameters use of the data that is `given`, if any is."""
    if given is None:
        return None
    table = parameters if isinstance(parameters, Mapping) else {}
    names = [*table, *([variables] if isinstance(variables, str) or not is_list(variables) else variables)]
    declared = re.findall(
        r"[^\W\d]\w*", re.sub(r"\[.*?\]|\{.*?\}|\bfor\b.*", " ", "\n".join(str(x) for x in names if x))
    )
    with naming("a formula"):
        return read_data(
            given,
            [*map(str, formulas), *(x for x in table.values() if isinstance(x, str))],
            declared,
            CALLABLE,
        )


def with_data(parameters: Any, data: Data | None) -> Any:
    """The table of parameters, with a list for each column and with the number of rows."""
    if data is None or not isinstance(parameters, Mapping | None):
        return parameters
    return {**(parameters or {}), **data.parameters}


def parser_of(definition: Definition) -> Parser:
    kind = complex_parser.ComplexParser if definition.is_complex else Parser
    parameters = with_data(dict(definition.parameters), definition.data)
    parser = kind(definition.variables, parameters, definition.numbered)
    if definition.drawn:
        parser.draws.given = {site: number(Fraction(value)) for site, value in definition.drawn}
    return parser


def understood(parser: Parser, texts: Iterable[str], posed_as: str) -> list[str]:
    """A family stays one text."""
    found = []
    for place, text in enumerate(texts):
        with naming(f"{numbered(POSINGS[posed_as].noun, place)} ({quoted(text)})"):
            found.append(_plain(parser, text, None, is_equation=posed_as == "equations"))
    return found


def as_meant(definition: Definition, pasted: Sequence[Any]) -> Definition:
    """With the meaning that its texts have at home. `pasted` are the equations before they were cut.

    The marks in the equations and parameters count for all of those. A point is typed by itself, and so is a
    parameter that is a mere fraction.
    """
    parser, parameters = parser_of(definition), definition.parameters
    bodies = {member_parts(text)[0] for text in definition.equations + definition.root_equations}
    of_parameters = replace(
        _home(parser, [*pasted, *bodies, *_texts(values for _, values in parameters)]),
        integers=frozenset(k for k, x in parameters if k[0].lower() in "ijklmn" and _WHOLE.fullmatch(str(x))),
    )
    of_equations = replace(of_parameters, arguments=arguments_in([*pasted, *bodies]))

    def home_of(key: str, text: str) -> Home:
        if key in (*POSINGS, "root_equations"):
            return of_equations
        return (
            of_parameters if key == "parameters" and not _FRACTION.fullmatch(text) else _home(parser, [text])
        )

    differs = False
    for key, subject, text in _subjects(definition):
        with naming(subject):
            differs |= _differs(parser, text, home_of(key, text))
    if not differs:
        return definition

    def anew(key: str, value: Any) -> Any:
        """Marks go too, or they would cast doubt on what is written anew."""
        if isinstance(value, dict):
            return {name: anew(key, entry) for name, entry in value.items()}
        if not isinstance(value, str):
            return type(value)(anew(key, entry) for entry in value)
        home = home_of(key, value)
        is_marked = _home(parser, [value]).notation or arguments_in([value]) or _doubts(parser, value, home)
        return _plain(parser, value, home) if is_marked and key != "variables" else value

    return replace(
        definition,
        **{key: anew(key, getattr(definition, key)) for key in _SUBJECTS},
        parameters=tuple((name, anew("parameters", values)) for name, values in parameters),
        written=tuple((key, json.dumps(anew(key, json.loads(text)))) for key, text in definition.written),
    )


def _subjects(definition: Definition) -> Iterator[tuple[str, str, str]]:
    """Each text, after its key and what a message calls it."""
    for name, values in definition.parameters:
        for text in _texts(values):
            yield "parameters", f"parameter {quoted(name)} ({quoted(text)})", text
    for key, subject in (_SUBJECTS | {"equations": definition.posing.noun}).items():
        for place, text in enumerate(_texts(getattr(definition, key))):
            yield key, f"{numbered(subject, place % 2 if key == 'box' else place)} ({described(text)})", text


def value_as_meant(parser: Parser, text: str) -> str:
    """The same for a value that is given beside a problem."""
    home = _home(parser, [text])
    return _plain(parser, text, home) if _differs(parser, text, home) else text


def _texts(values: Any) -> Iterator[str]:
    if isinstance(values, str):
        yield values
    else:
        for entry in values:
            yield from _texts(entry)


def _home(parser: Parser, texts: Sequence[Any]) -> Home:
    is_complex = isinstance(parser, complex_parser.ComplexParser)
    return Home(notation_of(texts, parser.vocabulary.is_entry), is_complex=is_complex)


def _read(
    parser: Parser, text: str, home: Home | None
) -> tuple[list[tree.Statement], Scope, tuple[tree.ForClause, ...]]:
    """The formulas, with the indices of a family's member, or else with the loops of a family."""
    formula, scope = member_parts(text)
    bodies, tail = family_parts(formula)
    loops = parser.statement(f"0 {tail}").loops if tail else ()
    names = [*scope, *(loop.index for loop in loops)]
    return [parser.statement(body, names, home) for body in bodies], scope, loops


def _plain(parser: Parser, text: str, home: Home | None, is_equation: bool = False) -> str:
    """Only an equation gets a right side if it has none."""
    statements, scope, loops = _read(parser, text, home)
    formulas = (printed(x if is_equation or x.right else x.left) for x in statements)
    return "; ".join(formulas) + (f" for {bindings(scope)}" if scope else loops_in_words(loops))


def _doubts(parser: Parser, text: str, home: Home) -> list[tuple[tree.Doubt, Iterator[Scope]]]:
    """Each with the values that the indices around it take."""
    if is_plain(text, home):
        return []
    statements, scope, loops = _read(parser, text, home)
    found = []
    for statement in statements:
        sums = (
            [x for x in descendants(statement) if isinstance(x, tree.SumOrProduct)]
            if statement.doubts
            else []
        )
        for doubt in statement.doubts:
            inner = [
                loop for x in sums if x.place.start <= doubt.place.start < x.place.end for loop in x.loops
            ]
            found.append((doubt, parser.indices.scopes([*loops, *inner] * doubt.has_index, scope)))
    return found


def _differs(parser: Parser, text: str, home: Home) -> bool:
    """Whether the text is sure to mean something else at home. It is refused if it only may."""
    differs = False
    for doubt, scopes in _doubts(parser, text, home):
        for scope in scopes:
            plain, meant = (_value(parser, node, scope) for node in (doubt.plain, doubt.home))
            if plain is None:  # an index without a value, or a fault that is named when the text is read
                is_refused, is_settled = doubt.has_index and not doubt.is_sure, doubt.is_sure
            elif meant is None:  # such as the real root of a complex unknown
                is_refused, is_settled = doubt.is_sure, False
            else:
                is_other = bool((gap := plain - meant).variables) or settle(gap) is not ZERO
                is_refused, is_settled = is_other and not doubt.is_sure, is_other and doubt.is_sure
            if is_refused:
                first, second = (
                    x.replace("{plain}", _written(plain, "its value here")).replace(
                        "{home}", _written(meant, "another value")
                    )
                    for x in doubt.readings
                )
                raise two_readings(doubt.place, first, second)
            if is_settled:
                differs = True
                break
    return differs


def _value(parser: Parser, node: tree.Node, scope: Scope) -> Expr | None:
    try:
        return parser.part(node, scope)
    except TooMuchWork:
        raise
    except FormulaError:
        return None


def _written(value: Expr | None, otherwise: str) -> str:
    if value is None or value.variables:
        return otherwise
    is_short = value.op == "number" and value.data.denominator == 1 and abs(value.data) < 10**17
    return str(value.data) if is_short else repr(Exact(value))
