"""How methods fare against each other from the same starts."""
