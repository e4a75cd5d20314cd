"""From tokens to a tree, by one hand-written grammar for all notations. It starts in `syntax`."""
