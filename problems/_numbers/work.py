"""See `_input.budget`."""

from .._input.budget import Budget as Work
from .._input.budget import OverBudget as WorkLimit

__all__ = ["Work", "WorkLimit"]
