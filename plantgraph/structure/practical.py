"""Practical redundancy: how large a sensor's bias must be before a month of balances reveals it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from plantgraph.errors import PlantgraphError
from plantgraph.layout.load import load_plant
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream, Variable
from plantgraph.numerics.arrays import Array
from plantgraph.progress import Progress
from plantgraph.prose import listed
from plantgraph.structure.equation import Equation
from plantgraph.structure.equations import complete_set
from plantgraph.structure.numeric import System
from plantgraph.structure.slack import with_slacks

# A bias counts as revealed at this many standard errors of a month's mean: about where the plant-wide test
# of `check` finds it more often than not.
STANDARD_ERRORS = 5.0
DAYS = 30
USUAL_FLOW_ERROR, USUAL_OTHER_ERROR = 0.03, 0.07

_NEGLIGIBLE_SHARE = 0.02
# Each stream that is tried takes a new set of equations, so the tries times the units are limited.
_UNITS_TO_TRY = 300


@dataclass(frozen=True, eq=False)
class TypicalState:
    """The consistent state nearest to the typical values, which determine the variables in `known`.

    `lacking` are the redundant sensors that are not among those.
    """

    system: System
    values: Array
    known: Mapping[str, float]
    lacking: tuple[str, ...]


@dataclass(frozen=True)
class DetectableError:
    """What a month reveals in one equation: a balance error, and with it a bias of its weightiest sensor."""

    error: float
    sensor: str
    bias: float


def typical_state(plant: Plant, *, partial: bool = False) -> TypicalState:
    """Unless `partial`, the typical values must determine every redundant sensor."""
    given = {
        name: variable.typical for name, variable in plant.variables.items() if variable.typical is not None
    }
    system = System(plant)
    classes = system.classify(given).classes
    redundant = system.classify(plant.sensors).of_class("redundant")
    lacking = tuple(name for name in redundant if classes[name] == "unobservable")
    if not given or (lacking and not partial):
        raise PlantgraphError(
            f"This needs typical values for {listed(lacking or plant.sensors, most=6) or 'the variables'}. "
            "Add them to the streams, as in typical: {Q: 170, COD: 500}."
        )
    values = system.array(given)
    fit = system.fit(values, 0.1 * np.maximum(np.abs(values), 1e-9))
    if not fit.converged:
        raise PlantgraphError(
            "No state near the typical values satisfies the balances. Check them and their units."
        )
    pairs = zip(system.names, map(float, fit.values), strict=True)
    return TypicalState(
        system, fit.values, {name: value for name, value in pairs if classes[name] != "unobservable"}, lacking
    )


def standard_deviation(variable: Variable, size: float) -> float:
    """Of one reading of this size: the declared error, or the usual one."""
    error = variable.sensor.error if variable.sensor else None
    if error is None:
        return abs(size) * (USUAL_FLOW_ERROR if variable.quantity == "flow" else USUAL_OTHER_ERROR)
    return error.size * (abs(size) if error.relative else 1.0)


def detectable_biases(
    plant: Plant, state: TypicalState, measured: Collection[str] | None = None
) -> dict[str, float]:
    """The smallest bias that a month reveals in each redundant sensor, as a fraction of its reading.

    It is STANDARD_ERRORS × σ / √(1 - σ_fit² / σ²), where σ is the error of the month's mean, from independent
    daily errors, and σ_fit that of the reconciled mean. `measured` replaces the plant's own sensors. Those
    without a typical value are left out.
    """
    system = state.system
    names = [name for name in (plant.sensors if measured is None else measured) if name in state.known]
    # A reading of zero with a relative error would be exact, and the fit singular.
    least = 1e-12 * max(float(np.abs(state.values).max()), 1.0)
    std = {name: max(standard_deviation(plant.variables[name], state.known[name]), least) for name in names}
    # The errors of a month's mean. The slack of an approximate ratio does not average out, and stays whole.
    std = {name: daily_std / math.sqrt(DAYS) for name, daily_std in std.items()}
    redundant = [
        name for name in system.classify(names).of_class("redundant") if abs(state.known[name]) > 1e-9
    ]
    fit = system.fit(
        system.array({name: state.known[name] for name in names}), system.array(std), state.values
    )
    biases = {}
    for name, variance in zip(
        redundant, fit.variances([system.position[sensor] for sensor in redundant]), strict=True
    ):
        # The share of the sensor's own variance that the balances take away.
        checked = max(1 - variance / std[name] ** 2, 1e-12)
        biases[name] = STANDARD_ERRORS * std[name] / abs(state.known[name]) / math.sqrt(checked)
    return biases


def sensitivity(plant: Plant, state: TypicalState, equation: Equation) -> DetectableError | None:
    """None where a typical value is lacking, or where the equation degenerates at the typical state."""
    if any(name not in state.known for name in equation.variables):
        return None
    values = dict(zip(state.system.names, state.values, strict=True))
    with np.errstate(all="ignore"):
        slopes = equation.formula.gradient(values)[1]
        inflow = abs(equation.inflow.evaluate(values) * equation.scale.evaluate(values))
    noise = math.hypot(
        *(slopes[name] * standard_deviation(plant.variables[name], values[name]) for name in slopes)
    )
    weights = {name: abs(slope * values[name]) for name, slope in slopes.items()}
    sensor = max(sorted(weights), key=weights.__getitem__)
    if not (inflow > 0 and weights[sensor] > 0):
        return None
    slack = with_slacks(plant, [equation], state.known)[0].slack
    smallest = STANDARD_ERRORS * math.hypot(noise / math.sqrt(DAYS), slack * inflow)
    return DetectableError(float(smallest / inflow), sensor, float(smallest / weights[sensor]))


def negligible_streams(plant: Plant, state: TypicalState) -> dict[str, tuple[str, ...]]:
    """Small streams whose neglect would give further or plainer equations, with the names of those.

    No equation may then miss by more than 2 % at the typical state. The smallest streams are tried first, and
    fewer or none in a large plant.
    """
    unmeasured = {variable.stream for variable in plant.variables.values() if not variable.sensor}
    shares = {
        name: _share(plant, state, stream)
        for name, stream in plant.streams.items()
        if name in unmeasured and not stream.negligible
    }
    small = sorted((name for name in shares if shares[name] < _NEGLIGIBLE_SHARE), key=shares.__getitem__)
    tried = small[: _UNITS_TO_TRY // len(plant.units)]
    before = complete_set(plant) if tried else []
    plain = {(equation.substance, equation.units) for equation in before if not equation.substitutions}
    covered = {name for equation in before for name in equation.variables}
    gains_by_stream, progress = {}, Progress()
    for number, name in enumerate(tried):
        progress.report("Trying small streams as negligible: %d of %d", number, len(tried))
        after = complete_set(load_plant(plant, neglect=[name]))
        new = [
            equation
            for equation in after
            if equation.approximate
            and not equation.slack
            and (equation.substance, equation.units) not in plain
        ]
        gains = [
            equation.name
            for equation in new
            if not equation.substitutions or not covered.issuperset(equation.variables)
        ]
        if gains and all(_relative_error(state, equation) <= _NEGLIGIBLE_SHARE for equation in new):
            gains_by_stream[name] = tuple(gains)
    return gains_by_stream


def _share(plant: Plant, state: TypicalState, stream: Stream) -> float:
    """The stream's share of the water, or else of the load, that passes the busier of its two units."""

    def amount(moving: Stream, substance: str) -> float:
        return abs(
            math.prod(state.known.get(name, math.nan) for name in plant.carried(moving.name, substance))
        )

    shares = []
    for substance in (WATER,) if stream.type == "liquid" else stream.carries:
        ends = [plant.streams_at[end] for end in (stream.source, stream.target) if end != ENVIRONMENT]
        most = max(
            np.nansum([amount(other, substance) for other in end if other.moves(substance)]) for end in ends
        )
        shares.append(2 * amount(stream, substance) / most if most > 0 else math.nan)
    return float(np.max(shares)) if shares else math.nan


