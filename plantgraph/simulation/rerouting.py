"""True values after a disturbance: other inflows, other shares of the outlets, or further streams.

The plant is routed twice, without and with the disturbance, and the difference is added to the given values.
So these may come from any model, and keep whatever it stores or converts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream
from plantgraph.numerics.arrays import Array
from plantgraph.simulation.routing import MOST_YIELD, retaining_tanks, route


@dataclass(frozen=True, eq=False)
class Disturbance:
    """All by stream, with a value for each day.

    rain: clean water that is added to an inflow, as a share of its flow.
    water, loads: factors on the flow and on the loads of an inflow, or on an outlet's share of these.
    unlisted: streams that the layout lacks. Each takes a share of all that leaves its source or, coming from
        outside, brings a share of all that enters its target.
    """

    rain: dict[str, Array] = field(default_factory=dict)
    water: dict[str, Array] = field(default_factory=dict)
    loads: dict[str, Array] = field(default_factory=dict)
    unlisted: dict[Stream, Array] = field(default_factory=dict)


def rerouted(plant: Plant, truth: Mapping[str, Array], disturbance: Disturbance) -> dict[str, Array]:
    """Every variable of the plant. They obey the balances, but for the unlisted streams."""
    changed = dict(truth)
    for substance in (WATER, *plant.compounds):
        for stream, amount in _amounts(plant, truth, changed, substance, disturbance).items():
            if substance == WATER:
                changed[f"{stream}.{WATER}"] = amount
                continue
            changed[f"{stream}.{substance}_load"] = amount
            if plant.streams[stream].type == "liquid":
                changed[f"{stream}.{substance}"] = _ratio(amount, changed[f"{stream}.{WATER}"])
    for name, variable in plant.variables.items():
        if variable.substance not in (WATER, *plant.compounds):
            changed[name] = truth[name] * _dilution(plant.streams[variable.stream], truth, changed)
    return {name: changed[variable.twin_of or name] for name, variable in plant.variables.items()}


def amounts_moved(plant: Plant, values: Mapping[str, Array], substance: str) -> dict[str, Array]:
    """The flow or the load of each stream that ever moves the substance."""
    amounts = {
        name: np.prod([values[factor] for factor in plant.carried(name, substance)], axis=0)
        for name, stream in plant.streams.items()
        if stream.moves(substance) and stream.type != "storage" and stream.source != stream.target
    }
    return {name: amount for name, amount in amounts.items() if amount.any()}


def _amounts(
    plant: Plant,
    truth: Mapping[str, Array],
    changed: Mapping[str, Array],
    substance: str,
    disturbance: Disturbance,
) -> dict[str, Array]:
    """The amount of one substance in each stream. `changed` has the new flows, once the water is done."""
    before = amounts_moved(plant, truth, substance)
    if not before:
        return {}
    factors = disturbance.water if substance == WATER else disturbance.loads
    weights = {name: amount * factors.get(name, 1) for name, amount in before.items()}
    for name in before if substance != WATER else ():
        if (source := plant.units.get(plant.streams[name].source)) and source.splitter:
            weights[name] = changed[f"{name}.{WATER}"]
    weights |= _unlisted_weights(plant, weights, before, disturbance)
    whole = replace(
        plant, streams={**plant.streams, **{stream.name: stream for stream in disturbance.unlisted}}
    )
    tanks, new_tanks = (
        [] if substance == WATER else retaining_tanks(plant, before, flows) for flows in (truth, changed)
    )
    yields, sources = _conversion(plant, before, substance, {tank.unit for tank in tanks})
    routed, stored = route(plant, before, yields, sources, tanks)
    disturbed, new_stored = route(whole, weights, yields, sources, new_tanks)
    rain = _rain(plant, truth, before, disturbance.rain) if substance == WATER and disturbance.rain else {}
    after = {
        name: np.maximum(before[name] + disturbed[name] - routed[name] + rain.get(name, 0), 0)
        for name in before
    }
    for name, stream in plant.streams.items():
        leaves = stream.target == ENVIRONMENT
        tank = stream.source if leaves else stream.target
        if stream.type == "storage" and stream.moves(substance) and tank in stored:
            more = new_stored[tank] - stored.pop(tank)
            after[name] = truth[f"{name}.{substance}_load"] + (more if leaves else -more)
    return after


def _total(plant: Plant, amounts: Mapping[str, Array], unit: str, end: str) -> Array:
    """The sum over the streams whose "source" or "target" is the unit."""
    names = [
        stream.name
        for stream in plant.streams_at[unit]
        if getattr(stream, end) == unit and stream.name in amounts
    ]
    return sum((amounts[name] for name in names), np.zeros(len(next(iter(amounts.values())))))


def _unlisted_weights(
    plant: Plant, weights: Mapping[str, Array], before: Mapping[str, Array], disturbance: Disturbance
) -> dict[str, Array]:
    return {
        stream.name: share * _total(plant, before, stream.target, "target")
        if stream.source == ENVIRONMENT
        else share / (1 - share) * _total(plant, weights, stream.source, "source")
        for stream, share in disturbance.unlisted.items()
    }


def _conversion(
    plant: Plant, amounts: Mapping[str, Array], substance: str, tanks: set[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The yields and sources with which `route` gives these amounts. A tank's are means, since it lags."""
    yields, sources = {}, {}
    for name, unit in plant.units.items():
        entering, leaving = (_total(plant, amounts, name, end) for end in ("target", "source"))
        if name in tanks:
            if substance not in unit.reacts:
                continue
            entering, leaving = (np.full(len(side), side.mean()) for side in (entering, leaving))
        if substance in unit.reacts:
            yields[name] = np.clip(_ratio(leaving, entering, 1.0), 1e-9, MOST_YIELD)
        sources[name] = leaving / yields.get(name, 1) - entering
    return yields, sources


def _rain(
    plant: Plant, truth: Mapping[str, Array], flows: Mapping[str, Array], rain: Mapping[str, Array]
) -> dict[str, Array]:
    """The added water in each stream. It prefers a unit's thin outlets, as sludge pumps ignore the rain."""
    weights = {}
    for name, flow in flows.items():
        stream = plant.streams[name]
        if stream.source == ENVIRONMENT:
            weights[name] = flow * rain.get(name, 0)
        else:
            content = sum(float(truth[f"{name}.{compound}"].mean()) for compound in stream.carries)
            weights[name] = flow / (content + 0.01)
    for name in weights:
        if (source := plant.units.get(plant.streams[name].source)) and source.splitter:
            weights[name] = flows[name]
    return route(plant, weights, {}, {}, [])[0]


def _dilution(stream: Stream, truth: Mapping[str, Array], changed: Mapping[str, Array]) -> Array:
    """The factor on an analyte that is in no balance: that on the stream's first compound, or its water's."""
    if stream.carries:
        name = f"{stream.name}.{stream.carries[0]}"
        return _ratio(changed[name], truth[name], 1.0)
    return _ratio(truth[f"{stream.name}.{WATER}"], changed[f"{stream.name}.{WATER}"], 1.0)


def _ratio(numerator: Array, denominator: Array, otherwise: float = 0.0) -> Array:
    quotient = np.full(len(numerator), otherwise)
    np.divide(numerator, denominator, out=quotient, where=denominator > 0)
    return quotient
