"""The methods, a family in each file. They know nothing of tapes, engines or precision."""
