"""Rows by brute force: the equations as typed, in plain mpmath, with bits to spare.

The methods are those of `reference`. This adds what awkward systems need: derivatives by dual numbers, the
ways in which a run fails, and values that are 0. The root that the package gives as a run's limit is taken
as a claim: it must be a root, and the one that the run goes on to wherever that is plain.
"""

import math
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, chain, count, pairwise, product

import mpmath
import numpy as np
import optimisers
from formula_tools import to_mpf
from mpmath import mp, mpc, mpf
from random_quantities import null_space, text_of, true_values
from reference import iterates_of, singular_values

from broydenlab import Problem
from broydenlab._campaign.columns import COLUMNS, STATUSES
from broydenlab._campaign.rows import compute_rows
from broydenlab._campaign.sampling import batch_of, sample
from broydenlab.problems._door import stationary_point
from broydenlab.solvers._door import limit_of

PRECISIONS = (4_000, 20_000, 60_000)
MORE = 25
UPDATE_INVERSE_FROM, UPDATING = 8, {"broyden": 1, "bmp": 2}  # with so many unknowns, so many factorisations
SPARSE = [f"log10_{rate}_{end}" for rate in ("r", "q", "r_eps", "q_eps") for end in ("min", "max")]
MEASURED = [name for name, kind in COLUMNS.items() if kind == "float64" and name not in ("alpha", "beta")]
OF_MATRIX = re.compile("lambda|e_norm")
EXACT = ("iterations", "evaluations", "jacobians", "factorisations")


