"""What the plausibility tests give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from plantgraph.layout.model import Figure
from plantgraph.numerics.arrays import Array
from plantgraph.prose import listed, percent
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
    of the range, in standard deviations. They signal at `limit`. `detectable_shifts` has the sensors that the
    figure watches, each with the relative shift that half a year of such data would usually reveal.
    """

    figure: Figure
    detectable_shifts: Mapping[str, float]
    starts: tuple[Time, ...]
    ends: tuple[Time, ...]
    values: Array
    levels: Array
    above: Array
    below: Array
    limit: float


@dataclass(frozen=True, eq=False)
class Plausibility:
    """`watched_by` has the figures that watch each sensor, the most sensitive first.

    `notes` tell what could not be tested.
    """

    implausible: tuple[Implausible, ...] = ()
    watched_by: Mapping[str, tuple[FigureChart, ...]] = field(default_factory=dict)
    charts: tuple[FigureChart, ...] = ()
    notes: tuple[str, ...] = ()

    def watching_words(self, sensor: str) -> str | None:
        """For the status of a sensor that no balance checks. None if no figure watches it either."""
        charts = self.watched_by.get(sensor)
        if not charts:
            return None
        names = listed((f'"{chart.figure.label}"' for chart in charts), most=2)
        shift = charts[0].detectable_shifts[sensor]
        size = f"a shift of about {percent(round(shift * 20) / 20)}" if shift < 1 else "only a gross shift"
        return f"watched by the {'figures' if charts[1:] else 'figure'} {names}, which would show {size}"
