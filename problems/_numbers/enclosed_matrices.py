"""Moved to `echelon`."""

from .echelon import RegularMatrix, preconditioner

__all__ = ["RegularMatrix", "preconditioner"]
