"""From the tree of a text to a formula. It starts in `parser`.

`names` has the functions that a text may call. The others are for families: indices, ranges and sums.
"""
