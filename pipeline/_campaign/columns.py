"""The columns of a row, in their stored order."""

from broydenlab.solvers._door import VALUES, WORK, Status

STATUSES = tuple(status.name.lower() for status in Status)

SPARSE = tuple(value.name for value in VALUES if value.sparse)
WINDOW_RATES = tuple(name.removeprefix("log10_") for name in SPARSE)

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
    **{value.name: "float64" for value in VALUES},
    **dict.fromkeys(WORK, "int32"),
}
COLUMNS = FORMAT_1_COLUMNS | {"root": "string", "limit": "list<float64>"}
