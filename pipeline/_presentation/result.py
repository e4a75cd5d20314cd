"""What a verb has found. Text, Markdown, LaTeX, CSV, HTML and the DataFrame are views of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from broydenlab._presentation.formats import render
from broydenlab._presentation.sentences.caveats import warn_incomplete
from broydenlab._presentation.tables import Table
from broydenlab.problems._door import warn

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """A verb gives its `data`, and whatever else it has to say. Each part is made only if a view asks."""

    @property
    def faults(self) -> Sequence[str]:
        """Sentences on what is missing or damaged."""
        return ()

    @abstractmethod
    def data(self) -> Table:
        """The one table that is the CSV output and the DataFrame."""

    def tables(self, format: str) -> list[Table]:
        """For a reader: the data's columns in tables that fit a page, with titles and notes."""
        return [self.data()]

    def beside(self, chosen: Table) -> list[str]:
        """The notes that a reader needs under these columns of the data."""
        return []

    def answer(self) -> list[str]:
        """The paragraphs with which a notebook begins."""
        return []

    def remarks(self, format: str) -> list[str]:
        """What the output in this format leaves unsaid. The command prints it on standard error."""
        return []

    def notices(self) -> list[str]:
        """Those of its notes and remarks that a Python user gets as warnings."""
        return []

    def attrs(self) -> dict[str, object]:
        """Those of the DataFrame."""
        return {}

    def place_in_frame(self, name: str) -> int:
        """The DataFrame's columns are sorted by this, and are otherwise in the order of the data."""
        return 0

    def is_success(self) -> bool:
        """Whether the command exits with 0."""
        return not self.faults

    def text(self, width: int | None = None) -> str:
        """For a terminal of this width."""
        return render(self.tables("text"), width=width)

    def printed(self, format: str, width: int | None = None) -> str:
        """What the command prints on standard output."""
        if format == "text":
            return self.text(width)
        return render([self.data()] if format == "csv" else self.tables(format), format)

    def frame(self, shown_as: "Result | None" = None) -> "pd.DataFrame":
        """What the public function returns. A notebook shows this result, or else that one."""
        from broydenlab._presentation.frames import data_frame, with_view  # no command waits for pandas

        warn_incomplete(self.faults)
        for notice in self.notices():
            warn(notice)
        frame, shown = data_frame(self.data(), self.place_in_frame), shown_as or self
        frame.attrs.update(self.attrs())
        return with_view(frame, shown.answer, lambda: shown.tables("html"))
