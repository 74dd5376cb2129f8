"""What the search found in one patch, kept small enough to be gathered from all of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.attribution import Case
from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.leaks import leaks
from plantgraph.diagnosis.ratios import wrong_ratios
from plantgraph.diagnosis.results import Leak, WrongRatio
from plantgraph.diagnosis.screening import Dead
from plantgraph.diagnosis.shapes import Gain, Intermittent

# A look-alike stays listed against its own series if it needs at most so many times the least bias.
_COMPARABLE = 2.5


@dataclass(frozen=True)
class Candidate:
    """A sensor's fault, whose log(1 + size) has the standard `error`."""

    fault: Gain
    error: float
    probability: float


@dataclass(frozen=True, eq=False)
class Finding:
    """The `candidates` come best first. It began on one of the steps `earliest` to `latest`.

    It is `storable` if tanks without a level could have taken up or given back all of it.
    """

    candidates: tuple[Candidate, ...]
    earliest: int
    latest: int
    chi_square: float
    leaks: tuple[Leak, ...] = ()
    storable: bool = False
    wrong_ratios: tuple[WrongRatio, ...] = ()

    @property
    def fault(self) -> Gain:
        return self.candidates[0].fault

    @property
    def sensors(self) -> set[str]:
        return {one.fault.sensor for one in self.candidates}


def of_case(case: Case, fit: Fit, flows: set[str]) -> Finding:
    least = min(abs(one.fault.log_size) for one in case.hypotheses if one.share >= constants.LISTED)
    listed = [
        Candidate(one.fault, one.error, one.probability)
        for one in case.hypotheses
        if one.probability >= constants.LISTED
        or (one.share >= 5 * constants.LISTED and abs(one.fault.log_size) <= _COMPARABLE * least)
    ]
    fault = case.fault
    return Finding(
        tuple(listed),
        min(case.starts.quantile(0.05), fault.start),
        max(case.starts.quantile(0.95), fault.start),
        case.chi_square,
        () if isinstance(fault, Intermittent) else leaks(fit, fault),
        fault.sensor in flows and _is_storable(fit, fault),
        () if isinstance(fault, Intermittent) else wrong_ratios(fit, fault),
    )


def _is_storable(fit: Fit, fault: Gain) -> bool:
    model, patch = fit.model, fit.model.patch
    column = patch.column[fault.sensor]
    volume = abs(fault.size) * (model.filled[:, column] @ fault.profile(patch.length)) * model.windows.step
    effects = np.abs(model.signature(fault)).sum(axis=0)
    return all(patch.lines[line][0].room > volume for line in np.flatnonzero(effects > 0.2 * effects.max()))


def of_dead(stretches: Sequence[Dead]) -> list[Finding]:
    """Sensors that were dead on the very same days are one event."""
    events: dict[tuple[int, int], list[Dead]] = {}
    for one in sorted(stretches, key=lambda one: -one.chi_square):
        events.setdefault((one.fault.start, one.fault.stop), []).append(one)
    return [
        Finding(tuple(Candidate(one.fault, one.error, 1.0) for one in own), start, start, own[0].chi_square)
        for (start, _), own in events.items()
    ]
