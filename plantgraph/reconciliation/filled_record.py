"""The result of `reconcile --fill`: the filled rows, where each value comes from, and what was assumed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from plantgraph.data.measurements import Measurements
from plantgraph.errors import PlantgraphError
from plantgraph.numerics.arrays import Indices
from plantgraph.prose import counted, listed
from plantgraph.reconciliation.cross_validation import fill_scores
from plantgraph.reconciliation.filling import filled_rows
from plantgraph.reconciliation.parts_and_wholes import part_whole_pairs
from plantgraph.reconciliation.period_rows import period_notes, widening_note
from plantgraph.reconciliation.periods import PeriodMeans, reconciled_means
from plantgraph.reconciliation.result import SIGNIFICANCE, Reconciliation, p_value, reconciliation
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.solution import unsolvable


def filled_record(record: CompletedRecord, measurements: Measurements, nonnegative: bool) -> Reconciliation:
    """Estimates are no evidence, so the steps of a filled record have no test."""
    steps, times = np.arange(len(record.timeline)), measurements.times()
    if len(steps) < 2 or not any(record.series(name) for name in record.plant.sensors):
        raise PlantgraphError(
            "Gaps can be filled only from readings on two time steps or more. Take a longer period."
        )
    (means,) = reconciled_means(record, [steps], nonnegative)
    if not means.parts:
        raise unsolvable(record.plant)
    rows = filled_rows(means, nonnegative)
    unsolved = sum(math.isnan(row.chi_square) for row in rows)
    notes = [*_filling_notes(means, unsolved), *period_notes(record, measurements)]
    rows = [row._replace(chi_square=0.0) for row in rows]
    result = reconciliation(
        record.plant, [times[row] for row in record.timeline.rows], rows, notes, nonnegative
    )
    return _within_wholes(with_sources(result, record, list(steps[:, None])), record)


def _within_wholes(result: Reconciliation, record: CompletedRecord) -> Reconciliation:
    """Each analyte is estimated by itself, so a part can come out above its whole. It is then lowered to it.

    A part that is mostly read above its whole stays, since the fault may be the whole's.
    """
    values, lowered, impossible = result.values.copy(), [], []
    for part, whole in part_whole_pairs(record.plant):
        if (exceeding := (values[part] > values[whole]) & (values[whole] >= 0)).any():
            excess = record.raw_readings.get(part, np.nan) - record.raw_readings.get(whole, np.nan)
            if np.sum(excess > 0) > np.sum(excess <= 0):
                impossible.append(f"{part} above {whole}")
            else:
                values[part] = values[part].mask(exceeding, values[whole])
                lowered.append(part)
    notes = (
        [f"Lowered to its whole on some steps, as a part cannot exceed it: {listed(lowered, most=4)}."]
        if lowered
        else []
    )
    if impossible:
        notes.append(f'Impossible, but as mostly read: {listed(impossible, most=4)}. Run "check".')
    return replace(result, values=values, notes=(*notes, *result.notes))


def with_sources(
    result: Reconciliation, record: CompletedRecord, periods: Sequence[Indices]
) -> Reconciliation:
    """Each row stands for one of the `periods`. It counts as measured if the sensor read any step of it."""
    sources = np.full(result.values.shape, "estimated", dtype=object)
    firsts, columns = [steps[0] for steps in periods], {name: at for at, name in enumerate(result.values)}
    for name in record.plant.sensors:
        if (series := record.series(name)) and name not in record.regression_std:
            corrected = series.read & (record.corrections[name] != 0)
            sources[np.logical_or.reduceat(series.read, firsts), columns[name]] = "measured"
            sources[np.logical_or.reduceat(corrected, firsts), columns[name]] = "corrected"
    sources[result.values.isna().to_numpy()] = None
    table = pd.DataFrame(sources, result.values.index, result.values.columns, dtype=object)
    return replace(result, sources=table, fill_scores=fill_scores(record, record.plant.sensors))


def _filling_notes(means: PeriodMeans, unsolved: int) -> Iterator[str]:
    record = means.record
    if p_value(*means.test()) < SIGNIFICANCE:
        yield 'The means miss the balances by more than their accuracy allows. Run "check" before you go on.'
    yield from widening_note(means.is_widened)
    if unsolved:
        yield (
            f"On {counted(unsolved, 'time step')} no values near the readings obey the balances. There each "
            "sensor keeps its own estimate, and what is calculated has its mean with a very wide band."
        )
    sampled = ((name, record.series(name)) for name in record.plant.sensors)
    if partly := [name for name, series in sampled if series and np.any(series.unsampled_weekends)]:
        yield (
            f"Some days of the week are never sampled for {listed(partly, most=4)}. They count as like "
            "the others, in a wider band. A few samples on those days would show whether they are."
        )
