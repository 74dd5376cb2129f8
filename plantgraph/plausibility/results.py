"""What the plausibility tests give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from plantgraph.layout.model import Figure
from plantgraph.numerics.arrays import Array
from plantgraph.records.record import Time

ImplausibleKind: TypeAlias = Literal["impossible", "unusual", "shifted"]


@dataclass(frozen=True)
class Implausible:
    """Readings to look into. This is never a fault by itself, since processes change too.

    kind: `impossible` for a part above its whole, `unusual` for a figure outside its `expect`, and `shifted`
        for a figure that has changed its level.
    variables: the part and the whole, or the sensors that the figure watches.
    start, end: the first and the last time step concerned.
    share: of the samples in which the part exceeds the whole, or of the figure's values that are concerned.
    """

    kind: ImplausibleKind
    variables: tuple[str, ...]
    figure: str | None
    start: Time
    end: Time
    share: float
    text: str


@dataclass(frozen=True, eq=False)
class FigureChart:
    """A figure with `expect`, in its own unit, for each window of time from `starts` to `ends`.

    `levels` is the median of `values` between shifts. `above` and `below` are the CUSUMs against the two ends
    of the range, in standard deviations. They signal at `limit`.
    """

    figure: Figure
    sensors: tuple[str, ...]
    starts: tuple[Time, ...]
    ends: tuple[Time, ...]
    values: Array
    levels: Array
    above: Array
    below: Array
    limit: float


@dataclass(frozen=True, eq=False)
class Plausibility:
    """`watched_by` has the names of the figures that watch each sensor. `notes` tell what was not tested."""

    implausible: tuple[Implausible, ...] = ()
    watched_by: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    charts: tuple[FigureChart, ...] = ()
    notes: tuple[str, ...] = ()
