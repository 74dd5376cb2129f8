"""What a diagram shows, before anything has a place."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from plantgraph.layout.model import Stream
from plantgraph.output.diagrams.markup import Mark
from plantgraph.output.diagrams.styles import Pen


@dataclass(frozen=True)
class LabelRow:
    """One row of a label, with a band in grey. If the words give an amount, `number` and `unit` repeat it."""

    words: str
    band: str = ""
    stressed: bool = False
    number: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class DiagramContent:
    """The streams and units to draw, and what is written on and around them.

    marks: the variables that appear. `key` gives the marks their order in the legend.
    units: if given, just these are drawn, inside a boundary if `framed`.
    notes: headings with their text, below the drawing.
    values: by stream, the rows under its name.
    remarks: by unit, the rows that replace the list of what it converts.
    widths: by stream, in points and to scale, or NaN if unknown. `scale` has samples for the legend.
    flows: by stream. They help to tell the water line from the others.
    fold: whether equal lines are drawn as one. None does so where there are too many to read.
    unfolded: streams whose line is drawn by itself in any case, as is a line with a flagged mark.
    """

    title: str
    subtitle: str
    marks: Mapping[str, Mark]
    key: Sequence[Mark]
    streams: Sequence[Stream]
    units: Sequence[str] = ()
    framed: bool = False
    notes: Sequence[tuple[str, str]] = ()
    values: Mapping[str, Sequence[LabelRow]] = field(default_factory=dict)
    remarks: Mapping[str, Sequence[LabelRow]] = field(default_factory=dict)
    widths: Mapping[str, float] = field(default_factory=dict)
    scale: Sequence[Pen] = ()
    flows: Mapping[str, float] | None = None
    fold: bool | None = None
    unfolded: Collection[str] = ()
