"""Numbers without formulas: what an arithmetic offers, balls, intervals, and linear algebra on them."""
