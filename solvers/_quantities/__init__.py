"""What is measured of a run. `declared` has each quantity, written with the `words` and those of a method."""
