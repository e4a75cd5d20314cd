"""The outcome of an attempt to prove a row."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Proof:
    verdict: Literal["proved", "refuted", "open"]
    reason: str = ""
    log10_zero_bound: float | None = None
    """Of a proved row that has zeros: none of their true values is larger. It is -inf if all are exact."""
    at_rate: bool = True
    """With no stated root: whether the stored rates pass the method's filter for the run's limit."""
