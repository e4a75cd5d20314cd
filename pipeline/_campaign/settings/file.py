"""Campaign files: settings at the top level, and `[[group]]` tables that depart from them.

Flags act on a file in two ways: a value that the file has selects, and any other overrides.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from broydenlab._campaign.methods.choice import MethodChoice, check_options_are_used
from broydenlab._campaign.methods.files import CodeFiles
from broydenlab._campaign.settings.declared import CampaignSettings, Computing
from broydenlab._campaign.settings.declaring import settings_of
from broydenlab._campaign.settings.group import PAPER_ALPHAS, Settings, read_settings
from broydenlab._campaign.settings.variants import SERIES, chosen_methods
from broydenlab._campaign.typed.values import several
from broydenlab.problems import InputError, Problem
from broydenlab.problems._door import POSINGS, near_miss, quoted, users_toml
from broydenlab.solvers._door import is_own

_KEYS = settings_of(CampaignSettings)
# A key is spelled like its keyword. One that takes a list may be in the singular or the plural.
_SPELLINGS = {
    **{
        f"{key}{'es' if key.endswith('ch') else 's'}": key
        for key, setting in _KEYS.items()
        if setting.many and not key.endswith("s")
    },
    **{key.removesuffix("s"): key for key, setting in _KEYS.items() if setting.pairs},
    **{key: key for key in _KEYS},
    **{"group": "group", "groups": "group"},
}
_FLAGS_ONLY = {"out": "--out"} | {
    name: setting.flag for name, setting in settings_of(Computing).items() if not setting.python_only
}
_SYNONYMS = {
    "tolerance": "tol",
    "precision": "digits",
    "samples": "runs",
    "bounds": "box",
    "atol": "tol",
    "xtol": "step_tol",
    "cell": "group",
    "cells": "group",
}


@dataclass(frozen=True)
class CampaignFile:
    top: Settings
    own: tuple[Settings, ...]
    """What each group sets itself. A file without groups has one that sets nothing."""

    @property
    def groups(self) -> list[Settings]:
        return [own.over(self.top) for own in self.own]


def read_campaign_file(path: str | PathLike[str], code: Sequence[CodeFiles] = ()) -> CampaignFile:
    """`code` has the Python files that the user has named. The campaign may list those, and no others."""
    path = _file_path(path)
    with users_toml(path) as document, naming(path):
        if not document.keys().isdisjoint(POSINGS):
            raise InputError("This is a problem file, not a campaign file; give it after --problem.")
        top, spelled = _known_keys(document)
        tables = several(top.pop("group", {}), "group")
        file = CampaignFile(
            _settings(top, spelled, path.parent, code),
            tuple(_group(table, number, path.parent, code) for number, table in enumerate(tables, 1)),
        )
        methods = [[choice.method for choice in chosen_methods(group)] for group in file.groups]
        check_options_are_used(file.top.options, [method for group in methods for method in group])
        for own, group in zip(file.own, methods, strict=True):
            check_options_are_used(own.options, group)
    return file


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Say in an error where it was found."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _file_path(given: object) -> Path:
    """Catch what users put where the campaign file stands, by mistake."""
    if not isinstance(given, str | PathLike):
        raise InputError(f"{quoted(given)} is not the path of a campaign file; pass a problem as `problem=`.")
    if os.path.isdir(given):
        raise InputError(f"{given} is a folder, not a campaign file; give it after --out, or to `rerun`.")
    if not Path(given).suffix and not os.path.exists(given):
        raise InputError(
            f"There is no campaign file {quoted(given)}; any other value needs a flag of its own, "
            "as in --problem example1 --j 1 --j 2."
        )
    return Path(given)


def _group(table: object, number: int, folder: Path, code: Sequence[CodeFiles]) -> Settings:
    with naming(f"group {number}"):
        if not isinstance(table, Mapping):
            raise InputError(f"A group must be a table that starts with [[group]], not {quoted(table)}.")
        given, spelled = _known_keys(table)
        if "group" in given:
            raise InputError("Groups cannot be nested; start each one with [[group]].")
        return _settings(given, spelled, folder, code)


def _settings(
    given: dict[str, object], spelled: dict[str, str], folder: Path, code: Sequence[CodeFiles]
) -> Settings:
    for files in code:
        if (key := files.sort.keyword) in given:
            given[key] = files.already_open(given[key], spelled[key], folder)
    return read_settings(given, spelled.__getitem__, folder)


def _known_keys(table: Mapping[str, object]) -> tuple[dict[str, object], dict[str, str]]:
    """The table under the names of the settings, and how the file spells each."""
    given: dict[str, object] = {}
    spelled: dict[str, str] = {}
    for written, value in table.items():
        word = written.replace("-", "_").replace(" ", "_")
        if word not in _SPELLINGS:
            raise InputError(f"Unknown key {quoted(written)}; {_advice(word)}")
        key = _SPELLINGS[word]
        if key in given:
            raise InputError(f"{spelled[key]} and {written} are the same key; keep one.")
        given[key], spelled[key] = value, written
    return given, spelled


def _advice(word: str) -> str:
    if word in _FLAGS_ONLY:
        return f"it does not change the rows, so give it as the flag {_FLAGS_ONLY[word]}."
    if near := near_miss(word, [*_SPELLINGS, *_SYNONYMS]):
        return f"did you mean {_SYNONYMS.get(near, near)!r}?"
    return f"the keys are {', '.join(_KEYS)} and group."


def select(file: CampaignFile, flags: Settings) -> list[Settings]:
    """The groups to run."""
    groups = file.groups
    if flags.problems:
        groups = [group for problem in flags.problems for group in _with_problem(file, problem)]
    if flags.methods:
        groups = [group for choice in flags.methods for group in _with_method(groups, choice)]
    if flags.alphas:
        groups = [group for alpha in flags.alphas for group in _with_alpha(groups, alpha)]
    rest = replace(flags, problems=None, methods=None, alphas=None)
    return [_with_flag_options(rest.over(group), flags) for group in groups]


def _with_problem(file: CampaignFile, problem: Problem) -> list[Settings]:
    """A problem that is new to the file joins the groups that name none of their own, or the top level."""
    having = [g for g in file.groups if any(own.key == problem.key for own in g.problems or ())]
    general = [own.over(file.top) for own in file.own if not own.problems]
    return [replace(group, problems=(problem,)) for group in having or general or [file.top]]


def _with_method(groups: Sequence[Settings], choice: MethodChoice) -> list[Settings]:
    name = choice.method.name
    selected = []
    for group in groups:
        if group.methods:
            own = [
                MethodChoice(choice.method, {**listed.options, **choice.options}, listed.is_of_all)
                for listed in group.methods
                if listed.method.name == name and is_own(listed.method) == is_own(choice.method)
            ]
            selected += [replace(group, methods=tuple(own))] if own else []
        elif any(implied.method.name == name for implied in chosen_methods(group)):
            series = group.series and tuple(s for s in group.series if SERIES[s][0] == name)
            selected.append(replace(group, methods=(choice,), series=series))
    return selected or [replace(group, methods=(choice,)) for group in groups]


def _with_alpha(groups: Sequence[Settings], alpha: str) -> list[Settings]:
    having = [
        group
        for group in groups
        if not (group.box or group.starts) and alpha in (group.alphas or PAPER_ALPHAS)
    ]
    return [replace(group, alphas=(alpha,), box=None, starts=None) for group in having or groups]


def _with_flag_options(group: Settings, flags: Settings) -> Settings:
    """An option given as a flag also beats one that the file sets for a single method."""
    if not group.methods:
        return group
    methods = tuple(replace(choice, options={**choice.options, **flags.options}) for choice in group.methods)
    return replace(group, methods=methods)
