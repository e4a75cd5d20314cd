"""From a method and a problem to straight-line code that serves every run."""
