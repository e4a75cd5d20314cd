"""Every player gives the bits that gmpy2 gives, one operation at a time."""

import operator
import random

import gmpy2
import mpmath
import numpy as np
import pytest

from broydenlab.problems._door import IN_MPFR
from broydenlab.solvers import if_larger
from broydenlab.solvers._door import Status
from broydenlab.solvers._engines import reference
from broydenlab.solvers._engines.job import Job
from broydenlab.solvers._engines.native import player as native
from broydenlab.solvers._engines.noise import is_inexact
from broydenlab.solvers._engines.wide import Wide
from broydenlab.solvers._engines.words import from_mpfr, limbs_for, to_mpfr
from broydenlab.solvers._tapes.recording import Recorder

EMAX = 2**30 - 1
PLAYERS = {"gmpy2": reference.play} | {v: (lambda job, v=v: native.play(job, v)) for v in native.VERSIONS}
OPERATIONS = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "square": lambda a, b: a * a,
    "reciprocal": lambda a, b: 1 / b,
    "short constant": lambda a, b: a * 1.5,
    "negate": lambda a, b: -a,
    "abs": lambda a, b: abs(a),
}


def scaled(mantissa, exponent):
    x = gmpy2.div_2exp(gmpy2.mpfr(mantissa), mantissa.bit_length())
    return gmpy2.mul_2exp(x, exponent) if exponent >= 0 else gmpy2.div_2exp(x, -exponent)


