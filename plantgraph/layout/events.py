"""The logbook: what stood still, was calibrated, is known to be off or is to be left out, and when."""

import datetime
import math
import re
from dataclasses import replace
from typing import get_args

from plantgraph.errors import suggestion
from plantgraph.layout.fields import Field
from plantgraph.layout.model import CauseKind, Event, EventKind, Plant, ShapeName

MAX_EVENTS = 10_000
_SPAN = ("from", "to", "note")
# The key that names the kind comes first.
EVENT_KEYS: dict[EventKind, tuple[str, ...]] = {
    "idle": ("idle", *_SPAN),
    "volume": ("volume", "unit", *_SPAN),
    "calibrated": ("calibrated", "date", "note"),
    "known": ("known", "bias", "shape", "cause", *_SPAN),
    "ignore": ("ignore", *_SPAN),
}
# A sampler or a method is recorded as the faults of its sensors.
_CAUSES: tuple[CauseKind, ...] = ("swap", "stream", "ratio")
_SHAPES: tuple[ShapeName, ...] = get_args(ShapeName)
_ALL_KEYS = tuple(dict.fromkeys(key for keys in EVENT_KEYS.values() for key in (*keys, "date")))
_EPOCH = datetime.datetime(1970, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?P<clock>[T ]\d\d:\d\d(:\d\d)?)?")


def read_events(field: Field, plant: Plant) -> tuple[Event, ...]:
    if len(field.items()) > MAX_EVENTS:
        raise field.mistakes.stop(field.line, f"there are more events than the limit of {MAX_EVENTS:,}.")
    events = (_event(item.called("the event"), plant) for item in field.items())
    return tuple(event for event in events if event)


def _event(field: Field, plant: Plant) -> Event | None:
    field.allow(_ALL_KEYS)
    kinds = [kind for kind in EVENT_KEYS if field[kind]]
    if len(kinds) != 1:
        field.wrong(f"needs exactly one of {', '.join(EVENT_KEYS)}. Write a line for each event.")
        return None
    kind = kinds[0]
    for key in _ALL_KEYS:
        if field[key] and key not in (*EVENT_KEYS[kind], "date"):
            field[key].wrong(f'does not go with "{kind}", which takes {", ".join(EVENT_KEYS[kind][1:])}.')
    if kind == "calibrated" and not field["date"]:
        field.wrong('needs the "date" of the calibration. Add it.')
    if field["date"] and (field["from"] or field["to"]):
        field.wrong('has both "date" and a period. Keep "date" for one day, or "from" and "to".')
    event = Event(kind, _names(field, kind, plant), note=field["note"].text() or "", line=field.line)
    if kind == "volume":
        event = replace(event, amount=field["volume"].amount("volume"))
    elif field["bias"]:
        event = replace(event, amount=_bias(field["bias"]))
    if kind == "known":
        event = _with_shape_and_cause(field, event)
    return _timed(field, event)


def _with_shape_and_cause(field: Field, event: Event) -> Event:
    shape = field["shape"].choice(_SHAPES, "gain") if field["shape"] else None
    cause = field["cause"].choice(_CAUSES, "swap") if field["cause"] else None
    if field["bias"] and (cause or shape not in (None, "gain", "offset", "drift")):
        field["bias"].wrong(
            f'does not go with "{cause or shape}", whose size is taken from the data. Remove it.'
        )
    if cause == "swap" and (len(set(event.names)) != 2 or shape):
        field.wrong('needs two sensors and no "shape" for a swap, as in known: [influent.TSS, settled.TSS].')
    return replace(event, shape=shape, cause=cause)


def _names(field: Field, kind: EventKind, plant: Plant) -> tuple[str, ...]:
    if kind == "idle":
        return field[kind].names({**plant.units, **plant.streams}, "a unit or a stream")
    if kind == "volume":
        if not field["unit"]:
            field.wrong('needs the "unit" whose volume it sets, as in unit: basins.')
        names = field["unit"].names(plant.units, "a unit")
        for name in names:
            if plant.units[name].volume is None:
                field.wrong(f'sets the volume of "{name}", which has no fixed "volume" of its own. Add one.')
        return names
    if field["cause"].text() == "stream":
        return field[kind].names(plant.units, "a unit")
    if field["cause"].text() == "ratio":
        return _ratio(field[kind], plant)
    names = field[kind].names()
    levels = [unit.level.name for unit in plant.units.values() if unit.level] * (kind == "ignore")
    for name in names:
        if name not in plant.sensors and name not in levels:
            field[kind].wrong(f'names "{name}", which is not a sensor. {suggestion(name, plant.sensors)}')
    return names


def _ratio(field: Field, plant: Plant) -> tuple[str, ...]:
    """It is named by its text, in which spaces do not count."""
    written = "".join((field.text() or "").split())
    texts = [ratio.text for ratio in plant.ratios if "".join(ratio.text.split()) == written]
    if not texts:
        field.wrong('is none of the layout\'s "ratios". Copy its text from there.')
    return tuple(texts[:1])


def _bias(field: Field) -> float | None:
    parts = field.number_and_unit(least=-100)
    if parts and parts[1] != "%":
        field.wrong("must be in per cent: 10% if the sensor read too high, -10% if too low.")
    return parts[0] / 100 if parts else None


def _timed(field: Field, event: Event) -> Event:
    start, end = (_moment(field["date"] if field["date"] else field[key]) for key in ("from", "to"))
    kinds = {moment[2] for moment in (start, end) if moment}
    if len(kinds) > 1:
        field.wrong("has a date at one end and a day's number at the other. Write both as the data does.")
    elif start and end and end[1] <= start[0]:
        field.wrong('ends before it starts. Swap "from" and "to".')
    first, stop = start[0] if start else -math.inf, end[1] if end else math.inf
    return replace(event, start=first, stop=stop, dated=kinds.pop() if kinds else None)


def _moment(field: Field) -> tuple[float, float, bool] | None:
    """Its beginning and its end in days, and whether it is a date. A day without a time lasts a day."""
    text = field.text()
    if text is None:
        return None
    if re.fullmatch(r"\d{1,6}", text):
        return float(text), float(text) + 1, False
    if match := _ISO.fullmatch(text):
        try:
            day = (datetime.datetime.fromisoformat(text) - _EPOCH) / datetime.timedelta(days=1)
            # Python writes a date that has no time of day with 00:00:00.
            return day, day + (1 if day.is_integer() else 1 / 86_400), True
        except ValueError:
            pass
    field.wrong(
        f'is "{text}", which is no {"day of the calendar" if match else "date"}. '
        "Write year, month and day, as in 2025-06-01, or the day's number if the data counts days."
    )
    return None
