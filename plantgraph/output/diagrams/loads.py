"""The plant with its reconciled flows and loads, and lines as wide as what they carry."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from plantgraph.layout.display import with_band
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.output.diagrams.content import DiagramContent, LabelRow
from plantgraph.output.diagrams.flowsheet import flowsheet
from plantgraph.output.diagrams.folding import fold_lines
from plantgraph.output.diagrams.process_lines import find_lines
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.output.diagrams.styles import SCALE_COLOUR, WIDEST, Pen, to_scale
from plantgraph.output.sheet.tables import banded, shown_figures
from plantgraph.prose import figure
from plantgraph.reconciliation.result import SIGNIFICANCE
from plantgraph.reconciliation.sheet import Amount, BalanceSheet, quantity_of

# Return sludge carries many times the load that enters a plant, and to its scale all else would be hairlines.
_LARGEST_LOOP = 3.0
# A band above this share of its value is given as an amount, and the value is rounded to match.
_ROUGH = 0.5
_MOST_FIGURES = 12


def loads_diagram(
    balance: BalanceSheet, compound: str | None = None, *, headed: bool = True, fold: bool | None = None
) -> Diagram:
    """Flows or, with `compound`, also its loads, which then set the widths.

    Unless it is `headed`, it has no title and no key figures, as suits a page that has them already.
    """
    plant, substance = balance.plant, compound or WATER
    shown: dict[str, dict[str, Amount]] = {}
    for name, stream in balance.streams.items():
        if amounts := {moved: amount for moved in (WATER, substance) if (amount := stream.amount(moved))}:
            shown[name] = amounts
    streams = [plant.streams[name] for name in shown]
    ends = {end for stream in streams for end in (stream.source, stream.target)}
    title = f"{plant.name}: {'flows' if substance == WATER else f'{substance} loads'}"
    content = DiagramContent(
        title=title if headed else "",
        subtitle=_subtitle(balance),
        marks={},
        key=(),
        streams=streams,
        units=[name for name in plant.units if name in ends],
        notes=list(_figures(balance)) if headed else [],
        values={
            name: [_row(plant, amount, moved, moved == substance) for moved, amount in amounts.items()]
            for name, amounts in shown.items()
        },
        remarks=_remarks(balance, substance),
        flows={name: amounts[WATER].value for name, amounts in shown.items() if WATER in amounts},
        fold=fold,
        unfolded=_streams_with_faults(balance),
    )
    carried = {name: abs(shown[name][substance].value) if substance in shown[name] else 0.0 for name in shown}
    bundles = fold_lines(plant, content, find_lines(plant, content.flows)).bundles(plant)
    drawn_amounts = [sum(carried[name] for name in bundle) for bundle in bundles]
    largest = _largest_to_scale(plant, carried, drawn_amounts)
    widths = {name: WIDEST * (amount / largest) for name, amount in carried.items()}
    content = replace(content, widths=widths, scale=list(_scale(plant, substance, largest, drawn_amounts)))
    return replace(flowsheet(plant, content), title=title)


def _streams_with_faults(balance: BalanceSheet) -> set[str]:
    """Those whose sensors the sheet names among its faults."""
    faults, plant = " ".join(balance.faults), balance.plant
    named = (name for name in plant.sensors if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", faults))
    return {plant.variables[name].stream for name in named}


def _subtitle(balance: BalanceSheet) -> str:
    subtitle = f"Reconciled means, {balance.span}. ± is two standard deviations."
    if balance.p_value < SIGNIFICANCE or math.isnan(balance.chi_square):
        subtitle += f" Beware: {balance.verdict()}."
    return subtitle


def _figures(balance: BalanceSheet) -> Iterator[tuple[str, str]]:
    for key_figure in list(shown_figures(balance))[:_MOST_FIGURES]:
        number = banded(Amount(key_figure.value, key_figure.std))
        yield key_figure.label, f"{number} {key_figure.unit}" if number else "not known"
    if (more := len(balance.figures) - _MOST_FIGURES) > 0:
        yield "", f'"plantgraph balance" has {more} more.'


def _largest_to_scale(plant: Plant, carried: Mapping[str, float], drawn_amounts: Sequence[float]) -> float:
    """The amount that gets the widest line: the largest but for loops far above the plant's throughput."""
    known = {plant.streams[name]: amount for name, amount in carried.items() if amount > 0}
    throughput = max(
        sum(amount for stream, amount in known.items() if stream.source == ENVIRONMENT),
        sum(amount for stream, amount in known.items() if stream.target == ENVIRONMENT),
    )
    limit = _LARGEST_LOOP * throughput or math.inf
    return max((amount for amount in drawn_amounts if 0 < amount <= limit), default=math.inf)


