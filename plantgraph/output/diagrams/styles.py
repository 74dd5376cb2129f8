"""How each kind of stream is drawn. Lines differ in width, lightness or dashes, never in hue alone."""

import math
from dataclasses import dataclass, replace

from plantgraph.layout.model import Line, Stream
from plantgraph.output.diagrams.process_lines import ProcessLines


@dataclass(frozen=True)
class Pen:
    """`width` is in points."""

    meaning: str
    colour: str
    width: float
    style: str = "solid"
    line: Line | None = None


PENS = {
    "water": Pen("water line", "#56a3dd", 7.0, line="water"),
    "sludge": Pen("sludge line", "#7d5226", 3.8, line="sludge"),
    "side": Pen("side stream", "#56a3dd", 2.2, line="side"),
    "return": Pen("return or liquor", "#3f6f5e", 1.1, line="return"),
    "mass": Pen("load without water, such as gas", "#6b6b6b", 1.1, "dashed"),
    "storage": Pen("load stored in a unit", "#6b6b6b", 1.4, "dotted"),
    "negligible": Pen("neglected in the balances", "#b0b0b0", 0.6),
}
SCALE_COLOUR = "#7f8b94"
# In points, for lines whose width is an amount: the widest to scale, a hairline, one unknown, and one too
# wide.
WIDEST, _THINNEST, _UNKNOWN, _OFF_SCALE = 16.0, 0.7, 2.0, 17.5
BOUNDARY = Pen("boundary of the balance", "#b23c00", 1.6, "dashed")

# The fill and the outline of a unit.
UNIT_COLOURS: dict[Line, tuple[str, str]] = {
    "water": ("#dcecf9", "#1f5f94"),
    "sludge": ("#f1e4d3", "#5c3a17"),
    "side": ("#f2f5f7", "#4f6473"),
    "return": ("#e8f0ec", "#3f6f5e"),
}


def widened(pen: Pen, width: float) -> Pen:
    """For lines whose width is an amount. A dash as wide as it is long no longer reads as a line."""
    return replace(pen, width=width, style="solid" if pen.style == "dashed" else pen.style)


def to_scale(pen: Pen, width: float) -> Pen:
    """A width that is unknown, or more than the widest, gives a pale line."""
    if math.isnan(width):
        return _paled(widened(pen, _UNKNOWN))
    if width > WIDEST * (1 + 1e-9):
        return _paled(widened(pen, _OFF_SCALE))
    return widened(pen, max(width, _THINNEST))


def _paled(pen: Pen) -> Pen:
    channels = (255 - (255 - channel) * 2 // 5 for channel in bytes.fromhex(pen.colour[1:]))
    return replace(pen, colour=f"#{bytes(channels).hex()}")


def pen_of(stream: Stream, lines: ProcessLines) -> Pen:
    return PENS["negligible" if stream.negligible else lines.streams.get(stream.name, stream.type)]
