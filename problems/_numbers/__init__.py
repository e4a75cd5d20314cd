"""Real numbers without formulas: what an arithmetic offers, intervals, and linear systems on them."""
