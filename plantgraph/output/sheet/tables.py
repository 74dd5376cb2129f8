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
from plantgraph.reconciliation.sheet import Amount, BalanceSheet, UnitBalance, quantity_of

BAND_SENTENCE = "± is two standard deviations: the true mean lies within it about 19 times in 20."
CLOSURE_SENTENCE = (
    "Closure is what leaves or is stored, as a share of what enters, before the reconciliation. What is not "
    "measured comes from the other balances, and units that cannot be tested apart are taken together."
)
METHOD_SENTENCES = (
    "Each sensor's readings are averaged over the period, concentrations weighted by their flow. Typos are "
    "left out, and gaps are estimated from the neighbouring readings and the flow.",
    "The means are then moved as little as their errors allow until they obey all balances (weighted least "
    "squares), with what the tanks took up. What is not measured is calculated where the balances give it.",
    "The bands hold each sensor's lasting error, which no averaging reduces, its scatter, the gaps and the "
    "storage. They cannot hold an error that all sensors share, nor a stream that the layout lacks.",
)


@dataclass(frozen=True)
class Number:
    """To be shown with so many decimal `places`, or rounded to tens and more if they are negative."""

    value: float
    places: int
    percent: bool = False
    signed: bool = False

    def __str__(self) -> str:
        if self.percent:
            return percent(self.value, self.places, signed=self.signed)
        return f"{round(self.value, self.places):z,.{max(self.places, 0)}f}"


Cell: TypeAlias = str | Number


