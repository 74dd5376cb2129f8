"""The life of a fault's alert: raised on strict evidence, kept on less, and ended only on evidence."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault
from plantgraph.watch import constants, wording
from plantgraph.watch.logbook import closing_day
from plantgraph.watch.matching import Sightings, adjoins, likeness, matched
from plantgraph.watch.memory import Entry, Memory, Named, day_of


@dataclass(frozen=True)
class Morning:
    """`look` checks the data up to a day, at a false-alarm rate. The data runs from `first` to `end`."""

    look: Callable[[float, float], Check]
    rate: float
    first: float
    end: float
    memory: Memory

    @cached_property
    def usual(self) -> Check:
        return self.look(self.end, self.rate)

    def tested_until(self, entry: Entry) -> float:
        """The last day on which its first suspect was tested or, if that is dead, gave a reading."""
        if not entry.suspects:
            return self.end
        name = entry.names[0]
        if entry.kind == "dead" and name in self.memory.sensors:
            return self.memory.sensors[name].last
        until = next((one.checked_until for one in self.usual.sensors if one.variable == name), None)
        return -float("inf") if until is None else day_of(until)

    def ended(self, entry: Entry, until: float, text: str) -> Entry:
        return replace(entry, status="ended", until=until, told=self.end, text=text, action="", absent=0.0)


def followed(entries: Sequence[Entry], morning: Morning) -> Iterator[Entry]:
    """The alerts as they stand this morning, and then the new ones, whose id is 0."""
    sightings, strangers = matched(entries, morning.usual)
    for entry in entries:
        yield (_continued if entry.is_open else _relapsed)(entry, sightings[entry.id], morning)
    memory, raised = morning.memory, list[Fault]()
    recent = max(memory.began, min(memory.end, morning.end) - constants.DOUBT)
    for fault in sorted(strangers, key=lambda one: day_of(one.start)):
        entry = _raised(fault, morning)
        # Next to a fault that was told, it is more often that same one cut up anew.
        adjoining = any(adjoins(one, fault) for one in entries)
        is_news = fault.current or (entry.until >= recent and not adjoining)
        if is_news and _is_clear(entry, fault, morning, adjoining):
            raised.append(fault)
    while raised:
        # Several steps of one sensor are one alert, as they will be tomorrow.
        entry = _raised(raised[0], morning)
        own = matched([entry], replace(morning.usual, faults=tuple(raised)))[0][0].pieces or raised[:1]
        yield _refined(entry, own, morning)
        raised = [one for one in raised if one not in own]


def _raised(fault: Fault, morning: Morning) -> Entry:
    since = day_of(fault.start)
    blank = Entry(0, "new", fault.kind, since, since, (), "", "", morning.end, morning.first)
    return _refined(blank, [fault], morning)


def _is_clear(entry: Entry, fault: Fault, morning: Morning, doubtful: bool = False) -> bool:
    """What is over after a single day cannot be told from a typo."""
    days = day_of(fault.end) - day_of(fault.start)
    if not days and not fault.current:
        return False
    slow = days > constants.DOUBT and any(one.shape == "drift" for one in fault.suspects[:1])
    looks = (
        constants.LOOKS
        if slow or doubtful
        else min(max(days / constants.FRESH, 1) ** constants.AGEING, constants.LOOKS)
    )
    strict = morning.look(morning.end, morning.rate / looks)
    return any(likeness(entry, one, strict) and one.current >= fault.current for one in strict.faults)


def _refined(entry: Entry, pieces: Sequence[Fault], morning: Morning) -> Entry:
    """It began with its first piece, unless that is the edge of the data, and is as large as its last."""
    latest = max(pieces, key=lambda one: (one.current, day_of(one.end), day_of(one.start)))
    since = min(day_of(one.start) for one in pieces)
    if since <= morning.first or _is_out_of_sight(entry, morning):
        since = min(since, entry.since)
    suspects = tuple(
        Named(one.variable, float(one.bias), _least(one.interval), float(one.probability))
        for one in latest.suspects
    )
    return replace(
        entry,
        kind="change" if (entry.kind, latest.kind) == ("change", "standing") else latest.kind,
        since=since,
        until=day_of(latest.end),
        suspects=suspects,
        text=wording.fault_text(morning.usual, latest, since),
        action=wording.fault_action(morning.usual, latest, since),
        absent=0.0,
    )


def _least(interval: tuple[float, float]) -> float:
    return float(max(interval[0], -interval[1], 0))


def _is_out_of_sight(entry: Entry, morning: Morning) -> bool:
    """The days before it, against which it showed, have left the data."""
    return entry.kind == "change" and entry.origin < morning.first > entry.since - constants.BASELINE


def _continued(entry: Entry, seen: Sightings, morning: Morning) -> Entry:
    plant, dated = morning.usual.plant, morning.memory.dated
    if seen.repair:
        until = day_of(seen.repair.start) - 1
        settled = day_of(seen.repair.end) - until >= constants.SETTLING
        return morning.ended(entry, until, wording.over(plant, entry, until, dated)) if settled else entry
    if seen.pieces:
        entry = _refined(entry, seen.pieces, morning)
        if any(one.current for one in seen.pieces):
            return entry
    if entry.suspects and not any(name in plant.sensors for name in entry.names):
        return morning.ended(entry, entry.until, wording.removed(entry))
    if (closed := closing_day(entry, plant, morning.end)) is not None:
        return morning.ended(entry, closed, wording.closed(plant, entry, closed, dated))
    tested = morning.tested_until(entry)
    if seen.pieces:
        if tested - entry.until >= constants.SETTLING and morning.end > entry.told:
            return morning.ended(entry, entry.until, wording.over(plant, entry, entry.until, dated))
        return entry
    if seen.mirror or entry.status == "known" or _is_out_of_sight(entry, morning) or tested < entry.since:
        return replace(entry, absent=0.0)
    # A missed week, or a look at the past, must not use up all the patience at once.
    days = min(max(morning.end - morning.memory.end, 0), constants.SETTLING)
    entry = replace(entry, absent=min(entry.absent + days, max(tested - entry.until, 0.0)))
    if entry.absent >= constants.DOUBT or _is_gone(entry, morning):
        return morning.ended(entry, entry.until, wording.withdrawn(plant, entry, dated))
    return entry


def _is_gone(entry: Entry, morning: Morning) -> bool:
    """The very days that showed it no longer do: values were corrected, or the layout was."""
    day = max(entry.until, entry.told)
    if not morning.first <= day <= morning.end:
        return False
    then = morning.look(day, constants.LENIENT)
    return not any(likeness(entry, one, then) for one in then.faults)


def _relapsed(entry: Entry, seen: Sightings, morning: Morning) -> Entry:
    """An alert that was called over is news again if its fault goes on after all."""
    lasting = [one for one in seen.pieces if one.current]
    if lasting and not seen.repair and morning.end - entry.told >= constants.SETTLING:
        again = _refined(replace(entry, status="new", told=morning.end), seen.pieces, morning)
        if _is_clear(again, lasting[0], morning):
            return replace(again, text=f"It is not over after all. {again.text}")
    return entry
