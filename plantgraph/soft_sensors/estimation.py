"""From a plant and its data to the estimates: routes, filtered inputs, fusion and disagreements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.errors import PlantgraphError
from plantgraph.layout.measures import DEFAULT_UNIT, default_factor
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.progress import Progress
from plantgraph.prose import counted, listed
from plantgraph.soft_sensors.disagreement import disagreements
from plantgraph.soft_sensors.filtered_data import FilteredData, has_data
from plantgraph.soft_sensors.fusion import Fusion, fuse
from plantgraph.soft_sensors.linear import Linearised, linearised, regular
from plantgraph.soft_sensors.noise_study import noise_study
from plantgraph.soft_sensors.remarks import Remarks
from plantgraph.soft_sensors.results import Estimate, Estimates
from plantgraph.soft_sensors.routes import Route, RouteFinder, devices
from plantgraph.soft_sensors.stores import PlantStores
from plantgraph.soft_sensors.time_grid import TimeGrid
from plantgraph.structure.formula import variable as named
from plantgraph.structure.slack import Slack

MAX_STEPS = 600_000
MAX_VALUES = 5_000_000


def estimation(
    plant: Plant,
    data: Measurements,
    variables: Sequence[str],
    noise: Mapping[str, float],
    *,
    causal: bool,
    hours: float,
    study: bool,
) -> Estimates:
    """`noise` is relative, as far as it is known beforehand. `hours` is the span of the moving averages."""
    grid = TimeGrid(len(data.values), data.step, causal)
    window = min(max(1, round(hours / 24 / grid.step)), MAX_STEPS)
    remarks = Remarks()
    storage, routes = _routes(plant, data, variables, remarks)
    times, progress = tuple(data.times()), Progress()
    estimates = []
    # Singular routes and gaps make infinities and NaN on purpose; they are masked where they arise.
    with np.errstate(all="ignore"):
        all_routes = [route for of_variable in routes.values() for route in of_variable]
        filtered = FilteredData(plant, data, storage, all_routes, grid, window, noise)
        remarks.add_inputs(filtered)
        for number, name in enumerate(variables):
            progress.report("Estimating variable %d of %d", number + 1, len(variables))
            estimates.append(_estimate(filtered, name, routes[name], times, remarks))
        if any(ratio.slack for ratio in plant.ratios):
            slack = Slack(plant, {name: float(mean) for name, mean in data.values.mean().items()})
            estimates = [
                _widened(estimate, routes[estimate.variable], slack, remarks) for estimate in estimates
            ]
        if study:
            effects = noise_study(filtered, routes)
            estimates = [
                replace(estimate, noise_study=tuple(effects[estimate.variable])) for estimate in estimates
            ]
    return Estimates(tuple(estimates), causal, window, (*data.notes, *remarks), plant)


def require_size(steps: int, variables: int) -> None:
    if steps > MAX_STEPS or steps * variables > MAX_VALUES:
        raise PlantgraphError(
            f"{counted(variables, 'variable')} at {steps:,} time steps pass the limit of {MAX_STEPS:,} "
            f"steps and {MAX_VALUES:,} values. Take a shorter period (--from, --to), a longer step (--per) "
            "or fewer variables (--variable)."
        )


def _routes(
    plant: Plant, data: Measurements, variables: Sequence[str], remarks: Remarks
) -> tuple[PlantStores, dict[str, list[Route]]]:
    levels = [unit.level.name for unit in plant.units.values() if unit.level]
    absent = [name for name in (*plant.sensors, *levels) if not has_data(data, name)]
    sensors = [name for name in plant.sensors if name not in absent]
    storage = PlantStores(plant, sensors, set(levels) - set(absent))
    finder = RouteFinder(plant, sensors, storage)
    if variables and all(finder.classes[name] == "unobservable" for name in variables):
        raise PlantgraphError(
            f"{listed(data.files) or 'The data'}: there are no values of {listed(absent, most=6)}, "
            f'without which {listed(variables, most=3)} cannot be estimated. Check each "column" in the '
            'layout; "plantgraph inspect" shows what the data has.'
        )
    for name in absent:
        remarks.add("absent", name)
    routes, progress = {}, Progress()
    for number, name in enumerate(variables):
        progress.report("Deriving the routes of variable %d of %d", number + 1, len(variables))
        observable = finder.classes[name] != "unobservable"
        routes[name] = finder.routes(name) if observable else []
        if not routes[name]:
            remarks.add("root" if observable else "unobservable", name)
    return storage, routes


def _estimate(
    filtered: FilteredData,
    name: str,
    routes: Sequence[Route],
    times: tuple[str | float, ...],
    remarks: Remarks,
) -> Estimate:
    grid, variable = filtered.grid, filtered.plant.variables[name]
    unit, factor = DEFAULT_UNIT[variable.quantity], default_factor(variable.quantity)
    if not routes:
        return Estimate(name, unit, times, grid.full(np.nan), grid.full(np.nan), {}, {}, {})
    signed = filtered.plant.streams[variable.stream].type == "storage"
    lines = [linearised(grid, route, filtered.inputs, filtered.amounts, signed) for route in routes]
    weighed = [line for line in lines if line.route.weighed]
    fusion = fuse(grid, weighed, filtered.inputs, filtered.amounts, signed)
    shares = fusion.weights.sum(axis=0) / max(fusion.weights.sum(), 1.0)
    weights = {line.route.name: float(share) for line, share in zip(weighed, shares, strict=True)}

    worst = max(weighed, key=lambda line: weights[line.route.name])
    remarks.add("singular", f'"{worst.route.name}" to {name}', int(worst.singular.sum()))
    remarks.add("bridged", name, int(fusion.bridged.sum()))
    remarks.add("empty", name, int(np.isnan(fusion.value).sum()))
    if not signed and (2 * fusion.std > fusion.value).sum() > 0.5 * (fusion.value > 0).sum() > 0:
        remarks.add("vague", name)
    if any(line.route.steady and weights[line.route.name] > 0.1 for line in weighed):
        remarks.add("steady", name)
    together = np.isfinite(sum(filtered.averages[sensor] for sensor in worst.route.formula.variables))
    if np.isfinite(fusion.value).any() and not together.any():
        remarks.add("apart", name)
    return Estimate(
        name,
        unit,
        times,
        fusion.value / factor,
        fusion.std / factor,
        {line.route.name: _alone(filtered, line, fusion, signed) / factor for line in lines},
        {route.name: weights.get(route.name, 0.0) for route in routes},
        {route.name: route.sensors for route in routes},
        tuple(disagreements(name, weighed, fusion.conflicts, times, devices(filtered.plant))),
    )


def _widened(estimate: Estimate, routes: Sequence[Route], slack: Slack, remarks: Remarks) -> Estimate:
    """By the slack of the approximate ratios in its routes. No filter removes that lasting error."""
    symbol = named(estimate.variable)
    share = np.nansum(
        [estimate.weights[route.name] * slack.share(route.formula - symbol, symbol) for route in routes]
    )
    if share < 1e-6:
        return estimate
    remarks.add("slack", estimate.variable)
    return replace(estimate, std=np.hypot(estimate.std, share * estimate.value))


def _alone(filtered: FilteredData, line: Linearised, fusion: Fusion, signed: bool) -> Array:
    """A route as the paper computes it, but not where it is singular or far vaguer than the estimate."""
    formula = line.route.formula
    value = filtered.grid.full(formula.evaluate(filtered.averages))
    clear = regular(filtered.grid, formula, filtered.averages, filtered.inputs, filtered.window)
    vague = np.sqrt(line.variance) > np.maximum(np.abs(fusion.value), 5 * fusion.std)
    vague &= ~np.isclose(value, fusion.value, rtol=1e-3, atol=1e-6)
    value[line.singular | vague | ~clear | np.isinf(value)] = np.nan
    return value if signed else np.maximum(value, 0.0)
