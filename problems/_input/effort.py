"""See `budget`."""

from .budget import TooMuchWork as Exhausted
from .budget import at_most, spend

__all__ = ["Exhausted", "at_most", "spend"]
