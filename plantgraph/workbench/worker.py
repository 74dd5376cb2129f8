"""A process that does tasks: a line of JSON in, and lines of progress and then the answer out."""

import json
import logging
import os
import sys
import traceback
from typing import Any

from plantgraph.errors import PlantgraphError
from plantgraph.results import plain
from plantgraph.workbench.tasks import Tasks


def main() -> None:
    # Nothing that a library writes may get between the answers.
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)

    def send(message: dict[str, Any]) -> None:
        answers.write(json.dumps(plain(message)) + "\n")
        answers.flush()

    class Progress(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send({"progress": record.getMessage()})

    logging.getLogger("plantgraph").addHandler(Progress())
    logging.getLogger("plantgraph").setLevel(logging.INFO)
    tasks = Tasks()
    for line in sys.stdin.buffer:
        request = json.loads(line)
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
