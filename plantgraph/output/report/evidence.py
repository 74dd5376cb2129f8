"""The charts behind a finding, and those of a balance."""

from collections.abc import Iterator, Sequence

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck, statistics
from plantgraph.layout.measures import Quantity
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import running_mean
from plantgraph.output.palette import BLUE, GREY, INK, ORANGE, RED, SERIES
from plantgraph.output.report.by_hour import gap_by_hour
from plantgraph.output.report.chart import Chart, Trace, days_of
from plantgraph.prose import percent
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import BiasCurve, Fault

_MEAN_DAYS = 7
_SUSPECTS, _BALANCES = 3, 2
Spans = Sequence[tuple[float, float]]


class Evidence:
    def __init__(self, result: Check) -> None:
        self.result, self.step = result, result._measurements.step
        self.days, self.dated = days_of(result.time), isinstance(result.time[0], str)

    def of_fault(self, fault: Fault) -> Iterator[Chart]:
        """The suspects' own series, the gap in the balances that show it best, and the first one's bias."""
        first, last = days_of([fault.start, fault.end]).tolist()
        spans = [(first, last + self.step)]
        yield from (self.readings(one.variable, spans) for one in fault.suspects[:_SUSPECTS])
        during = (self.days >= first) & (self.days <= last)
        own = [one for one in self.result.balances if one.id in fault.balances and one.samples > 1]
        yield from gap_by_hour(self.result, fault, own)
        for balance in sorted(own, key=lambda one: -_contrast(one.errors, during))[:_BALANCES]:
            yield self._gap(f"Gap: {balance.name}", balance, spans)
        for suspect in fault.suspects[: fault.kind != "dead"]:
            yield from (
                self.bias(one, spans) for one in self.result.bias_curves if one.variable == suspect.variable
            )

    def of_sensor(self, name: str) -> Iterator[Chart]:
        yield self.readings(name)
        yield from (self.bias(one) for one in self.result.bias_curves if one.variable == name)

    def readings(self, name: str, spans: Spans = ()) -> Chart:
        plant = self.result.plant
        quantity = plant.variables[name].quantity
        values = plant.display.value(self.result._measurements.series(name), quantity)
        traces = [Trace("reading", values, GREY, "points"), *self._mean(values)]
        return self._chart(f"Readings: {plant.tagged(name)}", plant.display.unit(quantity), traces, spans)

    def bias(self, curve: BiasCurve, spans: Spans = ()) -> Chart:
        bias, low, high = (100 * np.array([*one, one[-1]]) for one in (curve.bias, curve.low, curve.high))
        days = days_of(curve.time)
        traces = [Trace("95 % band", high, BLUE, "band", low), Trace("estimate", bias, BLUE, "steps")]
        days = np.append(days, max(self.days[-1], days[-1] + 1e-3))
        return Chart(f"Bias: {curve.variable}", "%", days, self.dated, traces, spans, [0])

    def of_balance(self, balance: BalanceCheck) -> Iterator[Chart]:
        """Its two sides, their difference, its CUSUM, and that difference in each delay mode."""
        residual, cusum = balance.residuals[balance.delay], balance.cusum
        assert cusum is not None
        display, in_loads = self.result.plant.display, balance.equation.in_loads
        sides = ("in", "out") if in_loads else ("one side", "the other")
        sides = ("expected", "measured") if residual.outlets else sides
        quantity: Quantity = "flow" if balance.equation.substance == WATER else "load"
        size = 1 / display.value(1.0, quantity) if in_loads else np.nanmean(np.abs(residual.expected)) or 1.0
        traces = [
            Trace(sides[0], residual.expected / size, BLUE),
            Trace(sides[1], residual.measured / size, ORANGE),
        ]
        yield self._chart("Both sides", display.unit(quantity) if in_loads else "relative", traces)
        spans = [(float(self.days[one.first]), float(self.days[one.last])) for one in cusum.excursions]
        yield self._gap("Gap", balance, spans)
        sums = [Trace("upper sum", cusum.upper, INK), Trace("lower sum", cusum.lower, GREY)]
        yield self._chart("CUSUM", "standard deviations", sums, spans, [-cusum.design.h, cusum.design.h])
        if len(balance.residuals) > 1:
            modes = []
            for colour, (mode, own) in zip(SERIES, balance.residuals.items(), strict=False):
                mean, std = statistics(own.errors)
                label = f"{mode}: {percent(mean or 0, 1, signed=True)}, std {percent(std or 0, 1)}"
                modes.append(Trace(label, 100 * own.errors, colour, "points"))
            yield self._chart("Gap by delay", "%", modes, rules=[0])

    def _gap(self, title: str, balance: BalanceCheck, spans: Spans) -> Chart:
        assert balance.cusum is not None
        errors, odd = 100 * balance.errors, balance.cusum.outliers
        usual = np.where(odd, np.nan, errors)
        traces = [Trace("error", usual, GREY, "points"), *self._mean(usual)]
        traces += [Trace("outlier", np.where(odd, errors, np.nan), RED, "crosses")] * bool(odd.any())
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


def _contrast(errors: Array, during: Mask) -> float:
    """The mean error during a fault in standard errors, against the rest or else against zero."""
    inside, outside = (errors[steps & np.isfinite(errors)] for steps in (during, ~during))
    if len(inside) < 2:
        return 0.0
    shift = inside.mean() - (np.median(outside) if len(outside) else 0)
    return float(
        abs(shift) * len(inside) ** 0.5 / max(inside.std(), outside.std() if len(outside) else 0, 1e-6)
    )
