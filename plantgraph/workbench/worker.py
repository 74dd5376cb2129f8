"""A process that does tasks: a line of JSON in, and lines of progress and then the answer out."""

import json
import logging
import os
import queue
import signal
import threading
import traceback
from collections.abc import Iterable
from typing import Any

from plantgraph.errors import PlantgraphError
from plantgraph.results import plain
from plantgraph.workbench.tasks import Tasks


def _listen(lines: Iterable[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    """When the server is gone, so is the worker, even in the middle of a task."""
    for line in lines:
        requests.put(line)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # No library may touch the two pipes, by printing or by looking at its input.
    lines, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(message: dict[str, Any]) -> None:
        answers.write(json.dumps(plain(message)) + "\n")
        answers.flush()

    class Progress(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send({"progress": record.getMessage()})

    logging.getLogger("plantgraph").addHandler(Progress())
    logging.getLogger("plantgraph").setLevel(logging.INFO)
    tasks, requests = Tasks(), queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(lines, requests), daemon=True).start()
    while True:
        request = json.loads(requests.get())
        try:
            tasks.take(*request["about"])
            send({"result": getattr(tasks, request["task"])(**request["options"])})
        except PlantgraphError as error:
            send({"error": str(error)})
        except Exception as error:
            traceback.print_exc()
            send({"error": f"This failed through a mistake in plantgraph ({error!r}). Please report it."})


if __name__ == "__main__":
    main()
