"""A record against a taught model, by any of the three estimators."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import expm

from plantgraph.errors import PlantgraphError
from plantgraph.numerics.arrays import Array
from plantgraph.recognition.inverse import (
    constant_gain,
    integral_indicator,
    inverse_solution,
    iterated_kalman,
)
from plantgraph.recognition.matching import Match, match, match_with
from plantgraph.recognition.model import MIN_ROWS, TaughtModel, state_scales
from plantgraph.recognition.noise import white_noise
from plantgraph.recognition.records import (
    ProcessRecord,
    aligned,
    deviation,
    resampled,
    span,
    without_spikes,
)
from plantgraph.recognition.verdict import Verdict, judge

Method: TypeAlias = Literal["signature", "inverse", "kalman"]

# The paper's estimators name a malfunction whose indicator is above this.
_PRESENT = 0.5
_RUNNING_POINTS = 20


@dataclass(frozen=True, eq=False)
class Examination:
    """The record as it was laid on the model's window, and what was found in it."""

    model: TaughtModel
    record: ProcessRecord
    method: Method
    match: Match
    verdict: Verdict

    def normal(self) -> Array:
        return resampled(self.model.times, self.model.normal, self.record.times)

    def explanation(self) -> Array:
        """The states as the best explanation has them."""
        return self.normal() + np.tensordot(self.verdict.sizes, self.match.courses, 1)

    def running_indicators(self) -> tuple[Array, Array]:
        """Some times, and the indicators from the record up to each. The last are the verdict's."""
        model, record = self.model, self.record
        enough = (np.isfinite(record.values).cumsum(axis=0) >= MIN_ROWS).all(axis=1)
        enough &= record.times >= model.times[model.onset] + self.match.delay + 3 * record.step
        first = int(np.argmax(enough)) if enough.any() else len(enough) - 1
        ends = np.unique(np.linspace(first, len(enough) - 1, _RUNNING_POINTS).round().astype(int))
        rows = []
        for end in ends:
            part = replace(record, times=record.times[: end + 1], values=record.values[: end + 1])
            matched = match_with(model, part, self.match.delay, self.match.another_state)
            rows.append(_verdict(model, part, self.method, matched).indicators)
        return record.times[ends], np.array(rows)


def examine(model: TaughtModel, record: ProcessRecord, method: Method = "signature") -> Examination:
    """Lay the record on the model's window, leave out its spikes, and judge it."""
    whole, record = record, aligned(record, model.states, model.times, model.dated, "the model")
    if record.later > 1.1 * np.ptp(model.times):
        raise PlantgraphError(
            f"{record.source}: its time span, {span(whole.times, whole.dated)}, runs far beyond that of the "
            f"model, {span(model.times, model.dated)}, so most of it cannot be judged. Shorten the record, "
            "or teach with longer ones."
        )
    if gaps := int(np.isnan(record.values).sum()):
        treatment = "left out" if method == "signature" else "filled by straight lines"
        record = record.noted(f"missing values were {treatment}: {gaps:,} of {record.values.size:,}.")
    taught = (model.normal + signature for signature in (0.0, *model.signatures))
    record = without_spikes(record, [resampled(model.times, course, record.times) for course in taught])
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            matched = match(model, record)
            verdict = _verdict(model, record, method, matched)
            if method != "signature" and verdict.candidates != judge(matched.comparison).candidates:
                record = record.noted('the steadier method "signature" gives another answer.')
            return Examination(model, record, method, matched, verdict)
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise PlantgraphError(
            f"{record.source}: its numbers and the model's are too far apart in size to compute with. Check "
            "the units of its columns and its time step, or teach the model anew."
        ) from None


def _verdict(model: TaughtModel, record: ProcessRecord, method: Method, matched: Match) -> Verdict:
    """The verdict of the `method`.

    The paper's estimators decide by their indicators. They cannot notice a record that no malfunction
    explains, so that finding, and a tie, are taken from the default method.
    """
    verdict = judge(matched.comparison)
    if method == "signature":
        return verdict
    indicators = _paper_indicators(model, record, method, model.times[model.onset] + matched.delay)
    present = tuple(int(number) for number in np.argsort(-indicators) if indicators[number] > _PRESENT)
    verdict = replace(verdict, indicators=indicators, look_alikes=())
    if verdict.finding in ("unexplained", "undecided"):
        return verdict
    if len(present) > 1:
        return replace(verdict, finding="combination", candidates=present)
    if present:
        return replace(verdict, finding="malfunction", candidates=present)
    if indicators.min() < -_PRESENT:
        return replace(verdict, finding="unexplained", candidates=())
    return replace(verdict, finding="normal", candidates=(None,))


def _paper_indicators(model: TaughtModel, record: ProcessRecord, method: Method, onset: float) -> Array:
    A, B, scales = _scaled(model)
    first = min(int(np.searchsorted(record.times, onset - record.step / 2)), len(record.times) - 3)
    course = resampled(record.times, deviation(model, record), record.times)[first:] / scales
    if method == "inverse":
        return integral_indicator(inverse_solution(A, B, record.step, course))
    model_error = _model_error(A, B, model.step, model.signatures[:, model.onset :] / scales)
    model_error = model_error * np.sqrt(record.step / model.step) + 1e-6
    gain = constant_gain(expm(A * record.step), model_error, white_noise(course))
    return iterated_kalman(A, B, record.step, course, gain)


def _model_error(A: Array, B: Array, step: float, signatures: Array) -> Array:
    """What the linear model misses in one step of the taught courses, for each state."""
    resolvent = expm(A * step)
    pushes = step / 2 * (resolvent @ B + B).T
    missed = signatures[:, 1:] - signatures[:, :-1] @ resolvent.T - pushes[:, None]
    return np.asarray(np.sqrt(np.mean(missed**2, axis=(0, 1))))


def indicator_table(model: TaughtModel) -> Array:
    """The inverse solution's integral indicators, a column for each taught record. NaN on overflow."""
    A, B, scales = _scaled(model)
    count = len(model.malfunctions)
    with np.errstate(all="ignore"):
        if not np.isfinite(expm(A * model.step)).all():
            return np.full((count, count), np.nan)
        courses = model.signatures[:, model.onset :] / scales
        return np.column_stack(
            [integral_indicator(inverse_solution(A, B, model.step, course)) for course in courses]
        )


def _scaled(model: TaughtModel) -> tuple[Array, Array, Array]:
    """A and B for states divided by their scales, so that no answer depends on a column's unit."""
    scales = state_scales(model.normal, model.signatures)
    return model.A * scales / scales[:, None], model.B / scales[:, None], scales
