"""From checked runs to the roots that they approach, and to their measurement about those.

Read it in this order: ends, known, search, scattered, judging.
"""
