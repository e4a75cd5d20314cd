"""What is left of a formula once its vectors are on the tape: a term in sizes, which any arithmetic can take.

There are three: logarithms in doubles for a pass, balls for a proof, and residues to find what is always 0.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from .declaration import Declared

Term = tuple[Any, ...]
"""The name of an operation of the arithmetic, and its operands: terms, and constants."""

TRAJECTORY = ("residual", "error", "step")
"""The norms of F, u − ū and s, which every pass measures. `step` at k is ‖s^(k−1)‖."""

PLAIN = ("log_ratio", "computational_order")
"""The operations on sizes that give a plain number."""

OF_JACOBIAN = ("null_vector", "E")
"""What a formula can use of F′ at the root."""

OF_ROOT = (*OF_JACOBIAN, "error", "u", "point")

IN_DOUBT = float("inf")
"""Stands for a value of a real quantity, or for the logarithm of its size, that the check has not settled."""


@dataclass(frozen=True)
class Measured:
    """A size that needs more than the `TRAJECTORY`. Like that, it is checked for itself."""

    quantity: Declared
    term: Term
    first: int
    """The first iterate at which all exists that the formula takes from earlier ones."""
    is_final: bool
    """Whether it is observed once, from the state in which a run ends."""
    is_about_root: bool = True
    """Whether it says nothing of a run that has left for elsewhere, whose row therefore lacks it."""

    @property
    def timing(self) -> tuple[bool, bool]:
        """Whether it is final, and whether it looks ahead. Sizes that agree in both are observed together."""
        return self.is_final, self.quantity.looks_ahead


@dataclass
class Terms:
    """Of the quantities of a task. Those that its problem or its method lacks have none."""

    measured: dict[str, Measured] = field(default_factory=dict)
    """In what the tapes observe."""
    derived: dict[str, Term] = field(default_factory=dict)
    """Each quantity, in the `TRAJECTORY` and the measured sizes."""
    uses: dict[str, frozenset[str]] = field(default_factory=dict)
    """By quantity, also if it has no term: what its formula asked for, such as `error` or `null_vector`."""
    lookback: int = 1
    """The iterates before its window that a row needs."""

    def __or__(self, other: "Terms") -> "Terms":
        return Terms(
            self.measured | other.measured,
            self.derived | other.derived,
            self.uses | other.uses,
            max(self.lookback, other.lookback),
        )

    def measuring(self, is_wanted: Callable[[Measured], bool]) -> "Terms":
        return replace(self, measured={name: x for name, x in self.measured.items() if is_wanted(x)})

    @property
    def looking_ahead(self) -> list[str]:
        """The measured sizes that belong to the step which leaves an iterate."""
        return [name for name, x in self.measured.items() if x.quantity.looks_ahead]

    @cached_property
    def apart(self) -> dict[str, list[str]]:
        """The measured sizes of each real quantity that has any. A doubt about one is none about the run."""
        found: dict[str, list[str]] = {}
        for name, size in self.measured.items():
            if size.quantity.is_real:
                found.setdefault(size.quantity.name, []).append(name)
        return found


class SizeArithmetic:
    """Has a method for each operation. The one that all terms end in is `length(name, lag)`, or
    `spectral_norm(name)`, `singular_value(name, place)` or `number(name)`, of something that is observed."""

    def __init__(self) -> None:
        self._known: dict[Term, Any] = {}

    def of(self, term: Term) -> Any:
        if term not in self._known:
            operands = (self.of(x) if isinstance(x, tuple) else x for x in term[1:])
            self._known[term] = getattr(self, term[0])(*operands)
        return self._known[term]


def leaves(term: Term) -> Iterator[Term]:
    if isinstance(term[1], str):
        yield term
    for operand in term[1:]:
        if isinstance(operand, tuple):
            yield from leaves(operand)
