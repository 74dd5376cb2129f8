"""The one fit of a record's errors. `check` words it, and the other commands weigh and correct by it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.coverage import Coverage
from plantgraph.diagnosis.findings import Candidate, Excuse, Finding
from plantgraph.diagnosis.hours.merging import with_hours
from plantgraph.diagnosis.known import with_recorded
from plantgraph.diagnosis.screening.outliers import is_impossible
from plantgraph.diagnosis.survey import surveyed
from plantgraph.diagnosis.terms import ErrorTerm, corrected_readings
from plantgraph.diagnosis.windows import Windows
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.records.record import Record
from plantgraph.records.rounds import MOST_DAYS, gathered

# A band of two deviations need not hold what is less probable than this, however large it is.
_UNLIKELY = 0.025


@dataclass(frozen=True, eq=False)
class ErrorFit:
    """All arrays run over the time steps of `given`. `record` has its rounds of samples gathered.

    findings: what the screening and the search found, also if it is excused or recorded.
    known: the terms that the logbook describes, with the sizes that it states or else with fitted ones.
    outliers: for each sensor that has any, the time steps of single readings that are left out.
    at_rest: for each concentration that has any, the time steps on which its line stood still.
    coverages: for each sensor in a balance, its scatter, gain and wander, and how well it was tested.
    is_complete: false if the search stopped at its limit.
    """

    given: Record
    record: Record
    windows: Windows
    min_bias: float
    findings: tuple[Finding, ...]
    known: tuple[ErrorTerm, ...]
    outliers: Mapping[str, Indices]
    at_rest: Mapping[str, Mask]
    coverages: Mapping[str, Coverage]
    is_complete: bool

    @property
    def faults(self) -> list[Finding]:
        """The findings that are news."""
        return [finding for finding in self.findings if not finding.excuse and not finding.recorded]

    @property
    def sure(self) -> list[Candidate]:
        """The causes that are beyond reasonable doubt, and so are corrected. Streams and ratios too."""
        return [candidate for finding in self.findings if not finding.excuse for candidate in finding.sure]

    @cached_property
    def corrected(self) -> dict[str, Array]:
        """Each sensor's readings without the known and the sure faults. What says nothing is NaN.

        Gain and wander are still in them.
        """
        measurements = self.given.measurements
        readings = {name: measurements.series(name).copy() for name in self.given.layout.sensors}
        for left_out in (self.outliers, self.at_rest):
            for name in left_out:
                readings[name][left_out[name]] = np.nan
        terms = sorted(
            (*self.known, *(c.term for c in self.sure)), key=lambda term: term.shape.is_correctable
        )
        return dict(corrected_readings(readings, terms))

    @cached_property
    def doubts(self) -> dict[str, Array]:
        """For each sensor that may have a fault which is not corrected: the root of its expected square.

        That is a share of the reading, on each time step.
        """
        squares: dict[str, Array] = {}
        unsure = (c for finding in self.faults if not finding.sure for c in finding.candidates)
        for candidate in (candidate for candidate in unsure if candidate.probability >= _UNLIKELY):
            profile = candidate.term.shape.profile(self.given.length)
            for name, bias in candidate.term.biases.items():
                shares = bias * profile / np.maximum(1 + bias * profile, 1e-7)
                squares[name] = squares.get(name, 0.0) + candidate.probability * shares**2
        return {name: np.sqrt(square) for name, square in squares.items()}

    def lasting_error(self, name: str) -> tuple[Array, Array] | None:
        """The logarithm of a checked sensor's gain and wander on each time step, and its variance."""
        if (coverage := self.coverages.get(name)) is None:
            return None
        middles, steps = (
            (self.windows.edges[1:] + self.windows.edges[:-1] - 1) / 2,
            np.arange(self.given.length),
        )
        return np.interp(steps, middles, coverage.levels), np.interp(steps, middles, coverage.variances)


def fit_errors(
    record: Record,
    false_alarm_rate: float = constants.FALSE_ALARM_RATE,
    min_bias: float = constants.MIN_BIAS,
    stored: bool = False,
) -> ErrorFit:
    """For a record by day or by longer steps. Measured storage loads count if `stored`."""
    by_round = gathered(record)
    survey = surveyed(by_round, false_alarm_rate, stored)
    all_findings = with_hours(survey.findings, survey.known, record, false_alarm_rate)
    findings = (
        replace(finding, excuse=_excuse(finding, by_round, survey.coverages, min_bias))
        for finding in with_recorded(all_findings, record.layout, record.measurements)
    )
    outliers = {name: _as_given(name, steps, by_round, record) for name, steps in survey.outliers.items()}
    fit = ErrorFit(
        record,
        by_round,
        survey.windows,
        min_bias,
        tuple(findings),
        tuple(survey.known),
        outliers,
        survey.at_rest,
        survey.coverages,
        survey.is_complete,
    )
    return replace(fit, outliers=outliers | _impossible_readings(fit))


def _impossible_readings(fit: ErrorFit) -> dict[str, Indices]:
    """The outliers, with the zeros and negative readings that no finding or line at rest accounts for."""
    outliers, plant = {}, fit.given.layout
    for name in fit.corrected.keys() - fit.given.storage:
        if (
            steps := is_impossible(fit.corrected[name], plant.variables[name].quantity == "concentration")
        ).any():
            outliers[name] = np.union1d(fit.outliers.get(name, []), np.flatnonzero(steps)).astype(np.intp)
    return dict(sorted(outliers.items()))


def least_fault(name: str, record: Record, coverages: Mapping[str, Coverage], min_bias: float) -> float:
    """A change that only undoes a sensor's share of a lasting gap must be that much larger."""
    standing = abs(coverages[name].standing) if name in coverages else 0.0
    return min_bias + round(min(standing, record.plant.variables[name].accuracy), 2)


def _excuse(
    finding: Finding, record: Record, coverages: Mapping[str, Coverage], min_bias: float
) -> Excuse | None:
    if not finding.term.shape.is_correctable:
        ((name, bias),) = finding.candidates[0].sizes.items()
        variable = record.plant.variables[name]
        is_unmetered = f"{variable.stream}.{WATER}" not in record.present
        is_zero = finding.term.shape.name == "stuck" and abs(1 + bias) < 0.1
        return (
            "rest"
            if is_zero
            and variable.quantity == "concentration"
            and is_unmetered
            and not _has_twin(name, record)
            else None
        )
    for candidate in (candidate for candidate in finding.candidates if candidate.probability >= 0.2):
        term = candidate.term
        limits = (least_fault(name, record, coverages, min_bias) for name in term.cause.sensors)
        if max(map(abs, term.sizes)) - candidate.error < max(
            min(limits, default=2 * min_bias), term.shape.least_bias
        ):
            return "small"
    return finding.excuse


def _has_twin(name: str, record: Record) -> bool:
    variables = record.plant.variables
    return bool(variables[name].twin_of) or any(variable.twin_of == name for variable in variables.values())


def _as_given(name: str, steps: Iterable[int], moved: Record, given: Record) -> Indices:
    """The time steps on which these samples stood before their rounds were gathered."""
    new, old = (record.measurements.series(name) for record in (moved, given))
    nearby = [0, *(side * days for days in range(1, MOST_DAYS + 1) for side in (-1, 1))]
    return np.array(
        [next((s + d for d in nearby if 0 <= s + d < len(old) and old[s + d] == new[s]), s) for s in steps],
        dtype=np.intp,
    )
