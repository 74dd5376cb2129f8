"""What the page may ask for. Each of `CALLS` takes and gives JSON."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from plantgraph.api.draw import draw
from plantgraph.api.init import init
from plantgraph.data.cells.folders import ENDINGS, files_of
from plantgraph.errors import PlantgraphError
from plantgraph.files import write_whole
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.model import Plant
from plantgraph.layout.tree import Mistakes
from plantgraph.output.diagrams.live import LiveDiagram
from plantgraph.sketches.read import SKETCH_ENDINGS
from plantgraph.sketches.templates import TEMPLATES
from plantgraph.workbench.completion import completions
from plantgraph.workbench.document import Document
from plantgraph.workbench.edits import edited
from plantgraph.workbench.folder import LAYOUT_ENDINGS, Folder
from plantgraph.workbench.jobs import LANES, Job, Lane
from plantgraph.workbench.plant_view import explained, plant_view

Json = dict[str, Any]
CALLS = (
    "opening", "poll", "start", "open", "save", "save_copy", "edit", "plant", "explain", "use", "begin",
    "follow", "cancel",
)  # fmt: skip
DATA_ENDINGS = (*ENDINGS, ".data", ".log", ".prn")
UPLOAD_ENDINGS = (*DATA_ENDINGS, *SKETCH_ENDINGS, *LAYOUT_ENDINGS)
_WAIT, _KEPT_JOBS = 0.5, 20


class Session:
    """The data that is `named` at the start may lie anywhere, and is only read."""

    def __init__(self, layout: Path, named: Sequence[str]) -> None:
        self.folder = Folder(layout.parent)
        self.document, self.diagram = Document(self.folder.path / layout.name), LiveDiagram()
        paths = (Path(one).absolute() for one in named)
        self.named = [one.name if one.parent.resolve() == self.folder.path else str(one) for one in paths]
        self.used = list(self.named)
        self.lanes = {name: Lane(self.folder.path) for name in set(LANES.values())}
        self.jobs: dict[int, Job] = {}
        self.saved: set[str] = set()
        self._numbers = count(1)

    def prepare(self) -> None:
        """Draws the plant while the browser starts."""
        with suppress(PlantgraphError):
            self.plant(self.document.read().text)

    def close(self) -> None:
        for lane in self.lanes.values():
            lane.close()

    def opening(self) -> Json:
        return {"folder": str(self.folder.path), "templates": TEMPLATES, "completions": completions()}

    def poll(self, version: str | None = None) -> Json:
        """What is on disk. The text comes along only if it is not the `version` that the page has."""
        now = self.document.read()
        files = dict.fromkeys([*self.named, *self.folder.names(DATA_ENDINGS)])
        return {
            "layout": self.document.path.name,
            "version": now.version,
            "text": None if now.version == version else now.text,
            "files": [{"name": one, "used": one in self.used} for one in files],
            "stamps": self._stamps(),
            "layouts": self.folder.names(LAYOUT_ENDINGS),
            "sketches": self.folder.names((".drawio", ".drawio.svg", ".drawio.png", ".drawio.xml", ".json")),
        }

    def _stamps(self) -> str:
        found = []
        for name in self.used:
            try:
                files = (
                    [name]
                    if (self.folder.path / name).is_file()
                    else files_of(str(self.folder.path / name))[0]
                )
                found += [
                    (name, (own := (self.folder.path / one).stat()).st_size, own.st_mtime_ns) for one in files
                ]
            except (OSError, PlantgraphError):
                found.append((name, 0, 0))
        return str(hash(tuple(found))) * bool(found)

    def start(self, template: str | None = None, sketch: str | None = None) -> Json:
        """Only where there is no layout yet."""
        starter = init(sketch and self.folder.file(sketch, SKETCH_ENDINGS), template=template)
        self.document.write(starter.text, "")
        return {"notes": starter.notes}

    def open(self, name: str) -> Json:
        self.document = Document(self.folder.file(name, LAYOUT_ENDINGS))
        return {}

    def save(self, text: str, version: str) -> Json:
        return {"version": self.document.write(text, version).version}

    def save_copy(self, text: str) -> Json:
        with self.folder.draft() as draft:
            return {
                "saved": self.folder.keep(write_whole(draft, text), f"{self.document.path.stem}-copy.yaml")
            }

    def edit(self, edits: Sequence[Mapping[str, Any]], text: str, version: str) -> Json:
        return asdict(self.document.write(edited(text, edits), version))

    def plant(self, text: str) -> Json:
        return plant_view(text, self.document.path.name, self.diagram)

    def _plant(self) -> Plant:
        return plant_from_text(self.document.read().text, Mistakes(self.document.path.name))

    def explain(self, variable: str) -> Json:
        return explained(self._plant(), variable)

    def picture(self, format: str, balance: str | None = None, plan: Sequence[str] | None = None) -> bytes:
        return draw(self._plant(), balance=balance, plan=plan)._content(f"picture.{format}")

    def use(self, name: str, used: bool) -> Json:
        # The reader takes a name that does not exist for a pattern, which might match a link.
        if used and name not in self.named and not self.folder.file(name, DATA_ENDINGS).exists():
            raise PlantgraphError(f"{name} is no longer in the folder. Drop it in again.")
        self.used = [one for one in self.used if one != name] + [name] * used
        return {}

    def begin(self, task: str, options: Json) -> Json:
        about = [self.document.path.name, self.used, self._stamps()]
        job = self.lanes[LANES[task]].start({"task": task, "options": options, "about": about})
        number = next(self._numbers)
        self.jobs[number] = job
        for old in [
            key for key, one in list(self.jobs.items()) if key < number - _KEPT_JOBS and one.done.is_set()
        ]:
            self.jobs.pop(old, None)
        return {"job": number}

    def follow(self, job: int) -> Json:
        """It waits a moment for the job's end."""
        if (own := self.jobs.get(job)) is None:
            return {"cancelled": True}
        own.done.wait(_WAIT)
        state = own.state
        if name := state.get("result", {}).get("saved"):
            self.saved.add(name)
        return state

    def cancel(self, job: int) -> Json:
        if own := self.jobs.get(job):
            self.lanes[LANES[own.request["task"]]].cancel(own)
        return {}
