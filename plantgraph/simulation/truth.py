"""True daily values for any layout: near its typical values where it has any, and varying from day to day."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate

import numpy as np

from plantgraph.errors import PlantgraphError
from plantgraph.layout.dead_ends import stuck_streams
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.progress import Progress
from plantgraph.simulation.routing import MOST_YIELD, retaining_tanks, route
from plantgraph.structure.constraints import surplus_ratios
from plantgraph.structure.numeric import System

# The orders of magnitude where the layout gives none, in m3/d, kg/m3 and days.
_INFLOW, _CONCENTRATION, _RETENTION_DAYS = 10_000.0, 0.3, 20.0
# How much inflows and the outlets' shares vary, and their correlation from one day to the next.
_INFLOW_VARIATION, _SHARE_VARIATION, _PERSISTENCE = 0.15, 0.08, 0.7


def correlated_noise(random: np.random.Generator, steps: int, lag_one: float) -> Array:
    """Standard normal values with this correlation from one step to the next: an AR(1) process."""
    shocks = random.standard_normal(steps)
    shocks[1:] *= math.sqrt(1 - lag_one**2)
    return np.array(list(accumulate(shocks.tolist(), lambda last, shock: lag_one * last + shock)))


def true_values(plant: Plant, days: int, random: np.random.Generator) -> dict[str, Array]:
    """Every variable in coherent units. A tank with a slow outlet retains, as its storage stream shows.

    One steady day is drawn at random and moved to the typical values. The days then vary about it.
    """
    system = exact_system(plant)
    drawn = {name: float(value[0]) for name, value in _DailyDraw(system, 1, random, None).values().items()}
    scaled = _scaled(plant, drawn)
    values = _DailyDraw(system, days, random, _near_typical(system, scaled)).values()
    tanks = {name for name, unit in plant.units.items() if unit.slow_outlet}
    storing = [
        rule.kind == "balance" and rule.substance != WATER and rule.units[0] in tanks for rule in system.rules
    ]
    return _without_rounding_errors(plant, _projected(system, values, np.array(storing, dtype=bool)), scaled)


def exact_system(plant: Plant) -> System:
    """The plant's constraints, in which the approximate ratios hold exactly."""
    exact = [replace(ratio, slack=0.0) for ratio in plant.ratios if ratio not in surplus_ratios(plant)]
    return System(replace(plant, ratios=tuple(exact)))


def obeying_ratios(system: System, values: Mapping[str, Array]) -> dict[str, Array]:
    """The nearest values that obey the ratios, while each balance misses by as much as it did."""
    return _projected(system, values, np.array([rule.kind == "balance" for rule in system.rules], dtype=bool))


def _without_rounding_errors(
    plant: Plant, values: dict[str, Array], sizes: Mapping[str, float]
) -> dict[str, Array]:
    """What the layout forces to zero comes out as rounding errors, which obey no balance."""
    kinds = {name: (variable.quantity, variable.substance) for name, variable in plant.variables.items()}
    largest: defaultdict[tuple[str, str], float] = defaultdict(lambda: 1.0)
    for name, kind in kinds.items():
        largest[kind] = max(largest[kind], sizes[name])
    # Adding zero turns -0.0 into 0.0.
    return {
        name: np.where(np.abs(values[name]).max() > 1e-10 * largest[kind], values[name], 0.0) + 0.0
        for name, kind in kinds.items()
    }


