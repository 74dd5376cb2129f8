"""The life of a fault's alert: raised on strong evidence, kept on less, and ended only on evidence."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault, Suspect
from plantgraph.watch import constants, wording
from plantgraph.watch.alerts import AlertCause
from plantgraph.watch.logbook import closing_day
from plantgraph.watch.matching import Sightings, adjoins, likeness, matched
from plantgraph.watch.state import State, StoredAlert, StoredSuspect, day_of


@dataclass(frozen=True)
class Morning:
    """The data of this run, from the day `first` to `end`, with the user's false-alarm `rate`.

    `check_until` checks the data up to a day, at a false-alarm rate. `previous` is the last run's state.
    """

    check_until: Callable[[float, float], Check]
    rate: float
    first: float
    end: float
    previous: State

    @cached_property
    def check(self) -> Check:
        return self.check_until(self.end, self.rate)

    def tested_until(self, alert: StoredAlert) -> float:
        """The last day on which its first suspect was tested or, if that is dead, gave a reading."""
        if not alert.suspects:
            return self.end
        name = alert.sensors[0]
        if alert.kind == "dead" and name in self.previous.sensors:
            return self.previous.sensors[name].last
        until = next((sensor.checked_until for sensor in self.check.sensors if sensor.variable == name), None)
        return -math.inf if until is None else day_of(until)

    def is_still_off(self, alert: StoredAlert) -> bool:
        """Whether one of its balances has a gap at the end of the data that no fault accounts for."""
        return alert.kind != "dead" and any(gap.balance in alert.balances for gap in self.check.open_gaps)

    def ended(self, alert: StoredAlert, until: float, text: str) -> StoredAlert:
        return replace(alert, status="ended", until=until, told=self.end, text=text, action="", absent=0.0)


def fault_alerts(alerts: Sequence[StoredAlert], morning: Morning) -> Iterator[StoredAlert]:
    """The alerts as they stand this morning, and then the new ones, whose id is 0."""
    sightings, unmatched = matched(alerts, morning.check)
    for alert in alerts:
        yield (_continued if alert.is_open else _relapsed)(alert, sightings[alert.id], morning)
    previous, news = morning.previous, list[Fault]()
    recent = max(previous.began, min(previous.end, morning.end) - constants.ABSENCE)
    for fault in sorted(unmatched, key=lambda fault: day_of(fault.start)):
        # Next to a fault that was told, it is more often that same fault with other dates.
        adjoining = any(adjoins(alert, fault) for alert in alerts)
        is_recent = fault.current or (day_of(fault.end) >= recent and not adjoining)
        if is_recent and _is_clear(_raised(fault, morning), fault, morning, doubtful=adjoining):
            news.append(fault)
    while news:
        # Several jumps of one sensor are one alert, as they will be tomorrow.
        alert = _raised(news[0], morning)
        sightings, _ = matched([alert], replace(morning.check, faults=tuple(news)))
        pieces = sightings[alert.id].pieces or news[:1]
        yield _updated(alert, pieces, morning)
        news = [fault for fault in news if fault not in pieces]


def _raised(fault: Fault, morning: Morning) -> StoredAlert:
    since = day_of(fault.start)
    blank = StoredAlert(0, "new", fault.kind, since, since, (), "", "", morning.end, morning.first)
    return _updated(blank, [fault], morning)


def _is_clear(alert: StoredAlert, fault: Fault, morning: Morning, *, doubtful: bool = False) -> bool:
    """Whether the fault is still found at the stricter false-alarm rate that its age calls for."""
    days = day_of(fault.end) - day_of(fault.start)
    if not days and not fault.current and fault.causes[0].start == fault.start:
        # Only finer data can tell a fault of a single day from a typo.
        return False
    if fault.chi_square >= constants.BEYOND_DOUBT:
        return True
    is_slow = days > constants.ABSENCE and fault.causes[0].shape == "drift"
    by_age = max(days / constants.FRESH_DAYS, 1) ** constants.AGE_POWER
    strictness = constants.MOST_STRICT if is_slow or doubtful else min(by_age, constants.MOST_STRICT)
    strict = morning.check_until(morning.end, morning.rate / strictness)
    return any(likeness(alert, other, strict) and other.current >= fault.current for other in strict.faults)


def _updated(alert: StoredAlert, pieces: Sequence[Fault], morning: Morning) -> StoredAlert:
    """It began with its first piece, unless that is the edge of the data, and is as large as its last."""
    latest = max(pieces, key=_recency)
    since = min(day_of(piece.start) for piece in pieces)
    if since <= morning.first or _is_out_of_sight(alert, morning):
        since = min(since, alert.since)
    return replace(
        alert,
        kind="change" if (alert.kind, latest.kind) == ("change", "standing") else latest.kind,
        since=since,
        until=day_of(latest.end),
        suspects=tuple(map(_stored, latest.suspects)),
        text=wording.fault_text(morning.check, latest, since),
        action=wording.fault_action(morning.check, latest, since),
        absent=0.0,
        causes=tuple(
            AlertCause(cause.kind, cause.variables, cause.unit, cause.shape, float(cause.probability))
            for cause in latest.causes
        ),
        ratios=tuple(wrong.ratio for wrong in latest.wrong_ratios),
        balances=latest.balances,
    )


def _recency(piece: Fault) -> tuple[bool, float, bool, float]:
    """Of pieces that end together, a cause of several sensors tells the most."""
    return piece.current, day_of(piece.end), len(piece.causes[0].variables) > 1, day_of(piece.start)


def _stored(suspect: Suspect) -> StoredSuspect:
    low, high = suspect.interval
    has_hour = "T" in suspect.start if isinstance(suspect.start, str) else bool(suspect.start % 1)
    return StoredSuspect(
        suspect.variable,
        float(suspect.bias),
        float(max(low, -high, 0)),
        float(suspect.probability),
        day_of(suspect.start) if has_hour else None,
    )


def _is_out_of_sight(alert: StoredAlert, morning: Morning) -> bool:
    """Whether the days before it, against which it showed, have left the data."""
    return alert.kind == "change" and alert.origin < morning.first > alert.since - constants.BASELINE


def _continued(alert: StoredAlert, seen: Sightings, morning: Morning) -> StoredAlert:
    """An open alert, brought up to date or ended."""
    plant, dated = morning.check.plant, morning.previous.dated
    if seen.repair:
        until = day_of(seen.repair.start) - 1
        is_settled = day_of(seen.repair.end) - until >= constants.SETTLING
        return morning.ended(alert, until, wording.over(plant, alert, until, dated)) if is_settled else alert
    if any(piece.current for piece in seen.pieces):
        return _updated(alert, seen.pieces, morning)
    # A short fault that began long after the alert was told says nothing of the alert's own end.
    latest_start = max(alert.told, alert.since, morning.first) + constants.DATE_TOLERANCE
    is_own = any(day_of(piece.start) <= latest_start for piece in seen.pieces)
    end = max(day_of(piece.end) for piece in seen.pieces) if is_own else None
    # On a noisy plant the check may move a fault's end back by months, and forward again the next week.
    has_end = end is not None and end >= alert.until - constants.DATE_TOLERANCE and not alert.relapses
    if has_end:
        alert = _updated(alert, seen.pieces, morning)
    if alert.suspects and plant.sensors.keys().isdisjoint(alert.sensors):
        return morning.ended(alert, alert.until, wording.removed(alert))
    if (closed := closing_day(alert, plant, morning.end)) is not None:
        return morning.ended(alert, closed, wording.closed(plant, alert, closed, dated))
    if morning.is_still_off(alert):
        return replace(alert, absent=0.0)
    if not has_end:
        return _missed(alert, seen, end, morning)
    if morning.tested_until(alert) - alert.until >= constants.SETTLING and morning.end > alert.told:
        return morning.ended(alert, alert.until, wording.over(plant, alert, alert.until, dated))
    return alert


def _missed(alert: StoredAlert, seen: Sightings, end: float | None, morning: Morning) -> StoredAlert:
    """An alert whose fault is not found, or only with a doubtful `end`, ends if that lasts."""
    plant, dated, tested = morning.check.plant, morning.previous.dated, morning.tested_until(alert)
    is_untold = seen.mirror or alert.status == "known" or _is_out_of_sight(alert, morning)
    if (end is None and is_untold) or tested < alert.since:
        return replace(alert, absent=0.0)
    # A missed week, or a run on older data, must not use up all the patience at once.
    days = min(max(morning.end - morning.previous.end, 0), constants.SETTLING)
    is_first_miss = not alert.absent or morning.end == morning.previous.end
    alert = replace(alert, absent=min(alert.absent + days, max(tested - alert.until, 0.0)))
    patience: float = constants.LONGEST_ABSENCE if alert.relapses else constants.ABSENCE
    if end is not None:
        is_over = alert.absent >= patience
        return morning.ended(alert, end, wording.over(plant, alert, end, dated)) if is_over else alert
    patience = max(patience, min((alert.until - alert.since) / 2, constants.LONGEST_ABSENCE))
    if alert.absent >= patience or (is_first_miss and _is_gone(alert, morning)):
        return morning.ended(alert, alert.until, wording.withdrawn(plant, alert, dated))
    return alert


def _is_gone(alert: StoredAlert, morning: Morning) -> bool:
    """Whether the very days that showed it no longer do, because the values or the layout were corrected."""
    day = max(alert.until, alert.told)
    if not morning.first <= day <= morning.end:
        return False
    # At the usual rate, unchanged data gives the same answer as it did then.
    checks = (morning.check_until(day, rate) for rate in (morning.rate, constants.LENIENT_RATE))
    return not any(likeness(alert, fault, check) for check in checks for fault in check.faults)


def _relapsed(alert: StoredAlert, seen: Sightings, morning: Morning) -> StoredAlert:
    """An alert that was called over is news again if its fault goes on after all."""
    current = [piece for piece in seen.pieces if piece.current]
    if current and not seen.repair and morning.end - alert.told >= constants.SETTLING:
        reopened = replace(alert, status="new", told=morning.end, relapses=alert.relapses + 1)
        reopened = _updated(reopened, seen.pieces, morning)
        if _is_clear(reopened, current[0], morning):
            return replace(reopened, text=f"It is not over after all. {reopened.text}")
    return alert
