"""A sensor's bias curve as the outlines of a small picture, which stands in its row of the table."""

from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import runs
from plantgraph.verdict.results import BiasCurve

WIDTH, HEIGHT = 300, 40
_REACHES = (0.1, 0.25, 0.5, 1.0)


@dataclass(frozen=True)
class Sparkline:
    """SVG paths, with zero at half the height and a bias of `reach` at the top."""

    band: str
    line: str
    reach: float


def sparkline(curve: BiasCurve) -> Sparkline:
    """A step for each window, and a gap while the sensor was dead."""
    bias, low, high = map(np.array, (curve.bias, curve.low, curve.high))
    most = np.nan_to_num(np.abs([low, high])).max()
    reach = next((reach for reach in _REACHES if most <= reach), _REACHES[-1])
    edges = np.linspace(0, WIDTH, len(curve.time) + 1)

    def points(values: Array, first: int, after: int) -> list[str]:
        heights = HEIGHT / 2 * (1 - np.clip(values[first:after] / reach, -0.98, 0.98))
        places = np.repeat(edges[first : after + 1], 2)[1:-1]
        return [f"{x:.1f},{y:.1f}" for x, y in zip(places, np.repeat(heights, 2), strict=True)]

    parts = runs(~np.isnan(bias)).tolist()
    band = (f"M{' '.join(points(high, *part) + points(low, *part)[::-1])}Z" for part in parts)
    line = (f"M{' '.join(points(bias, *part))}" for part in parts)
    return Sparkline("".join(band), "".join(line), reach)
