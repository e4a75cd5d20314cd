"""The values of formulas at a point."""

from collections.abc import Sequence

from .calls import GAMMA_AT_A_POLE, Jump
from .constants import settle
from .derivatives import slope
from .evaluation import Evaluation, Formulas
from .expression import ONE, ZERO, Expr, Undefined, walk
from .functions import GATES
from .ties import Ties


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
            if formula.op == "call":
                try:
                    self(slope(formula))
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
