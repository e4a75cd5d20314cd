"""Distributions that merge exactly, and what can be inferred from them. It knows nothing of runs."""
