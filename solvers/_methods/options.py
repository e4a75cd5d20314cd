"""A method's options, from their texts to the numbers that a step gets.

An option is an exact number, or else a `Span`. Then each run brings its own value, as an input of the tape.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from broydenlab.problems._door import rational_parts, rational_text, spelled

from .._language.complex_numbers import Complex
from .._language.scalars import Scalar, current_machine

_TYPICAL = Fraction(382, 1000)  # of a span. Fingerprints take the option there, so it never changes


class Span(str):
    """LOW:HIGH. A run brings the real part unless the ends have the same, and then the imaginary part too."""

    __slots__ = ()


def spelled_options(options: Mapping[str, object]) -> dict[str, str]:
    return {
        key: value if isinstance(value, Span) else rational_text(value, f"Option {key}")
        for key, value in options.items()
    }


def stored_options(options: Mapping[str, str]) -> dict[str, str]:
    return {key: Span(text) if ":" in text else text for key, text in options.items()}


def _ends(option: str) -> list[tuple[Fraction, Fraction]]:
    """Of the real part, and of the imaginary part."""
    parts = [rational_parts(end, "An option") or () for end in option.split(":")]
    return list(zip(parts[0], parts[-1], strict=True))


def is_complex(option: str) -> bool:
    return "I" in option


def count_values(options: Mapping[str, str]) -> int:
    return sum(low != high for x in options.values() if isinstance(x, Span) for low, high in _ends(x))


def _parts(option: str, values: Iterator[Scalar]) -> list[Scalar]:
    """Where there are no values, as on the probe of a fingerprint, a span stands for a typical one."""
    return [
        low if low == high else next(values, low + _TYPICAL * (high - low)) for low, high in _ends(option)
    ]


def options_at(options: Mapping[str, str], values: Sequence[float]) -> dict[str, str]:
    """The exact options of a run that brings these."""
    left = map(Fraction, values)
    return {key: spelled(*_parts(x, left)) if isinstance(x, Span) else x for key, x in options.items()}


def option_numbers(options: Mapping[str, str]) -> dict[str, Scalar]:
    """For the step that is running. The options' values are the last of those that a run brings.

    A real constant is a Fraction. A complex one has the machine's numbers, or its modulus would be a float.
    """
    machine, numbers = current_machine(), {}
    brought = getattr(machine, "values", [])
    left = iter(brought[len(brought) - count_values(options) :])
    for key, option in options.items():
        parts = _parts(option, left)
        if is_complex(option) and machine:
            parts[0] = Complex(*(machine.constant(x) if isinstance(x, Fraction) else x for x in parts))
        numbers[key] = parts[0]
    return numbers
