"""The findings of the hours joined with those of the daily fit, so that one event stays one finding."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.causes.base import Cause
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.hours.episodes import Episode, episodes
from plantgraph.diagnosis.hours.gaps import HourlyGaps, hourly_gaps
from plantgraph.diagnosis.hours.suspects import DEAD, finding_of
from plantgraph.diagnosis.hours.timetable import Timetable, timetables
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.by_hour import ByHour
from plantgraph.diagnosis.shapes.intermittent import Intermittent
from plantgraph.diagnosis.shapes.part_of_day import PartOfDay
from plantgraph.diagnosis.shapes.stuck import Stuck
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import nan_mean, repeats
from plantgraph.records.record import Record

# The daily fit may misdate a jump by so many days.
_NEAR_DAYS = 3
# Of a fault that is longer, the daily fit knows the cause better, as it also has the laboratory's balances.
_SHORT_DAYS = 14
# A logged reading that stays exactly the same for so many hours is stuck, if a balance is off meanwhile.
_FROZEN_HOURS = 6
# The scan of one balance amounts to so many independent tests in a year.
_TESTS = 1500
# The tails of a real plant's gaps are no lighter than those of Student's t with so many degrees of freedom.
_MOST_FREEDOM = 15


def with_hours(
    daily: Sequence[Finding], known: Sequence[ErrorTerm], record: Record, false_alarm_rate: float
) -> list[Finding]:
    """The `daily` findings, dated to the hour or replaced where the hours tell more, and those that only
    the hours show. Without hourly readings they stay as they are.
    """
    findings = list(daily)
    for gaps in hourly_gaps(record):
        limit, usable = _alarm_limit(gaps, false_alarm_rate), gaps.gaps.copy()
        for timetable in timetables(gaps, limit):
            shape_of = partial(_by_hour, gaps, timetable, record.length)
            if (finding := finding_of(gaps, timetable.signal, shape_of)) and _is_own(finding, gaps):
                findings = [other for other in findings if not _is_daily_effect(other, finding)] + [finding]
            rows = gaps.patch.residuals_of(finding.term.cause.members) if finding else ()
            for balance in rows:
                usable[timetable.signal.hours, balance] = np.nan
        fresh = []
        for episode in episodes(gaps, usable, limit):
            finding = _of_episode(gaps, episode, record.length)
            if finding is None or not _is_own(finding, gaps) or _is_storable(gaps, episode):
                continue
            if any(_explains(term, finding) for term in known if finding.neighbours & {*term.cause.members}):
                continue
            frozen = _frozen(gaps, episode, finding, record.length)
            finding = frozen or finding
            related = (other for other in findings if _are_related(other, finding))
            if same := next((other for other in related if _explains(other.term, finding)), None):
                findings[findings.index(same)] = _refined(same, finding)
            elif frozen:
                findings.append(frozen)
            else:
                fresh.append((episode, finding))
        findings += _repeats_joined(gaps, fresh, record.length)
    return findings


def _alarm_limit(gaps: HourlyGaps, false_alarm_rate: float) -> float:
    """In standard errors, by Bonferroni's rule for a year of tests."""
    from scipy.special import stdtrit

    freedom = min(len(gaps.gaps) - 1, _MOST_FREEDOM)
    return -float(stdtrit(freedom, false_alarm_rate / (2 * _TESTS * len(gaps.patch.rows))))


def _on_record(gaps: HourlyGaps, shares: Array, length: int) -> Array:
    return np.pad(shares, (gaps.first_day, length - gaps.first_day - len(shares)), mode="edge")


def _by_hour(
    gaps: HourlyGaps, timetable: Timetable, length: int, cause: Cause, size: float, shares: Array
) -> Shape:
    """One that is there from the first hourly reading is taken to be as old as the record."""
    start = gaps.first_day + timetable.start if timetable.start else 0
    stop = length if timetable.goes_on else gaps.first_day + timetable.stop
    hours = gaps.clock(timetable.first), gaps.clock(timetable.first + timetable.length)
    return ByHour(start, stop, _on_record(gaps, shares, length), hours)


