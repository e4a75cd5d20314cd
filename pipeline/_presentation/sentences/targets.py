"""What a run must reach to have converged, and every phrase that depends on that.

It is the stated root, or any root if none is stated. In a folder of format 1 it is any point within 1e-10 of
the stated root.
"""

from dataclasses import dataclass, replace

from broydenlab.solvers._door import Task

_NO_STATIONARY = (
    "No run reached a stationary point. f may have no minimum, or none that these starts lead to."
)
_NO_ROOT = "No run reached a root. The system may have no real root, or none that these starts lead to."


@dataclass(frozen=True)
class Target:
    """The defaults are for a stated root."""

    names_roots: bool = True
    """Whether a row names the root that its run reached."""
    unused_status: str = "no_root"

    root: str = "the root"
    start_anew: str = "Start closer to the root"

    # Of many runs
    converged: str = "those"
    others: str = "rest"
    failed: str = "rest"
    without_limit: str = "runs that reached no root"
    none_listed: str = "No run reached a root."
    none_converged: str = ""
    """A note under a table of outcomes."""

    # Of runs with the status other_root
    elsewhere: str = "reached another root"
    all_elsewhere: str = (
        "In some cells every run that stopped was approaching another root, or none; `broydenlab roots` says "
        "which."
    )
    if_elsewhere: str = (
        "`broydenlab roots` lists the roots that they reached. To measure each run at its own, leave the "
        "root out of the problem; or {closer}"
    )
    one_elsewhere: str = ""
    """Where no limit explains it."""
    about_roots: str = ""
    """A note under the list of roots."""


STATED_ROOT = Target()
ANY_ROOT = Target(
    unused_status="other_root",
    root="a root",
    start_anew="Try another start",
    converged="all that converged",
    others="other runs",
    failed="runs that failed",
    none_listed=_NO_ROOT,
    none_converged=_NO_ROOT,
)
ANY_STATIONARY = replace(ANY_ROOT, none_listed=_NO_STATIONARY, none_converged=_NO_STATIONARY)
NEAR_THE_ROOT = Target(
    names_roots=False,
    without_limit="runs that ended elsewhere",
    none_listed="No run ended at the stated root.",
    elsewhere="met the tolerance away from the root",
    all_elsewhere=(
        "In some cells every run that met the tolerance had an error above 1e-10, and so counts as other "
        "root. At a singular root the error is far larger than the residual: try a lower --tol."
    ),
    if_elsewhere=(
        "in a folder of format 1 a run must end within 1e-10 of the root. A new folder has no such rule; or "
        "{closer}"
    ),
    one_elsewhere=(
        "the residual {residual} meets the tolerance at k = {k}, but the error is {error}, and a folder of "
        "format 1 asks for at most 1e-10. This is another root, or F is small far from the root; merge the "
        "folder into a later format, or run the cell into a new one, to learn which"
    ),
    about_roots=(
        "This folder has format 1, whose rows name no root. Listed are the runs that ended within 1e-10 of "
        "the stated one. {upgrading} makes a copy that has the root of every run."
    ),
)


def target_of(*tasks: Task) -> Target:
    """Of tasks from one folder. If any of them states a root, they are spoken of as if all did."""
    if any(task.by_distance for task in tasks):
        return NEAR_THE_ROOT
    if any(task.problem.has_root for task in tasks):
        return STATED_ROOT
    return ANY_STATIONARY if all(task.problem.local.objective for task in tasks) else ANY_ROOT
