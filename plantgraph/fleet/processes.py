"""Runs one function on many requests, in as many processes as there are cores.

The processes are new interpreters that exchange lines of JSON with this one. Unlike those of
`multiprocessing`, they do not import the caller's script again, and one that dies costs only its current
request.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

# A worker imports from the same places as this process.
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    f"from {__name__} import serve; serve(*sys.argv[2:])"
)
# Each process has a core of its own, so further threads of the linear algebra would only compete.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# In seconds: how long a worker may take to tidy up, and how long one wait for an answer lasts.
_GRACE, _POLL = 3.0, 0.5


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ProcessPool:
    """For the function of this `name` in this `module`. On leaving its block, all processes have ended."""

    def __init__(self, module: str, name: str, size: int) -> None:
        self._command = [sys.executable, "-c", _START, json.dumps(list(map(str, sys.path))), module, name]
        self._size = size
        self._workers: list[subprocess.Popen[bytes]] = []
        self._threads: list[threading.Thread] = []
        self._starting, self._is_closed = threading.Lock(), False

    def __enter__(self) -> "ProcessPool":
        return self

    def __exit__(self, *_: object) -> None:
        with self._starting:
            self._is_closed = True
        for worker in self._workers:
            worker.terminate()
        for worker in self._workers:
            try:
                worker.wait(_GRACE)
            except subprocess.TimeoutExpired:
                worker.kill()
        for thread in self._threads:
            thread.join()

    def answers(self, requests: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each request's position with its answer, as they come.

        A request whose process died has the answer None.
        """
        waiting, answered = queue.SimpleQueue[tuple[int, Any]](), queue.SimpleQueue[tuple[int, Any]]()
        for numbered in enumerate(requests):
            waiting.put(numbered)
        for _ in range(min(self._size, len(requests))):
            self._threads.append(threading.Thread(target=self._feed, args=(waiting, answered), daemon=True))
            self._threads[-1].start()
        missing = len(requests)
        while missing:
            # On Windows, Ctrl+C cannot end a wait that has no time limit.
            with suppress(queue.Empty):
                yield answered.get(timeout=_POLL)
                missing -= 1

    def _feed(
        self, waiting: queue.SimpleQueue[tuple[int, Any]], answered: queue.SimpleQueue[tuple[int, Any]]
    ) -> None:
        """Keeps one process busy, and replaces it if it dies."""
        worker = None
        with suppress(queue.Empty):
            while not self._is_closed:
                position, request = waiting.get_nowait()
                try:
                    worker = worker or self._started()
                    answered.put((position, _exchange(worker, request)))
                except (OSError, ValueError):
                    answered.put((position, None))
                    _end(worker)
                    worker = None
        _end(worker)

    def _started(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._is_closed:
                raise OSError("The pool is closed.")
            # In a group of its own, a worker gets no Ctrl+C. This process then ends it.
            worker = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self._workers.append(worker)
            return worker


def _exchange(worker: subprocess.Popen[bytes], request: Any) -> Any:
    assert worker.stdin and worker.stdout
    worker.stdin.write(json.dumps(request).encode() + b"\n")
    worker.stdin.flush()
    return json.loads(worker.stdout.readline())


def _end(worker: subprocess.Popen[bytes] | None) -> None:
    """Closes its pipes and waits for it. A worker ends when its input does."""
    if worker:
        with suppress(OSError), worker:
            pass


def serve(module: str, name: str) -> None:
    """A worker's loop: a line of JSON in, and the function's answer out."""
    # Ending by an exception lets a file that is half written be removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with os.fdopen(os.dup(1), "wb") as answers:
        # Whatever a library prints must not mix with the answers.
        os.dup2(2, 1)
        function = getattr(import_module(module), name)
        for line in sys.stdin.buffer:
            answers.write(json.dumps(function(json.loads(line))).encode() + b"\n")
            answers.flush()
