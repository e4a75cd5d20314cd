"""Methods and quantities given as FILE.py or FILE.py:NAME.

Only `CodeFiles.open` runs a file, and it is handed only what the user typed as a flag or passed as a keyword.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from broydenlab._campaign.typed.values import cut, names, several, unbracketed
from broydenlab.problems import InputError
from broydenlab.problems._door import quoted
from broydenlab.solvers import Method
from broydenlab.solvers._door import METHODS, get_method, is_own

_FILE = re.compile(r"(.+?\.py)(?::([^/]*))?", re.IGNORECASE | re.DOTALL)


class Sort(NamedTuple):
    """Of the things that a user's file may define. Each has a `name`."""

    noun: str
    plural: str
    keyword: str
    """The setting that takes them."""
    is_own: Callable[[object], bool]
    is_built_in: Callable[[str], bool]
    label: Callable[[Any], str]
    """What tables tell them apart by."""
    check: Callable[[Any], object]
    example: str
    """The line that defines one, with a place for its name."""


METHOD = Sort(
    "method",
    "methods",
    "method",
    lambda thing: isinstance(thing, Method) and is_own(thing),
    lambda word: word.lower() in (*METHODS, "all"),
    lambda method: method.label,
    get_method,
    'method = Method("{}", [step])',
)


class Named(NamedTuple):
    """A file, and one of the things in it or else all."""

    path: Path
    name: str | None

    @classmethod
    def by(cls, value: object, folder: Path = Path()) -> "Named | None":
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        if isinstance(text, str) and "\0" not in text and (found := _FILE.fullmatch(text.strip())):
            return cls(folder / os.path.expanduser(found[1]), (found[2] or "").strip() or None)
        return cls(folder / os.path.expanduser(value), None) if isinstance(value, os.PathLike) else None


