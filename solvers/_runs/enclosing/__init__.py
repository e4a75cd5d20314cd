"""One run on balls. Only what needs it imports this, as FLINT is slow to load."""
