"""`single`: one run, with a row for each iteration and a column for each quantity."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from broydenlab._analysis.one_run.single import (
    Setup,
    limit_columns,
    rounded_columns,
    rules_met,
    set_up_single,
)
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import absent_quantities
from broydenlab._campaign.settings.declared import ForSingle, SingleSettings, engine_of
from broydenlab._campaign.settings.declaring import part, with_keywords
from broydenlab._campaign.typed.values import whole
from broydenlab._presentation import numbers
from broydenlab._presentation.cells import setting_heading
from broydenlab._presentation.choosing import Choice, Columns, is_undefined, plainly, within
from broydenlab._presentation.formats import WIDTH, narrowed, paragraph, render
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.arithmetic import how_computed, no_machine, refuted_values
from broydenlab._presentation.sentences.caveats import assumed, unmeasured, unsettled
from broydenlab._presentation.sentences.draws import is_an_axis
from broydenlab._presentation.sentences.endings import outcome
from broydenlab._presentation.sentences.optima import meaning_of_f
from broydenlab._presentation.tables import Column, Style, Table, decimals, in_paper
from broydenlab.problems import InputError, Problem
from broydenlab.solvers._door import QUANTITIES, Declared, Trace

if TYPE_CHECKING:
    import pandas as pd

_DECIMALS = 3
_MOST_DRAWN = 30  # numbers in a note
_OPENING, _TOGETHER = 10, 4  # iterations that are always shown, and that are shown from each multiple
_WHOLE_RUN, _ENDS = 14, 6  # rows. Of a longer run, a screen has only so many of the first and of the last

# The order in which columns make room on a screen.
_DISPENSABLE = ("r_eps", "r", "lambda2", "lambda1", "e_norm", "eps", "zeta", "q_eps", "delta", "acoc", "step")

_ORDER = decimals(_DECIMALS).or_else(numbers.UNDEFINED_IN_PAPER)
_COUNT = Style(dtype="Int64").or_else(numbers.UNDEFINED_IN_PAPER)
_COORDINATE = Style(numbers.every_digit, numbers.every_digit, "inferred").or_else("?")

# Released DataFrames begin with these, then have the logarithms and then the rest, with a plain `step`.
_FIRST_IN_FRAME = ("k", "r", "q", "r_eps", "q_eps", "delta")
_ALSO_PLAIN = ("step",)


@with_keywords
def single(
    problem: str | PathLike[str] | Problem,
    start: str | Sequence[object] | None = None,
    *,
    iterates: bool = False,
    m_step: int | Sequence[int] | None = None,
    columns: Columns = None,
    **given: Unpack[ForSingle],
) -> "pd.DataFrame":
    """One run from `start`, or the problem's own, with a row for every iteration `k`, also when it fails.

    Coordinates are exact: text such as "0.1" or "pi/4", or numbers, which count as the digits they print.
    Magnitudes come as logarithms, such as `log10_residual`: -inf is exactly 0, and NaN undefined. `delta`,
    `coc` and `acoc` are plain. `r`, `q`, `r_eps`, `q_eps` and `step` come both ways, and the plain one is NaN
    where a float cannot hold it. `iterates=True` adds `u1` … `un`, as `Decimal`s of 20 digits, and `m_step=2`
    adds `order_2`, the 2-step order. `attrs` has `status`, `iterations`, `bits`, `message`, `rules` (the
    stopping rules that were met), and `root` and `limit` as in a folder's rows. The keywords are the flags of
    `broydenlab single`. Each quantity in `measure` adds its value, which is ±0 or ±inf beyond the range of a
    float, and the `log10_` of its size. `columns` chooses and orders columns, by their names in CSV.
    """
    extras = Extras.read(iterates, m_step, columns)
    setup = set_up_single(problem, start, **part(SingleSettings, given))
    return Iterations(setup, setup.trace(engine_of(given)), extras).frame()


@dataclass(frozen=True)
class Extras:
    """What is asked of a run's table: further columns, a choice of columns and of rows, and its layout."""

    iterates: bool
    m_steps: tuple[int, ...]
    choice: Choice | None
    every: int | None
    as_in_paper: bool
    spell: Callable[[str], str]

    @classmethod
    def read(
        cls,
        iterates: object,
        m_step: object,
        columns: object,
        every: object = None,
        as_in_paper: bool = False,
        spell: Callable[[str], str] = str,
    ) -> "Extras":
        stride = None if every is None else whole(every, spell("every"))
        if iterates not in (True, False):
            raise InputError(f"{spell('iterates')} must be True or False, not {iterates!r}.")
        given = m_step if isinstance(m_step, Iterable) and not isinstance(m_step, str) else [m_step]
        parts = [
            part for m in given if m is not None for part in (m.split(",") if isinstance(m, str) else [m])
        ]
        m_steps = tuple(dict.fromkeys(whole(m, spell("m_step")) for m in parts))
        return cls(
            bool(iterates), m_steps, Choice.read(columns, spell("columns")), stride, as_in_paper, spell
        )


