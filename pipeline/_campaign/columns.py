"""The columns of a row, in their stored order."""

from broydenlab.solvers._door import Status

STATUSES = tuple(status.name.lower() for status in Status)

WINDOW_RATES = tuple(f"{rate}_{end}" for rate in ("r", "q", "r_eps", "q_eps") for end in ("min", "max"))
SPARSE = tuple(f"log10_{name}" for name in WINDOW_RATES)
"""Null while the plain float holds the rate, within 1e±300. Always stored, they would add 35 bytes a row."""

_RATES = ["q", "q_eps", *WINDOW_RATES]
_MAGNITUDES = ["residual", "error", "lambda1", "lambda2", "zeta_min", "zeta_max", "e_norm_min"]

COLUMNS: dict[str, str] = {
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
    **dict.fromkeys([*_RATES, "delta_min", "delta_max", "order"], "float64"),
    **dict.fromkeys([f"log10_{name}" for name in _MAGNITUDES + _RATES], "float64"),
    **dict.fromkeys(["evaluations", "jacobians", "factorisations"], "int32"),
}
