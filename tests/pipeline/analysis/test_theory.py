import csv
import io
import math
from functools import cache

import pytest
from mpmath import mp
from reference import Run, singular_values
from systems import both, problem

import broydenlab
from broydenlab.solvers import Quantity

GOLDEN = (math.sqrt(5) - 1) / 2
PLASTIC = 0.7548776662466927  # the real root of t³ + t² − 1
TO_ZERO = ["range", "zeta", "updates", "kernel", "independence"]


def theory(*arguments, **settings):
    return broydenlab.theory(*arguments, **settings).set_index("check")


@pytest.mark.parametrize(
    ("name", "basis", "q", "order", "constant"),
    [
        ("example1", "theorem", GOLDEN, 1, math.sqrt(2)),
        ("example2", "theorem", GOLDEN, 1, 1),
        ("example3", "conjecture", PLASTIC, 2, 1),
        ("oblique", "theorem", GOLDEN, 1, 0.45 * math.sqrt(2)),
    ],
)
def test_the_limits_hold(name, basis, q, order, constant):
    table = theory(both(name)[1])
    assert table.attrs["confirmed"]
    limits = {"q": q, "q_eps": q**order, "delta": order + 1, "step": 1 - q, "residual": constant}
    for check, limit in limits.items():
        assert 10 ** table.log10_predicted[check] == pytest.approx(limit, rel=1e-9)
        assert 10 ** table.log10_measured[check] == pytest.approx(
            limit, rel=0.02 if check == "delta" else 1e-7
        )
    assert set(table.predicted[TO_ZERO]) == {"0"}
    assert table.log10_measured[TO_ZERO].max() < -20
    claimed = table.loc[[*limits, *TO_ZERO]]
    assert (set(claimed.basis), set(claimed.verdict)) == ({basis}, {"holds"})


@pytest.mark.parametrize(("method", "a"), [("smp", 0.3), ("smp", 0.6), ("kelley-suresh", 0.9)])
def test_the_order_of_the_accelerated_methods(method, a):
    table = theory("example1", method=method, options={"a": a}, tol="1e-300")
    assert float(table.predicted["order"]) == 1 + a == pytest.approx(float(table.measured["order"]), abs=1e-4)
    assert table.verdict.drop("order").eq("no prediction").all()
    assert (table.basis["order"], table.verdict["order"]) == ("theorem", "holds")


