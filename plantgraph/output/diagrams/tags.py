"""What is written on a unit and on a stream."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from plantgraph.errors import shortened
from plantgraph.layout.model import ENVIRONMENT, Plant, Stream, Unit
from plantgraph.output.diagrams.markup import GREY, INK, Mark, cell, chip, name, table, text
from plantgraph.output.diagrams.sheet import Value

# Characters in a row of variables. A long plant has height to spare, and no width.
_WIDE, _NARROW = 16, 10


def unit_label(unit: Unit, remarks: Sequence[Value] | None) -> str:
    if unit.splitter:
        return table([cell(name(unit.label, 10, GREY, bold=True, width=10))])
    rows = [cell(name(unit.label, 11, bold=True, width=13))]
    if remarks is not None:
        rows += map(_value_row, remarks)
    elif unit.reacts:
        rows.append(cell(name(f"converts {', '.join(unit.reacts)}", 10, GREY, width=12)))
    return table(rows)


def stream_tag(
    plant: Plant,
    stream: Stream,
    marks: Mapping[str, Mark],
    values: Sequence[Value],
    drawn: Collection[str],
    narrow: bool,
) -> str:
    """The stream's name, its marked variables or its values, and its units that are not `drawn` beside it."""
    flag = next((mark.flag for mark in marks.values() if mark.flag), None)
    rows = [cell(name(stream.label, 10.5, bold=bool(flag), width=14), 'height="13" valign="top"')]
    if stream.label != stream.name and marks:
        rows.append(cell(name(stream.name, 10, GREY, width=16)))
    chips = [(_short_name(plant, variable), mark) for variable, mark in marks.items()]
    rows += [cell(table([row])) for row in _even_rows(chips, _NARROW if narrow else _WIDE)]
    rows += map(_value_row, values)
    for word, end in (("from", stream.source), ("to", stream.target)):
        if end != ENVIRONMENT and (end not in drawn or (word == "to" and end == stream.source)):
            rows.append(cell(name(f"{word} {plant.units[end].label}", 10, GREY, width=18)))
    return table(
        [cell(table(rows), 'cellpadding="1"')], 0, f'border="2" color="{flag}"' if flag else 'border="0"'
    )


def _value_row(value: Value) -> str:
    words = text(value.words, 10, INK if value.stressed else GREY, bold=value.stressed)
    return cell(words + (text("", 10) + text(value.band, 10, GREY)) * bool(value.band))


def _short_name(plant: Plant, variable: str) -> str:
    """With its tag, but not its stream. A stream without water has only loads, as its line says."""
    own = plant.variables[variable]
    stream = plant.streams[own.stream]
    key = variable[len(stream.name) + 1 :]
    if own.quantity == "load":
        key = own.substance + " load" * (stream.type == "liquid") + key.removeprefix(f"{own.substance}_load")
    return f"{key} {shortened(own.sensor.tag, 24)}" if own.sensor and own.sensor.tag else key


def _even_rows(chips: Sequence[tuple[str, Mark]], most: int) -> list[str]:
    """The fewest rows, as alike as they can be: Graphviz stretches a short one to the longest."""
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
