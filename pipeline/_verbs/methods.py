"""`methods`: for each set of starts, a row per method; and their profiles across the problems."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, Unpack

from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.contests.methods import WORK, MethodResult, MethodResults, method_results
from broydenlab._analysis.contests.profiles import Profile, find_profiles, largest_block
from broydenlab._analysis.scanning.census import MOST_PRINTED
from broydenlab._analysis.scanning.naming import in_order
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.settings.declared import ForMethods, Workers
from broydenlab._campaign.settings.declaring import part, read, with_keywords
from broydenlab._presentation.cells import BETA, CELL, SETTINGS, WITH_OPTIONS, departures, of_cell, told_apart
from broydenlab._presentation.files import picture_file, write_picture
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences import rates
from broydenlab._presentation.sentences.caveats import INCOMPLETE, marked
from broydenlab._presentation.sentences.roots import named
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._presentation.tables import (
    SHARE,
    TEXT,
    Column,
    Style,
    Table,
    decimals,
    interval,
    rate,
    with_notes,
)
from broydenlab._storage.folder import Folder
from broydenlab._verbs.profiles import Performance, profile_tables
from broydenlab.problems import InputError

if TYPE_CHECKING:
    import pandas as pd

USUAL_COSTS = ("steps", "evaluations")

_LEGEND = (
    "Brackets hold 95% confidence intervals. The final q and the order are medians, and the work to reach "
    "the tolerance is a mean, over the runs that converged to {root}. Order 1 is linear convergence, at "
    "the rate q."
)
_PAIRED_LEGEND = (
    "A difference is the method's value less the baseline's, start by start. Gained starts converged for the "
    "method alone, and lost ones for the baseline alone. The order (a median) and the work (a mean) are over "
    "the starts from which both converged."
)


@with_keywords
def compare_methods(path: str | PathLike[str], **given: Unpack[ForMethods]) -> "pd.DataFrame":
    """The methods of a folder, a row per cell. Rows with the same `group` met the same starts.

    `converged_share` is over all runs. The median final `q` and `order`, and the mean `iterations`,
    `evaluations`, `jacobians` and `factorisations`, are over the converged ones. Each has a 95% interval in
    the columns that end in `_low` and `_high`. Those with `_diff` hold the differences from the `baseline`,
    start by start.

    With `profile` or `plot`, the result is instead the performance profile across the problems: for each
    method's `label`, the `share` of problems that it solved within `tau` times the least cost.
    """
    return Question(path, given).result().frame()


class Question:
    """The checked settings. Errors name one as `spell` gives it."""

    def __init__(
        self, path: str | PathLike[str], given: ForMethods, spell: Callable[[str], str] = str
    ) -> None:
        self.values, self.spell = read(ForMethods, given, spell), spell
        self.where: Workers = part(Workers, given)
        self.folder = Folder.open(path)
        self.field = Competitors.of(cell for cell, _ in self.folder.cells).only(
            given.get("only"), spell("only")
        )
        if self.values.get("any_root") and not target_of(*(c.task for c, _ in self.folder.cells)).names_roots:
            raise InputError(
                f"Rows of format 1 name no root, which {spell('any_root')} needs; make a copy that does with "
                "`broydenlab merge --upgrade`."
            )

    def result(self) -> Result:
        """The profile alone if one is asked for or drawn. Otherwise each set of starts, then profiles."""
        values, spell = self.values, self.spell
        if "profile" not in values and "plot" not in values:
            baseline = self.field.one(values["baseline"], spell("baseline")) if "baseline" in values else None
            return Methods(method_results(self.folder, self.field, baseline, self.where), self.profiles)
        if "baseline" in values:
            raise InputError(f"A profile has no baseline but the best method; leave out {spell('baseline')}.")
        file = picture_file(values["plot"], self.folder, spell("plot")) if "plot" in values else None
        performance = self.performance()
        if file:
            write_picture(file, performance.figure, spell("plot"))
        return performance

    def performance(self) -> Performance:
        """The profile that is asked for."""
        if found := self.profiles((self.values.get("profile", "steps"),), least_groups=1):
            return Performance(found[0])
        if "only" in self.values:
            raise InputError(
                f"A profile needs two or more methods that all ran from the same starts; name others with "
                f"{self.spell('only')}."
            )
        raise InputError(
            f"No two methods in {self.folder.path} met the same starts and stopping rules, so there is no "
            "profile; run several at once, as in --method newton,bmp."
        )

    def profiles(self, costs: tuple[str, ...] = USUAL_COSTS, *, least_groups: int = 2) -> list[Profile]:
        block = largest_block(self.field, all_names="only" in self.values)
        if block is None or len(block.groups) < least_groups:
            return []
        rules = {name: self.values[name] for name in ("weight", "any_root") if name in self.values}
        return find_profiles(self.folder, block, costs, **rules, where=self.where)


class _Estimated(NamedTuple):
    """One of the `estimates` of a `MethodResult`, and of its difference from the baseline."""

    key: str
    name: str
    heading: str
    style: Style

    def column(self) -> Column:
        ends = interval(self.name, lambda result: result.estimates[self.key][1:], self.style)
        return Column(self.name, lambda result: result.estimates[self.key][0], self.style, self.heading, ends)

    def difference(self) -> Column:
        def estimate(result: MethodResult) -> Sequence[float | None]:
            return result.against.estimates[self.key] if result.against else (None, None, None)

        def signed(value: float | None) -> str:
            """The sign stays where the rest rounds to 0, so that an interval shows whether it holds 0."""
            return "+-"[value < 0] + self.style.brief(abs(value)) if value else self.style.brief(value)

        name, style = f"{self.name}_diff", Style(signed)
        ends = interval(name, lambda result: estimate(result)[1:], style)
        return Column(name, lambda result: estimate(result)[0], style, self.heading, ends)


_CONVERGED = _Estimated("converged", "converged_share", "converged", SHARE)
_ORDER = _Estimated("order", "order", "order", decimals(3))
_HEADINGS = {"evaluations": "F evaluations", "jacobians": "Jacobians"}
_WORK = [_Estimated(name, name, _HEADINGS.get(name, name), decimals(1)) for name in WORK]

# The columns of a `MethodResult`. Where q wanders, the quotient of its last two logarithms is no order.
_RUNS, _UNRESOLVED = Column("runs", lambda r: r.runs), Column("unresolved", lambda r: r.unresolved)
_RATE = (
    replace(
        _Estimated("log10_q", "q", "final q", rate(4)).column(),
        instead=lambda result: rates.in_place_of_q(result.settling) or None,
    ),
    replace(_ORDER.column(), instead=lambda result: "" if result.settling.wanders else None),
)
_MEAN_WORK = [work.column() for work in _WORK]


def _paired(name: str) -> Column:
    return Column(name, lambda result: result.against and getattr(result.against, name))


@dataclass(frozen=True)
class Methods(Result):
    """The `profiles` are found only for a reader."""

    results: MethodResults
    profiles: Callable[[], Sequence[Profile]]

    @property
    def faults(self) -> list[str]:
        return self.results.faults

    def data(self) -> Table:
        rows = [result for group in self.results.groups for result in group]
        groups = {result.cell: i for i, group in enumerate(self.results.groups) for result in group}
        roots = Column("roots", lambda result: result.census.roots if result.census else None)
        columns = [
            of_cell("group", groups.get),
            *(CELL, *SETTINGS, _RUNS, Column("converged", lambda result: result.converged), _UNRESOLVED),
            *(_CONVERGED.column(), *_RATE, *_MEAN_WORK),
            Column("complete", lambda result: not result.faults),
            *rates.SETTLING,
            *[roots] * any(result.census for result in rows),
            *departures(rows),
            of_cell("label", self.results.names.get),
            Column("baseline", lambda result: result.against and result.against.baseline.id, TEXT),
            *map(_paired, ("pairs", "gained", "lost", "both")),
            *(estimated.difference() for estimated in (_CONVERGED, _ORDER, *_WORK)),
        ]
        return Table(rows, columns)

    def tables(self, format: str) -> list[Table]:
        """A group that starts from a single point has one run a row, so a profile stands in for it."""
        profiles = self.profiles()
        profiled = {cell for profile in profiles for group in profile.block.groups for cell in group}
        groups = [
            group
            for group in self.results.groups
            if not any(one.cell in profiled and one.cell.is_point for one in group)
        ]
        tables = [table for group in groups for table in _group_tables(group, self.results.names)]
        results = [result for group in groups for result in group]
        notes = [
            _LEGEND.format(root="the root" if all(r.cell.problem.has_root for r in results) else "a root"),
            *rates.of_means(*tables),
            *[_PAIRED_LEGEND] * _has_differences(results),
            *[INCOMPLETE] * any(result.faults for result in results),
        ]
        return [*with_notes(tables, *notes), *profile_tables(profiles)]


def _group_tables(group: list[MethodResult], names: dict[Cell, str]) -> Iterator[Table]:
    title = marked(_title(group[0].cell), any(result.faults for result in group))
    keys = told_apart([WITH_OPTIONS, *[BETA] * any(result.cell.task.beta != "0" for result in group)], group)
    several = len({place.label for result in group for place, _ in result.by_root}) > 1
    columns = [_RUNS, _UNRESOLVED, _CONVERGED.column(), *(() if several else _RATE)]
    yield Table(group, columns, keys, f"{title}: convergence")
    if several:
        yield _by_root(f"{title}: by root", keys, group)
    yield Table(group, _MEAN_WORK, keys, f"{title}: work")
    if _has_differences(group):
        others = [result for result in group if result.against]
        less = f"less that of {next(names[one.against.baseline] for one in others if one.against)}"
        columns = [*map(_paired, ("pairs", "gained", "lost")), _CONVERGED.difference(), _ORDER.difference()]
        yield Table(others, columns, keys, f"{title}: convergence, {less}")
        columns = [_paired("both"), *(work.difference() for work in _WORK)]
        yield Table(others, columns, keys, f"{title}: work, {less}")


def _title(cell: Cell) -> str:
    starts = "the pixels of a map" if cell.grid else f"seed {cell.seed}"
    where = f"α = {cell.alpha}, {starts}" if cell.alpha else f"a box, {starts}" if cell.box else "one start"
    where = f"your starts {cell.points.label}" if cell.points else where
    rules = f"tol = {cell.task.tol}, at most {cell.task.max_iterations} iterations"
    return f"{cell.problem.name}, {where}, {rules}"


def _has_differences(results: Sequence[MethodResult]) -> bool:
    """From one start, they can be read off the other tables."""
    return any(result.against and result.against.pairs > 1 for result in results)


def _by_root(title: str, keys: Sequence[Column], group: list[MethodResult]) -> Table:
    """The methods at one root stand together."""
    pairs = sorted((pair for result in group for pair in result.by_root), key=lambda x: in_order(x[0].name))
    columns = [replace(_CONVERGED.column(), heading="share"), *_RATE, _MEAN_WORK[0]]
    is_cut = any(result.census and result.census.unlisted != 0 for result in group)
    return Table(
        pairs,
        [column.printed_of(itemgetter(1)) for column in columns],
        [Column("root", lambda pair: named(pair[0])), *(key.printed_of(itemgetter(1)) for key in keys)],
        title,
        [f"Each method has its {MOST_PRINTED} commonest roots here."] * is_cut,
    )
