"""Which of this morning's faults are which alerts. Dates, sizes and suspects all move as data comes in."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault
from plantgraph.watch.constants import REMAINDER, SLACK
from plantgraph.watch.memory import Entry, day_of


@dataclass
class Sightings:
    """The `pieces` of an alert's fault. A step shows no more than a difference, so it may be found as its
    `mirror`, a fault the other way until it began; and its end as a `repair`, a fault the other way since.
    """

    pieces: list[Fault] = field(default_factory=list)
    mirror: Fault | None = None
    repair: Fault | None = None


def matched(entries: Sequence[Entry], check: Check) -> tuple[Mapping[int, Sightings], list[Fault]]:
    """By the alerts' ids, and the faults that belong to none.

    Each alert takes the fault that is most like it, and then the further steps of its first suspect.
    """
    found, left = defaultdict[int, Sightings](Sightings), []
    for fault in check.faults:
        if entry := next((one for one in entries if _is_repair(one, fault)), None):
            found[entry.id].repair = fault
        elif entry := next((one for one in entries if _is_mirror(one, fault, check)), None):
            found[entry.id].mirror = fault
        else:
            left.append(fault)
    pairs = [(likeness(entry, fault, check), entry, fault) for entry in entries for fault in left]
    for score, entry, fault in sorted(pairs, key=lambda pair: -pair[0]):
        if score > 0 and fault in left and not found[entry.id].pieces:
            found[entry.id].pieces.append(fault)
            left.remove(fault)
    for score, entry, fault in pairs:
        pieces = found[entry.id].pieces
        if score > 0 and fault in left and any(_lead(one) == _lead(fault) for one in pieces):
            pieces.append(fault)
            left.remove(fault)
    return found, left


def likeness(entry: Entry, fault: Fault, check: Check) -> float:
    """Above 1 for a common suspect at the same time, below 1 for a neighbour from the same date, else 0."""
    start, end = day_of(fault.start), day_of(fault.end)
    apart = abs(start - max(entry.since, day_of(check.time[0])))
    together = apart <= SLACK or day_of(fault.start_interval[0]) <= entry.since <= day_of(
        fault.start_interval[1]
    )
    if end < entry.since or (not entry.is_open and start > entry.until + SLACK):
        return 0.0
    dead = fault.kind == "dead", entry.kind == "dead"
    if any(dead) and not all(dead) and not (together and entry.is_open):
        return 0.0
    nearness = 1 / (2 + apart / SLACK)
    shares = [
        min(old.probability, new.probability)
        for old in entry.suspects
        for new in fault.suspects
        if old.variable == new.variable and (old.bias * new.bias > 0 or any(dead))
    ]
    if shares:
        return 1 + sum(shares) + nearness
    variables = {name for one in check.balances if one.id in fault.balances for name in one.variables}
    renamed = not any(name in check.plant.sensors for name in entry.names)
    neighbours = entry.is_open and (renamed or not variables.isdisjoint(entry.names)) and not all(dead)
    return nearness if together and neighbours else 0.0


def adjoins(entry: Entry, fault: Fault) -> bool:
    """Its first suspect is one of the alert's, and the two periods meet or nearly do."""
    apart = max(day_of(fault.start) - entry.until, entry.since - day_of(fault.end))
    return apart <= SLACK and fault.kind != "dead" and any(name in entry.names for name, _ in _lead(fault))


def _lead(fault: Fault) -> list[tuple[str, bool]]:
    return [(one.variable, one.bias > 0) for one in fault.suspects[:1]]


def _undoes(entry: Entry, fault: Fault) -> bool:
    if "dead" in (entry.kind, fault.kind) or not entry.suspects:
        return False
    old = entry.suspects[0]
    for new in (one for one in fault.suspects if one.variable == old.variable and one.change * old.bias < 0):
        if min(old.bias, new.change) > -1:
            size, doubt = math.log1p(old.bias), (new.interval[1] - new.interval[0]) / 2 / (1 + new.bias)
            return abs(size + math.log1p(new.change)) <= max(REMAINDER * abs(size), doubt)
    return False


def _is_repair(entry: Entry, fault: Fault) -> bool:
    start = day_of(fault.start)
    in_time = start > entry.since if entry.is_open else abs(start - entry.until) <= SLACK
    return in_time and _undoes(entry, fault)


def _is_mirror(entry: Entry, fault: Fault, check: Check) -> bool:
    before = fault.start == check.time[0] and abs(day_of(fault.end) - entry.since) <= SLACK
    return before and not fault.current and _undoes(entry, fault)
