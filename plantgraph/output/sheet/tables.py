"""The tables of a balance sheet in the plant's own units and names, before they take any form."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import pandas as pd

from plantgraph.layout.figures import as_shown
from plantgraph.layout.measures import Quantity
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.prose import listed, percent, time_text
from plantgraph.reconciliation.figures import FigureValue
from plantgraph.reconciliation.sheet import Amount, BalanceSheet, StreamBalance, UnitBalance, quantity_of

BAND_SENTENCE = "± is two standard deviations: the true mean lies within it about 19 times in 20."
CLOSURE_SENTENCE = (
    "Closure is what leaves or is stored, as a share of what enters, before the reconciliation. What is not "
    "measured comes from the other balances, and units that cannot be tested apart are taken together."
)
METHOD_SENTENCES = (
    "Each sensor's readings are averaged over the period, concentrations weighted by their flow. Outliers "
    "are left out, and gaps are estimated from the neighbouring readings and the flow.",
    "The means are then moved as little as their errors allow until they obey all balances (weighted least "
    "squares), with what the tanks took up. What is not measured is calculated where the balances give it.",
    "The bands hold each sensor's lasting error, which no averaging reduces, its scatter, the gaps and the "
    "storage. They cannot hold an error that all sensors share, nor a stream that no balance shows.",
)


@dataclass(frozen=True)
class NumberCell:
    """To be shown with so many decimal `places`, or rounded to tens and more if they are negative."""

    value: float
    places: int
    percent: bool = False
    signed: bool = False

    def __str__(self) -> str:
        if self.percent:
            return percent(self.value, self.places, signed=self.signed)
        return f"{round(self.value, self.places):z,.{max(self.places, 0)}f}"


Cell: TypeAlias = str | NumberCell


@dataclass(frozen=True)
class SheetTable:
    """`groups` are headings above the `header`, each with the number of columns that it spans."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    groups: Sequence[tuple[str, int]] = ()

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[at], NumberCell) for row in self.rows) for at in range(len(self.header))]

    def without_empty_columns(self) -> "SheetTable":
        kept = [at for at in range(len(self.header)) if any(row[at] != "" for row in self.rows)]
        return SheetTable(
            self.title, [self.header[at] for at in kept], [[row[at] for at in kept] for row in self.rows]
        )


def cells(amount: Amount | None, scale: float = 1.0) -> tuple[Cell, Cell, Cell]:
    """Measured, reconciled and the band, all to the second digit of the band."""
    if amount is None:
        return "", "", ""
    numbers = [scale * number for number in (amount.measured, amount.value, DEVIATIONS * amount.std)]
    size = max((abs(number) for number in numbers[:2] if math.isfinite(number)), default=0.0)
    last = numbers[2] if numbers[2] > 1e-5 * size else size / 100
    places = min(1 - math.floor(math.log10(last)), 9) if last > 1e-9 else 0
    measured, value, band = (
        NumberCell(number, places) if math.isfinite(number) else "" for number in numbers
    )
    return measured, value, band


def banded(amount: Amount | None, scale: float = 1.0) -> str:
    """`1,230 ± 45`, `0`, or nothing."""
    _, value, band = cells(amount, scale)
    return (
        f"{value} ± {band}" if isinstance(band, NumberCell) and round(band.value, band.places) else str(value)
    )


def scale_of(plant: Plant, quantity: Quantity) -> float:
    return float(plant.display.from_default(1.0, quantity))


def heading(plant: Plant, substance: str) -> str:
    return f"{'Flow' if substance == WATER else substance} [{plant.display.unit(quantity_of(substance))}]"


def substances(sheet: BalanceSheet) -> list[str]:
    loads = (compound for stream in sheet.streams.values() for compound in stream.loads)
    return list(dict.fromkeys([WATER, *sheet.plant.compounds, *loads]))


def stream_label(plant: Plant, stream: StreamBalance) -> str:
    return plant.streams[stream.name].label if stream.name in plant.streams else stream.name


def _ends(plant: Plant, stream: StreamBalance) -> list[str]:
    ends = ("" if end == ENVIRONMENT else plant.units[end].label for end in (stream.source, stream.target))
    return [stream_label(plant, stream), *ends]