def awkward_mantissa(rng, bits):
    """Long runs of ones and zeros, and short numbers, are what reach carries and ties."""
    top, kind = 1 << (bits - 1), rng.randrange(7)
    if kind < 2:
        return top | rng.getrandbits(bits)
    if kind == 2:
        return top | (1 << rng.randrange(bits)) * rng.randrange(2)
    if kind == 3:
        return 2 * top - 1 - (1 << rng.randrange(bits - 1)) * rng.randrange(2)
    if kind == 4:
        length = rng.choice([2, 3, bits // 2, bits // 2 + 1, rng.randrange(1, bits)])
        return top | (rng.getrandbits(length) | 1) << (bits - length)
    value = 0
    for _ in range(rng.randrange(1, 6)):
        value ^= (1 << rng.randrange(bits + 1)) - 1
    return top | value


def awkward_pairs(rng, bits, count, specials):
    for _ in range(count):
        first, exponent = awkward_mantissa(rng, bits), rng.randrange(-200, 200)
        near = (first ^ rng.getrandbits(rng.randrange(bits))) | 1 << (bits - 1)
        second = rng.choice([first, near, *(awkward_mantissa(rng, bits) for _ in range(4))])
        limb_edge = 52 * rng.randrange(bits // 52 + 2) + rng.randrange(-2, 3)
        gap = rng.choice([0, 0, 1, rng.randrange(bits + 9), limb_edge, bits + rng.randrange(-1, 4), 10**7])
        pair = [scaled(first, exponent), scaled(second, exponent - gap)]
        if rng.random() < 0.04:
            pair[rng.randrange(2)] = gmpy2.mpfr(0)
        if specials:
            edge = rng.choice([EMAX, -EMAX, EMAX // 2 + 1, -(EMAX // 2)])
            extremes = [scaled(m, edge - rng.randrange(3) * (1 if edge > 0 else -1)) for m in (first, second)]
            pair = [
                rng.choice([x, y, y, gmpy2.mpfr(0), gmpy2.nan()]) for x, y in zip(pair, extremes, strict=True)
            ]
        rng.shuffle(pair)
        yield [rng.choice([x, -x]) for x in pair]


def in_words(pairs, bits):
    return np.array([[from_mpfr(x, limbs_for(bits)) for x in pair] for pair in pairs])


def play(player, operation, pairs, bits, noisy=False):
    """The result's words, and the faults. The pairs may be `in_words` already."""
    recorder = Recorder()
    tape = recorder.tape([operation(recorder.input(), recorder.input())], [])
    state = pairs.copy() if isinstance(pairs, np.ndarray) else in_words(pairs, bits)
    runs = np.arange(len(pairs))
    _, faults = PLAYERS[player](
        Job(tape, bits, noisy, state, runs, runs * 0 + 1, Wide.blank(0, len(runs), 1), runs)
    )
    return state[:, 0].tolist(), faults.tolist()


def check_against_gmpy2(limbs, count, seed, players=PLAYERS):
    bits, rng = 52 * limbs, random.Random(seed)
    with gmpy2.context(precision=bits):
        # A special value sends its whole group to MPFR, so most groups have none.
        pairs = [*awkward_pairs(rng, bits, count, False), *awkward_pairs(rng, bits, count // 8, True)]
        state = in_words(pairs, bits)
        for name, operation in OPERATIONS.items():
            results = [operation(a, b) for a, b in pairs]
            expected = [from_mpfr(x, limbs) for x in results]
            is_fault = [not gmpy2.is_finite(x) for x in results]
            for player in players:
                # The slow player calls gmpy2 too, so only its words and its special values can be wrong.
                part = slice(count - count // 8 if player == "gmpy2" else 0, None)
                words, faults = play(player, operation, state[part], bits)
                wrong = [p for p, x, y in zip(pairs[part], words, expected[part], strict=True) if x != y]
                assert not wrong, (player, name, len(wrong), [x.digits(16) for x in wrong[0]])
                if name not in ("negate", "abs"):
                    assert [bool(fault) for fault in faults] == is_fault[part]


@pytest.mark.parametrize(
    "limbs", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 33, 70, native._player.MAX_LIMBS]
)
def test_arithmetic_equals_mpfr(limbs):
    check_against_gmpy2(limbs, max(48, 4000 // limbs), seed=limbs)


def test_the_cases_reach_ties_cancellation_overflow_and_nan():
    with gmpy2.context(precision=104):
        pairs = [
            *awkward_pairs(random.Random(2), 104, 2000, False),
            *awkward_pairs(random.Random(2), 104, 250, True),
        ]
    with gmpy2.context(precision=400):
        for operation in (operator.add, operator.mul):
            exact = [operation(a, b) for a, b in pairs]
            assert sum(x == gmpy2.mpfr(x, 105) != gmpy2.mpfr(x, 104) for x in exact) > 20
            assert any(map(gmpy2.is_infinite, exact)) and any(map(gmpy2.is_nan, exact))
        assert sum(a == -b != 0 for a, b in pairs) > 20


@pytest.mark.parametrize("limbs", [1, 2, 3, 7, 12, 13, 30])
def test_a_quotient_beside_a_midpoint_is_rounded_to_its_own_side(limbs):
    """If m b = a 2^k ± 1 for a midpoint m, then a/b is as near to one as a quotient can be."""
    rng, bits, pairs, sides = random.Random(limbs), 52 * limbs, [], set()
    with gmpy2.context(precision=bits):
        while len(pairs) < 64:
            b, side, k = (
                rng.getrandbits(bits) | 1 | 1 << bits - 1,
                rng.choice([1, -1]),
                bits + rng.randrange(2),
            )
            m = side * pow(b, -1, 2**k) % 2**k | 1 << bits
            if (a := (m * b - side) >> k) << k == m * b - side and a.bit_length() <= bits:
                pairs.append([gmpy2.mpfr(a), gmpy2.mpfr(b)])
                sides.add((side, k))
        expected = [from_mpfr(a / b, limbs) for a, b in pairs]
    assert len(sides) == 4
    for player in native.VERSIONS:
        assert play(player, operator.truediv, pairs, bits)[0] == expected


@pytest.mark.parametrize("limbs", [1, 2, 5, 13])
def test_sums_whose_lanes_all_skip_the_same_stages(limbs):
    """Each pair fills whole groups of lanes."""
    rng, bits = random.Random(limbs), 52 * limbs
    with gmpy2.context(precision=bits):
        pairs = [*awkward_pairs(rng, bits, 400, False), *awkward_pairs(rng, bits, 60, True)]
        state = in_words(pairs, bits).repeat(8, axis=0)
    for operation in (operator.add, operator.sub, lambda a, b: b * b - a, lambda a, b: if_larger(a, b, a, b)):
        expected = play("mpfr", operation, state, bits, True)
        assert all(play(player, operation, state, bits, True) == expected for player in native.VERSIONS)


def twice_cancelled(a, b):
    """The second difference shows how often the first has drawn."""
    return (a - b) + (b + 1 - b)


@pytest.mark.parametrize("limbs", [1, 2, 5, 13])
def test_the_lower_pass_is_the_same_on_every_player(limbs):
    rng, bits = random.Random(limbs), 52 * limbs
    with gmpy2.context(precision=bits):
        pairs = [*awkward_pairs(rng, bits, 600, False), *awkward_pairs(rng, bits, 100, True)]
        pairs += [[gmpy2.mpfr(a), gmpy2.mpfr(b)] for a in range(-3, 7) for b in range(-3, 7)]
    state = in_words(pairs, bits)
    for operation in (*OPERATIONS.values(), twice_cancelled, lambda a, b: if_larger(a, b, a, -b)):
        expected = play("gmpy2", operation, state, bits, True)
        assert all(play(player, operation, state, bits, True) == expected for player in native.VERSIONS)


@pytest.mark.parametrize("limbs", [1, 3])
@pytest.mark.parametrize("name", ["add", "sub", "mul", "div"])
def test_a_number_of_the_lower_pass_is_exact_or_has_its_last_bit_set(name, limbs):
    """And then it lies within two units in the last place, of itself or of the larger term."""
    rng, bits, operation, kinds = random.Random(limbs), 52 * limbs, OPERATIONS[name], set()
    with gmpy2.context(precision=bits):
        pairs = [pair for pair in awkward_pairs(rng, bits, 600, False) if all(pair)]
        words, _ = play(native.VERSIONS[0], operation, pairs, bits, True)
        for (a, b), found in zip(pairs, map(to_mpfr, words), strict=True):
            near = operation(a, b)
            kinds.add(is_exact := not (near.rc or is_inexact(a) or is_inexact(b)))
            scale = max(abs(a), abs(b), abs(near)) if name in ("add", "sub") else abs(near)
            assert found == near if is_exact else is_inexact(found)
            assert abs(found - near) <= gmpy2.div_2exp(scale, bits - 2)
    assert kinds == {True, False}


@pytest.mark.parametrize("limbs", [1, 3, 9])
def test_a_product_is_skipped_only_where_its_sum_absorbs_it(limbs):
    """Whole groups of lanes lie on each side of the limit, also with a sum of 0 or NaN."""
    rng, bits = random.Random(limbs), 52 * limbs
    with gmpy2.context(precision=bits):
        pairs = [
            [rng.choice([1, -1]) * scaled(awkward_mantissa(rng, bits), e) for e in (2 * k + gap, k)]
            for gap in range(bits - 1, bits + 5)
            for k in [-7] * 32
        ]
        pairs += [
            [gmpy2.mpfr(a), gmpy2.mpfr(b)]
            for a in (-0.0, "nan", 1)
            for b in (0, "nan", 1e-300)
            for _ in range(8)
        ]
    for operation in (lambda a, b: a + b * b, lambda a, b: b * b - a):
        for noisy in (False, True):
            expected = play("gmpy2", operation, pairs, bits, noisy)
            assert all(play(player, operation, pairs, bits, noisy) == expected for player in native.VERSIONS)


@pytest.mark.parametrize("player", PLAYERS)
def test_only_exact_numbers_cancel_to_zero_in_the_lower_pass(player):
    with gmpy2.context(precision=104):
        odd = gmpy2.next_above(gmpy2.mpfr(5))
        pairs = [[gmpy2.mpfr(a), gmpy2.mpfr(b)] for a, b in [(-5, 5), (0, 0), (5, -4), (odd, -odd)]]
    *exact, noise = map(to_mpfr, play(player, operator.add, pairs, 104, noisy=True)[0])
    assert exact == [0, 0, 1] and 2.0**-103 <= noise <= 2.0**-102


@pytest.mark.parametrize("bits", [104, 260, 1040])
@pytest.mark.parametrize("function", [name for name in IN_MPFR if name != "abs"])
def test_functions_are_rounded_correctly(function, bits):
    """The exponents cross the point where the native engine changes to its own series."""
    rng = random.Random(bits)
    with gmpy2.context(precision=bits):
        exponents = [3, 0, -2, -3, -4, -7, -bits // 48, -20, -bits // 3, -bits // 2, -bits, -bits - 41, -5000]
        xs = [
            rng.choice([1, -1]) * scaled(awkward_mantissa(rng, bits), e) for e in exponents for _ in range(4)
        ]
        expected = [from_mpfr(getattr(gmpy2, function)(x), bits // 52) for x in xs]
    for player in (native.VERSIONS[0], "mpfr"):
        assert (
            play(player, lambda a, _: a.machine.call(function, a), [[x, x] for x in xs], bits)[0] == expected
        )


ON_LANES = ["exp", "expm1", "sinh", "cosh", "tanh", "sin", "cos", "atan", "log", "log1p", "sqrt"]


def hard_arguments(rng, function, bits, count):
    """At and between the points of the tables, beside zeros, and with values next to a midpoint."""
    inverses = {
        "exp": "log",
        "expm1": "log1p",
        "log": "exp",
        "log1p": "expm1",
        "atan": "tan",
        "sqrt": "square",
    }
    inverse = inverses.get(function, f"a{function}")
    for _ in range(count):
        x = rng.choice([1, -1]) * scaled(awkward_mantissa(rng, bits), rng.choice([70, 41, *range(-9, 13)]))
        unit = rng.choice(
            [gmpy2.const_pi() / 2, gmpy2.const_pi() / 256, gmpy2.log(2) / 128, gmpy2.mpfr(1) / 128, 1]
        )
        with gmpy2.context(precision=2 * bits):
            beside_midpoint = getattr(gmpy2, inverse)(
                scaled(2 * rng.getrandbits(bits) + 1 + 2**bits, rng.choice([0, 1]))
            )
        yield from (
            x,
            abs(x),
            rng.randint(-300, 300) * unit + x * 2.0 ** -rng.randrange(10, 90),
            +beside_midpoint,
        )
    yield from map(gmpy2.mpfr, (0.0, -0.0, 1, -1, 2, 2.25, 0.75, 1.5, "nan", "1e-50000000"))


@pytest.mark.parametrize("function", ON_LANES)
def test_functions_on_lanes_give_the_bits_and_faults_of_mpfr(function, count=60):
    for limbs in (1, 2, 3, 7, 11, 15, 40):
        rng, bits = random.Random(limbs), 52 * limbs
        with gmpy2.context(precision=bits):
            pairs = [[x, x] for x in hard_arguments(rng, function, bits, 2 + count // limbs)]
            pairs += [
                [scaled(awkward_mantissa(rng, bits), e)] * 2 for e in (-7, -30, -bits) for _ in range(32)
            ]
        state = in_words(pairs, bits)
        for noisy, operation in enumerate(called(function)):
            expected = play("mpfr", operation, state, bits, noisy)
            for player in set(native.VERSIONS) - {"mpfr"}:
                assert play(player, operation, state, bits, noisy) == expected


def called(function):
    """For the higher pass, and for the lower one with a look at the stream that it leaves."""
    return lambda a, _: a.machine.call(
        function, a
    ), lambda a, b: (y := a.machine.call(function, a)) + (b * y - y * b * 3 / 3)


@pytest.mark.parametrize("function", [*IN_MPFR, "digamma", "besselj:1"])
def test_a_function_in_the_lower_pass_is_the_same_on_gmpy2(function):
    for bits in (52, 260):
        with gmpy2.context(precision=bits):
            pairs = [[x, x] for x in hard_arguments(random.Random(bits), "sin", bits, 6) if not abs(x) > 1e4]
        found = [play(p, called(function)[1], pairs, bits, True) for p in ("gmpy2", native.VERSIONS[0])]
        assert found[0] == found[1]


@pytest.mark.parametrize("bits", [104, 520, 3400])
def test_erf_has_a_value_at_the_root_of_three(bits):
    """There the second partial sum of its series is 0."""
    with gmpy2.context(precision=bits), mpmath.workprec(2 * bits):
        xs = [
            f(s * gmpy2.sqrt(3)) for f in (gmpy2.next_below, operator.pos, gmpy2.next_above) for s in (1, -1)
        ]
        exact = [mpmath.erf(mpmath.mpf(tuple(map(int, x.as_mantissa_exp())))) for x in xs]
        expected = [from_mpfr(gmpy2.mpfr(mpmath.nstr(y, bits)), limbs_for(bits)) for y in exact]
    for player in ("gmpy2", "mpfr"):
        assert play(player, lambda a, _: a.machine.call("erf", a), [[x, x] for x in xs], bits)[0] == expected


@pytest.mark.parametrize("function", ON_LANES)
def test_long_functions_from_flint_have_the_bits_of_mpfr(function, count=3):
    bits = 52 * 80
    with gmpy2.context(precision=bits):
        xs = [*hard_arguments(random.Random(0), function, bits, count), *map(gmpy2.mpfr, (1400, -1500, 8000))]
    pairs = [[x, x] for x in xs]
    found = [play(p, lambda a, _: a.machine.call(function, a), pairs, bits) for p in ("mpfr", "gmpy2")]
    assert found[0] == found[1]


@pytest.mark.parametrize("player", PLAYERS)
@pytest.mark.parametrize(
    ("operation", "x", "fault"),
    [
        (lambda a, _: a.machine.call("sin", a), "1e3000000", Status.DIVERGED),
        (lambda a, _: a.machine.call("exp", a), "-7.5e8", Status.DIVERGED),
        (lambda a, b: a**b, "1e20", Status.DIVERGED),
        (lambda a, b: a * b, "1e300000000", Status.DIVERGED),
        (lambda a, _: a.machine.call("log", a), "0", Status.SINGULAR),
        (lambda a, b: 1 / (1 / a), "0", Status.SINGULAR),
    ],
)
def test_faults_are_named_and_leave_nan(player, operation, x, fault):
    words, faults = play(player, operation, [[gmpy2.mpfr(x)] * 2], 104)
    assert faults == [fault]
    assert gmpy2.is_nan(to_mpfr(words[0]))
