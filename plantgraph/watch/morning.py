"""One run of the watch: from the data and the last run's state to the alerts and the next state."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.verdict.check import Check, Settings, checked
from plantgraph.watch import constants
from plantgraph.watch.alerts import STATUSES, Alert, AlertSuspect, Watch
from plantgraph.watch.faults import Morning, fault_alerts
from plantgraph.watch.identity import excerpts_of
from plantgraph.watch.logbook import acknowledged, without_known
from plantgraph.watch.silence import rhythms, silence_alerts
from plantgraph.watch.state import State, StoredAlert, moment_of, time_of

_DAY_SECONDS = 86_400
_FIRST_MONDAY = 4


@dataclass(frozen=True)
class Clock:
    """The Unix time, and the last day that was asked for, if one was."""

    seconds: float
    last_day: float | None = None


def watched(
    plant: Plant,
    shown: Measurements,
    daily: Measurements,
    settings: Settings,
    state: State | None,
    clock: Clock,
) -> tuple[Watch, State]:
    """With the same data, layout and date as the last run, there is no news and the state stays as it is."""
    first, end = _first_day(shown, daily), float(daily.days()[-1])
    recent = _between(daily, first, end)
    shown = recent if shown is daily else _between(shown, first, math.inf)
    previous = state or State(daily.dated, end, end, end, round(clock.seconds), 0, ())
    result, unacknowledged = checked(plant, shown, recent, settings), without_known(plant, end)

    @cache
    def check_until(day: float, rate: float) -> Check:
        if unacknowledged is plant and (day, rate) == (end, settings.false_alarm_rate):
            return result
        days = _between(recent, first, day)
        steps = days if shown is recent or shown.step < 1 else _between(shown, -math.inf, day)
        return checked(unacknowledged, steps, days, replace(settings, false_alarm_rate=rate))

    state = _moved_on(previous, end, clock)
    state = replace(state, digest=_digest(result, recent, state.today))
    if state.digest == previous.digest:
        return _with_alerts(result, previous, previous), previous
    export, sensors = rhythms(plant, recent, previous)
    state = replace(
        state, export=export, sensors=sensors, plant=plant.name, excerpts=excerpts_of(plant, recent)
    )
    start = float(recent.days()[0])
    morning = Morning(check_until, settings.false_alarm_rate, start, end, replace(previous, sensors=sensors))
    kept = [
        alert for alert in previous.alerts if alert.is_open or alert.until >= start - constants.DATE_TOLERANCE
    ]
    alerts = [
        *fault_alerts([alert for alert in kept if not alert.is_silence], morning),
        *silence_alerts(
            [alert for alert in kept if alert.is_silence and alert.is_open], plant, recent, state
        ),
    ]
    state = _numbered(state, acknowledged(alerts, plant, state, start, settings.min_bias))
    told = tuple(
        replace(alert, status="ongoing") if alert.status == "new" else alert for alert in state.alerts
    )
    return _with_alerts(result, state, previous), replace(state, alerts=told)


def _first_day(shown: Measurements, daily: Measurements) -> float:
    """Of the period to examine."""
    days = daily.days()
    origin = _FIRST_MONDAY if daily.dated else days[0]
    wanted = days[-1] + 1 - max(constants.HISTORY, constants.HISTORY_STEPS * shown.step)
    return float(origin + (wanted - origin) // constants.STRIDE * constants.STRIDE)


def _between(data: Measurements, first: float, last: float) -> Measurements:
    """The time steps that touch these days."""
    days = data.days()
    rows = (days + data.step > first) & (days < last + 1)
    values, filled_std, extrapolated = (
        frame[rows] if len(frame) else frame for frame in (data.values, data.filled_std, data.extrapolated)
    )
    return replace(data, values=values, filled_std=filled_std, extrapolated=extrapolated)


def _moved_on(previous: State, end: float, clock: Clock) -> State:
    """Today is the last day asked for, or else as long after the data's end as that end has stood still.

    So an export may lag by any steady time, and an old record may be replayed.
    """
    arrived = previous.arrived if end == previous.end else round(clock.seconds)
    today = end + round((clock.seconds - arrived) / _DAY_SECONDS)
    if clock.last_day is not None and (not previous.dated or clock.last_day < clock.seconds / _DAY_SECONDS):
        today = clock.last_day
    return replace(previous, end=end, today=max(today, end), arrived=float(arrived))


def _digest(result: Check, daily: Measurements, today: float) -> str:
    """A hash of all that the alerts depend on."""
    events = [replace(event, note="", line=None) for event in result.plant.events]
    given = (result.faults, result.sensors, result.false_alarm_rate, result.min_bias, events, float(today))
    return hashlib.sha256(repr(given).encode() + daily.values.to_numpy().tobytes()).hexdigest()


def _numbered(state: State, alerts: Sequence[StoredAlert]) -> State:
    """With these alerts, of which the new ones get their ids."""
    unnumbered = (alert for alert in alerts if not alert.id)
    new = [replace(alert, id=number) for number, alert in enumerate(unnumbered, state.count + 1)]
    old = sorted((alert for alert in alerts if alert.id), key=lambda alert: alert.id)
    return replace(state, count=state.count + len(new), alerts=(*old, *new))


def _with_alerts(result: Check, state: State, previous: State) -> Watch:
    """The open alerts, and those that have ended since the `previous` run."""
    long_over = {alert.id for alert in previous.alerts if not alert.is_open}
    listed = [alert for alert in state.alerts if alert.is_open or alert.id not in long_over]
    listed.sort(key=lambda alert: STATUSES.index(alert.status))
    verdict = {field.name: getattr(result, field.name) for field in fields(result)}
    return Watch(**verdict, alerts=tuple(_public(alert, state.dated) for alert in listed))


def _public(alert: StoredAlert, dated: bool) -> Alert:
    suspects = tuple(
        AlertSuspect(
            suspect.variable,
            None if alert.is_silence else suspect.bias,
            suspect.probability,
            None if suspect.onset is None else moment_of(suspect.onset, dated),
        )
        for suspect in alert.suspects
    )
    since, until = time_of(alert.since, dated), time_of(alert.until, dated)
    return Alert(
        alert.id, alert.status, alert.kind, since, until, suspects, alert.text, alert.action, alert.causes
    )
