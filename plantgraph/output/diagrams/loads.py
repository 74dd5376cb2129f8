"""The plant with its reconciled flows and loads, and lines as wide as what they carry."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from plantgraph.layout.display import with_band
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.output.diagrams.flowsheet import flowsheet
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.output.diagrams.sheet import Sheet, Value
from plantgraph.output.diagrams.styles import SCALE, Pen, paled
from plantgraph.output.sheet.tables import banded, shown_figures
from plantgraph.prose import figure
from plantgraph.reconciliation.result import SIGNIFICANCE
from plantgraph.reconciliation.sheet import Amount, BalanceSheet, quantity_of

# In points. A line at the thinnest is no longer to scale.
_WIDEST, _THINNEST, _UNKNOWN, _OFF_SCALE = 16.0, 0.7, 2.0, 17.5
# Return sludge carries many times the load that enters a plant, and to its scale all else would be hairlines.
_LARGEST_LOOP = 3.0
# A band above this share of its value is given as an amount, and takes the value's idle digits away.
_ROUGH = 0.5
_MOST_FIGURES = 12


def loads_diagram(balance: BalanceSheet, compound: str | None = None, *, headed: bool = True) -> Diagram:
    """Flows or, with `compound`, also its loads, which then set the widths.

    Unless it is `headed`, it has no title and no key figures, as suits a page that has them already.
    """
    plant, substance = balance.plant, compound or WATER
    shown = {
        name: own
        for name, one in balance.streams.items()
        if (own := {s: a for s in (WATER, substance) if (a := one.amount(s))})
    }
    carried = {name: abs(own[substance].value) for name, own in shown.items() if substance in own}
    largest = _largest_to_scale(plant, carried)
    widths = {name: _width(carried.get(name, 0.0) / largest) for name in shown}
    streams = [plant.streams[name] for name in shown]
    ends = {end for one in streams for end in (one.source, one.target)}
    title = f"{plant.name}: {'flows' if substance == WATER else f'{substance} loads'}"
    sheet = Sheet(
        title=title * headed,
        subtitle=_subtitle(balance),
        marks={},
        key=(),
        streams=streams,
        units=[name for name in plant.units if name in ends],
        notes=list(_figures(balance)) * headed,
        values={
            name: [_value(plant, amount, s, s == substance) for s, amount in own.items()]
            for name, own in shown.items()
        },
        remarks=_remarks(balance, substance),
        widths=widths,
        pale={name for name, amount in carried.items() if not amount <= largest},
        scale=list(_scale(plant, substance, largest, carried)),
        flows={name: own[WATER].value for name, own in shown.items() if WATER in own},
    )
    return replace(flowsheet(plant, sheet), title=title)


def _subtitle(balance: BalanceSheet) -> str:
    doubtful = balance.p_value < SIGNIFICANCE or math.isnan(balance.chi_square)
    doubt = f" Beware: {balance.verdict()}." * doubtful
    return f"Reconciled means, {balance.span}. ± is two standard deviations.{doubt}"


def _figures(balance: BalanceSheet) -> Iterator[tuple[str, str]]:
    for one in list(shown_figures(balance))[:_MOST_FIGURES]:
        number = banded(Amount(one.value, one.std))
        yield one.label, f"{number} {one.unit}" if number else "not known"
    if (more := len(balance.figures) - _MOST_FIGURES) > 0:
        yield "", f'"plantgraph balance" has {more} more.'


def _largest_to_scale(plant: Plant, carried: Mapping[str, float]) -> float:
    known = {plant.streams[name]: amount for name, amount in carried.items() if amount > 0}
    passing = max(
        sum(amount for stream, amount in known.items() if getattr(stream, end) == ENVIRONMENT)
        for end in ("source", "target")
    )
    fitting = [amount for amount in known.values() if amount <= _LARGEST_LOOP * passing or not passing]
    return max(fitting, default=math.inf)


def _width(share: float) -> float:
    return _UNKNOWN if math.isnan(share) else _OFF_SCALE if share > 1 else max(_WIDEST * share, _THINNEST)


def _value(plant: Plant, amount: Amount, substance: str, stressed: bool = False) -> Value:
    quantity = quantity_of(substance)
    unit = plant.display.unit(quantity)
    value, band = (plant.display.from_default(n, quantity) for n in (amount.value, DEVIATIONS * amount.std))
    if not math.isfinite(value):
        return Value(f"? {unit}")
    if band > _ROUGH * abs(value) and figure(band) != "0":
        return Value(f"{with_band(value, band)} {unit}", "", stressed)
    share = 100 * band / abs(value) if value else 0.0
    return Value(f"{figure(value, 3)} {unit}", f"±{share:.{int(share < 1)}f}%" * (share >= 0.05), stressed)


def _remarks(balance: BalanceSheet, substance: str) -> dict[str, list[Value]]:
    """Why the lines into a unit and out of it differ, as far as that stands out from its band."""
    plant = balance.plant
    found: dict[str, list[Value]] = {name: [] for name in plant.units}
    for one in (one for one in balance.units if one.substance == substance):
        terms = (one.reacted, "converts", "produces"), (one.stored, "stores", "releases")
        for amount, takes, gives in terms:
            if abs(amount.value) > max(DEVIATIONS * amount.std, 0.005 * abs(one.inflow.value)):
                size = _value(plant, replace(amount, value=abs(amount.value)), substance)
                found[one.name] += [Value(takes if amount.value > 0 else gives), size]
        if substance in plant.units[one.name].reacts and not found[one.name]:
            found[one.name] = [Value(f"converts {substance}")]
    return found


def _scale(plant: Plant, substance: str, largest: float, carried: Mapping[str, float]) -> Iterator[Pen]:
    """Two round amounts with their widths, and the pale lines that are not to scale."""
    if largest < math.inf:
        quantity = quantity_of(substance)
        top = plant.display.from_default(largest, quantity)
        power = 10 ** math.floor(math.log10(top))
        round_top = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= top)
        for amount in (round_top, round_top / 5):
            yield Pen(f"{figure(amount, 1)} {plant.display.unit(quantity)}", SCALE, _WIDEST * amount / top)
    if any(amount > largest for amount in carried.values()):
        yield paled(Pen("pale: more than drawn", SCALE, _OFF_SCALE))
    if any(map(math.isnan, carried.values())):
        yield paled(Pen("pale: not known", SCALE, _UNKNOWN))
