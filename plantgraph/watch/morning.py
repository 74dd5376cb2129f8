"""One run of the watch: from the data and the last run's memory to the alerts and the next memory."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

from plantgraph.data.measurements import Measurements
from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant
from plantgraph.verdict.check import Check, Settings, checked
from plantgraph.watch import constants
from plantgraph.watch.alerts import STATUSES, Alert, AlertSuspect, Watch
from plantgraph.watch.faults import Morning, followed
from plantgraph.watch.logbook import acknowledged, without_known
from plantgraph.watch.memory import Entry, Memory, time_of
from plantgraph.watch.silence import rhythms, silences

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
    memory: Memory | None,
    clock: Clock,
) -> tuple[Watch, Memory]:
    """With the same data, layout and date as the last run, there is no news and the memory stays as it is."""
    first, end = _first_day(shown, daily), float(daily.days()[-1])
    recent = _between(daily, first, end)
    shown = recent if shown is daily else _between(shown, first, math.inf)
    old = memory or Memory(daily.dated, end, end, end, round(clock.seconds), 0, ())
    if old.dated != daily.dated:
        kinds = ("dates", "day numbers") if old.dated else ("day numbers", "dates")
        raise PlantgraphError(f"The state is of data with {kinds[0]}, and this has {kinds[1]}. Name another.")
    result, seen = checked(plant, shown, recent, settings), without_known(plant, end)

    @cache
    def look(day: float, rate: float) -> Check:
        if seen is plant and (day, rate) == (end, settings.false_alarm_rate):
            return result
        days = _between(recent, first, day)
        steps = days if shown is recent or shown.step < 1 else _between(shown, -math.inf, day)
        return checked(seen, steps, days, replace(settings, false_alarm_rate=rate))

    now = _moved_on(old, end, clock)
    now = replace(now, digest=_digest(result, recent, now.today))
    if now.digest == old.digest:
        return _told(result, old, old), old
    export, sensors = rhythms(plant, recent, old)
    now = replace(now, export=export, sensors=sensors)
    start = float(recent.days()[0])
    morning = Morning(look, settings.false_alarm_rate, start, end, replace(old, sensors=sensors))
    kept = [one for one in old.alerts if one.is_open or one.until >= start - constants.SLACK]
    entries = [
        *followed([one for one in kept if not one.is_silence], morning),
        *silences([one for one in kept if one.is_silence and one.is_open], plant, recent, now),
    ]
    now = _numbered(now, acknowledged(entries, plant, now, start, settings.min_bias))
    stored = tuple(replace(one, status="ongoing") if one.status == "new" else one for one in now.alerts)
    return _told(result, now, old), replace(now, alerts=stored)


def _first_day(shown: Measurements, daily: Measurements) -> float:
    days = daily.days()
    origin = _FIRST_MONDAY if daily.dated else days[0]
    wanted = days[-1] + 1 - max(constants.HISTORY, constants.HISTORY_STEPS * shown.step)
    return float(origin + (wanted - origin) // constants.STRIDE * constants.STRIDE)


def _between(data: Measurements, first: float, last: float) -> Measurements:
    """The steps that touch these days."""
    days = data.days()
    rows = (days + data.step > first) & (days < last + 1)
    parts = [one[rows] if len(one) else one for one in (data.values, data.filled_std, data.extrapolated)]
    return replace(data, values=parts[0], filled_std=parts[1], extrapolated=parts[2])


def _moved_on(old: Memory, end: float, clock: Clock) -> Memory:
    """Today is the last day asked for, or else as long after the data's end as that end has stood still.

    So an export may lag by any steady time, and an old record may be replayed.
    """
    arrived = old.arrived if end == old.end else round(clock.seconds)
    today = end + round((clock.seconds - arrived) / _DAY_SECONDS)
    if clock.last_day is not None and (not old.dated or clock.last_day < clock.seconds / _DAY_SECONDS):
        today = clock.last_day
    return replace(old, end=end, today=max(today, end), arrived=float(arrived))


def _digest(result: Check, daily: Measurements, today: float) -> str:
    events = [replace(one, note="", line=None) for one in result.plant.events]
    given = (result.faults, result.sensors, result.false_alarm_rate, result.min_bias, events, float(today))
    return hashlib.sha256(repr(given).encode() + daily.values.to_numpy().tobytes()).hexdigest()


def _numbered(memory: Memory, entries: Sequence[Entry]) -> Memory:
    fresh = [replace(one, id=memory.count + n) for n, one in enumerate((e for e in entries if not e.id), 1)]
    alerts = sorted([*(one for one in entries if one.id), *fresh], key=lambda one: one.id)
    return replace(memory, count=memory.count + len(fresh), alerts=tuple(alerts))


def _told(result: Check, now: Memory, old: Memory) -> Watch:
    over = {one.id for one in old.alerts if not one.is_open}
    entries = [one for one in now.alerts if one.is_open or one.id not in over]
    alerts = tuple(_alert(one, now.dated) for one in sorted(entries, key=lambda e: STATUSES.index(e.status)))
    return Watch(**{one.name: getattr(result, one.name) for one in fields(result)}, alerts=alerts)


def _alert(entry: Entry, dated: bool) -> Alert:
    suspects = tuple(
        AlertSuspect(one.variable, None if entry.is_silence else one.bias, one.probability)
        for one in entry.suspects
    )
    since, until = time_of(entry.since, dated), time_of(entry.until, dated)
    return Alert(entry.id, entry.status, entry.kind, since, until, suspects, entry.text, entry.action)