@dataclass
class CodeFiles:
    """The files that the user has named for things of one sort, each run once."""

    sort: Sort = METHOD
    _defined: dict[str, dict[str, Any]] = field(default_factory=dict)  # by real path, then by variable
    _listed: set[str] = field(default_factory=set)  # those that a campaign file has asked for

    def opened(self, given: object, what: str, *, one: bool = False) -> Any:
        """`given`, with the things in each file in its place. With `one`, none may stand for several."""

        def in_file(named: Named) -> list[Any]:
            found = self._open(named)
            if one and len(found) > 1:
                raise InputError(
                    f"{named.path} defines the {self.sort.plural} {_listing(found)}; choose one, as in "
                    f"{what} {named.path}:{found[0].name}."
                )
            return found

        return self._replaced(given, what, in_file, Path())

    def already_open(self, given: object, what: str, folder: Path) -> Any:
        """The same for a campaign file, which may ask for code but not run it."""

        def in_file(named: Named) -> list[Any]:
            if (place := os.path.realpath(named.path)) not in self._defined:
                from shlex import quote

                noun, keyword = self.sort.noun, self.sort.keyword
                raise InputError(
                    f"It lists the {noun} file {named.path}, but code runs only if you name it yourself; "
                    f"if you trust that file, add --{keyword} {quote(str(named.path))} (from Python, "
                    f"{keyword}=)."
                )
            self._listed.add(place)
            return self._chosen(self._defined[place], named)

        return self._replaced(given, what, in_file, folder)

    def only_permit(self, given: object) -> bool:
        """Whether `given` is nothing but whole files that the campaign file lists, and so selects nothing."""
        files = [Named.by(value) for value in self._entries(given, self.sort.keyword, Path())]
        return all(file and not file.name and os.path.realpath(file.path) in self._listed for file in files)

    def _open(self, named: Named) -> list[Any]:
        if (place := os.path.realpath(named.path)) not in self._defined:
            self._defined[place] = self._defined_in(named.path)
            self._check_names([thing for file in self._defined.values() for thing in file.values()])
        return self._chosen(self._defined[place], named)

    def _replaced(
        self, given: object, what: str, in_file: Callable[[Named], list[Any]], folder: Path
    ) -> list[object] | None:
        if given is None:
            return None
        values: list[object] = []
        for value in self._entries(given, what, folder):
            if named := Named.by(value, folder):
                values += in_file(named)
            elif isinstance(value, Mapping) and (named := Named.by(value.get("name"), folder)):
                values += [{**value, "name": thing} for thing in in_file(named)]
            else:
                values.append(value)
        return values

    def _entries(self, given: object, what: str, folder: Path) -> Iterator[object]:
        """Like `names`, but the commas and spaces in the name of a file do not divide it."""

        def is_a_file(text: str) -> bool:
            named = Named.by(text, folder)
            return named is not None and os.path.exists(named.path)

        for value in several(given, what):
            if not isinstance(value, str) or ".py" not in value.lower():
                yield from names([value], what)
            elif is_a_file(value) and "," not in value.lower().rpartition(".py")[2]:
                yield value
            else:
                for part in filter(None, cut(unbracketed(value), ",;".__contains__)):
                    words = [str(word) for word in names(part, what)]
                    is_a_list = all(self.sort.is_built_in(word) or Named.by(word) for word in words)
                    yield from words if is_a_list and not is_a_file(part) else [part]

    def _defined_in(self, path: Path) -> dict[str, Any]:
        """The file's own, by the variable that holds each. Those of its imports count if it has none."""
        from broydenlab._campaign.methods.user_code import run_file

        module, helpers = run_file(path, self.sort.noun)
        found = dict(self._among(vars(module)))
        imported = [thing for helper in helpers for _, thing in self._among(vars(helper))]
        is_a_helper = any(os.path.realpath(h.__file__ or "") == os.path.realpath(path) for h in helpers)
        own = {key: thing for key, thing in found.items() if is_a_helper or thing not in imported} or found
        if not own:
            example = self.sort.example.format("mine" if self.sort.is_built_in(path.stem) else path.stem)
            raise InputError(f"{path} defines no {self.sort.noun}; end it with a line such as {example}.")
        return own

    def _among(self, variables: Mapping[str, object]) -> Iterator[tuple[str, Any]]:
        for variable, value in variables.items():
            if self.sort.is_own(value):
                yield variable, value
            elif isinstance(value, list | tuple | dict) and not variable.startswith("__"):
                for place, thing in enumerate(value.values() if isinstance(value, dict) else value):
                    if self.sort.is_own(thing):
                        yield f"{variable}[{place}]", thing

    def _chosen(self, defined: Mapping[str, Any], named: Named) -> list[Any]:
        """NAME is a thing's name, or else its variable."""
        things = list(dict.fromkeys(defined.values()))
        if named.name:
            same = [thing for thing in things if thing.name == named.name]
            alike = [thing for thing in things if _plain(thing.name) == _plain(named.name)]
            if not (found := same or ([defined[named.name]] if named.name in defined else alike)):
                raise InputError(
                    f"{named.path} has no {self.sort.noun} {quoted(named.name)}; it has {_listing(things)}."
                )
            things = found
        for thing in things:
            self._check(thing, named.path)
        return things

    def _check(self, thing: Any, path: Path) -> None:
        """Refuses now what the workers could not be sent."""
        from broydenlab._campaign.methods.user_code import pickled

        try:
            self.sort.check(thing)
            pickled(thing)
        except InputError as error:
            raise InputError(str(error) if f"({path}, line" in str(error) else f"{path}: {error}") from None
        except Exception as error:
            raise InputError(
                f"{path}: {self.sort.noun} {quoted(thing.name)} uses something that cannot be sent to a "
                f"worker ({error}); let its functions use only numbers, containers, functions and modules."
            ) from None

    def _check_names(self, things: Sequence[Any]) -> None:
        """Tables could not tell two of one name apart."""
        labelled: dict[str, object] = {}
        for thing in things:
            if labelled.setdefault(label := self.sort.label(thing), thing) is not thing:
                raise InputError(
                    f"Two {self.sort.plural} are both called {quoted(label)}; give each a name of its own."
                )


def open_methods(given: object, what: str, *, one: bool = False) -> Any:
    return CodeFiles().opened(given, what, one=one)


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")


def _listing(things: Sequence[Any]) -> str:
    return ", ".join(dict.fromkeys(thing.name for thing in things))
