"""Data reconciliation."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from plantgraph.api.read import read_measurements
from plantgraph.data.measurements import Measurements
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError, shortened, suggestion
from plantgraph.files import PathLike, require_suffix
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.output.tables import TABLE_ENDINGS, write_table
from plantgraph.reconciliation.correcting import as_fitted, as_logged
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.filled_record import filled_record, with_sources
from plantgraph.reconciliation.period_rows import (
    LONG_STEPS,
    period_notes,
    period_row,
    periods_of,
    widening_note,
)
from plantgraph.reconciliation.periods import reconciled_means
from plantgraph.reconciliation.result import Reconciliation, of_streams, reconciliation, table_in
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.steps import step_notes, step_rows
from plantgraph.reconciliation.weights import is_storage


def reconcile(
    layout: Layout,
    data: Data | None = None,
    *,
    mean: bool = False,
    correct: bool = False,
    fill: bool = False,
    streams: str | Iterable[str] | None = None,
    nonnegative: bool = False,
    neglect: Iterable[str] = (),
    per: str | None = "day",
    start: Any = None,
    end: Any = None,
    output: PathLike | None = None,
) -> Reconciliation:
    """Adjust the readings by least squares so that they obey the balances, and calculate what is observable.

    That is done for each time step or, with `mean`, once for the means of the period. Means, also those `per`
    week or month, allow for each sensor's `accuracy`, for gaps, outliers and storage. With `correct`, the
    faults that `check` is sure of are taken out first. With `nonnegative`, no flow, concentration or load
    comes out below zero. The table is saved to `output` (CSV or XLSX).

    `fill` corrects the faults and gives a value on every step for all that the period's means determine, each
    marked as measured, corrected or estimated. `streams` keeps only those streams, and the table then has
    the days from the start and one column for each variable.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank", "measured": ["Q"]}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> result = reconcile(layout, {"day": [1, 2], "feed.Q": [98, 119], "out.Q": [102, 121]})
    >>> result.values["out.Q"].round().tolist()
    [100.0, 120.0]
    """
    require_suffix(output, "a table", TABLE_ENDINGS)
    plant = load_plant(layout, neglect=neglect)
    chosen = named_streams(plant, streams)
    if correct or fill or mean or per in LONG_STEPS:
        correction = read_corrected(plant, data, per, start, end, correct or fill)
    else:
        correction = as_logged(plant, _read(plant, data, per, start, end))
    measurements = correction.corrected
    if mean or per in LONG_STEPS:
        result = _of_periods(plant, correction, None if mean else per, nonnegative, fill)
    elif fill:
        result = filled_record(CompletedRecord(plant, correction), measurements, nonnegative)
    else:
        rows = step_rows(plant, correction, nonnegative)
        result = reconciliation(
            plant, measurements.times(), rows, list(step_notes(plant, correction)), nonnegative
        )
    result = replace(result, notes=(*correction.sentences, *measurements.notes, *result.notes))
    if chosen:
        result = of_streams(result, chosen)
    if output is not None:
        inputs = [*measurements.files, *filter(None, [plant.file])]
        write_table(table_in(result, plant.display), output, inputs=inputs)
    return result


def _of_periods(
    plant: Plant, correction: Correction, per: str | None, nonnegative: bool, fill: bool
) -> Reconciliation:
    record, measurements = CompletedRecord(plant, correction), correction.corrected
    times, periods = periods_of(record, measurements, per)
    rows, is_widened = [], False
    for means in reconciled_means(record, periods, nonnegative, fill=fill):
        rows.append(period_row(means))
        is_widened |= means.is_widened
    notes = [*period_notes(record, measurements), *widening_note(is_widened)]
    result = reconciliation(plant, times, rows, notes, nonnegative)
    return with_sources(result, record, periods) if fill else result


def named_streams(plant: Plant, names: str | Iterable[str] | None) -> list[str]:
    """One name or several, each of which must be a stream of the plant."""
    streams = [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))
    for name in streams:
        if name not in plant.streams:
            raise PlantgraphError(
                f'{plant.file or "layout"}: there is no stream "{shortened(str(name))}". '
                f"{suggestion(str(name), plant.streams)}"
            )
    return streams


def read_corrected(
    plant: Plant, data: Data | None, per: str | None, start: Any, end: Any, correct: bool
) -> Correction:
    """The period by day or by hour, as the fit of the errors leaves it.

    Faults are looked for in all the data, since what shows a fault best is the time before it began.
    """
    return as_fitted(plant, _read(plant, data, per), correct=correct).between(plant, start, end)


def _read(
    plant: Plant, data: Data | None, per: str | None, start: Any = None, end: Any = None
) -> Measurements:
    needed = [name for name in plant.sensors if not is_storage(plant, name)]
    step = "day" if per is None or per in LONG_STEPS else per
    return read_measurements(plant, data, per=step, start=start, end=end, needed=needed)
