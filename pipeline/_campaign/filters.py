"""The user's setting of the rate filter."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Literal

from broydenlab._campaign.typed.values import several
from broydenlab.problems import InputError
from broydenlab.problems._door import finite_decimal, quoted
from broydenlab.solvers._door import RateFilter, Task

FilterSetting = RateFilter | Literal["auto", "off"]

_WORDS: dict[str, FilterSetting] = {
    "auto": "auto",
    "true": "auto",
    "off": "off",
    "none": "off",
    "false": "off",
}
_RATES = {"q": "q", "q_eps": "q_eps", "Q": "q_eps", "Q_EPS": "q_eps"}


def read_filter(value: object, what: str) -> FilterSetting:
    """Read "auto", "off", "q=0.616:0.62,q_eps=0.5:0.7", or a mapping such as {"q": [0.616, 0.62]}."""
    if isinstance(value, str | bool) and (word := str(value).strip().lower()) in _WORDS:
        return _WORDS[word]
    if isinstance(value, Mapping):
        pairs = [(str(name), bounds) for name, bounds in value.items()]
    else:
        parts = (part.partition("=") for part in str(value).split(","))
        pairs = [(name.strip(), bounds) for name, _, bounds in parts]
    names = [_RATES.get(name) for name, _ in pairs]
    if not names or None in names or len(set(names)) < len(names):
        raise InputError(
            f"{what} must be auto, off, or intervals for q and q_eps such as "
            f"q=0.616:0.62,q_eps=0.616:0.62, not {quoted(value)}."
        )
    intervals = {_RATES[name]: _interval(bounds, f"{name} in {what}") for name, bounds in pairs}
    return RateFilter(q=intervals.get("q"), q_eps=intervals.get("q_eps"))


def _interval(value: object, what: str) -> tuple[float, float]:
    ends = [
        finite_decimal(end, what)
        for end in (value.split(":") if isinstance(value, str) else several(value, what))
    ]
    match ends:
        case [low, high] if low is not None and high is not None and 0 <= low < high < 1e300:
            return float(low), float(high)
    raise InputError(f"{what} must be two numbers with 0 <= low < high, not {quoted(value)}.")


def filter_text(rate_filter: RateFilter | None) -> str:
    """In the form that `read_filter` takes."""
    intervals = asdict(rate_filter) if rate_filter else {}
    return ",".join(f"{name}={ends[0]}:{ends[1]}" for name, ends in intervals.items() if ends) or "off"


def filter_for(setting: FilterSetting, task: Task) -> RateFilter | None:
    """The filter of one cell. A method without Broyden updates has no q_eps, and is judged on q alone."""
    if setting == "auto":
        return task.rate_filter(task.problem) if task.problem.has_root else None  # see `Cell.filter_by_root`
    if setting == "off":
        return None
    if task.method.has_matrix:
        return setting
    return RateFilter(q=setting.q, q_eps=None) if setting.q else None