def _relative_error(state: TypicalState, equation: Equation) -> float:
    values = {name: np.float64(state.known.get(name, np.nan)) for name in state.system.names}
    with np.errstate(all="ignore"):
        error = equation.formula.evaluate(values) / equation.scale.evaluate(values)
        return float(abs(error / equation.inflow.evaluate(values)))


def assessment(plant: Plant) -> tuple[dict[str, float], dict[str, tuple[str, ...]], tuple[str, ...]]:
    """Detectable biases and negligible streams as far as the typical values go, and what limits them."""
    try:
        state = typical_state(plant, partial=True)
        biases, negligible = detectable_biases(plant, state), negligible_streams(plant, state)
    except PlantgraphError as error:
        return {}, {}, (f"No detectable biases are given. {error}",)
    # What is stored averages out to zero, so a bias in per cent of it means nothing.
    biases = {
        name: bias
        for name, bias in biases.items()
        if plant.streams[plant.variables[name].stream].type != "storage"
    }
    notes = []
    if state.lacking:
        notes.append(f"The detectable biases leave out {listed(state.lacking, most=6)}: add typical values.")
    if any(plant.sensors[name].error is None for name in biases):
        notes.append(
            "Where no error is declared, the detectable biases assume 3 % on flows and 7 % on the rest."
        )
    moved = [
        name
        for name, variable in plant.variables.items()
        if variable.typical
        and plant.streams[variable.stream].type != "storage"
        and abs(state.known[name] / variable.typical - 1) > 0.25
    ]
    if moved:
        notes.append(f"The typical values of {listed(moved, most=6)} miss the balances by more than 25 %.")
    return biases, negligible, tuple(notes)
