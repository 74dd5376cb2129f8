"""What the units with a volume hold, and the plant in which they may fill and empty.

A store's accumulation is a further stream out of its unit. Solving that plant as the static one is solved
gives the dynamic balances, for any layout.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream, Unit, Variable
from plantgraph.structure.elimination import Setting
from plantgraph.structure.formula import ONE, Formula
from plantgraph.structure.modular import PRIME
from plantgraph.structure.solutions import Solutions


@dataclass(frozen=True)
class TankStore:
    """The water or one compound in a unit. `content` is the variable that has the concentration inside."""

    unit: Unit
    substance: str
    content: str | None = None

    @property
    def stream(self) -> str:
        # No name in a layout can have this character.
        return f"{self.unit.name}\x1f{self.substance}"

    @property
    def name(self) -> str:
        """The variable of its accumulation."""
        return f"{self.stream}.{WATER if self.substance == WATER else self.substance + '_load'}"


class PlantStores:
    """The stores of a plant, sorted by what the `sensors` tell of them.

    watched: stores whose concentration follows from sensors, with its formula; for water that is 1.
    mixed: stores whose concentration must be integrated, with the formula of their accumulation.
    """

    def __init__(self, plant: Plant, sensors: Collection[str], levels: Collection[str]) -> None:
        self.stores = {store.name: store for store in _stores(plant, levels)}
        self.plant = _with_stores(plant, self.stores.values())
        self._sensors = frozenset(sensors)

    @cached_property
    def watched(self) -> Mapping[TankStore, Formula]:
        formulas = {store: ONE for store in self.stores.values() if store.substance == WATER}
        if any(store.content for store in self.stores.values()):
            solutions = self._solutions(self._sensors | {store.name for store in formulas})
            for store in self.stores.values():
                if store.content and (formula := solutions.formula(store.content)) is not None:
                    formulas[store] = formula
        return formulas

    @cached_property
    def mixed(self) -> Mapping[TankStore, Formula]:
        known = self._sensors | {store.name for store in self.watched}
        rest = {s.content: s for s in self.stores.values() if s.content and s not in self.watched}
        while rest:
            solutions = self._solutions(known | set(rest))
            formulas = {
                store: formula
                for content, store in rest.items()
                if (formula := solutions.formula(store.name)) is not None
                and _linear(formula, rest, solutions.setting.state)
                and (content in formula.variables)
            }
            if len(formulas) == len(rest):
                return formulas
            rest = {content: store for content, store in rest.items() if store in formulas}
        return {}

    @cached_property
    def behind(self) -> Mapping[str, tuple[str, ...]]:
        """What each watched accumulation and each integrated concentration is computed from."""
        inputs = {store.name: formula.variables for store, formula in self.watched.items()}
        return inputs | {store.content or "": formula.variables for store, formula in self.mixed.items()}

    def closure(self, names: Iterable[str]) -> list[str]:
        """These names, and all that is behind them."""
        reached = list(dict.fromkeys(names))
        for name in reached:
            reached += [new for new in self.behind.get(name, ()) if new not in reached]
        return reached

    def dynamic(self, sensors: Collection[str]) -> Solutions:
        """Formulas in these sensors, the watched accumulations and the integrated concentrations."""
        contents = {store.content for store in self.mixed if store.content}
        return self._solutions({*sensors, *(store.name for store in self.watched), *contents})

    def _solutions(self, measured: Collection[str]) -> Solutions:
        return Solutions(Setting(self.plant, measured))


def _stores(plant: Plant, levels: Collection[str]) -> Iterator[TankStore]:
    """A unit is taken to be well mixed, with the concentrations of its slow or its only outlet."""
    for unit in plant.units.values():
        moving = unit.level is not None and unit.level.name in levels
        if unit.splitter or not (moving or unit.volume):
            continue
        streams = [
            candidate for candidate in plant.streams_at[unit.name] if candidate.source != candidate.target
        ]
        outlets = [
            s.name for s in streams if s.source == unit.name and s.type == "liquid" and not s.negligible
        ]
        outlet = unit.slow_outlet or (outlets[0] if len(outlets) == 1 else None)
        if moving:
            yield TankStore(unit, WATER)
        else:
            unit = replace(unit, area=None, level=None)
        for compound in plant.compounds:
            carriers = [stream for stream in streams if compound in stream.carries]
            if (
                carriers
                and compound not in unit.reacts
                and all(candidate.type != "storage" for candidate in carriers)
            ):
                content = f"{outlet}.{compound}"
                yield TankStore(unit, compound, content if outlet and content in plant.variables else None)


def _with_stores(plant: Plant, stores: Collection[TankStore]) -> Plant:
    streams, variables = dict(plant.streams), dict(plant.variables)
    for store in stores:
        water, name = store.substance == WATER, store.stream
        carries = () if water else (store.substance,)
        streams[name] = Stream(
            name, name, store.unit.name, ENVIRONMENT, "liquid" if water else "storage", carries
        )
        variables[store.name] = Variable(store.name, name, "flow" if water else "load", store.substance)
    return replace(plant, streams=streams, variables=variables)


def _linear(formula: Formula, names: Collection[str], state: Mapping[str, int]) -> bool:
    try:
        value, slopes = formula.exact_gradient(state)
        offset = formula.exact({**state, **dict.fromkeys(names, 0)}, {})
    except ZeroDivisionError:
        return False
    return (offset + sum(slopes.get(name, 0) * state[name] for name in names) - value) % PRIME == 0
