"""The columns of a run's table that are there on request."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from broydenlab._analysis.orders import Floats, m_step_order
from broydenlab._analysis.single import Setup
from broydenlab._campaign.values import whole
from broydenlab.problems import InputError
from broydenlab.solvers._door import Trace, coordinates


@dataclass(frozen=True)
class Extras:
    """Columns by name, with an entry for each k."""

    iterates: dict[str, list[Decimal | None]] = field(default_factory=dict)
    orders: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    iterates: bool
    m_steps: tuple[int, ...]

    @classmethod
    def read(cls, iterates: object, m_step: object, spell: Callable[[str], str] = str) -> "Request":
        if iterates not in (True, False):
            raise InputError(f"{spell('iterates')} must be True or False, not {iterates!r}.")
        given = m_step if isinstance(m_step, Iterable) and not isinstance(m_step, str) else [m_step]
        parts = [
            part for m in given if m is not None for part in (m.split(",") if isinstance(m, str) else [m])
        ]
        return cls(bool(iterates), tuple(dict.fromkeys(whole(m, spell("m_step")) for m in parts)))

    def of(self, setup: Setup, trace: Trace) -> Extras:
        with setup.never_silent("the iterates"):
            points = coordinates(setup.cell.task, setup.offset, setup.draws, trace) if self.iterates else []
        return Extras(
            {f"u{i}": list(column) for i, column in enumerate(zip(*points, strict=True), 1)},
            {f"order_{m}": m_step_order(trace.log10["error"], m) for m in self.m_steps},
        )
