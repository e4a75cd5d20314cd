"""A limit on the work spent on a question about a root that may go unanswered."""


class WorkLimit(Exception):
    """The question is too hard."""


class Work:
    """Counts the operations of one computation, in units of the order of a microsecond.

    Unlike the effort of reading a problem, the count does not depend on what is cached, so that every
    process stops at the same place.
    """

    def __init__(self, units: float) -> None:
        self.left = units

    def spend(self, units: float) -> None:
        self.left -= units
        if self.left < 0:
            raise WorkLimit

    def multiply(self, count: float, bits: int) -> None:
        """Spends what so many multiplications of balls cost, with an addition each."""
        self.spend(count * (0.4 + (bits / 2500) ** 1.6))
