"""The result of `check`: the balances one by one, and the diagnosis from all of them together."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck, checked_balance, checked_equations
from plantgraph.control_charts.lags import lag_sentence, lags
from plantgraph.control_charts.residuals import RETENTION_COVERAGE, Delay
from plantgraph.data.measurements import Measurements
from plantgraph.diagnosis.constants import LEAST_SAMPLES
from plantgraph.diagnosis.results import BiasCurve, Fault, SensorCheck, Time
from plantgraph.diagnosis.shapes import Gain
from plantgraph.diagnosis.verdict import diagnose
from plantgraph.layout.model import WATER, Plant
from plantgraph.progress import Progress
from plantgraph.prose import counted, listed
from plantgraph.records.record import Record
from plantgraph.records.rounds import gathered
from plantgraph.results import Result, frame
from plantgraph.tanks.content import tanks_in
from plantgraph.verdict.gaps import Gap, background_bias, gaps_of
from plantgraph.verdict.wording import (
    fault_sentence,
    gap_sentences,
    known_sentence,
    overall_sentence,
    suspect_lines,
)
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

    def summary(self) -> str:
        lines = [overall_sentence(self.plant, self.faults, self.sensors, self.time), *self.cautions]
        for fault in self.faults:
            lines += filter(None, [unit_sentence(self._measurements, fault)])
            options = "; ".join(suspect_lines(fault))
            lines.append(fault_sentence(self.plant, fault, self.time) + f" {options}." * bool(options))
        return "\n".join(lines + gap_sentences(self.gaps, self.balances, self.background_bias))

    def to_dict(self) -> dict[str, Any]:
        return {
            "faults": [asdict(fault) for fault in self.faults],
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
            one.variable: {"bias": one.bias, "start": fault.start, "end": fault.end}
            for fault in reversed(self.faults)
            for one in fault.suspects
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
    """The balances are charted on `shown`. The diagnosis takes `daily`, unless its samples are too few."""
    record, times, progress = Record(plant, shown), shown.times(), Progress()
    charted = checked_equations(record, settings.around)
    equations = [one.equation for one in charted]
    by_day = gathered(record if daily is shown else Record(plant, daily), equations)
    if daily is shown and by_day is not record:
        record, charted = by_day, checked_equations(by_day, settings.around)
    elif shown.step > daily.step:
        fine, coarse = (one.complete_samples(equations) for one in (by_day, record))
        by_day = by_day if (fine >= 0.8 * coarse).all() and fine.sum() > 2 * coarse.sum() else record
    balances = []
    for number, one in enumerate(charted):
        progress.report("Charting the balances: %d of %d", number + 1, len(charted))
        balances.append(checked_balance(one, times, settings.delay, settings.k, settings.arl))
    found = diagnose(
        by_day, equations, settings.false_alarm_rate, settings.min_bias, settings.delay == "storage"
    )
    days = by_day.measurements
    faults = [_on_steps(fault, days, shown) for fault in (*found.known, *found.found)]
    gaps = tuple(gaps_of(record, balances, faults, settings.min_bias))
    moves = days.notes[len(daily.notes) :] if days.step == daily.step else ()
    known = (known_sentence(fault, days.times()) for fault in found.known)
    notes = (*shown.notes, *moves, *_notes(record, balances, settings), *known, *found.notes)
    limits = (settings.false_alarm_rate, settings.min_bias, background_bias(gaps, len(balances)))
    charts = (tuple(balances), tuple(times))
    told = tuple(with_unit_hints(plant, days, fault) for fault in found.faults)
    cautions = tuple(_cautions(record if shown.step < 1 else by_day, balances))
    return Check(plant, told, found.sensors, *charts, notes, *limits, shown, gaps, found.curves, cautions)


def _cautions(record: Record, balances: Sequence[BalanceCheck]) -> Iterator[str]:
    yield from filter(None, [assumption_sentence(record.measurements)])
    if record.measurements.step <= 1:
        direct = [one.equation for one in balances if one.delay == "none"]
        yield from (lag_sentence(lag, record.measurements.step) for lag in lags(record, direct)[:3])


def _on_steps(fault: Gain, own: Measurements, other: Measurements) -> Gain:
    """With the steps of another grid that it touches."""
    first, last = own.days()[[fault.start, fault.stop - 1]]
    start = int(np.searchsorted(other.days(), first, side="right")) - 1
    return Gain(fault.sensor, max(start, 0), int(np.searchsorted(other.days(), last + own.step)))


def _notes(record: Record, balances: Sequence[BalanceCheck], settings: Settings) -> Iterator[str]:
    plant = record.plant
    if empty := [name for name in record.layout.sensors if name not in record.present | record.storage]:
        yield f"Taken as not measured, for lack of any value: {listed(empty, most=8)}."
    if neglected := [name for name, stream in plant.streams.items() if stream.negligible]:
        yield f"Left out of the balances as negligible: {listed(neglected, most=8)}."
    if settings.delay == "storage" and (zeros := sorted(record.zeroed(stored=True))):
        yield f"Taken as zero, or from volume and concentration, for lack of values: {listed(zeros, most=8)}."
    if starved := [one.name for one in balances if one.samples < LEAST_SAMPLES <= record.length / 30]:
        hint = " If their samples are weeks apart, try --per month." * (record.measurements.step < 28)
        yield f"Too few complete samples for {listed(starved, most=3)}.{hint}"
    if settings.around and not any(set(one.equation.units) == set(settings.around) for one in balances):
        yield f"No further balance can be drawn around exactly {listed(settings.around)}."
    if settings.delay in ("storage", "retention") and all(one.delay == "none" for one in balances):
        needs = (
            "a volume and a slow_outlet" if settings.delay == "retention" else "a storage stream, or a volume"
        )
        yield f"No balance has the delay mode {settings.delay}, which needs data of a unit with {needs}."
    bridged = []
    for one in balances:
        slow = one.equation.substance != WATER and any(t.slow_outlet for t in tanks_in(plant, one.equation))
        if (
            one.delay != "none"
            and any(np.isnan(record.measurements.series(n)).any() for n in one.variables)
            and (one.delay == "retention" or one._modes["none"].batchwise)
        ):
            bridged.append(one.name)
        lacking = "retention" not in one._modes or one._modes["retention"].coverage < RETENTION_COVERAGE
        if slow and lacking and one.delay == "none" and settings.delay in (None, "retention"):
            why = (
                "its inputs have too many gaps"
                if "retention" in one._modes
                else "no slow outlet with data leaves it"
            )
            yield f"{one.name} is charted without retention: {why}."
        if skipped := one._modes[one.delay].degenerate:
            cause = listed(one.equation.degenerates, "or") or "it divides by nearly zero"
            yield f"{one.name}: {counted(skipped, 'step')} skipped, on which {cause}."
        if wild := one._modes[one.delay].wild:
            yield f"{one.name}: {counted(wild, 'step')} skipped, with one side many times its usual size."
    if bridged:
        yield f"For the charts of {listed(bridged, most=3)}, the tank's inputs are interpolated."
