"""`problems`: the catalogue, or the problems of a collection."""

from collections.abc import Sequence
from dataclasses import dataclass

from broydenlab._presentation.formats import render
from broydenlab._presentation.numbers import fixed
from broydenlab._presentation.result import Result
from broydenlab._presentation.tables import Column, Table
from broydenlab.problems import InputError, Problem, load_problem
from broydenlab.problems._door import (
    catalogue_names,
    collection_entries,
    load_collection,
    quoted,
    sizes_in_words,
)

_NOTES = (
    "NAME:N chooses the size of a family.",
    "schnabel-frank:K:NAME makes a regular problem, file or collection singular, with a rank loss of K.",
    "least-squares:NAME takes the equations of any of those as the residuals of a fit.",
)


@dataclass(frozen=True)
class Catalogue(Result):
    """A row is the name of one of the `problems`. `detail` is the third column."""

    problems: dict[str, Problem]
    detail: Column
    notes: Sequence[str]

    @classmethod
    def whole(cls) -> "Catalogue":
        collections = [
            f"Collection {name}: {entry['title']}." for name, entry in collection_entries().items()
        ]
        problems = {name: load_problem(name) for name in catalogue_names()}
        return cls(problems, Column("sizes", sizes_in_words), [*_NOTES, *collections])

    @classmethod
    def of(cls, collection: str) -> "Catalogue":
        if not (found := load_collection(collection)):
            names = ", ".join(collection_entries())
            raise InputError(
                f"{quoted(collection)} is not a collection; give one of {names}, or `inspect` one problem."
            )
        factors = Column("start_factors", lambda name: ", ".join(found.start_factors[name]))
        notes = [f"{found.title}.", *filter(None, [found.note])]
        return cls({problem.name: problem for problem in found.problems}, factors, notes)

    def data(self) -> Table:
        problems = self.problems
        marks = {x: f"[{i}]" for i, x in enumerate(dict.fromkeys(p.source for p in problems.values()), 1)}
        roots = {name: _root_in_brief(problem) for name, problem in problems.items()}
        columns = [
            Column("name", str),
            Column("n", lambda name: problems[name].n),
            self.detail,
            Column("nullity", lambda name: roots[name][0]),
            Column("root", lambda name: roots[name][1]),
            Column("expected_q", lambda name: roots[name][2]),
            Column(
                "source",
                lambda name: problems[name].source,
                instead=lambda name: marks[problems[name].source],
            ),
            Column("posed_as", lambda name: problems[name].posed_as, heading="posed as"),
        ]
        return Table(list(problems), columns, notes=[*self.notes, *(f"{m} {x}" for x, m in marks.items())])

    def text(self, width: int | None = None) -> str:
        """A problem keeps to one line, however narrow the terminal."""
        return render([self.data()])


def _root_in_brief(problem: Problem) -> tuple[int | None, str, str]:
    """Its nullity, the theory that covers it, and the rate that this predicts."""
    if not problem.has_root:
        return None, "not stated", ""
    kind = problem.kind
    theory = "A2" if kind.a2 else f"order {kind.order}" if kind.order else "no theory"
    return kind.nullity, theory if kind.nullity else "regular", fixed(kind.expected_q, 6)
