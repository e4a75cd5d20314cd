"""Evaluates problems on mpmath, both through the package and straight from their text."""

import re
from collections import Counter
from fractions import Fraction

import gmpy2
import mpmath
from mpmath import mp, mpf

from broydenlab.problems import Problem
from broydenlab.problems._door import IN_MPFR, special_value
from broydenlab.problems._formulas.constants.exact import exact
from broydenlab.problems._formulas.expression import number


def problem(equations, root, variables=None, **more):
    """Equations and root values are separated by semicolons. The variables are x, y, z, w."""
    equations = equations.split(";")
    variables = variables or list("xyzw"[: len(equations)])
    return Problem(variables=variables, equations=equations, root=root.split(";"), **more)


def to_mpf(constant, bits=None):
    if isinstance(constant, Fraction):
        return mpf(constant.numerator) / constant.denominator
    mantissa, exponent = constant.value(bits or mp.prec).as_mantissa_exp()
    return mpmath.ldexp(int(mantissa), int(exponent))


def real(function):
    return lambda *args: value if isinstance(value := function(*args), mpf) else mp.nan


FUNCTIONS = {name: real(getattr(mpmath, name, abs)) for name in [*IN_MPFR, "sign"]}
FUNCTIONS["cbrt"] = lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x))
FUNCTIONS |= {"positive": lambda x: mpf(x > 0), "not_positive": lambda x: mpf(x <= 0)}


class OnMpmath:
    constant = staticmethod(to_mpf)
    power = staticmethod(real(mpmath.power))

    def call(self, function, x):
        if function not in FUNCTIONS:  # the rest of a series, which a removable singularity leaves
            return mpf(str(special_value(function, gmpy2.mpfr(str(x), mp.prec), mp.prec)))
        return x if mpmath.isnan(x) else FUNCTIONS[function](x)


def as_typed(text, **values):
    """What Python and mpmath make of one of the tests' own formulas."""
    left, _, right = text.partition("=")
    code = re.sub(r"(?<![\w.])\d+\.?\d*(e-?\d+)?", r"mpf('\g<0>')", f"{left} - ({right or 0})")
    return eval(code.replace("^", "**").strip(), {"mpf": mpf, "pi": +mp.pi, **FUNCTIONS, **values})


def jacobian(local, x, arithmetic):
    return local.structured_jacobian(x, arithmetic).rows(arithmetic.constant)


def jacobian_change(local, x, arithmetic):
    return local.structured_change(x, arithmetic).rows(arithmetic.constant)


def jacobian_at_root(local):
    return [list(map(exact, row)) for row in local._slopes_at_root().rows(number)]


class Recorder:
    """An arithmetic whose numbers are the text of how they were computed."""

    def __init__(self):
        self.counts = Counter()

    def residual(self, system):
        return [str(f) for f in system.local.residual(self.variables(system), self)]

    def jacobian_change(self, system):
        return [list(map(str, row)) for row in jacobian_change(system.local, self.variables(system), self)]

    def variables(self, system):
        return [_Text(self, f"x{i}") for i in range(system.n)]

    def constant(self, value):
        return _Text(self, str(value))

    def call(self, function, *args):
        self.counts[function] += 1
        return _Text(self, f"{function}({','.join(map(str, args))})")

    def power(self, base, exponent):
        return self.call("pow", base, exponent)


class _Text:
    def __init__(self, recorder, text):
        self.recorder, self.text = recorder, text

    def __str__(self):
        return self.text


for _name in ("add", "sub", "mul", "truediv", "neg"):
    setattr(_Text, f"__{_name}__", lambda *args, name=_name: args[0].recorder.call(name, *args))
