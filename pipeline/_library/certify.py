"""`broydenlab.certify`."""

from os import PathLike
from typing import Unpack

import numpy as np
import pandas as pd

from broydenlab._campaign.declared import Cluster, ForCertify
from broydenlab._campaign.declaring import part
from broydenlab._campaign.keywords import with_keywords
from broydenlab._campaign.stored_code import given_methods
from broydenlab._certification.certifying import certify_folder
from broydenlab._presentation.labels import warn_incomplete
from broydenlab._presentation.notebook import shown_as
from broydenlab._presentation.proof_tables import proof_tables, verdict
from broydenlab._scheduling.options import Options


@with_keywords
def certify(
    path: str | PathLike[str],
    *,
    all: bool = False,
    **given: Unpack[ForCertify],
) -> pd.DataFrame:
    """Prove a folder's rows in ball arithmetic, with a row for each `cell` and `run` that was tried.

    It tries the runs behind the table's extremes and a sample of each status, or `all`. The `verdict` is
    proved, refuted or open, and the last two have a `reason`. A proof has one if it assumes that something is
    0: it says what, and with which bound. Where a proved row stores 0, the true value is at most 10 to the
    `log10_zero_bound`. `attrs` has `refuted`, true if any run is, and a `message`.

    A folder does not store code, so the runs of a method of your own are open without that `method`.
    """
    found = certify_folder(path, all, Options(**part(Cluster, given)), given_methods(given.get("method")))
    warn_incomplete(found.faults)
    frame = pd.DataFrame(
        [(cell, run, proof.verdict, proof.reason) for cell, run, proof in found.proofs],
        columns=["cell", "run", "verdict", "reason"],
    )
    frame["log10_zero_bound"] = np.array([proof.log10_zero_bound for *_, proof in found.proofs], float)
    frame.attrs.update(refuted=found.is_refuted, message=verdict(found.certificate))
    return shown_as(
        frame, lambda: [verdict(found.certificate), *proof_tables(found.cells, found.certificate)]
    )
