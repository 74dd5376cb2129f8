"""A plant's data, prepared once for all variables, and only as far as their routes need it."""

from collections.abc import Mapping, Sequence

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.progress import Progress
from plantgraph.soft_sensors.averages import moving_average, with_accumulations
from plantgraph.soft_sensors.inputs import Input, sensor_input, signal_input
from plantgraph.soft_sensors.mixing import mixed_contents
from plantgraph.soft_sensors.routes import Route
from plantgraph.soft_sensors.stored_amounts import StoredAmount, stored_amount
from plantgraph.soft_sensors.stores import PlantStores
from plantgraph.soft_sensors.time_grid import TimeGrid


class FilteredData:
    """`inputs` has the sensors, levels and integrated concentrations; `amounts` the watched stores."""

    def __init__(
        self,
        plant: Plant,
        data: Measurements,
        storage: PlantStores,
        routes: Sequence[Route],
        grid: TimeGrid,
        window: int,
        noise: Mapping[str, float],
    ) -> None:
        self.plant, self.data, self.grid, self.window = plant, data, grid, window
        needed = set(storage.closure(name for route in routes for name in route.formula.variables))
        self.watched = {store: formula for store, formula in storage.watched.items() if store.name in needed}
        self.mixed = {store: formula for store, formula in storage.mixed.items() if store.content in needed}
        self.levels = {s.unit.level.name: s.unit.level for s in (*self.watched, *self.mixed) if s.unit.level}
        integrated = {store.content for store in self.mixed}
        self.sensors = [name for name in plant.sensors if name in needed and name not in integrated]
        self.inputs: dict[str, Input] = {}
        progress = Progress()
        for number, name in enumerate(self.sensors):
            progress.report("Filtering the sensors: %d of %d", number, len(self.sensors))
            self.inputs[name] = sensor_input(grid, plant, data, name, noise.get(name, 0.0))
        self.inputs |= {name: signal_input(grid, signal, data) for name, signal in self.levels.items()}
        self.amounts: dict[str, StoredAmount] = {}
        for store, content in self.watched.items():
            self.amounts[store.name] = stored_amount(grid, store, content, self.inputs, self.amounts)
        self.inputs |= dict(mixed_contents(grid, self.mixed, self.inputs, self.amounts))
        means = {name: self.averaged(name, sensor.reading) for name, sensor in self.inputs.items()}
        self.averages = with_accumulations(grid, means, self.watched)

    def averaged(self, name: str, reading: Array) -> Array:
        """An input as the paper's routes take it. An integrated concentration is smooth already."""
        integrated = any(store.content == name for store in self.mixed)
        return reading if integrated else moving_average(self.grid, reading, self.window)


def has_data(data: Measurements, name: str) -> bool:
    return bool(np.isfinite(data.series(name)).any())
