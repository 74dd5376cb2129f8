"""What is written on a unit and on a stream."""

from collections.abc import Collection, Iterable, Mapping

from plantgraph.layout.model import ENVIRONMENT, Plant, Stream, Unit
from plantgraph.output.diagrams.markup import GREY, Mark, cell, chip, name, table, text

EDGE_FRAME = 'border="1" color="#33424f"'

_CHARACTERS_PER_ROW = 21


def is_at_edge(stream: Stream) -> bool:
    return ENVIRONMENT in (stream.source, stream.target) and stream.type != "storage"


def unit_label(unit: Unit) -> str:
    rows = [cell(name(unit.label, 11, bold=True, width=11))]
    if unit.reacts:
        rows.append(cell(name(f"converts {', '.join(unit.reacts)}", 10, GREY, width=12)))
    if unit.splitter and "splitter" not in unit.label.casefold():
        rows.append(cell(text("splitter", 10, GREY)))
    return table(rows)


def stream_tag(plant: Plant, stream: Stream, marks: Mapping[str, Mark], drawn: Collection[str]) -> str:
    """The stream's name, its marked variables, and the units at its ends that are not `drawn` beside it."""
    flag = next((mark.flag for mark in marks.values() if mark.flag), None)
    rows = [cell(name(stream.label, 11, bold=bool(flag), width=16))]
    if stream.label != stream.name:
        rows.append(cell(name(stream.name, 10, GREY, width=18)))
    chips = [(_short_name(plant, variable), mark) for variable, mark in marks.items()]
    rows += [cell(table([row], 2)) for row in _chip_rows(chips)]
    for word, end in (("from", stream.source), ("to", stream.target)):
        if end not in drawn and end != ENVIRONMENT:
            rows.append(cell(name(f"{word} {plant.units[end].label}", 10, GREY, width=18)))
    if flag:
        frame = f'border="3" color="{flag}"'
    elif is_at_edge(stream):
        frame = EDGE_FRAME
    else:
        return table([cell(table(rows), 'cellpadding="1"')], 0, 'border="0" bgcolor="#f3f3f3"')
    return table([cell(table(rows), 'cellpadding="1"')], 0, frame)


def _short_name(plant: Plant, variable: str) -> str:
    """Without the stream's name. A stream without water has only loads, which its line already says."""
    stream, substance = plant.streams[plant.variables[variable].stream], plant.variables[variable].substance
    key = variable[len(stream.name) + 1 :]
    if plant.variables[variable].quantity != "load":
        return key
    return substance + (" load" if stream.type == "liquid" else "") + key.removeprefix(f"{substance}_load")


def _chip_rows(chips: Iterable[tuple[str, Mark]]) -> list[str]:
    rows: list[str] = []
    used = _CHARACTERS_PER_ROW
    for words, mark in chips:
        if used + len(words) + 2 > _CHARACTERS_PER_ROW:
            rows.append("")
            used = 0
        rows[-1] += chip(words, mark)
        used += len(words) + 2
    return rows
