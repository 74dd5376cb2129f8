"""An error at the same hours of each day, as of a meter that fails at low flow or while a pump runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from plantgraph.diagnosis.shapes.part_of_day import PartOfDay
from plantgraph.layout.model import CauseKind, Plant, ShapeName
from plantgraph.records.record import Time


@dataclass(frozen=True)
class ByHour(PartOfDay):
    """It shows from the first of the `hours` on the clock to before the second, which may be the next day's.

    Daily means cannot show it, so `diagnosis/hours/` looks for it.
    """

    hours: tuple[float, float] = (0.0, 24.0)
    name: ClassVar[ShapeName] = "by_hour"
    # A pump on a timer that the layout lacks is more common than a steady stream that it lacks.
    log_priors: ClassVar[Mapping[CauseKind, float]] = {"sensor": 0.0, "stream": 1.0}

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        return f" each day {self._span}"

    def advice(self, sensor: str) -> str:
        return f"Watch {sensor} {self._span}: look for a flow outside its range, or a pump on a timer."

    @property
    def _span(self) -> str:
        start, stop = ("{}:{:02}".format(*divmod(round(60 * hour), 60)) for hour in self.hours)
        return f"from {start} to {stop}"
