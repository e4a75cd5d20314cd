"""Fails unless the folders named hold the same rows, to the last bit, and some of those are kept runs."""

import sys

import pandas as pd

first, *others = (
    pd.read_parquet(path).sort_values(["cell", "run"], ignore_index=True) for path in sys.argv[1:]
)
assert first.kept.any()
for rows in others:
    pd.testing.assert_frame_equal(rows, first, check_exact=True)
print(f"The same {len(first)} rows in {len(sys.argv) - 1} folders.")
