"""One plant's row of an overview. This runs in a worker process, so it takes and gives JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from plantgraph.api.check import check
from plantgraph.errors import PlantgraphError, shortened
from plantgraph.files import read_bytes
from plantgraph.fleet.results import PlantRow
from plantgraph.layout.load import load_plant
from plantgraph.results import plain
from plantgraph.verdict.check import Check
from plantgraph.verdict.wording import fault_sentence, open_sentences, suspect_lines
from plantgraph.watch.alerts import Watch
from plantgraph.watch.state_file import MAX_BYTES


def checked_row(request: Mapping[str, Any]) -> Any:
    """The watch works on a `draft` copy of the plant's `state`, which is kept only once its news is told."""
    layout, state, draft = request["layout"], request.get("state"), request.get("draft")
    name = Path(layout).stem
    try:
        plant = load_plant(layout)
        name = plant.name
        if not plant.data.files:
            raise PlantgraphError(
                f"{layout}: it lists no data. Add its exports, as in data: {{files: [exports/*.csv]}}."
            )
        if state and draft and Path(state).exists():
            Path(draft).write_bytes(read_bytes(state, MAX_BYTES))
        result = check(plant, end=request["end"], report=request.get("report"), state=draft)
    except PlantgraphError as error:
        reason = str(error).replace(draft, state) if state and draft else str(error)
    except Exception as error:
        # A defect that one plant brings out must not cost the others their rows.
        reason = (
            f"{layout}: plantgraph failed with {type(error).__name__}: {shortened(str(error), 200)}. "
            'Run "plantgraph check" on it for the details.'
        )
    else:
        alerts = tuple(map(asdict, result.alerts)) if isinstance(result, Watch) else ()
        details = (result.time[-1], _findings(result), result.cautions, request.get("report"), alerts)
        return plain(vars(PlantRow(name, layout, result.status, result.headline, None, *details)))
    return plain(vars(PlantRow(name, layout, "error", reason.split("\n")[0], reason)))


def _findings(result: Check) -> tuple[str, ...]:
    sentences = []
    for fault in (fault for fault in result.faults if fault.current):
        sentence, options = fault_sentence(result.plant, fault, result.time), "; ".join(suspect_lines(fault))
        sentences.append(f"{sentence} {options}." if options else sentence)
    return (*sentences, *open_sentences(result.open_gaps, result.balances))
