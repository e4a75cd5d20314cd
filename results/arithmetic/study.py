"""Prints the table of README.md from the folder of campaign.toml, and draws its pictures."""

import statistics
import sys
from pathlib import Path

import broydenlab

RATES = {"example1": 0.618034, "example2": 0.618034, "example3": 0.754878}
REPLAYED, REPLAYED_IF_LONG = 21, 3
PICTURES = {
    "example1.png": "problem == 'example1' and arithmetic != 'float128'",
    "example4.png": "problem == 'example4'",
}
FORMATS = ["float16", "bfloat16", "float32", "float64", "float128"]


def steps_at_rate(folder, cell):
    """The median number of steps of a run whose q is within 0.002 of its limit."""
    count = REPLAYED_IF_LONG if cell.arithmetic == "float128" else REPLAYED
    runs = (broydenlab.replay(folder, cell.cell, run) for run in range(count))
    return statistics.median(int((abs(run.q - RATES[cell.problem]) <= 0.002).sum()) for run in runs)


def power_of_ten(log10):
    return f"{10 ** (log10 % 1):.0f}e{log10 // 1:.0f}"


folder = sys.argv[1]
everything = broydenlab.table(folder).fillna({"arithmetic": "exact"})
table = everything.query("arithmetic != 'exact'")
rows = broydenlab.load(folder)
print("| Example | Format | Steps at the rate | Leaves the exact run at | Least error | Commonest end |")
print("|---|---|---|---|---|---|")
for cell in sorted(table.itertuples(), key=lambda x: (x.problem, FORMATS.index(x.arithmetic))):
    ends = rows.status[rows.cell == cell.cell].value_counts(normalize=True)
    entries = [
        cell.problem[-1],
        f"`{cell.arithmetic}`",
        f"{steps_at_rate(folder, cell):,}" if cell.problem in RATES else "",
        f"{cell.left_exact_median:,.0f}",
        power_of_ten(cell.log10_least_error_median),
        f"`{ends.index[0]}`, {ends.iloc[0]:.0%}",
    ]
    print(f"| {' | '.join(entries)} |", flush=True)

for name, chosen in PICTURES.items():
    figure = broydenlab.plot_arithmetic(folder, cells=everything.query(chosen).cell)
    figure.savefig(Path(__file__).with_name(name), dpi=130)
