"""The one reader of numbers."""

from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broydenlab import InputError
from broydenlab.problems._door import exact_text, finite_decimal


@pytest.mark.parametrize(
    ("spellings", "text"),
    [
        ("10^-100 | 10**-100 | 10^(-100) | 10^{-100} | 10⁻¹⁰⁰ | 1D-100 | 1*^-100 | 1/10^100", "1e-100"),
        ("5*10^-3 | 5 × 10^−3 | 5x10^-3 | 5·10⁻³ | 5.0d-03 | 1/200 | 1 / 2e2 | 0,005 | 5,0e-3", "5e-3"),
        ("1/2 | .5 | 2^-1 | 3/6 | +1/2 | 1_0/2_0 | 3*6^-1 | 0,5", "0.5"),
        ("-10^2 | -100 | -1/10^-2 | –100", "-100"),
        ("2^-52", "2.220446049250313080847263336181640625e-16"),
        ("10^-99999", "1e-99999"),
        ("1.000 | 7^0", "1"),
    ],
)
def test_spellings_of_a_decimal(spellings, text):
    assert {exact_text(spelling, "x") for spelling in spellings.split(" | ")} == {text}


@pytest.mark.parametrize(
    ("spellings", "count"),
    [
        ("10^4 | 10**4 | 10k | 10 K | 1e4 | 10,000 | 10 000 | 10'000 | 10_000 | 10000.0 | 1.000e4", 10_000),
        ("1.5M | 1.5m | 1500k | 1,500,000 | 1.500.000 | 15*10^5 | 1\u202f500\u202f000", 1_500_000),
    ],
)
def test_spellings_of_a_count(spellings, count):
    assert {finite_decimal(spelling, count=True) for spelling in spellings.split(" | ")} == {count}


@pytest.mark.parametrize(
    ("value", "count", "readings"),
    [
        ("10.000", True, "10 or 10000"),
        (Decimal("125.000"), True, "125 or 125000"),
        ("1.500", True, "1.5 or 1500"),
        ("1.500k", True, "1.5k or 1500k"),
        ("1,500k", True, "1.5k or 1500k"),
        ("1,500", False, "1.5 or 1500"),
    ],
)
def test_two_readings_are_both_named(value, count, readings):
    with pytest.raises(InputError, match=f"^--flag is .* can mean {readings};"):
        finite_decimal(value, "--flag", count=count)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "k",
        "1/0",
        "0/0",
        "0^-1",
        "2^3^2",
        "1/2x",
        "1/2*3",
        "10^",
        "10^0.5",
        "1 2",
        "1,2,3",
        "1-5",
        "1m",
        "inf",
    ],
)
def test_what_is_no_number(text):
    assert finite_decimal(text) is None


@pytest.mark.parametrize(
    "text", ["1/3", "3^-1", "2^-1000", "9^99999999", "10^" + "9" * 30, "1/3" + "0" * 999]
)
def test_nothing_is_rounded(text):
    with pytest.raises(InputError):
        exact_text(text, "x")


def test_a_fraction_keeps_its_stored_digits_and_says_so():
    with localcontext(prec=5), pytest.warns(RuntimeWarning, match="rounded to 0.6666"):
        assert exact_text(Fraction(2, 3), "x") == "0.6666666666666666666666666667"


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(-999, 999), st.sampled_from("*/"), st.integers(1, 40), st.integers(-20, 20))
def test_a_product_is_exact_or_refused(factor, operator, base, exponent):
    exact = factor * Fraction(base) ** (exponent if operator == "*" else -exponent)
    text = f"{factor}{operator}{base}^{exponent}"
    if 10**200 % exact.denominator == 0:
        assert Fraction(finite_decimal(text)) == exact
    else:
        with pytest.raises(InputError, match="no exact decimal"):
            finite_decimal(text)
