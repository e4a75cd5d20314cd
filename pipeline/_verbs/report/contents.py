"""What the report of a folder says, and in which order: the answer, its pictures, and the rest in folds."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from broydenlab._analysis.cells.roots import CellRoots, tally_cells
from broydenlab._analysis.cells.summary import Summary, summarise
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
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.answer import answer, in_short
from broydenlab._presentation.sentences.caveats import INCOMPLETE, assumed, remedy
from broydenlab._presentation.sentences.draws import each_its_own
from broydenlab._presentation.sentences.optima import as_posed, meaning_of_f, point_in_words
from broydenlab._presentation.sentences.targets import target_of
from broydenlab._storage.folder import Folder
from broydenlab._verbs.arithmetic import Formats, has_formats
from broydenlab._verbs.certify import proof_tables, verdict
from broydenlab._verbs.compare import Agreement
from broydenlab._verbs.methods import USUAL_COSTS, Methods
from broydenlab._verbs.overview import Overview
from broydenlab._verbs.report import page, pictures
from broydenlab._verbs.roots import Roots
from broydenlab._verbs.table import Statistics
from broydenlab._version import __version__
from broydenlab.problems import Problem
from broydenlab.problems._door import counted

MOST_FAMILIES = 48  # each takes a second or two and a third of a megabyte
_FEW_PROBLEMS, _FEW_ROWS = 4, 12  # that are shown unfolded
_MOST_FAULTS = 20
_OBJECTIVE_DIGITS = 10
_MOST_COORDINATES = 20


def compose(folder: Folder, announce: Callable[[str], object]) -> tuple[str, list[str]]:
    """The page, and sentences on what is missing or damaged. `announce` is told of each stage."""
    announce("Reading the rows")
    summary, overview, agreement = summarise(folder.path), Overview(folder.path), Agreement(folder.path)
    runnable = {cell.id: cell for cell, _ in folder.cells}  # the summary's cells lack a user's code
    cells = [runnable.get(cell.cell.id, cell.cell) for cell in summary.cells]
    families = find_families([cell for cell in cells if not cell.is_one_run])
    formats = Formats(summary.cells)
    pictured = {
        "Machine arithmetic": list(pictures.arithmetic(cells, formats)),
        "Sweeps": list(pictures.sweeps(folder, cells)),
        "Runs from fixed starts": list(_lone_runs(summary, cells)),
    }
    methods = list(_methods(folder))
    tallies = _tallies(folder, overview)
    problems = dict(_problems(folder, summary, tallies, families[:MOST_FAMILIES], announce))
    sections = [page.Section(title, parts) for title, parts in pictured.items() if parts]
    compared = [page.Section("Comparison of methods", methods)] * bool(methods)
    if len(problems) > _FEW_PROBLEMS and (sections or compared):
        folds = [fold for name, parts in problems.items() for fold in page.folded(name, parts)]
        sections += [*compared, page.Section("Problem by problem", folds)]
    else:
        sections += [*(page.Section(name, parts) for name, parts in problems.items()), *compared]
    certificate = still_valid(folder)
    conclusion = agreement.answer() if agreement.comparison.checks else []
    checks = [*_proofs(certificate, cells), *_about(cells, len(families))]
    if certificate:
        checks += page.folded("Proofs", page.tables(proof_tables(cells, certificate)))
    if conclusion:
        checks += page.folded("Comparison with the paper", page.tables(agreement.tables("html")))
    sections.append(page.Section("Checks and terms", checks))
    # Even a single run has an answer in full words, such as the parameters of a fit.
    in_words = in_short([*tallies.items()]) if len(tallies) == 1 else overview.opening()[0]
    if has_formats(cells):
        opening = _opening(summary, " ".join([*formats.sentences(), *conclusion]), formats, certificate)
    else:
        opening = _opening(summary, " ".join([in_words, *conclusion]), overview, certificate)
    return page.document(f"broydenlab report: {folder.path.name}", opening, sections), summary.faults


def _opening(
    summary: Summary, in_words: str, overview: Result, certificate: Certificate | None
) -> Iterator[str]:
    """Whatever puts the answer in doubt comes before it."""

    def total(name: str) -> str:
        return f"{sum(cell.aggregate.counts[name] for cell in summary.cells):,}"

    runs, cells = sum(cell.aggregate.runs for cell in summary.cells), len(summary.cells)
    unresolved = f", {total('unresolved')} of them unresolved" if total("unresolved") != "0" else ""
    yield page.note(
        f"{runs:,} run{'s' * (runs != 1)} in {cells:,} cell{'s' * (cells != 1)}: {total('kept')} kept, "
        f"{total('off_rate')} off rate and {total('failed')} failed{unresolved}."
    )
    if certificate and _is_refuted(certificate):
        yield page.warning(verdict(certificate), [])
    if faults := summary.faults:
        rest = [f"… and {len(faults) - _MOST_FAULTS:,} more."] * (len(faults) > _MOST_FAULTS)
        what_to_do = remedy(cell.cell for cell in summary.cells).replace("`", "")
        yield page.warning(f"{INCOMPLETE} {what_to_do}", faults[:_MOST_FAULTS] + rest)
    yield page.paragraph(in_words, "answer")
    (table,) = overview.tables("html")
    if len(table.rows) <= _FEW_ROWS and all(key.name not in ("cell", "id") for key in table.keys):
        yield from page.tables([table])
    else:
        yield from page.folded(f"The summary, in {len(table.rows):,} rows", page.tables([table]))


def _about(cells: Sequence[Cell], families: int) -> Iterator[str]:
    if families > MOST_FAMILIES:
        yield page.paragraph(
            f"The tables cover all cells. The figures cover the first {MOST_FAMILIES} of {families:,} "
            "combinations of problem and method; the plot functions of the Python package draw the others."
        )
    is_wider = any(cell.box or cell.centre or cell.plane for cell in cells)
    yield page.note(
        f"Written by broydenlab {__version__}. A cell is a set of runs of one method, started within α of "
        f"the root in every variable{', or of a start, or in a box' * is_wider}"
        f"{', or from points of your own' * any(cell.points for cell in cells)}. q is the "
        "ratio of successive errors, and Q that of successive Broyden updates."
    )


def _is_refuted(certificate: Certificate) -> bool:
    return any(cell.counts["refuted"] for cell in certificate.values())


def _proofs(certificate: Certificate | None, cells: Sequence[Cell]) -> Iterator[str]:
    certify = f"broydenlab certify{method_flag(cells)}"
    if certificate is None:
        yield page.note(f"No run has been proved yet; {certify} does that.")
        return
    if certificate and not _is_refuted(certificate):
        yield page.paragraph(verdict(certificate))
    if stale := len(cells) - len(certificate):
        yield page.paragraph(
            f"The rows of {counted(stale, 'cell')} have changed since they were certified, or are new, so "
            f"nothing is proved of them; repeat {certify}."
        )


def _lone_runs(summary: Summary, cells: Sequence[Cell]) -> Iterator[str]:
    if summary.lone:
        lone = LoneRuns(summary.lone)
        yield from pictures.from_fixed_starts([cell for cell in cells if cell.is_one_run])
        yield from page.folded(
            "Outcomes, steps and final q", [page.paragraph(lone.answer()), *page.tables(lone.tables())]
        )


def _tallies(folder: Folder, overview: Overview) -> dict[str, list[CellRoots]]:
    """Of each problem's cells, with the roots where there is more to show than a stated one.

    The lone runs of a whole collection are left to their own tables.
    """
    is_few = len(overview.problems) <= _FEW_PROBLEMS
    told = {name: [x for x in cells if is_few or not x.cell.is_one_run] for name, cells in overview.problems}
    runnable = {cell.id: cell for cell, _ in folder.cells}
    by_root = [
        runnable[cell.cell.id]
        for group in told.values()
        if any(not cell.cell.problem.has_root or cell.total.statuses["other_root"] for cell in group)
        for cell in group
        if target_of(cell.cell.task).names_roots
    ]
    found = {cell.cell.id: cell for cell in tally_cells(folder, by_root, MOST_PRINTED)} if by_root else {}
    return {name: [found.get(cell.cell.id, cell) for cell in cells] for name, cells in told.items()}


def _problems(
    folder: Folder,
    summary: Summary,
    tallies: Mapping[str, list[CellRoots]],
    families: Sequence[Family],
    announce: Callable[[str], object],
) -> Iterator[tuple[str, list[str]]]:
    """Each has its own answer if there are several, then its pictures, its equations and its folds."""
    different = len({cell.cell.problem.key for cell in summary.cells})
    for name, cells in by_problem(summary.cells):
        announce(f"Drawing {name}")
        first, drawn = cells[0].cell, [family for family in families if family.name == name]
        told = [
            cell for cell in tallies[name] if not cell.cell.task.arithmetic
        ]  # the opening tells of the rest
        roots = [cell for cell in tallies[name] if cell.census]
        sampled = [cell for cell in cells if not cell.cell.is_one_run]
        exact = [family for family in drawn if not has_formats(family.cells)]
        shown, details = pictures.statistics(folder, exact, side_by_side=len(tallies) <= _FEW_PROBLEMS)
        parts = [page.paragraph(in_short([(name, told)]))] if told and len(tallies) > 1 else []
        parts += [*pictures.maps(folder, drawn), *shown, *_equations(first.problem, first.plane)]
        parts += map(page.paragraph, each_its_own(first))
        if told:
            parts += page.folded("The answer in full", [page.paragraph(answer(name, told, different))])
        parts += page.folded(
            "The roots that were reached", page.tables(Roots(folder.path, roots).tables("html"))
        )
        parts += page.folded("Statistics", page.tables(Statistics(Summary(sampled)).tables("html")))
        yield name, [*parts, *details]


def _equations(problem: Problem, plane: Plane | None = None) -> Iterator[str]:
    stated = problem.to_dict()
    lines = as_posed(problem._texts, problem.posed_as)
    critical = {stated["critical"]: f"{problem.critical_value} (critical)"} if "critical" in stated else {}
    axes = {name: f"{plane.span(x)} (an axis)" for name, x in plane.numbers(SET).items()} if plane else {}
    parameters = stated.get("parameters", {}) | critical | axes
    lines += [f"where {name} = {_as_typed(value)}" for name, value in parameters.items()]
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


def _as_typed(value: object) -> str:
    return f"[{', '.join(map(_as_typed, value))}]" if isinstance(value, list | tuple) else str(value)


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
    tables = Methods(method_results(folder, field), lambda: profiles).tables("html")
    yield from page.folded("Success, rates and work of each method", page.tables(tables))
