"""A sensor's readings as the filter needs them: with their noise, their lasting error and their gaps."""

from dataclasses import dataclass, replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.data.sensors.devices import device_flow
from plantgraph.layout.devices import Device
from plantgraph.layout.measures import Quantity
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.layout.signals import Signal, Uncertainty
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.dilution import dilution_factors
from plantgraph.numerics.weekends import WEEKEND_DIFFERENCE, unsampled_weekends
from plantgraph.soft_sensors.time_grid import COARSE, TimeGrid
from plantgraph.soft_sensors.tracking import EXACT, track
from plantgraph.structure.practical import USUAL_FLOW_ERROR, USUAL_OTHER_ERROR

# Errors that no averaging removes: of a sound sensor, and of a device model whose `error` is not declared.
CALIBRATION = Uncertainty(0.02, relative=True)
DEVICE_ERROR = Uncertainty(0.05, relative=True)
_CALIBRATIONS = {"length": Uncertainty(0.001, relative=False), "frequency": Uncertainty(0.001, relative=True)}
_USUAL = {
    "flow": Uncertainty(USUAL_FLOW_ERROR, relative=True),
    "length": Uncertainty(0.01, relative=False),
    "frequency": Uncertainty(0.002, relative=True),
}
_LEAST_FLOW = 0.1
_NOISE_WINDOW = 300
_FEWEST = 5
# The usual flow is the median over so many days.
_USUAL_FLOW_DAYS = 365
# The median size of a fourth difference of white noise, in standard deviations.
_FOURTH_DIFFERENCE = 0.6745 * 70**0.5


@dataclass(frozen=True, eq=False)
class Input:
    """A sensor's series. Variances are in squared coherent units.

    reading: as read, without spikes.
    noise: the standard deviation of the white noise in it.
    error: the standard deviation of one reading: as declared, or else the noise or the calibration error.
    point: where formulas are linearised. It bridges short gaps, and is NaN in long ones.
    offset: the reading minus the point, or zero.
    white, lasting: the variance of point + offset that averages out, and the variance that does not.
    level, level_variance: the filtered series without gaps, and its variance.
    spikes: how many readings were left out.
    assumed: whether the noise is a default, as the readings are too rare to show it.
    weekend: how far an unsampled weekend may be off. That error is common to all sensors.
    """

    reading: Array
    noise: Array
    error: Array
    point: Array
    offset: Array
    white: Array
    lasting: Array
    level: Array
    level_variance: Array
    spikes: int = 0
    assumed: bool = False
    weekend: Array | float = 0.0

    @property
    def bridged(self) -> Mask:
        return np.isnan(self.reading) & np.isfinite(self.point)


def sensor_input(grid: TimeGrid, plant: Plant, data: Measurements, name: str, least: float) -> Input:
    """`least` is the relative noise that the balances show on this sensor."""
    sensor, reading = plant.sensors[name], data.series(name)
    if isinstance(sensor.source, Device):
        stated = _device_noise(sensor.source, data)
        # A pump that is logged as off may still run, so a model is not exact at zero flow either.
        size = np.maximum(reading, _LEAST_FLOW * grid.size(reading))
        return _input(grid, reading, "flow", stated, _amount(grid, sensor.error or DEVICE_ERROR, size))
    quantity = plant.variables[name].quantity
    lasting = _calibration(grid, quantity, sensor.error, reading)
    if name in data.filled_std:
        lasting = np.hypot(lasting, np.nan_to_num(np.asarray(data.filled_std[name], dtype=float)))
    stated = _amount(grid, sensor.error, reading) if sensor.error else None
    dilution = _dilution(grid, plant, data, name) if quantity == "concentration" else 1.0
    return _input(grid, reading, quantity, stated, lasting, least, dilution)


def _dilution(grid: TimeGrid, plant: Plant, data: Measurements, name: str) -> Array | float:
    """The factor by which rain dilutes a concentration on each step.

    The stream's own meter tells of the rain, or else those of the plant's inflows. A probe that reads within
    the day follows a storm by itself.
    """
    reading, stream = data.series(name), plant.streams[plant.variables[name].stream]
    if grid.step < COARSE:
        return 1.0
    inflows = [other for other in plant.streams.values() if other.source == ENVIRONMENT]
    for streams in ([stream], inflows):
        meters = [f"{other.name}.{WATER}" for other in streams if f"{other.name}.{WATER}" in plant.sensors]
        if meters:
            flow = sum(np.nan_to_num(grid.held(data.series(meter))) for meter in meters) + grid.full(0.0)
            usual = grid.median(np.where(flow > 0, flow, np.nan), round(_USUAL_FLOW_DAYS / grid.step))
            relative = np.nan_to_num(flow / usual, nan=1.0)
            return dilution_factors(reading, relative, sewage=stream in inflows, causal=grid.causal)
    return 1.0


def signal_input(grid: TimeGrid, signal: Signal, data: Measurements) -> Input:
    """A level or a frequency."""
    reading = data.series(signal.name)
    stated = _amount(grid, signal.error, reading) if signal.error else None
    lasting = _calibration(grid, signal.quantity, signal.error, reading)
    return _input(grid, reading, signal.quantity, stated, lasting)