def _is_empty(amount: Amount | None) -> bool:
    return amount is None or (math.isnan(amount.value) and math.isnan(amount.measured))


def streams_table(sheet: BalanceSheet, substance: str) -> SheetTable:
    """The streams of which anything is known."""
    plant, rows = sheet.plant, []
    for stream in sheet.lines:
        amount, concentration = stream.amount(substance), stream.concentrations.get(substance)
        if not (_is_empty(amount) and _is_empty(concentration)):
            own = cells(amount, scale_of(plant, quantity_of(substance)))
            rows.append(
                [*_ends(plant, stream), *own, *cells(concentration, scale_of(plant, "concentration"))]
            )
    unit = plant.display.unit("concentration")
    header = (
        "Stream",
        "From",
        "To",
        "Measured",
        "Reconciled",
        "±",
        f"Measured {unit}",
        f"Reconciled {unit}",
        "±",
    )
    return SheetTable(heading(plant, substance), header, rows).without_empty_columns()


def wide_table(
    sheets: Sequence[BalanceSheet], *, concentrations: bool = False, dated: bool = False
) -> SheetTable:
    """A row for each stream, with all its loads or all its concentrations."""
    plant = sheets[0].plant
    shown = [substance for substance in substances(sheets[0]) if not (concentrations and substance == WATER)]
    scales = {
        substance: scale_of(plant, "concentration" if concentrations else quantity_of(substance))
        for substance in shown
    }
    rows = []
    for sheet in sheets:
        for stream in sheet.lines:
            amounts = {
                substance: stream.concentrations.get(substance)
                if concentrations
                else stream.amount(substance)
                for substance in shown
            }
            if any(amounts.values()):
                numbers = (
                    cell for substance in shown for cell in cells(amounts[substance], scales[substance])
                )
                rows.append([*_period_cells(sheet, dated), *_ends(plant, stream), *numbers])
    first = ["Period", "Stream", "From", "To"] if dated else ["Stream", "From", "To"]
    unit = plant.display.unit("concentration")
    groups = [
        (f"{substance} [{unit}]" if concentrations else heading(plant, substance), 3) for substance in shown
    ]
    title = "Concentrations" if concentrations else "Flows and loads"
    return SheetTable(
        title, first + ["Measured", "Reconciled", "±"] * len(shown), rows, [("", len(first)), *groups]
    )


def envelope_name(plant: Plant, units: Sequence[str]) -> str:
    """Splitters are named only where there is nothing else."""
    named = [name for name in units if not plant.units[name].splitter] or units
    return listed((plant.units[name].label for name in named), most=3)


def units_table(
    sheets: Sequence[BalanceSheet], substance: str | None = None, *, dated: bool = False
) -> SheetTable:
    """Without the balances of which nothing is known, and without splitters unless they are tested alone."""
    plant, rows = sheets[0].plant, []
    for sheet in sheets:
        for balance in (balance for balance in sheet.units if substance in (None, balance.substance)):
            unit, known = (
                plant.units[balance.name],
                balance.around or not (_is_empty(balance.inflow) and _is_empty(balance.outflow)),
            )
            if known and (
                not unit.splitter or (balance.around and all(plant.units[n].splitter for n in balance.around))
            ):
                named = [unit.label] if substance else [unit.label, heading(plant, balance.substance)]
                rows.append([*_period_cells(sheet, dated), *named, *_unit_cells(plant, balance)])
    header = ["Period", "Unit"] if dated else ["Unit"]
    if substance is None:
        header.append("Balance")
    header += [cell for name in ("In", "Out", "Stored", "Reacted", "Closure") for cell in (name, "±")]
    return SheetTable("Units", [*header, "Together with"], rows).without_empty_columns()


def _unit_cells(plant: Plant, balance: UnitBalance) -> list[Cell]:
    rest = (
        Amount() if number.value == number.std == 0 else number
        for number in (balance.stored, balance.reacted)
    )
    scale = scale_of(plant, quantity_of(balance.substance))
    amounts = [
        cell for amount in (balance.inflow, balance.outflow, *rest) for cell in cells(amount, scale)[1:]
    ]
    if not balance.around:
        return [*amounts, "", "", ""]
    closure = (
        NumberCell(number, 1, percent=True)
        for number in (balance.closure.value, DEVIATIONS * balance.closure.std)
    )
    others = [name for name in balance.around if name != balance.name and not plant.units[name].splitter]
    return [*amounts, *closure, envelope_name(plant, others)]


