"""What the report of a folder says, and in which order."""

from collections.abc import Callable, Iterator, Sequence

from broydenlab._analysis.cells.roots import CellRoots, tally_cells
from broydenlab._analysis.cells.summary import CellSummary, Summary, summarise
from broydenlab._analysis.contests.competitors import Competitors
from broydenlab._analysis.contests.methods import method_results
from broydenlab._analysis.contests.profiles import find_profiles, largest_block
from broydenlab._analysis.scanning.census import MOST_PRINTED
from broydenlab._campaign.cell import Cell
from broydenlab._campaign.methods.stored import method_flag
from broydenlab._campaign.plane import SET, Plane
from broydenlab._certification.certificate import Certificate, still_valid
from broydenlab._presentation.cells import by_problem
from broydenlab._presentation.lone_runs import LoneRuns
from broydenlab._presentation.plots.families import Family, find_families
from broydenlab._presentation.sentences.answer import answer
from broydenlab._presentation.sentences.caveats import INCOMPLETE, assumed, remedy
from broydenlab._presentation.sentences.draws import each_its_own
from broydenlab._presentation.sentences.optima import as_posed, meaning_of_f, point_in_words
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._storage.folder import Folder
from broydenlab._verbs.certify import proof_tables, verdict
from broydenlab._verbs.compare import Agreement
from broydenlab._verbs.methods import USUAL_COSTS, Methods
from broydenlab._verbs.report import page, pictures
from broydenlab._verbs.roots import Roots
from broydenlab._verbs.table import Statistics
from broydenlab._version import __version__
from broydenlab.problems import Problem
from broydenlab.problems._door import counted

MOST_FAMILIES = 48  # each takes a second or two and a third of a megabyte
_MOST_FAULTS = 20
_OBJECTIVE_DIGITS = 10
_MOST_COORDINATES = 20


def compose(folder: Folder, announce: Callable[[str], object]) -> tuple[str, list[str]]:
    """The page, and sentences on what is missing or damaged. `announce` is told of each stage."""
    announce("Reading the rows")
    summary = summarise(folder.path)
    agreement = Agreement(folder.path)
    sampled = [cell for cell in summary.cells if not cell.cell.is_one_run]
    runnable = {cell.id: cell for cell, _ in folder.cells}  # the summary's cells lack a user's code
    families = find_families([runnable.get(cell.cell.id, cell.cell) for cell in sampled])
    reached = _roots_reached(folder, sampled)
    sections = []
    if summary.lone:
        lone = LoneRuns(summary.lone)
        parts = [page.paragraph(lone.answer()), *page.tables(lone.tables())]
        sections.append(page.Section("Runs from fixed starts", parts))
    problems = by_problem(summary.cells)
    different = len({cells[0].cell.problem.key for _, cells in problems})
    if sweeps := list(pictures.sweeps(folder, [cell.cell for cell in summary.cells])):
        sections.append(page.Section("Sweeps", sweeps))
    for name, cells in problems:
        announce(f"Drawing {name}")
        drawn = [family for family in families[:MOST_FAMILIES] if family.name == name]
        sections.append(page.Section(name, list(_problem(folder, cells, drawn, name, reached, different))))
    certificate = still_valid(folder)
    if certificate:
        tables = proof_tables([cell.cell for cell in summary.cells], certificate)
        sections.append(page.Section("Proofs", page.tables(tables)))
    conclusion = agreement.answer() if agreement.comparison.checks else []
    if conclusion:
        parts = [*map(page.paragraph, conclusion), *page.tables(agreement.tables("html"))]
        sections.append(page.Section("Comparison with the paper", parts))
    if methods := list(_methods(folder)):
        sections.append(page.Section("Comparison of methods", methods))
    opening = _opening(summary, conclusion, certificate, len(families))
    return page.document(f"broydenlab report: {folder.path.name}", opening, sections), summary.faults


def _opening(
    summary: Summary, conclusion: list[str], certificate: Certificate | None, families: int
) -> Iterator[str]:
    def total(name: str) -> str:
        return f"{sum(cell.aggregate.counts[name] for cell in summary.cells):,}"

    runs, cells = sum(cell.aggregate.runs for cell in summary.cells), len(summary.cells)
    unresolved = f", {total('unresolved')} of them unresolved" if total("unresolved") != "0" else ""
    yield page.paragraph(
        f"{runs:,} run{'s' * (runs != 1)} in {cells:,} cell{'s' * (cells != 1)}: {total('kept')} kept, "
        f"{total('off_rate')} off rate and {total('failed')} failed{unresolved}. " + " ".join(conclusion)
    )
    yield from _proofs(certificate, [cell.cell for cell in summary.cells])
    if faults := summary.faults:
        rest = [f"… and {len(faults) - _MOST_FAULTS:,} more."] * (len(faults) > _MOST_FAULTS)
        what_to_do = remedy(cell.cell for cell in summary.cells).replace("`", "")
        yield page.warning(f"{INCOMPLETE} {what_to_do}", faults[:_MOST_FAULTS] + rest)
    if families > MOST_FAMILIES:
        yield page.paragraph(
            f"The tables cover all cells. The figures cover the first {MOST_FAMILIES} of {families:,} "
            "combinations of problem and method; the plot functions of the Python package draw the others."
        )
    is_wider = any(cell.cell.box or cell.cell.centre or cell.cell.plane for cell in summary.cells)
    yield page.note(
        f"Written by broydenlab {__version__}. A cell is a set of runs of one method, started within α of "
        f"the root in every variable{', or of a start, or in a box' * is_wider}"
        f"{', or from points of your own' * any(cell.cell.points for cell in summary.cells)}. q is the "
        "ratio of successive errors, and Q that of successive Broyden updates."
    )


