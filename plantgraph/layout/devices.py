"""Device models that stand in for a flow meter: a weir, or a bank of pumps."""

import math
from dataclasses import dataclass

from plantgraph.layout.fields import Field
from plantgraph.layout.signals import Signal, read_input


@dataclass(frozen=True)
class Weir:
    """A rectangular weir without contraction. `crest` and `level` have the same datum."""

    level: Signal
    crest: float
    length: float
    coefficient: float

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return (self.level,)


@dataclass(frozen=True)
class Pumps:
    """Equal variable-speed pumps. `curve` has points (flow, head) of one pump at `rated_speed` in rpm."""

    frequencies: tuple[Signal, ...]
    poles: int
    rated_speed: float
    curve: tuple[tuple[float, float], ...]
    static_head: float
    level: Signal | None = None

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return (*self.frequencies, *([self.level] if self.level else []))


def read_weir(field: Field, sensor: str) -> Weir:
    keys = ("level", "crest", "length", "coefficient")
    field.allow(keys, required=keys)
    return Weir(
        read_input(field["level"], f"{sensor}.level", "length"),
        field["crest"].amount("length", least=-math.inf) or 0.0,
        field["length"].amount("length") or 0.0,
        field["coefficient"].number() or 0.0,
    )


def read_pumps(field: Field, sensor: str) -> Pumps:
    keys = ("frequencies", "poles", "rated_speed", "curve", "static_head")
    field.allow((*keys, "level"), required=keys)
    drives = enumerate(field["frequencies"].items(), start=1)
    curve = []
    for point in field["curve"].items():
        point.allow(("flow", "head"), required=("flow", "head"))
        flow = point["flow"].amount("flow", exclusive=False)
        curve.append((flow or 0.0, point["head"].amount("length", exclusive=False) or 0.0))
    return Pumps(
        tuple(read_input(drive, f"{sensor}.frequency_{number}", "frequency") for number, drive in drives),
        round(field["poles"].number() or 0),
        field["rated_speed"].number() or 0.0,
        tuple(curve),
        field["static_head"].amount("length", least=-math.inf) or 0.0,
        read_input(field["level"], f"{sensor}.level", "length") if field["level"] else None,
    )
