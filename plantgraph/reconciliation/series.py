"""Every sensor's record, completed, and the flows that weigh the concentrations."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import ENVIRONMENT, Plant, Variable
from plantgraph.layout.signals import Regression, Signal
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.numerics.dilution import dilution_factors
from plantgraph.numerics.weekends import unsampled_weekends
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.flows import calculated_flows, guiding_meters
from plantgraph.reconciliation.kriged_series import KrigedSeries, bounded_log, usual_size
from plantgraph.reconciliation.timeline import RecordTimeline
from plantgraph.structure.practical import USUAL_OTHER_ERROR, standard_deviation

# With this many readings on each day of the week, the week's pattern is estimated.
_READINGS_PER_WEEKDAY = 4
# With fewer samples at hand, the regression's own values are taken: it may have seen those of other times.
_LEAST_SAMPLES = 6


class CompletedRecord:
    """A corrected record in which each sensor's gaps are kriged. Only sensors with readings have a series.

    errors, layout_faults: those of the `Correction`, on the steps of the timeline.
    raw_readings: each sensor's readings before any correction.
    corrections: for each corrected sensor, what was added on each step.
    regression_std: for the sensors whose regressed values are taken as readings, the error of one of these.
    """

    def __init__(self, plant: Plant, correction: Correction) -> None:
        original, corrected = correction.original, correction.corrected
        self.plant, self.timeline = plant, RecordTimeline(plant, corrected)
        self.signals = dict(_signals(plant))
        self.errors = correction.errors.on(self.timeline.rows)
        self.layout_faults = correction.layout_faults.on(self.timeline.rows)
        self.regression_std = {
            name: float(std.median())
            for name, std in corrected.filled_std.items()
            if std.count() and (corrected.values[name].notna() & std.isna()).sum() < _LEAST_SAMPLES
        }
        before, after = (self._own_readings(measurements) for measurements in (original, corrected))
        self.raw_readings = before
        self.corrections = {n: np.nan_to_num(after[n] - before[n]) for n in after}
        self._ratios = {name: self._ratio(name, before, after) for name in after}
        self._sensors_of: defaultdict[tuple[str, str], list[Variable]] = defaultdict(list)
        for variable in map(plant.variables.__getitem__, plant.sensors):
            self._sensors_of[variable.stream, variable.substance].append(variable)
        self.equal_concentrations = cache(self._equal_concentrations)
        self._series: dict[str, KrigedSeries | None] = {}
        self.flows: dict[str, Array] = {}
        self._meters = {name: None for name in plant.sensors if plant.variables[name].quantity == "flow"}
        self._usual_sizes = {name: usual_size(values) or 1.0 for name, values in after.items()}
        self._guides = guiding_meters({name: self._ratios[name] for name in self._meters})
        read = {name: series.values for name in self._meters if (series := self.series(name))}
        self.flows = calculated_flows(plant, self.timeline, read)

    def series(self, name: str) -> KrigedSeries | None:
        if name not in self._series:
            self._series[name] = self._completed(name) if name in self._ratios else None
        return self._series[name]

    @cached_property
    def weekly_inflow(self) -> Array:
        """The weekly pattern of the plant's largest inflow."""
        inflows = [
            flow for name, flow in self.flows.items() if self.plant.streams[name].source == ENVIRONMENT
        ]
        return self.timeline.weekly_pattern(max(inflows, key=np.sum, default=np.ones(len(self.timeline))))

    def samples(self, name: str, steps: Indices) -> int:
        """How many of these steps a sensor read. A regressed one lives on its solids between its samples."""
        series = self.series(name)
        if series is None:
            return 0
        read = series.read | series.base.read if series.base and self.solids_of(name) else series.read
        return int(read[steps].sum())

    def own_samples(self, name: str, steps: Indices) -> int:
        """The same without those of its solids."""
        series = self.series(name)
        return int(series.read[steps].sum()) if series else 0

    def flow(self, name: str) -> Array | None:
        """Of the stream of a concentration or a load, where the flow meters give it."""
        return self.flows.get(self._stream(name)) if name not in self._meters else None

    def _sensors_of_same_water(self, stream: str, compound: str) -> list[Variable]:
        """The sensors with readings of a compound in a stream, or in one across splitters from it."""
        joined, plant = [stream], self.plant
        for name in joined:
            for end in (plant.streams[name].source, plant.streams[name].target):
                if end in plant.units and plant.units[end].splitter:
                    joined += [other.name for other in plant.streams_at[end] if other.name not in joined]
        return [
            sensor
            for name in joined
            for sensor in self._sensors_of[name, compound]
            if self.series(sensor.name)
        ]

    def _equal_concentrations(self, name: str) -> KrigedSeries | None:
        """The best series of a concentration: its own, a twin's, one across splitters, or a load's."""
        variable = self.plant.variables[name]
        if sensor := self.concentration_sensor(variable.stream, variable.substance):
            return self.series(sensor)
        candidates = []
        for meter in self._sensors_of_same_water(variable.stream, variable.substance):
            if (load := self.series(meter.name)) and (flow := self.flow(meter.name)) is not None:
                ratio = load.ratio / np.where(flow > 0, flow, np.nan)
                if np.isfinite(ratio).any():
                    candidates.append(KrigedSeries(ratio, self.timeline.step, scatter=load.scatter))
        return max(candidates, key=lambda series: series.read.sum(), default=None)

    def concentration_sensor(self, stream: str, compound: str) -> str | None:
        """The most often read sensor of a concentration: its own, a twin, or one across splitters."""
        sensors = self._sensors_of_same_water(stream, compound)
        names = [sensor.name for sensor in sensors if sensor.quantity == "concentration"]
        return max(
            names, key=lambda name: self.own_samples(name, np.arange(len(self.timeline))), default=None
        )

    def whole_of(self, name: str) -> str | None:
        """The series from which a sensor's values were computed: as a share of it, or by regression."""
        if name in self.regression_std:
            return self.solids_of(name)[0]
        signal = self.signals.get(name)
        return signal.share_of.name if signal and signal.share_of else None

    def solids_of(self, name: str) -> list[str]:
        sensor = self.plant.sensors.get(name)
        return (
            [solid.name for solid in sensor.source.solids]
            if sensor and isinstance(sensor.source, Regression)
            else []
        )

    def _own_readings(self, measurements: Measurements) -> dict[str, Array]:
        """Without what was read on an idle stream, and without regressed values where samples suffice."""
        readings = {}
        for name in (*self.plant.sensors, *self.signals):
            values = measurements.series(name)
            if name in measurements.filled_std and name not in self.regression_std:
                values = np.where(measurements.filled_std[name].isna(), values, np.nan)
            readings[name] = np.where(
                self.timeline.idle(self._stream(name)), np.nan, values[self.timeline.rows]
            )
        return readings

    def _stream(self, name: str) -> str:
        """Of a sensor or of its solids; a level has none."""
        if name in self.plant.variables:
            return self.plant.variables[name].stream
        return name.rpartition(".")[0] if self.signals[name].quantity == "concentration" else ""

    def _ratio(self, name: str, before: dict[str, Array], after: dict[str, Array]) -> Array:
        """A share as it was read, whatever was wrong with its whole. Anything else stays as it is."""
        whole = self.whole_of(name)
        if whole is None:
            return after[name].copy()
        part = np.where(self.corrections[whole] == 0, after[name], before[name])
        return np.asarray(part / np.where(before[whole] > 0, before[whole], np.nan))

    def _completed(self, name: str) -> KrigedSeries | None:
        ratio, flow, covariates = self._ratios[name], self.flow(name), []
        base = self.series(self.whole_of(name) or "")
        if solids := [series for solid in self.solids_of(name) if (series := self.series(solid))]:
            values = ratio * base.values if base else ratio
            base, covariates = solids[0], [bounded_log(series.values) for series in solids]
            ratio = values / np.where(base.values > 0, base.values, np.nan)
        is_concentration = not name.endswith("_load")
        if flow is not None and is_concentration and (ratio[flow > 0] > 0).any():
            # What is read where nothing flows says nothing of what flowed.
            ratio = np.where(flow > 0, ratio, np.nan)
        if np.isnan(ratio).all():
            return None
        scale: Array | float = 1.0
        if flow is not None and not base and flow.any():
            # Rain dilutes, but the flow's weekly rhythm does not: a quiet Sunday is no stronger for it.
            wetness = flow / np.maximum(self.timeline.weekly_pattern(flow), 1e-9)
            covariates = [bounded_log(wetness)]
            if is_concentration:
                is_sewage = self.plant.streams[self._stream(name)].source == ENVIRONMENT
                wetness = wetness / np.median(wetness[flow > 0])
                scale = dilution_factors(ratio, wetness, sewage=is_sewage)
        return KrigedSeries(
            ratio,
            self.timeline.step,
            covariates + self._weekdays(ratio),
            base,
            scale,
            self._scatter(name),
            unsampled_weekends(self.timeline.weekdays, ~np.isnan(ratio)),
            self._guides.get(name),
            np.nan if base else self.errors.lower_bounds.get(name, np.nan),
        )

    def _scatter(self, name: str) -> float:
        """Of one reading of the usual size, as a share of it.

        A balance shows only the sum of its sensors' variances. So where the fit gives a sensor less than the
        layout does, which would make its single readings too sure, the two meet halfway.
        """
        if name not in self.plant.variables:
            return USUAL_OTHER_ERROR if self.signals[name].quantity == "concentration" else 0.0
        size = self._usual_sizes[name]
        stated = standard_deviation(self.plant.variables[name], size) / size
        learnt = float(np.median(self.errors.scatter.get(name, stated)))
        return max(learnt, math.sqrt(learnt * stated))

    def _weekdays(self, values: Array) -> list[Array]:
        weekdays = self.timeline.weekdays
        counts = np.bincount(weekdays[~np.isnan(values)], minlength=7)
        if counts.min() < _READINGS_PER_WEEKDAY:
            return []
        return [(weekdays == day).astype(float) for day in range(7)]


def _signals(plant: Plant) -> Iterator[tuple[str, Signal]]:
    """Those of the sensors, with their solids and wholes, and the levels."""
    waiting = [unit.level for unit in plant.units.values() if unit.level]
    for sensor in plant.sensors.values():
        if isinstance(sensor.source, Signal | Regression):
            waiting += [sensor.source] if isinstance(sensor.source, Signal) else sensor.source.inputs
    for signal in waiting:
        yield signal.name, signal
        waiting += [signal.share_of] if signal.share_of else []