def test_the_measured_values_are_those_of_mpmath():
    """On a null vector off the axes, where N and X are not orthogonal and every difference cancels."""
    system, text = both("oblique")
    table = theory(text, "1/3 + 0.001, pi/4 - 0.002", tol="1e-40")
    with mp.workprec(1000):
        run = Run(system, [mp.mpf("0.001"), mp.mpf("-0.002")], "bmp", tol="1e-40", limit=500)
        k, phi = run.iterations, run.phi
        e = run.u[k] - run.root
        along, across = mp.lu_solve(mp.matrix([[phi[0], 1], [phi[1], 0]]), e)  # X is the first axis
        steps = [list(run.step(i) / mp.norm(run.step(i))) for i in (k - 2, k - 1)]
        expected = {
            "step": mp.norm(run.step(k - 1)) / run.error(k - 1),
            "range": abs(across) / along**2,
            "residual": run.residual[k] / run.error(k) ** 2,
            "zeta": run.line(k - 1)["zeta"] / run.error(k - 1),
            "updates": mp.fsum(run.eps(i) for i in range(k // 2, k)),
            "kernel": mp.norm(run.B[k] * phi),
            "independence": singular_values(mp.matrix(steps))[0],
        }
        for check, value in expected.items():
            assert table.log10_measured[check] == pytest.approx(float(mp.log10(value)), abs=1e-7), check


@cache
def counterexample(name):
    return {
        # The limits of a first-order singularity, at one of second order.
        "wrong order": lambda: theory("example3", assume_order=1, tol="1e-40"),
        "smp at second order": lambda: theory(problem(["x^3"]), method="smp", assume_order=1),
        # Of order 2 by the paper's definition, but x follows y², and the run creeps.
        "creeping": lambda: theory(problem(["x + y^2", "y^3"]), assume_order=2),
        # Griewank and Osborne's system, near whose root the iterates wander.
        "wandering": lambda: theory(problem(["29/16*x^3 - 2*x*y", "y - x^2"]), assume_order=2),
        # The null space is a line of roots. No step follows it, so B never learns it.
        "line of roots": lambda: theory(
            problem(["x + x^2", "y*sin(x) + x^2"]), "0.3,0.2", series=3, tol="1e-2000", assume_order=1
        ),
        # The chord method turns the error by the same angle at each step.
        "turning": lambda: theory(
            problem(["x + x*y", "y - x^2"]), "0.1,0.01", method="chord", assume_order=1
        ),
    }[name]()


@pytest.mark.parametrize(
    ("check", "name"),
    [
        *((check, "wrong order") for check in ("q", "q_eps", "delta", "step", "residual")),
        ("order", "smp at second order"),
        ("range", "creeping"),
        ("zeta", "creeping"),
        ("updates", "wandering"),
        ("kernel", "line of roots"),
        ("independence", "turning"),
    ],
)
def test_each_check_fails_where_its_claim_is_false(check, name):
    table = counterexample(name)
    assert (table.basis[check], table.verdict[check], table.attrs["confirmed"]) == ("assumed", "fails", False)


def test_a_run_outside_the_theorems_domain(cli_here):
    """Like the paper's single run of Example 2: q and Q do not converge, yet δ and B do."""
    result = cli_here("theory", "--problem=example2", "--series=2", "--j=1", "--seed=4", "--format=csv")
    verdicts = {line["check"]: line["verdict"] for line in csv.DictReader(io.StringIO(result.stdout))}
    assert {verdicts[check] for check in ("q", "q_eps", "step", "range", "residual", "zeta")} == {"fails"}
    assert {verdicts[check] for check in ("delta", "updates", "kernel", "independence")} == {"holds"}
    assert result.returncode == 1
    assert "most starts near the root" in result.stderr


def test_nothing_is_predicted_at_a_regular_root(cli_here):
    result = cli_here("theory", "--problem=example4", "--tol=1e-100", "--format=csv")
    lines = list(csv.DictReader(io.StringIO(result.stdout)))
    assert {(line["predicted"], line["verdict"]) for line in lines} == {("", "no prediction")}
    assert all(line["measured"] for line in lines)
    assert result.returncode == 0


def test_a_value_that_cancels_completely_is_a_bound():
    """With a linear equation, the error lies in the null space from the first step on."""
    table = theory(both("circle")[1], tol="1e-40")
    assert table.is_bound[["range", "zeta", "independence"]].all()
    assert table.measured["range"].startswith("< 1e-")
    assert table.attrs["confirmed"]


def test_a_term_that_short_numbers_would_absorb_is_measured():
    """F₁ = 0 makes x + y = −1e-60 (x − y)³, far below the rounding errors of 53 or 200 bits."""
    table = theory(problem(["x + y + 1e-60*(x - y)^3", "(x - y)^2"]), "0.001,0.002", tol="1e-60")
    assert not table.is_bound["range"]
    assert -92 < table.log10_measured["range"] < -88


@pytest.mark.parametrize(
    ("start", "tol"), [("0,0", "1e-100"), ("1e-3,1e-3", "1e-8"), ("1e600,1e600", "1e-100")]
)
def test_a_short_run_decides_nothing(start, tol):
    table = theory("example1", start, tol=tol)
    assert set(table.verdict.drop("order")) == {"undecided"}
    assert not table.attrs["confirmed"]


def test_a_bad_order_is_refused(cli_here):
    result = cli_here("theory", "--problem=example1", "--assume-order=0")
    assert (result.returncode, "--assume-order" in result.stderr) == (2, True)


def test_further_quantities_have_their_last_values(cli_here):
    """Newton's method halves x on x², so the last step is minus the last error."""
    wanted = [Quantity("signed", lambda F, x: x.s[0] / x.error[0]), "dennis_more"]
    table = broydenlab.theory(problem(["x^2"]), "1", method="newton", tol="1e-20", measure=wanted)
    further = table[table.check == "measure"].set_index("quantity")
    assert further.measured.to_dict() == {"signed": "-1.00000", "dennis_more": ""}
    assert further.log10_measured["signed"] == pytest.approx(0, abs=1e-7)
    assert table.attrs["confirmed"]
    result = cli_here("theory", "--problem=example1", "--tol=1e-30", "--measure=order_2", "--format=csv")
    assert result.stdout.splitlines()[-1].startswith("measure,order_2,,1.0")
