"""Whether a root of ∇f is a local minimum of f, a maximum or a saddle.

Each test gives the signs that f − f(ū) takes near the root, apart from 0. The Hessian gives them unless it is
semidefinite. Then they are read off the formula, as for x⁴ + y⁴ or a residual that is 0. Failing that, f is
followed along the Hessian's null space, with the other variables at their best.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice
from math import prod
from typing import Any, NamedTuple

from flint import arb, arb_mat

from ..._formulas.constants.exact import decisive_bits, in_a_ball, scale_of, sign
from ..._formulas.derivatives import slope
from ..._formulas.expression import ZERO, Expr, Undefined, factors_of, terms_of, walk
from ..._formulas.functions import FUNCTIONS
from ..._formulas.lifting import Lifted
from ..._formulas.posing import Objective
from ..._formulas.values import ValuesAt
from ..._input import limits
from ..._input.budget import Budget, OverBudget
from ..._numbers.arithmetic import Imprecise, whole_power
from ..._numbers.balls import Ball, enclosing, precision
from ..._numbers.elimination import Sparse, SparseElimination
from ..._numbers.fields import NarrowBalls, Rationals
from .exactly import exact_field
from .kind import Kind
from .multiplicity import fills_null_space
from .reduction import Reduction, SingularRoot, exponents_of

_FEW_BITS = 192
_WORK_FOR_HESSIAN, _WORK_FOR_TERMS, _MOST_BOXES = 5_000_000, 1_000_000, 4_000
_HIGHEST_DEGREE = 64
_SINGULAR = "The Hessian is singular, and along its null space {}."
_FLAT = "f is constant on a continuum of stationary points"

Signs = frozenset[int]
_BOTH, _NONE = Signs({1, -1}), Signs()


class Stationary(NamedTuple):
    name: str  # minimum, maximum, saddle or undecided. A minimum is local, and need not be strict
    reason: str  # a sentence


def stationary(
    objective: Objective, form: Lifted, at_root: ValuesAt, kind: Kind | None, on_continuum: bool
) -> Stationary:
    """`kind` is None if f has no Hessian there."""
    signs = None
    with suppress(OverBudget, Imprecise):
        signs = _of_hessian(form, at_root, kind.nullity) if kind else None
    if kind and (signs == _BOTH or (signs and not kind.nullity)):
        definite = "indefinite" if signs == _BOTH else f"{'positive' if 1 in signs else 'negative'} definite"
        return _named(signs, f"The Hessian is {definite}.")
    with suppress(Undefined):
        if objective.m and at_root(objective.formula) is ZERO:
            return Stationary("minimum", "Every residual is 0.")
        if (plain := _of_formula(objective.formula, at_root)) != _BOTH:
            return _named(plain, f"No term of f can {'rise' if -1 in plain else 'fall'} near this point.")
    if kind is None or signs is None:
        return Stationary("undecided", "The Hessian is too large." if kind else "There is no Hessian.")
    is_quadratic = not any(x.variables for x in form.jacobian.numbers())
    if is_quadratic or (on_continuum and kind.nullity == 1 and kind.smooth):
        return _named(signs, _SINGULAR.format(_FLAT))
    if kind.smooth and form.n <= limits.DENSE_UNKNOWNS:
        with suppress(OverBudget, Imprecise, Undefined):
            more, how = _along_null_space(form, form.in_u(at_root), kind)
            return _named(signs | more, _SINGULAR.format(how))
    return Stationary("undecided", "The Hessian is singular, and no higher derivative has decided it.")


def _named(signs: Signs, reason: str) -> Stationary:
    return Stationary("saddle" if signs == _BOTH else "maximum" if -1 in signs else "minimum", reason)


def _of_formula(formula: Expr, at_root: ValuesAt) -> Signs:
    """Those that its change from the root may have. Here both are no more than a lack of knowledge."""
    found: dict[Expr, Signs] = {}

    def times(factor: int, signs: Signs) -> Signs:
        return Signs(factor * s for s in signs)

    def of_product(part: Expr) -> Signs:
        factors = [(found.get(base, _NONE), sign(at_root(base)), k) for base, k in factors_of(part)]
        others = prod(value ** abs(k) for _, value, k in factors if value)
        if vanishing := [Signs(s**k for s in signs) for signs, value, k in factors if not value]:
            return reduce(lambda a, b: Signs(x * y for x in a for y in b), vanishing, Signs({others}))
        return _NONE.union(*(times(others * value * (1 if k > 0 else -1), x) for x, value, k in factors))

    for part in walk([formula], lambda part: not part.variables):
        if part.op == "sum":
            found[part] = _NONE.union(
                *(times(1 if k > 0 else -1, found.get(term, _NONE)) for k, term in terms_of(part))
            )
        elif part.op == "product":
            found[part] = of_product(part)
        elif part.op in ("variable", "rows"):
            found[part] = _BOTH
        elif (part.op == "power" or part.data in ("abs", "sqrt")) and at_root(part) is ZERO:
            found[part] = Signs({1})
        elif part.op == "call" and FUNCTIONS[part.data].jumps:
            found[part] = _BOTH if at_root(part.args[0]) is ZERO else _NONE
        else:
            inner = found[part.args[0]]
            rising = inner != _BOTH and sign(at_root(slope(part)))
            found[part] = times(rising, inner) if rising else _BOTH
    return found[formula]


def _of_hessian(form: Lifted, at_root: ValuesAt, nullity: int) -> Signs:
    """Those of its eigenvalues, which by Sylvester's law are those of the pivots on its diagonal."""
    hessian, budget = form.jacobian.map(at_root), Budget(_WORK_FOR_HESSIAN)
    for bits in (_FEW_BITS, decisive_bits(scale_of(hessian.numbers()))):
        budget.multiply(form.n**2 * (1 + sum(min(x.table.shape) for x in hessian.products) / 8), bits)
        with precision(bits):
            rows = enumerate(hessian.map(in_a_ball).rows(enclosing))
            elimination = SparseElimination(
                {i: {j: x for j, x in enumerate(row) if not x.is_zero()} for i, row in rows},
                lambda length, bits=bits: budget.multiply(2 + length, bits),  # type: ignore[misc]
            )
            if (signs := _of_pivots(elimination)) == _BOTH or len(elimination.rows) == nullity:
                return signs
    raise Imprecise


