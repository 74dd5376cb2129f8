"""The reader's doubts as questions, and the answers that the layout has given.

A note's remedy names the key of the layout that settles it, and the values that the key may have. This
module only words them. A kind of note that it has no words for is still asked, with the bare values.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from plantgraph.data.notes import Note
from plantgraph.data.sensors.plant_series import PlantSeries, all_signals
from plantgraph.layout.measures import USUAL_UNITS
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Signal
from plantgraph.prose import listed, time_text
from plantgraph.workbench.editing.columns import last_name
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.sensors import is_device_input, settings_of
from plantgraph.workbench.editing.values import Keys, as_list

_DATA = "data."
_WEIGHTS = ("kg", "t", "lb", "ton")
# By the kind of a note.
_QUESTIONS = {
    "running_total": "Is this a meter's running total?",
    "amounts": "Are these single amounts that add up, such as tickets?",
    "conflict": "Are these single amounts that add up, such as tickets?",
    "on_change": "Does each value stand until the next?",
    "blanks": "What does a blank mean?",
    "zeros": "What does a 0 mean?",
    "day_end": "When is the total read?",
    "closing_value": "Does it belong to the day that starts then?",
    "other_unit": "In which unit is it?",
    "density": "How much does a volume of it weigh?",
    "day_starts": "When does the plant's day start?",
    "time_column": "Which column is the time?",
    "time_zone": "In which time zone is the plant?",
    "correction": "Which counts where the two differ?",
}
# By the key and its value.
_ANSWERS = {
    ("reading", "counter"): "A running total",
    ("reading", "amount"): "They add up",
    ("reading", "on_change"): "It stands",
    ("reading", "rate"): "No",
    ("blank", "zero"): "Nothing flowed",
    ("blank", "missing"): "No reading",
    ("missing", "[0]"): "No reading",
    ("missing", "[]"): "A true zero",
    ("dayfirst", "true"): "The day comes first",
    ("dayfirst", "false"): "The month comes first",
    ("yearfirst", "true"): "The year comes first",
    ("yearfirst", "false"): "The year comes last",
    ("decimal", "."): "A decimal point",
    ("decimal", ","): "A decimal comma",
}
_SHIFT_ANSWERS = {"day_end": ("At the day's start", "At its end"), "closing_value": ("Yes", "No")}
# An example for each key whose answer may also be typed.
_HINTS = {
    "unit": "as in kgal/d, or % of TSS",
    "density": "as in 1050 kg/m3",
    "timezone": "as in Europe/Berlin, or UTC+10",
    "time": "the name of a column",
    "day_starts": "as in 07:00",
}
# The keys of `data` that questions set, with what each is about.
_SETTLED = {
    "dayfirst": "Dates such as 01/02",
    "yearfirst": "Dates such as 24-01-02",
    "decimal": "Numbers",
    "day_starts": "The plant's day starts at",
    "time": "The time is in",
    "timezone": "The plant's time zone",
    "prefer": "Where files differ, these count, the first before the others",
}


@dataclass(frozen=True)
class Answer:
    """For a question on sensors, the edit lacks its `variable`."""

    label: str
    edit: Keys
    chosen: bool = False


@dataclass(frozen=True)
class Question:
    """It is about the `sensors`, each of which has its reason, or else about the files.

    With a `hint`, a value for the `key` may also be typed.
    """

    text: str
    key: str
    answers: Sequence[Answer]
    sensors: Mapping[str, str] = field(default_factory=dict)
    reason: str = ""
    hint: str = ""


def open_questions(plant: Plant, draft: Draft, read: PlantSeries, notes: Iterable[Note]) -> list[Question]:
    """Those that the layout has not answered. Sensors with the same question share it."""
    signals = {signal.name: signal for _, signal in all_signals(plant) if not is_device_input(signal.name)}
    data = draft.rest.get("data") or {}
    questions: dict[object, Question] = {}
    of_notes = (_question(note, data, signals) for note in notes)
    for question in (*filter(None, of_notes), *_unit_questions(signals, read)):
        if any(question.key in settings_of(draft, name) for name in question.sensors):
            continue
        # One answer on the order of dates, say, holds for all files, so one cell is enough to ask about.
        answers = sorted(repr(answer.edit) for answer in question.answers)
        identity = question.text if question.sensors else "", question.key, *answers
        first = questions.setdefault(identity, question)
        questions[identity] = replace(first, sensors={**first.sensors, **question.sensors})
    return list(questions.values())


def _question(note: Note, data: Keys, signals: Mapping[str, Signal]) -> Question | None:
    if not (note.remedy and note.remedy.key):
        return None
    key, values = note.remedy.key.removeprefix(_DATA), note.remedy.values
    reason = note.text[0].upper() + note.text[1:] if not note.table else f"{note.table}: {note.text}"
    if note.kind == "renamed":
        return _renaming_question(note, values, data.get("renamed") or {})
    if note.kind == "correction":
        answers = [Answer(name, _preferring(name, values, data)) for name in values]
        return Question(_QUESTIONS[note.kind], key, answers, reason=note.text)
    if note.remedy.key.startswith(_DATA):
        answers = [Answer(_label(note, key, value), _data_edit(key, value)) for value in values]
        return None if key in data else Question(_text(note), key, answers, {}, reason, _HINTS.get(key, ""))
    # A share that the file states is no doubt, and `_unit_questions` asks for a unit that is not known.
    if note.sensor not in signals or note.kind in ("share", "assumed_unit", "unknown_unit"):
        return None
    values = values or (("1000 kg/m3",) if key == "density" else ())
    answers = [Answer(_label(note, key, value), _sensor_edit(key, value)) for value in values]
    return Question(_text(note), key, answers, {str(note.sensor): reason}, hint=_HINTS.get(key, ""))


def _text(note: Note) -> str:
    """A question on how cells are written is about the file's own cell."""
    if note.kind == "decimal_mark":
        return f"What is {note.cell}?"
    if note.kind in ("day_order", "year_order"):
        return f"Which day is {note.cell}?"
    return _QUESTIONS.get(note.kind) or f'What should "{note.remedy and note.remedy.key}" be?'