class _DailyDraw:
    """With a `usual` state the days vary about it. Without, one steady day is drawn at random."""

    def __init__(
        self, system: System, days: int, random: np.random.Generator, usual: Mapping[str, float] | None
    ) -> None:
        self.plant, self.days, self.random, self.usual = system.plant, days, random, usual
        self.forced_zero = system.forced_zero
        self.series: defaultdict[str, Array] = defaultdict(lambda: np.zeros(days))

    def values(self) -> dict[str, Array]:
        for substance in (WATER, *self.plant.compounds):
            self._move(substance)
        variables = self.plant.variables
        for name, variable in variables.items():
            if variable.substance not in (WATER, *self.plant.compounds):
                size = self.usual[name] if self.usual else variable.typical or _CONCENTRATION / 50
                self.series[name] = size * self._varying(_INFLOW_VARIATION)
        return {name: self.series[variable.twin_of or name] for name, variable in variables.items()}

    def _varying(self, size: float) -> Array:
        """A log-normal factor with a mean of 1."""
        noise = correlated_noise(self.random, self.days, _PERSISTENCE)
        return np.ones(1) if self.usual is None else np.exp(size * noise - size**2 / 2)

    def _usual_amount(self, stream: Stream, substance: str) -> float:
        assert self.usual is not None
        return math.prod(self.usual[name] for name in self.plant.carried(stream.name, substance))

    def _weight(self, stream: Stream, substance: str) -> Array:
        """What `route` takes for the stream: the amount of an inflow, or the weight of an outlet."""
        flow = self.series[f"{stream.name}.{WATER}"]
        is_concentration = substance != WATER and stream.type == "liquid"
        entering = stream.source == ENVIRONMENT
        if is_concentration and not entering and self.plant.units[stream.source].splitter:
            return flow
        if self.usual is None:
            size = self._random_size(stream, substance)
        elif is_concentration:
            size = self.usual[f"{stream.name}.{substance}"]
        else:
            size = self._usual_amount(stream, substance)
        values = max(size, 0) * self._varying(_INFLOW_VARIATION if entering else _SHARE_VARIATION)
        key = substance if stream.type == "liquid" else f"{substance}_load"
        sensor = self.plant.sensors.get(f"{stream.name}.{key}")
        if entering and sensor and len(sensor.signals) == 1 and sensor.signals[0].value is not None:
            values = np.full(len(values), sensor.signals[0].value)
        return values * flow if is_concentration else values

    def _random_size(self, stream: Stream, substance: str) -> float:
        """A flow, a concentration or, for a stream without water, a load that suits its unit's flows."""
        entering = stream.source == ENVIRONMENT
        if substance == WATER:
            size = self.random.uniform(0.3, 1) * (_INFLOW if entering else 1)
        else:
            size = _CONCENTRATION * self.random.lognormal(0, 0.6)
            if stream.type != "liquid":
                around = self.plant.streams_at[stream.target if entering else stream.source]
                size *= sum(self.series[f"{other.name}.{WATER}"][0] for other in around) / 4 or _INFLOW
        return size

    def _move(self, substance: str) -> None:
        """Route one substance through the plant, and keep its flows, or its loads and concentrations."""
        plant = self.plant
        stuck = {stream.name for stream in stuck_streams(plant, substance)}
        stuck |= {
            name for name in plant.streams if self.forced_zero.intersection(plant.carried(name, substance))
        }
        moving = [
            stream
            for stream in plant.streams.values()
            if stream.moves(substance) and stream.name not in stuck
        ]
        streams = [stream for stream in moving if stream.type != "storage" and not stream.negligible]
        weights = {
            stream.name: self._weight(stream, substance)
            for stream in streams
            if stream.source != stream.target
        }
        if not weights:
            return
        is_steady = substance == WATER or self.usual is None
        tanks = [] if is_steady else retaining_tanks(plant, weights, self.series)
        yields, sources = self._reactions(substance, streams)
        amounts, stored = route(plant, weights, yields, sources, tanks)
        for stream in moving:
            if stream.type == "storage":
                leaving = stream.target == ENVIRONMENT
                kept = stored.pop(stream.source if leaving else stream.target, np.zeros(self.days))
                amounts[stream.name] = kept if leaving else -kept
        for name, amount in amounts.items():
            self.series[f"{name}.{WATER if substance == WATER else f'{substance}_load'}"] = amount
            if substance != WATER:
                flow = self.series[f"{name}.{WATER}"]
                self.series[f"{name}.{substance}"] = np.divide(amount, flow, out=0 * flow, where=flow > 0)

    def _reactions(self, substance: str, streams: list[Stream]) -> tuple[dict[str, Array], dict[str, Array]]:
        """A reacting unit passes on a share of what enters. What must leave beyond that, it makes."""
        yields, sources = {}, {}
        for name in (name for name, unit in self.plant.units.items() if substance in unit.reacts):
            inlets = [stream for stream in streams if stream.target == name]
            outlets = [stream for stream in streams if stream.source == name]
            if self.usual is None:
                made = (
                    _CONCENTRATION * sum(self.series[f"{outlet.name}.{WATER}"][0] for outlet in outlets)
                    or _INFLOW
                )
                entering, leaving = (1.0, self.random.uniform(0.5, 0.9)) if inlets else (0.0, made)
            else:
                entering = sum(self._usual_amount(stream, substance) for stream in inlets)
                leaving = sum(self._usual_amount(stream, substance) for stream in outlets)
            share = min(max(leaving / entering, 1e-9), MOST_YIELD) if entering > 0 else 1.0
            yields[name] = share * self._varying(0.02)
            sources[name] = max(leaving / share - entering, 0) * self._varying(_SHARE_VARIATION)
        return yields, sources


