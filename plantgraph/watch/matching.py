"""Which of this morning's faults are which alerts. Dates, sizes and causes all move as data comes in."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault
from plantgraph.watch.constants import DATE_TOLERANCE, REPAIR_REMAINDER
from plantgraph.watch.state import StoredAlert, day_of


@dataclass
class Sightings:
    """What this morning's check shows of one alert.

    `pieces` are the faults that it consists of. Balances show only the jump between two periods, so the check
    may instead find a `mirror`: a fault the other way, until the alert began. Likewise it may find the
    alert's end as a `repair`: a fault the other way, since then.
    """

    pieces: list[Fault] = field(default_factory=list)
    mirror: Fault | None = None
    repair: Fault | None = None


def matched(alerts: Sequence[StoredAlert], check: Check) -> tuple[Mapping[int, Sightings], list[Fault]]:
    """The sightings by the alerts' ids, and the faults that belong to no alert.

    Each alert takes the fault that is most like it, and then the further faults with the same first cause.
    """
    sightings, unmatched = defaultdict[int, Sightings](Sightings), []
    for fault in check.faults:
        if repaired := next((alert for alert in alerts if _is_repair(alert, fault)), None):
            sightings[repaired.id].repair = fault
        elif mirrored := next((alert for alert in alerts if _is_mirror(alert, fault, check)), None):
            sightings[mirrored.id].mirror = fault
        else:
            unmatched.append(fault)
    pairs = [(likeness(alert, fault, check), alert, fault) for alert in alerts for fault in unmatched]
    pairs = sorted((pair for pair in pairs if pair[0] > 0), key=lambda pair: (not pair[1].is_open, -pair[0]))
    for _, alert, fault in pairs:
        if fault in unmatched and not sightings[alert.id].pieces:
            sightings[alert.id].pieces.append(fault)
            unmatched.remove(fault)
    for _, alert, fault in pairs:
        pieces = sightings[alert.id].pieces
        if fault in unmatched and any(_continues(piece, fault) for piece in pieces):
            pieces.append(fault)
            unmatched.remove(fault)
    return sightings, unmatched


def likeness(alert: StoredAlert, fault: Fault, check: Check) -> float:
    """Above 1 if they share a cause and a time, below 1 if they share only balances and a time, and else 0.

    A fault with another cause is the same event only if it was there when the alert was told.
    """
    start, end = day_of(fault.start), day_of(fault.end)
    apart = abs(start - max(alert.since, day_of(check.time[0])))
    earliest, latest = map(day_of, fault.start_interval)
    same_start = apart <= DATE_TOLERANCE or earliest <= alert.since <= latest
    if end < alert.since or (not alert.is_open and start > alert.until + DATE_TOLERANCE):
        return 0.0
    dead = fault.kind == "dead", alert.kind == "dead"
    if any(dead) and not all(dead) and not (same_start and alert.is_open):
        return 0.0
    nearness = 1 / (2 + apart / DATE_TOLERANCE)
    if shared := _shared_probability(alert, fault, any_sign=any(dead)):
        return 1 + shared + nearness
    if all(dead):
        return 0.0
    overlaps = fault.current or end > alert.since + DATE_TOLERANCE
    began_before = overlaps and start <= min(alert.told, alert.until) - DATE_TOLERANCE
    was_there = (same_start and alert.is_open) or began_before
    return nearness if was_there and _shares_balances(alert, fault, check) else 0.0


def _shared_probability(alert: StoredAlert, fault: Fault, *, any_sign: bool) -> float:
    """Summed over the sensors, units and ratios that both suspect."""
    of_sensors = (
        max(min(old.probability, new.probability), 1e-6)
        for old in alert.suspects
        for new in fault.suspects
        if old.variable == new.variable and (old.bias * new.bias > 0 or any_sign)
    )
    same_ratio = any(wrong.ratio in alert.ratios for wrong in fault.wrong_ratios)
    of_layout = (
        min(old.probability, new.probability)
        for old in alert.causes[:1]
        for new in fault.causes
        if old.kind == new.kind and (same_ratio if old.kind == "ratio" else old.unit and old.unit == new.unit)
    )
    return sum(of_sensors) + sum(of_layout)


def _shares_balances(alert: StoredAlert, fault: Fault, check: Check) -> bool:
    """An open alert whose sensors have all been renamed may be in any balance."""
    variables = {
        name for balance in check.balances if balance.id in fault.balances for name in balance.variables
    }
    is_renamed = alert.is_open and alert.suspects and check.plant.sensors.keys().isdisjoint(alert.sensors)
    return bool(is_renamed or variables & {*alert.sensors} or {*alert.balances} & {*fault.balances})


def adjoins(alert: StoredAlert, fault: Fault) -> bool:
    """Whether its first cause is one of the alert's, and the two periods meet or nearly do."""
    apart = max(day_of(fault.start) - alert.until, alert.since - day_of(fault.end))
    name, _ = _first_cause(fault)
    return apart <= DATE_TOLERANCE and fault.kind != "dead" and name in (*alert.sensors, *alert.places)


def _first_cause(fault: Fault) -> tuple[str, bool]:
    """Its sensor, unit or ratio, and for a sensor whether that reads too high."""
    cause = fault.causes[0]
    if cause.variables and fault.suspects:
        return fault.suspects[0].variable, fault.suspects[0].bias > 0
    return cause.unit or "".join(wrong.ratio for wrong in fault.wrong_ratios[:1]), True


def _continues(piece: Fault, fault: Fault) -> bool:
    """Whether they have one first cause, or one is a shared cause that holds a suspect of the other."""
    same_start = abs(day_of(piece.start) - day_of(fault.start)) <= DATE_TOLERANCE
    is_part = any(
        whole.causes[0].variables[1:]
        and part.suspects
        and part.suspects[0].variable in whole.causes[0].variables
        for whole, part in ((piece, fault), (fault, piece))
    )
    return _first_cause(piece) == _first_cause(fault) or (same_start and is_part)


def _undoes(alert: StoredAlert, fault: Fault) -> bool:
    """Whether the fault is a jump of the alert's first suspect that takes its bias away."""
    if "dead" in (alert.kind, fault.kind) or not alert.suspects:
        return False
    old = alert.suspects[0]
    for new in fault.suspects:
        if new.variable == old.variable and new.change * old.bias < 0 and min(old.bias, new.change) > -1:
            size, doubt = math.log1p(old.bias), (new.interval[1] - new.interval[0]) / 2 / (1 + new.bias)
            return abs(size + math.log1p(new.change)) <= max(REPAIR_REMAINDER * abs(size), doubt)
    return False


def _is_repair(alert: StoredAlert, fault: Fault) -> bool:
    start = day_of(fault.start)
    in_time = start > alert.since if alert.is_open else abs(start - alert.until) <= DATE_TOLERANCE
    return in_time and _undoes(alert, fault)


def _is_mirror(alert: StoredAlert, fault: Fault, check: Check) -> bool:
    is_before = fault.start == check.time[0] and abs(day_of(fault.end) - alert.since) <= DATE_TOLERANCE
    return is_before and not fault.current and _undoes(alert, fault)
