"""The net under all reading: what a table holds that could change a column's values, and was not used.

Each check goes by the cells and not by a known layout of the file, so that it also catches the files that the
reader does not understand.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from plantgraph.data.cells.header_units import split_unit
from plantgraph.data.cells.numerals import numeral
from plantgraph.data.cells.roles import is_quality
from plantgraph.data.cells.table import Column, Integers, Table
from plantgraph.data.columns.companions import (
    ABOVE,
    BELOW,
    Companions,
    detection_flag,
    is_factor,
    is_unit_code,
)
from plantgraph.data.columns.finder import folded
from plantgraph.data.columns.qualifiers import mark_code, quality_columns, says_bad
from plantgraph.data.notes import Note, Remedy
from plantgraph.errors import shortened
from plantgraph.layout.measures import factor, quantity_of
from plantgraph.layout.signals import Signal
from plantgraph.prose import counted, listed

_MULTIPLE = re.compile(r"(?<![\w.,])[x×*] ?10[,0]*(?![\w.])|\bin (thousands|millions|1,?000s)\b|\bin tausend")
_GIVE_UNIT = Remedy('If it holds for this column, add "unit" to the layout.', "unit")


def unused_columns(
    table: Table, companions: Companions, column: Column, rows: Integers, signal: Signal
) -> Iterator[Note]:
    """A note for each other column that may speak of the `rows` of this one, at which it has values."""
    long = bool(signal.where)
    used = {
        companions.unit_column(column, long=long),
        companions.sign_column(column, long=long),
        *quality_columns(table, companions, column, long),
    }
    keys = {folded(key) for key, _ in signal.where}
    states_unit = (
        column.unit or signal.unit or companions.unit_column(column, long=long) or where_unit(signal)
    )
    for other in companions.candidates:
        if other is column or folded(other.name) in keys or (other in used and detection_flag(other) is None):
            continue
        if other in companions.units:
            if not companions.is_spoken_for(other) or (
                companions.restates(column, other) and not states_unit
            ):
                yield from _other_units(other, rows, signal, signal.unit or column.unit, bool(states_unit))
        elif other in companions.signs:
            if not companions.is_spoken_for(other):
                yield from _other_signs(other, rows)
        elif is_unit_code(other) and not states_unit and (codes := _texts_at(other, rows)):
            text = (
                f'"{other.name}" has codes such as {codes[0]}, which may stand for a unit, and is not used.'
            )
            yield Note("unused", text, _GIVE_UNIT, cell=codes[0])
        elif (below := detection_flag(other)) is not None:
            if column in companions.namesakes(other) or not companions.namesakes(other):
                yield from _other_detections(other, rows, below)
        elif other in companions.texts:
            if not states_unit:
                yield from _unit_in_description(other, rows, signal)
            yield from _other_marks(table, companions, other, rows)
        elif is_factor(other) and other.name not in signal.columns:
            yield from _other_factor(companions, other, column, rows, long)


def where_unit(signal: Signal) -> str | None:
    """The unit in the name by which a long table's rows are picked, such as `Flow (MGD)`."""
    names = (value for key, value in signal.where if folded(key) not in ("file", "sheet"))
    units = (split_unit(name)[1] for name in names)
    return next((unit for unit in units if unit and factor(unit, signal.quantity)), None)


def overruled_units(column: Column, row_units: Sequence[str], signal: Signal) -> Iterator[Note]:
    """A note if the column's name states another unit than the row or the column of units, which counts."""
    counting = [unit for unit in row_units if unit] or [column.unit or ""]
    sizes = {factor(unit, signal.quantity) for unit in counting}
    for unit in filter(None, (split_unit(column.name)[1], column.unit)):
        if not signal.unit and (size := factor(unit, signal.quantity)) and size not in sizes:
            text = f"its header also says {unit}, which is not used, since the file says {counting[0]} too."
            yield Note("unused", text, _GIVE_UNIT, cell=unit)
            return


