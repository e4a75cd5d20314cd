"""A quantity of a run: one declaration, from which its observation, check, proof and columns follow."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

Taken = Literal["last", "min", "max"]
"""A row takes a quantity at k̄, or its least or its greatest value in the window."""

UNSETTLED = "unsettled"
"""The column that names a row's real quantities which are null because the check could not settle them."""


@dataclass(frozen=True, eq=False)
class Display:
    """How a number is named and shown."""

    name: str
    _: KW_ONLY
    symbol: str = ""
    """Left out, it is the name."""
    scale: Literal["magnitude", "rate", "plain", "real", "count"] = "magnitude"
    """A magnitude has any size, and is held as its logarithm. So is a rate, but that is usually near 1, and
    has plain columns too. A quotient of logarithms is plain. A real number has any size and either sign,
    and is held `packed`."""
    decimals: int = 3
    """Of a rate or a plain number, in the paper's tables of cells."""

    def __post_init__(self) -> None:
        vars(self)["symbol"] = self.symbol or self.name.replace("_", " ")


@dataclass(frozen=True, eq=False)
class Declared(Display):
    """`formula(F, x)` is written as for a `Quantity`. Where ker F′(ū) is a line, one that is not real also
    sees `F.null_vector` and `F.left_null_vector`, and its value counts by its size.

    A real one stands apart from the run. It is checked iterate by iterate, and where the check cannot settle
    it, it has no value, and the run keeps all its others.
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
    fingerprint: str | None = None
    """Of one that is measured on request. A folder holds it in place of the formula."""
    serial: str | None = None
    """The same in every process that it is sent to, so that it may key caches. Without one, only it is."""

    @classmethod
    def on_request(
        cls, name: str, formula: Callable[[Any, Any], Any], fingerprint: str, serial: str | None = None
    ) -> "Declared":
        shown: dict[str, Any] = {"symbol": name, "scale": "real", "decimals": 4}
        return cls(name, formula, **shown, fingerprint=fingerprint, serial=serial or fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Declared) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[str, object]:
        return self.name, self.serial or id(self)

    @property
    def is_real(self) -> bool:
        return self.scale == "real"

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
