"""A balance that is off by 24 or by 1,000 points at a wrong unit, not at a faulty sensor."""

import math

from plantgraph.data.measurements import Measurements
from plantgraph.layout import measures
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression, Signal

# Sound sensors agree to within this, and a factor nearer to 1 than `_LEAST` may be a real fault.
_TOLERANCE = 1.08
_LEAST = 2.0
_TON_TOLERANCE = 1.03
# The nearest unit is named only if the next is this many times as far.
_CLEARLY_NEARER = 2.5
# Beside the usual units. One that is left out here could be mistaken for its neighbour.
_RARER_UNITS: dict[measures.Quantity, tuple[str, ...]] = {
    "flow": (
        "gpd", "gph", "kgal/d", "L/d", "L/h", "L/min", "m3/min", "m3/5 min", "m3/10 min", "m3/15 min",
        "m3/30 min", "ft3/d", "cfm", "acre-ft/d", "m3/week", "m3/month", "m3/year",
    ),
    "load": ("ton/d", "lb/h", "g/h", "g/s", "t/h", "kg/s"),
}  # fmt: skip


def unit_hint(
    plant: Plant, sensor_name: str, factor: float, data: Measurements | None = None, *, whole: bool = True
) -> str | None:
    """A sentence that names the unit, if the sensor's readings times `factor` would close a balance.

    None unless one unit fits, and clearly better than any other. A unit that the `data` states is believed,
    except that a ton may be the metric or the short one. If the factor holds only in a part of the record,
    not the `whole`, the sentence says to check the periods apart.
    """
    sensor = plant.sensors.get(sensor_name)
    if sensor is None or not 0 < factor < math.inf:
        return None
    signal = sensor.source.samples if isinstance(sensor.source, Regression) else sensor.source
    if not isinstance(signal, Signal) or signal.share_of or not signal.columns:
        return None
    stated = data.stated_units.get(sensor_name) if data else None
    present = signal.unit or stated or measures.DEFAULT_UNIT[signal.quantity]
    unit = _other_ton(present, factor) or (None if stated else _clearly_fitting(signal, present, factor))
    if unit is None:
        return None
    ratio = _size(signal, unit) / _size(signal, present)
    times = max(ratio, 1 / ratio)
    amount = f"{times:,.0f}" if times >= 100 else f"{times:.3g}"
    written = f'"{unit}"' if unit == "%" else unit
    return (
        f"{sensor_name} reads about {amount} times too {'low' if ratio > 1 else 'high'}, as if its column "
        f"were in {unit} and not in {present}. If so, give it unit: {written} in the layout"
        f"{'' if whole else ' for that period, and check the periods apart with --from and --to'}."
    )


def _size(signal: Signal, unit: str) -> float:
    """The factor from a unit to the coherent one."""
    scale = signal.scale(unit)
    return (
        scale.size if scale else measures.factor(unit, "load") or measures.factor(f"{unit}/d", "load") or 1.0
    )


def _other_ton(present: str, factor: float) -> str | None:
    """The unit with the short ton for the metric one, or the reverse, if that explains the factor."""
    short = measures.SHORT_TON / 1000
    other, ratio = {"t": ("ton", short), "ton": ("t", 1 / short)}.get(measures.amount_of(present), ("", 0.0))
    return (
        measures.with_amount(present, other) if 1 / _TON_TOLERANCE < ratio / factor < _TON_TOLERANCE else None
    )


def _clearly_fitting(signal: Signal, present: str, factor: float) -> str | None:
    """The unit whose ratio to the present one is nearest to the factor, if it is clearly the nearest."""
    scale = signal.scale(present)
    if scale is None or scale.amount or signal.density or signal.reading in ("counter", "amount"):
        return None
    usual = measures.USUAL_UNITS[signal.quantity]
    units = {
        round(math.log(_size(signal, unit) / scale.size), 6): unit
        for unit in reversed((*usual, *_RARER_UNITS.get(signal.quantity, ())))
    }
    best, second = sorted(units, key=lambda size: abs(size - math.log(factor)))[:2]
    off, next_off = (abs(size - math.log(factor)) for size in (best, second))
    fits = off <= math.log(_TOLERANCE) and next_off >= _CLEARLY_NEARER * off
    return units[best] if fits and abs(best) >= math.log(_LEAST) else None
