"""The exact values of formulas at a point, and whether they are continuous and smooth there."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from .calls import GAMMA_AT_A_POLE, Jump
from .constants.exact import settle
from .derivatives import slopes
from .evaluation import Evaluation, Formulas, with_args
from .expression import ONE, ZERO, Expr, Undefined, factors_of, linear, number, terms_of, walk
from .functions import GATES


class ValuesAt:
    """The exact, settled values of formulas at a point. Raises `Undefined` where there is none."""

    def __init__(self, point: Sequence[Expr]) -> None:
        self.point, self._values = point, _Settled(point)

    def __call__(self, formula: Expr) -> Expr:
        value = self.unless_jump(formula)
        if value is None:
            raise Jump("has a kink")
        if formula in self._values.ties.jumping:
            raise Jump("jumps there, or its branches cannot be shown to meet")
        return value

    def unless_jump(self, formula: Expr) -> Expr | None:
        """None for the sign of 0. A choice has the value of the branch that is taken at the point."""
        if formula not in self._values:  # the parts of a constant too, since each may rest on an assumption
            self._values.compute(walk([formula], self._values.__contains__))
        return self._values[formula]

    def found(self) -> list[Expr]:
        """The values of all formulas so far, and of their parts."""
        return [value for value in self._values.values() if value is not None]

    def is_smooth(self, equations: Sequence[Expr]) -> bool:
        """Whether every function in the equations is analytic where it is taken."""
        for formula in walk(equations, lambda formula: not formula.variables):
            is_rough_at_zero = formula.op == "power" or (formula.op == "call" and formula.data in GATES)
            if is_rough_at_zero and self.unless_jump(formula.args[0]) is ZERO:
                return False
            if formula.op in ("call", "rows"):
                try:
                    for each in slopes(formula):
                        self(each)
                except Undefined:
                    return False
        return True


class _Settled(Evaluation):
    """A part that jumps at the point has the value None."""

    def __init__(self, point: Sequence[Expr]) -> None:
        super().__init__(Formulas(), point)
        self.ties = Ties(self)

    def value(self, part: Expr) -> Expr | None:
        try:
            self[part] = settle(self._unsettled(part) if part.variables else part)
        except Jump:
            return None
        self.ties.note(part)
        return self[part]

    def _unsettled(self, part: Expr) -> Expr:
        args = [self[arg] for arg in part.args]
        if part.op == "product" and ZERO in args:
            for base, value, k in zip(part.args, args, part.data, strict=True):
                if value is ZERO and k < 0 and base.data == "rgamma":
                    raise Undefined(GAMMA_AT_A_POLE)
            # A factor that tends to 0 outweighs one that jumps, as in x·sign(x).
            return part.applied(self.arithmetic, [value or ONE for value in args])
        if None in args:
            raise Jump
        return super().value(part)


_MOST_CASES = 3**5  # of the signs of the arguments that are 0


class _Unassigned(Exception):
    """The sign of this argument must be chosen first."""


class Ties:
    """`values` are those at the point itself. A part is taken to be continuous if it has the same value
    whichever signs those arguments have, even signs that they cannot have together."""

    def __init__(self, values: Mapping[Expr, Expr | None]) -> None:
        self._values = values
        self.jumping: dict[Expr, frozenset[Expr]] = {}  # the parts that are not, with the arguments to blame

    def note(self, part: Expr) -> None:
        """Each part after its arguments, once it has a value."""
        is_tie = part.op == "call" and part.data in GATES and self._values[part.args[0]] is ZERO
        if not (is_tie or self.jumping) or self._is_held_at_zero(part):
            return
        blamed = frozenset([_oriented(part.args[0])[1]] if is_tie else ())
        blamed = blamed.union(*(self.jumping.get(arg, ()) for arg in part.args))
        if part.op == "sum" and len(blamed) > 1:  # many separate choices must not multiply the cases
            groups: dict[frozenset[Expr], list[tuple[int, Expr]]] = {}
            for k, term in terms_of(part):
                if term in self.jumping:
                    groups.setdefault(self.jumping[term], []).append((k, term))
            if all(self._is_steady(linear(group)) for group in groups.values()):
                return
        if blamed and not self._is_steady(part):
            self.jumping[part] = blamed

    def _is_held_at_zero(self, part: Expr) -> bool:
        """By a continuous factor, while the other factors stay bounded."""
        if part.op != "product" or self._values[part] is not ZERO:
            return False
        rough = [(base, k) for base, k in factors_of(part) if base in self.jumping]
        return any(self._values[base] is ZERO and base not in self.jumping for base in part.args) and all(
            k > 0 and self._all_cases(base) for base, k in rough
        )

    def _is_steady(self, formula: Expr) -> bool:
        values = self._all_cases(formula)
        return bool(values) and all(settle(x - values[0]) is ZERO for x in values)

    def _all_cases(self, formula: Expr) -> list[Expr]:
        """Its values. There are none if one does not exist, or if they are too many."""
        try:
            values = list(islice(self._cases(formula, {}), _MOST_CASES + 1))
        except Undefined:
            return []
        return values if len(values) <= _MOST_CASES else []

    def _cases(self, formula: Expr, signs: dict[Expr, int]) -> Iterator[Expr]:
        try:
            yield self._beside(formula, signs)
        except _Unassigned as unassigned:
            if len(signs) > 20:
                raise Undefined from None
            for sign in (0, 1, -1):
                yield from self._cases(formula, {**signs, unassigned.args[0]: sign})

    def _beside(self, formula: Expr, signs: Mapping[Expr, int]) -> Expr:
        new: dict[Expr, Expr] = {}
        for part in walk([formula], lambda part: part is not formula and part not in self.jumping):
            # The sign of 0 has no value. As 1, it shows wherever no other factor is 0.
            args = [new.get(arg) or self._values.get(arg, arg) or ONE for arg in part.args]
            if part.op == "call" and part.data in GATES and args[0] is ZERO:
                side, argument = _oriented(part.args[0])
                if argument not in signs:
                    raise _Unassigned(argument)
                args = [number(side * signs[argument])]
            new[part] = settle(with_args(part, args))
        return new[formula]


def _oriented(argument: Expr) -> tuple[int, Expr]:
    """Its sign relative to a formula that all its multiples share, and that formula."""
    lead, _ = next(iter(terms_of(argument)))
    return (1 if lead > 0 else -1), argument / lead