def sensors_table(sheet: BalanceSheet, most: int | None = None) -> SheetTable:
    """With `most`, those that moved most against their accuracy."""
    plant, rows = sheet.plant, []
    changes = {
        n: amount.value / amount.measured - 1 for n, amount in sheet.sensors.items() if amount.measured
    }
    names = list(sheet.sensors)
    if most is not None:
        moved = [name for name, change in changes.items() if abs(change) >= 0.0005]
        names = sorted(
            moved, key=lambda name: -abs(changes[name]) / (plant.variables[name].accuracy or 1e-3)
        )[:most]
    for name in names:
        variable, change = plant.variables[name], changes.get(name, math.nan)
        rows.append([
            plant.tagged(name),
            plant.display.unit(variable.quantity),
            NumberCell(sheet.samples[name], 0),
            NumberCell(variable.accuracy, 1, percent=True),
            *cells(sheet.sensors[name], scale_of(plant, variable.quantity)),
            NumberCell(change, 1, percent=True, signed=True) if math.isfinite(change) else "",
        ])  # fmt: skip
    return SheetTable(
        "Sensors", ("Sensor", "Unit", "Readings", "Accuracy", "Measured", "Reconciled", "±", "Change"), rows
    )


def shares_text(figure: FigureValue, plant: Plant, most: int = 3) -> str:
    largest = [pair for pair in list(figure.shares.items())[:most] if pair[1] >= 0.005]
    return ", ".join(f"{plant.tagged(name)} {percent(share)}" for name, share in largest)


def shown_figures(sheet: BalanceSheet) -> Iterator[FigureValue]:
    """A flow, concentration, load or volume without a `unit` of its own is in that of `display`."""
    for name, figure in sheet.figures.items():
        unit, scale = as_shown(sheet.plant, sheet.plant.figures[name])
        trend = tuple(
            replace(point, value=scale * point.value, std=scale * point.std) for point in figure.trend
        )
        yield replace(figure, value=scale * figure.value, std=scale * figure.std, unit=unit, trend=trend)


def shown_frame(sheet: BalanceSheet) -> pd.DataFrame:
    """`to_frame` in the units of `display`."""
    frame = sheet.to_frame()
    quantities = frame["substance"].map(quantity_of)
    scales = quantities.map(lambda quantity: scale_of(sheet.plant, quantity))
    numbers = {column: frame[column] * scales for column in ("measured", "value", "std")}
    return frame.assign(unit=quantities.map(sheet.plant.display.unit), **numbers)


def figures_table(sheet: BalanceSheet, *, formulas: bool = False) -> SheetTable:
    rows = [
        [
            figure.label,
            *cells(Amount(figure.value, figure.std))[1:],
            figure.unit,
            f"Not known. {figure.reason}" if figure.reason else shares_text(figure, sheet.plant),
            figure.formula if formulas else "",
        ]
        for figure in shown_figures(sheet)
    ]
    header = ("Figure", "Value", "±", "Unit", "Largest shares of its variance", "Formula")
    return SheetTable("Key figures", header, rows).without_empty_columns()


def trending(sheet: BalanceSheet) -> list[FigureValue]:
    return [
        figure
        for figure in shown_figures(sheet)
        if sum(math.isfinite(point.value) for point in figure.trend) > 1
    ]


def figure_heading(figure: FigureValue) -> str:
    return f"{figure.label} [{figure.unit}]" if figure.unit else figure.label


def trend_table(sheet: BalanceSheet) -> SheetTable:
    figures = trending(sheet)
    rows = [
        [
            _start(points[0].start),
            *(cell for point in points for cell in cells(Amount(point.value, point.std))[1:]),
        ]
        for points in zip(*(point.trend for point in figures), strict=True)
    ]
    header = ["From", *(cell for figure in figures for cell in (figure_heading(figure), "±"))]
    return SheetTable("Trend of the figures", header, rows)


def _period_cells(sheet: BalanceSheet, dated: bool) -> list[str]:
    return [_start(sheet.start)] if dated else []


def _start(time: str | float) -> str:
    return time[:10] if isinstance(time, str) else time_text(time)
