"""`dogleg` beside MINPACK's `hybrj`, which SciPy calls `hybr`, on all the catalogue's regular problems.

Both take Powell's dogleg step. MINPACK also scales the unknowns and replaces most Jacobians by Broyden's
updates, so from a far start the two can part. There the steps themselves are compared, and whole runs of our
step under MINPACK's other rules.
"""

from functools import cache, partial
from itertools import islice, pairwise

import formula_tools
import gmpy2
import numpy as np
import pytest
from scipy import optimize

from broydenlab import load_problem
from broydenlab.problems._door import catalogue_names
from broydenlab.solvers import Matrix, Vector
from broydenlab.solvers._door import MpfrArithmetic, Task
from broydenlab.solvers._methods.regularised import Path
from broydenlab.solvers._runs.direct import iterates

BITS, MOST_STEPS = 120, 100
STARTS = {"example4": [0.1, 0.2, -0.1]}  # where the catalogue has none


class Regular:
    """A problem in doubles and in its own coordinates."""

    def __init__(self, name):
        self.problem = problem = load_problem(name)
        self.origin = np.array(problem.root_values if problem.has_root else [0] * problem.n, float)
        self.start = np.array(STARTS.get(name) or problem.start_values, float)

    def _at(self, function, u):
        with gmpy2.context(precision=BITS):
            return np.array(function(list(map(gmpy2.mpfr, u - self.origin)), MpfrArithmetic()), float)

    def F(self, u):
        return self._at(self.problem.local.residual, u)

    def J(self, u):
        return self._at(partial(formula_tools.jacobian, self.problem.local), u)

    def dogleg(self, start):
        """Its iterates, and its root or None."""
        path = []
        with gmpy2.context(precision=BITS):
            run = iterates(Task(self.problem, "dogleg"), (start - self.origin).tolist(), None)
            for x in islice(run, MOST_STEPS):
                if not np.isfinite(u := np.array(list(x.u), float) + self.origin).all():
                    break
                path.append(u)
                if max(map(abs, x.f)) < 1e-16:
                    return path, u
        return path, None

    def hybrid(self, u):
        """Our step, with the scaling, the updates and the radius of Moré, Garbow and Hillstrom (1980)."""
        f, B, D, has_moved, good, poor = self.F(u), None, 0, False, 0, 0
        for _ in range(3 * MOST_STEPS):
            if B is None:
                B = self.J(u)
                D = np.maximum(D * has_moved, np.linalg.norm(B, axis=0))
                if not has_moved:
                    radius = 100 * (np.linalg.norm(D * u) or 1)
            with gmpy2.context(precision=BITS):
                J, value = Matrix(map(gmpy2.mpfr, row) for row in B / D), Vector(map(gmpy2.mpfr, f))
                s = np.array(list(Path.of(J, value).within(gmpy2.mpfr(radius))), float) / D
            new, model, length = self.F(u + s), f + B @ s, np.linalg.norm(D * s)
            ratio = (f @ f - new @ new) / (f @ f - model @ model)
            radius = radius if has_moved else min(radius, length)
            good, poor = (good + 1, 0) if ratio >= 0.1 else (0, poor + 1)
            if poor:
                radius /= 2
            elif ratio >= 0.5 or good > 1:
                radius = 2 * length if abs(ratio - 1) <= 0.1 else max(radius, 2 * length)
            B = None if poor == 2 else B + np.outer(new - model, D * D * s) / length**2
            if ratio >= 1e-4:
                u, f, has_moved = u + s, new, True
            if np.linalg.norm(f) < 1e-11:
                return u
        return None

    def minpack(self, start, **options):
        found = optimize.root(self.F, start, jac=self.J, method="hybr", tol=1e-12, options=options)
        return found.x if np.linalg.norm(found.fun) < 1e-10 else None

    def minpack_trial(self, u, radius):
        """The first point that MINPACK tries from u, with no scaling and this radius."""
        tried = []

        def watched(x):
            tried.append(x.copy())
            return self.F(x)

        options = {"diag": np.ones(len(u)), "factor": radius / (np.linalg.norm(u) or 1), "maxfev": 2}
        optimize.root(watched, u, jac=self.J, method="hybr", options=options)
        return next(x for x in tried if (x != u).any())


@cache
def from_its_start(name):
    """None if the problem is singular."""
    problem = load_problem(name)
    if problem.has_root and problem.kind.nullity:
        return None
    regular = Regular(name)
    return regular, *regular.dogleg(regular.start)


def each_regular():
    names = [*catalogue_names("equations"), "brown-almost-linear:5"]
    return [(name, *found) for name in names if (found := from_its_start(name))]


def outcome(ours, theirs):
    if ours is None or theirs is None:
        return "only MINPACK" if theirs is not None else "only dogleg" if ours is not None else "neither"
    return "same" if np.allclose(ours, theirs, rtol=1e-7, atol=1e-8) else "different"


def test_from_near_a_root_both_reach_it():
    for name, regular, _, reached in each_regular():
        root = regular.origin if regular.problem.has_root else reached
        reach = 0.02 * min(1, np.linalg.norm(regular.J(root), -2))  # less where F′ is nearly singular
        start = root + np.random.default_rng(0).uniform(-reach, reach, len(root))
        assert outcome(regular.dogleg(start)[1], root) == outcome(root, regular.minpack(start)) == "same", (
            name
        )


def test_where_they_part_from_the_usual_starts():
    found = {name: outcome(root, regular.minpack(regular.start)) for name, regular, _, root in each_regular()}
    assert len(found) > 20
    assert {name: how for name, how in found.items() if how != "same"} == {
        "brown-almost-linear:5": "different",
        "trigonometric": "different",
        **dict.fromkeys(("freudenstein-roth", "hammarling2", "hammarling3"), "neither"),
    }


def test_under_minpacks_other_rules_our_step_reaches_all_its_roots():
    sizes = [f"{family}:{n}" for family in ("brown-almost-linear", "trigonometric") for n in (3, 4, 6, 7)]
    found = {}
    for name, regular in [*(x[:2] for x in each_regular()), *((name, Regular(name)) for name in sizes)]:
        if (theirs := regular.minpack(regular.start)) is not None:
            found[name] = outcome(regular.hybrid(regular.start), theirs)
    assert len(found) > 20 and not {name: how for name, how in found.items() if how != "same"}


def test_each_step_is_minpacks_for_its_length():
    for name, regular, path, _ in each_regular():
        steps = [(u, new, length) for u, new in pairwise(path) if (length := np.linalg.norm(new - u)) > 1e-5]
        assert steps, name
        for u, new, length in steps[:12]:
            assert regular.minpack_trial(u, length) == pytest.approx(new, abs=1e-5 * length), name
