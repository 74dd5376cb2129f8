"""From a sound plant's daily true values to what its sensors read, with all changes and faults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.simulation.batches import in_batches
from plantgraph.simulation.clock import Clock
from plantgraph.simulation.daily_cycle import within_days
from plantgraph.simulation.faults import Injection
from plantgraph.simulation.process import Change, with_changes, with_layout_faults
from plantgraph.simulation.sensors import Sampling, readings


@dataclass(frozen=True)
class Scenario:
    clock: Clock
    sampling: Sampling
    faults: Sequence[Injection] = ()
    changes: Sequence[Change] = ()


def play(
    plant: Plant,
    daily_truth: Mapping[str, Array],
    scenario: Scenario,
    for_sensors: np.random.Generator,
    for_weather: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The true values and the readings on each time step, in coherent units."""
    days = replace(scenario.clock, steps_per_day=1)
    truth = with_changes(plant, daily_truth, scenario.changes, days, for_weather)
    truth = with_layout_faults(plant, truth, scenario.faults, days)
    if scenario.sampling.field:
        truth = in_batches(plant, truth, days.weekday)
    if scenario.clock.steps_per_day > 1:
        truth = within_days(plant, truth, scenario.clock)
    return truth, readings(plant, truth, scenario.sampling, scenario.faults, for_sensors, scenario.clock)
