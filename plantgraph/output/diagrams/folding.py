"""Equal lines in a diagram: those that would show the same are folded into one, and the rest are stacked."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.output.diagrams.content import DiagramContent, LabelRow
from plantgraph.output.diagrams.markup import Mark
from plantgraph.output.diagrams.parts import Stack
from plantgraph.output.diagrams.process_lines import ProcessLines, find_lines
from plantgraph.structure.equal_lines import Network, NetworkLink, ParallelLine, equal_lines

# More lines than these, one above the other, are no longer legible on a page or a small screen.
MOST_UNFOLDED = 4


@dataclass
class Folding:
    """The `units` and `streams` that are drawn, each with all that it stands for, itself included."""

    units: dict[str, Sequence[str]]
    streams: dict[str, Sequence[str]]
    stacks: list[Stack] = field(default_factory=list)

    @property
    def is_folded(self) -> bool:
        return any(len(names) > 1 for names in self.units.values())

    def bundles(self, plant: Plant) -> list[Sequence[str]]:
        """The sets of streams that are drawn as one line: because they are folded, or in a header's trunk."""
        bundles = list(self.streams.values())
        for stack in self.stacks:
            for model, names in stack.streams.items():
                ends = {plant.streams[model].source, plant.streams[model].target}
                if ends.intersection(self.units) - stack.units.keys():
                    bundles.append([name for drawn in names for name in self.streams[drawn]])
        return bundles


def fold_lines(plant: Plant, content: DiagramContent, lines: ProcessLines) -> Folding:
    folding = Folding(
        {unit: (unit,) for unit in content.units or plant.units},
        {stream.name: (stream.name,) for stream in content.streams},
    )
    main_units, marks = {stream.target for stream in lines.main}, marks_by_stream(plant, content)

    def position_of_model(candidates: Sequence[ParallelLine]) -> int:
        """The line that the way to the outfall takes, or else the middle one."""
        on_main = (
            position for position, line in enumerate(candidates) if main_units.intersection(line.units)
        )
        return next(on_main, len(candidates) // 2)

    for equals in equal_lines(_shape(plant, content)):
        folds = len(equals) > MOST_UNFOLDED if content.fold is None else content.fold
        groups: defaultdict[Hashable, list[ParallelLine]] = defaultdict(list)
        for line in equals:
            groups[_appearance(plant, content, marks, line) if folds else line].append(line)
        drawn = []
        for group in groups.values():
            drawn.append(model := group[position_of_model(group)])
            _merge(folding.units, _counterparts(model.units, (line.units for line in group)))
            _merge(folding.streams, _counterparts(model.streams, (line.streams for line in group)))
        if len(drawn) > 1:
            model = drawn[position := position_of_model(drawn)]
            units = _counterparts(model.units, (line.units for line in drawn))
            streams = _counterparts(model.streams, (line.streams for line in drawn))
            folding.stacks.append(Stack(units, streams, position))
    return folding


def marks_by_stream(plant: Plant, content: DiagramContent) -> dict[str, dict[str, Mark]]:
    marks: dict[str, dict[str, Mark]] = {stream: {} for stream in plant.streams}
    for variable, mark in content.marks.items():
        marks[plant.variables[variable].stream][variable] = mark
    return marks


def _shape(plant: Plant, content: DiagramContent) -> Network:
    """Lines are equal here if they can be drawn alike, whatever their sensors and flows."""
    lines = find_lines(plant, flows={})
    units = {unit: (plant.units[unit].splitter, lines.units[unit]) for unit in content.units or plant.units}
    links = {}
    for stream in content.streams:
        source, target = (end if end in units else ENVIRONMENT for end in (stream.source, stream.target))
        links[stream.name] = NetworkLink(source, target, (stream.type, lines.streams.get(stream.name)))
    return Network(units, links)


def _appearance(
    plant: Plant, content: DiagramContent, marks: Mapping[str, Mapping[str, Mark]], line: ParallelLine
) -> Hashable:
    """The same for lines whose drawings would differ in nothing but names and amounts."""
    flagged = any(mark.flag for stream in line.streams for mark in marks[stream].values())
    if flagged or any(stream in content.unfolded for stream in line.streams):
        return line
    units = tuple((plant.units[unit].reacts, _wording(content.remarks.get(unit, ()))) for unit in line.units)
    streams = tuple(
        (
            tuple((name.removeprefix(stream.name), mark) for name, mark in marks[stream.name].items()),
            tuple(end for end in (stream.source, stream.target) if end not in line.units),
            _wording(content.values.get(stream.name, ())),
            stream.negligible,
        )
        for stream in map(plant.streams.__getitem__, line.streams)
    )
    return units, streams


def _wording(rows: Sequence[LabelRow]) -> Hashable:
    """An amount of zero counts as a word, so that a line out of service is not folded with the others."""
    return tuple(row.unit if row.number else row.words for row in rows)


def _counterparts(model: Sequence[str], lines: Iterable[Sequence[str]]) -> dict[str, Sequence[str]]:
    return dict(zip(model, zip(*lines, strict=True), strict=True))


def _merge(drawn: dict[str, Sequence[str]], counterparts: Mapping[str, Sequence[str]]) -> None:
    for model, names in counterparts.items():
        for name in set(names) - {model}:
            del drawn[name]
        drawn[model] = names
