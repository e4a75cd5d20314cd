"""The one sparse elimination under each choice of pivots, against FLINT's exact dense matrices."""

from random import Random

import pytest
from flint import arb, arb_mat, fmpq, fmpq_mat

from broydenlab.problems._door import precision
from broydenlab.problems._input.budget import Budget
from broydenlab.problems._numbers.arithmetic import Imprecise
from broydenlab.problems._numbers.elimination import (
    Echelon,
    RegularMatrix,
    completely_pivoted,
    preconditioner,
)
from broydenlab.problems._numbers.fields import Rationals

N = 8


def sparse_matrix(seed):
    """Of fractions, with a rank that depends on the seed."""
    random, inner = Random(seed), N + 6 - 2 * seed

    def factor(height, width):
        entries = (fmpq(random.randint(-9, 9), 7) * (random.random() < 0.4) for _ in range(height * width))
        return fmpq_mat(height, width, list(entries))

    return factor(N, inner) * factor(inner, N)


def rows_of(matrix, number):
    return {i: {j: number(x) for j, x in enumerate(row) if x} for i, row in enumerate(matrix.tolist())}


def dense(vector):
    return [vector.get(j, 0) for j in range(N)]


@pytest.mark.parametrize("seed", range(7))
def test_an_echelon_finds_every_relation_exactly(seed):
    matrix, echelon = sparse_matrix(seed), Echelon(Rationals(), Budget())
    relations = list(filter(None, (echelon.add(i, row) for i, row in rows_of(matrix, fmpq).items())))
    assert len(echelon.pivots) == matrix.rank() == N - len(relations)
    assert not any(fmpq_mat([dense(relation)]) * matrix for relation in relations)


@pytest.mark.parametrize("seed", range(7))
def test_complete_pivoting_gives_both_null_spaces_and_solutions(seed):
    matrix = sparse_matrix(seed)
    with precision(200):
        A, elimination = arb_mat(matrix), completely_pivoted(rows_of(matrix, arb))
        assert len(elimination.pivots) == matrix.rank()
        free = set(range(N)) - {pivot.column for pivot in elimination.pivots}
        right = A * arb_mat(N, 1, range(N))
        zeros = [
            *(A * arb_mat(N, 1, dense(elimination.completed({j: arb(1)}))) for j in free),
            *(arb_mat(1, N, dense(elimination.combination(i))) * A for i in elimination.rows),
            A * arb_mat(N, 1, dense(elimination.solve(dict(enumerate(right.entries()))))) - right,
        ]
        assert all(x.contains(0) and abs(x) < 1e-45 for vector in zeros for x in vector.entries())


def test_a_regular_enclosure_bounds_the_solutions_of_all_its_matrices():
    middle, random = fmpq_mat([[4, 1, 0], [1, -3, 1], [0, 2, 5]]), Random(0)
    with precision(128):

        def enclosure(radius):
            wide = arb_mat(3, 3, [arb(x, radius) for x in middle.entries()])
            return RegularMatrix(wide, preconditioner(arb_mat(middle)))

        bounds = enclosure(0.5).solve([arb(1), arb(2), arb(3)])
        for _ in range(50):
            corner = middle + fmpq_mat(3, 3, [fmpq(random.choice([-1, 1]), 2) for _ in range(9)])
            solution = corner.solve(fmpq_mat(3, 1, [1, 2, 3])).entries()
            assert all(
                ball.contains(arb(x)) and ball.rad() < 1 for ball, x in zip(bounds, solution, strict=True)
            )
        with pytest.raises(Imprecise):
            enclosure(3)
