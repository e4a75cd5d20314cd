"""The paper's single-run tables, from the start points that were fitted to them."""

import csv
import io
from decimal import Decimal
from pathlib import Path

RUNS = {
    "1": (1, "-0.00478765,-0.00191772", 2381),
    "3": (3, "-0.083185326,-0.017670097,-0.068383682", 2723),
    "4": (1, "-0.061995819,-0.03505722,-0.022351845", 28),
}
# After a fresh B₁ the tables show ‖B₁ − B₀‖ as ε₀. We follow the paper's text.
KNOWN_DIFFERENCES = {(example, "1", name) for example in "14" for name in ("eps", "r_eps")}


def within_one_unit(value, printed):
    if printed == 0:
        return value == 0
    return abs(value - printed) <= Decimal("1.5").scaleb(printed.as_tuple().exponent)  # before rounding


def test_the_papers_tables(cli_here):
    ours = {}
    for example, (series, start, last) in RUNS.items():
        result = cli_here(
            "single",
            "--problem",
            f"example{example}",
            f"--start={start}",
            "--series",
            series,
            "--format",
            "csv",
        )
        assert result.returncode == 0
        ours[example] = list(csv.DictReader(io.StringIO(result.stdout)))
        assert [int(line["k"]) for line in ours[example]] == list(range(last + 1))

    lines = (Path(__file__).parent / "published_single_runs.csv").read_text("utf-8").splitlines()
    entries, different = 0, set()
    for published in csv.DictReader(line for line in lines if not line.startswith("#")):
        example, k = published.pop("example"), published.pop("k")
        for name, printed in published.items():
            value = ours[example][int(k)][name]
            if printed == "-1":
                assert value == "", (example, k, name)
            elif printed:
                entries += 1
                if not within_one_unit(Decimal(value), Decimal(printed)):
                    different.add((example, k, name))
    assert entries == 966
    assert different == KNOWN_DIFFERENCES
