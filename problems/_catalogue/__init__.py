"""From a name or a path to a problem, and what `inspect` says of it."""