def _scaled(plant: Plant, state: Mapping[str, float]) -> dict[str, float]:
    """Flows, and each compound, multiplied to the order of the typical values, or to suit the tanks."""

    def factor_to_typical(substance: str, values: Mapping[str, float]) -> float | None:
        ratios = [
            variable.typical / values[name]
            for name, variable in plant.variables.items()
            if variable.substance == substance and variable.typical and min(variable.typical, state[name]) > 0
        ]
        return float(np.median(ratios)) if ratios else None

    outlets = [
        (unit.volume, state[f"{unit.slow_outlet}.{WATER}"])
        for unit in plant.units.values()
        if unit.slow_outlet
    ]
    to_suit_tanks = [volume / _RETENTION_DAYS / flow for volume, flow in outlets if volume and flow]
    water = factor_to_typical(WATER, state) or float(np.median(to_suit_tanks or [1.0]))
    scaled = {
        name: state[name] * (1 if variable.quantity == "concentration" else water)
        for name, variable in plant.variables.items()
    }
    factors = {compound: factor_to_typical(compound, scaled) or 1.0 for compound in plant.compounds}
    return {
        name: scaled[name] * factors.get(variable.substance, 1) for name, variable in plant.variables.items()
    }


def _near_typical(system: System, usual: Mapping[str, float]) -> dict[str, float]:
    """Moved towards the typical values and the ratios in steps short enough to keep everything positive."""
    plant, state = system.plant, system.array(usual)
    typical = system.array(
        {
            name: variable.typical
            for name, variable in plant.variables.items()
            if variable.typical and variable.typical > 0
        }
    )
    for _ in range(40 if plant.ratios or np.isfinite(typical).any() else 0):
        goal = np.where(np.isnan(typical), state, np.clip(typical, state / 3, state * 3))
        std = np.maximum(np.where(np.isnan(typical), 1, 0.02) * np.abs(goal), 1e-12)
        step = system.fit(goal, std, state).values - state
        change = np.divide(step, state, out=0 * step, where=state > 0)
        state = state + step / max(-change.min() / 0.6, 1)
        if np.abs(change).max() < 1e-3:
            break
    return dict(zip(system.names, state.tolist(), strict=True))


def _projected(system: System, values: Mapping[str, Array], may_miss: Mask) -> dict[str, Array]:
    """Routing knows nothing of ratios. Days that miss one move to the nearest state that does not.

    The constraints in `may_miss` keep their misses. The slow outlets hardly move, as they follow their tanks.
    """
    plant, progress = system.plant, Progress()
    states = np.column_stack([values[name] for name in system.names])
    outlets = [unit.slow_outlet for unit in plant.units.values() if unit.slow_outlet]
    firm = {f"{outlet}.{compound}" for outlet in outlets for compound in plant.compounds}
    looseness = np.array([1e-3 if name in firm else 1.0 for name in system.names])
    for day, state in enumerate(states):
        misses, sizes = system.misses(state)
        if np.any((np.abs(misses) > 1e-8 * sizes) & ~may_miss):
            progress.report("Simulating: day %d of %d", day + 1, len(states))
            fit = system.fit(state, np.maximum(looseness * np.abs(state), 1e-9), state, misses * may_miss)
            if not fit.converged:
                raise PlantgraphError(
                    f"{plant.file or 'layout'}: no plausible values obey its balances and ratios. "
                    "Mend what it warns of, or add typical values."
                )
            states[day] = fit.values
    return dict(zip(system.names, states.T, strict=True))