def _of_episode(gaps: HourlyGaps, episode: Episode, length: int) -> Finding | None:
    start = gaps.first_day + episode.start // 24
    stop = length if episode.goes_on else gaps.first_day + (episode.stop - 1) // 24 + 1

    def shape_of(cause: Cause, size: float, shares: Array) -> Shape:
        if cause.is_of_sensors and size < DEAD - 1:
            return Stuck(start, stop)
        return PartOfDay(start, stop, _on_record(gaps, shares, length))

    finding = finding_of(gaps, episode.signal, shape_of)
    return finding and replace(finding, onset=gaps.time(episode.start), is_over=not episode.goes_on)


def _frozen(gaps: HourlyGaps, episode: Episode, finding: Finding, length: int) -> Finding | None:
    """A suspect is stuck if it repeats one value during the episode, and seldom does so otherwise."""
    for candidate in (candidate for candidate in finding.candidates if candidate.term.cause.is_of_sensors):
        ((name, bias),) = candidate.sizes.items()
        readings = gaps.readings(name).ravel()
        stretches = repeats(readings, _FROZEN_HOURS).tolist()
        for start, stop in stretches:
            is_during = (
                min(stop, episode.stop) - max(start, episode.start) > (episode.stop - episode.start) / 2
            )
            if is_during and readings[start] and len(stretches) <= len(gaps.gaps) / constants.WINDOW_DAYS:
                goes_on = not np.isfinite(readings[stop:]).any()
                shape = Stuck(
                    gaps.first_day + start // 24, length if goes_on else gaps.first_day + (stop - 1) // 24 + 1
                )
                stuck = Finding.of_failures(
                    [Candidate.of_failure(name, shape, bias, abs(bias))], finding.chi_square
                )
                return replace(stuck, onset=gaps.time(start), is_over=not goes_on)
    return None


def _is_own(finding: Finding, gaps: HourlyGaps) -> bool:
    """Patches overlap, and each tells only what concerns its own sensors."""
    return not {*(finding.term.cause.sensors or sorted(finding.neighbours)[:1])}.isdisjoint(gaps.patch.own)


def _is_storable(gaps: HourlyGaps, episode: Episode) -> bool:
    """Whether, in each balance that shows it, tanks without a level could have taken up that much water."""
    signal = episode.signal
    volumes = np.abs(signal.shifts) * np.nansum(gaps.throughputs[signal.hours], axis=0) / 24
    shown = np.flatnonzero(np.abs(signal.shifts) >= abs(signal.shifts[signal.balance]) / 3)
    return all(volumes[balance] < gaps.buffer_volume(gaps.patch.rows[balance]) for balance in shown)


def _are_related(daily: Finding, hourly: Finding) -> bool:
    return not (daily.sensors or daily.neighbours).isdisjoint(hourly.sensors or hourly.neighbours)


def _is_daily_effect(daily: Finding, by_hour: Finding) -> bool:
    """Whether it is the small gain that an error at certain hours makes of the daily means, or its mirror."""
    shape, other = by_hour.term.shape, daily.term.shape
    near = constants.SAME_DATE_DAYS
    is_mirror = abs(other.stop - shape.start) <= near or abs(other.start - shape.stop) <= near
    if (
        not _are_related(daily, by_hour)
        or not other.is_correctable
        or not (other.overlap(shape) or is_mirror)
    ):
        return False
    rivals = [c.term for c in by_hour.candidates if c.term.cause == daily.term.cause] or [by_hour.term]
    share = float(rivals[0].shape.pattern(0)[shape.start : shape.stop].mean())
    return abs(daily.term.size) < 2 * share * min(abs(rivals[0].size), 1) + constants.MIN_BIAS