class Iterations(Result):
    """A row is its k."""

    def __init__(self, setup: Setup, trace: Trace, extras: Extras) -> None:
        self.cell, self.trace, self._extras = setup.cell, trace, extras
        with setup.never_silent("the iterates"):
            points = trace.coordinates() if extras.iterates else []
            self._inner = trace.inner_iterations() if self.cell.method.is_inexact else []
        with setup.never_silent("the check"):
            self._refuted = refuted_values(trace)
        self._reals = [quantity for quantity in trace.task.quantities if quantity.is_real]
        self._iterates = {f"u{i}": values for i, values in enumerate(zip(*points, strict=True), 1)}
        self.label = str(limit_columns(self.cell, trace)["root"] or "")
        self._whole, spell = self._all_columns(), extras.spell
        if extras.choice:
            more = f"{spell('iterates')}, {spell('m_step')} and {spell('measure')} add others."
            self._whole = extras.choice.of(self._whole, more)

    def data(self) -> Table:
        return replace(self._whole, rows=self._rows(self._extras.every))

    def tables(self, format: str) -> list[Table]:
        return [self._shown(format, WIDTH)]

    def printed(self, format: str, width: int | None = None) -> str:
        """A reader has the verdict first. Only the paper's layout has it below the table."""
        if format == "csv":
            return super().printed(format)
        verdict = "" if self._extras.as_in_paper else paragraph(self._verdict, format, narrowed(width))
        table = self._shown(format, width or WIDTH)
        return verdict + render([table], format, width=width if format == "text" else None)

    def title(self) -> str:
        return describe(self.cell)

    def name_of_root(self) -> str:
        """Only a folder names its roots."""
        return ""

    def answer(self) -> list[str]:
        return [self._verdict]

    def remarks(self, format: str) -> list[str]:
        """The verdict on a failure, and with CSV any verdict that has news which the table does not give."""
        task, is_csv = self.cell.task, format == "csv"
        has_news = not task.problem.has_root or task.arithmetic or task.other_rules or assumed(task.problem)
        is_told = self.trace.status != "converged" or (is_csv and has_news)
        verdict = [" ".join([self._verdict, *self._on_label() * is_csv])] if is_told else []
        return verdict + [*no_machine([self.cell]), *self.notices()] * is_csv

    def notices(self) -> list[str]:
        found = [
            unsettled(name, f"at k = {k[0]}" + f" and at {len(k) - 1:,} more" * (len(k) > 1))
            for name, k in self.trace.unsettled.items()
        ]
        if absent := absent_quantities([self.cell]):
            found.append(f"A folder holds no code; to see {absent} too, add --measure FILE.py (measure=).")
        return found + self._refuted

    def attrs(self) -> dict[str, object]:
        return run_attrs(self.cell, self.trace)

    def is_success(self) -> bool:
        return self.trace.status == "converged"

    def place_in_frame(self, name: str) -> int:
        if self._extras.choice:
            return 0
        return 0 if name in _FIRST_IN_FRAME else 1 if name.startswith("log10_") else 2

    @cached_property
    def _verdict(self) -> str:
        return outcome(self.cell, self.trace, self.name_of_root())

    def _rows(self, every: int | None) -> list[int]:
        """Only the opening iterations stay, the last few, and a few from each multiple of `every`."""
        last, every = self.trace.iterations, every or 1
        return [k for k in range(last + 1) if k <= _OPENING or k % every < _TOGETHER or k > last - _TOGETHER]

    def _all_columns(self) -> Table:
        columns = [self._measured(quantity) for quantity in QUANTITIES.values() if quantity.in_trace]
        columns += [self._measured(quantity) for quantity in self._reals]
        columns += [Column("inner_iterations", self._inner.__getitem__, _COUNT, "inner")] * bool(self._inner)
        columns += [Column(name, values.__getitem__, _COORDINATE) for name, values in self._iterates.items()]
        for m in (m for m in self._extras.m_steps if f"order_{m}" not in self.trace.values):
            orders = self.trace.m_step_order(m)
            columns.append(Column(f"order_{m}", orders.item, _ORDER, f"order {m}"))
        return Table(self._rows(1), columns, [Column("k", int)])

    def _shown(self, format: str, width: int) -> Table:
        """On a screen, rows and columns are left out unless they were asked for. A document has them all."""
        extras, table = self._extras, self.data()
        if extras.as_in_paper:
            is_converged = self.trace.status == "converged"
            verdict = self._verdict if is_converged else f"Not converged: {self.trace.status}."
            return replace(table, title=self.title(), notes=[verdict, *self._notes(table)])
        rows, hints = table.rows, []
        if format in ("text", "html") and extras.every is None and len(rows) > _WHOLE_RUN:
            rows = [*rows[:_ENDS], *rows[-_ENDS:]]
            how = "--every 1 prints" if format == "text" else "The DataFrame has"
            hints.append(f"{how} all {len(table.rows):,} rows.")
        columns = table.columns if extras.choice else list(filter(self._applies, table.columns))
        table = _with_gaps(Table(rows, list(map(plainly, columns)), table.keys, self.title()))
        if format == "text" and not extras.choice:
            table = within(width, table, _DISPENSABLE)
            kept = {column.name for column in table.columns}
            if lacking := [column.title for column in columns if column.name not in kept]:
                hints.append(f"--columns all adds {', '.join(lacking)}.")
        return replace(table, notes=[*[" ".join(hints)] * bool(hints), *self._notes(table)])

    def _applies(self, column: Column) -> bool:
        """Whether it was asked for, or has a value anywhere in the run."""
        is_asked = column.name not in QUANTITIES
        return is_asked or not all(is_undefined(column.value(k)) for k in self._whole.rows)

    def _notes(self, shown: Table) -> list[str]:
        cell, trace, as_in_paper = self.cell, self.trace, self._extras.as_in_paper
        legend = []
        if as_in_paper:
            legend.append(f"An undefined value is shown as -1{', or as a dash' * bool(self._reals)}.")
        if not cell.problem.has_root and not trace.root:
            legend.append("With no limit there is no error.")
        elif not cell.problem.has_root and as_in_paper:
            legend.append("‖u‖ is the distance from the limit.")
        if not as_in_paper and any(numbers.NO_VALUE in column for column in shown.printed):
            legend.append("A dash is an undefined value.")
        notes = [
            " ".join([_precision(cell, trace), *self._on_label(), *legend, *meaning_of_f(cell.problem)]),
            *no_machine([cell]),
            *unmeasured([cell]),
            *_drawn(cell),
        ]
        return [*notes, *self._about_extras(), *self.notices()]

    def _on_label(self) -> list[str]:
        return [f"The root's label is {self.label}."] * bool(self.label)

    def _measured(self, quantity: Declared) -> Column:
        style = in_paper(quantity, _DECIMALS)
        style = replace(style, is_also_plain=True) if quantity.name in _ALSO_PLAIN else style
        return Column(quantity.name, self.trace.values[quantity.name].item, style, quantity.symbol)

    def _about_extras(self) -> list[str]:
        notes, variables = [], self.cell.problem.variables
        if self._iterates and list(self._iterates) != list(variables):
            names = zip(self._iterates, variables, strict=True)
            notes.append(f"The iterates: {', '.join(f'{column} is {name}' for column, name in names)}.")
        if any(None in values for values in self._iterates.values()):
            notes.append("A coordinate that could not be confirmed is shown as ?.")
        for name in (x.name for x in self._reals if x.name not in self.trace.unsettled):
            if all(map(math.isnan, self.trace.values[name])):
                notes.append(
                    f"This run lacks something that {name} uses, or an operation in that always fails."
                )
        if self._extras.m_steps:
            notes.append("Order m is the logarithm of the error over that of the error m steps before.")
        return notes


