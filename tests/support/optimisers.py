"""The methods for minima, fits and fixed points, and their line searches, in plain mpmath as in textbooks.

Each is a generator of u¹, u², …, and goes on with `u = move(u, d)`. Derivatives are central differences.
"""

from functools import partial

from mpmath import mp


class NoStep(Exception):
    pass


def derivative(function, u):
    """With enough extra bits to be exact at the working precision."""
    h = mp.ldexp(1, -mp.prec // 2)
    with mp.workprec(2 * mp.prec):
        steps = [h * mp.eye(len(u))[:, j] for j in range(len(u))]
        return mp.matrix([list((function(u + s) - function(u - s)) / (2 * h)) for s in steps]).T


class Posed:
    """One of the three is given, as a function of the unknowns."""

    def __init__(self, objective=None, residuals=None, equations=None):
        self._objective, self._residuals, self.is_square = objective, residuals or equations, bool(equations)

    def r(self, u):
        return mp.matrix(self._residuals(*u))

    def J(self, u):
        return derivative(self.r, u)

    def f(self, u):
        return self._objective(*u) if self._objective else mp.norm(self.r(u)) ** 2 / 2

    def F(self, u):
        return self.r(u) if self.is_square else derivative(lambda v: mp.matrix([self.f(v)]), u).T

    def jacobian(self, u):
        return derivative(self.F, u)


def dot(a, b):
    return (a.H * b)[0]


def backtracked(is_halving, phi, slope):
    t, tried = mp.mpf(1), []
    for _ in range(101):
        tried.append((t, phi(t)))
        if tried[-1][1] <= t * slope(0) / 10_000:
            return t
        if is_halving or len(tried) == 1:
            t /= 2
        else:
            b, a = mp.lu_solve([[x, x * x] for x, _ in tried[-2:]], [y for _, y in tried[-2:]])
            t = min(max(-b / (2 * a), t / 10), t / 2) if a > 0 else t / 10
    raise NoStep


def wolfe(phi, slope):
    """Algorithms 3.5 and 3.6 of Nocedal and Wright."""

    def is_low(t):
        return phi(t) <= t * slope(0) / 10_000

    def is_good(t):
        return is_low(t) and abs(slope(t)) <= -9 * slope(0) / 10

    def zoom(low, high):
        for _ in range(100):
            width = high - low
            bend = (phi(high) - phi(low) - slope(low) * width) / width**2
            t = low + max(-slope(low) / (2 * bend) / width, mp.mpf("0.1")) * width
            if is_good(t):
                return t
            if not is_low(t) or phi(t) >= phi(low):
                high = t
            else:
                low, high = t, low if slope(t) * (high - low) >= 0 else high
        raise NoStep

    before, t = mp.mpf(0), mp.mpf(1)
    for _ in range(101):
        if is_good(t):
            return t
        if not is_low(t) or phi(t) >= phi(before):
            return zoom(before, t)
        if slope(t) >= 0:
            return zoom(t, before)
        before, t = t, 4 * t
    raise NoStep


SEARCHES = {"armijo": partial(backtracked, False), "halving": partial(backtracked, True), "wolfe": wolfe}


def moved(P, search, u, d):
    if not search:
        return u + d
    d = -d if dot(P.F(u), d) > 0 else d
    return u + SEARCHES[search](lambda t: P.f(u + t * d) - P.f(u), lambda t: dot(P.F(u + t * d), d)) * d


def from_direction(direction):
    def method(P, u, move, **options):
        while True:
            yield (u := move(u, direction(P, u, **options)))

    return method


def bfgs(B, s, y):
    return B + y * y.T / dot(y, s) - B * s * s.T * B / dot(s, B * s) if dot(y, s) > 0 else B


def dfp(B, s, y):
    across = mp.eye(len(s)) - y * s.T / dot(y, s)
    return across * B * across.T + y * y.T / dot(y, s) if dot(y, s) > 0 else B


def sr1(B, s, y):
    return B + (y - B * s) * (y - B * s).T / dot(y - B * s, s)


def psb(B, s, y):
    r = y - B * s
    return B + (r * s.T + s * r.T) / dot(s, s) - dot(r, s) * s * s.T / dot(s, s) ** 2


def quasi_newton(update, P, u, move):
    B = P.jacobian(u)
    while True:
        new = move(u, -mp.lu_solve(B, P.F(u)))
        B = update(B, new - u, P.F(new) - P.F(u))
        yield (u := new)


def limited_bfgs(P, u, move, m=5):
    """With the whole matrix, made anew from the last m pairs."""
    pairs = []
    while True:
        B = mp.eye(len(u)) * (dot(pairs[-1][1], pairs[-1][1]) / dot(*pairs[-1]) if pairs else 1)
        for s, y in pairs[-m:]:
            B = bfgs(B, s, y)
        new = move(u, -mp.lu_solve(B, P.F(u)))
        s, y = new - u, P.F(new) - P.F(u)
        pairs += [(s, y)] * (dot(s, y) > 0)
        yield (u := new)


def barzilai_borwein(P, u, move, alpha=1):
    alpha = mp.mpf(alpha)
    while True:
        new = move(u, -alpha * P.F(u))
        s, y = new - u, P.F(new) - P.F(u)
        alpha = dot(s, s) / dot(s, y) if dot(s, y) > 0 else alpha
        yield (u := new)


def least_norm(A, b):
    U, sizes, V = mp.svd(A)
    kept = (i for i, size in enumerate(sizes) if size > mp.ldexp(sizes[0], -mp.prec // 2))
    return sum((V[i, :].H * dot(U[:, i], b) / sizes[i] for i in kept), mp.zeros(A.cols, 1))


def damped(J, r, shift):
    return -mp.lu_solve(J.H * J + shift, J.H * r)


def fan_yuan(P, u, delta=1):
    return damped(P.J(u), P.r(u), mp.norm(P.r(u)) ** mp.mpf(delta) * mp.eye(len(u)))


def levenberg_marquardt(P, u, move):
    mu = mp.mpf("1e-8") * P.f(u)
    while True:
        yield (u := move(u, damped(P.J(u), P.r(u), mu * mp.eye(len(u)))))
        mu = min(mu, 2 * P.f(u))


def dogleg(P, u, _):
    radius = None
    while True:
        J, r = P.J(u), P.r(u)
        newton, g = least_norm(J, -r), J.T * r
        cauchy, radius = -g * (mp.norm(g) / mp.norm(J * g)) ** 2, radius or mp.norm(newton)
        while True:
            s, leg = cauchy * radius / mp.norm(cauchy), newton - cauchy
            if mp.norm(newton) <= radius:
                s = newton
            elif mp.norm(cauchy) < radius:
                a, b, c = dot(leg, leg), dot(leg, cauchy), dot(cauchy, cauchy) - radius**2
                s = cauchy + leg * (mp.sqrt(b * b - a * c) - b) / a
            ratio = (P.f(u) - P.f(u + s)) / (P.f(u) - mp.norm(r + J * s) ** 2 / 2)
            radius = mp.norm(s) / 2 if ratio < 0.1 else radius if ratio < 0.5 else max(radius, 2 * mp.norm(s))
            if ratio >= 1e-4:
                break
        yield (u := u + s)


def more_parameter(J, r, D, radius, mu):
    """Section 5 of Moré's paper, for a J of full rank."""

    def step(mu):
        s = damped(J, r, mu * D * D)
        length, q = mp.norm(D * s), D * D * s
        correction = (length / radius - 1) * length**2 / dot(q, mp.lu_solve(J.H * J + mu * D * D, q)).real
        return s, length - radius, correction

    s, excess, low = step(0)
    if excess <= radius / 10:
        return s, 0
    mu = min(max(mu, low), mp.norm(D**-1 * J.H * r) / radius)
    for tries in range(1, 11):
        s, excess, correction = step(mu)
        if abs(excess) <= radius / 10 or tries == 10:
            break
        low = max(low, mu) if excess > 0 else low
        mu = max(low, mu + correction)
    return s, mu


def trust_region_lm(P, u, _):
    scales, radius, mu = None, None, 0
    while True:
        J, r, is_first = P.J(u), P.r(u), scales is None
        norms = [mp.norm(J[:, j]) for j in range(len(u))]
        scales = [x or 1 for x in norms] if is_first else list(map(max, scales, norms))
        D = mp.diag(scales)
        radius = radius or 100 * mp.norm(D * u) or 100
        while True:
            s, mu = more_parameter(J, r, D, radius, mu)
            length, square = mp.norm(D * s), mp.norm(r) ** 2
            radius = min(radius, length) if is_first else radius
            actual = 1 - 2 * P.f(u + s) / square
            linear, damping = mp.norm(J * s) ** 2 / square, mu * length**2 / square
            ratio = actual / (linear + 2 * damping)
            if ratio <= 0.25:
                share = 0.5 if actual >= 0 else (linear + damping) / (2 * (linear + damping) - actual)
                share = mp.mpf("0.1") if actual <= -99 or share < 0.1 else share
                radius, mu = share * min(radius, 10 * length), mu / share
            elif not mu or ratio >= 0.75:
                radius, mu = 2 * length, mu / 2
            if ratio >= 1e-4:
                break
        yield (u := u + s)


def gmres(P, u, eta="0.1", m=40):
    """The best of all d in ever larger Krylov spaces."""
    J, f = P.jacobian(u), P.F(u)
    for k in range(1, min(m, len(u)) + 1):
        K = mp.matrix([list(J**i * f) for i in range(k)]).T
        d = K * damped(J * K, f, 0)
        if mp.norm(f + J * d) <= mp.mpf(eta) * mp.norm(f):
            break
    return d


METHODS = {
    **{update.__name__: partial(quasi_newton, update) for update in (bfgs, dfp, sr1, psb)},
    "l-bfgs": limited_bfgs,
    "barzilai-borwein": barzilai_borwein,
    "steepest-descent": from_direction(lambda P, u, alpha=1: -mp.mpf(alpha) * P.F(u)),
    "picard": from_direction(lambda P, u: -P.F(u)),
    "newton": from_direction(lambda P, u: -mp.lu_solve(P.jacobian(u), P.F(u))),
    "newton-gmres": from_direction(gmres),
    "gauss-newton": from_direction(lambda P, u: least_norm(P.J(u), -P.r(u))),
    "fan-yuan": from_direction(fan_yuan),
    "levenberg-marquardt": levenberg_marquardt,
    "dogleg": dogleg,
    "trust-region-lm": trust_region_lm,
}


def iterates(P, start, method, search=None, **options):
    return METHODS[method](P, mp.matrix(start), partial(moved, P, search), **options)
