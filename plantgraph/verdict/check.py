"""The result of `check`: the balances one by one, and the diagnosis from all of them together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck, checked_balance, checked_equations
from plantgraph.control_charts.lags import lag_sentence, lags
from plantgraph.control_charts.residuals import Delay
from plantgraph.data.measurements import Measurements
from plantgraph.diagnosis.error_fit import ErrorFit, fit_errors
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.layout.model import Plant
from plantgraph.plausibility.assessment import assess_plausibility
from plantgraph.plausibility.results import Implausible, Plausibility
from plantgraph.progress import Progress
from plantgraph.records.record import Record, Time
from plantgraph.records.rounds import gathered
from plantgraph.results import Result, frame
from plantgraph.verdict.faults import faults_of
from plantgraph.verdict.gaps import FaultPeriod, Gap, background_bias, gaps_of, open_gaps
from plantgraph.verdict.headline import headline, plant_status
from plantgraph.verdict.notes import chart_notes, fit_notes
from plantgraph.verdict.results import BiasCurve, Fault, LikelyCause, PlantStatus, SensorCheck
from plantgraph.verdict.statuses import bias_curve, statuses, with_watching_figures
from plantgraph.verdict.wording import fault_sentence, gap_sentences, open_sentences, suspect_lines
from plantgraph.verdict.wrong_units import assumption_sentence, unit_sentence, with_unit_hints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Settings:
    delay: Delay | None
    around: tuple[str, ...]
    k: float | None
    arl: float
    false_alarm_rate: float
    min_bias: float


@dataclass(frozen=True, repr=False, eq=False)
class Check(Result):
    """The verdict on a plant's data. `faults` come worst first; `notes` tell what was done to the data.

    `gaps` are lasting imbalances that are no fault, and `background_bias` is by how much every sensor would
    have to be off for them. Each sensor that was checked has one of the `bias_curves`. `cautions` are
    doubts about how the data was read, on which the verdict rests.

    `status` is the plant at the end of the data: it has a current `fault`; or none, but the balances of
    `open_gaps` are `open`; or only a `known` one; or it is `unchecked`; or `sound`.
    """

    plant: Plant
    faults: tuple[Fault, ...]
    sensors: tuple[SensorCheck, ...]
    balances: tuple[BalanceCheck, ...]
    time: tuple[Time, ...]
    notes: tuple[str, ...]
    false_alarm_rate: float
    min_bias: float
    background_bias: float
    _measurements: Measurements
    gaps: tuple[Gap, ...] = ()
    bias_curves: tuple[BiasCurve, ...] = ()
    cautions: tuple[str, ...] = ()
    status: PlantStatus = "sound"
    open_gaps: tuple[Gap, ...] = ()
    plausibility: Plausibility = field(default_factory=Plausibility)
    # The fitted shape of each fault's first cause, for the report's charts.
    _shapes: Mapping[LikelyCause, Shape] = field(default_factory=dict)

    @property
    def implausible(self) -> tuple[Implausible, ...]:
        """Parts above their wholes, and figures that are unusual or have shifted. These are no faults."""
        return self.plausibility.implausible

    @property
    def headline(self) -> str:
        """The first sentence: the plant's status at the end of the data, and how much was checked."""
        samples = [balance.samples for balance in self.balances]
        return headline(self.plant, self.status, self.faults, self.sensors, self.time, samples)

    def summary(self) -> str:
        lines = [self.headline, *self.cautions, *open_sentences(self.open_gaps, self.balances)]
        for fault in self.faults:
            lines += filter(None, [unit_sentence(self._measurements, fault)])
            options = "; ".join(suspect_lines(fault))
            sentence = fault_sentence(self.plant, fault, self.time)
            lines.append(f"{sentence} {options}." if options else sentence)
        lines += [entry.text for entry in self.implausible]
        return "\n".join(lines + gap_sentences(self.gaps, self.balances, self.background_bias))

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "headline": self.headline,
            "open_gaps": [asdict(gap) for gap in self.open_gaps],
            "faults": [asdict(fault) for fault in self.faults],
            "implausible": [asdict(entry) for entry in self.implausible],
            "gaps": [asdict(gap) for gap in self.gaps],
            "bias_curves": [vars(curve) for curve in self.bias_curves],
            "sensors": [asdict(sensor) for sensor in self.sensors],
            "balances": [balance.to_dict() for balance in self.balances],
            "time": self.time,
            "false_alarm_rate": self.false_alarm_rate,
            "min_bias": self.min_bias,
            "background_bias": self.background_bias,
            "cautions": self.cautions,
            "assumed_units": dict(self._measurements.assumed_units),
            "notes": self.notes,
            "warnings": self.plant.warnings,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row per sensor, with the worst fault that it is suspected of."""
        worst = {
            suspect.variable: {"bias": suspect.bias, "start": fault.start, "end": fault.end}
            for fault in reversed(self.faults)
            for suspect in fault.suspects
        }
        rows = [asdict(sensor) | worst.get(sensor.variable, {}) for sensor in self.sensors]
        return frame(
            rows,
            (
                "variable",
                "status",
                "bias",
                "start",
                "end",
                "detectable_bias",
                "samples",
                "reason",
                "checked_until",
            ),
        )


def checked(plant: Plant, shown: Measurements, daily: Measurements, settings: Settings) -> Check:
    """The balances are charted on `shown`. The fit takes `daily`, unless its samples are too few."""
    record, times, progress = Record(plant, shown), shown.times(), Progress()
    given = record if daily is shown else Record(plant, daily)
    if shown.step > daily.step:
        equations = [charted.equation for charted in checked_equations(record, settings.around)]
        fine, coarse = (option.complete_samples(equations) for option in (gathered(given), record))
        given = given if (fine >= 0.8 * coarse).all() and fine.sum() > 2 * coarse.sum() else record
    fit = fit_errors(given, settings.false_alarm_rate, settings.min_bias, settings.delay == "storage")
    record = fit.record if daily is shown else record
    charts, balances = checked_equations(record, settings.around), list[BalanceCheck]()
    for number, charted in enumerate(charts):
        progress.report("Charting the balances: %d of %d", number + 1, len(charts))
        balances.append(checked_balance(charted, times, settings.delay, settings.k, settings.arl))
    days, told = fit.record.measurements, faults_of(fit, [charted.equation for charted in charts])
    faults = tuple(with_unit_hints(plant, days, fault) for fault in told.values())
    fit_times = days.times()
    sensors = statuses(fit, {suspect.variable for fault in faults for suspect in fault.suspects})
    plausibility = assess_plausibility(given)
    sensors = with_watching_figures(sensors, plausibility)
    periods = list(_fault_periods(fit, shown))
    gaps, still_open = (
        tuple(gaps_of(record, balances, periods, settings.min_bias)),
        open_gaps(record, balances, periods),
    )
    is_known = any(not period.is_news and period.stop == record.length for period in periods)
    moves = days.notes[len(daily.notes) :] if days.step == daily.step else ()
    return Check(
        plant,
        faults,
        sensors,
        tuple(balances),
        tuple(times),
        (
            *shown.notes,
            *moves,
            *chart_notes(record, balances, settings.delay, settings.around),
            *fit_notes(fit),
            *plausibility.notes,
        ),
        settings.false_alarm_rate,
        settings.min_bias,
        background_bias(gaps, len(balances)),
        shown,
        gaps,
        tuple(
            bias_curve(sensor.variable, fit, fit_times)
            for sensor in sensors
            if sensor.checked_until is not None
        ),
        tuple(_cautions(record if shown.step < 1 else fit.record, balances)),
        plant_status(faults, bool(still_open), is_known, sensors, times),
        tuple(still_open),
        plausibility,
        {fault.causes[0]: finding.term.shape for finding, fault in told.items()},
    )


def _cautions(record: Record, balances: Sequence[BalanceCheck]) -> Iterator[str]:
    yield from filter(None, [assumption_sentence(record.measurements)])
    if record.measurements.step <= 1:
        direct = [balance.equation for balance in balances if balance.delay == "none"]
        yield from (lag_sentence(lag, record.measurements.step) for lag in lags(record, direct)[:3])


def _fault_periods(fit: ErrorFit, shown: Measurements) -> Iterator[FaultPeriod]:
    """The known faults and the findings, with the time steps of the charts that they touch."""
    own, charts = fit.record.measurements, shown.days()
    terms = [(term, frozenset(term.cause.sensors), False) for term in fit.known]
    for finding in (finding for finding in fit.findings if finding.excuse in (None, "rest")):
        sensors = finding.sensors if finding.term.cause.is_of_sensors else finding.neighbours
        terms.append((finding.term, frozenset(sensors), not finding.recorded))
    for term, concerned, is_news in terms:
        first, last = own.days()[[term.shape.start, term.shape.stop - 1]]
        start = max(int(np.searchsorted(charts, first, side="right")) - 1, 0)
        yield FaultPeriod(concerned, start, int(np.searchsorted(charts, last + own.step)), is_news)
