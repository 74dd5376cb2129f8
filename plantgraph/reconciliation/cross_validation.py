"""How well the filling does on this very record: each reading is hidden, and estimated from the others."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.reconciliation.series import CompletedRecord

_LEAST_READINGS = 8


@dataclass(frozen=True)
class FillScore:
    """For a sensor with gaps. Errors are root mean squares over the mean reading, and include its scatter.

    estimated: the share of the steps that have no reading.
    error: of the estimates of the hidden readings.
    interpolation_error: of a straight line between their neighbours. For a concentration, that of the loads.
    within_band: the share of the hidden readings within two standard deviations of their estimate.
    """

    variable: str
    readings: int
    estimated: float
    error: float
    interpolation_error: float
    within_band: float


def fill_scores(record: CompletedRecord, names: Iterable[str]) -> tuple[FillScore, ...]:
    """Of those sensors that have gaps and enough readings. The help from the balances is left out."""
    scores = []
    for name in names:
        series, variable = record.series(name), record.plant.variables[name]
        running = ~record.timeline.idle(variable.stream)
        if series is None or series.read.sum() < _LEAST_READINGS or series.read[running].all():
            continue
        readings = series.values[series.read]
        estimates, std = (column[series.read] for column in series.hidden_readings())
        flow = record.flow(name) if variable.quantity == "concentration" else None
        flows = flow[series.read] if flow is not None and flow[series.read].all() else np.ones(len(readings))
        interpolated = _between_neighbours(record.timeline.days[series.read], readings * flows) / flows
        size = float(np.abs(readings).mean()) or 1.0
        error, line_error = (
            np.sqrt(np.mean((guess - readings) ** 2)) / size for guess in (estimates, interpolated)
        )
        within = np.mean(np.abs(estimates - readings) <= DEVIATIONS * std)
        unread = np.mean(~series.read[running])
        scores.append(FillScore(name, len(readings), *map(float, (unread, error, line_error, within))))
    return tuple(scores)


def _between_neighbours(days: Array, values: Array) -> Array:
    share = (days[1:-1] - days[:-2]) / (days[2:] - days[:-2])
    return np.concatenate([values[1:2], (1 - share) * values[:-2] + share * values[2:], values[-2:-1]])
