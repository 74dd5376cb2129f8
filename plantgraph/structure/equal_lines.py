"""Equal lines: parts of a plant that can be swapped for each other while all the rest stays in place.

They are found from the plant's shape, so it does not matter whether the layout wrote them with `repeat`.
Colour refinement (Weisfeiler and Leman) gives units that might be swapped the same colour. Without the units
of a colour of their own, the plant falls into parts, and parts with the same colours are then matched
exactly. The cost is that of a few passes over the streams.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

# Refinement tells units apart by what lies this many streams away. Stopping early can only miss equal lines.
_MOST_ROUNDS = 40


class NetworkLink(NamedTuple):
    """A stream, with whatever must be the same in its counterparts."""

    source: str
    target: str
    traits: Hashable


@dataclass(frozen=True)
class ParallelLine:
    """Its units, and all streams that touch them. Equal lines have counterparts at the same positions."""

    units: tuple[str, ...]
    streams: tuple[str, ...]


EqualLines = tuple[ParallelLine, ...]


@dataclass(frozen=True)
class Network:
    """Units with whatever must be the same in their counterparts, and streams.

    An end of a stream that is not among the units, such as the environment, stays in place.
    """

    units: Mapping[str, Hashable]
    links: Mapping[str, NetworkLink]

    def within(self, line: ParallelLine) -> "Network":
        """One line by itself, which may hold equal lines in turn."""
        units = {name: self.units[name] for name in line.units}
        return Network(units, {name: self.links[name] for name in line.streams})


def equal_lines(network: Network) -> list[EqualLines]:
    """Each set of two or more equal lines, in the order of the units. Lines within lines are not listed."""
    links_at: dict[str, list[str]] = {unit: [] for unit in network.units}
    for name, link in network.links.items():
        for end in {link.source, link.target} & links_at.keys():
            links_at[end].append(name)
    colours = _refined_colours(network, links_at)
    sets: defaultdict[tuple[int, ...], list[list[ParallelLine]]] = defaultdict(list)
    for part in _parts(network, links_at, colours):
        streams = dict.fromkeys(name for unit in part for name in links_at[unit])
        line = ParallelLine(tuple(part), tuple(streams))
        similar = sets[tuple(sorted(colours[unit] for unit in part))]
        for lines in similar:
            if aligned := _aligned(network, colours, lines[0], line):
                lines.append(aligned)
                break
        else:
            similar.append([line])
    return [tuple(lines) for similar in sets.values() for lines in similar if len(lines) > 1]


def _refined_colours(network: Network, links_at: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Two units keep the same colour for as long as their streams, and the units at those, look the same."""
    numbers: dict[Hashable, int] = {}
    colours = {unit: numbers.setdefault(traits, len(numbers)) for unit, traits in network.units.items()}

    def surroundings(unit: str) -> Hashable:
        links = (network.links[name] for name in links_at[unit])
        seen = Counter(
            (link.traits, link.source == unit, *(colours.get(end, end) for end in (link.source, link.target)))
            for link in links
        )
        return colours[unit], frozenset(seen.items())

    for _ in range(_MOST_ROUNDS):
        before, numbers = len(numbers), {}
        colours = {unit: numbers.setdefault(surroundings(unit), len(numbers)) for unit in network.units}
        if len(numbers) in (before, len(colours)):
            break
    return colours


def _parts(
    network: Network, links_at: Mapping[str, Sequence[str]], colours: Mapping[str, int]
) -> Iterator[list[str]]:
    """The connected parts of the units that share their colour with another."""
    counts = Counter(colours.values())
    position = {unit: number for number, unit in enumerate(network.units) if counts[colours[unit]] > 1}
    unvisited = set(position)
    for start in position:
        if start not in unvisited:
            continue
        unvisited.remove(start)
        part = [start]
        for unit in part:
            links = (network.links[name] for name in links_at[unit])
            neighbours = {end for link in links for end in (link.source, link.target)} & unvisited
            unvisited -= neighbours
            part += neighbours
        yield sorted(part, key=position.__getitem__)


def _aligned(
    network: Network, colours: Mapping[str, int], model: ParallelLine, line: ParallelLine
) -> ParallelLine | None:
    """The line in the order of the model's counterparts, or None if the two differ."""
    for counterpart in _pairings(network, colours, model, line):
        unmatched: defaultdict[NetworkLink, list[str]] = defaultdict(list)
        for name in reversed(line.streams):
            unmatched[network.links[name]].append(name)
        wanted = [
            NetworkLink(counterpart.get(source, source), counterpart.get(target, target), traits)
            for source, target, traits in map(network.links.__getitem__, model.streams)
        ]
        if Counter(wanted) == {link: len(names) for link, names in unmatched.items()}:
            streams = tuple(unmatched[link].pop() for link in wanted)
            return ParallelLine(tuple(counterpart[unit] for unit in model.units), streams)
    return None


def _pairings(
    network: Network, colours: Mapping[str, int], model: ParallelLine, line: ParallelLine
) -> Iterator[dict[str, str]]:
    """First the units of each colour in the layout's order, which nearly always fits, and then by search."""
    by_colour = (sorted(either.units, key=colours.__getitem__) for either in (model, line))
    yield dict(zip(*by_colour, strict=True))
    # Imported late: networkx takes longer to load than most analyses take to run.
    import networkx as nx

    def graph(units: Collection[str], streams: Collection[str]) -> nx.DiGraph:
        """Streams are nodes too, so that their traits count."""
        result = nx.DiGraph()
        result.add_nodes_from((("unit", unit), {"colour": colours[unit]}) for unit in units)
        for name in streams:
            source, target, traits = network.links[name]
            outer_ends = (None if end in units else end for end in (source, target))
            result.add_node(("stream", name), colour=(traits, *outer_ends))
            edges = (("unit", source), ("stream", name)), (("stream", name), ("unit", target))
            result.add_edges_from(edge for edge in edges if all(node in result for node in edge))
        return result

    graphs = graph(set(model.units), model.streams), graph(set(line.units), line.streams)
    if match := nx.vf2pp_isomorphism(*graphs, node_label="colour"):
        yield {unit: match["unit", unit][1] for unit in model.units}
