"""What holds for a Jacobian at every point. Rounding would blur it, so it is read from the formulas."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from flint import nmod_mat

from .._formulas.constants.exact import residues
from .._formulas.derivatives import Gradient, gradients
from .._formulas.evaluation import substituted
from .._formulas.expression import ZERO, variable
from .._formulas.posing import LongFit
from .._formulas.row_sums import FIRST_COLUMN
from .._input.limits import DENSE_UNKNOWNS

_PRIME = 2**61 - 1


class Dependence(NamedTuple):
    rank: int
    """The Jacobian has no greater one at any point. At most points it has this one."""
    constant_columns: frozenset[int] = frozenset()

    @classmethod
    def of(cls, rows: Sequence[Gradient], n: int) -> "Dependence":
        """The unknowns are the first n variables."""
        varying = {j for row in rows for j, entry in row.items() if entry.variables % (1 << n)}
        rank = _generic_rank(rows, n) if n <= DENSE_UNKNOWNS else min(len(rows), n)
        return cls(rank, frozenset(range(n)) - varying)

    @classmethod
    def of_long(cls, fit: LongFit) -> "Dependence":
        """n rows of arbitrary data show what the formulas bring about, and JᵀJ what these data do."""
        members = list(fit.residuals)
        for (rows, r), row in product(fit.terms, range(fit.n)):
            arbitrary = {
                variable(j): variable(j + row * (rows.columns[-1] + 1 - FIRST_COLUMN)) for j in rows.columns
            }
            members += substituted([r], arbitrary)
        found = cls.of(gradients(members), fit.n)
        return found._replace(
            rank=min(found.rank, cls.of([dict(enumerate(x)) for x in fit.normal_matrix], fit.n).rank)
        )


def _generic_rank(rows: Sequence[Gradient], n: int) -> int:
    """At an arbitrary point, modulo a prime. As a rule the first few rows show that it is full."""
    for some in rows[: 2 * n], rows:
        entries = residues([row.get(j, ZERO) for row in some for j in range(n)], _PRIME)
        if (rank := nmod_mat(len(some), n, entries, _PRIME).rank()) == n:
            break
    return int(rank)
