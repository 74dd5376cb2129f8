"""The default estimator: the record as a sum of the taught signatures.

For a linear plant this is the least-squares fit of the paper's model to the states themselves, in place of
their differences. For any other plant it also escapes the error of the linear model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from plantgraph.numerics.arrays import Array
from plantgraph.recognition.comparison import Comparison, compare, fit
from plantgraph.recognition.model import TaughtModel, state_scales
from plantgraph.recognition.records import ProcessRecord, deviation, resampled

_DELAYS = 24
# Another onset or initial state must gain this much chi-square, and leave at most this share of the excess.
_LEAST_GAIN = 50.0
_MOST_EXCESS_LEFT = 0.1


@dataclass(frozen=True, eq=False)
class Match:
    """`courses` (course by time by state) are the signatures, begun `delay` later than taught.

    If the record starts from `another_state` than the normal one, the model's free responses follow them.
    """

    comparison: Comparison
    courses: Array
    delay: float = 0.0
    another_state: bool = False


def match(model: TaughtModel, record: ProcessRecord) -> Match:
    """Compare the record as taught, unless another onset or another initial state fits it far better."""
    everything = range(len(model.malfunctions))
    best = as_taught = match_with(model, record)
    first = fit(as_taught.comparison, everything)
    if first.excess <= 0:
        return as_taught
    least = _MOST_EXCESS_LEFT * first.excess
    others = [match_with(model, record, _best_delay(model, record))]
    if _forgets_its_start(model):
        others.append(match_with(model, record, another_state=True))
    for other in others:
        other_fit = fit(other.comparison, everything)
        if other_fit.excess < least and first.excess - other_fit.excess > _LEAST_GAIN:
            best, least = other, other_fit.excess
    return best


def match_with(
    model: TaughtModel, record: ProcessRecord, delay: float = 0.0, another_state: bool = False
) -> Match:
    """Compare the record with the signatures, begun `delay` later and perhaps from `another_state`."""
    scales = state_scales(model.normal, model.signatures)
    courses = _signatures(model, record.times, delay)
    if another_state:
        courses = np.concatenate([courses, _free_responses(model, record) * scales[:, None, None]])
    # Between the model's rows its noise is repeated, not drawn anew, so it averages out more slowly.
    noise = model.noise * np.sqrt(max(1.0, model.step / record.step))
    return Match(compare(deviation(model, record), courses, noise, scales), courses, delay, another_state)


def _signatures(model: TaughtModel, times: Array, delay: float) -> Array:
    shifted = np.array([resampled(model.times, signature, times - delay) for signature in model.signatures])
    begun = times - delay > model.times[0] - model.step / 2
    return np.asarray(shifted * begun[:, None])


def _best_delay(model: TaughtModel, record: ProcessRecord) -> float:
    """The delay at which a single signature explains the most, on a coarse grid and then on a fine one."""
    scales = state_scales(model.normal, model.signatures)
    scaled = deviation(model, record) / scales
    known = np.isfinite(scaled)

    def explained(delay: float) -> float:
        shapes = (_signatures(model, record.times, delay) / scales)[:, known]
        return float(np.max(np.maximum(shapes @ scaled[known], 0) ** 2 / ((shapes**2).sum(axis=1) + 1e-12)))

    onset = model.times[model.onset]
    coarse = np.linspace(model.times[0] - onset, 0.75 * max(record.times[-1] - onset, 0.0), _DELAYS)
    middle, width = max(coarse, key=explained), coarse[1] - coarse[0]
    fine = np.clip(np.linspace(middle - width, middle + width, _DELAYS), coarse[0], coarse[-1])
    return float(max(np.unique(np.round(fine / record.step)) * record.step, key=explained))


def _forgets_its_start(model: TaughtModel) -> bool:
    """Whether the linear model's free response dies away within the window.

    If it does not, a lasting offset, such as a sensor's, would pass for another initial state.
    """
    rates = np.linalg.eigvals(model.A * np.ptp(model.times))
    return bool(rates.real.max() < -0.5 and np.abs(rates).max() < 1e6)


def _free_responses(model: TaughtModel, record: ProcessRecord) -> Array:
    """The course exp(A t) x that follows from a unit deviation x of each state at the start."""
    resolvent = expm(model.A * record.step)
    responses = [np.eye(len(model.states))]
    for _ in record.times[1:]:
        responses.append(resolvent @ responses[-1])
    return np.array(responses).transpose(2, 0, 1)
