"""Performance profiles: every corner of each curve as data, and the shares at a few τ for a reader."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from broydenlab._analysis.contests.profiles import Curve, Profile
from broydenlab._presentation.result import Result
from broydenlab._presentation.sentences.caveats import INCOMPLETE, marked
from broydenlab._presentation.tables import SHARE, Column, Table, with_notes
from broydenlab.problems._door import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COSTS = {"steps": "steps", "evaluations": "evaluations of F", "work": "evaluations of F + n × Jacobians"}

_NEAR_TAUS, _FAR_TAUS = (1, 1.1, 1.25, 1.5, 2, 3, 4), (1, 1.5, 2, 4, 8, 16, 32, 64)
_LEGEND = (
    "A problem is a system with one start. An entry is the share of problems on which the method converged "
    "at no more than τ times the least cost of any method here, so ties count for each (Dolan and Moré). "
    "The largest area over log τ comes first."
)


class _Corner(NamedTuple):
    curve: Curve
    tau: float
    share: float
    solved: int


@dataclass(frozen=True)
class Performance(Result):
    profile: Profile

    @property
    def faults(self) -> list[str]:
        return self.profile.faults

    def data(self) -> Table:
        """A row for τ = 1 and for each τ at which a method's curve rises."""
        profile = self.profile
        rows = [
            _Corner(curve, *corner)
            for curve in profile.curves
            for corner in zip(curve.taus.tolist(), curve.shares.tolist(), curve.counts.tolist(), strict=True)
        ]
        columns = [
            Column("profile", lambda _: profile.by),
            Column("label", lambda row: row.curve.name),
            Column("method", lambda row: row.curve.cell.method.name),
            Column("tau", lambda row: row.tau),
            Column("share", lambda row: row.share if profile.problems else None),
            Column("count", lambda row: row.solved),
            Column("problems", lambda _: profile.problems),
            Column("complete", lambda _: not profile.faults),
        ]
        return Table(rows, columns)

    def tables(self, format: str) -> list[Table]:
        return profile_tables([self.profile])

    def figure(self) -> "Figure":
        from broydenlab._presentation.plots.profiles import profile_figure  # a table needs no Matplotlib

        return profile_figure(self.profile, _title(self.profile))


def profile_tables(profiles: Sequence[Profile]) -> list[Table]:
    """Of profiles that differ only in their cost."""
    return with_notes(list(map(_table, profiles)), _LEGEND, *_cautions(profiles[-1])) if profiles else []


def _title(profile: Profile) -> str:
    title = f"Performance profile by {COSTS[profile.by]}: {profile.problems:,} problem"
    title += f"{'s' * (profile.problems != 1)} of {counted(len(profile.starts), 'system')}"
    title += ", weighted by system" * (profile.weight == "system") + ", any root" * profile.any_root
    return marked(title, profile.faults)


def _table(profile: Profile) -> Table:
    def within(tau: float, heading: str) -> Column:
        return Column(heading, lambda curve: curve.at(tau) if profile.problems else None, SHARE)

    worst = profile.worst_ratio
    taus = [tau for tau in (_NEAR_TAUS if worst <= _NEAR_TAUS[-1] else _FAR_TAUS) if tau == 1 or tau < worst]
    counts = [Column("at other roots", lambda c: c.elsewhere), Column("unresolved", lambda c: c.unresolved)]
    columns = [*(within(tau, f"τ = {tau}") for tau in taus), within(worst, "converged")]
    columns += [count for count in counts if any(map(count.value, profile.curves))]
    return Table(profile.curves, columns, [Column("method", lambda curve: curve.name)], _title(profile))


def _cautions(profile: Profile) -> Iterator[str]:
    block, starts = profile.block, profile.starts
    if profile.unsolved:
        yield f"No method converged on {counted(profile.unsolved, 'problem')}."
    if any(curve.elsewhere for curve in profile.curves):
        rule = "a success" if profile.any_root else "a failure, unless --any-root is given"
        yield f"A run that reached a root other than the stated one counts as {rule}."
    if any(curve.unresolved for curve in profile.curves):
        yield "An unresolved run counts as a failure."
    if profile.weight == "start" and len(set(starts)) > 1:
        yield (
            f"The systems have from {min(starts):,} to {max(starts):,} starts, and weigh accordingly; "
            "--weight system makes them count equally."
        )
    if block.other_names:
        yield (
            f"Left out, as they did not run on all these problems: {', '.join(block.other_names)}. --only "
            "chooses the methods."
        )
    if block.other_groups:
        yield f"Left out, as not all these methods ran there: {counted(block.other_groups, 'set')} of starts."
    if profile.faults:
        yield INCOMPLETE
