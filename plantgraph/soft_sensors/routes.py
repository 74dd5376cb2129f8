"""The routes to a variable: its static and dynamic balance, device models, and balances by other sensors."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from plantgraph.layout.devices import Device, Weir
from plantgraph.layout.model import Plant
from plantgraph.soft_sensors.stores import PlantStores
from plantgraph.structure.classification import classify
from plantgraph.structure.elimination import Setting
from plantgraph.structure.formula import Formula
from plantgraph.structure.solutions import Solutions

MAX_ROUTES = 6
# Each sensor that is left out costs one elimination, so large plants get fewer routes by other sensors.
_EFFORT = 10_000


@dataclass(frozen=True)
class Route:
    """A formula for a variable. One that is not `weighed` is shown, but a better form of it is used.

    `sensors` are all on which it depends. It is `steady` if it leaves out a storage that matters to it.
    """

    name: str
    formula: Formula
    sensors: tuple[str, ...]
    weighed: bool = True
    steady: bool = False


def devices(plant: Plant) -> dict[str, Device]:
    sources = ((name, sensor.source) for name, sensor in plant.sensors.items())
    return {name: source for name, source in sources if isinstance(source, Device)}


def soft_variables(plant: Plant) -> list[str]:
    """The observable variables, and the flows that have a device model but no meter."""
    classes, modelled = classify(plant).classes, devices(plant)
    metered = {plant.variables[name].twin_of or name for name in plant.sensors if name not in modelled}
    return [
        name
        for name, variable in plant.variables.items()
        if classes[name] != "unobservable" and not variable.twin_of and name not in metered
    ]


class RouteFinder:
    """Routes from the `sensors` that have data. Eliminations are shared between the variables."""

    def __init__(self, plant: Plant, sensors: Collection[str], storage: PlantStores) -> None:
        self.plant = plant
        self.storage = storage
        self.sensors = frozenset(sensors)
        self.devices = {name: device for name, device in devices(plant).items() if name in sensors}
        self.meters = self.sensors - set(self.devices)
        self.classes = classify(plant, sensors).classes
        self._static: dict[frozenset[str], Solutions] = {}
        self._dynamic: dict[frozenset[str], Solutions] = {}

    def routes(self, name: str) -> list[Route]:
        """Empty if the variable is unobservable, or only the root of a polynomial."""
        by_formula: dict[Formula, list[Route]] = {}
        for label, sensors in self._choices(name):
            formula = self._formula(name, sensors)
            if formula is None or formula in by_formula:
                continue
            route = self._best_form(name, label, formula, sensors)
            if any(route.formula == other[-1].formula for other in by_formula.values()):
                continue
            by_formula[formula] = [route]
            if label == "static" and route.formula != formula:
                static = Route("static", formula, formula.variables, weighed=False)
                by_formula[formula] = [static, Route("dynamic", route.formula, route.sensors)]
            if len(by_formula) == MAX_ROUTES:
                break
        return [route for forms in by_formula.values() for route in forms]

    def _choices(self, name: str) -> Iterator[tuple[str, frozenset[str]]]:
        """Sets of sensors to solve from, each with the name that its route would have."""
        yield "sensor" if name in self.meters else "static", self.meters
        if name in self.meters:
            yield "static", self.meters - {name}
        reached = False
        for device in self.devices:
            sensors = self.meters | {device}
            for choice in (sensors, *(sensors - {other} for other in self._spare(name, sensors))):
                if (formula := self._formula(name, choice)) is not None and device in formula.variables:
                    reached = True
                    yield self._device_label(device), choice
                    break
        base = self.meters
        if self._formula(name, base) is None:
            base = self.sensors
            if not reached:
                yield "devices", base
        others = [
            (formula.length, sensor)
            for sensor in self._spare(name, base)
            if (formula := self._formula(name, base - {sensor})) is not None
        ]
        for _, sensor in sorted(others):
            yield f"without {sensor}", base - {sensor}

    def _spare(self, name: str, sensors: frozenset[str]) -> Iterator[str]:
        """The meters of a variable's formula that the plant can do without, while the effort lasts."""
        formula = self._formula(name, sensors)
        for sensor in formula.variables if formula is not None else ():
            affordable = len(self._static) * len(self.plant.variables) < _EFFORT
            spare = sensor in self.meters and self.classes[sensor] == "redundant"
            if spare and (affordable or sensors - {sensor} in self._static):
                yield sensor

    def _device_label(self, device: str) -> str:
        kind = type(self.devices[device])
        label = "weir" if kind is Weir else "pumps"
        alone = sum(type(other) is kind for other in self.devices.values()) == 1
        return label if alone else f"{label} {device}"

    def _formula(self, name: str, sensors: frozenset[str]) -> Formula | None:
        if sensors not in self._static:
            self._static[sensors] = Solutions(Setting(self.plant, sensors))
        return self._static[sensors].formula(name)

    def _best_form(self, name: str, label: str, static: Formula, sensors: frozenset[str]) -> Route:
        """With storage, if that is known and the formula stays valid when nothing accumulates."""
        if not self.storage.stores:
            return Route(label, static, static.variables)
        if sensors not in self._dynamic:
            self._dynamic[sensors] = self.storage.dynamic(sensors)
        solutions = self._dynamic[sensors]
        if solutions.setting.value(static) == solutions.setting.state[name]:
            return Route(label, static, static.variables)
        formula = solutions.formula(name)
        at_rest = self._static[sensors].setting.state | dict.fromkeys(self.storage.stores, 0)
        try:
            if formula is not None and formula.exact(at_rest, {}) == at_rest[name]:
                behind = self.storage.closure(formula.variables)
                return Route(label, formula, tuple(n for n in behind if n in self.sensors))
        except ZeroDivisionError:
            pass
        return Route(label, static, static.variables, steady=True)
