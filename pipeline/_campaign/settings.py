"""The settings of a group of cells, read in one way from flags, Python keywords and campaign files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Literal, Self, TypeVar

from broydenlab._campaign.filters import FilterSetting, read_filter
from broydenlab._campaign.methods import MethodChoice, Options, read_method, read_options
from broydenlab._campaign.values import several, whole
from broydenlab.problems import InputError, Problem, load_problem
from broydenlab.problems._door import exact_text, finite_decimal, quoted

MOST_RUNS = 10**12
LARGEST_J = 280  # starts are float64
PAPER_J = range(1, 6)
LIKE_ALPHA = "alpha"  # as a value of beta: equal to alpha in each cell

KEYS = (
    *("problem", "method", "options", "series", "j", "alpha", "beta"),
    *("runs", "seed", "tol", "max_iterations", "digits", "protocol", "filter"),
)

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """What is left out is None. The cells are the product of the tuples."""

    problems: tuple[Problem, ...] | None = None
    methods: tuple[MethodChoice, ...] | None = None
    options: Options = field(default_factory=dict)
    series: tuple[int, ...] | None = None
    betas: tuple[str, ...] | None = None
    alphas: tuple[str, ...] | None = None
    runs: int | None = None
    seed: int | None = None
    tol: str | None = None
    max_iterations: int | None = None
    digits: int | Literal["auto"] | None = None
    protocol: str | None = None
    filter: FilterSetting | None = None

    @property
    def alphas_or_default(self) -> tuple[str, ...]:
        return self.alphas or tuple(_alpha_of_j(j, "j") for j in PAPER_J)

    def over(self, base: Self) -> Self:
        """These settings, and those of `base` where these leave one out."""
        given = {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}
        if self.series or self.betas:  # two ways to say one thing
            given |= {"series": self.series, "betas": self.betas}
        given["options"] = {**base.options, **self.options}
        return replace(base, **given)


def read_settings(
    given: Mapping[str, object], spell: Callable[[str], str], folder: Path = Path()
) -> Settings:
    """Check the values of `given`, whose keys are among `KEYS`.

    `spell` gives a key as the user types it, and problem files are looked for in `folder`.
    """

    def one(key: str, read: Callable[[object, str], T]) -> T | None:
        return None if given.get(key) is None else read(given[key], spell(key))

    def many(key: str, read: Callable[[object, str], T]) -> tuple[T, ...] | None:
        return one(key, lambda values, what: tuple(read(value, what) for value in several(values, what)))

    if given.get("series") is not None and given.get("beta") is not None:
        raise InputError(f"{spell('series')} and {spell('beta')} both set beta; give only one of them.")
    return Settings(
        series=many("series", _series),
        betas=many("beta", _beta),
        alphas=(many("j", _alpha_of_j) or ()) + (many("alpha", _alpha) or ()) or None,
        runs=one("runs", lambda value, what: whole(value, what, most=MOST_RUNS)),
        seed=one("seed", lambda value, what: whole(value, what, least=0)),
        tol=one("tol", _tol),
        max_iterations=one("max_iterations", whole),
        digits=one("digits", _digits),
        protocol=one("protocol", _protocol),
        filter=one("filter", read_filter),
        options=one("options", read_options) or {},
        methods=many("method", read_method),
        problems=many("problem", lambda spec, what: _problem(spec, what, folder)),
    )


def _problem(value: object, what: str, folder: Path) -> Problem:
    if isinstance(value, Mapping):
        return Problem.from_dict(value)
    if not isinstance(value, str | PathLike | Problem):
        raise InputError(f"{what} must be a name from the catalogue or a problem file, not {quoted(value)}.")
    return load_problem(value, folder=folder)


def _series(value: object, what: str) -> int:
    if finite_decimal(value) not in (1, 2, 3):
        raise InputError(f"{what} must be 1, 2 or 3, not {quoted(value)}.")
    return whole(value, what)


def _alpha_of_j(value: object, what: str) -> str:
    return exact_text(f"1e-{whole(value, f'{what} (alpha is 10^-j)', least=0, most=LARGEST_J)}", what)


def _alpha(value: object, what: str) -> str:
    found = finite_decimal(value)
    if found is None or found <= 0:
        raise InputError(f"{what} must be a positive number such as 1e-3, not {quoted(value)}.")
    return exact_text(found, what)


def _beta(value: object, what: str) -> str:
    if str(value).strip().lower() in (LIKE_ALPHA, "α"):
        return LIKE_ALPHA
    found = finite_decimal(value)
    if found is None or found < 0:
        raise InputError(f"{what} must be 0, a positive number or the word alpha, not {quoted(value)}.")
    return exact_text(found, what)


def _tol(value: object, what: str) -> str:
    if isinstance(value, float) and value == 0:
        raise InputError(
            f'{what} is 0, as any float below 1e-324 is; give it as a string, such as "1e-1000".'
        )
    return exact_text(value, what)


def _digits(value: object, what: str) -> int | Literal["auto"]:
    if str(value).strip().lower() == "auto":
        return "auto"
    if finite_decimal(value) is None:
        raise InputError(f"{what} must be auto or a number of decimal digits, not {quoted(value)}.")
    return whole(value, what)


def _protocol(value: object, what: str) -> str:
    word = str(value).strip().lower()
    if word not in ("tables", "text"):
        raise InputError(f"{what} must be tables or text, not {quoted(value)}.")
    return word