def _with_gaps(table: Table) -> Table:
    """With a row of dots wherever iterations are left out."""
    rows: list[int | None] = []
    for k in table.rows:
        rows += [None, k] if rows and rows[-1] != k - 1 else [k]

    def dotted(column: Column) -> Column:
        return replace(column, instead=lambda k: numbers.LEFT_OUT if k is None else column.instead(k))

    return replace(table, rows=rows, keys=[*map(dotted, table.keys)], columns=[*map(dotted, table.columns)])


def run_attrs(cell: Cell, trace: Trace) -> dict[str, object]:
    """What the DataFrame of any one run says of it. `root` and `limit` are as in a folder's rows."""
    return {
        "status": trace.status,
        "iterations": trace.iterations,
        "bits": trace.bits,
        "message": outcome(cell, trace),
        "rules": rules_met(cell.task, trace),
        **limit_columns(cell, trace),
        **rounded_columns(trace),
        **({"drawn": cell.drawn} if cell.drawn else {}),
    }


def describe(cell: Cell) -> str:
    """The problem, the method and what else decides a run from a given start."""
    beta = f", β = {cell.task.beta}" * (cell.task.beta != "0")
    beta += f", seed {cell.seed}" * bool(beta or _drawn(cell))
    departures = cell.task_departures() if cell.plane else cell.departures()
    later = "".join(f", {setting_heading(name)} = {value}" for name, value in departures.items())
    return f"{cell.problem.name}: {cell.method.label}{beta}, tol = {cell.task.tol}{later}"


def _drawn(cell: Cell) -> list[str]:
    shown = [f"{name} = {value!r}" for name, value in cell.drawn.items() if not is_an_axis(cell, name)]
    if len(shown) > _MOST_DRAWN:
        shown[_MOST_DRAWN:] = [f"and {len(shown) - _MOST_DRAWN:,} more"]
    return [f"This run's problem has {', '.join(shown)}."] * bool(shown)


def _precision(cell: Cell, trace: Trace) -> str:
    if format := cell.task.format:
        return how_computed(format)
    checked = cell.task.digits is None and trace.status != "unresolved"
    return (
        f"Computed at {trace.bits} bits, {'and checked at a second precision' if checked else 'unchecked'}."
    )
