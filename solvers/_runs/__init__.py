"""From tapes and starts to what is measured of each run, at a precision that is given."""
