"""Telling the user that a campaign will be long, while it is still cheap to think again."""

from collections.abc import Callable

from broydenlab._scheduling.planner import Planner

_LONG_SECONDS = 60
_WORTH_CORRECTING = 1.5  # the factor by which an early forecast must be off to be given again
_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60))


class Forecast:
    """Speaks when the first cell is timed, and again if the last one makes a difference."""

    def __init__(self, planner: Planner, say: Callable[[str], None]) -> None:
        self._planner, self._say = planner, say
        self._said = 0.0
        self._final = False

    def update(self, workers: int) -> None:
        if self._final:
            return
        seconds, untimed = self._planner.seconds_left() / workers, self._planner.untimed_cells()
        self._final = not untimed and bool(self._said)
        if self._said:
            due = self._final and not 1 / _WORTH_CORRECTING < seconds / self._said < _WORTH_CORRECTING
        else:
            due = seconds >= _LONG_SECONDS
        if due:
            self._said, self._final = seconds, not untimed
            guess = f", if the cells that are not timed yet ({untimed:,}) are like the others" * bool(untimed)
            self._say(
                f"The remaining {self._planner.runs_left():,} runs will take about {in_round_terms(seconds)} "
                f"on {workers} worker{'s' * (workers > 1)}{guess}. Ctrl-C keeps what is finished."
            )


def in_round_terms(seconds: float) -> str:
    for name, length in _UNITS:
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {name}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"