def _label(note: Note, key: str, value: str) -> str:
    label = _ANSWERS.get((key, value), value)
    numbers = [int(digits) for digits in re.findall(r"\d+", note.cell)]
    if key == "decimal":
        number = re.sub(rf"[^\d{value}-]", "", note.cell).replace(value, ".")
        if "." in number:
            return f"{number.rstrip('0').rstrip('.')}: {label.lower()}"
        return f"{number}: above a thousand"
    if key == "dayfirst" and len(numbers) > 1 and 0 < min(numbers[:2]) <= max(numbers[:2]) <= 12:
        day, month = numbers[:2] if value == "true" else numbers[1::-1]
        return f"{time_text(f'2000-{month:02}-{day:02}').removesuffix(' 2000')}: {label.lower()}"
    if note.remedy and note.kind in _SHIFT_ANSWERS:
        return _SHIFT_ANSWERS[note.kind][note.remedy.values.index(value)]
    return label


def _data_edit(key: str, value: Any) -> Keys:
    return {"do": "data", "keys": {key: value}}


def _sensor_edit(key: str, value: str) -> Keys:
    """A remedy writes a list as the layout does, as in `[0]`."""
    is_list = value.startswith("[") and value.endswith("]")
    return {"do": "measure", "keys": {key: re.findall(r"[^][,\s]+", value) if is_list else value}}


def _preferring(name: str, rivals: Sequence[str], data: Keys) -> Keys:
    """`prefer` with this name before its rivals, and the others in their order."""
    names = [other for other in as_list(data.get("prefer")) if other != name]
    position = next((at for at, other in enumerate(names) if other in rivals), 0)
    return _data_edit("prefer", [*names[:position], name, *names[position:]])


def _renaming_question(note: Note, candidates: Sequence[str], renamed: Keys) -> Question | None:
    """A column that is "renamed" to itself has been said to go on under no other name."""
    column = note.cell
    if renamed.get(last := last_name(renamed, column)) == last:
        return None
    answers = [
        Answer(f'As "{name}"', {"do": "continue", "column": column, "to": name}) for name in candidates
    ]
    answers.append(Answer("No", {"do": "continue", "column": column, "to": column}))
    return Question(f'Does "{column}" go on under another name?', "renamed", answers, reason=note.text)


def _unit_questions(signals: Mapping[str, Signal], read: PlantSeries) -> Iterator[Question]:
    for name, signal in signals.items():
        if name in read.series and name not in read.units and not signal.unit:
            units = USUAL_UNITS[signal.quantity]
            quantity: str = "level" if signal.quantity == "length" else signal.quantity
            if signal.reading in ("counter", "amount"):
                quantity, units = "amount", USUAL_UNITS["volume"] if signal.quantity == "flow" else _WEIGHTS
            elif signal.quantity == "flow":
                units = (*units, "gpd")
            text = f"The file states no unit for this {quantity}. Which is it?"
            answers = [Answer(unit, _sensor_edit("unit", unit)) for unit in units]
            yield Question(text, "unit", answers, {name: ""}, hint=_HINTS["unit"])


def settled_questions(draft: Draft) -> list[Question]:
    """What the layout says of the files, each with the edits that change it or take it back."""
    data, settled = draft.rest.get("data") or {}, []
    for key, text in _SETTLED.items():
        if written := as_list(data.get(key)):
            value = {"yes": "true", "on": "true", "no": "false", "off": "false"}.get(
                written[0].lower(), written[0].lower()
            )
            answers = [
                Answer(label, _data_edit(key, choice), choice == value)
                for (other_key, choice), label in _ANSWERS.items()
                if other_key == key
            ]
            answers = answers or [Answer(listed(written), _data_edit(key, data[key]), chosen=True)]
            settled.append(Question(text, key, [*answers, Answer("Ask again", _data_edit(key, None))]))
    for old, new in (data.get("renamed") or {}).items():
        rest = {name: other for name, other in data["renamed"].items() if name != old}
        answer = Answer(f'As "{new}"' if new != old else "No", _data_edit("renamed", data["renamed"]), True)
        undo = Answer("Ask again", _data_edit("renamed", rest or None))
        settled.append(Question(f'Does "{old}" go on under another name?', "renamed", [answer, undo]))
    return settled
