"""An error that grows with the flow, as of a flume that backs up or an overflow that runs in storms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.shapes.base import ApparentErrors, Dating, Nomination, Shape
from plantgraph.layout.model import CauseKind, Plant, ShapeName
from plantgraph.numerics.arrays import Array
from plantgraph.records.record import Time

# The quantiles of the flow at which the error may set in, and that at which its size is given.
_KNEES, _HIGH = (0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93), 0.98
# It needs so many samples, and a high flow that is this share above the knee.
_LEAST_SAMPLES, _LEAST_RANGE = 60, 0.05
# No sample counts for more than so many standard deviations, so that a few typos are no pattern.
_CLIP = 3.0


@dataclass(frozen=True)
class ByFlow(Shape):
    """The profile is log(flow / knee) / log(high / knee) above the knee of the `flow`, and else 0."""

    flow: str = ""
    knee: float = 0.0
    high: float = 0.0
    excess: Array = field(default_factory=lambda: np.zeros(0), compare=False, repr=False)
    name: ClassVar[ShapeName] = "by_flow"
    # An overflow that runs in storms is as common as a meter that fails in them.
    log_priors: ClassVar[Mapping[CauseKind, float]] = {"sensor": 0.0, "stream": 2.4}
    dating: ClassVar[Dating] = "pattern"
    # Every meter's curve bends by a few per cent.
    least_bias: ClassVar[float] = 0.08

    def pattern(self, length: int) -> Array:
        return self.excess

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        knee, high = (plant.display.text(flow, "flow", 2) for flow in (self.knee, self.high))
        return f" when {self.flow} is {high}; that sets in above {knee}"

    def advice(self, sensor: str) -> str:
        return f"Watch {sensor} at a high flow: look for backwater, a submerged flume or an overflow."


def nominated(apparent: ApparentErrors, limit: float) -> Nomination | None:
    nominations = filter(None, (_by_one_flow(apparent, flow, limit) for flow in apparent.flows))
    return max(nominations, key=lambda nomination: nomination.chi_square, default=None)


def _by_one_flow(apparent: ApparentErrors, flow: str, limit: float) -> Nomination | None:
    """By a regression of the clipped departures on the flow's excess over each knee.

    A meter's own noise makes it read high when it reads much. So its share of each departure is taken out of
    the flow, and the pattern must hold if the odds of that share are a quarter or four times as large.
    """
    readings, own_share = apparent.flows[flow]
    read = readings > 0
    known = read & ~np.isnan(apparent.departures)
    if known.sum() < _LEAST_SAMPLES:
        return None
    odds, departures = (
        own_share / (1 - own_share),
        np.nan_to_num(apparent.departures).clip(-2, 0.8),
    )
    logs, *others = (
        np.where(
            read,
            np.log(np.where(read, readings, 1)) + np.log1p(-departures) * odds / (odds + factor),
            -np.inf,
        )
        for factor in (1, 4, 0.25)
    )
    *knees, high = np.quantile(logs[known], [*_KNEES, _HIGH])
    knees = [knee for knee in knees if high - knee > _LEAST_RANGE]
    if not knees:
        return None
    excesses = np.clip([(logs - knee) / (high - knee) for knee in knees], 0, 4)
    departures, std = departures[known], apparent.std[known]
    columns = excesses[:, known] / std
    columns -= np.outer(columns @ (1 / std) / (std**-2).sum(), 1 / std)
    best = int(np.argmax((columns @ (departures / std)) ** 2 / (columns**2).sum(axis=1)))
    at_high = excesses[best, known] > 0.5
    share = float(np.median(departures[at_high] / excesses[best, known][at_high]))
    clipped, scores = np.sign(share) * np.clip(departures / std, -_CLIP, _CLIP), []
    for flows in others:
        capped = np.clip((flows[known] - knees[best]) / (high - knees[best]), 0, 1)
        capped -= capped.mean()
        scores.append(max(capped @ clipped, 0) ** 2 / max(capped @ capped, 1e-9) / max(clipped.var(), 1))
    # A gap that closes at a high flow is there at the low ones, and is some other fault.
    level = float(np.median(apparent.errors[known]))
    if min(scores) < limit or abs(share) < ByFlow.least_bias or abs(level + share) < abs(level):
        return None
    shape = ByFlow(0, len(logs), flow, np.exp(knees[best]), np.exp(high), excesses[best])
    return Nomination(shape, 1 / (1 - min(share, 0.8)) - 1, float(min(scores)))