def unused_texts(table: Table, column: Column, remarks: Sequence[str], signal: Signal) -> Iterator[Note]:
    """A note if a title, a line left out or a remark below the data states a unit or a factor.

    `remarks` are the texts of the rows without a time.
    """
    if signal.unit:
        return
    for text in dict.fromkeys((*column.skipped, *table.titles, *remarks, table.sheet or "")):
        if text in column.labels or text.strip("[]() ") == column.unit:
            continue
        unit = text if quantity_of(text) else split_unit(f"a {text}")[1]
        states_unit = not column.unit and unit and factor(unit, signal.quantity)
        is_own_factor = text in column.skipped and re.fullmatch(r"1(,?000)+", text)
        if states_unit or is_own_factor or (_MULTIPLE.search(text.casefold()) and not unit):
            shown = shortened(text, 60)
            yield Note(
                "unused", f'{table.name} also says "{shown}", which is not used.', _GIVE_UNIT, cell=shown
            )
            return


def _texts_at(column: Column, rows: Integers) -> list[str]:
    return [text for text in column.cells[rows].distinct()[1] if text]


def _other_units(
    other: Column, rows: Integers, signal: Signal, unit: str | None, states_unit: bool
) -> Iterator[Note]:
    size = factor(unit or "", signal.quantity)
    sizes = {text: factor(text, signal.quantity) for text in _texts_at(other, rows)}
    differing = [text for text, other_size in sizes.items() if other_size and other_size != size]
    if differing and (unit or not states_unit):
        text = f'"{other.name}" has units such as {differing[0]}, and is not used.'
        yield Note("unused", text, _GIVE_UNIT, cell=differing[0])


def _unit_in_description(other: Column, rows: Integers, signal: Signal) -> Iterator[Note]:
    """A text that all the rows share, such as a tag's description, may name their unit."""
    texts = _texts_at(other, rows)
    unit = split_unit(f"a {texts[0]}")[1] if len(texts) == 1 else None
    if unit and factor(unit, signal.quantity):
        text = f'"{other.name}" says "{shortened(texts[0], 60)}", and is not used.'
        yield Note("unused", text, _GIVE_UNIT, cell=unit)


def _other_detections(other: Column, rows: Integers, below: bool) -> Iterator[Note]:
    if marks := [text for text in _texts_at(other, rows) if mark_code(text) == below]:
        text = f'"{other.name}" is {marks[0]} in some rows, whose values may be limits; kept as written.'
        yield Note("unused", text, Remedy("To count them as half, write them as <0.1."), cell=marks[0])


def _other_signs(other: Column, rows: Integers) -> Iterator[Note]:
    if signs := [text for text in _texts_at(other, rows) if folded(text) in BELOW | ABOVE]:
        text = f'"{other.name}" has the sign {signs[0]} in some of its rows, and is not used.'
        advice = "If it marks these values as limits, put it in the column before them."
        yield Note("unused", text, Remedy(advice), cell=signs[0])


def _other_marks(table: Table, companions: Companions, other: Column, rows: Integers) -> Iterator[Note]:
    """Words such as "invalid" in a column that is known as the quality of no other."""
    bad = [label for label in companions.labels(other) if len(label) > 1 and says_bad(label)]
    if not bad or other.cells.texts is None:
        return
    if is_quality(other.name) and any(
        other in quality_columns(table, companions, column, False) for column in companions.values
    ):
        return
    marks = other.cells.texts[rows]
    if len(marks := marks[np.isin(marks, bad)]):
        shown = listed((f'"{shortened(mark, 30)}"' for mark in dict.fromkeys(marks)), "or", most=2)
        text = f'"{other.name}" says {shown} beside {counted(len(marks), "value")}, and is not used.'
        advice = 'If these are not to count, call that column "Quality", or pick the good rows with "where".'
        yield Note("unused", text, Remedy(advice), cell=shortened(marks[0], 30))


def _other_factor(
    companions: Companions, other: Column, column: Column, rows: Integers, long: bool
) -> Iterator[Note]:
    """A factor has few values, and holds for the one result of a row or for the column before it."""
    results = [value for value in companions.values if value is not other]
    factors = _texts_at(other, rows)
    differing = [text for text in factors if (number := numeral(text)) and number.point != 1]
    is_beside = other.position == column.position + 1 or folded(column.name) in folded(other.name)
    if differing and len(factors) <= 5 and (long or is_beside or results == [column]):
        text = f'"{other.name}" has factors such as {differing[0]}, and is not used.'
        advice = f'If they apply, give it formula: "`{column.name}` * `{other.name}`" and its unit.'
        yield Note("unused", text, Remedy(advice), cell=differing[0])
