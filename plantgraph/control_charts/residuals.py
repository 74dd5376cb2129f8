"""An equation's error vector in each of the three delay modes."""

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
        """Those steps only, and none that is wild: one typo would make the mean and the scatter its own."""
        differences = np.where(steps, np.abs(self.expected - self.measured), np.nan)
        used = np.isfinite(differences)
        sides = np.maximum(np.abs(self.expected), np.abs(self.measured))[used]
        wild = differences > _WILD * (np.median(sides) if used.any() else 0)
        wild &= wild.sum() <= _RARE * used.sum() and not self.batchwise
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
        _direct(record, equation, stored=False), batchwise=_batches(record, equation) is not None
    )
    found = [direct, *(one for one in others if one and one.samples > 1)]
    return {one.delay: one for one in found}


def default_delay(modes: dict[Delay, Residual]) -> Delay:
    """The mode that scatters least. Where a tank works in batches, the error of one step says nothing."""
    fit = [one for one in modes.values() if one.coverage >= RETENTION_COVERAGE and one.samples > 1]
    fit = [one for one in fit if not one.batchwise] or fit
    return min(fit, key=lambda one: float(np.nanstd(one.errors))).delay if fit else "none"


def known_share(series: Array) -> float:
    """Of the steps from its first value to its last."""
    known = np.flatnonzero(np.isfinite(series))
    return float(len(known) / (known[-1] - known[0] + 1)) if len(known) else 0.0


def _batches(record: Record, equation: Equation) -> str | None:
    """The flow that rests most among those that fill or empty a tank of this balance in batches."""
    plant, values = record.plant, record.values(stored=False)
    tanks = {name for name in units_of(equation) if plant.units[name].volume or plant.units[name].level}
    streams = {stream.name for tank in tanks for stream in plant.streams_at[tank]}
    own = [plant.variables[name] for name in equation.variables if name in record.present]
    flows = [one.name for one in own if one.stream in streams and one.quantity != "concentration"]
    resting = {name: at_rest(values[name]).mean() for name in flows if is_intermittent(values[name])}
    return max(resting, key=resting.__getitem__, default=None)


def _bridged(record: Record, stored: bool, names: Iterable[str]) -> dict[str, Array]:
    """A tank adds up all its days, so samples are interpolated across their usual spacing, or a week."""
    values = record.values(stored)
    for name in record.present.intersection(names):
        own = values[name]
        known = np.flatnonzero(~np.isnan(own))
        if 1 < len(known) < len(own) and not is_intermittent(own):
            spacings, steps = np.diff(known), np.arange(known[0], known[-1])
            short = spacings <= max(MAX_GAP_DAYS / record.measurements.step, 2 * np.quantile(spacings, 0.75))
            values[name] = own.copy()
            values[name][steps] = np.where(
                np.repeat(short, spacings), np.interp(steps, known, own[known]), own[steps]
            )
    return values


def _direct(
    record: Record, equation: Equation, stored: bool, held: Formula | None = None, bridged: bool = False
) -> Residual:
    values = _bridged(record, stored, equation.variables) if bridged else record.values(stored)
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
        # The inputs need a sensor that the error does not. It must not cost the balance its days.
        known = inflow[np.isfinite(inflow)]
        with np.errstate(all="ignore"):
            terms = sum_of_sizes(equation.formula, values) / scale / 2
        inflow = np.where(np.isnan(inflow), known.mean() if len(known) else np.abs(terms), inflow)
    inflow = np.where(np.isfinite(error), inflow, np.nan)
    names = _used(record, stored, equation.formula, *([held] if held else []))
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
    held, batches = content(record.maker, tanks, equation.substance), _batches(record, equation)
    if batches and not streams and not (held and all(tank.level for tank in tanks)):
        return _by_cycle(_direct(record, equation, True, bridged=True), record.values(False)[batches])
    return _direct(record, equation, True, held, bool(batches)) if streams or held else None


def _by_cycle(residual: Residual, flow: Array) -> Residual:
    """A tank without a level holds about the same after each batch. Each cycle's means stand at its end."""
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
    bridged = _bridged(record, False, (name for formula in formulas for name in formula.variables))
    net_input, flow, volume = (record.evaluate(formula, bridged) for formula in formulas[:3])
    load = record.evaluate(path.load, values)
    # While nothing is drawn off there is nothing to sample, and no load either.
    load = np.where((flow == 0) & np.isnan(load), 0.0, load)
    expected = expected_outflow(net_input, flow, volume, load, record.measurements.step)
    names = _used(record, False, equation.formula, *formulas)
    return Residual("retention", expected, load, names, path.outlets, coverage=known_share(expected))


def _used(record: Record, stored: bool, *formulas: Formula) -> tuple[str, ...]:
    names = dict.fromkeys(name for formula in formulas for name in formula.variables)
    return tuple(name for name in names if name in record.present - record.zeroed(stored))
