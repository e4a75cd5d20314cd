"""The gmpy2 engine."""
