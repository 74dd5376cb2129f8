"""Many plants in one table and one page, and the daily watch for all of them."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from plantgraph.errors import PlantgraphError, require_range
from plantgraph.files import PathLike, require_suffix, write_whole
from plantgraph.fleet.paths import file_for, layout_files, made_folder
from plantgraph.fleet.processes import ProcessPool, usable_cores
from plantgraph.fleet.results import Overview, PlantRow
from plantgraph.progress import Progress

_MOST_JOBS = 1024


def overview(
    layouts: PathLike | Iterable[PathLike],
    *,
    report: PathLike | None = None,
    state: PathLike | None = None,
    end: Any = None,
    jobs: int | None = None,
    notify: Callable[[Overview], object] | None = None,
) -> Overview:
    """`check` on each layout with its `data.files`, the most urgent plant first.

    `layouts` are files, folders of them or patterns. A plant that cannot be run gets the status "error", and
    stops no other. `report` names an HTML page, which links to the plants' reports in a folder beside it.
    `jobs` is the number of plants checked at a time, by default one for each core.

    With a `state` folder, each plant is watched as by `check(state=)`. `notify` is given the result before
    any state is written: if it fails, or the run is interrupted, the next run has the same news.

    >>> [(plant.status, plant.name) for plant in overview(["missing.yaml"]).plants]
    [('error', 'missing')]
    """
    files = layout_files(layouts)
    require_suffix(report, "the overview", (".html", ".htm"))
    if jobs is not None:
        require_range("The number of jobs", jobs, 1, _MOST_JOBS, whole=True)
    requests: list[dict[str, Any]] = [{"layout": layout, "end": _as_json(end)} for layout in files]
    if report is not None:
        folder = made_folder(Path(report).with_name(f"{Path(report).stem}_plants"), "the plants' reports")
        for request in requests:
            request["report"] = str(file_for(request["layout"], folder, ".html"))
    with ExitStack() as stack:
        if state is not None:
            # Imported late: without a state, this process does without the numerical libraries.
            from plantgraph.watch.state_file import locked

            stack.enter_context(locked(made_folder(state, "the states") / "overview"))
            drafts = stack.enter_context(tempfile.TemporaryDirectory())
            for number, request in enumerate(requests):
                request["state"] = str(file_for(request["layout"], state, ".json"))
                request["draft"] = str(Path(drafts, f"{number}.json"))
        rows = _checked(requests, jobs or usable_cores())
        result = Overview.of(rows, watched=state is not None)
        if report is not None:
            from plantgraph.output.overview.page import overview_html

            write_whole(report, overview_html(result, Path(report).parent), inputs=files)
        if notify is not None:
            notify(result)
        if state is not None:
            _write_states([request for request, row in zip(requests, rows, strict=True) if not row.error])
    return result


def _as_json(end: Any) -> str | float | None:
    return end if end is None or isinstance(end, int | float) else str(end).removesuffix(" 00:00:00")


def _checked(requests: Sequence[Mapping[str, Any]], jobs: int) -> list[PlantRow]:
    answers, progress = dict[int, Any](), Progress()
    with ProcessPool("plantgraph.api.overview_row", "checked_row", jobs) as pool:
        for position, answer in pool.answers(requests):
            answers[position] = answer
            progress.report("Checking the plants: %d of %d done", len(answers), len(requests))
    return [_row(request["layout"], answers[position]) for position, request in enumerate(requests)]


def _row(layout: str, answer: Mapping[str, Any] | None) -> PlantRow:
    if answer is None:
        reason = (
            f"{layout}: its process ended without an answer, perhaps for lack of memory. "
            'Run "plantgraph check" on it alone, or use fewer jobs.'
        )
        return PlantRow(Path(layout).stem, layout, "error", reason, reason)
    row = PlantRow(**answer)
    return replace(row, findings=tuple(row.findings), cautions=tuple(row.cautions), alerts=tuple(row.alerts))


def _write_states(requests: Iterable[Mapping[str, Any]]) -> None:
    """Each draft that differs replaces its state. One that cannot be written holds up no other."""
    from plantgraph.watch.state_file import locked

    failures = []
    for request in requests:
        state, content = Path(request["state"]), Path(request["draft"]).read_bytes()
        try:
            with locked(state):
                if not state.exists() or state.read_bytes() != content:
                    write_whole(state, content)
        except PlantgraphError as error:
            failures.append(str(error))
    if failures:
        raise PlantgraphError("\n".join([*failures, "The next run tells the news of these plants again."]))
