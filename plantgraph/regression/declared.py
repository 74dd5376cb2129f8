"""The regressions that a layout declares, applied to the data that was read."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from plantgraph.data.columns.series import Series
from plantgraph.data.notes import Note, Notes
from plantgraph.data.sensors.assembly import Assembly, Gridded
from plantgraph.data.sensors.plant_series import weighting_flows
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression
from plantgraph.regression.filling import cautions, filled, filling_note, unfit
from plantgraph.regression.fits import Samples, candidates, paired, simplest


def with_regressions(
    plant: Plant, table: Gridded, series: Mapping[str, Series], needed: Collection[str] | None, notes: Notes
) -> Gridded:
    """The table with a value on each time step on which a regressed sensor has its solids.

    The models are fitted to the whole `series`, also where the table covers a shorter period. Too few samples
    are an error for a sensor that is `needed`, by default each, and a note for the others.
    """
    values, std, extrapolated = dict(table.values), {}, {}
    for name, sensor in plant.sensors.items():
        if not isinstance(sensor.source, Regression):
            continue
        solids = [signal.name for signal in sensor.source.solids]
        if not all(key in series for key in (name, *solids)):
            continue
        samples = _daily_samples(plant, name, solids, series, table.grid.dated)
        fits = candidates(samples, [solids], sensor.source.model)
        if not fits:
            if needed is None or name in needed:
                raise unfit(name, samples)
            notes.add(Note("regression", str(unfit(name, samples))))
            continue
        fit = simplest(fits)
        result = filled(fit, table.grid.labels, values[name], values)
        values[name], std[name] = result.values, result.std
        extrapolated[name] = result.outside_solids | result.outside_time
        if result.filled.any():
            notes.add(Note("filled", filling_note(fit, result)), name)
        for caution in cautions(fit, result, table.grid.dated):
            notes.add(Note("regression", caution), name)
    return replace(table, values=values, std=std, extrapolated=extrapolated)


def _daily_samples(
    plant: Plant, name: str, solids: list[str], series: Mapping[str, Series], dated: bool
) -> Samples:
    """The daily means of a concentration and its solids, on the days that have them all."""
    if not series[name].count:
        return Samples(np.empty(0), np.empty(0), dict.fromkeys(solids, np.empty(0)))
    flows = weighting_flows(plant)
    inputs = {key: series[key] for key in (name, *solids, flows[name]) if key in series}
    daily = Assembly(dated, flows, plant.data.coverage, Notes()).gridded(inputs, "day")
    return paired(daily.grid.labels, daily.values[name], {key: daily.values[key] for key in solids})
