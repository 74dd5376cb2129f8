"""What sensors read of true values: noise, gaps and faults."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.layout.model import WATER, Plant, Variable
from plantgraph.layout.sampling import samples
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.simulation.clock import Clock
from plantgraph.simulation.distortions import distorted
from plantgraph.simulation.faults import Injection
from plantgraph.simulation.truth import correlated_noise
from plantgraph.structure.practical import USUAL_FLOW_ERROR, USUAL_OTHER_ERROR


@dataclass(frozen=True)
class Sampling:
    """Noise as a fraction, or None for the declared or else the usual error. `every` is for all but flows.

    `field` adds field conditions, with their wander multiplied by `wander`. `shared_scatter` is the share of
    the noise's variance that the analytes of one sample have in common.
    """

    flow_noise: float | None = None
    other_noise: float | None = None
    autocorrelation: float = 0.0
    gaps: float = 0.0
    every: int = 1
    field: bool = False
    wander: float = 1.0
    shared_scatter: float = 0.0


@dataclass(frozen=True)
class Conditions:
    """Standard deviations of a sensor's lasting gain, of its wander and of its scatter, as fractions."""

    gain: float
    wander: float
    scatter: float


FIELD_FLOW, FIELD_OTHER = Conditions(0.02, 0.01, 0.02), Conditions(0.04, 0.02, 0.10)
FIELD_WANDER_DAYS, FIELD_FREEDOM, FIELD_GAPS, FIELD_TYPOS = 60, 4, 0.03, 0.001
# With steps finer than a day, half of the noise's variance fades over this many days. If all of it were new
# in each step, daily means would be far better than a real plant's.
_SLOW_NOISE_DAYS = 0.5
# What is sampled on five days a week. A seed's data depends on this pattern, so it must not change.
_SOLIDS = re.compile(r"(?i)(ml)?[tv]?ss|[tvd]s|tr")


def readings(
    plant: Plant,
    truth: Mapping[str, Array],
    sampling: Sampling,
    faults: Sequence[Injection],
    random: np.random.Generator,
    clock: Clock | None = None,
) -> dict[str, Array]:
    """What each sensor reads. The same seed gives the same noise, with or without faults and gaps.

    Without a `clock` the steps are days, from a Monday.
    """
    clock = clock or Clock(len(next(iter(truth.values()))))
    for_bottles, for_faults = random.spawn(2)
    bottle_noise: dict[str, Array] = {}
    for sensors in samples(plant).values():
        bottle_noise |= dict.fromkeys(sensors, _standard_noise(sampling, clock, for_bottles))
    read, missing = {}, {}
    for name in plant.sensors:
        variable, noise = plant.variables[name], _standard_noise(sampling, clock, random)
        if name in bottle_noise:
            shared = sampling.shared_scatter
            noise = math.sqrt(1 - shared) * noise + math.sqrt(shared) * bottle_noise[name]
        noise = _scatter(variable, truth[name], sampling) * noise
        if sampling.field:
            read[name] = _in_the_field(variable, truth[name], noise, sampling.wander, clock, random)
        else:
            read[name] = truth[name] + noise
        missing[name] = random.random(len(clock)) < (sampling.gaps or (FIELD_GAPS if sampling.field else 0))
        missing[name] |= _unsampled(variable, name in bottle_noise, truth, sampling, clock)
    for fault in faults:
        read |= distorted(plant, read, truth, fault, clock, for_faults)
    return {name: np.where(missing[name], np.nan, values) for name, values in read.items()}


def sampling_days(variable: Variable) -> Indices:
    """Under field conditions, with Monday as 0: solids on five days, other concentrations on three."""
    if variable.quantity != "concentration" or (variable.sensor and variable.sensor.sample is False):
        return np.arange(7)
    return np.arange(5) if _SOLIDS.fullmatch(variable.substance) else np.array([0, 2, 4])


def field_conditions(variable: Variable) -> Conditions:
    return FIELD_FLOW if variable.quantity == "flow" else FIELD_OTHER


def _standard_noise(sampling: Sampling, clock: Clock, random: np.random.Generator) -> Array:
    if clock.steps_per_day == 1:
        return correlated_noise(random, len(clock), sampling.autocorrelation)
    from_day_to_day = max(sampling.autocorrelation, math.exp(-1 / _SLOW_NOISE_DAYS))
    slow = correlated_noise(random, len(clock), from_day_to_day ** (1 / clock.steps_per_day))
    return (slow + random.standard_normal(len(clock))) / math.sqrt(2)


def _scatter(variable: Variable, true: Array, sampling: Sampling) -> Array | float:
    """The standard deviation of each reading: as asked for, or else as declared, or else the usual one."""
    is_flow = variable.quantity == "flow"
    share = sampling.flow_noise if is_flow else sampling.other_noise
    if share is None and variable.sensor and (declared := variable.sensor.error):
        return declared.size * np.abs(true) if declared.relative else declared.size
    if share is None:
        usual = USUAL_FLOW_ERROR if is_flow else USUAL_OTHER_ERROR
        share = field_conditions(variable).scatter if sampling.field else usual
    return np.abs(true) * share


def _unsampled(
    variable: Variable, is_sample: bool, truth: Mapping[str, Array], sampling: Sampling, clock: Clock
) -> Mask:
    """The time steps for which no reading is planned. A sample stands in the first step of its day."""
    unsampled = clock.elapsed > clock.day if is_sample else np.zeros(len(clock), dtype=bool)
    if variable.quantity != "flow":
        unsampled |= clock.day % sampling.every > 0
    if sampling.field and variable.quantity == "concentration":
        unsampled |= truth[f"{variable.stream}.{WATER}"] == 0
        if sampling.every == 1:
            unsampled |= ~np.isin(clock.weekday, sampling_days(variable))
    return unsampled


def _in_the_field(
    variable: Variable, true: Array, noise: Array, wander: float, clock: Clock, random: np.random.Generator
) -> Array:
    """reading = true × exp(gain + wander + scatter), now and then with a slipped decimal point.

    The noise becomes Student's t of the same variance. The wander is an Ornstein-Uhlenbeck process.
    """
    conditions, steps = field_conditions(variable), len(true)
    declared = variable.sensor.accuracy if variable.sensor else None
    tails = np.sqrt((FIELD_FREEDOM - 2) / random.chisquare(FIELD_FREEDOM, steps))
    scatter = np.divide(noise * tails, np.abs(true), out=np.zeros(steps), where=true != 0)
    persistence = math.exp(-1 / (FIELD_WANDER_DAYS * clock.steps_per_day))
    slow = conditions.wander * wander * correlated_noise(random, steps, persistence)
    typo_rate = FIELD_TYPOS / clock.steps_per_day
    typos = random.choice([1, 10, 0.1], steps, p=[1 - typo_rate, typo_rate / 2, typo_rate / 2])
    gain = (conditions.gain if declared is None else declared) * random.standard_normal()
    return np.asarray(true * np.exp(gain + slow + scatter.clip(-3, 3)) * typos)
