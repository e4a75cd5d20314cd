"""Moved."""

from .._formulas.secants import difference

__all__ = ["difference"]
