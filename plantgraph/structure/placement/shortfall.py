"""The simple placement of Spindler (2014): the balances with a variable that lack the fewest measurements.

It gives a short equation, but not always the fewest new sensors, since it substitutes nothing.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.progress import Progress
from plantgraph.prose import listed
from plantgraph.results import Result, frame
from plantgraph.structure.classification import VariableClass, classify
from plantgraph.structure.constraints import Constraint, balance, constraints
from plantgraph.structure.modular import Row, subtract
from plantgraph.structure.placement.candidates import total_cost
from plantgraph.structure.placement.choices import blocks
from plantgraph.structure.placement.new_equations import nearest_units
from plantgraph.structure.state import jacobian, random_state
from plantgraph.structure.subsystems import subsystems

if TYPE_CHECKING:
    import pandas as pd

MAX_SUBSYSTEMS = 10_000
MAX_LISTED = 100

# So many units have fewer subsystems than the limit, however they are joined.
_NEAR_UNITS = 13


@dataclass(frozen=True)
class Shortfall:
    """A balance, and what must be measured for it to hold nothing unmeasured but the variable in question."""

    name: str
    substance: str
    units: tuple[str, ...]
    lacks: tuple[str, ...]
    cost: float


@dataclass(frozen=True, repr=False)
class Shortfalls(Result):
    """Fewest lacking first, without balances that lack all that an earlier one does.

    Unless `complete`, only the subsystems near the variable and those of least cut were tried.
    """

    variable: str
    variable_class: VariableClass
    balances: tuple[Shortfall, ...]
    complete: bool

    def summary(self) -> str:
        measured = self.variable_class in ("redundant", "nonredundant")
        if not self.balances:
            return f"{self.variable} is in no balance, or only in those that lack something unmeasurable."
        best = self.balances[0]
        if not best.lacks:
            return f'{self.variable} is already {"checked" if measured else "given"} by "{best.name}".'
        aim = f"{'check' if measured else 'calculate'} {self.variable}"
        text = f'To {aim} by one plain balance, measure {listed(best.lacks, most=12)}: "{best.name}".'
        if self.variable_class in ("redundant", "observable"):
            text += f"\nSeveral balances together already {'check' if measured else 'give'} it."
        return text

    def to_dict(self) -> dict[str, Any]:
        return {
            "variable": self.variable,
            "class": self.variable_class,
            "balances": [asdict(shortfall) for shortfall in self.balances],
            "complete": self.complete,
        }

    def to_frame(self) -> "pd.DataFrame":
        return frame([asdict(shortfall) for shortfall in self.balances], ("name", "lacks", "cost", "units"))


def shortfalls(plant: Plant, name: str) -> Shortfalls:
    plant.variable(name)
    rules = constraints(plant)
    state = random_state(plant, rules)
    representative = _representatives(plant, rules, name)
    unit_sets, complete = _subsystems_to_try(plant, name)
    options: list[tuple[int, float, int, int, tuple[str, ...], Constraint]] = []
    for rule in _candidate_rules(plant, rules, name, unit_sets):
        slopes: Row = {}
        for other, slope in jacobian([rule], state)[0].items():
            subtract(slopes, slope, {representative.get(other, other): 1})
        lacks = tuple(other for other in slopes if other != name and other not in plant.sensors)
        if name in slopes and all(plant.variables[other].measurable for other in lacks):
            options.append((len(lacks), total_cost(plant, lacks), len(slopes), len(options), lacks, rule))
    for first, other in _equal_variables(plant, rules, name):
        lacks = () if other in plant.sensors else (other,)
        options.append((len(lacks), total_cost(plant, lacks), 2, len(options), lacks, first))
    kept: list[Shortfall] = []
    for _, cost, _, _, lacks, rule in sorted(options):
        if len(kept) < MAX_LISTED and not any(
            earlier.lacks and set(earlier.lacks) <= set(lacks) for earlier in kept
        ):
            kept.append(Shortfall(rule.name(plant), rule.substance, rule.units, lacks, cost))
    return Shortfalls(name, classify(plant).classes[name], tuple(kept), complete)


def _equal_sets(rules: list[Constraint]) -> Iterator[tuple[list[Constraint], list[str]]]:
    """The variables that splitters and twins make equal, with the constraints that do."""

    def names(rule: Constraint) -> list[str]:
        return [name for _, (name,) in rule.terms]

    for group in blocks((rule for rule in rules if rule.kind in ("splitter", "twin")), names):
        yield group, list(dict.fromkeys(name for rule in group for name in names(rule)))


def _representatives(plant: Plant, rules: list[Constraint], name: str) -> dict[str, str]:
    """Of equal variables, the one to measure: the one in question, a measured one, or the cheapest."""

    def order(other: str) -> tuple[bool, bool, bool, float]:
        variable = plant.variables[other]
        return other != name, not variable.sensor, not variable.measurable, variable.cost

    return {other: min(names, key=order) for _, names in _equal_sets(rules) for other in names}


def _equal_variables(plant: Plant, rules: list[Constraint], name: str) -> Iterator[tuple[Constraint, str]]:
    for group, names in _equal_sets(rules):
        for other in names if name in names else ():
            if other != name and (other in plant.sensors or plant.variables[other].measurable):
                yield next(rule for rule in group if any(other in term for _, term in rule.terms)), other


def _candidate_rules(
    plant: Plant, rules: list[Constraint], name: str, unit_sets: list[tuple[str, ...]]
) -> Iterator[Constraint]:
    yield from (rule for rule in rules if rule.kind in ("load", "ratio"))
    progress = Progress()
    for done, units in enumerate(unit_sets):
        progress.report("Scanning balances: %d of %d subsystems", done, len(unit_sets))
        reacting = {compound for unit in units for compound in plant.units[unit].reacts}
        mixing = any(not plant.units[unit].splitter for unit in units)
        for substance in _substances(plant, name):
            if substance == WATER or (mixing and substance not in reacting):
                yield balance(plant, units, substance)


def _substances(plant: Plant, name: str) -> tuple[str, ...]:
    variable = plant.variables[name]
    return (
        variable.substance,
        *(plant.streams[variable.stream].carries if variable.quantity == "flow" else ()),
    )


def _subsystems_to_try(plant: Plant, name: str) -> tuple[list[tuple[str, ...]], bool]:
    """The sets of units, and whether they are all there are."""
    stream = plant.variables[name].stream
    joined = nearest_units(plant, [stream], len(plant.units))
    unit_sets = list(islice(subsystems(plant, joined), MAX_SUBSYSTEMS + 1)) if len(joined) <= 60 else None
    if unit_sets is not None and len(unit_sets) <= MAX_SUBSYSTEMS:
        return unit_sets, True
    cuts = (_least_cut(plant, stream, substance) for substance in _substances(plant, name))
    return list(dict.fromkeys([*subsystems(plant, joined[:_NEAR_UNITS]), *filter(None, cuts)])), False


def _least_cut(plant: Plant, name: str, substance: str) -> tuple[str, ...]:
    """The units whose boundary cuts this stream and, beside it, the fewest unmeasured variables."""
    import networkx as nx

    barrier = 4 * len(plant.variables)
    links = [(unit.name, ENVIRONMENT, barrier) for unit in plant.units.values() if substance in unit.reacts]
    for stream in plant.streams.values():
        if stream.moves(substance) and not stream.negligible and stream.name != name:
            variables = map(plant.variables.__getitem__, plant.carried(stream.name, substance))
            lacking = sum(
                1 if variable.measurable else barrier for variable in variables if not variable.sensor
            )
            links.append((stream.source, stream.target, lacking))
    graph = nx.Graph()
    graph.add_nodes_from([*plant.units, ENVIRONMENT])
    for end, other_end, weight in links:
        graph.add_edge(
            end, other_end, capacity=weight + graph.get_edge_data(end, other_end, {}).get("capacity", 0)
        )
    ends = plant.streams[name].source, plant.streams[name].target
    if ends[0] == ends[1]:
        return ()
    side = next(side for side in nx.minimum_cut(graph, *ends)[1] if ENVIRONMENT not in side)
    inside = nx.node_connected_component(graph.subgraph(side), ends[ends[1] in side])
    return tuple(unit for unit in plant.units if unit in inside)
