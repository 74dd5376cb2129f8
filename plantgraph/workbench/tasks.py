"""The long work, as it is done in a worker. Its current folder is the workbench's."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantgraph.data.cells.folders import ENDINGS
from plantgraph.errors import PlantgraphError
from plantgraph.files import read_text, write_whole
from plantgraph.layout.load import MAX_BYTES, plant_from_text
from plantgraph.layout.model import Plant
from plantgraph.layout.tree import Mistakes
from plantgraph.prose import time_text
from plantgraph.workbench.folder import Folder

if TYPE_CHECKING:
    from plantgraph.reconciliation.sheet import BalanceSheet
    from plantgraph.verdict.check import Check
    from plantgraph.workbench.data_view import DataView

Json = dict[str, Any]


class Tasks:
    """Each public method is a task. Imports are late, so that a worker loads only what its tasks need."""

    def __init__(self) -> None:
        self._results: dict[str, tuple[object, Any]] = {}

    def take(self, layout: str, files: Sequence[str], stamps: object) -> None:
        """What the next task is about. `stamps` change whenever one of the files does."""
        self._layout, self._files, self._stamps = layout, list(files), stamps
        self._text = read_text(layout, MAX_BYTES)
        self._plant: Plant = plant_from_text(self._text, Mistakes(layout))

    def _cached(self, name: str, key: object, make: Callable[[], Any]) -> Any:
        """The last result of this `name`, unless the `key` or the data has changed since."""
        key = key, self._files, self._stamps
        if name not in self._results or self._results[name][0] != key:
            self._results.pop(name, None)
            self._results[name] = key, make()
        return self._results[name][1]

    def structure(self, add: int) -> Json:
        from plantgraph.workbench.structure_view import structure_view

        return structure_view(self._plant, add)

    def _data(self) -> "DataView":
        from plantgraph.data.cells.sources import read_sources
        from plantgraph.workbench.data_view import DataView, Files

        options = self._plant.data
        files = self._cached("files", options, lambda: Files(read_sources(self._files, options), options))
        view: DataView = self._cached("data", self._text, lambda: DataView(files, self._plant, self._text))
        return view

    def data(self) -> Json:
        return self._data().to_json()

    def preview(self, number: int) -> Json:
        return {"html": self._data().preview(number)}

    def _check(self, start: str, end: str) -> "Check":
        from plantgraph.api.check import check

        result: Check = self._cached(
            "check of a period" if start or end else "check",
            (self._text, start, end),
            lambda: check(self._plant, self._files, start=start or None, end=end or None),
        )
        return result

    def findings(self, start: str, end: str) -> Json:
        from plantgraph.output.report.page import report_body

        result = self._check(start, end)
        faults = [
            {"events": bool(fault.events), "sensors": bool(fault.causes and fault.causes[0].variables)}
            for fault in result.faults
        ]
        return {"html": report_body(result), "faults": faults}

    def events(self, start: str, end: str, number: int) -> Json:
        from plantgraph.workbench.recording import logbook_entries

        fault = self._check(start, end).faults[number]
        return logbook_entries(fault, self._check("", "").faults if start or end else None)

    def sensor(self, start: str, end: str, name: str) -> Json:
        from plantgraph.output.report.evidence import Evidence
        from plantgraph.output.report.still import figure

        return {"html": "".join(map(figure, Evidence(self._check(start, end)).of_sensor(name)))}

    def report(self, start: str, end: str) -> Json:
        from plantgraph.output.report.page import report_html

        return self._saved("report.html", report_html(self._check(start, end)))

    def _sheet(self, start: str, end: str, design: str) -> "BalanceSheet":
        from plantgraph.api.balance import balance

        result: BalanceSheet = self._cached(
            "sheet",
            (self._text, start, end, design),
            lambda: balance(
                self._plant, self._files, design=design or None, start=start or None, end=end or None
            ),
        )
        return result

    def sheet(self, start: str, end: str, design: str = "") -> Json:
        from plantgraph.output.sheet.page import sheet_body

        return {"html": sheet_body(self._sheet(start, end, design))}

    def sheet_page(self, start: str, end: str, design: str = "") -> Json:
        from plantgraph.output.sheet.page import sheet_page

        return self._saved("balance.html", sheet_page(self._sheet(start, end, design)))

    def workbook(self, start: str, end: str, design: str = "") -> Json:
        from plantgraph.output.sheet.workbook import workbook

        return self._saved("balance.xlsx", workbook(self._sheet(start, end, design)))

    def filled_record(self, start: str, end: str, stream: str, format: str) -> Json:
        from plantgraph.api.reconcile import reconcile

        ending = ".xlsx" if format == "xlsx" else ".csv"
        options: Json = {"streams": stream or None, "start": start or None, "end": end or None}
        with Folder(Path.cwd()).draft(ending) as draft:
            result = reconcile(self._plant, self._files, fill=True, output=draft, **options)
            content = draft.read_bytes()
        first_day = f" Its day 0 is {time_text(result.values.index[0])}." if stream else ""
        return self._saved(f"record{ending}", content) | {"remark": result.summary() + first_day}

    def _saved(self, name: str, content: str | bytes) -> Json:
        """A table that a listed pattern would take for data goes into a folder of its own."""
        name, home = f"{Path(self._layout).stem}-{name}", Folder(Path.cwd())
        is_listed = any(Path(entry) == Path() or fnmatch(name, str(Path(entry))) for entry in self._files)
        place = "results" if is_listed and name.endswith(ENDINGS) else ""
        if not home.holds(place):
            raise PlantgraphError(f'"{place}" leads out of the folder, so nothing was saved. Rename it.')
        (home.path / place).mkdir(exist_ok=True)
        folder = Folder(home.path / place)
        with folder.draft() as draft:
            return {"saved": Path(place, folder.keep(write_whole(draft, content), name)).as_posix()}
