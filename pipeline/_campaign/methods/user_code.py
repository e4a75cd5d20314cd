"""Runs a user's Python file, and pickles what it defines by value, since workers may not have the file."""

import importlib
import io
import os
import sys
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from broydenlab._deadline import USER_CODE_SECONDS, Overtime, deadline
from broydenlab.problems import InputError
from broydenlab.problems._door import decoded, quoted

_running: list[Path] = []


class Executed(NamedTuple):
    module: ModuleType
    helpers: list[ModuleType]
    """The modules that lie beside the file, and have been imported."""


def run_file(path: Path, noun: str) -> Executed:
    """Whatever goes wrong is an InputError that names the file and the line."""
    source, place = _source(path, noun), path.resolve()
    if place in _running:
        raise InputError(
            f'{path} runs itself as a {noun} file; put that call under `if __name__ == "__main__":`.'
        )
    module = ModuleType(f"method_file_{uuid.uuid4().hex}")
    module.__file__ = str(path)
    _running.append(place)
    try:
        # Standard output is for data.
        with _importing_beside(module, place.parent) as helpers, redirect_stdout(sys.stderr):
            code = compile(source, str(path), "exec", dont_inherit=True)
            with deadline(USER_CODE_SECONDS):
                exec(code, vars(module))
    except (Exception, SystemExit, Overtime) as error:
        raise InputError(_sentence(error, path)) from error
    finally:
        _running.pop()
    return Executed(module, helpers)


def _source(path: Path, noun: str) -> str:
    try:
        return decoded(path.read_bytes())
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise InputError(f"{path}: {error}") from None
        cause = (getattr(error, "strerror", None) or str(error)).lower()
        raise InputError(f"{path}: cannot read it ({cause}); give the path of the {noun}'s file.") from None


@contextmanager
def _importing_beside(module: ModuleType, folder: Path) -> Iterator[list[ModuleType]]:
    """The folder comes last on the path, so none of its files can stand in for an installed module.

    Its modules are forgotten afterwards and leave no bytecode, so that the next time sees any edit.
    """
    before, helpers, writes_none = set(sys.modules), list[ModuleType](), sys.dont_write_bytecode
    sys.modules[module.__name__] = module  # dataclasses look for it there
    sys.path.append(str(folder))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield helpers
    finally:
        sys.dont_write_bytecode = writes_none
        del sys.modules[module.__name__]
        if str(folder) in sys.path:
            del sys.path[-1 - sys.path[::-1].index(str(folder))]
        for name, helper in _modules_in(folder).items():
            helpers.append(helper)
            if name in before:
                cloudpickle.register_pickle_by_value(helper)
            else:
                del sys.modules[name]


def _modules_in(folder: Path) -> dict[str, ModuleType]:
    """Those in Python source whose names lead from this folder to their files. Libraries are none of them."""
    if any(folder.glob("*.dist-info")) or folder == Path(os.__file__).resolve().parent:
        return {}
    near = {name.removesuffix(".py") for name in os.listdir(folder)} - {"broydenlab", "__main__"}
    found = {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in near:
            stem, file = folder.joinpath(*name.split(".")), getattr(module, "__file__", None)
            places = [file] if file else getattr(module, "__path__", ())
            own = {place.resolve() for place in (stem, stem.with_suffix(".py"), stem / "__init__.py")}
            if any(Path(place).resolve() in own for place in places):
                found[name] = module
    return found


def _sentence(error: BaseException, path: Path) -> str:
    """The line is the innermost one that the user wrote."""
    if isinstance(error, SyntaxError) and error.lineno:
        shown = f", in {quoted(error.text.strip())}" if error.text and error.text.strip() else ""
        return f"{error.filename}, line {error.lineno}: this is not valid Python ({error.msg}){shown}."
    folder = path.resolve().parent
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == str(path) or Path(frame.filename).parent == folder
    ]
    place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else str(path)
    if isinstance(error, InputError):
        return str(error) if str(error).startswith(place) else f"{place}: {error}"
    if isinstance(error, Overtime):
        return (
            f"{place}: the file has run for {USER_CODE_SECONDS} s, and was at this line; give each loop an "
            'end, and put long work under `if __name__ == "__main__":`.'
        )
    if isinstance(error, SystemExit):
        return f'{place}: this ends the program; put it under `if __name__ == "__main__":`.'
    return f"{place}: {type(error).__name__}: {str(error).rstrip('.')}{_hint(error)}."


def _hint(error: BaseException) -> str:
    from broydenlab import solvers

    if isinstance(error, NameError) and error.name in solvers.__all__:
        return f"; add `from broydenlab.solvers import {error.name}`"
    if isinstance(error, ImportError) and error.name == "broydenlab":
        return "; the words of methods and quantities are in broydenlab.solvers"
    if isinstance(error, ImportError) and error.name == "broydenlab.solvers":
        return f"; it has {', '.join(solvers.__all__)}"
    return ""


_CACHED = type(cache(len))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """A function under `functools.cache` would go by its name, which only its own module knows."""
        if isinstance(thing, _CACHED) and not _is_importable(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _is_importable(module: str) -> bool:
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return module in sys.modules and module not in by_value


def _cached(function: Any, parameters: Any) -> Any:
    return lru_cache(**parameters)(function)


def pickled(thing: object) -> bytes:
    with io.BytesIO() as file:
        _Pickler(file).dump(thing)
        return file.getvalue()
