"""Progress of long work, logged to the logger `plantgraph` and at most once every few seconds."""

import logging
import time

_INTERVAL = 3.0


class Progress:
    """Silent for work that ends within the first interval."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _INTERVAL

    def report(self, message: str, *values: object) -> None:
        if time.monotonic() >= self._due:
            logging.getLogger("plantgraph").info(message, *values)
            self._due = time.monotonic() + _INTERVAL