def _explains(term: ErrorTerm, episode: Finding) -> bool:
    """Whether the episode begins or ends with the term, or falls on days on which that comes and goes."""
    shape, own = term.shape, episode.term.shape
    if shape.name not in ("gain", "offset") and shape.overlap(own):
        return bool(shape.name == "drift" or shape.profile(shape.stop)[own.start : own.stop].any())
    edges = [shape.start] if shape.start else []
    edges += [shape.stop] if shape.stop != own.stop or episode.is_over else []
    is_same_length = shape.overlap(own) and own.stop - own.start > _SHORT_DAYS and shape.stop == own.stop
    ends = [own.start, own.stop] if episode.is_over else [own.start]
    return bool(is_same_length) or any(abs(edge - end) <= _NEAR_DAYS for edge in edges for end in ends)


def _refined(daily: Finding, hourly: Finding) -> Finding:
    """The better account of an event that both found."""
    shape, own = daily.term.shape, hourly.term.shape
    if abs(shape.start - own.start) > _NEAR_DAYS or daily.onset is not None:
        return daily
    is_plain = shape.name in ("gain", "offset")
    if is_plain and max(shape.stop - shape.start, own.stop - own.start) <= _SHORT_DAYS:
        return hourly
    if not is_plain and shape.name != "stuck":
        return daily
    candidates = tuple(
        replace(candidate, term=replace(candidate.term, shape=_from_hour(candidate.term.shape, own)))
        if abs(candidate.term.shape.start - own.start) <= _NEAR_DAYS
        else candidate
        for candidate in daily.candidates
    )
    return replace(daily, candidates=candidates, earliest=own.start, latest=own.start, onset=hourly.onset)


def _from_hour(shape: Shape, own: Shape) -> Shape:
    return (
        replace(shape, start=min(own.start, shape.stop - 1))
        if shape.name in ("gain", "offset", "stuck")
        else shape
    )


def _repeats_joined(
    gaps: HourlyGaps, fresh: Sequence[tuple[Episode, Finding]], length: int
) -> Iterator[Finding]:
    """Short episodes that move a balance the same way again and again are one finding."""
    groups: dict[tuple[int, bool], list[tuple[Episode, Finding]]] = {}
    for episode, finding in fresh:
        signal = episode.signal
        if episode.stop - episode.start > 24 * constants.WINDOW_DAYS:
            yield finding
        else:
            groups.setdefault((signal.balance, signal.shifts[signal.balance] > 0), []).append(
                (episode, finding)
            )
    for group in groups.values():
        group.sort(key=lambda pair: pair[0].start)
        pauses = np.diff([episode.start for episode, _ in group]) / 24
        for places in np.split(np.arange(len(group)), np.flatnonzero(pauses > constants.BURST_DAYS) + 1):
            chain = [group[place] for place in places]
            joined = _intermittent(gaps, chain, length) if len(chain) >= constants.LEAST_BURSTS else None
            yield from [joined] if joined else (finding for _, finding in chain)


def _intermittent(gaps: HourlyGaps, chain: Sequence[tuple[Episode, Finding]], length: int) -> Finding | None:
    """It is current for as long after the last episode as the longest pause between two."""
    signals = [episode.signal for episode, _ in chain]
    hours = np.any([signal.hours for signal in signals], axis=0)
    shifts = nan_mean(np.array([signal.shifts for signal in signals]))
    pooled = replace(signals[0], hours=hours, reference=~hours, shifts=shifts)
    days = gaps.first_day + np.flatnonzero(hours.any(axis=1))
    stop = length if length - days[-1] <= np.diff(days).max(initial=1) else int(days[-1]) + 1
    shape = Intermittent(int(days[0]), stop, tuple(days.tolist()))
    finding = finding_of(gaps, pooled, lambda *_: shape)
    return finding and replace(finding, onset=chain[0][1].onset)
