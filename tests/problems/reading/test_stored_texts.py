"""Texts that earlier releases took, and that have two readings, still open with the reading of their rows."""

from contextlib import suppress

import pytest

from broydenlab._campaign.building import build_cell
from broydenlab._campaign.cell import Cell
from broydenlab.problems import InputError, Problem


@pytest.mark.parametrize(
    ("text", "reading"),
    [("x*2⁻¹⁻¹", "x*2^(-1)^(-1)"), ("x\n-\nx²", "x - x^2"), ("  2\n-x + x - 2 + x^2", "x^2")],
)
def test_a_stored_text_keeps_its_reading(text, reading):
    cell = build_cell(Problem(variables=["x"], equations=[reading], root=[0]))
    stored = cell.to_dict()
    stored["problem"]["equations"] = [text]
    assert Cell.from_dict(stored).id == cell.id
    with pytest.raises(InputError):
        Problem.from_dict(stored["problem"])


@pytest.mark.parametrize(
    ("text", "reading", "is_complex"),
    [
        ("@(x, e) x - e", "x - exp(1)", False),
        ("@(x, pi) x - pi", "x - pi", False),
        ("2.*sinc(x) - 1", "2*sinc(x) - 1", False),
        ("x - 2.^2.^3", "x - 256", False),
        ("Base.sinc(x)", "sinc(x)", False),
        ("x - 1.0d0*10**(-4) - MOD(-1, 3)", "x - 2.0001", False),
        ("np.max(x, 0) - scipy.constants.e", "max(x, 0) - exp(1)", False),
        ("x - nthroot(-8, 3)", "x - cbrt(-8)", True),
    ],
)
def test_a_text_of_format_2_keeps_its_reading_whatever_it_means_at_home(text, reading, is_complex):
    cell = build_cell(Problem(equations=[reading], start=1, complex=is_complex), alpha="0.1")
    stored = cell.to_dict()
    stored["problem"]["equations"] = [text]
    assert Cell.from_dict(stored).id == cell.id
    with suppress(InputError):
        assert Problem.from_dict(stored["problem"]).key != cell.problem.key
