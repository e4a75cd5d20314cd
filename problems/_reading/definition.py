"""A problem as the user wrote it: checked for shape and turned into text, but not yet read as mathematics.

In its table of parameters a key may have indices, as in "mu[i]", and a value may be a list.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from .._input import limits
from .._input.errors import InputError, counted, naming, near_miss, quoted
from .data import Column, Data
from .objects import as_text
from .text.equations import described, family_parts
from .text.tokens import NAME, Misread, normalised

Values = str | tuple["Values", ...]

INDEXED = re.compile(r"([^\W\d]\w*)\[(.+)\]", re.DOTALL)
LAWS = {"uniform": "uniform(-1, 1)", "normal": "normal(0, 1)"}
"""Of the parameters that are drawn, each with an example."""

_DRAW = re.compile("|".join(LAWS), re.IGNORECASE)
_DEEPEST = 4  # lists inside each other


def is_list(values: Any) -> bool:
    is_array = hasattr(values, "tolist") and hasattr(values, "__len__")
    return is_array or (isinstance(values, Iterable) and not isinstance(values, str))


def parameter_key(entry: Any) -> str:
    """With no space beside an operator, so that "u[n + 1]" and "u[n+1]" are one key."""
    with naming("a parameter's name"):
        key = re.sub(r" (?!\w)|(?<!\w) ", "", " ".join(normalised(as_text(entry)).split()))
    if not (NAME.fullmatch(key) or INDEXED.fullmatch(key)) or len(key) > limits.NAME_LENGTH:
        raise InputError(
            f"{quoted(entry)} cannot be the name of a parameter; "
            "start with a letter, and go on with letters, digits or underscores."
        )
    return key


def parameter_value(key: str, value: Any, pi: str = "pi") -> Values:
    with naming(f"parameter {quoted(key)}"):
        return value if isinstance(value, Column) else _texts(value, pi, 0)


def declared_as(entry: tuple[str, Values]) -> str:
    """The key, with an index if it has none and its value is a list or a family."""
    key, value = entry
    return key if "[" in key or (isinstance(value, str) and not family_parts(value)[1]) else f"{key}[i]"


def as_lists(value: Values) -> Any:
    return value if isinstance(value, str) else list(map(as_lists, value))


def _texts(value: Any, pi: str, depth: int) -> Values:
    if not is_list(value) or isinstance(value, Mapping | Set | bytes) or depth == _DEEPEST:
        return as_text(value, pi=pi)
    entries = tuple(_texts(x, pi, depth + 1) for x in (value.tolist() if hasattr(value, "tolist") else value))
    if not entries:
        raise Misread("has an empty list; give at least one value")
    if len({isinstance(entry, str) for entry in entries}) > 1:
        raise Misread("mixes values and lists; give a list of values, or a list for each row")
    return entries


_MEMBER = re.compile(r"[^\W\d]\w*\[-?[0-9]+(?:,-?[0-9]+)*\]")
_ENTRY = re.compile(r"(?:\[[^\[\]]*\]|\{[^{}]*\}|[^,\s])+")


class Posing(NamedTuple):
    """A way to pose a problem, which is a key of its file."""

    noun: str  # for one of its formulas
    is_square: bool  # whether it has one for each variable. If not, F is the gradient of an objective


POSINGS = {
    "equations": Posing("equation", True),
    "fixed_point": Posing("formula", True),
    "objective": Posing("objective", False),
    "residuals": Posing("residual", False),
}
NOT_SQUARE = "For a least-squares fit, give them as residuals instead"


def numbered(noun: str, place: int) -> str:
    """There is only one objective."""
    return "the objective" if noun == "objective" else f"{noun} {place + 1}"


def the_one_posed(**keys: Any) -> tuple[str, Any]:
    """The key that poses the problem, and its value."""
    given = [key for key in POSINGS if keys.get(key) is not None]
    if len(given) > 1:
        raise InputError(f"the problem has both {given[0]!r} and {given[1]!r}; keep one.")
    if not given:
        raise InputError(
            """the key 'equations' is missing; add a line such as equations = ["x^2"], or else one of the """
            "keys 'fixed_point', 'objective' and 'residuals'."
        )
    return given[0], keys[given[0]]


@dataclass(frozen=True)
class Definition:
    variables: tuple[str, ...]
    equations: tuple[str, ...]  # or the formulas of the key that it is `posed_as`
    root: tuple[str, ...]  # this, `start` and `box` are empty where they are left out
    parameters: tuple[tuple[str, Values], ...]
    root_equations: tuple[str, ...]
    rank_loss: int
    start: tuple[str, ...] = ()
    box: tuple[tuple[str, str], ...] = ()
    critical: str = ""  # the parameter that is adjusted to make the root singular
    written: tuple[tuple[str, str], ...] = ()  # a family's keys before they were written out, each in JSON
    numbered: tuple[str, ...] = ()  # the families whose variables are called x1, x2 and so on
    is_complex: bool = False  # then `root`, `start` and `box` may have other counts, as they were given
    by_earlier_rule: bool = False  # for what is 0, as a folder's rows were computed
    posed_as: str = "equations"
    data: Data | None = None
    drawn: tuple[tuple[Any, float], ...] = ()  # each draw with its value, in one member of a set of problems

    @cached_property
    def may_draw(self) -> bool:
        """Whether a parameter seems to be drawn afresh for each run."""
        return not self.drawn and bool(_DRAW.search(str(self.parameters)))

    @property
    def posing(self) -> Posing:
        return POSINGS[self.posed_as]

    @property
    def parts(self) -> int:
        """The real coordinates of each variable."""
        return 1 + self.is_complex

    @cached_property
    def coordinates(self) -> tuple[str, ...]:
        if not self.is_complex:
            return self.variables
        return tuple(f"{part} {name}" for name in self.variables for part in ("Re", "Im"))

    def describe(self, row: int) -> str:
        """What this entry of F is."""
        place = row // self.parts
        if self.posed_as == "equations":
            return self.name_of(place)
        return f"{'u − G' if self.posing.is_square else 'the gradient'} in {quoted(self.variables[place])}"

    def name_of(self, place: int) -> str:
        """What a message calls this text."""
        return f"{numbered(self.posing.noun, place)} ({described(self.equations[place])})"

    def with_root(self, root: tuple[str, ...]) -> "Definition":
        return replace(self, root=root, written=tuple(entry for entry in self.written if entry[0] != "root"))


def define(
    variables: Any,
    equations: Any,
    root: Any,
    parameters: Any,
    root_equations: Any,
    rank_loss: Any,
    *,
    start: Any = None,
    box: Any = None,
    is_complex: bool = False,
    posed_as: str = "equations",
) -> Definition:
    posing = POSINGS[posed_as]
    if is_complex and not posing.is_square:
        raise InputError(
            f"{posed_as} cannot go with complex variables; write the problem in real ones, as z = x + iy."
        )
    if rank_loss and not posing.is_square:
        raise InputError(f"a rank loss is for equations, and cannot go with {posed_as}; leave it out.")
    names = tuple(_name(entry, "variable") for entry in _entries(variable_entries(variables), "variables"))
    if is_complex and 2 * len(names) > limits.UNKNOWNS:
        raise InputError(
            f"there are {len(names):,} complex variables, and each counts twice towards the limit of "
            f"{limits.UNKNOWNS:,}; use fewer."
        )
    pi = name_of_pi([*names, *(parameters if isinstance(parameters, Mapping) else ())])
    table = parameter_table(parameters, pi)
    declared = [*names, *(key for key, _ in table)]
    if repeated := [name for name, count in Counter(declared).items() if count > 1]:
        raise InputError(f"the name {quoted(repeated[0])} is declared twice; rename or remove one.")

    def text(value: Any, subject: str) -> str:
        with naming(subject):
            return as_text(value, pi=pi)

    def texts(values: Any, key: str, subject: str) -> tuple[str, ...]:
        entries = _entries(values, key)
        if key == "objective" and len(entries) > 1:
            raise InputError(
                f"the objective has {len(entries):,} formulas; give one, such as sum(… for i = 1..n). For a "
                "sum of their squares, give them as residuals."
            )
        is_free = (is_complex and key in ("root", "start")) or (key == posed_as and not posing.is_square)
        if len(entries) != len(names) and not is_free:
            raise InputError(
                f"the problem has {counted(len(entries), subject)} but {counted(len(names), 'variable')}; "
                f"give one {subject} for each variable, as a list.{f' {NOT_SQUARE}.' * (key == 'equations')}"
            )
        return tuple(text(value, f"{subject} {place + 1}") for place, value in enumerate(entries))

    def by_variable(values: Any, key: str) -> Any:
        if not isinstance(values, Mapping):
            return values
        by_name = {_name(name, "variable"): value for name, value in values.items()}
        if set(by_name) != set(names):
            raise InputError(f"the {key} names other variables than the problem has; give a value for each.")
        return [by_name[name] for name in names]

    def point(values: Any, key: str) -> tuple[str, ...]:
        """A single value, not in a list, stands for all variables."""
        if values is None:
            return ()
        values = by_variable(values, key)
        return texts(values if is_list(values) else [values] * len(names), key, f"{key} value")

    def ranges(values: Any) -> tuple[tuple[str, str], ...]:
        if values is None:
            return ()
        given = list(values) if is_list(values := by_variable(values, "box")) else [values]
        pairs = (
            [list(pair) if is_list(pair) else [] for pair in given] if any(map(is_list, given)) else [given]
        )
        if any(len(pair) != 2 for pair in pairs):
            points = ", with a decimal point and no decimal comma" * any(len(pair) > 2 for pair in pairs)
            raise InputError(
                f"the box must be one range, as in box = [-2, 2], or a list of such ranges{points}."
            )
        if len(pairs) not in (1, len(names)) and not is_complex:
            raise InputError(
                f"the box has {counted(len(pairs), 'range')} but the problem has "
                f"{counted(len(names), 'variable')}; give one range for all, or one for each."
            )
        ends = tuple((text(low, "the box"), text(high, "the box")) for low, high in pairs)
        return ends if is_complex else ends * (len(names) // len(ends))

    if root is None and (rank_loss or root_equations is not None):
        raise InputError(
            f"{'a rank loss needs' if rank_loss else 'root_equations need'} a root; "
            'add one, roughly if need be, as in root = ["0.5", "1.25"].'
        )
    if isinstance(rank_loss, bool) or not isinstance(rank_loss, int) or not 0 <= rank_loss <= len(names):
        raise InputError(
            f"the rank loss must be a whole number from 0 to {len(names)}, the number of variables."
        )
    return Definition(
        variables=names,
        equations=texts(equations, posed_as, posing.noun),
        root=point(root, "root"),
        parameters=table,
        root_equations=()
        if root_equations is None
        else texts(root_equations, "root_equations", "root equation"),
        rank_loss=rank_loss,
        start=point(start, "start"),
        box=ranges(box),
        is_complex=is_complex,
        posed_as=posed_as,
    )


def variable_entries(variables: Any) -> Any:
    """One text may name several, as in "x, y" or "u[1..n, 1..m] lam"."""
    if not isinstance(variables, str):
        return variables
    return [variables] if family_parts(variables)[1] else _ENTRY.findall(variables) or [""]


def name_of_pi(declared: Iterable[Any]) -> str:
    return "acos(-1)" if any(str(name).strip().lower() == "pi" for name in declared) else "pi"


def parameter_table(parameters: Any, pi: str) -> tuple[tuple[str, Values], ...]:
    if not isinstance(parameters, Mapping | None):
        raise InputError('parameters must be a table of names and values, such as {c = "1/2"}.')
    if len(parameters or ()) > limits.PARAMETERS:
        raise InputError(f"there are more than {limits.PARAMETERS:,} parameters; use fewer, or a list.")
    keys = [(parameter_key(entry), value) for entry, value in (parameters or {}).items()]
    return tuple((key, parameter_value(key, value, pi)) for key, value in keys)


def with_critical(definition: Definition, critical: Any) -> Definition:
    if critical is None:
        return definition
    if definition.is_complex:
        raise InputError(
            "critical is for real problems; make the parameter a variable, and add the equation det F′ = 0."
        )
    if not isinstance(critical, str) and not getattr(critical, "is_Symbol", False):
        raise InputError('critical must be the name of one parameter, in quotes, as in critical = "lam".')
    name, parameters = _name(critical, "parameter"), dict(definition.parameters)
    if name not in parameters:
        advice = f"give it a rough value under [parameters], as in {name} = 1."
        if name in definition.variables:
            advice = "it is a variable, so name a parameter instead."
        elif meant := near_miss(name, parameters):
            advice = f"did you mean {quoted(meant)}?"
        raise InputError(f"critical names {quoted(name)}, which is not a parameter; {advice}")
    if declared_as((name, parameters[name])) != name:
        raise InputError(f"critical names {quoted(name)}, which has many values; name a single number.")
    if definition.rank_loss or definition.root_equations:
        other = "a rank loss" if definition.rank_loss else "root_equations"
        raise InputError(f"critical finds a singular root by itself, and cannot go with {other}; keep one.")
    if not (definition.root or definition.start):
        raise InputError(
            "critical needs a rough root to begin from; add one as root or start, as in start = 0."
        )
    return replace(definition, critical=name)


def _entries(values: Any, key: str) -> list[Any]:
    if isinstance(values, Mapping | Set | bytes) or values is None:
        raise InputError(f'{key} must be a list, such as ["x", "y"].')
    entries = list(values) if is_list(values) else [values]
    if not 1 <= len(entries) <= limits.most(key):
        raise InputError(f"{key} has {len(entries):,} entries; give from 1 to {limits.most(key)}, the limit.")
    return entries


def _name(entry: Any, what: str) -> str:
    with naming(f"a {what}'s name"):
        name = normalised(as_text(entry))
    if (
        not (NAME.fullmatch(name) or (what == "variable" and _MEMBER.fullmatch(name)))
        or len(name) > limits.NAME_LENGTH
    ):
        raise InputError(
            f"{quoted(entry)} cannot be the name of a {what}; "
            "start with a letter, and go on with letters, digits or underscores."
        )
    return name
