"""What the page may ask for. Each of `CALLS` takes and gives JSON.

What the first diagram does not need is imported late, so that the page shows sooner.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantgraph.api.init import init
from plantgraph.errors import PlantgraphError
from plantgraph.files import write_whole
from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.live import LiveDiagram
from plantgraph.sketches.read import SKETCH_ENDINGS
from plantgraph.sketches.templates import TEMPLATES
from plantgraph.workbench.completion import completions
from plantgraph.workbench.data_files import DATA_ENDINGS, DataFiles, listed_in
from plantgraph.workbench.document import Document
from plantgraph.workbench.folder import LAYOUT_ENDINGS, Folder
from plantgraph.workbench.jobs import LANES, Job, Lane
from plantgraph.workbench.loading import loaded
from plantgraph.workbench.plant_view import plant_view

if TYPE_CHECKING:
    from plantgraph.workbench.editing.edits import Scope

Json = dict[str, Any]
CALLS = (
    "opening", "poll", "start", "open", "save", "save_copy", "edit", "plant", "explain", "settings", "use",
    "begin", "follow", "cancel",
)  # fmt: skip
UPLOAD_ENDINGS = (*DATA_ENDINGS, *SKETCH_ENDINGS, *LAYOUT_ENDINGS)
_WAIT_SECONDS, _KEPT_JOBS = 0.5, 20


class Session:
    """One run of the workbench. The data that the command has `named` may lie anywhere, and is only read."""

    def __init__(self, layout: Path, named: Sequence[str]) -> None:
        self.folder = Folder(layout.parent)
        self.document, self.diagram = Document(self.folder.path / layout.name), LiveDiagram()
        self.data = DataFiles(self.folder, named)
        self.lanes = {name: Lane(self.folder.path) for name in set(LANES.values())}
        self.jobs: dict[int, Job] = {}
        self.saved: set[str] = set()
        self.closed = False
        self._job_numbers = count(1)
        self._starter = ""

    def prepare(self) -> None:
        """Draws the plant while the browser starts."""
        with suppress(PlantgraphError):
            self.plant(self.document.read().text)

    def close(self) -> None:
        self.closed = True
        for lane in self.lanes.values():
            lane.close()

    def opening(self) -> Json:
        return {"folder": str(self.folder.path), "templates": TEMPLATES, "completions": completions()}

    def poll(self, version: str | None = None) -> Json:
        """What is on disk. The text comes along only if it is not the `version` that the page has."""
        now = self.document.read()
        return {
            "layout": self.document.path.name,
            "version": now.version,
            "text": None if now.version == version else now.text,
            **self.data.state(now.text),
            "layouts": self.folder.names(LAYOUT_ENDINGS),
            "sketches": self.folder.names((".drawio", ".drawio.svg", ".drawio.png", ".drawio.xml", ".json")),
        }

    def start(self, template: str | None = None, sketch: str | None = None, version: str = "") -> Json:
        """A new layout in place of that `version`, with the same data. The old one is kept as a `copy`.

        No copy is made of a layout that was only started, and never changed.
        """
        from plantgraph.workbench.editing.edits import edited

        starter = init(sketch and self.folder.file(sketch, SKETCH_ENDINGS), template=template)
        old = self.document.read()
        files = [*listed_in(old.text), *filter(self.folder.holds, self.data.unlisted)]
        text = (
            edited(starter.text, [{"do": "files", "add": files, "remove": []}]).text
            if files
            else starter.text
        )
        is_precious = old.version == version and old.text.strip() and old.text != self._starter
        copy = self.save_copy(old.text)["saved"] if is_precious else None
        revision = self.document.write(text, version)
        self._starter = text
        self.data.forget_listed(text)
        return asdict(revision) | {"notes": starter.notes, "copy": copy}

    def open(self, name: str) -> Json:
        self.document = Document(self.folder.file(name, LAYOUT_ENDINGS))
        return {}

    def save(self, text: str, version: str) -> Json:
        return {"version": self.document.write(text, version).version}

    def save_copy(self, text: str) -> Json:
        with self.folder.draft() as draft:
            name = f"{self.document.path.stem}-copy.yaml"
            return {"saved": self.folder.keep(write_whole(draft, text), name)}

    def edit(
        self,
        edits: Sequence[Json],
        text: str,
        version: str,
        scope: "Scope | None" = None,
        agreed: bool = False,
    ) -> Json:
        """The new text and version. Or a `question`, if the edits need a scope or would lose something."""
        from plantgraph.workbench.editing.edits import edited

        outcome = edited(text, edits, scope, self.document.path.name)
        if outcome.line or (outcome.losses and not agreed):
            return {"question": {key: value for key, value in asdict(outcome).items() if key != "text"}}
        revision = self.document.write(outcome.text, version)
        if any(edit["do"] == "files" for edit in edits):
            self.data.forget_listed(outcome.text)
        return asdict(revision) | {"remarks": outcome.remarks}

    def plant(self, text: str) -> Json:
        return plant_view(text, self.document.path.name, self.diagram) | self.data.state(text)

    def _plant(self, text: str | None = None) -> Plant:
        return loaded(text or self.document.read().text, self.document.path.name)

    def explain(self, variable: str) -> Json:
        from plantgraph.workbench.structure_view import explained

        return explained(self._plant(), variable)

    def settings(self, kind: str, name: str = "") -> Json:
        from plantgraph.workbench.settings_view import written_settings

        text = self.document.read().text
        return written_settings(self._plant(text), text, kind, name)

    def picture(self, format: str, balance: str | None = None, plan: Sequence[str] | None = None) -> bytes:
        from plantgraph.api.draw import draw

        return draw(self._plant(), balance=balance, plan=plan)._content(f"picture.{format}")

    def use(self, name: str, used: bool) -> Json:
        """For this run. The edit `files` lists a file in the layout."""
        self.data.use(name, used)
        return {}

    def begin(self, task: str, options: Json) -> Json:
        text = self.document.read().text
        files = [] if task == "structure" else self.data.entries(text)
        about = [self.document.path.name, files, self.data.state(text)["stamps"] if files else ""]
        job = self.lanes[LANES[task]].start({"task": task, "options": options, "about": about})
        number = next(self._job_numbers)
        self.jobs[number] = job
        for old_number, old_job in list(self.jobs.items()):
            if old_number < number - _KEPT_JOBS and old_job.done.is_set():
                self.jobs.pop(old_number, None)
        return {"job": number}

    def follow(self, job: int) -> Json:
        """The job's state, after waiting a moment for its end."""
        if (followed := self.jobs.get(job)) is None:
            return {"cancelled": True}
        followed.done.wait(_WAIT_SECONDS)
        state = followed.state
        if name := state.get("result", {}).get("saved"):
            self.saved.add(name)
        return state

    def cancel(self, job: int) -> Json:
        if cancelled := self.jobs.get(job):
            self.lanes[LANES[cancelled.request["task"]]].cancel(cancelled)
        return {}
