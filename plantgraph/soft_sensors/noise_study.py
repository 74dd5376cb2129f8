"""The paper's noise study: disturb one input at a time, and see how far each route moves."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.data.sensors.devices import device_flow
from plantgraph.layout.measures import default_factor
from plantgraph.layout.signals import Signal
from plantgraph.numerics.arrays import Array
from plantgraph.progress import Progress
from plantgraph.soft_sensors.averages import median_and_mean, with_accumulations
from plantgraph.soft_sensors.filtered_data import FilteredData
from plantgraph.soft_sensors.inputs import Input, signal_input
from plantgraph.soft_sensors.linear import regular
from plantgraph.soft_sensors.mixing import mixed_contents
from plantgraph.soft_sensors.routes import Route, devices

# A short record is disturbed several times over, for this many samples, but less often in a large plant.
_SAMPLES = 600
_EFFORT = 20_000


@dataclass(frozen=True)
class NoiseEffect:
    """Noise of `input_std` on one input gives a route the error `std`, a `share` of its variance."""

    route: str
    input: str
    input_std: float
    std: float
    share: float


def noise_study(
    filtered: FilteredData, routes: Mapping[str, Sequence[Route]]
) -> dict[str, list[NoiseEffect]]:
    """For each variable, in default units. The undisturbed course is that of the filtered inputs."""
    study = _Study(filtered, routes)
    ideal = study.values({})
    random, progress = np.random.default_rng(0), Progress()
    effort = len(study.inputs) * len(ideal)
    rounds = min(math.ceil(_SAMPLES / filtered.grid.steps), max(20, _EFFORT // max(effort, 1)))
    errors: defaultdict[tuple[str, str], list[tuple[str, float, float]]] = defaultdict(list)
    for number, (name, reading) in enumerate(study.inputs.items()):
        progress.report("Noise study: input %d of %d", number + 1, len(study.inputs))
        noise = np.nan_to_num(reading.error)
        runs = [study.values({name: noise * random.normal(size=len(noise))}) for _ in range(rounds)]
        typical = _rms(reading.error) / study.factors[name]
        for key, course in ideal.items():
            std = _rms(np.array([run[key] for run in runs]) - course)
            if std > 1e-9 * _rms(course):
                factor = default_factor(filtered.plant.variables[key[0]].quantity)
                errors[key].append((name, typical, std / factor))
    effects: dict[str, list[NoiseEffect]] = {variable: [] for variable in routes}
    for variable, route in ideal:
        parts = sorted(errors[variable, route], key=lambda part: -part[2])
        total = sum(std**2 for _, _, std in parts)
        effects[variable] += [
            NoiseEffect(route, name, input_std, std, std**2 / total) for name, input_std, std in parts
        ]
    return effects


class _Study:
    """The inputs as the plant logs them: a device's levels and frequencies in place of its flow."""

    def __init__(self, filtered: FilteredData, routes: Mapping[str, Sequence[Route]]) -> None:
        self.filtered, self.routes = filtered, routes
        plant = filtered.plant
        self.devices = {name: device for name, device in devices(plant).items() if name in filtered.sensors}
        self.inputs = {name: filtered.inputs[name] for name in filtered.sensors if name not in self.devices}
        self.factors = {name: default_factor(plant.variables[name].quantity) for name in self.inputs}
        # One level gauge may serve a weir and a tank's volume, under two names.
        self.names: dict[str, str] = {}
        columns: dict[object, Signal] = {}
        signals = [*filtered.levels.values(), *(s for device in self.devices.values() for s in device.inputs)]
        for signal in sorted(signals, key=lambda candidate: candidate.error is None):
            first = columns.setdefault((signal.column, signal.where), signal)
            self.names[signal.name] = first.column if not first.where else first.name
            if first is signal:
                self.inputs[self.names[signal.name]] = signal_input(filtered.grid, signal, filtered.data)
                self.factors[self.names[signal.name]] = 1.0
        self.logged = {name: _undisturbed(reading) for name, reading in self.inputs.items()}
        self.readings: dict[str, Array] = {}
        self.readings |= self._changed(self.logged)
        self.means = {name: filtered.averaged(name, reading) for name, reading in self.readings.items()}

    def values(self, disturbances: Mapping[str, Array]) -> dict[tuple[str, str], Array]:
        """Each variable's routes, with their median and mean if there are several."""
        filtered, grid = self.filtered, self.filtered.grid
        changed = self._changed({name: self.logged[name] + noise for name, noise in disturbances.items()})
        means = self.means | {name: filtered.averaged(name, reading) for name, reading in changed.items()}
        averages = with_accumulations(grid, means, filtered.watched)
        courses = {}
        for variable, routes in self.routes.items():
            for route in routes:
                clear = regular(grid, route.formula, averages, filtered.inputs, filtered.window)
                courses[variable, route.name] = np.where(clear, route.formula.evaluate(averages), np.nan)
            if len(routes) > 1:
                both = median_and_mean([courses[variable, route.name] for route in routes])
                courses[variable, "median"], courses[variable, "mean"] = both
        return courses

    def _changed(self, logged: Mapping[str, Array]) -> dict[str, Array]:
        """These readings, and the device flows and integrated concentrations that follow from them."""
        filtered = self.filtered
        new = dict(logged) | {name: logged[column] for name, column in self.names.items() if column in logged}
        for name, device in self.devices.items():
            if any(signal.name in new for signal in device.inputs):
                new[name] = device_flow(device, self.readings | new)
        if filtered.mixed:
            readings, zero = self.readings | new, filtered.grid.full(0.0)
            moved = {
                name: replace(filtered.inputs[name], point=readings[name], offset=zero)
                for name in (*filtered.sensors, *filtered.levels)
            }
            contents = mixed_contents(filtered.grid, filtered.mixed, moved, filtered.amounts)
            new |= {name: content.reading for name, content in contents}
        return new


def _undisturbed(logged: Input) -> Array:
    return np.where(np.isnan(logged.reading), np.nan, logged.point)


def _rms(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else 0.0
