"""An equation's error on each time step, in each of the three delay modes of Spindler and Krampe (2015).

none: what enters leaves on the same time step.
storage: the change of the tanks' content is allowed for.
retention: the slow outlet is compared with what a stirred tank would let out.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import runs
from plantgraph.records.record import Record, sum_of_sizes
from plantgraph.structure.equation import Equation
from plantgraph.structure.formula import Formula
from plantgraph.tanks.batches import at_rest, is_intermittent
from plantgraph.tanks.content import content, slow_path, tanks_in, units_of
from plantgraph.tanks.retention import MAX_GAP_DAYS, expected_outflow

Delay: TypeAlias = Literal["none", "storage", "retention"]

# A step is skipped where the divisor of an equation falls below this share of its usual size.
_DEGENERATE = 0.05
# A step is skipped where its sides differ by so many times their usual size, if at most this share does.
_WILD, _RARE = 5.0, 0.02
# Retention may be the default where the tank's input is known on this share of the steps.
RETENTION_COVERAGE = 0.6


@dataclass(frozen=True, eq=False)
class Residual:
    """Two sides that should be equal, NaN at the skipped steps.

    They are the inputs and the outputs or, with retention, the expected and the measured load of `outlets`.
    `degenerate` counts the steps that had all their values and were skipped for a divisor near zero.
    `wild` counts those that were skipped for a reading that is wrong many times over.
    It is `batchwise` if it takes no account of a tank that is filled or emptied in batches.
    """

    delay: Delay
    expected: Array
    measured: Array
    variables: tuple[str, ...]
    outlets: tuple[str, ...] = ()
    degenerate: int = 0
    coverage: float = 1.0
    batchwise: bool = False
    wild: int = 0

    def on(self, steps: Mask) -> "Residual":
        """The residual on these time steps only, less the wild ones: one typo would dominate mean and
        scatter.
        """
        differences = np.where(steps, np.abs(self.expected - self.measured), np.nan)
        used = np.isfinite(differences)
        sides = np.maximum(np.abs(self.expected), np.abs(self.measured))[used]
        wild = differences > _WILD * (np.median(sides) if used.any() else 0)
        if self.batchwise or wild.sum() > _RARE * used.sum():
            wild[:] = False
        return replace(self, expected=np.where(steps & ~wild, self.expected, np.nan), wild=int(wild.sum()))

    @property
    def samples(self) -> int:
        return int(np.isfinite(self.expected - self.measured).sum())

    @property
    def errors(self) -> Array:
        """Relative to the mean of the expected side or, where that is zero, of the other."""
        used = np.isfinite(self.expected - self.measured)
        sizes = [
            abs(float(side[used].mean())) if used.any() else 0.0 for side in (self.expected, self.measured)
        ]
        return (self.expected - self.measured) / (sizes[0] or sizes[1] or 1.0)


def residuals(record: Record, equation: Equation) -> dict[Delay, Residual]:
    """The mode `none`, and the others where the layout and the data provide for them."""
    others = (_with_storage(record, equation), _with_retention(record, equation))
    direct = replace(
        _direct(record, equation, stored=False), batchwise=_batch_flow(record, equation) is not None
    )
    available = [direct, *(residual for residual in others if residual and residual.samples > 1)]
    return {residual.delay: residual for residual in available}


def default_delay(modes: dict[Delay, Residual]) -> Delay:
    """The mode that scatters least. Where a tank works in batches, the error of one step says nothing."""
    eligible = [
        residual
        for residual in modes.values()
        if residual.coverage >= RETENTION_COVERAGE and residual.samples > 1
    ]
    eligible = [residual for residual in eligible if not residual.batchwise] or eligible
    return min(eligible, key=lambda residual: float(np.nanstd(residual.errors))).delay if eligible else "none"


def known_share(series: Array) -> float:
    """The share of the time steps that have a value, from the first value to the last."""
    known = np.flatnonzero(np.isfinite(series))
    return float(len(known) / (known[-1] - known[0] + 1)) if len(known) else 0.0


def _batch_flow(record: Record, equation: Equation) -> str | None:
    """The flow that rests most among those that fill or empty a tank of this balance in batches."""
    plant, values = record.plant, record.values(stored=False)
    tanks = {name for name in units_of(equation) if plant.units[name].volume or plant.units[name].level}
    streams = {stream.name for tank in tanks for stream in plant.streams_at[tank]}
    sensors = [plant.variables[name] for name in equation.variables if name in record.present]
    flows = [
        sensor.name for sensor in sensors if sensor.stream in streams and sensor.quantity != "concentration"
    ]
    resting = {name: at_rest(values[name]).mean() for name in flows if is_intermittent(values[name])}
    return max(resting, key=resting.__getitem__, default=None)


def _interpolated(record: Record, stored: bool, names: Iterable[str]) -> dict[str, Array]:
    """The record's values with short gaps interpolated, since a tank's content needs the input of every day.

    A gap is short if it is at most a week, or twice the sensor's usual spacing.
    """
    values = record.values(stored)
    for name in record.present.intersection(names):
        series = values[name]
        known = np.flatnonzero(~np.isnan(series))
        if 1 < len(known) < len(series) and not is_intermittent(series):
            spacings, steps = np.diff(known), np.arange(known[0], known[-1])
            short = spacings <= max(MAX_GAP_DAYS / record.measurements.step, 2 * np.quantile(spacings, 0.75))
            values[name] = series.copy()
            values[name][steps] = np.where(
                np.repeat(short, spacings), np.interp(steps, known, series[known]), series[steps]
            )
    return values


def _direct(
    record: Record, equation: Equation, stored: bool, held: Formula | None = None, interpolated: bool = False
) -> Residual:
    """Inputs against outputs. `stored` counts measured storage loads, and `held` is the tanks' content."""
    values = _interpolated(record, stored, equation.variables) if interpolated else record.values(stored)
    whole, scale = (record.evaluate(formula, values) for formula in (equation.formula, equation.scale))
    complete = np.isfinite(whole)
    usable = complete & (
        np.abs(scale) > _DEGENERATE * (np.median(np.abs(scale[complete])) if complete.any() else 0)
    )
    error = np.divide(whole, scale, out=np.full(record.length, np.nan), where=usable)
    if held is not None:
        error -= np.diff(record.evaluate(held, values), prepend=np.nan) / record.measurements.step
    inflow = record.evaluate(equation.inflow, values)
    if np.nansum(np.abs(inflow)) <= 1e-6 * np.nansum(np.abs(error)) + 1e-9:
        # Nothing enters, as in a closed loop. The terms themselves then give the scale.
        inflow = np.full(record.length, np.nan)
    if np.isnan(inflow[np.isfinite(error)]).any():
        # The inflow needs a sensor that the error does not. Its gaps are filled, so that no error is lost.
        known = inflow[np.isfinite(inflow)]
        with np.errstate(all="ignore"):
            terms = sum_of_sizes(equation.formula, values) / scale / 2
        inflow = np.where(np.isnan(inflow), known.mean() if len(known) else np.abs(terms), inflow)
    inflow = np.where(np.isfinite(error), inflow, np.nan)
    names = _sensors_in(record, stored, equation.formula, *([held] if held else []))
    return Residual(
        "storage" if stored else "none", inflow, inflow - error, names, (), int((complete & ~usable).sum())
    )


