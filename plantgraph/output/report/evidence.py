"""The charts behind a finding, and those of a balance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck, statistics
from plantgraph.layout.measures import Quantity
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import running_mean
from plantgraph.output.palette import BLUE, GREY, INK, ORANGE, RED, SERIES
from plantgraph.output.report.by_hour import gap_by_hour
from plantgraph.output.report.chart import Chart, Trace, days_of
from plantgraph.output.report.patterns import gap_by_pattern
from plantgraph.prose import bias_words, percent
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import BiasCurve, Fault

_MEAN_DAYS, _MONTH_DAYS = 7, 30
_LASTING_SHAPES = ("gain", "offset", "drift", "seasonal")
_SUSPECTS, _BALANCES = 3, 2
Spans = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class AnalyteRow:
    """A sensor's median reading outside a fault and during it, and its estimated error."""

    sensor: str
    usual: str
    faulty: str
    error: str


class Evidence:
    def __init__(self, result: Check) -> None:
        self.result, self.step = result, result._measurements.step
        self.days, self.dated = days_of(result.time), isinstance(result.time[0], str)

    def of_fault(self, fault: Fault) -> Iterator[Chart]:
        """What is typical of its first cause, the gap in the balances that show it best, and the bias."""
        cause = fault.causes[0]
        first, last = days_of([fault.start, fault.end]).tolist()
        spans = [(first, last + self.step)]
        during = (self.days >= first) & (self.days <= last)
        balances = sorted(
            (
                balance
                for balance in self.result.balances
                if balance.id in fault.balances and balance.samples > 1
            ),
            key=lambda balance: -_contrast(balance.errors, during),
        )
        is_lasting = cause.shape in _LASTING_SHAPES
        if not is_lasting:
            balances.sort(key=lambda balance: -balance.samples)
        yield from gap_by_hour(self.result, fault, balances)
        yield from gap_by_pattern(self.result, fault, balances)
        suspects = [suspect.variable for suspect in fault.suspects]
        if cause.kind == "swap":
            pairs = [event["known"] for event in fault.events if event.get("cause") == "swap"]
            yield from (self._swapped_pair(pair, spans) for pair in pairs[:_SUSPECTS])
        elif cause.kind in ("sample", "method"):
            yield from self._side_by_side(
                [name for name in suspects if name in cause.variables], during, spans
            )
        elif cause.kind == "sensor":
            yield from (self.readings(name, spans) for name in suspects[:_SUSPECTS])
        elif balances:
            yield self._sides(f"Both sides: {balances[0].name}", balances[0], spans)
        for balance in balances[:_BALANCES]:
            # Where a fault comes and goes, the days that stand out are the evidence, and no outliers.
            yield self._gap(f"Gap: {balance.name}", balance, spans, is_lasting and bool(cause.variables))
        # A bias curve averages over weeks, so it says nothing of an error that comes and goes within them.
        if suspects and cause.kind in ("sensor", "sample") and is_lasting:
            yield from self._biases(suspects[0], spans)

    def analytes(self, fault: Fault) -> list[AnalyteRow]:
        """For a cause that several sensors share: what each read, and its estimated error."""
        cause, plant = fault.causes[0], self.result.plant
        if cause.kind not in ("sample", "method", "swap"):
            return []
        first, last = days_of([fault.start, fault.end])
        during = (self.days >= first) & (self.days <= last)
        rows = []
        for suspect in fault.suspects:
            if suspect.variable in cause.variables:
                readings = self.result._measurements.series(suspect.variable)
                quantity = plant.variables[suspect.variable].quantity
                usual, faulty = (
                    "" if np.isnan(median) else plant.display.text(median, quantity, 3)
                    for median in (_median(readings[~during]), _median(readings[during]))
                )
                rows.append(
                    AnalyteRow(plant.tagged(suspect.variable), usual, faulty, bias_words(suspect.bias))
                )
        return rows

    def of_sensor(self, name: str) -> Iterator[Chart]:
        yield self.readings(name)
        yield from self._biases(name)

    def _biases(self, name: str, spans: Spans = ()) -> Iterator[Chart]:
        return (self.bias(curve, spans) for curve in self.result.bias_curves if curve.variable == name)

    def _side_by_side(self, names: Sequence[str], during: Mask, spans: Spans) -> Iterator[Chart]:
        """Each sensor's monthly mean against its own mean outside the fault, so that one scale fits all."""
        traces = []
        for colour, name in zip(SERIES, names, strict=False):
            readings = self.result._measurements.series(name)
            usual = readings[~during & np.isfinite(readings)]
            if len(usual) and usual.mean() > 0:
                means = running_mean(readings, round(_MONTH_DAYS / self.step) | 1)
                changes = np.where(np.isnan(readings), np.nan, 100 * (means / usual.mean() - 1))
                traces.append(Trace(name, changes, colour))
        if traces:
            yield self._chart("Monthly means against usual", "%", traces, spans, [0])

    def _swapped_pair(self, names: Sequence[str], spans: Spans) -> Chart:
        plant = self.result.plant
        quantity = plant.variables[names[0]].quantity
        traces = [
            Trace(
                name, plant.display.value(self.result._measurements.series(name), quantity), colour, "points"
            )
            for name, colour in zip(names, SERIES, strict=False)
        ]
        return self._chart(f"Readings: {' and '.join(names)}", plant.display.unit(quantity), traces, spans)

    def readings(self, name: str, spans: Spans = ()) -> Chart:
        plant = self.result.plant
        quantity = plant.variables[name].quantity
        values = plant.display.value(self.result._measurements.series(name), quantity)
        traces = [Trace("reading", values, GREY, "points"), *self._mean(values)]
        return self._chart(f"Readings: {plant.tagged(name)}", plant.display.unit(quantity), traces, spans)

    def bias(self, curve: BiasCurve, spans: Spans = ()) -> Chart:
        bias, low, high = (
            100 * np.array([*values, values[-1]]) for values in (curve.bias, curve.low, curve.high)
        )
        days = days_of(curve.time)
        traces = [Trace("95 % band", high, BLUE, "band", low), Trace("estimate", bias, BLUE, "steps")]
        days = np.append(days, max(self.days[-1], days[-1] + 1e-3))
        return Chart(f"Bias: {curve.variable}", "%", days, self.dated, traces, spans, [0])

    def of_balance(self, balance: BalanceCheck) -> Iterator[Chart]:
        """Its two sides, their difference, its CUSUM, and that difference in each delay mode."""
        cusum = balance.cusum
        assert cusum is not None
        yield self._sides("Both sides", balance)
        spans = [(float(self.days[run.first]), float(self.days[run.last])) for run in cusum.excursions]
        yield self._gap("Gap", balance, spans)
        sums = [Trace("upper sum", cusum.upper, INK), Trace("lower sum", cusum.lower, GREY)]
        yield self._chart("CUSUM", "standard deviations", sums, spans, [-cusum.design.h, cusum.design.h])
        if len(balance.residuals) > 1:
            modes = []
            for colour, (mode, residual) in zip(SERIES, balance.residuals.items(), strict=False):
                mean, std = statistics(residual.errors)
                label = f"{mode}: {percent(mean or 0, 1, signed=True)}, std {percent(std or 0, 1)}"
                modes.append(Trace(label, 100 * residual.errors, colour, "points"))
            yield self._chart("Gap by delay", "%", modes, rules=[0])

    def _sides(self, title: str, balance: BalanceCheck, spans: Spans = ()) -> Chart:
        residual = balance.residuals[balance.delay]
        display, in_loads = self.result.plant.display, balance.equation.in_loads
        sides = ("in", "out") if in_loads else ("one side", "the other")
        sides = ("expected", "measured") if residual.outlets else sides
        quantity: Quantity = "flow" if balance.equation.substance == WATER else "load"
        size = 1 / display.value(1.0, quantity) if in_loads else np.nanmean(np.abs(residual.expected)) or 1.0
        traces = [
            Trace(sides[0], residual.expected / size, BLUE),
            Trace(sides[1], residual.measured / size, ORANGE),
        ]
        return self._chart(title, display.unit(quantity) if in_loads else "relative", traces, spans)

    def _gap(self, title: str, balance: BalanceCheck, spans: Spans, mark_outliers: bool = True) -> Chart:
        assert balance.cusum is not None
        errors, odd = 100 * balance.errors, balance.cusum.outliers & mark_outliers
        usual = np.where(odd, np.nan, errors)
        traces = [Trace("error", usual, GREY, "points"), *self._mean(usual)]
        if odd.any():
            traces.append(Trace("outlier", np.where(odd, errors, np.nan), RED, "crosses"))
        return self._chart(title, "%", traces, spans, [0])

    def _mean(self, values: Array) -> Iterator[Trace]:
        window, known = round(_MEAN_DAYS / self.step) | 1, np.flatnonzero(np.isfinite(values))
        if len(known) > 1 and 2 * np.median(np.diff(known)) < window:
            means = np.where(np.isnan(values), np.nan, running_mean(values, window))
            yield Trace(f"{_MEAN_DAYS}-day mean", means, BLUE)

    def _chart(
        self, title: str, unit: str, traces: Sequence[Trace], spans: Spans = (), rules: Sequence[float] = ()
    ) -> Chart:
        return Chart(title, unit, self.days, self.dated, traces, spans, rules)


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _contrast(errors: Array, during: Mask) -> float:
    """The mean error during a fault in standard errors, against the rest or else against zero."""
    inside, outside = (errors[steps & np.isfinite(errors)] for steps in (during, ~during))
    if len(inside) < 2:
        return 0.0
    shift = inside.mean() - (np.median(outside) if len(outside) else 0)
    return float(
        abs(shift) * len(inside) ** 0.5 / max(inside.std(), outside.std() if len(outside) else 0, 1e-6)
    )
