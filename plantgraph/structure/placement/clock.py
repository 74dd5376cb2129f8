"""The time limit of a search."""

import time

from plantgraph.progress import Progress

_FIRST_PASS_SECONDS = 3.0


class OutOfTime(Exception):
    """Ends a search, which then answers with the best that it has."""


class SearchClock:
    """Searches call `tick` between small steps. It also reports their progress."""

    def __init__(self, seconds: float, progress: Progress | None = None) -> None:
        self._start = time.monotonic()
        self._seconds = seconds
        self._progress = progress or Progress()

    @property
    def used(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return self._seconds - self.used

    def lasting(self, seconds: float) -> "SearchClock":
        """A clock for one stage of the work."""
        return SearchClock(seconds, self._progress)

    def for_first_pass(self) -> "SearchClock":
        """However little time is left, a first rough answer may take a few seconds."""
        return self.lasting(max(self.left, _FIRST_PASS_SECONDS))

    def tick(self, doing: str) -> None:
        self._progress.report("Placing sensors: %s", doing)
        if self.left <= 0:
            raise OutOfTime
