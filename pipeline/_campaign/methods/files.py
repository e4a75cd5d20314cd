"""Methods given as FILE.py or FILE.py:NAME.

Only `open_methods` runs a file, and it is handed only what the user typed as a flag or passed as a keyword.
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


class Named(NamedTuple):
    """A file, and one of its methods or else all."""

    path: Path
    name: str | None

    @classmethod
    def by(cls, value: object, folder: Path = Path()) -> "Named | None":
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        if isinstance(text, str) and "\0" not in text and (found := _FILE.fullmatch(text.strip())):
            return cls(folder / os.path.expanduser(found[1]), (found[2] or "").strip() or None)
        return cls(folder / os.path.expanduser(value), None) if isinstance(value, os.PathLike) else None


@dataclass
class MethodFiles:
    """The files that the user has named, each run once."""

    _defined: dict[str, dict[str, Method]] = field(default_factory=dict)  # by real path, then by variable
    listed: set[str] = field(default_factory=set)
    """Those that a campaign file has asked for."""

    def open(self, named: Named) -> list[Method]:
        if (place := os.path.realpath(named.path)) not in self._defined:
            self._defined[place] = _defined_in(named.path)
            _check_names([method for file in self._defined.values() for method in file.values()])
        return _chosen(self._defined[place], named)

    def already_open(self, named: Named) -> list[Method]:
        """For a campaign file, which may ask for code but not run it."""
        if (place := os.path.realpath(named.path)) not in self._defined:
            from shlex import quote

            raise InputError(
                f"It lists the method file {named.path}, but code runs only if you name it yourself; if you "
                f"trust that file, add --method {quote(str(named.path))} (from Python, method=)."
            )
        self.listed.add(place)
        return _chosen(self._defined[place], named)

    def only_permit(self, given: object) -> bool:
        """Whether `given` is nothing but whole files that the campaign file lists, and so selects nothing."""
        files = [Named.by(value) for value in entries(given, "method")]
        return all(file and not file.name and os.path.realpath(file.path) in self.listed for file in files)


def open_methods(given: object, what: str, files: MethodFiles | None = None, *, one: bool = False) -> Any:
    """`given`, with the methods of each file in its place. With `one`, a file must not stand for several."""
    files = files or MethodFiles()

    def opened(named: Named) -> list[Method]:
        methods = files.open(named)
        if one and len(methods) > 1:
            raise InputError(
                f"{named.path} defines the methods {_listing(methods)}; choose one, as in "
                f"{what} {named.path}:{methods[0].name}."
            )
        return methods

    return with_methods(given, what, opened)


def with_methods(
    given: object, what: str, methods_of: Callable[[Named], list[Method]], folder: Path = Path()
) -> list[object] | None:
    if given is None:
        return None
    values: list[object] = []
    for value in entries(given, what, folder):
        if named := Named.by(value, folder):
            values += methods_of(named)
        elif isinstance(value, Mapping) and (named := Named.by(value.get("name"), folder)):
            values += [{**value, "name": method} for method in methods_of(named)]
        else:
            values.append(value)
    return values


def entries(given: object, what: str, folder: Path = Path()) -> Iterator[object]:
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
                is_a_list = all(word.lower() in (*METHODS, "all") or Named.by(word) for word in words)
                yield from words if is_a_list and not is_a_file(part) else [part]


def _defined_in(path: Path) -> dict[str, Method]:
    """The file's own methods, by the variable that holds each. Those of its imports count if it has none."""
    from broydenlab._campaign.methods.user_code import run_file

    module, helpers = run_file(path)
    found = dict(_methods_among(vars(module)))
    imported = [method for helper in helpers for _, method in _methods_among(vars(helper))]
    is_a_helper = any(os.path.realpath(h.__file__ or "") == os.path.realpath(path) for h in helpers)
    own = {key: method for key, method in found.items() if is_a_helper or method not in imported} or found
    if not own:
        raise InputError(
            f"{path} defines no method; end it with a line such as "
            f'method = Method("{"mine" if path.stem in METHODS else path.stem}", [step]).'
        )
    return own


def _methods_among(variables: Mapping[str, object]) -> Iterator[tuple[str, Method]]:
    for variable, value in variables.items():
        if isinstance(value, Method) and is_own(value):
            yield variable, value
        elif isinstance(value, list | tuple | dict) and not variable.startswith("__"):
            for place, thing in enumerate(value.values() if isinstance(value, dict) else value):
                if isinstance(thing, Method) and is_own(thing):
                    yield f"{variable}[{place}]", thing


def _chosen(defined: Mapping[str, Method], named: Named) -> list[Method]:
    """NAME is a method's name, or else its variable."""
    methods = list(dict.fromkeys(defined.values()))
    if named.name:
        same = [method for method in methods if method.name == named.name]
        alike = [method for method in methods if _plain(method.name) == _plain(named.name)]
        if not (found := same or ([defined[named.name]] if named.name in defined else alike)):
            raise InputError(f"{named.path} has no method {quoted(named.name)}; it has {_listing(methods)}.")
        methods = found
    for method in methods:
        _check(method, named.path)
    return methods


def _check(method: Method, path: Path) -> None:
    """Refuses now what the workers could not be sent."""
    from broydenlab._campaign.methods.user_code import pickled

    try:
        get_method(method)
        pickled(method)
    except InputError as error:
        raise InputError(str(error) if f"({path}, line" in str(error) else f"{path}: {error}") from None
    except Exception as error:
        raise InputError(
            f"{path}: method {quoted(method.name)} uses something that cannot be sent to a worker ({error}); "
            "let its functions use only numbers, containers, functions and modules."
        ) from None


def _check_names(methods: Sequence[Method]) -> None:
    """Tables could not tell two methods of one name apart."""
    steps: dict[str, object] = {}
    for method in methods:
        if steps.setdefault(method.label, method) is not method:
            raise InputError(
                f"Two methods are both called {quoted(method.label)}; give each a name of its own."
            )


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")


def _listing(methods: Sequence[Method]) -> str:
    return ", ".join(dict.fromkeys(method.name for method in methods))
