"""Sensors, units and streams that are allowed, but more often a slip than meant."""

from collections.abc import Iterator

from plantgraph.layout.model import ENVIRONMENT, Plant, Stream
from plantgraph.layout.signals import Signal
from plantgraph.prose import listed


def shared_columns(plant: Plant) -> Iterator[tuple[str, int | None, str]]:
    """A warning, with its stream and line, for each sensor that reads the same column as an earlier one."""
    first: dict[object, str] = {}
    for name, sensor in plant.sensors.items():
        if isinstance(signal := sensor.source, Signal) and signal.columns == (signal.column,):
            other = first.setdefault((signal.column.casefold(), frozenset(signal.where)), name)
            if other != name:
                same = f'{name} and {other} both read the column "{signal.column}"'
                yield (
                    plant.variables[name].stream,
                    signal.line,
                    f"{same}, so they cannot check each other. Correct the column, or remove one.",
                )


def mixing_splitters(plant: Plant) -> Iterator[tuple[str, str]]:
    """A warning, with its unit, for each splitter in which different waters meet."""
    for name in (name for name, unit in plant.units.items() if unit.splitter and plant.compounds):
        inlets = [
            stream for stream in plant.streams_at[name] if stream.source != name and not stream.negligible
        ]
        sources = {stream.source for stream in inlets}
        alike = len(sources) == 1 and ENVIRONMENT not in sources
        if len(inlets) > 1 and not alike:
            streams = listed((f'"{stream.name}"' for stream in inlets), most=4)
            remedy = "If they mix here, lead them to an ordinary unit, and one stream from there to this."
            yield name, f'splitter "{name}" gives its inlets {streams} the same concentrations. {remedy}'


def unintended_loads(plant: Plant, stream: Stream) -> str | None:
    """A warning for a mass stream without `carries`: each unmeasured load on it costs a balance."""
    measured = [compound for compound in stream.carries if f"{stream.name}.{compound}_load" in plant.sensors]
    ends = [plant.units[end] for end in (stream.source, stream.target) if end != ENVIRONMENT]
    others = [
        compound
        for compound in stream.carries
        if compound not in measured and any(compound not in unit.reacts for unit in ends)
    ]
    if stream.type != "mass" or not measured or not others:
        return None
    return (
        f'stream "{stream.name}" also carries {listed(others)}, unmeasured, which costs a balance. '
        f"If it does not, add carries: [{', '.join(measured)}]."
    )