@dataclass(frozen=True)
class Table:
    """`groups` are headings above the `header`, each with the number of columns that it spans."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    groups: Sequence[tuple[str, int]] = ()

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[at], Number) for row in self.rows) for at in range(len(self.header))]

    def without_empty_columns(self) -> "Table":
        kept = [at for at in range(len(self.header)) if any(row[at] != "" for row in self.rows)]
        return Table(
            self.title, [self.header[at] for at in kept], [[row[at] for at in kept] for row in self.rows]
        )


def cells(amount: Amount | None, scale: float = 1.0) -> tuple[Cell, Cell, Cell]:
    """Measured, reconciled and the band, all to the second digit of the band."""
    if amount is None:
        return "", "", ""
    numbers = [scale * one for one in (amount.measured, amount.value, DEVIATIONS * amount.std)]
    size = max((abs(one) for one in numbers[:2] if math.isfinite(one)), default=0.0)
    last = numbers[2] if numbers[2] > 1e-5 * size else size / 100
    places = min(1 - math.floor(math.log10(last)), 9) if last > 1e-9 else 0
    measured, value, band = (Number(one, places) if math.isfinite(one) else "" for one in numbers)
    return measured, value, band


def banded(amount: Amount | None, scale: float = 1.0) -> str:
    """`1,230 ± 45`, `0`, or nothing."""
    _, value, band = cells(amount, scale)
    return f"{value} ± {band}" if isinstance(band, Number) and round(band.value, band.places) else str(value)


def scale_of(plant: Plant, quantity: Quantity) -> float:
    return float(plant.display.from_default(1.0, quantity))


def heading(plant: Plant, substance: str) -> str:
    return f"{'Flow' if substance == WATER else substance} [{plant.display.unit(quantity_of(substance))}]"


def substances(sheet: BalanceSheet) -> list[str]:
    loads = (compound for stream in sheet.streams.values() for compound in stream.loads)
    return list(dict.fromkeys([WATER, *sheet.plant.compounds, *loads]))


def _ends(plant: Plant, name: str) -> list[str]:
    stream = plant.streams[name]
    return [
        stream.label,
        *("" if end == ENVIRONMENT else plant.units[end].label for end in (stream.source, stream.target)),
    ]


def _is_empty(amount: Amount | None) -> bool:
    return amount is None or (math.isnan(amount.value) and math.isnan(amount.measured))


def streams_table(sheet: BalanceSheet, substance: str) -> Table:
    """The streams of which anything is known."""
    plant, rows = sheet.plant, []
    for name, stream in sheet.streams.items():
        amount, concentration = stream.amount(substance), stream.concentrations.get(substance)
        if not (_is_empty(amount) and _is_empty(concentration)):
            own = cells(amount, scale_of(plant, quantity_of(substance)))
            rows.append([*_ends(plant, name), *own, *cells(concentration, scale_of(plant, "concentration"))])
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
    return Table(heading(plant, substance), header, rows).without_empty_columns()


def wide_table(sheets: Sequence[BalanceSheet], *, concentrations: bool = False, dated: bool = False) -> Table:
    """A row for each stream, with all its loads or all its concentrations."""
    plant = sheets[0].plant
    shown = substances(sheets[0])[concentrations:]
    scales = {one: scale_of(plant, "concentration" if concentrations else quantity_of(one)) for one in shown}
    rows = []
    for sheet in sheets:
        for name, stream in sheet.streams.items():
            amounts = {
                one: stream.concentrations.get(one) if concentrations else stream.amount(one) for one in shown
            }
            if any(amounts.values()):
                numbers = (cell for one in shown for cell in cells(amounts[one], scales[one]))
                rows.append([*[_start(sheet.start)] * dated, *_ends(plant, name), *numbers])
    first = ["Period"] * dated + ["Stream", "From", "To"]
    unit = plant.display.unit("concentration")
    groups = [(f"{one} [{unit}]" if concentrations else heading(plant, one), 3) for one in shown]
    title = "Concentrations" if concentrations else "Flows and loads"
    return Table(
        title, first + ["Measured", "Reconciled", "±"] * len(shown), rows, [("", len(first)), *groups]
    )


def envelope_name(plant: Plant, units: Sequence[str]) -> str:
    """Splitters are named only where there is nothing else."""
    named = [name for name in units if not plant.units[name].splitter] or units
    return listed((plant.units[name].label for name in named), most=3)


def units_table(
    sheets: Sequence[BalanceSheet], substance: str | None = None, *, dated: bool = False
) -> Table:
    """Without the balances of which nothing is known, and without splitters unless they are tested alone."""
    plant, rows = sheets[0].plant, []
    for sheet in sheets:
        for one in (one for one in sheet.units if substance in (None, one.substance)):
            unit, known = (
                plant.units[one.name],
                one.around or not (_is_empty(one.inflow) and _is_empty(one.outflow)),
            )
            if known and (
                not unit.splitter or (one.around and all(plant.units[n].splitter for n in one.around))
            ):
                named = [unit.label, *[heading(plant, one.substance)] * (substance is None)]
                rows.append([*[_start(sheet.start)] * dated, *named, *_unit_cells(plant, one)])
    header = ["Period"] * dated + ["Unit"] + ["Balance"] * (substance is None)
    header += [cell for name in ("In", "Out", "Stored", "Reacted", "Closure") for cell in (name, "±")]
    return Table("Units", [*header, "Together with"], rows).without_empty_columns()


def _unit_cells(plant: Plant, one: UnitBalance) -> list[Cell]:
    rest = (Amount() if own.value == own.std == 0 else own for own in (one.stored, one.reacted))
    scale = scale_of(plant, quantity_of(one.substance))
    found = [cell for amount in (one.inflow, one.outflow, *rest) for cell in cells(amount, scale)[1:]]
    if not one.around:
        return [*found, "", "", ""]
    closure = (Number(own, 1, percent=True) for own in (one.closure.value, DEVIATIONS * one.closure.std))
    others = [name for name in one.around if name != one.name and not plant.units[name].splitter]
    return [*found, *closure, envelope_name(plant, others)]


def sensors_table(sheet: BalanceSheet, most: int | None = None) -> Table:
    """With `most`, those that moved most against their accuracy."""
    plant, rows = sheet.plant, []
    changes = {n: one.value / one.measured - 1 for n, one in sheet.sensors.items() if one.measured}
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
            Number(sheet.samples[name], 0),
            Number(variable.accuracy, 1, percent=True),
            *cells(sheet.sensors[name], scale_of(plant, variable.quantity)),
            Number(change, 1, percent=True, signed=True) if math.isfinite(change) else "",
        ])  # fmt: skip
    return Table(
        "Sensors", ("Sensor", "Unit", "Readings", "Accuracy", "Measured", "Reconciled", "±", "Change"), rows
    )


def shares_text(figure: FigureValue, plant: Plant, most: int = 3) -> str:
    largest = [pair for pair in list(figure.shares.items())[:most] if pair[1] >= 0.005]
    return ", ".join(f"{plant.tagged(name)} {percent(share)}" for name, share in largest)


def shown_figures(sheet: BalanceSheet) -> Iterator[FigureValue]:
    """A flow, concentration, load or volume without a `unit` of its own is in that of `display`."""
    for name, one in sheet.figures.items():
        unit, scale = as_shown(sheet.plant, sheet.plant.figures[name])
        trend = tuple(replace(at, value=scale * at.value, std=scale * at.std) for at in one.trend)
        yield replace(one, value=scale * one.value, std=scale * one.std, unit=unit, trend=trend)


def shown_frame(sheet: BalanceSheet) -> pd.DataFrame:
    """`to_frame` in the units of `display`."""
    frame = sheet.to_frame()
    quantities = frame["substance"].map(quantity_of)
    scales = quantities.map(lambda quantity: scale_of(sheet.plant, quantity))
    numbers = {column: frame[column] * scales for column in ("measured", "value", "std")}
    return frame.assign(unit=quantities.map(sheet.plant.display.unit), **numbers)


def figures_table(sheet: BalanceSheet, *, formulas: bool = False) -> Table:
    rows = [
        [
            one.label,
            *cells(Amount(one.value, one.std))[1:],
            one.unit,
            f"Not known. {one.reason}" if one.reason else shares_text(one, sheet.plant),
            one.formula if formulas else "",
        ]
        for one in shown_figures(sheet)
    ]
    header = ("Figure", "Value", "±", "Unit", "Largest shares of its variance", "Formula")
    return Table("Key figures", header, rows).without_empty_columns()


def trending(sheet: BalanceSheet) -> list[FigureValue]:
    return [one for one in shown_figures(sheet) if sum(math.isfinite(point.value) for point in one.trend) > 1]


def figure_heading(figure: FigureValue) -> str:
    return f"{figure.label} [{figure.unit}]" if figure.unit else figure.label


def trend_table(sheet: BalanceSheet) -> Table:
    figures = trending(sheet)
    rows = [
        [_start(points[0].start), *(cell for one in points for cell in cells(Amount(one.value, one.std))[1:])]
        for points in zip(*(one.trend for one in figures), strict=True)
    ]
    header = ["From", *(cell for one in figures for cell in (figure_heading(one), "±"))]
    return Table("Trend of the figures", header, rows)


def _start(time: str | float) -> str:
    return time[:10] if isinstance(time, str) else time_text(time)
