"""How well, and until when, the balances tested each sensor."""

from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.noise import series_variances
from plantgraph.diagnosis.regression import Regression
from plantgraph.diagnosis.scan import AlarmLimits, boxes
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.structure.practical import DAYS

# A window tests a sensor if it tells this share of what its good windows tell.
_TESTING = 0.03


@dataclass(frozen=True, eq=False)
class Coverage:
    """A sensor was `tested` on these time steps.

    It is `calculated` if its balances close too well for meters, and `static` if one of them has no storage.

    A month would reveal a change of `month`, and the best of all periods one of `ever`. If the lasting gaps
    of its balances were all its own, it would be off by `standing`.

    One reading scatters by the share in `daily_scatter` on each time step. `scatter` is what independent
    readings would need to make a month's mean as uncertain. Its gain and wander together have the logarithms
    `levels`, with their `variances`, window by window. `within_window` is how far the wander strays from its
    window's level, as a standard deviation.
    """

    tested: Indices
    calculated: bool
    static: bool
    month: float
    ever: float
    standing: float
    daily_scatter: Array
    scatter: float
    levels: Array
    variances: Array
    within_window: float

    def detectable_bias(self, min_bias: float) -> float:
        return max(self.month, min_bias) + abs(self.standing)


def coverages(regression: Regression, limits: AlarmLimits) -> dict[str, Coverage]:
    """For the patch's own sensors. What is revealed is an alarm in half of the periods."""
    model, smoothed = regression.model, regression.smoothed
    patch, windows, information = model.patch, model.windows, boxes(regression)[1]
    month = int(np.clip(round(DAYS / windows.days), 1, constants.LONGEST_BOX))
    exact = np.median(model.scatter.variances, axis=0) <= 1.05 * model.floors
    daily = np.sqrt(series_variances(model, model.scatter.variances)[1], dtype=np.float32)
    wander, wander_days = regression.wander.of_series(model, regression.noise)
    within_window = np.sqrt(wander * windows.days / (3 * wander_days))
    by_sensor = {}
    for column, name in enumerate(patch.own):
        of_boxes, balances = information[..., column], patch.balances_with(column)
        testing = of_boxes[:, 0] > max(_TESTING * np.quantile(of_boxes[:, 0], 0.95), 0.01)
        in_use = model.real[:, column] & (model.weights[:, patch.residuals_with(column)] > 0).any(axis=1)
        usual = np.median(of_boxes[testing], axis=0) if testing.any() else np.full(of_boxes.shape[1], 1e-6)
        by_sensor[name] = Coverage(
            np.flatnonzero(testing[windows.of_step] & in_use),
            bool(balances) and bool(exact[balances].all()),
            not patch.storing[balances].all(),
            float(np.sqrt(limits.change / (usual[month - 1] * DAYS / (month * windows.days)))),
            float(np.sqrt(limits.change / max(usual.max(), of_boxes[len(of_boxes) // 2, -1]))),
            float(smoothed.scores[0, column] / max(smoothed.information[0, column], 1e-6)),
            daily[:, column].copy(),
            float(regression.noise.scatter[column]),
            smoothed.means[:, column].copy(),
            smoothed.variances[:, column].copy(),
            float(within_window[column]),
        )
    return by_sensor
