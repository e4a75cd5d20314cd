"""The built-in methods by name, and how any method is described in a folder and restored from one."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NoReturn

from broydenlab.problems import InputError, Problem

from .accelerated import KELLEY_SURESH, SMP
from .anderson import ANDERSON, NEWTON_ANDERSON, PICARD, SAFEGUARDED_ANDERSON
from .broyden import BAD_BROYDEN, BMP, BROYDEN
from .curved import CHEBYSHEV, HALLEY, SCHROEDER, TENSOR
from .differences import OSTROWSKI, STEFFENSEN
from .fitting import FAN_YUAN, GAUSS_NEWTON, TRUST_REGION_LM
from .krylov import NEWTON_GMRES
from .method import BuiltIn, Method
from .minimising import BARZILAI_BORWEIN, BFGS, DFP, L_BFGS, PSB, SR1, STEEPEST_DESCENT
from .newton import CHORD, EXTRAPOLATED_NEWTON, NEWTON, SHAMANSKII
from .options import stored_options
from .regularised import DOGLEG, LEVENBERG_MARQUARDT

_RESERVED = (BMP, BROYDEN, SMP, KELLEY_SURESH, NEWTON, CHORD, EXTRAPOLATED_NEWTON, NEWTON_ANDERSON)
"""Users' methods may bear any other name: stored ones have those of the later built-in methods."""

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        *_RESERVED,
        *(BAD_BROYDEN, SHAMANSKII, ANDERSON, SAFEGUARDED_ANDERSON, LEVENBERG_MARQUARDT, DOGLEG),
        *(TENSOR, HALLEY, CHEBYSHEV, SCHROEDER, OSTROWSKI, STEFFENSEN),
        *(PICARD, NEWTON_GMRES, GAUSS_NEWTON, FAN_YUAN, TRUST_REGION_LM),
        *(BFGS, DFP, SR1, PSB, L_BFGS, BARZILAI_BORWEIN, STEEPEST_DESCENT),
    )
}


def get_method(method: str | Method, options: Mapping[str, object] | None = None) -> Method:
    """A method with its options set and checked."""
    if not isinstance(method, Method):
        name = str(method).strip().lower().replace("_", "-")
        if name not in METHODS:
            near = get_close_matches(name, METHODS, n=1)
            advice = f"did you mean {near[0]}?" if near else f"choose one of {', '.join(METHODS)}."
            raise InputError(f"There is no method {method!r}; {advice}")
        method = METHODS[name]
    elif METHODS.get(method.name) in _RESERVED and not isinstance(method, BuiltIn):
        raise InputError(f"The name {method.name!r} belongs to a built-in method; give yours another.")
    return method._with_options(options or {})


class Absent(Method):
    """A user's method as a folder describes it. A folder is data, so it holds no code to run."""

    def __init__(self, stored: Mapping[str, Any]) -> None:
        matrix = self._refuse if stored["has_matrix"] else None
        super().__init__(
            stored["name"], [self._refuse], matrix=matrix, options=stored_options(stored["options"])
        )
        self._fingerprint = stored["fingerprint"], stored["takes_beta"]
        self._complex_fingerprint = self._rounded_fingerprint = stored["fingerprint"]
        self._serial, self._stored_outline = None, stored.get("outline")

    @property
    def needs_residuals(self) -> bool:
        return False

    @property
    def rounds(self) -> bool:
        return False

    @property
    def outline_digest(self) -> str | None:
        return self._stored_outline

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            f"Method {self.name!r} is not built in, and a folder holds no code; pass the method again, "
            "with --method FILE.py (from Python, method=)."
        )


def is_own(method: Method) -> bool:
    """Whether a user wrote it. It may have the name of a built-in method that was added later."""
    return not isinstance(method, BuiltIn)


def lacks_code(method: Method) -> bool:
    return isinstance(method, Absent)


def are_known_to_differ(method: Method, other: Method) -> bool:
    """For two of one fingerprint, which may still differ in their work, or in a branch of `if_larger`."""
    return len({method.outline_digest, other.outline_digest} - {None}) > 1


def describe_method(method: Method, problem: Problem, is_rounded: bool = False) -> dict[str, Any]:
    stored: dict[str, Any] = {"name": method.name, "options": dict(method.options)}
    if is_own(method):
        stored |= {
            "fingerprint": method._fingerprint_for(problem, is_rounded),
            "takes_beta": method.takes_beta,
        }
        stored |= {"has_matrix": method.has_matrix}
    return stored


def restore_method(stored: Mapping[str, Any]) -> Method:
    return (
        Absent(stored)
        if "fingerprint" in stored
        else get_method(stored["name"], stored_options(stored["options"]))
    )
