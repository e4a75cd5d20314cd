"""Formulas without variables. `exact` encloses them and decides which are 0, with the help of the others."""
