"""The public functions that compute rows or look after a folder. `_cli` has the same as commands."""
