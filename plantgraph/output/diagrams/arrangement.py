"""Where things go: the column of each unit, and how a long plant is folded to fit a page."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import networkx as nx

from plantgraph.layout.model import ENVIRONMENT, Plant

# With more columns of units than this, the labels are too small across a landscape page.
_COLUMNS = 6
# Graphviz's time grows steeply with the size of a band.
_UNITS_PER_BAND = 40

Arc: TypeAlias = tuple[str, str]
Band: TypeAlias = Mapping[str, int]


def arrangements(plant: Plant, units: Sequence[str]) -> list[list[Band]]:
    """Good ways to draw some units. Each is a stack of bands, and a band gives its units their columns.

    Lines run within a band. A stream between bands ends in one and starts anew in the other.
    """
    graph = nx.DiGraph()
    graph.add_nodes_from(units)
    graph.add_edges_from(
        (stream.source, stream.target)
        for stream in plant.streams.values()
        if stream.source != stream.target and stream.source in graph and stream.target in graph
    )
    loop = {unit: n for n, part in enumerate(nx.strongly_connected_components(graph)) for unit in part}
    looping = [(source, target) for source, target in graph.edges if loop[source] == loop[target]]
    # People mostly list units in the order of the process, which no search can know. It wins a tie.
    options = [_against(order, looping) for order in (units, _downstream(plant, graph))]
    recycles = min(options, key=lambda arcs: (_unfed(plant, graph, arcs), len(arcs)))
    forward = nx.DiGraph()
    forward.add_nodes_from(units)
    forward.add_edges_from(arc[::-1] if arc in recycles else arc for arc in graph.edges)
    found: list[list[Band]] = []
    turned = _with_return_lines(plant, graph, forward, recycles)
    for order in (forward, turned, _with_tees_beside(plant, graph, turned, recycles)):
        if (bands := _fold(_columns(order))) not in found:
            found.append(bands)
    return found


def _against(order: Sequence[str], arcs: Collection[Arc]) -> set[Arc]:
    place = {unit: number for number, unit in enumerate(order)}
    return {(source, target) for source, target in arcs if place[source] > place[target]}


def _unfed(plant: Plant, graph: nx.DiGraph, recycles: Collection[Arc]) -> int:
    """The number of units that these arcs alone feed, which shows that they are no true recycles."""
    return sum(
        all((before, unit) in recycles for before in graph.pred[unit])
        and not any(s.source not in graph and s.type == "liquid" for s in plant.streams_at[unit])
        for unit in graph
    )


def _downstream(plant: Plant, graph: nx.DiGraph) -> list[str]:
    """The units in the order in which water from the inflows reaches them."""
    inflows = [s for s in plant.streams.values() if s.source == ENVIRONMENT and s.type == "liquid"]
    inflows.sort(key=lambda stream: -(plant.variables[f"{stream.name}.Q"].typical or 0))
    starts = [*(stream.target for stream in inflows if stream.target in graph), *graph]
    fed = graph.copy()
    fed.add_edges_from((ENVIRONMENT, unit) for unit in starts)
    return list(nx.dfs_postorder_nodes(fed, ENVIRONMENT))[-2::-1]


def _with_return_lines(
    plant: Plant, graph: nx.DiGraph, forward: nx.DiGraph, recycles: set[Arc]
) -> nx.DiGraph:
    """A unit that only sends water back, such as a reject tank, is put on the way back."""
    onward = {
        stream.source
        for stream in plant.streams.values()
        if stream.type == "liquid" and (stream.source, stream.target) not in recycles
    }
    senders = {source for source, _ in recycles} - onward
    turned = forward.copy()
    for source, target in graph.edges:
        if target in senders and (source, target) not in recycles and not graph.has_edge(target, source):
            turned.remove_edge(source, target)
            turned.add_edge(*((source, target) if nx.has_path(turned, source, target) else (target, source)))
    return turned


def _with_tees_beside(plant: Plant, graph: nx.DiGraph, forward: nx.DiGraph, recycles: set[Arc]) -> nx.DiGraph:
    """A splitter of return sludge is put in the column of the tank that it feeds, which shortens a line."""
    moved = forward
    for tee, tank in sorted(recycles):
        sources = list(graph.pred[tee])
        if plant.units[tee].splitter and len(sources) == 1 and sources != [tank]:
            trial = moved.copy()
            trial.remove_edges_from([(sources[0], tee), (tank, tee)])
            trial.add_edges_from([(tee, sources[0]), *((before, tee) for before in moved.pred[tank])])
            moved = trial if nx.is_directed_acyclic_graph(trial) else moved
    return moved


def _columns(forward: nx.DiGraph) -> dict[str, int]:
    order = list(nx.topological_sort(forward))
    column: dict[str, int] = {}
    for unit in order:
        column[unit] = max((column[before] + 1 for before in forward.pred[unit]), default=0)
    for unit in reversed(order):
        if len(forward.succ[unit]) > len(forward.pred[unit]):
            column[unit] = min(column[after] for after in forward.succ[unit]) - 1
    return {unit: column[unit] for unit in forward}


def _fold(column: Mapping[str, int]) -> list[Band]:
    count = max(column.values()) + 1
    width = count if count <= _COLUMNS + 1 else math.ceil(count / math.ceil(count / _COLUMNS))
    if count <= 2 * width and len(column) <= _UNITS_PER_BAND // 3:
        # Two short rows, such as a water line and a sludge line, stay joined by their lines.
        return [{unit: place % width for unit, place in column.items()}]
    bands: list[dict[str, int]] = []
    first = -width
    for unit in sorted(column, key=column.__getitem__):
        if column[unit] >= first + width or len(bands[-1]) == _UNITS_PER_BAND:
            bands.append({})
            first = column[unit]
        bands[-1][unit] = column[unit] - first
    return list(bands)
