"""The outcome of an attempt to prove a row."""

from dataclasses import dataclass, field, replace
from math import ceil
from typing import Literal

from broydenlab.problems._door import Assumed


@dataclass(frozen=True)
class Proof:
    verdict: Literal["proved", "refuted", "open"]
    reason: str = ""
    log10_zero_bound: float | None = None
    """Of a proved row that has zeros: none of their true values is larger. It is -inf if all are exact."""
    at_rate: bool = True
    """With no stated root: whether the stored rates pass the method's filter for the run's limit."""
    assumed: Assumed = field(default_factory=dict)
    """What the verdict takes for 0 without proof, with log₁₀ of a bound on each. The reason says so too."""

    def assuming(self, assumed: Assumed) -> "Proof":
        if not assumed:
            return self
        reason = f"{self.reason}; " * bool(self.reason) + f"this assumes {in_words(assumed)}"
        return replace(self, reason=reason, assumed=assumed)


def in_words(assumed: Assumed) -> str:
    """The bounds are rounded up."""
    return ", and ".join(
        f"that {what} is 0, which is only proved to be at most 1e{ceil(bound)}"
        for what, bound in assumed.items()
    )


def largest_bounds(first: Assumed, second: Assumed) -> Assumed:
    return {what: max(first.get(what, bound), bound) for what, bound in (first | second).items()}
