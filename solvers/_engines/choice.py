"""Which engine runs."""

from functools import cache

from broydenlab.problems import InputError

from .job import Engine

ENGINES = ("auto", "gmpy2", "native")


@cache
def _why_missing() -> str | None:
    try:
        from .native import player  # noqa: F401
    except ImportError:
        return "it was not built; install a C compiler and Python's headers, then install broydenlab again"
    except OSError as error:
        return f"it cannot reach gmpy2's MPFR ({error}); install gmpy2 from a wheel"
    return None


def native_missing() -> str | None:
    """The notice for users who get the gmpy2 engine without having asked for it."""
    why = _why_missing()
    return why and f"Using the gmpy2 engine: the native one gives the same rows far faster, but {why}."


def choose_engine(name: str) -> str:
    if name not in ENGINES:
        raise InputError(f"The engine must be auto, gmpy2 or native, not {name!r}.")
    if name == "native" and _why_missing():
        raise InputError(f"The native engine cannot run: {_why_missing()}.")
    if name == "gmpy2" or _why_missing():
        return "gmpy2"
    from .native.player import forced_version

    forced_version()
    return "native"


def get_engine(name: str) -> Engine:
    if choose_engine(name) == "native":
        from .native.player import play as on_native

        return on_native
    from .reference import play

    return play
