"""Long sums are one table, and F and F′ in that form are those of the text."""

import pytest
from formula_tools import OnMpmath, as_typed, jacobian, jacobian_at_root, jacobian_change, to_mpf
from many_unknowns import h_equation, hammerstein, tridiagonal
from mpmath import mp, mpf

N = 16


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lambda: h_equation(N, start=1), "0.1"),
        (lambda: hammerstein(N, start=1), "0.1"),
        (lambda: hammerstein(N, root=1), "0.1"),
        (lambda: hammerstein(N, root=1), "1e-60"),
    ],
)
def test_the_structured_forms_are_those_of_the_text(make, size):
    problem = make()
    local, x = problem.local, [mpf(size) * (j % 5 - 1.5) for j in range(N)]
    assert local.table.shape == (N, N)
    with mp.workprec(100):
        residual, whole, change = (
            f(local, x, OnMpmath()) for f in (type(local).residual, jacobian, jacobian_change)
        )
    with mp.workprec(900):
        origin, h = int(problem.has_root), mpf(2) ** -300

        def value(i, offsets, moved=None):
            point = {f"x{j}": origin + d + h * (j == moved) for j, d in enumerate(offsets)}
            return as_typed(problem.equations[i], **point)

        for i, j in [(0, 0), (3, 4), (N - 1, 2)]:
            here, there = ((value(i, at, j) - value(i, at)) / h for at in ([0] * N, x))
            here *= problem.has_root
            for ours, exact in [
                (residual[i], value(i, x)),
                (whole[i][j], there),
                (change[i][j], there - here),
                (to_mpf(jacobian_at_root(local)[i][j]), here),
            ]:
                assert abs(ours - exact) <= 2**-80 * abs(exact)


def test_an_arithmetic_that_knows_tables_gets_few_other_operations():
    class WithTables(OnMpmath):
        constants = 0

        def constant(self, value):
            self.constants += 1
            return super().constant(value)

        def times_table(self, table, x):
            return [sum(x[j] * k.numerator / k.denominator for j, k in row) for row in table.rows()]

    local, arithmetic = h_equation(40, start=1).local, WithTables()
    jacobian = local.structured_jacobian([mpf(1)] * 40, arithmetic)
    assert arithmetic.constants < 10 and len(jacobian.numbers()) == 3 * 40


def test_a_sparse_system_has_a_pattern_and_a_short_key():
    problem = tridiagonal(200, start=-1)
    entries = problem.local.structured_jacobian([mpf(1)] * 200, OnMpmath()).entries
    assert list(entries) == [(i, j) for i in range(200) for j in (i - 1, i, i + 1) if 0 <= j < 200]
    assert len(problem.key) < 100 and problem.key != tridiagonal(201, start=-1).key
