"""The engine of ball arithmetic, on FLINT. Every result encloses the one that exact arithmetic gives."""