def _with_storage(record: Record, equation: Equation) -> Residual | None:
    """Storage is a measured storage load or, for a tank without one, the change of its content."""
    plant = record.plant
    streams = [
        plant.streams[plant.variables[name].stream]
        for name in equation.variables
        if name in record.storage & record.present
    ]
    covered = {end for stream in streams for end in (stream.source, stream.target)}
    tanks = [tank for tank in tanks_in(plant, equation) if tank.name not in covered]
    held, batches = content(record.maker, tanks, equation.substance), _batch_flow(record, equation)
    if batches and not streams and not (held and all(tank.level for tank in tanks)):
        return _by_cycle(_direct(record, equation, True, interpolated=True), record.values(False)[batches])
    return _direct(record, equation, True, held, bool(batches)) if streams or held else None


def _by_cycle(residual: Residual, flow: Array) -> Residual:
    """Average over each cycle of `flow`, since a tank without a level holds about the same after each batch.

    A cycle's means stand on its last time step.
    """
    ends = runs(~at_rest(flow))[:, 1]
    sides = []
    for side in (residual.expected, residual.measured):
        sides.append(np.full(len(flow), np.nan))
        if len(ends) > 1:
            sides[-1][ends[1:] - 1] = np.add.reduceat(side[: ends[-1]], ends[:-1]) / np.diff(ends)
    return replace(residual, expected=sides[0], measured=sides[1])


def _with_retention(record: Record, equation: Equation) -> Residual | None:
    path = slow_path(record.maker, equation)
    if path is None:
        return None
    values = record.values(stored=False)
    formulas = (path.net_input, path.flow, path.volume, path.load)
    interpolated = _interpolated(record, False, (name for formula in formulas for name in formula.variables))
    net_input, flow, volume = (record.evaluate(formula, interpolated) for formula in formulas[:3])
    load = record.evaluate(path.load, values)
    # While nothing is drawn off there is nothing to sample, and no load either.
    load = np.where((flow == 0) & np.isnan(load), 0.0, load)
    expected = expected_outflow(net_input, flow, volume, load, record.measurements.step)
    names = _sensors_in(record, False, equation.formula, *formulas)
    return Residual("retention", expected, load, names, path.outlets, coverage=known_share(expected))


def _sensors_in(record: Record, stored: bool, *formulas: Formula) -> tuple[str, ...]:
    names = dict.fromkeys(name for formula in formulas for name in formula.variables)
    return tuple(name for name in names if name in record.present - record.zeroed(stored))
