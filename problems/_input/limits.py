"""How large a problem may be. The limits keep a mistyped or hostile file from hanging the program."""

UNKNOWNS = 1_024
RESIDUALS = 100_000
ROWS = 100_000  # of data
WRITTEN_ROWS = 300  # up to which each gets its own formula. Stored cell ids depend on it
DENSE_UNKNOWNS = 100  # up to which n³ operations on long numbers may be spent on a root
DIFFERENCED_UNKNOWNS = 200  # up to which the n² entries of a divided difference are recorded one by one
PARAMETERS = 1_000
FILE_BYTES = 2_000_000
TOKENS = 400_000  # numbers, names and operators in all formulas together
NESTING = 100  # brackets, functions and exponents inside each other
DIGITS = 4_000  # of one literal
EXPONENT = 10_000  # of a power, and of ten in a literal
ORDER = 1_000  # of a Bessel function or of polygamma
NUMBER_BITS = 170_000  # of a fraction, and of any number that precision must cover: about 10^±50000
RANGE_BITS = 1 << 26  # of the exponent of any other number at the root: about 10^±20000000
NAME_LENGTH = 200
TERMS = 5_000_000  # of all sums and products over an index together
SUMS = 100_000  # how many of those there are, with one for each value of the indices around them
FORMULAS = 250_000  # terms of one sum that differ by more than a rational factor; members of parameters
RECURRENCE = 10_000  # members of parameters that each need the next


def most(key: str) -> int:
    """The entries that a key of a problem may have."""
    return RESIDUALS if key == "residuals" else UNKNOWNS


def reading_budget(n: int, rows: int = 0) -> int:
    """The work that reading a problem in n variables may take: several times what a dense one needs."""
    return 3_000_000 + 2_000 * n * (n + rows)


def search_budget(n: int) -> int:
    """The terms that the search for a singular root may evaluate while a problem is read."""
    return 1_500_000 + 200 * n * n
