"""How well, and until when, the balances tested each sensor."""

from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.scan import Limits, boxes
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.structure.practical import DAYS

# A window tests a sensor if it tells this share of what its good windows tell.
_TESTING = 0.03


@dataclass(frozen=True, eq=False)
class Coverage:
    """A sensor was `tested` on these steps. It is `calculated` if its balances close too well for meters,
    and `static` if one of them has no storage.

    A month would reveal a change of `month`, and the best of all periods one of `ever`. If the lasting gaps
    of its balances were all its own, it would be off by `standing`. `scatter` is that of one reading. Its
    gain and wander together have the `levels`, with their `variances`, window by window.
    """

    tested: Indices
    calculated: bool
    static: bool
    month: float
    ever: float
    standing: float
    scatter: float
    levels: Array
    variances: Array


def coverages(fit: Fit, limits: Limits) -> dict[str, Coverage]:
    """For the patch's own sensors. What is revealed is an alarm in half of the periods."""
    model, patch, windows, smoothed = fit.model, fit.model.patch, fit.model.windows, fit.smoothed
    information = boxes(fit)[1]
    month = int(np.clip(round(DAYS / windows.days), 1, constants.LONGEST_BOX))
    exact = np.median(model.scatter.variances, axis=0) <= 1.05 * model.floors
    found = {}
    for column, name in enumerate(patch.own):
        own, lines = information[..., column], [n for n in patch.lines_with(column) if n < len(patch.rows)]
        testing = own[:, 0] > max(_TESTING * np.quantile(own[:, 0], 0.95), 0.01)
        in_use = model.real[:, column] & (model.weights[:, lines] > 0).any(axis=1)
        tested = np.flatnonzero(testing[windows.of_step] & in_use)
        usual = np.median(own[testing], axis=0) if testing.any() else np.full(own.shape[1], 1e-6)
        by_month = usual[month - 1] * DAYS / (month * windows.days)
        found[name] = Coverage(
            tested,
            bool(lines) and all(exact[line] for line in lines),
            not patch.storing[lines].all(),
            float(np.sqrt(limits.change / by_month)),
            float(np.sqrt(limits.change / max(usual.max(), own[len(own) // 2, -1]))),
            float(smoothed.scores[0, column] / max(smoothed.information[0, column], 1e-6)),
            float(fit.noise.scatter[column]),
            smoothed.means[:, column],
            smoothed.variances[:, column],
        )
    return found
