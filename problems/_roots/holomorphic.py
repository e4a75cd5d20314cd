"""The root of a complex problem, from the real equations for its parts.

Their Jacobian has twice the nullity, and their root the square of the multiplicity. But F is holomorphic, so
its derivatives along the real parts of the variables are its complex derivatives, and those tell all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb

from .._formulas.calls import call
from .._formulas.constants import Exact
from .._formulas.pairs import Pair, alternating, inner_product, paired
from .._numbers.balls import Ball
from .._numbers.echelon import Sparse
from .forms import has_only
from .separation.reduced import Argument

_DIAGONAL = 1.5  # of a unit square, rounded up


def complex_basis(vectors: Sequence[Sequence[Exact]]) -> tuple[tuple[Exact, ...], ...]:
    """An orthonormal basis of a complex space from a real one, which is twice as long.

    The first entry of each vector that is not 0 is real and positive.
    """
    basis: list[list[Pair]] = []
    for given in vectors:
        if 2 * len(basis) == len(vectors):
            break
        vector = paired([x.formula for x in given])
        for other in basis:
            share = inner_product(other, vector).settled()
            vector = [(x - share * y).settled() for x, y in zip(vector, other, strict=True)]
        if first := next((x for x in vector if not x.is_zero), None):
            length = call("sqrt", inner_product(vector, vector).real * first.square_modulus())
            basis.append([(x * first.conjugate()).scaled(1 / length).settled() for x in vector])
    return tuple(tuple(map(Exact, alternating(vector))) for vector in basis)


@dataclass(frozen=True)
class OnComplexNumbers:
    """An argument about complex reduced equations, for a proof that encloses their parts.

    Taylor's remainder is a mean of derivatives, and so lies in any rectangle that holds those. That takes the
    place of Rolle's theorem.
    """

    argument: Argument

    @property
    def degree(self) -> int:
        return self.argument.degree

    def holds(self, terms: Sequence[Sparse], radius: Ball) -> bool:
        real_parts = range(0, len(terms), 2)
        joined = [
            {m: acb(real.get(m, 0), imag.get(m, 0)) for m in real | imag if has_only(m, real_parts)}
            for real, imag in zip(terms[::2], terms[1::2], strict=True)
        ]
        return self.argument.holds(joined, radius * _DIAGONAL)
