"""Whole runs in plain mpmath, from the definitions alone: the independent check on the solvers.

Nothing here comes from the package. Where the package is careful (F expanded about the root, an update
that does not cancel, exact derivatives, checked precision), this is literal and spends bits instead.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import field_methods
from mpmath import mp


@dataclass(frozen=True)
class System:
    """F as a Python function of the unknowns. The root is a function too, to follow the precision."""

    function: object
    root: object


class Counted:
    """F, F′ and linear solvers that count their uses."""

    def __init__(self, system, frobenius=False):
        self.frobenius = frobenius  # the norm in β‖F′‖
        self.function, self.counts, self.last = system.function, Counter(), None

    def value(self, u):
        if self.last is None or self.last[0] is not u:
            self.counts["evaluations"] += 1
            self.last = u, mp.matrix(self.function(*u))
        return self.last[1]

    def jacobian(self, u):
        """By central differences, with enough extra bits to be exact at the working precision."""
        self.counts["jacobians"] += 1
        h = mp.ldexp(1, -mp.prec)
        with mp.workprec(3 * mp.prec):
            steps = [h * mp.eye(len(u))[:, j] for j in range(len(u))]
            columns = [mp.matrix(self.function(*(u + s))) - mp.matrix(self.function(*(u - s))) for s in steps]
        return mp.matrix([list(column) for column in columns]).T / (2 * h)

    def second(self, u, v):
        """F″(u)(v, ·), by differences as well."""
        h, counts = mp.ldexp(1, -mp.prec) / mp.norm(v), Counter(self.counts)
        with mp.workprec(2 * mp.prec):
            change = self.jacobian(u + h * v) - self.jacobian(u - h * v)
        self.counts = counts
        return change / (2 * h)

    def inverse(self, A):
        self.counts["factorisations"] += 1
        factors, pivots = mp.LU_decomp(A.copy(), overwrite=True, use_cache=False)
        return lambda b: mp.U_solve(factors, mp.L_solve(factors, b.copy(), pivots))


def singular_values(A):
    return sorted(mp.svd(A, compute_uv=False))


def perturbed(F, u, beta, R):
    A = F.jacobian(u)
    if not beta or any(map(mp.isnan, A)):
        return A
    size = mp.mnorm(A, "F") if F.frobenius else singular_values(A)[-1]
    with mp.workprec(32):
        size = +size
    return A + beta * size * mp.matrix(R)


# A method yields (u^k, B_k) for k = 0, 1, …, with B_k = None if it keeps no matrix.


def broyden(F, u, beta, R):
    B = perturbed(F, u, beta, R)
    while True:
        f = F.value(u)
        yield u, B
        s = -F.inverse(B)(f)
        u = u + s
        y = F.value(u) - f
        B = B + (y - B * s) * s.H / mp.fsum(s, absolute=True, squared=True)


def bmp(F, u, beta, R_hat, R):
    B = perturbed(F, u, beta, R_hat)
    yield u, B
    yield from broyden(F, u - F.inverse(B)(F.value(u)), beta, R)


def accelerated(F, u, beta, R_hat, C, a, fresh):
    """SMP, or with a `fresh` Jacobian at y the method of Kelley and Suresh."""
    yield u, None
    u = u - F.inverse(perturbed(F, u, beta, R_hat))(F.value(u))
    yield u, None
    u = u - F.inverse(F.jacobian(u))(F.value(u))
    while True:
        yield u, None
        solve = F.inverse(F.jacobian(u))
        y = u - solve(F.value(u))
        z = (F.inverse(F.jacobian(y)) if fresh else solve)(F.value(y))
        u = y - ((2 if fresh else 4) - C * mp.norm(z) ** a) * z


def newton(F, u):
    while True:
        yield u, None
        u = u - F.inverse(F.jacobian(u))(F.value(u))


def chord(F, u):
    yield u, None
    solve = F.inverse(F.jacobian(u))
    while True:
        u = u - solve(F.value(u))
        yield u, None


def extrapolated_newton(F, u):
    yield u, None
    while True:
        v = -F.inverse(F.jacobian(u))(F.value(u))
        yield u + 2 * v, None
        u = u + v


def newton_anderson(F, u):
    u_old = w_old = None
    while True:
        yield u, None
        w = -F.inverse(F.jacobian(u))(F.value(u))
        u_new = u + w
        if w_old is not None:
            gamma = mp.fdot(w, w - w_old, conjugate=True) / mp.fsum(w - w_old, absolute=True, squared=True)
            u_new -= gamma * (u - u_old + w - w_old)
        u_old, w_old, u = u, w, u_new


def iterates_of(F, u, method, options, beta, draws, search=None):
    R_hat, R = draws or (None, None)
    if search or method in field_methods.OWN:
        return field_methods.iterates_of(F, u, method, options, search)
    if method in ("smp", "kelley-suresh"):
        C, a = mp.mpf(options["C"]), mp.mpf(options["a"])
        return accelerated(F, u, beta, R_hat, C, a, fresh=method == "kelley-suresh")
    return {
        "broyden": lambda: broyden(F, u, beta, R_hat),
        "bmp": lambda: bmp(F, u, beta, R_hat, R),
        "newton": lambda: newton(F, u),
        "chord": lambda: chord(F, u),
        "extrapolated-newton": lambda: extrapolated_newton(F, u),
        "newton-anderson": lambda: newton_anderson(F, u),
    }[method]()


class Run:
    """One run from ū + `offset`. Make it and use it under one `mp.workprec`."""

    def __init__(
        self, system, offset, method, *, tol, limit, options=None, beta="0", draws=None, text=False,
        frobenius=False, search=None,
    ):  # fmt: skip
        F, self.root, self.text = Counted(system, frobenius), mp.matrix(system.root()), text
        self.jacobian = Counted(system).jacobian(self.root)
        _, sizes, V = mp.svd_r(self.jacobian)
        null = [i for i, size in enumerate(sizes) if size < mp.ldexp(1, -mp.prec // 2)]
        self.phi = V[null[0], :].T if len(null) == 1 else None

        iterates = iterates_of(F, self.root + mp.matrix(offset), method, options, mp.mpf(beta), draws, search)
        self.u, self.B, self.residual = [], [], []
        self.status = None
        try:
            for k, (u, B) in zip(count(), iterates):
                self.u.append(u), self.B.append(B), self.residual.append(mp.norm(F.value(u)))
                if self.residual[-1] <= mp.mpf(tol) or k == limit:
                    break
        except field_methods.NoStep:
            self.status = "no_step"
        self.iterations, self.counts = k, Counter(F.counts)
        if not self.status:
            with suppress(field_methods.NoStep):
                self.u.append(next(iterates)[0])  # ζ needs the step from the last iterate
            self.status = "converged" if self.error(k) <= mp.mpf("1e-10") else "other_root"
            if self.residual[-1] > mp.mpf(tol):
                self.status = "iteration_limit"

    def error(self, k):
        return mp.norm(self.u[k] - self.root)

    def step(self, k):
        return self.u[k + 1] - self.u[k]

    def eps(self, k):
        return self.residual[k + 1] / mp.norm(self.step(k))

    def line(self, k, lambdas=True):
        """The quantities that are defined at iteration k. Without `lambdas`, few bits do for the matrix."""
        line = {"residual": self.residual[k], "error": self.error(k)}
        degree = k if self.text else k + 1
        if degree:
            line["r"] = _root(self.error(k), degree)
        if k >= 1:
            line["q"] = self.error(k) / self.error(k - 1)
            line["eps"] = self.eps(k - 1)
            line["r_eps"] = _root(self.eps(k - 1), degree)
            line["delta"] = _log(self.residual[k]) / _log(mp.norm(self.step(k - 1)))
        if k >= 2:
            line["q_eps"] = self.eps(k - 1) / self.eps(k - 2)
        if self.phi is not None:
            direction = self.step(k) / mp.norm(self.step(k))
            line["zeta"] = min(mp.norm(direction + self.phi), mp.norm(direction - self.phi))
        if self.B[k] is not None and self.status != "no_step":
            E = self.B[k] - self.jacobian
            with mp.workprec(mp.prec if lambdas else 53):
                sizes = singular_values(E)
            line["e_norm"] = sizes[-1]
            if lambdas:
                line |= dict(zip(("lambda1", "lambda2"), sizes, strict=False))
        return line

    def row(self):
        """Final values, and the extremes of the window under the names `…_min` and `…_max`."""
        last = self.iterations
        first = max(0, (min if self.text else max)(last - 25, 3 * last // 4))
        window = [self.line(k, lambdas=k == last) for k in range(first, last + 1)]
        row = dict(window[-1])
        for name in window[-1]:
            values = [line[name] for line in window if name in line]
            row[f"{name}_min"], row[f"{name}_max"] = min(values), max(values)
        if last >= 2 and min(abs(_log(self.error(k) / self.error(k - 1))) for k in (last, last - 1)) > 1e-5:
            row["order"] = _log(row["q"]) / _log(self.error(last - 1) / self.error(last - 2))
        return row


def _log(x):
    with mp.workprec(100):
        return mp.log(x)


def _root(x, degree):
    with mp.workprec(100):
        return mp.exp(mp.log(x) / degree)
