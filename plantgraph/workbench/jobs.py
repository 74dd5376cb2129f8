"""Long work runs in processes of its own, where it can be cancelled at once and holds up no editing."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Tasks of one lane share a worker, and what it has read.
LANES = {
    "structure": "plant",
    "data": "data", "preview": "data",
    "findings": "check", "events": "check", "sensor": "check", "report": "check",
    "sheet": "sheet", "sheet_page": "sheet", "workbook": "sheet", "filled_record": "sheet",
}  # fmt: skip
# In seconds. A job that is no longer wanted may finish within this, which saves starting a worker anew.
_GRACE = 1.5


@dataclass(eq=False)
class Job:
    """`state` has its `progress`, and in the end a `result`, an `error` or that it was `cancelled`."""

    request: dict[str, Any]
    state: dict[str, Any] = field(default_factory=dict)
    done: threading.Event = field(default_factory=threading.Event)

    def finish(self, state: dict[str, Any]) -> None:
        if not self.done.is_set():
            self.state = state
            self.done.set()


class Lane:
    """One job at a time. A new one takes the place of the one before."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._turn = folder, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._latest: Job | None = None
        self._running: Job | None = None

    def start(self, request: dict[str, Any]) -> Job:
        if self._latest:
            self._latest.finish({"cancelled": True})
        job = self._latest = Job(request)
        threading.Thread(target=self._run, args=(job,), daemon=True).start()
        return job

    def cancel(self, job: Job) -> None:
        job.finish({"cancelled": True})
        if self._running is job and (process := self._process):
            process.kill()

    def close(self) -> None:
        for job in filter(None, (self._latest, self._running)):
            self.cancel(job)
        with self._turn:
            self._end_worker()

    def _run(self, job: Job) -> None:
        while not self._turn.acquire(timeout=_GRACE):
            if (old := self._running) and old.done.is_set():
                self.cancel(old)
        self._running = job
        try:
            if not job.done.is_set():
                self._exchange(job)
        except (OSError, ValueError):
            self._end_worker()
            job.finish({"error": "The work stopped before its end, perhaps for lack of memory."})
        finally:
            self._running = None
            self._turn.release()

    def _exchange(self, job: Job) -> None:
        if self._process is None or self._process.poll() is not None:
            self._end_worker()
            self._process = self._worker()
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        requests.write(json.dumps(job.request).encode() + b"\n")
        requests.flush()
        while "progress" in (message := json.loads(answers.readline())):
            job.state = job.state if job.done.is_set() else message
        job.finish(message)

    def _worker(self) -> subprocess.Popen[bytes]:
        """-P keeps it from importing a file of the folder. Its own session shields it from Ctrl+C."""
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "plantgraph.workbench.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._folder,
            env=os.environ | {"PYTHONPATH": search_path},
            start_new_session=True,
        )

    def _end_worker(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
