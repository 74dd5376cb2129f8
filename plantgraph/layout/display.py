"""The units of measure in which people read the plant's results. JSON keeps the default units."""

import math
from dataclasses import dataclass
from typing import Any

from plantgraph.layout.fields import Field
from plantgraph.layout.measures import DEFAULT_UNIT, Quantity, default_factor, factor, unknown_unit
from plantgraph.layout.tree import Pairs
from plantgraph.prose import figure

DISPLAYED: tuple[Quantity, ...] = ("flow", "concentration", "load", "volume")


@dataclass(frozen=True)
class Display:
    """A unit for each quantity. Values come in coherent units, as numbers or arrays.

    >>> Display(flow="MGD").text(40000, "flow"), Display(flow="MGD").text(40000, "flow", band=1500)
    ('10.6 MGD', '10.57 ± 0.40 MGD')
    """

    flow: str = DEFAULT_UNIT["flow"]
    concentration: str = DEFAULT_UNIT["concentration"]
    load: str = DEFAULT_UNIT["load"]
    volume: str = DEFAULT_UNIT["volume"]

    def unit(self, quantity: Quantity) -> str:
        return str(getattr(self, quantity, DEFAULT_UNIT[quantity]))

    def value(self, coherent: Any, quantity: Quantity) -> Any:
        """In `unit(quantity)`."""
        return coherent / (factor(self.unit(quantity), quantity) or 1.0)

    def from_default(self, value: Any, quantity: Quantity) -> Any:
        """As `value`, for what a result holds in the default units."""
        return value * self.value(default_factor(quantity), quantity)

    def text(self, coherent: float, quantity: Quantity, digits: int = 3, *, band: float | None = None) -> str:
        """`10.0 MGD`, to significant digits or to those that its `band` leaves. Nothing for NaN."""
        if not math.isfinite(coherent):
            return ""
        value = self.value(coherent, quantity)
        number = figure(value, digits) if band is None else with_band(value, self.value(band, quantity))
        return f"{number} {self.unit(quantity)}"


def with_band(value: float, band: float) -> str:
    """`1,230 ± 45`: the band to two significant digits, and the value to the same place."""
    if not 1e-6 * abs(value) < band < math.inf:
        return figure(value)
    places = 1 - math.floor(math.log10(band))
    return " ± ".join(f"{round(number, places):z,.{max(places, 0)}f}" for number in (value, band))


_SYSTEMS = {"metric": Display(), "us": Display("MGD", "mg/L", "lb/d", "MG")}


def read_display(field: Field) -> Display:
    if not isinstance(field.node, Pairs):
        return _SYSTEMS[field.choice(_SYSTEMS, "metric")]
    field.allow(DISPLAYED)
    units = {}
    for quantity in DISPLAYED:
        if unit := field[quantity].text():
            if factor(unit, quantity) is None:
                field[quantity].wrong(f"is wrong: {unknown_unit(unit, quantity)}")
            units[str(quantity)] = " ".join(unit.split())
    return Display(**units)