def _is_noise(x, scale=1):
    return abs(x) <= mp.ldexp(scale, -mp.prec * 7 // 8)


def _sign(x):
    x = _dual(x).value
    return mpf(0) if _is_noise(x) else mpmath.sign(x)


def _larger(a, b, side):
    """Of side · a and side · b. It has no value unless both have one."""
    order = _sign(b - a) * side
    return a + b if mpmath.isnan(order) else b if order > 0 else a


def _cbrt(x):
    return mpmath.sign(x) * mpmath.cbrt(abs(x))


SLOPES = {
    "sqrt": "1/(2*sqrt(x))", "cbrt": "1/(3*cbrt(x)**2)", "exp": "exp(x)", "expm1": "exp(x)", "log": "1/x",
    "log1p": "1/(1 + x)", "sin": "cos(x)", "cos": "-sin(x)", "tan": "1/cos(x)**2", "atan": "1/(1 + x*x)",
    "asin": "1/sqrt(1 - x*x)", "acos": "-1/sqrt(1 - x*x)", "sinh": "cosh(x)", "cosh": "sinh(x)",
    "tanh": "1/cosh(x)**2", "asinh": "1/sqrt(x*x + 1)", "acosh": "1/(sqrt(x - 1)*sqrt(x + 1))",
    "atanh": "1/(1 - x*x)", "erf": "2/sqrt(pi)*exp(-x*x)", "erfc": "-2/sqrt(pi)*exp(-x*x)", "abs": "sign(x)",
    "sinc": "(cos(x) - sinc(x))/x if x else x", "gamma": "gamma(x)*digamma(x)", "digamma": "polygamma(1, x)",
    "polygamma": "polygamma(n + 1, x)", "lambertw": "exp(-lambertw(x))/(1 + lambertw(x))",
    **{f: f"n/x*{f}(n, x) - {f}(n + 1, x)" for f in ("besselj", "bessely", "besselk")},
    "besseli": "n/x*besseli(n, x) + besseli(n + 1, x)",
}  # fmt: skip
WRITTEN_OUT = {
    "log2": "x: log(x)/log(mpf(2))", "log10": "x: log(x)/log(mpf(10))", "sec": "x: 1/cos(x)",
    "csc": "x: 1/sin(x)", "cot": "x: cos(x)/sin(x)", "sech": "x: 1/cosh(x)", "csch": "x: 1/sinh(x)",
    "coth": "x: 1/tanh(x)", "pow": "x, p: x**p", "hypot": "x, y: sqrt(x*x + y*y)",
    "heaviside": "x: (1 + sign(x))/2", "max": "a, b: larger(a, b, 1)",
    "min": "a, b: larger(a, b, -1)",
    "atan2": "y, x: atan(y/x) + (sign(x) < 0)*(-pi if sign(y) < 0 else pi)",
}  # fmt: skip
BOUNDED = re.compile("exp|expm1|sin|cos|tan|sinh|cosh|sinc|gamma|bessel.")


@lru_cache(maxsize=256, typed=True)
def _remembered(function, bits, *arguments):
    """Constants and columns of F′ ask for the same values again and again."""
    return function(*arguments)


class Dual:
    def __init__(self, value, slope):
        self.value, self.slope = value, slope

    def __add__(self, other):
        return Dual(self.value + _dual(other).value, self.slope + _dual(other).slope)

    def __mul__(self, other):
        other = _dual(other)
        return Dual(self.value * other.value, self.slope * other.value + self.value * other.slope)

    def __pow__(self, power):
        if isinstance(power, Dual):
            value = self.value**power.value
            return Dual(
                value, value * (power.slope * mp.log(self.value) + power.value * self.slope / self.value)
            )
        return Dual(self.value**power, power * self.value ** (power - 1) * self.slope)

    __radd__, __rmul__ = __add__, __mul__
    __rpow__ = lambda self, other: Dual(other, 0) ** self  # noqa: E731
    __neg__ = lambda self: self * -1  # noqa: E731
    __sub__ = lambda self, other: self + -other  # noqa: E731
    __rsub__ = lambda self, other: -self + other  # noqa: E731
    __truediv__ = lambda self, other: self * other**-1  # noqa: E731
    __rtruediv__ = lambda self, other: self**-1 * other  # noqa: E731


def _dual(x):
    return x if isinstance(x, Dual) else Dual(x, 0)


class Equations:
    """F, F′ and linear solvers. A value that does not exist is NaN, and `faults` says why."""

    def __init__(self, problem):
        self.counts, self.faults, self.last, self.complex = Counter(), set(), None, problem.complex
        self.variables = [name.removeprefix("Re ") for name in problem.variables[:: 1 + self.complex]]
        self.numbers = mpf | int | mpc if self.complex else mpf | int
        self.near_a_bound, self.frobenius, self.on_a_kink = False, False, False
        self.names = {"mpf": mpf, "pi": +mp.pi, "I": mp.j, "sign": _sign, "larger": _larger}
        self.names |= {f: self._function(f) for f in SLOPES}
        self.names |= {f: eval(f"lambda {text}", self.names) for f, text in WRITTEN_OUT.items()}
        self.equations = [self._compiled(text) for text in problem.equations]
        self.origin = mp.matrix(
            [eval(self._compiled(x), self.names) for x in problem.root or "0" * len(self.variables)]
        )

    def point(self, coordinates):
        """A complex unknown has two."""
        return mp.matrix(list(map(mpc, coordinates[::2], coordinates[1::2])) if self.complex else coordinates)

    @staticmethod
    def _compiled(text):
        code = re.sub(r"(?<![\w.])\d+\.?\d*(e-?\d+)?", r"mpf('\g<0>')", text).replace("^", "**")
        return compile(code, "equation", "eval")

    def _function(self, name):
        plain = {"abs": abs, "cbrt": not self.complex and _cbrt}.get(name) or getattr(mpmath, name)

        def function(*arguments):
            *order, x = arguments
            if isinstance(x, Dual):
                self.on_a_kink |= name == "abs" and not _sign(x.value)
                self.on_a_kink |= self.complex and not (
                    _sign(x.value.real) and _sign(x.value.imag)
                )  # or a cut
                slope = eval(SLOPES[name], self.names, {"x": x.value, "n": sum(order)})
                return Dual(function(*order, x.value), slope * x.slope)
            if (BOUNDED.fullmatch(name) or (self.complex and name == "tanh")) and abs(x) >= 2**27:
                self.near_a_bound |= abs(x) < 2**30  # the package may have halved or shifted the argument
                if abs(x) >= 2**28:
                    self.faults.add("diverged")
                    return mp.nan
            if mpmath.isnan(x):
                return x
            if name in ("tanh", "erf") and abs(x.real) > mp.prec:
                return mpmath.sign(x.real)
            try:
                value = _remembered(plain, mp.prec, *map(int, order), x)
            except ValueError:  # a pole
                value = mp.inf
            if not isinstance(value, self.numbers) or mpmath.isinf(value):
                self.faults.add("domain_error")
                return mp.nan
            return value

        return function

    def _evaluate(self, equation, point):
        try:
            result = _dual(eval(equation, self.names, dict(zip(self.variables, point, strict=True))))
            if all(isinstance(x, self.numbers) for x in (result.value, result.slope)):
                return result
        except ZeroDivisionError:
            pass
        self.faults.add("domain_error")
        return Dual(mp.nan, mp.nan)

    def value(self, u):
        if self.last is None or self.last[0] is not u:
            self.counts["evaluations"] += 1
            self.last = u, mp.matrix([self._evaluate(equation, u).value for equation in self.equations])
        return self.last[1]

    def jacobian(self, u):
        self.counts["jacobians"] += 1
        points = [[Dual(x, 1) if i == j else x for i, x in enumerate(u)] for j in range(len(u))]
        return mp.matrix([[self._evaluate(e, point).slope for point in points] for e in self.equations])

    def inverse(self, A):
        self.counts["factorisations"] += 1

        def solve(b):
            rows = [[*row, x] for row, x in zip(A.tolist(), b, strict=True)]
            rows = [[x / max(map(abs, row[:-1])) for x in row] for row in rows] if _exists(A) else rows
            sizes = [max(abs(row[k]) for row in rows) for k in range(len(rows))]
            for k in range(len(rows)):
                rows[k:] = sorted(rows[k:], key=lambda row: -abs(row[k]))
                if _is_noise(rows[k][k], sizes[k]):
                    raise ZeroDivisionError
                pivot = [x / rows[k][k] for x in rows[k]]
                rows = [[x - row[k] * p for x, p in zip(row, pivot, strict=True)] for row in rows]
                rows[k] = pivot
            return mp.matrix([row[-1] for row in rows])

        return solve


class FixedPoint(Equations):
    def _evaluate(self, equation, point):
        return list(point)[self.equations.index(equation)] - super()._evaluate(equation, point)


class Gradient(Equations):
    """Of an objective or a fit, by dual numbers of dual numbers. `optimisers` takes it as its problem."""

    def __init__(self, problem):
        super().__init__(problem)
        self._is_fit = problem.posed_as == "residuals"

    def _parts(self, u, j=None, k=None):
        """The formulas, each with its derivatives in the unknown j, in k, and in both."""
        point = [Dual(Dual(x, int(i == j)), Dual(int(i == k), 0)) for i, x in enumerate(u)]
        try:
            names = dict(zip(self.variables, point, strict=True))
            parts = [_dual(eval(text, self.names, names)) for text in self.equations]
        except ZeroDivisionError:
            self.faults.add("domain_error")
            parts = [Dual(mp.nan, mp.nan)] * len(self.equations)
        return [Dual(_dual(part.value), _dual(part.slope)) for part in parts]

    def _objective(self, u, j=None, k=None):
        parts = self._parts(u, j, k)
        f = sum(r * r for r in parts) * mpf(0.5) if self._is_fit else parts[0]
        return f if _exists([f.value.value]) else f * mp.nan

    def value(self, u):
        if self.last is None or self.last[0] is not u:
            self.counts["evaluations"] += 1
            self.last = u, mp.matrix([self._objective(u, j).value.slope for j in range(len(u))])
        return self.last[1]

    def jacobian(self, u):
        self.counts["jacobians"] += 1
        places = range(len(u))
        return mp.matrix([[self._objective(u, j, k).slope.slope for j in places] for k in places])

    def r(self, u):
        return mp.matrix([part.value.value for part in self._parts(u)])

    def J(self, u):
        return mp.matrix([[part.value.slope for part in self._parts(u, j)] for j in range(len(u))]).T

    def objective(self, u):
        return self._objective(u).value.value

    def f(self, u):
        """At a trial point, where it may be too large or have no value."""
        faults, f = set(self.faults), self.objective(u)
        self.faults.intersection_update(faults)
        return f if _exists([f]) else mpf(2) ** 6644

    F = value


def system_of(problem):
    return {"equations": Equations, "fixed_point": FixedPoint}.get(problem.posed_as, Gradient)(problem)


def _is_by_optimisers(task):
    """Those give the iterates alone, without the work and the matrices."""
    is_minimised = task.problem.posed_as in ("objective", "residuals")
    return (
        is_minimised
        and task.method.name in optimisers.METHODS
        and (task.line_search or task.method.name != "newton")
    )


def _iterates(F, task, u, draws):
    name, options = task.method.name, task.method.options
    if _is_by_optimisers(task):
        return ((u, None) for u in chain([u], optimisers.iterates(F, u, name, task.line_search)))
    if name == "picard":
        return ((u, None) for u in accumulate(count(), lambda u, _: u - F.value(u), initial=u))
    return iterates_of(F, u, name, options, mpf(task.beta), draws)


def _exists(numbers):
    return not any(map(mpmath.isnan, numbers))


def _meets_a_rule(task, us, residuals, root):
    if residuals[-1] <= mpf(task.tol) + mpf(task.rtol or 0) * residuals[0]:
        return True
    by_step = task.step_tol and len(us) > 1 and mp.norm(us[-1] - us[-2]) <= mpf(task.step_tol)
    by_error = task.error_tol and root is not None and mp.norm(us[-1] - root) <= mpf(task.error_tol)
    return _exists(residuals[-1:]) and (by_step or by_error)


def _follow(F, task, offset, draws, root):
    """The iterates, with `MORE` if it has stopped; their matrices and residuals; and the ending."""
    iterates = _iterates(F, task, F.origin + F.point(offset), draws)

    def advance():
        try:
            u, B = next(iterates)
        except ZeroDivisionError:
            F.faults.add("singular")
            return None
        except optimisers.NoStep:
            F.faults.add("no_step")
            return None
        return (u, B) if _exists(u) else None

    us, Bs, residuals, statuses = [], [], [], None
    for k in count():
        if not (new := advance()):
            return us, Bs, residuals, F.faults, work  # noqa: F821
        us.append(new[0]), Bs.append(new[1]), residuals.append(mp.norm(f := F.value(new[0])))
        work = {"iterations": k, **{name: F.counts[name] for name in EXACT[1:]}}
        if task.method.name in UPDATING and len(us[0]) >= UPDATE_INVERSE_FROM:
            work["factorisations"] = min(work["factorisations"], UPDATING[task.method.name])
        if _meets_a_rule(task, us, residuals, root):
            statuses = {"stopped"}
        elif any(abs(x) >= 2**3322 for x in (*f, *(us[-1] - F.origin))):
            return us, Bs, residuals, {"diverged"}, work
        elif F.faults:
            return us, Bs, residuals, F.faults, work
        elif k == task.max_iterations:
            statuses = {"iteration_limit"}
        if statuses:
            for _ in range(MORE if statuses == {"stopped"} else 1):
                if not (new := advance()):
                    break
                us.append(new[0])
                if _is_noise(mp.norm(us[-1] - us[-2]), mp.norm(us[-1])) or mp.norm(us[-1]) > 2**3322:
                    break
            return us, Bs, residuals, statuses, work


def _fault_of_limit(F, us, last, residual, limit):
    """What is plainly wrong with that limit, or None for none, as that of a run that has stopped."""
    if limit is not None and not mp.norm(F.value(limit)) < mp.ldexp(1, -mp.prec // 2):
        return "the limit is no root"
    if last == 0:
        return (
            None if (limit is None) == (residual > mpf("1e-2000")) else "a start is its own limit or has none"
        )
    steps = [mp.norm(b - a) for a, b in pairwise(us[last - 1 :])]
    if residual < mpf("1e-2000"):  # wherever a method with a memory would go from here
        is_own = limit is not None and mp.norm(us[last] - limit) <= 1e-20 * steps[0]
        return None if is_own else "a run that lands on a root has that as its limit"
    if all(b <= 0.9 * a for a, b in pairwise(steps)) and steps[-1] < 1e-6 * steps[0]:
        # F′ may vanish or blow up where the run closes in, but not the residual's fall.
        if limit is None and not mp.norm(F.value(us[-1])) < 1e-4 * residual:
            return None
        if limit is None or mp.norm(us[-1] - limit) > 100 * steps[-1] + 1e-20 * steps[0]:
            return f"the run goes on to {[mpmath.nstr(x, 8) for x in us[-1]]}" if _is_settled(F, us) else None
    return None


def _is_settled(F, us):
    """Whether the run has come to rest on a root, and not just near a cluster or a near miss."""
    return _is_noise(mp.norm(F.value(us[-1])), mp.ldexp(1, mp.prec // 2))


def brute_row(task, offset, draws, zeros, found):
    """The statuses that the run could be given, its counts, and its values, at mpmath's precision.

    The last residual or error counts as 0 if it is negligible and among the `zeros`.
    """
    F = system_of(task.problem)
    limit = found and F.point([to_mpf(x) for x in found.values])
    root = F.origin if task.problem.has_root else limit
    us, Bs, residuals, statuses, work = _follow(F, task, offset, draws, root)
    if statuses == {"stopped"}:
        unmeasured = system_of(task.problem)
        fault = _fault_of_limit(unmeasured, us, work["iterations"], residuals[-1], limit)
        at_root = limit is not None and _is_noise(mp.norm(limit - root), mp.norm(root))
        elsewhere = "other_root" if task.problem.has_root else "no_root"
        if found and found.is_free and not task.problem.has_root and residuals[-1] < mpf("1e-2000"):
            root = us[work["iterations"]]  # it has landed, and the package's point is only a rounding of this
        statuses = {fault or ("converged" if at_root else elsewhere)}
    last, text = work["iterations"], task.protocol == "text"
    first = max(0, (min if text else max)(last - 25, 3 * last // 4))
    errors = [mp.nan if root is None else mp.norm(u - root) for u in us[: last + 1]]
    for name, values in (("log10_residual", residuals), ("log10_error", errors)):
        if name in zeros and values[-1] < mpf("1e-2000"):
            values[-1] = mpf(0)
    steps = [mp.nan, *(mp.norm(b - a) for a, b in pairwise(us))]
    more, at_root = {}, None
    if statuses & {"converged", "iteration_limit"} and root is not None:
        at_root = (about := system_of(task.problem)).jacobian(root)
        window = range(first, min(last + bool(residuals[-1]), len(us) - 1))
        if _exists(at_root) and not (about.on_a_kink and found and not found.kind):  # F′ may not exist there
            more = _zetas(at_root, us, steps, window) | _sizes_of_e(at_root, Bs, first)
        else:
            at_root = None
    for quantity in (x for x in task.measure if x.name != "objective"):
        run = system_of(task.problem), us[: last + 1], Bs, root, at_root, range(first, last + 1)
        more[quantity.name] = true_values(text_of(quantity), *run)
    with mp.workprec(100):
        lines = _rates(residuals, errors, steps, text, task.method.has_matrix) | more
    values = {}
    for name, line in lines.items():
        window = [x for k, x in line.items() if k >= first]
        values |= {name: line.get(last), f"{name}_min": min(window, default=None)}
        values[f"{name}_max"] = max(window, default=None)
    if isinstance(F, Gradient) and _exists([f := F.objective(us[last])]):
        values["objective"] = mpf(0) if "log10_objective" in zeros and abs(f) < mpf("1e-2000") else f
    if isinstance(F, Gradient) and limit is not None:
        statuses = {_fault_of_kind(F, limit, found)} - {None} or statuses
    return statuses, work, values, F.near_a_bound


def _fault_of_kind(F, limit, found):
    """What contradicts its being a minimum or the like: the Hessian, or f at some points close by."""
    name, hessian = stationary_point(found.problem).name, F.jacobian(limit)
    eigenvalues = mp.eigsy(hessian, eigvals_only=True) if _exists(hessian) else [0]
    signs = {mp.sign(x) if abs(x) > mp.ldexp(1, -mp.prec // 4) else 0 for x in eigenvalues}
    is_plain = 0 not in signs or {1, -1} <= signs
    for step in [] if is_plain else product((-1, 0, 1), repeat=len(limit)):
        rise = F.objective(limit + mp.ldexp(1, -100) * mp.matrix(step)) - F.objective(limit)
        signs.add(mp.sign(rise) if abs(rise) > mp.ldexp(1, -mp.prec // 2) else 0)
    seen = "saddle" if {1, -1} <= signs else "minimum" if 1 in signs else "maximum" if -1 in signs else name
    is_right = name == seen or (not is_plain and name in ("saddle", "undecided"))
    return None if is_right else f"the limit is a {seen}, and no {name}"


def _rates(residuals, errors, steps, text, has_matrix):
    def line(formula, first):
        found = {}
        for k in range(first, len(errors)):
            try:
                value = formula(k)
            except (ZeroDivisionError, KeyError):
                continue
            if mpmath.isfinite(value):
                found[k] = value
        return found

    def log(x, least=0):
        return mp.log(+x) if x and not abs(mp.log(+x, 2)) < least else mp.nan

    eps = line(lambda k: residuals[k] / steps[k], 1) if has_matrix else {}
    q = line(lambda k: errors[k] / errors[k - 1], 1)
    return {
        "residual": line(lambda k: residuals[k], 0),
        "error": line(lambda k: errors[k], 0),
        "r": line(lambda k: (+errors[k]) ** (1 / mpf(k + 1 - text)), 0),
        "q": q,
        "r_eps": line(lambda k: eps[k] ** (1 / mpf(k + 1 - text)), 1),
        "q_eps": line(lambda k: eps[k] / eps[k - 1], 2),
        "delta": line(lambda k: log(residuals[k], 1e-9) / log(steps[k], 1e-9), 1),
        "order": line(lambda k: log(q[k], 1e-5) / log(q[k - 1], 1e-5), 2),
    }


def _zetas(at_root, us, steps, window):
    if len(null := null_space(at_root)) != 1:
        return {}
    directions = {k: (us[k + 1] - us[k]) / steps[k + 1] for k in window if steps[k + 1]}
    turns = {k: mp.sign(mp.fdot(d, null[0], conjugate=True)) or 1 for k, d in directions.items()}
    return {"zeta": {k: mp.norm(d - turns[k] * null[0]) for k, d in directions.items()}}


def _sizes_of_e(at_root, Bs, first):
    if Bs[0] is None:
        return {}
    changes = {k: B - at_root for k, B in enumerate(Bs) if k >= first and _exists(B)}
    last = len(Bs) - 1
    lambdas = singular_values(changes[last]) if last in changes else []
    with mp.workprec(64):
        norms = {k: singular_values(E)[-1] for k, E in changes.items()}
    return {"e_norm": norms} | {f"lambda{i + 1}": {last: x} for i, x in enumerate(lambdas)}


def _same(name, stored, true):
    """To six digits and a half. δ has six, as it divides by a logarithm that can be near 0."""
    if true is None:
        return math.isnan(stored)
    if not name.startswith("log10_"):
        return math.isclose(stored, float(true), rel_tol=1e-6 if "delta" in name else 2e-7, abs_tol=1e-300)
    if stored == -math.inf:
        return abs(true) < mpf("1e-2000")
    with mp.workprec(100):
        logarithm = float(mp.log10(abs(true)))
    if math.isnan(stored):
        return name in SPARSE and abs(logarithm) <= 300.000001
    return math.isclose(stored, logarithm, rel_tol=1e-15, abs_tol=1e-7)


def _of_measure(task, row):
    """The columns of its quantities, but for those that the row calls unsettled."""
    settled = [x for x in task.measure if x.name not in (row["unsettled"] or "").split(",")]
    return [value.name for quantity in settled for value in quantity.row_values]


def differences(task, row, offset, draws, bits, limit):
    """What brute force has, for each column in which it differs; and whether it came near a bound."""
    measured, exact = [*MEASURED], EXACT
    if _is_by_optimisers(task):
        measured, exact = [name for name in measured if not OF_MATRIX.search(name)], EXACT[:1]
    measured += _of_measure(task, row)
    zeros = {name for name in measured if row[name] == -math.inf}
    with mp.workprec(bits):
        statuses, work, values, near_a_bound = brute_row(task, offset, draws, zeros, limit)
        found = {} if STATUSES[row["status"]] in statuses else {"status": sorted(statuses)}
        found |= {name: work[name] for name in exact if row[name] != work[name]}
        for name in measured if not found else ():
            if not _same(name, row[name], true := values.get(name.removeprefix("log10_"))):
                found[name] = true if true is None else mpmath.nstr(true, 8)
    return found, near_a_bound


def on_its_own(cell, run):
    """A run's task and batch. Any drawn numbers are typed into the formulas, in place of their names."""
    batch = batch_of(cell, run, run + 1)
    if batch.values is None:
        return cell.task, batch
    keys = cell.problem.to_dict()
    values = dict(zip(keys.pop("parameters"), batch.values[0].tolist(), strict=True))

    def typed(text):
        return re.sub(r"\w+", lambda x: f"({Fraction(values[x[0]])})" if x[0] in values else x[0], text)

    keys |= {key: list(map(typed, keys[key])) for key in ("equations", "root", "start") if key in keys}
    return replace(cell.task, problem=Problem(**keys)), replace(batch, values=None)


def judged(cell, runs, decades=0):
    """For each run its row, an outcome and, unless it is `right` or `unresolved`, what differs.

    Brute force has rounding errors too. So a row is `right` once some precision confirms it, which must be a
    high one for a 0 or a zero pivot, and see a term that is so many `decades` smaller than the others. It is
    `wrong` if the two highest contradict it in the same way, and otherwise `beyond brute force`.
    """
    rows, (starts, draws) = compute_rows(cell, 0, runs), sample(cell, 0, runs)
    precisions = (1000 + 8 * decades if decades else PRECISIONS[0], *PRECISIONS[1:])
    for run in range(runs):
        row = {name: values[run] for name, values in rows.items() if isinstance(values, np.ndarray)}
        status, offset = STATUSES[row["status"]], starts[run].tolist()
        if status == "unresolved":
            yield row, "unresolved", {}
            continue
        task, batch = on_its_own(cell, run)
        limit = limit_of(task, batch)
        if cell.problem._draws and limit and row["root"]:  # its label is that of a kind of root
            row["root"] = limit.label
        if row["root"] != (limit and limit.label) or (limit and tuple(row["limit"]) != limit.floats):
            yield row, "wrong", {"root": limit and limit.label}
            continue
        has_zero = status == "singular" or any(
            row[name] == -math.inf for name in (*MEASURED, *_of_measure(task, row))
        )
        found = before = None
        for bits in precisions[has_zero:]:
            matrices = None if draws is None else draws[run].tolist()
            before, (found, near_a_bound) = found, differences(task, row, offset, matrices, bits, limit)
            if not found:
                break
        is_sure = not near_a_bound and any(item in (before or {}).items() for item in found.items())
        yield row, "right" if not found else "wrong" if is_sure else "beyond brute force", found
