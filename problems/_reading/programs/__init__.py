"""From a function, pasted or traced, to plain formulas and parameters.

`statements` reads a text in one of the `languages`. `walk` follows those statements with `terms` in place of
numbers, and takes the functions that they call from `library`. `function` finds the unknowns.
"""
