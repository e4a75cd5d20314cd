from typing import Any

MAX_LIMBS: int

def bind(
    library: str,
    functions: list[tuple[str, bool]],
    max_argument_exponent: int,
    in_limbs: Any,
    in_flint: Any,
    flint: str,
    /,
) -> None: ...
def versions() -> tuple[str, ...]: ...
def play(*parts: tuple[Any, ...]) -> tuple[int, int]: ...
def norms(*arguments: Any) -> None: ...
def orthogonalise(*arguments: Any) -> None: ...
