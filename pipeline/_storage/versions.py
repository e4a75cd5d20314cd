"""The versions of the software that makes rows."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from broydenlab._version import __version__


@cache
def library_versions() -> dict[str, str]:
    versions = {"broydenlab": __version__, "python": platform.python_version()}
    for name in ("gmpy2", "python-flint", "numpy", "pyarrow", "distributed"):
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            versions[name] = "missing"
    return versions