def _of_pivots(elimination: SparseElimination) -> Signs:
    """Short rows go first, to spare fill, and then large pivots, to keep the balls narrow."""
    rows, signs, zero = elimination.rows, _NONE, arb(0)
    while signs != _BOTH and (usable := [i for i, row in rows.items() if row.get(i, zero) != 0]):
        i = max(usable, key=lambda i: (-len(rows[i]), rows[i][i].abs_lower()))
        signs |= {1 if rows[i][i] > 0 else -1}
        elimination.eliminate(i, i)
    minors = (
        rows[i].get(i, zero) * rows[j].get(j, zero) - x * x for i, j, x in elimination.entries() if i != j
    )
    return _BOTH if signs == _BOTH or any(minor < 0 for minor in minors) else signs


def _along_null_space(form: Lifted, at_root: ValuesAt, kind: Kind) -> tuple[Signs, str]:
    """Of the first term of the reduced function, which is that of (u − ū)·∇f over its degree."""
    matrix = [list(map(at_root, row)) for row in form.derivatives]
    root = SingularRoot(form.equations, matrix, at_root.point, kind.nullity, False)
    bits, field = decisive_bits(scale_of(at_root.found())), exact_field(root.constants)
    with precision(bits):
        field = field if isinstance(field, Rationals) else NarrowBalls(bits)
        reduction = Reduction(root, field, Budget(_WORK_FOR_TERMS))
        if fills_null_space(root, reduction):
            return _NONE, _FLAT
        for degree, terms in enumerate(islice(reduction.terms(), _HIGHEST_DEGREE), 2):
            if any(terms):
                how = f"f starts with a term of degree {degree}"
                return _BOTH if degree % 2 else _of_form(_leading_form(kind, reduction, terms)), how
    raise OverBudget


Form = list[tuple[Ball, Sequence[int]]]  # coefficients, each with the exponents of its monomial


def _leading_form(kind: Kind, reduction: Reduction, terms: Sequence[Sparse]) -> Form:
    """Only the dependent equations are not 0 on the path, and it starts along the null space."""
    count, collected = kind.nullity, dict[tuple[int, ...], Any]()
    basis = [[enclosing(x) for x in vector] for vector in kind.null_space]
    free, dependent = (
        arb_mat([[vector[j] for j in places] for vector in basis])
        for places in (reduction.free, reduction.dependent)
    )
    weights = free.solve(dependent, nonstop=True)
    for i, term in enumerate(terms):
        for monomial, x in term.items():
            for a in range(count):
                exponents = tuple(k + (b == a) for b, k in enumerate(exponents_of(monomial, count)))
                collected[exponents] = collected.get(exponents, 0) + weights[a, i] * x
    return [(x, exponents) for exponents, x in collected.items()]


def _of_form(form: Form) -> Signs:
    """Of even degree, so that half the faces of a cube stand for all directions. They are cut into boxes.

    Raises `OverBudget` if it is 0 in some direction without changing its sign.
    """
    count, signs = len(form[0][1]), _NONE
    boxes = deque([arb(1) if j == face else arb(0, 1) for j in range(count)] for face in range(count))

    slopes: list[Form] = [
        [(c * ks[j], [k - (i == j) for i, k in enumerate(ks)]) for c, ks in form if ks[j]]
        for j in range(count)
    ]
    with precision(_FEW_BITS):
        for _ in range(_MOST_BOXES):
            box = boxes.popleft()
            value = _value(form, [x.mid() for x in box])
            signs |= {1} if value > 0 else {-1} if value < 0 else _NONE
            change = sum(_value(slope, box) * (x - x.mid()) for slope, x in zip(slopes, box, strict=True))
            if (value + change).contains(0):  # by the mean value theorem
                boxes += _halves(box)
            if signs == _BOTH or not boxes:
                return signs
    raise OverBudget


def _value(form: Form, point: Sequence[Ball]) -> Ball:
    terms = (c * prod(whole_power(x, k) for x, k in zip(point, ks, strict=True) if k) for c, ks in form)
    return sum(terms, arb(0))


def _halves(box: list[Ball]) -> Iterator[list[Ball]]:
    widest = max(range(len(box)), key=lambda j: box[j].rad())
    centre, radius = box[widest].mid(), box[widest].rad() / 2
    for side in (-1, 1):
        yield [*box[:widest], centre + side * radius + arb(0, radius), *box[widest + 1 :]]
