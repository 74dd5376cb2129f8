"""Data reconciliation."""

from collections.abc import Iterable
from typing import Any

from plantgraph.api.read import read_measurements
from plantgraph.data.read import Data
from plantgraph.files import PathLike, hold_ending
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.output.tables import TABLE_ENDINGS, write_table
from plantgraph.reconciliation.correction import Correction, corrected
from plantgraph.reconciliation.period_rows import (
    LONG_STEPS,
    period_notes,
    period_row,
    periods_of,
    suspicion_note,
)
from plantgraph.reconciliation.periods import reconciled_means
from plantgraph.reconciliation.result import Reconciliation, reconciliation, table_in
from plantgraph.reconciliation.series import Completed
from plantgraph.reconciliation.steps import step_notes, step_rows
from plantgraph.reconciliation.weights import is_storage


def reconcile(
    layout: Layout,
    data: Data | None = None,
    *,
    mean: bool = False,
    correct: bool = False,
    nonnegative: bool = False,
    neglect: Iterable[str] = (),
    per: str | None = "day",
    start: Any = None,
    end: Any = None,
    output: PathLike | None = None,
) -> Reconciliation:
    """Adjust the readings by least squares so that they obey the balances, and calculate what is observable.

    That is done for each time step or, with `mean`, once for the means of the period. Means, also those `per`
    week or month, allow for each sensor's `accuracy`, for gaps, typos and storage. With `correct`, the faults
    that `check` pins on one sensor are taken out first. With `nonnegative`, no flow, concentration or load
    comes out below zero. The table is saved to `output` (CSV or XLSX).
    """
    hold_ending(output, "a table", TABLE_ENDINGS)
    plant = load_plant(layout, neglect=neglect)
    correction = read_corrected(plant, data, per, start, end, correct)
    measurements = correction.corrected
    if mean or per in LONG_STEPS:
        record = Completed(plant, correction)
        times, periods = periods_of(record, measurements, None if mean else per)
        rows, suspects = [], dict[str, float]()
        for means in reconciled_means(record, periods, nonnegative):
            rows.append(period_row(means))
            suspects |= means.suspected()
        notes = [*period_notes(record, measurements), *suspicion_note(list(suspects))]
    else:
        times, rows = measurements.times(), step_rows(plant, correction, nonnegative)
        notes = list(step_notes(plant))
    result = reconciliation(
        plant, times, rows, [*correction.sentences, *measurements.notes, *notes], nonnegative
    )
    if output is not None:
        inputs = [*measurements.files, *filter(None, [plant.file])]
        write_table(table_in(result, plant.display), output, inputs=inputs)
    return result


def read_corrected(
    plant: Plant, data: Data | None, per: str | None, start: Any, end: Any, correct: bool
) -> Correction:
    """The period by day or by hour, without the stated biases or, if asked, without all faults.

    Faults are looked for in all the data, since what shows a fault best is the time before it began.
    """
    needed = [name for name in plant.sensors if not is_storage(plant, name)]
    step = "day" if per is None or per in LONG_STEPS else per
    if not correct:
        measurements = read_measurements(plant, data, per=step, start=start, end=end, needed=needed)
        return corrected(plant, measurements, diagnosed=False)
    whole = read_measurements(plant, data, per=step, needed=needed)
    return corrected(plant, whole, diagnosed=True).between(plant, start, end)
