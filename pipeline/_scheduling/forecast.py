"""Telling the user that a campaign will be long, while it is still cheap to think again."""

import math
from collections.abc import Callable

from broydenlab._scheduling.planner import Planner
from broydenlab._storage.busy import duration

_LONG_SECONDS = 60
_EARLY = 0.1  # of the work


class Forecast:
    """Speaks when every cell is timed. Before that it may warn, once, of the cells that are."""

    def __init__(self, planner: Planner, say: Callable[[str], None]) -> None:
        self._planner, self._say = planner, say
        self._warned = self._said = False

    def update(self, workers: int) -> float:
        """The seconds that are left, or NaN if they are not known."""
        if not (outlook := self._planner.outlook()):
            return math.nan
        runs = self._planner.runs_left()
        workers = max(min(workers, runs), 1)
        seconds, untimed = outlook.seconds / workers, outlook.untimed
        is_news = not untimed or (not self._warned and self._planner.spent < _EARLY * outlook.seconds)
        if seconds >= _LONG_SECONDS and is_news and not self._said:
            self._warned, self._said = True, not untimed
            more = f", and more for the cells that are not timed yet ({untimed:,})" * bool(untimed)
            self._say(
                f"The remaining {runs:,} runs will take {'at least' if untimed else 'about'} "
                f"{in_round_terms(seconds)} on {workers} worker{'s' * (workers > 1)}{more}. "
                "Ctrl-C keeps what is finished."
            )
        return math.nan if untimed else seconds


def in_round_terms(seconds: float) -> str:
    return duration(seconds) if seconds >= 120 else f"{max(round(seconds, -1), 10):.0f} seconds"
