"""How `series`, `method` and `beta` combine, and what becomes of a method that does not suit a problem."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from broydenlab._campaign.methods.choice import MethodChoice
from broydenlab._campaign.settings.declared import ALL_SEARCHES
from broydenlab._campaign.settings.group import Settings
from broydenlab._campaign.typed.readers import LIKE_ALPHA
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import counted
from broydenlab.solvers import Method
from broydenlab.solvers._door import (
    DEFAULT_METHODS,
    Objection,
    get_method,
    has_objective,
    objection_to_method,
    objection_to_search,
)

SERIES = {1: ("bmp", "0"), 2: ("bmp", LIKE_ALPHA), 3: ("broyden", "0")}
DEFAULT_METHOD, _ = DEFAULT_METHODS["equations"]
_NO_SEARCH = ("none",)


def with_default_methods(group: Settings) -> Iterator[Settings]:
    """If nothing says which method to take, a group for each kind of problem, with one that suits it."""
    if group.methods or group.series or group.betas not in (None, ("0",)) or not group.problems:
        yield group
        return
    for posed_as, problems in groupby(group.problems, lambda problem: problem.posed_as):
        part, (name, search) = replace(group, problems=tuple(problems)), DEFAULT_METHODS[posed_as]
        if posed_as != "equations":  # which have the paper's series
            searches = group.searches or (search or "none",)
            name = "gauss-newton" if posed_as == "residuals" and searches != _NO_SEARCH else name
            part = replace(part, methods=(MethodChoice(get_method(name)),), searches=searches)
        yield part


def chosen_methods(group: Settings) -> tuple[MethodChoice, ...]:
    """The methods that the group names, or else those that its series or its problems stand for."""
    return tuple(choice for part in with_default_methods(group) for choice in _named_methods(part))


def _named_methods(group: Settings) -> tuple[MethodChoice, ...]:
    if group.methods:
        return group.methods
    names = [DEFAULT_METHOD] if group.betas else [SERIES[series][0] for series in group.series or SERIES]
    return tuple(MethodChoice(get_method(name)) for name in dict.fromkeys(names))


def variants(group: Settings, *, in_a_box: bool = False) -> Iterator[tuple[Method, str]]:
    """Each method of the group with each of its betas; a pair may come more than once.

    The paper's series are the default for α-boxes only. In a box, it is β = 0.
    """
    if in_a_box and not group.series and not group.betas:
        group = replace(group, betas=("0",))
    if not group.methods and not group.betas:
        for name, beta in (SERIES[series] for series in group.series or SERIES):
            yield get_method(name), beta
        return
    choices = chosen_methods(group)
    betas = group.betas or tuple(SERIES[series][1] for series in group.series or ())
    if not any(choice.is_of_all for choice in choices):
        _check(group, [choice.method for choice in choices], betas)
    for choice in choices:
        in_paper = [
            beta for name, beta in SERIES.values() if name == choice.method.name and not choice.is_of_all
        ]
        for method in choice.expand(group.options):
            for beta in (betas or in_paper or ["0"]) if method.takes_beta else ["0"]:
                yield method, beta


def _check(group: Settings, methods: list[Method], betas: tuple[str, ...]) -> None:
    """Refuse what would run something other than the user asked for."""
    names = " and ".join(dict.fromkeys(method.name for method in methods))
    if betas and "0" not in betas and not any(method.takes_beta for method in methods):
        setting = "beta" if group.betas else "series 2 (beta = alpha)"
        raise InputError(f"There is no random matrix in {names} for {setting} to scale; leave that out.")
    if group.series == (3,) and names == DEFAULT_METHOD:
        raise InputError(f"Series 3 is the method {SERIES[3][0]}, not {names}; leave out one of the two.")


_MOST_NAMED = 3  # problems in a note


class Fitting:
    """A combination that cannot run is passed over, with a note, if its parts are of use elsewhere.

    Otherwise the user has made a mistake, and the combination goes on to `Task`, which refuses it.
    """

    def __init__(self, groups: Sequence[Settings]) -> None:
        chosen = [(choice, group) for group in groups for choice in chosen_methods(group)]
        pairs = [(choice.method, problem) for choice, group in chosen for problem in group.problems or ()]
        fitting = {method.name for method, problem in pairs if not objection_to_method(method, problem)}
        self._named = {choice.method.name for choice, _ in chosen if not choice.is_of_all}
        self._has_any_objective = any(has_objective(problem) for _, problem in pairs)
        self._may_be_left_out = fitting | {c.method.name for c, _ in chosen if c.is_of_all and fitting}
        self._is_any_searched = any(c.method.has_direction and g.searches for c, g in chosen)
        self._is_any_begun = any(c.method.has_matrix and g.first_matrices for c, g in chosen)
        self._without_matrix: dict[str, None] = {}
        self._left_out: dict[tuple[str, str], dict[str, None]] = {}
        self._unsearched: dict[str, None] = {}

    def searches(self, method: Method, problem: Problem, group: Settings) -> Sequence[str]:
        """The line searches, "none" among them, with which the method runs on the problem. It may be none."""
        if method.minimises and method.name not in self._named and not has_objective(problem):
            return ()
        if method.name in self._may_be_left_out and self._leaves_out(
            objection_to_method(method, problem), problem
        ):
            return ()
        searches = group.searches or _NO_SEARCH
        if not method.has_direction and searches != _NO_SEARCH and self._is_any_searched:
            self._unsearched[method.name] = None
            return _NO_SEARCH
        if self._has_any_objective or searches == ALL_SEARCHES:
            return [x for x in searches if not self._leaves_out(objection_to_search(x, problem), problem)]
        return searches

    def _leaves_out(self, objection: Objection | None, problem: Problem) -> bool:
        if objection:
            self._left_out.setdefault((objection.subject, objection.is_for), {})[problem.name] = None
        return bool(objection)

    def first_matrices(self, method: Method, group: Settings) -> Sequence[str | None]:
        """The values of b0 with which the method runs. None stands for its own."""
        if group.first_matrices and not method.has_matrix and self._is_any_begun:
            self._without_matrix[method.name] = None
            return [None]
        return group.first_matrices or [None]

    def notes(self) -> Iterator[str]:
        for (subject, is_for), problems in self._left_out.items():
            where = ", ".join(problems) if len(problems) <= _MOST_NAMED else counted(len(problems), "problem")
            yield f"{subject} is for {is_for}, so it is left out on {where}."
        for name in self._unsearched:
            yield f"Method {name} has no direction to search along, so it runs without a line search."
        for name in self._without_matrix:
            yield f"Method {name} carries no matrix, so b0 does not apply to it."
