"""Methods for a minimum, where F is the gradient and B stands for the Hessian.

All are in J. Nocedal and S. J. Wright, Numerical Optimization (Springer, 2006), or else name their source.
"""

from fractions import Fraction

from broydenlab.problems import InputError

from .._language.choice import where
from .._language.linalg import Matrix, Vector, dot, outer, solve
from .._language.scalars import Scalar
from .._language.system import Iterate, System, remember
from .method import BuiltIn, whole_option


def _over_positive(a: Scalar) -> Scalar:
    """1/a, and else 0, which leaves an update out."""
    return where(a > 0, lambda: 1 / a, 0)


def _over_nonzero(a: Scalar) -> Scalar:
    return where(a != 0, lambda: 1 / a, 0)


def bfgs_step(F: System, x: Iterate) -> Iterate:
    """Broyden, Fletcher, Goldfarb and Shanno, each in 1970."""
    assert x.B is not None
    u, f, s, t = F.step(x, solve(x.B, -x.f))
    y, Bs = f - x.f, -t * x.f
    ys, sBs = dot(y, s), dot(s, Bs)
    gain, loss = where((ys > 0) & (sBs != 0), lambda: (1 / ys, -1 / sBs), (0, 0))
    return Iterate(u, f, s, x.B + outer(gain * y, y) + outer(loss * Bs, Bs))


def _least_change(B: Matrix, s: Vector, miss: Vector, w: Vector) -> Matrix:
    """The symmetric update that adds `miss` to Bs. It takes wᵀs = 1 (Dennis and Moré, SIAM Rev. 19, 1977)."""
    return B + outer(miss, w) + outer(w, miss - dot(miss, s) * w)


def dfp_step(F: System, x: Iterate) -> Iterate:
    """Davidon (1959), and Fletcher and Powell (Comput. J. 6, 1963)."""
    assert x.B is not None
    u, f, s, t = F.step(x, solve(x.B, -x.f))
    y, miss = f - x.f, f - (1 - t) * x.f  # y − Bs, without the cancellation
    return Iterate(u, f, s, _least_change(x.B, s, miss, _over_positive(dot(y, s)) * y))


def psb_step(F: System, x: Iterate) -> Iterate:
    """Powell's symmetric form of Broyden's update (in Nonlinear Programming, Academic Press, 1970)."""
    assert x.B is not None
    u, f, s, t = F.step(x, solve(x.B, -x.f))
    return Iterate(u, f, s, _least_change(x.B, s, f - (1 - t) * x.f, s / dot(s, s)))


def sr1_step(F: System, x: Iterate) -> Iterate:
    """The symmetric update of rank one (Broyden, Math. Comp. 21, 1967; Davidon, 1959)."""
    assert x.B is not None
    u, f, s, t = F.step(x, solve(x.B, -x.f))
    miss = f - (1 - t) * x.f
    return Iterate(u, f, s, x.B + outer(_over_nonzero(dot(miss, s)) * miss, miss))


def limited_step(F: System, x: Iterate, m: Fraction) -> Iterate:
    """The two loops of Nocedal (Math. Comp. 35, 1980), from γI. A pair of zeros has no effect."""
    gamma, pairs = x.memory or (1, ((0 * x.f, 0 * x.f, 0),) * int(m))
    d, shares = -x.f, []
    for s, y, rho in reversed(pairs):
        shares.append(rho * dot(s, d))
        d -= shares[-1] * y
    d *= gamma
    for s, y, rho in pairs:
        d += (shares.pop() - rho * dot(y, d)) * s
    u, f, s, _ = F.step(x, d)
    ys = dot(y := f - x.f, s)
    memory = where(ys > 0, lambda: (ys / dot(y, y), remember(pairs, (s, y, 1 / ys), m)), (gamma, pairs))
    return Iterate(u, f, s, memory=memory)


def barzilai_borwein_step(F: System, x: Iterate, alpha: Fraction) -> Iterate:
    """The longer of their two steps (IMA J. Numer. Anal. 8, 1988). The option is the first factor."""
    (factor,) = x.memory or (alpha,)
    u, f, s, _ = F.step(x, -factor * x.f)
    ys = dot(f - x.f, s)
    return Iterate(u, f, s, memory=(where(ys > 0, lambda: dot(s, s) / ys, factor),))


def steepest_descent_step(F: System, x: Iterate, alpha: Fraction) -> Iterate:
    """Cauchy (1847)."""
    u, f, s, _ = F.step(x, -alpha * x.f)
    return Iterate(u, f, s)


def _check_alpha(alpha: Fraction) -> None:
    if alpha <= 0:
        raise InputError("Option alpha multiplies the gradient, and must be positive, such as 0.01.")


BFGS, DFP, SR1, PSB = (
    BuiltIn(name, [step], matrix=System.jacobian, minimises=True)
    for name, step in {"bfgs": bfgs_step, "dfp": dfp_step, "sr1": sr1_step, "psb": psb_step}.items()
)
L_BFGS = BuiltIn(
    "l-bfgs", [limited_step], options={"m": 5}, check=whole_option("l-bfgs", 1, 50), minimises=True
)
BARZILAI_BORWEIN, STEEPEST_DESCENT = (
    BuiltIn(name, [step], options={"alpha": 1}, check=_check_alpha, minimises=True)
    for name, step in {
        "barzilai-borwein": barzilai_borwein_step,
        "steepest-descent": steepest_descent_step,
    }.items()
)
