"""Which units and streams make up the water line, the sludge line and the returns.

The layout's own `line` decides. Otherwise flows, names and the shape of the plant are weighed: the water line
takes recycles in, while the sludge line is fed from several of its stages and sends liquors back.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import networkx as nx

from plantgraph.layout.model import ENVIRONMENT, WATER, Line, Plant, Stream
from plantgraph.output.diagrams.line_names import named_line, named_liquor

# Scores for lying on the water line. For comparison, each hint from the plant's shape scores 1.
_DECLARED, _BY_FLOW = 100.0, 6.0
_BY_NAME: dict[Line | None, float] = {"water": 2.0, "side": -1.0, "return": -2.0, "sludge": -4.0, None: 0.0}
# Shares of the largest inflow.
_LARGE, _SMALL = 0.25, 0.03


@dataclass(frozen=True)
class ProcessLines:
    """The line of each unit and of each liquid stream. `main` are the streams from inlet to outfall.

    `units` is in the order of the process, and the `forward` streams follow that order.
    """

    units: Mapping[str, Line]
    streams: Mapping[str, Line]
    forward: Sequence[Stream]
    main: Sequence[Stream]


def find_lines(plant: Plant, flows: Mapping[str, float] | None = None) -> ProcessLines:
    """`flows` are by stream. Without them, the typical ones are used."""
    return _LineFinder(plant, flows).lines()


class _LineFinder:
    def __init__(self, plant: Plant, flows: Mapping[str, float] | None) -> None:
        self.plant = plant
        liquid = [stream for stream in plant.streams.values() if stream.type == "liquid"]
        self.liquid = [stream for stream in liquid if stream.source != stream.target]
        self.loops = [stream.name for stream in liquid if stream.source == stream.target]
        self.into: dict[str, list[Stream]] = {name: [] for name in (*plant.units, ENVIRONMENT)}
        self.out_of: dict[str, list[Stream]] = {name: [] for name in self.into}
        for stream in self.liquid:
            self.into[stream.target].append(stream)
            self.out_of[stream.source].append(stream)
        # What the layout declares, or else what the name suggests.
        self.stated_line = {stream.name: stream.line or named_line(stream) for stream in liquid}
        self.stated_unit_line = {name: unit.line or named_line(unit) for name, unit in plant.units.items()}
        if flows is None:
            flows = {
                stream.name: plant.variables[f"{stream.name}.{WATER}"].typical or math.nan
                for stream in liquid
            }
        known = {name: flow for name, flow in flows.items() if flow >= 0}
        at_boundary = (*self.out_of[ENVIRONMENT], *self.into[ENVIRONMENT])
        largest = max((known.get(stream.name, 0.0) for stream in at_boundary), default=0.0)
        self.share = {name: flow / largest for name, flow in known.items()} if largest else {}
        self.inner = [stream for stream in self.liquid if ENVIRONMENT not in (stream.source, stream.target)]
        back = self._named_returns()
        self.order = self._process_order(back)
        back |= {
            stream.name for stream in self.inner if self.order[stream.source] > self.order[stream.target]
        }
        self.returns, self.collectors = self._with_collectors(back)

    def lines(self) -> ProcessLines:
        forward = [stream for stream in self.liquid if stream.name not in self.returns]
        shortcuts = _shortcuts(forward)
        main, water = self._water_line(shortcuts)
        units: dict[str, Line] = {}
        streams: dict[str, Line] = dict.fromkeys((*self.returns, *self.loops), "return")
        for name in self.order:
            feeds = [
                stream
                for stream in self.into[name]
                if stream.source in units and stream.name not in self.returns
            ]
            units[name] = self.plant.units[name].line or self._unit_line(name, water, feeds, streams)
            for stream in self.out_of[name]:
                if stream.name not in self.returns:
                    streams[stream.name] = self._outlet_line(stream, units[name], water, shortcuts)
        for stream in self.out_of[ENVIRONMENT]:
            streams[stream.name] = self._inlet_line(stream, units[stream.target])
        streams |= dict.fromkeys((stream.name for stream in main), "water")
        streams |= {stream.name: stream.line for stream in self.liquid if stream.line}
        return ProcessLines(units, streams, forward, main)

    def _named_returns(self) -> set[str]:
        """The declared returns, and those by name that close a loop at a unit with another
        feed.
        """
        loops = nx.strongly_connected_components(
            nx.DiGraph((stream.source, stream.target) for stream in self.inner)
        )
        loop_of = {unit: number for number, members in enumerate(loops) for unit in members}
        fed = {stream.target for stream in self.liquid if self.stated_line[stream.name] != "return"}
        return {
            stream.name
            for stream in self.inner
            if self.stated_line[stream.name] == "return"
            and (stream.line or (stream.target in fed and loop_of[stream.source] == loop_of[stream.target]))
        }

    def _process_order(self, back: Collection[str]) -> dict[str, int]:
        """Each unit after all that feeds it. A loop is opened at a unit that is fed from outside it.

        Of several, that is the first in the layout, since people mostly list units in the process's order.
        """
        listed = {name: number for number, name in enumerate(self.plant.units)}
        onward = [stream for stream in self.inner if stream.name not in back]
        after: dict[str, list[str]] = {name: [] for name in listed}
        for stream in onward:
            after[stream.source].append(stream.target)
        order: dict[str, int] = {}
        waiting = [set(listed)]

        def entry_rank(unit: str) -> tuple[bool, bool, int]:
            feeds = (stream.source for stream in self.into[unit] if stream.name not in back)
            fed = any(source in order or source == ENVIRONMENT for source in feeds)
            return not fed, self.stated_unit_line[unit] == "sludge", listed[unit]

        while waiting:
            units = waiting.pop()
            graph = nx.DiGraph(
                {
                    unit: [n for n in after[unit] if n in units]
                    for unit in sorted(units, key=listed.__getitem__)
                }
            )
            parts = nx.condensation(graph)
            members = dict(parts.nodes(data="members"))
            if len(members) > 1:
                first = {number: min(map(listed.__getitem__, part)) for number, part in members.items()}
                waiting += [
                    members[n] for n in nx.lexicographical_topological_sort(parts, first.__getitem__)
                ][::-1]
            else:
                order[entry := min(units, key=entry_rank)] = len(order)
                if len(units) > 1:
                    waiting.append(units - {entry})
        return order

    def _with_collectors(self, back: set[str]) -> tuple[set[str], set[str]]:
        """The returns with the streams into collectors, and the collectors: units that only send back."""
        collectors = set()
        for name in reversed(self.order):
            feeds = [stream for stream in self.into[name] if stream.source != ENVIRONMENT]
            onward = [stream for stream in self.out_of[name] if stream.name not in back]
            declared = self.plant.units[name].line
            only_back = self.out_of[name] and not onward and self.stated_unit_line[name] != "sludge"
            if declared == "return" or (not declared and only_back and feeds and self.order[name]):
                collectors.add(name)
                back |= {stream.name for stream in feeds}
        return back, collectors

    def _stream_score(self, stream: Stream) -> float:
        """The score of a stream for lying on the water line, from its flow and its name."""
        if stream.line:
            return _DECLARED if stream.line == "water" else -_DECLARED
        share = self.share.get(stream.name, math.nan)
        by_flow = _BY_FLOW * min(share, 1.0) if share >= _LARGE else -_BY_FLOW if share < _SMALL else 0.0
        # A filtrate that goes on to a further unit may well be the clean water.
        onward = self.stated_line[stream.name] == "return" and ENVIRONMENT not in (
            stream.source,
            stream.target,
        )
        by_name = 0.0 if onward else _BY_NAME[self.stated_line[stream.name]]
        # Where the flow tells, the name counts for little, so that a small flow cannot win by its name.
        return by_flow + by_name * (0.25 if by_flow else 1.0)

    def _unit_score(self, unit: str, shortcuts: Collection[str]) -> float:
        """The score of a unit for lying on the water line, from its streams.

        Every stage scores a little, so that the way through the treatment beats its bypass.
        """
        if self.plant.units[unit].line == "water":
            return _DECLARED
        takes = any(stream.name in self.returns for stream in self.into[unit])
        sends = any(stream.name in self.returns for stream in self.out_of[unit])
        gathers = any(
            stream.name in shortcuts and not self.plant.units[stream.source].splitter
            for stream in self.into[unit]
        )
        return takes - sends - gathers + (0.01 if self.plant.units[unit].splitter else 0.1)

    def _water_line(self, shortcuts: Collection[str]) -> tuple[list[Stream], set[str]]:
        """The way of the highest score from an inlet to an outlet, and all streams that lead to an outfall.

        It is a longest path in a directed acyclic graph, found in one pass in the order of the process.
        """
        best_way_to: dict[str, tuple[float, Stream]] = {}

        def ways(streams: Sequence[Stream]) -> list[tuple[float, Stream]]:
            return [
                (
                    self._stream_score(stream)
                    + (best_way_to[stream.source][0] if stream.source in best_way_to else 0.0),
                    stream,
                )
                for stream in streams
                if stream.name not in self.returns
                and (stream.source in best_way_to or stream.source == ENVIRONMENT)
                and stream.line in (None, "water")
                and (
                    self.stated_line[stream.name] != "sludge"
                    or ENVIRONMENT not in (stream.source, stream.target)
                )
            ]

        for unit in self.order:
            may_be_water = not self._treats_sludge(unit) or any(
                stream.line == "water" for stream in self.out_of[unit]
            )
            if may_be_water and unit not in self.collectors and (options := ways(self.into[unit])):
                score, onward = _best_way(options)
                best_way_to[unit] = score + self._unit_score(unit, shortcuts), onward
        if not (outlets := ways(self.into[ENVIRONMENT])):
            return [], set()
        best_score, last = max(outlets, key=lambda option: option[0])
        main = [last]
        while main[0].source != ENVIRONMENT:
            main.insert(0, best_way_to[main[0].source][1])
        waiting = [
            stream for score, stream in outlets if score > best_score - 0.05 or self._stream_score(stream) > 0
        ]
        water = {stream.name for stream in waiting}
        for onward in waiting:
            for _, stream in ways(self.into[onward.source]) if onward.source != ENVIRONMENT else ():
                is_water = (
                    self.stated_line[stream.name] != "sludge" or stream is best_way_to[onward.source][1]
                )
                if is_water and stream.name not in water:
                    water.add(stream.name)
                    waiting.append(stream)
        return main, water

    def _treats_sludge(self, unit: str) -> bool:
        """By its name or by all its feeds, as for a fermenter whose liquor joins the water line."""
        feeds = [stream for stream in self.into[unit] if stream.name not in self.returns]
        fed = all(
            self.stated_line[stream.name] == "sludge" and self._stream_score(stream) < 0 for stream in feeds
        )
        return self.stated_unit_line[unit] == "sludge" or (fed and self.plant.units[unit].line is None)

    def _unit_line(
        self, name: str, water: Collection[str], feeds: Sequence[Stream], streams: Mapping[str, Line]
    ) -> Line:
        outlets = self.out_of[name]
        if any(stream.name in water for stream in outlets):
            return "water"
        if name in self.collectors:
            return "return"
        if not outlets and not self.into[name]:
            return "side"
        if self.stated_unit_line[name] == "sludge" and not self.plant.units[name].splitter:
            return "sludge"
        kinds = {streams[stream.name] for stream in feeds}
        if kinds in ({"side"}, {"return"}):
            return kinds.pop()
        # The well that divides return sludge from waste sludge stands by the water line.
        back = (stream.target for stream in outlets if stream.name in self.returns)
        feeds_water = any(outlet.name in water for unit in back for outlet in self.out_of[unit])
        return "return" if self.plant.units[name].splitter and feeds_water else "sludge"

    def _outlet_line(
        self, stream: Stream, source: Line, water: Collection[str], shortcuts: Collection[str]
    ) -> Line:
        stated, splitter = self.stated_line[stream.name], self.plant.units[stream.source].splitter
        if stream.name in water:
            return "side" if stream.name in shortcuts or self._stream_score(stream) < 0 else "water"
        if stated == "return" or (
            source == "sludge" and (named_liquor(stream) or self._rejoins(stream, water))
        ):
            return "return"
        if source == "sludge" or stated == "sludge" or (source == "return" and splitter):
            return "sludge"
        if source == "water" and not splitter and stated is None:
            return "sludge" if stream.target != ENVIRONMENT or not self._is_only_water(stream) else "side"
        return "side"

    def _rejoins(self, stream: Stream, water: Collection[str]) -> bool:
        return stream.target != ENVIRONMENT and any(
            other.name in water for other in self.out_of[stream.target]
        )

    def _is_only_water(self, outlet: Stream) -> bool:
        """Whether an outlet of the water line is known to be no sludge."""
        return self.share.get(outlet.name, 0.0) > _LARGE or not self.plant.compounds

    def _inlet_line(self, stream: Stream, target: Line) -> Line:
        """The first inlet of a unit that nothing else feeds starts a line. The others join one."""
        feeds = [other for other in self.into[stream.target] if other.name not in self.returns]
        starts = feeds[0] is stream and all(other.source == ENVIRONMENT for other in feeds)
        if self.stated_line[stream.name] == "sludge" or (starts and target == "sludge"):
            return "sludge"
        if self.stated_line[stream.name] == "return":
            return "return"
        large = self.share.get(stream.name, 0.0) >= _LARGE
        return (
            "water"
            if target == "water" and (large or (starts and self._stream_score(stream) >= 0))
            else "side"
        )


def _best_way(ways: Sequence[tuple[float, Stream]]) -> tuple[float, Stream]:
    """Of equal trains the middle one, so that the others lie on both sides of it."""
    top = max(score for score, _ in ways)
    equal = [way for way in ways if way[0] == top]
    return equal[len(equal) // 2 if equal[0][1].source != ENVIRONMENT else 0]


def _shortcuts(forward: Sequence[Stream]) -> set[str]:
    """The streams that skip a unit, such as a bypass."""
    inner = [stream for stream in forward if ENVIRONMENT not in (stream.source, stream.target)]
    direct = nx.transitive_reduction(nx.DiGraph((stream.source, stream.target) for stream in inner))
    return {stream.name for stream in inner if not direct.has_edge(stream.source, stream.target)}
