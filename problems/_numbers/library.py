"""Refuses a gmpy2 that computes wrongly. conda, system packages and `pip --no-deps` heed no floor."""

import re

import gmpy2

from .._input.errors import InputError

# Before this, `context.div` ignores its context and works at 53 bits, which gives wrong ranks.
OLDEST_GMPY2 = "2.3.0"


def require_sound_gmpy2() -> None:
    if _release(gmpy2.version()) < _release(OLDEST_GMPY2):
        raise InputError(
            f"gmpy2 {gmpy2.version()} is installed, and divides at the wrong precision; "
            f'upgrade it with: pip install "gmpy2>={OLDEST_GMPY2}"'
        )


def _release(version: str) -> tuple[list[int], bool]:
    """The numbers, and whether it is final: 2.3.0a1 comes before 2.3.0."""
    return [int(n) for n in re.findall(r"\d+", version)[:3]], not re.search("a|b|rc|dev", version)
