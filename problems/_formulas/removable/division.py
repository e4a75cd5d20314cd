"""Takes the powers of t out of a formula, where t is a part of it less some value, as x − 1 is.

Every step is an identity. So the result is the same function wherever the formula has a value.
"""

from functools import cache
from typing import NamedTuple

from ..calls import call
from ..constants.exact import settle
from ..derivatives import secant, slope
from ..evaluation import with_args
from ..expression import ONE, ZERO, Expr, Undefined, factors_of, linear, product, terms_of, total, walk
from ..functions import FUNCTIONS
from ..growth import with_exponentials

HIGHEST_ORDER = 16  # of a zero that is divided out


class Locus(NamedTuple):
    """Where a part, most often a variable, has a value that does not contain it."""

    part: Expr
    value: Expr


class Division:
    """Each method raises `Undefined` where it finds no way."""

    def __init__(self, site: Locus) -> None:
        self._site, self.t = site, site.part - site.value
        self.exponents: set[Expr] = set()
        """How far the arguments of the exponential functions that were divided are from those at the site."""
        self.has_mixed = False
        """Whether such a function was divided within a product."""
        self.holds, self._on, self._quotient = cache(self._holds), cache(self._value), cache(self._divided)

    def _holds(self, formula: Expr) -> bool:
        part = self._site.part
        if formula.variables & part.variables != part.variables:
            return False
        return formula is part or part.op == "variable" or any(map(self.holds, formula.args))

    def on(self, formula: Expr) -> Expr:
        """The formula where t is 0."""
        if (value := self._on(formula)) is None:
            raise Undefined
        return value

    def is_regular(self, formula: Expr) -> bool:
        return self._on(formula) is not None

    def vanishes(self, formula: Expr) -> bool:
        return self._on(formula) is ZERO

    def _value(self, formula: Expr) -> Expr | None:
        if not self.holds(formula):
            return formula
        if formula is self._site.part:
            return self._site.value
        try:
            value = with_args(formula, list(map(self.on, formula.args)))
            return value if value.variables else settle(value)
        except Undefined:
            return None

    def factored(self, formula: Expr, wanted: int = 0) -> tuple[int, Expr]:
        """v and U with formula = t^v · U, where U has a value at t = 0. Zeros go into v up to `wanted`."""
        order, has_pole = 0, not self.is_regular(formula)
        if has_pole and formula.op == "product":
            parts = [(*self.factored(x, 0 if k > 0 else HIGHEST_ORDER), k) for x, k in factors_of(formula)]
            order, formula = sum(v * k for v, _, k in parts), product((x, k) for _, x, k in parts)
        elif has_pole and formula.op == "sum":
            order, formula = self._sum(formula)
        self.on(formula)
        return self._stripped(order, formula, wanted)

    def _sum(self, formula: Expr) -> tuple[int, Expr]:
        """The terms without a pole stay as they are, if the poles of the others cancel."""
        terms = [(k, *self.factored(term)) for k, term in terms_of(formula)]
        least = min(0, *(v for _, v, _ in terms))
        poles = linear((k, self.t ** (v - least) * x) for k, v, x in terms if v < 0)
        order, poles = self._stripped(least, poles, 0)
        return order, poles + linear((k, self.t ** (v - order) * x) for k, v, x in terms if v >= 0)

    def _stripped(self, order: int, formula: Expr, wanted: int) -> tuple[int, Expr]:
        for _ in range(min(wanted - order, HIGHEST_ORDER)):
            if not self.vanishes(formula):
                break
            order, formula = order + 1, self._quotient(formula)
        return order, formula

    def _divided(self, formula: Expr) -> Expr:
        """(formula − its value at t = 0)/t."""
        if not self.holds(formula):
            return ZERO
        if formula is self._site.part:
            return ONE
        if formula.op == "sum":
            return linear((k, self._quotient(term)) for k, term in terms_of(formula))
        if formula.op == "product":
            return self._product(formula)
        if formula.op == "rows":
            raise Undefined
        if formula.op == "power":
            return self._quotient(call("exp", formula.args[1] * call("log", formula.args[0])))
        g, c = formula.args[0], self.on(formula.args[0])
        self.on(slope(formula))
        if (found := secant(formula.data, c, g)) is None:
            raise Undefined
        if FUNCTIONS[formula.data].exponential:
            self.exponents.add(g - c)
        return self._quotient(g) * found

    def _product(self, formula: Expr) -> Expr:
        for base in filter(self.vanishes, formula.args):
            try:
                return self._quotient(base) * (formula / base)
            except Undefined:
                continue
        before, after, terms = ONE, formula, []
        for base, k in factors_of(formula):  # Leibniz's rule for differences
            after /= base**k
            terms.append(before * self._power(base, k) * after)
            before *= self.on(base) ** k
        self.has_mixed |= bool(with_exponentials(walk([formula], lambda part: not self.holds(part))))
        return total(terms)

    def _power(self, base: Expr, k: int) -> Expr:
        if not self.holds(base):
            return ZERO
        c, n, rising = self.on(base), 1, ONE  # rising is (baseⁿ − cⁿ)/(base − c)
        for bit in f"{abs(k):b}"[1:]:
            n, rising = 2 * n, rising * (base**n + c**n)
            if bit == "1":
                n, rising = n + 1, rising * base + c**n
        return self._quotient(base) * (rising if k > 0 else -rising * base**k * c**k)
