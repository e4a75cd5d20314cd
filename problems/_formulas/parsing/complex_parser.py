"""Reads the formulas of a complex problem.

Variable j is x + I·y, where x and y are the real variables 2j and 2j + 1, and I is one more. So sums,
products and families are read as in a real problem. I² = −1 comes in where a formula is split into its parts.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

from ..._input.errors import InputError, quoted
from ..._numbers.arithmetic import Arithmetic, Constant, Weights
from ..._reading.definition import Values
from ..._reading.grammar import tree
from ..._reading.grammar.notations import Home
from ..._reading.text.tokens import Misread, two_readings
from ..calls import call, power
from ..choices import atan2
from ..complex_numbers import ELEMENTARY, Pair, complex_call, complex_power
from ..constants.exact import formula_of
from ..expression import ONE, ZERO, Expr, linear, variable, walk
from .indices import Scope, descendants
from .names import CALLABLE, Read, called
from .parser import Parser

UNIT = "I"

_OF_CONSTANTS: dict[str, Callable[[Pair], Pair]] = {
    "abs": lambda z: Pair(call("sqrt", z.square_modulus()) if z.imag is not ZERO else call("abs", z.real)),
    **dict.fromkeys(("conj", "conjugate"), Pair.conjugate),
    **dict.fromkeys(("re", "real"), lambda z: Pair(z.real)),
    **dict.fromkeys(("im", "imag"), lambda z: Pair(z.imag)),
    **dict.fromkeys(("arg", "angle"), lambda z: Pair(atan2(z.imag, z.real))),
}
_NOT_HOLOMORPHIC = {*_OF_CONSTANTS, "min", "max", "sign", "heaviside", "hypot", "atan2"}
_CONDITION = "has a condition on a complex number"

_LETTERS = ("i", "j")  # they are the unit too, where they can be nothing else
_ABS2 = re.compile(r"\babs2\s*[(\[]", re.IGNORECASE)  # which the grammar reads as a square
_FUNCTIONS = frozenset({*CALLABLE, *_OF_CONSTANTS})


def names(parameters: Any) -> tuple[dict[Any, Any], frozenset[str]]:
    """What is no variable: the parameters with the unit, and the functions."""
    given = parameters if isinstance(parameters, Mapping) else {}
    return {**dict.fromkeys((UNIT, *_LETTERS)), **given}, _FUNCTIONS


class ComplexParser(Parser):
    _functions = _FUNCTIONS

    def __init__(
        self, variables: Sequence[str], parameters: Mapping[str, Values], numbered: Sequence[str] = ()
    ) -> None:
        self._declared = {name.partition("[")[0] for name in (*variables, *parameters)}
        if UNIT in self._declared:
            raise InputError(f"{UNIT} is the imaginary unit in a complex problem; give yours another name.")
        self._unit = variable(2 * len(variables))
        self._pairs = {self._unit: Pair(ZERO, ONE)}
        super().__init__(variables, {**parameters, UNIT: "0"}, numbered)
        self.bind(UNIT, self._unit)

    def real_parts(self, formula: Expr) -> list[Expr]:
        pair = self._split(formula)
        return [pair.real, pair.imag]

    def complex_constant(self, text: str) -> Pair:
        pair = self._split(self.value(text))
        if not pair.is_constant:
            raise Misread("depends on a variable; give a constant such as 0.5, 1/3 or 1 + 2*I")
        return pair

    def statement(self, text: str, indices: Iterable[str] = (), home: Home | None = None) -> tree.Statement:
        if _ABS2.search(text):
            raise Misread("has abs2; write abs(a)^2 for a constant, while an unknown can have neither")
        count, statement = len(self._statements), super().statement(text, indices, home)
        nodes = descendants(statement) if len(self._statements) > count else []
        taken = self._declared | {node.index for node in nodes if isinstance(node, tree.ForClause)}
        for node in nodes:
            _check_imaginary(node, taken)
        return statement

    def _formula(self, node: tree.Node, scope: Scope) -> Expr:
        _check_imaginary(node, scope)
        return super()._formula(node, scope)

    def _name(self, name: str) -> Expr:
        if name not in _LETTERS or name in self._declared:
            return super()._name(name)
        if self._has_families:
            raise Misread(
                f"has {quoted(name)}, which can be an index without its range, or the imaginary unit; "
                f"add a range as in for {name} = 1..n, or write {UNIT}"
            )
        return self._unit

    def unknown(self, index: int) -> Expr:
        return self._joined(Pair(variable(2 * index), variable(2 * index + 1)))

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        raised = self._split(exponent)
        if raised.is_constant and raised.imag is ZERO:
            power(self._unit, raised.real)  # which refuses one that is too large
            if raised.real.op == "number" and raised.real.data.denominator == 1:
                return power(base, raised.real)
        return self._joined(complex_power(self._split(base), raised))

    def _call(self, name: str, args: Sequence[tree.Node], read: Read) -> Expr:
        if name == "piecewise":  # constant conditions choose a branch, and `_evaluated` refuses any other
            return called(name, args, read)
        if name == "pow" and len(args) == 2:
            return self._power(*map(read, args))
        values = [self._split(read(arg)) for arg in args]
        are_constant = all(z.is_constant for z in values)
        if name in _OF_CONSTANTS and are_constant:
            if len(values) != 1:
                raise Misread(f"gives {name} the wrong number of arguments; give it one")
            return self._joined(_OF_CONSTANTS[name](values[0]).settled())
        if name in _NOT_HOLOMORPHIC and not are_constant:
            raise _not_holomorphic(f"takes {name} of an unknown")
        if len(args) == 1 or name == "log":
            shape = called(name, args, lambda _: self._unit)  # such as 1/cos(·) for sec
            if all(part.data in ELEMENTARY for part in walk([shape]) if part.op == "call"):
                return self._joined(self._evaluated(shape, {self._unit: values[0]}))
        if not are_constant or any(z.imag is not ZERO for z in values):
            raise Misread(
                f"takes {name} of a complex number, which only the elementary functions can; write it with "
                "exp, log, powers, and the trigonometric and hyperbolic functions and their inverses"
            )
        return called(name, args, lambda arg: self._split(read(arg)).real)

    def _joined(self, pair: Pair) -> Expr:
        return pair.real + self._unit * pair.imag

    def _split(self, formula: Expr) -> Pair:
        return self._evaluated(formula, self._pairs).settled()

    def _evaluated(self, formula: Expr, known: dict[Expr, Pair]) -> Pair:
        """With the value that is `known` for the unit's variable. What lacks that variable is real."""
        for part in walk([formula], lambda part: not part.variables & self._unit.variables or part in known):
            known[part] = part.applied(_Pairs(), [known.get(arg) or Pair(arg) for arg in part.args])
        return known.get(formula) or Pair(formula)


