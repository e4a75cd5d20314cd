"""What a proof may use of a problem: the equations as typed, and what it has shown of a root for itself.

A root that the search found, or that was stated, is only a candidate here. Everything runs `strictly`.
"""
