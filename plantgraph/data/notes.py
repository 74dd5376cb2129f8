"""The record of what the reader left out, converted or found doubtful."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, TypeAlias, get_args

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.prose import listed

# Notes are told in this order.
Kind: TypeAlias = Literal[
    # A whole series may be wrong until the user settles it.
    "absent", "unused", "near_miss", "decimal_mark", "day_order", "year_order",
    "unknown_unit", "assumed_unit", "other_unit", "fractions", "running_total", "mixed_rows", "overlap",
    "correction", "renamed", "conflict", "time_zone", "time_column",
    "quality_codes", "amounts", "step_amount", "on_change", "blanks", "zeros", "day_starts", "closing_value",
    "day_end", "overruled_unit", "share", "density",
    # Some values were left out or changed.
    "table_left_out", "rows_left_out", "bad_quality", "no_number", "above_limit", "below_limit", "coded",
    "thin_steps", "counter", "no_result", "ignored", "times_changed", "filled", "regression",
    # Doubtful values that are kept.
    "far_rows", "weekdays", "negative", "spike", "stuck",
    # How the data was understood.
    "unit", "words", "repeats", "daily_value", "form",
]  # fmt: skip

_RANK = {kind: rank for rank, kind in enumerate(get_args(Kind))}
# What stands for the notes of a kind once there are `_MERGED_FROM` of them that differ in their details.
_SUMMARIES: dict[Kind, str] = {
    "correction": "tables differ at some times, and the one that is given last counts.",
    "conflict": "some times have different values, and their mean is used.",
    "blanks": "many days have no value, and there is never a zero.",
    "zeros": "some readings are exactly 0; kept.",
    "bad_quality": "values that a column of quality marks as bad are left out.",
    "no_number": "cells with no plain number are left out.",
    "above_limit": "values above a limit are left out.",
    "below_limit": "values below a limit are taken as half of it.",
    "coded": 'values listed under "missing" are left out.',
    "thin_steps": "time steps with too few readings are left out.",
    "negative": "there are negative values; kept.",
    "spike": "there are spikes; kept.",
    "stuck": "stuck at one value for a time; kept.",
    "words": "cells with a word in place of a number are missing values.",
    "repeats": "repeated rows with the same value are counted once.",
}
_MERGED_FROM = 4


@dataclass(frozen=True)
class Remedy:
    """What the user can do about a note, as a sentence and, where one key of the layout settles it, as data.

    key: a key of the note's sensor, such as `reading`, or one of the `data` section, such as `data.decimal`.
    values: what the key may be set to, as a layout writes it. The one that the sentence proposes is first.
    """

    sentence: str
    key: str = ""
    values: tuple[str, ...] = ()


@dataclass(frozen=True)
class Note:
    """One thing that the user should know of how the data was read.

    sensor: the sensor or signal that it is about or, without a layout, the column.
    table: the file or sheet that it is about, if it is about no sensor.
    cell: the file's own text that raised the doubt, such as `9.730`.
    """

    kind: Kind
    text: str
    remedy: Remedy | None = None
    sensor: str | None = None
    table: str | None = None
    cell: str = ""

    @property
    def sentence(self) -> str:
        """The text and the remedy, without what they are about."""
        return f"{self.text} {self.remedy.sentence}" if self.remedy else self.text

    def __str__(self) -> str:
        subject = self.sensor or self.table
        return f"{subject}: {self.sentence}" if subject else self.sentence


AddNote: TypeAlias = Callable[[Note], None]


class UndecidedError(PlantgraphError):
    """The data cannot be read until the layout settles what the `note` asks."""

    def __init__(self, message: str, note: Note | None = None) -> None:
        super().__init__(message)
        self.note = note


class Notes:
    """The notes of one reading. Iterating gives each once, those that can change a result first.

    `earlier` are the sentences of a reading that this one builds on. They stay in front, as they are.
    `refusals` has the note of each `UndecidedError`. Its message says the same, so `sentences` lacks these.
    """

    def __init__(self, earlier: Iterable[str] = ()) -> None:
        self._earlier = tuple(earlier)
        self._notes: dict[Note, None] = {}
        self.refusals: list[Note] = []

    def __iter__(self) -> Iterator[Note]:
        return iter(sorted(self._notes, key=lambda note: _RANK[note.kind]))

    def add(self, note: Note, sensor: str | None = None) -> None:
        self._notes[note if sensor is None else replace(note, sensor=sensor)] = None

    def extend(self, notes: Iterable[Note], sensor: str | None = None) -> None:
        for note in notes:
            self.add(note, sensor)

    def sentences(self, *, detailed: bool = False) -> tuple[str, ...]:
        """What holds for several sensors or tables is said once.

        Unless `detailed`, so are many notes of one kind that differ in their counts and dates.
        """
        by_kind: dict[Kind, list[Note]] = {}
        for note in self:
            by_kind.setdefault(note.kind, []).append(note)
        sentences = list(self._earlier)
        for kind, notes in by_kind.items():
            distinct = _distinct_sentences(notes)
            if detailed or len(distinct) < _MERGED_FROM or kind not in _SUMMARIES:
                sentences += distinct
            else:
                sentences.append(_summary(kind, notes))
        return tuple(dict.fromkeys(sentences))


def _distinct_sentences(notes: Iterable[Note]) -> list[str]:
    """Each sentence once, after all the sensors or tables that it holds for."""
    subjects: dict[str, dict[str, None]] = {}
    for note in notes:
        names = subjects.setdefault(note.sentence, {})
        if subject := (shortened(note.sensor, 50) if note.sensor else note.table):
            names[subject] = None
    return [f"{listed(names, most=4)}: {text}" if names else text for text, names in subjects.items()]


def _summary(kind: Kind, notes: list[Note]) -> str:
    """One sentence for many notes of a kind."""
    names = dict.fromkeys(shortened(note.sensor or note.table or "", 50) for note in notes)
    remedies = dict.fromkeys(note.remedy.sentence for note in notes if note.remedy)
    return " ".join(
        [
            f"{listed(names, most=12)}: {_SUMMARIES[kind]}",
            *islice(remedies, 1),
            '"plantgraph inspect" has the details.',
        ]
    )
