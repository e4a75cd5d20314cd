"""`replay`: a stored run in the form that `single` gives, and whether its row confirms it."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from broydenlab._analysis.one_run.replay import replay_row
from broydenlab._analysis.scanning.naming import names_in
from broydenlab._campaign.methods.stored import GivenCode
from broydenlab._campaign.settings.declared import ForReplay, engine_of
from broydenlab._campaign.settings.declaring import with_keywords
from broydenlab._presentation.choosing import Columns
from broydenlab._verbs.single import Extras, Iterations
from broydenlab.problems._door import warn

if TYPE_CHECKING:
    import pandas as pd


@with_keywords
def replay(
    path: str | PathLike[str],
    cell: str,
    run: int,
    *,
    iterates: bool = False,
    m_step: int | Sequence[int] | None = None,
    columns: Columns = None,
    **given: Unpack[ForReplay],
) -> "pd.DataFrame":
    """A stored run, iteration by iteration, in the form that `single` gives.

    `cell` is an id, or the beginning of only one. A folder does not store code, so the runs of a method of
    your own need that `method` again. `measure` adds quantities, whether the folder has them or not; those
    that are built in, and that it has, come unasked. `attrs` also has `cell`, `run`, `agrees` and
    `disagreements`; if the stored row says something else than the table, there is a warning.
    """
    result = Replayed(path, cell, run, Extras.read(iterates, m_step, columns), given)
    if not result.is_success():
        warn(result.agreement())
    return result.frame()


class Replayed(Iterations):
    def __init__(
        self,
        path: str | PathLike[str],
        cell: str,
        run: object,
        extras: Extras,
        given: ForReplay,
        spell: Callable[[str], str] = str,
    ) -> None:
        engine = engine_of(given, spell)
        replay = replay_row(path, cell, run, code=GivenCode.of(given, spell), engine=engine, spell=spell)
        super().__init__(replay.setup, replay.trace, extras)
        self._run, self._disagreements = replay.run, replay.disagreements
        self._folder = replay.folder

    def agreement(self) -> str:
        if self._disagreements:
            return f"The stored row does not confirm this run: {'; '.join(self._disagreements)}."
        return "This agrees with the stored row."

    def title(self) -> str:
        pixel = f", at {self.cell.plane.pixel(self._run)}" if self.cell.plane else ""
        return f"Run {self._run} of {self.cell.id}{pixel}. {super().title()}"

    def name_of_root(self) -> str:
        """The stated root needs none, which spares a pass over the folder."""
        is_stated = self.cell.problem.has_root and self.trace.status == "converged"
        return names_in(self._folder).get(self.label, "") if self.label and not is_stated else ""

    def answer(self) -> list[str]:
        return [self.agreement(), *super().answer()]

    def remarks(self, format: str) -> list[str]:
        return [*super().remarks(format), self.agreement()]

    def attrs(self) -> dict[str, object]:
        stored = {"cell": self.cell.id, "run": self._run, "agrees": self.is_success()}
        return super().attrs() | stored | {"disagreements": self._disagreements}

    def is_success(self) -> bool:
        return not self._disagreements
