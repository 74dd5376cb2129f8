"""What is written on a unit and on a stream. Each may stand for its equals in folded lines too."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby

from plantgraph.errors import shortened
from plantgraph.layout.model import ENVIRONMENT, Plant, Stream, Unit
from plantgraph.output.diagrams.content import LabelRow
from plantgraph.output.diagrams.markup import GREY, INK, Mark, cell, chip, name, table, text
from plantgraph.prose import figure

# Characters in a row of variables. A long plant has height to spare, and no width.
_WIDE, _NARROW = 16, 10
# Of a list of names with more characters than these, only the first and the last are written.
_LONGEST_LIST = 20


def unit_label(units: Sequence[Unit], remarks: Mapping[str, Sequence[LabelRow]]) -> str:
    unit, words = units[0], joint_name([unit.label for unit in units])
    if unit.splitter:
        return table([cell(name(words, 10, GREY, bold=True, width=10))])
    rows = [cell(name(words, 11, bold=True, width=13))]
    if len(units) > 1:
        rows.append(cell(text(f"× {len(units)}", 14, bold=True)))
    if unit.name in remarks:
        rows += _value_rows([remarks[unit.name] for unit in units])
    elif unit.reacts:
        rows.append(cell(name(f"converts {', '.join(unit.reacts)}", 10, GREY, width=12)))
    return table(rows)


def stream_label(
    plant: Plant,
    streams: Sequence[Stream],
    marks: Mapping[str, Mapping[str, Mark]],
    values: Mapping[str, Sequence[LabelRow]],
    drawn_units: Collection[str],
    narrow: bool,
) -> str:
    """The stream's name, its marked variables or its values, and its units that are not drawn beside it."""
    first_marks = marks[streams[0].name]
    flag = next((mark.flag for mark in first_marks.values() if mark.flag), None)
    label, key = joint_name([s.label for s in streams]), joint_name([s.name for s in streams])
    rows = [cell(name(label, 10.5, bold=bool(flag), width=14), 'height="13" valign="top"')]
    if label != key and first_marks:
        rows.append(cell(name(key, 10, GREY, width=16)))
    counterparts = zip(*(marks[stream.name] for stream in streams), strict=True)
    chips = [(_short_name(plant, variables), first_marks[variables[0]]) for variables in counterparts]
    rows += [cell(table([row])) for row in _even_rows(chips, _NARROW if narrow else _WIDE)]
    rows += _value_rows([values.get(stream.name, ()) for stream in streams])
    is_loop = streams[0].source == streams[0].target
    for word, ends in (("from", [s.source for s in streams]), ("to", [s.target for s in streams])):
        if ends[0] != ENVIRONMENT and (set(ends).isdisjoint(drawn_units) or (word == "to" and is_loop)):
            units = joint_name([plant.units[end].label for end in ends])
            rows.append(cell(name(f"{word} {units}", 10, GREY, width=18)))
    border = f'border="2" color="{flag}"' if flag else 'border="0"'
    return table([cell(table(rows), 'cellpadding="1"')], 0, border)


def joint_name(names: Sequence[str]) -> str:
    """One name for several: `Basin 1–3, 5`. What they share at the start and at the end is written once."""
    names = list(dict.fromkeys(names))
    if len(names) == 1:
        return names[0]
    tokens = [re.findall(r"\d+|[^\W\d_]+|.", name, re.DOTALL) for name in names]
    start, end = [], list[str]()
    while all(len(own) > 1 and own[0] == tokens[0][0] for own in tokens):
        start.append(tokens[0][0])
        tokens = [own[1:] for own in tokens]
    while all(len(own) > 1 and own[-1] == tokens[0][-1] for own in tokens):
        end.insert(0, tokens[0][-1])
        tokens = [own[:-1] for own in tokens]
    parts = _with_ranges(["".join(own) for own in tokens])
    middle = ", ".join(parts)
    if len(parts) > 4 and len(middle) > _LONGEST_LIST:
        middle = f"{parts[0]} … {parts[-1]}"
    return "".join([*start, middle, *end])


def _with_ranges(parts: Sequence[str]) -> list[str]:
    """Three or more consecutive numbers or letters become a range."""

    def offset(numbered: tuple[int, str]) -> object:
        """The same throughout a run."""
        position, part = numbered
        if part.isdecimal() and len(part) < 10:
            return "number", int(part) - position
        return ("letter", ord(part) - position) if len(part) == 1 else position

    shortened_parts = []
    for _, members in groupby(enumerate(parts), offset):
        run = [part for _, part in members]
        shortened_parts += [f"{run[0]}–{run[-1]}"] if len(run) > 2 else run
    return shortened_parts


def _value_rows(rows_of_lines: Sequence[Sequence[LabelRow]]) -> list[str]:
    """For folded lines, an amount is given from the least to the largest."""
    cells = []
    for counterparts in zip(*rows_of_lines, strict=True):
        row, numbers = counterparts[0], [row.number for row in counterparts if row.number]
        words, band = row.words, row.band
        if len(numbers) > 1:
            span = " to ".join(dict.fromkeys(figure(number, 3) for number in (min(numbers), max(numbers))))
            words, band = f"{span} {row.unit}", "each"
        markup = text(words, 10, INK if row.stressed else GREY, bold=row.stressed)
        cells.append(cell(markup + text("", 10) + text(band, 10, GREY) if band else markup))
    return cells


def _short_name(plant: Plant, counterparts: Sequence[str]) -> str:
    """A variable with its tag, but without its stream. A stream without water has only loads."""
    variable = plant.variables[counterparts[0]]
    stream = plant.streams[variable.stream]
    key = variable.name[len(stream.name) + 1 :]
    if variable.quantity == "load":
        load = f"{variable.substance} load" if stream.type == "liquid" else variable.substance
        key = load + key.removeprefix(f"{variable.substance}_load")
    sensors = (plant.variables[counterpart].sensor for counterpart in counterparts)
    tags = [sensor.tag for sensor in sensors if sensor and sensor.tag]
    return f"{key} {shortened(joint_name(tags), 24)}" if tags else key


def _even_rows(chips: Sequence[tuple[str, Mark]], most: int) -> list[str]:
    """The fewest rows, as alike as they can be: Graphviz stretches a short row to the longest."""
    rows = min((_wrapped(chips, width) for width in range(most // 2, most + 1)), key=len)
    return ["".join(chip(words, mark) for words, mark in row) for row in rows]


def _wrapped(chips: Iterable[tuple[str, Mark]], most: int) -> list[list[tuple[str, Mark]]]:
    rows: list[list[tuple[str, Mark]]] = []
    used = most
    for words, mark in chips:
        if used + len(words) + 2 > most:
            rows.append([])
            used = 0
        rows[-1].append((words, mark))
        used += len(words) + 2
    return rows
