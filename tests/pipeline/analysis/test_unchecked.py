"""`--digits` says what it is not, and which of its values the check refutes."""

import re

import pytest

import broydenlab
from broydenlab.problems import Problem

SQUARE = ("single", "--equation", "x^2 - 2*x + 1", "--start", "1.3", "--method", "broyden", "--tol", "1e-20")


@pytest.mark.parametrize("format", ["text", "csv"])
def test_fixed_digits_are_no_machine_arithmetic(cli_here, format):
    done = cli_here(*SQUARE, "--digits", "16", "--format", format)
    said = " ".join((done.stdout + done.stderr).split())
    assert "no machine arithmetic" in said
    assert "--arithmetic" in said
    checked = cli_here(*SQUARE, "--format", format)
    assert "--arithmetic" not in checked.stdout + checked.stderr


CIRCLE = Problem(name="circle", variables=["x", "y"], equations=["x^2 + y^2 - 4", "exp(x) + y - 1"])
FOURTH_ORDER = {"start": "1,-1.7", "method": "ostrowski", "tol": "1e-1000"}


def test_a_step_that_outruns_the_digits_is_refuted():
    said = r"at k = 4, ‖F‖ is 1\.922265e-538, not 0\. It also .* at k = 4 the exact run goes on\. 200 digits"
    with pytest.warns(RuntimeWarning, match=said):
        run = broydenlab.single(CIRCLE, digits=200, **FOURTH_ORDER)
    assert run.attrs["status"] == "converged"


def test_a_wrong_order_is_named_first_with_its_true_value():
    settings = {"start": "1e-3,2e-3", "method": "broyden", "tol": "1e-20"}
    with pytest.warns(RuntimeWarning, match="refutes values of COC") as caught:
        run = broydenlab.single("example1", digits=4, **settings)
    k, true, shown = re.search(r"at k = (\d+), COC is (\S+), not (\S+)\. ", str(caught[0].message)).groups()
    assert float(shown) == pytest.approx(run.coc[int(k)], rel=1e-6)
    assert float(true) == pytest.approx(broydenlab.single("example1", **settings).coc[int(k)], rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_enough_digits_get_no_warning():
    assert broydenlab.single(CIRCLE, digits=8000, **FOURTH_ORDER).coc.iloc[-1] == pytest.approx(4, abs=1e-3)
