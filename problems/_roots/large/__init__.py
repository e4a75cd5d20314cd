"""The null vectors, the rank and the isolation of a root in many unknowns."""
