"""What is set aside at a singular root."""

from collections.abc import Callable, Iterator

from ..._formulas.series import Jets
from ..._input.budget import Budget
from ..._numbers.echelon import Sparse
from ..._numbers.fields import Field
from ..holomorphic import OnComplexNumbers
from ..reduction import Reduction, SingularRoot
from .proof import Split
from .reduced import Argument, Rolle, powers


def split_by_reduction(
    root: SingularRoot,
    field: Field,
    budget: Budget,
    multiplicity: Callable[[Iterator[list[Sparse]]], int | None],
) -> Split | None:
    """At a nullity of 1 it asks for the `multiplicity`, and gives that the terms of the reduced equation."""
    reduction = Reduction(root, field, budget)
    argument: Argument | None
    if root.nullity > 1:
        argument = powers(reduction.terms(), root.nullity, field, budget)
    else:
        argument = Rolle(degree) if (degree := multiplicity(reduction.terms())) else None
    if argument is None:
        return None
    argument = OnComplexNumbers(argument) if root.is_complex else argument
    return Split(Jets(root.equations), reduction.free, reduction.dependent, argument)
