"""The methods by name."""

from collections.abc import Mapping
from difflib import get_close_matches

from broydenlab.problems import InputError

from .accelerated import KELLEY_SURESH, SMP
from .broyden import BMP, BROYDEN
from .method import BuiltIn, Method
from .newton import CHORD, EXTRAPOLATED_NEWTON, NEWTON, NEWTON_ANDERSON

METHODS: dict[str, Method] = {
    method.name: method
    for method in (BMP, BROYDEN, SMP, KELLEY_SURESH, NEWTON, CHORD, EXTRAPOLATED_NEWTON, NEWTON_ANDERSON)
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
    elif method.name in METHODS and not isinstance(method, BuiltIn):
        raise InputError(f"The name {method.name!r} belongs to a built-in method; give yours another.")
    return method._with_options(options or {})
