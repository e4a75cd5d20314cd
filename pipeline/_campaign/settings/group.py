"""The settings of a group of cells, read in one way from flags, Python keywords and campaign files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, Self

from broydenlab._campaign.methods.choice import MethodChoice, Options
from broydenlab._campaign.settings.declared import PAPER_J, CampaignSettings
from broydenlab._campaign.settings.declaring import read
from broydenlab._campaign.typed.boxes import TypedBox
from broydenlab._campaign.typed.readers import alpha_of_j
from broydenlab._campaign.typed.starts import TypedStarts
from broydenlab._campaign.typed.sweeps import Sweep
from broydenlab._campaign.typed.values import problem_specs
from broydenlab.problems import InputError, Problem, load_problem
from broydenlab.problems._door import Collection, load_collection, quoted, with_data_in

PAPER_ALPHAS = tuple(alpha_of_j(j, "j") for j in PAPER_J)


@dataclass(frozen=True)
class Settings:
    """What is left out is None. The cells are the product of the tuples."""

    problems: tuple[Problem, ...] | None = None
    collections: tuple[Collection, ...] = ()
    """Those that were named for some of the problems."""
    methods: tuple[MethodChoice, ...] | None = None
    options: Options = field(default_factory=dict)
    searches: tuple[str, ...] | None = None
    first_matrices: tuple[str, ...] | None = None
    sweep: Sweep = field(default_factory=dict)
    series: tuple[int, ...] | None = None
    betas: tuple[str, ...] | None = None
    alphas: tuple[str, ...] | None = None
    relative: bool | None = None
    box: TypedBox | None = None
    start_factors: tuple[str, ...] | None = None
    starts: TypedStarts | None = None
    shared: Mapping[str, Any] = field(default_factory=dict)
    """All other settings that are given, by name. Each has one value for all the cells."""

    @property
    def places_starts(self) -> bool:
        return bool(self.alphas or self.relative or self.start_factors or self.box or self.starts)

    def over(self, base: Self) -> Self:
        """These settings, and those of `base` where these leave one out."""
        given = {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}
        if self.series or self.betas:  # two ways to say one thing
            given |= {"series": self.series, "betas": self.betas}
        if self.places_starts:  # and three ways to place the starts
            given |= {"box": self.box, "starts": self.starts}
        if self.box or self.starts:
            given |= {"alphas": None, "relative": None, "start_factors": None}
        given["collections"] = self.collections + tuple(
            one.without(self.collections) for one in base.collections
        )
        given["options"] = {**base.options, **self.options}
        given["sweep"] = {**base.sweep, **self.sweep}
        inherited = {name: x for name, x in base.shared.items() if name != "runs" or not self.starts}
        given["shared"] = inherited | dict(self.shared)  # starts bring their own number of runs
        return replace(base, **given)


def read_settings(
    given: Mapping[str, object], spell: Callable[[str], str], folder: Path = Path()
) -> Settings:
    """Check the values of `given`, whose keys are among `CampaignSettings`.

    `spell` gives a key as the user types it, and problem files are looked for in `folder`.
    """
    if given.get("series") is not None and given.get("beta") is not None:
        raise InputError(f"{spell('series')} and {spell('beta')} both set beta; give only one of them.")
    values = read(CampaignSettings, given, spell)
    for first, name in product(("starts", "box"), ("box", "j", "alpha", "relative", "start_factor")):
        if first != name and first in values and values.get(name):
            raise InputError(
                f"{spell(first)} says where the starts lie, and so does {spell(name)}; give only one of them."
            )
    specs = [spec for typed in values.pop("problem", ()) for spec in problem_specs(typed, folder)]
    named = [load_collection(spec) or _problem(spec, spell("problem"), folder) for spec in specs]
    problems = [p for one in named for p in (one.problems if isinstance(one, Collection) else [one])]
    return Settings(
        problems=tuple(problems) or None,
        collections=tuple(one for one in named if isinstance(one, Collection)),
        methods=values.pop("method", None),
        options=values.pop("options", {}),
        searches=values.pop("line_search", None),
        first_matrices=values.pop("b0", None),
        sweep=values.pop("set", {}),
        series=values.pop("series", None),
        betas=values.pop("beta", None),
        alphas=values.pop("j", ()) + values.pop("alpha", ()) or None,
        relative=values.pop("relative", None),
        box=values.pop("box", None),
        start_factors=values.pop("start_factor", None),
        starts=values.pop("starts").in_folder(folder) if "starts" in values else None,
        shared=values,
    )


def _problem(value: object, what: str, folder: Path) -> Problem:
    if isinstance(value, Mapping):
        return Problem.from_dict(with_data_in(folder, value))
    if not isinstance(value, str | PathLike | Problem):
        raise InputError(f"{what} must be a name from the catalogue or a problem file, not {quoted(value)}.")
    return load_problem(value, folder=folder)
