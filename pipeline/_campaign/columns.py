"""The columns that a folder stores, in their order. Each format lists its own, and never changes them."""

from broydenlab.solvers._door import Status

STATUSES = tuple(status.name.lower() for status in Status)

_WINDOW_RATES = ("r_min", "r_max", "q_min", "q_max", "r_eps_min", "r_eps_max", "q_eps_min", "q_eps_max")
_VALUES = (
    *("q", "q_eps", *_WINDOW_RATES, "delta_min", "delta_max", "order"),
    *("log10_residual", "log10_error", "log10_lambda1", "log10_lambda2", "log10_zeta_min", "log10_zeta_max"),
    *("log10_e_norm_min", "log10_q", "log10_q_eps", *(f"log10_{name}" for name in _WINDOW_RATES)),
)

FORMAT_1_COLUMNS: dict[str, str] = {
    "cell": "string",
    "problem": "string",
    "method": "string",
    "series": "int32",
    "j": "int32",
    "alpha": "float64",
    "beta": "float64",
    "run": "int64",
    "start": "list<float64>",
    "status": "string",
    "kept": "bool",
    "iterations": "int32",
    "bits": "int32",
    **dict.fromkeys(_VALUES, "float64"),
    **dict.fromkeys(("evaluations", "jacobians", "factorisations"), "int32"),
}
COLUMNS = FORMAT_1_COLUMNS | {"root": "string", "limit": "list<float64>"}
