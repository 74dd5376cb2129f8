"""Streams that the layout forces to zero, which nearly always means that another stream is missing."""

from collections import defaultdict
from collections.abc import Iterator

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream
from plantgraph.prose import listed


def dead_ends(plant: Plant) -> Iterator[tuple[str, str]]:
    """A warning, with the unit that it concerns, for each place where the layout forces a stream to zero.

    Flows and loads are not negative, so they can only move along directed cycles of the plant's graph, which
    includes the environment.
    """
    connected = {end for stream in plant.streams.values() for end in (stream.source, stream.target)}
    for unit in plant.units:
        if unit not in connected:
            yield unit, f'unit "{unit}" has no streams. Connect it or remove it.'
    dry: set[str] = set()
    for substance in (WATER, *plant.compounds):
        stuck = [stream for stream in stuck_streams(plant, substance) if stream.name not in dry]
        if substance == WATER:
            dry = {stream.name for stream in stuck}
        if stuck:
            yield _warning(plant, substance, stuck)
    for unit in (name for name, candidate in plant.units.items() if candidate.splitter):
        yield from _unequal_branches(plant, unit)


def _unequal_branches(plant: Plant, splitter: str) -> Iterator[tuple[str, str]]:
    streams = plant.streams_at[splitter]
    for compound in plant.compounds:
        lacking = [f'"{stream.name}"' for stream in streams if compound not in stream.carries]
        if 0 < len(lacking) < len(streams):
            cause = f'splitter "{splitter}" has no {compound} in {listed(lacking, most=3)}'
            remedy = 'Give them all the same "carries", or make it a plain unit.'
            yield splitter, f"{cause}, which forces {compound} to zero in its other streams. {remedy}"


def _moving(plant: Plant, substance: str) -> list[Stream]:
    return [stream for stream in plant.streams.values() if stream.moves(substance) and not stream.negligible]


def stuck_streams(plant: Plant, substance: str) -> list[Stream]:
    """The streams along which a substance cannot move."""
    streams = _moving(plant, substance)
    arcs = [(stream.source, stream.target) for stream in streams]
    arcs += [(stream.target, stream.source) for stream in streams if stream.type == "storage"]
    for unit in plant.units.values():
        if substance in unit.reacts:
            arcs += [(unit.name, ENVIRONMENT), (ENVIRONMENT, unit.name)]
    if {end for arc in arcs for end in arc} <= _reached(arcs) & _reached(
        [(finish, start) for start, finish in arcs]
    ):
        return []
    # Imported late: a sound plant ends above, and networkx takes longer to load than most analyses to run.
    import networkx as nx

    parts = nx.strongly_connected_components(nx.DiGraph(arcs))
    part_of = {node: number for number, part in enumerate(parts) for node in part}
    return [stream for stream in streams if part_of[stream.source] != part_of[stream.target]]


def _reached(arcs: list[tuple[str, str]]) -> set[str]:
    """The nodes that the arcs lead to from the environment."""
    onward = defaultdict(list)
    for source, target in arcs:
        onward[source].append(target)
    reached, waiting = {ENVIRONMENT}, [ENVIRONMENT]
    while waiting:
        new = set(onward[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached


def _warning(plant: Plant, substance: str, stuck: list[Stream]) -> tuple[str, str]:
    what = "water" if substance == WATER else substance
    forced = listed((plant.carried(stream.name, substance)[-1] for stream in stuck), most=4)
    remedy = "Add the missing stream" + ("." if substance == WATER else ', or check "carries" and "reacts".')
    moving = _moving(plant, substance)
    sources, targets = {stream.source for stream in moving}, {stream.target for stream in moving}
    ends = [end for stream in stuck for end in (stream.target, stream.source) if end != ENVIRONMENT]
    for unit in ends:
        if (unit not in sources or unit not in targets) and substance not in plant.units[unit].reacts:
            lack = "outlet" if unit not in sources else "inlet"
            return unit, f'unit "{unit}" has no {lack} for {what}, which forces {forced} to zero. {remedy}'
    return ends[0], f'{what} has no way through "{ends[0]}" and out, which forces {forced} to zero. {remedy}'
