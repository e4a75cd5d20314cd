"""Which cells share a figure, and what they are called in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from broydenlab._campaign.cell import Cell
from broydenlab._presentation.cells import by_problem, of_cell, told_apart
from broydenlab._presentation.plots.style import decimal_text
from broydenlab._presentation.sentences.targets import target_of
from broydenlab.problems import Problem
from broydenlab.solvers._door import RateFilter


@dataclass(frozen=True)
class Family:
    """Cells of one problem, each with a label. `variant` says what else they have in common."""

    name: str
    variant: str
    cells: tuple[Cell, ...]
    labels: tuple[str, ...]

    @property
    def problem(self) -> Problem:
        return self.cells[0].problem

    @property
    def root(self) -> str:
        """What a run has reached if it converged, in words."""
        return target_of(self.cells[0].task).root

    @property
    def title(self) -> str:
        return f"{self.name}, {self.variant}" if self.variant else self.name

    @property
    def rate_filter(self) -> RateFilter | None:
        """The filter, if all cells have the same."""
        first = self.cells[0].rate_filter
        return first if all(cell.rate_filter == first for cell in self.cells) else None

    def label(self, cell: Cell) -> str:
        return self.labels[self.cells.index(cell)]


def find_families(cells: Sequence[Cell]) -> list[Family]:
    """The sets of cells that differ in α alone, or in β with it, each from its largest α down."""
    return [family for name, group in by_problem(cells) for family in _families(name, group)]


def merge(families: Sequence[Family]) -> Family:
    """Families of one problem as one, whose labels also tell the variants apart."""
    if len(families) == 1:
        return families[0]
    cells = tuple(cell for family in families for cell in family.cells)
    labels = tuple(f"{family.variant}, {label}" for family in families for label in family.labels)
    return Family(families[0].name, "", cells, labels)


def _families(name: str, cells: Sequence[Cell]) -> Iterator[Family]:
    rest = {cell: _apart_from_radii(cell) for cell in cells}
    # β = α is a rule of its own, unless the cell is a point of a grid of both where they happen to be equal.
    fixed = {(rest[cell], cell.task.beta) for cell in cells if cell.task.beta != cell.alpha}
    groups: dict[tuple[str, str], list[Cell]] = {}
    for cell in cells:
        beta = decimal_text(cell.task.beta) if (rest[cell], cell.task.beta) in fixed else "α"
        groups.setdefault((rest[cell], beta), []).append(cell)
    variants = {group[0]: _variant(group, beta) for (_, beta), group in groups.items()}
    keys = told_apart([of_cell("", variants.get)], list(variants))
    for group in groups.values():
        variant = ", ".join(f"{key.title} {text}".strip() for key in keys if (text := key.brief(group[0])))
        group.sort(key=lambda cell: -(cell.radius or 0))
        yield Family(name, variant, tuple(group), tuple(map(_label, group)))


def _label(cell: Cell) -> str:
    if cell.points or cell.plane:
        return "your starts" if cell.points else "the plane"
    return f"α = {decimal_text(cell.alpha)}" if cell.alpha else "the start" if cell.is_point else "the box"


def _apart_from_radii(cell: Cell) -> str:
    return repr([value for name, value in cell.settings().items() if name not in ("alpha", "beta")])


def _variant(cells: Sequence[Cell], beta: str) -> str:
    cell = cells[0]
    text = cell.method.label + (f", β = {beta}" if cell.method.takes_beta else "")
    in_a_series = cell.series is not None and all(other.series == cell.series for other in cells)
    return f"series {cell.series} ({text})" if in_a_series else text