def roughness(grid: TimeGrid, reading: Array) -> Array:
    """The white noise that a series would have if its true course were smooth; NaN while too few tell."""
    places = np.flatnonzero(np.isfinite(reading))
    rough = grid.full(np.nan)
    if len(places) > 4:
        differences = np.abs(np.diff(reading[places], 4)) / _FOURTH_DIFFERENCE
        rough[places[4:]] = grid.median(differences, _NOISE_WINDOW, _FEWEST)
    return grid.held(rough)


def _input(
    grid: TimeGrid,
    reading: Array,
    quantity: Quantity,
    stated: Array | None,
    lasting: Array,
    least: float = 0.0,
    dilution: Array | float = 1.0,
) -> Input:
    """Frequent readings show their noise. Others are not smoothed: their roughness may be real change.

    The series is filtered without its `dilution`, so that a gap follows the load and not the concentration.
    """
    spacing = grid.spacing(np.isfinite(reading))
    frequent = spacing * grid.step < COARSE
    spikes = frequent & _spikes(grid, reading) if quantity == "concentration" else np.full(grid.steps, False)
    reading = np.where(spikes, np.nan, reading)
    present, rough = np.isfinite(reading), roughness(grid, reading / dilution) * dilution
    usual = _amount(grid, _USUAL.get(quantity, Uncertainty(USUAL_OTHER_ERROR, relative=True)), reading)
    usual = np.maximum(usual, _amount(grid, Uncertainty(least, relative=True), reading))
    shown = frequent & np.isfinite(rough)
    noise = np.where(shown, rough, np.fmin(rough, usual if stated is None else stated))
    # A causal filter must start before the noise has shown itself, and starts with the usual noise.
    filtered = shown | (frequent & grid.causal) | (stated is not None and np.isfinite(rough))
    undiluted = track(grid, reading / dilution, (noise / dilution) ** 2)
    level = replace(undiluted, mean=undiluted.mean * dilution, variance=undiluted.variance * dilution**2)

    unseen = 0.0 if stated is None else np.maximum(stated**2 - noise**2, 0.0)
    steady = np.maximum(lasting**2, unseen) + (EXACT * grid.size(reading)) ** 2
    missed = level.variance + np.where(shown, 0.0, np.fmax(rough, noise) ** 2)
    point = np.where(present & ~filtered, reading, np.where(grid.near(present), level.mean, np.nan))
    weekdays = (np.arange(grid.steps) * grid.step).astype(np.intp) % 7
    weekends = unsampled_weekends(weekdays, present, causal=grid.causal) & ~frequent & (grid.step <= 1)
    return Input(
        reading=reading,
        noise=noise,
        error=np.fmax(noise, lasting) if stated is None else stated,
        point=point,
        offset=np.where(present, reading - point, 0.0),
        white=np.where(filtered & (present | (spacing < 1.5)), noise**2, 0.0),
        lasting=steady + np.where(present, np.where(filtered, 0.0, noise**2), missed),
        level=level.mean,
        level_variance=steady + np.where(np.isfinite(rough), level.variance, 0.0),
        spikes=int(spikes.sum()),
        assumed=stated is None and bool((present & ~filtered).sum() > present.sum() / 2),
        weekend=np.where(weekends, np.fmin(WEEKEND_DIFFERENCE * np.abs(level.mean), rough), 0.0),
    )


def _spikes(grid: TimeGrid, reading: Array) -> Mask:
    """Single readings far from their neighbours, as when a probe is cleaned. A flow may really do that."""
    places = np.flatnonzero(np.isfinite(reading))
    values = reading[places]
    middle = grid.median(values, 5, 5)
    usual_change = grid.median(np.abs(np.diff(values, prepend=np.nan)), 100, 10)
    spikes = np.full(grid.steps, False)
    spikes[places] = np.abs(values - middle) > np.maximum(10 * usual_change, 0.3 * np.abs(middle))
    return spikes


def _amount(grid: TimeGrid, error: Uncertainty, reading: Array) -> Array:
    return error.size * (np.abs(grid.held(reading)) if error.relative else grid.full(1.0))


def _calibration(grid: TimeGrid, quantity: Quantity, declared: Uncertainty | None, reading: Array) -> Array:
    usual = _amount(grid, _CALIBRATIONS.get(quantity, CALIBRATION), reading)
    return usual if declared is None else np.minimum(usual, _amount(grid, declared, reading))


def _device_noise(device: Device, data: Measurements) -> Array | None:
    """What the declared errors of its levels and frequencies do to a device's flow."""
    readings = {signal.name: data.series(signal.name) for signal in device.inputs}
    changes = []
    for signal in device.inputs:
        if signal.error:
            reading = readings[signal.name]
            shift = signal.error.size * (np.abs(reading) if signal.error.relative else 1.0)
            up, down = (
                device_flow(device, readings | {signal.name: reading + way * shift}) for way in (1, -1)
            )
            changes.append((up - down) / 2)
    return np.nan_to_num(np.linalg.norm(changes, axis=0)) if changes else None