def _row(plant: Plant, amount: Amount, substance: str, stressed: bool = False) -> LabelRow:
    quantity = quantity_of(substance)
    unit = plant.display.unit(quantity)
    value, band = (plant.display.from_default(n, quantity) for n in (amount.value, DEVIATIONS * amount.std))
    if not math.isfinite(value):
        return LabelRow(f"? {unit}")
    if band > _ROUGH * abs(value) and figure(band) != "0":
        # Folded lines give only the range of their amounts, so a rough one must not pass for an amount.
        return LabelRow(f"{with_band(value, band)} {unit}", "", stressed)
    percentage = 100 * band / abs(value) if value else 0.0
    band_text = f"±{percentage:.{int(percentage < 1)}f}%" if percentage >= 0.05 else ""
    return LabelRow(f"{figure(value, 3)} {unit}", band_text, stressed, value, unit)


def _remarks(balance: BalanceSheet, substance: str) -> dict[str, list[LabelRow]]:
    """Why the lines into a unit and out of it differ, as far as that stands out from its band."""
    plant = balance.plant
    remarks: dict[str, list[LabelRow]] = {name: [] for name in plant.units}
    for unit in (unit for unit in balance.units if unit.substance == substance):
        terms = (unit.reacted, "converts", "produces"), (unit.stored, "stores", "releases")
        for amount, takes, gives in terms:
            if abs(amount.value) > max(DEVIATIONS * amount.std, 0.005 * abs(unit.inflow.value)):
                size = _row(plant, replace(amount, value=abs(amount.value)), substance)
                remarks[unit.name] += [LabelRow(takes if amount.value > 0 else gives), size]
        if substance in plant.units[unit.name].reacts and not remarks[unit.name]:
            remarks[unit.name] = [LabelRow(f"converts {substance}")]
    for stream in balance.unlisted:
        if (carried := stream.amount(substance)) and abs(carried.value) > DEVIATIONS * carried.std:
            unlisted_or_possible = stream.name.split()[0]
            for end, way in ((stream.source, "outflow"), (stream.target, "inflow")):
                if end in remarks:
                    remarks[end] += [
                        LabelRow(f"{unlisted_or_possible} {way}"),
                        _row(plant, carried, substance),
                    ]
    return remarks


def _scale(plant: Plant, substance: str, largest: float, drawn_amounts: Sequence[float]) -> Iterator[Pen]:
    """Two round amounts with their widths, and the pale lines that are not to scale."""
    if largest < math.inf:
        quantity = quantity_of(substance)
        top = plant.display.from_default(largest, quantity)
        power = 10 ** math.floor(math.log10(top))
        round_top = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= top)
        for amount in (round_top, round_top / 5):
            yield Pen(
                f"{figure(amount, 1)} {plant.display.unit(quantity)}", SCALE_COLOUR, WIDEST * amount / top
            )
    if any(amount > largest for amount in drawn_amounts):
        yield to_scale(Pen("pale: more than drawn", SCALE_COLOUR, 0), math.inf)
    if any(map(math.isnan, drawn_amounts)):
        yield to_scale(Pen("pale: not known", SCALE_COLOUR, 0), math.nan)
