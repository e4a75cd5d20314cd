"""`trajectory` has the digits that it is asked for, as mpmath with far more of them confirms."""

import pytest
from mpmath import mp
from reference import Run
from systems import both

import broydenlab
from broydenlab import InputError, Problem


def is_close(ours, true, digits):
    return mp.mnorm(ours - true, "F") <= mp.mpf(10) ** -digits * mp.mnorm(true, "F")


@pytest.mark.parametrize(("name", "digits"), [("oblique", 120), ("example4", 12)])
def test_every_part_is_that_of_mpmath(name, digits):
    system, problem = both(name)
    offset = ["0.01", "-0.02", "0.03"][: problem.n]
    start = [f"{root} + {x}" for root, x in zip(problem.root, offset, strict=True)]
    found = broydenlab.trajectory(problem, start, digits, tol="1e-25")
    with mp.workprec(1500):
        run = Run(system, list(map(mp.mpf, offset)), "bmp", tol="1e-25", limit=500)
        assert [x.k for x in found] == [*range(run.iterations + 1)] and found[0].s is None
        for k, x in enumerate(found):
            u = run.u[k]
            true = {"u": u, "error": u - run.root, "f": mp.matrix(system.function(*u)), "B": run.B[k]}
            true |= {"s": run.step(k - 1)} if k else {}
            assert [part for part in true if not is_close(x[part], true[part], digits)] == []


def test_a_complex_problem_with_no_stated_root_has_complex_matrices():
    *_, before, last = broydenlab.trajectory(
        Problem(equations=["z^3 - 1"], complex=True), "-1 + I", 50, method="broyden", tol="1e-20"
    )
    with mp.workdps(100):
        assert is_close(last.u - last.error, mp.matrix([mp.expjpi(mp.mpf(2) / 3)]), 50)
        assert is_close(last.B * last.s, last.f - before.f, 49)


def test_a_limit_on_a_continuum_has_the_digits_too():
    """Each step is along the radius."""
    circle = Problem(equations=["x^2 + y^2 - 1", "2*(x^2 + y^2 - 1)"])
    last = broydenlab.trajectory(circle, "0.9,1.2", 60, method="levenberg-marquardt", tol="1e-8")[-1]
    with mp.workdps(100):
        assert is_close(last.error, last.u - mp.matrix([3, 4]) / 5, 50) and last.B is None


def test_what_is_0_is_0_and_what_does_not_exist_is_none():
    line = Problem(equations=["x/3 + y - 1", "x - y/7"], root=["3/22", "21/22"])
    first, last = broydenlab.trajectory(line, "0,0", method="newton")
    assert first.u == last.f == last.error == mp.zeros(2, 1)
    _, outside = broydenlab.trajectory(Problem(equations=["log(x)"]), "5", method="newton")
    assert outside.u[0] < 0 and outside.f is outside.error is None
    with pytest.raises(InputError, match="digits"):
        broydenlab.trajectory(line, "0,0", digits=0)
