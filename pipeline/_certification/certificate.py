"""The outcome of `certify`, which the folder keeps for its report."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

import xxhash

from broydenlab._storage.disk import explained, make_directory, write_atomically
from broydenlab._storage.folder import Folder
from broydenlab._storage.shard import Shard
from broydenlab.solvers._door import Proof, largest_bounds

VERDICTS = ("proved", "refuted", "open")

_FILE = "certificate.json"
_MOST_EXCEPTIONS = 10  # of one verdict in one cell


@dataclass
class CellCertificate:
    """`shards` is a digest of the files that it holds for."""

    shards: str
    stored: int
    extremes: int
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(VERDICTS, 0))
    extremes_proved: int = 0
    log10_zero_bound: float | None = None
    exceptions: list[tuple[int, str, str]] = field(default_factory=list)  # run, verdict and reason
    assuming: int = 0  # of the proved runs
    assumed: dict[str, float] = field(default_factory=dict)  # by those to be 0, with log₁₀ of a bound

    def add(self, run: int, proof: Proof, is_extreme: bool) -> None:
        self.counts[proof.verdict] += 1
        self.extremes_proved += is_extreme and proof.verdict == "proved"
        if proof.verdict != "proved" and self.counts[proof.verdict] <= _MOST_EXCEPTIONS:
            self.exceptions.append((run, proof.verdict, proof.reason))
        if proof.verdict == "proved" and proof.assumed:
            self.assuming, self.assumed = self.assuming + 1, largest_bounds(self.assumed, proof.assumed)
        bounds = [bound for bound in (self.log10_zero_bound, proof.log10_zero_bound) if bound is not None]
        self.log10_zero_bound = max(bounds, default=None)


Certificate = dict[str, CellCertificate]
"""By the id of the cell."""


def digest(shards: Iterable[Shard]) -> str:
    """A shard's name holds its checksum, so this changes with any row."""
    return xxhash.xxh3_64_hexdigest(" ".join(shard.name for shard in shards).encode())


def save(folder: Folder, certificate: Certificate) -> None:
    text = json.dumps({name: asdict(cell) for name, cell in certificate.items()}, indent=1)
    with explained(folder.path):
        make_directory(folder.extras)
        write_atomically(folder.extras / _FILE, text.encode(), folder.extras)


def still_valid(folder: Folder) -> Certificate | None:
    """The saved outcome for the cells whose shards are the same as then. None if there is none to be read."""
    try:
        saved = json.loads((folder.extras / _FILE).read_bytes())
        cells = {cell.id: (cell, _checked(saved[cell.id])) for cell, _ in folder.cells if cell.id in saved}
    except (OSError, ValueError, TypeError, LookupError, RecursionError):
        return None
    return {
        name: found for name, (cell, found) in cells.items() if found.shards == digest(folder.shards(cell))
    }


def _checked(entry: dict) -> CellCertificate:
    """Raises if the entry is not as `save` writes it. So one that does not list its assumptions is void."""
    bound = entry["log10_zero_bound"]
    return CellCertificate(
        shards=str(entry["shards"]),
        stored=int(entry["stored"]),
        extremes=int(entry["extremes"]),
        counts={verdict: int(entry["counts"][verdict]) for verdict in VERDICTS},
        extremes_proved=int(entry["extremes_proved"]),
        log10_zero_bound=None if bound is None else float(bound),
        exceptions=[(int(run), str(verdict), str(reason)) for run, verdict, reason in entry["exceptions"]],
        assuming=int(entry["assuming"]),
        assumed={str(what): float(size) for what, size in dict(entry["assumed"]).items()},
    )