def _proofs(certificate: Certificate | None, cells: Sequence[Cell]) -> Iterator[str]:
    certify = f"broydenlab certify{method_flag(cells)}"
    if certificate is None:
        yield page.note(f"No run has been proved yet; {certify} does that.")
        return
    if any(cell.counts["refuted"] for cell in certificate.values()):
        yield page.warning(verdict(certificate), [])
    elif certificate:
        yield page.paragraph(verdict(certificate))
    if stale := len(cells) - len(certificate):
        yield page.paragraph(
            f"The rows of {counted(stale, 'cell')} have changed since they were certified, or are new, so "
            f"nothing is proved of them; repeat {certify}."
        )


def _roots_reached(folder: Folder, summaries: Sequence[CellSummary]) -> dict[Cell, CellRoots]:
    """Of the problems that have more to show than their stated root."""
    cells = [
        cell.cell
        for _, group in by_problem(summaries)
        if any(cell.census or cell.aggregate.counts["other_root"] for cell in group)
        for cell in group
        if target_of(cell.cell.task).names_roots
    ]
    found = tally_cells(folder, cells, MOST_PRINTED) if cells else []
    return {cell.cell: cell for cell in found if cell.census}


def _problem(
    folder: Folder,
    cells: list[CellSummary],
    families: Sequence[Family],
    name: str,
    reached: dict[Cell, CellRoots],
    problems: int,
) -> Iterator[str]:
    """`problems` is how many the folder has."""
    yield from _equations(cells[0].cell.problem, cells[0].cell.plane)
    yield from (page.paragraph(text.replace("`", "")) for text in each_its_own(cells[0].cell))
    if not (cells := [cell for cell in cells if not cell.cell.is_one_run]):
        return
    if roots := [reached[cell.cell] for cell in cells if cell.cell in reached]:
        yield page.paragraph(answer(name, roots, problems).replace("`", ""))
    yield from pictures.maps(folder, families)
    yield from page.tables(Roots(folder.path, roots).tables("html"))
    yield from page.tables(Statistics(Summary(cells)).tables("html"))
    yield from pictures.statistics(folder, families)


def _equations(problem: Problem, plane: Plane | None) -> Iterator[str]:
    stated = problem.to_dict()
    lines = as_posed(problem._texts, problem.posed_as)
    critical = {stated["critical"]: f"{problem.critical_value} (critical)"} if "critical" in stated else {}
    axes = {name: f"{plane.span(x)} (an axis)" for name, x in plane.numbers(SET).items()} if plane else {}
    parameters = stated.get("parameters", {}) | critical | axes
    lines += [f"where {name} = {value}" for name, value in parameters.items()]
    lines += ["in complex variables"] * problem.complex
    if problem.has_root:
        lines.append(_root(problem, is_rough=bool(problem.refinement) or "root_equations" in stated))
    yield page.listing(lines)
    yield from map(page.paragraph, meaning_of_f(problem))
    if point := point_in_words(problem, _OBJECTIVE_DIGITS):
        yield page.paragraph(f"The root is {point}.")
    if rank_loss := stated.get("rank_loss"):
        yield page.paragraph(f"The Schnabel–Frank construction lowers the rank at this root by {rank_loss}.")
    yield page.paragraph(problem.kind.reason if problem.has_root else "No root is stated.")
    yield from map(page.paragraph, assumed(problem))
    if problem.source:
        yield page.note(f"Source: {problem.source}")


def _root(problem: Problem, is_rough: bool) -> str:
    """As it was written, unless that was only where the search for it began."""
    names, values = problem._root_names, problem.root
    is_rough &= not any(x.is_open for x in problem.root_values)
    if is_rough:
        names = problem.variables
        values = tuple(f"{x.value(64):.10g}" for x in problem.root_values[:_MOST_COORDINATES])
    more = ", …" * (len(names) > _MOST_COORDINATES)
    left, right = (", ".join(texts[:_MOST_COORDINATES]) + more for texts in (names, values))
    return f"root {'near' if is_rough else 'at'} ({left}) = ({right})"


def _methods(folder: Folder) -> Iterator[str]:
    """Nothing, unless several methods met the same starts."""
    field = Competitors.of(cell for cell, _ in folder.cells)
    field = Competitors(
        [group for group in field.groups if len({field.names[c] for c in group}) > 1], field.names
    )
    if not field.groups:
        return
    block = largest_block(field)
    any_root = all(cell.is_one_run for cell, _ in folder.cells)  # as in their table of outcomes
    profiles = find_profiles(folder, block, USUAL_COSTS, any_root=any_root) if block else []
    yield page.paragraph("The methods of each figure and table ran from the same starts.")
    yield from pictures.profiles(profiles)
    yield from page.tables(Methods(method_results(folder, field), lambda: profiles).tables("html"))
