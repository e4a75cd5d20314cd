"""How far it is at least from a root to any other. The entry is `radius.isolation`.

It seeks the largest radius that is proved, in `boxes` or with `many_unknowns` in doubles. At a singular root
a box's proof ends with an argument about the `reduced` equations. `exclusion` proves that a box holds no
root at all.
"""
