"""The reader's doubts as questions. Each of its notes names the key that would settle it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from plantgraph.data.sensors.plant_series import PlantSeries
from plantgraph.layout.measures import USUAL_UNITS
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression, Signal
from plantgraph.layout.writing import Plain

Answers = Sequence[tuple[str, Plain]]

# By the remedy in a note: the question, and each answer with the value that it gives the key.
_OF_SENSORS: dict[str, tuple[str, Answers]] = {
    "reading: counter": (
        "Is this a meter's running total?",
        [("A running total", "counter"), ("No", "rate")],
    ),
    "reading: amount": (
        "Are these single amounts that add up, such as tickets?",
        [("They add up", "amount"), ("No", "rate")],
    ),
    "reading: on_change": (
        "Does each value stand until the next?",
        [("It stands", "on_change"), ("No", "rate")],
    ),
    "blank: zero": ("What does a blank mean?", [("Nothing flowed", "zero"), ("No reading", "missing")]),
    "missing: [0]": ("What does a 0 mean?", [("No reading", ["0"]), ("A true zero", [])]),
    "shift: -1 d": ("When is the total read?", [("At the day's start", "-1 d"), ("At its end", "0 d")]),
    "shift: 1 d": ("Does it belong to the day that starts then?", [("Yes", "1 d"), ("No", "0 d")]),
}
_OF_FILES: dict[str, tuple[str, Answers]] = {
    "dayfirst": ("Which day is 01/02?", [("1 February", "true"), ("2 January", "false")]),
    "yearfirst": ("Is 24-01-02 in 2024?", [("Yes", "true"), ("No", "false")]),
    "decimal": ("What is 1,234?", [("A little above one", ","), ("Above a thousand", ".")]),
}
_OTHER_UNIT = re.compile(r'give it unit: "?(.+?)"?\.$')
_DAY_STARTS = re.compile(r'day_starts: "([\d:]+)"')


@dataclass(frozen=True)
class Question:
    """An answer sets `key` of the `sensors`, each of which has its reason. Else it is one of `data`."""

    text: str
    key: str
    answers: Answers
    sensors: Mapping[str, str]
    reason: str = ""


def questions(plant: Plant, read: PlantSeries, notes: Iterable[tuple[str | None, str]]) -> list[Question]:
    """`notes` are sentences with what each is about. Sensors with the same question share it."""
    found: dict[tuple[str, str], Question] = {}
    for one in (
        *(q for name, note in notes for q in _of_note(plant, read, name, note)),
        *_of_units(plant, read),
    ):
        known = found.setdefault((one.text, repr(one.answers)), one)
        found[one.text, repr(one.answers)] = Question(
            one.text, one.key, one.answers, {**known.sensors, **one.sensors}, known.reason
        )
    return list(found.values())


def _of_note(plant: Plant, read: PlantSeries, name: str | None, note: str) -> Iterator[Question]:
    for key, (text, answers) in _OF_FILES.items():
        if f"data: {{{key}:" in note:
            yield Question(text, key, answers, {}, note)
    if start := _DAY_STARTS.search(note):
        yield Question(
            "When does the plant's day start?", "day_starts", [(start[1],) * 2, ("00:00",) * 2], {}, note
        )
    if name not in plant.sensors:
        return
    reason = {str(name): re.split(r" (?:If|To settle it,) ", note)[0]}
    for remedy, (text, answers) in _OF_SENSORS.items():
        if remedy in note:
            yield Question(text, remedy.split(":")[0], answers, reason)
    if other := _OTHER_UNIT.search(note):
        stated = read.units.get(str(name))
        yield Question(
            "In which unit is it?", "unit", [(one, one) for one in (other[1], stated) if one], reason
        )


def _of_units(plant: Plant, read: PlantSeries) -> Iterator[Question]:
    for name, sensor in plant.sensors.items():
        signal = sensor.source.samples if isinstance(sensor.source, Regression) else sensor.source
        if (
            isinstance(signal, Signal)
            and name in read.series
            and name not in read.units
            and not signal.share_of
        ):
            units = (*USUAL_UNITS[signal.quantity], *("gpd",) * (signal.quantity == "flow"))
            if signal.reading in ("counter", "amount") and signal.quantity == "flow":
                units = USUAL_UNITS["volume"]
            text = f"The file states no unit for this {signal.quantity}. Which is it?"
            yield Question(text, "unit", [(one, one) for one in units], {name: ""})
