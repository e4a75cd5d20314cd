"""From a point near a root to as many of its digits as are wanted.

`newton` has the one iteration. It takes its systems from `graph`, or with many unknowns from `paths`, and
its linear solvers from `manifolds` or `doubles`. `curve` makes a multiple root in many unknowns a regular
one, and `sources` keeps a root that has been found, to refine it on demand. `together` takes many
points at once through a fixed number of steps.
"""
