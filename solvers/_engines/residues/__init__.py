"""The engine that computes exactly, modulo a prime. It shows which values are 0 in every run."""
