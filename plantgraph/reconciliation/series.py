"""Every sensor's record, freed of typos and completed, and the flows that weigh the concentrations."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import ENVIRONMENT, Plant, Variable
from plantgraph.layout.signals import Regression, Signal
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.flows import calculated_flows
from plantgraph.reconciliation.kriging import Kriging, kriged
from plantgraph.reconciliation.timeline import Timeline
from plantgraph.reconciliation.typos import typos

# With this many readings on each day of the week, the week's pattern is estimated.
_READINGS_PER_WEEKDAY = 4
# With fewer samples at hand, the regression's own values are taken: it may have seen those of other times.
_LEAST_SAMPLES = 6


@dataclass(frozen=True, eq=False)
class Series:
    """A sensor's values as a `ratio` to its `base`. The ratio is NaN, and kriged, where nothing was read.

    The base is the solids of a regressed sensor, the whole of one that reads a share, and else None.
    """

    ratio: Array
    step: float
    covariates: list[Array] = field(default_factory=list)
    base: "Series | None" = None

    @cached_property
    def read(self) -> Mask:
        return np.asarray(~np.isnan(self.ratio))

    @cached_property
    def values(self) -> Array:
        """The readings, and estimates in their gaps."""
        own = self.ratio if self.read.all() else np.where(self.read, self.ratio, self._smooth_ratio)
        return own * self.base.values if self.base else own

    @cached_property
    def smooth(self) -> Array:
        """Without the scatter from step to step."""
        return self._smooth_ratio * self.base.smooth if self.base else self._smooth_ratio

    def sampling_std(self, weights: Array, *, with_base: bool = True) -> float:
        """Of `weights @ values`, for not having read every step."""
        unread = np.where(self.read, 0.0, weights * self.base.values if self.base else weights)
        own = math.sqrt(self._kriging.prediction_variance(unread)) if unread.any() else 0.0
        if self.base and with_base:
            return math.hypot(own, self.base.sampling_std(weights * self._smooth_ratio))
        return own

    def smooth_std(self, weights: Array) -> float:
        """Of `weights @ smooth`."""
        own = math.sqrt(self._kriging.smooth_variance(weights * self.base.smooth if self.base else weights))
        return math.hypot(own, self.base.smooth_std(weights * self._smooth_ratio)) if self.base else own

    @cached_property
    def _kriging(self) -> Kriging:
        return kriged(self.ratio, self.covariates, self.step)

    @cached_property
    def _smooth_ratio(self) -> Array:
        smooth = self._kriging.smooth if len(self.ratio) > 1 else self.ratio
        return np.maximum(smooth, 0) if self.ratio[self.read].min() >= 0 else smooth


class Completed:
    """Only sensors with readings have a series.

    left_out: for each sensor with typos, what was read on those steps, and NaN elsewhere.
    corrections: for each corrected sensor, what was added on each step.
    doubts: as in the `Correction`.
    regression_std: for the sensors whose regressed values are taken as readings, the error of one of these.
    """

    def __init__(self, plant: Plant, correction: Correction) -> None:
        original, corrected = correction.original, correction.corrected
        self.plant, self.timeline = plant, Timeline(plant, corrected)
        self.signals = dict(_signals(plant))
        self.doubts = {name: own[self.timeline.rows] for name, own in correction.doubts.items()}
        self.regression_std = {
            name: float(std.median())
            for name, std in corrected.filled_std.items()
            if std.count() and (corrected.values[name].notna() & std.isna()).sum() < _LEAST_SAMPLES
        }
        before, after = (self._own_readings(one) for one in (original, corrected))
        self.corrections = {n: np.nan_to_num(after[n] - before[n]) for n in after}
        self._ratios = {name: self._ratio(name, before, after) for name in after}
        self.left_out: dict[str, Array] = {}
        signed = [n for n, one in plant.variables.items() if plant.streams[one.stream].type == "storage"]
        for name, steps in typos(plant, {n: v for n, v in self._ratios.items() if n not in signed}).items():
            self.left_out[name] = np.full(len(self.timeline), np.nan)
            self.left_out[name][steps], self._ratios[name][steps] = after[name][steps], np.nan
        self._sensors_of: defaultdict[tuple[str, str], list[Variable]] = defaultdict(list)
        for variable in map(plant.variables.__getitem__, plant.sensors):
            self._sensors_of[variable.stream, variable.substance].append(variable)
        self.equal_concentrations = cache(self._equal_concentrations)
        self._series: dict[str, Series | None] = {}
        self.flows: dict[str, Array] = {}
        self._meters = {name: None for name in plant.sensors if plant.variables[name].quantity == "flow"}
        read = {name: series.values for name in self._meters if (series := self.series(name))}
        self.flows = calculated_flows(plant, self.timeline, read)

    def series(self, name: str) -> Series | None:
        if name not in self._series:
            self._series[name] = self._completed(name) if name in self._ratios else None
        return self._series[name]

    @cached_property
    def weekly_inflow(self) -> Array:
        """The weekly pattern of the plant's largest inflow."""
        inflows = [own for name, own in self.flows.items() if self.plant.streams[name].source == ENVIRONMENT]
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

    def _equal_concentrations(self, name: str) -> Series | None:
        """The best series of a concentration: its own, a twin's, one across splitters, or a load's."""
        variable, streams = self.plant.variables[name], self.plant.streams
        joined = [variable.stream]
        for stream in joined:
            for end in (streams[stream].source, streams[stream].target):
                if end in self.plant.units and self.plant.units[end].splitter:
                    joined += [one.name for one in self.plant.streams_at[end] if one.name not in joined]
        sensors = [one for stream in joined for one in self._sensors_of[stream, variable.substance]]
        found = [
            series for one in sensors if one.quantity == "concentration" and (series := self.series(one.name))
        ]
        for one in sensors if not found else ():
            if (load := self.series(one.name)) and (flow := self.flow(one.name)) is not None:
                ratio = load.ratio / np.where(flow > 0, flow, np.nan)
                found += [Series(ratio, self.timeline.step)] * bool(np.isfinite(ratio).any())
        return max(found, key=lambda series: series.read.sum(), default=None)

    def whole_of(self, name: str) -> str | None:
        """The series from which a sensor's values were computed: as a share of it, or by regression."""
        if name in self.regression_std:
            return self.solids_of(name)[0]
        signal = self.signals.get(name)
        return signal.share_of.name if signal and signal.share_of else None

    def solids_of(self, name: str) -> list[str]:
        sensor = self.plant.sensors.get(name)
        return (
            [one.name for one in sensor.source.solids]
            if sensor and isinstance(sensor.source, Regression)
            else []
        )

    def _own_readings(self, measurements: Measurements) -> dict[str, Array]:
        """Without what was read on an idle stream, and without regressed values where samples suffice."""
        found = {}
        for name in (*self.plant.sensors, *self.signals):
            values = measurements.series(name)
            if name in measurements.filled_std and name not in self.regression_std:
                values = np.where(measurements.filled_std[name].isna(), values, np.nan)
            found[name] = np.where(self.timeline.idle(self._stream(name)), np.nan, values[self.timeline.rows])
        return found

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

    def _completed(self, name: str) -> Series | None:
        ratio, flow, covariates = self._ratios[name], self.flow(name), []
        base = self.series(self.whole_of(name) or "")
        if solids := [series for one in self.solids_of(name) if (series := self.series(one))]:
            own = ratio * base.values if base else ratio
            base, covariates = solids[0], [_relative(one.values) for one in solids]
            ratio = own / np.where(base.values > 0, base.values, np.nan)
        elif flow is not None and not base:
            # Rain dilutes, but the flow's weekly rhythm does not: a quiet Sunday is no stronger for it.
            covariates = [_relative(flow / np.maximum(self.timeline.weekly_pattern(flow), 1e-9))]
        if flow is not None and not name.endswith("_load") and (ratio[flow > 0] > 0).any():
            # What is read where nothing flows says nothing of what flowed.
            ratio = np.where(flow > 0, ratio, np.nan)
        if np.isnan(ratio).all():
            return None
        return Series(ratio, self.timeline.step, covariates + self._weekdays(ratio), base)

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


def _relative(values: Array) -> Array:
    """Near the logarithm of the values over their mean, but bounded, so that no storm is extrapolated far."""
    values = np.maximum(values, 0)
    return np.asarray(2 * (values - values.mean()) / np.maximum(values + values.mean(), 1e-300))