class _Pairs(Arithmetic):
    """Complex numbers as pairs of formulas."""

    def constant(self, value: Constant | Fraction) -> Pair:
        return Pair(formula_of(value))

    def linear(self, weights: Weights, terms: Sequence[Pair]) -> Pair:
        real, imag = [z.real for z in terms], [z.imag for z in terms]
        return Pair(*(linear(zip(weights, xs, strict=True)) for xs in (real, imag)))

    def product(self, bases: Sequence[Pair], exponents: Sequence[int]) -> Pair:
        return reduce(mul, (z.settled() ** k for z, k in zip(bases, exponents, strict=True)))

    def call(self, function: str, x: Pair) -> Pair:
        if function not in ELEMENTARY:
            raise _not_holomorphic(_CONDITION)
        return complex_call(function, x)

    def power(self, base: Pair, exponent: Pair) -> Pair:
        raise _not_holomorphic(_CONDITION)


def _not_holomorphic(fault: str) -> Misread:
    return Misread(
        f"{fault}, so it has no complex derivative; write the problem in real unknowns, as z = x + iy, "
        "with an equation for each part"
    )


def _check_imaginary(node: tree.Node, taken: Collection[str]) -> None:
    """To Python and MATLAB, 2j is one number. In print it is a product."""
    match node:
        case tree.Name(name) if name in taken and _ends_a_number(node):
            raise two_readings(f"2{name}", f"2*{name}", f"2*{UNIT}")
        case tree.Power(tree.Name(name) as base, _) if _ends_a_number(base):
            raise two_readings(f"2{name}^n", f"2*{name}^n", f"(2*{UNIT})^n")


def _ends_a_number(node: tree.Name) -> bool:
    text, start, _ = node.place
    return node.name in _LETTERS and start > 0 and text[start - 1] in "0123456789."
