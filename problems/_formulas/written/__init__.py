"""Formulas as they are written, for a program that rounds each operation: nothing is collected or sorted."""
