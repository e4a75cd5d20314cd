"""One run: its setting up, its stored row, why it failed, and whether it bears the theory out."""
