"""Many regular roots at once, each at a hundredth of the cost of the search and its analysis."""

from collections.abc import Sequence

import numpy as np
from flint import arb

from ..._formulas.expression import Expr
from ..._formulas.lifting import MANY
from ..._numbers.balls import power_of_two, precision
from ..refinement.manifolds import Manifold
from ..refinement.together import FEW_BITS, are_finite, interval_step, projected
from .enclosed import (
    EnclosedRoot,
    are_plain_roots,
    has_plain_constants,
    in_parts,
    labelled,
    margins_of_kinks,
    working_precision,
)
from .prepared import PreparedSystem, prepared

_GUESSED_BITS = 30  # to which a guess is rounded, so that those of one root mostly become the same
_KNOWN_BITS = 12  # of that guess, if its distance is taken in the length over which F′ changes
_UNITS, _NEAREST = 16, 2.0**-500  # a guess is taken to be off by so many of its last place, and by this

_in_balls, _powers_of_two = np.frompyfunc(arb, 1, 1), np.frompyfunc(power_of_two, 1, 1)


@np.errstate(all="ignore")
def regular_roots(
    equations: Sequence[Expr], guesses: np.ndarray, room: int, bits: int
) -> tuple[list[EnclosedRoot | None], np.ndarray]:
    """For each line of floats, the root that Newton's method goes straight to from there, to so many bits.

    And the exponent of a radius, which exceeds the error of that guess by so many bits of `room`. The root is
    None unless F is smooth on the box of that radius about it, and has no other root there.
    """
    system = prepared(equations, n := guesses.shape[1])
    if not len(system.rows) == n < MANY or not has_plain_constants(system):
        return [None] * len(guesses), np.zeros(len(guesses), int)
    parts = [_roots(system, guesses[part], room, bits) for part in in_parts(system, (), len(guesses))]
    return [root for roots, _ in parts for root in roots], np.concatenate([radii for _, radii in parts])


def _roots(
    system: PreparedSystem, guesses: np.ndarray, room: int, bits: int
) -> tuple[list[EnclosedRoot | None], np.ndarray]:
    unit = np.frexp(np.abs(guesses).max(axis=1, keepdims=True))[1] - _GUESSED_BITS
    rounded = np.ldexp(np.rint(np.ldexp(guesses, -unit)), unit)
    starts, root_of = np.unique(rounded, axis=0, return_inverse=True)
    whole, root_of = Manifold.root_of(system.graph, system.rows), root_of.ravel()
    with working_precision(system, bits), system.unbounded():
        x = projected(whole, _in_balls(starts.T), _KNOWN_BITS)
        is_plain = are_plain_roots(system, (), x)
        roots = [labelled(system, p, bits) if ok else None for p, ok in zip(x.T, is_plain, strict=True)]
        errors = np.abs(guesses - x.astype(float).T[root_of]) + np.spacing(np.abs(guesses)) * _UNITS
        log2_radii = np.frexp(np.nan_to_num(errors.max(axis=1), nan=1) + _NEAREST)[1] + room
        with precision(proof_bits := 2 * FEW_BITS + system.scale + max(0, -int(log2_radii.min()))):
            centres, radii = x[:, root_of], _powers_of_two(log2_radii.astype(object))
            margins = margins_of_kinks(system, centres + np.frompyfunc(arb, 2, 1)(0, radii))
            is_alone = are_finite(interval_step(whole, centres, radii, proof_bits))
            is_alone &= (margins != 0).all(axis=0)
    return [roots[place] if ok else None for place, ok in zip(root_of, is_alone, strict=True)], log2_radii
