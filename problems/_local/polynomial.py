"""Polynomials with exact coefficients, in variables and in other formulas that are taken as wholes."""

from collections import Counter
from collections.abc import Iterable

from .._formulas.constants import settle
from .._formulas.expression import ONE, ZERO, Expr, factors_of, product, total
from .program import Steps

Monomial = Expr  # ONE, or a product of formulas with variables
Polynomial = dict[Monomial, Expr]  # to coefficients, none of them 0

_HORNER_DEPTH = 130


def collect(terms: Iterable[tuple[Monomial, Expr]]) -> tuple[Polynomial, bool]:
    """The sum of these terms, and whether any cancelled."""
    groups: dict[Monomial, list[Expr]] = {}
    for monomial, coefficient in terms:
        if coefficient is not ZERO:
            groups.setdefault(monomial, []).append(coefficient)
    sums = {monomial: settle(total(group) if group[1:] else group[0]) for monomial, group in groups.items()}
    polynomial = {monomial: coefficient for monomial, coefficient in sums.items() if coefficient is not ZERO}
    return polynomial, len(polynomial) < len(sums)


def times(a: Expr, b: Expr) -> Expr:
    return b if a is ONE else a if b is ONE else a * b


def nested(polynomial: Polynomial, steps: Steps, depth: int = 0) -> Expr:
    """The polynomial as a formula, by Horner's rule wherever that beats powers which are at hand."""
    plain = total(times(coefficient, monomial) for monomial, coefficient in polynomial.items())
    rest, parts = dict(polynomial), []
    while depth < _HORNER_DEPTH and len(rest) > 1:
        counts = Counter((base, k > 0) for monomial in rest for base, k in factors_of(monomial))
        (base, above), count = max(counts.items(), key=lambda item: (item[1], item[0][0].rank, item[0][1]))
        if count < 2:
            break
        exponents = {m: k for m in rest for b, k in factors_of(m) if b is base and (k > 0) == above}
        common = min(exponents.values(), key=abs)
        inner = {product([(m, 1), (base, -common)]): rest.pop(m) for m in exponents}
        parts.append(product([(base, common), (nested(inner, steps, depth + 1), 1)]))
    if not parts:
        return plain
    factored = total([*parts, *(times(coefficient, monomial) for monomial, coefficient in rest.items())])
    return min(plain, factored, key=steps.cost)
