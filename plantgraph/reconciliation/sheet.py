"""The balance sheet: what each stream carried, and what entered, left and stayed in each unit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from plantgraph.layout.measures import DEFAULT_UNIT, Quantity, default_factor
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream
from plantgraph.numerics.uncertain import UNKNOWN, Uncertain
from plantgraph.prose import counted, figure, time_text
from plantgraph.reconciliation.closure import closures
from plantgraph.reconciliation.design import DesignValue, DurationCurve
from plantgraph.reconciliation.figures import FigureValue, TrendPoint, figure_value
from plantgraph.reconciliation.layout_faults import UnlistedFlow
from plantgraph.reconciliation.periods import NOTHING, PeriodMeans
from plantgraph.reconciliation.result import SIGNIFICANCE, p_text, p_value
from plantgraph.results import Result, frame, plain
from plantgraph.structure.kinds import crossing

_SHOWN_FAULTS = 8


@dataclass(frozen=True)
class Amount:
    """A reconciled value with its standard deviation, and what was `measured`. NaN where there is none."""

    value: float = math.nan
    std: float = math.nan
    measured: float = math.nan


@dataclass(frozen=True)
class StreamBalance:
    """In m3/d, kg/d and g/m3. Concentrations are weighted by the flow."""

    name: str
    flow: Amount | None
    loads: Mapping[str, Amount]
    concentrations: Mapping[str, Amount]
    source: str = ENVIRONMENT
    target: str = ENVIRONMENT

    def amount(self, substance: str) -> Amount | None:
        return self.flow if substance == WATER else self.loads.get(substance)


@dataclass(frozen=True)
class UnitBalance:
    """One substance in one unit, in m3/d or kg/d: inflow = outflow + stored + reacted.

    closure: outflow and storage over inflow *before* the reconciliation, from the readings, with what is not
        measured calculated from the other balances. NaN if the readings do not test this balance.
    around: the units that the closure is drawn around: this one, and those that are tested only with it.
    """

    name: str
    substance: str
    inflow: Amount
    outflow: Amount
    stored: Amount
    reacted: Amount
    closure: Amount
    around: tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False)
class BalanceSheet(Result):
    """The reconciled means from `start` to `end`. `periods` has the sheets of its months or weeks.

    sensors: each sensor's reading beside its reconciled value, in the default units.
    samples: the number of steps that each sensor read.
    faults: what was done about each fault. These sentences are also the first of the `notes`.
    unlisted: the streams that the layout lacks or may lack. They count in the balances of their units.
    design, duration_curves: of the streams whose design loads were asked for. The curves are by variable.
    """

    plant: Plant
    start: str | float
    end: str | float
    days: float
    streams: Mapping[str, StreamBalance]
    units: tuple[UnitBalance, ...]
    figures: Mapping[str, FigureValue]
    sensors: Mapping[str, Amount]
    samples: Mapping[str, int]
    chi_square: float
    degrees_of_freedom: int
    periods: tuple["BalanceSheet", ...] = ()
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    unlisted: tuple[StreamBalance, ...] = ()
    design: tuple[DesignValue, ...] = ()
    duration_curves: Mapping[str, DurationCurve] = field(default_factory=dict)

    @property
    def p_value(self) -> float:
        return p_value(self.chi_square, self.degrees_of_freedom)

    @property
    def lines(self) -> list[StreamBalance]:
        """The layout's streams, and then the unlisted ones."""
        return [*self.streams.values(), *self.unlisted]

    @property
    def span(self) -> str:
        return " to ".join(dict.fromkeys(map(time_text, (self.start, self.end))))

    def verdict(self) -> str:
        if math.isnan(self.chi_square):
            return "no values near the readings obey the balances" if self.samples else "nothing was read"
        if not self.degrees_of_freedom:
            return "no balance could be tested, so no reading was adjusted"
        fit = "fit the balances"
        if self.p_value < SIGNIFICANCE:
            fit = "miss the balances by more than their accuracy allows"
        degrees = counted(self.degrees_of_freedom, "degree")
        test = f"chi-square {figure(self.chi_square, 3)} on {degrees} of freedom, {p_text(self.p_value)}"
        return f"the means {fit} ({test})"

    def summary(self) -> str:
        faults = [*self.faults[:_SHOWN_FAULTS]]
        if more := len(self.faults) - len(faults):
            faults.append(f"The notes tell of {more} more.")
        return "\n".join([f"{self.plant.name}, {self.span}: {self.verdict()}.", *faults])

    def to_dict(self) -> dict[str, Any]:
        periods = [period._numbers() for period in self.periods]
        words = {"faults": self.faults, "notes": self.notes, "warnings": self.plant.warnings}
        design = {
            "design": [vars(value) for value in self.design],
            "duration_curves": [
                {"variable": name, "exceeded": curve.exceeded, "values": curve.values, "std": curve.std}
                for name, curve in self.duration_curves.items()
            ],
        }
        return dict(plain(self._numbers() | {"periods": periods} | design | words))

    def _numbers(self) -> dict[str, Any]:
        units: dict[str, dict[str, Any]] = {}
        for unit in self.units:
            amounts = (unit.inflow, unit.outflow, unit.stored, unit.reacted, unit.closure)
            named = zip(("in", "out", "stored", "reacted", "closure"), amounts, strict=True)
            numbers = {key: {"value": amount.value, "std": amount.std} for key, amount in named}
            units.setdefault(unit.name, {})[unit.substance] = numbers | {"around": unit.around}
        streams = [
            {"name": stream.name, "from": stream.source, "to": stream.target}
            | {"unlisted": stream.name not in self.streams, "flow": stream.flow and vars(stream.flow)}
            | {
                key: {k: vars(v) for k, v in getattr(stream, key).items()}
                for key in ("loads", "concentrations")
            }
            for stream in self.lines
        ]
        keys = ("start", "end", "days", "chi_square", "degrees_of_freedom", "p_value")
        return {key: getattr(self, key) for key in keys} | {
            "streams": streams,
            "units": [{"name": name, "balances": balances} for name, balances in units.items()],
            "figures": [key_figure.to_dict() for key_figure in self.figures.values()],
            "sensors": [
                {"variable": n, "samples": self.samples[n]} | vars(v) for n, v in self.sensors.items()
            ],
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each flow and load, of each period if there are several."""
        rows = [
            {"start": sheet.start, "stream": stream.name, "substance": substance} | vars(amount)
            | {"unit": DEFAULT_UNIT[quantity_of(substance)]}
            for sheet in self.periods or (self,)
            for stream in sheet.lines
            for substance in (WATER, *stream.loads)
            if (amount := stream.amount(substance))
        ]  # fmt: skip
        return frame(rows, ("start", "stream", "substance", "unit", "measured", "value", "std"))


def quantity_of(substance: str) -> Quantity:
    return "flow" if substance == WATER else "load"


def balance_sheet(means: PeriodMeans, times: Sequence[str | float], *, advise: bool = False) -> BalanceSheet:
    """`times` are those of the measurements. With `advise`, a figure that is unknown says what to measure."""
    plant, timeline = means.plant, means.record.timeline
    sensors = {name: _variable(means, name) for name in means.samples}
    concentrations: dict[str, dict[str, Amount]] = {name: {} for name in plant.streams}
    for name, variable in plant.variables.items():
        if variable.quantity == "concentration" and not variable.twin_of:
            concentrations[variable.stream][variable.substance] = sensors.get(name) or _variable(means, name)
    streams = {name: _stream(means, stream, concentrations[name]) for name, stream in plant.streams.items()}
    closed = {substance: closures(means.without_doubts, substance) for substance in (WATER, *plant.compounds)}
    units = tuple(
        _unit(means, name, substance, closed[substance].get(name))
        for name in plant.units
        for substance in closed
        if any(stream.moves(substance) and not stream.negligible for _, stream in crossing(plant, (name,)))
    )
    figures = {
        name: figure_value(means, key_figure, advise=advise) for name, key_figure in plant.figures.items()
    }
    start, end = (times[row] for row in timeline.rows[means.steps[[0, -1]]])
    samples = {name: means.record.own_samples(name, means.steps) for name in means.samples}
    days = float(timeline.lengths[means.steps].sum())
    unlisted = tuple(_unlisted(means, flow) for flow in means.record.layout_faults.on_some_of(means.steps))
    return BalanceSheet(
        plant, start, end, days, streams, units, figures, sensors, samples, *means.test(), unlisted=unlisted
    )


def with_trends(
    sheet: BalanceSheet, periods: Collection[tuple[str | float, Mapping[str, FigureValue]]]
) -> BalanceSheet:
    figures = {
        name: replace(
            key_figure,
            trend=tuple(TrendPoint(at, values[name].value, values[name].std) for at, values in periods),
        )
        for name, key_figure in sheet.figures.items()
    }
    return replace(sheet, figures=figures)


def _amount(number: Uncertain, measured: float = math.nan, size: float = 1.0) -> Amount:
    value, std = (number.value, number.std) if number.known else (math.nan, math.nan)
    return Amount(value / size, std / size, measured / size)


def _variable(means: PeriodMeans, name: str) -> Amount:
    size = default_factor(means.plant.variables[name].quantity)
    return _amount(means.variable(name), means.reading(name), size)


def _stream(means: PeriodMeans, stream: Stream, concentrations: Mapping[str, Amount]) -> StreamBalance:
    def amount(substance: str) -> Amount:
        measured = math.prod(map(means.reading, means.plant.carried(stream.name, substance)))
        return _amount(means.amount(stream.name, substance), measured)

    loads = {compound: amount(compound) for compound in dict.fromkeys((*stream.carries, *concentrations))}
    return StreamBalance(
        stream.name,
        amount(WATER) if stream.moves(WATER) else None,
        loads,
        concentrations,
        stream.source,
        stream.target,
    )


def _unlisted(means: PeriodMeans, flow: UnlistedFlow) -> StreamBalance:
    unit = flow.target if flow.source == ENVIRONMENT else flow.source
    loads = {substance: _amount(_carried(means, flow, unit, substance)) for substance in flow.std}
    return StreamBalance(flow.name, loads.pop(WATER, None), loads, {}, flow.source, flow.target)


def _carried(means: PeriodMeans, flow: UnlistedFlow, unit: str, substance: str) -> Uncertain:
    return means.mean(lambda part: part.unlisted(flow, unit, substance))


def _unit(
    means: PeriodMeans, name: str, substance: str, closed: tuple[Uncertain, tuple[str, ...]] | None
) -> UnitBalance:
    plant, unit = means.plant, means.plant.units[name]
    moving = [(sign, s) for sign, s in crossing(plant, (name,)) if s.moves(substance) and not s.negligible]
    inflow = outflow = stored = reacted = NOTHING
    for sign, stream in moving:
        amount = means.amount(stream.name, substance)
        if stream.type == "storage":
            stored += amount * -sign
        elif sign > 0:
            inflow += amount
        else:
            outflow += amount
    for flow in means.record.layout_faults.streams:
        if flow.target == name:
            inflow += _carried(means, flow, name, substance)
        elif flow.source == name:
            outflow += _carried(means, flow, name, substance)
    if substance in unit.reacts:
        reacted = inflow - outflow - stored
    elif unit.volume or unit.level:
        stored = inflow - outflow
    closure, around = closed or (UNKNOWN, ())
    amounts = _amount(inflow), _amount(outflow), _amount(stored), _amount(reacted), _amount(closure)
    return UnitBalance(name, substance, *amounts, around)
