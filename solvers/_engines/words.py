"""The form in which every engine takes and leaves numbers: rows of int64.

A number is its exponent, its sign, and 52-bit limbs from the most significant on, with 1/2 <= mantissa < 1.
More limbs of zeros make it a number of higher precision. The constants are mirrored in `tape.h`.
"""

from collections.abc import Sequence
from typing import Any

import gmpy2
import numpy as np

LIMB = 52
ZERO = -(2**40)
NAN = 2**50 + 2**35
_MASK = 2**LIMB - 1


def limbs_for(bits: int) -> int:
    """Two hold a float64. One is for exactly its own 52 bits, to which a longer number is cut off."""
    return 1 if bits == LIMB else max(2, -(-bits // LIMB))


def from_mpfr(x: Any, limbs: int) -> list[int]:
    if not gmpy2.is_regular(x):
        return [ZERO, int(gmpy2.is_signed(x)), *[0] * limbs] if x == 0 else [NAN, 0, *[0] * limbs]
    signed, exponent = x.as_mantissa_exp()
    length = signed.bit_length()
    parts = gmpy2.unpack((abs(signed) << (LIMB * limbs)) >> length, LIMB)
    return [int(exponent + length), int(signed < 0), *map(int, reversed(parts))]


def from_mpfrs(numbers: Sequence[Any], limbs: int) -> np.ndarray:
    """Finite ones, cut off at an even number of limbs, which take 13 bytes a pair."""
    heads, digits = [], []
    for x in numbers:
        signed, exponent = x.as_mantissa_exp()
        length = signed.bit_length()
        heads.append((int(exponent) + length if x else ZERO, signed < 0))
        digits.append(((abs(signed) << LIMB * limbs) >> length).to_bytes(LIMB * limbs // 8, "big"))
    pairs = np.frombuffer(b"".join(digits), np.uint8).reshape(len(numbers), -1, LIMB // 4)
    upper, lower = (np.ascontiguousarray(x).view(">u8") for x in (pairs[..., :8], pairs[..., -8:]))
    both = np.concatenate([upper >> 64 - LIMB, lower & _MASK], axis=2).astype(np.int64)
    return np.hstack([np.array(heads, dtype=np.int64), both.reshape(len(numbers), limbs)])


def to_mpfr(words: list[int]) -> Any:
    """Rounded to the precision of gmpy2's context."""
    exponent, sign, *limbs = words
    if exponent == NAN:
        return gmpy2.nan()
    x = gmpy2.mpfr(0)
    if exponent != ZERO:
        x = gmpy2.div_2exp(gmpy2.mpfr(gmpy2.pack(limbs[::-1], LIMB)), LIMB * len(limbs))
        x = gmpy2.mul_2exp(x, exponent) if exponent >= 0 else gmpy2.div_2exp(x, -exponent)
    return -x if sign else x


def to_mpfrs(words: np.ndarray) -> list[Any]:
    """Exactly, one for each line."""
    with gmpy2.context(precision=LIMB * (words.shape[1] - 2)):
        return list(map(to_mpfr, words.tolist()))


def from_floats(values: np.ndarray, shift: np.ndarray | int = 0) -> np.ndarray:
    """values · 2^shift, exactly, with two limbs each along a new last axis."""
    mantissa, exponent = np.frexp(np.where(np.isfinite(values), values, 0))
    digits = (np.abs(mantissa) * 2.0 ** (LIMB + 1)).astype(np.int64)
    exponent = np.where(digits != 0, exponent.astype(np.int64) + shift, np.where(values == 0, ZERO, NAN))
    return np.stack([exponent, mantissa < 0, digits >> 1, (digits << (LIMB - 1)) & _MASK], axis=-1)


def nearest_floats(words: np.ndarray) -> np.ndarray:
    """Of the numbers along the last axis, which have three limbs or more. What fills all of them up to a tie
    is taken for that tie, and goes to the even neighbour."""
    second, rest = words[..., 3], words[..., 4:]
    digits, half = words[..., 2] << 1 | second >> (LIMB - 1), 1 << (LIMB - 2)
    beyond = second & (2 * half - 1)
    is_tie = (beyond == half) & ~rest.any(axis=-1) | (beyond == half - 1) & (rest == _MASK).all(axis=-1)
    digits += np.where(is_tie, digits & 1, beyond >= half)
    exponents = np.clip(words[..., 0], -2000, 2000).astype(np.int32)
    floats = np.ldexp(digits * (1.0 - 2 * words[..., 1]), exponents - LIMB - 1) + 0.0
    return np.where(words[..., 0] == NAN, np.nan, np.where(words[..., 0] == ZERO, 0.0, floats))


def nearest_whole(words: np.ndarray) -> np.ndarray:
    """Of the numbers along the last axis, which lie from 0 to 2^52."""
    return np.rint(to_floats(words)).astype(int)


def to_floats(words: np.ndarray) -> np.ndarray:
    """Of the numbers along the last axis, from their first limbs. Beyond the range they are 0 or infinite."""
    exponents = np.clip(words[..., 0], -2000, 2000).astype(np.int32)
    return np.ldexp(words[..., 2] * (1.0 - 2 * words[..., 1]), exponents - LIMB)
