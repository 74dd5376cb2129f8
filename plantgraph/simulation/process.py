"""What alters the true values: real changes of the process, streams that the layout lacks, wrong ratios."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from plantgraph.errors import PlantgraphError, shortened, suggestion
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream
from plantgraph.numerics.arrays import Array
from plantgraph.prose import percent
from plantgraph.simulation.clock import Clock, inflows, strength
from plantgraph.simulation.faults import SIZE_AND_DAYS, Injection, read_days, require_size
from plantgraph.simulation.rerouting import Disturbance, amounts_moved, rerouted
from plantgraph.simulation.truth import exact_system, obeying_ratios

USUAL_SIZES = {"storms": 0.8, "wet_season": 0.5, "weekends": -0.2, "industry": 0.3, "sludge_age": -0.3}
_CHANGE = re.compile(rf"(?P<kind>[a-z_]+){SIZE_AND_DAYS}")
# A storm starts on this share of the days, and this share of its water is left on each next day.
_STORM_CHANCE, _STORM_RECESSION = 0.06, 0.4


@dataclass(frozen=True)
class Change:
    """A real change of the process, from day `first` to day `last`. No sensor is wrong."""

    kind: str
    size: float
    first: float
    last: float

    def sentence(self) -> str:
        size = percent(self.size, signed=True)
        return f"The process: {self.kind} of {size} from day {self.first:g} to day {self.last:g}."


def read_change(text: str, days: int) -> Change:
    """From text such as `storms` or `industry:30%:150-`."""
    match = _CHANGE.fullmatch(text.strip()) if len(text) < 500 else None
    if match is None:
        raise PlantgraphError(
            f'The change "{shortened(text)}" cannot be read. Write it as storms, or as industry:30%:150-.'
        )
    kind = match["kind"]
    if kind not in USUAL_SIZES:
        raise PlantgraphError(f'"{kind}" is no change of the process. {suggestion(kind, USUAL_SIZES)}')
    size = USUAL_SIZES[kind] if match["size"] is None else float(match["size"]) / 100
    require_size(text, size, 0 if kind in ("storms", "wet_season") else -0.9, 10)
    return Change(kind, size, *read_days(text, match, days))


def with_changes(
    plant: Plant,
    truth: Mapping[str, Array],
    changes: Sequence[Change],
    clock: Clock,
    random: np.random.Generator,
) -> dict[str, Array]:
    """Daily true values that still obey all balances and ratios."""
    changed = dict(truth)
    for change, for_change in zip(changes, random.spawn(len(changes)), strict=True):
        changed = rerouted(plant, changed, _disturbance(plant, truth, change, clock, for_change))
    return obeying_ratios(exact_system(plant), changed) if changes and plant.ratios else changed


def with_layout_faults(
    plant: Plant, truth: Mapping[str, Array], faults: Sequence[Injection], clock: Clock
) -> dict[str, Array]:
    """Daily true values of a plant that is not as its layout says: it has further streams or other ratios."""
    changed = dict(truth)
    unlisted = {
        # No name in a layout has a line break.
        Stream(f"\n{number}", "", *fault.ends, "liquid", plant.compounds): fault.size
        * strength(fault, clock, plant, truth)
        for number, fault in enumerate(faults)
        if fault.kind == "stream"
    }
    if unlisted:
        changed = rerouted(plant, truth, Disturbance(unlisted=unlisted))
        changed = obeying_ratios(exact_system(plant), changed) if plant.ratios else changed
    wrong = [fault for fault in faults if fault.kind == "ratio"]
    acting = np.array([strength(fault, clock, plant, truth) > 0 for fault in wrong]).reshape(-1, clock.days).T
    for combination in np.unique(acting[acting.any(axis=1)], axis=0) if wrong else ():
        days = (acting == combination).all(axis=1)
        as_built = _with_wrong_ratios(plant, [wrong[number] for number in np.flatnonzero(combination)])
        moved = obeying_ratios(
            exact_system(as_built), {name: values[days] for name, values in changed.items()}
        )
        for name in moved:
            changed[name] = changed[name].copy()
            changed[name][days] = moved[name]
    return changed


def _with_wrong_ratios(plant: Plant, faults: Sequence[Injection]) -> Plant:
    """The left side of each such ratio is above its right side by the fault's size."""
    ratios = list(plant.ratios)
    for fault in faults:
        number, factor = int(fault.variable) - 1, Fraction(1 + fault.size).limit_denominator(10**6)
        left, right = ratios[number].sides
        scaled = tuple((factor * weight, names) for weight, names in right)
        ratios[number] = replace(ratios[number], sides=(left, scaled))
    return replace(plant, ratios=tuple(ratios))


def _disturbance(
    plant: Plant, truth: Mapping[str, Array], change: Change, clock: Clock, random: np.random.Generator
) -> Disturbance:
    during = clock.between(change.first, change.last)
    size = np.where(during, change.size, 0.0)
    if change.kind == "sludge_age":
        wasted = dict.fromkeys(_waste_streams(plant, truth), 1 / (1 + size))
        return Disturbance(water=wasted, loads=wasted)
    if not inflows(plant):
        raise PlantgraphError(f'No water enters the plant, so it cannot have the change "{change.kind}".')
    sewer = max(inflows(plant), key=lambda name: truth[f"{name}.{WATER}"].mean())
    if change.kind == "storms":
        starts = np.where(random.random(clock.days) < _STORM_CHANCE, random.exponential(1, clock.days), 0)
        return Disturbance(rain={sewer: size * np.convolve(starts, _STORM_RECESSION ** np.arange(6))[:-5]})
    if change.kind == "wet_season":
        progress = (np.cumsum(during) - 0.5) / during.sum()
        return Disturbance(rain={sewer: size * np.sin(np.pi * progress) ** 2})
    if change.kind == "weekends":
        size = np.where(clock.weekday >= 5, size, 0.0)
        return Disturbance(water={sewer: 1 + size / 2}, loads={sewer: 1 + size})
    return Disturbance(loads={sewer: 1 + size})


def _waste_streams(plant: Plant, truth: Mapping[str, Array]) -> list[str]:
    """The smallest stream that leaves each loop of return sludge."""
    import networkx as nx

    flows, graph = amounts_moved(plant, truth, WATER), plant.graph()
    graph.remove_node(ENVIRONMENT)
    largest = max((flow.mean() for flow in flows.values()), default=0)
    # Only the large streams: liquors return too, but hold no sludge back.
    small = [edge for edge in graph.edges(keys=True) if np.mean(flows.get(edge[2], 0)) < 0.05 * largest]
    graph.remove_edges_from(small)
    wasted = []
    for loop in (units for units in nx.strongly_connected_components(graph) if len(units) > 1):
        exits = [
            name
            for name in flows
            if plant.streams[name].source in loop and plant.streams[name].target not in loop
        ]
        if exits:
            wasted.append(min(exits, key=lambda name: flows[name].mean()))
    if not wasted:
        raise PlantgraphError("The sludge age can change only in a plant whose layout has a return sludge.")
    return wasted
