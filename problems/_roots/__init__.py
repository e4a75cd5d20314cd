"""From formulas and a point to a root: checking it, refining it, and finding its kind."""
