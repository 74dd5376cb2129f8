"""Single wild readings, which are no fault and must not pass for one."""

from collections.abc import Iterator

import numpy as np

from plantgraph.monitoring.diagnosis.evidence import Evidence
from plantgraph.monitoring.diagnosis.readings import Readings
from plantgraph.monitoring.diagnosis.scan import Scores
from plantgraph.monitoring.series import outlying

_CLEAR_ANYWAY = 15.0


def outliers(readings: Readings, evidence: Evidence) -> Iterator[tuple[str, int]]:
    """On each step with an outlying residual, the sensor that is most out of line."""
    names, scores = evidence.patch.names, evidence.standardised.copy()
    for tank in evidence.tanks:
        # A wild reading of the content shows at once. One of a load shows in the steps that follow.
        alone = tank.content_columns(evidence.level) & np.isnan(scores).all(axis=0)
        scores[:, alone] = np.where(tank.observed, tank.innovations, np.nan)[:, None]
    odd = np.zeros(scores.shape, dtype=bool)
    for column in (evidence.patch.column[name] for name in evidence.patch.own):
        known = ~np.isnan(scores[:, column])
        odd[known, column] = outlying(scores[known, column], 0.5)
    foreign = np.isin(names, evidence.patch.own, invert=True)
    for step in np.flatnonzero(odd.any(axis=1)).tolist():
        sizes = np.where(odd[step] | foreign, np.nan_to_num(np.abs(scores[step])), 0)
        likely = (names[column] for column in np.flatnonzero(sizes > 0.9 * sizes.max()))
        yield max(likely, key=lambda name: _jump(readings, name, step)), step


def lone_step(scores: Scores, column: int, start: int, end: int) -> int | None:
    """The step on which an alarm rests, if the others in its window have less than half of its chi-square."""
    score, information = scores.score[start:end, column], scores.increments[start:end, column]
    if scores.has_tanks(column):
        return None
    without = (score.sum() - score) ** 2 / np.maximum(information.sum() - information, 1e-300)
    step = int(np.argmin(without))
    weak = without[step] < min(score.sum() ** 2 / information.sum() / 2, _CLEAR_ANYWAY)
    return start + step if weak else None


def _jump(readings: Readings, name: str, step: int) -> float:
    """How far a reading lies from its neighbours in time. It decides between look-alikes."""
    values = readings.series[name]
    if np.isnan(values[step]):
        return -1.0
    return float(abs(values[step] - np.nanmedian(values[max(step - 7, 0) : step + 8])) / readings.usual[name])
