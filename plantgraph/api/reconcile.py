"""Data reconciliation."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.data.read import Data, read_measurements
from plantgraph.files import PathLike, hold_ending
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.monitoring.diagnosis.verdict import diagnose
from plantgraph.monitoring.reconciliation import Reconciliation, reconciled
from plantgraph.monitoring.record import Record, storage_loads
from plantgraph.monitoring.rounds import gathered
from plantgraph.monitoring.weights import assumptions, per_step, period_means
from plantgraph.monitoring.wording import correction_sentence
from plantgraph.output.tables import TABLE_ENDINGS, write_table


def reconcile(
    layout: Layout,
    data: Data,
    *,
    mean: bool = False,
    correct: bool = False,
    neglect: Iterable[str] = (),
    per: str | None = "day",
    start: Any = None,
    end: Any = None,
    output: PathLike | None = None,
) -> Reconciliation:
    """Adjust the readings by least squares so that they obey the balances, and calculate what is observable.

    That is done for each time step or, with `mean`, once for the means of the period. With `correct`, the
    faults that `check` pins on one sensor are taken out first. The table is saved to `output` (CSV or XLSX).
    """
    hold_ending(output, "a table", TABLE_ENDINGS)
    plant = load_plant(layout, neglect=neglect)
    needed = plant.sensors.keys() - storage_loads(plant)
    step = per or "day"
    first = "day" if correct and step != "hour" else step
    measurements = read_measurements(plant, data, per=first, start=start, end=end, needed=needed)
    if correct:
        measurements = read_measurements(plant, _corrected(plant, measurements), per=step)
    record, times = Record(plant, measurements), measurements.times()
    given, std = per_step(record)
    if mean:
        (given, std), times = period_means(record, given, std), times[:1]
    notes = [*measurements.notes, *assumptions(record, long_steps=mean or measurements.step > 20)]
    result = reconciled(plant, times, given, std, notes)
    if output is not None:
        write_table(result.to_frame(), output, inputs=[*measurements.files, *filter(None, [plant.file])])
    return result


def _corrected(plant: Plant, measurements: Measurements) -> Measurements:
    daily = read_measurements(plant, measurements)
    found = diagnose(gathered(Record(plant, daily)), (), None, false_alarm_rate=0.05, min_bias=0.02)
    days = np.searchsorted(daily.days(), measurements.days(), side="right") - 1
    values = measurements.values.copy()
    for bias in found.corrections:
        values[bias.sensor] = bias.corrected(values[bias.sensor].to_numpy(), days)
    notes = [correction_sentence(fault) for fault in found.faults] or ["There was no fault to correct."]
    return replace(measurements, values=values, notes=(*measurements.notes, *notes))
