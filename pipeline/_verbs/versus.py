"""`versus`: the table of problems against methods that papers print, from fixed starts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, Unpack

from broydenlab._analysis.one_run.fixed_starts import Entry, Start, set_up_entries
from broydenlab._analysis.one_run.single import limit_columns
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.settings.declared import ForVersus, engine_of
from broydenlab._campaign.settings.declaring import with_keywords
from broydenlab._presentation.cells import PROBLEM, of_cell, setting_heading, status_heading
from broydenlab._presentation.choosing import Choice, Chosen, Columns, is_undefined, plainly
from broydenlab._presentation.files import picture_file, write_picture
from broydenlab._presentation.formats import fits
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.arithmetic import no_machine, refuted_values
from broydenlab._presentation.sentences.caveats import assumed_of, unsettled
from broydenlab._presentation.sentences.optima import meaning_of_f
from broydenlab._presentation.tables import TEXT, Column, Table, in_paper
from broydenlab.problems import InputError
from broydenlab.solvers._door import QUANTITIES, Declared, Trace

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {"step": "last step", "residual": "residual", "acoc": "ACOC"}
_IN_DATA = ("error", "coc", "q")
_ORDERS = ("acoc", "coc")
_DECIMALS = 4
_AT_A_ROOT = ("converged", "other_root")
_ELSEWHERE = "*"
_FAILURES = {
    "iteration_limit": "Limit is the iteration limit.",
    "domain_error": "Domain is a point at which F has no value.",
}


@with_keywords
def versus(
    campaign: str | PathLike[str] | None = None,
    *,
    start: str | Sequence[object] | None = None,
    columns: Columns = None,
    plot: str | PathLike[str] | None = None,
    panel: Columns = None,
    **given: Unpack[ForVersus],
) -> "pd.DataFrame":
    """Each method once from each start of each problem, with a row for each run. No folder is made.

    This is `broydenlab versus`. The starts are the problems' own, unless `start` lists points, each as
    `single` takes it. A list of numbers is one point, unless there is a single variable.

    A row has the `status`, the `iterations`, the final `log10_step`, `log10_residual`, `acoc`, `log10_error`,
    `coc` and `q`, each quantity in `measure`, and the label of the `root`. `attrs` has the printed table as
    "text", "markdown" and "latex". `plot` is a file for the convergence curves, and `panel` what they show.
    """
    result = compete(campaign, start, columns, plot, panel, given)
    frame = result.frame()
    frame.attrs.update({format: result.printed(format) for format in ("text", "markdown", "latex")})
    return frame


def compete(
    campaign: str | PathLike[str] | None,
    start: object,
    columns: object,
    plot: object,
    panel: object,
    given: ForVersus,
    spell: Callable[[str], str] = str,
) -> Result:
    """All input is checked before the first run."""
    engine, choice = engine_of(given, spell), Choice.read(columns, spell("columns"))
    file = None if plot is None else picture_file(plot, None, spell("plot"))
    if panel is not None and not file:
        raise InputError(f"{spell('panel')} says what a figure shows; name its file with {spell('plot')}.")
    settings = {name: value for name, value in given.items() if name != "engine"}
    entries, notes = set_up_entries(campaign, start, settings, spell)
    more = f"{spell('measure')} adds others."
    if choice:
        choice.of(Table([], _fields([entry.cell for entry in entries])), more)
    if file:
        from broydenlab._presentation.plots import convergence, rivals  # a table needs no Matplotlib

        asked = convergence.read_panels(panel, [entry.cell.task for entry in entries], spell("panel"))
        rivals.check_size(len({entry.start for entry in entries}), len({entry.method for entry in entries}))
    result = Versus(
        [_Run(entry, entry.setup.trace(engine, singular_values=False)) for entry in entries], notes
    )
    if file:
        write_picture(file, lambda: rivals.rivals_figure(result.curves(), asked), spell("plot"))
    return Chosen(result, choice, more) if choice else result


class _Run(NamedTuple):
    entry: Entry
    trace: Trace

    @property
    def cell(self) -> Cell:
        return self.entry.cell

    @property
    def root(self) -> object:
        return limit_columns(self.cell, self.trace)["root"]

    def last(self, name: str) -> float | None:
        """An unresolved run vouches for no number, and a run that reached no root has no order."""
        values, status = self.trace.values.get(name), self.trace.status
        is_void = status == "unresolved" or (name in _ORDERS and status not in _AT_A_ROOT)
        return None if values is None or is_void or is_undefined(last := values.item(-1)) else last


def _final(quantity: Declared) -> Column:
    name = quantity.name
    heading = _HEADINGS.get(name, quantity.symbol)
    return Column(name, lambda run: run.last(name), in_paper(quantity, _DECIMALS), heading)


def _measured(cells: Sequence[Cell]) -> list[Column]:
    """The usual ones, and then those that are asked for."""
    asked = {x.name: QUANTITIES.get(x.name, x) for cell in cells for x in cell.task.measure}
    return list(map(_final, ({name: QUANTITIES[name] for name in _HEADINGS} | asked).values()))


def _rules(cell: Cell) -> dict[str, str]:
    task = cell.task
    return {"tol": task.tol, **task.other_rules, "max_iterations": str(task.max_iterations)}


def _rule_columns(cells: Sequence[Cell]) -> list[Column]:
    def column(name: str) -> Column:
        return of_cell(name, lambda cell: _rules(cell).get(name), TEXT, setting_heading(name))

    return list(map(column, dict.fromkeys(name for cell in cells for name in _rules(cell))))


_METHOD = Column("method", lambda run: run.entry.method)
_STEPS = Column("iterations", lambda run: run.trace.iterations, heading="steps")


def _fields(cells: Sequence[Cell]) -> list[Column]:
    measured = {column.name: column for column in _measured(cells)}
    return [
        PROBLEM,
        Column(
            "start", lambda run: ", ".join(run.entry.start.point), instead=lambda run: run.entry.start.name
        ),
        *(_METHOD, Column("status", lambda run: run.trace.status), _STEPS, *measured.values()),
        *(_final(QUANTITIES[name]) for name in _IN_DATA if name not in measured),
        Column("root", lambda run: run.root, TEXT),
        *_rule_columns(cells),
    ]


class _Line(NamedTuple):
    """Of the printed table: one of the figures of each method, or all the figures of one run."""

    run: _Run
    is_first: bool
    figure: Column | None = None


class Versus(Result):
    def __init__(self, runs: Sequence[_Run], notes: Sequence[str]) -> None:
        self._runs, self._cells = runs, [run.cell for run in runs]
        self._notices = list(dict.fromkeys([*notes, *self._on_trust()]))
        self._blocks: dict[Start, dict[str, _Run]] = {}
        for run in runs:
            self._blocks.setdefault(run.entry.start, {})[run.entry.method] = run
        first, *others = dict.fromkeys(map(PROBLEM.value, runs))
        self._title = "" if others else first
        self._shown_steps = replace(_STEPS, instead=self._steps)
        rules = _rule_columns(self._cells)
        self._varying = [rule for rule in rules if len(set(map(rule.value, runs))) > 1]
        self._shared = [rule for rule in rules if rule not in self._varying]

    def data(self) -> Table:
        """Whichever columns are chosen, a reader sees in the steps that a run has failed."""
        return Table(self._runs, [self._shown_steps if x is _STEPS else x for x in _fields(self._cells)])

    def tables(self, format: str) -> list[Table]:
        """A column for each method, or a row for each run if that is too wide."""
        figures = [self._shown_steps, *map(plainly, _measured(self._cells))]
        across = self._across(figures)
        table = across if fits(across, format) else self._down(figures)
        return [
            replace(
                table, title=self._title, are_figures=True, notes=[" ".join(self._legend()), *self._notices]
            )
        ]

    def beside(self, chosen: Table) -> list[str]:
        names = {column.name for column in chosen.columns}
        is_hidden = names.isdisjoint(["status", _STEPS.name]) and any(
            run.trace.status != "converged" for run in self._runs
        )
        return [
            " ".join(self._legend()),
            *["Some of these runs failed; the column status says which."] * is_hidden,
        ]

    def remarks(self, format: str) -> list[str]:
        return self._notices * (format == "csv")

    def notices(self) -> list[str]:
        return self._notices

    def curves(self) -> dict[str, dict[str, Trace]]:
        def title(start: Start) -> str:
            rules = "".join(f", {rule.title} = {rule.brief(start)}" for rule in self._varying)
            return f"{start.cell.problem.name}, start {start.name}{rules}"

        return {title(x): {name: run.trace for name, run in runs.items()} for x, runs in self._blocks.items()}

    def _across(self, figures: Sequence[Column]) -> Table:
        def column(method: str) -> Column:
            def entry(line: _Line) -> str:
                run = self._blocks[line.run.entry.start].get(method)
                return line.figure.brief(run) if run and line.figure else ""

            return Column(method, entry)

        firsts = [next(iter(runs.values())) for runs in self._blocks.values()]
        lines = [_Line(run, figure is figures[0], figure) for run in firsts for figure in figures]
        methods = dict.fromkeys(run.entry.method for run in self._runs)
        keys = [*self._keys(), Column("", lambda line: line.figure.title)]
        return Table(lines, list(map(column, methods)), keys)

    def _down(self, figures: Sequence[Column]) -> Table:
        lines = [_Line(run, not i) for runs in self._blocks.values() for i, run in enumerate(runs.values())]
        method, *columns = (column.printed_of(lambda line: line.run) for column in (_METHOD, *figures))
        return Table(lines, columns, [*self._keys(), method])

    def _keys(self) -> list[Column]:
        """They stand only in the first line of their block."""
        start = Column("start", lambda run: run.entry.start.name)
        keys = [*[PROBLEM] * (not self._title), start, *self._varying]
        keys = [key.printed_of(lambda line: line.run) for key in keys]
        return [replace(key, instead=lambda line: None if line.is_first else "") for key in keys]

    def _steps(self, run: _Run) -> str:
        status, count = run.trace.status, run.trace.iterations
        if status in _AT_A_ROOT:
            return f"{count}{_ELSEWHERE * self._is_elsewhere(run)}"
        return status_heading(status) + f" ({count})" * (status != "unresolved")

    def _is_elsewhere(self, run: _Run) -> bool:
        if run.cell.problem.has_root or run.trace.status != "converged":
            return run.trace.status == "other_root"
        rivals = self._blocks[run.entry.start].values()
        return run.root != next(rival.root for rival in rivals if rival.trace.status == "converged")

    def _legend(self) -> Iterator[str]:
        runs, cells = self._runs, self._cells
        if self._shared:
            yield f"All runs have {', '.join(f'{x.title} = {x.brief(runs[0])}' for x in self._shared)}."
        yield "The last step and the residual are norms."
        yield from dict.fromkeys(text for cell in cells for text in meaning_of_f(cell.problem))
        if failed := [run.trace.status for run in runs if run.trace.status not in _AT_A_ROOT]:
            yield "A failed run shows how it ended, and after how many steps."
            yield from (_FAILURES[status] for status in _FAILURES if status in failed)
        if marked := {run.cell.problem.has_root for run in runs if self._is_elsewhere(run)}:
            others = {True: "the stated one", False: "that of the first method to converge from its start"}
            than = ", or else ".join(text for has_root, text in others.items() if has_root in marked)
            yield f"{_ELSEWHERE} marks a run that reached another root than {than}."
        if any(run.last(name) is None for run in runs for name in _HEADINGS):
            yield "A dash is an undefined value."
        if seeds := {str(cell.seed) for cell in cells if cell.task.beta != "0"}:
            yield f"Random matrices are drawn from seed {', '.join(sorted(seeds))}."

    def _on_trust(self) -> Iterator[str]:
        yield from no_machine(self._cells)
        roots = [(run.cell.problem.name, run.trace.root.problem) for run in self._runs if run.trace.root]
        yield from assumed_of([*((cell.problem.name, cell.problem) for cell in self._cells), *roots])
        for run in self._runs:
            trace, which = run.trace, f"{run.entry.method} on {run.cell.problem.name}"
            yield from (f"{which}: {text}" for text in refuted_values(trace))
            for name in (name for name, k in trace.unsettled.items() if trace.iterations in k):
                yield unsettled(name, f"at the end of {which}")
