"""Our cells beside the published ones, each cell's verdict, and what disagrees by how much."""

from collections import Counter
from collections.abc import Iterator, Sequence

from broydenlab._analysis.comparison import LEVEL, TESTED_COUNTS, CellComparison, Check, Comparison
from broydenlab._analysis.published import CREDIT, STATED_LIMIT
from broydenlab._analysis.quantities import RATES
from broydenlab._presentation import numbers
from broydenlab._presentation.formats import Table
from broydenlab._presentation.labels import INCOMPLETE, by_problem, key_columns, rounded, symbol
from broydenlab._presentation.records import full_text, our_value

_BLOCKS = {
    "rates": (*RATES, "delta_min", "delta_max"),
    "steps and matrices": ("zeta_min", "zeta_max", "lambda1_min", "lambda2_min", "lambda2_max", "e_norm_min"),
    "final values and counts": (
        *("residual_min", "residual_max", "error_min", "error_max", "it_min", "it_mean", "it_max"),
        *TESTED_COUNTS,
    ),
}


def comparison_tables(comparison: Comparison) -> list[Table]:
    """Values side by side, then the verdicts, then the rejected statistics. The last note concludes."""
    compared = [cell for cell in comparison.cells if cell.checks]
    tables = [
        table
        for name, cells in by_problem(compared, lambda cell: cell.cell)
        for table in _side_by_side(comparison, name, cells)
    ]
    tables.append(_verdicts(comparison))
    if any(map(comparison.rejects, comparison.checks)):
        tables.append(_rejections(comparison))
    notes = [*tables[-1].notes, *remarks(comparison), *([INCOMPLETE] if comparison.faults else [])]
    return [*tables[:-1], tables[-1]._replace(notes=[*notes, conclusion(comparison)])]


def remarks(comparison: Comparison) -> list[str]:
    """How the cells were judged."""
    if not comparison.checks:
        return []
    limits = {
        (cell.cell.problem.name, cell.published.limit): None
        for cell in comparison.cells
        if cell.checks and cell.published and cell.published.limit < cell.cell.task.max_iterations
    }
    return [
        f"Published values: {CREDIT}. Each of the {len(comparison.checks):,} tests rejects at a chance below "
        f"{comparison.threshold:.1e}, so that together they err in at most {LEVEL:.0%} of correct folders. "
        "An extreme is tested only for lying outside the published one.",
        *(
            f"{name} is judged as if its iteration limit were {limit}"
            + (", where the paper's runs appear to have been stopped." if limit < STATED_LIMIT else ".")
            for name, limit in limits
        ),
        *_on_the_norm(comparison),
    ]


def _on_the_norm(comparison: Comparison) -> Iterator[str]:
    """Which cells of series 2 had the Frobenius norm, and which are worth another try with it."""
    perturbed = [cell for cell in comparison.cells if cell.checks and cell.cell.task.beta != "0"]
    frobenius = [cell for cell in perturbed if cell.cell.task.beta_norm == "frobenius"]
    doubtful = [
        cell
        for cell in perturbed
        if cell.published and cell.cell.task.beta_norm == "spectral"
        if cell.published.beta_norm == "frobenius" or comparison.verdict(cell) == "disagrees"
    ]
    if frobenius:
        yield f"In {_places(frobenius)}, β was scaled by the Frobenius norm, not the text's spectral norm."
    if doubtful:
        yield (
            f"In {_places(doubtful)}, β was scaled by the spectral norm, as in the paper's text. Its "
            "Example 4 appears to use another; try these cells in a new folder with --beta-norm frobenius."
        )


def _places(cells: Sequence[CellComparison]) -> str:
    return " and ".join(
        f"series 2 of {name} (j = {', '.join(dict.fromkeys(str(cell.cell.j) for cell in group))})"
        for name, group in by_problem(cells, lambda cell: cell.cell)
    )


def conclusion(comparison: Comparison) -> str:
    verdicts = Counter(map(comparison.verdict, comparison.cells))
    skipped = verdicts.pop("not compared", 0)
    if not verdicts:
        return "Nothing was compared: no cell has the problem and the settings of a published one."
    total, agreeing = verdicts.total(), verdicts.pop("agrees", 0)
    rest = [
        f"{verdict}: {count}" for verdict, count in (verdicts + Counter({"not compared": skipped})).items()
    ]
    return f"{agreeing} of {total} cells agree with the paper" + (f" ({'; '.join(rest)})." if rest else ".")


def _side_by_side(comparison: Comparison, title: str, cells: Sequence[CellComparison]) -> Iterator[Table]:
    keys = key_columns([cell.cell for cell in cells])
    for subject, names in _BLOCKS.items():
        rows = []
        for cell, *key in zip(cells, *keys.values(), strict=True):
            checks = [next(check for check in cell.checks if check.name == name) for name in names]
            rows.append(
                [*key, "ours", *(_ours(check) + " !" * comparison.rejects(check) for check in checks)]
            )
            rows.append([*key, "paper", *(check.printed for check in checks)])
        yield Table([*keys, "whose", *map(symbol, names)], rows, f"{title}: {subject}", (), len(keys) + 1)


def _ours(check: Check) -> str:
    return str(check.ours) if check.name in TESTED_COUNTS else rounded(check.name, check.ours)


def _verdicts(comparison: Comparison) -> Table:
    rows = []
    for cell in comparison.cells:
        tests = [(check.chance, check.name) for check in cell.checks if check.chance is not None]
        chance, name = min(tests, default=(1.0, ""))
        rows.append(
            [
                *(
                    cell.cell.id,
                    cell.cell.series,
                    cell.cell.j,
                    cell.aggregate.runs,
                    cell.aggregate.counts["kept"],
                ),
                cell.published.runs if cell.published else None,
                f"{chance:.1e} {name}" if chance < 1 else None,
                comparison.verdict(cell) + (f": {cell.obstacle}" if cell.obstacle else ""),
            ]
        )
    header = ["cell", "series", "j", "runs", "kept", "paper's runs", "least chance", "verdict"]
    return Table(header, rows, "Verdicts", (), 1)


def _rejections(comparison: Comparison) -> Table:
    rows = [
        [
            *(cell.cell.problem.name, cell.cell.series, cell.cell.j, check.name),
            *(full_text(our_value(check)), check.printed, f"{check.chance:.1e}", _difference(cell, check)),
        ]
        for cell in comparison.cells
        for check in filter(comparison.rejects, cell.checks)
    ]
    header = ["problem", "series", "j", "statistic", "ours", "paper", "chance", "difference"]
    return Table(header, rows, "Disagreements, marked ! above", (), 4)


def _difference(cell: CellComparison, check: Check) -> str:
    if check.ours is None or cell.published is None:
        return "no kept run defines it"
    if check.name in TESTED_COUNTS:
        shares = check.ours / cell.aggregate.runs, int(check.printed) / cell.published.runs
        return " against ".join(map(numbers.percent, shares))
    if check.beyond is None:
        return f"{check.ours - float(check.printed):+.2f} iterations"
    return f"{check.beyond} runs beyond; the furthest is run {check.run}"
