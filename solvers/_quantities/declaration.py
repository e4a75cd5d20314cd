"""A quantity of a run: one declaration, from which its observation, check, proof and columns follow."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

Taken = Literal["last", "min", "max"]
"""A row takes a quantity at k̄, or its least or its greatest value in the window."""


@dataclass(frozen=True, eq=False)
class Display:
    """How a number is named and shown."""

    name: str
    _: KW_ONLY
    symbol: str = ""
    """Left out, it is the name."""
    scale: Literal["magnitude", "rate", "plain", "count"] = "magnitude"
    """A magnitude has any size, and is held as its logarithm. So is a rate, but that is usually near 1, and
    has plain columns too. A quotient of logarithms is plain."""
    decimals: int = 3
    """Of a rate or a plain number, in the paper's tables of cells."""

    def __post_init__(self) -> None:
        vars(self)["symbol"] = self.symbol or self.name.replace("_", " ")


@dataclass(frozen=True, eq=False)
class Declared(Display):
    """`formula(F, x)` is written in the language of methods, and gives a number that counts by its size.

    It sees `x.f`, `x.s` and `x.B` as a step does, `x.error` = u − ū, `x.E` = B − F′(ū), `x.point` = u in the
    problem's own coordinates, and all that of `x.previous`, and so on backwards. Where ker F′(ū) is a line,
    it sees `F.null_vector` and `F.left_null_vector`. If something that it asks for does not exist, or an
    operation fails, the quantity has no value, and the run goes on.
    """

    formula: Callable[[Any, Any], Any]
    _: KW_ONLY
    in_rows: tuple[Taken, ...] = ("last", "min", "max")
    in_tables: tuple[Literal["min", "max", "maxmin"], ...] = ("min", "max")
    """The extremes over a cell's runs: of their windows if rows have those, and else of their last values.
    `maxmin` is the least of the windows' maxima."""
    in_trace: bool = True
    """Whether the table of a single run shows it."""
    looks_ahead: bool = False
    """Whether its value at k is that of the formula at k + 1. At k̄, that takes one more step."""
    underflow: Callable[[int], int] | None = None
    """From the bits of the highest precision, the power of two below which it counts as 0 at any precision.
    It is for a value that can sink faster than any precision can follow."""

    @property
    def row_values(self) -> Iterator["RowValue"]:
        for taken in self.in_rows:
            if self.scale != "magnitude":
                yield RowValue(self, taken, log10=False)
            if self.scale != "plain":
                yield RowValue(self, taken, log10=True)


@dataclass(frozen=True)
class RowValue:
    """A number of a row."""

    quantity: Declared
    taken: Taken
    log10: bool

    @property
    def name(self) -> str:
        return "log10_" * self.log10 + self.quantity.name + ("" if self.taken == "last" else f"_{self.taken}")

    @property
    def sparse(self) -> bool:
        """Null while a plain float holds the value. Always stored, such columns would add 35 bytes a row."""
        return self.log10 and self.quantity.scale == "rate" and self.taken != "last"
